import math

import numpy as np

from flashsim.codes.mixed_radix import MixedRadix, rebased


def test_mixed_radix_numbers_agree_with_pythons_integers():
    rng = np.random.default_rng(0)
    radices = rng.integers(2, 2 ** rng.integers(2, 32, size=300))
    digits, numbers = rng.integers(radices), MixedRadix(radices.tolist())
    number = sum(d * math.prod(radices[:i].tolist()) for i, d in enumerate(digits.tolist()))
    assert (numbers.number(digits.tolist()), numbers.digits(number)) == (number, digits.tolist())
    decimal = [int(digit) for digit in reversed(str(number))]
    assert rebased(digits[None], radices, np.full(len(decimal), 10))[0].tolist() == decimal
    assert (rebased(digits[None], radices, np.full(len(decimal) - 1, 10)) == -1).all()
