"""Study 4: the densest family, against drift between wordlines and against the breakdown rate."""

from matplotlib.axes import Axes
from sector_study import FAMILIES, best_of, levels, rankings
from study import COLOURS, Study, new_figure

OFFSET, RATE = "channel.variation.offset", "channel.breakdown.rate"
OFFSETS, RATES = [0, 0.01, 0.02, 0.03], [0, 1e-4, 1e-3, 3e-3]
WORN = {"channel.pe_cycles": [3000], RATE: RATES}
NAMES = list(FAMILIES.values())


def draw(ax: Axes, rows: list[dict]) -> None:
    for y, rate in enumerate(RATES):
        for x, offset in enumerate(OFFSETS):
            best = best_of([r for r in rows if r[RATE] == rate and r.get(OFFSET, offset) == offset])
            text, colour = "none", "white"
            if best["bits_per_cell"]:
                text = best["family"].replace(", ", ",\n") + f"\n{best['bits_per_cell']:.2f}"
                colour = COLOURS[NAMES.index(best["family"])]
            ax.bar(x, 0.96, 0.97, y - 0.48, color=colour, alpha=0.3)
            ax.text(x, y, text.removesuffix(" references"), ha="center", va="center", fontsize=8)
    ax.set_xticks(range(len(OFFSETS)), OFFSETS)
    ax.set_yticks(range(len(RATES)), RATES)
    ax.set(xlabel="Deviation of the offset between wordlines (V)")
    ax.grid(False)


def main() -> None:
    rows = levels("planar-mlc", "best", WORN | {OFFSET: OFFSETS})
    # Tracked references move with the offset, and fixed ones never beat the best.
    rows += levels("planar-mlc", "tracked", WORN) + rankings("planar-mlc", WORN)
    figure, panels = new_figure(2, sharey=True)
    figure.set_figwidth(11)
    draw(panels[0], rows)
    draw(panels[1], [row for row in rows if "tracked" not in row["family"]])
    panels[0].set(title="With tracked references", ylabel="Breakdown rate")
    panels[1].set(title="Without them")
    figure.suptitle("The most bits per cell at UBER 1e-15: 1 KB, planar-mlc, 3,000 cycles")
    Study("winners").save(figure, rows)


if __name__ == "__main__":
    main()
