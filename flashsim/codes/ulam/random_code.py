"""Random codes: the paper's section V-E."""

import itertools
import math
from typing import Annotated

import numpy as np
from pydantic import Field

from flashsim.base.arrays import as_ints
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import MAX_LISTED_WORDS, Count, Whole
from flashsim.codes.base import Cells
from flashsim.codes.listed import ListedCode
from flashsim.modulation import Ranking

Size = Annotated[Whole, Field(ge=2, le=MAX_LISTED_WORDS, description="words in the code")]
Seed = Annotated[Count, Field(description="picks the words")]
_MAX_ENTRIES = 10_000_000


class RandomCode(ListedCode):
    """Distinct random rankings; corrects what their measured distance allows (V-E)."""

    def __init__(self, n: Cells, size: Size, seed: Seed = 0) -> None:
        if n * size > _MAX_ENTRIES:
            raise ParameterError(("size",), f"the limit at this n is {_MAX_ENTRIES // n:,}")
        if size > math.factorial(n):
            enough = next(m for m in itertools.count(n) if math.factorial(m) >= size)
            raise ParameterError(
                ("size",),
                f"{n} cells have only {math.factorial(n)} rankings; "
                f"the nearest that works is n = {enough}",
            )
        rng = np.random.Generator(np.random.PCG64(seed))
        words: dict[tuple[int, ...], None] = {}
        while len(words) < size:
            words |= dict.fromkeys(map(tuple, Ranking(n).random_words(size, rng).tolist()))
        super().__init__(as_ints(list(words)[:size]))
