"""Where users work: sectors on tlc-3d, in units of the reference work; and fixed-point min-sum.

`--against FOLDER` also times a whole sweep beside the checkout of an earlier release.
"""

import argparse
import functools
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import yaml
from measuring import REFERENCE, report, seconds_per_item
from sectors import whole_path

import flashsim
from flashsim.algebra.ldpc.propagation import Rule, propagate

AGED = {"channel": {"preset": "tlc-3d", "pe_cycles": 3000}, "workload": {"retention": "1 year"}}
# Near a failure rate of 1e-15.
BCH = {"type": "mlc", "levels": 8, "bytes": 1024, "t": 92}
RANKS = {"type": "multipermutation", "ranks": 8, "bytes": 1024, "t": 94}
LDPC = {"type": "ldpc", "levels": 8, "bytes": 1024, "rate": 0.9}


def time_per_cell() -> None:
    """Each t is the one that reaches UBER 1e-15."""
    limits = [(BCH | {"t": 82}, 1.5), (RANKS | {"t": 86}, 1.5), (LDPC, 2)]
    work = {entry["type"]: whole_path(entry, AGED) for entry, _ in limits}
    times = seconds_per_item(work | {"reference": whole_path(REFERENCE["codes"][0])}, rounds=15)
    for entry, limit in limits:
        title = f"{entry['type']}, 1 KB: time per cell over the reference"
        report(title, times[entry["type"]] / times["reference"], "times", at_most=limit)


def first_attempt() -> None:
    start = [1.995, 2.378, 2.777, 3.160, 3.541, 3.924, 4.278]
    chip = AGED | {"channel": AGED["channel"] | {"references": start, "sensing": {"read": "fixed"}}}
    readers = {"ideal": "ideal", "retry": {"type": "retry", "table": [0, -0.02, 0.02]}}
    work = {name: whole_path(BCH | {"reader": reader}, chip) for name, reader in readers.items()}
    times = seconds_per_item(work, rounds=15)
    title = "retry, where the first attempt succeeds: time over ideal"
    report(title, times["retry"] / times["ideal"], "times", at_most=1.2)


def searched_codes() -> None:
    for n, t in ((8, 1), (10, 1), (10, 2)):
        code, rng = flashsim.make_code("searched", n=n, t=t), np.random.default_rng(0)
        readings = np.roll(code.sample(2**18, rng), t, axis=1)
        work = functools.partial(code.decode_batch, readings), len(readings)
        speed = 1 / seconds_per_item({"": work})[""]
        report(f"searched, n = {n}, t = {t}: decoding", speed, "words/s", at_least=1e6)


def fixed_point(sigma: float = 0.47, count: int = 256) -> None:
    rng, code = np.random.default_rng(0), flashsim.make_code("ldpc", bytes=1024, rate=0.9, levels=2)
    words = code.sample(count, rng)
    llrs = 2 * (1 - 2 * words + sigma * rng.standard_normal(words.shape)) / sigma**2
    rules = {bits: Rule(bits=bits) for bits in (0, 6, 8)}
    times = seconds_per_item(
        {
            bits: (functools.partial(propagate, code.checks, rule.quantised(llrs), rule), count)
            for bits, rule in rules.items()
        }
    )
    for bits in (6, 8):
        title = f"min-sum, {bits} bits: speed over floating point"
        report(title, times[0] / times[bits], "times", at_least=2)


def in_reference_words(work, rounds: int) -> float:
    """In millions. The kernels are loaded by then, and each run measures its laws anew."""
    reference, cells = whole_path(REFERENCE["codes"][0])
    times = seconds_per_item({"reference": (reference, cells / 24), "work": (work, 1)}, rounds)
    return times["work"] / times["reference"] / 1e6


def rare_points() -> None:
    for entry in (BCH, RANKS):
        experiment = AGED | {"codes": [entry], "estimator": "rare", "stop": {"precision": 0.3}}
        run = functools.partial(flashsim.run, experiment, workers=1, save=False)
        title = f"{entry['type']}: a rate of {run().rows[0]['failure_rate']:.0e} to 30%"
        report(title, in_reference_words(run, 2), "M words", at_most=3)


def lifetimes() -> None:
    def search(entry: dict) -> None:
        experiment = AGED | {"codes": [entry], "estimator": "auto", "stop": {"precision": 0.2}}
        with tempfile.TemporaryDirectory() as folder:
            swept = {"sweep.pe_cycles": [100, 10_000]}
            (row,) = flashsim.lifetime(experiment, 1e-15, folder, workers=1, overrides=swept)
        assert row["outcome"] == "crossed", row

    for entry in (BCH, RANKS):
        work = functools.partial(search, entry | {"t": 72})
        title = f"{entry['type']}: a lifetime at UBER 1e-15"
        report(title, in_reference_words(work, 0), "M words", at_most=30)


def whole_sweep(earlier: Path) -> None:
    sweep = {"channel.pe_cycles": [1000, 1500, 2000, 2500, 3000]}
    experiment = AGED | {"codes": [BCH | {"t": 72}], "sweep": sweep, "estimator": "auto"}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "e.yaml").write_text(yaml.dump(experiment | {"stop": {"precision": 0.3}}))

        def command(checkout: Path) -> None:
            subprocess.run(
                [
                    sys.executable,
                    "-m",
                    "flashsim",
                    "run",
                    "e.yaml",
                    "--fresh",
                    "--out",
                    checkout.name,
                ],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": str(checkout)},
                capture_output=True,
                check=True,
            )

        checkouts = {"now": Path(__file__).resolve().parents[1], "earlier": earlier.resolve()}
        times = seconds_per_item(
            {name: (functools.partial(command, path), 1) for name, path in checkouts.items()}, 2
        )
    report("a five-point auto sweep, as a whole command", times["now"], "s")
    report("that over the earlier release", times["now"] / times["earlier"], "times", at_most=1 / 3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    warnings.simplefilter("ignore", flashsim.FlashsimWarning)  # Ranks, and wear beyond the fit.
    for part in (time_per_cell, first_attempt, searched_codes, fixed_point, rare_points, lifetimes):
        part()
    if options.against:
        whole_sweep(options.against)
