"""The table of LLRs that matches a row's chip, for its finest read."""

import contextlib
from dataclasses import dataclass
from typing import cast

import numpy as np

from flashsim.channels.reading.link import FlashLink
from flashsim.codes.sectors.mapped_ldpc import ldpc_of
from flashsim.config.points import PlannedRow
from flashsim.decoders.belief_propagation import MinSum
from flashsim.decoders.llr_table import matching_sizes
from flashsim.plugins.checks.tracebacks import plugin_tracebacks


@dataclass(frozen=True)
class LlrTable:
    """In the decoder's steps, weakest first."""

    true: list[float]
    best: list[float]
    """As near to those as the decoder can hold."""


def best_llrs(row: PlannedRow) -> LlrTable | None:
    """None unless min-sum decodes the bins of a reader. A mix of pages gets one for them all."""
    shared, modulation = row.setup.conditions, row.code.modulation
    if row.setup.decoder.kind is not MinSum or not row.reader.bin_shifts or not shared.flash:
        return None
    volts, shifts = shared.flash.level_volts(modulation.levels), row.reader.bin_shifts
    with contextlib.suppress(Exception):  # A plug-in may fail on words that never decode.
        shifts = row.reader.finest_shifts(modulation, volts)
    with plugin_tracebacks():
        law = cast(FlashLink, shared.connect(modulation, row.reader)).laws[-1]
    mappings = [ldpc.mapping for page in row.pages if (ldpc := ldpc_of(page.code))]
    sizes = matching_sizes(mappings, law, shifts, float(np.median(np.diff(volts))))
    rule = cast(MinSum, row.setup.decoder.build(row.code)).rule
    rising = np.maximum.accumulate(sizes.clip(0))
    best = rule.quantised(rising) if rule.bits else rising.round(1)
    return LlrTable((sizes / rule.step).tolist(), best.tolist())
