"""A designed table, against a search over all tables, and on the device itself."""

import itertools

import numpy as np
import pytest
from helpers import SIGMAS
from scipy import stats

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

BCH = {"type": "mlc", "levels": 4, "n": 1000, "t": 12}
AGEING = {
    "channel": {
        "program": {"sigma": 0.13},
        "leakage": {"rate": 0.012},
        "variation": {"offset": 0.03},
    },
    "sweep": {"workload.retention": ["1 hour", "1 month", "1 year"]},
    "stop": {"words": 600},
}


def test_it_is_as_good_as_the_best_of_all_tables():
    """Wordlines differ by an offset alone, and the nearest row is the one that may decode."""
    code = {"type": "mlc", "levels": 2, "n": 4000, "t": 60}
    channel = {"window": [0, 1], "references": [0.6], "program": {"sigma": 0.2}}
    experiment = {"codes": [code], "channel": channel | {"variation": {"offset": 0.12}}}
    table = flashsim.retry_table(experiment, rows=3, grid="40 mV")
    draws = 0.12 * stats.norm.ppf((np.arange(400) + 0.5) / 400)
    places = 0.6 + 0.04 * np.arange(-12, 8)[:, None] - draws
    errors = (stats.norm.sf(places / 0.2) + stats.norm.sf((1 - places) / 0.2)) / 2
    failures = stats.binom.sf(60, 4000, errors)

    def cost(rows):
        return 1 + [1, 1, 4] @ np.minimum.accumulate(failures[list(rows)]).mean(axis=1)

    best = min(map(cost, itertools.permutations(range(20), 3)))
    assert cost([round(offset / 0.04) + 12 for (offset,) in table.offsets]) < 1.02 * best


@pytest.mark.parametrize(
    "code", [BCH | {"page": "all"}, {"type": "ldpc", "levels": 4, "bytes": 64, "rate": 0.75}]
)
def test_its_file_reads_back_and_costs_on_the_device_what_it_expects(tmp_path, code):
    reader = [{"type": "retry", "table": tmp_path / "table.csv"}]
    experiment = AGEING | {"codes": [code | {"reader": reader}]}
    table = flashsim.retry_table(experiment, 4, "20 mV", tmp_path / "table.csv")
    assert len(table.offsets) == 4 and table.boundaries == [1, 2, 3]
    read = flashsim.channel_report(experiment, words=1).retry_table
    assert read.offsets == np.array(table.offsets)[:, np.array(read.boundaries) - 1].tolist()
    rows = flashsim.run(experiment, workers=1, save=False).rows
    assert np.mean([row["senses"] for row in rows]) == pytest.approx(table.senses, rel=0.1)
    assert np.mean([row["failure_rate"] for row in rows]) < 2 * table.left + SIGMAS**2 / 1800
    plain = flashsim.run(AGEING | {"codes": [code | {"reader": "retry"}]}, workers=1, save=False)
    assert plain.rows[-1]["failure_rate"] > 0.5


def test_the_command_needs_no_table_yet_and_writes_the_same_one(cli, tmp_path):
    entry = BCH | {"reader": [{"type": "retry", "table": "table.csv"}, "valley"]}
    (tmp_path / "x.yaml").write_text(str(AGEING | {"codes": [entry]}))
    assert cli("retry-table", "x.yaml", "--rows", 2, "--grid", "20mV", "--out", "table.csv")[0] == 0
    assert (tmp_path / "table.csv").read_text() == str(flashsim.retry_table("x.yaml", 2, 0.02))
    assert (tmp_path / "table.csv").read_text().startswith("Retry,R1 (mV),R2 (mV),R3 (mV)\n0,")


@pytest.mark.parametrize("unit", ["steps", "mV"])
def test_a_table_is_in_its_presets_own_unit(tmp_path, unit):
    preset = {"window": [0, 900], "references": [10, 300, 600], "program.sigma": 40, "neutral": 0}
    (tmp_path / "chip.yaml").write_text(
        str({"summary": "A chip.", "unit": unit, "assumed": preset})
    )
    reader = {"type": "retry", "table": tmp_path / "table.csv"}
    experiment = {
        "codes": [BCH | {"reader": reader}],
        "channel": {"preset": tmp_path / "chip.yaml"},
    }
    table = flashsim.retry_table(experiment, 1, 10, tmp_path / "table.csv")
    assert table.offsets[0] == pytest.approx([140, 150, 150], abs=20)
    assert flashsim.channel_report(experiment, words=1).retry_table.offsets == table.offsets
    with pytest.raises(flashsim.InputError, match="a plain number"):
        flashsim.retry_table(experiment, 1, "10 mV")
    with pytest.raises(flashsim.InputError, match=f"sigma: .* plain numbers of {unit}"):
        flashsim.retry_table(experiment, 1, overrides={"program.sigma": "40 mV"})


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"codes": [{"type": "uncoded", "n": 5}]}, {}, "cannot use a retry table"),
        ({"sweep": {"codes.levels": [4, 8]}}, {}, "one number of levels"),
        ({"workload": {"rewrites": 1}}, {}, "written once"),
        ({"channel": {"program": {"sigma": 2}}, "sweep": None}, {}, "fails at any references"),
        ({}, {"grid": 10}, "grid: must be from"),
        ({}, {"rows": 0}, "rows: expected"),
        ({}, {"out": "x.yaml"}, "must end in .csv"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises(flashsim.InputError, match=message):
        flashsim.retry_table(AGEING | {"codes": [BCH]} | changes, **options)
