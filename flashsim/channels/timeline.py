"""The life of a page, as concurrent SimPy processes."""

import functools
import math
from collections.abc import Callable, Collection, Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import simpy

from flashsim.base.arrays import Floats, Ints
from flashsim.base.costs import Costs
from flashsim.base.errors import PluginError
from flashsim.channels.clock import Clock
from flashsim.channels.workload import Workload
from flashsim.channels.writing.rewriting import Contents, Messages, Rewriter, log_pulses
from flashsim.channels.writing.writer import Writer, Written
from flashsim.device.history import History
from flashsim.device.mechanism import HOOK_YIELDS, PROCESS_MUST_YIELD, Mechanism
from flashsim.device.noise import Noise
from flashsim.device.page import Page
from flashsim.device.sensing import Sensing
from flashsim.device.variation import Variation
from flashsim.modulation import Modulation

Process = Generator[simpy.Event, Any, None]
Targets = Callable[[], Floats]
"""Gives a fresh array of target charges."""

NO_LAW = (
    "under `until-full` or a rewriting code, a rank's voltage depends on the words that were "
    "written before"
)


class Sensed(NamedTuple):
    """A page at one read."""

    number: int
    analogue: Floats  # [word, cell], with the noise of sensing.
    page: Page
    writing_costs: Costs
    rewritten: Contents | None  # What the cells were given, where rewrites decided that.
    rewriting_costs: Costs


Sense = Callable[[Sensed], None]


@dataclass(frozen=True)
class Chip:
    """The device, as one kind of word meets it."""

    neutral: float
    pe_cycles: float
    level_volts: Floats
    references: Floats
    writer: Writer
    variation: Variation
    mechanisms: list[Mechanism]
    sensing: Sensing
    plugins: Sequence[Mechanism]  # They are among the mechanisms too.
    boundaries: Ints  # Those that a read senses, counted from 0.
    wordline_words: int  # Those that are written together.
    uses_references: bool  # Whether a read compares cells with them.

    def digitised(self, volts: Floats) -> Floats:
        """What a read through `sensing` reports."""
        return self.sensing.digitised(volts, self.references[self.boundaries])


def _call(mechanism: Mechanism, hook: str, *arguments: object) -> None:
    if isinstance(getattr(mechanism, hook)(*arguments), Generator):
        raise PluginError(f"{type(mechanism).__name__}.{hook} {HOOK_YIELDS}")


class Timeline:
    """The life of a page on one chip under one workload, from targets to analogue voltages."""

    def __init__(self, chip: Chip, modulation: Modulation, workload: Workload) -> None:
        self.chip = chip
        self.modulation = modulation
        self.workload = workload
        self.level_charges = chip.level_volts - chip.neutral
        self.read_times = workload.read_times()
        self.rewriter = Rewriter(
            chip.writer, Messages(modulation.random_words), chip.wordline_words
        )

    @property
    def has_law(self) -> bool:
        """Whether a cell's level alone says roughly where it is. A rank does not, where a code or
        the window has picked the word that is stored.
        """
        picks = self.workload.fills or (
            self.workload.rewrites and self.rewriter.messages.words_over
        )
        return self.chip.writer.aims_at_levels or not picks

    def page(self, noise: Noise, history: History | None = None) -> Page:
        """An erased one, at time 0."""
        cells = math.prod(noise.shape)
        env = Clock(self.workload.retention, cells) if self.chip.plugins else simpy.Environment(0.0)
        page = Page(env, noise, self.chip.neutral, self.chip.pe_cycles, history)
        page.temperatures = [(step.after, step.at) for step in self.workload.temperature]
        page.set_temperature(self.workload.temperature[0].at)
        page.wordlines = self.chip.variation.draw(noise)
        return page

    def live(
        self,
        targets: Targets,
        noise: Noise,
        sense: Sense,
        history: History | None = None,
        neighbours: Targets | None = None,
        reads: Collection[int] | None = None,
        words: Ints | None = None,
    ) -> None:
        """Run one page from programming to its last read, and call `sense` at each read.

        The neighbours are random by default. With `reads`, the others are sensed but not passed
        on, and the page's life ends after the last of them. The workload's rewrites take place
        only if the `words` behind the targets are given.
        """
        wanted = range(len(self.read_times)) if reads is None else frozenset(reads)
        page = self.page(noise, history)
        env, neighbours = page.env, neighbours or functools.partial(self._neighbours, page)
        life = env.process(self._life(page, targets, neighbours, sense, wanted, words))
        env.process(self._temperatures(page))
        for mechanism in self.chip.mechanisms:
            process = mechanism.process(page)
            if not isinstance(process, Generator):
                raise PluginError(f"{type(mechanism).__name__}.process {PROCESS_MUST_YIELD}")
            env.process(process)
        env.run(life)

    def _notify(self, hook: str, *arguments: object) -> None:
        for mechanism in self.chip.mechanisms:
            _call(mechanism, hook, *arguments)

    def _life(
        self,
        page: Page,
        targets: Targets,
        neighbours: Targets,
        sense: Sense,
        wanted: Collection[int],
        words: Ints | None,
    ) -> Process:
        """Program, store, read; and at a scrub, again.

        A scrub erases, and writes the message that it decoded. A word decoded wrongly has failed
        for good, so every word that still matters is given its own message again.
        """
        env, workload = page.env, self.workload
        held, rewriting = self._rewritten(words, page)
        for number, until in enumerate(self.read_times[: max(wanted) + 1]):
            if held and number:
                held, written = self.rewriter.on_erased(held.firsts, page)
            else:
                written = Written(held.charges) if held else self.chip.writer.write(targets(), page)
            log_pulses(page, written)
            costs = {} if held else written.costs  # Under rewriting, the rewrites' own are counted.
            page.program(written.charges, until)
            self._notify("on_program", page)
            duration = until - env.now
            share = duration / workload.retention if workload.retention else 1.0
            writes = env.process(self._writes(page, neighbours, duration, share, first=number == 0))
            reads = env.process(self._bursts(page, duration, share * workload.reads, "reads"))
            yield env.all_of([writes, reads, env.timeout(duration)])
            volts = self.chip.sensing.analogue(page, page.noise)
            if self.chip.plugins and not np.isfinite(volts).all():
                raise PluginError("a mechanism left a cell's charge infinite or NaN")
            if number in wanted:
                sense(Sensed(number, volts, page, costs, held, rewriting))
            if number + 1 < len(self.read_times):
                page.pe_cycles += 1
                page.noise.period += 1
                page.log("scrub")

    def _neighbours(self, page: Page) -> Floats:
        words = self.modulation.random_words(page.noise.shape[0], page.noise.stream("neighbour"))
        return self.modulation.targets(words, self.level_charges)

    def _rewritten(self, words: Ints | None, page: Page) -> tuple[Contents | None, Costs]:
        if words is None or not self.workload.rewrites:
            return None, {}
        if isinstance(self.workload.rewrites, int):
            return self.rewriter.after(self.workload.rewrites, words, page)
        return self.rewriter.until_full(words, page)

    def _writes(
        self, page: Page, neighbours: Targets, duration: float, share: float, first: bool
    ) -> Process:
        if not self.workload.writes:
            return
        # A scrub rewrites the whole block, so the neighbour follows every programming.
        neighbour = neighbours()
        page.log("neighbour write")
        for mechanism in self.chip.mechanisms:
            _call(mechanism, "on_neighbour", page, neighbour)
            if first:
                _call(mechanism, "on_writes", page, 1)
        yield from self._bursts(page, duration, share * (self.workload.writes - 1), "writes")

    def _bursts(self, page: Page, duration: float, total: float, kind: str) -> Process:
        bursts = self.workload.bursts if total else 0
        for burst in range(bursts):
            yield page.env.timeout(duration / bursts * (1 if burst else 0.5))
            page.log(kind)
            self._notify(f"on_{kind}", page, total / bursts)

    def _temperatures(self, page: Page) -> Process:
        for step in self.workload.temperature[1:]:
            yield page.env.timeout(max(0.0, step.after - page.env.now))
            page.set_temperature(step.at)
            page.log("temperature change")
