import itertools
import math

import numpy as np
import pytest
from helpers import all_rankings
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Indel, LCSseq
from scipy.stats import kendalltau

import flashsim
from flashsim import ball_size, distance, translocate
from flashsim.permutations import (
    capacity,
    explain,
    interleave,
    project,
    right_translocations,
    size_bounds,
    transpose,
    zero_rate_size,
)
from flashsim.permutations.metrics import METRICS

pairs = st.integers(2, 70).flatmap(lambda n: st.tuples(*[st.permutations(range(n))] * 2))


def from_one(*cells):
    return [cell - 1 for cell in cells]


def test_the_papers_examples_of_section_two():
    sigma = from_one(1, 3, 5, 7, 2, 4, 6, 8)
    assert translocate(sigma, 2, 5).tolist() == from_one(1, 3, 7, 2, 4, 5, 6, 8)
    assert translocate(sigma, 4, 1).tolist() == from_one(1, 2, 3, 5, 7, 4, 6, 8)
    assert transpose(sigma, 2, 5).tolist() == from_one(1, 3, 4, 7, 2, 5, 6, 8)
    assert project(from_one(5, 4, 3, 2, 1), from_one(2, 4, 5)).tolist() == from_one(5, 4, 2)
    assert interleave([0, 1, 2], [5, 4], [3, 6]).tolist() == [0, 5, 3, 1, 4, 6, 2]
    rotated = [*range(1, 9), 0]
    assert (right_translocations(rotated, range(9)), distance(rotated, range(9))) == (8, 1)


@pytest.mark.parametrize("n", [2, 16, 62, 63, 64, 300])
def test_distances_agree_with_other_libraries(n):
    rng = np.random.default_rng(n)
    a = rng.permuted(np.tile(np.arange(n), (60, 1)), axis=1)
    near = [translocate(word, *rng.integers(n, size=2)) for word in a[:30]]
    b = np.vstack([near, rng.permuted(a[30:], axis=1)])
    both = list(zip(a.tolist(), b.tolist(), strict=True))
    assert distance(a, b).tolist() == [LCSseq.distance(x, y) for x, y in both]
    assert distance(a, b, "levenshtein").tolist() == [Indel.distance(x, y) for x, y in both]
    taus = [kendalltau(np.argsort(x), np.argsort(y)).statistic for x, y in both]
    assert distance(a, b, "kendall").tolist() == [round((1 - t) * n * (n - 1) / 4) for t in taus]
    moved = np.abs(np.argsort(a) - np.argsort(b))
    assert (distance(a, b, "chebyshev") == moved.max(axis=1)).all()
    assert (distance(a, b, "hamming") == (a != b).sum(axis=1)).all()


@pytest.mark.parametrize(
    ("measure", "step", "allowed"),
    [
        (distance, translocate, lambda i, j: True),
        (right_translocations, translocate, lambda i, j: i < j),
        (lambda a, b: distance(a, b, "kendall"), transpose, lambda i, j: j == i + 1),
        (lambda a, b: distance(a, b, "cayley"), transpose, lambda i, j: True),
    ],
)
def test_distances_are_shortest_paths(measure, step, allowed):
    start = (2, 0, 4, 1, 3)
    depth, queue = {start: 0}, [start]
    for word in queue:
        for i, j in itertools.permutations(range(5), 2):
            following = tuple(step(word, i, j).tolist())
            if allowed(i, j) and following not in depth:
                depth[following] = depth[word] + 1
                queue.append(following)
    assert measure(start, queue).tolist() == list(depth.values())
    assert len(depth) == 120


def test_right_translocation_distance_follows_its_definition():
    everything = all_rankings(6)
    from_identity = right_translocations(everything[0], everything)
    expected = [
        2 * np.maximum(from_identity, right_translocations(w, everything)).min() for w in everything
    ]
    assert distance(everything[0], everything, "right-translocation").tolist() == expected
    assert np.bincount(expected).tolist() == [1, 0, 139, 0, 544, 0, 36]
    assert np.bincount(from_identity).tolist() == [1, 15, 85, 225, 274, 120]


@given(pairs)
def test_the_papers_inequalities(pair):
    n, d = len(pair[0]), {metric: distance(*pair, metric) for metric in METRICS}
    assert d["kendall"] / (n - 1) <= d["ulam"] <= d["kendall"]
    assert d["hamming"] / n <= d["ulam"] <= d["hamming"]
    assert d["cayley"] / (n - 1) <= d["ulam"] <= 2 * d["cayley"]
    assert d["hamming"] / 2 <= d["cayley"] <= max(0, d["hamming"] - 1)
    assert d["ulam"] <= min(d["right-translocation"], right_translocations(*pair))
    halves = (range(n // 2), range(n // 2, n))
    assert d["ulam"] >= sum(
        LCSseq.distance(*(project(w, h).tolist() for w in pair)) for h in halves
    )


@given(pairs)
def test_an_explanation_is_shortest_and_leads_to_the_reading(pair):
    word, moves = pair[0], explain(*pair)
    for move in moves:
        word = translocate(word, *move).tolist()
    assert word == pair[1]
    assert len(moves) == LCSseq.distance(*pair)


@pytest.mark.parametrize("metric", METRICS)
def test_balls_match_enumeration(metric):
    distances = distance(range(6), all_rankings(6), metric)
    assert [ball_size(6, r, metric) for r in range(17)] == [
        (distances <= r).sum() for r in range(17)
    ]


def test_known_ball_sizes():
    def spheres(n, radii, metric):
        return np.diff([0, *(ball_size(n, r, metric) for r in range(radii))]).tolist()

    assert spheres(7, 7, "ulam") == [1, 36, 421, 1821, 2332, 428, 1]
    assert spheres(5, 11, "kendall") == [1, 4, 9, 15, 20, 22, 20, 15, 9, 4, 1]
    assert [ball_size(6, r, "chebyshev") for r in range(6)] == [1, 13, 73, 230, 504, 720]
    assert ball_size(150, 1) == 1 + 149**2
    # Rankings with no rising subsequence of three are counted by the Catalan numbers.
    assert math.factorial(60) - ball_size(60, 57) == math.comb(120, 60) // 61


def test_bounds_hold_the_known_optima():
    for n, d, largest in [(5, 3, 4), (6, 4, 4), (7, 5, 4), (6, 3, 24), (7, 2, 720)]:
        lower, upper = size_bounds(n, d)
        assert lower <= largest <= upper == math.factorial(n - d + 1)
    assert size_bounds(12, 8, "hamming").upper == 95_040  # Met by the Mathieu group.
    assert size_bounds(150, 5).lower == -(-math.factorial(146) // math.comb(150, 4))
    assert capacity(0.2) == capacity(0.2, "hamming") == capacity(0.2, "kendall") == (0.8, 0.8)
    assert capacity(0.2, "cayley") == (0.6, 0.8)
    assert [zero_rate_size(27, d) for d in (24, 25, 27)] == [4, 2, 1]
    assert zero_rate_size(10**12, 10**12 - 32 * 10**5) == 1000


@pytest.mark.parametrize("metric", ["ulam", "right-translocation", "hamming", "cayley", "kendall"])
@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_a_greedy_code_lies_between_the_bounds(metric, d):
    left, size = all_rankings(6), 0
    while len(left):
        left, size = left[distance(left[0], left, metric) >= d], size + 1
    lower, upper = size_bounds(6, d, metric)
    assert lower <= size <= upper


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: distance([1, 2, 3], [1, 2, 3]), "not a ranking"),
        (lambda: distance([0, 1], [0, 0]), "not a ranking"),
        (lambda: distance([0, 1, 2], [2, 0, 0]), "not a ranking"),
        (lambda: distance([0, 1, 2], [[0, 1, 2], [0, -1, 2]]), "not a ranking"),
        (lambda: distance([0, 1], [0, 1, 2]), "do not match"),
        (lambda: distance([0.5, 1], [0, 1]), "whole numbers"),
        (lambda: distance([0, 1], [0, 1], "kendal"), "did you mean 'kendall'"),
        (lambda: distance(range(300), range(300), "right-translocation"), "up to n = 256"),
        (lambda: translocate([0, 1], 0, -1), "outside"),
        (lambda: ball_size(200, 100), "up to 70"),
        (lambda: interleave([0], [1, 2]), "lengths"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(flashsim.InputError, match=message):
        call()


@pytest.mark.parametrize("n", [5, 63, 64, 65, 200])
def test_ulam_near_and_far_with_every_kind_of_damage(n):
    rng = np.random.default_rng(n)
    for moves in range(12):
        stored = reading = rng.permutation(n).tolist()
        for _ in range(moves):
            reading = list(translocate(reading, *rng.choice(n, 2, replace=False)))
        texts = ("".join(map(chr, word)) for word in (stored, reading))
        assert distance(stored, reading) == LCSseq.distance(*texts)
        place = rng.integers(n)
        for wrong in (reading[place - 1], -1, n, reading[place] + 64 * n):
            damaged = [*reading[:place], wrong, *reading[place + 1 :]]
            for pair in ((stored, damaged), (damaged, stored), (damaged, damaged)):
                with pytest.raises(flashsim.InputError, match="not a ranking"):
                    distance(*pair)
