"""A codebook's minimum distance, and the warnings that come with it."""

import numpy as np

from flashsim.base.cautions import warn
from flashsim.base.errors import Key
from flashsim.formats.codebooks.doubts import doubt
from flashsim.formats.codebooks.reader import CodebookFile
from flashsim.permutations.closest import ClosestPair
from flashsim.permutations.metrics import RankingList, distance


def measure_and_warn(book: CodebookFile, meaning: str, metric: str, key: Key = ()) -> ClosestPair:
    """The closest pair. Every doubt about the file becomes a warning under `key`."""
    for line, cause in book.doubts:
        warn(f"{book.path}:{line}: {cause}", key)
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
