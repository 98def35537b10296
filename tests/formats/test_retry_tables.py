from pathlib import Path

import pytest

from flashsim import InputError
from flashsim.base.text import TextFile
from flashsim.formats.retry_tables import parse_retry_table

ONE = [[0], [-0.02], [0.04]]
EACH = [[0, 0, 0], [-0.01, -0.02, -0.03]]


def rows(text):
    return [row for _, row in parse_retry_table(TextFile(Path("t.csv"), text))]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0\n-0.02\n0.04\n", ONE),
        ("0\n-0,02\n0,04\n", ONE),
        ("Offset (V)\n0,00\n\u22120,02\n+0,04\n", ONE),
        ("offset_mV\n0\n-20\n40", ONE),
        ("0 mV\n-20 mV\n0.04 V", ONE),
        ("Retry table, in mV\n\nstep;offset;note\n1;0;default\n2;-20;aged\n3;40;\n", ONE),
        ("# from the data sheet\n0,0\n1,-0.02\n2,0.04\n", ONE),
        ("0,0,0\n-0.01,-0.02,-0.03\n", EACH),
        ("0 0 0\n-0.01  -0.02 -0.03\n", EACH),
        ("R3 [mV]\tR2 [mV]\tR1 [mV]\n0\t0\t0\n-30\t-20\t-10\n", EACH),
        ('row,1,2,3\nRR0,0,0,0\nRR1,"-0,01","-0,02","-0,03"\n', EACH),
        (",0,1,2\n0,0.0,0.0,0.0\n1,-0.01,-0.02,-0.03\n", EACH),
        ("R1,R2,R3,note\n0,0,0,new\n-0.01,-0.02,-0.03,aged\n", EACH),
        ("0,,\n-0.01,-0.02,-0.03\n", [[0], EACH[1]]),
    ],
)
def test_as_people_save_it(text, expected):
    assert rows(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("offset\n", "holds no rows"),
        ("a,b,c\n0,0,0\n0.1,,0.1\n", "t.csv:3, column 2"),
        ("0\n-0.02\nO.04\n", "t.csv:3"),
        ("offset (steps)\n0\n-1\n", "convert the steps"),
        ("step,offset\n2,0\n1,0.1\n", "sort them"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        rows(text)
