"""Study 4: the densest family, against drift between wordlines and against the breakdown rate."""

from matplotlib.axes import Axes
from sector_study import FAMILIES, RANKINGS, best_of, is_unsettled, levels, rankings
from study import COLOURS, Study, new_figure

OFFSET, RATE = "channel.variation.offset", "channel.breakdown.rate"
OFFSETS, RATES = [0, 0.01, 0.02, 0.03], [0, 1e-4, 1e-3, 3e-3]
WORN = {"channel.pe_cycles": [3000], RATE: RATES}
NAMES = list(FAMILIES.values())
SOFT = [code for code in RANKINGS if code.get("inner", {}).get("decoder") == "soft"]


def rivals(rows: list[dict], rate: float, offset: float) -> list[dict]:
    return [r for r in rows if r[RATE] == rate and r.get(OFFSET, offset) == offset]


def winner(rows: list[dict], rate: float, offset: float) -> dict:
    return best_of(rivals(rows, rate, offset))


def soft_under_offsets(rows: list[dict]) -> list[dict]:
    """An offset can only harm `soft`, so its best code is run under each one at which it wins."""
    checked = [row for row in rows if "soft" not in row["family"]]
    for row in (row for row in rows if "soft" in row["family"]):
        checked.append(row | {OFFSET: 0})
        if won := [offset for offset in OFFSETS if winner(rows, row[RATE], offset) is row]:
            own = [c | {"t": row["t"]} for c in SOFT if f"n={c['inner']['n']} " in row["code"]]
            sweep = WORN | {RATE: [row[RATE]], OFFSET: won, "codes.t": [row["t"], 500]}
            checked += rankings("planar-mlc", sweep, own)
    return checked


def draw(ax: Axes, rows: list[dict]) -> None:
    for y, rate in enumerate(RATES):
        for x, offset in enumerate(OFFSETS):
            best = winner(rows, rate, offset)
            text, colour = "none", "white"
            if best["bits_per_cell"]:
                text = best["family"].replace(", ", ",\n") + f"\n{best['bits_per_cell']:.2f}"
                text += " ?" * any(map(is_unsettled, rivals(rows, rate, offset)))
                colour = COLOURS[NAMES.index(best["family"])]
            ax.bar(x, 0.96, 0.97, y - 0.48, color=colour, alpha=0.3)
            ax.text(x, y, text, ha="center", va="center", fontsize=8)
    ax.set_xticks(range(len(OFFSETS)), OFFSETS)
    ax.set_yticks(range(len(RATES)), RATES)
    ax.set(xlabel="Deviation of the offset between wordlines (V)")
    ax.grid(False)


def main() -> None:
    # Fixed references never beat the best, and tracked ones move with the offset.
    untracked = levels("planar-mlc", "best", WORN | {OFFSET: OFFSETS})
    untracked = soft_under_offsets(untracked + rankings("planar-mlc", WORN))
    rows = untracked + levels("planar-mlc", "tracked", WORN)
    figure, panels = new_figure(2, sharey=True)
    figure.set_figwidth(11)
    draw(panels[0], rows)
    draw(panels[1], untracked)
    panels[0].set(title="With tracked references", ylabel="Breakdown rate")
    panels[1].set(title="Without them")
    figure.suptitle(
        "The most bits per cell at UBER 1e-15: 1 KB, planar-mlc, 3,000 cycles, one year\n"
        "?: a contender had no estimate",
        fontsize=10,
    )
    Study("winners").save(figure, rows)


if __name__ == "__main__":
    main()
