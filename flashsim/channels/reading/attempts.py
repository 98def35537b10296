"""One read of a page by its stages: attempts, each for the words that the last one left."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask, as_ints
from flashsim.base.costs import MAX_ATTEMPTS, Costs, Decoded
from flashsim.base.errors import PluginError
from flashsim.channels.reading.probe import Bins, ReadProbe
from flashsim.channels.reading.reader import Reader
from flashsim.modulation import Modulation

_SHIFTS = np.linspace(-1, 1, 9)  # Of made-up wordlines, in distances between levels.

Decode = Callable[[Bins], Decoded]


class Attempt(NamedTuple):
    """One word's, for a trace."""

    senses: int
    readings: Ints
    is_decoded: bool
    shifts: tuple[float, ...]


class Attempts(NamedTuple):
    """For each word: its last attempt, and what all of them cost."""

    readings: Ints
    found: Ints
    decoded: Mask
    costs: Costs
    watched: list[Attempt]


def _series(stages: Sequence[Reader], probe: ReadProbe) -> Iterator[Bins]:
    """The attempts of each stage in turn. A later one does not open by repeating the plain read."""
    has_read_plainly = False
    for stage in stages:
        source, series = f"{type(stage).__name__}.attempts", stage.attempts(probe)
        if not isinstance(series, Generator):
            raise PluginError(f"{source} must yield each attempt, as in `yield probe.read(...)`")
        for number, yielded in enumerate(series):
            if number == MAX_ATTEMPTS:
                raise PluginError(
                    f"{source} passed the limit of {MAX_ATTEMPTS} attempts in one read. Some words "
                    "never decode, so it must end by itself"
                )
            bins = probe._bins(yielded, source)
            is_plain = len(stages) > 1 and probe._is_plain(bins)
            if is_plain and has_read_plainly and not number:
                probe._forget()
            else:
                has_read_plainly |= is_plain
                yield bins
        if not probe.attempts:
            raise PluginError(f"{source} ended without an attempt")


def make_attempts(
    stages: Sequence[Reader], probe: ReadProbe, decode: Decode, watched: int | None = None
) -> Attempts:
    """Each attempt of word number `watched` is kept."""
    count = len(probe)
    totals = defaultdict[str, Ints](lambda: np.zeros(count, np.int64))
    words, log, result = probe.words.copy(), list[Attempt](), None

    def charge(costs: Costs) -> None:
        for name, own in costs.items():
            totals[name][words] += as_ints(own)

    for bins in _series(stages, probe):
        sensing, (found, decoded, decoding) = probe._costs(), decode(bins)
        charge({"attempts": np.ones_like(words), **sensing, **decoding})
        for row in np.flatnonzero(words == watched):
            senses, readings = int(sensing["senses"][row]), bins.readings[row].copy()
            log.append(Attempt(senses, readings, bool(decoded[row]), bins.shifts))
        if result is None:
            own = (bins.readings, found, decoded)
            # Later attempts write into these, while the reader may still hold them.
            own = own if decoded.all() else (bins.readings.copy(), found.copy(), decoded.copy())
            result = Attempts(*own, totals, log)
        else:
            result.readings[words], result.found[words] = bins.readings, found
            result.decoded[words] = decoded
        if not len(words := words[~decoded]):
            return result
        probe._leave(bins, ~decoded)
    assert result
    charge(probe._costs())
    return result


def rehearsal(stages: Sequence[Reader], modulation: Modulation, level_volts: Floats) -> Attempts:
    """A read of made-up words that never decode, on wordlines that have sunk or risen by up to a
    level. The first word is watched.
    """
    rng, spacing = np.random.default_rng(0), float(np.median(np.diff(level_volts)))
    cells = modulation.cells
    volts = cells.targets(cells.random_words(len(_SHIFTS), rng), level_volts)
    volts += spacing * (_SHIFTS[:, None] + rng.standard_normal(volts.shape) / 4)
    references = ((level_volts[1:] + level_volts[:-1]) / 2)[modulation.boundaries]
    checks = checks_of(getattr(stages[0], "code", None))
    probe = ReadProbe(modulation, references, spacing, len(volts), volts.__getitem__, checks)
    return make_attempts(
        stages, probe, lambda bins: Decoded(bins.readings, np.zeros(len(bins.readings), bool)), 0
    )


def checks_of(code: object) -> Callable[[Ints], Ints] | None:
    """The means to count the unsatisfied checks of readings, if the code has any."""
    return getattr(code, "unsatisfied_checks", None)
