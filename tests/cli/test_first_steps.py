"""Short keys, pivots, `densest`, a lifetime's figure, overlaid reports, and moving a project."""

import shutil
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, read_csv

import flashsim
from flashsim.figures.lifetime import draw_lifetimes
from flashsim.runner.results import stored_layout

NOISY = """
codes: [{type: mlc, n: 63, t: 1, label: weak}, {type: mlc, n: 63, t: 3, label: strong}]
channel: {program: {sigma: 0.2}}
stop: {words: 400}
"""


@pytest.fixture
def noisy(cli):
    Path("e.yaml").write_text(NOISY)
    return lambda command, *options: cli(command, "e.yaml", *options)


@pytest.mark.usefixtures("no_figures")
def test_short_keys_mean_the_same_as_long_ones(noisy):
    short = "--set", "levels=8", "--sweep", "program.sigma, n=[0.1, 31],[0.2, 63]"
    full = (
        "--set",
        "codes.levels=8",
        "--sweep",
        "channel.program.sigma, codes.n=[0.1, 31],[0.2, 63]",
    )
    tables = [noisy("run", *options, "--workers", 1)[:2] for options in (short, full)]
    assert tables[0] == tables[1]
    assert tables[0][0] == 0


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("retension=1 day", "command line: retension: unknown key 'retension'; did you mean 'ret"),
        ("leakage.rat=1", "did you mean 'leakage.rate'?"),
        ("codes.0.type=bch", "did you mean 'mlc'?"),
    ],
)
def test_a_wrong_name_gets_a_suggestion(noisy, setting, message):
    status, _, said = noisy("run", "--set", setting)
    assert status == 2
    assert message in said


@pytest.mark.usefixtures("no_figures")
def test_a_pivot_holds_every_rate_in_its_place(noisy, cli):
    noisy("run", "--sweep", "program.sigma=0.01,0.2", "--sweep", "seed=1,2", "--workers", 1)
    lines = cli("table", "results/e", "--pivot", "program.sigma")[1].splitlines()
    assert lines[0] == "| code | seed | bits/cell | 0.01 V | 0.2 V |"
    found = [line.strip("| ").split(" | ") for line in lines[2:6]]
    rows = [row for row in flashsim.load("results/e").rows if row["channel.program.sigma"] == 0.2]
    assert [(c[0], c[1], c[4]) for c in found] == [
        (row["code"], str(row["seed"]), f"{row['failure_rate']:.2e}") for row in rows
    ]
    assert {cells[3] for cells in found} == {"< 9.18e-03"}
    assert "within a factor of" in lines[-1]
    assert cli("table", "results/e", "--pivot", "wear")[0] == 2
    lines = cli("table", "results/e", "--pivot", "program.sigma", "--format", "csv")[1].splitlines()
    assert lines[0] == "code,seed,bits_per_cell,0.01,0.2"
    assert [float(line.split(",")[-3]) for line in lines[1:]] == [r["bits_per_cell"] for r in rows]


@pytest.mark.usefixtures("no_figures")
def test_the_densest_command_prints_what_the_function_returns(noisy):
    options = "--target", 0.05, "--column", "failure_rate", "--sweep", "t=1,12", "--workers", 1
    status, table, _ = noisy("densest", *options)
    (written,) = read_csv(Path("results/e/densest/densest.csv"))
    sweep = {"sweep.t": [1, 12]}
    (best,) = flashsim.densest("e.yaml", 0.05, "again", 1, column="failure_rate", overrides=sweep)
    assert (status, written["outcome"], float(written["t"])) == (0, "met", best["t"])
    assert f"{best['bits_per_cell']:.3f}" in table


def test_a_lifetimes_figure_shows_the_column_the_target_and_the_crossings(noisy):
    sweep = {"sweep.program.sigma": [0.15, 0.3]}
    found = flashsim.lifetime("e.yaml", 2e-3, "out", 1, overrides=sweep)
    ax = draw_lifetimes(stored_layout(Path("out")), found).axes[0]
    assert Path("out/lifetime.png").exists()
    assert "UBER" in ax.get_ylabel()
    assert [list(line.get_ydata()) for line in ax.lines if "target" in line.get_label()] == [
        [2e-3, 2e-3]
    ]
    stars = [line.get_xydata().tolist() for line in ax.lines if line.get_marker() == "*"]
    assert stars == [[[row["value"], 2e-3]] for row in found]


def test_a_report_against_a_fresh_page(cli):
    file = ROOT / "configs/ssd.yaml"
    status, _, said = cli(
        "report", file, "--words", 8, "--against", "retention=0", "--out", "a.png"
    )
    assert (status, said) == (0, "Wrote a.png\n")
    aged, fresh = (
        flashsim.channel_report(file, words=8, overrides={"retention": age})
        for age in ("1 year", 0)
    )
    filled = [patch for patch in aged.plot(fresh).axes[0].patches if patch.get_fill()]
    assert [patch.get_data().edges[0] for patch in filled] == [fresh.stored_voltages.edges[0]] * 8


@pytest.mark.usefixtures("no_figures")
def test_results_move_with_their_project(tmp_path):
    project = Path(shutil.copytree(ROOT / "examples/plugins", tmp_path / "here"))
    shutil.copy(ROOT / "flashsim/config/presets/planar-mlc.yaml", project / "chip.yaml")
    shutil.copy(ROOT / "examples/codebooks/four-words.txt", project / "book.txt")
    experiment = yaml.safe_load((project / "experiment.yaml").read_text())
    book = {"type": "codebook", "file": "book.txt"}
    experiment["codes"] += [book, {"type": "concatenated", "inner": book, "blocks": 30, "t": 1}]
    experiment["channel"]["preset"], experiment["stop"] = "chip.yaml", {"words": 20}
    (project / "e.yaml").write_text(yaml.dump(experiment))
    before = flashsim.run(project / "e.yaml", project / "results/e", 1).rows
    assert str(tmp_path) not in (project / "results/e/config.yaml").read_text()
    moved = project.rename(tmp_path / "there") / "results/e"
    assert flashsim.run(moved / "config.yaml", moved, 1).rows == before  # Even the seconds.
