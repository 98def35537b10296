"""A user's own list of words."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, InstanceOf

from flashsim.base.errors import InputError, ParameterError
from flashsim.base.parameters import FromFile, Name
from flashsim.base.text import TextFile
from flashsim.codes.listed import ListedCode
from flashsim.formats.codebooks.files import CodebookText, read_codebook
from flashsim.formats.codebooks.minimum_distance import measure_and_warn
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


class Codebook(ListedCode):
    """The words in a text file; corrects what their measured distance allows."""

    def __init__(
        self, file: File, metric: Metric = "ulam", rows: Rows = "order", header: Header = None
    ) -> None:
        try:
            book = parse_codebook(file, header)
            super().__init__(book.rankings(rows), metric)
            # Only the first code built from a file measures and warns, and never a worker's.
            known = file.distances if isinstance(file, CodebookText) else {}
            if (reading := (metric, rows, header)) not in known:
                known[reading] = measure_and_warn(book, rows, metric, ("file",)).distance
        except InputError as error:
            raise ParameterError(("file",), str(error)) from None
        self.min_distance = known[reading]
        self.summary = (
            f"{file.path.name}: n = {self.n}, {self.size:,} words counted from {book.base}, "
            f"{len(book.skipped_lines)} lines skipped, {metric} distance {self.min_distance}"
        )
