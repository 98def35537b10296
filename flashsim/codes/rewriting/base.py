"""The interface of a rewriting code.

Between erasures charge only rises. So such a code gives each message many words, and picks one that
the cells can reach. A message's *first word* is the one that `encode` writes on erased cells. Batch
methods and decoders use it to stand for the message.
"""

import functools
from abc import abstractmethod
from collections.abc import Callable
from typing import TypeGuard

import numpy as np

from flashsim.base.arrays import Ints, Mask, Word, as_ints
from flashsim.base.errors import PluginError, brief
from flashsim.codes.base import (
    Code,
    DigitCode,
    all_codewords,
    checked_message,
    checked_word,
    quoted,
)
from flashsim.modulation.pushing import Lowest, lowest_ending

_MOST_LISTED = 4096  # Messages, whose first words are then kept in a table.
_REPEATED = 64  # Of the distinct rewrites in each write of a batch.

NOT_REPEATABLE = "gives different words for the same arguments; it must depend on those alone"


def _distinct(rows: Ints) -> tuple[Ints, Ints | slice]:
    """The distinct rows, and where each row is among them. Long rows are taken as they come."""
    base = int(rows.max(initial=0)) + 1
    if rows.shape[1] * base.bit_length() > 62:
        return rows, slice(None)
    keys = rows @ base ** np.arange(rows.shape[1])
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return rows[firsts], places


class RewritingCode(Code):
    """A code that writes a new message over an old one. Subclasses set `n` and `size`, and write
    `rewrite` and `decode`. Both must depend on their arguments alone.

    Words are rankings, unless `modulation` is set to `Levels` or `SharedRanks`.
    """

    @abstractmethod
    def rewrite(self, message: int, held: Ints) -> Word:
        """A word for `message`, on cells that hold the word `held`. It does not fit if it has a
        level past the top, or below one that is held.
        """

    def encode(self, message: int) -> Word:
        """The word on erased cells. By default it rewrites all levels at 0, or cells in order."""
        return self.rewrite(message, self.modulation.erased_word())

    @functools.cached_property
    def _first_words(self) -> Ints:
        return all_codewords(self)

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        if self.size > _MOST_LISTED:
            return super().sample(count, rng)
        return self._first_words[rng.integers(self.size, size=count)]

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        rows, places = _distinct(readings)
        words, decoded = super().decode_batch(rows)
        return words[places], decoded[places]

    def words_over(self, firsts: Ints, held: Ints, lowest: Lowest) -> Ints:
        """`rewrite` for each row, with the messages given by their first words."""
        pairs, places = _distinct(np.hstack([firsts, held]))
        cases = [np.split(pair, 2) for pair in pairs]
        words = as_ints([self._checked_rewrite(*case) for case in cases])
        # Words share an answer, so a random one would give a wrong mean with a narrow interval.
        for case, word in zip(cases[: _REPEATED * (len(pairs) < len(held))], words, strict=False):
            if (self._checked_rewrite(*case) != word).any():
                raise PluginError(f"{type(self).__name__}.rewrite {NOT_REPEATABLE}")
        return words[places]

    def _checked_rewrite(self, first: Ints, held: Ints) -> Ints:
        name = type(self).__name__
        if (message := checked_message(self, first)) is None:
            raise PluginError(f"{name}.decode refuses {brief(first.tolist())}, which encode gave")
        word = checked_word(self, "rewrite", self.rewrite(message, held.copy()))
        if not (self.modulation.uses_references or self.modulation.are_words(word[None])[0]):
            raise PluginError(
                f"{name}.rewrite({quoted(message)}, {brief(held.tolist())}) returned "
                f"{brief(word.tolist())}, which is no word of {self.modulation.title}"
            )
        return word


def rewritten(code: Code, words_over: Callable[..., Ints], message: int, held: Word) -> Ints:
    """`rewrite`, from a `words_over`. Ranked cells are taken to lie one margin apart."""
    old = code.modulation.checked([held], "held", as_words=True)
    charges = (
        code.modulation.cell_levels(old).astype(np.float64).reshape(-1, code.modulation.unit.n)
    )
    lowest = functools.partial(lowest_ending, charges, 1.0, True)
    word: Ints = words_over(code.encode_batch([message]), old, lowest)[0]
    return word


class CompiledRewritingCode(DigitCode, RewritingCode):
    """One whose `rewrite` calls its own `words_over`."""

    is_bounded = False

    def rewrite(self, message: int, held: Word) -> Ints:
        return rewritten(self, self._words_over, message, held)

    def words_over(self, firsts: Ints, held: Ints, lowest: Lowest) -> Ints:
        if type(self).rewrite is not CompiledRewritingCode.rewrite:  # A plug-in's own.
            return super().words_over(firsts, held, lowest)
        return self._words_over(firsts, held, lowest)

    @abstractmethod
    def _words_over(self, firsts: Ints, held: Ints, lowest: Lowest) -> Ints: ...


def is_rewriting(code: Code) -> TypeGuard[RewritingCode]:
    """Whether it has `rewrite` and `words_over`, as blocks of a rewriting code do too."""
    return isinstance(code, RewritingCode) or getattr(code.modulation, "are_rewritten", False)
