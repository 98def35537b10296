"""The search for trapping sets, the symmetry that it uses, and the codes that are built with it."""

import hashlib
import itertools

import galois
import numpy as np
import pytest

import flashsim
from flashsim.algebra.ldpc.construction import quasi_cyclic
from flashsim.algebra.ldpc.matrix import with_ones
from flashsim.algebra.ldpc.symmetry import in_blocks, symmetry_of
from flashsim.algebra.ldpc.trapping import Graph, described, random_walks, search


def dense(matrix):
    return matrix.in_scipy().toarray()


def from_dense(array):
    return with_ones(*np.nonzero(array), *array.shape)


@pytest.mark.parametrize("order", ["as built", "columns shuffled", "rows at a stride"])
def test_a_shift_keeps_the_checks_that_two_bits_share(order):
    array, rng = dense(quasi_cyclic(500, 264)), np.random.default_rng(0)
    size = symmetry_of(from_dense(array)).order
    if order == "columns shuffled":
        array = array[:, rng.permutation(array.shape[1])]
    if order == "rows at a stride":
        array = array[np.arange(264).reshape(-1, size).T.ravel()]
    symmetry, shared = symmetry_of(from_dense(array)), array.T @ array
    assert symmetry.order == size > 10
    pairs = np.argwhere(shared == 1)[::50]
    moved = symmetry.shifted(pairs).reshape(-1, 2)
    moved = moved[(moved >= 0).all(axis=1)]
    assert len(moved) > 0.9 * size * len(pairs) and (shared[*moved.T] == 1).all()


def test_a_matrix_with_shuffled_rows_shows_none():
    array = dense(quasi_cyclic(500, 264))[np.random.default_rng(0).permutation(264)]
    assert symmetry_of(from_dense(array)).order == 1


@pytest.mark.parametrize("knows_symmetry", [True, False])
def test_the_search_finds_the_sets_that_trying_every_one_does(knows_symmetry):
    matrix = flashsim.make_code("ldpc", bytes=4, rate=0.5, weight=3, levels=2).checks
    symmetry = symmetry_of(matrix) if knows_symmetry else in_blocks(matrix.width, 1)
    graph, array = Graph(matrix, matrix.transposed(), symmetry), dense(matrix).T.astype(np.int8)
    every = np.array(list(itertools.combinations(range(matrix.width), 4)))
    odd = (array[every].sum(axis=1, dtype=np.int8) % 2).sum(axis=1)
    found = search(graph, random_walks(matrix.width, 4000, 5, 0), 2000)
    best = found.bits[(found.sizes == 4) & (found.odd == odd.min()), :4]
    shifts = {tuple(sorted(bits)) for bits in symmetry.shifted(best).reshape(-1, 4).tolist()}
    assert {bits for bits in shifts if bits[0] >= 0} == set(
        map(tuple, every[odd == odd.min()].tolist())
    )
    again = described(graph, [bits[bits >= 0][::-1] for bits in found.bits])
    assert np.array_equal(again.odd, found.odd) and np.array_equal(again.names, found.names)


@pytest.mark.parametrize(
    ("weight", "data_bytes", "rate"), [(3, 8, 0.5), (4, 32, 0.7), (6, 48, 0.6)]
)
def test_a_code_of_a_given_weight(weight, data_bytes, rate):
    code = flashsim.make_code("ldpc", bytes=data_bytes, rate=rate, weight=weight, levels=2)
    array = code.parity_checks.toarray()
    shared = array.T @ array
    assert (shared.diagonal() == weight).all() and np.triu(shared, 1).max() == 1
    assert code.bits == 8 * data_bytes == code.n - np.linalg.matrix_rank(galois.GF2(array))
    assert abs(code.n - code.bits / rate) <= 3 * weight
    assert not (array @ code.sample(9, np.random.default_rng(0)).T % 2).any()


def test_the_code_for_a_drive_is_always_the_same():
    """Stored counts rest on it, and so does the floor that the manual states."""
    code = flashsim.make_code("ldpc", bytes=1024, rate=0.9, weight=5, levels=2)
    assert (code.n, code.bits) == (9093, 8192)
    assert hashlib.sha256(code.checks.columns.astype("<i8")).hexdigest()[:16] == "0dfd16d4ae05f10d"


def test_too_few_checks_for_the_weight_are_refused():
    with pytest.raises(flashsim.InputError, match="lower the rate or the weight"):
        flashsim.make_code("ldpc", bytes=64, rate=0.9, weight=5)
    with pytest.raises(flashsim.InputError, match="weight: follows from `matrix`"):
        flashsim.make_code("ldpc", matrix=[[1, 1, 0], [0, 1, 1]], weight=3)
