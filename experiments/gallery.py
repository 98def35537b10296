"""Draw the figures that are hard to keep readable, into results/gallery or the folder given.

Look at each after any change to flashsim/figures. The budgets are small: these are not results.
"""

import sys
import warnings
from pathlib import Path

import flashsim
from flashsim.figures.plots import draw
from flashsim.figures.style import save
from flashsim.runner.results import stored_layout

WORN = {"channel": {"preset": "planar-mlc"}, "workload": {"reads": 1e4, "writes": 1}}
TIMES = {"workload.retention": {"from": "1 h", "to": "10 years", "points": 6, "scale": "log"}}
SINGLE = {"type": "single-translocation", "n": 24}
THREE = [{"type": "uncoded", "n": 24}, {"type": "single-right-translocation", "n": 24}, SINGLE]
TEN = [
    *THREE,
    *({"type": name, "n": 24} for name in ("even", "levenshtein")),
    *({"type": name, "n": 24, "t": 1} for name in ("interleaved", "recursive", "kendall-bch")),
    *({"type": name, "n": 24, "t": 2} for name in ("recursive", "kendall-bch")),
]
EXPERIMENTS = {
    "ten-codes": WORN | {"codes": TEN, "sweep": TIMES},
    "three-keys": WORN
    | {
        "codes": THREE,
        "sweep": TIMES
        | {"channel.pe_cycles": [300, 1000, 3000], "channel.leakage.spread": [0, 0.2]},
    },
    "decoders": WORN
    | {"codes": THREE[1:], "sweep": {"codes.decoder": ["bounded", "best-effort"]} | TIMES},
    "grid": WORN | {"codes": THREE[::2], "sweep": TIMES | {"channel.pe_cycles": [100, 1000, 3000]}},
    "families": WORN
    | {
        "codes": [{"type": name, "n": 48} for name in ("recursive", "successor", "kendall-bch")],
        "sweep": {"codes.t": [1, 2, 3, 4], "skip_impossible": True},
    },
    "pairs": {
        "codes": [{"type": "recursive"}, {"type": "successor"}],
        "channel": {"type": "translocation", "probability": 0.004},
        "sweep": {"codes.n, codes.t": [[12, 1], [48, 1], [96, 2]], "skip_impossible": True},
    },
    "gaussian": {
        "codes": [{"type": "mlc", "n": 63, "levels": 2, "t": t} for t in (0, 1, 3)],
        "channel": {"window": [-1, 1]},
        "sweep": {"channel.program.sigma": {"from": 0.25, "to": 0.7, "points": 8}},
    },
    "some-unknown": {
        "codes": [
            {"type": "uncoded", "n": 4, "label": "$\\alpha_1$ at 50% & <b>"},
            {"type": "single-translocation", "n": 9, "label": "_hidden"},
        ],
        "channel": {"program": {"step": 0.1}},
        "sweep": {"channel.program.sigma": [0, 0.1, 0.15, 0.2]},
        "estimator": "rare",
        "stop": {"words": 33_000},
    },
    "no-estimate": WORN
    | {"codes": [SINGLE], "sweep": TIMES, "estimator": "rare", "stop": {"words": 100}},
    "no-sweep": WORN | {"codes": TEN[:7]},
}
VIEWS = {
    "ten-codes-column": ("ten-codes", {"width": "3.5in"}),
    "decoders-low": ("decoders", {"width": "3.5in", "height": "4in"}),
    "ten-codes-undetected": ("ten-codes", {"y": "undetected_rate"}),
    "three-keys-column": ("three-keys", {"width": "3.5in", "where": {"pe_cycles": [300, 3000]}}),
    "three-keys-by-code": ("three-keys", {"panel": "code", "where": {"leakage.spread": 0}}),
    "grid-column": ("grid", {"width": "3.5in"}),
    "families-rate": ("families", {"x": "rate"}),
    "gaussian-snr": ("gaussian", {"x": "snr", "width": "3.5in"}),
    "gaussian-rber": ("gaussian", {"x": "snr", "y": "rber"}),
    "some-unknown-math": ("some-unknown", {"math": True, "width": "3.5in"}),
}


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", flashsim.FlashsimWarning)
    runs = {}
    for name, experiment in EXPERIMENTS.items():
        budget = {"name": name, "stop": {"failures": 100, "words": 8000}}
        runs[name] = flashsim.run(budget | experiment, folder / name, workers=1)
        (folder / f"{name}.png").write_bytes((folder / name / "failure_rate.png").read_bytes())
    figures = {name: runs[run].plot(**options) for name, (run, options) in VIEWS.items()}
    layouts = [stored_layout(folder / name) for name in ("decoders", "ten-codes")]
    figures["overlay"] = draw(
        layouts, None, None, "uber", where={"code": [c["type"] for c in THREE]}
    )
    figures["own-curve"] = runs["decoders"].plot()
    figures["own-curve"].axes[0].plot([1, 1e5], [1e-3, 1e-1], "k:", label="a curve of one's own")
    fresh = WORN | {"codes": [SINGLE], "channel": {"preset": "planar-mlc", "pe_cycles": 5000}}
    figures["trace-at-zero"] = flashsim.trace(fresh).plot()
    for name, figure in figures.items():
        save(figure, folder / f"{name}.png")
    print(f"Wrote {len(runs) + len(figures)} figures to {folder}")


if __name__ == "__main__":
    default = Path(__file__).parent.parent / "results/gallery"
    main(Path(sys.argv[1]) if sys.argv[1:] else default)
