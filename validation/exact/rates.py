"""The failure rate of each family of codes, from the cells' law."""

import functools
import math

import numpy as np
from scipy import special, stats

from validation.exact.cells import WINDOW, Cells, between
from validation.exact.sums import add, any_of, capped, normal_mean, repeated

_OFFSETS = np.arange(-11, 11, 0.1)
_GROUPED = 4


def label_distances(levels, gray=None, page=None):
    """[level, level read]: the wrong bits, in all pages or in one. A page's bit differs between two
    levels if an odd number of its boundaries lie between them.
    """
    strides = (2**k for k in range(levels.bit_length() - 1))
    pages = gray or [range(stride, levels, 2 * stride) for stride in strides]
    passed = np.array([[sum(b <= level for b in own) for level in range(levels)] for own in pages])
    differs = (passed[:, :, None] - passed[:, None, :]) % 2
    return differs.sum(axis=0) if page is None else differs[page]


def listed(words, levels, gray=None, page=None):
    """The distinct counts [word, entry] of these words' entries; their shares; and [entry, level],
    the levels that hold each entry. On a page, the lowest level holds 0.
    """
    entries = np.arange(levels) if page is None else label_distances(levels, gray, page)[0]
    counts = [np.bincount(word, minlength=entries.max() + 1) for word in words]
    counts, repeats = np.unique(counts, axis=0, return_counts=True)
    holding = np.arange(entries.max() + 1)[:, None] == entries
    return counts, repeats / len(words), holding / holding.sum(axis=1, keepdims=True)


def _factors(device):
    leaks = device.leak_variation and device.leak_rate
    scatters = device.noise_variation and (device.sigma or device.leak_widening)
    return ["leak_z"] * bool(leaks) + ["noise_z"] * bool(scatters)


def over_wordlines(device, failure):
    """`failure` takes the cells of each read."""
    names, reads = _factors(device), range(len(device.read_times))
    return normal_mean(
        lambda *z: failure([Cells(device, r, **dict(zip(names, z, strict=True))) for r in reads]),
        len(names),
    )


def _best(crossings, candidates):
    """Where `crossings(volts)` is least: among evenly spaced candidates, then by a parabola."""
    logs = np.log(np.maximum(crossings(candidates), 1e-300))
    least = np.flatnonzero(logs <= logs.min() + 1e-9)
    index = least[len(least) // 2]
    if len(least) > 1 or not 0 < index < len(logs) - 1:
        return candidates[index]
    before, here, after = logs[index - 1 : index + 2]
    shift = (before - after) / 2 / (before - 2 * here + after)
    return candidates[index] + shift * (candidates[1] - candidates[0])


def _best_references(device, wordlines, offsets, settings):
    """For a mixture of `wordlines`, each a weight and its cells; perhaps among `settings`."""
    weights = np.exp(-(offsets**2) / 2)

    def crossings(lower, volts):
        moved = volts[:, None] - device.offset * offsets
        return sum(
            weight * (cells.tail(lower, moved, 1) + cells.tail(lower + 1, moved, -1)) @ weights
            for weight, cells in wordlines
        )

    chosen = []
    for lower, top in enumerate(device.targets[1:]):
        own = functools.partial(crossings, lower)
        if settings is not None:
            chosen.append(settings[lower][own(settings[lower]).argmin()])
            continue
        centre = max(wordlines, key=lambda pair: pair[0])[1].leaked(
            (device.targets[lower] + top + device.step) / 2
        )
        reach = top - device.targets[lower]
        for share in (1, 0.05, 0.0025):
            centre = _best(own, centre + share * reach * np.linspace(-1, 1, 41))
        chosen.append(centre)
    return np.maximum.accumulate(chosen)


def _with_lasting_breakdown(device, distances, sound_cells, cells, limit):
    """A Markov chain over the reads, on the number of broken cells and their wrong bits. They are
    read as the lowest level. `sound_cells[read]` holds the wrong bits of one sound cell.
    """
    most = min(cells, 3 * limit + 20)
    one = capped(np.bincount(distances[:, 0]) / device.levels, limit)
    bits = np.array([repeated(one, k) for k in range(most + 1)])
    alive, failed, before = np.zeros((most + 1, limit + 2)), 0.0, 0.0
    alive[0, 0] = 1
    for read, sound in enumerate(sound_cells):
        hazard, before = (device.broken_by(read) - before) / (1 - before), device.broken_by(read)
        after = np.zeros_like(alive)
        for k, state in enumerate(alive):
            more = np.arange(most + 1 - k)
            after[k:] += stats.binom.pmf(more, cells - k, hazard)[:, None] * add(state, bits[more])
        noise = [repeated(sound, cells - most)]
        for _ in range(most):
            noise.append(add(noise[-1], sound))
        fails = np.array(noise[::-1])[:, ::-1].cumsum(axis=1)
        failed, alive = failed + (after * fails).sum(), after * np.maximum(0, 1 - fails)
    return failed


def levels_rate(
    device,
    cells,
    t,
    read="fixed",
    retries=0,
    retry_step=0.0,
    *,
    shifts=0.0,
    distances=None,
    ranked=0,
    words=None,
):
    """Of a BCH word that fills so many cells of random levels, and `ranked` more at each level.
    `shifts` move the references. With `words`, from `listed`, the levels are those of these.
    """
    distances = label_distances(device.levels) if distances is None else distances
    fixed = device.fixed_references
    steps = np.arange(retries) - retries // 2
    settings = fixed[:, None] + retry_step * steps if retries else None
    offsets = _OFFSETS if device.offset and read != "tracked" else np.zeros(1)
    weights = np.exp(-(offsets**2) / 2) / np.exp(-(offsets**2) / 2).sum()
    shared = [fixed] * len(device.read_times)
    if read == "best":
        draws = [{name: z} for name in _factors(device) for z in np.arange(-5, 9, 0.5)] or [{}]
        for number in range(len(shared)):
            mixture = [
                (math.exp(-(sum(z.values()) ** 2) / 2), Cells(device, number, **z)) for z in draws
            ]
            shared[number] = _best_references(device, mixture, offsets[::2], settings)

    def wrong_bits(tail, references):
        """[level, offset, bits]"""
        cuts = references + shifts - device.offset * offsets[:, None]
        readings = [between(functools.partial(tail, level), cuts) for level in range(device.levels)]
        return capped(np.array(readings) @ np.eye(distances.max() + 1)[distances], t)

    def one_read(by_level):
        """[word, offset]"""
        if words:
            counts, _, holding = words
            parts = (
                np.array([repeated(one, k) + 0 * one for k in range(own.max() + 1)])[own]
                for one, own in zip(np.tensordot(holding, by_level, 1), counts.T, strict=True)
            )
            return functools.reduce(add, parts)[..., -1]
        parts = repeated(by_level, ranked) if ranked else []
        return functools.reduce(add, parts, repeated(by_level.mean(axis=0), cells))[None, :, -1]

    def failure(reads):
        references = shared
        if read == "tracked":
            references = [_best_references(device, [(1, each)], offsets, None) for each in reads]
        pairs = list(zip(reads, references, strict=True))
        if device.breakdown_rate and len(reads) > 1:
            sound = [wrong_bits(each.sound, cuts).mean(axis=0)[0] for each, cuts in pairs]
            return _with_lasting_breakdown(device, distances, sound, cells, t)
        each_read = [one_read(wrong_bits(each.tail, cuts)) for each, cuts in pairs]
        return float((words[1] if words else np.ones(1)) @ any_of(np.array(each_read)) @ weights)

    return over_wordlines(device, failure)


def voltage_edges(cells):
    """Uniform levels may overlap by less than the even step, so their ends get finer ones."""
    device = cells.device
    ends = cells.leaked(np.append(device.targets, device.targets + device.step))
    near = np.geomspace(1e-8, 0.01, 300 * bool(device.step))
    reach = min(1.6, 12 * (WINDOW[1] - WINDOW[0]) / device.levels)
    even = np.linspace(min(1.3, WINDOW[0] - reach), WINDOW[1] + reach, 12_000)
    return np.unique([*even, *np.add.outer(ends, [*near, *-near]).flat])


def _misordered(cells):
    """The probability that a ranking is read wrongly, summed over its first cell that is out of
    place, from the lowest up.
    """
    edges = voltage_edges(cells)
    ordered, failed = between(functools.partial(cells.tail, 0), edges), 0.0
    for level in range(1, cells.device.levels):
        masses = between(functools.partial(cells.tail, level), edges)
        failed += ordered @ (masses.cumsum() - masses / 2)
        ordered = masses * (ordered.cumsum() - ordered / 2)
    return min(1.0, failed)


def blocks_rate(device, blocks, t):
    """Of uncoded rankings under an outer code that corrects t of them. No flaw outlasts a scrub."""

    def failure(reads):
        return float(any_of(stats.binom.sf(t, blocks, [_misordered(each) for each in reads])))

    return over_wordlines(device, failure)


def _two_ranks_failure(cells, m, parity_cells, t):
    """With k exchanges, the highest cell of the lower rank is below x and the lowest of the upper
    is above y with the probability C(m, k)^2 f(x) g(y). Parity is read against (x + y) / 2.
    """
    volts = np.linspace(WINDOW[0] - 1.5, WINDOW[1] + 3, 20_000)
    tails = np.array([[cells.tail(level, volts, side) for level in (0, 1)] for side in (-1, 1)])
    small = np.clip(tails, 1e-300, 0.5)
    below, above = np.where(tails < 0.5, np.log(small), np.log1p(-small[::-1]))
    log_parity = np.logaddexp(above[0], below[1]) - math.log(2)
    # Given x, g(y) / g(x) is uniform. Even steps in its log-odds reach a lone far cell at
    # one end, and at the other a gap that is wide by chance.
    odds = np.arange(-55, 55, 0.5)
    weights = 0.5 * special.expit(odds) * special.expit(-odds)
    failed = 0.0
    for k in range(min(m, t // 2 + 25) + 1):
        log_f, log_g = (m - k) * below[0] + k * below[1], k * above[0] + (m - k) * above[1]
        logs = log_f + log_g + 2 * math.log(math.comb(m, k))
        means = np.exp(np.maximum(logs[1:], logs[:-1])) * special.exprel(-np.abs(np.diff(logs)))
        masses = np.diff(log_f) * means
        if 2 * k > t:
            failed += masses.sum()
            continue
        masses = np.append(masses, 0).reshape(-1, _GROUPED)
        used = np.flatnonzero(masses.sum(axis=1) > 1e-32)
        places = np.arange(len(volts)).reshape(-1, _GROUPED)[used] + 0.5
        places = np.average(places, 1, masses[used])[:, None]
        x, at_x = (np.interp(places, np.arange(len(volts)), each) for each in (volts, log_g))
        y = np.interp(np.logaddexp(0, -odds) - at_x, np.maximum.accumulate(-log_g), volts)
        y = np.maximum(x, y)
        errors = t - 2 * k + 1
        tails = special.betainc(errors, parity_cells - errors + 1, np.exp(log_parity[::4]))
        tails = np.exp(np.interp((x + y) / 2, volts[::4], np.log(np.maximum(tails, 1e-300))))
        failed += masses[used].sum(axis=1) @ tails @ weights
    return failed


def two_ranks_rate(device, m, parity_cells, t):
    """Of two ranks of m cells, by order statistics. No flaw outlasts a scrub."""

    def failure(reads):
        return float(any_of([_two_ranks_failure(each, m, parity_cells, t) for each in reads]))

    return over_wordlines(device, failure)
