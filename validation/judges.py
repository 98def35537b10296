"""The ways to judge a set-up: by an exact value, plain sampling, a relation, a Markov chain, or
plain pulses.
"""

import copy
import enum
import math
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import flashsim
from validation.design import LEVELS, flow_of, rare_serves
from validation.exact import rates, rewriting
from validation.exact.cells import NEUTRAL
from validation.exact.faulty_ranks import faulty_ranks_rate
from validation.exact.medians import medians_rate
from validation.exact.pulses import Wordline
from validation.exact.ulam import ulam_rate
from validation.setups import MICROSECONDS, SCRUB, Setup

SLACK = 1.25
"""A rate is wrong if the truth is more than so many times outside its interval."""

RARE = {"estimator": "rare", "stop": {"precision": 0.2, "words": 300_000}}
AUTO = {"estimator": "auto", "stop": {"precision": 0.3, "words": 100_000}}
_DEEPEST = 1e-20
_QUADRATURE_ERROR = 0.0025  # Relative, of the exact values. Some intervals are narrower.
_ROUGHEST = 0.08  # A sampled exact value with a larger standard error could judge nothing.
_SURE = 0.999  # The confidence of a sampled truth. A run compares hundreds.
_SURE_ERRORS = 4.5  # Standard errors between two means: once in 150,000 by chance.
_WORDLINES = 300  # On each side. Their pulses are then known to about 1%.


class Outcome(enum.Enum):
    RIGHT = "right"
    DECLINED = "declined"
    WRONG = "wrong"


class Verdict(NamedTuple):
    outcome: Outcome
    experiment: dict
    remark: str
    is_covered: bool | None = None  # Whether the interval holds an exact value.
    excess: float = 1.0  # How many times the truth lies outside the interval.
    truth: float | None = None


def _rows(experiment, workers=1):
    return flashsim.run(experiment, workers=workers, save=False).rows


def _rows_and_doubt(experiment, workers=1):
    """With flashsim's own warning that the plainly sampled rates are too high, if it gave one."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = _rows(experiment, workers)
    messages = (str(warning.message) for warning in caught)
    return rows, next((text for text in messages if "plain sampling learns" in text), None)


def _tuned(rate_at, target, scale, tries, within):
    """The scale at which the rate is near the target: by steps of 1.4, and then by bisection."""
    low, high, nearest = 0.0, math.inf, (math.inf, scale)
    for _ in range(tries):
        distance = math.log(max(rate_at(scale), 1e-300) / target)
        nearest = min(nearest, (abs(distance), scale))
        if abs(distance) < math.log(within):
            break
        low, high = (scale, high) if distance < 0 else (low, scale)
        is_bracketed = low > 0 and high < math.inf
        scale = math.sqrt(low * high) if is_bracketed else scale * 1.4 ** (1 if low else -1)
    return nearest[1]


def _exact_rate(setup, device, scale, is_rough=False):
    """`is_rough` asks for no more than the order of magnitude."""
    code, entry = setup.code, setup.entry
    if entry.get("page") == "all":
        pages = [copy.copy(setup) for _ in entry["gray"]]
        for number, page in enumerate(pages):
            page.entry = entry | {"page": number}
        return np.mean([_exact_rate(page, device, scale, is_rough) for page in pages])
    sensing = setup.sensing | {"read": setup.case["read"], "shifts": setup.offsets(scale)}
    if setup.case["family"] in LEVELS:
        cells = code.protected_bits // int(code.label_widths[0])
        distances = rates.label_distances(device.levels, entry.get("gray"), entry.get("page"))
        if setup.case["family"] == "few words":
            words = [code.encode(message)[:cells] for message in range(code.size)]
            sensing["words"] = rates.listed(
                words, device.levels, entry.get("gray"), entry.get("page")
            )
        return rates.levels_rate(device, cells, code.t, distances=distances, **sensing)
    sizes = entry.get("cells_per_rank"), getattr(code, "parity_cells", 0), code.t
    if setup.reader == "one row" or (is_rough and setup.case["family"] == "eight ranks"):
        sensing["read"] = "best" if setup.reader == "medians" else sensing["read"]
        distances = rates.label_distances(device.levels)[::-1, ::-1]
        return rates.levels_rate(
            device, *sizes[1:], ranked=sizes[0], distances=distances, **sensing
        )
    if setup.reader == "medians":
        return medians_rate(device, *sizes)
    if setup.case["family"] == "two shared ranks":
        return rates.two_ranks_rate(device, *sizes)
    if setup.case["family"] == "ulam":
        return ulam_rate(device, code.t)
    return rates.blocks_rate(device, entry.get("blocks", 1), code.t)


def _tuned_exactly(setup):
    """The scale, the rate, and its relative standard error."""
    if setup.counts_faults:
        scale, sizes = setup.gap / 16, (setup.entry["cells_per_rank"], setup.code.parity_cells)
        while True:
            rate, error = faulty_ranks_rate(
                setup.device(scale), *sizes, setup.code.t, setup.rng, setup.reader == "medians"
            )
            if error < _ROUGHEST:
                return scale, rate, error
            setup.more_faults *= 3

    def on_one_wordline(scale):
        device = setup.device(scale)._replace(offset=0, leak_variation=0, noise_variation=0)
        return _exact_rate(setup, device._replace(read_times=device.read_times[:1]), scale, True)

    # Faults alone may exceed the target. The solver's own grids need some noise all the same.
    scale = max(_tuned(on_one_wordline, setup.target, setup.gap / 7, 24, 10), setup.gap / 40)
    while (rate := _exact_rate(setup, setup.device(scale), scale)) < _DEEPEST:
        scale *= 1.01
    return scale, rate, _QUADRATURE_ERROR


def _compared(experiment, row, low, high, remark):
    """The truth lies from `low` to `high`."""
    if row["failure_rate"] is None:
        bound = row["note"].partition("the rate is below ")[2]
        outcome = Outcome.WRONG if bound and float(bound) < low else Outcome.DECLINED
        return Verdict(outcome, experiment, f"{row['note']}; {remark}")
    excess = max(1.0, row["ci_low"] / high, low / row["ci_high"])
    remark = f"{row['failure_rate']:.3g} ({row['ci_low']:.3g} to {row['ci_high']:.3g}); {remark}"
    outcome = Outcome.WRONG if excess > SLACK else Outcome.RIGHT
    return Verdict(outcome, experiment, remark, excess=excess)


def by_exact_value(setup):
    scale, rate, error = _tuned_exactly(setup)
    experiment = setup.experiment(scale) | RARE
    (row,) = _rows(experiment, setup.case["workers"])
    low, high = rate * math.exp(-2 * error), rate * math.exp(2 * error)
    remark = f"exactly {rate:.3g}" + f", with an error of {error:.0%}" * setup.counts_faults
    verdict = _compared(experiment, row, low, high, remark)
    is_covered = None if row["failure_rate"] is None else verdict.excess == 1
    return verdict._replace(is_covered=is_covered, truth=rate)


def _tuned_by_sampling(setup):
    """A deep target is then approached by a fixed step."""
    target = max(setup.target, 1e-3)

    def rate_at(scale):
        stop = {"stop": {"failures": 12, "words": round(12 / target)}}
        (row,) = _rows(setup.experiment(scale) | stop)
        return max(row["failures"], 0.3) / row["words"]

    scale = _tuned(rate_at, target, setup.gap / 6, 12, 2.5)
    return scale * (1 if setup.target == target else 0.85)


def by_plain_sampling(setup):
    experiment = setup.experiment(_tuned_by_sampling(setup))
    (plain,), doubt = _rows_and_doubt(experiment | {"stop": {"failures": 400, "words": 500_000}})
    if doubt:
        return Verdict(Outcome.DECLINED, experiment, doubt)
    low, high = stats.binomtest(plain["failures"], plain["words"]).proportion_ci(_SURE)
    (row,) = _rows(experiment | RARE, setup.case["workers"])
    remark = f"plainly {plain['failure_rate']:.3g}, from {plain['failures']} failures"
    return _compared(experiment | RARE, row, low, high, remark)


def _ordered(setup, experiment, sweep):
    """The sweep's rows must fail more and more often."""
    experiment = experiment | AUTO | {"sweep": sweep}
    rows, doubt = _rows_and_doubt(experiment, setup.case["workers"])
    known = [row for row in rows if row["failure_rate"] is not None]
    remark = " <= ".join(f"{row['failure_rate']:.3g}" for row in known)
    for place, better in enumerate(known):
        if any(better["ci_low"] > worse["ci_high"] for worse in known[place + 1 :]):
            return Verdict(Outcome.DECLINED if doubt else Outcome.WRONG, experiment, remark)
    is_judged = len(known) > 1 and any(row["failure_rate"] for row in known)
    return Verdict(Outcome.RIGHT if is_judged else Outcome.DECLINED, experiment, remark)


def _sweep(setup, experiment):
    channel, workload, t = experiment["channel"], experiment["workload"], setup.code.t

    def durations(*hours):
        """With the reads in proportion."""
        if "reads" not in workload:
            return {"workload.retention": [f"{time} h" for time in hours]}
        return {"workload.retention, workload.reads": [[f"{time} h", time] for time in hours]}

    match setup.case["relation"]:
        case "wear":
            return {"channel.pe_cycles": [900, 1000, 1030, 1400]}
        case "noise":
            least = channel["sensing"].pop("sigma")
            sigmas = [math.hypot(least, setup.gap * share) for share in (0, 0.01, 0.04)]
            return {"channel.sensing.sigma": sigmas}
        case "time":
            return durations(8000, 8760, 11_000)
        case "scrubs":
            return durations(SCRUB, 8760)
        case "t":
            return {"codes.t": [t + 3, t + 1, t]}
        case "attempts":
            plain = {"type": "retry", "start": setup.case["read"]}
            whole = experiment["codes"][0].pop("reader")
            fewer = (
                [whole[:k] for k in range(len(whole) - 1, 0, -1)]
                if setup.reader == "stages"
                else []
            )
            return {"codes.reader": [whole, *fewer, plain]}
        case "references":
            # `best` has the fewest errors on average. Where wordlines differ, the worst decide.
            others = ["best", "fixed"]
            others = (
                others if setup.case["variation"] == "none" else [setup.rng.choice(others).item()]
            )
            return {"channel.sensing.read": ["tracked", *others]}
    if setup.case["noise"] == "uniform":
        # `soft` estimates the offset, and beside a sharp edge a small miss costs it its lead.
        channel["variation"]["offset"] = 0
    return {f"codes.{'inner.' * ('inner' in setup.entry)}decoder": ["soft", "bounded"]}


def _capacity(setup, experiment):
    (row,) = _rows(experiment | {"stop": {"words": 4000}})
    with tempfile.TemporaryDirectory() as folder:
        (found,) = flashsim.capacity(experiment, folder)
    if found["hard"] is None or found["soft"] is None:
        return Verdict(Outcome.DECLINED, experiment, found["note"])
    stored = (1 - row["ci_high"]) * row["bits_per_cell"] - 1 / row["n"]  # Fano's inequality.
    limit = "soft_high" if setup.case["family"] == "ldpc" else "hard_high"  # It reads voltages.
    is_right = found["hard_low"] <= found["soft_high"] and found[limit] >= stored
    remark = f"{stored:.3f} stored; {found['hard']:.3f} hard, {found['soft']:.3f} soft"
    return Verdict(Outcome.RIGHT if is_right else Outcome.WRONG, experiment, remark)


def _written_file(setup, experiment):
    experiment = experiment | {"stop": {"words": 3000}}
    if rare_serves(setup.case) and setup.rng.random() < 0.3:
        experiment |= RARE
    with tempfile.TemporaryDirectory() as folder:
        first = flashsim.run(experiment, folder, setup.case["workers"]).rows
        again = _rows(Path(folder, "config.yaml"))
    first, again = ([row | {"seconds": None} for row in rows] for rows in (first, again))
    remark = f"{first[0]['failure_rate']} and {again[0]['failure_rate']}"
    return Verdict(Outcome.RIGHT if first == again else Outcome.WRONG, experiment, remark)


def by_relation(setup):
    experiment = setup.experiment(_tuned_by_sampling(setup))
    if own := {"capacity": _capacity, "config": _written_file}.get(setup.case["relation"]):
        return own(setup, experiment)
    return _ordered(setup, experiment, _sweep(setup, experiment))


def by_chain(setup):
    """Plain sampling of rewritten words, and their three columns."""
    experiment = setup.experiment(scale := _tuned_by_sampling(setup)) | {"stop": {"words": 200_000}}
    rate = rewriting.failure_rate(setup.rules, setup.together, setup.device(scale))
    results = flashsim.run(experiment, workers=setup.case["workers"], save=False)
    verdict = _compared(experiment, results.rows[0], rate, rate, f"exactly {rate:.3g}")
    for column, exact in rewriting.exact_columns(setup.rules, setup.together, setup.gap).items():
        found, low, high = results._layout.entries[0].estimate(column)
        is_noisy = column == "charge_per_bit" and not setup.rules.has_ranks
        if not is_noisy and not 3 * low - 2 * found <= exact <= 3 * high - 2 * found:
            return Verdict(Outcome.WRONG, experiment, f"{column} is {found:.5g}, not {exact:.5g}")
    return verdict._replace(is_covered=verdict.excess == 1, truth=rate)


def _plain_write(setup, device):
    """The four columns of one wordline, whose every pulse is simulated."""
    kind, rng = setup.code.modulation, setup.rng
    words = kind.cell_words(setup.code.sample(setup.together, rng), lambda: rng)
    levels, targets = kind.cells.cell_levels(words), device.targets - NEUTRAL
    line = Wordline(device.pulses, np.full(levels.shape, targets[0]), rng)
    if flow_of(setup.case):
        line.push(levels, setup.gap / 2)
    else:
        line.staircase(targets[levels], levels > 0, targets[1])
    spread = device.noise_variation
    sigmas = device.sigma * np.exp(spread * rng.standard_normal((len(levels), 1)) - spread**2 / 2)
    top = NEUTRAL + (line.volts + sigmas * rng.standard_normal(levels.shape)).max()
    time = line.pulses * MICROSECONDS["pulse"] + line.verifies * MICROSECONDS["sense"]
    return {"pulses": line.pulses, "verifies": line.verifies, "program_us": time, "top_volts": top}


def by_pulses(setup):
    """The four columns of a write, from `rare` too where it serves."""
    scale = setup.gap / setup.rng.uniform(5, 9)
    experiment = setup.experiment(scale) | {"stop": {"words": _WORDLINES * setup.together}}
    if rare_serves(setup.case) and not flow_of(setup.case) and setup.rng.random() < 0.3:
        experiment["estimator"] = "rare"
    results = flashsim.run(experiment, workers=setup.case["workers"], save=False)
    writes = [_plain_write(setup, setup.device(scale)) for _ in range(_WORDLINES)]
    (row,), remarks = results._layout.entries, []
    for column in writes[0]:
        plain = np.array([write[column] for write in writes])
        found = row.estimate(column).rate
        error = plain.std() * math.sqrt(1 / _WORDLINES + 1 / row.counts.costs["pulses@"])
        remarks.append(f"{column} is {found:.5g}, and plainly {plain.mean():.5g}")
        if abs(found - plain.mean()) > _SURE_ERRORS * error + plain.mean() / _WORDLINES / 10:
            return Verdict(Outcome.WRONG, experiment, remarks[-1])
    return Verdict(Outcome.RIGHT, experiment, "; ".join(remarks))


_JUDGES = {
    "exact": by_exact_value,
    "plain": by_plain_sampling,
    "relation": by_relation,
    "chain": by_chain,
    "pulses": by_pulses,
}


def judge(case):
    with warnings.catch_warnings():
        # The set-ups give values that some rows do not use, and references that suit no page.
        warnings.simplefilter("ignore", flashsim.FlashsimWarning)
        return _JUDGES[case["judge"]](Setup(case))
