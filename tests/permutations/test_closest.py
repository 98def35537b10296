import itertools

import numpy as np
import pytest
from helpers import all_rankings

from flashsim import distance
from flashsim.permutations.closest import watching
from flashsim.permutations.metrics import METRICS, RankingList


def by_brute_force(words, metric):
    return min(
        (apart, first, second)
        for second in range(1, len(words))
        for first, apart in enumerate(distance(words[:second], words[second], metric).tolist())
    )


def spread_out(words, metric, least):
    """A greedy code, in which most floors are tight and ties abound."""
    kept = []
    while len(words):
        kept.append(words[0])
        words = words[distance(words[0], words, metric) >= least]
    return np.array(kept)


@pytest.mark.parametrize("metric", METRICS)
def test_the_pair_is_the_one_that_brute_force_finds(metric):
    rng = np.random.default_rng(1)
    sizes = [(1, 2), (2, 2), (4, 9), (7, 5), (9, 40), (12, 100), (30, 9), (66, 4)]
    lists = [rng.random((size, n)).argsort() for n, size in sizes for _ in range(4)]
    for least in (2, 3, 4):
        code = spread_out(rng.permutation(all_rankings(6)), metric, least)
        lists += [code, np.vstack([code, rng.permutation(6)])]
    alike = np.tile(np.arange(34), (12, 1))  # They part only below the deepest beginning.
    alike[:, 27:] = rng.permuted(alike[:, 27:], axis=1)
    for words in (*lists, alike):
        assert RankingList(words, metric).closest_pair() == by_brute_force(words, metric)


def test_a_long_search_comes_up_for_air_and_loses_nothing():
    words = np.random.default_rng(2).random((64, 16_000)).argsort()
    seen = []
    with watching(lambda count, share: seen.append((count, share))):
        pair = RankingList(words, "hamming").closest_pair()
    assert pair == by_brute_force(words, "hamming")
    assert (seen[0], seen[-1]) == ((64, 0), (64, 1))
    assert len(seen) > 2
    assert all(before <= after for before, after in itertools.pairwise(seen))
