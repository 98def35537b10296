"""The Ulam distance where it can be had quickly: for short words, and for long ones that are close.

Both check the words as they go.
"""

import numpy as np

from flashsim.base.arrays import Ints
from flashsim.base.compiled import helper

MOST_RUNS = 16


@helper
def short_ulam(a: Ints, b: Ints, cards: Ints) -> tuple[int, bool]:
    """Up to 64 cells, whose sets fit in a machine word; and whether both words are rankings."""
    n, in_a, in_b, widest = len(a), 0, 0, 0
    for position in range(n):
        in_a |= 1 << (a[position] & 63)
        in_b |= 1 << (b[position] & 63)
        widest |= a[position] | b[position]
    for position in range(n):
        cards[np.uint64(a[position] & 63)] = 1 << position
    tops = kept = 0
    for position in range(n):
        card = cards[np.uint64(b[position] & 63)]
        tops = tops & (tops - card) | card
    for bit in range(64):
        kept += tops >> bit & 1
    everyone = -1 if n == 64 else (1 << n) - 1
    return n - kept, in_a == everyone and in_b == everyone and 0 <= widest < 64


@helper
def _run_length(a: Ints, b: Ints, i: int, j: int) -> int:
    """For how long two words agree, from the places i and j on."""
    length, most = 0, len(a) - max(i, j)
    while length + 4 <= most:
        differing = 0
        for step in range(4):
            differing |= a[np.uint64(i + length + step)] ^ b[np.uint64(j + length + step)]
        if differing:
            break
        length += 4
    while length < most and a[np.uint64(i + length)] == b[np.uint64(j + length)]:
        length += 1
    return length


@helper
def kept_in_runs(a: Ints, b: Ints, marks: Ints, stamp: int, runs: Ints) -> int:
    """The longest common subsequence, if `b` is the ranking `a` cut into a few runs and rearranged;
    otherwise 0. `marks` holds each cell's position in `a`, plus `stamp`.
    """
    n, done, longest = len(a), 0, 0
    for run in range(MOST_RUNS):
        if not 0 <= b[done] < n:
            return 0
        start, before = marks[b[done]] - stamp, 0
        length, overlaps = _run_length(a, b, start, done), False
        for other in range(run):
            before = max(before, runs[2, other] * (runs[0, other] < start))
            overlaps |= (runs[1, other] > start) & (start + length > runs[0, other])
        if overlaps:
            return 0
        runs[0, run], runs[1, run], runs[2, run] = start, start + length, before + length
        done, longest = done + length, max(longest, before + length)
        if done == n:
            return longest
    return 0
