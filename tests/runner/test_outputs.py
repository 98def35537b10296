"""The table and the counts survive whatever happens to the figures, the files and the lock."""

import errno
import fcntl
import os
from pathlib import Path

import pytest
import yaml
from helpers import read_csv

import flashsim
from flashsim.base.errors import FlashsimWarning, RunError
from flashsim.runner.scheduling import Schedule

pytestmark = pytest.mark.usefixtures("no_figures")

EXPERIMENT = {
    "codes": [{"type": "uncoded", "n": 6}],
    "channel": {"type": "translocation", "probability": 0.02},
    "stop": {"words": 500},
}
MORE = {"stop.words": 700}


@pytest.fixture
def out(tmp_path, no_figures):
    """The folder of an earlier run."""
    (tmp_path / "e.yaml").write_text(yaml.dump(EXPERIMENT))
    folder = flashsim.run(EXPERIMENT, tmp_path / "out", 1).folder
    for kind in ("png", "pdf"):
        (folder / f"failure_rate.{kind}").write_text("old")
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


def raising(error):
    def fail(*_):
        raise error

    return fail


def hold_open(monkeypatch, name):
    """Windows neither deletes, moves nor replaces a file that a spreadsheet has open."""

    def guard(call):
        def guarded(*paths, **options):
            if any(Path(path).name == name for path in paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return call(*paths, **options)

        return guarded

    for call in ("unlink", "rename", "replace"):
        monkeypatch.setattr(os, call, guard(getattr(os, call)))


@pytest.mark.parametrize("step", ["flashsim.Results.plot", "flashsim.figures.style.save"])
@pytest.mark.parametrize("interrupted", [False, True])
def test_a_failure_to_draw_spares_the_table(cli, out, monkeypatch, step, interrupted):
    monkeypatch.setattr(step, raising(ValueError("no ink")))
    if interrupted:
        run, interrupt = Schedule.run, raising(KeyboardInterrupt)
        monkeypatch.setattr(Schedule, "run", lambda *given: interrupt(run(*given)))
    status, table, errors = cli(
        "run", "e.yaml", "--out", out, "--workers", 1, "--set", "stop.words=700"
    )
    assert (status, "700" in table, "no ink" in errors) == (130 * interrupted, True, True)
    assert read_csv(out / "results.csv")[0]["words"] == "700"
    assert not list(out.glob("failure_rate.*"))


def test_ctrl_c_while_drawing_spares_the_table(cli, out, monkeypatch):
    monkeypatch.setattr("flashsim.Results.plot", raising(KeyboardInterrupt))
    status, table, _ = cli("run", "e.yaml", "--out", out, "--workers", 1)
    assert (status, "500" in table) == (130, True)
    assert not list(out.glob("failure_rate.*"))


def test_an_old_figure_that_cannot_be_removed_is_named(out, monkeypatch):
    hold_open(monkeypatch, "failure_rate.pdf")
    with pytest.warns(FlashsimWarning, match="failure_rate.pdf.*earlier run"):
        assert flashsim.run(EXPERIMENT, out, 1, overrides=MORE).rows[0]["words"] == 700
    assert not (out / "failure_rate.png").exists()


@pytest.mark.parametrize("name", ["results.csv", "failure_rate.pdf", "store.sqlite"])
def test_fresh_deletes_nothing_if_a_file_is_locked(out, monkeypatch, name):
    before = contents(out)
    hold_open(monkeypatch, name)
    with pytest.raises(flashsim.InputError, match=f"{name}.*Nothing was deleted"):
        flashsim.run(EXPERIMENT, out, 1, fresh=True)
    assert contents(out) == before


def test_a_locked_table_keeps_the_counts_and_the_old_outputs(out, monkeypatch, simulated):
    before = contents(out)
    with monkeypatch.context() as patch:
        hold_open(patch, "results.csv")
        with pytest.raises(RunError, match=r"results\.csv.*close it.*counts are saved"):
            flashsim.run(EXPERIMENT, out, 1, overrides=MORE)
    assert contents(out) | {"store.sqlite": b""} == before | {"store.sqlite": b""}
    simulated.clear()
    assert flashsim.run(EXPERIMENT, out, 1, overrides=MORE).rows[0]["words"] == 700
    assert not simulated


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named(tmp_path, monkeypatch, number):
    monkeypatch.setattr(fcntl, "flock", raising(OSError(number, os.strerror(number))))
    with pytest.raises(flashsim.InputError, match="file system has no working locks"):
        flashsim.run(EXPERIMENT, tmp_path, 1)
