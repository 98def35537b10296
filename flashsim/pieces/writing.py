"""Writes on arrays, one after another."""

from dataclasses import dataclass, field

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.errors import InputError, brief
from flashsim.channels.timeline import Timeline
from flashsim.channels.writing.rewriting import Contents, all_fit
from flashsim.device.noise import Noise
from flashsim.device.variation import Wordlines
from flashsim.modulation import Modulation
from flashsim.modulation.pushing import ROUNDING


@dataclass(frozen=True, eq=False, repr=False)
class WrittenCells:
    """What `channel.write` gives. A word that does not fit keeps what it held; but a first
    write is always made.
    """

    words: Ints
    """[word, cell]: what the cells hold."""
    voltages: Floats
    """[word, cell], just after the write."""
    fits: Mask
    """[word]: whether this write could be made. The words of a wordline share the answer."""
    _modulation: Modulation = field(kw_only=True)
    _wordlines: Wordlines = field(kw_only=True)
    _traits: dict[str, Floats] = field(kw_only=True)
    _writes: int = field(kw_only=True)

    def __repr__(self) -> str:
        words, cells = self.words.shape
        return (
            f"<WrittenCells: {words:,} words of {cells:,} cells, of which {self.fits.sum():,} fit>"
        )


def write(timeline: Timeline, firsts: Ints, onto: object, key: str, together: int) -> WrittenCells:
    """Each write in a row has noise of its own, even under one `key`. A wordline holds so many
    words `together`.
    """
    kind, neutral, number = timeline.modulation, timeline.chip.neutral, 0
    if onto is not None:
        if not isinstance(onto, WrittenCells):
            raise InputError(f"onto: expected an earlier result of write, got {brief(onto)}")
        if onto._modulation != kind or onto.words.shape != firsts.shape:
            raise InputError(
                f"onto: it holds {len(onto.words):,} words of {onto._modulation.title}, and the "
                f"messages are for {len(firsts):,} of {kind.title}"
            )
        number = onto._writes
    page = timeline.page(Noise(f"{key}/write {number}", (len(firsts), kind.n)))
    fits = np.ones(len(firsts), bool)
    if not len(firsts):
        words, voltages = firsts, np.empty(firsts.shape)
    elif onto is None:
        (_, words, charges), _ = timeline.rewriter.on_erased(firsts, page)
        voltages = charges + neutral
    else:
        page.wordlines, page.traits = onto._wordlines, onto._traits
        old = kind.checked(onto.words, "onto.words", as_words=True)
        held = Contents(old, old, np.ascontiguousarray(onto.voltages - neutral, np.float64))
        new, (_, fits, _) = timeline.rewriter.over(held, firsts, page)
        is_raised = fits[:, None] & (new.charges != held.charges)
        words = np.where(fits[:, None], new.words, old)
        voltages = np.where(is_raised, new.charges + neutral, onto.voltages)
    if onto is None and len(firsts) and not timeline.chip.writer.aims_at_levels:
        top = timeline.chip.level_volts[-1] + ROUNDING * timeline.chip.writer.program.margin
        fits = all_fit(np.asarray((voltages <= top).all(axis=1)), together)
    own = {"_modulation": kind, "_wordlines": page.wordlines, "_writes": number + 1}
    return WrittenCells(words, voltages, fits, _traits=page.traits, **own)  # type: ignore[arg-type]
