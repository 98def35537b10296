import contextlib
import shutil
import sqlite3
import subprocess
import sys
import warnings

import numpy as np
import pytest
from helpers import BASE, ROOT, counts, read_csv
from scipy import stats

import flashsim
from flashsim.config.corrections import corrections
from flashsim.config.experiment import read_experiment
from flashsim.estimators.intervals import clopper_pearson
from flashsim.runner.results import stored_layout
from flashsim.store.earlier_versions import completed

pytestmark = pytest.mark.usefixtures("no_figures")


def test_the_interval_is_clopper_pearson():
    for failures, words in [(0, 10), (3, 1000), (200, 10**9), (7, 7)]:
        expected = stats.binomtest(failures, words).proportion_ci()
        assert clopper_pearson(failures, words)[1:] == pytest.approx(expected, rel=1e-4)


def test_the_csv_has_the_contracts_columns(tmp_path):
    sweep = {
        "workload.retention": ["1 day"],
        "workload.temperature": ["30 C", "300 K"],
        "channel.pe_cycles": [2000],
    }
    rows = flashsim.run(BASE | {"sweep": sweep}, tmp_path, 1).rows
    written = read_csv(tmp_path / "results.csv")
    assert ",".join(written[0]) == (
        "code,decoder,n,bits,bits_per_cell,workload.retention_hours,workload.temperature_celsius,"
        "channel.pe_cycles,words,failures,detected,undetected,failure_rate,ci_low,ci_high,uber,"
        "cell_error_rate,estimator,stop_reason,seconds,rber,undetected_rate,rate,"
        "attempts,senses,senses_p99,latency_us,latency_p99_us,iterations,"
        "writes_per_erase,bits_per_erase,charge_per_bit,pulses,verifies,program_us,top_volts,"
        "waterfall,floor"
    )
    assert written == [
        {key: "" if value is None else str(value) for key, value in row.items()} for row in rows
    ]
    assert flashsim.load(tmp_path).rows == rows
    last = rows[-1]
    assert (last["workload.retention_hours"], last["workload.temperature_celsius"]) == (24, 26.85)
    assert last["failures"] == last["detected"] + last["undetected"] > 0
    assert last["uber"] == pytest.approx(last["failures"] / last["words"] / np.log2(20160**3))


def test_fresh_removes_only_flashsims_files(tmp_path, simulated):
    (tmp_path / "notes.txt").write_text("mine")
    for fresh in (False, True):
        flashsim.run(BASE, tmp_path, 1, fresh=fresh)
    assert sum(simulated) == 160_000
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["config.yaml", "results.csv", "store.sqlite"])
def test_a_users_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine " * 50)
    with pytest.raises(flashsim.InputError, match=name):
        flashsim.run(BASE, tmp_path, 1, fresh=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine " * 50]


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(ROOT / "tests/fixtures/store-v1", tmp_path / "v1")


def test_a_version_1_store_opens_whole_and_resumes(released, simulated):
    expected = read_csv(released / "results.csv")
    rows = flashsim.load(released).rows
    for row, written in zip(rows, expected, strict=True):
        for key, text in written.items():
            assert row[key] == (text if isinstance(row[key], str) else pytest.approx(float(text)))
    assert version_of(released) == 1
    resumed = flashsim.run(released / "config.yaml", released, 1).rows
    assert [row | {"rate": None} for row in resumed] == rows
    assert (simulated, version_of(released), resumed[-1]["rber"]) == ([], 4, None)
    assert flashsim.load(released).rows == resumed


def version_of(folder):
    with contextlib.closing(sqlite3.connect(folder / "store.sqlite")) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def test_rber_comes_from_the_new_batches_alone(released, tmp_path):
    def rber(folder, words):
        settings = {"stop.words": words, "workload.retention": "1 year"}
        return flashsim.run(config, folder, 1, overrides=settings).rows[-1]["rber"]

    config = shutil.copy(released / "config.yaml", tmp_path)
    both, old = (words * rber(tmp_path / "new", words) for words in (20_000, 8192))
    assert rber(released, 20_000) == pytest.approx((both - old) / (20_000 - 8192))


def test_a_version_1_store_gets_its_scrubs_from_its_configuration(released):
    before = flashsim.load(released).rows[-1]
    config = released / "config.yaml"
    config.write_text(config.read_text().replace("scrub: null", "scrub: 730 h"))
    assert flashsim.load(released).rows[-1]["uber"] == pytest.approx(before["uber"] / 12, rel=0.01)


KILLED = """
import os, signal, sys
from pathlib import Path
from flashsim.store.database import Store

store = Store(Path(sys.argv[1]))
layout = store.layout()
store._database.execute("PRAGMA cache_size = 1")  # So that half of the change reaches the disk.
store.begin(layout._replace(entries=layout.entries * 500))
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_kill_9_during_the_migration_leaves_version_1_whole(released, simulated):
    before, size = flashsim.load(released).rows, (released / "store.sqlite").stat().st_size
    assert (
        subprocess.run([sys.executable, "-c", KILLED, released / "store.sqlite"]).returncode == -9
    )
    assert (released / "store.sqlite").stat().st_size > size
    assert (flashsim.load(released).rows, version_of(released)) == (before, 1)
    assert counts(flashsim.run(released / "config.yaml", released, 1).rows) == counts(before)
    assert not simulated


def test_released_counts_are_reproduced(released):
    """If this fails, a change has altered the counts of an unchanged file: see `REVISION`."""
    stored = flashsim.load(released).rows
    assert counts(flashsim.run(released / "config.yaml", released, 1, fresh=True).rows) == counts(
        stored
    )


@pytest.mark.parametrize("fresh", [False, True])
def test_a_newer_store_is_refused_untouched(released, fresh):
    database = sqlite3.connect(released / "store.sqlite")
    database.execute("PRAGMA user_version = 5")
    database.close()
    before = {path: path.read_bytes() for path in released.iterdir()}
    with pytest.raises(flashsim.InputError, match="newer format"):
        flashsim.run(BASE, released, 1, fresh=fresh)
    assert {path: path.read_bytes() for path in released.iterdir()} == before


@pytest.fixture
def version_2(tmp_path):
    return shutil.copytree(ROOT / "tests/fixtures/store-v2", tmp_path / "v2")


def test_a_version_2_store_opens_whole_and_warns_of_what_is_outdated(version_2, cli):
    with pytest.warns(flashsim.FlashsimWarning, match="5 of the 9 rows .* convergence") as caught:
        rows = flashsim.load(version_2).rows
    assert (len(caught), version_of(version_2)) == (1, 2)
    assert_opens_whole(version_2, rows)
    for command in ("table", "plot"):
        status, _, errors = cli(command, version_2)
        assert (status, "may be wrong" in errors) == (0, True)


def test_a_run_computes_anew_only_what_is_outdated(version_2):
    before = flashsim.load(version_2).rows
    after = flashsim.run(version_2 / "config.yaml", version_2, 1).rows
    kept = [old["seconds"] == new["seconds"] for old, new in zip(before, after, strict=True)]
    assert kept == [False, True, False, True, True, True, False, False, False]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert (flashsim.load(version_2).rows, version_of(version_2)) == (after, 4)


@pytest.mark.parametrize(
    ("channel", "is_outdated"),
    [
        ({"preset": "tlc-3d"}, False),
        ({"preset": "tlc-3d", "variation": {"leakage": 0.2}}, True),
        ({"preset": "planar-mlc", "sensing": {"read": "best"}}, False),
    ],
)
def test_the_hash_and_the_warning_agree_on_what_is_outdated(tmp_path, channel, is_outdated):
    experiment = {"codes": [{"type": "mlc", "n": 8, "levels": 8}], "channel": channel}
    flashsim.run(
        experiment | {"workload": {"retention": "1 day"}, "stop": {"words": 8}}, tmp_path, 1
    )
    (entry,) = completed(stored_layout(tmp_path), tmp_path, 2).entries
    setup = read_experiment(tmp_path / "config.yaml").rows[0].setup
    assert bool(entry.outdated) == bool(corrections(setup._facts())) == is_outdated


def test_a_version_1_store_that_no_fault_touched_gives_no_warning(released):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(flashsim.load(released).rows) == 6


def assert_opens_whole(folder, rows):
    for row, written in zip(rows, read_csv(folder / "results.csv"), strict=True):
        for key, text in written.items():
            is_number = isinstance(row[key], int | float)
            assert row[key] == (
                pytest.approx(float(text), 1e-6, 0) if is_number else text or row[key]
            )
            assert bool(text) == (row[key] not in (None, ""))


@pytest.mark.parametrize(
    ("name", "warned", "anew"),
    [
        # Few data bits; strikes under importance sampling; and readers, the last with a table in
        # tens of millivolts. The costs of the others need only a new interval.
        ("store-v3", [0, 1, 2, 7, *range(9, 18)], [0, 1, 2, 7, 15, 16, 17]),
        ("store-v3-rewrites", [3], [3]),
    ],
)
def test_a_version_3_store_opens_whole_and_renews_what_is_outdated(tmp_path, name, warned, anew):
    folder = shutil.copytree(ROOT / "tests/fixtures" / name, tmp_path / "v3")
    with pytest.warns(flashsim.FlashsimWarning, match=f"{len(warned)} of the .* may be wrong"):
        before = flashsim.load(folder)
    assert_opens_whole(folder, before.rows)
    assert [k for k, entry in enumerate(before._layout.entries) if entry.outdated] == warned
    assert version_of(folder) == 3
    after = flashsim.run(folder / "config.yaml", folder, 1).rows
    pairs = enumerate(zip(before.rows, after, strict=True))
    assert [k for k, (old, new) in pairs if old["seconds"] != new["seconds"]] == anew
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert (flashsim.load(folder).rows, version_of(folder)) == (after, 4)
