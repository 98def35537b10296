"""Finding small sets of bits that leave few checks odd, on which a decoder may get stuck.

An (a, b) *trapping set* has a bits, and b checks hold an odd number of them. With b = 0 it is a
codeword. The search is a tabu walk: from one bit, add the neighbour that leaves the fewest odd
checks; at the walk's own size, drop the bits that help least; and undo no step for a few more.
Shifts of one set count as one. It uses whole numbers alone, so it is the same on every machine.
"""

from typing import NamedTuple

import numpy as np

from flashsim.algebra.ldpc.matrix import SparseMatrix
from flashsim.algebra.ldpc.symmetry import Symmetry
from flashsim.base.arrays import Ints
from flashsim.base.compiled import helper, kernel

MOST_BITS = 20
"""Sets are rows of this width, filled with -1."""

_MOST_ODD = 64
_WALK_STEPS, _TABU_STEPS = 40, 5


class Graph(NamedTuple):
    """A matrix by its checks and by its bits."""

    checks: SparseMatrix
    bits: SparseMatrix
    symmetry: Symmetry


class Sets(NamedTuple):
    """Sets of bits. `names` are the same for all shifts of one set."""

    bits: Ints  # [set, MOST_BITS]
    odd: Ints
    names: Ints

    @property
    def sizes(self) -> Ints:
        return np.asarray(np.count_nonzero(self.bits >= 0, axis=1))

    def chosen(self, rows: Ints) -> "Sets":
        return Sets._make(part[rows] for part in self)


@helper
def _mixed(value: int) -> int:
    """A hash, with products that wrap around."""
    value = (value ^ value >> 31) * 0x5851F42D4C957F2D
    value = (value ^ value >> 29) * 0x2545F4914F6CDD1D
    return value ^ value >> 32


@helper
def _name(symmetry: Symmetry, bits: Ints, size: int) -> int:
    """From the differences between the bits' phases, which no shift changes. It is never 0."""
    name, (cycles, order) = 0, symmetry.members.shape
    for one in bits[:size]:
        for other in bits[:size]:
            gap = symmetry.phases[one] - symmetry.phases[other]
            pair = symmetry.cycles[one] * cycles + symmetry.cycles[other]
            name += _mixed(1 + pair * order + gap + order * (gap < 0))
    return name | 1


@helper
def _flip(graph: Graph, bit: int, is_odd: Ints, changes: Ints) -> None:
    """`changes[b]` is what a flip of b would add to the number of odd checks."""
    checks, bits = graph.checks, graph.bits
    for check in bits.columns[bits.starts[bit] : bits.starts[bit + 1]]:
        is_odd[check] ^= 1
        change = 2 - 4 * is_odd[check]
        for other in checks.columns[checks.starts[check] : checks.starts[check + 1]]:
            changes[np.uint64(other)] += change


@helper
def _best_neighbour(graph: Graph, held: Ints, is_odd: Ints, changes: Ints, free: Ints, now: int,
                    salt: int) -> int:  # fmt: skip
    """Among the bits of odd checks that are `free` by `now`; or -1. `salt` breaks ties."""
    checks, bits, best, least, draw = graph.checks, graph.bits, -1, _MOST_ODD, 0
    for bit in held:
        for check in bits.columns[bits.starts[bit] : bits.starts[bit + 1]]:
            if not is_odd[check]:
                continue
            for other in checks.columns[checks.starts[check] : checks.starts[check + 1]]:
                change = changes[np.uint64(other)]
                if change <= least and free[np.uint64(other)] <= now:
                    own = (other + 1) * salt
                    if change < least or own < draw:
                        best, least, draw = other, change, own
    return best


@kernel
def _walk(graph: Graph, walks: Ints, quota: int, limits: Ints, found: Sets) -> int:
    """Each row of `walks` is a first bit, a size, a number of steps and a seed. A new set of a
    bits is kept if it has at most `limits[a]` odd checks, which falls once `quota` are as good.
    """
    is_odd, held = np.zeros(len(graph.checks.starts) - 1, np.int64), np.empty(MOST_BITS, np.int64)
    changes = graph.bits.starts[1:] - graph.bits.starts[:-1]
    free, added = np.zeros(len(changes), np.int64), np.zeros(len(changes), np.int64)
    seen, counts = np.zeros(4 * len(found.odd), np.int64), np.zeros((len(limits), _MOST_ODD + 1))
    now = count = 0
    for walk in range(len(walks)):
        bit, most, steps, salt = walks[walk, 0], walks[walk, 1], walks[walk, 2], walks[walk, 3]
        size = odd = surplus = 0
        for _ in range(steps):
            now, salt = now + 1, _mixed(salt + 1) | 1
            if size == most:
                surplus = min(size - 1, 1 + (salt >> 8 & 1))
            if surplus:
                place, least = 0, 2**62
                for index in range(size):
                    is_new = added[held[index]] >= now - 2
                    key = changes[held[index]] + _MOST_ODD * is_new << 20
                    key += (held[index] + 1) * salt >> 44 & 2**20 - 1
                    if key < least:
                        place, least = index, key
                bit, size, surplus = held[place], size - 1, surplus - 1
                held[place], free[bit] = held[size], now + _TABU_STEPS
            else:
                if size:
                    bit = _best_neighbour(graph, held[:size], is_odd, changes, free, now, salt)
                if bit < 0 or size == most:
                    break
                held[size], free[bit], added[bit], size = bit, 2**62, now, size + 1
            odd += changes[bit]
            _flip(graph, bit, is_odd, changes)
            if odd > limits[size] or count == len(found.odd):
                continue
            name = _name(graph.symmetry, held, size)
            slot = (name >> 1) % len(seen)
            while seen[slot] and seen[slot] != name:
                slot = (slot + 1) % len(seen)
            if not seen[slot]:
                seen[slot], found.names[count], found.odd[count] = name, name, odd
                for index in range(MOST_BITS):
                    found.bits[count, index] = held[index] if index < size else -1
                count += 1
                for worse in range(odd, _MOST_ODD + 1):
                    counts[size, worse] += 1
                while limits[size] >= 0 and counts[size, limits[size]] >= quota:
                    limits[size] -= 1
        for bit in held[:size]:
            _flip(graph, bit, is_odd, changes)
            free[bit] = 0
    return count


def search(graph: Graph, walks: Ints, quota: int) -> Sets:
    """For each size, the `quota` sets with the fewest odd checks."""
    room = 8 * quota * int(walks[:, 1].max()) + 256
    # Most of that room is never touched, and so takes no memory.
    found = Sets(np.empty((room, MOST_BITS), np.int64), *np.empty((2, room), np.int64))
    limits = np.full(MOST_BITS + 1, _MOST_ODD)
    count = _walk(graph, walks, quota, limits, found)
    found = Sets._make(part[:count] for part in found)
    order = np.lexsort((found.odd, sizes := found.sizes))
    places = np.arange(count) - np.searchsorted(sizes[order], sizes[order])
    return found.chosen(order[places < quota])


@kernel
def _describe(graph: Graph, sets: Sets) -> None:
    """Fill in the rest of each set from its bits."""
    is_odd, bits = np.zeros(len(graph.checks.starts) - 1, np.int64), graph.bits
    for row in range(len(sets.bits)):
        size = 0
        while size < MOST_BITS and sets.bits[row, size] >= 0:
            bit, size = sets.bits[row, size], size + 1
            for check in bits.columns[bits.starts[bit] : bits.starts[bit + 1]]:
                is_odd[check] ^= 1
                sets.odd[row] += 2 * is_odd[check] - 1
        sets.names[row] = _name(graph.symmetry, sets.bits[row], size)
        is_odd[:] = 0


def described(graph: Graph, given: list[Ints]) -> Sets:
    """Those that have from 1 to `MOST_BITS` bits."""
    kept = [bits for bits in given if 0 < len(bits) <= MOST_BITS]
    sets = Sets(np.full((len(kept), MOST_BITS), -1), *np.zeros((2, len(kept)), np.int64))
    for row, bits in zip(sets.bits, kept, strict=True):
        row[: len(bits)] = bits
    _describe(graph, sets)
    return sets


def random_walks(width: int, count: int, most_bits: int, seed: int) -> Ints:
    """For `search`. The raw bits of this generator are the same in every release of NumPy."""
    draws = (np.random.PCG64(seed).random_raw((count, 4)) >> np.uint64(2)).astype(np.int64)
    draws[:, 0] %= width
    draws[:, 1], draws[:, 2] = 2 + draws[:, 1] % (most_bits - 1), _WALK_STEPS
    return draws
