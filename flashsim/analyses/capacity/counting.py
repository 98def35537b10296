"""The entropy of error patterns, from their counts, where no law gives their probabilities.

Counted frequencies understate an entropy. The length of a code that was fitted to other samples
overstates it. The truth lies between, and the gap shows whether there were samples enough.

mean(-log2 f(pattern)) <= H <= mean(-log2 q(pattern)),

where f is the frequency in the sample itself (the plug-in estimate), and q that in another sample,
smoothed by absolute discounting (a cross-entropy). It assumes independent words.
"""

import numpy as np

from flashsim.base.arrays import Floats, Ints


def code_lengths(patterns: Ints) -> tuple[Floats, Floats]:
    """In bits, for each row of the second half: by its frequency there, and by a code fitted to
    the first half. That code falls back on taking a row's entries one by one.
    """
    half = len(patterns) // 2
    rows = np.ascontiguousarray(patterns.astype(np.uint16))
    _, kinds = np.unique(rows.view(f"V{2 * rows.shape[1]}").ravel(), return_inverse=True)
    seen, now = (np.bincount(part, minlength=kinds.max() + 1) for part in np.split(kinds, [half]))
    log_fallback = np.zeros(len(patterns) - half)
    for column in patterns.T:
        shares = np.bincount(column[:half], minlength=column.max() + 1) + 0.5
        log_fallback += np.log2(shares / shares.sum())[column[half:]]
    # Absolute discounting: what is taken from each seen pattern goes to the fallback.
    discount = np.clip(
        (seen == 1).sum() / max(1, (seen == 1).sum() + 2 * (seen == 2).sum()), 0.1, 0.99
    )
    kept, spare = np.maximum(seen - discount, 0) / half, discount * np.count_nonzero(seen) / half
    with np.errstate(divide="ignore"):
        coded = np.logaddexp2(np.log2(kept[kinds[half:]]), np.log2(spare) + log_fallback)
    return -np.log2(now[kinds[half:]] / now.sum()), -coded
