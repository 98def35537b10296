import itertools

import pytest
from hypothesis import settings

import flashsim

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def run(tmp_path):
    """Runs an experiment in this process, each time in a new folder, and returns its rows."""
    numbers = itertools.count()

    def run(codes, channel, workload=None, *, words=20_000, **rest):
        codes = codes if isinstance(codes, list) else [codes]
        experiment = {
            "codes": codes,
            "channel": channel,
            "workload": workload,
            "stop": {"words": words},
        }
        return flashsim.run(experiment | rest, tmp_path / f"run{next(numbers)}", workers=1).rows

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes longer than most tests' simulations."""
    monkeypatch.setattr("flashsim.results.style.save", lambda *_: None)
    monkeypatch.setattr("flashsim.Results.plot", lambda *_: None)
