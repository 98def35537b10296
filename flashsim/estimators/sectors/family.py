"""What the estimator needs from a family of sector codes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.channels import Readout
from flashsim.channels.law import CellLaw, Detail, measure_laws
from flashsim.channels.timeline import Timeline
from flashsim.device.noise import Noise
from flashsim.device.variation import DRAWS
from flashsim.estimators.plain import Simulation

Wordline = Mapping[str, float]
"""Its draws, by name."""

TYPICAL: Wordline = dict.fromkeys(DRAWS.values(), 0.0)

LAW_REACH = 1e-20
"""The cell law knows no chance below this."""

LAW_TRUSTED = 1000 * LAW_REACH

LAW_ERROR = 0.0007
"""What the law's grids may do to a chance near 1e-3, relatively. It grows with the logarithm."""

_LINES, _PILOT_LINES = (256, 1024), (64, 256)  # The fewest and the most, for each level.
_PILOT_READS = 2  # The last period may be a short one.


class Outlook(NamedTuple):
    """What a sector on one wordline faces. The arrays are indexed [read, offset]."""

    failures: Floats  # The chance that the read fails.
    means: Floats  # Of the error count.
    variances: Floats
    offsets: Floats = np.zeros(1)  # The draws, where the family itself integrates over them.
    weights: Floats = np.ones(1)
    ceilings: Floats | None = None  # In place of `failures`, where only a bound is known.
    unit_error: float = 0.0  # Relative, in one unit's chance of an error.
    allowance: float = 0.0  # For the family's own approximations, in the logarithm.


class _PinnedNoise(Noise):
    def __init__(self, plain: Noise, wordline: Wordline) -> None:
        super().__init__(plain.key, plain.shape)
        self._wordline = wordline

    def wordline(self, name: str) -> Floats:
        return np.full((self.shape[0], 1), self._wordline[name])


class Family(ABC):
    """A sector is `units` cells or blocks, and fails when its error count exceeds `limit`. That
    takes about `events` independent mishaps.
    """

    units: int
    limit: int
    events: int
    clump: int  # The most that one mishap adds to the count.
    most_counted = math.inf  # The outlook's moments are those of the count cut off here.
    rests_on_law = True

    def __init__(self, simulation: Simulation) -> None:
        assert isinstance(simulation.link, Timeline)
        self.simulation, self.link = simulation, simulation.link

    @property
    def axes(self) -> list[str]:
        """The wordline's draws that `outlook` must be given, as it cannot integrate over them."""
        return [DRAWS[key] for key, s in self.link.chip.variation if s and key != "offset"]

    @abstractmethod
    def outlook(self, wordline: Wordline, seed: int | None) -> Outlook:
        """Seeds err independently. None asks for a pilot's quick look, at the last reads."""

    @abstractmethod
    def errors(self, words: Ints, readout: Readout, noise: Noise) -> Ints:
        """[word, unit]: the error count, charged to the units that caused it."""

    def coupled_share(self) -> float:
        """How much of the correlation between adjacent cells holds between adjacent units."""
        return 1.0

    def first_read(self, seed: int | None) -> int:
        return max(0, len(self.link.read_times) - _PILOT_READS) if seed is None else 0

    def laws(self, wordline: Wordline, seed: int | None) -> list[CellLaw]:
        size = self.link.modulation.levels * len(self.link.read_times)
        if seed is None:
            detail = Detail(_power_of_two(2**11 // size, *_PILOT_LINES), steps=2, bins=12)
        else:
            detail = Detail(_power_of_two(2**13 // size, *_LINES), seed=seed)
        return measure_laws(self.link, detail, wordline, self.first_read(seed))

    def real_page(self, wordline: Wordline, key: str, count: int) -> Ints:
        """[read, word, unit]: the errors of sectors written on this wordline."""
        noise = _PinnedNoise(self.simulation.noise(key, count), wordline)
        words, errors = self.simulation.sample(noise), []

        def receive(readout: Readout) -> None:
            errors.append(self.errors(words, readout, noise).astype(np.int8))

        self.link.transmit(words, noise, receive)
        return np.array(errors)


def law_error(chance: float) -> float:
    return LAW_ERROR * max(1.0, math.log(max(chance, LAW_REACH)) / math.log(1e-3))


def label_distances(values: Ints, dropped_bits: int = 0) -> Ints:
    """[i, j]: the bits in which the Gray labels of two values differ, without the lowest ones."""
    flipped = values[:, None] ^ values
    flipped = (flipped ^ flipped >> 1) >> dropped_bits
    return np.asarray((flipped[..., None] >> np.arange(8) & 1).sum(axis=-1))


def _power_of_two(wanted: int, least: int, most: int) -> int:
    return 1 << min(most, max(least, wanted)).bit_length() - 1
