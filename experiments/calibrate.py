"""Fit the preset `mlc-20nm` to a real chip, and compare the simulator with the measurements.

    python experiments/calibrate.py          simulate the preset at every measured point, and plot
    python experiments/calibrate.py --fit    fit the parameters anew, and print them

The measurements are those of Li, Ma, En Gad, Kim, Jiang and Bruck, "Implementing Rank Modulation"
(Non-Volatile Memories Workshop, 2015), read off their Fig. 1.
"""

import argparse
import csv
import itertools
from pathlib import Path

import numpy as np
from chip_model import cell_error_rates
from scipy.optimize import least_squares
from study import COLOURS, Study, new_figure

DATA = Path(__file__).parent / "data" / "li2015-20nm-mlc.csv"
SCHEMES = {
    "mlc": {"type": "mlc", "n": 256},
    "multipermutation": {"type": "multipermutation", "ranks": 4, "cells_per_rank": 64},
}
ASSUMED = {
    "neutral": 1.4,
    "levels": [1.4, 2.6, 3.2, 3.93],
    "program.step": 0.2,
    "sensing.retries": 8,
    "sensing.retry_step": 0.018,
}
# Each fitted parameter's starting value, and how far its logarithm is expected to stray.
PRIORS = {
    "program.erased_sigma": (0.25, 0.5),
    "program.sigma": (0.045, 0.7),
    "sensing.noise": (0.01265, 1.0),
    "leakage.rate": (1.5e-3, 1.5),
    "leakage.rate_wear": (0.5, 0.4),
    "leakage.variance": (2e-5, 1.5),
    "leakage.variance_wear": (0.6, 0.4),
    "leakage.spread": (0.3, 0.7),
    "leakage.t0": (24.0, 2.0),
    "read_disturb.shift": (1e-6, 2.0),
    "read_disturb.wear": (1.0, 0.4),
    "read_disturb.spread": (0.6, 0.7),
    "reference 0": (2.40, 0.05),
    "reference 1": (2.98, 0.03),
    "reference 2": (3.60, 0.03),
}
PRIOR_WEIGHT = 0.08


def measurements() -> list[dict]:
    with DATA.open(encoding="utf-8") as file:
        rows = csv.DictReader(line for line in file if not line.startswith("#"))
        return [{k: v if k == "scheme" else float(v) for k, v in row.items()} for row in rows]


def condition(row: dict) -> tuple[float, float, float]:
    return row["pe_cycles"], 730 * row["retention_months"], row["reads"]


def fit() -> dict:
    """Least squares on the rates' logarithms, with weak priors to keep the values physical."""
    rows = measurements()
    starts, widths = np.transpose(list(PRIORS.values()))

    def parameters(steps: np.ndarray) -> dict:
        values = dict(zip(PRIORS, (starts * np.exp(steps * widths)).tolist(), strict=True))
        references = [values.pop(f"reference {index}") for index in range(3)]
        return values | {"references": references}

    def residuals(steps: np.ndarray) -> np.ndarray:
        chip = ASSUMED | parameters(steps)
        rates = {c: cell_error_rates(chip, *c) for c in {condition(row) for row in rows}}
        ratios = [rates[condition(row)][row["scheme"]] / row["cell_error_rate"] for row in rows]
        return np.concatenate([np.log(ratios), PRIOR_WEIGHT * steps])

    # Choosing the best reference makes the surface kinked, so try several starts.
    rng = np.random.default_rng(0)
    trials = [
        least_squares(
            residuals, rng.normal(0, 0.4, len(starts)), diff_step=1e-4, max_nfev=40, bounds=(-4, 4)
        )
        for _ in range(4)
    ]
    best = min(trials, key=lambda trial: trial.cost)
    print(f"largest ratio in the fit: {np.exp(np.abs(best.fun[: len(rows)]).max()):.2f}")
    return parameters(best.x)


def simulate(study: Study) -> list[dict]:
    """The real simulator, with the shipped preset, at every measured point."""
    rows = measurements()
    for (cycles, reading), group in itertools.groupby(
        rows, lambda r: (r["pe_cycles"], r["reads"] > 0)
    ):
        points = list(group)
        sweep = {"workload.reads": [row["reads"] for row in points]}
        if not reading:
            sweep = {"workload.retention": [f"{row['retention_months']} months" for row in points]}
        experiment = {
            "codes": [SCHEMES[points[0]["scheme"]]],
            "channel": {"preset": "mlc-20nm", "pe_cycles": cycles},
            "sweep": sweep,
            "stop": {"failures": 2000},
        }
        for row, result in zip(points, study.run(experiment), strict=True):
            row["simulated"] = result["cell_error_rate"]
            row["ratio"] = row["simulated"] / row["cell_error_rate"]
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fit", action="store_true", help="fit the parameters and print them")
    if parser.parse_args().fit:
        for key, value in fit().items():
            print(key, np.array2string(np.array(value), formatter={"all": "{:.4g}".format}))
        return
    study = Study("calibration")
    rows = simulate(study)
    figure, panels = new_figure(2, sharey=True)
    for ax, key, label in zip(
        panels, ("retention_months", "reads"), ("Retention time (months)", "Reads"), strict=True
    ):
        series = itertools.groupby(
            [r for r in rows if r[key]], lambda r: (r["scheme"], r["pe_cycles"])
        )
        for (scheme, cycles), group in series:
            x, measured, simulated = np.transpose(
                [(r[key], r["cell_error_rate"], r["simulated"]) for r in group]
            )
            colour, marker = (COLOURS[0], "o") if scheme == "mlc" else (COLOURS[1], "s")
            ax.plot(
                x,
                measured,
                marker,
                color=colour,
                markersize=4,
                fillstyle="none",
                label=f"{scheme}, measured",
            )
            ax.plot(x, simulated, color=colour, label=f"{scheme}, simulated")
            if scheme == "mlc":
                ax.annotate(
                    f"{cycles:,.0f} cycles",
                    (x[-1], max(measured[-1], simulated[-1])),
                    (0, 6),
                    textcoords="offset points",
                    ha="right",
                    fontsize=9,
                )
        ax.set(xlabel=label, yscale="log", ylim=(2e-5, 2e-2))
    panels[0].set(ylabel="Cell error rate", xscale="log")
    panels[1].set_xticks([5000, 10000, 15000, 20000])
    study.save(figure, rows)
    factors = np.exp(np.abs(np.log([row["ratio"] for row in rows])))
    print(f"{(factors <= 1.5).sum()} of {len(rows)} points within 1.5; worst {factors.max():.2f}")


if __name__ == "__main__":
    main()
