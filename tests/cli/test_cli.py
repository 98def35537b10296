import json
import pickle
import subprocess
import sys

import pytest
from helpers import ROOT, command

import flashsim
from flashsim.codes import CODES

QUICK = ("--workers", 1, "--set", "stop.words=300")


def test_help_imports_nothing_heavy():
    script = (
        "import sys, flashsim.cli; print({'numpy', 'pydantic', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_every_public_name_loads():
    assert all(getattr(flashsim, name) for name in flashsim.__all__)


def test_init_then_run_as_a_process(tmp_path):
    assert command("init", "--out", "my é.yaml", cwd=tmp_path).returncode == 0
    finished = command("run", "my é.yaml", "--set", "stop.words=500", cwd=tmp_path)
    assert finished.returncode == 0
    assert len(finished.stdout.splitlines()) == 2 + 4 * 6
    assert len(finished.stderr.splitlines()) <= 2
    assert "\x1b" not in finished.stdout + finished.stderr
    written = {path.name for path in (tmp_path / "results/my é").glob("[!.]*")}
    assert written == {
        "config.yaml",
        "results.csv",
        "store.sqlite",
        "failure_rate.png",
        "failure_rate.pdf",
    }


def test_init_never_overwrites(cli, tmp_path):
    (tmp_path / "wear.yaml").write_text("mine")
    assert cli("init", "wear")[0] == 2
    assert (tmp_path / "wear.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.yaml"], "absent.yaml: no such file"),
        (["run", "."], "cannot be read"),
        (
            ["run", "FILE", "--set", "channel.pe_cycle=3"],
            "command line: channel.pe_cycle: unknown key",
        ),
        (["run", "FILE", "--set", "codes.n=2"], "command line: codes.1.n"),
        (["run", "FILE", "--set", "seed"], "KEY=VALUE"),
        (
            ["run", "FILE", "--sweep", "workload.retention=1,2"],
            "command line: workload.retention: a duration needs a unit",
        ),
        (["run", "FILE", "--workers", "0"], "workers"),
        (["run", "FILE", "--scheduler", "nonsense"], "tcp://"),
        (["init", "retension"], "did you mean 'retention'"),
        (["plot", "."], "not the folder of a run"),
        (["trace", "FILE", "--code", "9"], "unknown code"),
        (["lifetime", "FILE", "--target", "2"], "between 0 and 1"),
        (["check", "FILE"], "no rows"),
    ],
)
def test_wrong_input_gives_one_message_and_writes_nothing(cli, tmp_path, arguments, message):
    status, output, errors = cli(
        *(ROOT / "configs/retention.yaml" if a == "FILE" else a for a in arguments)
    )
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert not list(tmp_path.iterdir())


def test_a_file_that_ends_too_soon_is_not_taken_for_ctrl_d(cli, monkeypatch):
    monkeypatch.setattr("flashsim.cli.reading.experiment_from", lambda *_: pickle.loads(b""))
    with pytest.raises(RuntimeError, match="ended too soon") as raised:
        cli("run", "e.yaml")
    assert isinstance(raised.value.__cause__, EOFError)


def test_a_label_stays_text_in_the_table_and_runs_overlay(cli, tmp_path):
    for name in ("a", "b"):
        _, table, _ = cli(
            "run",
            ROOT / "configs/wear.yaml",
            "--out",
            name,
            *QUICK,
            "--set",
            "codes.0.label='[/b] :x: =1'",
        )
        assert "[/b] :x: =1" in table
    assert (
        cli("plot", "a", "b", "--x", "channel.pe_cycles", "--y", "uber", "--out", "both.svg")[0]
        == 0
    )
    assert "b: [/b] :x: =1" in (tmp_path / "both.svg").read_text()


def test_list_shows_parameters_and_their_status(cli):
    _, output, _ = cli("list")
    assert all(
        word in output
        for word in [
            *CODES,
            "best-effort",
            "component_distance",
            "published",
            "fitted",
            "assumed",
            "secondary",
        ]
    )


def test_bounds(cli, tmp_path):
    status, output, _ = cli("bounds", "--n", 150, "--max-t", 2)
    first = next(line for line in output.splitlines() if line.startswith("1 "))
    assert (status, "(0.983)" in first, "(0.934)" in first) == (0, True, True)
    assert (tmp_path / "results/bounds-150.png").exists()


@pytest.mark.parametrize(
    "experiment",
    [
        "codes: [{type: single-translocation, n: 9}]\nchannel: {type: translocation, count: 2}",
        "codes: [{type: mlc, n: 16}]\nchannel: {preset: mlc-20nm, radiation: {rate: 0.1}}\n"
        "workload: {retention: 1 year, scrub: 5 months, reads: 10, writes: 3}",
    ],
)
def test_trace_and_report(cli, tmp_path, experiment):
    (tmp_path / "e.yaml").write_text(experiment)
    assert "failed: the decoder" in cli("trace", "e.yaml")[1]
    assert json.loads(cli("report", "e.yaml", "--words", 500, "--json")[1])["cell_error_rate"] > 0
    assert cli("report", "e.yaml", "--words", 500)[0] == 0
    assert {path.name for path in (tmp_path / "results/e").iterdir()} == {"trace.png", "report.png"}


@pytest.mark.usefixtures("no_figures")
def test_no_row_wraps_on_a_narrow_terminal(cli, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    _, tables, _ = cli("run", ROOT / "configs/retention.yaml", *QUICK)
    assert len(tables.splitlines()) == 4 * (4 + 6)
