"""Warnings for rows that are outside the range in which the model, or a preset, was calibrated.

Each check looks at one row, and finds how far it has strayed. The furthest row gives the warning.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.cautions import warn
from flashsim.base.errors import Key, dotted
from flashsim.base.nested import value_at
from flashsim.base.units import readable_duration
from flashsim.channels import FlashChannel, Readout, Workload
from flashsim.channels.law.accuracy import ROUGH
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.reading.link import FlashLink
from flashsim.channels.writing.writers import writer_for
from flashsim.config.points import PlannedRow
from flashsim.config.presets import POOR_RATIO
from flashsim.config.sweeps import Sweep
from flashsim.device.noise import Noise
from flashsim.device.program import PER_LEVEL
from flashsim.plugins.checks.tracebacks import plugin_tracebacks

_MAX_SIMULATED_ROWS = 24
_PROGRAMMED_CELLS = 50_000
_BAKE_FROM = 4  # Times as fast as at 30 C.
_COSTLY_REFERENCES = 10
_CONFINED_REFERENCES = 1.2  # Times the cell errors, which is several times a sector's failures.
_MISPLACED_REFERENCES = 1.2  # Times the failures: the half-width of an interval at 100 of them.
_PLAIN_CELLS = 2_000_000  # Under `auto`, a rate that needs more for one failure goes to `rare`.
_NEGLIGIBLE_RATE = 1e-18
_FAR_BEYOND = {"pe_cycles": 2, "reads": 2, "retention": 5}
_FAR_DEGREES = 15
_BEYOND_TAILS = 10
_BLIND = 0.25  # A BCH code that corrects one error accepts over a half, and for two, up to a half.


class _Finding(NamedTuple):
    key: Key
    cause: str
    size: float = 0.0


_Check = Callable[[PlannedRow, FlashChannel, Workload], Iterator[_Finding]]


def _past_the_window(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[_Finding]:
    modulation = row.code.modulation
    kept = {key: getattr(channel, key) for key in ("window", "levels", "program", "pe_cycles")}
    link = (
        FlashChannel().model_copy(update=kept).connect(modulation, Workload(rewrites=load.rewrites))
    )
    noise = Noise("window", (max(8, _PROGRAMMED_CELLS // modulation.n), modulation.n))
    reads: list[Readout] = []
    link.transmit(
        modulation.random_words(noise.shape[0], noise.stream("words")), noise, reads.append
    )
    assert reads[0].voltages is not None
    highest, top = reads[0].voltages.max(axis=1), channel.level_volts(modulation.levels)[-1]
    share = float((highest > top + 1e-9).mean())
    if share >= 0.001:
        yield _Finding(
            ("channel", "program"),
            f"{100 * share:.3g}% of the words of {row.label} are programmed past the window, which "
            f"ends at {top:.3g} V, up to {highest.max():.3g} V. Their gaps are wider than a chip "
            "could hold, so the failure rate is too low; lower the margin, the step or n",
            share + highest.max() / 1e6,
        )


def _partial_bake(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[_Finding]:
    if not load.retention:
        return
    starts, celsius = np.transpose(channel.exposure(load).temperatures)
    shares = np.diff(starts, append=load.retention) / load.retention
    active = [mechanism for mechanism, _ in channel.influences(load)]
    paces = {
        name: float(shares @ [mechanism.acceleration(degrees) for degrees in celsius])
        for name, mechanism in channel
        if hasattr(mechanism, "acceleration") and mechanism in active
    }
    unmoved = [name for name, pace in paces.items() if abs(pace - 1) < 1e-9]
    if unmoved and (pace := max(paces.values())) >= _BAKE_FROM:
        sped_up = " and ".join(name for name in paces if name not in unmoved)
        yield _Finding(
            ("workload", "temperature"),
            f"this bake speeds up only {sped_up}, by {pace:.3g} times, and not "
            f"{' or '.join(unmoved)}. So it does not stand for "
            f"{readable_duration(load.retention * pace)} at 30 C, which may fail far more often",
            pace,
        )


def _beyond_the_fit(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[_Finding]:
    fit, modulation = row.preset and row.preset.fitted_to, row.code.modulation
    if not fit:
        return
    if fit.worst_ratio > POOR_RATIO:
        cause = f"misses one of its own measurements by {fit.worst_ratio:g} times or more"
        yield _Finding(("channel", "preset"), cause, fit.worst_ratio)
    if not fit.converged:
        yield _Finding(("channel", "preset", "converged"), "comes from a fit that did not converge")
    if fit.unmeasured_states and modulation.levels == fit.levels:
        yield _Finding(
            ("channel", "preset", "states"),
            f"was fitted to no voltages of state {' or '.join(map(str, fit.unmeasured_states))}. "
            "Its place and width are assumed, and a real chip may have far more errors there",
        )
    if modulation.scheme not in fit.schemes or modulation.levels != fit.levels:
        yield _Finding(
            ("channel", "preset"),
            f"was fitted to {' and '.join(fit.schemes)} with {fit.levels} levels. The fit does not "
            f"cover {row.label}, which is {modulation.scheme} with {modulation.levels}",
        )
    exposure = channel.exposure(load)
    used = {
        ("channel", "pe_cycles"): exposure.peak_pe_cycles,
        ("workload", "retention"): load.retention / load.periods,
        ("workload", "reads"): load.reads / load.periods,
    }
    for key, value in used.items():
        least, most = getattr(fit, key[1])
        # Less time or fewer reads only take a mechanism towards 0; wear has no such anchor.
        too_new = key[1] == "pe_cycles" and least > 100 and value < least / _FAR_BEYOND[key[1]]
        if too_new or value > most * _FAR_BEYOND[key[1]]:
            show = readable_duration if key[1] == "retention" else "{:,.0f}".format
            yield _outside(key, value, *map(show, (value, least, most)))
    least, most = fit.temperature
    for _, celsius in exposure.temperatures:
        if (beyond := max(least - celsius, celsius - most)) > _FAR_DEGREES:
            shown = (f"{degrees:g} C" for degrees in (celsius, least, most))
            yield _outside(("workload", "temperature"), beyond, *shown)


def _assumed_tails(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[_Finding]:
    assert row.preset and row.preset.fitted_to
    _, law = _last_period(row, channel, load)
    rate, seen = law.crossings(law.best_voltages()).mean(), row.preset.fitted_to.tails_measured_to
    if rate < seen / _BEYOND_TAILS:
        shown = "no tail was measured" if seen == 1 else f"they were measured down to {seen:.2g}"
        yield _Finding(
            ("channel", "preset", "tails"),
            f"has assumed tails here: {shown}, and {row.label} has about {rate:.1g} of a level's "
            "cells beyond a boundary",
            -rate,
        )


def _unmatched_lists(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[_Finding]:
    for key in () if channel.levels else PER_LEVEL:
        own, levels = getattr(channel.program, key), row.code.modulation.levels
        if isinstance(own, tuple) and len(own) != levels:
            cause = (
                f"has {len(own)} values, and {row.label} {levels} levels, so it takes their mean"
            )
            yield _Finding(("channel", "program", key), cause)


def _outside(key: Key, size: float, value: str, least: str, most: str) -> _Finding:
    span = f"only {most}" if least == most else f"{least} to {most}"
    return _Finding(
        key, f"{value} is far outside the range that the preset was fitted to: {span}", size
    )


def _last_period(
    row: PlannedRow, channel: FlashChannel, load: Workload
) -> tuple[FlashLink, CellLaw]:
    """The last stretch between scrubs stands for them all. The law is a rough one."""
    from flashsim.channels.law.line_sampling import measure_laws  # SciPy is slow to import.

    last = {key: getattr(load, key) / load.periods for key in ("retention", "reads")}
    worn = channel.model_copy(update={"pe_cycles": channel.exposure(load).peak_pe_cycles})
    plugins = [blueprint.build() for blueprint in row.setup.conditions.mechanisms]
    link = worn.connect(
        row.code.modulation, load.model_copy(update=last | {"scrub": None}), plugins
    )
    detail = ROUGH._replace(lines=128, fault_tails=bool(channel.radiation.rate))
    with plugin_tracebacks():
        return link, next(measure_laws(link.timeline, detail, link.wordline))


def _times(worse: float, better: float) -> str:
    ratio = worse / max(better, 1e-300)
    return "over a million" if ratio > 1e6 else f"{ratio:,.{0 if ratio >= 10 else 1}f}"


def _costly_references(
    row: PlannedRow, channel: FlashChannel, load: Workload
) -> Iterator[_Finding]:
    link, law = _last_period(row, channel, load)
    fixed, best = (
        link.entry_error_rate(law, v) for v in (link.chip.references, law.best_references())
    )
    if fixed >= max(_COSTLY_REFERENCES * best, _NEGLIGIBLE_RATE):
        yield _Finding(
            ("channel", "sensing", "read"),
            f"fixed references give {row.label} {_times(fixed, best)} times the cell errors of the "
            f"best ones ({fixed:.2g} a cell). Chips move their references; `read: best` does too",
            fixed / max(best, 1e-300),
        )


def _confined_references(
    row: PlannedRow, channel: FlashChannel, load: Workload
) -> Iterator[_Finding]:
    if row.preset and row.preset.channel.sensing.retries == channel.sensing.retries:
        return  # They are the chip's own.
    link, law = _last_period(row, channel, load)
    sensing, wanted = channel.sensing, law.best_voltages()
    settings = sensing.settings(link.chip.references)
    reachable = np.clip(wanted, settings[:, 0], settings[:, -1])
    confined, best = (link.entry_error_rate(law, v) for v in (reachable, wanted))
    if confined >= max(_CONFINED_REFERENCES * best, _NEGLIGIBLE_RATE):
        count = "its one setting" if sensing.retries == 1 else f"its {sensing.retries} settings"
        yield _Finding(
            ("channel", "sensing", "retries"),
            f"the references of {row.label} cannot move beyond {count}, though `read` is "
            f"`{sensing.read}`. That gives {_times(confined, best)} times the cell errors of the "
            f"best ones; set `references` near [{', '.join(f'{v:.3f}' for v in wanted)}], or allow "
            "more settings",
            confined / max(best, 1e-300),
        )


def _misplaced_references(
    row: PlannedRow, channel: FlashChannel, load: Workload
) -> Iterator[_Finding]:
    """Plain sampling takes its references from a sample of cells, as every release has."""
    from scipy.special import gammainc

    def failure_rate(references: Floats) -> float:
        """For a Poisson count of errors."""
        return float(gammainc(row.code.t + 1, row.code.n * link.entry_error_rate(law, references)))

    link, law = _last_period(row, channel, load)
    best, words = failure_rate(law.best_references()), row.stop.words
    if row.setup.conditions.estimator == "auto":
        words = min(words, _PLAIN_CELLS // row.code.n)
    if best * words < 1:
        return
    with plugin_tracebacks():
        used = failure_rate(link.references[0])
    if used > _MISPLACED_REFERENCES * best:
        yield _Finding(
            ("channel", "sensing", "read"),
            f"plain sampling learns the references of {row.label} from too few errors here, so it "
            f"fails about {_times(used, best)} times as often as at the best ones. "
            "`estimator: rare` finds those exactly",
            used / best,
        )


def _blind_retries(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[_Finding]:
    readings = row.code.modulation.random_words(32, Noise("retries", (0, 0)).stream("words"))
    with plugin_tracebacks():
        accepted = row.code.decode_batch(readings)[1].mean()
    if row.setup.decoder.name == "soft" and not row.setup.decoder.shown["margin"]:
        accepted = 1.0
    if accepted > _BLIND:
        yield _Finding(
            ("codes", row.series, "reader"),
            f"{row.label} cannot detect failure: it accepts {accepted:.0%} of random readings. So "
            "the reader will seldom make a second attempt; raise `t`",
        )


def _has_one_page(row: PlannedRow, channel: FlashChannel) -> bool:
    return row.setup.conditions.workload.periods == 1 and not channel.variation.is_on


def _some(rows: list[PlannedRow], most: int = _MAX_SIMULATED_ROWS) -> list[PlannedRow]:
    """Rows spread over the sweep, its ends among them, for checks that have to simulate."""
    distinct = {
        (r.setup.conditions.channel, r.setup.conditions.workload, r.code.modulation): r
        for r in rows
    }
    count = min(len(distinct), most)
    listed = list(distinct.values())
    return [listed[round(place)] for place in np.linspace(0, len(listed) - 1, count)]


def check_model_range(rows: list[PlannedRow], sweeps: list[Sweep]) -> None:
    flash = [(r, own.read_by(r.reader)) for r in rows if (own := r.setup.conditions.flash)]
    relative = [row for row, channel in flash if not writer_for(channel.program).aims_at_levels]
    levels = [
        (row, channel)
        for row, channel in flash
        if row.code.modulation.uses_references and not row.setup.reader
    ]
    fixed = [row for row, channel in levels if channel.sensing.read == "fixed"]
    moving = [(row, channel) for row, channel in levels if channel.sensing.read != "fixed"]
    learnt = [
        row
        for row, channel in moving
        if row.setup.conditions.estimator != "rare" and row.setup.decoder.name == "bounded"
        if channel.radiation.rate
        or (channel.sensing.read == "best" and _has_one_page(row, channel))
    ]
    heated = [
        r for r, _ in flash if any(s.at > 30 for s in r.setup.conditions.workload.temperature)
    ]
    checks: dict[_Check, list[PlannedRow]] = {
        _past_the_window: _some(relative),
        _partial_bake: heated,
        _unmatched_lists: [row for row, _ in flash],
        _assumed_tails: _some(
            [r for r in rows if value_at(r.preset, ("fitted_to", "tails_measured_to"))], 6
        ),
        _blind_retries: list({id(r.reader): r for r in rows if r.reader.makes_attempts}.values()),
        _beyond_the_fit: [row for row, _ in flash],
        _costly_references: _some(fixed),
        _confined_references: _some([row for row, channel in moving if channel.sensing.retries]),
        _misplaced_references: _some(learnt, _MAX_SIMULATED_ROWS // 3),
    }
    for check, chosen in checks.items():
        worst: dict[Key, _Finding] = {}
        for row in chosen:
            shared = row.setup.conditions
            assert shared.flash
            for finding in check(row, shared.flash, shared.workload):
                if finding.key not in worst or finding.size > worst[finding.key].size:
                    worst[finding.key] = finding
        for key, cause, _ in worst.values():
            key = key[:2] if key[:2] == ("channel", "preset") else key  # It has several findings.
            warn(cause, ("sweep", dotted(key)) if any(key in s.targets for s in sweeps) else key)
