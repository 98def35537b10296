"""Sensing: from stored voltages to the voltages that a read reports."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from flashsim.base.arrays import Floats, Ints
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Exponent, Name, Parameters, Whole, Width, parameter
from flashsim.device.noise import DrawName, Noise, Role
from flashsim.device.page import Page
from flashsim.device.program import add_scaled


class Sensing(Parameters):
    """A read adds Laplace noise of scale `noise` w^wear and N(0, sigma^2), then rounds to
    `resolution`. It leaves the stored voltage alone.

    With `retries`, the chip learns only which read-retry references a cell lies between.
    """

    noise: Width = parameter(0.0, "scale of the Laplace noise")
    wear: Exponent = parameter(0.5, "exponent of w in that scale")
    sigma: Width = parameter(0.0, "standard deviation of Gaussian noise")
    resolution: Width = parameter(0.0, "step that voltages are rounded to; 0 for none")
    retries: Whole = parameter(
        0, "settings of each reference; 0 for analogue sensing", ge=0, le=256
    )
    retry_step: Width = parameter(0.0, "distance between those settings")
    read: Annotated[Literal["fixed", "best", "tracked"], Name] = parameter(
        "fixed",
        "references for fixed levels: `fixed`, the `best` for the page's condition, or `tracked`, "
        "the best for each word's own wordline",
    )

    @model_validator(mode="after")
    def _check_retry_step(self) -> Self:
        if self.retries > 1 and not self.retry_step:
            raise ParameterError(("retry_step",), "must be above 0 when there are retries")
        return self

    @property
    def is_binned(self) -> bool:
        """Whether a read reports only which bin a voltage lies in."""
        return bool(self.retries or self.resolution)

    def analogue(self, page: Page, noise: Noise, words: Ints | slice = slice(None)) -> Floats:
        """The voltages that the sense amplifiers see. `noise` has a row for each of the `words`."""
        volts = page.charge[words] + page.neutral
        if scale := self.noise * page.wear**self.wear:
            add_scaled(volts, scale, noise.laplace(DrawName("sensing.noise", Role.SENSING)))
        if self.sigma:
            add_scaled(volts, self.sigma, noise.normal(DrawName("sensing.sigma", Role.SENSING)))
        if page.wordlines.offset is not None:
            volts += page.wordlines.offset[words]
        return volts

    def settings(self, references: Floats) -> Floats:
        """A row of read-retry settings for each reference, which is itself the middle one."""
        return references[:, None] + self.retry_step * (np.arange(self.retries) - self.retries // 2)

    def switching_volts(self, references: Floats) -> Floats:
        """Where a falling cell, and a rising one, is first rounded to a reference or past it."""
        if self.resolution <= 1e-100:
            return np.array([references, references])
        steps = np.round(references / self.resolution, 9)
        return np.array([np.floor(steps) + 0.5, np.ceil(steps) - 0.5]) * self.resolution

    def bin_cuts(self, references: Floats, low: float, high: float) -> tuple[Floats, Floats] | None:
        """Where reported voltages pass from one bin to the next, and where analogue ones do. None
        if, from `low` to `high`, the read is as good as analogue.
        """
        if self.retries:
            cuts = np.unique(self.settings(references))
            return cuts, self.switching_volts(cuts)[0]
        if self.resolution < (high - low) / 4000:
            return None
        steps = np.arange(np.floor(low / self.resolution) - 1, high / self.resolution + 1)
        return (steps + 0.5) * self.resolution, (steps + 0.5) * self.resolution

    def digitised(self, volts: Floats, references: Floats) -> Floats:
        """What the read reports: with retries, the middle of each cell's bin."""
        if self.resolution > 1e-100:
            # Rounding again lets 23 steps of 0.1 tie with a reference of 2.3.
            volts = np.round(np.round(volts / self.resolution) * self.resolution, 12)
        if self.retries:
            edges = np.unique(self.settings(references))
            reach = self.retry_step or 0.01
            padded = np.concatenate([[edges[0] - reach], edges, [edges[-1] + reach]])
            volts = ((padded[:-1] + padded[1:]) / 2)[np.searchsorted(edges, volts)]
        return volts
