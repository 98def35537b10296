import itertools
import sys

import pytest
from hypothesis import settings

import flashsim
from flashsim.cli import main
from flashsim.estimators.plain import Simulation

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
        with pytest.MonkeyPatch.context() as patch:
            skip_figures(patch)
            folder = tmp_path / f"run{next(numbers)}"
            return flashsim.run(experiment | rest, folder, workers=1).rows

    return run


def skip_figures(patch):
    """Drawing takes longer than most tests' simulations."""
    patch.setattr("flashsim.figures.style.save", lambda *_: None)
    patch.setattr("flashsim.Results.plot", lambda *_, **__: None)


@pytest.fixture
def no_figures(monkeypatch):
    skip_figures(monkeypatch)


@pytest.fixture
def simulated(monkeypatch):
    """The sizes of the batches that this process simulates."""
    sizes, run = [], Simulation.run
    monkeypatch.setattr(Simulation, "run", lambda s, b, w: (sizes.append(w), run(s, b, w))[1])
    return sizes


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def cli(*arguments):
        monkeypatch.setattr(sys, "argv", ["flashsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return cli
