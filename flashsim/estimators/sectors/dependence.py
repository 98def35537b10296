"""Where units are not independent and alike: how much that can matter, and when it is unknown.

If pairs of units err together more often than by chance, by shares that add up to s for each unit,
and a failure takes e errors more than usual, the logarithm of its probability moves by s e^2 /
units.

That is the first term of the cluster expansion: a failure holds e (e - 1) / 2 pairs of unusual
errors, and each is likelier by the pair's share. Twice that term goes into the interval: it bounds
the whole series while each term is under half the one before. Beyond that the interval
is too wide to be printed. Nothing goes into the rate.
"""

import collections
import dataclasses
import math
from collections.abc import Callable

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.channels.law.accuracy import COARSEST
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.line_sampling import measure_laws
from flashsim.channels.law.probe import Probe
from flashsim.channels.timeline import Timeline
from flashsim.device.mechanism import Mechanism
from flashsim.device.noise import Noise, Role, role_of
from flashsim.device.variation import DRAWS, Wordline
from flashsim.device.write_disturb import WriteDisturb
from flashsim.modulation import SharedRanks
from flashsim.plugins.checks.mistakes import draws_for_itself

_STEEPEST_GRADIENT = 30.0  # As a relative variance of the error rate along the word.
_NEIGHBOUR_LEVELS = 8  # Evenly spread ones stand for more, and vary slightly more than they do.
_PLACE_TRIALS = 4  # Sets of draws. A difference between places shows under nearly any.
_LINEARITY_CELLS = 2**13  # Some fifty of them have three draws beyond 6 on the same side.
_BEND = 0.1  # Of the largest move. A disturb that follows a linear plug-in bends it less.
_FAULTS_IN_A_SECTOR = 0.25  # At a read. Enough to be seen, and seldom two in one sector.


def error_term(pairing: float, excess: float, units: int) -> float:
    """For s = `pairing` and e = `excess`."""
    return 2 * pairing * excess * (excess - 1) / units


def coupling_ratios(timeline: Timeline) -> tuple[float, float]:
    """To the facing cell, and to each diagonal one."""
    found = (each.ratios for each in timeline.chip.mechanisms if isinstance(each, WriteDisturb))
    return next(found, (0.0, 0.0))


def uncoupled(timeline: Timeline) -> Timeline:
    """The same device without coupling between wordlines."""
    mechanisms = [
        each.model_copy(update={"compensation": 1.0}) if isinstance(each, WriteDisturb) else each
        for each in timeline.chip.mechanisms
    ]
    chip = dataclasses.replace(timeline.chip, mechanisms=mechanisms)
    return Timeline(chip, timeline.modulation, timeline.workload)


def neighbour_pairings(timeline: Timeline, law: CellLaw, cuts: Floats) -> tuple[float, float]:
    """What diagonal coupling adds to s; and what a fixed number of neighbours at each level, as
    under shared ranks, takes from it. `law` is that of the `uncoupled` device.

    With r(a, b, c) a cell's error rate, over its mean, beside neighbours at those levels,
    s = E[r(a, b, c) r(b, c, d)] + E[r(a, b, c) r(c, d, e)] - 2.
    """
    direct, diagonal = coupling_ratios(timeline)
    levels = len(timeline.level_charges)
    charges = np.quantile(timeline.level_charges, np.linspace(0, 1, min(levels, _NEIGHBOUR_LEVELS)))
    left, facing, right = np.ix_(charges, charges, charges)
    moved = cuts[:, None, None, None] - direct * facing - diagonal * (left + right)
    rates = np.zeros(moved.shape[1:]) + 1e-300
    for lower in timeline.chip.boundaries:
        rates += law.above(moved[lower])[lower] + law.below(moved[lower])[lower + 1]
    rates /= rates.mean()
    adjacent = (rates.mean(axis=0) * rates.mean(axis=2)).mean()
    next_but_one = (rates.mean(axis=(0, 1)) * rates.mean(axis=(1, 2))).mean()
    return abs(float(adjacent + next_but_one - 2)), float(rates.mean(axis=(0, 2)).var()) / 2


def coupled_pairing(
    timeline: Timeline, wordline: Wordline, read: int, cuts: Callable[[CellLaw], Floats]
) -> float:
    """The part of s that coupling causes. `cuts` gives the boundaries for a law without offset."""
    is_balanced = isinstance(timeline.modulation, SharedRanks)
    direct, diagonal = coupling_ratios(timeline)
    if not (diagonal or (direct and is_balanced)):
        return 0.0
    (law,), (bare,) = (
        measure_laws(each, COARSEST, {**wordline, DRAWS["offset"]: 0}, [read])
        for each in (timeline, uncoupled(timeline))
    )
    coupled, balanced = neighbour_pairings(timeline, bare, cuts(law))
    return coupled + balanced * is_balanced


def places_differ(timeline: Timeline) -> bool:
    """Whether the same draws move cells differently at different places in a word."""
    if not timeline.chip.plugins:
        return any(getattr(each, "gradient", 0) for each in timeline.chip.mechanisms)
    probe, rng = Probe(timeline), Noise("probe", (0, 0)).stream("places")
    cells = probe.width * probe.levels
    latents = {draw: 3 * rng.standard_normal((_PLACE_TRIALS, 1)) for draw in probe.draws}
    reads = probe.sense(
        np.arange(cells) // probe.width, latents, _PLACE_TRIALS, reads=_ends(timeline)
    )
    # The end cells lack a diagonal neighbour, which is too little to matter.
    inner = np.reshape(reads, (-1, probe.width))[:, 1:-1]
    return bool(
        np.abs(inner - inner[:, :1]).max(initial=0) > 1e-12
        or probe.fault_sources != _built_in(probe).fault_sources
    )


def _ends(timeline: Timeline) -> list[int]:
    return sorted({0, len(timeline.read_times) - 1})


def _built_in(probe: Probe) -> Probe:
    """Of the same device without its plug-ins."""
    timeline, chip = probe.timeline, probe.timeline.chip
    own = chip.mechanisms[: len(chip.mechanisms) - len(chip.plugins)]
    bare = dataclasses.replace(chip, mechanisms=own, plugins=())
    return Probe(Timeline(bare, timeline.modulation, timeline.workload))


def plugins_are_linear(timeline: Timeline) -> bool:
    """Whether cells move in proportion to the plug-ins' draws, even where several are extreme.
    Then no rare combination of those draws can hide from the lines of the cell law.
    """
    if not timeline.chip.plugins:
        return True
    probe, rng = Probe(timeline), Noise("probe", (0, 0)).stream("linearity")
    known, levels = _built_in(probe), rng.integers(probe.levels, size=_LINEARITY_CELLS)
    latents = {draw: rng.standard_normal(len(levels)) for draw in known.draws}
    for draw in (draw for draw in probe.draws if draw not in latents):
        first, last = rng.uniform(-10, 10, (2, len(levels)))
        latents[draw] = np.array([first, (first + last) / 2, last])
    for first, middle, last in probe.sense(levels, latents, 3):
        if np.abs(first + last - 2 * middle).max() > _BEND * np.abs(first - last).max() + 1e-12:
            return False
    return probe.fault_sources == known.fault_sources


LEAST_CONFIRMED = 1e-4
"""An error rate. The law of a plug-in that is not linear may lack a cause that is far rarer."""


def unevenness(timeline: Timeline, erred: np.ndarray) -> float:
    """A bound on the relative variance of the error rate from place to place, from `erred[word,
    unit]`: it shows as errors that meet at one place.
    """
    (words, units), counts = erred.shape, erred.sum(axis=0)
    most = units - 1.0 if timeline.chip.plugins else min(units - 1.0, _STEEPEST_GRADIENT)
    total, pairs = float(counts.sum()), float(counts @ (counts - 1)) / 2
    by_chance = total * (total - 1) / 2 / units * (1 - 1 / words)
    if by_chance <= 0:
        return most
    return float(np.clip((pairs + math.sqrt(pairs) + 1) / by_chance - 1, 0, most))


class _Survey(Noise):
    """Notes the names of the draws that a whole wordline shares."""

    def __init__(self, n: int) -> None:
        super().__init__("survey", (1, n))
        self.shared: set[str] = set()

    def wordline(self, name: str) -> Floats:
        self.shared.add(name)
        return super().wordline(name)


def _moves_other_cells(probe: Probe) -> bool:
    """Whether a cell's level, or a fault that picks it, reaches any other."""
    rng, cells = Noise("probe", (0, 0)).stream("other cells"), max(2**12, probe.width)
    levels, others = rng.integers(probe.levels, size=(2, cells))
    kept = rng.random(cells) < 0.5

    def pick(source: int) -> Ints:
        return np.flatnonzero(~kept)

    before = probe.sense(levels, {})
    after = probe.sense(np.where(kept, levels, others), {}, pick_faults=pick)
    return any(np.abs(a - b)[0, kept].max() > 1e-12 for a, b in zip(before, after, strict=True))


def plugins_join_cells(timeline: Timeline) -> bool:
    """Whether a plug-in may make cells err together, however seldom."""
    kinds = [type(plugin) for plugin in timeline.chip.plugins]
    if not kinds:
        return False
    sees_neighbours = any(kind.on_neighbour is not Mechanism.on_neighbour for kind in kinds)
    if any(map(draws_for_itself, kinds)) or (sees_neighbours and timeline.workload.writes):
        return True
    survey = _Survey(timeline.modulation.n)
    timeline.live(lambda: np.full(survey.shape, timeline.level_charges[-1]), survey, lambda _: None)
    if survey.shared - set(DRAWS.values()):
        return True
    probe = Probe(timeline)
    return probe.largest_side_effect() > 1e-12 or _moves_other_cells(probe)


def lasting_flaws(timeline: Timeline) -> tuple[bool, bool]:
    """Whether a cell that erred before a scrub may be much likelier to err after it: through a
    fault, and without one.
    """
    probe, has_plugins = Probe(timeline), bool(timeline.chip.plugins)
    faults = any(role_of(source.name) is Role.TRAIT for source in probe.fault_sources)
    traits = any(role_of(name) is Role.TRAIT for name, _ in probe.draws)
    return faults or has_plugins, traits or has_plugins or timeline.chip.writer.has_lasting_flaws


def fault_boosts(timeline: Timeline) -> dict[str, float]:
    """Factors on the faults' probabilities, such that a sample of sectors shows each kind."""
    expected: dict[str, float] = collections.defaultdict(float)
    for name, probability, _ in Probe(timeline).fault_sources:
        lasts = role_of(name) is Role.TRAIT
        expected[name] += (
            probability * timeline.modulation.n / (1 if lasts else len(timeline.read_times))
        )
    return {name: max(1, _FAULTS_IN_A_SECTOR / mean) for name, mean in expected.items() if mean}
