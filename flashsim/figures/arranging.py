"""Giving each swept key its place: along x, as a line style, or as panels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from flashsim.base.errors import InputError
from flashsim.figures.density import density_of, page_mark
from flashsim.figures.families import Names, code_names, family_names, grouped
from flashsim.figures.series import SNR, Record, Selection, Variable, are_all_undetected
from flashsim.store.layout import Axis

FAMILY_COLUMNS = ("rate", "bits_per_cell")
MAX_STYLES = 4
_MAX_CURVES = 12
_MAX_COLOURS = 11


class Abscissa(NamedTuple):
    """What a choice of x makes of the rows."""

    axis: Axis | None
    names: Names  # Of each row's code, or its family.
    others: list[Variable]  # They do not change along a curve.
    along: Variable | None = None


class Curve(NamedTuple):
    """The rows that one line joins, and how it is drawn."""

    label: str
    colour: int
    dashes: int
    records: list[Record]


class Panel(NamedTuple):
    """One pair of axes."""

    title: str
    curves: list[Curve]  # The same in every panel, though some may have no rows in it.


def default_x(selection: Selection) -> str | None:
    """The number that all runs sweep over the most values; failing that, a swept name."""

    def merit(variable: Variable) -> tuple[Any, ...]:
        values = variable.values(selection.records)
        everywhere = all(value[0] is not None for value in values)
        is_number = variable.is_numeric(selection.records)
        return everywhere, is_number, variable.axes[0].key != "seed", len(values)

    variables = selection.variables or selection.fixed[:1]
    return max(variables, key=merit).axes[0].key if variables else None


def abscissa(selection: Selection, x: str | None) -> Abscissa:
    variables, records = selection.variables, selection.records
    if x is None:
        return Abscissa(None, code_names(selection), variables)
    axis = selection.axis(x, selection.numeric_columns(), "swept key or column")
    _require_values(selection, axis)
    if axis.column in FAMILY_COLUMNS and any(record.entry.family for record in records):
        others = [v for v in variables if not all(a.key.startswith("codes.") for a in v.axes)]
        return Abscissa(axis, family_names(selection), others)
    own = [v for v in variables if any(a.column == axis.column for a in v.axes)]
    moving = own or [v for v in variables if _moves(v, axis, selection)]
    # Where both would do, the channel goes along a curve and the code stays.
    along = max(
        moving,
        key=lambda v: (not v.axes[0].key.startswith("codes."), len(v.values(records))),
        default=None,
    )
    return Abscissa(axis, code_names(selection), [v for v in variables if v != along], along)


def _require_values(selection: Selection, axis: Axis) -> None:
    for record in selection.records:
        run = f"the run {record.row['run']!r}"
        if axis.column not in record.row:
            raise InputError(f"{run} has no {axis.key}; choose another with --x")
        if (
            axis.column in ("snr", "rate")
            and not record.entry.family
            and record.row[axis.column] is None
        ):
            raise InputError(f"{run} was stored without its {axis.key}; running it again adds that")
        if axis == SNR and record.entry.snr is None:
            raise InputError(
                f"{run} has no snr: the noise of {record.entry.code} is not Gaussian alone. Only "
                "program.sigma and sensing.sigma may move a cell, and one must be above 0"
            )


def _moves(variable: Variable, axis: Axis, selection: Selection) -> bool:
    rest = [other for other in selection.variables if other != variable]
    lines = grouped(
        selection.records, lambda r: (r.row["run"], r.entry.series, *(v.value(r) for v in rest))
    )
    changes = any(len({record.row[axis.column] for record in line}) > 1 for line in lines)
    return changes and variable.is_numeric(selection.records)


def arrange(
    selection: Selection, x: Abscissa, panel_keys: Sequence[str], one_frame: bool
) -> list[Panel]:
    records, names = selection.records, x.names
    asked = [selection.axis(key, ("code", "run"), "key for panels").column for key in panel_keys]
    panels = [v for v in x.others if any(axis.column in asked for axis in v.axes)]
    usable = {"code", "run", *(a.column for v in panels + selection.fixed for a in v.axes)}
    for key, column in zip(panel_keys, asked, strict=True):
        if column not in usable:
            raise InputError(f"{key} changes along the x axis, so it cannot also give panels")
    codes = list(dict.fromkeys(names[record] for record in records))
    overlaid = len(selection.runs) > 1 and "run" not in asked
    styles = [v for v in x.others if v not in panels]
    if not one_frame and not (overlaid and _overlay_fits(styles, records, names)):
        in_frame = 1 if "code" in asked else len(codes)
        kept = [] if overlaid else _line_style(styles, records, in_frame, len(codes))
        panels, styles = panels + [v for v in styles if v not in kept], kept

    def look(record: Record) -> tuple[str, ...]:
        return record.row["run"] * overlaid, *(
            v.text(v.value(record)) for v in styles if v.value(record)[0] is not None
        )

    def style_of(record: Record) -> tuple[Any, ...]:
        return record.row["run"] * overlaid, *(v.value(record) for v in styles)

    def place(record: Record) -> tuple[Any, ...]:
        chosen = (record.row["run"] * ("run" in asked), names[record] * ("code" in asked))
        return *chosen, *(v.value(record) for v in panels)

    looks = {key: index for index, key in enumerate(dict.fromkeys(map(style_of, records)))}
    curves = []
    for own in grouped(records, lambda record: (names[record], style_of(record))):
        name, (run, *settings) = names[own[0]], look(own[0])
        words = [f"{run}: {name}" if run else name, *settings, *_carried(x, own)]
        if not x.axis or x.axis.column not in FAMILY_COLUMNS:
            words.append(density_of(own, "bits/cell"))
        else:
            words[-1] += page_mark(own)
        colour, dashes = codes.index(name), looks[style_of(own[0])]
        if len(codes) == 1 and len(looks) > MAX_STYLES:  # No other code needs the colours.
            colour, dashes = dashes, 0
        curves.append(Curve(", ".join(words), colour, dashes, own))
    arranged = []
    for own in grouped(records, place):
        run, code, *values = place(own[0])
        title = ", ".join(filter(None, [run, code, *map(Variable.text, panels, values)]))
        here = set(own)
        parts = [c._replace(records=[r for r in c.records if r in here]) for c in curves]
        arranged.append(Panel(title, parts))
    return arranged


def noting_undetected(panels: list[Panel]) -> list[Panel]:
    """Beside decoders that declare their failures, the label of one that never does says so. Its
    failures are wrong data, which is worse than the same rate of declared ones.
    """
    rows = [
        [record.row for part in parts for record in part.records]
        for parts in zip(*(panel.curves for panel in panels), strict=True)
    ]
    if not any(row["detected"] for own in rows for row in own):
        return panels
    notes = [", failures all undetected" * are_all_undetected(own) for own in rows]

    def noted(curve: Curve, note: str) -> Curve:
        return curve._replace(label=curve.label + note)

    return [panel._replace(curves=list(map(noted, panel.curves, notes))) for panel in panels]


def _carried(x: Abscissa, records: list[Record]) -> list[str]:
    """Keys that move together along a curve whose axis shows none of them."""
    if not x.along or len(x.along.axes) == 1 or x.axis in x.along.axes:
        return []
    ordered = sorted(records, key=lambda record: (x.axis and record.row[x.axis.column]) or 0)
    first, last = (x.along.text(x.along.value(ordered[end])) for end in (0, -1))
    return [f"from {first} to {last}"]


def _overlay_fits(free: list[Variable], records: list[Record], names: Names) -> bool:
    """Runs are overlaid to be compared, so they share a frame if they can."""
    curves = {(names[r], r.row["run"], *(v.value(r) for v in free)) for r in records}
    return len(curves) <= _MAX_CURVES and len({curve[1:] for curve in curves}) <= MAX_STYLES


def _line_style(
    free: list[Variable], records: list[Record], in_frame: int, codes: int
) -> list[Variable]:
    """At most one key shares a frame: a name rather than a number, and only if it stays legible."""

    def fits(variable: Variable) -> bool:
        count = len(variable.values(records))
        if codes == 1:
            return count <= _MAX_COLOURS
        return count <= MAX_STYLES and in_frame * count <= _MAX_CURVES

    ranked = sorted(free, key=lambda v: (v.is_numeric(records), len(v.values(records))))
    return [variable for variable in ranked if fits(variable)][:1]
