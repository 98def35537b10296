"""Reading shared ranks against thresholds between their medians."""

from typing import Annotated, Any

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.parameters import OptIn
from flashsim.channels.reading.path import Ideal, PageAtRead, Reading
from flashsim.channels.reading.probe import Bins
from flashsim.channels.reading.soft import SoftReads, SoftStep, checked_shifts, has_soft_decoding
from flashsim.modulation import SharedRanks
from flashsim.modulation.fixed_levels import references_below

FAR_BELOW = 0.75  # Of a gap. A rank that can be read at all has next to no cells so far down.


def _medians(ordered: Floats, set_aside: Ints, ranks: int) -> Floats:
    """[word, rank], from the lowest: of equal shares of the cells that are not set aside."""
    kept = ordered.shape[1] - set_aside[:, None]
    places = set_aside[:, None] + np.clip(
        (np.arange(ranks) + 0.5) / ranks * kept - 0.5, 0, kept - 1
    )
    low, high = (np.take_along_axis(ordered, f(places).astype(int), 1) for f in (np.floor, np.ceil))
    return np.asarray(low + (high - low) * (places % 1))


class Medians(Ideal):
    """Thresholds midway between the ranks' medians, once cells far below the lowest rank are set
    aside. So a fallen cell displaces no other. Under LDPC, any soft reads are made at once.
    """

    def __init__(
        self,
        code: Any,
        soft_reads: Annotated[SoftReads, OptIn()] = 0,
        soft_step: Annotated[SoftStep, OptIn()] = 0.0,
    ) -> None:
        super().__init__(code)
        shifts = checked_shifts(code, soft_reads, soft_step)
        self.bin_shifts = shifts if has_soft_decoding(code) else None

    @classmethod
    def objection(cls, code: Any) -> str | None:
        return None if isinstance(code.modulation, SharedRanks) else "it serves multipermutation"

    def read(self, page: PageAtRead) -> Reading:
        volts, ranks = page.digitised(), page.modulation.levels
        ordered = np.sort(volts[:, : page.modulation.unit.n], axis=1)
        lowest, second = _medians(ordered, np.zeros(len(volts), np.int64), ranks).T[:2, :, None]
        set_aside = np.count_nonzero(ordered < lowest - FAR_BELOW * (second - lowest), axis=1)
        medians = _medians(ordered, set_aside, ranks)
        thresholds = (medians[:, 1:] + medians[:, :-1]) / 2
        readings = ranks - 1 - references_below(volts, thresholds)
        if not (shifts := self.bin_shifts):
            return Reading(readings, volts)
        cuts = np.add.outer(thresholds, shifts).reshape(len(volts), -1)
        bins = Bins(readings, references_below(volts, cuts), shifts, page.spacing)
        return Reading(readings, volts, bins=bins)
