"""Which estimator computes a row."""

import dataclasses
from typing import Any

from flashsim.config.points import PlannedRow
from flashsim.config.setup import Setup
from flashsim.estimators.base import Estimator
from flashsim.estimators.importance.estimator import ImportanceSampling
from flashsim.estimators.ldpc.estimator import LdpcTails
from flashsim.estimators.plain import PlainSampling
from flashsim.estimators.sectors.estimator import SectorTails

PLAIN = PlainSampling()
_RARE = (LdpcTails(), SectorTails(), ImportanceSampling())  # `rare` is the first that suits a row.

ESTIMATORS: dict[str, Estimator[Any]] = {
    estimator.counts.method: estimator for estimator in (PLAIN, *_RARE)
}


def rare_estimator(row: PlannedRow) -> Estimator[Any]:
    return next(estimator for estimator in _RARE if estimator.suits(row))


def setup_for(row: PlannedRow, estimator: Estimator[Any]) -> Setup:
    """The row's setup, marked with the method, so that its counts are stored apart."""
    return dataclasses.replace(row.setup, method=estimator.counts.method)
