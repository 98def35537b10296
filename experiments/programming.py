"""Study 5, continued: does a ranking escape overshoot?

Each contender programs the same data, pulse by pulse, into a wordline of at most 4,096 cells, and
spends the rest of those cells on parity. It is read after a year on `planar-mlc`.

- At each step, its gap is the widest at which its highest cell ends, on average, at the top of the
  window. Under relative verify the gap is the margin. Under absolute verify it is the room between
  one step above a verify level and the next level.
- Levels are read at their best references, and shared ranks by the better of sorting and medians.
- Bisection finds the step at which a third of the wordlines fail. From there the step shrinks until
  hardly any do.

A ramp changes no voltage, so each point is timed with one and without.
"""

import bisect
import functools
import math
import warnings
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from study import Study, style

import flashsim

CELLS, BOTTOM, TOP = 4096, 2.0, 4.55
TIMING = {"pulse": "20 us", "sense": "25 us"}
TARGET, MOST_WORDLINES = 0.01, 4000
LEAST_GAP, STEPS, SHRINK = 0.005, (0.02, 0.9), 0.98
BOUND = {"marker": "v", "fillstyle": "none", "linestyle": ""}
VERIFIES = ("absolute", "in-turn", "together")


class Cells(NamedTuple):
    """The assumed constants of the pulses."""

    spread: float
    noise: float = 0.03


SPREADS = (Cells(0.25), Cells(0.1))
OTHER_CELLS = (Cells(0.03), Cells(0.25, 0.06))  # To see what the answer turns on.


class Contender(NamedTuple):
    kind: str
    levels: int
    bytes: int
    verify: str = "absolute"

    @property
    def name(self) -> str:
        if self.kind == "levels":
            return "levels"
        return f"ranks, {self.verify}" + " verify" * (self.verify == "absolute")


DENSE = (
    Contender("levels", 8, 1400),
    *(Contender("shared ranks", 8, 1400, verify) for verify in VERIFIES),
)
SPARSE = (
    Contender("levels", 4, 896),
    *(Contender("rankings", 8, 896, verify) for verify in VERIFIES),
)


@functools.cache
def strongest_code(kind: str, levels: int, size: int) -> dict:
    entry = {
        "levels": {"type": "mlc", "levels": levels},
        "shared ranks": {"type": "multipermutation", "ranks": levels},
        "rankings": {"type": "concatenated", "inner": {"type": "uncoded", "n": levels}},
    }[kind] | {"bytes": size}
    t = bisect.bisect(range(1, 128), CELLS, key=lambda t: flashsim.make_code(**entry, t=t).n)
    return entry | {"t": t}


def experiment(who: Contender, cells: Cells, step: float, gap: float, **pulses: object) -> dict:
    program = {"step": step, "pulses": cells._asdict() | pulses}
    channel = {"preset": "planar-mlc", "program": program, "timing": TIMING}
    if who.verify == "absolute":
        verified = (BOTTOM + gap + k * (step + gap) for k in range(who.levels - 1))
        channel |= {"levels": [BOTTOM, *verified], "sensing": {"read": "best"}}
    else:  # `minimal` gives each short ranking targets of its own.
        program |= {"mode": "relative", "margin": gap, "push": "minimal"}
        program["pulses"]["flow"] = who.verify
    code = strongest_code(who.kind, who.levels, who.bytes)
    return {"codes": [code], "channel": channel, "workload": {"retention": "1 year"}}


def row_of(given: dict, **stop: int) -> dict:
    return flashsim.run(given | {"stop": stop}, workers=1, save=False).rows[0]


def written(who: Contender, given: dict, words: int) -> dict:
    """The costs alone, which need no aging, references or corrections."""
    channel = given["channel"] | {"preset": None, "sensing": {}}
    return row_of({"codes": given["codes"], "channel": channel}, words=words)


def widest_gap(who: Contender, cells: Cells, step: float) -> float | None:
    """By Newton's rule, as the top rises by about one gap for each level above the lowest."""
    most = (TOP - BOTTOM) / (who.levels - 1)
    gap = max(LEAST_GAP, most - step)
    for words in (32, 32, 512, 512, 512, 512):
        room = TOP - written(who, experiment(who, cells, step, gap), words)["top_volts"]
        if gap == LEAST_GAP and room < 0:
            return None
        gap = min(most, max(LEAST_GAP, gap + room / (who.levels - 1)))
        if words > 32 and abs(room) < 0.005:
            break
    return gap


def best_read(who: Contender, cells: Cells, step: float) -> tuple[dict, float] | None:
    """The experiment and its gap, unless no gap fits the window."""
    if (gap := widest_gap(who, cells, step)) is None:
        return None
    given = experiment(who, cells, step, gap)
    if who.kind == "shared ranks":
        choices = [given, given | {"codes": [given["codes"][0] | {"reader": "medians"}]}]
        given = min(choices, key=lambda own: row_of(own, words=32)["rber"])
    return given, gap


def failing_step(who: Contender, cells: Cells) -> float:
    low, high = STEPS
    while high / low > 1 / SHRINK**2:
        step = math.sqrt(low * high)
        found = best_read(who, cells, step)
        fails = not found or row_of(found[0], words=32)["failure_rate"] > 1 / 3
        low, high = (low, step) if fails else (step, high)
    return high


def curve(who: Contender, cells: Cells, floor: float) -> list[dict]:
    """Down to a failure rate below `floor`. It is empty if a third fail at every step."""
    rows, step = [], failing_step(who, cells)
    while step > STEPS[0] / SHRINK**2 and not (rows and rows[-1]["failure_rate"] < floor):
        if found := best_read(who, cells, step):
            given, gap = found
            row = row_of(given, failures=60, words=MOST_WORDLINES)
            ramped = written(who, experiment(who, cells, step, gap, ramp=True), 512)
            coarse = row
            if who.kind == "rankings" and who.verify != "absolute":
                coarse = written(who, experiment(who, cells, step, gap, resolution=0.1), 128)
            kept = ("n", "words", "failures", "failure_rate", "ci_low", "ci_high", "top_volts")
            rows.append(
                who._asdict()
                | cells._asdict()
                | {"step": step, "gap": gap, "t": given["codes"][0]["t"]}
                | {"reader": given["codes"][0].get("reader", "ideal")}
                | {key: row[key] for key in (*kept, "pulses", "verifies", "program_us")}
                | {"ramp_us": ramped["program_us"], "bins_of_100_mv_us": coarse["program_us"]}
            )
        # A curve that falls slowly gets longer strides.
        step *= SHRINK ** (1 + len(rows) // 4)
    return rows


def draw(curves: dict[tuple[Contender, Cells], list[dict]]) -> Figure:
    figure = Figure((11.5, 6.2), layout="constrained")
    grid = figure.subplots(2, 4, sharex="row", sharey=True)
    cases = [(column, cells) for column in ("program_us", "ramp_us") for cells in SPREADS]
    for axes, contenders in zip(grid, (DENSE, SPARSE), strict=True):
        for ax, (column, cells) in zip(axes, cases, strict=True):
            for index, who in enumerate(contenders):
                rows, look = curves[who, cells], style(index)
                times = [row[column] / 1000 for row in rows]
                rates = [row["failure_rate"] or row["ci_high"] for row in rows]
                seen = [bool(row["failures"]) for row in rows]
                look |= {"fillstyle": "none"} if index == 1 else {}
                ax.plot(times, rates, label=who.name, markevery=seen or None, **look)
                for time, row in zip(times, rows, strict=True):
                    if not row["failures"]:
                        ax.plot(time, row["ci_high"], color=look["color"], **BOUND)
            ax.plot([], [], color="0.3", label="no failures: 95% upper bound", **BOUND)
            if missing := [who.verify for who in contenders if not curves[who, cells]]:
                text = f"{' and '.join(missing)}: no step works"
                ax.text(0.03, 0.02, text, transform=ax.transAxes, fontsize=8)
            ramp = "a ramp" if column == "ramp_us" else "no ramp"
            ax.set_title(f"{ramp}, spread {cells.spread:g} V", fontsize=10)
            ax.set(xscale="log", yscale="log", ylim=(1.5e-4, 1.4))
            ax.axhline(TARGET, color="0.4", linestyle=":", linewidth=1)
            ax.grid(color="0.9", linewidth=0.6)
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if contenders is DENSE else (1,)))
            ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            ax.xaxis.set_minor_formatter(NullFormatter())
        plain, ranked = contenders[:2]
        ranks = "8 shared ranks" if ranked.kind == "shared ranks" else "rankings of 8"
        bits = f"{8 * plain.bytes / CELLS:.2f} bits a cell"
        axes[0].set_ylabel(f"{plain.levels} levels and {ranks}: {bits}\nFailure rate", fontsize=9)
    for ax in grid.flat:
        ax.set_xlabel("Programming time (ms)")
    return figure


def main() -> None:
    warnings.simplefilter("ignore", flashsim.FlashsimWarning)  # The search tries poor settings.
    cases = [(who, cells) for cells in SPREADS for who in (*DENSE, *SPARSE)]
    cases += [(who, cells) for cells in OTHER_CELLS for who in (DENSE[0], *DENSE[2:])]
    curves = {}
    for who, cells in cases:
        rows = curves[who, cells] = curve(who, cells, TARGET / (5 if cells in SPREADS else 1))
        met = [row for row in rows if row["failure_rate"] <= TARGET]
        best = min(met, key=lambda row: row["program_us"], default={})
        shown = ("step", "gap", "top_volts", "pulses", "verifies", "program_us", "ramp_us")
        print(*who, cells, {key: round(best[key], 3) for key in shown if best}, flush=True)
    Study("programming").save(draw(curves), [row for rows in curves.values() for row in rows])


if __name__ == "__main__":
    main()
