"""Two plug-in mechanisms."""

import numpy as np

import flashsim

HOURS_PER_YEAR = 8760


class Bake(flashsim.Mechanism):
    """A yearly bake that takes a random share of each cell's charge."""

    loss: float = 0.01

    def process(self, page):
        while True:
            yield page.env.timeout(HOURS_PER_YEAR)
            page.log("bake")
            page.charge *= 1 - self.loss * page.noise.uniform("bake")


class Leaky(flashsim.Mechanism):
    """A small share of the cells is leaky, and loses an exponential amount, in volts."""

    share: float = 1e-4
    loss: float = 0.1

    def on_program(self, page):
        cells = page.noise.faults("leaky", self.share)
        quantiles = page.noise.quantiles("leaky.size", cells)
        page.charge.flat[cells] += self.loss * np.log1p(-quantiles)
