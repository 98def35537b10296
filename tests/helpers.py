import csv
import functools
import itertools
import math
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy import stats

from flashsim.config.experiment import read_experiment
from flashsim.estimators.plain import Simulation

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "flashsim"]
UNCODED = {"type": "uncoded", "n": 24}
SINGLE = {"type": "single-translocation", "n": 24}
GAP = 2.55 / 23
TARGETS = np.linspace(2.0, 4.55, 24)
WORKED_EXAMPLE = {
    "program": {"step": 0.05},
    "leakage": {"rate": 4.21e-3, "variance": 4.2e-5},
    "sensing": {"noise": 0.01265},
}
YEAR = {"retention": "1 year"}
RARE = {"estimator": "rare", "stop": {"precision": 0.1, "words": 400_000}}
BASE = {
    "codes": [UNCODED, SINGLE],
    "channel": {"preset": "planar-mlc", "pe_cycles": 300},
    "workload": {"reads": 1e4, "writes": 1},
    "sweep": {"workload.retention": ["1 month", "1 year"]},
    "stop": {"words": 20_000},
}
SIGMAS = 4.5  # A sound test fails about once in 150,000 seeds.


@functools.cache
def all_rankings(n):
    return np.array(list(itertools.permutations(range(n))))


def assert_share(count, total, expected):
    deviation = math.sqrt(expected * (1 - expected) / total)
    assert abs(count / total - expected) <= SIGMAS * deviation, (count / total, expected)


def assert_rate(row, expected):
    assert_share(row["failures"], row["words"], expected)


def assert_mean(samples, expected):
    samples = np.asarray(samples, float)
    error = samples.std(axis=0) / math.sqrt(len(samples))
    assert np.all(np.abs(samples.mean(axis=0) - expected) <= SIGMAS * error + 1e-9)


def assert_variance(samples, expected):
    assert_mean((samples - samples.mean(axis=0)) ** 2, expected)


def simulation(channel, workload=None, code=UNCODED, **rest):
    experiment = read_experiment(
        {"codes": [code], "channel": channel, "workload": workload, **rest}
    )
    return Simulation(experiment.rows[0].setup)


def transmit(channel, workload=None, words=8000, code=UNCODED, **rest):
    """The stored words, and their last readout."""
    subject, reads = simulation(channel, workload, code, **rest), []
    noise = subject.noise(0, words)
    stored = subject.sample(noise)
    subject.link.transmit(stored, noise, reads.append)
    return stored, reads[-1]


def charges_by_level(*arguments, **options):
    """Sensed charges, with a column for each level from the lowest up."""
    stored, readout = transmit(*arguments, **options)
    return np.take_along_axis(readout.voltages, stored[:, ::-1], axis=1) - 1.4


def counts(rows):
    keys = ("words", "detected", "undetected", "failure_rate", "cell_error_rate", "stop_reason")
    return [tuple(row[key] for key in keys) for row in rows]


def command(*arguments, cwd, **options):
    arguments = [*COMMAND, *map(str, arguments)]
    return subprocess.run(
        arguments, cwd=cwd, capture_output=True, text=True, timeout=280, **options
    )


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def wait_for(condition, *needed, seconds=200):
    """Fails at once, with its own message, if one of the `needed` processes has ended."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        for process in needed:
            if process.poll() is not None and not condition():
                raise AssertionError(f"exit status {process.returncode}: {errors_of(process)}")
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.05)
    return value


def errors_of(process):
    """What it has written so far. Its children may hold the pipe open, so this does not wait."""
    os.set_blocking(process.stderr.fileno(), False)
    return (process.stderr.buffer.read() or b"").decode(errors="replace")


def swap(spacing):
    return stats.norm.sf(spacing / math.sqrt(2))
