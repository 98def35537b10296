"""The decoders of `ldpc`. Sensing decides how soft their inputs are."""

import functools
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from flashsim.algebra.ldpc.propagation import Llrs, Rule
from flashsim.base.arrays import Floats
from flashsim.base.costs import Decoded
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Name, Number, OptIn, Whole
from flashsim.codes import Code
from flashsim.codes.sectors.mapped_ldpc import ldpc_of
from flashsim.decoders.base import ObservingDecoder
from flashsim.decoders.llr_table import tabled_llrs
from flashsim.decoders.observation import Observation

Iterations = Annotated[Whole, Field(ge=1, le=1000, description="the most passes over the checks")]
Scale = Annotated[Number, Field(gt=0, le=1, description="the factor on each check's answers")]
Bits = Annotated[
    Annotated[Whole, Field(ge=3, le=8)] | None,
    Field(description="width of saturating fixed-point messages; else floating point"),
]
Size = Annotated[Number, Field(ge=0, le=1000)]
Offset = Annotated[
    Size,
    OptIn(),
    Field(description="taken off each check's scaled answers, in the decoder's steps"),
]
Sizes = Annotated[
    Annotated[tuple[Size, ...], Field(min_length=1, max_length=64)] | None,
    OptIn(),
    Field(description="the LLRs' sizes by bin, weakest first, in those steps; else the law's"),
]
Schedule = Annotated[
    Literal["layered", "flooding"],
    Name,
    Field(description="layered: each check hears those before it; flooding: all at once"),
]


class _BeliefPropagation(ObservingDecoder):
    """Turns the likelihoods of bins into those of bits, and passes messages by a rule."""

    def __init__(self, code: Code, rule: Rule, llr: Sequence[float] | None = None) -> None:
        super().__init__(code)
        ldpc = ldpc_of(code)
        assert ldpc
        self._ldpc, self.rule = ldpc, rule
        self._converted: tuple[Floats, list[Llrs]] | None = None  # The latest law's table.
        self.tabled = None
        """Under `llr`: from a read's shifts and the levels' spacing to its LLRs."""
        if llr:
            sizes, self.needs_law = rule.step * np.array(llr), False
            self.tabled = functools.cache(functools.partial(tabled_llrs, ldpc.mapping, sizes))

    @classmethod
    def objection(cls, code: Code) -> str | None:
        return None if ldpc_of(code) else "it serves ldpc, and multipermutation with a `rate`"

    def _quantised(self, tables: list[Llrs]) -> list[Llrs]:
        return list(map(self.rule.quantised, tables))

    def decode_observed(self, observation: Observation) -> Decoded:
        if self.tabled:
            _, places, *layout = observation.around_references(self.code.modulation)
            return self._ldpc.decode_bins(places, self._quantised(self.tabled(*layout)), self.rule)
        if not observation.has_bins:
            return self._ldpc.decode_readings(observation.readings, self.rule)
        table = observation.table
        if self._converted is None or self._converted[0] is not table:
            self._converted = table, self._quantised(self._ldpc.mapping.llrs(table))
        return self._ldpc.decode_bins(observation.bins, self._converted[1], self.rule)


class MinSum(_BeliefPropagation):
    """Scaled and offset min-sum for `ldpc`, on the likelihoods of the cell law or of a table."""

    def __init__(
        self,
        code: Code,
        iterations: Iterations = 20,
        scale: Scale = 0.75,
        schedule: Schedule = "layered",
        bits: Bits = None,
        offset: Offset = 0.0,
        llr: Sizes = None,
    ) -> None:
        most = 2 ** (bits - 1) - 1 if bits else None
        for key, sizes in (("offset", [offset]), ("llr", llr or [])):
            if most and not all(size == int(size) and size <= most for size in sizes):
                cause = f"must be in whole steps from 0 to {most}, as the decoder has {bits} bits"
                raise ParameterError((key,), cause)
        if llr and (list(llr) != sorted(llr) or not llr[-1]):
            raise ParameterError(("llr",), "must run from the weakest to the strongest, above 0")
        rule = Rule(
            iterations, schedule == "layered", False, float(scale), bits or 0, float(offset)
        )
        if (strongest := llr[-1] if llr else most) and offset and offset >= scale * strongest:
            cause = f"leaves nothing of the strongest answer, {scale:g} x {strongest:g}; lower it"
            raise ParameterError(("offset",), cause)
        super().__init__(code, rule, llr)


class SumProduct(_BeliefPropagation):
    """Exact belief propagation for `ldpc`, on the likelihoods of the cell law."""

    def __init__(
        self, code: Code, iterations: Iterations = 20, schedule: Schedule = "layered"
    ) -> None:
        super().__init__(code, Rule(iterations, schedule == "layered", is_exact=True))
