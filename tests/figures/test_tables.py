import re
import shutil
import string
import subprocess

import pytest
from helpers import ROOT

import flashsim
from flashsim.figures.latex import as_latex

pytestmark = pytest.mark.usefixtures("no_figures")

LABELS = ["[a] | $b_ & 5% #1", "* \\end{tabular} ^~{", "é ß ą \u03c2 \u03bb Ω 一 😀 <b>--"]
EXPERIMENT = {
    "codes": [{"type": "single-translocation", "n": 9, "label": label} for label in LABELS],
    "channel": {"type": "translocation"},
    "sweep": {"channel.count": [1, 2]},
    "stop": {"words": 1000},
}


def cells(line):
    return [re.sub(r"\\(.)", r"\1", c.strip()) for c in re.findall(r"((?:\\.|[^|\\])+)\|", line)]


def test_markdown_holds_the_rows_and_never_a_rate_of_zero(cli, no_figures):
    row = flashsim.run(EXPERIMENT, "a", 1).rows[1]
    lines = cli("table", "a")[1].splitlines()
    assert [cells(line)[0] for line in lines[2:8:2]] == LABELS
    assert cells(lines[2])[2:] == ["1", "1,000", "0", "< 3.68e-03", ""]
    interval = f"{row['ci_low']:.2e} to {row['ci_high']:.2e}"
    assert cells(lines[3])[4:] == [str(row["failures"]), f"{row['failure_rate']:.2e}", interval]
    assert lines[-1].startswith("n = 9, translocation channel.")
    assert "did you mean 'latex'" in cli("table", "a", "--format", "latx")[2]
    assert "must end in" in cli("table", "a", "--out", "a/store.sqlite")[2]


def test_steered_failures_are_not_given_as_counts(cli):
    steered = {"channel": {"program": {"sigma": 0.1}}, "sweep": {}, "estimator": "rare"}
    row = flashsim.run(EXPERIMENT | steered | {"stop": {"words": 100}}, "a", 1).rows[0]
    line = cells(cli("table", "a")[1].splitlines()[2])
    assert line[3:6] == [f"{row['effective_failures']:.0f}", "rare", "no estimate"]


def test_a_store_of_version_1(cli):
    shutil.copytree(ROOT / "tests/fixtures/store-v1", "old")
    assert cli("table", "old", "--where", "n=64", "--y", "uber")[1].count("mlc t=1") == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex")
def test_latex_compiles_whatever_the_labels_hold(cli, tmp_path):
    flashsim.run(EXPERIMENT, "a", 1)
    assert cli("table", "a", "--out", "table.tex")[0] == 0
    signs = " ".join(map(as_latex, [*string.punctuation, *map(chr, range(0xA0, 0x400))]))
    body = rf"\documentclass{{article}}\begin{{document}}\input{{table}} {signs}\end{{document}}"
    (tmp_path / "paper.tex").write_text(body, encoding="ascii")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], input=b"", capture_output=True)
    assert done.returncode == 0, done.stdout[-600:]
