"""Single values, gathered into error rates, moments, histograms and best offsets."""

from collections import defaultdict, deque

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError
from flashsim.formats.measurements.histograms import histograms_of
from flashsim.formats.measurements.long_table import Value
from flashsim.formats.measurements.records import (
    BestOffset,
    Condition,
    ErrorRate,
    Measurements,
    Moments,
)
from flashsim.formats.measurements.vocabulary import BEST_OFFSETS, RATES


def gather(values: list[Value]) -> Measurements:
    if any("wordline" in v.keys and v.quantity not in (*RATES, *BEST_OFFSETS) for v in values):
        warn("moments and histograms are not kept by wordline: all wordlines count as repeats")
    rates = [
        ErrorRate(
            v.condition,
            v.quantity,
            v.keys.get("boundary"),
            v.keys.get("wordline"),
            v.amount,
            v.place,
            *map(v.keys.get, ("page", "offset", "bits")),
        )
        for v in values
        if v.quantity in RATES
    ]
    offsets = _best_offsets(values)
    return Measurements(rates, _moments(values), histograms_of(values), best_offsets=offsets)


def _best_offsets(values: list[Value]) -> tuple[BestOffset, ...]:
    """A table of them often leaves its conditions to a caption, and they depend on little else."""
    own = [value for value in values if value.quantity in BEST_OFFSETS]
    defaults = {"pe_cycles": "1,000", "retention": "0", "temperature": "30 C"}
    for key, default in defaults.items():
        lacking = next((value for value in own if key not in value.keys), None)
        if lacking and any(key in value.keys for value in values):
            warn(
                f"{lacking.place}: these best offsets have no {key}, though other rows have. It "
                f"is taken as {default}; add that column"
            )
    return tuple(
        BestOffset(
            v.condition._replace(read="optimal"),
            v.quantity,
            v.keys["boundary"],
            v.keys.get("wordline"),
            v.amount,
            v.place,
        )
        for v in own
    )


def _moments(values: list[Value]) -> list[Moments]:
    rows: dict[tuple[str, Condition, int, str | None], dict[str, float]] = defaultdict(dict)
    for value in values:
        if value.quantity in ("mean", "sd"):
            state = value.keys["state"]
            row = rows[value.place, value.condition, state, value.keys.get("wordline")]
            if value.quantity in row:
                raise InputError(
                    f"{value.place}: two columns hold the {value.quantity} of state "
                    f"{state}; rename or delete one"
                )
            row[value.quantity] = value.amount
    moments: list[Moments] = []
    # A mean and a standard deviation from different rows pair off in their order.
    lacking: dict[tuple[object, ...], deque[int]] = defaultdict(deque)
    for (place, condition, state, wordline), row in rows.items():
        mean, sd = row.get("mean"), row.get("sd")
        if len(row) == 1:
            has, lacks = ("mean", "sd") if sd is None else ("sd", "mean")
            if partners := lacking[condition, state, wordline, has]:
                index = partners.popleft()
                half = moments[index]
                moments[index] = half._replace(mean=mean) if sd is None else half._replace(sd=sd)
                continue
            lacking[condition, state, wordline, lacks].append(len(moments))
        moments.append(Moments(condition, state, mean, sd, place))
    return moments
