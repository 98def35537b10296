"""Text tables, split at whichever separator makes their header readable."""

import csv
import re
from collections.abc import Callable, Iterator

from flashsim.base.errors import InputError
from flashsim.base.text import TextFile
from flashsim.formats.measurements.headings import Glossary
from flashsim.formats.measurements.pivots import unpivoted
from flashsim.formats.measurements.sheets import Cell, Line, Sheet, check_row_count

_MARKS = ("\t", ";", ",", "|")
_WIDE_GAP = "  "  # Aligned columns, whose cells may hold single spaces.
_SAMPLE_LINES = 200
_RULE = re.compile(r"[\s|+:]*[-=]{3}[-=\s|+:]*")


def read_delimited(file: TextFile, choose: Callable[[list[str]], str]) -> Sheet:
    """`choose` picks the separator from the lines, unless the file declares one."""
    if "\0" in file.text:
        raise InputError(f"{file.path}: not a table; save it as CSV or .xlsx")
    texts = file.text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', texts[0], re.IGNORECASE):
        separator, texts[0] = declared[1], ""
    else:
        separator = choose(texts)
    sheet = Sheet(file.path, None, separator, [])
    reader = csv.reader(_prepared(texts, separator), _dialect(separator))
    start = 0
    try:
        for fields in reader:
            if _swallows_rows(fields, texts[start : reader.line_num], separator):
                raise csv.Error("a quotation mark is not closed")
            line = Line(start + 1, [Cell(field.strip()) for field in fields])
            if line.written:
                sheet.lines.append(line)
                check_row_count(file.path, len(sheet.lines))
            start = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{file.path}:{start + 1}: {error}; check this line's quotation marks"
        ) from None
    return sheet


def _dialect(separator: str) -> type[csv.Dialect]:
    class Dialect(csv.excel):
        """Quoting as a spreadsheet does it, with this separator."""

        delimiter = "\t" if separator == _WIDE_GAP else separator
        skipinitialspace = True

    return Dialect


def _prepared(texts: list[str], separator: str) -> Iterator[str]:
    for text in texts:
        if _RULE.fullmatch(text):
            text = ""
        if text.startswith("#") and text.count('"') % 2:
            text = text.replace('"', "")  # A comment's stray quote must not run on.
        if separator.startswith(" "):
            text = re.sub(r"^#\s+", "#", text.strip())
            gap, mark = (r"\s{2,}|\t", "\t") if separator == _WIDE_GAP else (r"\s+", " ")
            text = re.sub(gap, mark, text)
        yield text + "\n"


def _swallows_rows(fields: list[str], texts: list[str], separator: str) -> bool:
    """Whether a record of several lines is a runaway quote, rather than a cell that wraps."""
    if len(texts) == 1:
        return False
    unclosed = sum(text.count('"') for text in texts) % 2 == 1
    whole_rows = [text for text in texts if text.count(separator) >= max(len(fields) - 1, 1)]
    return unclosed or len(whole_rows) > 1


def separator_for(glossary: Glossary, texts: list[str]) -> str:
    sample = [text[:2000] for text in texts if text.strip()][:_SAMPLE_LINES]
    scores = {mark: _score(sample, mark, glossary) for mark in (*_MARKS, _WIDE_GAP, " ")}
    # Spaces come last, as they also split 'P/E cycles' into two good names.
    for candidates in (_MARKS, (_WIDE_GAP,), (" ",)):
        best = max(candidates, key=scores.__getitem__)
        if scores[best] >= (True, 2):
            return best
    best = max(_MARKS, key=scores.__getitem__)
    if scores[best][1]:
        return best
    # No name is known, so split as well as may be for the message that lists them.
    return max(_MARKS, key=lambda mark: sum(mark in text for text in sample))


def _score(sample: list[str], separator: str, glossary: Glossary) -> tuple[bool, int]:
    """For the likeliest header: whether rows below are as wide, and how many names it holds."""
    dialect = _dialect(separator)
    split = (next(csv.reader([text], dialect), []) for text in _prepared(sample, separator))
    lines = (Line(0, [Cell(field.strip()) for field in fields]) for fields in split)
    rows = [
        [c.text for c in line.cells]
        for line in unpivoted([x for x in lines if x.written], glossary)
    ]
    best = (False, 0)
    for index, row in enumerate(rows):
        names = sum(glossary.recognises(field) for field in row)
        width = len(row) - (row[-1:] == [""])
        agrees = any(
            0 <= len(below) - width <= 1 and len(below) > 1 and re.search(r"\d", "".join(below))
            for below in rows[index + 1 : index + 5]
        )
        if names:
            best = max(best, (agrees and width > 1, names))
    return best
