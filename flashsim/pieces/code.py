"""A code whose batch methods check their arrays."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from flashsim.base.arrays import Ints, Mask, empty_ints
from flashsim.base.errors import InputError, brief
from flashsim.base.nested import plain
from flashsim.codes import Code
from flashsim.codes.base import CompiledCode
from flashsim.pieces.arguments import checked_voltages
from flashsim.plugins.catalogue import Catalogue


def _sample(code: Code, count: int, rng: np.random.Generator) -> Ints:
    if not isinstance(count, int | np.integer) or count < 0:
        raise InputError(f"count: expected a whole number from 0, got {brief(count)}")
    if not isinstance(rng, np.random.Generator):
        raise InputError(f"rng: expected numpy.random.default_rng(seed), got {brief(rng)}")
    return type(code).sample(code, count, rng) if count else empty_ints(0, code.n)


def _decode_batch(code: Code, readings: Ints, voltages: object = None) -> tuple[Ints, Mask]:
    """Only `concatenated` takes voltages, for its inner decoder."""
    rows = code.modulation.checked(readings, "readings")
    rest = [] if voltages is None else [checked_voltages(voltages, rows)]
    return type(code).decode_batch(code, rows, *rest) if len(rows) else (rows, np.zeros(0, bool))


def make_code(type: str | type[Code], **parameters: Any) -> Code:
    """Build a code by the name, and with the parameters, that an experiment file would give.

    >>> import flashsim
    >>> code = flashsim.make_code("single-translocation", n=12)
    >>> code.size, code.decode(code.encode(1234)), code.encode_batch([0, 1234]).shape
    (1728, 1234, (2, 12))
    """
    code = Catalogue(Path.cwd()).one_code({"type": type, **plain(parameters)})[1]
    if isinstance(code, CompiledCode):
        # Its kernels trust their arrays. A run's own copy is spared the checks.
        vars(code).update(
            sample=functools.partial(_sample, code),
            decode_batch=functools.partial(_decode_batch, code),
        )
    return code
