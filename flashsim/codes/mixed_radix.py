"""Mixed-radix numbers of any length, with the least significant digit first.

Taking a sector's digits one at a time costs the square of its length, so long numbers are halved.
"""

import math

import numpy as np

from flashsim.base.arrays import Ints
from flashsim.base.compiled import kernel
from flashsim.permutations.indexing import from_digits, to_digits

_SHORT = 64


class MixedRadix:
    """Numbers below `size`, the product of the radices.

    >>> numbers = MixedRadix([10] * 100)
    >>> numbers.digits(123)[:4], numbers.number([0] * 99 + [7]) == 7 * 10**99
    ([3, 2, 1, 0], True)
    """

    def __init__(self, radices: list[int]) -> None:
        self._cut, self._halves = len(radices) // 2, None
        if len(radices) <= _SHORT:
            self._radices = radices
            self.size: int = math.prod(radices)
        else:
            self._halves = MixedRadix(radices[: self._cut]), MixedRadix(radices[self._cut :])
            self.size = self._halves[0].size * self._halves[1].size

    def digits(self, number: int) -> list[int]:
        if self._halves is None:
            return to_digits(number, self._radices)
        low, high = self._halves
        upper, lower = divmod(number, low.size)
        return low.digits(lower) + high.digits(upper)

    def number(self, digits: list[int]) -> int:
        if self._halves is None:
            return from_digits(digits, self._radices)
        low, high = self._halves
        return low.number(digits[: self._cut]) + low.size * high.number(digits[self._cut :])


@kernel
def rebased(digits: Ints, radices: Ints, new_radices: Ints) -> Ints:
    """The same numbers in other radices, all below 2^31. One that does not fit becomes all -1."""
    result = np.zeros((len(digits), len(new_radices)), np.int64)
    for row in range(len(digits)):
        place, overflowed = len(radices), False
        while place:
            # As many digits as fit in a machine word go together, which spares most divisions.
            scale, carry = 1, 0
            while place and (scale == 1 or scale * radices[place - 1] < 1 << 31):
                place -= 1
                scale, carry = scale * radices[place], carry * radices[place] + digits[row, place]
            for new in range(len(new_radices)):
                total, radix = np.uint64(result[row, new] * scale + carry), new_radices[new]
                carry = int(np.int64(total // np.uint64(radix)))
                result[row, new] = np.int64(total) - carry * radix
            overflowed |= carry != 0
        if overflowed:
            result[row].fill(-1)
    return result
