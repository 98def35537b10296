"""Stores of format versions 1 to 3: what they lack, and what in them is outdated."""

import contextlib
import functools
import math
from collections.abc import Sequence
from pathlib import Path

import yaml

from flashsim.base import units
from flashsim.base.cautions import warn
from flashsim.base.nested import parse_key, value_at
from flashsim.config.corrections import UNKNOWN, CodeFacts, RowFacts, Setting, corrections, hours
from flashsim.estimators.counts import Counts
from flashsim.estimators.sectors.counts import SCALE
from flashsim.formats.retry_tables.released import was_read_alike
from flashsim.store.counters import counts_from
from flashsim.store.layout import Layout, StoredRow

COUNTERS = [
    *("words", "detected", "undetected", "cell_errors", "seconds"),
    *("weights", "weights_squared", "weights_fourth"),
    *("weighted_errors", "weighted_errors_squared", "explored"),
    # Version 1 ends here.
    *("detailed_words", "bit_errors", "bit_errors_squared"),
    *("undetected_weights", "undetected_weights_squared", "unbiasable_words"),
    *("replicates", "log_rates", "log_rates_squared", "error_terms"),
    *("log_ceilings", "bounded_replicates", "errors_seen", "errors_expected", "errors_variance"),
    *("scatter_seen", "scatter_expected", "scatter_variance"),
]
"""Versions 1 and 2 keep the counters by position."""


_COSTS_IN_3 = {
    "attempts": "costs.attempts",
    "attempts_squared": "costs.attempts*attempts",
    "senses_squared": "costs.senses*senses",
    "senses_by_attempts": "costs.attempts*senses",
}


def with_costs(counters: dict[str, float]) -> dict[str, float]:
    """Version 3 has a counter of its own for each of a read's costs. Its chunks are kept."""
    if not counters.get("attempts"):
        return counters
    parts = ((*key.partition("."), value) for key, value in counters.items())
    reads = {int(steps): count for name, _, steps, count in parts if name == "reads_by_senses"}
    return (
        {_COSTS_IN_3.get(name, name): value for name, value in counters.items()}
        | {f"costs.senses={steps}": count for steps, count in reads.items()}
        | {"costs.senses": sum(steps * count for steps, count in reads.items())}
        | dict.fromkeys(("costs.senses#", "costs.attempts#"), sum(reads.values()))
        | dict.fromkeys(("costs.senses@", "costs.attempts@"), counters["words"])
    )


def counts_of(values: Sequence[float], estimator: str) -> Counts:
    counters = dict(zip(COUNTERS, values, strict=False))
    if counters.get("replicates"):  # One counter served both rare-event methods.
        dependent = {"dependent_replicates": counters["unbiasable_words"]}
        return counts_from("sectors", counters | dependent | _sums_of_rates(counters))
    return counts_from("importance" if estimator == "rare" else "plain", counters)


def _sums_of_rates(counters: dict[str, float]) -> dict[str, float]:
    """Version 2 averaged logarithms. These sums give the rate and the interval that it gave."""
    count = counters["replicates"]
    mean = counters["log_rates"] / count
    variance = max(0.0, counters["log_rates_squared"] - count * mean**2) / max(1, count - 1)
    rates = count * SCALE * math.exp(mean)
    is_bounded = counters["bounded_replicates"] > count / 10
    ceilings = count * SCALE * math.exp(counters["log_ceilings"] / count)
    return {
        "rates": rates,
        "known_variances": rates * variance,
        "error_terms": rates * (counters["error_terms"] / count + variance / 2),
        "ceilings": max(ceilings, 2 * rates) if is_bounded else rates,
    }


def completed(layout: Layout, folder: Path, version: int) -> Layout:
    """With what only the run's config.yaml can tell."""
    config = None
    with contextlib.suppress(OSError, yaml.YAMLError):
        config = yaml.safe_load((folder / "config.yaml").read_bytes())
    keys = [axis.key for axis in layout.axes]

    def setting(entry: StoredRow, key: str) -> object:
        if key in keys:
            return entry.values[keys.index(key)]
        # A swept preset or mechanism is not written out.
        is_hidden = key.startswith("channel.") and any(
            swept == "channel.preset" or key.startswith(f"{swept}.") for swept in keys
        )
        is_known = isinstance(config, dict) and not is_hidden
        return value_at(config, parse_key(key)) if is_known else UNKNOWN

    entries = layout.entries
    if version == 1 and isinstance(config, dict):
        entries = [_with_reads(entry, functools.partial(setting, entry)) for entry in entries]
    elif version == 1:
        warn(f"{folder}: without its config.yaml, `uber` is given as if there were no scrubs")
    marked = []
    for entry in entries:
        facts = _facts(entry, functools.partial(setting, entry), config, folder)
        causes = [cause for last, cause in corrections(facts).items() if version <= last]
        if entry.counts.costs:
            causes.append("the intervals of a read's costs ignored retries that were not seen")
        marked.append(entry._replace(outdated=causes[0] if causes and entry.counts.words else ""))
    return layout._replace(entries=marked)


def _with_reads(entry: StoredRow, setting: Setting) -> StoredRow:
    """`uber` needs the number of scrubs."""
    return entry._replace(
        reads=units.periods(*(hours(setting(f"workload.{key}")) for key in ("retention", "scrub")))
    )


def _facts(entry: StoredRow, setting: Setting, config: object, folder: Path) -> RowFacts:
    family = entry.family or value_at(config, ("codes", entry.series, "type"))
    has_levels = family == "mlc" or (bool(entry.label_bits) and family != "multipermutation")
    reading = str(entry.parameters.get("decoder.reading")) if entry.decoder == "soft" else None
    if "'type': 'soft'" in (inner := str(entry.parameters.get("inner"))):
        reading = "order" if "'reading': 'order'" in inner else "voltages"
    t = entry.parameters.get("t", value_at(config, ("codes", entry.series, "t")))
    width = entry.label_bits or 4 * has_levels  # Version 1 has neither, nor a rate.
    # Nor does it say whether shared ranks have parity, but that release had none.
    is_coded = family not in ("uncoded", "multipermutation")
    has_parity = is_coded if entry.rate is None else entry.rate < 1 - 1e-12
    t = int(t) if isinstance(t, int | float) else 0
    return RowFacts(
        entry.counts.method,
        entry.reads,
        has_levels,
        reading,
        setting,
        CodeFacts(entry.n, entry.bits, t, width, has_parity),
        bool(value_at(config, ("channel", "mechanisms"))),
        _may_misread_table(entry, config, folder),
    )


def _may_misread_table(entry: StoredRow, config: object, folder: Path) -> bool:
    """A row keeps only the name of its file. If config.yaml has another, that was swept."""
    name = str(entry.parameters.get("reader.table", "["))
    if entry.parameters.get("reader") != "retry" or name.startswith("["):
        return False
    path = folder / str(value_at(config, ("codes", entry.series, "reader", "table")))
    return path.name != name or not was_read_alike(path)
