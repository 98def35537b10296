"""The test that every code must pass, for users to run on their own."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from flashsim.base.arrays import Ints, as_ints
from flashsim.channels.translocation import translocated_ranks
from flashsim.codes.base import (
    Code,
    checked_codeword,
    counts_shared_translocations,
    modulation_fault,
    quoted,
    random_below,
)
from flashsim.codes.rewriting.base import is_rewriting
from flashsim.modulation import BlockWords, Ranking, SharedRanksWithParity
from flashsim.modulation.labels import bit_distances
from flashsim.permutations.measures import paired_distances
from flashsim.permutations.metrics import RankingList, error_measure, metric_name
from flashsim.permutations.operations import translocate, transpose
from flashsim.plugins.checks.rewriting import reached_words

_EXHAUSTIVE_CELLS = 8
_EXHAUSTIVE_WORDS = 2000


def check_code(code: Code, trials: int = 200, seed: int = 0) -> None:
    """Test a code against its own claims, and raise AssertionError at the first that fails.

    - Messages give distinct, valid words, and decode back to themselves.
    - Up to `code.t` errors in `code.metric` are corrected: every pattern if n <= 8, and otherwise
      random ones, short and clustered moves among them.
    - Any reading at all is decoded to a message or to a declared failure.
    - With at most 2,000 words, their measured distance exceeds 2t.
    - The batch methods agree with `encode` and `decode`.
    - For a rewriting code: from each state that it reaches, every message gives a word that decodes
      to it and lowers no cell, or one past the top level. Large codes are tried on a sample.
    """
    rng = np.random.default_rng(seed)
    size, modulation = int(code.size), code.modulation
    _require(size >= 2, f"size is {quoted(size)}, and a code needs at least two words")
    _require(not (fault := modulation_fault(code)), str(fault))
    listed = size <= _EXHAUSTIVE_WORDS
    drawn = {0, size - 1, *(random_below(size, rng) for _ in range(trials))}
    messages = list(range(size)) if listed else sorted(drawn)
    words = np.array([checked_codeword(code, message) for message in messages])
    for message, word, valid in zip(messages, words, modulation.are_words(words), strict=True):
        call = f"encode({quoted(message)})"
        _require(valid, f"{call} is {word.tolist()}, which is not a valid word")
        decoded = code.decode(word.copy())
        _require(decoded == message, f"round trip: {call} decodes to {quoted(decoded)}")
    for word in np.asarray(code.sample(min(trials, 20), rng)):
        _require(_decode(code, word) == word.tolist(), f"sample gave the non-codeword {word}")

    readings = modulation.random_words(trials, rng)
    ranked = isinstance(modulation, Ranking)
    if ranked and listed:
        measured = RankingList(words, metric_name(code.metric)).closest_pair().distance
        _require(measured > 2 * code.t, f"t is {code.t}, but two words are at distance {measured}")
    if is_rewriting(code):
        words = reached_words(code, words, rng)
        readings = np.vstack([readings, words[:trials]])
    if code.t > 0:
        stored, damaged = _damaged(code, words, trials, rng)
        firsts = code.decode_batch(stored.copy())[0] if is_rewriting(code) else stored
        found, decoded_rows = code.decode_batch(damaged.copy())
        wrong = np.flatnonzero(~(decoded_rows & (found == firsts).all(axis=1)))
        for row in wrong[:1]:
            _require(
                False,
                f"{stored[row].tolist()}, read as {damaged[row].tolist()} "
                f"after at most {code.t} errors, is not corrected",
            )
        readings = np.vstack([readings, damaged[:trials]])
    found, decoded_rows = code.decode_batch(readings.copy())
    for reading, word, accepted in zip(readings, found, decoded_rows, strict=True):
        _require(
            _decode(code, reading) == (word.tolist() if accepted else None),
            f"decode and decode_batch disagree on {reading.tolist()}",
        )


def _require(holds: object, complaint: str) -> None:
    if not holds:
        raise AssertionError(complaint)


def _decode(code: Code, reading: Ints) -> list[int] | None:
    message = code.decode(reading.copy())
    if message is None:
        return None
    complaint = f"decode({reading.tolist()}) is {quoted(message)}: not a message"
    _require(0 <= message < code.size, complaint)
    return list(checked_codeword(code, message).tolist())


def _damaged(code: Code, words: Ints, trials: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Codewords, and readings of them that are within the guarantee."""
    if not isinstance(code.modulation, Ranking):
        stored = words[rng.integers(len(words), size=5 * trials)]
        if counts_shared_translocations(code):
            return stored, translocated_ranks(
                stored, np.full(len(stored), code.t), code.n - 1, 0.5, rng
            )
        return stored, np.array([_nudged(word, code, rng) for word in stored])
    if code.n <= _EXHAUSTIVE_CELLS:
        patterns = as_ints(list(itertools.permutations(range(code.n))))
    else:
        patterns = as_ints([_random_pattern(code, rng) for _ in range(5 * trials)])
        patterns = np.vstack([patterns, *_single_moves(code.n)])
    identity = np.tile(np.arange(code.n), (len(patterns), 1))
    errors, _ = paired_distances(error_measure(metric_name(code.metric)), identity, patterns)
    patterns = patterns[errors <= code.t]
    # Every metric here ignores the cells' names, so a pattern of positions suits any word.
    repeats = min(len(words), math.ceil(100 * trials / len(patterns)))
    if code.n > _EXHAUSTIVE_CELLS:
        repeats = min(repeats, 3)
    rows = np.concatenate([rng.permutation(len(words))[:repeats] for _ in patterns])
    stored = words[rows]
    return stored, np.take_along_axis(stored, patterns.repeat(repeats, axis=0), axis=1)


def _single_moves(n: int) -> Iterator[Ints]:
    if n <= 40:
        for source, destination in itertools.permutations(range(n), 2):
            yield translocate(range(n), source, destination)


def _random_pattern(code: Code, rng: np.random.Generator) -> Ints:
    """About t errors of the code's kind: anywhere, short, or crowded into a few positions."""
    n, metric = code.n, metric_name(code.metric)
    if metric == "chebyshev":
        return np.argsort(np.arange(n) + rng.uniform(0, code.t + 1, n))
    style = rng.choice(["anywhere", "short", "clustered"])
    width = min(n, 2 * code.t + 3) if style == "clustered" else n
    start = rng.integers(n - width + 1)
    pattern = np.arange(n)
    for _ in range(code.t // 2 if metric in ("hamming", "levenshtein") else code.t):
        reach = 1 if metric == "kendall" else rng.integers(1, 4 if style == "short" else width)
        reach = min(reach, width - 1)
        upper = int(start + rng.integers(width - reach))
        ends = [upper, upper + int(reach)]
        if metric != "right-translocation":
            rng.shuffle(ends)
        pattern = (transpose if metric in ("hamming", "cayley") else translocate)(pattern, *ends)
    return pattern


def _nudged(word: Ints, code: Code, rng: np.random.Generator) -> Ints:
    """Spoil t blocks, or move t cells to a neighbouring level, which costs each one bit."""
    reading, modulation = word.copy(), code.modulation
    if isinstance(modulation, BlockWords):
        spoilt = rng.choice(modulation.blocks, code.t, replace=False)
        modulation.split(reading)[spoilt] = modulation.block.random_words(code.t, rng)
        return reading
    free, left = np.arange(code.n), code.t
    if isinstance(modulation, SharedRanksWithParity):
        # Ranks stay equally shared, so data cells can only change places.
        data, free = reading[: modulation.data.n], free[modulation.data.n :]
        for rank in rng.integers(modulation.levels - 1, size=rng.integers(left // 2 + 1)):
            pair = [rng.choice(np.flatnonzero(data == r)) for r in (rank, rank + 1)]
            data[pair], left = (rank + 1, rank), left - 2
    is_one_bit = bit_distances(modulation.labels) == 1
    for cell in rng.choice(free, min(left, len(free)), replace=False):
        near = (word[cell] - 1, word[cell] + 1)
        choices = [v for v in np.flatnonzero(is_one_bit[word[cell]]) if v in near]
        choices = choices or list(np.flatnonzero(is_one_bit[word[cell]]))
        reading[cell] = rng.choice(choices)
    return reading
