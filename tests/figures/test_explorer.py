import itertools
import os
import shutil
import sys

import pytest
from helpers import ROOT
from playwright.sync_api import sync_playwright

import flashsim
from flashsim.estimators.counts import Counts
from flashsim.figures.explorer.page import explorer_page
from flashsim.figures.series import Selection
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
    page, requests, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))

    def visit(path):
        page.goto(path.as_uri())
        page.wait_for_selector("#plot .point", state="attached")
        return page

    yield visit
    assert (len(requests), errors) == (1, [])
    page.close()


def test_the_controls_move_the_curves(cli, tmp_path, visit):
    rows = flashsim.run(EXPERIMENT, "a", 1).rows
    assert cli("explore", "a", "--out", "a.html")[0] == 0
    page = visit(tmp_path / "a.html")

    def expected(rows, column="failure_rate"):
        return [pytest.approx(row[column], rel=1e-5) if row[column] else None for row in rows]

    assert page.evaluate(LINES) == [expected(rows[1:12:3]), expected(rows[13::3])]
    page.locator("input[type=range]:enabled").fill("2")
    assert page.evaluate(LINES) == [expected(rows[2:12:3]), expected(rows[14::3])]
    assert (page.title(), page.locator("b, i").count()) == ("<i>&", 0)

    page.locator("#plot .trace").first.locator(".point").last.hover(force=True)
    said = page.locator(".hovertext").text_content()
    assert said.startswith(LABEL)
    assert f"{rows[11]['failures']} failures" in said
    assert f"95% interval {rows[11]['ci_low']:.2e}".replace("e-0", "e-") in said

    page.get_by_label(LABEL).uncheck()
    page.select_option("#x", index=1)
    page.select_option("#y", label="Failed words per data bit read (UBER)")
    assert page.evaluate(LINES) == [expected([rows[13], rows[12], rows[14]], "uber")]


def test_ten_thousand_rows_draw_only_those_chosen(tmp_path, visit):
    entries = [
        StoredRow(code, f"code {code}", "bounded", 9, 5.0, [a, b], "plain", Counts(10**4, a + b))
        for code, a, b in itertools.product(range(10), range(1, 51), range(20))
    ]
    layout = Layout("many", [Axis("a", "a"), Axis("b", "b")], entries)
    (tmp_path / "a.html").write_text(explorer_page(Selection([layout])), encoding="utf-8")
    page = visit(tmp_path / "a.html")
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
