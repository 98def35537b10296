"""Words of a short code side by side on one wordline, under an outer Reed-Solomon code."""

import functools
import math
from typing import Annotated, Any, Protocol

import numpy as np
from pydantic import Field

from flashsim.base.arrays import Floats, Ints, Mask, Word, as_ints
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import MAX_CELLS, FromEntry, Whole
from flashsim.codes.base import Code, DigitCode
from flashsim.codes.rewriting.base import RewritingCode, rewritten
from flashsim.codes.sectors.block_digits import BlockDigits
from flashsim.codes.sectors.outer_code import OuterCode
from flashsim.codes.sectors.parameters import Bytes, checked_cells, size_or_bytes
from flashsim.modulation import BlockWords, Ranking
from flashsim.modulation.pushing import Lowest


class InnerCoder(Protocol):
    """A code with its decoder. Unless it `is_trusted`, `decode` checks the shape of the answers."""

    code: Code
    decoder: Any
    is_trusted: bool
    sees_only_order: bool

    def decode(self, readings: Ints, voltages: Floats | None) -> tuple[Ints, Mask]: ...


Inner = Annotated[
    Any,
    FromEntry(),
    Field(description="the entry of a ranking or rewriting code, with its own `decoder`"),
]
Blocks = Annotated[
    Annotated[Whole, Field(ge=1, le=MAX_CELLS // 2)] | None,
    Field(description="inner words in a word; or give `bytes`"),
]
BlockErrors = Annotated[
    Whole,
    Field(ge=0, le=1000, description="wrong blocks corrected; a declared failure counts as half"),
]


def _fewest_blocks(inner: Code, t: int, bits: int) -> int:
    size = int(inner.size)
    if size < 2:
        raise ParameterError(("inner",), "has only one word, so it holds no data")
    blocks = math.ceil(bits / math.log2(size)) + 2 * t
    while True:
        checked_cells(blocks * inner.n, "bytes")
        outer = OuterCode(size, blocks, t)
        missing = bits / math.log2(outer.radix) / outer.depth - outer.data_blocks
        if missing <= 0:
            return blocks
        blocks += math.ceil(missing)


class Concatenated(DigitCode):
    """Blocks of any ranking or rewriting code, under a Reed-Solomon code that corrects t wrong
    blocks.

    A word succeeds exactly when 2 wrong blocks + erased blocks <= 2t. `inner_coder.decode`
    decodes blocks, with `inner_code` and `inner_decoder`.
    """

    metric = "blocks"

    def __init__(
        self, inner: Inner, blocks: Blocks = None, *, t: BlockErrors, bytes: Bytes = None
    ) -> None:
        self.inner_coder: InnerCoder = inner
        self.inner_code, self.inner_decoder = self.inner_coder.code, self.inner_coder.decoder
        kind, are_rewritten = self.inner_code.modulation, isinstance(self.inner_code, RewritingCode)
        if not (isinstance(kind, Ranking) or are_rewritten):
            cause = f"must be a ranking code or a rewriting code, not {kind.scheme}"
            raise ParameterError(("inner", "type"), cause)
        holding = functools.partial(_fewest_blocks, self.inner_code, t)
        blocks = size_or_bytes("blocks", blocks, bytes, holding)
        n = checked_cells(blocks * kind.n, "blocks")
        outer = self._outer = OuterCode(int(self.inner_code.size), blocks, t)
        if outer.data_blocks < 1:
            raise ParameterError(
                ("t",),
                f"its parity leaves none of the {blocks:,} blocks for data; the nearest that "
                f"works: t = {(blocks - 1) // (2 * outer.spread)}",
            )
        super().__init__(n, np.full(outer.data_blocks * outer.depth, outer.radix))
        self._numbering = BlockDigits(self.inner_code, outer.radix, outer.depth)
        self.blocks, self.t = blocks, t
        self._modulation = BlockWords(n, kind.levels, kind, are_rewritten)

    @property
    def modulation(self) -> BlockWords:
        return self._modulation

    def words_from(self, digits: Ints) -> Ints:
        outer = self._outer
        encoded = outer.encode(digits.reshape(-1, outer.data_blocks, outer.depth))
        return self._numbering.words_from(encoded.reshape(-1, outer.depth)).reshape(-1, self.n)

    def digit_rows(self, words: Ints) -> Ints:
        data = as_ints(words[:, : self._outer.data_blocks * self.inner_code.n])
        return self._numbering.digit_rows(self.modulation.split(data)).reshape(len(words), -1)

    def rewrite(self, message: int, held: Word) -> Ints:
        """As that of a rewriting code, if the inner code is one. Each block rewrites its symbol."""
        return rewritten(self, self.words_over, message, held)

    def words_over(self, firsts: Ints, held: Ints, lowest: Lowest) -> Ints:
        if not isinstance(inner := self.inner_code, RewritingCode):
            return firsts
        split = self.modulation.split
        return inner.words_over(split(firsts), split(held), lowest).reshape(firsts.shape)

    def decode_batch(self, readings: Ints, voltages: Floats | None = None) -> tuple[Ints, Mask]:
        """Without `voltages`, the inner decoder gets None, as on the abstract channel."""
        split, depth = self.modulation.split, self._outer.depth
        blocks, accepted = self.inner_coder.decode(
            split(readings), None if voltages is None else split(voltages)
        )
        blocks, are_codewords = blocks.copy(), accepted.copy()
        if not self.inner_coder.is_trusted and accepted.any():
            # A plug-in may accept a ranking that is no codeword. That is a wrong block.
            again, found = self.inner_code.decode_batch(blocks[accepted])
            are_codewords[accepted] = found & (again == blocks[accepted]).all(axis=1)
        digits = np.full((len(blocks), depth), -1)
        digits[are_codewords] = self._numbering.digit_rows(blocks.compress(are_codewords, axis=0))
        corrected, decoded = self._outer.decode(
            digits.reshape(-1, self.blocks, depth), ~accepted.reshape(-1, self.blocks)
        )
        corrected = corrected.reshape(digits.shape)
        repaired = (corrected != digits).any(axis=1) & decoded.repeat(self.blocks)
        blocks[repaired] = self._numbering.words_from(corrected[repaired])
        return blocks.reshape(readings.shape), decoded
