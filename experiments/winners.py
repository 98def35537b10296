"""Study 4: who stores the most where many cells break?"""

from sector_study import COLOUR_OF, RANKINGS, SHOWN, best_shown, contenders
from study import Study, new_figure

RATES = [1e-4, 1e-3, 3e-3]
KEY = "channel.breakdown.rate"
# Sorting is the worse reader where cells break, and its rates at a t of hundreds take minutes each.
CODES = [code for code in RANKINGS if code.get("reader") != "ideal"]
MARKS = {"met": "{:.2f}", "undecided": "{:.2f} ?", "at most": "< {:.2f}", "never met": "none"}


def main() -> None:
    study = Study("winners")
    figure, panels = new_figure(3, height=3.0, sharex=True, sharey=True)
    rows = contenders({"preset": "planar-mlc", "pe_cycles": 3000}, {KEY: RATES}, CODES)
    for ax, rate in zip(panels, RATES, strict=True):
        found = [best_shown(name, [row for row in rows if row[KEY] == rate]) for name in SHOWN]
        bars = ax.barh(list(SHOWN), [bits for bits, _ in found], color=list(COLOUR_OF.values()))
        texts = [MARKS[outcome].format(bits) for bits, outcome in found]
        ax.bar_label(bars, texts, padding=3)
        ax.set(title=f"breakdown rate {rate:g}", xlabel="Data bits per cell", xlim=(0, 3.3))
        ax.grid(False)
    panels[0].invert_yaxis()
    figure.suptitle("More broken cells narrow the gap, but the paper's code does not close it")
    figure.supxlabel(
        "planar-mlc at 3,000 cycles; 1 KB for a year at UBER 1e-15.  "
        "?: a denser code had no estimate.",
        fontsize=9,
    )
    study.save(figure, rows)


if __name__ == "__main__":
    main()
