"""What a fit found, and how far it can be trusted."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scipy import special

from flashsim.analyses.fit.points import BEST_OFFSETS, RATES, SHARES, Point
from flashsim.figures.records import HistogramRecord

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SMALL_COUNT = 20
_PLACES = {"mean": "means", "best_offset": "best offsets"}


def row_of(point: Point, model: float, source: str) -> dict[str, Any]:
    """A mean has no ratio, as the voltages' zero is arbitrary, nor has a best offset, which may be
    0. Each has a miss in standard deviations.
    """
    condition, is_place = point.condition, point.quantity in _PLACES
    is_at_boundary = point.quantity in (*RATES, *BEST_OFFSETS)
    return {
        "scheme": condition.scheme,
        "read": condition.read,
        "pe_cycles": condition.pe_cycles,
        "retention_hours": condition.hours,
        "temperature_c": condition.celsius,
        "reads": condition.reads,
        "quantity": point.quantity,
        "boundary": point.part if is_at_boundary else None,
        "state": None if is_at_boundary else point.part,
        "voltage": float(point.volts) if point.quantity.startswith("share") else None,
        "page": point.page,
        "offset": point.offset,
        "counted_among": float(point.cells) if point.is_count else None,
        "measured": float(point.measured),
        "model": float(model),
        "ratio": None if is_place or not point.measured else float(model / point.measured),
        "miss_in_deviations": float(model - point.measured) / point.volts if is_place else None,
        "source": source,
    }


def _ratio(row: dict[str, Any]) -> float | None:
    """A small count misses only by as much as the model lies outside its 99.9% interval."""
    among = row["counted_among"]
    if not among or (seen := row["measured"] * among) >= _SMALL_COUNT:
        return None if row["ratio"] is None else max(row["ratio"], 1 / (row["ratio"] or 1e-300))
    low, high = special.gammaincinv([seen + 1e-9, seen + 1], [0.0005, 0.9995])
    expected = max(row["model"] * among, 1e-300)
    return float(max(1, expected / high, low / expected))


def worst_ratio(rows: list[dict[str, Any]]) -> float | None:
    return max(filter(None, map(_ratio, rows)), default=None)


def _misses(rows: list[dict[str, Any]]) -> str:
    ratio = worst_ratio(rows)
    parts = [f"worst ratio {ratio:.3g}" if ratio else ""]
    for quantity, name in _PLACES.items():
        if misses := [
            abs(row["miss_in_deviations"]) for row in rows if row["quantity"] == quantity
        ]:
            parts.append(f"{name} within {max(misses):.2g} standard deviations")
    return f"{len(rows)} points, {', '.join(filter(None, parts))}"


@dataclass(frozen=True)
class Fit:
    """The result of `fit`.

    `values` holds the preset's dotted keys, and `fitted` names those that are not assumed.
    `unfixed` names the fitted ones that the data do not fix. `rows` compares the model with each
    measurement. `left_out` has such rows for the points that each trial fit did not see.
    `converged` says whether the search did, and `unmeasured_states` lists those without voltages.
    """

    path: Path
    values: dict[str, Any]
    fitted: list[str]
    unfixed: list[str]
    rows: list[dict[str, Any]]
    left_out: dict[str, list[dict[str, Any]]]
    converged: bool = True
    unmeasured_states: tuple[int, ...] = ()
    remarks: tuple[str, ...] = ()
    histograms: list[HistogramRecord] = field(default_factory=list, repr=False)

    @property
    def tails_measured_to(self) -> float:
        """The least share of a state that the data show beyond some voltage, roughly."""
        levels = len(self.values["levels"])
        shown = (row for row in self.rows if row["quantity"] in (*RATES, *SHARES))
        return float(
            min(
                1,
                *(
                    row["measured"]
                    * (1 if row["state"] is not None and not row["counted_among"] else levels / 2)
                    or 1
                    for row in shown
                ),
                1,
            )
        )

    def doubts(self) -> list[str]:
        """What the data did not show."""
        states = " or ".join(map(str, self.unmeasured_states))
        doubts = {
            "The search did not converge, so a better fit may exist.": not self.converged,
            f"No voltages of state {states} were measured. Its place and width are assumed, and a "
            "real chip may have far more errors there.": states,
            "Moments say nothing of tails: error rates will rest on assumed, Gaussian ones.": (
                self.tails_measured_to == 1
            ),
        }
        return [text for text, holds in doubts.items() if holds]

    @property
    def worst_ratio(self) -> float | None:
        """Of model to measurement, or its inverse; None if only means were measured."""
        return worst_ratio(self.rows)

    def trust(self) -> list[str]:
        """What the preset's file says of how far to trust it."""
        by_law = sum(row["source"] == "law" for row in self.rows)
        lines = [f"In the simulator: {_misses(self.rows)}."]
        lines += [f"Of those, {by_law} could not be counted, and come from the cell law."] * bool(
            by_law
        )
        lines += [
            f"Predicting {name}, left out: {_misses(rows)}." for name, rows in self.left_out.items()
        ]
        if not self.left_out:
            lines.append(
                "No prediction was tested: that takes three times, wear levels or read counts."
            )
        if (least := self.tails_measured_to) < 1:
            lines.append(f"Tails beyond a share of about {least:.1g} are assumed.")
        lines += [*self.doubts(), *self.remarks]
        return [*lines, f"Not fixed by the data: {', '.join(self.unfixed) or 'none'}."]

    def __str__(self) -> str:
        return "\n".join(self.trust())

    def plot(self) -> "Figure":
        """The model against the measurements."""
        from flashsim.figures.fit import draw_fit  # Matplotlib is slow to import.

        return draw_fit(self.rows, self.left_out, self.path.name, self.histograms)
