"""Study 4: how finely a ranking has to be sensed, where the study takes sensing to be analogue."""

from sector_study import WORKLOADS
from study import Study, new_figure, style

WINDOW = 2.55
STEPS = [16, 32, 64, 128, 256]
CODES = {
    "rber": [{"type": "multipermutation", "ranks": 8, "bytes": 1024, "label": "8 shared ranks"}],
    "failure_rate": [
        {"type": "uncoded", "n": 10},
        {"type": "single-translocation", "n": 18},
        {"type": "single-translocation", "n": 30, "decoder": "soft"},
    ],
}


def main() -> None:
    study, everything = Study("sensing-steps"), []
    figure, (ax,) = new_figure()
    for index, (column, code) in enumerate((k, c) for k, codes in CODES.items() for c in codes):
        experiment = {
            "codes": [code],
            "channel": {"preset": "planar-mlc", "pe_cycles": 3000},
            "workload": WORKLOADS["planar-mlc"],
            "sweep": {"channel.sensing.resolution": [0, *(WINDOW / steps for steps in STEPS)]},
            "stop": {"failures": 2000, "words": 2e7},
        }
        analogue, *rows = study.run(experiment)
        ratios = [row[column] / analogue[column] for row in rows]
        ax.plot(STEPS, ratios, label=f"{analogue['code']}, {analogue['n']:,} cells", **style(index))
        everything += [
            {"steps": steps, "ratio": ratio} | row
            for steps, ratio, row in zip(STEPS, ratios, rows, strict=True)
        ]
    ax.set(xscale="log", yscale="log", xlabel="Sensing steps across the window")
    ax.set_ylabel("Errors, over those with analogue sensing")
    ax.set_title("planar-mlc, 3,000 cycles, one year")
    ax.set_xticks(STEPS, STEPS)
    ax.set_xticks([], minor=True)
    study.save(figure, everything)


if __name__ == "__main__":
    main()
