"""One HTML page that holds stored rows and Plotly, and lets a reader move through the sweep."""

import contextlib
import html
import importlib.resources
import json
import math
import re
from typing import Any

from flashsim.base.errors import InputError, RunError
from flashsim.figures.arranging import FAMILY_COLUMNS, abscissa, default_x
from flashsim.figures.density import density_of
from flashsim.figures.palette import COLOURS
from flashsim.figures.scales import is_logarithmic
from flashsim.figures.series import RATES, Record, Selection, Variable, heights, shown, why_unknown
from flashsim.figures.titles import title_of
from flashsim.store.cost_columns import COST_COLUMNS
from flashsim.store.layout import Axis


def explorer_page(selection: Selection) -> str:
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:
        raise RunError(
            'the explorer needs Plotly: in flashsim\'s folder, run pip install ".[explore]"'
        ) from None
    files = importlib.resources.files("flashsim.figures.explorer")
    data = json.dumps(_data(selection), separators=(",", ":"), allow_nan=False)
    parts = {
        "title": html.escape(", ".join(selection.runs)),
        "data": data.replace("<", "\\u003c"),  # So that no label can end the script.
        "plotly": get_plotlyjs(),
        "script": (files / "page.js").read_text(encoding="utf-8"),
    }
    template = (files / "page.html").read_text(encoding="utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], template)


def _data(selection: Selection) -> dict[str, Any]:
    """Every list of the rows' length has an item for each row, in one order."""
    records = selection.records
    names = [default_x(selection), *(axis.key for v in selection.variables for axis in v.axes)]
    views = []
    for name in dict.fromkeys([*names, "snr", *FAMILY_COLUMNS]):
        with contextlib.suppress(InputError):  # Only the axes that all rows have are offered.
            views.append(_view(selection, name))
    rates = [
        y for y in (*RATES, *COST_COLUMNS) if y == "failure_rate" or selection.distinct(y) != [None]
    ]
    return {
        "conditions": selection.shared(),
        "colours": COLOURS,
        "keys": [_key(variable, records) for variable in selection.variables],
        "views": views,
        "rates": [
            {
                "title": title_of(Axis(y, y)),
                "log": y in RATES,
                "points": [_point(record, y) for record in records],
                "lowerBounds": [k for k, r in enumerate(records) if r.entry.is_lower_bound(y)],
            }
            for y in rates
        ],
        "codes": [record.entry.code for record in records],
        "counts": [_counts(record) for record in records],
    }


def _key(variable: Variable, records: list[Record]) -> dict[str, Any]:
    """A row whose run does not sweep the key has the place -1, and shows at every setting."""
    values = [value for value in variable.values(records) if value[0] is not None]
    if variable.is_numeric(records):
        values.sort(key=lambda value: value[0])
    places = {value: place for place, value in enumerate(values)}
    return {
        "name": ", ".join(variable.names),
        "labels": [variable.text(value) for value in values],
        "places": [places.get(variable.value(record), -1) for record in records],
    }


def _view(selection: Selection, name: str | None) -> dict[str, Any]:
    x, records = abscissa(selection, name), selection.records
    places: list[Any] = [
        record.row[x.axis.column] if x.axis else record.entry.code for record in records
    ]
    is_named = any(isinstance(place, str) for place in places)
    prefixes = {run: f"{run}: " * (len(selection.runs) > 1) for run in selection.runs}
    labels = [prefixes[record.row["run"]] + x.names[record] for record in records]
    curves = {label: index for index, label in enumerate(dict.fromkeys(labels))}
    return {
        "title": title_of(x.axis) if x.axis else "Code",
        "places": [shown(p, x.axis.unit if x.axis else "") for p in places] if is_named else places,
        "named": is_named,
        "log": bool(x.axis and not is_named and min(places) > 0 and is_logarithmic(x.axis, places)),
        "labels": list(curves),
        "curves": [curves[label] for label in labels],
        "held": [selection.variables.index(variable) for variable in x.others],
    }


def _point(record: Record, y: str) -> list[float | None] | str:
    """The value, its interval and its upper bound; or why there is none."""
    numbers = [None if math.isnan(value) else float(f"{value:.6g}") for value in heights(record, y)]
    return numbers if any(numbers) else why_unknown([record], y)


def _counts(record: Record) -> str:
    row = record.row
    failures = f"{row['failures']:,} failures ({row['undetected']:,} undetected) in"
    if row["estimator"] == "rare":
        failures = f"{row['effective_failures']:,.0f} effective failures in"
    words = f"{row['words']:,} {'biased ' * (row['estimator'] == 'rare')}words"
    code = f"n = {row['n']:,}, {density_of([record], 'bits/cell')}"
    return f"{failures} {words}\n{code}, stop: {row['stop_reason']}"
