"""What the parts of study 4 share: the contenders at 1 KB, their conditions, and the search."""

import warnings

from study import RESULTS

import flashsim

SECTOR = {"bytes": 1024, "t": 1}
LEVELS = [{"type": "mlc", "levels": levels} | SECTOR for levels in (2, 4, 8, 16)]
SHARED = [{"type": "multipermutation", "ranks": ranks} | SECTOR for ranks in (2, 4, 8, 16)]
BLOCKS = [{"type": "uncoded", "n": n} for n in (6, 7, 8, 10, 12, 14, 16, 18, 20)] + [
    {"type": "single-translocation", "n": n, "decoder": decoder}
    for decoder in ("bounded", "soft")
    for n in (12, 15, 18, 24, 30, 36, 48)
]
RANKINGS = SHARED + [{"type": "concatenated", "inner": block} | SECTOR for block in BLOCKS]
WORKLOADS = {
    "tlc-3d": {"retention": "1 year"},
    "planar-mlc": {"retention": "1 year", "reads": 1e4, "writes": 1},
}
FAMILIES = {
    "fixed": "BCH, fixed references",
    "best": "BCH, best references",
    "tracked": "BCH, tracked references",
    "multipermutation": "shared ranks",
    "concatenated of uncoded": "uncoded blocks",
    "concatenated of single-translocation": "Ulam blocks, bounded",
    "concatenated of single-translocation (soft)": "Ulam blocks, soft",
}

# The study means to do both, and docs/studies.md says what that assumes.
for intended in ("The fit does not cover", "fixed references give"):
    warnings.filterwarnings("ignore", f".*{intended}", flashsim.FlashsimWarning)


def _densest(codes: list[dict], channel: dict, sweep: dict) -> list[dict]:
    """The densest code of each family at UBER 1e-15, at each point of the sweep."""
    experiment = {
        "codes": codes,
        "channel": channel,
        "workload": WORKLOADS[channel["preset"]],
        "sweep": {"codes.t": [1, 500]} | sweep,
        "estimator": "auto",
        "stop": {"precision": 0.5, "words": 800},
    }
    return flashsim.densest(experiment, 1e-15, RESULTS / "studies" / "sectors")


def levels(preset: str, read: str, sweep: dict) -> list[dict]:
    rows = _densest(LEVELS, {"preset": preset, "sensing": {"read": read}}, sweep)
    return [row | {"family": FAMILIES[read]} for row in rows]


def rankings(preset: str, sweep: dict, codes: list[dict] = RANKINGS) -> list[dict]:
    """With no offset between wordlines, unless swept. Of these, only `soft` would see one."""
    rows = _densest(codes, {"preset": preset, "variation": {"offset": 0}}, sweep)
    return [row | {"family": FAMILIES[row["family"]]} for row in rows]


def is_unsettled(row: dict) -> bool:
    """Whether a denser code of the row's family had no estimate."""
    return row["outcome"] == "undecided"


def best_of(rows: list[dict]) -> dict:
    return max(rows, key=lambda row: row["bits_per_cell"] or 0)
