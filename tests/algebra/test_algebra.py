import galois
import numpy as np
import pytest

from flashsim.algebra.bch import BCH
from flashsim.algebra.field import galois_field, operation_tables
from flashsim.algebra.reed_solomon import ReedSolomon


def reference_field(order):
    """The same field in galois, uncompiled, as its compiler takes longer than these tests."""
    ours = galois_field(order)
    prime, (degree,) = ours.characteristic, galois.factors(order)[1]
    ground = galois.GF(prime, compile="python-calculate")
    if degree == 1:
        return ground
    polynomial = galois.Poly.Degrees([degree], field=ground) - galois.Poly.Int(
        int(ours.exp[degree]), ground
    )
    return galois.GF(
        order,
        irreducible_poly=polynomial,
        primitive_element=prime,
        verify=False,
        compile="python-calculate",
    )


@pytest.mark.parametrize("order", [2, 8, 9, 13, 25])
def test_field_arithmetic_agrees_with_galois(order):
    elements = reference_field(order).elements
    differences, products = operation_tables(galois_field(order))
    assert np.array_equal(differences, elements[:, None] - elements)
    assert np.array_equal(products, elements[:, None] * elements)


def damage(words, order, budget, rng):
    """Errors and erasures with 2 errors + erasures <= budget."""
    received, erased = words.copy(), np.zeros(words.shape, bool)
    for row in range(len(words)):
        errors = rng.integers(budget // 2 + 1)
        places = rng.permutation(words.shape[1])[: budget - errors - rng.integers(2)]
        received[row, places] = rng.integers(order, size=len(places))
        erased[row, places[errors:]] = True
    return received, erased


@pytest.mark.parametrize(("order", "length", "checks"), [(16, 15, 6), (13, 9, 4), (9, 8, 5)])
def test_reed_solomon_agrees_with_galois(order, length, checks):
    rng, field = np.random.default_rng(order), reference_field(order)
    alpha = field(galois_field(order).exp[1])
    theirs = galois.ReedSolomon(order - 1, order - 1 - checks, field=field, alpha=alpha, c=0)
    ours = ReedSolomon(order, checks)
    messages = rng.integers(order, size=(200, length - checks))
    words = np.hstack([messages, ours.parity(messages)])
    assert np.array_equal(words, theirs.encode(field(messages)))
    received, erased = damage(words, order, checks, rng)
    assert ours.correct(received, erased).all()
    assert np.array_equal(received, words)
    garbage = rng.integers(order, size=words.shape)
    accepted = ours.correct(garbage, np.zeros(words.shape, bool))
    assert 0 < accepted.sum() < len(garbage)
    assert not theirs.detect(field(garbage[accepted])).any()


@pytest.mark.parametrize(("length", "t"), [(15, 2), (26, 3), (127, 10)])
def test_bch_agrees_with_galois(length, t):
    rng, ours, full = np.random.default_rng(t), BCH(length, t), 2 ** length.bit_length()
    theirs = galois.BCH(full - 1, d=2 * t + 1, extension_field=reference_field(full))
    assert length - ours.dimension == theirs.n - theirs.k
    messages = rng.integers(2, size=(100, ours.dimension))
    words = ours.encode(messages)
    assert np.array_equal(words, theirs.encode(galois.GF2(messages)))
    corrected, decoded = ours.decode(*damage(words, 2, 2 * t, rng))
    assert decoded.all()
    assert np.array_equal(corrected, words)


def test_bch_decodes_exactly_the_words_within_its_radius():
    code = BCH(13, 2)
    received = np.arange(2**13)[:, None] >> np.arange(13) & 1
    codewords = code.encode(received[: 2**code.dimension, : code.dimension].copy())
    distances = (received[:, None] != codewords).sum(axis=2)
    corrected, decoded = code.decode(received)
    assert np.array_equal(decoded, distances.min(axis=1) <= 2)
    assert np.array_equal(corrected[decoded], codewords[distances.argmin(axis=1)][decoded])


def test_bch_with_erasures_decodes_exactly_the_words_within_its_radius():
    code, rng = BCH(18, 2), np.random.default_rng(0)
    codewords = code.encode(np.arange(2**code.dimension)[:, None] >> np.arange(code.dimension) & 1)
    received, erased = rng.integers(2, size=(4000, 18)), rng.random((4000, 18)) < 0.15
    errors = ((received[:, None] != codewords) & ~erased[:, None]).sum(axis=2)
    corrected, decoded = code.decode(received, erased)
    assert np.array_equal(decoded, 2 * errors.min(axis=1) + erased.sum(axis=1) <= 4)
    assert np.array_equal(corrected[decoded], codewords[errors.argmin(axis=1)][decoded])


@pytest.mark.parametrize(("dimension", "t"), [(8192, 40), (4099, 120), (200_000, 9)])
def test_a_long_bch_word_has_its_roots_and_survives_t_errors(dimension, t):
    code, rng = BCH.holding(dimension, t), np.random.default_rng(t)
    assert code.dimension == dimension > BCH(code.length - 1, t).dimension
    counts = np.array([0, 1, 2, 3, t // 2, t - 1, t, t, t + 1, 3 * t])
    words = code.encode(rng.integers(2, size=(len(counts), dimension)))
    powers, period = np.flatnonzero(words[0, ::-1]), 2 ** code.length.bit_length() - 1
    for root in range(1, 2 * t + 1):
        assert not np.bitwise_xor.reduce(galois_field(period + 1).exp[powers * root % period])
    received = words.copy()
    for row, count in zip(received, counts, strict=True):
        row[[0, -1, *(1 + rng.permutation(code.length - 2)[:count])][:count]] ^= 1
    corrected, decoded = code.decode(received)
    assert np.array_equal(decoded, counts <= t)
    assert np.array_equal(corrected[decoded], words[decoded])


@pytest.mark.parametrize("order", [65_537, 3_628_789, 2**31 - 1])
def test_reed_solomon_over_a_prime_without_tables(order):
    rng, code, root = np.random.default_rng(0), ReedSolomon(order, 8), galois.primitive_root(order)
    messages = rng.integers(order, size=(50, 30))
    words = np.hstack([messages, code.parity(messages)])
    for check in range(8):
        terms = (s * pow(root, check * i, order) for i, s in enumerate(words[0, ::-1].tolist()))
        assert sum(terms) % order == 0
    received, erased = damage(words, order, 8, rng)
    assert code.correct(received, erased).all()
    assert np.array_equal(received, words)
