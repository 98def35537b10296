import datetime
import zipfile

import openpyxl
import pytest

from flashsim.base.errors import InputError


@pytest.fixture
def workbook(tmp_path):
    """Saves sheets of rows, after `change` has had the last sheet."""

    def workbook(change=lambda sheet: None, **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name.replace("_", " "))
            for row in rows:
                sheet.append(row)
        change(sheet)
        book.save(tmp_path / "chip.xlsx")
        return tmp_path / "chip.xlsx"

    return workbook


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def test_every_sheet_with_a_table_is_read(read, workbook):
    path = workbook(
        lambda sheet: sheet.merge_cells("B4:B5"),
        Notes=[["Measured on the bench"]],
        Log=[["Oven", "Door"], [1, 2]],
        Rates=[["pe", "rber"], ["1,000", "0.5"]],
        Moments=[["Chip"], [], [None, "pe", "state", "mean"], [None, 5, 0, 1.234], [None, 5, 1, 2]],
    )
    found = read(path, warns=["chip.xlsx[Log]:1: no header"])
    assert [(rate.condition.pe_cycles, rate.value) for rate in found.error_rates] == [(1000, 0.5)]
    assert [(row.condition.pe_cycles, row.mean) for row in found.moments] == [(5, 1.234), (5, 2)]
    assert found.moments[1].place.endswith("chip.xlsx[Moments]:5")


def test_a_sheets_name_may_be_its_statistic(read, workbook):
    path = workbook(Means=[["ER", "P1"], [1, 2]], SD=[["ER", "P1"], [3, 4]])
    assert [row[1:4] for row in read(path).moments] == [(0, 1, 3), (1, 2, 4)]


def test_sheets_that_differ_by_a_condition_are_not_merged(read, workbook):
    path = workbook(at_25C=[["pe", "rber"], [1, 0.1]], at_85C=[["pe", "rber"], [1, 0.2]])
    with pytest.raises(InputError, match="'at 25C' and 'at 85C'"):
        read(path)


@pytest.mark.parametrize(("stored", "style"), [(0.005, "0.0%"), (0.5, '0.0"%"'), (0.5, "0.0")])
def test_per_cent_is_applied_once(read, workbook, stored, style):
    path = workbook(
        lambda sheet: setattr(sheet["B2"], "number_format", style),
        Data=[["pe", "RBER (%)"], [1, stored]],
    )
    assert read(path).error_rates[0].value == 0.005


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=1/8", "a formula"),
        (datetime.date(2024, 5, 1), "a date"),
        ("#N/A", "not a"),
        (True, "not"),
    ],
)
def test_damaged_cells(read, workbook, value, cause):
    path = workbook(Data=[["pe", "rber"], [1, value]])
    with pytest.raises(InputError, match=rf"chip.xlsx\[Data\]:2: column 'rber': '.*': {cause}"):
        read(path)


def test_saved_results_of_formulas(read, workbook):
    def saved(result):
        path = workbook(Data=[["pe", "rber"], [1, "=1/8"]])
        return rewrite(path, b"</f><v />", b"</f><v>%s</v>" % result)

    assert read(saved(b"0.125")).error_rates[0].value == 0.125
    with pytest.raises(InputError, match="a formula"):
        read(saved(b"0"))


def test_a_wrong_declared_size_loses_no_rows(read, workbook):
    path = rewrite(workbook(Data=[["pe", "rber"], [1, 0], [2, 0]]), b"A1:B3", b"A1:B2")
    assert len(read(path).error_rates) == 2


@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "MAX_CELLS"])
def test_limits(read, workbook, monkeypatch, limit):
    monkeypatch.setattr(f"flashsim.formats.measurements.workbook.{limit}", 4)
    with pytest.raises(InputError, match="more than the limit of 4 "):
        read(workbook(Data=[["pe", "rber"], [1, 0]]))


def test_damaged_and_old_files(read, workbook):
    path = workbook(Data=[["rber"], [0]])
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="a damaged workbook"):
        read(path)
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(InputError, match=r"an \.xls"):
        read(path)


def test_one_formula_that_was_not_calculated(read, workbook):
    path = workbook(Data=[["pe", "rber"], ["=5*3", 0.1], ["=5*6", 0.2]])
    rewrite(rewrite(path, b"5*3</f><v />", b"5*3</f><v>0</v>"), b"</f><v />", b"</f><v>30</v>")
    with pytest.raises(InputError, match=r":2: column 'pe': '0': a formula"):
        read(path)


def test_a_strict_workbook(read, workbook):
    path = workbook(Data=[["pe", "rber"], [1, 0.5]])
    for part in (b"spreadsheetml", b"officeDocument"):
        rewrite(
            path, b"schemas.openxmlformats.org/%s/2006/" % part, b"purl.oclc.org/ooxml/%s/" % part
        )
    assert read(path).error_rates[0].value == 0.5


def test_merged_keys_are_taken_from_the_workbook(read, workbook):
    rows = [["boundary", "pe", "cer"], [1, 5, 0.1], [2, 5, 0.2], [None, 6, 0.3]]
    found = read(workbook(lambda sheet: sheet.merge_cells("A3:A4"), Data=rows))
    assert [rate.boundary for rate in found.error_rates] == [1, 2, 2]
