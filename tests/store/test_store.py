import shutil
import sqlite3

import numpy as np
import pytest
from helpers import BASE, ROOT, counts, read_csv
from scipy import stats

import flashsim
from flashsim.store.counts import clopper_pearson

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
        "cell_error_rate,estimator,stop_reason,seconds"
    )
    assert written == [{key: str(value) for key, value in row.items()} for row in rows]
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
    assert flashsim.run(released / "config.yaml", released, 1).rows == rows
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
    database.execute("PRAGMA user_version = 2")
    database.close()
    before = {path: path.read_bytes() for path in released.iterdir()}
    with pytest.raises(flashsim.InputError, match="newer format"):
        flashsim.run(BASE, released, 1, fresh=fresh)
    assert {path: path.read_bytes() for path in released.iterdir()} == before
