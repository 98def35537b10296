"""The figures that the manual shows, straight from the shipped experiments."""

import shutil

from study import RESULTS, ROOT

import flashsim

if __name__ == "__main__":
    reference = RESULTS / "reference"
    reference.mkdir(parents=True, exist_ok=True)
    for path in ("configs/leakage-grid.yaml", "configs/rare.yaml"):
        name = (ROOT / path).stem
        folder = flashsim.run(ROOT / path, RESULTS / "studies" / name).folder
        shutil.copy(folder / "failure_rate.png", reference / f"{name}.png")
        shutil.copy(folder / "results.csv", reference / f"{name}.csv")
