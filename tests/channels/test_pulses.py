"""Programming pulse by pulse, against a plain simulation of every pulse and against quadrature."""

import csv
import itertools
import warnings

import numpy as np
import pytest
import yaml
from helpers import ROOT, SIGMAS, assert_mean, simulation, transmit
from scipy import special, stats

import flashsim
from flashsim.advice.experiment import advised_experiment
from flashsim.channels.writing.staircases import SPEED
from validation.exact.pulses import Pulses, Wordline, mean_costs, overshoot_rule

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore::flashsim.FlashsimWarning"),
]

USUAL = Pulses(0.2, 0.25, 0.03)
TIMING = {"pulse": "20 us", "sense": "25 us"}
COLUMNS = ("pulses", "verifies", "program_us", "top_volts")
LEVELS, RANKING = {"type": "mlc", "levels": 4, "n": 4}, {"type": "uncoded", "n": 4}
SHARED = {"type": "multipermutation", "ranks": 4, "cells_per_rank": 3}
BLOCKS = {"type": "concatenated", "inner": RANKING, "blocks": 3, "t": 1}
RELATIVE = {"mode": "relative", "margin": 0.2}


def channel_of(pulses=USUAL, program=None, **rest):
    keys = pulses._asdict()
    program = {"step": keys.pop("step"), "pulses": keys, **(program or {})}
    return {"neutral": 0, "window": [0, 3.1], "program": program, "timing": TIMING, **rest}


def entry_of(code, channel, workload=None, words=4000, **rest):
    given = {"codes": [code], "channel": channel, "workload": workload, "stop": {"words": words}}
    return flashsim.run(given | rest, workers=1, save=False)._layout.entries[0]


def assert_column(entry, column, exact):
    """Within its own interval, widened to `SIGMAS`."""
    found, low, high = entry.estimate(column)
    assert found - (found - low) * SIGMAS / 1.96 <= exact <= found + (high - found) * SIGMAS / 1.96


def pages_and_plain_lines(code, pulses, program=None, window=(0, 3.1)):
    """Two wordlines of five words and one of two, and the same cells for the plain simulation."""
    n = flashsim.make_code(**code).n
    channel = channel_of(pulses, program, wordline_cells=5 * n + 1, window=list(window))
    subject = simulation(channel, code=code)
    timeline = subject.link.timeline
    page = timeline.page(subject.setup.conditions.noise(n, 0, 12))
    width = subject.modulation.unit.n if (program or {}).get("push") == "minimal" else n
    lines = []
    for start in (0, 5, 10):
        speeds = pulses.spread * page.trait(SPEED)[start : start + 5].reshape(-1, width)
        lines.append(Wordline(pulses, np.zeros(speeds.shape), np.random.default_rng(0)))
        lines[-1].speeds = speeds
    return subject, timeline.chip.writer, page, lines


def assert_alike(written, lines):
    volts = np.concatenate([line.volts.ravel() for line in lines])
    assert written.charges.ravel() == pytest.approx(volts, abs=1e-9)
    plain = [(line.pulses, line.verifies, line.volts.max()) for line in lines]
    found = np.transpose([written.costs[name] for name in ("pulses", "verifies", "top")])
    assert found == pytest.approx(np.repeat(plain, [5, 5, 2], axis=0), abs=1e-9)
    for line in lines:
        line.pulses = line.verifies = 0


@pytest.mark.parametrize("ramp", [False, True])
@pytest.mark.parametrize("push", ["top", "minimal"])
@pytest.mark.parametrize("flow", ["in-turn", "together"])
@pytest.mark.parametrize("code", [RANKING, SHARED, BLOCKS], ids=lambda code: code["type"])
def test_without_noise_ranks_get_just_the_plain_pulses_write_after_write(code, flow, push, ramp):
    for spread in (0.25, 0.02):  # With little spread, a target must wait for its verifies.
        pulses = Pulses(0.13, spread, 0, flow, ramp)
        subject, writer, page, lines = pages_and_plain_lines(
            code, pulses, RELATIVE | {"push": push}
        )
        held = charges = None
        for _ in range(4):
            words = subject.sample(page.noise)
            ranks = subject.modulation.cell_levels(words)
            if held is None:
                written = writer.write(writer.level_charges[ranks], page)
            else:
                written, fits, _ = writer.rewrite(words, held, charges, page)
                is_raised = written.charges > charges
                assert (fits == ~(is_raised & (written.charges > 3.1)).any(axis=1)).all()
            for line, own in zip(lines, np.split(ranks, [5, 10]), strict=True):
                line.push(own.reshape(line.volts.shape), 0.2, "minimal" if held is None else push)
            assert_alike(written, lines)
            held, charges = words, written.charges


@pytest.mark.parametrize("ramp", [False, True])
@pytest.mark.parametrize("stairs", [(0.13, 0.25), (0.13, 0.02), (0.3, 0.25), (0.2, 0.0)])
def test_without_noise_levels_get_just_the_plain_pulses_write_after_write(stairs, ramp):
    code, pulses = {"type": "mlc", "levels": 16, "n": 2}, Pulses(*stairs, 0, ramp=ramp)
    subject, writer, page, lines = pages_and_plain_lines(code, pulses, window=(0, 3))
    words = subject.sample(page.noise) // 2
    written = writer.write(writer.level_charges[words], page)
    for line, own in zip(lines, np.split(words, [5, 10]), strict=True):
        line.staircase(0.2 * own, own > 0, 0.2)
    assert_alike(written, lines)
    for _ in range(4):
        held, words = words, words + subject.sample(page.noise) % 3
        written, fits, _ = writer.rewrite(words, held, written.charges, page)
        for line, own, old in zip(
            lines, *(np.split(w, [5, 10]) for w in (words, held)), strict=True
        ):
            line.staircase(0.2 * own, (own > old) & (line.volts < 0.2 * own - 1e-9))
        assert fits.all()
        assert_alike(written, lines)
    assert not writer.rewrite(words - 1, words, written.charges, page).fits.any()
    assert not writer.rewrite(words + 16, words, written.charges, page).fits.any()


def test_the_quadrature_gives_the_separate_models_costs():
    found = mean_costs(USUAL, 0.2 + 0.4 * np.arange(7), 4096, is_balanced=True)
    assert list(found.values()) == pytest.approx([22.32, 72.26, 2.89], abs=0.005)


@pytest.mark.parametrize("estimator", ["plain", "rare"])
@pytest.mark.parametrize("code", [LEVELS, LEVELS | {"n": 128, "t": 9}], ids=["short", "sector"])
def test_the_columns_match_quadrature_and_their_intervals_count_wordlines(code, estimator):
    channel = channel_of(wordline_cells=256, neutral=1, sensing={"sigma": 0.12})
    entry = entry_of(code, channel, words=600 * 256 // code["n"], estimator=estimator)
    exact = mean_costs(USUAL, np.linspace(0, 3.1, 4)[1:], 256)
    exact["program_us"] = 20 * exact["pulses"] + 25 * exact["verifies"]
    for column in COLUMNS:
        assert_column(entry, column, exact[column])
    assert entry.counts.costs["pulses@"] == entry.counts.words * code["n"] // 256 >= 100


def test_only_under_relative_verify_do_failures_count_wordlines():
    channel = channel_of(USUAL, RELATIVE, wordline_cells=400)
    highs = [entry_of(code, channel).estimate("failure_rate").high for code in (LEVELS, RANKING)]
    assert highs == pytest.approx([1 - 0.025 ** (1 / trials) for trials in (4000, 40)])


@pytest.mark.parametrize("flow", ["in-turn", "together"])
def test_noisy_pulses_on_ranks_match_the_plain_ones(flow):
    pulses, rng = Pulses(0.1, 0.1, 0.08, flow), np.random.default_rng(0)
    _, readout = transmit(channel_of(pulses, RELATIVE, wordline_cells=24), None, 8000, SHARED)
    plain = [Wordline(pulses, np.zeros((2, 12)), rng) for _ in range(200)]
    for line in plain:
        line.push(np.tile(np.arange(12) // 3, (2, 1)), 0.2)
    costs = np.transpose([(line.pulses, line.verifies, line.volts.max()) for line in plain])
    for name, own in zip(("pulses", "verifies", "top"), costs, strict=True):
        assert abs(stats.ttest_ind(own, readout.writing_costs[name][::2]).statistic) < SIGMAS


def test_ranks_in_turn_end_where_order_statistics_say_and_never_out_of_order():
    words, readout = transmit(channel_of(Pulses(0.2, 0.25, 0), RELATIVE), code=SHARED)
    tops = readout.voltages[words == 0].reshape(-1, 3).mean(axis=1)
    assert_mean(tops, 3 * 0.2 + 0.2 * (2 * 3 / 4 + 1 / 2))
    assert (readout.readings == words).all()


def test_verifying_does_not_see_sigma():
    """Two cells swap if their unseen noises undo the margin and the upper one's overshoot."""
    channel = channel_of(USUAL, RELATIVE | {"sigma": 0.15})
    volts, weights = overshoot_rule(USUAL)
    exact = special.ndtr(-(0.2 + volts) / 0.15 / np.sqrt(2)) @ weights
    assert_column(entry_of(RANKING | {"n": 2}, channel, words=40_000), "failure_rate", exact)


def test_until_full_gives_the_mean_of_all_writes_that_fit():
    """One cell climbs by 1 V for every second message. Only the first write starts from below
    level 1, and each climb takes one pulse, as that begins at its target.
    """
    code = {"type": "wom", "levels": 4, "n": 1}
    channel = channel_of(Pulses(0.5, 0, 0), window=[0, 3])
    entry = entry_of(code, channel, {"rewrites": "until-full", "retention": "2 h", "scrub": "1 h"})
    assert entry.estimate("pulses").rate == pytest.approx(3 / entry.estimate("writes_per_erase")[0])
    assert_column(entry, "pulses", 3 / 7)
    assert_column(entry, "program_us", 45 * 3 / 7)
    assert entry.estimate("top_volts").rate == pytest.approx(3)
    assert not entry.histogram("pulses")  # Only the totals between erasures are counted.


def test_after_k_rewrites_the_columns_are_those_of_the_last_write():
    """From level a to b: one pulse if it rises, and from erased cells 2 b - 1 if it falls."""
    channel = channel_of(Pulses(0.5, 0, 0), window=[0, 3])
    entry = entry_of(LEVELS | {"n": 1}, channel, {"rewrites": 1}, 20_000)
    pairs = itertools.product(range(4), repeat=2)
    assert_column(
        entry, "pulses", np.mean([b > a or (b < a) * max(0, 2 * b - 1) for a, b in pairs])
    )
    assert_column(entry, "top_volts", 1.5)


def test_a_cell_keeps_its_speed_through_scrubs_and_rewrites():
    """Without noise, its speed alone says how far it overshoots."""
    channel, reads = channel_of(Pulses(0.5, 0.25, 0), window=[0, 3]), []
    subject = simulation(channel, {"retention": "2 h", "scrub": "1 h"}, LEVELS)
    noise = subject.noise(0, 50)
    subject.link.transmit(subject.sample(noise), noise, reads.append)
    assert (reads[0].voltages == reads[1].voltages).all()
    pieces, code = flashsim.make_channel(**channel), flashsim.make_code("wom", levels=4)
    first = pieces.write(code, [1] * 50, seed=1)
    second = pieces.write(code, [0] * 50, onto=first, seed=2)
    assert second.voltages - 2 == pytest.approx(first.voltages - 1)
    assert first.voltages.std() > 0.1


def test_rare_finds_the_fast_cells_that_overshoot_a_level():
    channel = channel_of(USUAL, {"sigma": 0.04}, window=[0, 1], references=[0.5])
    channel |= {"levels": [0, 1, 2.3, 3.6], "references": [0.5, 2, 3.3]}
    volts, weights = overshoot_rule(USUAL)
    rises = [special.ndtr((volts - 1) / 0.04) @ overshoot_rule(USUAL, h)[1] for h in (0, 1.3)]
    exact = 4 * (sum(rises) + 2 * special.ndtr((-0.3 - volts) / 0.04) @ weights) / 4
    entry = entry_of(LEVELS, channel, words=2**15, estimator="rare")
    assert exact < 1e-13
    assert_column(entry, "failure_rate", exact)


def test_the_lowest_level_is_not_pulsed_so_fixed_references_do_not_expect_it():
    report = flashsim.channel_report({"codes": [LEVELS], "channel": channel_of(window=[0, 3])})
    assert report.references == pytest.approx([0.55, 1.6, 2.6])


@pytest.mark.parametrize("rewrites", [0, 2, "until-full"])
@pytest.mark.parametrize("flow", ["in-turn", "together"])
def test_a_trace_shows_the_pulses_of_the_stored_write(flow, rewrites):
    channel = channel_of(USUAL._replace(flow=flow), RELATIVE, wordline_cells=12)
    given = {"codes": [RANKING], "channel": channel, "workload": {"rewrites": rewrites}}
    trace = flashsim.trace(given | {"stop": {"words": 30}}, word=4)
    heights, volts = trace.pulses["heights"], trace.pulses["volts"]
    assert volts[-1] == pytest.approx(trace.sensed)
    assert (np.diff(volts, axis=0) >= 0).all()
    assert np.isclose(np.diff(heights), 0.2).sum() == len(heights) - trace.pulses["staircases"]
    if not rewrites:
        _, readout = transmit(channel, code=RANKING, words=30)
        assert len(heights) == readout.writing_costs["pulses"][4]
        assert f"{len(heights)} on its wordline, in {3 if flow == 'in-turn' else 1} st" in str(
            trace
        )
    elif len(trace.writes) > 1 and not trace.writes[-1]["erased"]:
        assert volts[0] == pytest.approx(trace.writes[-2]["volts"])
    if flow == "in-turn" and rewrites != 2:
        labels = [ax.get_xlabel() for ax in trace.plot().axes]
        assert labels[bool(rewrites)].startswith("Pulse")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channel.program.step": 0}, "program.pulses: needs a `step` above 0"),
        ({"channel.program.step": 1e-4}, "step: a write would need about .* limit is 10,000"),
        ({"channel.program.step": 30}, "pulses: `spread` or `noise` must be at least a hundredth"),
        ({"channel.program.pulses.flow": "both"}, "flow: must be 'in-turn' or 'together'"),
        ({"channel.program.pulses.sprad": 1}, "sprad.*spread"),
        ({"channel.program.pulses.resolution": 0}, "resolution: must be at least"),
        ({"channel.wordline_cells": 3}, "wordline_cells: must hold at least one word"),
        ({"estimator": "rare"}, "`rare` does not support relative programming"),
        ({"codes": [SHARED | {"reader": "counts"}]}, "relative programming leaves no references"),
        # Each staircase is short enough, and all of them together are not.
        ({"channel.program.step": 3e-4}, r"step: a write needed [\d,]+ pulses, and the limit is"),
    ],
)
def test_refusals(changes, message):
    given = {"codes": [RANKING], "channel": channel_of(USUAL, RELATIVE, wordline_cells=400)}
    with pytest.raises(flashsim.InputError, match=message):
        flashsim.run(given, overrides=changes, workers=1, save=False)


def warnings_of(channel, code=LEVELS | {"levels": 8}):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        advised_experiment({"codes": [code], "channel": channel})
    return " ".join(str(each.message) for each in caught)


def test_pulses_on_a_fitted_sigma_are_warned_of_until_it_is_replaced():
    program = {"step": 0.1, "pulses": {"spread": 0.25}}
    assert "`sigmas` was fitted" in warnings_of({"preset": "tlc-3d", "program": program})
    assert "`sigma` was fitted" in warnings_of({"preset": "tlc-3d", "program": program}, LEVELS)
    for preset, own in (("tlc-3d", {"sigma": 0.01, "sigmas": []}), ("planar-mlc", {})):
        assert "counted twice" not in warnings_of({"preset": preset, "program": program | own})


def test_ways_to_an_unfair_time_are_warned_of():
    fair = channel_of(wordline_cells=4096, neutral=1.4, sensing={"sigma": 0.05})
    assert not warnings_of(fair)
    assert "timed alone" in warnings_of(fair | {"wordline_cells": None})
    assert "leaves out the time of the pulses" in warnings_of(fair | {"timing": {"sense": "9 us"}})
    assert "almost as one" in warnings_of(fair | channel_of(Pulses(0.2, 0.02, 0.03)))
    assert "flow: affects no row" in warnings_of(fair | channel_of(USUAL._replace(flow="together")))
    assert "pulse: affects no row" in warnings_of({"timing": {"pulse": "9 us"}})
    assert "past the window" in warnings_of(channel_of(USUAL, RELATIVE, window=[0, 0.8]), RANKING)


def test_a_stored_run_resumes_takes_new_times_and_repeats_from_its_own_file(cli, tmp_path):
    given = {
        "codes": [LEVELS, RANKING],
        "channel": channel_of(USUAL, RELATIVE, wordline_cells=4096),
        "sweep": {"channel.program.pulses.ramp": [False, True]},
    }

    def columns(rows):
        return [[row[column] for column in COLUMNS] for row in rows]

    flashsim.run(given | {"stop": {"words": 8192}}, "out", 1)
    resumed = flashsim.run(given | {"stop": {"words": 2 * 8192}}, "out", 1).rows
    again = flashsim.run(tmp_path / "out/config.yaml", workers=1, save=False).rows
    assert columns(resumed) == columns(again)
    assert resumed[2]["verifies"] > resumed[3]["verifies"] == resumed[3]["pulses"]
    slower = {"channel.timing.pulse": "30 us"}
    for row in flashsim.run(tmp_path / "out/config.yaml", "out", 1, overrides=slower).rows:
        assert row["program_us"] == pytest.approx(30 * row["pulses"] + 25 * row["verifies"])
    table = cli("table", "out", "--y", "program_us")[1]
    assert "| Mean programming time (µs) | 95% interval |" in table
    assert "program.pulses.spread = 0.25 V" in table
    assert cli("table", "out", "--histogram", "pulses", "--out", "pulses.csv")[0] == 0
    with open("pulses.csv", encoding="utf-8") as file:
        total = sum(float(row["pulses"]) * float(row["share"]) for row in csv.DictReader(file))
    assert total == pytest.approx(sum(row["pulses"] for row in resumed))


def test_a_lifetime_by_a_column_of_pulses_needs_them(tmp_path):
    given = {"codes": [LEVELS], "sweep": {"channel.program.step": [0.1, 0.4]}}
    with pytest.raises(flashsim.InputError, match="has no `pulses`; give it `channel"):
        flashsim.lifetime(given, 20, column="pulses", out=tmp_path)


def test_the_template_fits_the_schema_and_a_misspelt_key_does_not(cli):
    import jsonschema

    schema, given = (
        yaml.safe_load(text)
        for text in (cli("schema")[1], (ROOT / "configs/pulses.yaml").read_text())
    )
    validator = jsonschema.Draft7Validator(schema)
    assert validator.is_valid(given | {"sweep": {"channel.program.pulses.spread": [0.1, 0.2]}})
    assert not validator.is_valid(given | {"sweep": {"channel.program.pulses.sprad": [0.1, 0.2]}})
