"""One word's life, replayed to show why it failed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from flashsim.advice.experiment import advised_experiment
from flashsim.analyses.choosing import chosen_row
from flashsim.base.arrays import Ints, Mask
from flashsim.base.errors import InputError
from flashsim.base.units import readable_duration
from flashsim.channels import Readout
from flashsim.config.document import Given
from flashsim.config.points import PlannedRow
from flashsim.device.history import Course, History
from flashsim.estimators.plain import Simulation
from flashsim.figures.notebook import as_html
from flashsim.figures.records import TraceRecord
from flashsim.modulation import Ranking
from flashsim.permutations import explain
from flashsim.plugins.checks.tracebacks import plugin_tracebacks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CELL_PERIODS = 150_000  # Each takes about 4 kB, with its part of the figure.
_MAX_LISTED = 12


class Trace(TraceRecord):
    """A word at its first failing read, or else at its last. It prints, and it plots."""

    def __str__(self) -> str:
        events = [
            f"{readable_duration(hours)}: {kind}" + ("" if cell is None else f" in cell {cell}")
            for hours, kind, cell in self.events
            if cell is not None or len(self.events) <= _MAX_LISTED
        ]
        errors = "errors" if self.translocations is None else "translocations"
        moves = [text for _, text in self.misplaced()]
        width = len(str(max(self.written)))
        words = {
            "written": [" ".join(f"{entry:{width}}" for entry in self.written)],
            "read": [" ".join(f"{entry:{width}}" for entry in self.read)],
        }
        if self.is_long:
            words = {"cells": [f"{len(self.written):,}, of which {len(moves):,} are misplaced"]}
            events, moves = _first_few(events), _first_few(moves)
        lines = {
            "word": [f"{self.word} of {self.title}"],
            **({"writes": [self.writes_made()]} if self.writes else {}),
            **({"pulses": [self._pulses_made()]} if self.pulses else {}),
            **({"events": events} if events else {}),
            **words,
            errors: moves,
            **({"attempts": self.attempts_made()} if self.attempts else {}),
            "verdict": [f"{self.outcome}, after {readable_duration(self.hours)}"],
        }
        return "\n".join(
            f"{key:16}" + f"\n{'':16}".join(texts or ["none"]) for key, texts in lines.items()
        )

    def _pulses_made(self) -> str:
        count, staircases = len(self.pulses["heights"]), self.pulses["staircases"]
        made = f"{count:,} on its wordline, in {staircases:,} staircase{'s' * (staircases != 1)}"
        return f"{made}; its highest cell ends at {self.pulses['volts'][-1].max():.4g} V"

    def plot(self) -> "Figure":
        from flashsim.figures.trace import draw_trace  # Matplotlib is slow to import.

        return draw_trace(self)

    def _repr_html_(self) -> str:
        return as_html(str(self), self.plot())


def _first_few(lines: list[str]) -> list[str]:
    rest = len(lines) - _MAX_LISTED
    return lines if rest < 2 else [*lines[:_MAX_LISTED], f"and {rest:,} more"]


def trace(
    experiment: Given,
    code: int | str = 0,
    word: int | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> Trace:
    """One word of a plain run: number `word`, or else the first that fails (word 0 if none does).

    `code` is a place in the file, from 0, or a label. Swept keys take their last value unless
    `overrides` sets them. The trace has `written`, `read`, `translocations`, `verdict`, `events`,
    `curves`, `sensed`, `attempts`, `writes`, `pulses` and `plot()`.

    >>> import flashsim
    >>> channel = {"type": "translocation", "count": 1}
    >>> experiment = {"codes": [{"type": "uncoded", "n": 5}], "channel": channel}
    >>> len(flashsim.trace(experiment).translocations)
    1
    """
    return trace_row(*chosen_row(advised_experiment(experiment, overrides), code), word)


def trace_row(row: PlannedRow, title: str, word: int | None) -> Trace:
    budget, size = row.stop.words, row.setup.batch_words
    if word is not None and not 0 <= word < budget:
        raise InputError(f"the word's number must be from 0 to {budget - 1}, within `stop.words`")
    if (reads := row.setup.conditions.workload.periods) * row.setup.n > _MOST_CELL_PERIODS:
        raise InputError(
            f"a trace keeps every cell's course between all scrubs, so {row.setup.n:,} cells can "
            f"have {_MOST_CELL_PERIODS // row.setup.n - 1:,} scrubs, and not {reads - 1:,}; "
            "shorten the retention"
        )
    with plugin_tracebacks():
        simulation = Simulation(row.setup)
        for start in range(0, budget if word is None else 0, size):
            noise = simulation.noise(start // size, min(size, budget - start))
            failed = simulation.judge(simulation.sample(noise), noise).failed[: budget - start]
            if failed.any():
                word = start + int(failed.argmax())
                break
        if word is None:
            word, title = 0, f"{title} (none of {budget:,} words fails)"
        batch, index = divmod(word, size)
        return _replay(simulation, batch, min(size, budget - batch * size), index, word, title)


def _replay(
    simulation: Simulation, batch: int, size: int, index: int, number: int, title: str
) -> Trace:
    noise, link = simulation.noise(batch, size), simulation.flash
    words = simulation.sample(noise)
    retention = simulation.setup.conditions.workload.retention
    history = History(index, simulation.setup.n, retention)
    reads: list[tuple[Readout, str, Course | None]] = []

    def watch(readout: Readout, found: Ints, decoded: Mask) -> None:
        verdict = "correct" if (found[index] == readout.firsts[index]).all() else "undetected"
        if not reads or reads[0][1] == "correct":  # Keep the first read that fails, or the last.
            reads[:] = [(readout, verdict if decoded[index] else "detected", history.pulses)]

    simulation.judge(words, noise, watch, history)
    readout, verdict, course = reads[0]
    written, reading = readout.words[index], readout.readings[index]
    modulation = simulation.modulation
    curves, labels, neutral = [], modulation.labels, link.chip.neutral if link else 0.0
    if link:
        curves = [np.array([times, charges + neutral]) for times, charges in history.curves()]
    return Trace(
        title=title,
        word=number,
        written=written.tolist(),
        read=reading.tolist(),
        translocations=explain(written, reading) if isinstance(modulation, Ranking) else None,
        verdict=verdict,
        hours=readout.hours,
        events=[tuple(event) for event in history.events],  # type: ignore[misc]
        curves=curves,
        sensed=[] if readout.voltages is None else readout.voltages[index].tolist(),
        attempts=[
            {
                "senses": made.senses,
                "bit_errors": int(np.bitwise_count(labels[written] ^ labels[made.readings]).sum()),
                "decoded": made.is_decoded,
            }
            for made in (readout.attempts.watched if readout.attempts else ())
        ],
        ranking_cells=modulation.levels * isinstance(modulation.unit, Ranking),
        writes=[
            {"number": number, "volts": (charges + neutral).tolist(), "erased": erased}
            for number, charges, erased in history.writes
        ],
        window=(link.chip.level_volts[0], link.chip.level_volts[-1]) if link else None,
        pulses=_pulses(course, neutral) if course else {},
    )


def _pulses(course: Course, neutral: float) -> dict[str, Any]:
    heights, volts = course.heights + neutral, course.charges + neutral
    return {"heights": heights, "staircases": course.staircases, "volts": volts}
