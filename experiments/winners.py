"""Study 4: who stores the most where many cells break?

At the highest rates, `densest` takes over a minute for each length of block and each t, as it
counts wrong blocks anew each time. But their share p does not depend on t. So there it is counted
once for each length, on single blocks. They err independently, and a sector of B fails if over t
are wrong:

    UBER = P(Binomial(B, p) > t) / bits.

With p at the top of its 95% interval, that gives a t that meets the target. With p at the bottom,
it gives a ceiling on the bits per cell.
"""

import bisect

from scipy.stats import binom, binomtest
from sector_study import (
    BLOCKS,
    COLOUR_OF,
    FAMILIES,
    LEVELS,
    RANKINGS,
    SHARED,
    SHOWN,
    STORE,
    TARGET,
    WORKLOADS,
    best_of,
    best_shown,
    contenders,
    densest,
)
from study import Study, new_figure

import flashsim

CHIP = {"preset": "planar-mlc", "pe_cycles": 3000}
RATES, HIGH_RATES = [1e-4, 1e-3, 3e-3], [6e-3, 1e-2]
KEY = "channel.breakdown.rate"
# Sorting is the worse reader where cells break, and its rates at a t of hundreds take minutes each.
CODES = [code for code in RANKINGS if code.get("reader") != "ideal"]
MARKS = {"met": "{:.2f}", "undecided": "{:.2f} ?", "at most": "< {:.2f}", "never met": "none"}
MOST_T = 1000  # All that BCH allows: at the high rates, levels may need more than the usual 500.
# For every length, and then for those that may be the best: their ceilings are then within 1%.
PILOT_CELLS, FINAL_CELLS = 10**6, 4 * 10**6


def counted(code: dict, rate: float, cells: int) -> dict:
    """The densest sector of these blocks that meets the target, as a row of `densest`."""
    inner = code["inner"]
    experiment = {
        "codes": [inner],
        "channel": CHIP | {"variation": {"offset": 0}, "breakdown": {"rate": rate}},
        "workload": WORKLOADS[CHIP["preset"]],
        "stop": {"words": cells // inner["n"]},
    }
    (row,) = flashsim.run(experiment, STORE).rows

    def uber(t: int, wrong: float) -> float:
        sector = flashsim.make_code(**code | {"t": t})
        return binom.sf(t, sector.blocks, wrong) / sector.bits

    def least_sector(wrong: float) -> flashsim.Code:
        t = bisect.bisect(range(500), False, key=lambda t: uber(t, wrong) < TARGET)
        return flashsim.make_code(**code | {"t": t})

    # A declared failure costs the outer code less than a wrong block, so it counts at one end only.
    least_wrong = binomtest(row["undetected"], row["words"]).proportion_ci().low
    sure, hoped = least_sector(row["ci_high"]), least_sector(least_wrong)
    high = uber(sure.t, row["ci_high"])
    return {
        "family": f"concatenated of {inner['type']} (soft)",
        KEY: rate,
        "outcome": "met" if high < TARGET else "never met",
        "code": f"concatenated inner=[{inner['type']} n={inner['n']} (soft)] bytes=1024",
        "t": sure.t,
        "n": sure.n,
        "bits_per_cell": sure.bits / sure.n if high < TARGET else None,
        "column": "uber",
        "target": TARGET,
        "value": uber(sure.t, row["failure_rate"]),
        "ci_high": high,
        "note": f"from {row['words']} single blocks",
        "ceiling": hoped.bits / hoped.n,
    }


def best_blocks(codes: list[dict], rate: float) -> dict:
    pilots = [counted(code, rate, PILOT_CELLS) for code in codes]
    to_beat = best_of(pilots)["bits_per_cell"]
    hopeful = [code for code, row in zip(codes, pilots, strict=True) if row["ceiling"] >= to_beat]
    return best_of([counted(code, rate, FINAL_CELLS) for code in hopeful])


def at_high_rates() -> list[dict]:
    """Two levels hold under 1 bit, which the blocks beat. Shared ranks are searched only with
    eight, as many as the best levels have, and from a t below that of the last of `RATES`.
    """
    levels = [code for code in LEVELS if code["levels"] > 2]
    medians = [code | {"t": 300} for code in SHARED if code in CODES and code["ranks"] == 8]
    tracked, sweep = CHIP | {"sensing": {"read": "tracked"}}, {KEY: HIGH_RATES}
    rows = densest(levels, tracked, {"codes.t": [1, MOST_T]} | sweep)
    rows += densest(
        medians, CHIP | {"variation": {"offset": 0}}, {"codes.t": [300, MOST_T]} | sweep
    )
    rows += [best_blocks(codes, rate) for rate in HIGH_RATES for codes in BLOCKS.values()]
    return [row | {"family": FAMILIES[row["family"]]} for row in rows]


def main() -> None:
    study, rates = Study("winners"), RATES + HIGH_RATES
    figure, panels = new_figure(len(rates), height=3.0, sharex=True, sharey=True)
    rows = contenders(CHIP, {KEY: RATES}, CODES) + at_high_rates()
    for ax, rate in zip(panels, rates, strict=True):
        found = [best_shown(name, [row for row in rows if row[KEY] == rate]) for name in SHOWN]
        bars = ax.barh(list(SHOWN), [bits for bits, _ in found], color=list(COLOUR_OF.values()))
        texts = [MARKS[outcome].format(bits) for bits, outcome in found]
        ax.bar_label(bars, texts, padding=3)
        ax.set(title=f"breakdown rate {rate:g}", xlabel="Data bits per cell", xlim=(0, 3.6))
        ax.grid(False)
    panels[0].invert_yaxis()
    figure.suptitle("Blocks overtake levels under BCH only where very many cells break")
    figure.supxlabel(
        "planar-mlc at 3,000 cycles; 1 KB for a year at UBER 1e-15.  "
        "<: before any outer parity.  none: of the codes searched, up to t = 1,000.",
        fontsize=9,
    )
    study.save(figure, rows)


if __name__ == "__main__":
    main()
