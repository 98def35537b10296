"""What a user may choose of a figure's text, scales and legend. None leaves it to the data."""

import math
from dataclasses import dataclass

from matplotlib.legend import Legend

from flashsim.base.errors import InputError, unknown

_SCALES = ("linear", "log")
_LEGEND_PLACES = ("below", "none", *Legend.codes)


@dataclass(frozen=True)
class Finish:
    """What a user may set on a figure. None leaves it to the data."""

    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    xscale: str | None = None
    yscale: str | None = None
    legend: str = "below"
    most_decades: float = math.inf  # Neighbouring points that are further apart are not joined.

    def __post_init__(self) -> None:
        for option, scale in (("--xscale", self.xscale), ("--yscale", self.yscale)):
            if scale not in (None, *_SCALES):
                raise InputError(f"{option}: {unknown('scale', scale, _SCALES)}")
        if self.legend not in _LEGEND_PLACES:
            raise InputError(f"--legend: {unknown('place', self.legend, _LEGEND_PLACES)}")

    def require_no_curves(self) -> None:
        if self.xscale or self.yscale or self.legend not in ("below", "none"):
            raise InputError("a heat map has no scales and no legend; give --x to draw curves")
