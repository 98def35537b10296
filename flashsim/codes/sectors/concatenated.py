"""Words of a short ranking code side by side on one wordline, under an outer Reed-Solomon code."""

import functools
import math
from typing import Annotated, Any, Protocol

import numpy as np
from pydantic import Field

from flashsim.base.arrays import Floats, Ints, Mask, as_ints
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import MAX_CELLS, FromEntry, Whole
from flashsim.codes.base import Code, DigitCode
from flashsim.codes.sectors.block_digits import BlockDigits
from flashsim.codes.sectors.outer_code import OuterCode
from flashsim.codes.sectors.parameters import Bytes, checked_cells, size_or_bytes
from flashsim.modulation import BlockWords, Ranking


class InnerCoder(Protocol):
    """A code with its decoder. Unless it `is_trusted`, `decode` checks the shape of the answers."""

    code: Code
    decoder: Any
    is_trusted: bool
    sees_only_order: bool

    def decode(self, readings: Ints, voltages: Floats | None) -> tuple[Ints, Mask]: ...


Inner = Annotated[
    Any, FromEntry(), Field(description="the entry of a ranking code, with its own `decoder`")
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
    """Blocks of any ranking code, under a Reed-Solomon code that corrects t wrong blocks.

    A word succeeds exactly when 2 wrong blocks + erased blocks <= 2t. `inner_coder.decode`
    decodes blocks, with `inner_code` and `inner_decoder`.
    """

    metric = "blocks"

    def __init__(
        self, inner: Inner, blocks: Blocks = None, *, t: BlockErrors, bytes: Bytes = None
    ) -> None:
        self.inner_coder: InnerCoder = inner
        self.inner_code, self.inner_decoder = self.inner_coder.code, self.inner_coder.decoder
        if not isinstance(kind := self.inner_code.modulation, Ranking):
            raise ParameterError(("inner", "type"), f"must be a ranking code, not {kind.scheme}")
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

    @property
    def modulation(self) -> BlockWords:
        return BlockWords(self.n, int(self.inner_code.n))

    def words_from(self, digits: Ints) -> Ints:
        outer = self._outer
        encoded = outer.encode(digits.reshape(-1, outer.data_blocks, outer.depth))
        return self._numbering.words_from(encoded.reshape(-1, outer.depth)).reshape(-1, self.n)

    def digit_rows(self, words: Ints) -> Ints:
        data = as_ints(words[:, : self._outer.data_blocks * self.inner_code.n])
        return self._numbering.digit_rows(self.modulation.split(data)).reshape(len(words), -1)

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
