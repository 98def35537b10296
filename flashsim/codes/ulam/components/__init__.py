"""Permutation codes in the Hamming metric, the building blocks of the paper's section V."""

import functools
from collections.abc import Callable

from flashsim.base.errors import ParameterError, unknown
from flashsim.codes.ulam.components.alternating import Alternating, Symmetric
from flashsim.codes.ulam.components.base import ERASED, Component, Fixed, Padded
from flashsim.codes.ulam.components.coset import Coset
from flashsim.codes.ulam.components.groups import Affine, Cyclic, Mathieu, Projective
from flashsim.codes.ulam.components.systematic import Systematic
from flashsim.codes.ulam.components.table import Greedy, HammingComponent

__all__ = [
    "ERASED",
    "FAMILIES",
    "Alternating",
    "Component",
    "HammingComponent",
    "Symmetric",
    "make_component",
]

# `auto` breaks ties in this order, and the choice fixes the encoding: add new families last.
FAMILIES: dict[str, type[Component]] = {
    "alternating": Alternating,
    "cyclic": Cyclic,
    "affine": Affine,
    "projective": Projective,
    "mathieu": Mathieu,
    "systematic": Systematic,
    "coset": Coset,
    "greedy": Greedy,
}


@functools.lru_cache(maxsize=64)
def _unpadded(kind: Callable[[int, int], Component], length: int, distance: int) -> Component:
    return kind(length, distance)


def make_component(family: str | type[HammingComponent], length: int, distance: int) -> Component:
    """The family's largest code of this length and distance; one word if nothing fits."""
    if length < distance:
        return Fixed(length, distance)
    if not isinstance(family, str):
        return family(length, distance)  # Never cached: the user's class may have changed.
    return _largest(family, length, distance)


@functools.lru_cache(maxsize=64)
def _largest(family: str, length: int, distance: int) -> Component:
    if family != "auto" and family not in FAMILIES:
        raise ParameterError(("component",), unknown("component", family, ["auto", *FAMILIES]))
    best: Component = Fixed(length, distance)
    for kind in FAMILIES.values() if family == "auto" else [FAMILIES[family]]:
        usable = next((s for s in range(length, distance - 1, -1) if kind.exists(s, distance)), 0)
        if usable and (candidate := _unpadded(kind, usable, distance)).size > best.size:
            best = candidate if usable == length else Padded(candidate, length)
    return best
