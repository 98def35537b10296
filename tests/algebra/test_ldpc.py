"""Matrices, the encoder and belief propagation, against dense linear algebra."""

import functools
import math

import galois
import numpy as np
import pytest
import scipy.sparse

from flashsim import InputError
from flashsim.algebra.ldpc.construction import quasi_cyclic
from flashsim.algebra.ldpc.encoder import Encoder
from flashsim.algebra.ldpc.matrix import with_ones
from flashsim.algebra.ldpc.propagation import Rule, propagate


def sparse(dense):
    return with_ones(*np.nonzero(dense), *dense.shape)


def in_scipy(matrix):
    return scipy.sparse.csr_array((np.ones_like(matrix.columns), matrix.columns, matrix.starts))


@pytest.mark.parametrize(("dimension", "checks"), [(8192, 910), (4096, 350), (72, 72), (800, 3200)])
def test_a_built_matrix_has_full_rank_and_no_cycle_of_four(dimension, checks):
    matrix = quasi_cyclic(dimension, checks)
    assert matrix.width - matrix.height == dimension
    assert abs(matrix.height - checks) <= 6
    assert scipy.sparse.triu(in_scipy(matrix) @ in_scipy(matrix).T, 1).max() == 1
    assert len(Encoder(matrix, np.ones(matrix.width, bool)).information) == dimension


@pytest.mark.parametrize(("rows", "density"), [(20, 0.1), (40, 0.03), (90, 0.5)])
def test_the_encoder_spans_the_null_space(rows, density):
    rng = np.random.default_rng(rows)
    dense = (rng.random((rows, 130)) < density).astype(int)
    dense = np.vstack([dense, dense[0] ^ dense[1], dense[2], 0 * dense[0]])
    encoder = Encoder(sparse(dense), np.ones(130, bool))
    field = galois.GF(2, compile="python-calculate")
    assert len(encoder.information) == 130 - np.linalg.matrix_rank(field(dense))
    messages = rng.integers(2, size=(150, len(encoder.information)))
    words = encoder.encode(messages)
    assert not (words @ dense.T % 2).any()
    assert np.array_equal(encoder.messages(words), messages)


def test_punctured_bits_that_no_check_gives_are_refused():
    with pytest.raises(InputError, match="2 punctured bits follow from no check"):
        Encoder(sparse(np.array([[1, 1, 1, 0], [1, 1, 0, 1]])), np.arange(4) > 1)


def textbook(dense, prior, rule):
    checks = [np.flatnonzero(row) for row in dense]
    messages, beliefs = [np.zeros(len(bits)) for bits in checks], prior.astype(float)
    for _ in range(rule.iterations):
        if not (dense @ (beliefs < 0) % 2).any():
            break
        heard = beliefs if rule.is_layered else beliefs.copy()
        for bits, old in zip(checks, messages, strict=True):
            inputs = np.where(np.eye(len(bits)), np.inf, heard[bits] - old)
            sizes = np.maximum(0, rule.scale * np.abs(inputs).min(axis=1) - rule.offset)
            new = np.sign(inputs).prod(axis=1) * sizes
            if rule.is_exact:
                new = 2 * np.arctanh(np.tanh(inputs / 2).prod(axis=1))
            beliefs[bits] += new - old
            old[:] = new
    return beliefs < 0, not (dense @ (beliefs < 0) % 2).any()


@pytest.mark.parametrize("is_layered", [True, False])
@pytest.mark.parametrize(("is_exact", "offset"), [(True, 0.0), (False, 0.0), (False, 0.2)])
def test_propagation_equals_the_textbook_frame_by_frame(is_layered, is_exact, offset):
    matrix, rng = quasi_cyclic(72, 72), np.random.default_rng(0)
    words = Encoder(matrix, np.ones(matrix.width, bool)).encode(rng.integers(2, size=(29, 72)))
    noise = rng.uniform(0.2, 1, (29, 1)) * rng.standard_normal(words.shape)
    priors = (2.5 * (1 - 2 * words + noise)).astype(np.float32)
    rule = Rule(4, is_layered, is_exact, offset=offset)
    beliefs = propagate(matrix, priors, rule)
    bits, decoded = beliefs.bits, beliefs.decoded
    expected = [textbook(in_scipy(matrix).toarray(), prior, rule) for prior in priors]
    assert np.array_equal(bits, [frame for frame, _ in expected])
    assert decoded.tolist() == [satisfied for _, satisfied in expected]
    assert 3 < decoded.sum() < 27


def scalar_min_sum(dense, llrs, rule):
    """One integer at a time, as docs/ldpc.md states it."""
    most, limit = 2 ** (rule.bits - 1) - 1, 2 ** (rule.bits + 1) - 1

    def clip(value, size):
        return max(-size, min(size, value))

    sums = [clip(round(llr / 2 ** (2 - rule.bits / 2)), most) for llr in llrs]
    checks = [dict.fromkeys(np.flatnonzero(row), 0) for row in dense]
    for _ in range(rule.iterations):
        if not (dense @ (np.array(sums) < 0) % 2).any():
            break
        heard = sums if rule.is_layered else list(sums)
        for answers in checks:
            inputs = {bit: clip(heard[bit] - old, limit) for bit, old in answers.items()}
            for bit, old in answers.items():
                others = [value for other, value in inputs.items() if other != bit]
                size = (min(most, *map(abs, others)) * round(64 * rule.scale) + 31) // 64
                size = max(0, size - int(rule.offset))
                answers[bit] = size * (-1) ** sum(value < 0 for value in others)
                sums[bit] = clip(clip(sums[bit] - old, limit) + answers[bit], limit)
    return np.array(sums) < 0, not (dense @ (np.array(sums) < 0) % 2).any()


@pytest.mark.parametrize("is_layered", [True, False])
@pytest.mark.parametrize(
    ("bits", "scale", "offset"),
    [
        (3, 1, 0),
        (3, 1, 1),
        (4, 1, 0),
        (4, 1, 1),
        (5, 0.5, 0),
        (6, 0.75, 0),
        (6, 1, 0),
        (6, 0.9, 2),
        (7, 0.8, 0),
        (8, 1, 0),
        (8, 1, 3),
    ],
)
def test_fixed_point_equals_a_scalar_decoder_bit_for_bit(is_layered, bits, scale, offset):
    matrix, rng = quasi_cyclic(72, 72), np.random.default_rng(0)
    words = Encoder(matrix, np.ones(matrix.width, bool)).encode(rng.integers(2, size=(70, 72)))
    noise = rng.uniform(0.4, 1, (70, 1)) * rng.standard_normal(words.shape)
    # Some frames are sure enough of themselves to saturate.
    llrs = rng.choice([2.5, 40], (70, 1)) * (1 - 2 * words + noise)
    rule = Rule(5, is_layered, scale=scale, bits=bits, offset=float(offset))
    beliefs = propagate(matrix, rule.quantised(llrs), rule)
    found, decoded = beliefs.bits, beliefs.decoded
    expected = [scalar_min_sum(in_scipy(matrix).toarray(), frame, rule) for frame in llrs.tolist()]
    assert np.array_equal(found, [frame for frame, _ in expected])
    assert decoded.tolist() == [satisfied for _, satisfied in expected]
    assert 3 < decoded.sum() < 67


@pytest.mark.parametrize("scale", [0.01, 1, 400])
def test_sum_products_series_give_the_answers_of_the_c_library(scale):
    """Released counts rest on their last bit."""
    inputs = (scale * np.random.default_rng(0).normal(5, 3, (300, 6))).astype(np.float32)
    one_check = sparse(np.ones((1, 6), int))
    inputs[:, 0] *= -np.sign(inputs.prod(axis=1, dtype=float)).astype(np.float32)

    def added(first, second):
        return (first + second) / (1 + first * second)

    def answer(frame, bit):
        doubts = [math.exp(-abs(llr)) for llr in frame]
        before, after = (
            functools.reduce(added, own, 0.0) for own in (doubts[:bit], doubts[:bit:-1])
        )
        return math.copysign(math.log(max(added(before, after), 1e-300)), -frame[bit])

    answers = [[answer(frame, bit) for bit in range(6)] for frame in inputs.tolist()]
    found = propagate(one_check, inputs, Rule(1, is_exact=True))
    assert np.array_equal(found.llrs, inputs + np.float32(answers))
    assert (found.iterations == 1).all()
