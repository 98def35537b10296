import itertools
import math

import numpy as np
import pytest
from helpers import ROOT, all_rankings
from scipy.stats import chisquare

import flashsim
from flashsim import distance, make_code
from flashsim.codes import CODES
from flashsim.codes.base import all_codewords
from flashsim.codes.ulam.components import ERASED, FAMILIES, make_component
from flashsim.codes.ulam.hadamard import hadamard_matrix
from flashsim.codes.ulam.interleaved import symbols_by_pivot
from flashsim.codes.ulam.recursive import symbols_between
from flashsim.codes.ulam.single_error import undo_translocation
from flashsim.permutations import interleave, right_translocations

CASES = {
    "uncoded": [{"n": 2}, {"n": 5}, {"n": 70}],
    "even": [{"n": 3}, {"n": 6}, {"n": 70}],
    "levenshtein": [{"n": 3}, {"n": 7}, {"n": 64}],
    "single-right-translocation": [{"n": n} for n in (5, 6, 7, 8, 9, 24, 60, 61)],
    "single-translocation": [{"n": n} for n in (7, 8, 9, 10, 11, 12, 59, 60, 61, 200)],
    "interleaved": [
        *({"n": n, "t": t} for n, t in [(7, 1), (11, 1), (21, 2), (40, 2), (63, 2), (150, 3)]),
        {"n": 45, "t": 2, "component_distance": 9},
        {"n": 36, "t": 2, "component": "greedy"},
    ],
    "recursive": [
        *(
            {"n": n, "t": t}
            for n, t in [(7, 1), (8, 1), (11, 2), (23, 2), (150, 1), (150, 2), (150, 4)]
        ),
        {"n": 30, "t": 1, "depth": 1, "component_distance": 5},
    ],
    "partial": [
        {"n": n, "t": t} for n, t in [(10, 1), (23, 1), (22, 2), (63, 2), (150, 1), (150, 4)]
    ],
    "hadamard": [{"n": n, "k": k} for n, k in [(8, 4), (27, 4), (16, 16), (40, 12), (5, 2)]],
    "random": [{"n": 3, "size": 6}, {"n": 8, "size": 3, "seed": 2}, {"n": 40, "size": 30}],
    "successor": [
        {"n": n, "t": t}
        for n, t in [(21, 1), (24, 1), (63, 2), (150, 1), (150, 2), (150, 4), (1024, 3)]
    ],
    "searched": [{"n": n, "t": t} for n, t in [(4, 1), (6, 1), (7, 1), (7, 2), (9, 2), (10, 1)]],
    "kendall-bch": [{"n": n, "t": t} for n, t in [(4, 1), (7, 1), (8, 2), (24, 2), (63, 5)]],
    "chebyshev": [{"n": n, "t": t} for n, t in [(4, 1), (8, 1), (8, 2), (24, 3)]],
    "codebook": [
        {"file": ROOT / "examples/codebooks/four-words.txt", "metric": metric}
        for metric in (
            "ulam",
            "kendall",
            "hamming",
            "cayley",
            "chebyshev",
            "levenshtein",
            "right-translocation",
        )
    ],
    "mlc": [
        {"n": 4},
        {"n": 256, "t": 4},
        {"n": 31, "t": 2, "levels": 2},
        {"n": 40, "t": 3, "levels": 16},
        {"bytes": 2048, "t": 40, "levels": 8},
    ],
    "multipermutation": [
        {"ranks": ranks, "cells_per_rank": cells, "t": t}
        for ranks, cells, t in [(3, 2, 0), (4, 64, 0), (2, 3, 1), (6, 9, 4), (8, 40, 11)]
    ],
    "wom": [{"levels": 2}, {"levels": 7, "bits": 2, "n": 3}, {"levels": 16, "n": 40}],
    "rivest-shamir": [{"levels": 2}, {"levels": 9}],
    "push-up": [{"n": 4}, {"n": 5}],
    "prefix": [{"n": 2}, {"n": 5, "pushes": 2}, {"n": 4, "pushes": 3}, {"n": 30, "pushes": 9}],
    "concatenated": [
        {"inner": inner, "blocks": blocks, "t": t}
        for inner, blocks, t in [
            ({"type": "uncoded", "n": 10}, 40, 5),
            ({"type": "uncoded", "n": 3}, 30, 2),
            ({"type": "even", "n": 5}, 3, 0),
            ({"type": "levenshtein", "n": 30}, 9, 2),
            ({"type": "single-translocation", "n": 12, "decoder": "best-effort"}, 20, 3),
            ({"type": "successor", "n": 24, "t": 1}, 7, 1),
            ({"type": "recursive", "n": 23, "t": 2}, 7, 2),
            ({"type": "random", "n": 8, "size": 20, "decoder": "nearest"}, 12, 2),
        ]
    ],
    "ldpc": [{"bytes": 64, "rate": 0.75, "levels": 8}, {"bytes": 9, "rate": 0.5, "levels": 2}],
}
EVERY_CASE = [
    pytest.param(name, case, id=f"{name}-{i}")
    for name in CODES
    for i, case in enumerate(CASES[name])
]


@pytest.mark.parametrize(("name", "parameters"), EVERY_CASE)
def test_contract(name, parameters):
    code = make_code(name, **parameters)
    flashsim.check_code(code, trials=60)
    assert type(code.size) is int


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        (name, case)
        for name in CODES
        for case in CASES[name]
        if case.get("n", 99) <= 8
        and name != "mlc"
        and not issubclass(CODES[name], flashsim.RewritingCode)
    ],
)
def test_bounded_decoding_equals_brute_force_on_every_reading(name, parameters):
    code = make_code(name, **parameters)
    readings, codewords = all_rankings(code.n), all_codewords(code)
    expected = np.full(len(readings), -1)
    for message, word in enumerate(codewords):
        directed = code.metric == "right-translocation"
        errors = (
            right_translocations(word, readings)
            if directed
            else distance(word, readings, code.metric)
        )
        expected[errors <= code.t] = message
    words, decoded = code.decode_batch(readings)
    assert np.array_equal(decoded, expected >= 0)
    assert np.array_equal(words[decoded], codewords[expected[decoded]])


@pytest.mark.parametrize(
    ("name", "n", "t"),
    [("interleaved", 26, 2), ("recursive", 23, 2), ("partial", 25, 2), ("successor", 21, 1)],
)
def test_every_pattern_of_t_translocations_is_corrected_and_no_more(name, n, t):
    code, rng = make_code(name, n=n, t=t), np.random.default_rng(0)
    moves = np.unique(
        [flashsim.translocate(range(n), i, j) for i in range(n) for j in range(n)], axis=0
    )
    patterns = moves if t == 1 else moves[:, moves].reshape(-1, n)
    stored = code.sample(len(patterns), rng)
    readings = np.take_along_axis(stored, patterns, axis=1)
    words, decoded = code.decode_batch(readings)
    assert decoded.all()
    assert np.array_equal(words, stored)
    worse = np.take_along_axis(readings[:20_000], rng.choice(moves, len(readings[:20_000])), axis=1)
    words, decoded = code.decode_batch(worse)
    assert (distance(words[decoded], worse[decoded]) <= t).all()
    assert not decoded.all()


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("uncoded", {"n": 4}),
        ("levenshtein", {"n": 5}),
        ("single-translocation", {"n": 10}),
        ("recursive", {"n": 15, "t": 2}),
        ("partial", {"n": 22, "t": 1}),
        ("mlc", {"n": 3}),
        ("multipermutation", {"ranks": 3, "cells_per_rank": 2}),
        ("random", {"n": 6, "size": 9}),
    ],
)
def test_sampling_is_uniform_over_the_codewords(name, parameters):
    code = make_code(name, **parameters)
    words, seen = np.unique(
        code.sample(200 * code.size, np.random.default_rng(1)), axis=0, return_counts=True
    )
    assert np.array_equal(words, np.unique(all_codewords(code), axis=0))
    assert chisquare(seen).pvalue > 1e-4


@pytest.mark.parametrize(
    ("name", "n", "t", "bits"),
    [
        ("interleaved", 40, 2, 41),
        ("recursive", 23, 2, 15),
        ("recursive", 150, 1, 560),
        ("recursive", 150, 2, 310),
        ("kendall-bch", 24, 2, 56),
    ],
)
def test_sizes(name, n, t, bits):
    assert make_code(name, n=n, t=t).size >= 2**bits


def test_exact_sizes_and_rates():
    f = math.factorial
    assert make_code("single-translocation", n=13).size == f(5) * f(4) ** 2 // 8
    assert make_code("single-right-translocation", n=9).size == f(5) * f(4) // 4
    assert make_code("levenshtein", n=64).size == math.factorial(63)
    for t, rate in enumerate([0.90, 0.80, 0.70, 0.61], 1):
        assert make_code("successor", n=150, t=t).rate >= rate


def test_levenshteins_code_is_the_papers_and_is_perfect():
    code = make_code("levenshtein", n=6)
    by_definition = {
        w
        for w in itertools.permutations(range(6))
        if sum(i for i in range(1, 6) if w[i - 1] > w[i]) % 6 == 0
    }
    assert set(map(tuple, all_codewords(code).tolist())) == by_definition
    for word, lost in itertools.product(by_definition, range(6)):
        assert tuple(code.restore(word[:lost] + word[lost + 1 :])) == word


@pytest.mark.parametrize(
    ("classes", "reading", "stored"),
    [
        (2, (5, 9, 8, 7, 2, 1, 6, 4, 3), (5, 6, 9, 8, 7, 2, 1, 4, 3)),
        (3, (1, 6, 10, 8, 3, 7, 5, 11, 12, 4, 2, 9), (1, 11, 6, 10, 8, 3, 7, 5, 12, 4, 2, 9)),
    ],
)
def test_the_papers_decoding_examples(classes, reading, stored):
    """The paper's stored words have an odd first class, so only the second is checked here."""
    words, decoded = undo_translocation(np.array([reading]) - 1, classes, 0b10)
    assert decoded[0]
    assert tuple(words[0] + 1) == stored
    assert not undo_translocation(np.array([stored]) - 1, classes, 0b01)[1][0]


def test_the_papers_example_of_slots():
    a, b = np.arange(1, 10, 2), np.arange(0, 10, 2)
    reading = np.array([[b[0], a[0], a[1], b[1], b[2], a[2], b[3], a[3], b[4], a[4]]])
    assert symbols_by_pivot(reading, 2, 1)[0, 0::2].tolist() == [0, ERASED, ERASED, 3, 4]


def test_interleaving_with_a_fixed_word_is_an_isometry():
    parts = all_rankings(5)
    words = np.array([interleave(range(6), part + 6) for part in parts])
    assert np.array_equal(distance(words[0], words), distance(parts[0], parts, "hamming"))


def test_the_recursive_extraction_costs_at_most_twice_the_distance():
    readings = all_rankings(9)
    symbols = symbols_between(readings, np.tile(np.arange(5), (len(readings), 1)), 5, 4)
    cost = 2 * (symbols != np.arange(4)).sum(axis=1) - (symbols == ERASED).sum(axis=1)
    assert (cost <= 2 * distance(interleave(range(5), range(5, 9)), readings)).all()


def test_hadamard_codes():
    assert make_code("hadamard", n=27, k=4).min_distance == 27 - 3
    assert make_code("hadamard", n=128, k=8).min_distance == 128 - 8
    assert make_code("hadamard", n=100, k=8).min_distance >= 100 - 8
    for k in (2, 4, 12, 24, 28):
        assert np.array_equal(hadamard_matrix(k) @ hadamard_matrix(k).T, k * np.eye(k))


COMPONENTS = [
    ("alternating", 6, 3, 360),
    ("cyclic", 7, 7, 7),
    ("affine", 8, 7, 56),
    ("affine", 10, 7, 72),
    ("projective", 8, 6, 336),
    ("projective", 10, 5, 720),
    ("mathieu", 11, 8, 7920),
    ("mathieu", 12, 7, 95_040),
    ("greedy", 6, 4, 2),
    ("coset", 7, 4, 5040 / 49),
    ("coset", 8, 5, 40_320 / 512),
    ("coset", 9, 5, 498),
    ("coset", 10, 5, 2727),
    ("systematic", 14, 3, 720),
    ("systematic", 31, 5, 2**40),
]


def test_every_family_is_tested():
    assert {family for family, *_ in COMPONENTS} == set(FAMILIES)


@pytest.mark.parametrize(("family", "length", "d", "least"), COMPONENTS)
def test_components(family, length, d, least):
    component, rng = make_component(family, length, d), np.random.default_rng(0)
    assert least <= component.size <= make_component("auto", length, d).size
    digits = rng.integers(component.radices, size=(1500, len(component.radices)))
    words = component.words_from(digits)
    assert [component.digits_of(word) for word in words[:50]] == digits[:50].tolist()
    distinct = np.unique(words, axis=0)
    assert len(distinct) == len(np.unique(digits, axis=0))
    assert min(distance(w, distinct[:i], "hamming").min() for i, w in enumerate(distinct) if i) >= d
    received = words.copy()
    for row in received:
        errors = rng.integers((d + 1) // 2)
        places = rng.permutation(length)[: d - 1 - errors]
        row[places[:errors]], row[places[errors:]] = rng.integers(length, size=errors), ERASED
    corrected, decoded = component.decode(received)
    assert decoded.all()
    assert np.array_equal(corrected, words)
    corrected, decoded = component.decode(rng.integers(-1, length, size=words.shape))
    for word in corrected[decoded][:50]:
        assert np.array_equal(component.words_from(np.array([component.digits_of(word)]))[0], word)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("single-translocation", {"n": 6}, "nearest that works: n = 7"),
        ("interleaved", {"n": 12, "t": 2}, "n = 21 or t = 1"),
        ("recursive", {"n": 10, "t": 2}, "n = 11 or t = 1"),
        ("recursive", {"n": 23, "t": 2, "depth": 5}, "from 1 to 2"),
        ("interleaved", {"n": 40, "t": 2, "component_distance": 4}, r"at least 2t\+1 = 5"),
        ("interleaved", {"n": 40, "t": 2, "component": "mathew"}, "did you mean 'mathieu'"),
        ("interleaved", {"n": 40, "t": 2, "component": "alternating"}, "t = 1"),
        ("partial", {"n": 9, "t": 1}, "n = 10"),
        ("successor", {"n": 8, "t": 1}, "nearest that works: n = "),
        ("hadamard", {"n": 27, "k": 6}, "k = 4 and k = 8"),
        ("random", {"n": 3, "size": 7}, "n = 4"),
        ("mlc", {"n": 8, "levels": 3}, "2, 4, 8 or 16"),
        ("uncoded", {"n": 10**6}, "limit"),
        ("uncoded", {"n": 1}, "n = 2"),
        ("uncoded", {"n": 4, "t": 1}, "unknown key 't'"),
    ],
)
def test_impossible_parameters_are_refused_with_the_nearest_that_work(name, parameters, message):
    with pytest.raises(flashsim.InputError, match=message):
        make_code(name, **parameters)


def test_bad_messages_and_readings_are_refused():
    code = make_code("single-translocation", n=9)
    for message in (-1, 27):
        with pytest.raises(flashsim.InputError, match="message"):
            code.encode(message)
    for reading in (range(1, 10), range(8), [0] * 9):
        with pytest.raises(flashsim.InputError, match="not a word"):
            code.decode(reading)


class Boaster(flashsim.Code):
    n, size = 9, 27

    def __init__(self, fault):
        self.inner, self.fault = make_code("single-translocation", n=9), fault
        self.t = 2 if fault == "distance" else 1

    def encode(self, message):
        return self.inner.encode(min(message, 25) if self.fault == "round trip" else message)

    def decode(self, reading):
        message = self.inner.decode(reading)
        lazy = self.fault == "not corrected" and reading[0] == self.inner.encode(message or 0)[-1]
        return None if lazy else message


@pytest.mark.parametrize("fault", ["distance", "round trip", "not corrected"])
def test_the_contract_test_finds_faults(fault):
    flashsim.check_code(Boaster(None), trials=10)
    with pytest.raises(AssertionError, match=fault):
        flashsim.check_code(Boaster(fault), trials=10)
