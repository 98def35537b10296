"""One layer of a layered code. Layers share no cells or positions, so each is decoded alone."""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from flashsim.base.arrays import Floats, Ints, as_ints
from flashsim.codes.ulam.components import ERASED, Symmetric
from flashsim.codes.ulam.layered import Layer
from flashsim.decoders.nearest import MAX_WORDS
from flashsim.decoders.soft import searches

_SCORES_AT_ONCE = 2**21
_LISTED_AT_ONCE = 2**26  # Compiled code cannot be interrupted.


def pieces(rows: Ints, scores_each: int, listed: int = 0) -> Iterator[Ints]:
    size = max(1, min(_SCORES_AT_ONCE // scores_each, _LISTED_AT_ONCE // max(1, listed)))
    return (rows[start : start + size] for start in range(0, len(rows), size))


def _least_lead(scores: Floats, words: Ints, distance: int) -> Floats:
    """Any other codeword moves `distance` symbols or more, each at best to its favourite place."""
    places, scores = np.argsort(words, axis=1)[:, None], scores.copy()
    own = np.take_along_axis(scores, places, axis=1)[:, 0]
    np.put_along_axis(scores, places, -np.inf, axis=1)
    losses = np.sort(own - scores.max(axis=1), axis=1)
    return np.asarray(losses.cumsum(axis=1)[:, distance - 1 :].min(axis=1))


class LayerSearch:
    """Finds the likeliest word of one layer's component."""

    def __init__(self, layer: Layer) -> None:
        self.layer, self._component = layer, layer.component
        self._is_whole_group = isinstance(self._component, Symmetric)
        self._even = getattr(self._component, "even", False)
        self._listed = (
            0 if self._is_whole_group or self._component.size > MAX_WORDS else self._component.size
        )

    @functools.cached_property
    def _words(self) -> Ints:
        digits = list(itertools.product(*map(range, self._component.radices)))
        return as_ints(self._component.words_from(as_ints(digits).reshape(len(digits), -1)))

    @functools.cached_property
    def _ends(self) -> Ints:
        return searches.prefix_ends(self._words)

    def decode(
        self, table: Floats, rows: Ints, margin: float, guesses: Callable[[Ints], Ints]
    ) -> tuple[Ints, Floats]:
        """The symbols, and their lead: a lower bound where that reaches `margin`, and -inf where
        no codeword was found. `table` has a column for each position of the whole word, and
        `guesses` gives another decoder's words for some rows.
        """
        if self._component.size == 1:
            return np.tile(self._words, (len(rows), 1)), np.full(len(rows), np.inf)
        cells, table = self.layer.cells, np.ascontiguousarray(table[:, self.layer.positions])
        symbols, is_best, leads = searches.favourites(table, rows, cells, self._even)
        if not self._is_whole_group:
            nearest, found = self._component.decode(symbols[is_best])
            is_best[is_best] = found & (nearest == symbols[is_best]).all(axis=1)
        for hard in pieces(
            np.flatnonzero(~is_best | (leads < margin)), len(cells) ** 2, self._listed
        ):
            scores = np.ascontiguousarray(table[rows[hard][:, cells]].transpose(0, 2, 1))
            symbols[hard], leads[hard] = self._search(
                scores, symbols[hard], margin, functools.partial(guesses, hard)
            )
        return symbols, leads

    def _search(
        self, scores: Floats, favourites: Ints, margin: float, guesses: Callable[[], Ints]
    ) -> tuple[Ints, Floats]:
        if self._listed:
            # The component's own decoder mostly finds a word that provably needs no search.
            words, is_found = self._component.decode(favourites)
            leads = np.full(len(words), -np.inf)
            leads[is_found] = _least_lead(
                scores[is_found], words[is_found], self._component.distance
            )
            unsure = leads < margin
            found, leads[unsure] = searches.best_listed(
                scores[unsure], self._words, self._ends, margin
            )
            words[unsure] = self._words[found]
            return words, leads
        if not self._is_whole_group:
            guessed = np.searchsorted(self.layer.cells, guesses()[:, self.layer.positions])
            return self._among_candidates(scores, np.minimum(guessed, scores.shape[1] - 1))
        if scores.shape[1] <= searches.MAX_SUBSET_CELLS:
            return searches.best_permutations(scores, self._even, float(margin))
        return searches.near_best_permutations(scores, self._even)

    def _among_candidates(self, scores: Floats, guessed: Ints) -> tuple[Ints, Floats]:
        """The component's own decoder, on the best assignment with more and more of its least sure
        symbols erased (Forney's generalised minimum distance), and on the other decoder's guess.
        """
        assigned = searches.assignments(scores)
        sureness = searches.swap_losses(scores, assigned)
        sureness = np.minimum(sureness.min(axis=1), sureness.min(axis=2))
        doubt_rank = sureness.argsort(axis=1).argsort(axis=1)
        tries = [
            np.where(doubt_rank < k, ERASED, assigned) for k in range(self._component.distance)
        ]
        answers = [self._component.decode(as_ints(attempt)) for attempt in (*tries, guessed)]
        words = np.array([np.where(found[:, None], word, assigned) for word, found in answers])
        totals = np.array(
            [
                np.where(found, searches.totals(scores, word), -np.inf)
                for word, (_, found) in zip(words, answers, strict=True)
            ]
        )
        best, top = words[totals.argmax(axis=0), np.arange(len(scores))], totals.max(axis=0)
        rivals = np.where((words == best).all(axis=2), -np.inf, totals).max(axis=0)
        bound = _least_lead(scores, best, self._component.distance)
        with np.errstate(invalid="ignore"):
            leads = np.minimum(top - rivals, np.maximum(0, bound))
        return best, np.where(np.isfinite(top), leads, -np.inf)
