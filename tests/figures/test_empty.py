"""A run with no number at all still gives its table, and a figure that says why."""

import pytest

import flashsim
from flashsim.figures.capacity import draw_capacities
from flashsim.runner.scheduling import Schedule
from flashsim.store.layout import Axis

pytestmark = pytest.mark.filterwarnings("error::flashsim.base.errors.FlashsimWarning")

TIMES = {"workload.retention": {"from": "1 h", "to": "1 year", "points": 3, "scale": "log"}}
EXPERIMENT = {
    "codes": [{"type": "single-translocation", "n": 12}],
    "channel": {"preset": "planar-mlc"},
    "sweep": TIMES,
    "stop": {"words": 100},
}


def said(folder):
    assert (folder / "failure_rate.png").exists()
    texts = flashsim.load(folder).plot().axes[0].texts
    return " ".join(word for text in texts for word in text.get_text().split())


def test_too_few_steered_words(tmp_path):
    flashsim.run(EXPERIMENT | {"estimator": "rare"}, tmp_path, 1)
    assert "too few effective samples" in said(tmp_path)


@pytest.mark.parametrize("sweep", [TIMES, TIMES | {"channel.pe_cycles": [100, 200]}])
def test_ctrl_c_before_the_first_batch(tmp_path, monkeypatch, sweep):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Schedule, "run", interrupt)
    with pytest.raises(KeyboardInterrupt):
        flashsim.run(EXPERIMENT | {"sweep": sweep}, tmp_path, 1)
    assert "interrupted before the first batch" in said(tmp_path)


def test_after_ctrl_c_few_panels_are_drawn_and_the_figure_says_so(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    figures = []
    monkeypatch.setattr(Schedule, "run", interrupt)
    monkeypatch.setattr("flashsim.figures.style.save", lambda figure, *_: figures.append(figure))
    sweep = TIMES | {"channel.pe_cycles": [1, 2, 3, 4, 5], "seed": [1, 2]}
    with pytest.raises(KeyboardInterrupt):
        flashsim.run(EXPERIMENT | {"sweep": sweep | {"workload.reads": [1, 2, 3]}}, tmp_path, 1)
    assert (len(figures[0].axes), "Only 3 of" in figures[0].get_suptitle()) == (3, True)


def test_missing_capacities_are_named_and_leave_the_other_points():
    def row(sigma, soft):
        ends = {name + end: soft for name in ("soft", "hard") for end in ("", "_low", "_high")}
        return ends | {"code": "c", "n": 4, "sigma": sigma, "note": "", "bits_per_cell": 1}

    rows, axes = [row(0.1, None), row(0.2, 1.5)], [Axis("sigma", "sigma")]
    figure = draw_capacities(rows, ["ranks"] * 2, [0, 0], axes)
    assert figure.axes[0].lines[0].get_ydata()[1] == 1.5
    assert "ranks, soft: no figure at 1 of 2" in [t.get_text() for t in figure.legends[0].texts]
