import itertools
import os
import shutil
import sys
from xml.etree import ElementTree

import pytest
from helpers import ROOT
from playwright.sync_api import sync_playwright
from shared_fixtures import skip_figures

import flashsim
from flashsim.estimators.counts import Counts
from flashsim.figures.explorer.page import explorer_page
from flashsim.figures.series import Selection
from flashsim.runner.results import stored_layout
from flashsim.store.layout import Axis, Layout, StoredRow

pytestmark = pytest.mark.usefixtures("no_figures")

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
LABEL = "</script><b>x</b> &amp; {{data}} %{y} $a$"
EXPERIMENT = {
    "name": "<i>&",
    "codes": [
        {"type": "uncoded", "n": 9, "label": LABEL},
        {"type": "single-translocation", "n": 9},
    ],
    "channel": {"preset": "planar-mlc", "leakage": {"spread": 0.5}},
    "sweep": {
        "workload.retention": ["1 h", "1 day", "1 month", "1 year"],
        "channel.leakage.rate": [0.02, 0.005, 0.04],
    },
    "stop": {"words": 1000},
}
PHONE = {"viewport": {"width": 375, "height": 667}, "has_touch": True, "is_mobile": True}
RANGES = "['xaxis', 'yaxis'].flatMap(axis => document.getElementById('plot').layout[axis].range)"
LINES = "document.getElementById('plot').data.filter(trace => trace.line).map(trace => trace.y)"


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("there is no Chromium, so the explorer's page is not tested")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, chromium_sandbox=not is_root)


@pytest.fixture
def visit(browser):
    """Opens a file. In the end it must have asked for nothing else, and shown no error."""
    pages, requests, errors = [], [], []

    def visit(path, **device):
        pages.append(page := browser.new_page(offline=True, **device))
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(path.as_uri())
        page.wait_for_selector("#plot .point", state="attached")
        return page

    yield visit
    assert (sum(not url.startswith("blob:") for url in requests), errors) == (1, [])
    pages[0].close()


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """The rows of EXPERIMENT, and its page."""
    folder = tmp_path_factory.mktemp("explorer")
    with pytest.MonkeyPatch.context() as patch:
        skip_figures(patch)
        rows = flashsim.run(EXPERIMENT, folder, 1).rows
    return rows, written_page(stored_layout(folder), folder)


def written_page(layout, folder):
    (folder / "a.html").write_text(explorer_page(Selection([layout])), encoding="utf-8")
    return folder / "a.html"


def middle_of(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def hovered(page, point):
    page.mouse.move(*middle_of(point))
    return page.wait_for_selector("#hover").text_content()


def test_the_controls_move_the_curves(swept, visit):
    rows, page = swept[0], visit(swept[1])

    def expected(rows, column="failure_rate"):
        return [pytest.approx(row[column], rel=1e-5) if row[column] else None for row in rows]

    assert page.evaluate(LINES) == [expected(rows[1:12:3]), expected(rows[13::3])]
    page.locator("input[type=range]:enabled").fill("2")
    assert page.evaluate(LINES) == [expected(rows[2:12:3]), expected(rows[14::3])]
    assert (page.title(), page.locator("b, i").count()) == ("<i>&", 0)

    said = hovered(page, page.locator("#plot .trace").first.locator(".point").last)
    assert LABEL in said
    assert "single-translocation" not in said
    assert f"{rows[11]['failures']} failures" in said
    assert f"95% interval {rows[11]['ci_low']:.2e}".replace("e-0", "e-") in said

    page.get_by_label(LABEL).uncheck()
    page.select_option("#x", index=1)
    page.select_option("#y", label="Failed words per data bit read (UBER)")
    assert page.evaluate(LINES) == [expected([rows[13], rows[12], rows[14]], "uber")]


def test_a_reset_returns_to_the_view_that_is_chosen(swept, visit):
    page = visit(swept[1])
    changes = (
        lambda: page.uncheck("#log"),
        lambda: page.select_option("#unit", "years"),
        lambda: page.select_option("#x", index=1),
        lambda: page.select_option("#y", label="Failed words per data bit read (UBER)"),
        page.get_by_label("single-translocation").uncheck,
    )
    for change in changes:
        before = page.evaluate(RANGES)
        change()
        whole = page.evaluate(RANGES)
        assert whole != before
        page.locator("[data-title='Reset axes']").click()
        assert page.evaluate(RANGES) == whole

    x, y = middle_of(page.locator("#plot"))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 90, y + 90)
    page.mouse.up()
    zoomed = page.evaluate(RANGES)
    page.locator("input[type=range]:enabled").fill("3")
    assert page.evaluate(RANGES) == zoomed != whole
    page.mouse.dblclick(x, y)
    page.wait_for_function(f"whole => String({RANGES}) == String(whole)", arg=whole, timeout=5000)


def test_a_saved_picture_stands_without_the_page(swept, visit):
    page = visit(swept[1])
    page.locator("input[type=range]:enabled").fill("1")
    saved = {}
    for kind in ("PNG", "SVG"):
        with page.expect_download() as download:
            page.get_by_text(f"Save as {kind}").click()
        saved[download.value.suggested_filename] = download.value.path().read_bytes()
    name = "i_failure_rate_by-retention_leakage.rate-0.02"
    assert saved[f"{name}.png"].startswith(b"\x89PNG")
    text = " ".join(ElementTree.fromstring(saved[f"{name}.svg"]).itertext())
    conditions = page.locator("#conditions").text_content()
    for part in ("<i>&", LABEL, "single-translocation", conditions, "leakage.rate = 0.02"):
        assert part in text
    assert ("95% intervals" in text, "lower bound" in text) == (True, False)


def test_time_has_the_readers_unit(swept, visit):
    page = visit(swept[1])
    places = "document.getElementById('plot').data[0].x"
    assert page.locator(".xtitle").text_content() == "Retention time (days)"
    assert page.evaluate(places) == pytest.approx([1 / 24, 1, 365 / 12, 365])
    assert "1 year" in page.locator(".annotation-text").all_text_contents()
    page.select_option("#unit", "months")
    assert page.evaluate(places) == pytest.approx([1 / 730, 24 / 730, 1, 12])


def test_bounds_that_nearly_coincide_stay_together_and_all_answer(tmp_path, visit):
    entries = [
        StoredRow(code, f"code {code}", "bounded", 9, 5.0, [a], "plain", Counts(1000 + 5 * code))
        for code, a in itertools.product(range(2), (1, 2))
    ]
    page = visit(written_page(Layout("bounds", [Axis("a", "a")], entries), tmp_path))
    marks = page.locator("#plot .point")
    assert abs(middle_of(marks.first)[1] - middle_of(marks.last)[1]) < 2
    said = hovered(page, marks.last)
    assert ("a = 2" in said, "a = 1" in said) == (True, False)
    assert "code 0\nWord failure rate: below 3.68e-3" in said
    assert "code 1\nWord failure rate: below 3.66e-3" in said
    assert "95% upper bound" in page.locator("#key").text_content()


def test_a_cost_is_a_plain_number_with_its_name(cli, tmp_path, visit):
    code = {"type": "mlc", "levels": 8, "n": 31, "t": 1, "reader": {"type": "retry", "table": [0]}}
    channel = {"program": {"sigma": 0.01}, "timing": {"sense": "200 us"}}
    flashsim.run({"codes": [code], "channel": channel, "stop": {"words": 200}}, "a", 1)
    assert cli("explore", "a", "--out", "a.html")[0] == 0
    page = visit(tmp_path / "a.html")
    for title, value in (("Sensing steps per read", "7"), ("Mean read latency (µs)", "1,400")):
        page.select_option("#y", label=title)
        page.mouse.move(0, 0)
        assert f"{title}: {value}, 95% interval" in hovered(page, page.locator("#plot .point"))


def test_on_a_phone_the_plot_stays_in_sight(swept, visit):
    page = visit(swept[1], **PHONE)
    for control in ("input[type=range]:enabled", "#y"):
        page.locator(control).focus()
        plot, own = (page.locator(each).bounding_box() for each in ("#plot", control))
        assert 0 <= plot["y"] < plot["y"] + plot["height"] <= own["y"] <= 667 - own["height"]
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    x, y = middle_of(page.locator("#plot .point").last)
    page.touchscreen.tap(x, y)
    said = page.wait_for_selector("#hover").bounding_box()
    assert 0 <= said["x"] < said["x"] + said["width"] <= 375
    assert 0 < said["y"] - y < 30


def test_ten_thousand_rows_draw_only_those_chosen(tmp_path, visit):
    entries = [
        StoredRow(code, f"code {code}", "bounded", 9, 5.0, [a, b], "plain", Counts(10**4, a + b))
        for code, a, b in itertools.product(range(10), range(1, 51), range(20))
    ]
    layout = Layout("many", [Axis("a", "a"), Axis("b", "b")], entries)
    page = visit(written_page(layout, tmp_path))
    page.locator("input[type=range]:enabled").fill("19")
    assert page.evaluate(LINES) == [pytest.approx([(a + 19) / 1e4 for a in range(1, 51)])] * 10


def test_a_store_of_version_1(cli, tmp_path, visit):
    shutil.copytree(ROOT / "tests/fixtures/store-v1", "old")
    assert cli("explore", "old")[0] == 0
    assert len(visit(tmp_path / "old/explore.html").evaluate(LINES)) == 3


def test_without_plotly_the_message_names_the_extra(cli, monkeypatch):
    shutil.copytree(ROOT / "tests/fixtures/store-v1", "old")
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    assert '".[explore]"' in cli("explore", "old")[2]
