"""What the estimator needs from a family of sector codes.

A sector is `units` cells or blocks, and a read fails when its error count exceeds `limit`. A family
gives that probability on one wordline w, at each read r and each offset o that it integrates over:

    F(w) = sum_o weight_o (1 - prod_r (1 - F(w, r, o))).

This takes the reads as independent; `scrubs` corrects for errors that last, and `codewords` bounds
what it does that the word stays the same.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flashsim.base.arrays import Floats, Ints
from flashsim.base.convergence import Fineness, Grid, Tolerance
from flashsim.channels import Readout
from flashsim.channels.law.accuracy import COARSEST
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.line_sampling import measure_laws
from flashsim.channels.law.reads import ReadGrid, interpolated
from flashsim.device.noise import Noise
from flashsim.device.variation import DRAWS, Wordline
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors import dependence
from flashsim.estimators.sectors.tails import any_of


class Effort(NamedTuple):
    """What an estimate may cost, and how accurate its grids must be."""

    # In the rate's logarithm. Three grids at 0.03 leave room for a `precision` of 0.1, and at 0.2
    # they still leave an interval within a factor of 2.
    agreed: float = 0.03
    tolerated: float = 0.2
    most_lines: int = 2**15  # Over all levels. With the finest ladder they take 170 MB.
    most_counted_cells: int = 2**23  # Of blocks, for a replicate: under a second's work.
    checked_sectors: int = 64  # For a replicate. Twelve then show a variance that is 25% off.

    def tolerance(self, finest: int) -> Tolerance:
        return Tolerance(self.agreed, self.tolerated, finest)

    def law_grids(self, levels: int) -> dict[Grid, Tolerance]:
        """Those that the cell law rests on."""
        most_lines = (self.most_lines // COARSEST.lines // levels).bit_length() - 1
        return {
            Grid.VOLTAGES: self.tolerance(6),
            Grid.DRAWS: self.tolerance(4),
            # Its error is random, and adds only half its square to the replicates' mean.
            Grid.CELLS: Tolerance(0.2, 1.0, most_lines),
        }


class Outlook(NamedTuple):
    """What a sector on one wordline faces. The arrays are [place in `reads`, offset]."""

    reads: list[int]
    failures: Floats  # The probability that the read fails.
    ceilings: Floats  # A bound on that, which allows for what the family cannot see.
    means: Floats  # Of the error count.
    variances: Floats
    offsets: Floats = np.zeros(1)  # The draws, where the family itself integrates over them.
    error_term: float = 0.0  # For the family's own approximations, in the logarithm.
    variance: float = 0.0  # Relative, where the family knows that of its own sample.

    @property
    def weights(self) -> Floats:
        density = np.exp(-(self.offsets**2) / 2)
        return np.asarray(density / density.sum())

    def shares(self, probabilities: Floats) -> Floats:
        """[offset]: its weight, times the probability that any read fails there."""
        return np.asarray(any_of(interpolated(probabilities, self.reads)) * self.weights)


class PinnedNoise(Noise):
    """Every word lies on the same wordline. A fault whose name is in `boosts` is that many times
    likelier than it should be, and `weights[cell]` undoes that.
    """

    def __init__(self, plain: Noise, wordline: Wordline, boosts: Mapping[str, float]) -> None:
        super().__init__(plain.key, plain.shape)
        self._wordline, self._boosts = wordline, boosts
        self.weights = np.ones(math.prod(plain.shape))

    def wordline(self, name: str) -> Floats:
        return np.full((self.shape[0], 1), self._wordline[name])

    def faults(self, name: str, probability: float) -> Ints:
        cells = super().faults(name, min(1.0, probability * self._boosts.get(name, 1.0)))
        self.weights[cells] /= self._boosts.get(name, 1.0)
        return cells


class Family(ABC):
    """A failure takes about `events` independent mishaps."""

    units: int
    limit: int
    events: int
    clump: int  # The most that one mishap adds to the count.
    most_counted = math.inf  # The outlook's moments are those of the count cut off here.
    lists_words = False  # Whether its outlook is the mean over the code's own words.
    rests_on_law = False
    has_word_patterns = False  # Whether units' patterns over scrubs show what their words do.

    def __init__(self, simulation: Simulation, effort: Effort) -> None:
        assert simulation.flash
        self.simulation, self.link, self.effort = simulation, simulation.flash, effort
        self.reads = len(self.link.timeline.read_times)
        self.grids: dict[Grid, Tolerance] = {}
        """Those that its outlook rests on."""

    @property
    def axes(self) -> list[str]:
        """The wordline's draws that `outlook` must be given, as it cannot integrate over them."""
        return [DRAWS[key] for key, s in self.link.chip.variation if s and key != "offset"]

    @classmethod
    @abstractmethod
    def suits(cls, simulation: Simulation) -> bool:
        """Whether it is the family of this row, which `SectorTails` is known to serve."""

    def boundary_volts(self, law: CellLaw, read: int, wordline: Wordline) -> Floats:
        """Near which a cell passes from level to level, where `law` is that without the offset."""
        return law.best_voltages()

    @functools.cached_property
    def places_differ(self) -> bool:
        return dependence.places_differ(self.link.timeline)

    @property
    def values(self) -> float:
        """How many things a unit can hold, which may differ in how often they err."""
        return len(self.simulation.modulation.labels)

    @abstractmethod
    def outlook(self, wordline: Wordline, fineness: Fineness, seed: int | None) -> Outlook:
        """Seeds err independently. None asks for a pilot's quick look."""

    @abstractmethod
    def errors(self, words: Ints, readout: Readout, noise: Noise) -> Ints:
        """[word, unit]: the error count, charged to the units that caused it."""

    def simulated_page(self, noise: Noise) -> NDArray[np.int8]:
        """[read, word, unit]: the errors of real sectors."""
        words = self.simulation.sample(noise)
        errors = np.empty((self.reads, len(words), self.units), np.int8)

        def receive(readout: Readout) -> None:
            errors[readout.number] = self.errors(words, readout, noise)

        self.link.transmit(words, noise, receive)
        return errors

    def pinned(
        self, wordline: Wordline, key: str, boosts: Mapping[str, float] | None = None
    ) -> PinnedNoise:
        plain = self.simulation.noise(key, self.simulation.setup.batch_words)
        return PinnedNoise(plain, wordline, boosts or {})


class LawFamily(Family):
    """One whose outlook follows from the cell law."""

    rests_on_law = True

    def __init__(self, simulation: Simulation, effort: Effort) -> None:
        super().__init__(simulation, effort)
        self._read_grid = ReadGrid(self.link.timeline)
        if len(self._read_grid.reads(2)) < self.reads:
            self.grids[Grid.READS] = effort.tolerance(5)
        self.grids |= effort.law_grids(self.link.modulation.levels)
        self._latest: tuple[object, dict[int, Outlook]] = None, {}

    @abstractmethod
    def at_read(self, law: CellLaw, read: int, fineness: Fineness, seed: int | None) -> Outlook:
        """The outlook of one read, on the wordline whose law this is."""

    def laws(
        self, wordline: Wordline, fineness: Fineness, seed: int | None
    ) -> Iterator[tuple[int, CellLaw]]:
        """Each read of the grid, with its law."""
        detail = COARSEST.finer(fineness)._replace(fault_tails=True, seed=seed or 0)
        reads = self._reads(fineness)
        return zip(reads, measure_laws(self.link.timeline, detail, wordline, reads), strict=True)

    def _reads(self, fineness: Fineness) -> list[int]:
        return self._read_grid.reads(2 << fineness.get(Grid.READS, 0))

    def outlook(self, wordline: Wordline, fineness: Fineness, seed: int | None) -> Outlook:
        reads = self._reads(fineness)
        # A coarser grid of reads takes its laws from the finer one, so that both have one sample.
        key = dict(wordline), {**fineness, Grid.READS: None}, seed
        if self._latest[0] != key or not self._latest[1].keys() >= set(reads):
            laws = self.laws(wordline, fineness, seed)
            self._latest = key, {r: self.at_read(law, r, fineness, seed) for r, law in laws}
        each = [self._latest[1][read] for read in reads]
        failures, ceilings, means, variances = (
            np.vstack([outlook[field] for outlook in each]) for field in range(1, 5)
        )
        weights = failures @ each[0].weights + 1e-300
        error_term = float(np.average([outlook.error_term for outlook in each], weights=weights))
        return Outlook(reads, failures, ceilings, means, variances, each[0].offsets, error_term)
