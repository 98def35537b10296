"""The `soft` decoder."""

import functools
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from flashsim.base.arrays import Floats, Ints, Mask, as_ints
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Amount, Name
from flashsim.codes import Code
from flashsim.codes.ulam.layered import LayeredCode
from flashsim.decoders.base import Bounded, Decoder
from flashsim.decoders.best_effort import BestEffort
from flashsim.decoders.nearest import Nearest, listed_codewords
from flashsim.decoders.soft import searches
from flashsim.decoders.soft.layers import LayerSearch, pieces
from flashsim.modulation import Ranking

Reading = Annotated[
    Literal["voltages", "order"],
    Name,
    Field(description="what it sees: the sensed `voltages`, or only their `order`"),
]
Margin = Annotated[
    Amount,
    Field(description="declares a failure unless the best word leads by this log-likelihood"),
]

MAX_CELLS = 256


class Soft(Decoder):
    """The likeliest codeword under the cell law, from the voltages or from their order."""

    needs_law = True

    def __init__(self, code: Code, reading: Reading = "voltages", margin: Margin = 0.0) -> None:
        super().__init__(code)
        if reading == "order" and not isinstance(code.modulation, Ranking):
            raise ParameterError(("reading",), "`order` needs words that are rankings")
        self._sees_voltages, self._margin = reading == "voltages", margin
        self._layers = list(map(LayerSearch, code.layers)) if isinstance(code, LayeredCode) else []
        self._hard = (Bounded if BestEffort.objection(code) else BestEffort)(code)

    @classmethod
    def objection(cls, code: Code) -> str | None:
        if isinstance(code.modulation, Ranking) and code.n > MAX_CELLS:
            return f"its limit is rankings of {MAX_CELLS} cells"
        if code.modulation.cells != code.modulation:
            return "it scores whole cells, and a page is one bit of each"
        if isinstance(code, LayeredCode) or not (too_large := Nearest.objection(code)):
            return None
        return too_large

    @functools.cached_property
    def _words(self) -> Ints:
        return listed_codewords(self.code)

    @functools.cached_property
    def _levels(self) -> Ints:
        return as_ints(self.code.modulation.cell_levels(self._words))

    @functools.cached_property
    def _ends(self) -> Ints:
        return searches.prefix_ends(self._levels)

    @functools.cached_property
    def _allowed(self) -> Mask:
        """[cell, level]: whether any codeword puts the cell at that level."""
        n = self.code.n
        allowed = np.zeros((n, self.code.modulation.levels), bool)
        for search in self._layers:
            allowed[np.ix_(search.layer.cells, n - 1 - search.layer.positions)] = True
        if not self._layers:
            allowed[np.arange(n), self._levels] = True
        return allowed

    def decode(self, readings: Ints, voltages: Floats | None) -> tuple[Ints, Mask]:
        assert voltages is not None
        if self._sees_voltages:
            law, voltages = self.law.on_own_wordline(voltages, self._allowed)
            table, rows = law.table, law.rows(voltages)
        else:
            table, rows = self.law.order_table, as_ints(np.argsort(readings, axis=1))
        search = self._by_layers if self._layers else self._by_list
        words, leads = search(table, rows, readings)
        decoded = leads >= self._margin
        if self.law.ranks_depend:
            # The law cannot judge such a word, so within the code's radius it is not asked to.
            sure, is_sure = self.code.decode_batch(readings)
            overruled = is_sure & (sure != words).any(axis=1)
            words[overruled], decoded[overruled] = sure[overruled], not self._margin
        elif not self._sees_voltages:
            self._compare_whole_orders(readings, words, decoded)
        return words, decoded

    def _compare_whole_orders(self, readings: Ints, words: Ints, decoded: Mask) -> None:
        """The table takes cells one by one, and so overrates a long move, which shifts many. Where
        a hard decoder finds another word, the likelihood of the whole order decides.
        """
        for decode in (self.code.decode_batch, lambda given: self._hard.decode(given, None)):
            rivals, is_found = decode(readings)
            rows = np.flatnonzero(is_found & (rivals != words).any(axis=1))
            levels = (self.code.modulation.cell_levels(each[rows]) for each in (words, rivals))
            own, rival = (
                self.law.order_log_likelihoods(np.take_along_axis(each, readings[rows], axis=1))
                for each in levels
            )
            wins = rival >= own
            words[rows[wins]] = rivals[rows[wins]]
            decoded[rows] = (wins | decoded[rows]) & (np.abs(rival - own) >= self._margin)

    def _by_layers(self, table: Floats, rows: Ints, readings: Ints) -> tuple[Ints, Floats]:
        def guesses(chosen: Ints) -> Ints:
            found, decoded = self._hard.decode(readings[chosen], None)
            return np.where(decoded[:, None], found, readings[chosen])

        words, leads = np.empty_like(readings), np.full(len(readings), np.inf)
        for search in self._layers:
            symbols, own = search.decode(table[:, ::-1], rows, self._margin, guesses)
            search.layer.place(symbols, words)
            leads = np.minimum(leads, own)
        return words, leads

    def _by_list(self, table: Floats, rows: Ints, readings: Ints) -> tuple[Ints, Floats]:
        found, leads = np.empty(len(rows), np.int64), np.empty(len(rows))
        for piece in pieces(np.arange(len(rows)), self._allowed.size, len(self._words)):
            found[piece], leads[piece] = searches.best_listed(
                table[rows[piece]], self._levels, self._ends, self._margin
            )
        return self._words[found], leads
