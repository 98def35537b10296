"""What a fit found, and how far it can be trusted."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flashsim.analyses.fit.points import Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def row_of(point: Point, model: float, source: str) -> dict[str, Any]:
    """A mean has no ratio, as the voltages' zero is arbitrary. It has a miss in standard
    deviations.
    """
    condition, is_mean = point.condition, point.quantity == "mean"
    is_rate = point.quantity in ("rber", "cell_error_rate")
    return {
        "scheme": condition.scheme,
        "read": condition.read,
        "pe_cycles": condition.pe_cycles,
        "retention_hours": condition.hours,
        "temperature_c": condition.celsius,
        "reads": condition.reads,
        "quantity": point.quantity,
        "boundary": point.part if is_rate else None,
        "state": None if is_rate else point.part,
        "voltage": float(point.volts) if point.quantity.startswith("share") else None,
        "measured": float(point.measured),
        "model": float(model),
        "ratio": None if is_mean else float(model / point.measured),
        "miss_in_deviations": float(model - point.measured) / point.volts if is_mean else None,
        "source": source,
    }


def worst_ratio(rows: list[dict[str, Any]]) -> float | None:
    ratios = [row["ratio"] for row in rows if row["ratio"] is not None]
    return max((max(r, 1 / r) if r else math.inf for r in ratios), default=None)


def _misses(rows: list[dict[str, Any]]) -> str:
    means = [abs(row["miss_in_deviations"]) for row in rows if row["ratio"] is None]
    ratio = worst_ratio(rows)
    parts = [f"worst ratio {ratio:.3g}" if ratio else ""]
    parts += [f"means within {max(means):.2g} standard deviations"] if means else []
    return f"{len(rows)} points, {', '.join(filter(None, parts))}"


@dataclass(frozen=True)
class Fit:
    """The result of `fit`.

    `values` holds the preset's dotted keys, and `fitted` names those that are not assumed.
    `unfixed` names the fitted ones that the data do not fix. `rows` compares the model with each
    measurement. `left_out` has such rows for the points that each trial fit did not see.
    """

    path: Path
    values: dict[str, Any]
    fitted: list[str]
    unfixed: list[str]
    rows: list[dict[str, Any]]
    left_out: dict[str, list[dict[str, Any]]]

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
        if all(row["quantity"] in ("mean", "sd") for row in self.rows):
            lines.append("Moments say nothing of tails: error rates will rest on Gaussian ones.")
        return [*lines, f"Not fixed by the data: {', '.join(self.unfixed) or 'none'}."]

    def __str__(self) -> str:
        return "\n".join(self.trust())

    def plot(self) -> "Figure":
        """The model against the measurements."""
        from flashsim.figures.fit import draw_fit  # Matplotlib is slow to import.

        return draw_fit(self.rows, self.left_out, self.path.name)
