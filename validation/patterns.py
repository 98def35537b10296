"""An LDPC decoder's failure rate on a binary symmetric channel, by the number k of errors:

    rate = sum_k C(n, k) p^k (1 - p)^(n - k) x the share of the patterns of k errors that fail.

The patterns are all tried while they are few, and sampled after that. Each is applied to a random
codeword. Only the decoder is the package's.
"""

import itertools
import math

import numpy as np
from scipy import stats

from flashsim.algebra.ldpc.propagation import propagate

MOST_PATTERNS = 600_000
_FEWEST_SAMPLED = 40  # Failures, in the first sampled weight that decides the rate.


def failing_share(code, rule, llr, errors, rng):
    """With whether every pattern was tried, and the number that failed."""
    is_whole = math.comb(code.n, errors) <= MOST_PATTERNS
    if is_whole:
        patterns = np.array(list(itertools.combinations(range(code.n), errors)))
    else:
        patterns = np.sort(rng.integers(code.n, size=(MOST_PATTERNS, errors)))
        patterns = patterns[np.diff(patterns).all(axis=1)]
    words, failed = code.sample(4096, rng), 0
    clean = rule.quantised(llr * (1.0 - 2 * words))
    for first in range(0, len(patterns), len(words)):
        own = patterns[first : first + len(words)]
        priors = clean[: len(own)].copy()
        priors[np.arange(len(own))[:, None], own] *= -1
        found = propagate(code.checks, priors, rule).bits
        failed += int((found != words[: len(own)]).any(axis=1).sum())
    return failed / len(patterns), is_whole, failed


def symmetric_rate(code, rule, p, rng):
    """For a code on two levels. None where too few sampled patterns fail to tell."""
    rate = 0.0
    for errors in range(1, code.n + 1):
        share, is_whole, failed = failing_share(code, rule, math.log((1 - p) / p), errors, rng)
        if not rate and not is_whole and failed < _FEWEST_SAMPLED:
            return None
        rate += share * stats.binom.pmf(errors, code.n, p)
        if stats.binom.sf(errors, code.n, p) < rate / 100:
            break
    return rate
