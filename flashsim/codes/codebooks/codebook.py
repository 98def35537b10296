"""A user's own list of words."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, InstanceOf

from flashsim.base.errors import InputError, ParameterError
from flashsim.base.parameters import FromFile, Name
from flashsim.base.text import TextFile, read_text
from flashsim.codes.codebooks.listed import ListedCode
from flashsim.codes.codebooks.reader import MAX_CODEBOOK_BYTES, parse_codebook
from flashsim.permutations.metrics import METRICS, metric_name

File = Annotated[
    InstanceOf[TextFile],
    FromFile(lambda path: read_text(path, MAX_CODEBOOK_BYTES)),
    Field(description="a text file with a word on each line"),
]
Metric = Annotated[
    str, BeforeValidator(metric_name), Field(description=f"one of {', '.join(METRICS)}")
]
Rows = Annotated[
    Literal["order", "ranks"],
    Name,
    Field(description="order: a row lists cells from the top; ranks: it gives each cell's rank"),
]


class Codebook(ListedCode):
    """The words in a text file; corrects what their measured distance allows."""

    def __init__(self, file: File, metric: Metric = "ulam", rows: Rows = "order") -> None:
        try:
            book = parse_codebook(file)
            super().__init__(book.rankings(rows), metric)
            self.summary = (
                f"{file.path.name}: n = {self.n}, {self.size:,} words counted from {book.base}, "
                f"{len(book.skipped_lines)} lines skipped, {metric} distance {self.min_distance}"
            )
        except InputError as error:
            raise ParameterError(("file",), str(error)) from None
