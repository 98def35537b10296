"""A plug-in mechanism: a yearly bake that takes a random share of each cell's charge."""

import flashsim

HOURS_PER_YEAR = 8760


class Bake(flashsim.Mechanism):
    loss: float = 0.01

    def process(self, page):
        while True:
            yield page.env.timeout(HOURS_PER_YEAR)
            page.log("bake")
            page.charge *= 1 - self.loss * page.noise.uniform("bake")
