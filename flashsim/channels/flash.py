"""The flash channel's parameters."""

import itertools
from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from flashsim.base.arrays import Floats
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Amount, Voltage, Whole, parameter
from flashsim.channels.base import Channel
from flashsim.channels.reading.link import FlashLink
from flashsim.channels.reading.path import IDEAL, ReadPath
from flashsim.channels.timeline import Chip, Timeline
from flashsim.channels.timing import Timing
from flashsim.channels.workload import Workload
from flashsim.channels.writing.writer import Writer
from flashsim.channels.writing.writers import writer_for
from flashsim.device.breakdown import Breakdown
from flashsim.device.leakage import Leakage
from flashsim.device.mechanism import Exposure, Mechanism
from flashsim.device.program import PER_LEVEL, Program
from flashsim.device.radiation import Radiation
from flashsim.device.read_disturb import ReadDisturb
from flashsim.device.sensing import Sensing
from flashsim.device.variation import Variation
from flashsim.device.write_disturb import WriteDisturb
from flashsim.modulation import Modulation

MAX_WORDLINE_CELLS = 2**20  # A batch holds at least one, in a few dozen arrays.
_USUAL_WRITES = 16  # Under `until-full`. It only sets the size of a batch.


class FlashChannel(Channel):
    """A page of flash cells. Q = V - neutral, Q0 is Q just after programming, and
    w = pe_cycles / 1000. A spread s gives each cell a fixed factor k = exp(s z - s^2/2).
    """

    pe_cycles: Amount = parameter(1000.0, "program/erase cycles so far", le=1e9)
    neutral: Voltage = parameter(1.4, "voltage of a cell with no charge")
    window: tuple[Voltage, Voltage] = parameter(
        (2.0, 4.55), "lowest and highest target; the others are evenly spaced between"
    )
    levels: tuple[Voltage, ...] = parameter(
        (), "explicit targets, which replace the window for schemes with this many levels"
    )
    references: tuple[Voltage, ...] = parameter(
        (), "read references, for schemes with one level more; else midway between the levels"
    )
    wordline_cells: Whole | None = parameter(
        None,
        "the words that fit in so many cells are pulsed, rewritten and erased together; else each "
        "alone",
        ge=1,
        le=MAX_WORDLINE_CELLS,
    )
    program: Program = Program()
    leakage: Leakage = Leakage()
    read_disturb: ReadDisturb = ReadDisturb()
    write_disturb: WriteDisturb = WriteDisturb()
    breakdown: Breakdown = Breakdown()
    radiation: Radiation = Radiation()
    sensing: Sensing = Sensing()
    variation: Variation = Variation()
    timing: Timing = Timing()

    @model_validator(mode="after")
    def _check_voltages(self) -> Self:
        for key in ("window", "levels", "references"):
            if any(a >= b for a, b in itertools.pairwise(getattr(self, key))):
                raise ParameterError((key,), "the voltages must rise from first to last")
        if self.program.erased_sigma is not None and not self.levels:
            raise ParameterError(("program", "erased_sigma"), "needs explicit `channel.levels`")
        for key in ("sigmas", *PER_LEVEL):
            own = getattr(self.program, key)
            if isinstance(own, tuple) and own and self.levels and len(own) != len(self.levels):
                what = "standard deviations" if key == "sigmas" else "values"
                cause = f"has {len(own)} {what} for {len(self.levels)} levels"
                raise ParameterError(("program", key), cause)
        return self

    def read_by(self, reader: ReadPath) -> Self:
        """A reader that makes attempts finds its own references, and keeps only sensing's noise."""
        if not reader.makes_attempts:
            return self
        own = {"read": reader.start, "retries": 0, "retry_step": 0.0, "resolution": 0.0}
        return self.model_copy(update={"sensing": self.sensing.model_copy(update=own)})

    def level_volts(self, levels: int) -> Floats:
        explicit = len(self.levels) == levels
        return np.array(self.levels) if explicit else np.linspace(*self.window, levels)

    def _has_erased_state(self, levels: int) -> bool:
        return self.program.erased_sigma is not None and len(self.levels) == levels

    def writer(self, modulation: Modulation) -> Writer:
        levels = modulation.levels
        program = self.program
        if modulation.uses_references or (program.pulses and program.mode == "absolute"):
            program = program.absolute()
        kind = writer_for(program)
        own = program.for_scheme(levels, len(self.levels) == levels, kind.aims_at_levels)
        together = self._words_that_fit(modulation.n)
        return kind(own, modulation, self.level_volts(levels), self.neutral, together)

    def _words_that_fit(self, n: int) -> int:
        return max(1, (self.wordline_cells or 0) // n)

    def _joins_words(self, workload: Workload) -> bool:
        return bool(workload.rewrites or self.program.pulses)

    def wordline_words(self, n: int, workload: Workload) -> int:
        return self._words_that_fit(n) if self._joins_words(workload) else 1

    def dependent_words(self, modulation: Modulation, workload: Workload) -> int:
        """Those that may fail together. Words under absolute verify share only their costs."""
        is_apart = self.writer(modulation).leaves_cells_independent and not workload.rewrites
        return 1 if is_apart else self.wordline_words(modulation.n, workload)

    def _variation_for(self, modulation: Modulation, workload: Workload) -> Variation:
        """Without the spreads of what is off."""
        program, leakage = self.writer(modulation).program, self.leakage
        leaks = leakage.influence(self.exposure(workload)) is not None
        scatters = program.sigma or program.sigmas or program.erased_sigma or program.widening
        is_on = {
            "leakage": leaks and (leakage.rate or leakage.rise),
            "noise": scatters or (leaks and (leakage.variance or leakage.widening)),
        }
        return self.variation.model_copy(update={key: 0.0 for key, on in is_on.items() if not on})

    def reference_volts(self, levels: int) -> Floats:
        if len(self.references) == levels - 1:
            return np.array(self.references)
        means = self.level_volts(levels)
        means[int(self._has_erased_state(levels) or bool(self.program.pulses)) :] += (
            self.program.step / 2
        )
        return np.round((means[:-1] + means[1:]) / 2, 12)

    def influences(self, workload: Workload) -> list[tuple[Mechanism, object]]:
        """The mechanisms that have any effect, each with what its effect depends on."""
        exposure = self.exposure(workload)
        mechanisms = [value for _, value in self if isinstance(value, Mechanism)]
        influences = [(mechanism, mechanism.influence(exposure)) for mechanism in mechanisms]
        return [(mechanism, effect) for mechanism, effect in influences if effect is not None]

    def exposure(self, workload: Workload) -> Exposure:
        steps = [step for step in workload.temperature if step.after < workload.retention]
        return Exposure(
            workload.retention,
            workload.reads,
            workload.writes,
            self.pe_cycles,
            self.pe_cycles + workload.periods - 1,
            tuple((step.after, step.at) for step in steps),
        )

    def connect(
        self,
        modulation: Modulation,
        workload: Workload,
        plugins: Sequence[Mechanism] = (),
        reader: ReadPath = IDEAL,
    ) -> FlashLink:
        return FlashLink(self.timeline(modulation, workload, plugins, reader), modulation, reader)

    def timeline(
        self,
        modulation: Modulation,
        workload: Workload,
        plugins: Sequence[Mechanism] = (),
        reader: ReadPath = IDEAL,
    ) -> Timeline:
        chip = Chip(
            neutral=self.neutral,
            pe_cycles=self.pe_cycles,
            level_volts=self.level_volts(modulation.levels),
            references=self.reference_volts(modulation.levels),
            writer=self.writer(modulation.cells),
            variation=self._variation_for(modulation, workload),
            mechanisms=[*(mechanism for mechanism, _ in self.influences(workload)), *plugins],
            sensing=self.read_by(reader).sensing,
            plugins=plugins,
            boundaries=modulation.boundaries,
            wordline_words=self.wordline_words(modulation.n, workload),
            uses_references=modulation.uses_references or reader.makes_attempts,
        )
        return Timeline(chip, modulation.cells, workload)

    def check(self, modulation: Modulation, workload: Workload, reader: ReadPath = IDEAL) -> None:
        if workload.scrub == 0:
            raise ParameterError(("workload", "scrub"), "must be above 0; leave it out for none")
        writer = self.writer(modulation)
        writer.check(bool(workload.rewrites))
        if self._joins_words(workload) and modulation.n > (self.wordline_cells or modulation.n):
            cause = f"must hold at least one word, of {modulation.n:,} cells"
            raise ParameterError(("channel", "wordline_cells"), cause)
        if reader.makes_attempts and not writer.aims_at_levels:
            raise ParameterError(("reader",), f"{writer.title} leaves no references to begin at")

    def influence(
        self, modulation: Modulation, workload: Workload, reader: ReadPath = IDEAL
    ) -> object:
        levels, exposure = modulation.levels, self.exposure(workload)
        sensing, steps = self.read_by(reader).sensing, reader.makes_attempts
        effects = [(type(kind), effect) for kind, effect in self.influences(workload)]
        reads_at_references = (modulation.uses_references or steps) and sensing.read == "fixed"
        uses_references = reads_at_references or sensing.retries
        later_writes = self.write_disturb.dose(max(0, workload.writes - 1), exposure)
        has_bursts = self.read_disturb.influence(exposure) or later_writes
        is_scrubbed = workload.periods > 1
        return {
            "targets": self.level_volts(levels).tolist(),
            "references": self.reference_volts(levels).tolist() if uses_references else None,
            "programming": (program := self.writer(modulation).program).model_dump(
                exclude={"push"}
            ),
            "push": program.push if workload.rewrites or modulation.unit.n < modulation.n else None,
            "programming wear": self.pe_cycles
            if program.widening or program.erased_rise or program.drift
            else None,
            "variation": self._variation_for(modulation, workload).model_dump(),
            "rewrites": (workload.rewrites, self.wordline_words(modulation.n, workload)),
            "is timed by wordlines": bool(program.pulses and self.wordline_cells),
            "mechanisms": (effects, self.neutral) if effects else None,
            "bursts": workload.bursts if has_bursts else None,
            "scrubs": (workload.scrub, workload.periods) if is_scrubbed else None,
            "sensing noise": [sensing.noise * worn for worn in exposure.worn(sensing.wear)],
            "sensing": (sensing.sigma, sensing.resolution),
            "retries": (sensing.retries, sensing.retry_step) if sensing.retries else None,
            "read": sensing.read if modulation.uses_references else None,
            "timing": self.timing.prices_of([*reader.costs, *self.writer(modulation).cost_range()]),
        }

    def events_per_word(self, n: int, workload: Workload) -> float:
        bursts = workload.bursts * ((workload.reads > 0) + (workload.writes > 1))
        hours = self.breakdown.felt_hours(self.exposure(workload))
        broken = min(1, self.breakdown.hazard(self.pe_cycles / 1000, hours))
        faults = n * (broken + self.radiation.strikes(workload.retention))
        steps = len(workload.temperature) - 1
        writes = workload.rewrites if isinstance(workload.rewrites, int) else _USUAL_WRITES
        return workload.periods * (1 + bursts) + writes + steps + faults
