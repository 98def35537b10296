"""The figures that the README and the manual show, straight from the shipped experiments."""

import shutil

from study import RESULTS, ROOT

import flashsim

if __name__ == "__main__":
    reference = RESULTS / "reference"
    reference.mkdir(parents=True, exist_ok=True)
    for path in ("examples/first.yaml", "configs/leakage-grid.yaml", "configs/rare.yaml"):
        name = (ROOT / path).stem
        folder = flashsim.run(ROOT / path, RESULTS / "studies" / name).folder
        shutil.copy(folder / "failure_rate.png", reference / f"{name}.png")
        shutil.copy(folder / "results.csv", reference / f"{name}.csv")
    worn = {"workload.retention": "1 year", "channel.breakdown.rate": 0.01}
    trace = flashsim.trace(ROOT / "configs/retention.yaml", code=3, overrides=worn)
    trace.plot().savefig(reference / "trace.png", dpi=110)
