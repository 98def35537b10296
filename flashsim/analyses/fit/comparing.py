"""The fitted device beside the tables: each histogram, the best offsets, and the pages' numbers.

The curves come from the fine cell law, through `prediction`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flashsim.analyses.fit.bins import edges_of
from flashsim.analyses.fit.points import Point
from flashsim.analyses.fit.prediction import Scheme, predict
from flashsim.base.units import readable_duration
from flashsim.channels.law.accuracy import FITTING
from flashsim.figures.records import HistogramRecord
from flashsim.formats.measurements import Condition, Histogram
from flashsim.modulation.labels import page_bits, reflected

_MOST_REMARKS = 6
_OFFSETS_TRIED = 201


def _in_words(condition: Condition, others: set[Condition]) -> str:
    texts = {
        "pe_cycles": f"{condition.pe_cycles:,.0f} cycles",
        "hours": readable_duration(condition.hours),
        "celsius": f"{condition.celsius:g} C",
        "reads": f"{condition.reads:,.0f} reads",
    }
    varying = [text for key, text in texts.items() if len({getattr(c, key) for c in others}) > 1]
    return ", ".join(varying or [texts["pe_cycles"]])


def histogram_records(
    values: Mapping[str, Any], histograms: list[Histogram], scheme: Scheme, pooled_states: range
) -> list[HistogramRecord]:
    records, conditions = [], {histogram.condition for histogram in histograms}
    for histogram in sorted(histograms, key=lambda each: each.condition):
        condition, state, edges = (
            histogram.condition,
            histogram.state,
            edges_of(histogram, histograms),
        )
        if state is None:
            bins = [
                Point(condition, "share_between", pooled_states[0], 0, a, end=b) for a, b in edges.T
            ]
            model = predict(values, bins, scheme, FITTING)
        else:
            ends = [Point(condition, "share_below", state, 0, volts) for volts in edges.ravel()]
            model = np.diff(predict(values, ends, scheme, FITTING).reshape(2, -1), axis=0)[0]
        shares = histogram.counts / histogram.counts.sum()
        title = _in_words(condition, conditions)
        records.append(HistogramRecord(title, state, histogram.voltages, shares, model))
    return records


def page_numbering(names: tuple[tuple[int, str], ...], scheme: Scheme) -> tuple[str, ...]:
    """Makers differ in which page they call `msb`, and an experiment's is always the last."""
    labels = np.array(scheme.labels or reflected(scheme.levels))
    remarks = []
    for page, name in names:
        boundaries = 1 + np.flatnonzero(np.diff(page_bits(labels, page)))
        noun = "boundaries" if len(boundaries) > 1 else "boundary"
        remarks.append(
            f"The table's page '{name}' is `page: {page}` in an experiment: {noun} "
            f"{', '.join(map(str, boundaries))}."
        )
    return tuple(remarks)


def best_offsets(values: Mapping[str, Any], points: list[Point], scheme: Scheme) -> tuple[str, ...]:
    """Within those measured, for the first few curves."""
    curves: dict[Point, list[float]] = {}
    for point in points:
        if point.offset is not None:
            curves.setdefault(point._replace(measured=0, cells=np.inf, offset=0), []).append(
                point.offset
            )
    remarks, conditions = [], {curve.condition for curve in curves}
    for curve, measured in [item for item in curves.items() if item[1][2:]][:_MOST_REMARKS]:
        offsets = np.linspace(min(measured), max(measured), _OFFSETS_TRIED)
        rates = predict(values, [curve._replace(offset=o) for o in offsets], scheme, FITTING)
        where = _in_words(curve.condition, conditions)
        where += f", page {curve.page}" * (curve.page is not None)
        where += f", boundary {curve.part}" * (curve.part is not None)
        remarks.append(
            f"At {where}, the best offset is {offsets[rates.argmin()]:.3g}, where the "
            f"{curve.quantity} is {rates.min():.2g}."
        )
    return tuple(remarks)
