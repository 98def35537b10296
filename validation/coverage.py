"""How often each interval that flashsim prints holds the truth, over many seeds.

Each trial is chosen to be hard: few events, or a mean that owes much to rare ones. The truths are
closed forms, or sums over all cases. The exact judge has many more intervals from `rare`.
"""

import collections
import functools
import itertools
import math
import tempfile
import warnings
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import integrate, optimize, stats

import flashsim
from validation.exact import rewriting
from validation.exact.cells import Device
from validation.exact.pulses import Pulses, mean_costs
from validation.exact.rates import label_distances
from validation.exact.ulam import ulam_rate

HALF_GAP = 1.275  # Between two levels in the default window.


class Coverage(NamedTuple):
    name: str
    held: int
    trials: int

    @property
    def is_too_low(self):
        """Surely below 95%, or hardly tried. With 200 trials, that is below 90%."""
        return self.trials < 10 or stats.binom.cdf(self.held, self.trials, 0.95) < 1e-3


def _of_columns(name, experiment, truths, seeds):
    results = flashsim.run(experiment | {"sweep": {"seed": seeds}}, workers=1, save=False)
    for column, truth in truths.items():
        found = list(filter(None, (row.estimate(column) for row in results._layout.entries)))
        if len(found) < len(seeds) / 2:
            raise ArithmeticError(f"{column}, {name}: most rows have no interval")
        held = sum(
            low <= truth * (1 + 1e-9) and truth <= high * (1 + 1e-9) for _, low, high in found
        )
        yield Coverage(f"{column}, {name}", held, len(found))


def _bch(n, t, sigma, stop, **entry):
    """Two levels: a binary symmetric channel, with its error rate and the code's failure rate."""
    code = {"type": "mlc", "levels": 2, "n": n, "t": t, **entry}
    wrong = stats.norm.sf(HALF_GAP / sigma)
    experiment = {"codes": [code], "channel": {"program": {"sigma": sigma}}, "stop": stop}
    return experiment, wrong, stats.binom.sf(t, n, wrong)


def stop_rules(seeds):
    for stop in ({"words": 300}, {"failures": 10}, {"precision": 0.2}):
        experiment, _, rate = _bch(63, 2, 0.52, stop)
        yield from _of_columns(
            f"stop by {next(iter(stop))}", experiment, {"failure_rate": rate}, seeds
        )


def scrubs(seeds):
    experiment, _, rate = _bch(63, 2, 0.52, {"words": 100})
    experiment["workload"] = {"retention": "4 days", "scrub": "1 day"}
    truths = {"failure_rate": 1 - (1 - rate) ** 4, "uber": rate / 51}
    yield from _of_columns("with scrubs", experiment, truths, seeds)


def undetected(seeds):
    """An even number of adjacent swaps that do not cancel."""
    n, probability, rate = 4, 0.1, 0.0
    for count in (2, 4):
        for swaps in itertools.product(range(n - 1), repeat=count):
            order = list(range(n))
            for i in swaps:
                order[i], order[i + 1] = order[i + 1], order[i]
            rate += (order != sorted(order)) * stats.binom.pmf(count, n, probability) / 3**count
    channel = {"type": "translocation", "probability": probability, "max_length": 1}
    experiment = {"codes": [{"type": "even", "n": n}], "channel": channel, "stop": {"words": 150}}
    yield from _of_columns("by parity", experiment, {"undetected_rate": rate}, seeds)


def raw_errors(seeds):
    experiment, wrong, _ = _bch(63, 2, 0.33, {"words": 100})
    yield from _of_columns("from under one error", experiment, {"rber": wrong}, seeds)

    experiment, *_ = _bch(1023, 8, 0.45, {"words": 40})
    experiment["channel"]["variation"] = {"offset": 0.2}
    truth = stats.norm.sf(HALF_GAP / math.hypot(0.45, 0.2))
    yield from _of_columns("on uneven wordlines", experiment, {"rber": truth}, seeds)

    # A broken cell is read at the lowest rank, and lifts one cell at each boundary on its way.
    broken, code = 1e-4, {"type": "multipermutation", "ranks": 8, "cells_per_rank": 16}
    truth = broken * np.mean(np.arange(8) + label_distances(8)[::-1, -1]) / 3
    channel = {"program": {"sigma": 0.01}, "breakdown": {"rate": broken}}
    experiment = {"codes": [code], "channel": channel, "workload": {"retention": "1 year"}}
    experiment["stop"] = {"words": 200}
    yield from _of_columns("in clumps", experiment, {"rber": truth}, seeds)


def weighted(seeds):
    """A perfect code, whose every failure is undetected."""
    experiment, wrong, rate = _bch(63, 1, 0.25, {"failures": 100})
    truths = {"failure_rate": rate, "undetected_rate": rate, "rber": wrong}
    yield from _of_columns("by importance", experiment | {"estimator": "rare"}, truths, seeds[:50])


def strikes(seeds):
    """Mild and common, so that the weights have a long tail."""
    device = Device(12, sigma=0.0275, strike_rate=0.055, strike_loss=0.012)
    experiment = {
        "codes": [{"type": "single-translocation", "n": device.levels}],
        "channel": {
            "program": {"sigma": device.sigma},
            "radiation": {"rate": device.strike_rate, "loss": device.strike_loss},
        },
        "workload": {"retention": "1 year"},
        "estimator": "rare",
        "stop": {"failures": 100, "words": 800_000},
    }
    truths = {"failure_rate": ulam_rate(device, 1)}
    yield from _of_columns("under many strikes", experiment, truths, seeds[:12])


def _retries(sigma, rows, words):
    """Only the first row can succeed, and a miscorrection is too rare to matter."""
    reader = {"type": "retry", "table": [0, *np.linspace(-0.8, -1.1, rows - 1).tolist()]}
    experiment, _, rate = _bch(255, 8, sigma, {"words": words}, reader=reader)
    experiment["channel"]["timing"] = {"sense": "30 us", "attempt": "10 us"}
    return experiment, rate


def costs(seeds):
    for sigma, rows in ((0.57, 32), (0.6, 8), (0.8, 3)):
        experiment, rate = _retries(sigma, rows, 200)
        mean = 1 + (rows - 1) * rate
        truths = {"attempts": mean, "senses": mean, "latency_us": 40 * mean}
        truths["senses_p99"] = rows if rate > 0.01 else 1
        truths["latency_p99_us"] = 40 * truths["senses_p99"]
        yield from _of_columns(f"{rate:.1%} of reads retried", experiment, truths, seeds)


def searches(seeds):
    """A search has no closed form, so the truth comes from 500 times as many words."""
    code = {"type": "mlc", "levels": 4, "n": 255, "t": 12, "reader": "valley"}
    channel = {"program": {"sigma": 0.16}, "variation": {"offset": 0.07}}
    experiment = {"codes": [code], "channel": channel, "stop": {"words": 200}}
    (row,) = flashsim.run(experiment | {"stop": {"words": 100_000}}, workers=1, save=False).rows
    truths = {column: row[column] for column in ("attempts", "senses")}
    yield from _of_columns("under a search", experiment, truths, seeds)


def stages(seeds):
    """A mix of pages under LDPC. The truth comes from 250 times as many words."""
    reader = [{"type": "retry", "table": [0, -0.1]}, "valley", {"type": "soft", "step": 0.1}]
    code = {"type": "ldpc", "bytes": 32, "rate": 0.7, "page": "all", "reader": reader}
    code["decoder"] = {"type": "min-sum", "bits": 4, "llr": [2, 6]}
    timing = {"sense": "25 us", "transfer": "5 us", "iteration": "1 us"}
    channel = {"program": {"sigma": 0.22}, "variation": {"offset": 0.06}, "timing": timing}
    experiment = {"codes": [code], "channel": channel, "stop": {"words": 200}}
    (row,) = flashsim.run(experiment | {"stop": {"words": 50_000}}, workers=1, save=False).rows
    truths = {c: row[c] for c in ("failure_rate", "iterations", "latency_us", "latency_p99_us")}
    yield from _of_columns("in stages, on all pages", experiment, truths, seeds)


def rewrites(seeds):
    """Few wordlines. The higher one ends, the more of its cells leak past a reference."""
    rules = rewriting.Rules("rivest-shamir", 8, 3)
    for together, wordlines in ((1, 25), (64, 12), (16, 200)):
        device = Device(8, sensing_sigma=0.02, leak_rate=0.0058)
        channel = {"sensing": {"sigma": 0.02}, "leakage": {"rate": 0.0058}}
        experiment = {
            "codes": [{"type": rules.type, "levels": 8}],
            "channel": channel | {"wordline_cells": 3 * together},
            "workload": {"rewrites": "until-full", "retention": "1 year"},
            "stop": {"words": together * wordlines},
        }
        truths = rewriting.exact_columns(rules, together, 2.55 / 7)
        truths["failure_rate"] = rewriting.failure_rate(rules, together, device)
        yield from _of_columns(f"{wordlines} wordlines of {together}", experiment, truths, seeds)


def _in_folders(function, experiment, seeds):
    """The first row for each seed. Figures would take most of the time."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch("flashsim.figures.style.save"),
        mock.patch("flashsim.Results.plot"),
    ):
        return [function(experiment | {"seed": seed}, out=f"{folder}/{seed}")[0] for seed in seeds]


def lifetimes(seeds):
    plain, retried = _bch(63, 2, 0.5, {"failures": 30})[0], _retries(0.5, 32, 400)[0]
    for column, target, experiment, value_at in (
        ("failure_rate", 0.02, plain, lambda sigma: _bch(63, 2, sigma, {})[2]),
        ("attempts", 2.0, retried, lambda sigma: 1 + 31 * _retries(sigma, 32, 1)[1]),
    ):
        truth = optimize.brentq(lambda s, f=value_at, y=target: f(s) - y, 0.45, 0.7)
        swept = experiment | {"channel": {}, "sweep": {"channel.program.sigma": [0.48, 0.68]}}
        find = functools.partial(flashsim.lifetime, target=target, workers=1, column=column)
        rows = [row for row in _in_folders(find, swept, seeds[:40]) if row["outcome"] == "crossed"]
        low, high = ([row[f"ci_{end}"] for row in rows] for end in ("low", "high"))
        held = sum((a or 0) <= truth <= (b or math.inf) for a, b in zip(low, high, strict=True))
        yield Coverage(f"lifetime by {column}", held, len(rows))


def pulses(seeds):
    """Few wordlines, of words that share their costs."""
    rules, levels = Pulses(0.3, 0.25, 0.05), Device(4).targets
    truths = mean_costs(rules, levels[1:], 64)
    truths["program_us"] = 20 * truths["pulses"] + 25 * truths["verifies"]
    channel = {
        "program": {"step": rules.step, "pulses": {"spread": rules.spread, "noise": rules.noise}},
        "wordline_cells": 64,
        "timing": {"pulse": "20 us", "sense": "25 us"},
    }
    experiment = {"codes": [{"type": "mlc", "levels": 4, "n": 2}], "channel": channel}
    return _of_columns("40 wordlines", experiment | {"stop": {"words": 40 * 32}}, truths, seeds)


def achievable_rates(seeds):
    experiment, wrong, _ = _bch(63, 2, 0.8, {"words": 1})
    mean = 2 * HALF_GAP**2 / 0.8**2  # Of the log-likelihood ratio, whose variance is twice that.
    density = stats.norm(mean, math.sqrt(2 * mean)).pdf
    lost, _ = integrate.quad(lambda x: density(x) * np.logaddexp(0, -x) / math.log(2), -40, 60)
    truths = {"hard": 1 - stats.entropy([wrong, 1 - wrong], base=2), "soft": 1 - lost}
    held, rows = collections.Counter(), _in_folders(flashsim.capacity, experiment, seeds[:40])
    for row, (column, truth) in itertools.product(rows, truths.items()):
        held[column] += row[f"{column}_low"] <= truth <= row[f"{column}_high"]
    return [Coverage(f"capacity, {column}", held[column], len(rows)) for column in truths]


TRIALS = (
    *(stop_rules, scrubs, undetected, raw_errors, weighted, strikes),
    *(costs, searches, stages, rewrites, pulses, lifetimes, achievable_rates),
)


def measure(trial, seed, count=200):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", flashsim.FlashsimWarning)
        return list(trial(list(range(1000 * seed, 1000 * seed + count))))
