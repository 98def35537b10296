"""Soft reads: further sensing steps on both sides of each reference."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Whole, Width

SoftReads = Annotated[
    Whole, Field(ge=0, le=64, description="under LDPC: further reads around each reference")
]
SoftStep = Annotated[Width, Field(description="the distance between those reads")]


def has_soft_decoding(code: Any) -> bool:
    return hasattr(code, "unsatisfied_checks")


def soft_shifts(code: Any, reads: int, step: float) -> list[float]:
    """From a reference: a step below, a step above, two below, and so on."""
    if reads and not has_soft_decoding(code):
        raise ParameterError(("soft_reads",), "only LDPC can decode soft reads")
    if reads and not step:
        raise ParameterError(("soft_step",), "must be above 0 when there are `soft_reads`")
    steps = np.arange(reads)
    return list(map(float, step * (steps // 2 + 1) * (2 * (steps % 2) - 1)))
