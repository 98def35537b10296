"""The words and the cell law at the read that holds the least information.

A word must survive every read, so under scrubs the worst read limits what can be stored. It is
picked from a grid of reads, by the mutual information of one cell,

    I = sum_(x, y) p(y | x) log2(p(y | x) / p(y)) / levels,

where x is its level, and y its reading or the bin of its voltage.
"""

import functools

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats, Ints
from flashsim.base.convergence import Fineness, Grid, Tolerance
from flashsim.channels import Link, Readout
from flashsim.channels.law.accuracy import COARSEST, DECODING, Detail
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.line_sampling import measure_laws
from flashsim.channels.law.reads import ReadGrid
from flashsim.channels.law.schedule import add_search
from flashsim.channels.reading.link import FlashLink
from flashsim.device.noise import Noise
from flashsim.device.variation import Wordline
from flashsim.modulation import Modulation

# In bits per cell: well inside the sampling interval, and at worst the gap that makes a counted
# figure a mere bound.
GRIDS = dict.fromkeys((Grid.VOLTAGES, Grid.DRAWS, Grid.CELLS), Tolerance(0.002, 0.02, 4))

_READ_INTERVALS = 8  # Between kinks, the information falls or rises steadily with wear.
_KEPT_CELLS = 2**21  # Of pages that the hard and the soft figure can share: 64 MB.


def _cell_information(probabilities: Floats) -> float:
    """In nats, from `probabilities[level, outcome]`."""
    return float(
        special.entr(probabilities.mean(0)).sum() - special.entr(probabilities).mean(0).sum()
    )


class Source:
    """Pages of uniformly random words, as `link` gives them back."""

    def __init__(self, link: Link, modulation: Modulation, key: str) -> None:
        self._link, self._modulation, self._key = link.precise(), modulation, key
        self.flash = self._link if isinstance(self._link, FlashLink) else None
        self._pages: dict[object, tuple[Ints, Readout]] = {}
        self._laws: dict[object, CellLaw] = {}

    def _measure(self, detail: Detail, read: int, wordline: Wordline) -> CellLaw:
        assert self.flash
        return next(measure_laws(self.flash.timeline, detail, wordline, [read]))

    def law(self, read: int, fineness: Fineness) -> CellLaw:
        assert self.flash
        lines = int(np.clip(2**13 >> (self._modulation.levels - 1).bit_length(), 16, 512))
        # The far tails of sensing hold no information, so its draws get no finer steps than others.
        detail = COARSEST._replace(lines=lines, sensing_steps=COARSEST.steps).finer(fineness)
        if (read, detail) not in self._laws:
            law = self._measure(detail, read, self.flash.wordline)
            if not self.flash.wordline:
                add_search(law, self.flash.timeline, functools.partial(self._measure, detail, read))
            self._laws = dict(list(self._laws.items())[-3:]) | {(read, detail): law}
        return self._laws[read, detail]

    def _by_entry(self, by_level: Floats) -> Floats:
        """The mean over the levels that hold each entry. On a page there are several."""
        entries = self._modulation.entries
        return np.array([by_level[entries == entry].mean(axis=0) for entry in np.unique(entries)])

    def confusion(self, law: CellLaw, read: int) -> Floats:
        """[entry, entry read], at the references in use."""
        assert self.flash
        by_level = self._by_entry(law.readings(self.flash.references[read]))
        return np.asarray(by_level @ np.eye(len(by_level))[self._modulation.entries])

    @functools.cached_property
    def worst_reads(self) -> tuple[int, int]:
        """For the readings, and for the voltages."""
        if not self.flash or len(self.flash.timeline.read_times) == 1:
            return 0, 0
        reads, held = ReadGrid(self.flash.timeline).reads(_READ_INTERVALS), []
        laws = measure_laws(
            self.flash.timeline,
            DECODING._replace(lines=64, fault_tails=True),
            self.flash.wordline,
            reads,
        )
        for read, law in zip(reads, laws, strict=True):
            hard = soft = _cell_information(self._by_entry(law.reported_masses))
            if self._modulation.uses_references:
                hard = _cell_information(self.confusion(law, read))
            held.append((hard, soft))
        hard, soft = np.argmin(held, axis=0)
        return reads[int(hard)], reads[int(soft)]

    def page(self, read: int, name: object, count: int) -> tuple[Ints, Readout]:
        """The written words [word, cell], and one of their reads."""
        if (read, name, count) in self._pages:
            return self._pages[read, name, count]
        noise = Noise(f"{self._key}/capacity/{name}", (count, self._modulation.n))
        words, found = (
            self._modulation.random_words(count, noise.stream("messages")),
            list[Readout](),
        )
        self._link.transmit(words, noise, found.append, reads=[read])
        if sum(written.size for written, _ in self._pages.values()) < _KEPT_CELLS:
            self._pages[read, name, count] = words, found[0]
        return words, found[0]
