"""Writing message after message onto the same cells, with an erasure only when one does not fit.

The words of a wordline are written together. They fit only if each of them does.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.costs import Costs
from flashsim.base.errors import InputError
from flashsim.channels.writing.writer import HIGHEST, Rewritten, Writer, Written
from flashsim.device.noise import Noise
from flashsim.device.page import Page
from flashsim.modulation.pushing import Lowest, lowest_ending

MAX_WRITES = 10_000
"""Between two erasures."""

Sampler = Callable[[int, np.random.Generator], Ints]
"""Gives so many random words."""


class Messages(NamedTuple):
    """What is written. A message goes by its *first word*: the one that it has on erased cells."""

    sample: Sampler
    words_over: Callable[[Ints, Ints, Lowest], Ints] | None = None  # That of a rewriting code.


class Contents(NamedTuple):
    """What some cells hold. All three are [word, cell]."""

    firsts: Ints
    words: Ints
    charges: Floats

    def of(self, rows: Mask) -> "Contents":
        return Contents._make(each.compress(rows, axis=0) for each in self)

    def put(self, rows: Ints | Mask, other: "Contents") -> None:
        for own, new in zip(self, other, strict=True):
            own[rows] = new

    def copied(self) -> "Contents":
        return Contents._make(each.copy() for each in self)


def log_pulses(
    page: Page, written: Written, rows: Ints | None = None, kept: Mask | None = None
) -> None:
    """For a trace. `written` is of these `rows` of the page, and counts only where it is `kept`."""
    if page.history is not None and written.course:
        word = page.history.word
        for row in [word] if rows is None else np.flatnonzero(rows == word).tolist():
            if kept is None or kept[row]:
                page.history.pulses = written.course(row)


def all_fit(fits: Mask, together: int) -> Mask:
    """[word]: whether all the words of its wordline fit."""
    if together == 1:
        return fits
    starts = np.arange(0, len(fits), together)
    return np.logical_and.reduceat(fits, starts).repeat(together)[: len(fits)]


class Rewriter:
    """For wordlines of `together` words."""

    def __init__(self, writer: Writer, messages: Messages, together: int) -> None:
        self.writer, self.messages, self.together = writer, messages, together
        self._is_known_to_fill = False

    def on_erased(self, firsts: Ints, page: Page) -> tuple[Contents, Written]:
        targets = self.writer.modulation.targets(firsts, self.writer.level_charges)
        written = self.writer.write(targets, page)
        return Contents(firsts, firsts, written.charges), written

    def over(
        self, held: Contents, firsts: Ints, page: Page, may_fall: bool = False
    ) -> tuple[Contents, Rewritten]:
        """The new contents, and the write, whose `fits` are those of whole wordlines. With
        `may_fall`, a pushed cell whose noise is far below 0 can end lower than it was.
        """
        writer, words = self.writer, firsts
        if self.messages.words_over:
            units, program = held.charges.reshape(-1, writer.modulation.unit.n), writer.program
            lowest = functools.partial(
                lowest_ending, units, program.margin, program.push == "minimal"
            )
            words = self.messages.words_over(firsts, held.words, lowest)
        made = writer.rewrite(words, held.words, held.charges, page)
        charges, fits = made.written.charges, made.fits
        if not (may_fall or writer.aims_at_levels):
            np.maximum(charges, held.charges, out=charges)
        return Contents(firsts, words, charges), made._replace(fits=all_fit(fits, self.together))

    def _random(self, page: Page) -> Ints:
        return self.messages.sample(page.noise.shape[0], page.noise.stream("earlier words"))

    def after(self, earlier: int, firsts: Ints, page: Page) -> tuple[Contents, Costs]:
        """`firsts`, written after so many random messages, with the costs of that last write."""
        held, (_, costs, _) = self.on_erased(self._random(page), page)
        erasures = np.zeros(len(firsts), np.int64)
        page.log_write(held.charges)
        for left in range(earlier - 1, -1, -1):
            own = self._random(page) if left else firsts
            # The released counts of ordinary codes rest on `may_fall`.
            held, made = self.over(held, own, page, not self.messages.words_over)
            costs, fits = made.written.costs, made.fits
            log_pulses(page, made.written, kept=fits)
            if not fits.all():
                kept, afresh = fits[:, None], made.on_erased(held.firsts)
                log_pulses(page, afresh, kept=~fits)
                costs = {name: np.where(fits, costs[name], afresh.costs[name]) for name in costs}
                charges = np.where(kept, held.charges, afresh.charges)
                held = Contents(held.firsts, np.where(kept, held.words, held.firsts), charges)
                erasures += ~fits
            page.log_write(held.charges, were_erased=~fits)
        return held, {**costs, "erasures": erasures}

    def until_full(self, firsts: Ints, page: Page) -> tuple[Contents, Costs]:
        """`firsts`, and then random messages. The last that fits is kept. The writer's costs are
        the totals over the writes that fit.
        """
        if not self._is_known_to_fill:  # One word shows that far sooner than a page would.
            alone = page.part(np.zeros(1, np.int64))
            alone.noise, alone.history = Noise("filling", alone.noise.shape), None
            alone.wordlines = type(page.wordlines)()
            self._filled(self._random(alone), alone)
            self._is_known_to_fill = True
        last, costs = self._filled(firsts, page)
        removed = last.charges.mean(axis=1) - self.writer.level_charges[0]
        return last, {**costs, "removed": removed}

    def _filled(self, firsts: Ints, page: Page) -> tuple[Contents, Costs]:
        held, written = self.on_erased(firsts, page)
        log_pulses(page, written)
        last, writes = held.copied(), np.zeros(len(firsts), np.int64)
        totals = {name: own.copy() for name, own in written.costs.items()}
        rows, part = np.arange(len(firsts)), page
        for count in range(1, MAX_WRITES + 1):
            page.log_write(held.charges, rows)
            new, (written, fits, _) = self.over(held, self._random(part), part)
            log_pulses(page, written, rows, fits)
            for name, own in written.costs.items():
                earlier = 0 if name == HIGHEST else totals[name][rows[fits]]
                totals[name][rows[fits]] = earlier + own[fits]
            if not fits.all():
                full = ~fits
                last.put(rows[full], held.of(full))
                writes[rows[full]] = count
                if not fits.any():
                    return last, {**totals, "writes": writes}
                rows, new = rows[fits], new.of(fits)
                part = page.part(rows)
            held = new
        raise InputError(
            f"workload.rewrites: a word still fits after {MAX_WRITES:,} writes (the limit), so "
            "`until-full` gives no number. Widen the margin, or check that the code raises cells"
        )
