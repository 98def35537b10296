"""What the parts of study 4 share: the contenders at 1 KB, their conditions, and the search."""

import warnings

import numpy as np
from study import COLOURS, RESULTS

import flashsim

TARGET = 1e-15
STORE = RESULTS / "studies" / "sectors"
SECTOR = {"bytes": 1024, "t": 1}
WORKLOADS = {
    "tlc-3d": {"retention": "1 year"},
    "planar-mlc": {"retention": "1 year", "reads": 1e4, "writes": 1},
}
LEVELS = [{"type": "mlc", "levels": levels} | SECTOR for levels in (2, 4, 8, 16)]
SHARED = [
    {"type": "multipermutation", "ranks": ranks, "reader": reader} | SECTOR
    for reader in ("ideal", "medians")
    for ranks in (2, 4, 8, 16)
]
BLOCK_LENGTHS = {
    "uncoded": (4, 6, 7, 8, 10, 12, 14, 16),
    "single-translocation": (12, 15, 18, 24, 30, 36),
    "searched": (6, 8, 9, 10),
}
BLOCKS = {
    kind: [
        {"type": "concatenated", "inner": {"type": kind, "n": n, "decoder": "soft"}} | SECTOR
        for n in lengths
    ]
    for kind, lengths in BLOCK_LENGTHS.items()
}
RANKINGS = SHARED + BLOCKS["uncoded"] + BLOCKS["single-translocation"]
SEARCHED_CEILING = flashsim.make_code("searched", n=10).bits / 10  # Before any outer parity.
FAMILIES = {
    "mlc": "levels, tracked references",
    "fixed": "levels, one set of references",
    "multipermutation (medians)": "shared ranks, by medians",
    "multipermutation": "shared ranks, by sorting",
    "concatenated of uncoded (soft)": "uncoded blocks",
    "concatenated of single-translocation (soft)": "the paper's code",
    "concatenated of searched (soft)": "searched blocks",
}
SHOWN = {  # In figures, a scheme counts with its best reader.
    "ordinary levels": ("mlc", "fixed"),
    "shared ranks": ("multipermutation (medians)", "multipermutation"),
    "uncoded blocks": ("concatenated of uncoded (soft)",),
    "the paper's code": ("concatenated of single-translocation (soft)",),
    "searched blocks": ("concatenated of searched (soft)",),
}
COLOUR_OF = dict(zip(SHOWN, COLOURS, strict=False))

# The study means to do both, and docs/studies.md says what that assumes.
for intended in ("The fit does not cover", "fixed references give"):
    warnings.filterwarnings("ignore", f".*{intended}", flashsim.FlashsimWarning)


def densest(codes: list[dict], channel: dict, sweep: dict) -> list[dict]:
    """The densest code of each family at UBER 1e-15, at each point of the sweep. That may give
    another range of `codes.t`.
    """
    experiment = {
        "codes": codes,
        "channel": channel,
        "workload": WORKLOADS[channel["preset"]],
        "sweep": {"codes.t": [1, 500]} | sweep,
        "estimator": "auto",
        "stop": {"precision": 0.5, "words": 800},
    }
    return flashsim.densest(experiment, TARGET, STORE)


def contenders(channel: dict, sweep: dict, rankings: list[dict] = RANKINGS) -> list[dict]:
    """All but fixed references. Rankings have no offset between wordlines, which they cancel.
    Searched blocks are simulated only where their ceiling would beat the other blocks.
    """
    ((key, values),), level = sweep.items(), channel | {"variation": {"offset": 0}}
    rows = densest(LEVELS, channel | {"sensing": {"read": "tracked"}}, sweep)
    rows += densest(rankings, level, sweep)
    blocks = [row for row in rows if row["family"].startswith("concatenated")]
    for value in values:
        if (
            best_of([r for r in blocks if r[key] == value])["bits_per_cell"] or 0
        ) < SEARCHED_CEILING:
            rows += densest(BLOCKS["searched"], level, {key: [value]})
        else:
            ceiling = {"outcome": "at most", "bits_per_cell": SEARCHED_CEILING}
            rows.append({"family": "concatenated of searched (soft)", key: value} | ceiling)
    return [row | {"family": FAMILIES[row["family"]]} for row in rows]


def crossings(preset: str, levels: int, cycles: float, workload: dict) -> tuple[np.ndarray, ...]:
    """Voltages, and the probability [boundary, voltage] that a cell crosses a reference there."""
    channel = flashsim.make_channel(preset=preset, pe_cycles=cycles, sensing={"read": "fixed"})
    law = channel.cell_law(flashsim.make_code("mlc", levels=levels, n=1024), workload)
    volts = np.arange(1, 5.5, 0.001).round(3)
    below = law.cdf(volts)
    return volts, 1 - below[:-1] + below[1:]


def references_for_life(preset: str, levels: int, cycles: float) -> list[float]:
    """The set with the fewest errors on a worn chip, at the worse of two ages: just written, and a
    year. Each candidate is the best for some mixture of the two.
    """
    volts, new = crossings(preset, levels, cycles, WORKLOADS[preset] | {"retention": "1 s"})
    _, old = crossings(preset, levels, cycles, WORKLOADS[preset])
    sets = [(old + weight * new).argmin(axis=1) for weight in np.geomspace(1e-4, 1e2, 200)]
    every = np.arange(levels - 1)
    best = min(sets, key=lambda places: max(end[every, places].sum() for end in (new, old)))
    return volts[best].tolist()


def fixed(preset: str, cycles: float, counts: list[int]) -> dict:
    """The densest code that lasts at both of those ages, and on a new chip."""
    key, rows = "channel.pe_cycles, workload.retention", []
    ends = [[cycles, "1 year"], [cycles, "1 s"], [1, "1 s"]]
    for levels in counts:
        references = references_for_life(preset, levels, cycles)
        channel = {"preset": preset, "references": references, "sensing": {"read": "fixed"}}
        found = densest([{"type": "mlc", "levels": levels} | SECTOR], channel, {key: ends})
        worst = min(found, key=lambda row: row["bits_per_cell"] or 0)
        rows.append(worst | {"references": " ".join(map(str, references))})
    return best_of(rows) | {"family": FAMILIES["fixed"], "channel.pe_cycles": cycles}


def best_of(rows: list[dict]) -> dict:
    return max(rows, key=lambda row: row["bits_per_cell"] or 0)


def best_shown(name: str, rows: list[dict]) -> tuple[float, str]:
    """A scheme's bits per cell, and the outcome of its best family's search."""
    best = best_of([row for row in rows if row["family"] in map(FAMILIES.get, SHOWN[name])])
    return best["bits_per_cell"] or 0, best["outcome"]
