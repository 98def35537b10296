"""Where a rate crosses a target, as one swept key changes.

The crossing's interval runs from a met point to a missed one, so it rests on no interpolation.
New points then move both ends inwards, as far as the points' own precision allows. They are
chosen by the secant method where there are rates to draw it through, and else by bisection.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from flashsim.advice.experiment import advised_experiment
from flashsim.analyses.target_search import Rows, TargetSearch
from flashsim.analyses.targets import Standing, check_reach, check_target, standing_of
from flashsim.base.cautions import collecting
from flashsim.base.errors import ParameterError
from flashsim.config.document import Given
from flashsim.config.experiment import Experiment
from flashsim.config.sweeps import Sweep
from flashsim.estimators.choice import ESTIMATORS
from flashsim.figures.density import is_one_page, with_page_note
from flashsim.runner.notebook import notebook_progress
from flashsim.runner.session import Out, Session
from flashsim.store.layout import Layout

_MAX_ROUNDS = 24
_FINE_ENOUGH = 0.02
_GUESSES = 10  # After so many points, bisection takes over, as it cannot be misled.


def lifetime(
    experiment: Given,
    target: float,
    out: Out = None,
    workers: int | None = None,
    *,
    column: str = "uber",
    scheduler: Any = None,
    overrides: Mapping[str, Any] | None = None,
) -> list[dict[str, Any]]:
    """For each code, the value of the swept key at which `column` crosses `target`.

    Returns the rows of lifetime.csv, which is written with its figure and the points' own results
    to `out`, by default `results/<name>/lifetime`. The other arguments are those of `run`.

    >>> import flashsim
    >>> experiment = {
    ...     "codes": [{"type": "uncoded", "n": 2}],
    ...     "sweep": {"channel.program.sigma": [0.5, 2]},
    ... }
    >>> round(flashsim.lifetime(experiment, 0.0357, workers=1)[0]["value"], 1)
    1.0
    """
    search = Lifetimes(advised_experiment(experiment, overrides), target, column, out)
    with notebook_progress() as report:
        return search.run(workers, scheduler, report)


class Lifetimes(TargetSearch):
    """One for each code."""

    name = "lifetime"

    def __init__(self, experiment: Experiment, target: float, column: str, out: Out) -> None:
        super().__init__(experiment, target, column, out)
        check_target(experiment, target, column)
        rows = experiment.rows
        numeric = all(len(row.values) == 1 and not isinstance(row.values[0], str) for row in rows)
        with experiment.document.locating():
            if not numeric or len(experiment.sweeps[0].entries) < 2:
                cause = "a lifetime needs exactly one swept key, with two or more numbers"
                raise ParameterError(("sweep",), cause)
        for _, curve in itertools.groupby(rows, key=lambda row: row.series):
            check_reach(experiment, curve, target, column)

    def _find(self, session: Session) -> Rows:
        rows, sweep = list(self.experiment.rows), self.experiment.sweeps[0]
        for _ in range(_MAX_ROUNDS):
            rows.sort(key=lambda row: (row.series, row.values))
            measured = itertools.groupby(session.measure(rows), key=lambda entry: entry.series)
            curves = [
                [standing_of(e, self.target, self.column) for e in own] for _, own in measured
            ]
            with collecting():  # The codes gave their warnings when the experiment was read.
                added = [
                    row._replace(label=curve[0].entry.code)
                    for series, curve in enumerate(curves)
                    for x in _refinements(curve, sweep)
                    for row in self.experiment.grid.rows_at([x])
                    if row.series == series
                ]
            if not added:
                break
            rows += added
        asked = {"key": sweep.column, "column": self.column, "target": self.target}
        return [_summary(curve, asked, sweep.whole) for curve in curves]

    def _figure(self, points: Layout, found: Rows) -> object:
        from flashsim.figures.lifetime import draw_lifetimes  # Matplotlib is slow to import.

        return draw_lifetimes(points, found)


def _brackets(curve: list[Standing]) -> list[list[Standing]]:
    """Each stretch between a met point and a missed one, with the unclear ones inside."""
    clear = [index for index, point in enumerate(curve) if point.met is not None]
    return [curve[a : b + 1] for a, b in itertools.pairwise(clear) if curve[a].met != curve[b].met]


def _is_close(point: Standing) -> bool:
    """Whether a point any nearer to the target would probably be unclear."""
    return bool(point.rate and abs(math.log(point.rate)) < point.spread)


def _gaps(curve: list[Standing]) -> list[tuple[float, float]]:
    """The stretches worth another point."""
    for bracket in _brackets(curve)[:1]:
        unclear = bracket[-2].x - bracket[1].x
        sides = [(bracket[0], bracket[1]), (bracket[-1], bracket[-2])]
        loose = {
            (min(end.x, inner.x), max(end.x, inner.x)) for end, inner in sides if not _is_close(end)
        }
        return [(low, high) for low, high in sorted(loose) if high - low > unclear / 4]
    # A point too rare to estimate may hide a crossing between it and a missed one.
    return [
        (a.x, b.x)
        for a, b in itertools.pairwise(curve)
        if (a.rate is None and b.met is False) or (b.rate is None and a.met is False)
    ][:1]


def _beside_crossing(curve: list[Standing], low: float, high: float) -> list[float]:
    """A place in the gap that is just clear of the crossing, as a line through the logarithms of
    the two rates nearest the target predicts that.
    """
    known = [p for p in curve if p.rate and p.spread and p.failures < 0.5 and p.x > 0]
    if len(known) < 2 or low <= 0:
        return []
    a, b = sorted(known, key=lambda p: abs(math.log(p.rate or 1)))[:2]
    rise = math.log((b.rate or 1) / (a.rate or 1))
    if abs(rise) < (a.spread + b.spread) / 2:
        return []
    slope, ends = rise / math.log(b.x / a.x), np.log([low, high])
    crossing = math.log(a.x) - math.log(a.rate or 1) / slope
    margin = max(0.45 * _FINE_ENOUGH, 0.75 * a.spread / abs(slope))
    x = crossing + math.copysign(margin, ends.mean() - crossing)
    return [math.exp(x)] if ends[0] + margin / 2 < x < ends[1] - margin / 2 else []


def _refinements(curve: list[Standing], sweep: Sweep) -> list[object]:
    entries: list[object] = []
    for low, high in _gaps(curve):
        middle = math.sqrt(low * high) if low > 0 else (low + high) / 2
        guesses = _beside_crossing(curve, low, high) * (len(curve) < len(sweep.entries) + _GUESSES)
        for x in (*guesses, middle if low else high / 8, (low + high) / 2):
            wide = high - low > _FINE_ENOUGH * max(abs(low), abs(high))
            if wide and low < float(sweep.value(sweep.entry(x))) < high:
                entries.append(sweep.entry(x))
                break
    return entries


def _summary(curve: list[Standing], asked: dict[str, Any], whole: bool) -> dict[str, Any]:
    """A row of lifetime.csv. The code is described as it is where it last meets the target."""
    brackets, described = _brackets(curve), curve[0]
    value = low = high = None
    if brackets:
        bracket = brackets[0]
        described, low, high = bracket[0 if bracket[0].met else -1], bracket[0].x, bracket[-1].x
        outcome, value = "crossed", _crossing(bracket)
        if whole:  # The last whole number on the side that meets the target.
            value = (
                min(math.floor(value), high - 1)
                if bracket[0].met
                else max(math.ceil(value), low + 1)
            )
        note = f"the target is met {'up to' if bracket[0].met else 'from'} this value"
        if described.entry.is_lower_bound(asked["column"]):
            outcome = "at most" if bracket[0].met else "at least"
            note += " at best, as the rates are lower bounds"
        note += "; the rate crosses it again further on" * (len(brackets) > 1)
        note += _without_estimates([point for point in curve if point.x < high])
    elif all(point.met is False for point in curve):
        outcome, note = "never met", "the target is never met within the range"
    elif _always_met(curve) and any(p.entry.is_lower_bound(asked["column"]) for p in curve):
        outcome = "undecided"
        note = "no rate within the range is found to miss the target, but they are lower bounds"
    elif _always_met(curve):
        outcome, note = "never missed", "the target is never missed within the range"
        note += _without_estimates(curve)
    elif all(point.rate is None for point in curve):
        causes = (point.entry.counts.doubt() or "" for point in curve)
        outcome, note = (
            "undecided",
            "no point has an estimate: " + "; ".join(dict.fromkeys(causes)),
        )
    else:
        never_steered = all(p.entry.estimator == "plain" and p.entry.note is None for p in curve)
        advice = "allow more words" + ", or use `estimator: auto`" * never_steered
        if any(p.met is None and p.entry.stop_reason == "floor" for p in curve):
            advice = "lower `stop.floor`"
        outcome, note = "undecided", f"the intervals cannot tell: widen the range, or {advice}"
        reasons = (p.entry.note or (p.rate is None and p.entry.counts.doubt()) for p in curve)
        note += "".join(
            f"; at some points, {reason}" for reason in dict.fromkeys(reasons) if reason
        )
    entry = described.entry
    note = with_page_note(note, is_one_page(entry))
    code = {
        "code": entry.code,
        "decoder": entry.decoder,
        "n": entry.n,
        "bits_per_cell": entry.bits_per_cell,
    }
    return (
        code
        | asked
        | {"outcome": outcome, "value": value, "ci_low": low, "ci_high": high, "note": note}
    )


def _always_met(curve: list[Standing]) -> bool:
    """Points in which importance sampling found no failure at all do not count against the rest."""
    rest = [p for p in curve if not ESTIMATORS[p.entry.counts.method].found_nothing(p.entry.counts)]
    return bool(rest) and all(point.met for point in rest)


def _without_estimates(points: list[Standing]) -> str:
    places = [f"{point.x:g}" for point in points if not point.is_judged]
    return f"; there is no estimate at {', '.join(places)}" * bool(places)


def _crossing(bracket: list[Standing]) -> float:
    """Where a straight line through the logarithms of the rates meets the target."""
    low, high = bracket[0].x, bracket[-1].x
    known = [(point.x - low, math.log(point.rate)) for point in bracket if point.rate]
    if len(known) < 2:
        return (low + high) / 2
    slope, offset = np.polyfit([x for x, _ in known], [y for _, y in known], 1)
    return float(np.clip(low - offset / slope, low, high))
