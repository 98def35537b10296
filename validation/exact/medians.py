"""Two shared ranks that are read midway between their medians.

With m = 2h + 1 cells in a rank, a median x has F(x) ~ Beta(h + 1, h + 1). Given the two medians,
only the h cells on the inner side of each can err, each with its tail beyond the threshold over
its tail beyond the median. The integral is the trapezoidal rule in each median's normal score.

It assumes that no cell passes the other rank's median, which holds for Gaussian tails.
"""

import numpy as np
from scipy import special, stats

from validation.exact.cells import WINDOW
from validation.exact.rates import over_wordlines
from validation.exact.sums import add, any_of

_SCORES = np.arange(-8.4, 8.5, 0.7)


def _binomial(count, probabilities, t):
    masses = stats.binom.pmf(np.arange(t + 2), count, probabilities[..., None])
    masses[..., -1] = stats.binom.sf(t, count, probabilities)
    return masses


def _failure(cells, m, parity_cells, t):
    h, volts = m // 2, np.linspace(WINDOW[0] - 2, WINDOW[1] + 2, 8000)
    shares = special.betaincinv(h + 1, h + 1, special.ndtr(-abs(_SCORES)))
    shares = np.where(_SCORES < 0, shares, 1 - shares)
    low, high = (np.interp(shares, cells.tail(level, volts, -1), volts) for level in (0, 1))
    thresholds = (low[:, None] + high) / 2
    up, down = cells.tail(0, thresholds, 1), cells.tail(1, thresholds, -1)
    rising, falling = np.minimum(1, up / (1 - shares[:, None])), np.minimum(1, down / shares)
    data = add(_binomial(h, rising, t), _binomial(h, falling, t))
    weights = stats.norm.pdf(_SCORES) / stats.norm.pdf(_SCORES).sum()
    return weights @ add(data, _binomial(parity_cells, (up + down) / 2, t))[..., -1] @ weights


def two_medians_rate(device, m, parity_cells, t):
    """No flaw outlasts a scrub."""

    def failure(reads):
        return float(any_of([_failure(each, m, parity_cells, t) for each in reads]))

    return over_wordlines(device, failure)
