"""Words per second on one core, against the baselines, the floor and RapidFuzz."""

import functools
import tracemalloc

import baseline_numpy
import baseline_simpy
import numpy as np
from measuring import REFERENCE, report, seconds_per_item
from rapidfuzz.distance import LCSseq
from rapidfuzz.process import cpdist

import flashsim
from flashsim.base import draws
from flashsim.config.experiment import read_experiment
from flashsim.estimators.plain import Simulation

WORDS = 2**16
# A word needs 18 digits for its codeword and 23 for its neighbour. Each cell needs a uniform for
# programming, three normals for leakage and read disturb, and a Laplace variable for sensing.
RADICES = np.array([*range(8, 2, -1)] * 3 + [*range(24, 1, -1)])


def simulator(experiment: dict, words: int):
    setup = read_experiment(experiment).rows[0].setup
    simulation, batches = Simulation(setup), range(words // setup.batch_words)
    return lambda: sum(
        simulation.run(batch, setup.batch_words).failures for batch in batches
    ), words


def floor(rng: np.random.Generator) -> None:
    for _ in range(WORDS // 8192):
        draws.random_digits(RADICES, 8192, rng)
        for draw in (draws.uniform, draws.normal, draws.normal, draws.normal, draws.laplace):
            draw(rng, (8192, 24))


def reference_work() -> None:
    rng = np.random.Generator(np.random.SFC64(0))
    # Ten times the cells in the same window, so every disturbance is scaled down to fail as often.
    finer = 13.7
    channel = {
        "preset": "planar-mlc",
        "program": {"step": 0.05 / finer},
        "leakage": {"variance": 4.2e-5 / finer**2 * 0.8},
        "read_disturb": {"shift": 1e-6 / finer},
        "write_disturb": {"compensation": 1 - 0.1 / finer},
        "breakdown": {"rate": 1e-5},
        "sensing": {"noise": 0.01265 / finer * 0.8},
    }
    longer = REFERENCE | {"codes": [{"type": "single-translocation", "n": 240}], "channel": channel}
    soft = REFERENCE | {"codes": [REFERENCE["codes"][0] | {"decoder": "soft"}]}
    work = {
        "flashsim": simulator(REFERENCE, WORDS),
        "SimPy": (functools.partial(baseline_simpy.failures, 200, 0), 200),
        "NumPy": (functools.partial(baseline_numpy.failures, WORDS, 0), WORDS),
        "floor": (functools.partial(floor, rng), WORDS),
        "n = 240": simulator(longer, WORDS // 8),
        "soft": simulator(soft, WORDS // 4),
    }
    times = seconds_per_item(work, rounds=15)
    ours = times["flashsim"]
    for name, seconds in times.items():
        report(f"{name}", 1 / seconds, "words/s")
    for name in ("flashsim", "NumPy", "n = 240"):
        report(f"{name}: failure rate", 100 * work[name][0]() / work[name][1], "%")
    report("speed over a SimPy process for each cell", times["SimPy"] / ours, "times", at_least=500)
    report("speed over NumPy with RapidFuzz", times["NumPy"] / ours, "times", at_least=3)
    report("time over drawing the random numbers", ours / times["floor"], "times", at_most=2.5)
    report("time with the soft decoder, over bounded", times["soft"] / ours, "times")
    report("time per word at n = 240 over n = 24", times["n = 240"] / ours, "times", at_most=15)


def pieces() -> None:
    """The whole of a run's work through the public pieces, and `transmit` alone."""
    code = flashsim.make_code(**REFERENCE["codes"][0])
    channel, rng = flashsim.make_channel(**REFERENCE["channel"]), np.random.default_rng(0)
    decoder, words = flashsim.make_decoder("bounded", code), code.sample(WORDS, rng)

    def transmit(given: np.ndarray):
        return channel.transmit(code, given, REFERENCE["workload"], seed=0)

    def whole() -> int:
        written = code.sample(WORDS, rng)
        found, ok = decoder.decode(transmit(written).readings)
        return np.count_nonzero(~ok | (found != written).any(axis=1))

    def peak(count: int) -> int:
        given = code.sample(count, rng)
        tracemalloc.start()
        transmit(given)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    work = {
        "runner": simulator(REFERENCE, WORDS),
        "transmit": (functools.partial(transmit, words), WORDS),
        "whole": (whole, WORDS),
    }
    times = seconds_per_item(work, rounds=15)
    runner = times["runner"]
    report("transmit, speed over the runner's", runner / times["transmit"], "times", at_least=0.8)
    report("sample, transmit and decode, likewise", runner / times["whole"], "times")
    report(
        "transmit, memory for 10 times the words", peak(10**6) / peak(10**5), "times", at_most=10
    )


def with_errors(
    words: np.ndarray, errors: int, metric: str, rng: np.random.Generator
) -> np.ndarray:
    readings = words.copy()
    for reading in readings:
        for _ in range(errors):
            ends = rng.choice(len(reading), 2, replace=False)
            reading[:] = flashsim.translocate(
                reading, *(sorted(ends) if metric != "ulam" else ends)
            )
    return readings


def distances() -> None:
    rng = np.random.default_rng(0)
    for n in (16, 24, 63, 64, 250, 1000):
        stored = flashsim.make_code("uncoded", n=n).sample(200_000 // n, rng)
        readings = with_errors(stored, 2, "ulam", rng)
        # RapidFuzz gets strings, its quickest input, and is not charged for making them.
        strings = [
            ["".join(map(chr, word)) for word in side.tolist()] for side in (stored, readings)
        ]
        ours = functools.partial(flashsim.distance, stored, readings)
        theirs = functools.partial(cpdist, *strings, scorer=LCSseq.distance)
        assert np.array_equal(ours(), theirs())
        times = seconds_per_item({"ours": (ours, 1), "theirs": (theirs, 1)}, rounds=25)
        report(
            f"Ulam distance, speed over RapidFuzz, n = {n}",
            times["theirs"] / times["ours"],
            "times",
            at_least=1,
        )


def decoders() -> None:
    rng = np.random.default_rng(0)
    families = [(name, {}) for name in ("single-right-translocation", "single-translocation")]
    families += [
        (name, {"t": t}) for name in ("interleaved", "recursive", "partial") for t in (1, 2)
    ]
    for name, parameters in families:
        work = {}
        for n in (24, 32, 40, 48, 55, 60, 63):
            code = flashsim.make_code(name, n=n, **parameters)
            stored = code.sample(4096, rng)
            readings = with_errors(stored, code.t, code.metric, rng)
            assert np.array_equal(code.decode_batch(readings)[0], stored)
            work[f"n = {n}"] = (functools.partial(code.decode_batch, readings), 4096)
        where, slowest = max(seconds_per_item(work).items(), key=lambda item: item[1])
        report(
            f"decoding {name}, t = {code.t}, slowest at {where}",
            1 / slowest,
            "words/s",
            at_least=100_000,
        )


if __name__ == "__main__":
    reference_work()
    pieces()
    distances()
    decoders()
