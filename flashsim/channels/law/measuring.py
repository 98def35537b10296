"""Measuring the cell law on the device itself, by line sampling.

A cell's voltage is a function of its latents. Along the direction in which it changes fastest, the
Gaussian integral is exact however far out it goes. The other directions are covered by a Sobol
sequence, widened where a draw has a heavy tail. Sensing comes last and only adds, so its draws are
convolved in. Faulty cells are sampled apart, and mixed in with their exact probability.
"""

import functools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats, Ints, as_ints
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.grid import convolved, deposit
from flashsim.channels.law.probe import Draw, Probe
from flashsim.device.noise import Noise

if TYPE_CHECKING:
    from flashsim.channels.timeline import Sensed, Timeline

_REACH = 10
_LADDER = np.linspace(-_REACH, _REACH, 8 * _REACH + 1)
_MAX_BINS = 6000
_SOBOL_BITS = 30


class Detail(NamedTuple):
    """What accuracy to pay for."""

    lines: int = 1024  # For each level; a power of two.
    steps: int = 3  # Along a line, for each deviation.
    bins: int = 24  # For each deviation of the narrowest level.
    seed: int = 0  # Laws of different seeds err independently.


@functools.lru_cache(maxsize=32)
def _sobol_points(count: int, dimensions: int, seed: int) -> Floats:
    """Shifted digit by digit, as SciPy's own scrambling may change between its releases."""
    from scipy.stats import qmc  # Slow to import.

    points = qmc.Sobol(dimensions, scramble=False, bits=_SOBOL_BITS).random(count)
    shift = Noise("law", (0, 0)).stream(str(seed)).integers(2**_SOBOL_BITS, size=dimensions)
    return np.asarray(((as_ints(points * 2**_SOBOL_BITS) ^ shift) + 0.5).T / 2**_SOBOL_BITS)


def _responses(probe: Probe, draws: list[Draw], fixed: Mapping[Draw, float]) -> list[Floats]:
    """For each read, [draw, step, level]: how far each draw alone moves a cell."""
    shape = (len(draws), len(_LADDER), probe.levels)
    latents: dict[Draw, Floats | float] = dict(fixed)
    for index, draw in enumerate(draws):
        values = np.zeros((2, *shape))
        values[1, index] = _LADDER[:, None]
        latents[draw] = values.reshape(2, -1)
    levels = np.arange(max(1, math.prod(shape))) % probe.levels
    reads = probe.sense(levels, latents, copies=2)
    return [(moved - still)[: math.prod(shape)].reshape(shape) for still, moved in reads]


class _Lines(NamedTuple):
    levels: Ints
    weights: Floats
    ladder: Floats
    volts: list[Floats]  # For each read: [step, line].


def _sample_lines(
    probe: Probe, responses: dict[Draw, Floats], fixed: Mapping[Draw, float], detail: Detail
) -> _Lines:
    moves = np.array(list(responses.values())).reshape(-1, len(_LADDER), probe.levels)
    down4, down2, up2, up4 = (moves[:, 4 * (_REACH + z)] for z in (-4, -2, 2, 4))
    sizes = np.abs([down4, down2, up2, up4])
    heavy = np.array(["spread" in name or "variation" in name for name, _ in responses], bool)
    if probe.link.chip.plugins:
        # Their names tell nothing. A draw that does nothing alone may do much with another.
        heavy |= (sizes[[0, 3]] > 2.05 * sizes[[1, 2]] + 1e-12).any(axis=(0, 2))
        heavy |= (sizes[1:3].min(axis=0) < 1e-12).all(axis=1)
    gentler = np.where(sizes[1] < sizes[2], -down2, up2) / 2
    slopes = np.where(heavy[:, None], gentler, (up4 - down4) / 8)
    direction = slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)

    points = _sobol_points(detail.lines, len(moves) + 1, detail.seed)
    order = np.argsort(~heavy, kind="stable").argsort()  # Sobol's first dimensions are its best.
    widths = np.where(heavy, 1 + 2.2 / max(1, heavy.sum()) ** 0.7, 1)[:, None]
    starts = special.ndtri(points[order]) * widths
    weights = np.exp(-(starts**2 * (1 - widths**-2.0)).sum(axis=0) / 2)

    shuffle = Noise("law", (0, 0)).stream(f"places {detail.seed}")
    line, level = np.divmod(shuffle.permutation(detail.lines * probe.levels), probe.levels)
    along, starts = direction[:, level], starts[:, line]
    starts -= along * (along * starts).sum(axis=0)
    ladder = np.linspace(-_REACH, _REACH, 2 * _REACH * detail.steps + 1)
    neighbours = as_ints(points[-1, line] * probe.levels)
    pieces = []
    for part in np.array_split(ladder, min(len(ladder), 1 + len(ladder) * len(line) // 2**19)):
        latents = {d: starts[i] + part[:, None] * along[i] for i, d in enumerate(responses)}
        pieces.append(probe.sense(level, {**fixed, **latents}, len(part), neighbours))
    volts = [np.vstack(read) for read in zip(*pieces, strict=True)]
    return _Lines(level, weights[line] / weights.sum(), ladder, volts)


def _sample_faults(
    probe: Probe, draws: list[Draw], fixed: Mapping[Draw, float], detail: Detail
) -> tuple[float, Ints, list[Floats]]:
    """The chance of any fault, and the levels and voltages of cells that have at least one."""
    chances = np.array([min(chance, 1.0) for _, chance in probe.fault_sources])
    firsts = chances * np.cumprod([1.0, *(1 - chances)])[:-1]
    rng = Noise("law", (0, 0)).stream(f"faults {detail.seed}")
    levels = rng.permutation(2 * detail.lines * probe.levels) % probe.levels
    if not firsts.any():
        return 0.0, levels, []
    first = rng.choice(len(firsts), len(levels), p=firsts / firsts.sum())

    def pick(source: int) -> Ints:
        also = (first < source) & (rng.random(len(first)) < chances[source])
        return np.flatnonzero((first == source) | also)

    latents = {draw: rng.standard_normal(len(levels)) for draw in draws}
    neighbours = rng.integers(probe.levels, size=len(levels))
    reads = probe.sense(levels, {**fixed, **latents}, 1, neighbours, pick, f"{detail.seed}")
    return float(firsts.sum()), levels, [read[0] for read in reads]


def _add_sensing(masses: Floats, moves: list[Floats], spacing: float) -> Floats:
    """`moves` holds the response of each of sensing's draws."""
    for move in moves:
        half = min(_MAX_BINS, math.ceil(np.abs(move).max() / spacing))
        shifts = np.zeros((1, 2 * half + 1))
        deposit(move[None] / spacing + half + 0.5, _LADDER, np.ones(1), as_ints([0]), shifts)
        masses = convolved(masses, shifts[0])
    return masses


def _edges(low: float, high: float, deviation: float, detail: Detail) -> tuple[float, float, int]:
    """The lowest edge, the spacing and the number of bins."""
    spacing = max(deviation / detail.bins, (high - low) / _MAX_BINS, 1e-9)
    return low - spacing, spacing, math.ceil((high - low) / spacing) + 2


def _counted(levels: Ints, places: Floats, shape: tuple[int, int]) -> Floats:
    bins = levels * shape[1] + np.clip(places, 0, shape[1] - 1).astype(np.int64)
    counts = np.bincount(bins, minlength=math.prod(shape)).reshape(shape)
    return np.asarray(counts / np.maximum(1, counts.sum(axis=1, keepdims=True)))


def _plain_laws(link: "Timeline", detail: Detail) -> list[CellLaw]:
    """Histograms of whole words, for a device whose cells cannot be driven one by one."""
    modulation = link.modulation
    shape = (max(1, 256 * detail.lines * min(modulation.levels, 8) // modulation.n), modulation.n)
    noise = Noise(f"law {detail.seed}", shape)
    levels = modulation.cell_levels(modulation.random_words(shape[0], noise.stream("words")))
    laws = []

    def count(sensed: "Sensed") -> None:
        volts = sensed.analogue
        low, high = float(volts.min()), float(volts.max())
        lowest, spacing, bins = _edges(low, high, float(volts[levels == 0].std()) / 8, detail)
        places = (volts.ravel() - lowest) / spacing
        masses = _counted(levels.ravel(), places, (modulation.levels, bins))
        laws.append(CellLaw(lowest, spacing, masses, link.chip, 0.1 / volts.size, has_tails=False))

    link.live(lambda: link.level_charges[levels], noise, count)
    return laws


def measure_laws(
    link: "Timeline",
    detail: Detail,
    wordline: Mapping[str, float] | None = None,
    first_read: int = 0,
) -> list[CellLaw]:
    """The law at each read from `first_read` on. `wordline` holds draws fixed by name; the others
    are averaged over.
    """
    if link.chip.program.mode == "relative":
        return _plain_laws(link, detail)[first_read:]
    probe = Probe(link)
    if link.chip.plugins and probe.largest_side_effect() > 1e-12:
        return _plain_laws(link, detail)[first_read:]
    fixed = {(name, 0): value for name, value in (wordline or {}).items()}
    draws = [draw for draw in probe.draws if draw not in fixed]
    responses = _responses(probe, draws, fixed)
    is_sensing = [name.startswith("sensing.") for name, _ in draws]
    stored = {draw: responses[-1][i] for i, draw in enumerate(draws) if not is_sensing[i]}
    lines = _sample_lines(probe, stored, fixed, detail)
    faulty, faulty_levels, faulty_volts = _sample_faults(probe, list(stored), fixed, detail)

    laws = []
    for read, volts in enumerate(lines.volts[first_read:], first_read):
        moves = [np.array(move) for move in responses[read][is_sensing, :, 0]]
        middle = len(volts) // 2
        centres, sides = (
            np.bincount(lines.levels, lines.weights * values)
            for values in (volts[middle], np.abs(volts[middle + detail.steps] - volts[middle]))
        )
        deviations = np.sqrt(sides**2 + sum(move[4 * _REACH + 4] ** 2 for move in moves))
        # A heavy tail is followed only until it has passed every other level.
        margin = np.ptp(link.level_charges) / 2 + 1.2 * _REACH * deviations.max()
        low = max(volts.min(), centres.min() - margin)
        high = min(volts.max(), centres.max() + margin)
        if faulty:
            low = min(low, max(faulty_volts[read].min(), centres.min() - 2 * margin))
            high = max(high, min(faulty_volts[read].max(), centres.max() + 2 * margin))
        # A level narrower than a bin would be moved to the bin's middle, so then the bins shrink.
        width = np.clip(sides * detail.bins / 2, deviations / 8, deviations).min()
        lowest, spacing, bins = _edges(float(low), float(high), float(width), detail)
        masses = np.zeros((probe.levels, bins))
        places = np.ascontiguousarray((volts.T - lowest) / spacing)
        deposit(places, lines.ladder, lines.weights * max(0, 1 - faulty), lines.levels, masses)
        if faulty:
            places = (faulty_volts[read] - lowest) / spacing
            masses += faulty * _counted(faulty_levels, places, (probe.levels, bins))
        masses = _add_sensing(masses, moves, spacing)
        lowest -= spacing * (masses.shape[1] - bins) / 2
        laws.append(CellLaw(lowest, spacing, masses, link.chip, 0.01 * faulty / bins))
    return laws
