"""Choosing a table's rows, and their order, for the fewest sensing steps.

All attempts meet the same cells, so a word is left after k rows with the probability F_k of the
best of them. With s the steps of one attempt, the table's cost is the mean over the words of

    s (1 + F_1 + ... + F_(R-1) + c F_R),

where c prices a word that the table leaves. Rows are first added greedily, each as the one that
decodes the most of what is left. Then each is fitted again to the words that depend on it, and
neighbours change places, while that lowers the cost. It is a local search, so it proves no optimum.
"""

import numpy as np
from scipy.special import expit

from flashsim.analyses.retry_table.training import Training
from flashsim.base.arrays import Floats, Ints

_LEFT_OVER = 4  # c, in attempts. A valley search takes about five.
_CANDIDATES = 48
_STRIDES = np.array([0, -1, 1, -2, 2, -4, 4, -8, 8])  # In steps of the grid. A tie stays.
_NEGLIGIBLE = 1e-5  # Of the weightiest word. Lighter ones are left out while a row is fitted.
_ROUNDS = 6


def _failures(training: Training, row: Ints, words: Ints | slice = slice(None)) -> Floats:
    """[word]: at this row alone."""
    excess = sum(own[offset, words] for own, offset in zip(training.excess, row, strict=True))
    return np.asarray(expit(np.asarray(excess, np.float64)))


def left_after(training: Training, rows: list[Ints]) -> Floats:
    """[row, word]: F."""
    return np.minimum.accumulate([_failures(training, row) for row in rows])


def _fitted(training: Training, starts: Ints, before: Floats, stakes: Floats) -> Ints:
    """The row near the best of `starts` that loses the least of `stakes`. A word that reaches it
    with the probability `before` loses the share min(F / before, 1) of its own.
    """
    words = np.flatnonzero(stakes > _NEGLIGIBLE * stakes.max())

    def loss(failures: Floats) -> Floats:
        return np.asarray(np.minimum(failures / before[words], 1) @ stakes[words])

    row = min(starts, key=lambda start: float(loss(_failures(training, start, words)))).copy()
    for _ in range(4 * _ROUNDS):
        old = row.copy()
        total = sum(
            own[at, words].astype(float) for own, at in zip(training.excess, row, strict=True)
        )
        for boundary, own in enumerate(training.excess):
            offsets = np.clip(row[boundary] + _STRIDES, 0, len(own) - 1)
            near = own[offsets[:, None], words].astype(float)
            tried = total + (near - near[0])
            best = loss(expit(tried)).argmin()
            row[boundary], total = offsets[best], tried[best]
        if (row == old).all():
            break
    return np.asarray(row)


def _greedy(training: Training, count: int) -> list[Ints]:
    rows, left = list[Ints](), np.ones(len(training.shares))
    at_best = expit(training.excess.min(axis=1).sum(axis=0, dtype=float))
    while len(rows) < count:
        stakes = training.shares * training.senses * left
        if not (hopes := np.cumsum(stakes * (1 - np.minimum(at_best / left, 1))))[-1]:
            break
        words = np.searchsorted(hopes, (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES * hopes[-1])
        row = _fitted(training, np.unique(training.ideal[words], axis=0), left, stakes)
        if any((row == other).all() for other in rows):
            break
        rows.append(row)
        left = np.minimum(left, _failures(training, row)).clip(1e-300)
    return rows


def best_rows(training: Training, count: int) -> list[Ints]:
    """At most so many: fewer where no further row helps any word, and none where none ever does."""
    if not (rows := _greedy(training, count)):
        return rows
    weights = training.shares * training.senses
    prices = np.append(np.ones(len(rows) - 1), _LEFT_OVER)
    each = np.array([_failures(training, row) for row in rows]).clip(1e-300)

    def adopt(place: int, new: list[Ints]) -> bool:
        """In place of the rows from there on, if that is better."""
        tried, span = each.copy(), slice(place, place + len(new))
        tried[span] = np.clip([_failures(training, row) for row in new], 1e-300, 1)
        gain = prices @ (np.minimum.accumulate(each) - np.minimum.accumulate(tried)) @ weights
        if is_better := gain > 0 and len(
            {*map(tuple, [*rows[:place], *new, *rows[span.stop :]])}
        ) == len(rows):
            rows[span], each[:] = new, tried
        return bool(is_better)

    for _ in range(_ROUNDS):
        changes = 0
        for place in range(len(rows)):
            without = each.copy()
            without[place] = 1
            left = np.minimum.accumulate(without)[place:]
            stakes = weights * (prices[place:] @ left)
            changes += adopt(place, [_fitted(training, rows[place][None], left[0], stakes)])
            changes += place > 0 and adopt(place - 1, [rows[place], rows[place - 1]])
        if not changes:
            break
    return rows
