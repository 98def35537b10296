"""LDPC over shared ranks."""

import math

import numpy as np
import pytest
from helpers import SIGMAS

import flashsim

RANKS = {"type": "multipermutation", "ranks": 4, "bytes": 64, "rate": 0.7}


@pytest.mark.parametrize("ranks", [2, 3, 8])
@pytest.mark.parametrize("source", ["built", "weight", "matrix"])
def test_a_word_shares_its_ranks_and_satisfies_the_checks(ranks, source):
    given = {"bytes": 20, "rate": 0.6} | ({"weight": 3} if source == "weight" else {})
    if source == "matrix":
        given = {"matrix": flashsim.make_code("ldpc", bytes=20, rate=0.6).parity_checks}
    code = flashsim.make_code("multipermutation", ranks=ranks, **given)
    words = code.sample(20, np.random.default_rng(0))
    data = np.sort(words[:, : code.n - code.parity_cells])
    assert (data == np.arange(ranks).repeat(data.shape[1] // ranks)).all()
    assert not code.unsatisfied_checks(words).any()
    assert code.parity_checks.shape[1] == code.protected_bits
    word = code.encode_bytes(b"flash")
    swapped = [np.flatnonzero(word == rank)[0] for rank in (0, 1)]
    word[swapped] = 1, 0
    assert code.unsatisfied_checks(word[None]) > 0
    assert code.decode_bytes(word).rstrip(b"\0") == b"flash"


def test_medians_follow_an_offset_and_soft_reads_help(run):
    def rates(channel, *readers):
        rows = run([RANKS | {"reader": reader} for reader in readers], channel, words=3000)
        return [row["failures"] for row in rows]

    soft, noise = {"soft_reads": 2, "soft_step": 0.12}, {"program": {"sigma": 0.235}}
    still, retried, softly = rates(noise, "medians", "retry", {"type": "retry"} | soft)
    (at_once,) = rates(noise, {"type": "soft", "step": 0.12})
    drifting = noise | {"variation": {"offset": 0.3}}
    hard, finer, fixed = rates(drifting, "medians", {"type": "medians"} | soft, "retry")
    for alike in (hard, retried):
        assert abs(alike - still) < SIGMAS * math.sqrt(alike + still)
    assert 4 * max(finer, softly, at_once) < still < fixed / 4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"t": 3}, "t: gives BCH, and `rate` or `matrix` LDPC"),
        ({"rate": None, "weight": 4}, "weight: is for LDPC"),
        ({"matrix": [[1, 1, 0], [0, 1, 1]]}, "bytes: follows from `matrix`"),
        ({"matrix": [[1, 1, 0], [0, 1, 1]], "bytes": None, "rate": None}, "too few to give each"),
        ({"rate": None, "t": 3, "decoder": "min-sum"}, "multipermutation with a `rate`"),
        ({"rate": None, "reader": {"type": "medians", "soft_reads": 2}}, "only LDPC can decode"),
    ],
)
def test_refusals(run, changes, message):
    entry = {key: value for key, value in (RANKS | changes).items() if value is not None}
    with pytest.raises(flashsim.InputError, match=message):
        run(entry, {})
