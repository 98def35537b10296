"""Searches for the likeliest word. Each takes `scores[word, slot, choice]`, which add up over a
word's slots, and gives the best word and its lead over the next.
"""

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import helper, kernel
from flashsim.codes.ulam.components import ERASED
from flashsim.permutations.indexing import odd_classes

MAX_SUBSET_CELLS = 12
_FIRST_BOUND = 5.0


@kernel
def favourites(table: Floats, rows: Ints, cells: Ints, even: bool) -> tuple[Ints, Mask, Floats]:
    """Give each of a layer's `cells` the position that suits it best, by `table[rows[word, cell]]`.

    If that is a permutation of the right parity, nothing can beat it. Any other word moves at least
    two cells, or three if both are even, which bounds its lead from below.
    """
    count, length = len(rows), len(cells)
    symbols, fits = np.full((count, length), ERASED), np.zeros(count, np.bool_)
    leads, taken = np.zeros(count), np.empty(length, np.int64)
    scratch, strongest = np.empty(length, np.int64), np.empty(length)
    for word in range(count):
        taken.fill(0)
        strongest.fill(0.0)
        distinct, least, second, third = True, np.inf, np.inf, np.inf
        for symbol in range(length):
            scores = table[rows[word, cells[symbol]]]
            best, runner_up, place = scores[0], -np.inf, 0
            for position in range(1, length):
                score = scores[position]
                place = position if score > best else place
                runner_up, best = max(runner_up, min(best, score)), max(best, score)
            distinct &= taken[place] == 0
            regret = best - runner_up
            if regret >= strongest[place]:  # A position that two want goes to the surer.
                symbols[word, place], strongest[place] = symbol, regret
            taken[place] = 1
            third = min(third, max(second, regret))
            second, least = min(second, max(least, regret)), min(least, regret)
        fits[word] = distinct and not (even and odd_classes(symbols[word], 1, taken, scratch))
        leads[word] = least + second + (third if even else 0.0)
    return symbols, fits, leads


@helper
def _fill_states(losses: Floats, even: bool, bound: float, totals: Floats, links: Ints) -> int:
    """A state is a set of symbols that fills the first positions, and its parity. For those within
    `bound`, `totals` gets the two least losses, and `links[0]` the last symbol and the parity
    before it. `links[1:]` lists those states with their sizes, and their number is returned.
    """
    length, visited, found = len(losses), 0, 1
    totals[0, 0], links[1, 0], links[2, 0] = 0.0, 0, 0
    while visited < found and links[2, visited] < length:
        source, position = links[1, visited], links[2, visited]
        visited, passed = visited + 1, 0  # The parity of the larger symbols placed before.
        for symbol in range(length - 1, -1, -1):
            loss, runner_up = (
                totals[0, source] + losses[position, symbol],
                totals[1, source] + losses[position, symbol],
            )
            if source >> symbol & 2:
                passed ^= even
            elif loss <= bound:
                state = (source | 2 << symbol) ^ passed
                if totals[0, state] == np.inf:
                    links[1, found], links[2, found], found = state, position + 1, found + 1
                if loss < totals[0, state]:
                    links[0, state] = symbol << 1 | source & 1
                totals[1, state] = min(totals[1, state], max(totals[0, state], loss), runner_up)
                totals[0, state] = min(totals[0, state], loss)
    return found


@kernel
def best_permutations(scores: Floats, even: bool, margin: float) -> tuple[Ints, Floats]:
    """Exactly, over subsets of the symbols, allowing ever more loss against each position's
    favourite. A lead beyond `margin` may be understated.
    """
    count, length, _ = scores.shape
    symbols, leads = np.empty((count, length), np.int64), np.empty(count)
    totals, links = np.full((2, 2 << length), np.inf), np.zeros((3, 2 << length), np.int64)
    losses, whole = np.empty((length, length)), (2 << length) - 2
    for word in range(count):
        for position in range(length):
            top = scores[word, position].max()
            for symbol in range(length):
                losses[position, symbol] = top - scores[word, position, symbol]
        bound, leads[word] = _FIRST_BOUND + margin, -np.inf
        while leads[word] < 0:
            found = _fill_states(losses, even, bound, totals, links)
            if totals[0, whole] + margin <= bound:
                leads[word] = min(
                    totals[1, whole] - totals[0, whole], max(margin, bound - totals[0, whole])
                )
            for index in range(found):
                totals[0, links[1, index]] = totals[1, links[1, index]] = np.inf
            bound *= 2
        state = whole
        for position in range(length - 1, -1, -1):
            symbols[word, position] = symbol = links[0, state] >> 1
            state = (state & ~1 & ~(2 << symbol)) | (links[0, state] & 1)
    return symbols, leads


@kernel
def prefix_ends(words: Ints) -> Ints:
    """[row, slot]: the next row that differs from this one in that slot or before it."""
    ends = np.empty_like(words)
    for row in range(len(words) - 1, -1, -1):
        is_alike = row + 1 < len(words)
        for slot in range(words.shape[1]):
            is_alike = is_alike and words[row, slot] == words[row + 1, slot]
            ends[row, slot] = ends[row + 1, slot] if is_alike else row + 1
    return ends


@kernel
def best_listed(scores: Floats, words: Ints, ends: Ints, margin: float) -> tuple[Ints, Floats]:
    """Exactly, over a list with its `prefix_ends`, allowing ever more loss against each slot's
    favourite. A word is dropped once it has lost more, and so are those that follow it and begin
    alike. A lead beyond `margin` may be understated.
    """
    count, slots, choices = scores.shape
    rows, leads, losses = np.zeros(count, np.int64), np.empty(count), np.empty((slots, choices))
    for index in range(count):
        for slot in range(slots):
            top = scores[index, slot].max()
            for choice in range(choices):
                losses[slot, choice] = top - scores[index, slot, choice]
        bound = _FIRST_BOUND + margin
        while True:
            row, least, second = 0, np.inf, np.inf
            while row < len(words):
                loss, following, most = 0.0, row + 1, min(bound, least + margin)
                for slot in range(slots):
                    loss += losses[slot, words[row, slot]]
                    if loss > most:
                        loss, following = np.inf, ends[row, slot]
                        break
                if loss < least:
                    rows[index] = row
                second, least, row = min(second, max(least, loss)), min(least, loss), following
            if least + margin <= bound:
                break
            bound *= 2
        leads[index] = min(second - least, margin)
    return rows, leads


def totals(scores: Floats, words: Ints) -> Floats:
    return np.asarray(np.take_along_axis(scores, words[..., None], axis=2).sum(axis=(1, 2)))


def assignments(scores: Floats) -> Ints:
    """The best permutation of any parity, exactly."""
    from scipy.optimize import linear_sum_assignment  # Slow to import.

    found = [linear_sum_assignment(matrix, maximize=True)[1] for matrix in scores]
    return np.array(found, np.int64).reshape(scores.shape[:2])


def swap_losses(scores: Floats, symbols: Ints) -> Floats:
    """[word, a, b]: what exchanging the symbols at two positions costs, for a < b."""
    moved = np.take_along_axis(scores, symbols[:, None, :], axis=2)
    kept = moved.diagonal(axis1=1, axis2=2)
    losses = kept[:, :, None] + kept[:, None, :] - moved - moved.transpose(0, 2, 1)
    return np.where(np.tri(symbols.shape[1], dtype=bool), np.inf, losses)


def near_best_permutations(scores: Floats, even: bool) -> tuple[Ints, Floats]:
    """The best permutation, with its cheapest swap made if it is odd and must not be.

    The runner-up is taken to be one swap away, or two among even permutations.
    """
    symbols, words = assignments(scores), np.arange(len(scores))
    losses = swap_losses(scores, symbols).reshape(len(scores), -1)
    cheapest, second = np.partition(losses, 1, axis=1)[:, :2].T
    if not even:
        return symbols, cheapest
    is_odd = np.triu(symbols[:, :, None] > symbols[:, None, :]).sum(axis=(1, 2)) % 2 == 1
    a, b = np.divmod(losses.argmin(axis=1)[is_odd], symbols.shape[1])
    odd = words[is_odd]
    symbols[odd, a], symbols[odd, b] = symbols[odd, b], symbols[odd, a]
    return symbols, np.where(is_odd, second - cheapest, second + cheapest)
