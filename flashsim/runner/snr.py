"""The signal-to-noise ratio of a row whose noise is Gaussian alone."""

import math

from flashsim.channels import FlashChannel
from flashsim.config.points import PlannedRow

# How a voltage is turned into a reading adds no noise of its own.
_SENSING = ("sigma", "resolution", "retries", "retry_step", "read")


def snr_of(row: PlannedRow) -> float | None:
    """Es/N0 in dB: the variance of the equally likely levels, over twice that of the noise.

    A channel is Gaussian if it acts like one that has nothing else set. So any other parameter,
    present or future, rules a row out as soon as it has an effect.
    """
    shared, modulation = row.setup.conditions, row.code.modulation
    channel, usual = shared.flash, FlashChannel()
    if not channel or shared.mechanisms:
        return None
    deviations = channel.program.sigma, channel.sensing.sigma
    if not all(isinstance(value, float) for value in deviations) or not any(deviations):
        return None
    sensing = {key: getattr(channel.sensing, key) for key in _SENSING}
    gaussian = usual.model_copy(
        update={key: getattr(channel, key) for key in ("window", "levels", "references")}
        | {
            "program": usual.program.model_copy(update={"sigma": channel.program.sigma}),
            "sensing": usual.sensing.model_copy(update=sensing),
        }
    )
    effects = [each.influence(modulation, shared.workload) for each in (channel, gaussian)]
    if effects[0] != effects[1]:
        return None
    signal = float(channel.level_volts(modulation.levels).std())
    return 20 * math.log10(signal / math.hypot(*deviations) / math.sqrt(2)) if signal else None
