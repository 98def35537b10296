import math
import shutil

import pytest
from helpers import ROOT
from scipy import stats

import flashsim
from flashsim.config.experiment import read_experiment
from flashsim.runner.conditions import conditions_of
from flashsim.runner.snr import snr_of

CODES = [{"type": "uncoded", "n": 9}, {"type": "single-translocation", "n": 9}]
BPSK = {"window": [-1, 1], "program": {"sigma": 0.5}}
BITS = {"type": "mlc", "n": 31, "levels": 2}


@pytest.fixture
def results(tmp_path, monkeypatch):
    def results(codes, channel, sweep, words=64, **rest):
        experiment = {"codes": codes, "channel": channel, "sweep": sweep, "stop": {"words": words}}
        with monkeypatch.context() as patch:
            patch.setattr("flashsim.Results.plot", lambda *_: None)
            patch.setattr("flashsim.figures.style.save", lambda *_: None)
            return flashsim.run(experiment | rest, tmp_path, 1)

    return results


def curves(ax):
    return {
        line.get_label(): line
        for line in ax.lines
        if len(line.get_xdata()) and line.get_label()[0] != "_"
    }


def test_three_keys_give_panels_and_colour_follows_the_code(results):
    sweep = {
        "channel.pe_cycles": [1e4, 2e4, 3e4],
        "codes.decoder": ["bounded", "best-effort"],
        "channel.program.sigma": [0.2, 0.3, 0.4, 0.5],
    }
    found = results([CODES[1], CODES[1] | {"n": 12}], {"preset": "planar-mlc"}, sweep)
    figure = found.plot(y="cell_error_rate")
    assert [ax.get_title() for ax in figure.axes] == [f"pe_cycles = {k}0,000" for k in (1, 2, 3)]
    lines = list(curves(figure.axes[2]).values())
    assert [line.get_linestyle() for line in lines] == ["-", "--"] * 2
    assert lines[0].get_color() == lines[1].get_color() != lines[2].get_color()
    assert list(lines[3].get_ydata()) == [row["cell_error_rate"] for row in found.rows[-4:]]
    assert len({ax.get_ylim() for ax in figure.axes}) == 1
    assert figure.get_suptitle() == "planar-mlc, retention 0 s, 30 C"

    chosen = found.plot(where={"pe_cycles": "2e4", "n": 9})  # A name is no side of a heat map.
    assert (len(chosen.axes), len(curves(chosen.axes[0]))) == (1, 2)
    assert chosen.get_suptitle().startswith("n = 9, pe_cycles = 20,000, planar-mlc")
    assert len(found.plot(panel=["code", "decoder"], where={"pe_cycles": 1e4}).axes) == 4
    with pytest.raises(flashsim.InputError, match="there are: 10,000, 20,000, 30,000"):
        found.plot(where={"pe_cycles": 5})
    with pytest.raises(flashsim.InputError, match="along the x axis"):
        found.plot(panel="program.sigma")


def test_families_are_joined_along_t_and_kept_apart_by_levels(results):
    codes = [BITS | {"levels": levels, "t": t} for levels in (2, 4) for t in (1, 2, 3)]
    found = results([*codes, CODES[0]], {"program": {"sigma": 0.9}}, {})
    lines = curves(found.plot(x="rate").axes[0])
    assert list(lines) == [
        "mlc, n = 31, t = 1 to 3, levels = 2",
        "mlc, n = 31, t = 1 to 3, levels = 4",
        "uncoded, n = 9, failures all undetected",
    ]
    assert list(next(iter(lines.values())).get_xdata()) == pytest.approx(
        [16 / 31, 21 / 31, 26 / 31]
    )


def test_a_heat_map_leaves_skipped_points_blank(results):
    sweep = {"codes.n": [6, 9], "channel.program.sigma": [0.5, 0.6], "skip_impossible": True}
    found = results(CODES, {}, sweep)
    image = found.plot().axes[1].images[0].get_array()
    assert image.T.tolist() == [[None, None], [row["failure_rate"] for row in found.rows[-2:]]]


def test_snr_is_that_of_bpsk(results):
    found = results([BITS], BPSK, {"channel.program.sigma": [0.5, 0.7, 1]}, words=4000)
    ax = found.plot(x="snr", y="rber").axes[0]
    ((decibels, rates),) = (line.get_data() for line in curves(ax).values())
    assert rates == pytest.approx(stats.norm.sf((2 * 10 ** (decibels / 10)) ** 0.5), rel=0.08)
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() > rates.max()
    with pytest.raises(flashsim.InputError, match="not Gaussian alone"):
        results([BITS], {"preset": "planar-mlc"}, {}).plot(x="snr")


def row_of(channel, code=BITS, **workload):
    return read_experiment({"codes": [code], "channel": channel, "workload": workload}).rows[0]


def test_which_channels_have_an_snr():
    both = {"window": [-3, 3], "program": {"sigma": 0.3}, "sensing": {"sigma": 0.4}}
    assert snr_of(row_of(both, BITS | {"levels": 4})) == pytest.approx(10 * math.log10(5 / 0.5))
    leaky = BPSK | {"leakage": {"rate": 0.01}}
    assert snr_of(row_of(leaky)) == pytest.approx(10 * math.log10(2))
    assert snr_of(row_of(leaky, retention="1 year")) is None
    for more in ({"sensing": {"noise": 0.1}}, {"program": {"sigma": 0.5, "step": 0.1}}):
        assert snr_of(row_of(BPSK | more)) is None
    assert snr_of(row_of({})) is None


def test_a_changed_preset_is_not_stated_as_the_preset_alone():
    channel = {"preset": "planar-mlc", "leakage": {"spread": 0.2}, "breakdown": "off"}
    assert conditions_of(row_of(channel, CODES[0], retention="1 year", reads=1e4)) == [
        *("planar-mlc", "1,000 cycles", "retention 1 year", "30 C", "10,000 reads"),
        *("leakage.spread = 0.2", "breakdown off"),
    ]


def test_a_store_of_version_1_is_drawn(cli, tmp_path):
    shutil.copytree(ROOT / "tests/fixtures/store-v1", tmp_path / "old")
    assert (
        cli("plot", "old", "--x", "bits_per_cell", "--where", "retention=1 year", "--out", "a.svg")[
            0
        ]
        == 0
    )
    assert "running it again" in cli("plot", "old", "--x", "rate")[2]


def test_no_key_of_a_pair_changes_unseen(results):
    found = results([{"type": "mlc", "levels": 2}], BPSK, {"codes.n, codes.t": [[15, 1], [31, 2]]})
    assert [text.get_text() for text in found.plot().axes[0].get_xticklabels()] == [
        "15, 1",
        "31, 2",
    ]
    (label,) = curves(found.plot(x="n").axes[0])
    assert "from n = 15, t = 1 to n = 31, t = 2" in label


def test_a_stress_that_no_row_feels_is_not_stated(results):
    assert conditions_of(row_of(BPSK, retention="1 year", reads=100)) == [
        "fixed references",
        "window = [-1, 1] V",
        "program.sigma = 0.5 V",
    ]
    found = results(
        [BITS], BPSK, {"channel.leakage.rate": [0, 0.01]}, workload={"retention": "1 year"}
    )
    assert "retention 1 year" in found.plot().get_suptitle()


def test_sensing_is_never_said_to_be_off():
    chip, code = {"preset": "tlc-3d"}, {"type": "mlc", "n": 31, "levels": 8}
    usual = ["tlc-3d", "1,000 cycles", "retention 0 s", "30 C"]
    assert conditions_of(row_of(chip, code | {"reader": "retry"})) == usual
    fixed = chip | {"sensing": {"read": "fixed"}}
    assert conditions_of(row_of(fixed, code)) == [*usual, "fixed references"]


def test_the_bits_of_one_page_are_marked(results, cli, tmp_path):
    codes = [BITS | {"levels": 4, "page": "msb"}, BITS | {"levels": 4}, BITS | {"page": 0}]
    found = results(codes, BPSK, {"codes.t": [0, 1]})
    for x in ("t", "bits_per_cell"):
        marks = ["(one page)" in label for label in curves(found.plot(x=x).axes[0])]
        assert marks == [True, False, False]
    assert cli("table", tmp_path)[1].count("(one page)") == 2
