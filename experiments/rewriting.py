"""Study 5: does rewriting pay?

Each contender rewrites a wordline until it is full. The window holds q levels, a gap apart.

- Without noise, a push of a ranking is one gap too.
- With overshoot, a cell lands up to half a gap above its aim. Levels leave room for that, and ranks
  have the other half as their margin. Both may reach the same highest voltage.
- On `planar-mlc`, each contender picks its own spacing, and corrects errors until at most 1% of the
  wordlines fail after a year. A run without correction gives the writes and the mean errors at each
  spacing, and so a Poisson guess at t. Spacings are then simulated whole, with t raised as needed,
  from the most promising down to the last that could still win.
"""

import json
import math
import warnings
from typing import NamedTuple

import numpy as np
from loky import get_reusable_executor
from matplotlib.figure import Figure
from scipy import stats
from study import COLOURS, Study

import flashsim

CELLS, GAP, BOTTOM = 4096, 0.17, 2.0  # Sixteen levels then fill the window of `planar-mlc`.
TARGET = 0.01
SPACINGS = np.geomspace(0.35, 2.4, 15)  # In gaps: between levels, or the margin of ranks.
CASES = ("no noise", "overshoot", "a year on planar-mlc")
SIDES = {
    "plain levels": "s",
    "write-once codes": "o",
    "ranking codes": "^",
    "uncoded rankings": "v",
    "uncoded shared ranks": "D",
}


class Contender(NamedTuple):
    side: str
    name: str
    code: dict

    @property
    def has_ranks(self) -> bool:
        return "rank" in self.side


def contenders(q: int) -> list[Contender]:
    shared = {"type": "multipermutation"}
    prefixes = [(3, 1), (4, 1), (4, 2), (6, 2), (6, 3)]
    return [
        Contender("plain levels", "levels", {"type": "mlc", "n": CELLS}),
        *(
            Contender("write-once codes", f"wom {bits}", {"type": "wom", "bits": bits})
            for bits in range(1, q.bit_length() - 1)
        ),
        Contender("write-once codes", "Rivest-Shamir", {"type": "rivest-shamir"}),
        *(Contender("ranking codes", f"push-up {n}", {"type": "push-up", "n": n}) for n in (4, 5)),
        *(
            Contender("ranking codes", f"prefix {n}, {r}", {"type": "prefix", "n": n, "pushes": r})
            for n, r in prefixes
        ),
        *(
            Contender("uncoded rankings", f"{n} cells", {"type": "uncoded", "n": n})
            for n in (2, 3, 4, 6)
        ),
        *(
            Contender(
                "uncoded shared ranks",
                f"{r} ranks",
                shared | {"ranks": r, "cells_per_rank": CELLS // r},
            )
            for r in (2, 4, 8)
        ),
    ]


def set_up(who: Contender, q: int, case: str, spacing: float) -> tuple[dict, dict]:
    """The code and the channel."""
    step = {"no noise": 0, "overshoot": GAP / 2}.get(case, 0.05)
    channel = {"program": {"step": step}, "window": [BOTTOM, BOTTOM + (q - 1) * GAP]}
    channel |= {"preset": "planar-mlc"} if case == CASES[2] else {}
    if not who.has_ranks:
        channel |= {"sensing": {"read": "best"}} if case == CASES[2] else {}
        return who.code | {"levels": 1 + round((q - 1) / spacing)}, channel
    channel["program"] |= {"mode": "relative", "margin": spacing * GAP, "push": "minimal"}
    channel["window"][1] += step
    return who.code, channel


def without_reader(code: dict) -> dict:
    return {key: value for key, value in code.items() if key != "reader"}


def measure(code: dict, channel: dict, wordlines: int) -> dict | None:
    """None if the code does not exist, or its first write does not fit the window."""
    experiment = {
        "codes": [code],
        "workload": {"rewrites": "until-full", "retention": "1 year"},
    }
    try:
        made = flashsim.make_code(**without_reader(code))
        experiment["channel"] = channel | {"wordline_cells": max(CELLS, made.n)}
        experiment["stop"] = {"words": wordlines * max(1, CELLS // made.n)}
        if "t" in code:  # It has missed the target by then.
            experiment["stop"]["failures"] = 1 + round(TARGET * wordlines)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", flashsim.FlashsimWarning)
            warnings.filterwarnings("error", ".*past the window")
            results = flashsim.run(experiment, workers=1, save=False)
    except (flashsim.InputError, flashsim.FlashsimWarning):
        return None
    _, low, high = results._layout.entries[0].estimate("bits_per_erase")
    return results.rows[0] | {"bits_low": low, "bits_high": high}


def corrected(code: dict, t: int) -> dict:
    """BCH where the word is a whole wordline already, and else Reed-Solomon across the words."""
    if code["type"] in ("mlc", "multipermutation"):
        return code | {"t": t}
    blocks = CELLS // flashsim.make_code(**without_reader(code)).n
    return {"type": "concatenated", "inner": without_reader(code), "blocks": blocks, "t": t}


def promise(who: Contender, q: int, spacing: float) -> tuple[float, float, int]:
    """The bits per erasure that this spacing should give, the spacing, and its t."""
    code, channel = set_up(who, q, CASES[2], spacing)
    if not (row := measure(code, channel, 16)):
        return 0.0, spacing, 0
    errors = row["failure_rate"] * (CELLS // row["n"])
    if row["n"] == CELLS:
        errors = row["rber"] * CELLS * math.log2(code.get("ranks") or code["levels"])
    t = max(1, int(stats.poisson.isf(TARGET / 2, errors + 0.1)))
    try:
        whole = flashsim.make_code(**without_reader(corrected(code, t)))
    except flashsim.InputError:
        return 0.0, spacing, t
    return row["writes_per_erase"] * whole.bits / whole.n, spacing, t


def aged(who: Contender, q: int) -> dict | None:
    spacings = SPACINGS
    if not who.has_ranks:
        counts = (
            [2, 4, 8, 16]
            if who.side == "plain levels"
            else 1 + np.unique(np.round((q - 1) / SPACINGS))
        )
        spacings = (q - 1) / (np.array(counts) - 1)
    readers = ("ideal", "medians") if "ranks" in who.code else ("ideal",)
    ways = [who._replace(code=who.code | {"reader": reader}) for reader in readers]
    tried = [(promise(way, q, spacing), way) for way in ways for spacing in spacings]
    best = None
    for (hope, spacing, t), way in sorted(tried, key=lambda pair: pair[0], reverse=True):
        to_beat = 1.01 * best["bits_per_erase"] if best else 0
        if hope <= to_beat:
            break
        code, channel = set_up(way, q, CASES[2], spacing)
        while (row := measure(corrected(code, t), channel, 1000)) and row["bits_high"] > to_beat:
            if row["failure_rate"] <= TARGET:
                best = row | {"spacing": float(spacing), "t": t, "reader": way.code["reader"]}
                break
            t += 1 + t // 10
    return best


def result(who: Contender, q: int, case: str) -> dict | None:
    if case == CASES[2]:
        row = aged(who, q)
    else:
        spacing = 0.5 if who.has_ranks and case == "overshoot" else 1.0
        row = measure(*set_up(who, q, case, spacing), 400)
        if row and row["failures"]:
            raise ArithmeticError(f"{who.name} fails with {case}")
        row = row and row | {"spacing": spacing}
    if not row:
        return None
    kept = (
        "spacing",
        "t",
        "reader",
        "bits_per_cell",
        "writes_per_erase",
        "bits_per_erase",
        "bits_low",
    )
    kept += ("bits_high", "charge_per_bit", "words", "failure_rate", "ci_high")
    named = {"case": case, "q": q, "side": who.side, "name": who.name}
    per_window = (q - 1) * GAP / row["charge_per_bit"]
    return named | {key: row.get(key) for key in kept} | {"bits_per_window": per_window}


def kept_result(who: Contender, q: int, case: str) -> dict | None:
    """So that an interrupted study resumes."""
    path = Study("rewriting").folder / f"{case}, {q}, {who.name}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(result(who, q, case)))
    return json.loads(path.read_text())


def draw(rows: list[dict], column: str, label: str, title: str) -> Figure:
    figure = Figure((11, 6.6), layout="constrained")
    for q, panels in zip((8, 16), figure.subplots(2, 3, sharex=True, sharey="row"), strict=True):
        for case, ax in zip(CASES, panels, strict=True):
            for colour, (side, marker) in zip(COLOURS, SIDES.items(), strict=False):
                own = [r for r in rows if (r["case"], r["q"], r["side"]) == (case, q, side)]
                places = [[row[key] for row in own] for key in ("bits_per_cell", column)]
                ax.plot(*places, marker, color=colour, label=side, markersize=6, fillstyle="none")
                if side in ("write-once codes", "uncoded shared ranks"):
                    best = max(own, key=lambda row: row[column])
                    where = best["bits_per_cell"], best[column]
                    shift = (-6, 7) if side == "write-once codes" else (9, 0)
                    look = {"textcoords": "offset points", "color": colour, "fontsize": 8}
                    ax.annotate(best["name"], where, shift, **look)
            if column == "bits_per_erase" and case == CASES[0]:
                writes = np.arange(1, 200)
                limit = np.array([math.log2(math.comb(q + t - 1, t)) for t in writes.tolist()])
                shown = limit / writes > 0.6
                ax.plot(
                    (limit / writes)[shown],
                    limit[shown],
                    "k--",
                    linewidth=1,
                    label="the Fu-Vinck limit",
                )
            ax.set(title=f"{case}, {q} levels' worth", xlim=(0, 4.3))
            ax.grid(color="0.9", linewidth=0.6)
        panels[0].set_yscale("log")
        low, high = panels[0].get_ylim()
        ticks = [tick for tick in (1, 2, 3, 5, 10, 20, 30, 50) if low < tick < 1.15 * high]
        panels[0].set(ylabel=label, ylim=(low, 1.15 * high))
        panels[0].set_yticks(ticks, map(str, ticks))
        panels[0].set_yticks([], minor=True)
    for ax in panels:
        ax.set_xlabel("Bits per cell and write")
    figure.suptitle(title)
    return figure


def main() -> None:
    tasks = [(who, q, case) for case in CASES for q in (8, 16) for who in contenders(q)]
    rows = list(filter(None, get_reusable_executor().map(kept_result, *zip(*tasks, strict=True))))
    wordline = f"Wordlines of {CELLS:,} cells, rewritten until full"
    by_erasures = draw(rows, "bits_per_erase", "Bits per cell and erasure", wordline)
    Study("rewriting").save(by_erasures, rows)
    by_charge = draw(rows, "bits_per_window", "Bits per window of charge erased", wordline)
    Study("rewriting-by-charge").save(by_charge, [])


if __name__ == "__main__":
    main()
