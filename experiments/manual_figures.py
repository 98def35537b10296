"""The figures that the manual shows: those of the shipped experiments, and of the presets' fits."""

import csv
import shutil

from study import RESULTS, ROOT

import flashsim
from flashsim.figures.fit import draw_fit
from flashsim.figures.style import save

REFERENCE = RESULTS / "reference"


def run_shipped(name: str) -> None:
    folder = flashsim.run(ROOT / "configs" / f"{name}.yaml", RESULTS / "studies" / name).folder
    shutil.copy(folder / "failure_rate.png", REFERENCE / f"{name}.png")
    shutil.copy(folder / "results.csv", REFERENCE / f"{name}.csv")


def cell(text: str) -> float | str | None:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text or None


def redraw_fit(preset: str) -> None:
    """From its table, as a new fit would end near the released preset, and not at it."""
    groups = {}
    with (REFERENCE / f"{preset}-fit.csv").open(encoding="utf-8", newline="") as table:
        for row in csv.DictReader(table):
            cells = {"page": None, "offset": None} | {key: cell(row[key]) for key in row}
            groups.setdefault(row["left_out"], []).append(cells)
    save(draw_fit(groups.pop(""), groups, f"{preset}.yaml"), REFERENCE / f"{preset}-fit.png")


if __name__ == "__main__":
    REFERENCE.mkdir(parents=True, exist_ok=True)
    for name in ("leakage-grid", "rare"):
        run_shipped(name)
    for table in REFERENCE.glob("*-fit.csv"):
        redraw_fit(table.name.removesuffix("-fit.csv"))
