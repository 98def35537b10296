import itertools

import numpy as np
from helpers import assert_mean

from flashsim.device.noise import Noise
from flashsim.estimators.importance.biased_noise import BiasedNoise
from flashsim.estimators.importance.fault_places import FaultPlaces


def test_weighted_picks_are_uniform_over_the_sets():
    rng, places, n = np.random.default_rng(0), FaultPlaces(2, 5), 5
    places.learn(np.eye(n, dtype=bool)[[[0, 1], [4, 4]]], np.array([3.0, 1.0]))
    counts = np.array([[2], [1]]).repeat(40_000, axis=1)
    picks, weights = places.draw(counts, rng)
    assert (picks.sum(axis=2) == counts).all()
    assert picks[0, :, 0].mean() > 0.55
    for pair, single in itertools.product(itertools.combinations(range(n), 2), (0, 4)):
        assert_mean(weights * picks[0][:, pair].all(axis=1) * picks[1, :, single], 1 / 50)


def test_weighted_severities_and_repeats_have_their_true_law():
    words, shifts = 40_000, {"size": 0.5, "again": 0.3}
    noise, cells = BiasedNoise(Noise("test", (words, 2)), [], [], shifts), np.arange(2 * words)
    repeats = noise.repeats("again", cells, np.full(2 * words, 0.1)).reshape(words, 2)
    sizes = noise.severities("size", cells).reshape(words, 2)
    weights = noise.severity_weights()
    assert_mean(weights, 1)
    assert_mean(weights * repeats.prod(axis=1), 0.01)
    assert_mean(weights * np.exp(sizes.sum(axis=1)), np.e)
