"""Sector codes on one core: against bchlib, the `ldpc` package, and flashsim's own short words."""

import functools
import multiprocessing
import resource
import tempfile
import time
import warnings

import bchlib
import ldpc
import numpy as np
import scipy.sparse
from measuring import REFERENCE, report, seconds_per_item
from throughput import simulator

import flashsim
from flashsim.algebra.bch import BCH
from flashsim.algebra.ldpc.propagation import Rule, propagate
from flashsim.config.experiment import read_experiment

CELLS = 2**20
UNEVEN_CHIP = {
    "preset": "planar-mlc",
    "program": {"sigmas": [0.06, 0.035, 0.035, 0.035, 0.036, 0.037, 0.038, 0.04]},
    "leakage": {"spread": 0.3},
    "sensing": {"read": "tracked"},
    "variation": {"noise": 0.02, "offset": 0.02},
}
CYCLES_NEAR_1E_15 = {"mlc": 890, "multipermutation": 170, "concatenated": 1700}


def bch(data_bytes: int = 1024, t: int = 40, errors: int = 12, count: int = 256) -> None:
    """Both sides take packed bits. The last line adds a cell's label to pack and unpack."""
    rng, ours = np.random.default_rng(0), BCH.holding(8 * data_bytes, t)
    theirs = bchlib.BCH(t, m=ours.length.bit_length())
    messages = rng.integers(2, size=(count, ours.dimension))
    flips = np.zeros((count, ours.length), np.int64)
    for row in flips:
        row[rng.choice(ours.dimension, errors, replace=False)] = 1
    packed, damaged = ours.pack(ours.encode(messages)), ours.pack(ours.encode(messages) ^ flips)
    data = [np.packbits(row).tobytes() for row in messages]
    parity = [theirs.encode(row) for row in data]
    read = [np.packbits(row).tobytes() for row in messages ^ flips[:, : ours.dimension]]
    levels = ours.unpack(damaged, 2)

    def our_decoding() -> np.ndarray:
        ours.correct(words := damaged.copy())
        return words

    def their_decoding() -> list[bytearray]:
        words = list(map(bytearray, read))
        for word, checks in zip(words, map(bytearray, parity), strict=True):
            theirs.decode(word, checks)
            theirs.correct(word, checks)
        return words

    assert np.array_equal(our_decoding(), packed)
    assert their_decoding() == data
    work = {
        "encode": functools.partial(ours.add_parity, packed),
        "bchlib encode": lambda: list(map(theirs.encode, data)),
        "decode": our_decoding,
        "bchlib decode": their_decoding,
        "decode levels": functools.partial(ours.decode, levels, width=2),
    }
    times = seconds_per_item({name: (job, count) for name, job in work.items()}, rounds=25)
    for name, rival, limit in (
        ("encode", "bchlib encode", 3),
        ("decode", "bchlib decode", 1.5),
        ("decode levels", "bchlib decode", 1.5),
    ):
        title = f"BCH, 1 KB, t = {t}, {errors} errors: {name}, time over bchlib"
        report(title, times[name] / times[rival], "times", at_most=limit)


def min_sum(is_layered: bool, sigma: float = 0.43, count: int = 64) -> None:
    rng, code = np.random.default_rng(0), flashsim.make_code("ldpc", bytes=1024, rate=0.9, levels=2)
    checks, words = code.checks, code.sample(count, rng)
    priors = 2 * (1 - 2 * words + sigma * rng.standard_normal(words.shape)) / sigma**2
    matrix = scipy.sparse.csr_matrix(
        (np.ones(len(checks.columns), np.uint8), checks.columns, checks.starts)
    )
    theirs = ldpc.BpDecoder(
        matrix,
        error_rate=0.1,
        max_iter=20,
        bp_method="minimum_sum",
        ms_scaling_factor=0.75,
        schedule="serial" if is_layered else "parallel",
        input_vector_type="syndrome",
    )
    hard, doubts = (priors < 0).astype(np.uint8), 1 / (1 + np.exp(np.abs(priors)))
    syndromes = np.ascontiguousarray((matrix @ hard.T).T % 2)
    # Loading a frame's probabilities is slow, and is not charged to them.
    timed = count // 8 if is_layered else count

    def their_work(decode: bool) -> list[np.ndarray]:
        found = []
        for frame in range(timed):
            theirs.update_channel_probs(doubts[frame])
            found += [hard[frame] ^ theirs.decode(syndromes[frame])] if decode else []
        return found

    ours = functools.partial(
        propagate, checks, priors.astype(np.float32), Rule(is_layered=is_layered)
    )
    assert np.array_equal(ours().bits, words)
    assert np.array_equal(their_work(True), words[:timed])
    work = {
        "ours": (ours, count),
        "theirs": (functools.partial(their_work, True), timed),
        "loading": (functools.partial(their_work, False), timed),
    }
    times = seconds_per_item(work, rounds=5)
    report(
        f"min-sum, 1 KB, {'layered' if is_layered else 'flooding'}: speed over the ldpc package",
        (times["theirs"] - times["loading"]) / times["ours"],
        "times",
        at_least=25,
    )


def whole_path(entry: dict, experiment: dict = REFERENCE):
    n = read_experiment(experiment | {"codes": [entry]}).rows[0].setup.n
    words = 2 ** ((CELLS // n).bit_length() - 1)
    return simulator(experiment | {"codes": [entry]}, words)[0], words * n


def against_the_reference() -> None:
    sector = {"type": "mlc", "levels": 8, "n": 3067, "t": 72}
    work = {"reference": whole_path(REFERENCE["codes"][0])}
    for cycles in (1000, 10_000):
        worn = REFERENCE | {"channel": {"preset": "planar-mlc", "pe_cycles": cycles}}
        work[f"{cycles:,} cycles"] = whole_path(sector, worn)
    times = seconds_per_item(work)
    reference = times.pop("reference")
    for name, seconds in times.items():
        title = f"mlc, t = 72, {name}: time per cell over the reference"
        report(title, seconds / reference, "times", at_most=2)


def sectors_of(kilobytes: int, t: int) -> dict[str, dict]:
    ranks, inner = {"ranks": 8, "cells_per_rank": 344 * kilobytes}, {"type": "uncoded", "n": 10}
    entries = [
        {"type": "mlc", "levels": 8, "bytes": 1024 * kilobytes, "t": t},
        {"type": "multipermutation", **ranks, "t": t},
        {"type": "concatenated", "inner": inner, "blocks": 409 * kilobytes, "t": t},
        {"type": "ldpc", "levels": 8, "bytes": 1024 * kilobytes, "rate": 0.9},
    ]
    return {entry["type"]: entry for entry in entries}


def megabytes(entry: dict) -> float:
    whole_path(entry)[0]()
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def flatness() -> None:
    small, large, stronger = sectors_of(1, 40), sectors_of(10, 40), sectors_of(10, 400)
    for name in small:
        work = {"1 KB": whole_path(small[name]), "10 KB": whole_path(large[name])}
        if stronger[name] != large[name]:
            work["10 KB, t = 400"] = whole_path(stronger[name])
        times = seconds_per_item(work, rounds=3)
        base = times.pop("1 KB")
        for size, seconds in times.items():
            report(f"{name}, {size}: time per cell over 1 KB", seconds / base, "times", at_most=1.5)


def memory() -> None:
    """First, and with nothing built here, as a process inherits its parent's peak."""
    for name, entry in sectors_of(10, 400).items():
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            report(f"{name}, 10 KB: memory", pool.apply(megabytes, [entry]), "MB", at_most=500)


def rare_events(name: str) -> None:
    """In processor time, on a chip with tracked references and wordlines that differ."""
    experiment = REFERENCE | {
        "codes": [sectors_of(1, 28 if name == "concatenated" else 40)[name]],
        "channel": UNEVEN_CHIP | {"pe_cycles": CYCLES_NEAR_1E_15[name]},
        "estimator": "rare",
        "stop": {"precision": 0.2},
    }
    # One chip serves all three families, and not each uses all of its keys.
    quiet = warnings.catch_warnings(action="ignore", category=flashsim.FlashsimWarning)
    with quiet, tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        (row,) = flashsim.run(experiment, f"{folder}/rate", workers=1).rows
        assert row["stop_reason"] == "precision", row
        title = f"{name}, 1 KB: a rate of {row['failure_rate']:.1e} to 20%"
        report(title, time.process_time() - started, "s", at_most=60)

        sweep = {"channel.pe_cycles": [100, 10_000]}
        experiment |= {"channel": UNEVEN_CHIP, "estimator": "auto", "sweep": sweep}
        started = time.process_time()
        (row,) = flashsim.lifetime(experiment, 1e-15, f"{folder}/lifetime", workers=1)
        assert row["outcome"] == "crossed", row
        title = f"{name}, 1 KB: UBER 1e-15 at {row['ci_low']:,.0f} to {row['ci_high']:,.0f} cycles"
        seconds = time.process_time() - started
        report(title, seconds, "s", at_most=300)
    reference, cells = whole_path(REFERENCE["codes"][0])
    each = seconds_per_item({"word": (reference, cells / 24)})["word"]
    report("that in reference words", seconds / each / 1e6, "M words", at_most=30)


if __name__ == "__main__":
    memory()
    bch()
    min_sum(is_layered=False)
    min_sum(is_layered=True)
    against_the_reference()
    flatness()
    for family in CYCLES_NEAR_1E_15:
        rare_events(family)
