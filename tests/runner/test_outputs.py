"""The table and the counts survive whatever happens to the figures, the files and the lock."""

import errno
import fcntl
import os
import shutil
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


SWEPT = {
    "codes": [{"type": "mlc", "levels": 2, "n": 15, "t": 1}],
    "channel": {"program": {"sigma": 0.7}},
    "sweep": {"codes.t": [1, 3]},
    "stop": {"words": 200},
}
OTHER = {"channel.program.sigma": 0.6}
BOOKKEEPING = {".experiment", ".capacity", "store.sqlite"}
SEARCHES = {"lifetime.csv", "lifetime.png", "lifetime.pdf", "densest.csv"}
CAPACITY = {"capacity.csv", "capacity.png", "capacity.pdf"}


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    """A folder with the outputs of every analysis of one experiment."""
    folder, apart = map(tmp_path_factory.mktemp, ("all", "apart"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("matplotlib.figure.Figure.savefig", lambda _, path, **__: path.touch())
        flashsim.densest(SWEPT, 0.1, apart, 1, column="failure_rate")
        flashsim.lifetime(SWEPT, 0.1, folder, 1, column="failure_rate")
        flashsim.capacity(SWEPT, folder)
    shutil.copy(apart / "densest.csv", folder)
    assert {"lifetime.png", "lifetime.pdf", "failure_rate.png", *CAPACITY} < contents(folder).keys()
    return folder


@pytest.fixture
def used(analysed, tmp_path):
    return shutil.copytree(analysed, tmp_path / "used")


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize(
    ("ending", "written"), [(KeyboardInterrupt, {"results.csv"}), (RunError, set())]
)
def test_no_output_of_another_experiment_outlives_a_run(
    used, monkeypatch, ending, written, released
):
    if released:
        (used / ".experiment").unlink()
    monkeypatch.setattr(Schedule, "run", raising(ending))
    with pytest.warns(FlashsimWarning, match="removed .*capacity.csv"), pytest.raises(ending):
        flashsim.lifetime(SWEPT, 0.1, used, 1, column="failure_rate", overrides=OTHER)
    assert contents(used).keys() == {"config.yaml", *written, *BOOKKEEPING}
    assert yaml.safe_load((used / "config.yaml").read_text())["channel"]["program"]["sigma"] == 0.6


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"overrides": MORE}, CAPACITY | SEARCHES),
        ({"fresh": True}, set()),
        ({"overrides": {"codes.0.label": "renamed"}}, set()),
        ({"overrides": {"channel.timing.sense": "1 ms"}}, set()),
    ],
)
def test_only_the_same_experiment_keeps_its_analyses(used, options, kept):
    flashsim.run(SWEPT, used, 1, **options)
    assert contents(used).keys() == {"config.yaml", "results.csv", *kept, *BOOKKEEPING}


def test_a_first_run_keeps_the_capacities_of_its_own_experiment(used, tmp_path):
    for name in (*CAPACITY, ".capacity"):
        shutil.copy(used / name, tmp_path)
    flashsim.run(SWEPT, tmp_path, 1)
    assert {path.name for path in tmp_path.iterdir()} > CAPACITY


def test_a_config_that_is_edited_in_place_is_another_experiment(used):
    config = used / "config.yaml"
    config.write_text(edited := config.read_text().replace("sigma: 0.7", "sigma: 0.6"))
    flashsim.run(config, used, 1)
    assert contents(used).keys() == {"config.yaml", "results.csv", *BOOKKEEPING}
    assert config.read_text() == edited


@pytest.mark.parametrize("fresh", [False, True])
def test_a_users_files_stay_whatever_their_names(used, fresh):
    own = ["lifetime.csv", "lifetime.png", "densest.csv", *CAPACITY, "uber.png", "paper.pdf"]
    for name in own:
        (used / name).write_text("code,target\n")
    with pytest.warns(FlashsimWarning, match="uber.png may show an earlier experiment"):
        flashsim.run(SWEPT, used, 1, overrides=OTHER, fresh=fresh)
    assert {(used / name).read_text() for name in own} == {"code,target\n"}


def test_a_locked_output_of_another_experiment_stops_the_run_at_once(used, monkeypatch, simulated):
    before = contents(used)
    hold_open(monkeypatch, "lifetime.csv")
    with pytest.raises(flashsim.InputError, match=r"lifetime\.csv.*Nothing was deleted"):
        flashsim.run(SWEPT, used, 1, overrides=OTHER)
    assert (contents(used), simulated) == (before, [])
