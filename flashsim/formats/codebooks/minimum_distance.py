"""A codebook's minimum distance, and the warnings that come with it."""

import numpy as np

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, Key
from flashsim.formats.codebooks.doubts import doubt
from flashsim.formats.codebooks.reader import CodebookFile
from flashsim.permutations.closest import ClosestPair
from flashsim.permutations.metrics import RankingList, distance
from flashsim.permutations.shared_ulam import SharedRanksList

_MOST_STEPS = 4e10  # About a minute.


def measured(
    book: CodebookFile, meaning: str, metric: str, shared: bool, key: Key = ()
) -> tuple[ClosestPair, int]:
    """The closest pair, and the errors that are sure to be corrected. Every doubt about the file
    becomes a warning under `key`.
    """
    for line, cause in book.doubts:
        warn(f"{book.path}:{line}: {cause}", key)
    if shared:
        return _of_shared_ranks(book, metric, key)
    pair = _closest_rankings(book, meaning, metric, key)
    return pair, (pair.distance - 1) // 2


def _of_shared_ranks(book: CodebookFile, metric: str, key: Key) -> tuple[ClosestPair, int]:
    if metric != "ulam":
        raise InputError(f"shared ranks have only the ulam distance, and not {metric}")
    if len(book.rows) ** 2 * (book.rows.shape[1] + book.rows.max() ** 2) > _MOST_STEPS:
        raise InputError(f"{book.path}: has too many words of shared ranks to compare all pairs")
    table = SharedRanksList(book.rows)
    pair = table.closest_pair()
    t, is_certain = table.radius(usual := (pair.distance - 1) // 2)
    if t < usual:
        cause = (
            "some reading is" if is_certain else "there are too many readings to check that none is"
        )
        warn(
            f"{book.path}: its distance is {pair.distance}, but t is only {t}: {cause} within "
            f"{t + 1} of two words, as can happen with shared ranks",
            key,
        )
    return pair, t


def _closest_rankings(book: CodebookFile, meaning: str, metric: str, key: Key) -> ClosestPair:
    words, suspect = book.rankings(meaning), book.suspect
    if suspect is None:
        return RankingList(words, metric).closest_pair()
    # The suspect is measured apart, so that one search gives the distance with and without it.
    others = np.delete(np.arange(len(words)), suspect)
    without, first, second = RankingList(words[others], metric).closest_pair()
    pair = ClosestPair(without, int(others[first]), int(others[second]))
    # Short calls, because compiled code cannot be interrupted.
    cost = words.size * (words.shape[1] ** 2 if metric == "right-translocation" else 1)
    parts = np.array_split(others, min(len(others), 1 + cost // 20_000_000))
    distances = np.concatenate([distance(words[suspect], words[part], metric) for part in parts])
    own = ClosestPair(int(distances.min()), *sorted((suspect, int(others[distances.argmin()]))))
    if own.distance < without:
        reason = f"it counts up, and alone lowers the distance from {without} to {own.distance}"
        warn(f"{book.path}:{book.lines[suspect]}: {doubt(suspect, reason)}", key)
    return min(pair, own)
