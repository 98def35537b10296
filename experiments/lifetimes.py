"""Study 4: does rank modulation pay? Bits per cell at UBER 1e-15 and 1 KB, against wear."""

import numpy as np
from sector_study import COLOUR_OF, SECTOR, SHOWN, best_shown, contenders, densest, fixed
from study import Study, label_ends, new_figure, style

# At each wear, the numbers of levels to try with fixed references: the best if tracked, and half.
WEARS = {
    "tlc-3d": {300: [8], 1000: [8], 3000: [4, 8]},
    "planar-mlc": {1000: [8, 16], 3000: [4, 8]},
}
TITLES = {"tlc-3d": "A measured 3D chip (tlc-3d)", "planar-mlc": "A planar model (planar-mlc)"}


def pages(gray: str) -> list[dict]:
    """Each page of tlc-3d holds a sector of its own."""
    code = {"type": "mlc", "levels": 8, "gray": gray} | SECTOR
    channel, sweep = {"preset": "tlc-3d", "pe_cycles": 3000}, {"codes.page": ["lsb", "csb", "msb"]}
    own = {"preset": "tlc-3d", "family": f"pages, {gray}", "channel.pe_cycles": 3000}
    return [row | own for row in densest([code], channel, sweep)]


def main() -> None:
    study, everything = Study("lifetimes"), []
    figure, panels = new_figure(2, height=4.2, sharey=True)
    for ax, (preset, wears) in zip(panels, WEARS.items(), strict=True):
        rows = contenders({"preset": preset}, {"channel.pe_cycles": list(wears)})
        rows += [fixed(preset, cycles, counts) for cycles, counts in wears.items()]
        ends = {}
        for index, name in enumerate(list(SHOWN)[:-1]):
            found = [
                best_shown(name, [row for row in rows if row["channel.pe_cycles"] == cycles])
                for cycles in wears
            ]
            bits = [own or np.nan for own, _ in found]
            ring = {"markersize": 9, "fillstyle": "none"} if index == 0 else {}
            ax.plot(list(wears), bits, **style(index) | ring)
            ends[name] = found[-1][0]
            for cycles, (own, outcome) in zip(wears, found, strict=True):
                if outcome == "undecided" and own:
                    where = {"xytext": (-3, -15), "textcoords": "offset points"}
                    ax.annotate("?", (cycles, own), color=COLOUR_OF[name], **where)
        ax.set(title=TITLES[preset], xlabel="Program/erase cycles", xscale="log", ylim=(0, 3.6))
        label_ends(ax, ends, COLOUR_OF)
        ax.set_xticks(list(wears), [f"{cycles:,}" for cycles in wears])
        ax.set_xticks([], minor=True)
        everything += [{"preset": preset} | row for row in rows]
    panels[0].set_ylabel("Data bits per cell")
    figure.suptitle("Shared ranks store as much as ordinary levels; short rankings store less")
    figure.supxlabel(
        "The densest code that holds 1 KB for a year at UBER 1e-15.  "
        "?: a denser one had no estimate.",
        fontsize=9,
    )
    study.save(figure, everything + pages("2-3-2") + pages("1-2-4"))


if __name__ == "__main__":
    main()
