"""Rankings: translocations, metrics, balls and bounds.

A ranking lists cell numbers from the highest voltage to the lowest. Cells and positions count
from 0.
"""

from flashsim.permutations.balls import ball_size
from flashsim.permutations.bounds import capacity, size_bounds, zero_rate_size
from flashsim.permutations.metrics import distance, explain, right_translocations
from flashsim.permutations.operations import interleave, project, translocate, transpose

__all__ = [
    "ball_size",
    "capacity",
    "distance",
    "explain",
    "interleave",
    "project",
    "right_translocations",
    "size_bounds",
    "translocate",
    "transpose",
    "zero_rate_size",
]
