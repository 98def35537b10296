"""Belief propagation. An LLR, or log-likelihood ratio, is log P(0) / P(1).

Frames are decoded side by side, one in each lane. A finished frame hands its lane to the next, so
none waits for a slow one, and no frame's result depends on the others.

In min-sum, a check answers each of its bits with max(0, scale x m - offset), where m is the least
|LLR| of the others, and with the product of their signs.

With `bits` = b, LLRs are whole numbers of steps of 2^((4 - b) / 2), so that each further bit adds
to range and to resolution alike. Priors and answers saturate at b bits, sign included, and their
sums at b + 2.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flashsim.algebra.ldpc.matrix import SparseMatrix
from flashsim.algebra.ldpc.simd import (
    ROW_BYTES,
    SCALE_BITS,
    if_below,
    load,
    magnitude,
    minus,
    plus,
    product_sign,
    scaled,
    sign_bits,
    signed_by,
    store,
)
from flashsim.algebra.ldpc.sum_product import answer_sizes
from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import helper, kernel

Llrs: TypeAlias = NDArray[Any]
"""float32, or as `Rule.quantised` gives them."""

# Messages stop growing here, far beyond any doubt, so that sums of them keep their precision.
_CERTAIN = 1e4
# Ctrl-C cannot interrupt compiled code, so a call takes only as many frames as keep it short.
_UPDATES_PER_CALL = 2**25


class Rule(NamedTuple):
    """Min-sum with this `scale`, or if `is_exact`, sum-product. `bits` is 0 for floating point."""

    iterations: int = 20
    is_layered: bool = True
    is_exact: bool = False
    scale: float = 0.75
    bits: int = 0
    offset: float = 0.0  # In steps.

    @property
    def step(self) -> float:
        """The LLR that a quantised 1 stands for."""
        return float(2 ** ((4 - self.bits) / 2)) if self.bits else 1.0

    def quantised(self, llrs: Floats) -> Llrs:
        if not self.bits:
            return llrs.astype(np.float32)
        most = 2 ** (self.bits - 1) - 1
        steps = np.clip(np.rint(llrs / self.step), -most, most)
        return steps.astype(np.int8 if self.bits + 2 <= 8 else np.int16)

    def constants(self) -> tuple[float, float, float, float]:
        """The largest answer before scaling, the largest sum, the scale and the offset."""
        if not self.bits:
            return _CERTAIN, math.inf, self.scale, self.offset
        scale = max(1, round(self.scale * 2**SCALE_BITS))
        return 2 ** (self.bits - 1) - 1, 2 ** (self.bits + 1) - 1, scale, self.offset


@helper
def _shrunk(size: Any, constants: Llrs) -> Any:
    """max(0, scale x size - offset)"""
    size, offset = scaled(size, load(constants, 3)), load(constants, 4)
    return minus(if_below(size, offset, offset, size), offset, load(constants, 2))


@helper
def _min_sum(incoming: Llrs, degree: int, constants: Llrs) -> tuple[Any, Any, Any]:
    """The weakest of a check's inputs, its answer to the others, and its answer to that one. Each
    answer still needs the sign of the input that it goes to.
    """
    least = second = sign = load(constants, 1)
    for edge in range(degree):
        value = load(incoming, edge)
        size, sign = magnitude(value), product_sign(sign, value)
        larger = if_below(size, least, least, size)
        least, second = if_below(size, least, size, least), if_below(larger, second, larger, second)
    usual, to_weakest = _shrunk(least, constants), _shrunk(second, constants)
    return least, signed_by(usual, sign), signed_by(to_weakest, sign)


@helper
def _failing(matrix: SparseMatrix, llrs: Llrs, asked: int, zero: Any) -> int:
    """Those of the lanes `asked` in which some check fails."""
    failing = 0
    for row in range(len(matrix.starts) - 1):
        parity = zero
        for edge in range(matrix.starts[row], matrix.starts[row + 1]):
            parity = product_sign(parity, load(llrs, matrix.columns[np.uint64(edge)]))
        failing |= sign_bits(parity) & asked
        if failing == asked:
            break
    return failing


class Beliefs(NamedTuple):
    """Where the decoder stopped, for each frame."""

    llrs: Llrs  # [frame, bit]
    decoded: Mask  # Whether their signs satisfy every check.
    iterations: Ints

    @property
    def bits(self) -> Mask:
        return np.asarray(np.signbit(self.llrs) if self.llrs.dtype.kind == "f" else self.llrs < 0)


def propagate(matrix: SparseMatrix, priors: Llrs, rule: Rule) -> Beliefs:
    """`priors[frame, bit]` are as the rule has quantised them."""
    count, lanes = len(priors), ROW_BYTES // priors.itemsize
    constants = np.repeat([0, *rule.constants()], lanes).reshape(-1, lanes).astype(priors.dtype)
    found = Beliefs(np.empty_like(priors), np.zeros(count, bool), np.zeros(count, np.int64))
    passes = max(1, _UPDATES_PER_CALL // (rule.iterations * len(matrix.columns) + 1))
    frames = max(1, passes // 8 if rule.is_exact else passes) * lanes
    for first in range(0, count, frames):
        part = slice(first, first + frames)
        _propagate(matrix, priors[part], rule, constants, Beliefs._make(a[part] for a in found))
    return found


@kernel
def _propagate(
    matrix: SparseMatrix, priors: Llrs, rule: Rule, constants: Llrs, found: Beliefs
) -> None:
    """From `priors[frame, bit]`, fill `found`."""
    (count, width), starts, columns = priors.shape, matrix.starts, matrix.columns
    lanes, widest = constants.shape[1], 0
    for row in range(len(starts) - 1):
        widest = max(widest, starts[row + 1] - starts[row])
    llrs = np.zeros((width, lanes), priors.dtype)
    # Flooding reads the LLRs as they were when the iteration began.
    earlier = llrs if rule.is_layered else llrs.copy()
    messages = np.zeros((len(columns), lanes), priors.dtype)
    incoming, scratch = np.empty((widest, lanes), priors.dtype), np.empty((4, lanes * (widest + 1)))
    others, sizes, is_exact = incoming.copy(), incoming.copy(), rule.is_exact
    all_incoming, all_sizes = incoming.reshape(-1), sizes.reshape(-1)
    zero, limit = load(constants, 0), load(constants, 2)
    has_messages = np.zeros((1, lanes), priors.dtype)
    frames, rounds = np.zeros(lanes, np.int64), np.zeros(lanes, np.int64)
    busy = unchecked = started = 0
    while busy or started < count:
        for lane in range(lanes):
            if not busy >> lane & 1 and started < count:
                prior = priors[started]
                for column in range(width):
                    llrs[column, np.uint64(lane)] = prior[column]
                frames[lane], rounds[lane], started = started, 0, started + 1
                busy, unchecked = busy | 1 << lane, unchecked | 1 << lane
        satisfied = unchecked & ~_failing(matrix, llrs, unchecked, zero)
        unchecked = 0
        for lane in range(lanes):
            if busy >> lane & 1 and (satisfied >> lane & 1 or rounds[lane] == rule.iterations):
                found.decoded[frames[lane]] = satisfied >> lane & 1
                found.iterations[frames[lane]], frame = rounds[lane], found.llrs[frames[lane]]
                for column in range(width):
                    frame[column] = llrs[column, np.uint64(lane)]
                busy ^= 1 << lane
        if not busy or (busy != (1 << lanes) - 1 and started < count):
            continue
        for lane in range(lanes):
            has_messages[0, lane], rounds[lane] = rounds[lane] > 0, rounds[lane] + 1
        # A new frame must not hear the messages of the one before it.
        is_own = load(has_messages, 0)
        if not rule.is_layered:
            for column in range(width):
                store(earlier, column, load(llrs, column))
        for row in range(len(starts) - 1):
            first, degree = starts[row], starts[row + 1] - starts[row]
            for edge in range(degree):
                column = columns[np.uint64(first + edge)]
                old = if_below(zero, is_own, load(messages, first + edge), zero)
                store(incoming, edge, minus(load(earlier, column), old, limit))
                store(others, edge, minus(load(llrs, column), old, limit))
            least, usual, to_weakest = _min_sum(incoming, degree, constants)
            if is_exact:
                answer_sizes(all_incoming, degree, busy, scratch, all_sizes)
            for edge in range(degree):
                new = load(incoming, edge)
                if is_exact:  # `usual` has the product of all the signs.
                    new = signed_by(signed_by(load(sizes, edge), usual), new)
                else:
                    new = signed_by(if_below(least, magnitude(new), usual, to_weakest), new)
                store(llrs, columns[np.uint64(first + edge)], plus(load(others, edge), new, limit))
                store(messages, first + edge, new)
        unchecked = busy


@helper
def _copy_rows(table: Llrs, rows: Ints, priors: Llrs, width: int) -> None:
    """Where `width` is a constant, the compiler unrolls the inner loop."""
    for cell in range(len(priors) // width):
        row = rows[cell]
        for bit in range(width):
            priors[np.uint64(cell * width + bit)] = table[np.uint64(row * width + bit)]


@kernel
def look_up_llrs(table: Llrs, rows: Ints, cell: int, bit: int, cells: int, priors: Llrs) -> None:
    """For so many `cells` from this one on, put `table[rows[word, cell]]` from this bit on."""
    flat, width = table.reshape(-1), table.shape[1]
    for word in range(len(rows)):
        own, found = rows[word, cell:], priors[word, bit : bit + cells * width]
        if width == 1:
            _copy_rows(flat, own, found, 1)
        elif width == 3:
            _copy_rows(flat, own, found, 3)
        else:
            _copy_rows(flat, own, found, width)
