import io

import matplotlib
import pytest

import flashsim
from flashsim.figures import style
from flashsim.figures.bounds import draw_bounds

EXPERIMENT = {
    "codes": [{"type": "uncoded", "n": 6, "label": "50% & a_b"}],
    "channel": {"type": "translocation", "probability": 0.1},
    "stop": {"words": 200},
}
GRID = {"sweep": {"channel.probability": [0.1, 0.2], "codes.n": [5, 6]}}
BREAKING = {
    "figure.autolayout": True,
    "text.usetex": True,
    "text.latex.preamble": r"\undefined",  # Fails even where LaTeX is installed.
    "text.parse_math": False,
}


@pytest.mark.filterwarnings("error::flashsim.base.errors.FlashsimWarning")
def test_a_runs_figure_ignores_the_settings_that_would_break_it(tmp_path):
    plain = flashsim.run(EXPERIMENT | GRID, tmp_path, 1).folder / "failure_rate.png"
    expected = plain.read_bytes()
    with matplotlib.rc_context(BREAKING):
        flashsim.run(EXPERIMENT | GRID, tmp_path, 1)
        assert all(matplotlib.rcParams[key] == value for key, value in BREAKING.items())
    assert plain.read_bytes() == expected


@pytest.mark.parametrize(
    "draw",
    [
        lambda: draw_bounds(8, {"lower": [9, 2], "upper": [90, 20]}, 15.3),
        lambda: flashsim.trace(EXPERIMENT).plot(),
        lambda: flashsim.channel_report(EXPERIMENT, words=100).plot(),
    ],
    ids=["bounds", "trace", "report"],
)
def test_so_do_the_other_figures_whoever_saves_them(tmp_path, draw):
    with matplotlib.rc_context(BREAKING):
        figure = draw()
        figure.savefig(io.BytesIO(), dpi=20)
        style.save(figure, tmp_path / "figure.svg")
