"""One read of a page by a reader: attempts, each for the words that the last one left."""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.costs import MAX_ATTEMPTS, CostRange, Costs
from flashsim.base.errors import PluginError
from flashsim.channels.reading.probe import Bins, ReadProbe
from flashsim.channels.reading.reader import Reader
from flashsim.modulation import Modulation

_SHIFTS = np.linspace(-1, 1, 9)  # Of made-up wordlines, in distances between levels.

Decode = Callable[[Bins], tuple[Ints, Mask]]
"""Gives the codewords, and a mask that is False where the decoder declares a failure."""


class Attempt(NamedTuple):
    """One word's, for a trace."""

    senses: int
    readings: Ints
    is_decoded: bool


class Attempts(NamedTuple):
    """For each word: its last attempt, and what all of them cost."""

    readings: Ints
    found: Ints
    decoded: Mask
    costs: Costs
    watched: list[Attempt]


def make_attempts(
    reader: Reader, probe: ReadProbe, decode: Decode, watched: int | None = None
) -> Attempts:
    """Each attempt of word number `watched` is kept."""
    source, series = f"{type(reader).__name__}.attempts", reader.attempts(probe)
    if not isinstance(series, Generator):
        raise PluginError(f"{source} must yield each attempt, as in `yield probe.read(...)`")
    attempts, senses = np.zeros((2, len(probe)), np.int64)
    words, log, result = probe.words.copy(), list[Attempt](), None
    for number, yielded in enumerate(series):
        if number == MAX_ATTEMPTS:
            raise PluginError(
                f"{source} passed the limit of {MAX_ATTEMPTS} attempts in one read. Some words "
                "never decode, so it must end by itself"
            )
        bins, cost = probe._bins(yielded, source), probe._cost()
        found, decoded = decode(bins)
        attempts[words] += 1
        senses[words] += cost
        for row in np.flatnonzero(words == watched):
            log.append(Attempt(int(cost[row]), bins.readings[row].copy(), bool(decoded[row])))
        if result is None:
            own = (bins.readings, found, decoded)
            # Later attempts write into these, while the reader may still hold them.
            own = own if decoded.all() else (bins.readings.copy(), found.copy(), decoded.copy())
            result = Attempts(*own, {"attempts": attempts, "senses": senses}, log)
        else:
            result.readings[words], result.found[words] = bins.readings, found
            result.decoded[words] = decoded
        if not len(words := words[~decoded]):
            return result
        probe._begin(words.copy())
    if result is None:
        raise PluginError(f"{source} ended without an attempt")
    senses[words] += probe._cost()
    return result


def cost_range(reader: Reader, modulation: Modulation, level_volts: Floats) -> CostRange:
    """From made-up words that never decode, on wordlines that have sunk or risen by up to a level.
    A sample may hold no such word, and yet its mean cost may owe much to them.
    """
    rng, spacing = np.random.default_rng(0), float(np.median(np.diff(level_volts)))
    cells = modulation.cells
    volts = cells.targets(cells.random_words(len(_SHIFTS), rng), level_volts)
    volts += spacing * (_SHIFTS[:, None] + rng.standard_normal(volts.shape) / 4)
    references = ((level_volts[1:] + level_volts[:-1]) / 2)[modulation.boundaries]
    probe = ReadProbe(modulation, references, spacing, len(volts), volts.__getitem__)
    made = make_attempts(
        reader, probe, lambda bins: (bins.readings, np.zeros(len(bins.readings), bool)), watched=0
    )
    least = {"attempts": 1, "senses": made.watched[0].senses}
    return {name: (least.get(name, 0), int(own.max())) for name, own in made.costs.items()}
