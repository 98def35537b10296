"""One HTML page that holds stored rows and Plotly, and lets a reader move through the sweep."""

import contextlib
import html
import importlib.resources
import json
import math
import re
import statistics
from typing import Any

from flashsim.base import units
from flashsim.base.errors import InputError, RunError
from flashsim.figures.arranging import FAMILY_COLUMNS, abscissa, default_x
from flashsim.figures.density import density_of
from flashsim.figures.families import Names, code_names
from flashsim.figures.palette import COLOURS
from flashsim.figures.scales import is_logarithmic, landmarks_within
from flashsim.figures.series import (
    RATES,
    Record,
    Selection,
    Variable,
    are_all_undetected,
    heights,
    short_name,
    shown,
    why_unknown,
)
from flashsim.figures.titles import title_of
from flashsim.store.cost_columns import COST_COLUMNS
from flashsim.store.layout import Axis

_SCRIPTS = ("controls.js", "chart.js", "hover.js", "picture.js", "main.js")
_HOURS_IN = {
    unit: units.hours(f"1 {unit}")
    for unit in ("seconds", "minutes", "hours", "days", "months", "years")
}
_PHONE_INCHES = 3.2  # The x axis's length on a phone. The landmarks must fit there too.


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
        "script": "\n".join((files / name).read_text(encoding="utf-8") for name in _SCRIPTS),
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
    columns = [
        y for y in (*RATES, *COST_COLUMNS) if y == "failure_rate" or selection.distinct(y) != [None]
    ]
    return {
        "conditions": selection.shared(),
        "colours": COLOURS,
        "keys": [_key(variable, records) for variable in selection.variables],
        "views": views,
        "hoursIn": _HOURS_IN,
        "columns": [
            {
                "name": y,
                "title": title_of(Axis(y, y)),
                "isRate": y in RATES,
                "points": [_point(record, y) for record in records],
            }
            for y in columns
        ],
        "codes": _full_names(selection, code_names(selection)),
        "counts": [_counts(record) for record in records],
    }


def _full_names(selection: Selection, names: Names) -> list[str]:
    """With the run's, where there are several."""
    is_overlay = len(selection.runs) > 1
    return [f"{r.row['run']}: " * is_overlay + names[r] for r in selection.records]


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
    labels = _full_names(selection, x.names)
    curves = {label: index for index, label in enumerate(dict.fromkeys(labels))}
    axis = x.axis or Axis("code", "code")
    view: dict[str, Any] = {
        "name": short_name(axis),
        "title": title_of(axis),
        "places": [shown(place, axis.unit) for place in places] if is_named else places,
        "named": is_named,
        "isColumn": not is_named and axis not in selection.axes,
        "log": not is_named and min(places) > 0 and is_logarithmic(axis, places),
        "unit": "",
        "landmarks": {},
        "labels": list(curves),
        "curves": [curves[label] for label in labels],
        "held": [selection.variables.index(variable) for variable in x.others],
    }
    return view | _as_time(axis, places) if axis.unit == "h" and not is_named else view


def _as_time(axis: Axis, hours: list[float]) -> dict[str, Any]:
    """The reader chooses the unit. At first it is the one that suits the middle of the sweep."""
    low, middle, high = min(hours), statistics.median(set(hours)), max(hours)
    suited = [unit for unit, length in _HOURS_IN.items() if length <= middle]
    return {
        "title": title_of(axis._replace(unit="")),
        "unit": suited[-1] if suited else "seconds",
        "landmarks": landmarks_within(low, high, _PHONE_INCHES) if low > 0 else {},
    }


def _point(record: Record, y: str) -> dict[str, Any]:
    """Those of its `Heights` that it has; or why it has none."""
    found = heights(record, y)._asdict().items()
    point = {name: float(f"{value:.6g}") for name, value in found if not math.isnan(value)}
    if not any(point.values()):
        return {"why": why_unknown([record], y)}
    return point | {"isLowerBound": True} if record.entry.is_lower_bound(y) else point


def _counts(record: Record) -> str:
    row = record.row
    failures = f"{row['failures']:,} failures ({row['undetected']:,} undetected) in"
    if row["estimator"] == "rare":
        note = " (all undetected)" * are_all_undetected([row])
        failures = f"{row['effective_failures']:,.0f} effective failures{note} in"
    words = f"{row['words']:,} {'biased ' * (row['estimator'] == 'rare')}words"
    code = f"n = {row['n']:,}, {density_of([record], 'bits/cell')}"
    return f"{failures} {words}\n{code}, stop: {row['stop_reason']}"
