"""A user's own list of words."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, InstanceOf

from flashsim.base.errors import InputError, ParameterError
from flashsim.base.parameters import Name
from flashsim.base.text import TextFile
from flashsim.codes.codebook_file import parse_codebook
from flashsim.codes.listed import ListedCode
from flashsim.permutations.metrics import METRICS, metric_name

File = Annotated[InstanceOf[TextFile], Field(description="a text file with a word on each line")]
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
            super().__init__(parse_codebook(file).rankings(rows), metric)
            self.min_distance  # noqa: B018 - measured now, so that a refusal comes before the run
        except InputError as error:
            raise ParameterError(("file",), str(error)) from None
