"""A user's own list of words."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, InstanceOf

from flashsim.base.errors import InputError, ParameterError
from flashsim.base.parameters import FromFile, Name
from flashsim.base.text import TextFile
from flashsim.codes.listed import ListedCode
from flashsim.formats.codebooks.files import CodebookText, read_codebook
from flashsim.formats.codebooks.minimum_distance import measured
from flashsim.formats.codebooks.reader import parse_codebook
from flashsim.permutations.metrics import METRICS, metric_name

File = Annotated[
    InstanceOf[TextFile],
    FromFile(read_codebook),
    Field(description="a text file with a word on each line, or a .npy array"),
]
Metric = Annotated[
    str, BeforeValidator(metric_name), Field(description=f"one of {', '.join(METRICS)}")
]
Rows = Annotated[
    Literal["order", "ranks"],
    Name,
    Field(description="order: a row lists cells from the top; ranks: it gives each cell's rank"),
]
Header = Annotated[
    bool | None,
    Field(description="true: the first row is a header; false: it is a word; none: by its form"),
]
Shared = Annotated[
    bool,
    Field(
        description="true: a row gives each cell's rank, 0 for the highest, and cells share ranks"
    ),
]


class Codebook(ListedCode):
    """The words in a text file; corrects what their measured distance allows."""

    def __init__(
        self,
        file: File,
        metric: Metric = "ulam",
        rows: Rows = "order",
        header: Header = None,
        shared: Shared = False,
    ) -> None:
        try:
            book = parse_codebook(file, header, shared)
            super().__init__(book.rows if shared else book.rankings(rows), metric, shared)
            # Only the first code built from a file measures and warns, and never a worker's.
            known = file.distances if isinstance(file, CodebookText) else {}
            if (reading := (metric, rows, header, shared)) not in known:
                pair, t = measured(book, rows, metric, shared, ("file",))
                known[reading] = pair.distance, t
        except InputError as error:
            raise ParameterError(("file",), str(error)) from None
        self.min_distance, self.t = known[reading]
        self.summary = (
            f"{file.path.name}: n = {self.n}, {self.size:,} words counted from {book.base}, "
            f"{len(book.skipped_lines)} lines skipped, {metric} distance {self.min_distance}"
        )
