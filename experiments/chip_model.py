"""Cell error rates of a four-level chip by quadrature: quick and smooth enough to fit with.

It follows the device's laws for retention alone or reads alone. `calibrate.py` judges the fitted
values with the simulator itself.
"""

import numpy as np
from scipy import special

CELLS_PER_RANK = 64
Z, Z_WEIGHTS = np.polynomial.hermite_e.hermegauss(24)
Z_WEIGHTS = Z_WEIGHTS / Z_WEIGHTS.sum()
U, U_WEIGHTS = np.polynomial.legendre.leggauss(8)
U, U_WEIGHTS = (U + 1) / 2, U_WEIGHTS / 2


def normal_laplace_cdf(x: np.ndarray, sigma: np.ndarray, scale: float) -> np.ndarray:
    z, ratio = x / sigma, sigma / scale
    below, above = (
        np.exp(ratio**2 / 2 + s * z * ratio + special.log_ndtr(-ratio - s * z)) for s in (1, -1)
    )
    return special.ndtr(z) + (below - above) / 2


def share_below(
    chip: dict, level: int, volts: np.ndarray, cycles: float, hours: float, reads: float
) -> np.ndarray:
    """The share of a level's cells sensed below each voltage."""
    w, charge = cycles / 1000, (volts - chip["neutral"])[:, None, None]
    spread = chip["read_disturb.spread" if reads else "leakage.spread"]
    k = np.exp(spread * Z - spread**2 / 2)[:, None]
    # Undo the reads at the reference, rather than apply them to the cell.
    dose = k * chip["read_disturb.shift"] * w ** chip["read_disturb.wear"] * reads
    charge = np.log(np.maximum(np.exp(charge) - dose, 1e-9))
    initial = chip["levels"][level] - chip["neutral"] + (level > 0) * chip["program.step"] * U
    sigma = chip["program.sigma" if level else "program.erased_sigma"]
    u = np.log1p(hours / chip["leakage.t0"])
    kept = 1 - np.minimum(0.999, k * chip["leakage.rate"] * w ** chip["leakage.rate_wear"] * u)
    # An erased cell matters only when it starts close to the first reference.
    typical = initial if level else 0.9 * (chip["references"][0] - chip["neutral"])
    variance = chip["leakage.variance"] * w ** chip["leakage.variance_wear"] * typical * u
    deviation = np.sqrt((sigma * kept) ** 2 + variance)
    cdf = normal_laplace_cdf(charge - initial * kept, deviation, chip["sensing.noise"] * w**0.5)
    return np.clip(cdf @ U_WEIGHTS @ Z_WEIGHTS, 0, 1)


def expected_exchanges(lower: np.ndarray, upper: np.ndarray) -> float:
    """The pairs of cells that two neighbouring ranks exchange, given their shares below each
    setting. Ties are broken at random, as if cells were spread evenly within each bin.
    """
    steps = np.linspace(0, len(lower) + 1, 80 * (len(lower) + 1) + 1)
    lower, upper = (np.interp(steps, np.arange(len(c) + 2), [0, *c, 1]) for c in (lower, upper))
    k = np.arange(1, 5)[:, None]
    kth_lowest_upper = np.diff(special.betainc(k, CELLS_PER_RANK + 1 - k, upper))
    kth_highest_lower_above = special.betainc(
        k, CELLS_PER_RANK + 1 - k, 1 - (lower[1:] + lower[:-1]) / 2
    )
    return float((kth_lowest_upper * kth_highest_lower_above).sum())


def cell_error_rates(chip: dict, cycles: float, hours: float, reads: float) -> dict[str, float]:
    retries = chip["sensing.retries"]
    offsets = chip["sensing.retry_step"] * (np.arange(retries) - retries // 2)
    misread = exchanged = 0.0
    for boundary, reference in enumerate(chip["references"]):
        lower, upper = (
            share_below(chip, boundary + side, reference + offsets, cycles, hours, reads)
            for side in (0, 1)
        )
        misread += (1 - lower + upper).min()
        exchanged += expected_exchanges(lower, upper)
    return {"mlc": misread / 4, "multipermutation": 2 * exchanged / (4 * CELLS_PER_RANK)}
