import warnings
from pathlib import Path

import pytest

import flashsim
from flashsim.advice.experiment import advised_experiment

STEPS = "Retry,R1 (steps),R2 (steps),R3 (steps)\n0,0,0,0\n1,-3,-10,-16\n"
BARE = STEPS.replace(" (steps)", "")
HEX = "Retry,R1,R2,R3\n0,0x00,0x00,0x00\n1,0xFD,0xF6,0xF0\n"
COMMENTED = "# in DAC steps of 10 mV\n" + BARE
MILLIVOLTS = "Retry,R1 (mV),R2 (mV),R3 (mV)\n0,0,0,0\n1,-30,-100,-160\n"
UNSIGNED = "Retry,R1,R2,R3\n0,0,0,0\n1,253,246,240\n"
IN_VOLTS, IN_STEPS = [-0.03, -0.1, -0.16], [-3, -10, -16]
SPACINGS = {"V": 0.8, "steps": 80, "mV": 800}

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def experiment(table, unit=None, chip="V", **code):
    """A table that is text goes into a file. The chips differ in their unit alone."""
    if isinstance(table, str):
        Path("t.csv").write_text(table)
    spacing = SPACINGS[chip]
    Path(f"{chip}.yaml").write_text(
        f"unit: {chip}\nassumed: {{neutral: 0, window: [0, {3 * spacing}], "
        f"program.sigma: {spacing / 4.2}}}\n"
    )
    reader = {"type": "retry", "table": "t.csv" if isinstance(table, str) else table, "unit": unit}
    return {
        "codes": [{"type": "mlc", "levels": 4, "n": 255, "t": 8, "reader": reader} | code],
        "channel": {"preset": f"{chip}.yaml"},
        "stop": {"words": 200},
    }


def read(*arguments, **code):
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        (row,) = advised_experiment(experiment(*arguments, **code)).rows
    return row, [str(warning.message) for warning in given]


@pytest.mark.parametrize(
    ("table", "unit", "chip", "expected"),
    [
        *((table, "10 mV", "V", IN_VOLTS) for table in (STEPS, BARE, HEX, COMMENTED)),
        *((table, None, "steps", IN_STEPS) for table in (STEPS, BARE, HEX, COMMENTED)),
        (STEPS, 0.01, "V", IN_VOLTS),
        (STEPS, "2 steps", "steps", [-6, -20, -32]),
        (STEPS, 10, "mV", [-30, -100, -160]),
        (MILLIVOLTS, None, "V", IN_VOLTS),
        (MILLIVOLTS, "0.001 V", "V", IN_VOLTS),
        (MILLIVOLTS, 1, "mV", [-30, -100, -160]),
        (STEPS.replace("steps", "x10 mV"), None, "V", IN_VOLTS),
        ("offset\n0\n+200\n", "2 mV", "V", [0.4] * 3),
        ([0, IN_STEPS], "10 mV", "V", IN_VOLTS),
        ([0, ["0xFD", "0xF6", "0xF0"]], "10 mV", "V", IN_VOLTS),
        ([0, ["-30 mV", -0.1, "-0.16 V"]], None, "V", IN_VOLTS),
    ],
)
def test_offsets_arrive_in_the_chips_unit(table, unit, chip, expected):
    row, given = read(table, unit, chip)
    assert (row.reader.offsets.tolist(), given) == ([[0, 0, 0], expected], [])


@pytest.mark.parametrize(
    ("table", "unit", "chip", "message"),
    [
        *(
            (t, None, "V", r"t.csv:\d: .* in steps, .* in V; .*`unit`")
            for t in (STEPS, HEX, COMMENTED)
        ),
        ("# resolution: 10 mV\n" + BARE, None, "steps", "an unclear unit.*`unit`"),
        (MILLIVOLTS, None, "steps", "table: .*t.csv:3: .* in mV, .* in the chip's steps"),
        (MILLIVOLTS, None, "mV", "set `unit: 1`"),
        (MILLIVOLTS, "10 mV", "V", "in mV, which `unit` contradicts"),
        (STEPS, "10 mV", "steps", "reader.unit: is in mV, .* in steps"),
        (STEPS, "1 step", "V", "reader.unit: is in steps, .* in V"),
        (STEPS, "-10 mV", "V", "reader.unit: must be above 0"),
        (STEPS, "10 ms", "V", "reader.unit: expected"),
        (UNSIGNED, None, "steps", "253 steps, .* unsigned byte that stands for -3"),
        (UNSIGNED, "2 mV", "V", "unsigned byte"),
        (BARE, None, "V", "t.csv:3: the largest offset, 16 V, is absurdly large .* 0.8 V apart"),
        (STEPS, 10, "V", "absurdly large"),
        ("offset (mV)\n0\n-0.02\n", None, "V", "absurdly small"),
        ("offset\n0\n-0.1\n", None, "steps", "0.1 steps, is absurdly small"),
        ("offset\n0\n-1\n", None, "V", "may be steps or V; .*`unit`"),
        ([0, "0xFE"], None, "V", "row 1: .* in steps, .*`unit`"),
        ([0, "-20 mV"], "10 mV", "V", "`unit` contradicts"),
        ([0, "-20 mV"], None, "steps", "in the chip's steps"),
    ],
)
def test_a_table_in_another_unit_is_refused(table, unit, chip, message):
    with pytest.raises(flashsim.InputError, match=message):
        read(table, unit, chip)


@pytest.mark.parametrize(("offset", "size"), [(-20, "large"), (-2e-5, "small")])
def test_an_absurd_table_in_the_experiment_runs_with_a_warning(offset, size):
    with pytest.warns(flashsim.FlashsimWarning, match=f"reader.table: row 1: .* absurdly {size}"):
        (row,) = flashsim.run(experiment([0, offset]), workers=1, save=False).rows
    assert 1 < row["attempts"] < 2


def test_the_run_says_what_the_reading_assumed():
    (message,) = read("offset (mV),years\n0,0\n-20,3\n")[1]
    assert "codes.0.reader.table" in message
    assert "left out: column 2 ('years')" in message
    (message,) = read(COMMENTED, "5 mV")[1]
    assert "t.csv speaks of 10 mV" in message


def test_a_pages_columns_name_its_own_boundaries():
    row, _ = read("R3,R1\n-0.03,-0.01\n", page="msb")
    assert row.reader.offsets.tolist() == [[-0.01, -0.03]]
    for text in ("R2,R3\n-0.02,-0.03\n", "R1\n-0.02\n"):
        with pytest.raises(flashsim.InputError, match=r"this code reads \[1, 3\]"):
            read(text, page="msb")


def test_other_offsets_are_stored_under_another_hash():
    settings = [("5 mV", "V"), ("10 mV", "V"), (None, "steps"), (2, "steps"), (10, "mV")]
    for table in (STEPS, [0, IN_STEPS]):
        rows = [read(table, unit, chip)[0] for unit, chip in settings]
        assert len({row.setup.reader[0].identity for row in rows}) == len(settings)


def test_a_unit_reaches_the_simulation_and_the_written_file():
    def costs(given, out):
        (row,) = flashsim.run(given, out, workers=1).rows
        return row["failures"], row["attempts"]

    expected = costs(experiment([0, IN_VOLTS]), "volts")
    assert expected != costs(experiment([0, IN_STEPS], "1 mV"), "other")
    for name, table in (("file", HEX), ("list", [0, ["0xFD", "0xF6", "0xF0"]])):
        assert costs(experiment(table, "10 mV"), name) == expected
        assert costs(f"{name}/config.yaml", f"{name}-again") == expected
