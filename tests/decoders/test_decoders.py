import numpy as np
import pytest
from helpers import SINGLE, WORKED_EXAMPLE, transmit

import flashsim
from flashsim import distance, make_code
from flashsim.codes.base import all_codewords
from flashsim.decoders import DECODERS

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("single-translocation", {"n": 10}),
        ("kendall-bch", {"n": 7, "t": 1}),
        ("chebyshev", {"n": 8, "t": 1}),
    ],
)
def test_nearest_is_brute_force_and_gives_up_on_ties(name, parameters):
    code = make_code(name, **parameters)
    codewords = all_codewords(code)
    readings = code.modulation.random_words(400, np.random.default_rng(0))
    distances = np.array([distance(reading, codewords, code.metric) for reading in readings])
    words, decoded = DECODERS["nearest"](code).decode(readings, None)
    assert np.array_equal(
        decoded, (distances == distances.min(axis=1, keepdims=True)).sum(axis=1) == 1
    )
    assert np.array_equal(words[decoded], codewords[distances.argmin(axis=1)][decoded])
    assert 0 < decoded.sum() < len(decoded)


def test_nearest_counts_bit_errors_for_mlc():
    code = make_code("mlc", n=6, t=2)
    codewords, readings = (
        all_codewords(code),
        code.modulation.random_words(300, np.random.default_rng(0)),
    )
    gray = np.array([0, 1, 3, 2])
    distances = np.bitwise_count(gray[readings][:, None] ^ gray[codewords]).sum(axis=2)
    words, decoded = DECODERS["nearest"](code).decode(readings, None)
    assert np.array_equal(
        decoded, (distances == distances.min(axis=1, keepdims=True)).sum(axis=1) == 1
    )
    assert np.array_equal(words[decoded], codewords[distances.argmin(axis=1)][decoded])


@pytest.mark.parametrize(
    "entry",
    [
        SINGLE,
        {"type": "single-right-translocation", "n": 23},
        {"type": "interleaved", "n": 31, "t": 2},
        {"type": "recursive", "n": 24, "t": 2},
    ],
)
def test_best_effort_corrects_all_that_bounded_does_and_more(entry):
    channel = {"preset": "planar-mlc", "pe_cycles": 2500, "breakdown": {"rate": 2e-3}}
    stored, readout = transmit(channel, {"retention": "1 year"}, 3000, entry)
    code, right = make_code(**entry), {}
    for name in ("bounded", "best-effort"):
        words, decoded = DECODERS[name](code).decode(readout.readings, readout.voltages)
        right[name] = decoded & (words == stored).all(axis=1)
        assert np.array_equal(code.decode_batch(words[decoded])[0], words[decoded])
    assert right["best-effort"][right["bounded"]].all()
    assert (~right["best-effort"]).sum() < 0.8 * (~right["bounded"]).sum()


def test_best_effort_on_the_worn_example(run):
    codes = [SINGLE, SINGLE | {"decoder": "best-effort"}]
    bounded, best = run(
        codes, WORKED_EXAMPLE | {"pe_cycles": 3000}, {"retention": "1 year"}, words=60_000
    )
    assert bounded["failure_rate"] == pytest.approx(0.51, abs=0.015)
    assert best["ci_high"] <= 0.002


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (SINGLE | {"decoder": "nearest"}, "limit is 100,000.*These do: bounded, best-effort"),
        ({"type": "levenshtein", "n": 6, "decoder": "best-effort"}, "These do: bounded, nearest"),
    ],
)
def test_a_decoder_that_does_not_fit_is_refused(run, entry, message):
    with pytest.raises(flashsim.InputError, match=message):
        run(entry, {})


def test_best_effort_mostly_corrects_a_drop_beside_a_swap():
    code = make_code(**SINGLE)
    swaps = [flashsim.translocate(range(24), i, i + 1) for i in range(23)]
    patterns = np.array([flashsim.translocate(swap, i, 23) for swap in swaps for i in range(23)])
    stored = code.sample(len(patterns), np.random.default_rng(0))
    words, decoded = DECODERS["best-effort"](code).decode(
        np.take_along_axis(stored, patterns, axis=1), None
    )
    assert (decoded & (words == stored).all(axis=1)).mean() > 0.85
