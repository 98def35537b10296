"""A channel that takes words and gives readings, on the same pages as a run."""

import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flashsim.advice.experiment import advise
from flashsim.base.arrays import Floats, Ints, empty_ints
from flashsim.base.errors import InputError
from flashsim.base.nested import plain
from flashsim.channels import Link, Readout
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.schedule import LawSchedule
from flashsim.channels.reading.link import FlashLink
from flashsim.codes import Code
from flashsim.config.points import PlannedRow, check_conditions, conditions_from
from flashsim.config.schema import Outline, StopRule
from flashsim.config.setup import Conditions, Setup, code_facts, messages_of
from flashsim.pieces.arguments import checked_code
from flashsim.pieces.writing import WrittenCells, write
from flashsim.plugins.catalogue import Catalogue
from flashsim.plugins.checks.tracebacks import plugin_tracebacks

Workload = Mapping[str, Any] | None

_KEPT_LINKS = 4  # Each may hold references or laws that took a second to measure.


class Transmission(NamedTuple):
    """The last read of some words. Both arrays are [word, cell]."""

    readings: Ints
    voltages: Floats | None
    """As sensed. None on the abstract channel."""

    def __repr__(self) -> str:
        words, cells = self.readings.shape
        held = "readings" if self.voltages is None else "readings and voltages"
        return f"<Transmission: {held} of {words:,} words of {cells:,} cells>"


class Channel:
    """What `make_channel` returns. A `workload` holds the keys under `workload` in a file."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        self._keys, self._catalogue = plain(keys), Catalogue(Path.cwd())
        self._links: dict[object, Link] = {}
        self._conditions(None, 0)

    def __repr__(self) -> str:
        return f"make_channel({', '.join(f'{k}={v!r}' for k, v in self._keys.items())})"

    def _conditions(self, workload: Workload, seed: object) -> tuple[Conditions, Any]:
        given = {"codes": [None], "channel": self._keys, "workload": workload, "seed": seed}
        return conditions_from(Outline.parse(plain(given)), self._catalogue)

    def _connected(self, code: Code, workload: Workload, seed: object) -> tuple[Conditions, Link]:
        conditions, preset = self._conditions(workload, seed)
        facts = code_facts(checked_code(code), conditions.workload)
        key = (
            code.modulation,
            conditions.workload,
            code.sample if conditions.workload.rewrites else None,
        )
        if key not in self._links:
            check_conditions(conditions, code.modulation)
            # The checks of the model's range ask for a row, whose code they take only as given.
            stand_in = self._catalogue.code({"type": "uncoded", "n": 2})
            decoder = self._catalogue.decoder(None, stand_in[1])
            uses_references = code.modulation.uses_references
            setup = Setup(conditions, stand_in[0], decoder, code.n, uses_references, facts)
            advise([PlannedRow(0, type(code).__name__, setup, code, StopRule(), preset)], [])
            kept = list(self._links.items())[1 - _KEPT_LINKS :]
            self._links = dict(kept) | {key: conditions.connect(code.modulation)}
            self._links[key].rewrite_with(messages_of(code, code.sample, facts))
        return conditions, self._links[key]

    def transmit(
        self, code: Code, words: Ints, workload: Workload = None, seed: int | None = None
    ) -> Transmission:
        """Write `words[word, cell]`, age them, and read them. Under scrubs it is the last read.

        One `seed` gives the same noise each time, which is also that of a run with this seed.
        Without one, every call has new noise. After `rewrites`, a rewriting code stores another
        word of the same message, so compare the readings by decoding them.
        """
        conditions, link = self._connected(
            code, workload, secrets.randbits(48) if seed is None else seed
        )
        if conditions.workload.fills:
            raise InputError(
                "workload.rewrites: `until-full` picks its own words; use channel.write"
            )
        words = code.modulation.checked(words, "words", as_words=True)
        readings = empty_ints(*words.shape)
        voltages = np.empty(words.shape) if conditions.flash else None
        size, last = conditions.batch_words(code.n), [conditions.workload.periods - 1]
        with plugin_tracebacks():
            for batch, start in enumerate(range(0, len(words), size)):
                rows, reads = slice(start, start + size), list[Readout]()
                noise = conditions.noise(code.n, batch, len(words[rows]))
                link.transmit(words[rows], noise, reads.append, reads=last)
                readings[rows] = reads[0].readings
                if voltages is not None:
                    voltages[rows] = reads[0].voltages
        return Transmission(readings, voltages)

    def write(
        self,
        code: Code,
        messages: Iterable[int],
        onto: WrittenCells | None = None,
        seed: int | None = None,
    ) -> WrittenCells:
        """Write a message into each word: on erased cells, or `onto` an earlier result.

        The result has the `words` that the cells hold, their `voltages`, and whether each write
        `fits`. One that does not is not made. Neighbouring words share `wordline_cells`.
        """
        kind = checked_code(code).modulation
        if kind.cells != kind:
            raise InputError("write: a `page` does not fix its cells' levels; leave it out")
        seed = secrets.randbits(48) if seed is None else seed
        conditions, link = self._connected(code, None if onto is None else {"rewrites": 1}, seed)
        if not isinstance(link, FlashLink):
            raise InputError("the abstract channel has no cells to write")
        with plugin_tracebacks():
            firsts = kind.checked(code.encode_batch(messages), "encode", as_words=True)
            rewritten = conditions.workload.model_copy(update={"rewrites": 1})
            together = conditions.channel.wordline_words(kind.n, rewritten)
            return write(link.timeline, firsts, onto, f"write {seed}", together)

    def cell_law(self, code: Code, workload: Workload = None) -> CellLaw:
        """The distribution of a cell's voltage at the last read, for each of the code's levels.

        Its `pdf(v)` and `cdf(v)` are [level, voltage], from the lowest level up, before any
        rounding. Its `log_likelihoods(voltages)` are [word, cell, level], for voltages as sensed.
        """
        _, link = self._connected(code, workload, 0)
        if not isinstance(link, FlashLink):
            raise InputError("the abstract channel has no voltages, and so no cell law")
        with plugin_tracebacks():
            return LawSchedule(link.timeline, is_precise=True).for_decoders(link.wordline)[-1]


def make_channel(**keys: Any) -> Channel:
    """Build a channel from the keys under `channel` in an experiment file.

    It has `transmit(code, words, workload=None, seed=None)`, which gives the `readings` and the
    `voltages` of the last read; `write(code, messages, onto=None, seed=None)`, which gives `words`,
    `voltages` and `fits`; and `cell_law(code, workload=None)`.

    >>> import flashsim
    >>> code = flashsim.make_code("uncoded", n=4)
    >>> channel = flashsim.make_channel(type="translocation", count=1)
    >>> words = code.encode_batch([0, 1, 2])
    >>> flashsim.distance(words, channel.transmit(code, words, seed=1).readings).tolist()
    [1, 1, 1]
    """
    return Channel(keys)
