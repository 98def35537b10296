import pytest
from helpers import read_csv
from matplotlib.figure import Figure

import flashsim
from flashsim.figures.plots import draw
from flashsim.runner.results import stored_layout

LABELS = ["=1+1", "a $ b_", "_hidden $x^$ [bold]"]
EXPERIMENT = {
    "codes": [{"type": "single-translocation", "n": 9, "label": label} for label in LABELS],
    "channel": {"breakdown": {"rate": 0.05}},
    "sweep": {"workload.retention": ["1 s", "1 year", "3 years"]},
    "stop": {"words": 2000},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return flashsim.run(EXPERIMENT, tmp_path_factory.mktemp("plots"), 1)


def test_curves(results):
    figure = results.plot()
    ax, rows = figure.axes[0], results.rows
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_xlabel()) == (
        "log",
        "log",
        "Retention time (hours)",
    )
    curves = [line for line in ax.lines if line.get_marker() != "v"]
    assert (
        len({line.get_marker() for line in curves})
        == len({line.get_color() for line in curves})
        == 3
    )
    nan = float("nan")
    assert list(curves[0].get_ydata()) == pytest.approx(
        [nan, rows[1]["failure_rate"], rows[2]["failure_rate"]], nan_ok=True
    )
    bound = next(line for line in ax.lines if line.get_marker() == "v")
    assert list(bound.get_ydata()) == pytest.approx([rows[0]["ci_high"], nan, nan], nan_ok=True)
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (rows[1]["ci_low"], rows[2]["ci_high"])


def test_labels_stay_text(results):
    texts = results.plot().legends[0].get_texts()[:3]
    assert [text.get_text() for text in texts] == [f"{label}, 0.53 bits/cell" for label in LABELS]
    assert not any(text.get_parse_math() for text in texts)
    assert [row["code"] for row in read_csv(results.folder / "results.csv")[::3]] == [
        "'=1+1",
        *LABELS[1:],
    ]
    assert (results.folder / "failure_rate.pdf").read_bytes().startswith(b"%PDF")


def test_drawing_on_given_axes(results):
    figure = Figure()
    ax = figure.add_subplot()
    assert results.plot(ax=ax, y="uber") is figure
    assert ax.lines[0].get_ydata()[1] == results.rows[1]["uber"]
    with pytest.raises(flashsim.InputError, match="did you mean 'uber'"):
        results.plot(y="ubr")


def test_two_swept_keys_give_heat_maps(tmp_path):
    sweep = EXPERIMENT["sweep"] | {"channel.breakdown.rate": [0.05, 0.1]}
    results = flashsim.run(EXPERIMENT | {"sweep": sweep}, tmp_path, 1)
    image = results.plot().axes[0].images[0].get_array()
    assert image[:, 0].mask.all()
    assert image[:, 1:].T.ravel().tolist() == [row["failure_rate"] for row in results.rows[2:6]]
    assert len(results.plot(x="workload.retention").legends[0].get_texts()) == 3 * 2 + 1


@pytest.mark.parametrize(
    "sweep", [{}, {"codes.decoder": ["bounded", "nearest"]}, {"channel.count": [0, 2, 60]}]
)
def test_other_shapes_of_sweep_draw_every_row(tmp_path, sweep):
    channel = {"type": "translocation", "count": 2}
    results = flashsim.run(EXPERIMENT | {"channel": channel, "sweep": sweep}, tmp_path, 1)
    drawn = [y for line in results.plot().axes[0].lines for y in line.get_ydata() if y > 0]
    assert sorted(drawn) == sorted(row["failure_rate"] or row["ci_high"] for row in results.rows)


def test_an_overlay_has_one_curve_for_each_run_and_code(results, tmp_path):
    sweep = {"workload.retention": {"from": "1 year", "to": "9 years", "points": 3, "scale": "log"}}
    flashsim.run(EXPERIMENT | {"sweep": sweep}, tmp_path, 1)
    figure = draw([stored_layout(tmp_path), stored_layout(results.folder)], None, None, "uber")
    assert len(figure.legends[0].get_texts()) == 2 * 3 + 1
