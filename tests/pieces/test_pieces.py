"""Codes, channels, laws and decoders as objects that take arrays."""

import pickle
import tracemalloc

import numpy as np
import pytest
from helpers import ROOT, SINGLE, YEAR, assert_share, simulation
from scipy import stats

import flashsim
from flashsim import InputError, make_channel, make_code, make_decoder

WORN = {"preset": "planar-mlc", "pe_cycles": 6000}
BAKE = {"type": f"{ROOT}/examples/plugins/my_mechanism.py:Bake"}
INNER = {"type": "single-translocation", "n": 9, "decoder": "soft"}
CODE = make_code("single-translocation", n=12)
WORDS = CODE.encode_batch([0, 5, 77])


@pytest.mark.parametrize(
    ("entry", "decoder", "keys", "workload"),
    [
        (SINGLE, "best-effort", WORN, YEAR),
        (SINGLE, "bounded", WORN | {"mechanisms": [BAKE]}, YEAR),
        (SINGLE, "soft", WORN | {"breakdown": "off", "variation": {"offset": 0.05}}, YEAR),
        (SINGLE, "bounded", {"type": "translocation", "probability": 0.05}, None),
        ({"type": "mlc", "n": 300, "levels": 8, "t": 2}, "bounded", {"preset": "tlc-3d"}, YEAR),
        (
            {"type": "ldpc", "bytes": 64, "rate": 0.75},
            "min-sum",
            {"program": {"sigma": 0.28}},
            None,
        ),
        (
            {"type": "concatenated", "inner": INNER, "blocks": 10, "t": 1},
            "bounded",
            {"program": {"sigma": 0.4}},
            None,
        ),
    ],
)
def test_the_pieces_give_the_counts_of_a_run(entry, decoder, keys, workload):
    given = {"codes": [entry | {"decoder": decoder}], "channel": keys, "workload": workload}
    subject = simulation(keys, workload, entry, seed=3)
    sizes = subject.setup.batch_words, 100
    (row,) = flashsim.run(
        given | {"seed": 3, "stop": {"words": sum(sizes)}}, workers=1, save=False
    ).rows

    words = np.vstack([subject.sample(subject.noise(*batch)) for batch in enumerate(sizes)])
    code, channel = make_code(**entry), make_channel(**keys)
    got = channel.transmit(code, words, workload, seed=3)
    law = None if got.voltages is None else channel.cell_law(code, workload)
    found, ok = make_decoder(decoder, code, law=law).decode(got.readings, got.voltages)
    assert ((~ok).sum(), (ok & (found != words).any(axis=1)).sum()) == (
        row["detected"],
        row["undetected"],
    )
    assert row["failures"] > 0


def test_under_scrubs_it_gives_the_last_read():
    channel = make_channel(leakage={"rate": 0.01, "rate_wear": 0})
    got = channel.transmit(CODE, WORDS, {"retention": "25 h", "scrub": "12 h"})
    assert got.voltages.max() == pytest.approx(1.4 + 3.15 * (1 - 0.01 * np.log(2)))


def test_a_code_can_be_sent_to_another_process():
    assert np.array_equal(pickle.loads(pickle.dumps(CODE)).decode_batch(WORDS)[0], WORDS)


def test_only_a_seed_repeats_the_noise():
    channel = make_channel(program={"sigma": 0.1})
    first, again, *fresh = (
        channel.transmit(CODE, WORDS, seed=s).voltages for s in (1, 1, None, None)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(*fresh)


def test_the_law_against_a_closed_form_and_against_its_own_channel():
    code, volts = make_code("mlc", n=50, levels=2), np.linspace(1.6, 2.3, 8)
    law = make_channel(program={"sigma": 0.06}).cell_law(code)
    assert law.pdf(volts)[0] == pytest.approx(stats.norm.pdf(volts, 2, 0.06), rel=0.01, abs=0)
    assert law.cdf(volts)[0] == pytest.approx(stats.norm.cdf(volts, 2, 0.06), rel=0.01, abs=0)
    assert (law.pdf(9.0).tolist(), law.cdf([-9, 9]).round(9).tolist()) == ([0, 0], [[0, 1], [0, 1]])
    channel, words = make_channel(**WORN), np.ones((4000, 50), int)
    sensed = channel.transmit(code, words, YEAR, seed=0).voltages
    for volts in (2.0, 4.1, 4.25):
        assert_share(
            (sensed < volts).sum(), sensed.size, channel.cell_law(code, YEAR).cdf(volts)[1]
        )


@pytest.mark.parametrize(
    "entry",
    [
        {"type": "single-translocation", "n": 12},
        {"type": "uncoded", "n": 30},
        {"type": "mlc", "bytes": 64, "t": 3},
        {"type": "multipermutation", "ranks": 3, "cells_per_rank": 4, "t": 1},
        {"type": "concatenated", "inner": {"type": "uncoded", "n": 4}, "blocks": 9, "t": 1},
        {"type": "random", "n": 6, "size": 9},
    ],
    ids=lambda entry: entry["type"],
)
def test_a_batch_is_encoded_like_its_messages(entry):
    code = make_code(**entry)
    messages = [0, 1, code.size // 3, code.size - 1]
    assert code.encode_batch(messages).tolist() == [list(code.encode(m)) for m in messages]
    assert code.encode_batch(np.arange(2)).tolist() == code.encode_batch(messages[:2]).tolist()
    empty = make_channel().transmit(code, code.encode_batch([]))
    assert make_decoder("bounded", code).decode(*empty)[0].shape == (0, code.n)


class Reversal(flashsim.Code):
    n, size = 4, 2

    def encode(self, message):
        return [3, 2, 1, 0] if message else [0, 1, 2, 3]

    def decode(self, reading):
        return int(reading[0] > reading[-1])


class Fixed(flashsim.Decoder):
    def __init__(self, code, message: int = 0):
        super().__init__(code)
        self.word = code.encode(message) if message < 2 else [0, 0, 0, 0]

    def decode(self, readings, voltages):
        return np.tile(self.word, (len(readings), 1)), self.rng.random(len(readings)) < 2


def test_plug_ins_are_pieces_too_and_their_answers_are_checked():
    code, channel = Reversal(), make_channel(program={"sigma": 0.3})
    words = code.encode_batch([0, 1, 1])
    got = channel.transmit(code, words, seed=0)
    soft = make_decoder("soft", code, channel.cell_law(code))
    assert np.array_equal(soft.decode(*got)[0], words)
    assert make_decoder(Fixed, code, message=1).word == [3, 2, 1, 0]
    with pytest.raises(flashsim.PluginError, match=r"Fixed\.decode returned \[0, 0, 0, 0\]"):
        make_decoder(Fixed, code, message=2).decode(*got)


def soft(*arguments):
    return make_decoder("soft", CODE, make_channel(program={"sigma": 0.1}).cell_law(CODE)).decode(
        *arguments
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: make_channel(prest="planar-mlc"), "channel.prest: .*'preset'"),
        (lambda: make_channel().transmit(CODE, WORDS, {"retention": 5}), "workload.retention"),
        (lambda: make_channel().transmit(CODE, WORDS[0]), r"\(words, 12\), got \(12,\); for one"),
        (lambda: make_channel().transmit(CODE, WORDS + 1), "words: row 0.*count from 0"),
        (lambda: make_channel().transmit(CODE, WORDS * 1.0), "whole numbers, got float64"),
        (lambda: make_channel().transmit(CODE, [[0, 1], [2]]), "not all of one length"),
        (lambda: make_channel().transmit(WORDS, CODE), "code: expected one from"),
        (lambda: make_channel().transmit(CODE, WORDS, seed=-1), "seed"),
        (lambda: make_channel(type="translocation", count=1).cell_law(CODE), "no voltages"),
        (lambda: make_channel().cell_law(CODE).pdf("high"), "voltages: expected numbers"),
        (lambda: make_decoder("soft", CODE), "needs the cell law"),
        (lambda: make_decoder("sofft", CODE), "did you mean 'soft'"),
        (lambda: make_decoder("min-sum", CODE), "does not fit this code"),
        (lambda: make_decoder("soft", CODE, make_channel().cell_law(Reversal())), "4 levels"),
        (lambda: soft(WORDS), "voltages: soft .* needs them"),
        (lambda: soft(WORDS, WORDS[:2]), r"shape of the readings, \(3, 12\)"),
        (lambda: soft(WORDS, WORDS * np.nan), r"not finite, at \[0, 0\]"),
        (lambda: CODE.decode_batch(WORDS * 99), "readings: row 0"),
        (lambda: CODE.decode(None), "reading: expected whole numbers"),
        (lambda: CODE.encode_batch([0, 1728]), "1728 is not from 0 to below 1728"),
        (lambda: CODE.encode_batch([0.5]), "whole numbers"),
        (lambda: CODE.encode_batch(WORDS), "flat"),
        (lambda: CODE.sample(3, 7), "default_rng"),
        (lambda: flashsim.distance([[0, 1], [1]], [0, 1]), "not all of one length"),
        (lambda: flashsim.translocate([[0, 1], [1]], 0, 1), "not all of one length"),
        (lambda: flashsim.permutations.project([0, 1], [0.5]), "cells: expected whole"),
        (lambda: flashsim.run({"codes": [SINGLE]}, "out", save=False), "uses none"),
    ],
)
def test_bad_input_gets_one_clear_message(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_preset_outside_its_range_warns_here_too():
    with pytest.warns(flashsim.FlashsimWarning, match="The fit does not cover"):
        make_channel(preset="tlc-3d").transmit(CODE, WORDS)


def test_each_piece_says_what_it_is():
    channel = make_channel(preset="planar-mlc")
    pieces = CODE, channel, channel.transmit(CODE, WORDS), make_decoder("nearest", CODE)
    assert list(map(repr, pieces)) == [
        "<SingleTranslocation: 12 cells, 10.8 bits, t = 1>",
        "make_channel(preset='planar-mlc')",
        "<Transmission: readings and voltages of 3 words of 12 cells>",
        "<Decoder nearest for <SingleTranslocation: 12 cells, 10.8 bits, t = 1>>",
    ]
    assert repr(channel.cell_law(CODE)) == "<CellLaw: 12 levels, from 2.025 to 4.575 V>"


def test_beyond_its_result_a_transmission_holds_one_page():
    channel, words = make_channel(**WORN), CODE.sample(400_000, np.random.default_rng(0))
    channel.transmit(CODE, WORDS, YEAR)
    tracemalloc.start()
    channel.transmit(CODE, words, YEAR)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.3 * words.nbytes


def test_a_run_in_memory_touches_no_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    experiment = {"codes": [SINGLE], "channel": WORN, "stop": {"words": 500}}
    results = flashsim.run(experiment, workers=1, save=False)
    assert (results.folder, list(tmp_path.iterdir())) == (None, [])
    assert repr(results) == "<Results: 1 rows in memory>"
    assert results.rows[0]["failures"] == flashsim.run(experiment, workers=1).rows[0]["failures"]
