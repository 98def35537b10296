"""Judges `rare` for LDPC on seeded set-ups, against enumeration and against plain sampling.

The codes are short, so that their floors can be counted. A run passes if no rate is more than
twice off, at most a tenth get no number, and both regions are well represented.
"""

import argparse
import concurrent.futures
import math
import multiprocessing
import os
import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

import flashsim
from flashsim.algebra.ldpc.propagation import Rule
from validation.patterns import symmetric_rate

MOST_OFF, MOST_DECLINED, FEWEST_IN_A_REGION = 2.0, 0.1, 0.2
COUNTED_FAILURES = 80  # Good to 22%.

CODES = ("built", "weight 3", "no symmetry", "weight 4", "built", "weight 5", "weight 3")
DECODERS = (4, 6, "float", 5, "sum-product", 8, 4, 7, 3)
READS = ("hard", "analogue", "binned", "one row", "tracked")
CELLS = ("2 levels", "4 levels", "page", "8 levels", "shared ranks", "2 levels")
DEVICES = (
    "gaussian",
    "noise varies",
    "tails",
    "offset varies",
    "breakdown",
    "aged",
    "all vary",
    "",
)


class Verdict(NamedTuple):
    name: str
    truth: float
    row: dict
    seconds: float

    @property
    def ratio(self):
        return self.row["failure_rate"] and self.row["failure_rate"] / self.truth

    @property
    def region(self):
        return "floor" if self.row["floor"] > self.row["waterfall"] else "waterfall"


def code_entry(kind, data_bytes, rate, rng):
    if kind == "no symmetry":  # Each bit joins three random checks.
        bits = round(8 * data_bytes / rate)
        places = rng.random((bits, bits - 8 * data_bytes)).argsort(axis=1)
        return {"matrix": (places < 3).T.astype(int)}
    weight = {"weight": int(kind[-1])} if kind != "built" else {}
    return {"bytes": data_bytes, "rate": rate} | weight


def decoder_entry(kind, rng):
    shared = {"schedule": rng.choice(["layered", "flooding"]).item(), "iterations": 12}
    if kind == "sum-product":
        return shared | {"type": kind}
    return shared | {"type": "min-sum"} | ({"bits": kind} if kind != "float" else {})


def measure(experiment, **keys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", flashsim.FlashsimWarning)
        return flashsim.run(experiment | keys, workers=1, save=False).rows[0]


def enumerated(number, rng):
    """Far below what can be counted."""
    while True:
        kind, bits = CODES[number % 3], rng.choice([4, 5, 6, 7, 8, 0]).item()
        entry = code_entry(kind, rng.integers(10, 17).item(), rng.uniform(0.55, 0.7), rng)
        decoder, p = decoder_entry(bits or "float", rng), 10 ** rng.uniform(-7, -4)
        rule = Rule(decoder["iterations"], decoder["schedule"] == "layered", bits=bits)
        code = flashsim.make_code("ldpc", levels=2, **entry)
        if (truth := symmetric_rate(code, rule, p, rng)) and truth < 1e-7:
            break
    sigma = float(1 / stats.norm.isf(p))
    channel = {"window": [-1, 1], "sensing": {"retries": 1}, "program": {"sigma": sigma}}
    codes = [{"type": "ldpc", "levels": 2, "decoder": decoder} | entry]
    return (
        f"enumerated ({kind}, bits {bits or 'float'})",
        {"codes": codes, "channel": channel},
        truth,
    )


def device(kind, gap, noise):
    """The channel and the workload. `noise` is in gaps between levels."""
    channel = {"program": {"sigma": noise * gap}}
    if kind == "tails":
        channel = {"program": {"sigma": 0.8 * noise * gap}, "sensing": {"noise": 0.4 * noise * gap}}
    if kind in ("aged", "all vary"):
        channel["leakage"] = {"rate": 0.004 * gap, "spread": 0.3}
    if kind == "breakdown":
        channel["breakdown"] = {"rate": 3e-4 * noise}
    variations = {
        "noise varies": {"noise": 0.06},
        "offset varies": {"offset": 0.03 * gap},
        "all vary": {"noise": 0.03, "offset": 0.015 * gap, "leakage": 0.2},
    }
    return channel | {"variation": variations.get(kind, {})}, {"retention": "1 year"}


def counted(number, rng):
    """The noise falls until plain sampling can only just count the failures."""
    kind, decoder, read, cells, effects = (
        choices[number % len(choices)] for choices in (CODES, DECODERS, READS, CELLS, DEVICES)
    )
    entry = code_entry(kind, 32 if decoder == "sum-product" else 48, rng.uniform(0.6, 0.72), rng)
    levels = {"page": 8, "shared ranks": 2}.get(cells) or int(cells[0])
    gap, sensing = 2.55 / (levels - 1), {}
    entry |= {"type": "ldpc", "levels": levels, "decoder": decoder_entry(decoder, rng)}
    entry |= {"page": (0, 1, 2, "all")[rng.integers(4)], "gray": "2-3-2"} if cells == "page" else {}
    if read == "one row":
        entry["reader"] = {"type": "retry", "table": [0.02 * gap], "start": "best"}
    elif read == "tracked" and cells != "shared ranks" and number % 2:
        entry["reader"], read = {"type": "soft", "step": 0.12 * gap, "start": "tracked"}, "soft"
    elif cells == "shared ranks":
        soft = {"soft_reads": 2, "soft_step": 0.15 * gap} if read != "hard" else {}
        entry["reader"], read = {"type": "medians"} | soft, f"medians, {'soft' if soft else 'hard'}"
    elif read != "analogue":
        sensing = {"retries": 1} if read == "hard" else {"retries": 3, "retry_step": 0.12 * gap}
        sensing |= {"read": "tracked"} if read == "tracked" else {}
    if decoder in (4, 5) and "reader" in entry:
        entry["decoder"] |= {"llr": [1, 3]} if decoder == 4 else {"scale": 0.9, "offset": 1}
        read += ", tabled" if decoder == 4 else ", offset"
    if cells == "shared ranks":
        entry |= {"type": "multipermutation", "ranks": entry.pop("levels")}
    target = 2e-3 if decoder == "sum-product" else 10 ** rng.uniform(-4, -3.4)
    noise, rate = 0.42, 1.0
    while True:
        channel, workload = device(effects, gap, noise)
        channel["sensing"] = channel.get("sensing", {}) | sensing
        experiment = {"codes": [entry], "channel": channel, "workload": workload}
        if rate < 2.5 * target:
            break
        row = measure(experiment, stop={"failures": 6, "words": round(4 / target)})
        if (rate := row["failure_rate"]) >= 2.5 * target:
            noise *= 0.93 if rate > 0.3 else 0.97
    stop = {"failures": COUNTED_FAILURES, "words": 3_000_000}
    name = ", ".join(filter(None, (kind, f"decoder {decoder}", read, cells, effects)))
    return f"counted ({name})", experiment, measure(experiment, stop=stop, seed=1)["failure_rate"]


def judge(seed, number):
    started, rng = time.monotonic(), np.random.default_rng([seed, number])
    way, place = (enumerated, number // 4) if number % 4 == 3 else (counted, number - number // 4)
    name, experiment, truth = way(place + seed, rng)
    row = measure(experiment, estimator="rare", stop={"precision": 0.3}, seed=seed)
    return Verdict(f"{number}, {name}", truth, row, time.monotonic() - started)


def failures_of(verdicts):
    judged = [each for each in verdicts if each.ratio]
    fewest = min(sum(e.region == region for e in judged) for region in ("waterfall", "floor"))
    failures = {
        "a rate is more than twice off": any(
            abs(math.log(each.ratio)) > math.log(MOST_OFF) for each in judged
        ),
        "too many get no number": len(judged) < (1 - MOST_DECLINED) * len(verdicts),
        "a region has too few set-ups": fewest < FEWEST_IN_A_REGION * len(verdicts),
    }
    return [failure for failure, is_so in failures.items() if is_so]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=36)
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of the set-ups to judge")
    options = parser.parse_args()
    numbers, verdicts = options.only or range(options.count), []
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    context = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(mp_context=context) as pool:
        for each in pool.map(judge, [options.seed] * len(numbers), numbers):
            found = f"{each.ratio:.2f} times, {each.region}" if each.ratio else each.row["note"]
            print(f"{each.name}, {each.seconds:.0f} s: {each.truth:.2e}; {found}", flush=True)
            verdicts.append(each)
    sys.exit("; ".join(failures_of(verdicts)) or None)


if __name__ == "__main__":
    main()
