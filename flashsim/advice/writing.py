"""Checks on how cells are programmed and aged."""

from collections.abc import Iterator

import numpy as np

from flashsim.advice.check import SOME_ROWS, Finding, check
from flashsim.base.units import readable_duration
from flashsim.channels import FlashChannel, Readout, Workload
from flashsim.codes.rewriting.base import RewritingCode, is_rewriting
from flashsim.codes.sectors.concatenated import Concatenated
from flashsim.config.points import PlannedRow
from flashsim.device.noise import Noise
from flashsim.device.program import PER_LEVEL

_PROGRAMMED_CELLS = 50_000
_SHORT_WORDLINE = 1024  # Cells. Real ones have a hundred times as many.
_BAKE_FROM = 4  # Times as fast as at 30 C.


@check(lambda row, channel: not channel.writer(row.code.modulation).aims_at_levels, SOME_ROWS)
def past_the_window(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[Finding]:
    modulation = row.code.modulation
    kept = {key: getattr(channel, key) for key in ("window", "levels", "program", "pe_cycles")}
    kept["wordline_cells"] = channel.wordline_cells if channel.program.pulses else None
    # Later writes stay within the window, but an erasure brings the first one back.
    writing = Workload(rewrites=0 if load.fills or is_rewriting(row.code) else load.rewrites)
    link = FlashChannel().model_copy(update=kept).connect(modulation, writing)
    noise = Noise("window", (max(8, _PROGRAMMED_CELLS // modulation.n), modulation.n))
    reads: list[Readout] = []
    link.transmit(
        modulation.random_words(noise.shape[0], noise.stream("words")), noise, reads.append
    )
    assert reads[0].voltages is not None
    highest, top = reads[0].voltages.max(axis=1), channel.level_volts(modulation.levels)[-1]
    share = float((highest > top + 1e-9).mean())
    counted = ", and `writes_per_erase` counts such first writes" * load.fills
    if share >= 0.001:
        yield Finding(
            ("channel", "program"),
            f"{100 * share:.3g}% of the words of {row.label} are programmed past the window, which "
            f"ends at {top:.3g} V, up to {highest.max():.3g} V. Their gaps are wider than a chip "
            f"could hold, so the failure rate is too low{counted}; lower the margin, the step or n",
            share + highest.max() / 1e6,
        )


@check(lambda row, _: any(step.at > 30 for step in row.setup.conditions.workload.temperature))
def partial_bake(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[Finding]:
    if not load.retention:
        return
    starts, celsius = np.transpose(channel.exposure(load).temperatures)
    shares = np.diff(starts, append=load.retention) / load.retention
    active = [mechanism for mechanism, _ in channel.influences(load)]
    paces = {
        name: float(shares @ [mechanism.acceleration(degrees) for degrees in celsius])
        for name, mechanism in channel
        if hasattr(mechanism, "acceleration") and mechanism in active
    }
    unmoved = [name for name, pace in paces.items() if abs(pace - 1) < 1e-9]
    if unmoved and (pace := max(paces.values())) >= _BAKE_FROM:
        sped_up = " and ".join(name for name in paces if name not in unmoved)
        yield Finding(
            ("workload", "temperature"),
            f"this bake speeds up only {sped_up}, by {pace:.3g} times, and not "
            f"{' or '.join(unmoved)}. So it does not stand for "
            f"{readable_duration(load.retention * pace)} at 30 C, which may fail far more often",
            pace,
        )


@check(lambda row, _: row.setup.conditions.workload.rewrites)
def doubtful_rewrites(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[Finding]:
    code, writer = row.code, channel.writer(row.code.modulation)
    if hasattr(code, "rewrite") and not isinstance(code, RewritingCode | Concatenated):
        cause = f"{row.label} has a `rewrite` that is never called; subclass flashsim.RewritingCode"
        yield Finding(("codes", row.series), cause)
    gap, sigmas = (
        np.diff(writer.level_charges).min(),
        (writer.program.sigma, *writer.program.sigmas),
    )
    if writer.aims_at_levels and is_rewriting(code) and max(sigmas) > gap / 2:
        yield Finding(
            ("channel", "program"),
            f"its noise spans several levels of {row.label}. A rewritten cell keeps the highest of "
            "its landings, so it lies far above its level, and at the top it is never misread",
        )


@check()
def unmatched_lists(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[Finding]:
    for key in () if channel.levels else PER_LEVEL:
        own, levels = getattr(channel.program, key), row.code.modulation.levels
        if isinstance(own, tuple) and len(own) != levels:
            cause = (
                f"has {len(own)} values, and {row.label} {levels} levels, so it takes their mean"
            )
            yield Finding(("channel", "program", key), cause)


@check(lambda _, channel: channel.program.pulses)
def spread_counted_twice(
    row: PlannedRow, channel: FlashChannel, load: Workload
) -> Iterator[Finding]:
    if not row.preset:
        return
    program = channel.writer(row.code.modulation).program
    fitted = row.preset.channel.program
    kept = [
        f"`{key}`"
        for key in ("sigma", "sigmas")
        if f"program.{key}" in row.preset.fitted
        and getattr(program, key)
        and getattr(program, key) == getattr(fitted, key)
    ]
    if kept:
        yield Finding(
            ("channel", "program", "pulses"),
            f"the preset's {kept[0]} was fitted to a chip, and so already holds the spread that "
            "pulses leave. That is now counted twice, and the failure rate is too high. Set "
            f"{kept[0]} to what verifying does not see, or leave `pulses` out",
        )


@check(lambda _, channel: channel.program.pulses)
def unfair_pulses(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[Finding]:
    pulses, step, timing = channel.program.pulses, channel.program.step, channel.timing
    assert pulses
    # The first harmonic of the landings, exp(-2 (pi spread / step)^2), is then above 10%.
    if np.hypot(pulses.spread, pulses.noise) < step / 3:
        yield Finding(
            ("channel", "program", "pulses"),
            f"a `spread` of {pulses.spread:g} is small beside the step of {step:g}, so cells move "
            "almost as one. The result then turns on where each target falls between two pulses, "
            "and need not be smooth in the step",
            step,
        )
    if bool(timing.pulse) != bool(timing.sense):
        missing, left_out = ("sense", "verifies") if timing.pulse else ("pulse", "pulses")
        cause = f"has no `{missing}`, so `program_us` leaves out the time of the {left_out}"
        yield Finding(("channel", "timing"), cause)
    if timing.pulse and channel.wordline_cells is None and row.code.n < _SHORT_WORDLINE:
        yield Finding(
            ("channel", "timing", "pulse"),
            f"each word of {row.label} is timed alone, as a wordline of {row.code.n:,} cells. A "
            "real one waits for the slowest of thousands; give `wordline_cells`",
            -row.code.n,
        )
