"""Measuring the cell law on the device itself, by line sampling.

A cell's voltage is a function V(z) of standard normal latents. Take the unit vector a along which
V changes fastest, and write z = y + s a, with y at right angles to a. Then

    P(V < v) = E_y[ P_s(V(y + s a) < v) ].

The inner probability is a Gaussian integral in s, which is exact however far out it goes, once V
is known along the line; V is evaluated on a ladder of steps and interpolated. The mean over y is
taken over a Sobol sequence, widened and reweighted where a draw has a heavy tail. Sensing comes
last and only adds, so its draws are convolved in. Faulty cells are sampled apart, and mixed in
with their exact probability.

It assumes that each cell is moved by its own draws alone. `measure_laws` checks that, and where it
fails, the law is a histogram.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats, Ints, as_ints
from flashsim.channels.law import faulty_cells
from flashsim.channels.law.accuracy import Detail
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.grid import REACH, convolved, deposit
from flashsim.channels.law.probe import Draw, Probe
from flashsim.channels.law.sobol import sobol_points
from flashsim.channels.timeline import Sensed, Timeline
from flashsim.device.noise import Noise, Role, role_of
from flashsim.device.variation import Wordline

_CELLS_AT_ONCE = 2**19  # In one run of the probe, which holds some twenty arrays of them.
_VOLTAGES_AT_ONCE = 2**23  # Kept for the reads that one pass measures: 64 MB.
_LINES_IN_A_STRATUM = 16  # Of faulty cells, at least. The smallest stratum gets half as many.


class _Sample(NamedTuple):
    """Weighted lines, or with a ladder of one step, single cells."""

    levels: Ints  # [line]
    weights: Floats  # [line]. They add up to a probability for each level.
    ladder: Floats  # [step]
    volts: list[Floats]  # For each read: [step, line].


def _ladder(steps: int) -> Floats:
    return np.linspace(-REACH, REACH, 2 * REACH * steps + 1)


def _widen_across(starts: Floats, along: Floats, draw: int, width: float) -> Floats:
    """Stretch `starts[draw, line]` at right angles to the lines, in their plane with this draw's
    axis, and give the weights that undo it. A cell reaches an exponential tail by that draw alone,
    and a Gaussian one without it. Both ways lie in this plane, on either side of the line.
    """
    across = np.eye(len(along))[:, [draw]] - along * along[draw]
    across /= np.maximum(np.linalg.norm(across, axis=0), 1e-6)
    distances = (across * starts).sum(axis=0)
    starts += (width - 1) * distances * across
    return np.asarray(np.exp(-(width**2 - 1) * distances**2 / 2))


class _Sampler:
    """Measures the laws of one wordline, or of a mixture of them, in one detail."""

    def __init__(self, probe: Probe, detail: Detail, wordline: Wordline) -> None:
        self._probe, self._detail = probe, detail
        self._fixed = {(name, 0): value for name, value in wordline.items()}
        draws = [draw for draw in probe.draws if draw not in self._fixed]
        self._sensing = [draw for draw in draws if role_of(draw[0]) is Role.SENSING]
        self._stored = [draw for draw in draws if draw not in self._sensing]
        last = len(probe.timeline.read_times) - 1
        (moves,) = self._responses(draws, _ladder(4), probe.levels, [last])
        moves = moves[[draws.index(draw) for draw in self._stored]]
        self._is_heavy, self._direction = self._steepest(moves)

    def _responses(
        self, draws: list[Draw], values: Floats, levels: int, reads: Sequence[int]
    ) -> list[Floats]:
        """For each read, [draw, value, level]: how far each draw alone moves a cell."""
        shape = (len(draws), len(values), levels)
        if not draws:
            return [np.zeros(shape)] * len(reads)
        latents: dict[Draw, Floats | float] = dict(self._fixed)
        for index, draw in enumerate(draws):
            chosen = np.zeros((2, *shape))
            chosen[1, index] = values[:, None]
            latents[draw] = chosen.reshape(2, -1)
        found = self._probe.sense(np.arange(math.prod(shape)) % levels, latents, 2, reads=reads)
        return [(moved - still).reshape(shape) for still, moved in found]

    def _steepest(self, moves: Floats) -> tuple[np.ndarray, Floats]:
        """Which draws have a heavy tail, and the direction [draw, level] of the lines."""
        down4, down2, up2, up4 = (moves[:, 4 * (REACH + z)] for z in (-4, -2, 2, 4))
        sizes = np.abs([down4, down2, up2, up4])
        factors = (Role.TRAIT, Role.WORDLINE_FACTOR)
        heavy = np.array([role_of(name) in factors for name, _ in self._stored], bool)
        if self._probe.timeline.chip.plugins:
            # Their draws have no role. One that does nothing alone may do much with another.
            heavy |= (sizes[[0, 3]] > 2.05 * sizes[[1, 2]] + 1e-12).any(axis=(0, 2))
            heavy |= (sizes[1:3].min(axis=0) < 1e-12).all(axis=1)
        gentler = np.where(sizes[1] < sizes[2], -down2, up2) / 2
        slopes = np.where(heavy[:, None], gentler, (up4 - down4) / 8)
        return heavy, slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)

    def _lines(self, reads: Sequence[int], strata: list[Ints] | None = None) -> _Sample:
        """Of sound cells; or with the `strata` of fault sources, of faulty ones."""
        probe, detail, heavy = self._probe, self._detail, self._is_heavy
        count, steps, first = detail.lines, detail.steps, 0
        if strata:
            count = max(count, 2 ** math.ceil(math.log2(_LINES_IN_A_STRATUM * len(strata))))
            steps, first = max(1, steps // 2), faulty_cells.DIMENSIONS
        points = sobol_points(count, first + len(heavy) + 1, detail.seed)
        has_tails = np.array([role_of(name) is Role.HEAVY_TAIL for name, _ in self._stored], bool)
        # Sobol's first dimensions are its best.
        order = np.argsort(~(heavy | has_tails), kind="stable").argsort()
        # One heavy draw is widened 3.2 times, to reach 10 standard deviations. Several share that.
        width = 1 + 2.2 / max(1, (heavy | has_tails).sum()) ** 0.7
        widths = np.where(heavy & ~has_tails, width, 1)[:, None]
        starts = special.ndtri(points[first + order]) * widths
        weights = np.exp(-(starts**2 * (1 - widths**-2.0)).sum(axis=0) / 2)

        shuffle = Noise("law", (0, 0)).stream(f"places {detail.seed}")
        line, level = np.divmod(shuffle.permutation(count * probe.levels), probe.levels)
        along, starts = self._direction[:, level], starts[:, line]
        starts -= along * (along * starts).sum(axis=0)
        by_level = np.tile(weights, (probe.levels, 1))
        for draw in np.flatnonzero(has_tails):
            by_level[level, line] *= _widen_across(starts, along, int(draw), width)
        ladder, neighbours = _ladder(steps), as_ints(points[-1, line] * probe.levels)
        faults = strata and faulty_cells.FaultyCells(
            probe.fault_sources, strata, points[:first], line
        )
        parts, pieces = min(len(ladder), 1 + len(ladder) * len(line) // _CELLS_AT_ONCE), []
        for part in np.array_split(ladder, parts):
            moved = {d: starts[i] + part[:, None] * along[i] for i, d in enumerate(self._stored)}
            chosen = level, {**self._fixed, **moved}, len(part), neighbours
            if not faults:
                pieces.append(probe.sense(*chosen, reads=reads))
                continue
            faults.restart()
            pieces.append(
                probe.sense(*chosen, reads=reads, pick_faults=faults.pick, fault_draws=faults)
            )
        by_level = np.array([faults.weights(w) if faults else w / w.sum() for w in by_level])
        volts = [np.vstack(read) for read in zip(*pieces, strict=True)]
        return _Sample(level, by_level[level, line], ladder, volts)

    def _faulty_cells(self, reads: Sequence[int]) -> _Sample | None:
        """Cells that have at least one fault, if any can."""
        probe, detail, sources = self._probe, self._detail, self._probe.fault_sources
        if detail.fault_tails:
            strata = faulty_cells.strata_of(sources, reads)
            return self._lines(reads, strata) if strata else None
        if not (firsts := faulty_cells.first_fault_probabilities(sources)).any():
            return None
        rng = Noise("law", (0, 0)).stream(f"faults {detail.seed}")
        levels = rng.permutation(2 * detail.lines * probe.levels) % probe.levels
        first = rng.choice(len(firsts), len(levels), p=firsts / firsts.sum())

        def pick(source: int) -> Ints:
            also = (first < source) & (rng.random(len(first)) < sources[source].probability)
            return np.flatnonzero((first == source) | also)

        latents: dict[Draw, Floats | float] = dict(self._fixed)
        latents |= {draw: rng.standard_normal(len(levels)) for draw in self._stored}
        neighbours = rng.integers(probe.levels, size=len(levels))
        volts = probe.sense(
            levels, latents, 1, neighbours, reads=reads, pick_faults=pick, key=f"{detail.seed}"
        )
        weights = np.full(len(levels), firsts.sum() / 2 / detail.lines)
        return _Sample(levels, weights, np.zeros(1), volts)

    def laws(self, reads: Sequence[int]) -> Iterator[CellLaw]:
        detail, timeline = self._detail, self._probe.timeline
        sound, faulty = self._lines(reads), self._faulty_cells(reads)
        share = float(faulty.weights.sum()) / self._probe.levels if faulty else 0.0
        samples = [sound._replace(weights=sound.weights * max(0, 1 - share)), faulty]
        ladder = _ladder(detail.sensing_steps)
        for index, response in enumerate(self._responses(self._sensing, ladder, 1, reads)):
            moves = np.ascontiguousarray(response[..., 0])
            sensing_widths = moves[:, (REACH + 1) * detail.sensing_steps]
            lowest, spacing, bins = self._bins(sound, faulty, index, sensing_widths)
            masses = np.zeros((self._probe.levels, bins))
            for sample in filter(None, samples):
                # A level without noise may lie on an edge, so it must round as in `CellLaw.rows`.
                width = spacing if len(moves) or sample is faulty else lowest + spacing - lowest
                places = np.ascontiguousarray((sample.volts[index].T - lowest) / width)
                deposit(places, sample.ladder, sample.weights, sample.levels, masses)
            for move in moves:
                half = min(detail.most_bins, math.ceil(np.abs(move).max() / spacing))
                shifts = np.zeros((1, 2 * half + 1))
                deposit(move[None] / spacing + half + 0.5, ladder, np.ones(1), as_ints([0]), shifts)
                masses, lowest = convolved(masses, shifts[0]), lowest - half * spacing
            yield CellLaw(lowest, spacing, masses, timeline.chip, 0.01 * share / bins)

    def _bins(
        self, sound: _Sample, faulty: _Sample | None, index: int, sensing_widths: Floats
    ) -> tuple[float, float, int]:
        volts, detail = sound.volts[index], self._detail
        middle = len(volts) // 2
        centres, sides = (
            np.bincount(sound.levels, sound.weights * values)
            for values in (volts[middle], np.abs(volts[middle + detail.steps] - volts[middle]))
        )
        widths = np.sqrt(sides**2 + (sensing_widths**2).sum())
        # A heavy tail is followed only until it has passed every other level.
        margin = np.ptp(self._probe.timeline.level_charges) / 2 + 1.2 * REACH * widths.max()
        low = max(volts.min(), centres.min() - margin)
        high = min(volts.max(), centres.max() + margin)
        if faulty:
            low = min(low, max(faulty.volts[index].min(), centres.min() - 2 * margin))
            high = max(high, min(faulty.volts[index].max(), centres.max() + 2 * margin))
        # A level narrower than a bin would be moved to the bin's middle, so then the bins shrink.
        width = np.clip(sides * detail.bins / 2, widths / 8, widths).min()
        return _edges(float(low), float(high), float(width), detail)


def _edges(low: float, high: float, width: float, detail: Detail) -> tuple[float, float, int]:
    """The lowest edge, the spacing and the number of bins."""
    spacing = max(width / detail.bins, (high - low) / detail.most_bins, 1e-9)
    return low - spacing, spacing, math.ceil((high - low) / spacing) + 2


def _histograms(timeline: Timeline, detail: Detail, reads: Sequence[int]) -> list[CellLaw]:
    """Of whole words, for a device whose cells cannot be driven one by one."""
    modulation = timeline.modulation
    shape = (max(1, 256 * detail.lines * min(modulation.levels, 8) // modulation.n), modulation.n)
    noise = Noise(f"law {detail.seed}", shape)
    words = modulation.random_words(shape[0], noise.stream("words"))
    levels, laws = modulation.cell_levels(words), []
    # Rewrites move ranks up the window, and leave a level where it is.
    rewritten = words if timeline.has_law and not timeline.chip.writer.aims_at_levels else None

    def count(sensed: Sensed) -> None:
        volts = sensed.analogue
        low, high = float(volts.min()), float(volts.max())
        lowest, spacing, bins = _edges(low, high, float(volts[levels == 0].std()) / 8, detail)
        places = levels * bins + np.clip((volts - lowest) / spacing, 0, bins - 1).astype(np.int64)
        counts = np.bincount(places.ravel(), minlength=modulation.levels * bins).reshape(-1, bins)
        masses = counts / np.maximum(1, counts.sum(axis=1, keepdims=True))
        laws.append(CellLaw(lowest, spacing, masses, timeline.chip, 0.1 / volts.size, False))

    timeline.live(
        lambda: timeline.level_charges[levels], noise, count, reads=reads, words=rewritten
    )
    return laws


def measure_laws(
    timeline: Timeline,
    detail: Detail,
    wordline: Mapping[str, float] | None = None,
    reads: Sequence[int] | None = None,
) -> Iterator[CellLaw]:
    """The law at each of `reads`, in rising order, or at all. `wordline` holds draws that are fixed
    by name; the others are averaged over. A few reads are measured at a time, to bound the memory.
    """
    reads = range(len(timeline.read_times)) if reads is None else reads
    probe = Probe(timeline) if timeline.chip.writer.leaves_cells_independent else None
    if probe is None or (timeline.chip.plugins and probe.largest_side_effect() > 1e-12):
        size = max(1, _VOLTAGES_AT_ONCE // (detail.most_bins * timeline.modulation.levels))
        for start in range(0, len(reads), size):
            yield from _histograms(timeline, detail, reads[start : start + size])
        return
    sampler = _Sampler(probe, detail, wordline or {})
    size = max(1, _VOLTAGES_AT_ONCE // (detail.lines * probe.levels * 2 * REACH * detail.steps))
    size = min(size, 16) if detail.fault_tails else size  # Faulty lines grow with the reads.
    for start in range(0, len(reads), size):
        yield from sampler.laws(reads[start : start + size])
