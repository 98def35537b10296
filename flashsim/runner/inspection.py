"""Seeing why words fail: one word's trace, and a channel's statistics."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.errors import InputError, unknown
from flashsim.channels import Readout
from flashsim.channels.timeline import Timeline
from flashsim.config.document import Given
from flashsim.config.experiment import Experiment, Row
from flashsim.config.plugins import blaming_plugins
from flashsim.device.history import History
from flashsim.modulation import Ranking
from flashsim.permutations import distance, explain
from flashsim.results.channel_report import ChannelReport, VoltageStatistics
from flashsim.results.series import shown
from flashsim.results.trace import Trace
from flashsim.runner.simulation import Simulation

_VOLTAGE_BINS = 400


def chosen_row(experiment: Experiment, code: int | str) -> tuple[Row, str]:
    """A code, by its place or its label, at the sweep's last point; and a title for it."""
    last = {row.series: row for row in experiment.rows}
    names = {row.label: row for row in reversed(last.values())}
    names = {str(series): row for series, row in last.items()} | names
    if str(code) not in names:
        raise InputError(unknown("code", code, names))
    row = names[str(code)]
    swept = zip(experiment.sweeps, row.values, strict=True)
    settings = [f"{sweep.key} = {shown(value, sweep.unit)}" for sweep, value in swept]
    return row, ", ".join([row.label, *settings])


def trace(
    experiment: Given,
    code: int | str = 0,
    word: int | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> Trace:
    """One word of a plain run: number `word`, or else the first that fails (word 0 if none does).

    `code` is a place in the file, from 0, or a label. Swept keys take their last value unless
    `overrides` sets them.
    """
    return trace_row(*chosen_row(Experiment(experiment, overrides), code), word)


def trace_row(row: Row, title: str, word: int | None) -> Trace:
    budget, size = row.case.stop.words, row.case.setup.batch_words
    if word is not None and not 0 <= word < budget:
        raise InputError(f"the word's number must be from 0 to {budget - 1}, within `stop.words`")
    with blaming_plugins():
        simulation = Simulation(row.case.setup)
        for start in range(0, budget if word is None else 0, size):
            noise = simulation.noise(start // size, min(size, budget - start))
            failed = simulation.judge(simulation.sample(noise), noise).failed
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
    noise, link = simulation.noise(batch, size), simulation.link
    words = simulation.sample(noise)
    history = History(index, simulation.setup.n, simulation.setup.point.workload.retention)
    reads: list[tuple[Readout, str]] = []

    def watch(readout: Readout, found: Ints, decoded: Mask) -> None:
        verdict = "correct" if (found[index] == words[index]).all() else "undetected"
        if not reads or reads[0][1] == "correct":  # Keep the first read that fails, or the last.
            reads[:] = [(readout, verdict if decoded[index] else "detected")]

    simulation.judge(words, noise, watch, history)
    readout, verdict = reads[0]
    written, reading = words[index], readout.readings[index]
    curves = []
    if isinstance(link, Timeline):
        curves = [
            np.array([times, charges + link.chip.neutral]) for times, charges in history.curves()
        ]
    return Trace(
        title=title,
        word=number,
        written=written.tolist(),
        read=reading.tolist(),
        translocations=explain(written, reading)
        if isinstance(simulation.modulation, Ranking)
        else None,
        verdict=verdict,
        hours=readout.hours,
        events=[tuple(event) for event in history.events],  # type: ignore[misc]
        curves=curves,
        sensed=[] if readout.voltages is None else readout.voltages[index].tolist(),
    )


def channel_report(
    experiment: Given,
    code: int | str = 0,
    words: int = 20_000,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> ChannelReport:
    """What the channel does to `words` codewords by the last read, before any decoding.

    `code` and `overrides` choose the code and the point, as for `trace`.
    """
    return report_row(*chosen_row(Experiment(experiment, overrides), code), words)


def report_row(row: Row, title: str, count: int) -> ChannelReport:
    setup = row.case.setup
    if not 1 <= count * setup.n <= 20_000_000:
        raise InputError(f"a report takes from 1 to {20_000_000 // setup.n:,} words at this n")
    stored, last_reads = [], []
    with blaming_plugins():
        simulation = Simulation(setup)
        for start in range(0, count, setup.batch_words):
            noise = simulation.noise(
                start // setup.batch_words, min(setup.batch_words, count - start)
            )
            stored.append(simulation.sample(noise))
            last_reads.append(Readout(0, stored[-1]))
            simulation.link.transmit(
                stored[-1], noise, lambda read: last_reads.__setitem__(-1, read)
            )
    words, readings = np.vstack(stored), np.vstack([read.readings for read in last_reads])
    volts = [read.voltages for read in last_reads if read.voltages is not None]
    erasures = [read.erasures for read in last_reads if read.erasures is not None]
    modulation = simulation.modulation
    # Ranks count from the top, and the levels of ordinary flash from the bottom.
    groups = modulation.cell_levels(words)
    groups = groups if modulation.uses_references else modulation.levels - 1 - groups
    ulam = kendall = lengths = None
    if isinstance(modulation, Ranking):
        ulam, kendall = (
            _shares(distance(words, readings, m).tolist()) for m in ("ulam", "kendall")
        )
        changed = np.flatnonzero((words != readings).any(axis=1))
        lengths = _shares([j - i for w in changed for i, j in explain(words[w], readings[w])])
    return ChannelReport(
        title=title,
        words=count,
        cell_error_rate=float((words != readings).mean()),
        voltages=_voltages(np.vstack(volts), groups, modulation.levels, modulation.uses_references)
        if volts
        else None,
        ulam=ulam,
        kendall=kendall,
        translocations=lengths,
        erasures_per_word=float(np.concatenate(erasures).mean()) if erasures else None,
    )


def _shares(values: list[int]) -> dict[int, float]:
    return {value: count / len(values) for value, count in sorted(Counter(values).items())}


def _voltages(volts: Floats, groups: Ints, count: int, are_levels: bool) -> VoltageStatistics:
    volts, groups = volts.ravel(), groups.ravel()
    cells = np.maximum(1, np.bincount(groups, minlength=count))
    means = np.bincount(groups, volts, count) / cells
    deviations = np.sqrt(np.bincount(groups, (volts - means[groups]) ** 2, count) / cells)
    edges = np.histogram_bin_edges(volts, _VOLTAGE_BINS)
    counts, _, _ = np.histogram2d(groups, volts, [np.arange(count + 1), edges])
    statistics = (means.tolist(), deviations.tolist(), edges.tolist(), counts.astype(int).tolist())
    return VoltageStatistics("level" if are_levels else "rank", *statistics)
