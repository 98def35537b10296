"""What the tests, the campaigns and the examples in docstrings share."""

import gc

import pytest

pytest_plugins = ["shared_fixtures"]


def pytest_collection_finish():
    gc.freeze()  # Or each collection of garbage would walk through all the libraries again.


@pytest.fixture(autouse=True)
def examples_run_in_an_empty_folder(request):
    """They write their results where a user's would: in the current folder."""
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
