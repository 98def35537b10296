"""The decoders of `ldpc`. They read the cell law, so sensing decides how soft their inputs are."""

from typing import Annotated, Literal

from pydantic import Field

from flashsim.algebra.ldpc.propagation import Llrs, Rule
from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.parameters import Name, Number, Whole
from flashsim.codes import Code
from flashsim.codes.sectors.mapped_ldpc import ldpc_of
from flashsim.decoders.base import ObservingDecoder
from flashsim.decoders.observation import Observation

Iterations = Annotated[Whole, Field(ge=1, le=1000, description="the most passes over the checks")]
Scale = Annotated[Number, Field(gt=0, le=1, description="the factor on each check's answers")]
Bits = Annotated[
    Annotated[Whole, Field(ge=4, le=8)] | None,
    Field(description="width of saturating fixed-point messages; else floating point"),
]
Schedule = Annotated[
    Literal["layered", "flooding"],
    Name,
    Field(description="layered: each check hears those before it; flooding: all at once"),
]


class _BeliefPropagation(ObservingDecoder):
    """Turns the likelihoods of bins into those of bits, and passes messages by a rule."""

    def __init__(self, code: Code, rule: Rule) -> None:
        super().__init__(code)
        ldpc = ldpc_of(code)
        assert ldpc
        self._ldpc, self.rule = ldpc, rule
        self._converted: tuple[Floats, list[Llrs]] | None = None  # The latest law's table.

    @classmethod
    def objection(cls, code: Code) -> str | None:
        return None if ldpc_of(code) else "it serves ldpc, and multipermutation with a `rate`"

    def decode_observed(self, observation: Observation) -> tuple[Ints, Mask]:
        if not observation.has_bins:
            return self._ldpc.decode(observation.readings, self.rule)
        table = observation.table
        if self._converted is None or self._converted[0] is not table:
            self._converted = table, self._ldpc.mapping.llrs(table)
        return self._ldpc.decode_bins(observation.bins, self._converted[1], self.rule)


class MinSum(_BeliefPropagation):
    """Scaled min-sum for `ldpc`, on the likelihoods of the cell law."""

    def __init__(
        self,
        code: Code,
        iterations: Iterations = 20,
        scale: Scale = 0.75,
        schedule: Schedule = "layered",
        bits: Bits = None,
    ) -> None:
        rule = Rule(iterations, schedule == "layered", scale=float(scale), bits=bits or 0)
        super().__init__(code, rule)


class SumProduct(_BeliefPropagation):
    """Exact belief propagation for `ldpc`, on the likelihoods of the cell law."""

    def __init__(
        self, code: Code, iterations: Iterations = 20, schedule: Schedule = "layered"
    ) -> None:
        super().__init__(code, Rule(iterations, schedule == "layered", is_exact=True))
