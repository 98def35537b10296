"""Study 4: does rank modulation pay? The wear at UBER 1e-15, against bits per cell."""

from matplotlib.axes import Axes
from study import Study, new_figure, style

import flashsim

FEWEST_CYCLES = 1
FAMILIES = {
    "MLC with BCH, 128 cells, t = 6": [
        {"type": "mlc", "n": 128, "t": 6, "levels": levels, "label": f"{levels} levels"}
        for levels in (4, 8, 16)
    ],
    "uncoded ranking": [{"type": "uncoded", "n": n, "label": f"n = {n}"} for n in (4, 8, 12)],
    "single-translocation": [
        {"type": "single-translocation", "n": n, "label": f"n = {n}"} for n in (12, 24)
    ],
    "recursive, t = 2": [{"type": "recursive", "n": 24, "t": 2, "label": "n = 24"}],
}
CHANNELS = {"planar-mlc": {}, "planar-mlc without breakdown": {"breakdown": "off"}}


def lifetimes(study: Study, changes: dict) -> list[dict]:
    members = [(family, entry) for family, entries in FAMILIES.items() for entry in entries]
    experiment = {
        "codes": [entry | {"label": f"{family}: {entry['label']}"} for family, entry in members],
        "channel": {"preset": "planar-mlc", "sensing": {"read": "best"}} | changes,
        "workload": {"retention": "1 year", "reads": 1e4, "writes": 1},
        "sweep": {"channel.pe_cycles": [FEWEST_CYCLES, 30, 1000, 30_000]},
        "estimator": "rare",
        "stop": {"precision": 0.3, "words": 2e5},
    }
    return flashsim.lifetime(experiment, 1e-15, study.folder)


def draw(ax: Axes, rows: list[dict]) -> None:
    for index, family in enumerate(FAMILIES):
        look = style(index) | {"linestyle": "", "markersize": 6}
        ax.plot([], [], label=family, **look)
        for row in (row for row in rows if row["code"].startswith(f"{family}:")):
            x, y = row["bits_per_cell"], row["value"]
            if row["outcome"] == "never met":
                y = FEWEST_CYCLES
                ax.plot(x, y, "v", color=look["color"], fillstyle="none", markersize=7)
                ax.plot(
                    [], [], "v", color="0.3", fillstyle="none", label="misses the target when new"
                )
            elif y is None:
                raise RuntimeError(f"{row['code']}: {row['note']}")
            else:
                ax.errorbar(x, y, [[y - row["ci_low"]], [row["ci_high"] - y]], **look)
            name = row["code"].rpartition(": ")[2]
            ax.annotate(name, (x, y), (0, 7), textcoords="offset points", ha="center", fontsize=8)


def main() -> None:
    study, everything = Study("lifetimes"), []
    figure, panels = new_figure(2, sharey=True)
    for ax, (name, changes) in zip(panels, CHANNELS.items(), strict=True):
        rows = lifetimes(study, changes)
        draw(ax, rows)
        ax.set(title=name, xlabel="Bits per cell", yscale="log", xlim=(0.5, 4), ylim=(0.5, 3e4))
        everything += [{"channel": name} | row for row in rows]
    panels[0].set_ylabel("Program/erase cycles at UBER 1e-15")
    study.save(figure, everything)


if __name__ == "__main__":
    main()
