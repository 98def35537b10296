"""Either binary code fits on any mapping."""

import numpy as np
import pytest

from flashsim.algebra.bch import BCH
from flashsim.algebra.ldpc.encoder import Encoder
from flashsim.algebra.ldpc.matrix import with_ones
from flashsim.algebra.ldpc.propagation import Rule
from flashsim.codes.sectors.mapped_bch import MappedBch
from flashsim.codes.sectors.mapped_ldpc import MappedLdpc
from flashsim.codes.sectors.mapping import OnLevels, OnSharedRanks
from flashsim.codes.sectors.parameters import labelled_levels
from flashsim.modulation import SharedRanks


@pytest.mark.parametrize("page", [None, 1])
def test_bits_come_back_from_levels(page):
    mapping = OnLevels(labelled_levels(8, "2-3-2", page), 20)
    bits = np.random.default_rng(0).integers(2, size=(50, 20))
    words = mapping.words_of(bits)
    assert words.shape == (50, 7 if page is None else 20)
    assert np.array_equal(mapping.bits_of(words), bits)


def test_the_likelihoods_of_three_shared_ranks():
    """From the highest, the ranks' labels are 00, 01 and 11. Parity uses the highest two."""
    data, parity = OnSharedRanks(SharedRanks(3, 2), 14).llrs(np.log([[0.1, 0.3, 0.6]]))[:2]
    assert np.allclose(np.exp(data), [[0.9 / 0.1, 0.6 / 0.4]])
    assert np.allclose(np.exp(parity), [[0.6 / 0.3]])


@pytest.mark.parametrize("ranks", [3, 4])
def test_belief_propagation_on_shared_ranks(ranks):
    """Each bit is stored three times, so one wrong cell is outvoted."""
    data, rng = SharedRanks(ranks, 4), np.random.default_rng(0)
    bits = np.arange(size := 2 * data.n)
    columns = np.concatenate([bits, bits, bits + size, bits + 2 * size])
    checks = with_ones(np.tile(np.arange(2 * size), 2), columns, 2 * size, 3 * size)
    mapping = OnSharedRanks(data, 3 * size)
    code = MappedLdpc(Encoder(checks, np.ones(3 * size, bool)), mapping)
    words = mapping.words_of(np.tile(mapping.bits_of(data.random_words(20, rng)), 3))
    readings = words.copy()
    readings[:, 0] += np.where(words[:, 0], -1, 1)
    found, decoded = code.decode(readings, Rule())
    assert decoded.all()
    assert np.array_equal(found, words)
    assert code.unsatisfied_checks(readings).tolist() == [2] * 20


def test_a_corrected_word_whose_ranks_are_not_equally_shared_is_refused():
    binary = BCH.holding(8, 1)
    code = MappedBch(binary, OnSharedRanks(SharedRanks(2, 4), binary.length))
    words = code.with_parity(np.array([[0, 1] * 4, [0] * 8]))
    assert code.decode(words)[1].tolist() == [True, False]
