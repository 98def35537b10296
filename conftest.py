"""What the tests, the campaigns and the examples in docstrings share."""

import gc
import inspect

import pytest

import flashsim

pytest_plugins = ["shared_fixtures"]


def pytest_collection_finish():
    gc.freeze()  # Or each collection of garbage would walk through all the libraries again.


def is_public(example):
    """Whether it is in the docstring of a public name, or of a member of one."""
    exported = (
        getattr(module, name)
        for module in (flashsim, flashsim.permutations)
        for name in module.__all__
    )
    homes = (
        f"{each.__module__}.{each.__qualname__}."
        for own in exported
        if callable(own)
        for each in (inspect.getmro(own) if inspect.isclass(own) else [own])
    )
    return f"{example.name}.".startswith(tuple(homes))


@pytest.fixture(autouse=True)
def examples_run_as_a_reader_would(request):
    """In an empty folder. Those on the API page also start without their module's names."""
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
        if is_public(request.node.dtest):
            request.node.dtest.globs.clear()
