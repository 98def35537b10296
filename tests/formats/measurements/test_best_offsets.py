"""Tables of the best references' offsets."""

import pytest

from flashsim import InputError

EXPECTED = [
    ("best_offset", 1, -15),
    ("best_offset", 2, 0),
    ("best_offset_sd", 1, 1.5),
    ("best_offset_sd", 2, 2),
]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("boundary,best_offset_steps,best_offset_sd_steps\n1,-15,1.5\n2,0,2", None),
        ("Valley;Mean optimal offset (DAC);Std of best offset (DAC)\nV1;-15;1,5\nV2;0;2", None),
        ("statistic,V1,V2\nbest offset (steps),-15,0\nbest offset sd (steps),1.5,2", None),
        ("best offset 1,best offset 2,best offset sd 1,best offset sd 2\n-15 steps,0,1.5,2", None),
        (
            "boundary,shift (steps),deviation\n1,-15,1.5\n2,0,2",
            {"shift (steps)": "best_offset", "deviation": "best_offset_sd"},
        ),
    ],
)
def test_layouts(read, text, columns):
    found = read(text, columns=columns)
    assert sorted((o.kind, o.boundary, o.value) for o in found.best_offsets) == EXPECTED
    assert (found.voltage_unit, found.moments, found.error_rates) == ("steps", [], [])


def test_a_title_that_mentions_the_best_offset_leaves_rates_as_rates(read):
    found = read("# Read at the optimal offset\nB1,B2\n1e-3,2e-3")
    assert ([rate.value for rate in found.error_rates], found.best_offsets) == ([1e-3, 2e-3], ())


def test_conditions_that_only_the_other_rows_give_are_warned_of(read):
    text = "pe_cycles,rber\n3000,1e-3\n\nboundary,best_offset\n1,-4"
    read(text, warns=["chip.csv:5: these best offsets have no pe_cycles"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pe_cycles,best_offset\n10,-4", "needs its boundary"),
        ("boundary,best_offset\nall,-4", "needs its boundary"),
        ("boundary,deviation\n1,1.5", "call it best_offset_sd"),
        ("boundary,best_offset_sd\n1,-2", "must be above 0"),
        ("boundary,layer,best_offset_sd\n1,7,2", "one wordline has none"),
        ("scheme,boundary,best_offset\nmultipermutation,1,2", "no references"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=f"chip.csv:2: .*{message}"):
        read(text)
