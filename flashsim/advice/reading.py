"""Checks on references and readers."""

import sys
from collections.abc import Iterator

import numpy as np

from flashsim.advice.check import SOME_ROWS, Finding, check, last_period
from flashsim.base.arrays import Floats
from flashsim.channels import FlashChannel, Workload
from flashsim.config.points import PlannedRow
from flashsim.device.noise import Noise
from flashsim.plugins.checks.tracebacks import plugin_tracebacks

_COSTLY_REFERENCES = 10
_CONFINED_REFERENCES = 1.2  # Times the cell errors, which is several times a sector's failures.
_MISPLACED_REFERENCES = 1.2  # Times the failures: the half-width of an interval at 100 of them.
_PLAIN_CELLS = 2_000_000  # Under `auto`, a rate that needs more for one failure goes to `rare`.
_NEGLIGIBLE_RATE = 1e-18
_BLIND = 0.25  # A BCH code that corrects one error accepts over a half, and for two, up to a half.


def _times(worse: float, better: float) -> str:
    ratio = worse / max(better, 1e-300)
    return "over a million" if ratio > 1e6 else f"{ratio:,.{0 if ratio >= 10 else 1}f}"


def _references(row: PlannedRow, channel: FlashChannel) -> str | None:
    """Those of an ideal read of levels."""
    is_ideal = row.code.modulation.uses_references and not row.setup.reader
    return channel.sensing.read if is_ideal else None


def _moves_references(row: PlannedRow, channel: FlashChannel) -> bool:
    return _references(row, channel) in ("best", "tracked")


def _learns_references(row: PlannedRow, channel: FlashChannel) -> object:
    """From a sample, which may hold too few errors."""
    shared = row.setup.conditions
    if not _moves_references(row, channel) or shared.estimator == "rare":
        return False
    has_one_page = shared.workload.periods == 1 and not channel.variation.is_on
    is_learnt = channel.radiation.rate or (channel.sensing.read == "best" and has_one_page)
    return is_learnt and row.setup.decoder.name == "bounded"


@check(lambda row, channel: _references(row, channel) == "fixed", SOME_ROWS)
def costly_references(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[Finding]:
    link, law = last_period(row, channel, load)
    fixed, best = (
        link.entry_error_rate(law, v) for v in (link.chip.references, law.best_references())
    )
    if fixed >= max(_COSTLY_REFERENCES * best, _NEGLIGIBLE_RATE):
        yield Finding(
            ("channel", "sensing", "read"),
            f"fixed references give {row.label} {_times(fixed, best)} times the cell errors of the "
            f"best ones ({fixed:.2g} a cell{', on a first write' * bool(load.rewrites)}). "
            "Chips move their references; `read: best` does too",
            fixed / max(best, 1e-300),
        )


@check(lambda row, channel: _moves_references(row, channel) and channel.sensing.retries, SOME_ROWS)
def confined_references(
    row: PlannedRow, channel: FlashChannel, load: Workload
) -> Iterator[Finding]:
    if row.preset and row.preset.channel.sensing.retries == channel.sensing.retries:
        return  # They are the chip's own.
    link, law = last_period(row, channel, load)
    sensing, wanted = channel.sensing, law.best_voltages()
    settings = sensing.settings(link.chip.references)
    reachable = np.clip(wanted, settings[:, 0], settings[:, -1])
    confined, best = (link.entry_error_rate(law, v) for v in (reachable, wanted))
    if confined >= max(_CONFINED_REFERENCES * best, _NEGLIGIBLE_RATE):
        count = "its one setting" if sensing.retries == 1 else f"its {sensing.retries} settings"
        yield Finding(
            ("channel", "sensing", "retries"),
            f"the references of {row.label} cannot move beyond {count}, though `read` is "
            f"`{sensing.read}`. That gives {_times(confined, best)} times the cell errors of the "
            f"best ones; set `references` near [{', '.join(f'{v:.3f}' for v in wanted)}], or allow "
            "more settings",
            confined / max(best, 1e-300),
        )


@check(_learns_references, SOME_ROWS // 3)
def misplaced_references(
    row: PlannedRow, channel: FlashChannel, load: Workload
) -> Iterator[Finding]:
    """Plain sampling takes its references from a sample of cells, as every release has."""
    from scipy.special import gammainc

    def failure_rate(references: Floats) -> float:
        """For a Poisson count of errors."""
        return float(gammainc(row.code.t + 1, row.code.n * link.entry_error_rate(law, references)))

    link, law = last_period(row, channel, load)
    best, words = failure_rate(law.best_references()), row.stop.words
    if row.setup.conditions.estimator == "auto":
        words = min(words, _PLAIN_CELLS // row.code.n)
    if best * words < 1:
        return
    with plugin_tracebacks():
        used = failure_rate(link.references[0])
    if used > _MISPLACED_REFERENCES * best:
        yield Finding(
            ("channel", "sensing", "read"),
            f"plain sampling learns the references of {row.label} from too few errors here, so it "
            f"fails about {_times(used, best)} times as often as at the best ones. "
            "`estimator: rare` finds those exactly",
            used / best,
        )


@check(lambda row, _: row.reader.makes_attempts, sys.maxsize, lambda row: id(row.reader))
def blind_retries(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[Finding]:
    readings = row.code.modulation.random_words(32, Noise("retries", (0, 0)).stream("words"))
    with plugin_tracebacks():
        accepted = row.code.decode_batch(readings)[1].mean()
    if row.setup.decoder.name == "soft" and not row.setup.decoder.shown["margin"]:
        accepted = 1.0
    if accepted > _BLIND:
        yield Finding(
            ("codes", row.series, "reader"),
            f"{row.label} cannot detect failure: it accepts {accepted:.0%} of random readings. So "
            "the reader will seldom make a second attempt; give it more error correction",
        )


@check(lambda row, channel: row.reader.makes_attempts and channel.timing.iteration)
def untimed_decoding(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[Finding]:
    if not row.counts_iterations and not channel.timing.attempt:
        yield Finding(
            ("channel", "timing", "iteration"),
            f"the decoder of {row.label} counts no iterations, so its latency leaves decoding out. "
            "`timing.attempt` gives it a fixed time",
        )
