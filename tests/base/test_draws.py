import math

import numba
import numpy as np
import pytest
from helpers import assert_share
from scipy import stats

from flashsim.base import draws
from flashsim.base.series import exponential, logarithm, softplus_of_negative
from flashsim.channels.law.grid import normal_tail
from flashsim.device.noise import Noise


def test_the_inlined_generator_is_numpys_sfc64():
    theirs, ours = np.random.SFC64(7), np.empty(1000)
    draws.fill_uniform(theirs.state["state"]["state"].copy(), ours)
    assert np.array_equal(ours, np.random.Generator(theirs).random(1000))


@pytest.mark.parametrize(("name", "law"), [("normal", stats.norm), ("laplace", stats.laplace)])
def test_the_ziggurat_has_the_right_body_and_tails(name, law):
    tail = law.isf([1e-4, 2e-5, 1e-6])
    edges = np.concatenate(
        [[-np.inf], -tail[::-1], law.ppf(np.arange(1, 2000) / 2000), tail, [np.inf]]
    )
    rng = np.random.default_rng(1)
    observed = sum(np.histogram(getattr(draws, name)(rng, (10**6,)), edges)[0] for _ in range(30))
    expected = np.diff(law.cdf(edges))
    assert stats.chisquare(observed, expected * observed.sum()).pvalue > 1e-4
    for outer in range(3):
        assert_share(observed[outer] + observed[-1 - outer], observed.sum(), 2 * expected[outer])


def test_normals_one_by_one_are_those_drawn_in_bulk():
    @numba.njit
    def one_by_one(seed, out):
        state = seed[0], seed[1], seed[2], seed[3]
        for index in range(len(out)):
            out[index], state = draws.next_normal(state)

    one_by_one(draws.seed_from(np.random.default_rng(2)), found := np.empty(10**6))
    assert np.array_equal(found, draws.normal(np.random.default_rng(2), found.shape))
    assert np.abs(found).max() > 4.1  # So the tail was among them.


@pytest.mark.parametrize("layers", [draws._NORMAL, draws._EXPONENTIAL])
def test_every_layer_of_the_ziggurat_has_the_same_area(layers):
    areas = layers[0, 1:-1] * np.diff(layers[1, 1:])
    assert areas == pytest.approx(layers[0, 0] * layers[1, 1], rel=1e-9)


def test_streams_depend_on_key_and_name_alone():
    first, second = Noise("a", (2000, 24)), Noise("a", (2000, 24))
    second.normal("other")
    x = first.normal("x").ravel()
    assert np.array_equal(x, second.normal("x").ravel())
    for other in (first.normal("x"), first.normal("y"), Noise("b", (2000, 24)).normal("x")):
        assert abs(np.corrcoef(x, other.ravel())[0, 1]) < 4.5 / math.sqrt(len(x))


def test_the_exponential_and_the_logarithm_match_numpy():
    x = np.random.default_rng(0).uniform(-1, 1, 2000) * np.repeat([1e-9, 1, 20, 699], 500)
    assert [exponential(value) for value in x] == pytest.approx(np.exp(x), rel=1e-15, abs=0)
    assert [logarithm(y) for y in np.exp(x)] == pytest.approx(np.log(np.exp(x)), rel=1e-15, abs=0)


def test_the_normal_tail_matches_scipy():
    z = np.append(np.random.default_rng(0).uniform(0, 10, 2000), [0, 10])
    assert [normal_tail(value) for value in z] == pytest.approx(stats.norm.sf(z), rel=1e-11, abs=0)


def test_softplus_matches_numpy():
    x = np.concatenate([np.linspace(0, 50, 5001) + 1e-3, [0, 1e300]])
    ours = [softplus_of_negative(value) for value in x]
    assert np.abs(ours - np.logaddexp(0, -x)).max() < 2e-12
