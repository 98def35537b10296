"""Running the product's decoder on outcomes.

Belief propagation treats all codewords alike, except that an LLR of exactly 0 is read as a 0. So
the outcomes' signs are applied to a real codeword, and never to the word of zeros.
"""

import numpy as np

from flashsim.algebra.ldpc.propagation import Beliefs, Llrs, Rule, propagate
from flashsim.base.arrays import Ints, Mask
from flashsim.codes.sectors.mapped_ldpc import MappedLdpc
from flashsim.estimators.ldpc.outcomes import Alphabet


class Trials:
    """On one random codeword. A word is a row of outcomes, one for each cell."""

    def __init__(
        self, ldpc: MappedLdpc, rule: Rule, alphabet: Alphabet, rng: np.random.Generator
    ) -> None:
        self.ldpc, self.rule, self.alphabet, self.rng = ldpc, rule, alphabet, rng
        message = rng.integers(2, size=(1, len(ldpc.encoder.information)))
        self._codeword = ldpc.encoder.with_punctured(ldpc.encoder.encode(message))[0] == 1
        self._signs = np.where(self._codeword, -1, 1).astype(alphabet.llrs.dtype)

    def priors(self, words: Ints) -> Llrs:
        """[word, bit], where positive is right."""
        return self.ldpc.priors(words, self.alphabet.tables)

    def put(self, priors: Llrs, rows: Ints, cells: Ints, outcomes: Ints) -> None:
        """Give one cell of each of these rows another outcome."""
        counts, llrs = self.alphabet.cell_bits, self.alphabet.llrs
        which, bits = np.nonzero(np.arange(llrs.shape[1]) < counts[cells, None])
        places = (np.cumsum(counts) - counts)[cells[which]] + bits
        priors[rows[which], self.ldpc.encoder.stored[places]] = llrs[outcomes[which], bits]

    def beliefs(self, priors: Llrs, iterations: int | None = None) -> Beliefs:
        rule = self.rule._replace(iterations=iterations or self.rule.iterations)
        # Adding 0 turns -0.0, which would be read as a 1, into the 0.0 of a real table.
        return propagate(self.ldpc.checks, priors * self._signs + 0, rule)

    def wrong(self, beliefs: Beliefs) -> Mask:
        """[word, bit]"""
        return np.asarray(beliefs.bits != self._codeword)

    def margins(self, beliefs: Beliefs) -> Llrs:
        """[word, bit], where positive is right."""
        return np.asarray(beliefs.llrs * self._signs)

    def fail(self, priors: Llrs) -> Mask:
        """[word]"""
        return np.asarray(self.wrong(self.beliefs(priors)).any(axis=1))
