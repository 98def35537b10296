"""Study 4: does rank modulation pay? The wear at UBER 1e-15 and 1 KB, against bits per cell."""

from sector_study import FAMILIES, WORKLOADS, best_of, is_unsettled, levels, rankings
from study import Study, new_figure, style

import flashsim

WEARS = {"tlc-3d": [300, 1000, 3000], "planar-mlc": [300, 1000, 3000, 10_000]}
MODULATIONS = {
    "fixed levels": [{"type": "mlc", "n": 1024, "levels": count} for count in (8, 16)],
    "shared ranks": [
        {"type": "multipermutation", "ranks": ranks, "bytes": 1024} for ranks in (8, 16)
    ],
    "rankings of 12": [{"type": "uncoded", "n": 12}],
    "rankings of 36": [{"type": "uncoded", "n": 36}],
}


def achievable(study: Study, preset: str, sweep: dict) -> list[dict]:
    """From the voltages, with the better number of levels."""
    rows = []
    for name, codes in MODULATIONS.items():
        experiment = {"codes": codes, "channel": {"preset": preset}, "workload": WORKLOADS[preset]}
        for row in flashsim.capacity(experiment | {"sweep": sweep}, study.folder):
            own = {key: row[key] for key in ("code", "n", *sweep, "note")}
            rows.append(own | {"family": f"limit of {name}", "bits_per_cell": row["soft"]})
    return rows


def main() -> None:
    study, everything = Study("lifetimes"), []
    figure, panels = new_figure(2, height=4.6, sharex=True)
    looks = {name: style(i) for i, name in enumerate(FAMILIES.values())}
    for name, dashes in zip(MODULATIONS, ("-", "--", "-.", ":"), strict=True):
        looks[f"limit of {name}"] = {"color": "0.55", "linestyle": dashes, "linewidth": 1}
    looks["BCH, best references"] |= {"markersize": 9, "fillstyle": "none"}
    for ax, (preset, wears) in zip(panels, WEARS.items(), strict=True):
        sweep = {"channel.pe_cycles": wears}
        rows = [row for read in ("fixed", "best", "tracked") for row in levels(preset, read, sweep)]
        rows += rankings(preset, sweep) + achievable(study, preset, sweep)
        for name, look in looks.items():
            own = [row for row in rows if row["family"] == name]
            best = [best_of([r for r in own if r["channel.pe_cycles"] == w]) for w in wears]
            ax.plot([row["bits_per_cell"] for row in best], wears, label=name, **look)
            for row in filter(is_unsettled, best):
                place = row["bits_per_cell"], row["channel.pe_cycles"]
                ax.annotate("?", place, (3, 3), textcoords="offset points", color=look["color"])
        ax.set(title=preset, xlabel="Bits per cell", yscale="log")
        ax.set_yticks(wears, [f"{wear:,}" for wear in wears])
        ax.set_yticks([], minor=True)
        everything += [{"preset": preset} | row for row in rows]
    panels[0].set_ylabel("Program/erase cycles at UBER 1e-15")
    figure.suptitle(
        "The densest code that holds 1 KB for one year\n?: a denser one had no estimate. "
        "The limits on tlc-3d, of shared ranks and of rankings of 36 are lower bounds.",
        fontsize=10,
    )
    study.save(figure, everything)


if __name__ == "__main__":
    main()
