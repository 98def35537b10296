"""Make the fitted presets with `flashsim fit`, and keep its figures and tables.

A released preset never changes, and a later fit ends near its values, not at them. So this writes
to results/studies. A preset is copied from there into flashsim/config/presets only when it is new,
and only then do its figure and table go to results/reference, which the manual shows.
"""

import shutil
import sys

from study import RESULTS, ROOT

import flashsim

DATA = ROOT / "experiments" / "data"
PRESETS = {
    "tlc-3d": {
        "data": sorted(DATA.glob("tlc-3d-*.csv")),
        "levels": 8,
        "credit": "A charge-trap 3D TLC chip, measured by Q. Li, Ye, Kuo and Xue, 'How the Common "
        "Retention Acceleration Method of 3D NAND Flash Memory Goes Wrong?' (HotStorage 2021). "
        "They give no voltages, so the voltage scale is assumed. The offset between wordlines, "
        "1.1% of a state's width, is that of another chip (Q. Li et al., 'Shaving Retries with "
        "Sentinels', MICRO 2020).",
        "fix": {"variation.offset": 0.0045},
    },
    "qlc-3d": {
        "data": sorted(DATA.glob("qlc-3d-*.csv")),
        "levels": 16,
        "gray": "1-2-4-8",
        "start": "tlc-3d",  # All were measured after one year, so the course in time is lent.
        "spacing": 128,
        "unit": "1.5 mV",  # So that its levels span about as much as those of the other presets.
        "within": 1.3,  # Its rates and its offsets disagree a little, and should share the miss.
        # The layers' spread was measured as 1.0 to 1.9 steps, by boundary, and the device has one
        # for all. 1.38 steps is equally far from both; left free, the fit takes 1.41.
        "fix": {"variation.offset": 0.00207},
        "credit": "A 64-layer 3D QLC chip, measured by Q. Li et al., 'Shaving Retries with "
        "Sentinels for Fast Read over High-Density 3D Flash' (MICRO 2020), after a bake that "
        "stands for one year. They give voltages in the chip's steps, and a step is assumed to be "
        "1.5 mV. The offset between wordlines is the middle of the range that they measured; the "
        "spread of their noise is that of tlc-3d.",
    },
    "mlc-20nm-v2": {
        "data": sorted(DATA.glob("li2015-*.csv")),
        "levels": 4,
        "start": "mlc-20nm",
        "credit": "A 20 nm chip, as MLC and with four ranks of 64 cells, measured by Li, Ma, "
        "En Gad, Kim, Jiang and Bruck, 'Implementing Rank Modulation' (NVMW 2015). They give no "
        "voltages, so the voltage scale is assumed.",
    },
}

if __name__ == "__main__":
    folder = RESULTS / "studies" / "presets"
    for name in sys.argv[1:] or PRESETS:
        print(name, flashsim.fit(out=folder / f"{name}.yaml", **PRESETS[name]), sep="\n")
        if not (ROOT / "flashsim" / "config" / "presets" / f"{name}.yaml").exists():
            for suffix in ("png", "csv"):
                shutil.copy(folder / f"{name}-fit.{suffix}", RESULTS / "reference")
