"""The soft decoder against brute force, closed forms and the other decoders."""

import itertools
import json
import math

import numpy as np
import pytest
from helpers import (
    SIGMAS,
    SINGLE,
    YEAR,
    all_rankings,
    assert_rate,
    assert_share,
    counts,
    simulation,
    transmit,
)
from scipy import stats

import flashsim
from flashsim.channels.law.orders import order_probabilities
from flashsim.codes.base import all_codewords
from flashsim.decoders import DECODERS
from flashsim.decoders.soft import searches

pytestmark = pytest.mark.usefixtures("no_figures")

BUSY = YEAR | {"reads": 1e4, "writes": 1}
NOISY = {"program": {"sigma": 0.5}, "breakdown": {"rate": 0.03}}
ORDER = {"type": "soft", "reading": "order"}


@pytest.mark.parametrize(
    "entry",
    [
        {"type": "uncoded", "n": 5},
        {"type": "even", "n": 6},
        {"type": "single-right-translocation", "n": 9},
        {"type": "single-translocation", "n": 11},
        {"type": "chebyshev", "n": 9, "t": 1},
        {"type": "interleaved", "n": 25, "t": 2, "component": "cyclic"},
        {"type": "recursive", "n": 13, "t": 2},
        {"type": "kendall-bch", "n": 7, "t": 1},
        {"type": "mlc", "n": 6, "t": 1},
    ],
    ids=lambda entry: entry["type"],
)
def test_it_is_brute_force_with_and_without_a_margin(entry):
    subject, (_, read) = simulation(NOISY, YEAR, entry), transmit(NOISY, YEAR, 300, entry)
    codewords, law = all_codewords(subject.code), subject.link.laws[0]
    levels = subject.modulation.cell_levels(codewords)
    scores = law.log_likelihoods(read.voltages)[:, np.arange(entry["n"]), levels].sum(axis=2)
    second, best = np.sort(scores, axis=1)[:, -2:].T
    index = {tuple(word): row for row, word in enumerate(codewords.tolist())}
    for margin in (0, 0.7):
        decoder = DECODERS["soft"](subject.code, margin=margin)
        decoder.law = law
        words, decoded = decoder.decode(read.readings, read.voltages)
        found = scores[np.arange(300), [index[tuple(word)] for word in words.tolist()]]
        assert found == pytest.approx(best)
        assert np.array_equal(decoded, best - second >= margin)
    assert 0 < decoded.sum() < 300


@pytest.mark.parametrize("even", [False, True])
def test_long_classes_nearly_always_get_the_best_order(even):
    rng, levels = np.random.default_rng(0), np.arange(11.0)
    scores = -((levels[:, None] - levels - rng.normal(0, 0.5, (400, 1, 11))) ** 2)
    exact, _ = searches.best_permutations(scores, even, 0.0)
    near, _ = searches.near_best_permutations(scores, even)
    assert (exact == near).all(axis=1).mean() > 0.98


def test_blocks_find_a_wordline_that_is_rare_enough_to_decide_1e_15():
    """Alone, a block can take an offset of three levels for none, as its classes repeat."""
    inner = {"type": "single-translocation", "n": 30, "decoder": "soft"}
    code = {"type": "concatenated", "inner": inner, "blocks": 20, "t": 1}
    channel = {"preset": "planar-mlc", "pe_cycles": 3000}
    law = simulation(channel | {"variation": {"offset": 0.03}}, BUSY, code).link.laws[0]
    volts = transmit(channel, BUSY, 50, code)[1].voltages.reshape(-1, 30)
    allowed = np.add.outer(np.arange(30), np.arange(30)) % 3 == 2
    for deviations in (-8, 0, 8):
        _, corrected = law.on_own_wordline(volts + 0.03 * deviations, allowed)
        assert np.abs(corrected - volts).max() < 0.015


def test_the_laws_of_order_against_the_plain_simulation():
    channel = {"program": {"sigma": 0.4}, "breakdown": {"rate": 0.02}}
    for sensing in ({}, {"retries": 2, "retry_step": 0.2}):
        given = channel | {"sensing": sensing}, YEAR
        law = simulation(*given, {"type": "uncoded", "n": 4}).link.laws[0]
        stored, read = transmit(*given, 40_000, {"type": "uncoded", "n": 4})
        levels = 3 - np.take_along_axis(np.argsort(stored), read.readings, axis=1)
        for position, level in itertools.product(range(4), repeat=2):
            chance = math.exp(law.order_table[position, level])
            assert_share((levels[:, position] == level).sum(), 40_000, chance)
        chances = order_probabilities(law.order_masses().T[::-1].copy(), all_rankings(4), 1.0)
        assert chances.sum() == pytest.approx(1)
        for order, chance in zip(all_rankings(4)[-6:], chances[-6:], strict=True):
            assert_share((levels == order).all(axis=1).sum(), 40_000, chance)


def test_assumed_conditions_move_the_threshold(run, tmp_path):
    code = {"type": "mlc", "n": 1, "levels": 2, "decoder": "soft"}
    channel = {"leakage": {"rate": 0.02}, "sensing": {"sigma": 0.4}}
    sweep = {"codes.decoder.assumes.workload.retention": [0, "1 year"]}
    lower, upper = (stats.norm(1.4 + q * (1 - 0.02 * math.log1p(8760)), 0.4) for q in (0.6, 3.15))
    young, right = rows = run(code, channel, YEAR, sweep=sweep, words=60_000)
    assert_rate(young, (lower.sf(3.275) + upper.cdf(3.275)) / 2)
    assert_rate(right, lower.sf((lower.mean() + upper.mean()) / 2))
    told = code | {"decoder": {"type": "soft", "assumes": {"workload.retention": "0 h"}}}
    (row,) = run(told, channel, YEAR, words=60_000)
    assert (counts([row]), row["code"]) == (
        counts([young]),
        "mlc levels=2 (soft assumes=workload.retention=0 h)",
    )
    assert counts(
        flashsim.run(tmp_path / "run0/config.yaml", tmp_path / "again", 1).rows
    ) == counts(rows)


def test_a_plugin_gets_the_law_and_an_inner_code_its_decoder(run):
    class Likeliest(flashsim.Decoder):
        def decode(self, readings, voltages):
            return self.law.log_likelihoods(voltages).argmax(axis=2), np.ones(len(readings), bool)

    channel = {"levels": [1, 3], "program": {"sigmas": [0.6, 0.2]}}
    rows = run(
        [
            {"type": "mlc", "n": 4, "levels": 2, "decoder": d}
            for d in ("soft", Likeliest, "bounded")
        ],
        channel,
    )
    assert rows[0]["failures"] == rows[1]["failures"] < rows[2]["failures"] / 2
    inner = {"type": "single-translocation", "n": 12, "decoder": {"type": "soft", "margin": 2}}
    sector = {"type": "concatenated", "inner": inner, "blocks": 8, "t": 1}
    noisy, blocks, sectors = {"program": {"sigma": 0.33}}, 60_000, 12_000
    (block,), (whole,) = run(inner, noisy, words=blocks), run(sector, noisy, words=sectors, seed=1)
    outcomes = [(0, 0), (1, 0), (2, 0), (0, 1)]  # The erased and wrong blocks that t = 1 mends.

    def fails(shares):
        return 1 - sum(stats.multinomial.pmf([e, w, 8 - e - w], 8, shares) for e, w in outcomes)

    erased, wrong = block["detected"] / blocks, block["undetected"] / blocks
    shares = [erased, wrong, 1 - erased - wrong]
    resampled = np.random.default_rng(0).multinomial(blocks, shares, 200) / blocks
    expected, own_error = fails(shares), np.std(list(map(fails, resampled)))
    tolerance = SIGMAS * math.sqrt(own_error**2 + expected * (1 - expected) / sectors)
    assert abs(whole["failure_rate"] - expected) < tolerance < expected / 10


@pytest.mark.parametrize(
    ("entry", "channel", "message"),
    [
        (SINGLE | {"decoder": "soft"}, {"type": "translocation", "count": 1}, "needs voltages"),
        ({"type": "successor", "n": 60, "t": 1, "decoder": "soft"}, {}, "limit is 100,000"),
        ({"type": "mlc", "n": 4, "decoder": ORDER}, {}, "decoder.reading: .*rankings"),
        (
            SINGLE | {"decoder": {"type": "soft", "assumes": {"seed": 1}}},
            {},
            "decoder.assumes.seed",
        ),
        (
            SINGLE | {"decoder": {"type": "soft", "assumes": {"workload.read": 1}}},
            {},
            "assumes.workload.read: .*'reads'",
        ),
        (SINGLE | {"decoder": {"type": "bounded", "assumes": {}}}, {}, "assumes: unknown key"),
    ],
)
def test_what_it_cannot_serve_is_refused(run, entry, channel, message):
    with pytest.raises(flashsim.InputError, match=message):
        run(entry, channel)


@pytest.mark.parametrize("preset", ["planar-mlc", "other.yaml"])
@pytest.mark.parametrize("swept", [False, True])
def test_an_assumed_preset_survives_in_the_written_file(tmp_path, preset, swept):
    (tmp_path / "other.yaml").write_text("assumed: {window: [2.2, 4.7], program.sigma: 0.05}")
    decoder = {"type": "soft"} | ({} if swept else {"assumes": {"channel.preset": preset}})
    experiment = {
        "codes": [{"type": "mlc", "n": 2, "levels": 8, "decoder": decoder}],
        "channel": {"preset": "tlc-3d"},
        "sweep": {"codes.decoder.assumes.channel.preset": ["tlc-3d", preset]} if swept else {},
        "stop": {"words": 500},
    }
    (tmp_path / "a.yaml").write_text(json.dumps(experiment))
    first = flashsim.run(tmp_path / "a.yaml", tmp_path / "out", 1).rows
    again = flashsim.run(tmp_path / "out/config.yaml", tmp_path / "again", 1).rows
    assert first[-1]["failures"] > 100
    assert counts(again) == counts(first)


@pytest.mark.parametrize(
    "channel",
    [
        {"program": {"mode": "relative", "margin": 0.05, "step": 0.05}, "sensing": {"sigma": 0.02}},
        {"preset": "planar-mlc", "variation": {"offset": 0.1}, "sensing": {"resolution": 0.01}},
        {
            "preset": "planar-mlc",
            "pe_cycles": 300,
            "variation": {"offset": 0.1, "leakage": 0.3},
            "sensing": {"retries": 5, "retry_step": 0.02},
        },
    ],
)
def test_it_is_no_worse_than_bounded_where_cells_depend_on_each_other(run, channel):
    bounded, soft = run([SINGLE, SINGLE | {"decoder": "soft"}], channel, YEAR, words=5000)
    assert soft["failures"] <= bounded["failures"] > 10


def test_from_the_order_it_matches_a_separate_decoder_of_right_translocations(run):
    """That one, which also sees only the order, fails 0.054 of the words."""
    code = {"type": "single-right-translocation", "n": 16, "decoder": ORDER}
    (row,) = run(code, {"preset": "planar-mlc", "pe_cycles": 6000}, BUSY, words=8000)
    assert row["ci_low"] < 0.056
