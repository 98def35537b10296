"""Shortened binary BCH codes, on bits packed 64 to a limb, from the top bit down.

Zeros in front make a message end with a limb, so that its parity starts with the next one.
"""

import bisect
import functools

import numpy as np

from flashsim.algebra.binary_locator import Elements, binary_field, byte_logarithms, locate_errors
from flashsim.algebra.field import galois_field
from flashsim.algebra.gray import pack_labels, unpack_labels
from flashsim.algebra.reed_solomon import polynomial_with_roots
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import kernel


@functools.lru_cache(maxsize=64)
def _conjugates(degree: int, t: int) -> set[frozenset[int]]:
    """The exponents 1..2t with their conjugates, in the field of 2^degree elements."""
    period = 2**degree - 1
    return {frozenset((root << k) % period for k in range(degree)) for root in range(1, 2 * t, 2)}


def _generator(degree: int, t: int) -> int:
    """The product of the minimal polynomials, with a bit for each coefficient."""
    generator = 1
    for exponents in _conjugates(degree, t):
        product = 0
        for bit in polynomial_with_roots(galois_field(2**degree), as_ints(list(exponents))):
            product = product << 1 ^ (generator if bit else 0)
        generator = product
    return generator


@kernel
def _remainders(packed: Ints, message_limbs: int, table: Ints) -> Ints:
    """Each message's parity. `table[256 place + byte]` is that of a limb with one such byte."""
    limbs = table.shape[1]
    remainders = np.empty((len(packed), limbs), np.int64)
    # Long division, in which the register slides along instead of being shifted.
    dividend = np.empty(message_limbs + limbs, np.int64)
    for row in range(len(packed)):
        dividend.fill(0)
        for step in range(message_limbs):
            top = dividend[step] ^ packed[row, step]
            a, b = table[top & 255], table[256 + (top >> 8 & 255)]
            c, d = table[512 + (top >> 16 & 255)], table[768 + (top >> 24 & 255)]
            e, f = table[1024 + (top >> 32 & 255)], table[1280 + (top >> 40 & 255)]
            g, h = table[1536 + (top >> 48 & 255)], table[1792 + (top >> 56 & 255)]
            register = dividend[step + 1 :]
            for i in range(limbs):
                register[i] ^= a[i] ^ b[i] ^ c[i] ^ d[i] ^ e[i] ^ f[i] ^ g[i] ^ h[i]
        for limb in range(limbs):
            remainders[row, limb] = dividend[message_limbs + limb]
    return remainders


@kernel
def _flip(packed: Ints, powers: Ints, lowest: int, used: int, period: int, found: Mask) -> None:
    """A word's last bit is x^lowest. An error outside a shortened word makes it fail."""
    last = 64 * packed.shape[1] - 1 - lowest
    for row in range(len(packed)):
        for power in powers[row]:
            if power < 0:
                break
            from_end = power - lowest if power >= lowest else (power - lowest) % period
            if from_end >= used:
                found[row] = False
                break
            packed[row, (last - from_end) >> 6] ^= 1 << (63 - ((last - from_end) & 63))


class BCH:
    """A systematic binary code of `length` bits that corrects t errors, or twice as many erasures.

    Just above a power of two, a shorter code holds more data. Only the first `used` bits then
    belong to it, and the others are left at 0.

    >>> BCH(15, 2).dimension, BCH(16, 2).dimension, BCH(70, 2).dimension
    (7, 7, 56)
    """

    def __init__(self, length: int, t: int) -> None:
        self.length = length
        self.t = t
        choices = (length, 2 ** max(0, length.bit_length() - 1) - 1)
        self.dimension, self.used = max(
            (max(0, used - sum(map(len, _conjugates(used.bit_length(), t)))), used)
            for used in choices
        )
        self._degree = self.used.bit_length()
        self._message_limbs = -(-self.dimension // 64)
        self._parity_limbs = -(-(self.used - self.dimension) // 64)

    @classmethod
    def holding(cls, dimension: int, t: int) -> "BCH":
        """The shortest code with this many message bits.

        >>> BCH.holding(8192, 40).length
        8752
        """
        lengths = range(2 * dimension + 64 * t + 1)
        return cls(bisect.bisect_left(lengths, dimension, key=lambda n: cls(n, t).dimension), t)

    @functools.cached_property
    def _table(self) -> Ints:
        width = 64 * self._parity_limbs
        generator = _generator(self._degree, self.t) << width - (self.used - self.dimension)
        remainder, places = generator ^ 1 << width, []
        for _ in range(8):
            rows = np.zeros((1, self._parity_limbs), np.int64)
            for _ in range(8):
                limbs = np.frombuffer(remainder.to_bytes(width // 8), ">i8")
                rows = np.vstack([rows, rows ^ limbs])
                remainder = min(remainder << 1, remainder << 1 ^ generator)
            places.append(rows)
        return as_ints(np.vstack(places))

    @functools.cached_property
    def _syndrome_tables(self) -> tuple[Elements, Elements]:
        field = binary_field(self._degree)
        shifts = np.outer(np.arange(0, 64 * self._parity_limbs, 8), np.arange(1, 2 * self.t, 2))
        return byte_logarithms(field, self.t), (shifts % field.period).astype(np.uint32)

    def pack(self, values: Ints, width: int = 1) -> Ints:
        """Messages or whole words, from values whose Gray labels have `width` bits."""
        limbs = self._message_limbs + self._parity_limbs
        return pack_labels(values, width, -self.dimension % 64, self.used, limbs)

    def unpack(self, packed: Ints, width: int = 1) -> Ints:
        return unpack_labels(packed, width, -self.dimension % 64, -(-self.length // width))

    def add_parity(self, packed: Ints) -> Ints:
        """Make codewords of packed messages, in place."""
        if self.t:
            packed[:, self._message_limbs :] = _remainders(packed, self._message_limbs, self._table)
        return packed

    def correct(self, packed: Ints) -> Mask:
        """Correct packed words in place, and say which are now codewords."""
        if not self.t:
            return np.ones(len(packed), bool)
        remainders = _remainders(packed, self._message_limbs, self._table)
        remainders ^= packed[:, self._message_limbs :]
        field = binary_field(self._degree)
        powers, found = locate_errors(field, remainders, *self._syndrome_tables)
        _flip(packed, powers, (self.dimension - self.used) % 64, self.used, field.period, found)
        return found

    def encode(self, messages: Ints, width: int = 1) -> Ints:
        """The codewords for rows of bits, as values whose Gray labels have `width` bits."""
        return self.unpack(self.add_parity(self.pack(messages)), width)

    def decode(
        self, received: Ints, erased: Mask | None = None, width: int = 1
    ) -> tuple[Ints, Mask]:
        """The corrected words, and which of them are codewords. Only single bits can be erased."""
        packed = self.pack(received, width)
        if erased is None:
            decoded = self.correct(packed)
            return self.unpack(packed, width), decoded
        # All zeros or all ones is right for at least half of the erasures.
        unknown = self.pack(erased.astype(np.int64))
        guesses = np.vstack([packed & ~unknown, packed | unknown])
        found = self.correct(guesses).reshape(2, -1)
        guesses = guesses.reshape(2, *packed.shape)
        errors = _weights((guesses ^ packed) & ~unknown)
        found &= 2 * errors + _weights(unknown) <= 2 * self.t
        return self.unpack(np.where(found[0, :, None], guesses[0], guesses[1])), found[0] | found[1]


def _weights(packed: Ints) -> Ints:
    return as_ints(np.bitwise_count(packed.view(np.uint64)).sum(axis=-1))
