"""Study 4: what a read costs on tlc-3d, for a retry table, a valley search and a count search."""

import csv
import functools

import numpy as np
from matplotlib.figure import Figure
from sector_study import crossings
from study import RESULTS, Study, style

import flashsim

CHIP = {"preset": "tlc-3d", "pe_cycles": 3000, "sensing": {"read": "fixed"}}
DRIFTS = [0.0045, 0.01, 0.02, 0.035, 0.05]
AGES = {"1 hour": 1, "1 day": 24, "1 month": 730, "1 year": 8760}
DRIFT_WHILE_AGEING = 0.035
PAGES = ("lsb", "csb", "msb")
WORDS, MOST_ROWS = 3000, 32


@functools.cache
def codes() -> dict[str, dict]:
    """With the t that lifetimes.py found for UBER 1e-15."""
    with (RESULTS / "reference/lifetimes.csv").open(encoding="utf-8") as file:
        t = {
            (row["family"], row["codes.page"]): int(row["t"] or 0)
            for row in csv.DictReader(file)
            if (row["preset"], float(row["channel.pe_cycles"])) == ("tlc-3d", 3000)
        }
    levels = {"type": "mlc", "levels": 8, "bytes": 1024}
    ranks = {"type": "multipermutation", "ranks": 8, "bytes": 1024}
    return {
        "cells": levels | {"t": t["levels, tracked references", ""]},
        "ranks": ranks | {"t": t["shared ranks, by sorting", ""]},
        **{p: levels | {"page": p, "gray": "2-3-2", "t": t["pages, 2-3-2", p]} for p in PAGES},
    }


@functools.cache
def best_references(age: str) -> np.ndarray:
    volts, errors = crossings("tlc-3d", 8, 3000, {"retention": age})
    return volts[errors.argmin(axis=1)]


def channel(drift: float) -> dict:
    """Every reader starts from the best references after a month."""
    start = best_references("1 month").tolist()
    return CHIP | {"references": start, "variation": {"offset": drift}}


@functools.cache
def retry_table(name: str, drift: float) -> list[list[float]]:
    """For words of every age, as no reader is told that."""
    experiment = {"codes": [codes()[name]], "channel": channel(drift)}
    ages = {"sweep.retention": list(AGES)}
    return flashsim.retry_table(experiment, MOST_ROWS, "10 mV", overrides=ages).offsets


def measure(study: Study, drift: float, age: str) -> list[dict]:
    entries = [codes()["ranks"] | {"reader": "counts", "label": "counts, ranks"}]
    for name in ("cells", *PAGES):
        retry = {"type": "retry", "table": retry_table(name, drift)}
        entries.append(codes()[name] | {"reader": retry, "label": f"retry, {name}"})
        entries.append(codes()[name] | {"reader": "valley", "label": f"valley, {name}"})
    experiment = {"codes": entries, "channel": channel(drift), "workload": {"retention": age}}
    rows = study.run(experiment | {"stop": {"words": WORDS}})
    return [{"drift": drift, "hours": AGES[age]} | row for row in rows]


CURVES = {  # Each has its colour, its dashes and its rows.
    "ordinary levels, retry table": (0, "-", ["retry, cells"]),
    "ordinary levels, valley search": (2, "-", ["valley, cells"]),
    "shared ranks, count search": (1, "-", ["counts, ranks"]),
    "one page, retry table": (0, "--", [f"retry, {page}" for page in PAGES]),
    "one page, valley search": (2, "--", [f"valley, {page}" for page in PAGES]),
}


def main() -> None:
    study, figure = Study("sensing-steps"), Figure((9.2, 6.0), layout="constrained")
    sweeps = {
        "drift": [measure(study, drift, "1 year") for drift in DRIFTS],
        "hours": [measure(study, DRIFT_WHILE_AGEING, age) for age in AGES],
    }
    axes = figure.subplots(2, 2, sharex="col", sharey="row")
    for row, (column, combine) in zip(
        axes, (("senses", np.mean), ("senses_p99", max)), strict=True
    ):
        for ax, (x, points) in zip(row, sweeps.items(), strict=True):
            for label, (look, dashes, names) in CURVES.items():
                steps = [combine([r[column] for r in own if r["code"] in names]) for own in points]
                places = [own[0][x] * (1000 if x == "drift" else 1) for own in points]
                ax.plot(places, steps, dashes, label=label, **style(look))
            ax.grid(color="0.9", linewidth=0.6)
        row[0].set_ylim(bottom=0)
    axes[0, 0].set(title="After a year", ylabel="Sensing steps: mean")
    axes[0, 1].set(title=f"With a drift of {1000 * DRIFT_WHILE_AGEING:g} mV", xscale="log")
    axes[1, 0].set(xlabel="Drift between wordlines (mV)", ylabel="Sensing steps: 99th percentile")
    axes[1, 1].set_xticks(list(AGES.values()), list(AGES))
    axes[1, 1].set(xlabel="Age of the data")
    axes[1, 1].set_xticks([], minor=True)
    figure.suptitle(
        "A well-ordered retry table reads 1 KB as cheaply as shared ranks, and one page costs less"
    )
    study.save(figure, [row for points in sweeps.values() for own in points for row in own])


if __name__ == "__main__":
    main()
