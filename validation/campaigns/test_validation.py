"""A slice of `make validate`."""

import pytest

from validation import judges
from validation.design import covering_design
from validation.summary import describe

pytestmark = pytest.mark.usefixtures("no_figures")

DESIGN = covering_design(0, 320)


def first_of_each(key, cases):
    """Among the set-ups that are quick to judge. Uniform noise is a stated reason to decline."""
    cases = (case for case in cases if case["noise"] != "uniform")
    quick = (c for c in cases if c["workers"] == 1 and c["variation"] == "none" and not c["scrubs"])
    return list({case[key]: case for case in reversed(list(quick))}.values())


SLICE = [
    *first_of_each("family", (case for case in DESIGN[:160] if case["radiation"] == "off")),
    *first_of_each("read", (case for case in DESIGN if case["judge"] == "plain")),
    *first_of_each("relation", (c for c in DESIGN if c["relation"] in ("wear", "t", "config"))),
]


@pytest.mark.parametrize("case", SLICE, ids=describe)
def test_a_slice_of_the_design(case):
    verdict = judges.judge(case)
    assert verdict.outcome is judges.Outcome.RIGHT, verdict.remark
