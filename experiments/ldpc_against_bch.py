"""Study 4: LDPC beside BCH at UBER 1e-15, on levels and on shared ranks.

All store 1 KB in eight levels or ranks of `tlc-3d` for a year. Levels have tracked references, and
ranks are read by medians. Each LDPC contender first gets the decoder's scale and the soft reads'
step with which it fails least, at a wear where failures can be counted.
"""

import itertools
import warnings

from loky import get_reusable_executor
from sector_study import TARGET, WORKLOADS
from study import COLOURS, Study, new_figure

import flashsim

STUDY = Study("ldpc-against-bch")
WEAR = 3000  # For the densities.
SCALES, STEPS = (0.625, 0.75, 0.875), (0.025, 0.035, 0.045, 0.06)
CELLS = {
    "levels": {"levels": 8, "bytes": 1024},
    "shared ranks": {"type": "multipermutation", "ranks": 8, "bytes": 1024, "reader": "medians"},
}
# For each code: the range of wear in which its life ends, and of rates that may be the densest.
WAYS = {
    "BCH": ([500, 3000], None),
    "LDPC, one read": ([2500, 4000], [0.89, 0.91]),
    "LDPC, three reads": ([9000, 10_000, 22_000], [0.92, 0.94]),
}
SHARED = {"workload": WORKLOADS["tlc-3d"], "channel": {"preset": "tlc-3d", "pe_cycles": WEAR}}
RARE = SHARED | {"estimator": "rare", "stop": {"precision": 0.6}}

# The searches share a folder and a channel, and the manual says that wear is extrapolated.
INTENDED = ".*(replaces it|may be of another experiment|far outside the range|fit does not cover)"


def ldpc(cells: str, way: str, rate: float, scale: float = 0.75, step: float = 0.045) -> dict:
    is_soft, decoder = "three" in way, {"type": "min-sum", "bits": 6, "scale": scale}
    if cells == "levels":
        reader = {"type": "soft", "step": step} if is_soft else {"type": "retry"}
        reader["start"] = "tracked"
    else:
        reader = {"type": "medians"} | ({"soft_reads": 2, "soft_step": step} if is_soft else {})
    own = {"rate": rate, "weight": 5, "decoder": decoder, "reader": reader}
    return {"type": "ldpc"} | CELLS[cells] | own


def tuned(cells: str, way: str, rate: float) -> tuple[dict, dict]:
    """The entry, and its settings."""
    folder, sweep = (
        STUDY.folder / f"{cells}, {way}" / "tuning",
        {"channel.pe_cycles": [1000, 100_000]},
    )
    rough = SHARED | {"codes": [ldpc(cells, way, rate)], "sweep": sweep, "stop": {"words": 64}}
    (edge,) = flashsim.lifetime(rough, 0.2, folder, 1, column="failure_rate")
    settings = list(itertools.product(SCALES, STEPS if "three" in way else [0.0]))
    codes = [ldpc(cells, way, rate, *own) for own in settings]
    worn = {"channel": SHARED["channel"] | {"pe_cycles": edge["ci_low"]}, "stop": {"words": 1500}}
    rows = flashsim.run(SHARED | worn | {"codes": codes}, folder, 1).rows
    failures = [row["failures"] for row in rows]
    best = failures.index(min(failures))
    return codes[best], dict(zip(("scale", "step"), settings[best], strict=True))


def searches(cells: str, way: str) -> list[dict]:
    """The rates and the t of the lifetimes all give 2.70 bits per cell."""
    warnings.filterwarnings("ignore", INTENDED, flashsim.FlashsimWarning)
    (wears, rates), folder = WAYS[way], STUDY.folder / f"{cells}, {way}"
    if rates:
        lasting, settings = tuned(cells, way, 0.9 if cells == "levels" else 0.905)
        dense, others = tuned(cells, way, rates[1])
    else:
        lasting = dense = {"type": "mlc"} | CELLS[cells] | {"t": 65 if cells == "levels" else 62}
        settings = others = {}
    sweep = {"channel.pe_cycles": wears}
    (life,) = flashsim.lifetime(RARE | {"codes": [lasting], "sweep": sweep}, TARGET, folder, 1)
    sweep = {"codes.rate": rates} if rates else {"codes.t": [40, 120]}
    (found,) = flashsim.densest(RARE | {"codes": [dense], "sweep": sweep}, TARGET, folder, 1)
    print(life, found, sep="\n", flush=True)
    named, kept = {"cells": cells, "way": way}, ("outcome", "bits_per_cell", "note")
    cycles = {"cycles": life["value"], "cycles_low": life["ci_low"], "cycles_high": life["ci_high"]}
    strength = {"cycles": WEAR, "t": found.get("t"), "rate": found.get("rate")}
    return [
        named | {"search": "lifetime"} | {key: life[key] for key in kept} | cycles | settings,
        named | {"search": "densest"} | {key: found[key] for key in kept} | strength | others,
    ]


def main() -> None:
    # A process for each contender, as every worker on a point would repeat its search for sets.
    tasks = [(cells, way) for way in WAYS for cells in CELLS]
    found = get_reusable_executor().map(searches, *zip(*tasks, strict=True))
    rows = list(itertools.chain.from_iterable(found))
    figure, axes = new_figure(2, height=3.2, sharey=True)
    panels = (
        ("lifetime", "cycles", "{:,.0f}", "Program/erase cycles, at 2.70 bits per cell"),
        ("densest", "bits_per_cell", "{:.2f}", f"Bits per cell, at {WEAR:,} cycles"),
    )
    for ax, (search, column, form, label) in zip(axes, panels, strict=True):
        for index, cells in enumerate(CELLS):
            own = [row for row in rows if (row["search"], row["cells"]) == (search, cells)]
            places = [place + 0.38 * (index - 0.5) for place in range(len(own))]
            bars = ax.barh(
                places, [r[column] for r in own], 0.36, color=COLOURS[index], label=cells
            )
            marks = ("at most " * (row["outcome"] == "at most") for row in own)
            values = (form.format(float(f"{row[column]:.3g}")) for row in own)
            ax.bar_label(bars, list(map(str.__add__, marks, values)), padding=3, fontsize=8)
        ax.set(xlabel=label, xlim=(0, 1.2 * ax.get_xlim()[1]), ylim=(2.6, -0.6))
        ax.set_yticks(range(len(WAYS)), WAYS)
        ax.grid(False, axis="y")
    figure.suptitle("1 KB on tlc-3d for a year, at UBER 1e-15")
    STUDY.save(figure, rows)


if __name__ == "__main__":
    main()
