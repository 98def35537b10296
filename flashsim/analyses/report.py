"""What a channel does to words, before any decoding."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from flashsim.advice.experiment import advised_experiment
from flashsim.analyses.choosing import chosen_row
from flashsim.analyses.llr_table import LlrTable, best_llrs
from flashsim.base.arrays import Floats, Ints
from flashsim.base.errors import InputError
from flashsim.channels import Readout
from flashsim.channels.reading.link import FlashLink
from flashsim.channels.reading.path import TableAsRead
from flashsim.codes.base import counts_shared_translocations
from flashsim.config.document import Given
from flashsim.config.points import PlannedRow
from flashsim.estimators.plain import Simulation
from flashsim.figures.notebook import as_html
from flashsim.figures.records import ReportRecord, VoltageStatistics
from flashsim.figures.tables import ShownTable
from flashsim.modulation import Ranking
from flashsim.permutations import distance, explain
from flashsim.plugins.checks.tracebacks import plugin_tracebacks
from flashsim.runner.conditions import conditions_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VOLTAGE_BINS = 400
_USUAL_WORDS = 20_000


@dataclass(frozen=True)
class ChannelReport(ReportRecord):
    """What a channel does to words. It prints, and it plots."""

    retry_table: TableAsRead | None = None
    voltage_unit: str = "V"
    llr: LlrTable | None = None

    def plot(self, against: "ChannelReport | None" = None) -> "Figure":
        """`against` is another report, such as a fresh page's, to be drawn behind in grey."""
        from flashsim.figures.report import draw_report  # Matplotlib is slow to import.

        return draw_report(self, against)

    def __str__(self) -> str:
        lines = [f"{self.title}: {self.words:,} words, cell error rate {self.cell_error_rate:.3g}"]
        if self.erasures_per_word is not None:
            lines.append(f"erasures per word while rewriting: {self.erasures_per_word:.3g}")
        if self.conditions:
            lines.append(f"conditions: {self.conditions}")
        if self.references:
            listed = ", ".join(f"{v:.4g}" for v in self.references)
            lines.append(f"references ({self.voltage_unit}): {listed}")
        if self.retry_table:
            lines += (f"retry table: {note}" for note in self.retry_table.notes)
        if self.llr:
            true = ", ".join(f"{size:.2f}" for size in self.llr.true)
            lines.append(f"best llr: {self.llr.best}, from true sizes of {true} steps")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return as_html(str(self), self.plot(), *report_tables(self))


def report_tables(report: ChannelReport) -> Iterator[ShownTable]:
    unit = report.voltage_unit
    if table := report.retry_table:
        yield ShownTable(
            ["attempt", *(f"R{boundary}" for boundary in table.boundaries)],
            [[str(n), *(f"{v:.12g}" for v in row)] for n, row in enumerate(table.offsets, 1)],
            f"Retry table as read: each reference's offset ({unit})",
        )
    if (stored := report.stored_voltages) and (sensed := report.voltages):
        columns = zip(stored.means, stored.deviations, sensed.means, sensed.deviations, strict=True)
        yield ShownTable(
            [stored.by, "stored mean", "stored s.d.", "sensed mean", "sensed s.d."],
            [
                [str(index), *("-" if v is None else f"{v:.4f}" for v in row)]
                for index, row in enumerate(columns)
            ],
            f"Voltages ({unit}). Sensed ones include the read's noise, rounding and retry bins",
        )
    for title, shares in (("Ulam distance", report.ulam), ("Kendall distance", report.kendall)):
        if shares:
            rows = [[str(value), f"{share:.3g}"] for value, share in shares.items()]
            yield ShownTable(["distance", "share of words"], rows, title)
    if report.translocations:
        rows = [
            [
                str(abs(step)),
                "swap" if step == 1 else "fall (right)" if step > 0 else "rise (left)",
                f"{share:.3g}",
            ]
            for step, share in report.translocations.items()
        ]
        yield ShownTable(["length", "direction", "share"], rows, "Translocations")


def channel_report(
    experiment: Given,
    code: int | str = 0,
    words: int = _USUAL_WORDS,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> ChannelReport:
    """What the channel does to `words` codewords by the last read, before any decoding.

    `code` and `overrides` choose the code and the point, as for `trace`. The report has
    `cell_error_rate`, `stored_voltages`, the sensed `voltages`, `references`, `conditions`, the
    distributions `ulam`, `kendall` and `translocations`, the `retry_table` as read, and `plot()`.
    Under min-sum and a reader, `llr.best` is the decoder's table that matches this chip.

    >>> import flashsim
    >>> channel = {"type": "translocation", "count": 1}
    >>> experiment = {"codes": [{"type": "uncoded", "n": 5}], "channel": channel}
    >>> flashsim.channel_report(experiment, words=100).ulam
    {1: 1.0}
    """
    return report_row(*chosen_row(advised_experiment(experiment, overrides), code), words)


def report_row(row: PlannedRow, title: str, count: int) -> ChannelReport:
    setup = row.setup
    if count == _USUAL_WORDS:  # Fewer sectors make as many cells.
        count = min(count, 20_000_000 // setup.n)
    if not 1 <= count * setup.n <= 20_000_000:
        raise InputError(f"a report takes from 1 to {20_000_000 // setup.n:,} words at this n")
    last_reads, levels, last = list[Readout](), [], [setup.conditions.workload.periods - 1]
    with plugin_tracebacks():
        simulation = Simulation(setup)
        for batch, start in enumerate(range(0, count, setup.batch_words)):
            noise = simulation.noise(batch, min(setup.batch_words, count - start))
            simulation.link.transmit(simulation.sample(noise), noise, last_reads.append, reads=last)
            if link := simulation.flash:
                levels.append(link.cell_levels(last_reads[-1].words, noise))
    words = np.vstack([read.words for read in last_reads])
    readings = np.vstack([read.readings for read in last_reads])
    costs = [read.rewriting_costs for read in last_reads]
    erasures = [own["erasures"] for own in costs if "erasures" in own]
    modulation, neutral = simulation.modulation, getattr(setup.conditions.channel, "neutral", 0.0)
    # Ranks count from the top, and the levels of ordinary flash from the bottom.
    groups = np.vstack(levels) if levels else modulation.cell_levels(words)
    groups = groups if modulation.uses_references else modulation.levels - 1 - groups

    def statistics(batches: list[Floats | None], offset: float = 0) -> VoltageStatistics | None:
        volts = [batch + offset for batch in batches if batch is not None]
        by = "level" if modulation.uses_references else "rank"
        return _voltages(np.vstack(volts), groups, modulation.levels, by) if volts else None

    ulam = kendall = lengths = None
    if isinstance(modulation, Ranking):
        ulam, kendall = (
            _shares(distance(words, readings, m).tolist()) for m in ("ulam", "kendall")
        )
        changed = np.flatnonzero((words != readings).any(axis=1))
        lengths = _shares([j - i for w in changed for i, j in explain(words[w], readings[w])])
    elif counts_shared_translocations(row.code) and modulation.are_words(readings).all():
        ulam = _shares(distance(words, readings, shared=True).tolist())
    return ChannelReport(
        title=title,
        words=len(words),
        cell_error_rate=float((words != readings).mean()),
        voltages=statistics([read.voltages for read in last_reads]),
        ulam=ulam,
        kendall=kendall,
        translocations=lengths,
        erasures_per_word=float(np.concatenate(erasures).mean()) if erasures else None,
        stored_voltages=statistics([read.charges for read in last_reads], neutral),
        references=_references(simulation.flash),
        conditions=", ".join(conditions_of(row)),
        retry_table=row.reader.table_as_read(),
        voltage_unit=row.preset.unit if row.preset else "V",
        llr=best_llrs(row),
    )


def _references(link: FlashLink | None) -> list[float] | None:
    if link is None:
        return None
    compares = link.chip.uses_references or link.chip.sensing.retries
    return (
        list(link.first_references(link.references[-1])[link.chip.boundaries].tolist())
        if compares
        else None
    )


def _shares(values: list[int]) -> dict[int, float]:
    return {value: count / len(values) for value, count in sorted(Counter(values).items())}


def _voltages(volts: Floats, groups: Ints, count: int, by: str) -> VoltageStatistics:
    volts, groups = volts.ravel(), groups.ravel()
    filled = np.bincount(groups, minlength=count)
    cells = np.maximum(1, filled)
    means = np.bincount(groups, volts, count) / cells
    deviations = np.sqrt(np.bincount(groups, (volts - means[groups]) ** 2, count) / cells)
    edges = np.histogram_bin_edges(volts, _VOLTAGE_BINS)
    counts, _, _ = np.histogram2d(groups, volts, [np.arange(count + 1), edges])
    known = (np.where(filled > 0, own, np.array(None)).tolist() for own in (means, deviations))
    return VoltageStatistics(
        by, next(known), next(known), edges.tolist(), counts.astype(int).tolist()
    )
