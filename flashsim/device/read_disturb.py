"""Read disturb: reading other pages programs this one a little."""

import math

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.compiled import kernel
from flashsim.base.parameters import Amount, Exponent, Spread, Width, parameter
from flashsim.base.series import softplus_of_negative
from flashsim.device.mechanism import Exposure, Mechanism
from flashsim.device.noise import DrawName, Role
from flashsim.device.page import Page


@kernel
def _soft_program(charge: Floats, floor: float, spread: float, z: Floats, scale: float) -> None:
    """scale ln(e^(Q/scale) + e^(level/scale)), as a smooth maximum, which cannot overflow."""
    inverse_scale = 1 / scale
    for cell in range(len(charge)):
        level = floor + spread * z[cell]
        gap = abs(charge[cell] - level) * inverse_scale
        charge[cell] = max(charge[cell], level) + scale * softplus_of_negative(gap)


class SoftProgramming(Mechanism):
    """The law that read disturb and write disturb share."""

    shift: Amount = parameter(0.0, "rise per operation, in volts, of a cell with no charge")
    wear: Exponent = parameter(2.0, "exponent of w in the shift")
    scale: Width = parameter(1.0, "charge that cuts the rise by a factor e", ge=1e-9)
    spread: Spread = parameter(0.0, "cell-to-cell spread of the shift")
    tail: Exponent = parameter(
        0.0, "k gets a further factor U(0, 1)^-tail, so that errors grow as the count^(1/tail)"
    )

    def disturb(self, page: Page, count: float, name: str) -> None:
        dose = self.shift * page.wear**self.wear * count / self.scale
        if dose > 0:
            charge = page.charge.reshape(-1)
            # Without spread the trait is multiplied by zero, so any array will do.
            z = page.trait(DrawName(name, Role.TRAIT)).reshape(-1) if self.spread else charge.copy()
            floor = self.scale * (math.log(dose) - self.spread**2 / 2)
            spread = self.spread
            if self.tail:
                uniform = page.uniform_trait(DrawName(f"{name}.tail", Role.TRAIT))
                weakness = -np.log1p(-uniform.reshape(-1))
                z, spread = self.spread * z + self.tail * weakness, 1.0
            _soft_program(charge, floor, self.scale * spread, z, self.scale)

    def dose(self, count: float, exposure: Exposure) -> object:
        doses = [self.shift * worn * count for worn in exposure.worn(self.wear)]
        return (doses, self.scale, self.spread, self.tail) if any(doses) else None


class ReadDisturb(SoftProgramming):
    """R reads take Q to scale ln(exp(Q/scale) + k shift w^wear R / scale): low cells rise most."""

    def on_reads(self, page: Page, count: float) -> None:
        self.disturb(page, count, "read_disturb.spread")

    def influence(self, exposure: Exposure) -> object:
        return self.dose(exposure.reads, exposure)
