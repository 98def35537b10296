import re

import numpy as np
import pytest
from helpers import SINGLE, YEAR

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")


def test_a_trace_replays_the_runs_first_failure(run):
    experiment = {
        "codes": [SINGLE],
        "channel": {
            "breakdown": {"rate": 2e-4, "drain": "2 days"},
            "leakage": {"rate": 4e-3, "variance": 1e-6},
        },
        "workload": YEAR,
        "stop": {"words": 2**20},
    }
    trace = flashsim.trace(experiment)
    before = trace.word // 8192 * 8192
    failures = [
        run(SINGLE, experiment["channel"], YEAR, words=w)[0]["failures"]
        for w in (before, before + 8192)
    ]
    assert failures[0] == 0 < failures[1]
    assert trace.verdict != "correct"
    assert len(trace.translocations) == 2
    assert np.argsort(trace.sensed)[::-1].tolist() == trace.read
    assert np.allclose([curve[1, -1] for curve in trace.curves], trace.sensed)
    assert np.argsort([curve[1, 0] for curve in trace.curves])[::-1].tolist() == trace.written
    assert {cell for _, kind, cell in trace.events if kind == "breakdown"} == {
        cell for cell, _ in trace.misplaced()
    }
    assert flashsim.trace(experiment, word=trace.word - 1).verdict == "correct"


def test_at_zero_retention_the_figure_shows_steps_and_not_time():
    channel = {"read_disturb": {"shift": 1e-4}, "sensing": {"sigma": 0.05}}
    experiment = {"codes": [{"type": "uncoded", "n": 4}], "channel": channel}
    trace = flashsim.trace(experiment | {"workload": {"reads": 1e3}}, word=0)
    programmed, stored, sensed = trace.plot().axes[0].lines[trace.written[-1]].get_ydata()
    assert programmed == pytest.approx(2.0) and programmed < stored
    assert sensed == trace.sensed[trace.written[-1]]


def test_more_scrubs_than_a_trace_can_hold_are_refused():
    sector = {"codes": [{"type": "mlc", "bytes": 1024}]}
    with pytest.raises(flashsim.InputError, match="can have 35 scrubs, and not 364"):
        flashsim.trace(sector | {"workload": {"retention": "1 year", "scrub": "1 day"}})


def test_positions_are_those_of_the_two_rankings():
    channel = {"type": "translocation", "count": 3}
    for word in range(10):
        trace = flashsim.trace(
            {"codes": [{"type": "uncoded", "n": 7}], "channel": channel}, 0, word
        )
        assert len(trace.misplaced()) == len(trace.translocations)
        for cell, text in trace.misplaced():
            places = [int(number) for number in re.findall(r"\d+", text)[1:]]
            assert (places[0], places[-1]) == (trace.written.index(cell), trace.read.index(cell))


def test_misplaced_cells_of_blocks_are_those_whose_voltages_moved():
    code = {"type": "concatenated", "inner": {"type": "uncoded", "n": 5}, "blocks": 8, "t": 1}
    trace = flashsim.trace({"codes": [code], "channel": {"sensing": {"sigma": 0.3}}})
    stored, sensed = (
        np.reshape(volts, (8, 5)).argsort().argsort().ravel()
        for volts in ([curve[1, 0] for curve in trace.curves], trace.sensed)
    )
    assert [cell for cell, _ in trace.misplaced()] == np.flatnonzero(stored != sensed).tolist()


def test_a_long_word_is_summarised():
    channel = {"program": {"sigma": 0.2}, "leakage": {"rate": 4e-3}, "breakdown": {"rate": 0.02}}
    experiment = {"codes": [{"type": "mlc", "n": 2000}], "channel": channel, "workload": YEAR}
    trace = flashsim.trace(experiment, word=0)
    wrong = np.count_nonzero(np.not_equal(trace.written, trace.read))
    assert f"2,000, of which {wrong} are misplaced" in str(trace)
    assert f"and {wrong - 12} more" in str(trace) and len(str(trace).splitlines()) < 32
    courses, histogram = trace.plot().axes
    assert len(courses.lines) < 400
    assert [steps.get_data().values.sum() for steps in histogram.patches] == [2000, wrong]
