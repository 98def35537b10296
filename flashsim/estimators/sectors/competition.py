"""Shared ranks: correcting for the fact that each cell errs in only one way.

`ranks` takes the counts of a rank's cells that rise, that fall and that go far as independent. They
are multinomial. Say that a failure holds e_i more of way i than usual, among m cells, and that K of
its errors were drawn as Poisson counts. The true law over the one that was taken is then R, with

    ln R = -( sum_(i<j) e_i e_j + ((sum of the Poisson e_i)^2 - K) / 2 ) / m + O(e^3 / m^2).

The parity cells are one more such group. The excesses at a boundary are replaced by their means in
typical failures. That leaves out their variances, which are at most the counts: the first part of
the error term. The second is the next order.
"""

from collections.abc import Callable

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.estimators.sectors import exchanges
from flashsim.estimators.sectors.multi_level import MultiLevelErrors
from flashsim.estimators.sectors.tails import capped_sum

Boundary = Callable[[int, int, bool], Floats]
"""From a boundary, its surplus and `with_means` to what `boundary_errors` gives."""


def _counts_elsewhere(counts: Floats, own_bits: Ints) -> Floats:
    """[boundary, trial, count]: the law of the bit errors at all other boundaries, with the far
    cells' `own_bits[trial]`. `counts[boundary, trial, count]` is the law at each.
    """
    certain = np.eye(counts.shape[2])
    below, above = [certain[own_bits]], [certain[0 * own_bits]]
    for lower, upper in zip(counts[:-1], counts[:0:-1], strict=True):
        below.append(capped_sum(below[-1], lower))
        above.append(capped_sum(above[-1], upper))
    return np.array(list(map(capped_sum, below, above[::-1])))


def _means_in_failure(boundary: Boundary, effects: Ints) -> Floats:
    """[part, trial, boundary]: the parts of `boundary_errors`, given that the read fails."""
    own_bits, surpluses = effects[:, 0], effects[:, 1:].tolist()
    parts = np.array([[boundary(b, d, True) for b, d in enumerate(trial)] for trial in surpluses])
    counts = np.ascontiguousarray(parts[:, :, exchanges.PROBABILITY].swapaxes(0, 1))
    # With c errors here, the read fails if the others have more than t - c.
    fails_given = _counts_elsewhere(counts, own_bits)[..., ::-1].cumsum(axis=2)
    sums = np.einsum("tbpc,btc->ptb", parts, fails_given)
    return np.asarray(sums / np.maximum(sums[exchanges.PROBABILITY], 1e-300))


def _pairs(separate: Floats, poisson: Floats, drawn: Floats) -> Floats:
    """The bracket in ln R, from excesses [..., way], the Poisson ones' sum, and K."""
    total = separate.sum(axis=-1) + poisson
    return np.asarray((total**2 - (separate**2).sum(axis=-1) - drawn) / 2)


def competition(
    boundary: Boundary,
    kinds: MultiLevelErrors,
    held: Ints,
    effects: Ints,
    sizes: tuple[int, float],
    errors: int,
) -> tuple[float, float]:
    """ln E[R] in typical failures, and its error term.

    Those have `held[trial, kind]` multi-level errors, with these `effects`. `sizes` are the data
    cells in a rank, and the parity cells in all. A failure takes so many `errors`.
    """
    (cells, parity_cells), means = sizes, _means_in_failure(boundary, effects)
    groups = np.eye(effects.shape[1] + 1)[kinds.groups]  # Each level, and then parity.
    far, far_excess = held @ groups, (held - kinds.rates) @ groups
    # A level's cells rise at the boundary above it, and fall at the one below.
    rising = np.pad(means[exchanges.UP_EXCESS], ((0, 0), (0, 1)))
    falling = np.pad(means[exchanges.DOWN_EXCESS], ((0, 0), (1, 0)))
    in_data = _pairs(np.dstack([rising, falling]), far_excess[:, :-1], far[:, :-1]).sum(axis=1)
    in_parity = _pairs(means[exchanges.PARITY_EXCESS], far_excess[:, -1], far[:, -1])
    ratios = np.exp(-in_data / cells - in_parity / parity_cells)
    correction, ranks = float(np.log(ratios.mean())), effects.shape[1]
    erring = means[exchanges.PARITY_ERRORS].sum(axis=1).mean() / parity_cells
    # Two ranks have one boundary, so their cells have only one way to err.
    erring = (erring + errors / (ranks * cells)) * (ranks > 2)
    return correction, float(erring / 2 + abs(correction) * erring)
