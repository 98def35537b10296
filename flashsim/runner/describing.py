"""From planned rows to stored ones, which can be shown without their experiment."""

import contextlib
import functools
import math
import operator
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from flashsim.base.costs import MAX_ATTEMPTS, CostRange
from flashsim.codes import Code
from flashsim.codes.rewriting.base import is_rewriting
from flashsim.config.points import PlannedRow
from flashsim.config.sweeps import Sweep
from flashsim.plugins.identity.blueprint import Blueprint
from flashsim.runner.conditions import conditions_of, idle_keys
from flashsim.runner.snr import snr_of
from flashsim.store.layout import StoredRow


def stored_rows(rows: list[PlannedRow], sweeps: list[Sweep]) -> list[StoredRow]:
    """They have no counts yet."""
    codes = {id(row.code): row.code for row in rows}
    rates = {key: _rate(code) for key, code in codes.items()}
    ranges = {key: _cost_range(row) for key, row in {_reading(r): r for r in rows}.items()}
    unstated = [target for sweep in sweeps for target in sweep.targets] + idle_keys(rows)
    return [
        StoredRow(
            row.series,
            row.label,
            row.setup.decoder.short_name,
            row.setup.n,
            row.code.bits,
            list(row.values),
            "rare" if row.setup.conditions.estimator == "rare" else "plain",
            reads=row.setup.conditions.workload.periods,
            rate=rates[id(row.code)],
            label_bits=0 if is_rewriting(row.code) else row.code.modulation.label_bits,
            note="" if row.setup.conditions.estimator == "auto" else None,
            conditions=conditions_of(row, unstated),
            snr=snr_of(row),
            family=row.setup.code.short_name,
            parameters=_parameters(row.setup.code)
            | _parameters(row.setup.decoder, "decoder.")
            | _reader(row),
            prices=flash.timing.prices if (flash := row.setup.conditions.flash) else {},
            cost_range={**_with_decoding(ranges[_reading(row)], row), **_writing_range(row)},
            mixed_pages=len(row.pages),
        )
        for row in rows
    ]


def _reader(row: PlannedRow) -> dict[str, float | str]:
    stages = row.setup.reader
    names = {"reader": ", ".join(stage.short_name for stage in stages)} if stages else {}
    prefixes = [f"reader.{place}." if stages[1:] else "reader." for place in range(len(stages))]
    return functools.reduce(operator.or_, map(_parameters, stages, prefixes), {**names})


def _reading(row: PlannedRow) -> object:
    """Equal for rows whose reads have the same range of costs."""
    channel, reader = row.setup.conditions.flash, row.setup.reader
    if not reader or not channel:
        return None
    return (
        *(stage.identity for stage in reader),
        row.setup.code.identity,
        channel.window,
        channel.levels,
    )


def _cost_range(row: PlannedRow) -> CostRange:
    if channel := row.setup.conditions.flash:
        # A plug-in may fail on words that never decode. If it fails on real ones, the run says so.
        with contextlib.suppress(Exception):
            volts = channel.level_volts(row.code.modulation.levels)
            each = [page.reader.cost_range(page.code.modulation, volts) for page in row.pages]
            ends = {name: np.array([own[name] for own in each]) for name in each[0]}
            return {name: (int(own.min()), int(own.max())) for name, own in ends.items()}
    return {}


def _with_decoding(reading: CostRange, row: PlannedRow) -> CostRange:
    if not row.counts_iterations:
        return reading
    attempts = reading.get("attempts", (1, MAX_ATTEMPTS if row.reader.makes_attempts else 1))[1]
    return {**reading, "iterations": (0, attempts * row.setup.decoder.shown["iterations"])}


def _writing_range(row: PlannedRow) -> CostRange:
    if not (channel := row.setup.conditions.flash):
        return {}
    writer = channel.writer(row.code.modulation)
    filling: CostRange = {"writes": [1], "removed": [0, float(np.ptp(writer.level_charges))]}
    return {**writer.cost_range(), **(filling if row.setup.conditions.workload.fills else {})}


def _rate(code: Code) -> float:
    """Not `code.rate`, as a plug-in may mean something else by that name."""
    return math.log(code.size) / math.log(code.modulation.word_count())


def _parameters(blueprint: Blueprint, prefix: str = "") -> dict[str, float | str]:
    def brief(value: Any) -> float | str:
        if isinstance(value, str):
            return PureWindowsPath(value).name  # Either slash.
        return value if type(value) in (int, float) else str(value)[:200]

    return {prefix + key: brief(value) for key, value in blueprint.shown.items()}
