"""Driving the device with chosen draws, to see what each does to a cell.

Every draw is a function of one standard normal, its *latent*. So a cell's voltage is a function
V(level, z_1 ... z_d, faults), which the probe evaluates by running the device's own mechanisms.
It assumes that each latent moves its own cell alone; `largest_side_effect` tests that.
"""

import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from flashsim.base.arrays import Floats, Ints, empty_ints
from flashsim.channels.timeline import Sensed, Timeline
from flashsim.device.latents import LatentNoise, reusing, to_uniform
from flashsim.device.noise import Noise

Draw = tuple[str, int]
"""A draw's name, and how many of that name came before it since the last read. A scrub programs
the cells anew, so each period can be given the same values."""

FaultPicker = Callable[[int], Ints]
"""From a fault source's number to the cells that it picks."""

_WIDEST = 256  # The built-in mechanisms act alike on any word that is this long or longer.
_MOST_COMPARED_READS = 401  # As many as `rare` takes. Each holds 0.5 MB.
_side_effects = weakref.WeakKeyDictionary[Timeline, float]()  # Each law of a timeline asks.


class FaultSource(NamedTuple):
    """One call of `Noise.faults`."""

    name: str
    probability: float
    period: int


class FaultDraws(Protocol):
    """Chooses the draws of faulty cells. `cells` are numbered across a page of `width` a copy."""

    def normals(self, name: str, cells: Ints, width: int, biased_period: int | None) -> Floats: ...

    def repeats(self, name: str, cells: Ints, width: int, period: int, means: Floats) -> Ints: ...


class _ChosenNoise(LatentNoise):
    """Gives the chosen latents and faults, and notes what the device asks for."""

    def __init__(
        self, plain: Noise, latents: Mapping[Draw, Floats], copies: int, pick: FaultPicker | None
    ) -> None:
        super().__init__(plain.key, plain.shape)
        self._latents, self._pick = latents, pick
        self._width = plain.shape[0] * plain.shape[1] // copies
        self._starts = self._width * np.arange(copies)[:, None]
        self._asked: dict[tuple[str, int], int] = {}
        self.draws: dict[Draw, None] = {}
        self.shared: set[str] = set()
        self.sources: list[FaultSource] = []

    def normal(self, name: str) -> Floats:
        draw = name, self._asked.get((name, self.period), 0)
        self._asked[name, self.period] = draw[1] + 1
        self.draws[draw] = None
        return np.array(self._latents[draw]) if draw in self._latents else np.zeros(self.shape)

    def wordline(self, name: str) -> Floats:
        """Here each cell stands for a wordline of its own."""
        self.shared.add(name)
        return self.normal(name)

    def faults(self, name: str, probability: float) -> Ints:
        self.sources.append(FaultSource(name, probability, self.period))
        if self._pick is None:
            return empty_ints(0)
        return np.ravel(self._starts + self._pick(len(self.sources) - 1))


class _ChosenFaults(_ChosenNoise):
    """Also takes the faults' own draws from `chooser`."""

    chooser: FaultDraws

    def severities(self, name: str, cells: Ints) -> Floats:
        return self.chooser.normals(name, cells, self._width, self.period)

    def quantiles(self, name: str, cells: Ints) -> Floats:
        return to_uniform(self.severities(name, cells))

    def arrivals(self, name: str, cells: Ints) -> Floats:
        return to_uniform(self.chooser.normals(name, cells, self._width, None))

    def drift(self, cells: Ints, unused: Floats | None) -> Floats:
        return reusing(unused, self.chooser.normals("drift", cells, self._width, None))

    def repeats(self, name: str, cells: Ints, means: Floats) -> Ints:
        return self.chooser.repeats(name, cells, self._width, self.period, means)


class Probe:
    """`draws` and `fault_sources` are what the device asks for when every latent is 0."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.levels = timeline.modulation.levels
        n = timeline.modulation.n
        self.width = n if timeline.chip.plugins else min(n, _WIDEST)
        self.asked: list[Draw] = []
        """The draws of the latest run."""
        self.sense(np.zeros(1, np.int64), {}, reads=[len(timeline.read_times) - 1])
        self.draws, self.fault_sources = self.asked, self._sources
        self.cell_draws = [draw for draw in self.draws if draw[0] not in self._shared]
        """Without those of whole wordlines."""

    def sense(
        self,
        levels: Ints,
        latents: Mapping[Draw, Floats | float],
        copies: int = 1,
        neighbours: Ints | None = None,
        *,
        reads: Sequence[int] | None = None,
        pick_faults: FaultPicker | None = None,
        fault_draws: FaultDraws | None = None,
        key: str = "",
    ) -> list[Floats]:
        """For each of `reads`, or for all, the analogue voltages [copy, cell] at `levels[cell]`.

        Copies of a cell share its place in a word, its neighbours and its faults. They differ only
        in their latents, which are indexed [copy, cell] or [cell]. A draw that is left out is 0.
        `key` seeds what is not chosen, such as a fault's severity without `fault_draws`.
        """
        cells = len(levels)
        padded = -(-cells // self.width) * self.width

        def laid_out(values: Floats | Ints | float) -> Floats:
            page = np.zeros((copies, padded))
            page[:, :cells] = values
            return page.reshape(-1, self.width)

        charges = self.timeline.level_charges
        facing = np.full(cells, self.levels // 2) if neighbours is None else neighbours
        targets, neighbour = (
            np.tile(np.resize(charges[of], padded), copies).reshape(-1, self.width)
            for of in (levels, facing)
        )
        chosen = {draw: laid_out(values) for draw, values in latents.items()}
        plain = Noise(f"probe {key}", (len(targets), self.width))
        noise = (_ChosenFaults if fault_draws else _ChosenNoise)(plain, chosen, copies, pick_faults)
        if fault_draws and isinstance(noise, _ChosenFaults):
            noise.chooser = fault_draws
        found = []

        def sense(sensed: Sensed) -> None:
            found.append(sensed.analogue.reshape(copies, padded)[:, :cells].copy())

        self.timeline.live(targets.copy, noise, sense, neighbours=neighbour.copy, reads=reads)
        self.asked, self._sources, self._shared = list(noise.draws), noise.sources, noise.shared
        return found

    def largest_side_effect(self) -> float:
        """The furthest that a cell is moved by other cells' extreme draws, in volts.

        It is infinite if the draws that the device asks for depend on their values.
        """
        if self.timeline not in _side_effects:
            _side_effects[self.timeline] = self._measure_side_effect()
        return _side_effects[self.timeline]

    def _measure_side_effect(self) -> float:
        rng = Noise("probe", (0, 0)).stream("side effects")
        cells, last = max(2**15, self.width), len(self.timeline.read_times) - 1
        reads = np.linspace(0, last, min(last + 1, _MOST_COMPARED_READS * 2**15 // cells))
        levels, kept = rng.integers(self.levels, size=cells), rng.random(cells) < 0.5
        latents = {}
        for draw in self.draws:
            usual, extreme = rng.standard_normal(cells), rng.uniform(-12, 12, cells)
            latents[draw] = np.array([usual, np.where(kept, usual, extreme)])
        before, after = (
            self.sense(
                levels,
                {d: z[i] for d, z in latents.items()},
                reads=reads.round().astype(int).tolist(),
            )
            for i in (0, 1)
        )
        if self.asked != self.draws:
            return np.inf
        return max(float(np.abs(a - b)[0, kept].max()) for a, b in zip(before, after, strict=True))
