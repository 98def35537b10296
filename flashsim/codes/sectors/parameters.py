"""The parameters that several sector codes take."""

from collections.abc import Callable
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


def size_or_bytes(
    key: str, size: int | None, data_bytes: int | None, holding: Callable[[int], int]
) -> int:
    """The size that `key` gives, or else the one that `holding` finds for the data's bits."""
    if data_bytes is None:
        if size is None:
            raise ParameterError((key,), "is required, unless `bytes` is given")
        return size
    if size is not None:
        raise ParameterError(("bytes",), f"stands in place of `{key}`; give only one of them")
    return holding(8 * data_bytes)


def checked_cells(cells: int, key: str) -> int:
    if cells > MAX_CELLS:
        raise ParameterError(
            (key,), f"that makes {cells:,} cells, and the limit is {MAX_CELLS:,} cells in a word"
        )
    return cells
