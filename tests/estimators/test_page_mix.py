"""`page: all`, against the mean of the pages' closed forms."""

import numpy as np
import pytest
from helpers import assert_rate, counts
from scipy import stats

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

MIX = {"type": "mlc", "levels": 8, "n": 255, "t": 4, "page": "all"}
BOUNDARIES = np.array([1, 2, 4])


def exact(sigma):
    """A boundary is crossed from two of the eight levels."""
    errors = BOUNDARIES * stats.norm.sf(2.55 / 14 / sigma) / 4
    return stats.binom.sf(4, 255, errors).mean()


@pytest.mark.filterwarnings("error:.*fail together")
def test_the_mix_has_the_mean_rate_and_cost_and_the_whole_cells_bits(run):
    channel = {"program": {"sigma": 0.085}}
    mix, page = run([MIX | {"reader": "retry"}, MIX | {"page": 0}], channel, words=12_000)
    assert_rate(mix, exact(0.085))
    assert mix["senses"] == pytest.approx(7 / 3)
    assert (mix["bits"], mix["bits_per_cell"]) == (
        page["bits"],
        pytest.approx(3 * page["bits_per_cell"]),
    )
    assert mix["uber"] == mix["failure_rate"] / page["bits"]
    assert "page=all" in mix["code"]


def test_rare_gives_the_mean_of_the_pages_far_tails(run):
    (row,) = run(MIX, {"program": {"sigma": 0.045}}, estimator="rare", stop={"precision": 0.2})
    assert row["ci_low"] < exact(0.045) < row["ci_high"] < 1e-12


def test_counts_repeat_from_the_written_file_and_after_a_resume(tmp_path):
    experiment = {"codes": [MIX], "channel": {"program": {"sigma": 0.085}}}
    flashsim.run(experiment, tmp_path, 1, overrides={"stop.words": 3073})
    resumed = flashsim.run(experiment, tmp_path, 1, overrides={"stop.words": 7000}).rows
    again = flashsim.run(tmp_path / "config.yaml", workers=1, save=False).rows
    assert counts(resumed) == counts(again)
    assert flashsim.load(tmp_path).rows[0]["bits_per_cell"] == resumed[0]["bits_per_cell"]


def test_what_needs_one_page_takes_the_worst_and_says_so_or_refuses(tmp_path):
    experiment = {"codes": [MIX], "channel": {"program": {"sigma": 0.085}}}
    report = flashsim.channel_report(experiment, words=10)
    assert report.title.endswith("page 2") and len(report.references) == 4
    for refused in (
        lambda: flashsim.make_code(**MIX),
        lambda: flashsim.capacity(experiment, tmp_path),
    ):
        with pytest.raises(flashsim.InputError, match="give one page"):
            refused()
