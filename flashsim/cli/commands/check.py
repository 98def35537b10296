"""`flashsim check`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flashsim.base.errors import InputError, unknown
from flashsim.cli.options import (
    Json,
    Strict,
)
from flashsim.cli.warning import stop_if_warned

_MEANINGS = {"order": "list cells in rank order", "ranks": "give each cell's rank"}
_SAME_FOR_INVERSES = ("hamming", "cayley")
_MAX_LINES_SHOWN = 20


def check(
    file: Annotated[Path, Argument(metavar="FILE", help="A codebook.", readable=False)],
    metric: Annotated[str, Option(metavar="M", help="ulam, kendall, hamming, ...")] = "ulam",
    rows: Annotated[
        str, Option(metavar="order|ranks", help="Rows list cells in order, or give their ranks.")
    ] = "order",
    header: Annotated[
        bool | None,
        Option("--header/--no-header", help="The first row is a header, or is a word."),
    ] = None,
    shared: Annotated[
        bool, Option("--shared", help="Rows give each cell's rank, and cells share ranks.")
    ] = False,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Measure a codebook's length, size and minimum distance."""
    from flashsim.cli.distance_progress import measuring_display
    from flashsim.cli.progress import announce_compiling
    from flashsim.formats.codebooks.files import read_codebook
    from flashsim.formats.codebooks.minimum_distance import measured
    from flashsim.formats.codebooks.reader import parse_codebook
    from flashsim.permutations.metrics import RankingList, metric_name

    metric, rows = metric_name(metric), rows.lower()
    if rows not in _MEANINGS:
        raise InputError(f"--rows: {unknown('meaning', rows, _MEANINGS)}")
    rows = "ranks" if shared else rows
    if not as_json:
        announce_compiling()
    book = parse_codebook(read_codebook(file), header, shared)
    other = next(meaning for meaning in _MEANINGS if meaning != rows)
    with measuring_display():
        pair, corrects = measured(book, rows, metric, shared)
    other_pair = pair
    if metric not in _SAME_FOR_INVERSES and not shared:
        with measuring_display(f" as --rows {other}"):
            other_pair = RankingList(book.rankings(other), metric).closest_pair()
    closest = [(book.rows[row] + book.base).tolist() for row in (pair.first, pair.second)]
    lines = [book.lines[pair.first], book.lines[pair.second]]
    hint = None
    if other_pair.distance > pair.distance:
        hint = (
            f"if the rows {_MEANINGS[other]}, the minimum distance is {other_pair.distance}: "
            f"use --rows {other}"
        )
    facts = {
        "n": book.rows.shape[1],
        "size": len(book.rows),
        "base": book.base,
        "rows": rows,
        "metric": metric,
        "min_distance": pair.distance,
        "corrects": corrects,
    }
    if as_json:
        rest = {
            "closest_pair": closest,
            "closest_lines": lines,
            "skipped_lines": book.skipped_lines,
        }
        print(json.dumps(facts | rest | {"hint": hint}))
        stop_if_warned(strict)
        return
    skipped = ", ".join(map(str, book.skipped_lines[:_MAX_LINES_SHOWN]))
    skipped += ", ..." * (len(book.skipped_lines) > _MAX_LINES_SHOWN)
    words = [
        f"line {line}: {' '.join(map(str, w))}" for line, w in zip(lines, closest, strict=True)
    ]
    shown = facts | {
        "rows": f"{rows} (rows {_MEANINGS[rows]})",
        "closest pair": f"\n{'':15}".join(words),
        "lines skipped": f"{len(book.skipped_lines)} (text or comments on: {skipped})"
        if skipped
        else 0,
    }
    if book.suspect is not None:  # Nothing in a file tells it from a plain header.
        shown["identity"] = f"on line {book.lines[book.suspect]}, counted as a word"
    for key, value in (shown | ({"note": hint} if hint else {})).items():
        print(f"{key:15}{value}")
    stop_if_warned(strict)
