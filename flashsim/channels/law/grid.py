"""Probability masses on an even grid of voltages.

A line that passes from the bin edge e_j at the latent s_j to the next at s_(j+1) puts
|Phi(s_(j+1)) - Phi(s_j)| into the bin, always taken from the nearer tail. Only sums and products
touch the masses after that, so a tail keeps its relative accuracy however small it is.
"""

import math

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import kernel, series

_NEGLIGIBLE = 1e-60  # Far below the reach of the law, and clear of the slow subnormal numbers.

REACH = 10  # Standard deviations along a line. What lies beyond has a probability of 8e-24.
_NODES = 128  # For each standard deviation. Six terms then give the tail to 1e-11 of itself.


def _taylor_terms() -> Floats:
    """[node, k]: of Q(z) = 1 - Phi(z), whose k-th derivative is (-1)^k He_(k-1)(z) phi(z)."""
    z = np.arange(REACH * _NODES + 1) / _NODES
    hermite = np.polynomial.hermite_e.hermevander(z, 4) * np.exp(-(z**2) / 2)[:, None]
    factors = [(-1) ** k / math.factorial(k) / math.sqrt(math.tau) for k in range(1, 6)]
    return np.column_stack([[math.erfc(x / math.sqrt(2)) / 2 for x in z], hermite * factors])


_TAIL_TERMS = _taylor_terms()


@series
def normal_tail(z: float) -> float:
    """Q(z) for 0 <= z <= REACH, several times as fast as the C library's erfc."""
    node = int(z * _NODES + 0.5)
    terms, d = _TAIL_TERMS[np.uint64(node)], z - node / _NODES
    high = terms[2] + d * terms[3] + d * d * (terms[4] + d * terms[5])
    return float(terms[0] + d * terms[1] + d * d * high)


@kernel
def deposit(places: Floats, ladder: Floats, weights: Floats, rows: Ints, masses: Floats) -> None:
    """Add lines to `masses[row]`. On a line, a standard normal that takes the values of `ladder`
    (among them 0) gives the places `places[line]`, in bins, and is interpolated in between. A
    ladder of one step makes each line a single point.
    """
    last = masses.shape[1] - 1e-9
    tails = np.array([normal_tail(abs(z)) for z in ladder])
    for line in range(len(places)):
        row, weight, place = masses[rows[line]], weights[line], places[line]
        row[int(min(last, max(0.0, place[0])))] += weight * tails[0]
        row[int(min(last, max(0.0, place[-1])))] += weight * tails[-1]
        for step in range(len(ladder) - 1):
            low, high = (step, step + 1) if place[step] <= place[step + 1] else (step + 1, step)
            first, final = (
                int(min(last, max(0.0, place[low]))),
                int(min(last, max(0.0, place[high]))),
            )
            before, start, z = tails[low], place[low], ladder[low]
            slope = (ladder[high] - z) / (place[high] - start)
            for index in range(first, final):
                after = normal_tail(abs(z + (index + 1 - start) * slope))
                row[np.uint64(index)] += weight * abs(after - before)
                before = after
            row[final] += weight * abs(tails[high] - before)


@kernel
def bins_of(volts: Floats, edges: Floats, last: int) -> Ints:
    """For even `edges`. What lies beyond either end is in the bin there."""
    bins, lowest, spacing = np.empty(len(volts), np.int64), edges[0], edges[1] - edges[0]
    for cell in range(len(volts)):
        place = (volts[cell] - lowest) / spacing
        place = place if place > 0 else 0.0
        bins[cell] = np.int32(place if place < last else last)  # Only so is it done many at once.
    return bins


@kernel
def convolved(masses: Floats, shifts: Floats) -> Floats:
    """Each row after an independent move, whose masses are centred on the middle of `shifts`.
    The result is longer by half of `shifts` at each end.
    """
    result = np.zeros((len(masses), masses.shape[1] + len(shifts) - 1))
    for row in range(len(masses)):
        for index in range(masses.shape[1]):
            mass = masses[row, index]
            if mass > _NEGLIGIBLE:
                target = result[row, index : index + len(shifts)]
                for shift in range(len(shifts)):
                    target[shift] += mass * shifts[shift]
    return result
