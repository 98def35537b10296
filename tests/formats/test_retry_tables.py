from pathlib import Path

import openpyxl
import pytest

from flashsim import InputError
from flashsim.base.text import TextFile
from flashsim.formats.retry_tables.files import read_table_file
from flashsim.formats.retry_tables.reader import parse_retry_table
from flashsim.formats.retry_tables.released import was_read_alike

FIXTURES = Path(__file__).parents[1] / "fixtures"
ONE = [[0], [-0.02], [0.04]]
EACH = [[0, 0, 0], [-0.01, -0.02, -0.03]]
BYTES = [[0, 0, 127], [-1, -2, -128]]


def parsed(file):
    """For a page that senses two of three boundaries."""
    file = TextFile(Path("t.csv"), file) if isinstance(file, str) else file
    return parse_retry_table(file, {1, 2, 3})


def rows(table):
    return [[float(each.value) for each in row.amounts] for row in table.rows]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0\n-0.02\n0.04\n", ONE),
        ("0\n-0,02\n0,04\n", ONE),
        ("Offset (V)\n0,00\n\u22120,02\n+0,04\n", ONE),
        ("offset_mV\n0\n-20\n40", ONE),
        ("0 mV\n-20 mV\n0.04 V", ONE),
        ("0\n-0.02 # aged\n0.04\n", ONE),
        ("Retry,offset (x10 mV)\n0,0\n1,-2\n2,4\n", ONE),
        ("offset [10 mV/LSB]\n0\n-2\n4\n", ONE),
        ("offset (uV)\n0\n-20000\n40000\n", ONE),
        ("Retry,offset (mV)\n#1,0\n#2,-20\n#3,40\n", ONE),
        ("Retry,offset (mV)\n0E+00,0\n1E+00,-20\n2E+00,40\n", ONE),
        ("Cycles,3000\nRetry,offset (mV)\n0,0\n1,-20\n2,40\n", ONE),
        ("# one step is 10 mV\noffset (mV)\n0\n-20\n40\n", ONE),
        ("```csv\noffset (mV)\n0\n-20\n40\n```\n", ONE),
        ("0,0,0\n-0.01,-0.02,-0.03\n", EACH),
        ("0 0 0\n-0.01  -0.02 -0.03\n", EACH),
        ("R3 [mV]\tR2 [mV]\tR1 [mV]\n0\t0\t0\n-30\t-20\t-10\n", EACH),
        ("Retry R3 (mV) R2 (mV) R1 (mV)\n0 0 0 0\n1 -30 -20 -10\n", EACH),
        ("Retry,A (mV),C (mV),B (mV)\n0,0,0,0\n1,-10,-30,-20\n", EACH),
        ("VrC,VrA,VrB\n0,0,0\n-0.03,-0.01,-0.02\n", EACH),
        ("# R3 R2 R1\n0 0 0\n-0.03 -0.02 -0.01\n", EACH),
        ("R3,R2,R1\n# an aged chip\n0,0,0\n-0.03,-0.02,-0.01\n", EACH),
        ("Retry,R1,R2,R3\n,mV,mV,mV\n0,0,0,0\n1,-10,-20,-30\n", EACH),
        ("Retry,R1,R2,R3\n-,mV,mV,mV\n0,0,0,0\n1,-10,-20,-30\n", EACH),
        ("Retry,R1 (mV),R2 (mV),R3 (mV)\n-,-,-,-\n0,0,0,0\n1,-10,-20,-30\n", EACH),
        ('"R1","R2","R3"\n"1",0,0,0\n"2",-0.01,-0.02,-0.03\n', EACH),
        ('row,1,2,3\nRR0,0,0,0\nRR1,"-0,01","-0,02","-0,03"\n', EACH),
        (",0,1,2\n0,0.0,0.0,0.0\n1,-0.01,-0.02,-0.03\n", EACH),
        ("{0, 0, 0},\n{-0.01, -0.02, -0.03},\n", EACH),
        ("table = [[0, 0, 0],\n  [-0.01, -0.02, -0.03]]\n", EACH),
        ("0,,\n-0.01,-0.02,-0.03\n", [[0], EACH[1]]),
        ("V1 (mV),V2 (mV)\n0,0\n1,-100\n", [[0, 0], [0.001, -0.1]]),
        ("R1,R2,R3\n1,2,3\n2,4,6\n", [[1, 2, 3], [2, 4, 6]]),
        ("Retry,R1,R2,R3\n0x00,0x00,0x0,0x7F\n0x01,0xFF,0xfe,0x80\n", BYTES),
        ("00h 00h 7Fh\nFFh FEh 80h\n", BYTES),
        (
            "int8_t t[2][3] = {\n {0x00, 0x00, 0x7F}, // new\n {0xFF, 0xFE, 0x80} /* old */\n};",
            BYTES,
        ),
    ],
)
def test_as_people_save_it(text, expected):
    table = parsed(text)
    assert (rows(table), table.doubts) == (expected, ())


@pytest.mark.parametrize(
    ("text", "expected", "doubt"),
    [
        ("Retry table, in mV\n\nstep;offset\n1;0\n2;-20\n3;40\n", ONE, "in mV, as a title"),
        ("Retry table in mV\n0 0 0\n-10 -20 -30\n", EACH, "in mV, as a title"),
        ("R1 (mV),R2,R3\n0,0,0\n-10,-20,-30\n", EACH, "in mV, as another column"),
        ("# from the data sheet\n0,0\n1,-0.02\n2,0.04\n", ONE, "column 1 counts up"),
        ("i,offset (mV)\n0,0\n1,-20\n2,40\n", ONE, "column 1 ('i') counts up"),
        ("R1,R2,R3,note\n0,0,0,new\n-0.01,-0.02,-0.03,aged\n", EACH, "out: column 4 ('note')"),
        (
            "Retry,offset (mV),busy_us,years\n0,0,50,0\n1,-20,90,2\n2,40,130,5\n",
            ONE,
            "left out: column 3 ('busy_us'), column 4 ('years')",
        ),
        ("offset,Vpass (mV)\n0,10\n-0.02,20\n0.04,20\n", ONE, "out: column 2 ('Vpass (mV)')"),
        ("low,mid,high\n0,0,0\n-0.01,-0.02,-0.03\n", EACH, "'low', 'mid', 'high', from the lowest"),
        ("O.04\n0\n-0.02\n0.04\n", ONE, "from below 'O.04'"),
        ("offset (mV)\n0\n-20\n#-30\n40\n", ONE, "t.csv:4: is taken for a title or a comment"),
        ("0,1,2\n0,0,0\n-0.01,-0.02,-0.03\n", EACH, "t.csv:1: is taken for a header"),
    ],
)
def test_nothing_is_left_out_or_inferred_in_silence(text, expected, doubt):
    table = parsed(text)
    assert rows(table) == expected
    assert [doubt in each for each in table.doubts] == [True]


@pytest.mark.parametrize(
    ("above", "unit"),
    [
        ("offset", "no unit"),
        ("offset (steps)", "steps"),
        ("offset (DAC codes)", "steps"),
        ("# in DAC steps, each of 10 mV\noffset", "steps"),
        ("# resolution: 10 mV\noffset", "an unclear unit"),
        ("# in mV, x10\noffset", "an unclear unit"),
        ("offset (mV/10)", "an unclear unit"),
        ("offset x10 (mV)", "an unclear unit"),
        ("offset_10mV", "an unclear unit"),
        ("offset (%)", "an unclear unit"),
    ],
)
def test_a_factor_is_understood_or_left_to_the_user(above, unit):
    (offset,) = parsed(f"{above}\n-2\n").rows[0].amounts
    assert (offset.number, str(offset.unit)) == (-2, unit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("offset\n", "holds no rows"),
        ("a,b,c\n0,0,0\n0.1,,0.1\n", "t.csv:3, column 2 .*is empty"),
        ("R1,R2,R3\n-0.02,,\n", "t.csv:2, column 2 .*is empty"),
        ("0\n-0.02\nO.04\n", "t.csv:3"),
        ("step,offset\n2,0\n1,0.1\n", "t.csv:2, column 1 .*sort them"),
        ("Retry,offset\n0,0\n#DIV/0!,-0.02\n2,0.04\n", "t.csv:3: '#DIV/0!'"),
        ("offset\n0\n#N/A\n", "t.csv:3: '#N/A'"),
        ("R1,R2,R3\nFF,FE,FD\n00,00,00\n", "t.csv:2: .* 0xFE"),
        ("0x0000\n0xFFFE\n", "t.csv:1, column 1: .*the byte 0xFE"),
        ("(0, 0, 0)\n(-1, -2, -4)\n", "t.csv:1, column 1"),
        ("R1,R2\n0,0,0\n-1,-2,-4\n", "column 3 holds numbers, and has no name"),
        ("offset,R1,R2\n-1,-2,-4\n", "may both hold the offsets"),
        ("1,2,3\n-1,-2,-3\n", "t.csv:1: may number the columns"),
        ("0,0\n1,-2\n2,-4\n", "may number the rows, or hold offsets"),
        ("0\n-20,5\n", "be decimal commas"),
        ("Retry 0,Retry 1\n0,-0.01\n0,-0.02\n", "give each attempt a row"),
        ("ref,new,old\nR1,0,-0.01\nR2,0,-0.02\n", "give each attempt a row"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(path)
    return read_table_file(path)


def test_a_workbook_is_known_by_its_cells(tmp_path):
    lines = [["offset (mV)"], [0], [-20.125]]
    file = workbook(tmp_path / "a.xlsx", Notes=[["of a data sheet"]], Table=lines)
    assert rows(parsed(file)) == [[0], [-0.020125]]
    assert parsed(file).rows[1].place.endswith("a.xlsx[Table]:3")
    assert workbook(tmp_path / "b.xlsx", Other=lines).text == file.text
    assert workbook(tmp_path / "a.xlsx", Table=[*lines, [40]]).text != file.text


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"New": [[0]], "Old": [[-0.02]]}, "'New' and 'Old' hold numbers"),
        ({"Table": [["offset"], [0], ["=A2-0.02"]]}, r"\[Table\]:3, .*without a saved result"),
        ({}, "holds no rows"),
    ],
)
def test_refused_workbooks(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        parsed(workbook(tmp_path / "t.xlsx", **sheets))


def test_which_released_files_keep_their_counts():
    assert was_read_alike(FIXTURES / "store-v3/plain.csv")
    assert was_read_alike(FIXTURES / "release-0.3.0/experiments/table.csv")
    assert not was_read_alike(FIXTURES / "store-v3/tens.csv")
    assert not was_read_alike(FIXTURES / "store-v3/absent.csv")


@pytest.mark.parametrize(
    ("text", "is_plain"),
    [
        ("0\r\n-0.02\r\n", True),
        ("0,0,0\n-0.01,-0.02,-0.03\n", True),
        ("", False),
        ("R1 (mV),R2 (mV),R3 (mV)\n0,0,0\n1,-10,-20\n", False),
        ("R1 (mV),R2 (mV),R3 (mV)\n1,2,3\n-5,-10,-20\n", False),
        ("R1 (mV),R2 (mV)\n0,0\n0,5\n", False),
        ("Retry,offset (mV),years\n0,0,0\n1,-20,3\n", False),
        ("# 10 mV\noffset\n0\n-2\n", False),
        ("{0,0,0}\n{-1,-2,-3}\n", False),
    ],
)
def test_only_plain_files_keep_their_counts(tmp_path, text, is_plain):
    (tmp_path / "t.csv").write_bytes(text.encode())
    assert was_read_alike(tmp_path / "t.csv") == is_plain
