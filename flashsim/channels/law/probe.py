"""Driving the device with chosen draws, to see what each does to a cell."""

import collections
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from flashsim.base.arrays import Floats, Ints, empty_ints
from flashsim.device.latents import LatentNoise
from flashsim.device.noise import Noise

if TYPE_CHECKING:
    from flashsim.channels.timeline import Sensed, Timeline

Draw = tuple[str, int]
"""A draw's name, and how many of that name came before it since the last read. A scrub programs
the cells anew, so each period can be given the same values."""

FaultPicker = Callable[[int], Ints]
"""From a fault source's number to the cells that it picks."""

_WIDEST = 256  # The built-in mechanisms act alike on any word that is this long or longer.


class _ChosenNoise(LatentNoise):
    def __init__(
        self, plain: Noise, latents: Mapping[Draw, Floats], pick_faults: FaultPicker | None
    ) -> None:
        super().__init__(plain.key, plain.shape)
        self._latents, self._pick_faults = latents, pick_faults
        self.since_read: collections.Counter[str] = collections.Counter()
        self.draws: dict[Draw, None] = {}
        self.sources: list[tuple[str, float]] = []

    def normal(self, name: str) -> Floats:
        draw = name, self.since_read[name]
        self.since_read[name] += 1
        self.draws[draw] = None
        return np.array(self._latents[draw]) if draw in self._latents else np.zeros(self.shape)

    def wordline(self, name: str) -> Floats:
        """Here each cell stands for a wordline of its own."""
        return self.normal(name)

    def faults(self, name: str, probability: float) -> Ints:
        self.sources.append((name, probability))
        if self._pick_faults is None:
            return empty_ints(0)
        return self._pick_faults(len(self.sources) - 1)


class Probe:
    """`draws` and `fault_sources` are what the device asks for when every latent is 0."""

    def __init__(self, link: "Timeline") -> None:
        self.link = link
        self.levels = link.modulation.levels
        n = link.modulation.n
        self.width = n if link.chip.plugins else min(n, _WIDEST)
        self.asked: list[Draw] = []
        """The draws of the latest run."""
        self.sense(np.zeros(1, np.int64), {})
        self.draws, self.fault_sources = self.asked, self._sources

    def sense(
        self,
        levels: Ints,
        latents: Mapping[Draw, Floats | float],
        copies: int = 1,
        neighbours: Ints | None = None,
        pick_faults: FaultPicker | None = None,
        key: str = "",
    ) -> list[Floats]:
        """For each read, the analogue voltages [copy, cell] of cells at these levels.

        Copies of a cell share its place in a word and its neighbours, and differ only in their
        latents, which are indexed [copy, cell] or [cell]. A draw that is left out is 0. `key`
        seeds what is not chosen, such as a fault's severity.
        """
        cells = len(levels)
        padded = -(-cells // self.width) * self.width

        def laid_out(values: Floats | Ints | float) -> Floats:
            page = np.zeros((copies, padded))
            page[:, :cells] = values
            return page.reshape(-1, self.width)

        charges = self.link.level_charges
        facing = np.full(cells, self.levels // 2) if neighbours is None else neighbours
        targets, neighbour = (
            np.tile(np.resize(charges[of], padded), copies).reshape(-1, self.width)
            for of in (levels, facing)
        )
        chosen = {draw: laid_out(values) for draw, values in latents.items()}
        noise = _ChosenNoise(Noise(f"probe {key}", (len(targets), self.width)), chosen, pick_faults)
        reads = []

        def sense(sensed: "Sensed") -> None:
            noise.since_read.clear()
            reads.append(sensed.analogue.reshape(copies, padded)[:, :cells])

        self.link.live(targets.copy, noise, sense, neighbours=neighbour.copy)
        self.asked, self._sources = list(noise.draws), noise.sources
        return reads

    def largest_side_effect(self) -> float:
        """The furthest that a cell is moved by other cells' extreme draws, in volts.

        It is infinite if the draws that the device asks for depend on their values.
        """
        rng = Noise("probe", (0, 0)).stream("side effects")
        cells = max(2**15, self.width)
        levels, kept = rng.integers(self.levels, size=cells), rng.random(cells) < 0.5
        latents = {}
        for draw in self.draws:
            usual, extreme = rng.standard_normal(cells), rng.uniform(-12, 12, cells)
            latents[draw] = np.array([usual, np.where(kept, usual, extreme)])
        before, after = (self.sense(levels, {d: z[i] for d, z in latents.items()}) for i in (0, 1))
        if self.asked != self.draws:
            return np.inf
        return max(float(np.abs(a - b)[0, kept].max()) for a, b in zip(before, after, strict=True))
