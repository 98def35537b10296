import io

import matplotlib
import pytest
from helpers import read_csv
from matplotlib.figure import Figure
from matplotlib.path import Path

import flashsim
from flashsim.estimators.counts import Counts
from flashsim.figures.finish import Finish
from flashsim.figures.lifetime import draw_lifetimes
from flashsim.figures.plots import draw
from flashsim.runner.results import stored_layout
from flashsim.store.layout import Axis, Layout, StoredRow

LABELS = ["=1+1", "a $ b_", "_hidden $x^$ [bold]"]
EXPERIMENT = {
    "codes": [{"type": "single-translocation", "n": 9, "label": label} for label in LABELS],
    "channel": {"breakdown": {"rate": 0.05}},
    "sweep": {"workload.retention": ["1 s", "1 year", "3 years"]},
    "stop": {"words": 2000},
}


def curves_of(ax):
    return [line for line in ax.lines if "bits/cell" in line.get_label()]


def marked(ax, kind=object):
    """The height of each marker that is drawn. Those of upper bounds are paths."""
    heights = []
    for line in (line for line in ax.lines if isinstance(line.get_marker(), kind)):
        every = line.get_markevery() or [True] * len(line.get_ydata())
        heights += [y for y, is_marked in zip(line.get_ydata(), every, strict=True) if is_marked]
    return heights


def legend_of(figure):
    return [" ".join(text.get_text().split()) for text in figure.legends[0].get_texts()]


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
    curves = curves_of(ax)
    assert (
        len({line.get_marker() for line in curves})
        == len({line.get_color() for line in curves})
        == 3
    )
    nan = float("nan")
    assert list(curves[0].get_ydata()) == pytest.approx(
        [nan, rows[1]["failure_rate"], rows[2]["failure_rate"]], nan_ok=True
    )
    assert marked(ax, Path) == [rows[0]["ci_high"]] * 3
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (rows[1]["ci_low"], rows[2]["ci_high"])


def test_labels_stay_text(results):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        results.plot().savefig(picture := io.StringIO(), format="svg")
    assert all(f"{label}, 0.53 bits/cell</text>" in picture.getvalue() for label in LABELS)
    with pytest.raises(flashsim.InputError, match="holds a formula"):
        results.plot(math=True)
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
    assert len(curves_of(results.plot(x="workload.retention").axes[0])) == 3 * 2


@pytest.mark.parametrize(
    "sweep", [{}, {"codes.decoder": ["bounded", "nearest"]}, {"channel.count": [0, 2, 60]}]
)
def test_other_shapes_of_sweep_draw_every_row(tmp_path, sweep):
    channel = {"type": "translocation", "count": 2}
    results = flashsim.run(EXPERIMENT | {"channel": channel, "sweep": sweep}, tmp_path, 1)
    drawn = marked(results.plot().axes[0])
    assert sorted(drawn) == sorted(row["failure_rate"] or row["ci_high"] for row in results.rows)


def test_an_overlay_has_one_curve_for_each_run_and_code(results, tmp_path):
    sweep = {"workload.retention": {"from": "1 year", "to": "9 years", "points": 3, "scale": "log"}}
    flashsim.run(EXPERIMENT | {"sweep": sweep}, tmp_path, 1)
    figure = draw([stored_layout(tmp_path), stored_layout(results.folder)], None, None, "uber")
    assert sum("bits/cell" in text for text in legend_of(figure)) == 2 * 3


def test_codes_that_coincide_can_all_be_seen(results):
    ax = results.plot().axes[0]
    marks = [
        (*spot.round(), line.get_markersize())
        for line in ax.lines
        for index, spot in enumerate(line.get_transform().transform(line.get_xydata()))
        if not line.get_markevery() or line.get_markevery()[index]
    ]
    assert len(set(marks)) == len(marks) == len(results.rows)
    true_places = ax.transData.transform([(r["workload.retention_hours"], 1) for r in results.rows])
    assert {x for x, _, _ in marks} == set(true_places[:, 0].round())
    widths = [line.get_linewidth() for line in curves_of(ax)]
    assert widths == sorted(set(widths), reverse=True)
    bounds = [line for line in ax.lines if isinstance(line.get_marker(), Path)][:3]
    assert [line.get_color() for line in bounds] == [line.get_color() for line in curves_of(ax)]


def test_a_point_without_a_number_is_marked(results):
    figure = results.plot(y="rber")
    assert sum(len(m.get_xdata()) for m in figure.axes[0].lines if m.get_marker() == "x") == 9
    assert any("no estimate" in text for text in legend_of(figure))


@pytest.mark.parametrize("width", ["3.5in", "88.9 mm"])
def test_a_column_wide_figure(results, width):
    figure = results.plot(width=width)
    figure.draw_without_rendering()
    texts = [t for t in figure.findobj(matplotlib.text.Text) if t.get_visible() and t.get_text()]
    assert (figure.get_figwidth(), {t.get_fontsize() for t in texts}) == (pytest.approx(3.5), {8})
    legend = figure.legends[0].get_window_extent()
    assert 0 <= legend.x0 < legend.x1 <= figure.bbox.x1
    assert legend.y1 < figure.axes[0].get_tightbbox().y0
    with pytest.raises(flashsim.InputError, match=r"as in 3\.5in"):
        results.plot(width="wide")


def test_a_curve_of_the_users_joins_the_legend(results):
    figure = results.plot()
    ax, before = figure.axes[0], legend_of(figure)
    ax.plot([1, 10], [1e-9, 1e-8], label="theory")
    figure.savefig(io.BytesIO(), dpi=20)
    assert (legend_of(figure), ax.get_ylim()[0] < 1.01e-9) == ([*before, "theory"], True)
    assert len(ax.legend().get_texts()) == len(before) + 1
    figure.savefig(io.BytesIO(), dpi=20)
    assert not figure.legends


def test_the_users_axes_never_state_conditions_that_only_some_curves_have(results):
    ax = Figure().add_subplot(ylim=(1e-9, 1))
    results.plot(ax, where={"retention": "1 year"})
    assert "retention = 1 year" in ax.get_title()
    results.plot(ax)
    assert (ax.get_title(), ax.get_ylim()) == ("", (1e-9, 1))


def test_a_column_is_not_outweighed_by_its_legend(tmp_path):
    codes = [
        {"type": "mlc", "n": 63, "t": t, "label": f"a long name for t = {t}"} for t in range(6)
    ]
    experiment = {"codes": codes, "sweep": {"channel.program.sigma": [0.05, 0.3]}}
    figure = flashsim.run(experiment | {"stop": {"words": 50}}, tmp_path, 1).plot(width="3.5in")
    figure.savefig(io.BytesIO())
    assert figure.legends[0].get_window_extent().height <= figure.bbox.height / 5


def test_text_scales_and_legend_can_be_chosen(results):
    finish = Finish("$5 or $6", "age", "", "linear", "linear", "upper left")
    figure = draw([stored_layout(results.folder)], None, None, "failure_rate", finish=finish)
    figure.savefig(io.BytesIO())
    (ax,) = figure.axes
    assert (figure.get_suptitle(), ax.get_xlabel(), ax.get_ylabel()) == (r"\$5 or \$6", "age", "")
    assert (ax.get_xscale(), ax.get_yscale(), figure.legends) == ("linear", "linear", [])
    assert len(ax.get_legend().get_texts()) > 3
    bare = draw([stored_layout(results.folder)], None, None, "words", finish=Finish(legend="none"))
    bare.savefig(io.BytesIO())
    assert not bare.legends
    with pytest.raises(flashsim.InputError, match="--yscale: a logarithmic axis cannot show 0"):
        draw([stored_layout(results.folder)], None, None, "failures", finish=Finish(yscale="log"))


def made_up(*curves):
    """A run with these counts for each code, at x = 1, 2 and so on."""
    entries = [
        StoredRow(code, f"code {code}", "bounded", 9, 5.0, [x], "plain", counts)
        for code, own in enumerate(curves)
        for x, counts in enumerate(own, 1)
    ]
    return Layout("made up", [Axis("a", "a")], entries)


def test_a_point_of_few_failures_gets_a_bar_and_no_wedge():
    layout = made_up([Counts(10**4, failures) for failures in (1, 100, 300)])
    band, bars = draw([layout], None, None, "failure_rate").axes[0].collections
    assert {x for path in band.get_paths() for x in path.vertices[:, 0]} == {2, 3}
    _, low, high = layout.entries[0].estimate("failure_rate")
    assert [bar.tolist() for bar in bars.get_segments()] == [[[1, low], [1, high]]]


def test_a_nested_marker_looks_as_the_legend_shows_it(results):
    ax = results.plot().axes[0]
    for curve in curves_of(ax):
        own = [line for line in ax.lines if line.get_marker() == curve.get_marker()]
        assert {line.get_markerfacecolor() for line in own} == {curve.get_color()}
    rates = [line for line in ax.lines if line.get_marker() in ("o", "s", "D")]
    sizes = [line.get_markersize() for line in sorted(rates, key=lambda line: line.zorder)]
    assert sizes == sorted(sizes, reverse=True) != sorted(sizes)


def test_a_height_is_that_of_the_whole_figure(results, cli):
    figure = results.plot(width="3.5in", height="4in")
    figure.axes[0].plot([1, 10], [0.1, 0.2], label="theory")
    figure.savefig(io.BytesIO(), dpi=50)
    assert figure.get_size_inches().tolist() == [3.5, 4]
    assert figure.legends[0].get_window_extent().y1 < figure.axes[0].get_tightbbox().y0
    status, _, said = cli("plot", results.folder, "--width", "3.5in", "--height", "4cm")
    assert (status, "needs a height of" in said) == (2, True)


def test_a_decoder_that_declares_no_failure_is_named_beside_one_that_does():
    silent, honest, unproven = Counts(999, undetected=40), Counts(999, 1, 39), Counts(999, 0, 3)

    def noted(*counts):
        figure = draw([made_up(*([each] for each in counts))], None, None, "failure_rate")
        return ["all undetected" in text for text in legend_of(figure)[: len(counts)]]

    assert noted(silent, honest, unproven) == [True, False, False]
    assert noted(silent, silent) == [False, False]


def test_a_lifetimes_figure_draws_no_chord_across_decades():
    layout = made_up([Counts(10**18, failures) for failures in (100, 10**13, 10**14, 10**18)])
    found = {"column": "failure_rate", "target": 3e-5, "value": None}
    ax = draw_lifetimes(layout, [found]).axes[0]
    nan = float("nan")
    assert list(curves_of(ax)[0].get_xdata()) == pytest.approx([1, nan, 2, 3, nan, 4], nan_ok=True)
    assert [list(line.get_xdata()) for line in ax.lines if line.get_marker() == "v"] == [[1], []]
    assert "not joined" in ax.get_legend_handles_labels()[1][-1]
