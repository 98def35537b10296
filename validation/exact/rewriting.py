"""Rewriting without noise, as a Markov chain on the cells' levels.

There are q levels, and a push lands one level above its reference. With a_t(s) the probability that
a word's first t writes fit and leave it in the state s, and A_t the sum of those, a wordline of W
words takes sum_t A_t^W writes on average. When it is full, a word is in the state s with

    P(s) = sum_t a_t(s) (A_t^(W - 1) - g(s) A_(t+1)^(W - 1)),

where g(s) is the probability that one more write fits. The rules here are brute force.
"""

import collections
import functools
import itertools
import math
import operator
from typing import NamedTuple

import numpy as np

from validation.exact.cells import between
from validation.exact.rates import over_wordlines, voltage_edges


def _order(levels):
    return tuple(sorted(range(len(levels)), key=lambda cell: -levels[cell]))


def _pushed(levels, order, push):
    levels, is_pushing = list(levels), False
    for lower, cell in itertools.pairwise(order[::-1]):
        is_pushing |= levels[cell] <= levels[lower]
        if push == "minimal":
            levels[cell] = max(levels[cell], levels[lower] + 1)
        elif is_pushing:
            levels[cell] = max(levels) + 1
    return tuple(levels)


def _push_up_class(order):
    if len(order) == 4:
        return min(order[k:] + order[:k] for k in range(4))
    is_odd = sum(a > b for a, b in itertools.combinations(order, 2)) % 2
    orbit = [(*order[:3], order[4], order[3]) if is_odd else order]
    for _ in range(4):
        a, b, c, d, e = orbit[-1]
        orbit.append((b, d, e, c, a))
    return min(orbit)


class Rules(NamedTuple):
    """A code of one of flashsim's types, on so many levels."""

    type: str
    levels: int
    n: int = 1
    bits: int = 1
    pushes: int = 1
    push: str = "top"

    @property
    def has_ranks(self):
        return self.type in ("uncoded", "prefix", "push-up")

    def message(self, word):
        """Of levels, or of an order from the top."""
        match self.type:
            case "wom":
                return tuple(level % 2**self.bits for level in word)
            case "rivest-shamir":
                return functools.reduce(
                    operator.xor, ((k + 1) * (v % 2) for k, v in enumerate(word))
                )
            case "prefix":
                return word[: self.pushes]
            case "push-up":
                return _push_up_class(word)
        return word

    def following(self, state):
        """The state after each message, whether or not it fits."""
        if self.has_ranks:
            choices = [
                (o, _pushed(state, o, self.push)) for o in itertools.permutations(range(self.n))
            ]
            if self.type == "prefix":  # The other cells keep their order.
                rest = slice(self.pushes, None)
                choices = [
                    c
                    for c in choices
                    if sorted(c[0][rest], key=_order(state).index) == list(c[0][rest])
                ]
        elif self.type == "mlc":
            words = itertools.product(range(self.levels), repeat=self.n)
            return [w if min(np.subtract(w, state)) >= 0 else (self.levels,) for w in words]
        else:
            rises = itertools.product(range(2**self.bits), repeat=self.n)
            choices = [(word := tuple(map(operator.add, state, rise)), word) for rise in rises]
        best = {}
        for word, after in sorted(choices, key=lambda choice: self._height(choice[1])):
            best.setdefault(self.message(word), after)
        return list(best.values())

    def _height(self, state):
        return sorted(state, reverse=True) if self.has_ranks else (max(state), sum(state))

    def first_states(self):
        if self.has_ranks:
            return list(itertools.permutations(range(self.n)))
        return self.following((0,) * self.n)


@functools.cache
def _chain(rules):
    """a_t for t = 1, 2, ..., until next to nothing is left; and g."""
    following = functools.cache(rules.following)
    firsts, steps = rules.first_states(), []
    masses = {state: 1 / len(firsts) for state in firsts}
    while sum(masses.values()) > 1e-13:
        steps.append(masses)
        masses = collections.Counter()
        for state, mass in steps[-1].items():
            for after in following(state):
                if max(after) < rules.levels:
                    masses[after] += mass / len(following(state))
    states = {state for step in steps for state in step}
    return steps, {s: np.mean([max(a) < rules.levels for a in following(s)]) for s in states}


def mean_writes(rules, words=1):
    return sum(sum(step.values()) ** words for step in _chain(rules)[0])


def full_states(rules, words=1):
    """P(s)"""
    (steps, goes_on), found = _chain(rules), collections.Counter()
    alive = [sum(step.values()) ** (words - 1) for step in steps] + [0.0 ** (words - 1)]
    for t, step in enumerate(steps):
        for state, mass in step.items():
            found[state] += mass * (alive[t] - goes_on[state] * alive[t + 1])
    return found


def exact_columns(rules, words, volts_a_level):
    messages = len(rules.following(rules.first_states()[0]))
    writes = mean_writes(rules, words)
    bits = writes * math.log2(messages) / rules.n
    height = sum(mass * np.mean(state) for state, mass in full_states(rules, words).items())
    charge = height * volts_a_level / bits
    return {"writes_per_erase": writes, "bits_per_erase": bits, "charge_per_bit": charge}


def _levels_failure(rules, states, cells):
    device = cells.device
    cuts = device.fixed_references
    reads = [between(functools.partial(cells.tail, level), cuts) for level in range(rules.levels)]
    words = itertools.product(range(rules.levels), repeat=rules.n)
    messages = [rules.message(word) for word in words]
    is_wrong = {own: np.array([other != own for other in messages]) for own in set(messages)}
    return sum(
        mass
        * functools.reduce(np.outer, (reads[v] for v in s)).ravel()
        @ is_wrong[rules.message(s)]
        for s, mass in states.items()
    )


def _ranks_failure(rules, states, cells):
    edges = voltage_edges(cells)[::6]
    masses = [between(functools.partial(cells.tail, level), edges) for level in range(rules.levels)]

    @functools.cache
    def top_of(levels):
        """[bin]: that cells of these levels are in this order from the top, with the first here."""
        below = top_of(levels[1:]) if levels[1:] else None
        return masses[levels[0]] * (1 if below is None else below.cumsum() - below / 2)

    chance = functools.cache(lambda levels: top_of(levels).sum())
    classes = collections.defaultdict(list)
    for order in itertools.permutations(range(rules.n)):
        classes[rules.message(order)].append(order)
    return 1 - sum(
        mass * chance(tuple(state[cell] for cell in order))
        for state, mass in states.items()
        for order in classes[rules.message(_order(state))]
    )


def failure_rate(rules, words, device):
    """Of the last message that fits. Ranks must be programmed without noise. A level that was
    raised is taken to land as on an erased cell, which holds up to the square of the error rate.
    """
    failure = _ranks_failure if rules.has_ranks else _levels_failure
    states = {s: mass for s, mass in full_states(rules, words).items() if mass > 1e-9}
    return over_wordlines(device, lambda reads: failure(rules, states, reads[0]))
