"""The parameters that several sector codes take."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from flashsim.base import units
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import MAX_CELLS, Whole

BitErrors = Annotated[Whole, Field(ge=0, le=1000, description="bit errors corrected")]
Levels = Annotated[
    Literal[2, 4, 8, 16],
    BeforeValidator(units.whole_number),
    Field(description="levels in a cell: 2, 4, 8 or 16"),
]
Bytes = Annotated[
    Annotated[Whole, Field(ge=1, le=MAX_CELLS // 2)] | None,
    Field(description="data in a word, which then has the fewest cells that hold it"),
]


def checked_cells(cells: int, key: str) -> int:
    if cells > MAX_CELLS:
        raise ParameterError(
            (key,), f"that makes {cells:,} cells, and the limit is {MAX_CELLS:,} cells in a word"
        )
    return cells
