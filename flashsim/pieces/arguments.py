"""The checks that the pieces share."""

from flashsim.base.arrays import Floats, Ints, finite_numbers
from flashsim.base.errors import InputError, brief
from flashsim.codes import Code


def checked_code(code: object) -> Code:
    if not isinstance(code, Code):
        raise InputError(f"code: expected one from flashsim.make_code, got {brief(code)}")
    return code


def checked_voltages(given: object, readings: Ints) -> Floats:
    voltages = finite_numbers(given, "voltages")
    if voltages.shape != readings.shape:
        raise InputError(
            f"voltages: expected the shape of the readings, {readings.shape}, got {voltages.shape}"
        )
    return voltages
