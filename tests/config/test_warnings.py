"""Input that runs, but may not give the numbers that were meant."""

import math
import re
import warnings

import pytest
from helpers import ROOT, SINGLE, UNCODED, YEAR, assert_share
from scipy import stats

import flashsim
from flashsim.advice.experiment import advised_experiment
from flashsim.config.resolved import resolved_file

MLC = {"type": "mlc", "n": 64}
CHIP = {"preset": "mlc-20nm"}
PLANAR = {"preset": "planar-mlc"}
BAKE = {"type": f"{ROOT}/examples/plugins/my_mechanism.py:Bake"}


def warned(given, overrides=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        experiment = advised_experiment(given, overrides)
    return experiment, [str(w.message) for w in caught if w.category is flashsim.FlashsimWarning]


def warnings_of(code, channel, workload=None, overrides=None, **rest):
    return warned({"codes": [code], "channel": channel, "workload": workload} | rest, overrides)[1]


@pytest.mark.parametrize(
    ("code", "channel", "workload", "key"),
    [
        (MLC, {"levels": [1, 2, 3]}, {}, "channel.levels"),
        (MLC, CHIP | {"levels": [1, 2, 3]}, {}, "channel.levels"),
        (MLC, CHIP | {"window": [1, 9]}, {}, "channel.window"),
        (MLC, {"references": [3]}, {}, "channel.references"),
        (MLC, {"references": [2.5, 3, 4], "sensing": {"read": "best"}}, {}, "channel.references"),
        (UNCODED, {"sensing": {"retry_step": 0.1}}, {}, "channel.sensing.retry_step"),
        (UNCODED, {"sensing": {"read": "best"}}, {}, "channel.sensing.read"),
        (UNCODED, {"read_disturb": {"shift": 1e-6}}, {}, "channel.read_disturb.shift"),
        (
            UNCODED,
            {"read_disturb": {"shift": 1e-6}, "mechanisms": [BAKE]},
            YEAR,
            "channel.read_disturb.shift",
        ),
        (
            UNCODED,
            PLANAR | {"leakage": {"activation_energy": 0.5}},
            YEAR,
            "channel.leakage.activation_energy",
        ),
        (UNCODED, {"pe_cycles": 5000}, {}, "channel.pe_cycles"),
        (UNCODED, {}, {"reads": 10}, "workload.reads"),
        (UNCODED, PLANAR, YEAR | {"scrub": "2 years"}, "workload.scrub"),
        (UNCODED, PLANAR, YEAR | {"bursts": 4}, "workload.bursts"),
        (
            UNCODED,
            {"type": "translocation", "count": 1, "max_length": 99},
            {},
            "channel.max_length",
        ),
    ],
)
def test_a_value_that_affects_no_row(code, channel, workload, key):
    (message,) = warnings_of(code, channel, workload)
    assert message.startswith(f"{key}: affects no row")


def test_a_value_counts_if_any_row_uses_it():
    channel = {"levels": [1, 2, 3, 4], "read_disturb": {"shift": 1e-9}}
    sweep = {"codes.levels": [2, 4], "workload.reads": [0, 10]}
    assert not warnings_of(MLC, channel | {"program": {"sigma": 0.2}}, sweep=sweep)


def test_a_value_that_a_sweep_replaces(tmp_path):
    sweep = {"sweep.channel.pe_cycles": [1000, 2000]}
    (message,) = warnings_of(MLC, CHIP, YEAR, {"channel.pe_cycles": 9000} | sweep)
    assert "9000 affects no row: the sweep" in message
    (message,) = warnings_of(MLC, CHIP, YEAR, sweep | {"channel.pe_cycles": 9000})
    assert "the later setting" in message
    assert not warnings_of(MLC, CHIP | {"pe_cycles": 3000}, YEAR, sweep)
    assert warnings_of(MLC, CHIP | {"pe_cycles": 3000}, YEAR, sweep={"channel.pe_cycles": [5, 9]})
    assert not warnings_of(MLC, CHIP, YEAR, {"channel.pe_cycles": "2e3"} | sweep)


def test_an_unused_sweep_that_used_to_run_still_does():
    sweep = {"channel.read_disturb.shift": [1e-6, 2e-6]}
    (message,) = warnings_of(UNCODED, {"mechanisms": [BAKE]}, YEAR, sweep=sweep)
    assert "has no effect" in message


def test_the_share_of_words_past_the_window():
    program = {"mode": "relative", "margin": 0.1, "step": 0.03}
    (message,) = warnings_of(UNCODED, {"program": program})
    # The top cell lands at 2 + 23 margins + 24 overshoots.
    room = (4.55 - 4.3) / 0.03
    irwin_hall = sum((-1) ** k * math.comb(24, k) * (room - k) ** 24 for k in range(int(room) + 1))
    exact = 1 - irwin_hall / math.factorial(24)
    assert_share(float(re.search(r"([\d.]+)% of the words", message)[1]) * 20, 2000, exact)
    assert not warnings_of(UNCODED, {"program": program | {"step": 0.01}})


def test_a_bake_that_speeds_up_only_some_mechanisms():
    bake = {"retention": "13.62 h", "temperature": "85 C"}
    (message,) = warnings_of(SINGLE, PLANAR, bake)
    assert "only leakage, by 643 times, and not breakdown" in message
    schedule = [{"at": "30 C"}, {"after": "1 h", "at": "85 C"}]
    quiet = PLANAR | {"breakdown": "off"}
    (message,) = warnings_of(
        SINGLE, quiet | {"radiation": {"rate": 1}}, bake | {"temperature": schedule}
    )
    assert "not radiation" in message
    assert not warnings_of(SINGLE, quiet, bake)
    assert not warnings_of(SINGLE, PLANAR, bake | {"temperature": "35 C"})


@pytest.mark.parametrize(
    ("code", "changes", "message"),
    [
        (MLC | {"levels": 8}, {}, "does not cover mlc levels=8"),
        ({"type": "uncoded", "n": 4}, {}, "does not cover uncoded, which is a ranking"),
        (MLC, {"channel.pe_cycles": 20_000}, "20,000 is far outside .*: 5 to 5,000"),
        (MLC, {"workload.reads": 1e5}, "workload.reads: 100,000 is far outside"),
        (MLC, {"workload.retention": "50 years"}, "50 years is far outside"),
        (MLC, {"workload.temperature": "85 C"}, "85 C is far outside .*: only 30 C"),
    ],
)
def test_a_fitted_preset_beyond_its_fit(code, changes, message):
    (found,) = warnings_of(code, CHIP, YEAR, changes)
    assert re.search(message, found)


def test_fixed_references_that_cost_ten_times_the_errors():
    def ratio(loss):
        channel = {"sensing": {"sigma": 0.3}, "leakage": {"rate": loss / 9.0781}}
        return warnings_of(MLC | {"levels": 2}, channel, YEAR)

    (message,) = ratio(0.2)
    fixed = (stats.norm.sf((3.275 - 1.88) / 0.3) + stats.norm.sf((3.92 - 3.275) / 0.3)) / 2
    exact = fixed / stats.norm.sf(1.02 / 0.3)
    assert float(re.search(r"(\d+) times", message)[1]) == pytest.approx(exact, rel=0.05)
    assert not ratio(0.1)


@pytest.mark.parametrize(
    "path", [*ROOT.glob("configs/*.yaml"), *ROOT.glob("examples/**/*.yaml")], ids=lambda p: p.stem
)
def test_no_shipped_file_warns_nor_the_file_written_from_it(path, tmp_path):
    experiment, messages = warned(path)
    (tmp_path / "config.yaml").write_text(resolved_file(experiment))
    assert messages == warned(tmp_path / "config.yaml")[1] == []


@pytest.mark.parametrize(
    "changes",
    [
        {"channel.breakdown": "off", "channel.leakage": "off", "workload.retention": 0},
        {"sweep.channel.leakage": ["off", {"rate": 0.01}]},
        {"channel.window": [2, 4], "sweep.channel.window.1": [5, 6]},
        {"sweep.codes.n": [12, 9], "sweep.codes.decoder": ["bounded", "best-effort"]},
    ],
)
def test_a_written_file_warns_no_more_than_its_source(changes, tmp_path):
    source = {"codes": [SINGLE], "channel": PLANAR, "workload": YEAR}
    experiment, messages = warned(source, changes)
    (tmp_path / "config.yaml").write_text(resolved_file(experiment))
    assert messages == warned(tmp_path / "config.yaml")[1] == []


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("command", [["run"], ["trace"], ["report"], ["lifetime", "--target", 0.1]])
def test_a_warning_is_one_line_and_strict_stops_before_anything_is_written(cli, tmp_path, command):
    (tmp_path / "e.yaml").write_text(
        "codes: [{type: uncoded, n: 4}]\nworkload: {reads: 5}\nstop: {words: 9}\n"
        "sweep: {channel.program.sigma: [0.1, 0.5]}"
    )
    status, _, errors = cli(*command, "e.yaml", "--strict")
    assert (status, (tmp_path / "results").exists()) == (2, False)
    assert errors.startswith("warning: e.yaml:2: workload.reads: affects no row")
    if command == ["run"]:
        status, _, errors = cli("run", "e.yaml", "--workers", 1)
        assert (status, errors.count("warning: ")) == (0, 1)


def test_references_that_cannot_move_though_they_are_tracked():
    code, channel = {"type": "mlc", "n": 64, "levels": 8}, {"preset": "tlc-3d", "pe_cycles": 3000}
    (message,) = warnings_of(code, channel | {"sensing": {"retries": 1}}, YEAR)
    assert "cannot move beyond its one setting" in message
    assert not warnings_of(code, channel | {"sensing": {"retries": 33, "retry_step": 0.01}}, YEAR)


def test_best_references_that_a_training_page_cannot_find():
    def given(sigma, **rest):
        channel = {"program": {"sigma": sigma}, "sensing": {"read": "best"}}
        return warnings_of({"type": "mlc", "n": 2000, "t": 2, "levels": 8}, channel, **rest)

    (message,) = given(0.042)
    assert "from too few errors" in message
    assert not given(0.042, estimator="rare")
    assert not given(0.08)
