import importlib
import sys
from unittest import mock

import pytest

import flashsim

EXPERIMENT = {
    "codes": [{"type": "uncoded", "n": 5, "label": "<b>&"}],
    "channel": {"type": "translocation", "probability": 0.1},
    "stop": {"words": 100},
}


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("kernel", [object(), None], ids=["notebook", "terminal"])
def test_progress_shows_only_in_a_notebook(tmp_path, monkeypatch, kernel):
    importlib.import_module("flashsim.figures.plots")  # Matplotlib would ask the mock too.
    ipython = mock.Mock()
    ipython.get_ipython().kernel = kernel
    for name in ("IPython", "IPython.display"):
        monkeypatch.setitem(sys.modules, name, ipython)
    flashsim.run(EXPERIMENT, tmp_path, 1)
    assert ("<progress" in str(ipython.display().update.call_args_list)) == bool(kernel)


def test_results_traces_and_reports_show_themselves(tmp_path):
    results = flashsim.run(EXPERIMENT, tmp_path, 1)
    for shown in (
        results,
        flashsim.trace(EXPERIMENT),
        flashsim.channel_report(EXPERIMENT, words=50),
    ):
        page = shown._repr_html_()
        assert (
            "&lt;b&gt;&amp;" in page and "<b>" not in page and "data:image/png;base64,iVBOR" in page
        )
    assert f"<td>{results.rows[0]['failure_rate']:.2e}</td>" in results._repr_html_()


@pytest.mark.usefixtures("no_figures")
def test_to_pandas(tmp_path, monkeypatch):
    results = flashsim.run(EXPERIMENT, tmp_path, 1)
    frame = results.to_pandas()
    assert list(frame) == list(results.rows[0])
    assert (frame.failures[0], frame.rber.dtype) == (results.rows[0]["failures"], float)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        results.to_pandas()
