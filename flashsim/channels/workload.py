"""What a page goes through after it is written."""

import itertools
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from flashsim.base import units
from flashsim.base.errors import ParameterError, brief
from flashsim.base.parameters import (
    Amount,
    Count,
    Duration,
    Parameters,
    Temperature,
    Unit,
    Whole,
    canonical,
    parameter,
)


class TemperatureStep(Parameters):
    """One entry of a temperature schedule. It holds until the next, and the last one for good."""

    after: Duration = parameter(0.0, "when the step begins")
    at: Temperature = parameter(..., "the temperature from then on")


def _schedule(given: object) -> tuple[TemperatureStep, ...]:
    if not isinstance(given, list | tuple):
        try:
            return (TemperatureStep.parse({"at": given}),)
        except ParameterError as error:
            raise ValueError(error.cause) from None
    steps: list[TemperatureStep] = []
    for index, entry in enumerate(given):
        try:
            steps.append(TemperatureStep.parse(entry))
        except ParameterError as error:
            raise error.under(index) from None
    if not steps or steps[0].after != 0:
        raise ValueError("a schedule starts at time 0, as in [{after: 0, at: 30 C}, ...]")
    for index, (earlier, later) in enumerate(itertools.pairwise(steps), 1):
        if later.after <= earlier.after:
            raise ParameterError((index, "after"), "must be later than the step before")
    return tuple(steps)


def _written(steps: tuple[TemperatureStep, ...]) -> Any:
    return [step.model_dump() for step in steps] if steps[1:] else steps[0].model_dump()["at"]


Schedule = Annotated[
    tuple[TemperatureStep, ...],
    PlainValidator(_schedule, json_schema_input_type=Temperature | list[TemperatureStep]),
    PlainSerializer(_written),
    Unit("C"),
]

UNTIL_FULL = "until-full"


def _rewrites(given: object) -> object:
    if canonical(given) == UNTIL_FULL:
        return UNTIL_FULL
    if isinstance(given, str) and not re.search("[0-9]", given):
        raise ValueError(f"expected a whole number or {UNTIL_FULL}, got {brief(given)}")
    if (count := units.whole_number(given)) < 0:
        raise ValueError(f"cannot be negative: it must be at least 0, got {count}")
    return count


Rewrites = Annotated[
    Annotated[int, Field(ge=0)] | Literal["until-full"], BeforeValidator(_rewrites)
]


class Workload(Parameters):
    """The first write comes at time 0. Reads and later writes come in equal bursts, each in the
    middle of its share of the time between scrubs. All happen even when retention is 0.
    """

    retention: Duration = parameter(0.0, "time from writing to the last read")
    temperature: Schedule = parameter(
        _schedule("30 C"),
        "one temperature, or a list such as [{at: 30 C}, {after: 1 day, at: 85 C}]",
    )
    reads: Amount = parameter(0.0, "reads of other pages in the block")
    writes: Count = parameter(0, "writes to other pages in the block")
    bursts: Whole = parameter(1, "bursts that the reads and writes come in, between scrubs", ge=1)
    scrub: Duration | None = parameter(
        None, "interval at which words are read, decoded and rewritten, for one cycle of wear"
    )
    rewrites: Rewrites = parameter(
        0,
        "earlier messages, written without erasing where they fit; or `until-full`, to write until "
        "one does not fit. Ranks need `program.mode: relative`",
    )

    @property
    def fills(self) -> bool:
        return self.rewrites == UNTIL_FULL

    @property
    def periods(self) -> int:
        """How often a word is programmed and then stored. The last read is not a scrub."""
        return units.periods(self.retention, self.scrub or 0)

    def read_times(self) -> list[float]:
        """The times of the scrubs, and of the last read."""
        return [*(index * (self.scrub or 0) for index in range(1, self.periods)), self.retention]
