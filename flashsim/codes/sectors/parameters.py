"""The parameters that several sector codes take."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from flashsim.base import units
from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, ParameterError, brief
from flashsim.base.parameters import MAX_CELLS, Whole, canonical
from flashsim.modulation import FixedLevels, PageBits
from flashsim.modulation.labels import Gray, gray_labels, page_number, reflected

ALL_PAGES = "all"
ONE_PAGE = "`all` mixes the pages in a row of results. Here, give one page, as in `page: 0`"

BitErrors = Annotated[Whole, Field(ge=0, le=1000, description="bit errors corrected")]
GrayLevels = Annotated[
    Literal[2, 4, 8, 16],
    BeforeValidator(units.whole_number),
    Field(description="levels in a cell: 2, 4, 8 or 16"),
]
Bytes = Annotated[
    Annotated[Whole, Field(ge=1, le=MAX_CELLS // 2)] | None,
    Field(description="data in a word, which then has the fewest cells that hold it"),
]


def _page(given: object) -> object:
    is_name = given is None or (isinstance(given, str) and not given.strip().isdigit())
    return canonical(given) if is_name else units.whole_number(given)


def _gray(given: object) -> object:
    if given is None or isinstance(given, str):
        return canonical(given)
    if not isinstance(given, list | tuple) or not all(isinstance(p, list | tuple) for p in given):
        raise ValueError(
            "expected a name such as 2-3-2, or each page's boundaries, as in "
            f"[[1, 5], [2, 4, 6], [3, 7]]; got {brief(given)}"
        )
    return [list(map(units.whole_number, page)) for page in given]


PageName = Annotated[
    Any,
    BeforeValidator(_page),
    Field(
        description="`lsb`, `csb`, `msb` or a number from 0: the word is that bit of each cell; "
        "or `all`, an equal mix of those"
    ),
]
GrayCode = Annotated[
    Any,
    BeforeValidator(_gray),
    Field(description="a name such as `2-3-2`, or each page's boundaries; else the reflected code"),
]


def labelled_levels(levels: int, gray: Gray, page: str | int | None) -> FixedLevels:
    """The modulation of a word of one cell."""
    key = "gray"
    try:
        labels = gray_labels(levels, gray)
        own = () if (labels == reflected(levels)).all() else tuple(labels.tolist())
        key = "page"
        if page is None:
            return FixedLevels(1, levels, own)
        if page == ALL_PAGES:
            raise InputError(ONE_PAGE)
        if page == "msb" and levels == 16:
            warn(
                "`msb` is taken as page 3, the last of the four. Where pages are called lsb, csb, "
                "msb and tsb, it is page 2; write `page: 3` or `page: 2` to say which",
                (key,),
            )
        return PageBits(1, levels, own, page_number(levels, page))
    except InputError as error:
        raise ParameterError((key,), str(error)) from None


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
