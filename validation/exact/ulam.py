"""The probability that a ranking is read more than t translocations away, for t of 1 or 2.

Under `bounded`, that is the failure rate of any code that corrects t. List the cells' voltages by
level. The Ulam distance is the number of them that a longest rising subsequence leaves out, and
patience sorting finds it in one pass: each voltage replaces the lowest pile that is above it, or
else starts a new pile. After d replacements, only the highest t + 1 - d piles can still matter.
So the state has few dimensions, and is carried on a grid of voltages:

    d = 0      the last t + 1 voltages, in order; their density is a product
    d = t - 1  two piles, if t = 2; their density is a sum of a few products
    d = t      one pile; the next replacement fails the word

Two cells in one bin are in either order with the probability 1/2. That errs by the square of the
bin's width, which Richardson's extrapolation removes.
"""

import functools

import numpy as np

from validation.exact.cells import between
from validation.exact.rates import over_wordlines, voltage_edges
from validation.exact.sums import any_of


def _below(masses):
    return masses.cumsum() - masses / 2


def _above(masses):
    return _below(masses[::-1])[::-1]


def _beyond(masses, t):
    """`masses[level, bin]`. Cells below all others come first, so that every pile exists."""
    *starts, last = np.eye(t + 1, masses.shape[1] + t + 1)
    # `rising[k]` is the mass of the cell k + 1 places before the last, with all up to it in order.
    rising, second, one_pile, failed = starts[::-1], starts[-1], 0 * last, 0.0
    # Two piles a > b have the mass sum u(a) v(b) over `pairs`, plus top(a) middle(m) low(b) summed
    # over a > m > b.
    pairs, (top, middle, low) = [], np.zeros((3, len(last)))
    for new in np.pad(masses, ((0, 0), (t + 1, 0))):
        failed += one_pile @ _below(new)
        one_pile = new * _below(one_pile)
        if t == 1:
            one_pile += new * _below(rising[0]) * _above(last)
            one_pile += last * _below(rising[0] * _below(new))
        else:
            pairs.append((top, middle * _below(low)))
            highest = sum(u * _below(v) for u, v in pairs)
            lands_between = sum(_above(u) * _below(v) for u, v in pairs)
            lands_between += _below(low) * _above(middle * _above(top))
            pairs[-1] = top, middle * _below(low * _below(new))
            one_pile += new * lands_between + top * _below(pairs.pop()[1])
            one_pile += sum(u * _below(v * _below(new)) for u, v in pairs)
            pairs = [
                (new, highest),
                (new * _above(last), rising[0]),
                (last, second * _below(rising[1] * _below(new))),
            ]
            top, middle, low = last, second, new * _below(rising[1])
        rising, second, last = [last * _below(rising[0]), *rising[:-1]], last, new
    return failed


def _failure(cells, t):
    def on_grid(edges):
        levels = range(cells.device.levels)
        return _beyond(
            np.array([between(functools.partial(cells.tail, k), edges) for k in levels]), t
        )

    edges = voltage_edges(cells)
    fine, coarse = on_grid(edges), on_grid(edges[::2])
    return min(1.0, fine * (fine / coarse) ** (1 / 3)) if coarse else fine


def ulam_rate(device, t):
    """Of a code that corrects t translocations. No flaw outlasts a scrub."""
    return over_wordlines(device, lambda reads: float(any_of([_failure(r, t) for r in reads])))
