"""Rewriting, against Markov chains and beside the other features."""

import math

import numpy as np
import pytest
from helpers import ROOT, SIGMAS, YEAR, assert_rate, assert_share, counts
from scipy import stats

import flashsim
from validation.exact import rewriting
from validation.exact.cells import Device
from validation.exact.rewriting import Rules

FULL = {"rewrites": "until-full"}
WOM, PREFIX = {"type": "wom", "levels": 8}, {"type": "prefix", "n": 4}
SEESAW = {"type": f"{ROOT}/examples/plugins/my_rewriting_code.py:Seesaw"}
COLUMNS = ("writes_per_erase", "bits_per_erase", "charge_per_bit")


def steps(push="top", levels=8, **rest):
    """A push lands one level above its reference."""
    program = {"mode": "relative", "margin": 1, "push": push}
    return {"window": [0, levels - 1], "program": program, **rest}


def entry_of(code, channel, workload=FULL, words=20_000):
    experiment = {"codes": [code], "channel": channel, "workload": workload}
    results = flashsim.run(experiment | {"stop": {"words": words}}, workers=1, save=False)
    return results._layout.entries[0]


def assert_near(estimate, exact):
    found, low, high = estimate
    assert found - (found - low) * SIGMAS / 1.96 <= exact <= found + (high - found) * SIGMAS / 1.96


# The means for one word and for 4,096 cells, as a separate model found them.
@pytest.mark.parametrize(
    ("code", "push", "alone", "together"),
    [
        ({"type": "mlc", "n": 1, "levels": 8}, "top", 1.910285, 1),
        (WOM, "top", 15, 7),
        (WOM | {"bits": 2}, "top", 4.774729, 2),
        ({"type": "rivest-shamir", "levels": 8}, "top", 23.355673, 14.927488),
        ({"type": "uncoded", "n": 4}, "top", 2.488801, 2),
        ({"type": "uncoded", "n": 4}, "minimal", 2.990085, 2),
        (PREFIX, "top", 20 / 3, 5),
        ({"type": "push-up", "n": 4}, "minimal", 6.242209, 5),
        ({"type": "push-up", "n": 5}, "minimal", 4.426372, 4),
    ],
)
def test_the_columns_are_those_of_the_markov_chain(code, push, alone, together):
    n = flashsim.make_code(**code).n
    rules = Rules(**code | {"levels": 8, "n": n, "push": push})
    assert rewriting.mean_writes(rules) == pytest.approx(alone, abs=1e-6)
    assert rewriting.mean_writes(rules, 4096 // n) == pytest.approx(together, abs=1e-6)
    for words in (1, 5):
        entry = entry_of(code, steps(push, wordline_cells=words * n + n - 1))
        assert entry.counts.failures == 0
        for column, exact in rewriting.exact_columns(rules, words, 1).items():
            assert_near(entry.estimate(column), exact)


@pytest.mark.parametrize(
    ("code", "words"),
    [({"type": "rivest-shamir", "levels": 8}, 1), (WOM, 6), ({"type": "push-up", "n": 4}, 3)],
)
def test_the_last_write_leaks_and_breaks_and_fails_by_its_message(code, words):
    n = flashsim.make_code(**code).n
    channel = {
        "program": {"mode": "relative", "margin": 2.55 / 7, "push": "minimal"},
        "sensing": {"sigma": 0.08},
        "leakage": {"rate": 0.003},
        "breakdown": {"rate": 0.003, "wear": 0},
        "wordline_cells": words * n,
    }
    device = Device(8, sensing_sigma=0.08, leak_rate=0.003, breakdown_rate=0.003)
    rules = Rules(**code | {"levels": 8, "n": n, "push": "minimal"})
    entry = entry_of(code, channel, FULL | YEAR, 60_000)
    assert_near(entry.estimate("failure_rate"), rewriting.failure_rate(rules, words, device))


def test_a_wrong_word_with_the_right_message_has_not_failed(run):
    """Only the top cell counts, and the others are close together."""
    channel = {"window": [0, 3], "levels": [0, 0.001, 0.002, 3], "sensing": {"sigma": 0.1}}
    (row,) = run(PREFIX, channel, words=2000)
    assert (row["failures"], row["cell_error_rate"] > 0.4) == (0, True)


def test_rewrites_of_levels_are_erased_when_they_do_not_fit():
    """Half the messages raise the cell. At the top that takes an erasure, which leaves it at 0."""
    experiment = {"codes": [{"type": "wom", "levels": 2}], "workload": {"rewrites": 40}}
    report = flashsim.channel_report(experiment, words=4000)
    assert report.erasures_per_word == pytest.approx(10, abs=SIGMAS * math.sqrt(10 / 4000))
    together = flashsim.channel_report(experiment | {"channel": {"wordline_cells": 64}}, words=640)
    assert (together.erasures_per_word, together.cell_error_rate) == (40, 0)


def test_a_raised_cell_never_falls_and_the_others_stay():
    code, channel = flashsim.make_code(**WOM), flashsim.make_channel(program={"sigma": 0.4})
    first = channel.write(code, [0, 0] * 2000, seed=1)
    second = channel.write(code, [0, 1] * 2000, first, seed=1)
    moves = (second.voltages - first.voltages).reshape(-1, 2)
    assert not moves[:, 0].any()
    assert moves.min() == 0
    assert_share((moves[:, 1] == 0).sum(), 2000, stats.norm.sf(2.55 / 7 / 0.4 / 2**0.5))


@pytest.mark.parametrize("code", [WOM, PREFIX, {"type": "push-up", "n": 5}, SEESAW])
def test_writes_on_arrays_are_those_of_a_run(code):
    made, rng = flashsim.make_code(**code), np.random.default_rng(0)
    channel = flashsim.make_channel(**steps("minimal", wordline_cells=2 * made.n))
    cells, alive, writes = None, np.ones(4000, bool), np.zeros(4000)
    while alive.any():
        messages, before = rng.integers(made.size, size=4000), cells
        cells = channel.write(made, messages, cells)
        assert np.array_equal(cells.fits[::2], cells.fits[1::2])
        found = made.decode_batch(cells.words)[0] == made.encode_batch(messages)
        assert found[cells.fits].all()
        if before:
            assert (cells.voltages >= before.voltages).all()
            assert np.array_equal(cells.words[~cells.fits], before.words[~cells.fits])
        alive &= cells.fits
        writes += alive
    found = entry_of(code, steps("minimal", wordline_cells=2 * made.n)).estimate(COLUMNS[0])
    error = math.hypot(writes.std() / 2000**0.5, (found.high - found.low) / 4)
    assert abs(writes.mean() - found.rate) < SIGMAS * error


def test_noise_lowers_no_pushed_cell_and_a_first_write_can_be_too_high():
    code = flashsim.make_code(**PREFIX)
    channel = flashsim.make_channel(program={"mode": "relative", "margin": 0.1, "sigma": 0.2})
    first = channel.write(code, [0] * 500, seed=0)
    assert (channel.write(code, [1] * 500, first, seed=0).voltages >= first.voltages).all()
    high = flashsim.make_channel(program={"mode": "relative", "margin": 0.8, "step": 0.1})
    cells = high.write(code, [0] * 500, seed=0)
    assert np.array_equal(cells.fits, cells.voltages.max(axis=1) <= 4.55)
    assert 0 < cells.fits.mean() < 1


def test_a_report_gives_no_mean_for_levels_that_no_cell_holds():
    experiment = {"codes": [WOM], "channel": {"program": {"sigma": 0.2}}, "workload": FULL}
    with pytest.warns(flashsim.FlashsimWarning, match="keeps the highest of its landings"):
        means = flashsim.channel_report(experiment, words=100).voltages.means
    assert means[:7] == [None] * 7


def test_the_failures_rule_counts_wordlines(run):
    channel = {"sensing": {"sigma": 0.3}, "wordline_cells": 8192}
    (row,) = run(WOM, channel, FULL, stop={"failures": 20})
    assert row["words"] == 21 * 8192


def test_minimal_pushes_of_shared_ranks():
    code = flashsim.make_code("multipermutation", ranks=3, cells_per_rank=2)
    channel = flashsim.make_channel(**steps("minimal"))
    first = channel.write(code, [code.decode([2, 2, 1, 1, 0, 0])])
    second = channel.write(code, [code.decode([2, 1, 2, 1, 0, 0])], first)
    assert second.voltages[0] == pytest.approx([0, 2, 1, 2, 3, 3])


@pytest.mark.parametrize(
    ("inner", "blocks"), [(WOM | {"n": 4}, 9), ({"type": "prefix", "n": 5}, 4), (SEESAW, 20)]
)
def test_concatenated_blocks_rewrite_apart_and_are_corrected(run, inner, blocks):
    code = {"type": "concatenated", "inner": inner, "blocks": blocks, "t": 1}
    flashsim.check_code(flashsim.make_code(**code), trials=20)
    noisy = steps(sensing={"sigma": 0.17 if inner["type"] != "prefix" else 0.35})
    bare, outer = (
        run(own, noisy | {"wordline_cells": flashsim.make_code(**code).n}, FULL, words=words)[0]
        for own, words in ((inner, 4000 * blocks), (code, 4000))
    )
    # The outer code's symbols are not quite uniform.
    assert outer["writes_per_erase"] == pytest.approx(bare["writes_per_erase"], rel=0.06)
    assert_rate(outer, stats.binom.sf(1, blocks, bare["failure_rate"]))


def test_intervals_count_wordlines():
    """A third of these wordlines end with some cells a level higher, where they all fail."""
    code, channel = {"type": "rivest-shamir", "levels": 8}, {"leakage": {"rate": 0.007}}
    entry = entry_of(code, channel | {"wordline_cells": 3000}, FULL | YEAR, 20_000)
    rate, low, high = entry.estimate("failure_rate")
    assert (entry.counts.wordlines, entry.counts.caveat()) == (20, None)
    assert high - low > 10 * math.sqrt(rate / 20_000)
    clean = entry_of(code, {"wordline_cells": 3000}, FULL, 20_000)
    assert clean.estimate("failure_rate").high == pytest.approx(1 - 0.025 ** (1 / 20))


def test_a_budget_below_one_wordline_counts_part_of_a_whole_one(run):
    (row,) = run(WOM, {"wordline_cells": 131_072}, FULL, words=100)
    assert (row["words"], row["writes_per_erase"], row["ci_high"]) == (100, 7, 0.975)


@pytest.mark.usefixtures("no_figures")
def test_counts_repeat_on_workers_after_a_resume_and_from_the_written_file(tmp_path):
    experiment = {
        "codes": [SEESAW, {"type": "push-up", "n": 4, "label": "p"}],
        "channel": steps("minimal", wordline_cells=100, sensing={"sigma": 0.2}),
        "sweep": {"workload.rewrites": [3, "until-full"]},
    }

    def rows(folder, workers, words):
        found = flashsim.run(
            experiment | {"stop": {"words": words}}, tmp_path / folder, workers
        ).rows
        return [row | {"seconds": 0} for row in found]

    rows("resumed", 1, 9000)
    assert rows("resumed", 1, 20_000) == (whole := rows("whole", 2, 20_000))
    assert [row["writes_per_erase"] is None for row in whole] == [True, False] * 2
    assert [row | {"seconds": 0} for row in flashsim.load(tmp_path / "whole").rows] == whole
    again = flashsim.run(tmp_path / "whole/config.yaml", workers=1, save=False).rows
    assert counts(again) == counts(whole)


def test_a_scrub_writes_the_message_on_erased_cells(run):
    """Only the top level leaks enough to be misread, and a scrub comes before it does."""
    channel, code = {"leakage": {"rate": 0.007}}, WOM
    assert run(code, channel, FULL | YEAR, words=500)[0]["failure_rate"] == 1
    (row,) = run(code, channel, FULL | YEAR | {"scrub": "10 days"}, words=500)
    assert (row["failures"], row["writes_per_erase"] > 12) == (0, True)


def test_a_reader_stops_at_the_first_attempt_that_decodes(run):
    code = {"type": "concatenated", "inner": WOM | {"n": 4}, "blocks": 12, "t": 2}
    codes = [code, code | {"reader": {"type": "retry", "table": [0, -0.1]}}]
    plain, retried = run(codes, {"leakage": {"rate": 0.0085}}, FULL | YEAR, words=1000)
    assert (plain["detected"] > 300, retried["detected"]) == (True, 0)
    assert plain["writes_per_erase"] == retried["writes_per_erase"]


def test_a_plug_in_decoder_may_return_any_word_of_the_message(run):
    class AsRead(flashsim.Decoder):
        def decode(self, readings, voltages):
            return readings, np.ones(len(readings), bool)

    rows = run([WOM, WOM | {"decoder": AsRead}], {"sensing": {"sigma": 0.1}}, FULL, words=2000)
    assert 0 < rows[0]["failures"] == rows[1]["failures"] < 400


def test_a_code_that_never_fills_its_cells_meets_the_limit(run, monkeypatch):
    class Lazy(flashsim.RewritingCode):
        n, size, modulation = 1, 2, flashsim.Levels(n=1, levels=4)

        def encode(self, message):
            return [message]

        def rewrite(self, message, held):
            return held

        def decode(self, reading):
            return int(reading[0]) % 2

    monkeypatch.setattr("flashsim.channels.writing.rewriting.MAX_WRITES", 300)
    with pytest.raises(flashsim.InputError, match=r"after 300 writes \(the limit\)"):
        run({"type": Lazy}, {"wordline_cells": 2**20}, FULL)


@pytest.mark.parametrize(
    ("code", "changes", "message"),
    [
        (WOM, {"estimator": "rare"}, "does not support rewriting"),
        (PREFIX, {"channel": {}}, "needs `program.mode: relative`"),
        (WOM | {"decoder": "nearest"}, {}, "a rewriting code has many"),
        (WOM | {"decoder": "soft"}, {}, "a rewriting code has many"),
        ({"type": "uncoded", "n": 4, "decoder": "soft"}, {}, "soft needs the cell law, and under"),
        ({"type": "mlc", "n": 8, "page": "lsb"}, {}, "other pages share its cells"),
        (PREFIX, {"channel": steps(wordline_cells=3)}, "at least one word, of 4 cells"),
        (WOM, {"channel": {"wordline_cells": 2**20 + 1}}, "at most 1,048,576"),
        (WOM, {"workload": {"rewrites": "until-fill"}}, "a whole number or until-full"),
        (PREFIX, {"channel": {"type": "translocation", "count": 1}}, "has no effect"),
        ({"type": "wom", "levels": 3, "bits": 2}, {}, "2 bits need 4 levels"),
    ],
)
def test_what_cannot_be_combined_is_refused(code, changes, message):
    experiment = {"codes": [code], "channel": steps(), "workload": FULL} | changes
    with pytest.raises(flashsim.InputError, match=message):
        flashsim.run(experiment, workers=1, save=False)


def test_pieces_and_analyses_refuse_what_they_cannot_do(tmp_path):
    code, channel = flashsim.make_code(**PREFIX), flashsim.make_channel(**steps())
    cells = channel.write(code, [0, 1])
    for call, message in (
        (lambda: channel.transmit(code, cells.words, FULL), "use channel.write"),
        (lambda: channel.cell_law(code, {"rewrites": 2}), "there is no cell law"),
        (lambda: channel.write(code, [0], cells), "it holds 2 words"),
        (lambda: channel.write(code, [0, 1], cells.words), "an earlier result"),
        (lambda: channel.write(code, [0, 4], cells), "not from 0 to below 4"),
        (lambda: flashsim.make_channel().write(code, [0, 1], cells), "mode: relative"),
        (lambda: flashsim.capacity({"codes": [WOM], "workload": FULL}, tmp_path), "equally likely"),
    ):
        with pytest.raises(flashsim.InputError, match=message):
            call()


@pytest.mark.usefixtures("no_figures")
def test_a_lifetime_by_writes_is_met_where_there_are_more(tmp_path):
    """One cell of q levels takes 2 q - 1 writes."""
    experiment = {"codes": [WOM], "workload": FULL, "stop": {"words": 3000}}
    experiment["codes"], experiment["sweep"] = [{"type": "wom"}], {"codes.levels": [2, 30]}
    (row,) = flashsim.lifetime(experiment, 20, tmp_path, 1, column="writes_per_erase")
    assert (row["value"], row["note"]) == (11, "the target is met from this value")
    with pytest.raises(flashsim.InputError, match=r"give it `workload\.rewrites: until-full`"):
        flashsim.lifetime(experiment | {"workload": {}}, 20, tmp_path, 1, column="bits_per_erase")


def test_tables_figures_and_a_trace_show_the_writes(cli, tmp_path):
    experiment = {"codes": [PREFIX], "channel": steps(), "workload": FULL, "stop": {"words": 500}}
    (tmp_path / "e.yaml").write_text(str(experiment))
    assert all(column in cli("run", "e.yaml", "--workers", 1)[1] for column in COLUMNS)
    assert " to " in cli("table", "results/e", "--y", "charge_per_bit")[1]
    assert flashsim.load("results/e").plot(y="bits_per_erase").axes[0].collections
    trace = flashsim.trace(experiment, word=7)
    volts = np.array([write["volts"] for write in trace.writes])
    assert (np.diff(volts, axis=0) >= 0).all()
    assert volts[[0, -1]].max(axis=1) == pytest.approx([3, 7])
    assert np.argsort(-volts[-1]).tolist() == trace.written == trace.read
    assert trace.plot().axes[0].get_xlabel() == "Write"


def test_the_charge_removed_does_not_depend_on_how_cells_are_cut_into_words(run):
    channel = {"window": [0, 1], "program": {"sigma": 0.2}, "wordline_cells": 64}
    code = {"type": "mlc", "levels": 2, "n": 1}
    (row,) = run(code, channel, {"rewrites": "until-full"}, words=64_000)
    assert row["charge_per_bit"] == pytest.approx(0.5, abs=4.5 * 0.54 / 64_000**0.5)


def test_the_words_of_a_wordline_share_whether_a_first_write_fits():
    program = {"mode": "relative", "margin": 1, "step": 0.7, "push": "minimal"}
    channel = flashsim.make_channel(window=[0, 3], program=program, wordline_cells=12)
    code = flashsim.make_code("uncoded", n=3)
    first = channel.write(code, np.arange(400) % 6, seed=1)
    second = channel.write(code, np.arange(400) % 5, onto=first, seed=1)
    assert 0 < first.fits.mean() < 1 and (first.fits.reshape(-1, 4).std(axis=1) == 0).all()
    assert (second.voltages[~second.fits] == first.voltages[~second.fits]).all()
