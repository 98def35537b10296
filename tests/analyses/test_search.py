"""The search for short codes, and the codes that it has found."""

import itertools
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from rapidfuzz.distance import LCSseq
from rapidfuzz.process import cdist

import flashsim
from flashsim.analyses.search.search import CodeSearch
from flashsim.codes.ulam.searched import stored_codes, stored_words

AT_LEAST = {3: {6: 24, 7: 74, 8: 384, 9: 1944}, 4: {7: 12, 8: 52, 9: 216}, 5: {8: 10, 9: 36}}


@pytest.mark.parametrize(("n", "distance"), stored_codes())
def test_each_stored_code_has_its_distance_by_another_library(n, distance):
    words = stored_words(n, distance)
    assert (np.sort(words, axis=1) == np.arange(n)).all()
    assert len(words) == stored_codes()[n, distance]["size"] >= AT_LEAST.get(distance, {}).get(n, 2)
    texts = [bytes(word) for word in (words + 65).tolist()]
    for start in range(0, len(texts), 2000):
        common = cdist(texts[start : start + 2000], texts[start:], scorer=LCSseq.similarity)
        assert n - np.triu(common, 1).max() >= distance


def test_there_is_a_code_wherever_one_can_exist():
    for n, t in itertools.product(range(4, 11), (1, 2)):
        if 2 * t + 1 < n:
            assert flashsim.make_code("searched", n=n, t=t).size >= 2
        else:
            with pytest.raises(flashsim.InputError, match="exist for n from 6 to 10"):
                flashsim.make_code("searched", n=n, t=t)


@pytest.mark.parametrize("metric", ["ulam", "kendall", "hamming", "chebyshev", "cayley"])
def test_a_found_code_has_its_distance_in_each_metric(metric):
    search = CodeSearch(6, 3, metric)
    list(itertools.islice(search.steps(), 12))
    words = search.best.words()
    first, second = np.triu_indices(len(words), 1)
    assert len(words) == search.best.size >= 20
    assert flashsim.distance(words[first], words[second], metric).min() >= 3


def test_steps_repeat_and_check_confirms_the_codebook(cli):
    for name in ("a.txt", "b.txt"):
        assert cli("search", "--n", 7, "--distance", 3, "--steps", 8, "--out", name)[0] == 0
    assert Path("a.txt").read_text() == Path("b.txt").read_text()
    code = flashsim.make_code("codebook", file="a.txt")
    assert (code.t, cli("check", "a.txt")[0]) == (1, 0)
    assert code.size >= 60


@pytest.mark.parametrize(
    ("n", "distance", "message"), [(12, 3, "in memory"), (5, 5, "no two rankings")]
)
def test_refusals(cli, n, distance, message):
    status, _, said = cli("search", "--n", n, "--distance", distance, "--out", "a.txt")
    assert status == 2
    assert message in said


def test_ctrl_c_keeps_the_best_code(tmp_path):
    search = subprocess.Popen(
        [sys.executable, "-m", "flashsim", "search", "--n=7", "--distance=3", "--out=a.txt"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    shown = int(next(line for line in search.stderr if "words" in line).split()[-2])
    search.send_signal(signal.SIGINT)
    assert search.wait(30) == 130
    assert flashsim.make_code("codebook", file=tmp_path / "a.txt").size >= shown


def test_soft_finds_the_likeliest_word():
    code, rng = flashsim.make_code("searched", n=8, t=1), np.random.default_rng(0)
    channel = flashsim.make_channel(program={"sigma": 0.3})
    got, words = channel.transmit(code, code.sample(500, rng), seed=1), stored_words(8, 3)
    soft = flashsim.make_decoder("soft", code, law=(law := channel.cell_law(code)))
    logs = law.log_likelihoods(got.voltages)[:, words, np.arange(8)[::-1]].sum(axis=2)
    assert np.array_equal(soft.decode(got.readings, got.voltages)[0], words[logs.argmax(axis=1)])


def test_it_serves_inside_concatenated():
    inner = {"type": "searched", "n": 8, "t": 1}
    code = flashsim.make_code("concatenated", inner=inner, bytes=64, t=2)
    blocks = code.encode_bytes(b"flash").reshape(-1, 8)
    blocks = np.roll(blocks, 1, axis=1)  # A translocation in every block,
    blocks[:2] = blocks[:2, ::-1]  # and two blocks beyond repair.
    assert code.decode_bytes(blocks.ravel()).rstrip(b"\0") == b"flash"
