"""Decoders that serve many codes, by the names that experiment files use."""

from flashsim.decoders.base import Bounded, Decoder
from flashsim.decoders.belief_propagation import MinSum, SumProduct
from flashsim.decoders.best_effort import BestEffort
from flashsim.decoders.nearest import Nearest
from flashsim.decoders.soft import Soft

__all__ = ["DECODERS", "HARD_DECODERS", "Decoder"]

DECODERS: dict[str, type[Decoder]] = {
    "bounded": Bounded,
    "best-effort": BestEffort,
    "nearest": Nearest,
    "soft": Soft,
    "min-sum": MinSum,
    "sum-product": SumProduct,
}

HARD_DECODERS = (Bounded, BestEffort, Nearest)
"""Of a ranking, these see only the order, and they return a codeword as it is."""
