"""The plug-in of the set-ups."""

import flashsim


class Wobble(flashsim.Mechanism):
    """Gaussian noise just after programming."""

    sigma: float

    def on_program(self, page):
        page.charge += self.sigma * page.noise.normal("wobble")
