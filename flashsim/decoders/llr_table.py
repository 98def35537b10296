"""LLRs from a controller's fixed table, which knows nothing of the chip.

A bit's sign is that of the hard read. Its size goes by the cell's *depth*: how many sensed voltages
lie between the cell and the nearest reference at which that bit changes. Beyond that reference's
own soft reads, and so in any hard read, it gets the table's last size.

The table that matches a chip has ln P(right) / P(wrong) over the bits of each depth.
"""

from collections.abc import Sequence

import numpy as np

from flashsim.algebra.ldpc.propagation import Llrs
from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.channels.law.cell_law import LAW_REACH, CellLaw
from flashsim.codes.sectors.mapping import BitMapping, Run

_OUTERMOST = -1  # As a depth, it picks the last of a table.


def _depths(
    mapping: BitMapping, run: Run, shifts: Sequence[float], spacing: float
) -> tuple[Mask, Ints]:
    """[bin, bit]: the bits of the hard read, and their depths."""
    modulation = mapping.modulation
    entries = np.minimum(
        modulation.entries[np.append(0, modulation.boundaries + 1)], 2**run.width - 1
    )
    bits = modulation.labels[entries, None] >> np.arange(run.width)[::-1][: run.used] & 1 == 1
    references = spacing * modulation.boundaries
    cuts = np.add.outer(references, shifts)
    order = cuts.argsort(axis=None, kind="stable")
    # Bin k lies just below the cut of rank k.
    ranks, bins = order.argsort().reshape(cuts.shape), np.arange(cuts.size + 1)[:, None]
    is_above = bins > ranks[:, 0]
    between = np.where(is_above, bins - ranks[:, 0] - 1, ranks[:, 0] - bins)
    is_within = (bins > ranks.min(axis=1)) & (bins <= ranks.max(axis=1))
    counts = is_within[..., None] & (bits[1:] != bits[:-1])  # [bin, reference, bit]
    depths = np.where(counts, between[..., None], cuts.size).min(axis=1)
    return bits[is_above.sum(axis=1)], np.where(counts.any(axis=1), depths, _OUTERMOST)


def tabled_llrs(
    mapping: BitMapping, sizes: Floats, shifts: Sequence[float], spacing: float
) -> list[Llrs]:
    """For each run of cells, [bin, bit]. `spacing` tells if two references' soft reads mix."""
    found = (_depths(mapping, run, shifts, spacing) for run in mapping.runs)
    return [
        (np.where(bits, -1, 1) * sizes.take(depths.clip(max=len(sizes) - 1)) + 0).astype(np.float32)
        for bits, depths in found
    ]


def matching_sizes(
    mappings: Sequence[BitMapping], law: CellLaw, shifts: Sequence[float], spacing: float
) -> Floats:
    """The true LLR at each depth, and then beyond, around the best references. Several mappings,
    as of a cell's pages, are mixed equally.
    """
    totals = np.zeros((2, len(shifts) // 2 + 1))  # Right, and wrong.
    for mapping in mappings:
        run = max(mapping.runs, key=lambda run: run.cells)
        (read, depths), (written, possible) = (
            _depths(mapping, run, shifts, spacing),
            mapping.level_bits(run),
        )
        cuts = np.add.outer(law.best_voltages()[mapping.modulation.boundaries], shifts)
        masses = law.between(np.sort(cuts, axis=None))[possible, :, None]
        is_wrong, places = written[possible, None] != read, depths.clip(max=totals.shape[1] - 1)
        np.add.at(totals, (is_wrong.astype(int), places[None]), masses)
    right, wrong = np.maximum(totals, LAW_REACH)
    return np.asarray(np.log(right / wrong))
