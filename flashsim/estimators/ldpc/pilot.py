"""What is found once for a point: the trapping sets, and the wordlines that matter.

With variation, the pilot looks first at a typical wordline, and then again at the one that this
look expects to cause the most failures. The cell law's grids are refined there, on the guess.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.convergence import Fineness, Grid, refine
from flashsim.device.variation import TYPICAL, Wordline
from flashsim.estimators.ldpc.floor import Effort, FloorSearch, Lists
from flashsim.estimators.ldpc.guess import Guess
from flashsim.estimators.ldpc.outcomes import Outcomes
from flashsim.estimators.ldpc.reads import Reads
from flashsim.estimators.ldpc.trials import Trials
from flashsim.estimators.ldpc.waterfall import DEEPEST, FAILING, descent, threshold
from flashsim.estimators.sectors import family
from flashsim.estimators.sectors.wordlines import WorstWordlines

_TOLERANCES = family.Effort(agreed=0.08, tolerated=0.4)  # The rate is steep, and only a bound.
_ROUGHLY = dict.fromkeys((Grid.VOLTAGES, Grid.DRAWS, Grid.CELLS), 1)
_HUNTING = 1 / 6  # The harm at which the audit hunts, as a share of the threshold.
_BEYOND = 0.8  # With variation, the descent goes on to this share of the harm.
_BAD_DRAW = 6.0
_BETTER = 1.5  # The floor is counted again at so many times less harm, for its slope.


class Picker(NamedTuple):
    """Of wordlines, in proportion to their density times a guess at some rate there."""

    wordlines: WorstWordlines
    rate: Callable[[Floats], Floats]  # From the harm.


class Plan(NamedTuple):
    """What the pilot has found."""

    threshold: float
    guess: Guess
    for_waterfall: Picker
    for_floor: Picker  # That is less steep, so it owes more to ordinary wordlines.
    lists: Lists
    audit_objects: bool
    fineness: Fineness
    error_term: float
    unconverged: list[Grid]


class Pilot:
    """Of one point."""

    def __init__(self, reads: Reads, trials: Trials, effort: Effort) -> None:
        self._reads, self._trials, self._effort = reads, trials, effort
        self._search, self._varies = FloorSearch(trials, effort), bool(reads.axes or reads.offset)
        self._by_offset = functools.cache(
            lambda *draws: reads.by_offset(reads.cell_law(dict(draws), _ROUGHLY))
        )

    def plan(self) -> Plan | None:
        """None if no errors that the law knows of can make a word fail."""
        wordline, draw = self._worst_wordline() if self._varies else (TYPICAL, 0.0)
        law = self._law(wordline, draw)
        if (start := threshold(self._trials, law)) is None:
            return None
        guess, hunting_tilt = self._waterfall(law, start), law.tilt_for(_HUNTING * start)
        lists, floor = self._search.settle(law, float(guess.waterfall(law.harm)), hunting_tilt)
        guess = guess.with_floor(law.harm, floor)
        if floor and self._varies:
            guess = guess.with_floor(law.harm, floor, self._power(lists, law, guess))

        def log_rate(fineness: Fineness, seed: int = 0) -> float:
            cell_law = self._reads.cell_law(wordline, fineness, seed)
            return math.log(guess.rate(self._reads.outcomes(cell_law, draw).harm))

        tolerances = _TOLERANCES.law_grids(self._reads.link.modulation.levels)
        grids = refine(log_rate, tolerances, reseeded=log_rate)
        error = sum(grids.error_terms.values())
        pickers = self._picker(guess.rate, law, start), self._picker(guess.floor, law, start)
        missed = [Grid.WORDLINES] * (not pickers[0].wordlines.has_converged) + grids.unconverged
        objects = self._search.objects
        return Plan(start, guess, *pickers, lists, objects, grids.fineness, error, missed)

    def _law(self, wordline: Wordline, draw: float) -> Outcomes:
        return self._reads.outcomes(self._reads.cell_law(wordline, _ROUGHLY), draw)

    def _worst_wordline(self) -> tuple[Wordline, float]:
        """With the draw of its offset."""
        law = self._law(TYPICAL, 0.0)
        if (start := threshold(self._trials, law)) is None:  # Only a bad one may have errors.
            return dict.fromkeys(TYPICAL, _BAD_DRAW), _BAD_DRAW
        guess = self._waterfall(law, start).with_floor(law.harm, self._search.glance(law))
        wordline, _ = self._picker(guess.rate, law, start).wordlines.pick(None)
        draws, weights, harms = self._by_offset(*wordline.items())
        return wordline, float(draws[(weights * guess.rate(harms)).argmax()])

    def _picker(self, rate: Callable[[Floats], Floats], law: Outcomes, start: float) -> Picker:
        def look(wordline: Wordline) -> tuple[float, float]:
            _, weights, harms = self._by_offset(*wordline.items())
            return float(weights @ rate(harms)), float(weights @ harms) / start

        errors, _ = law.tilted(law.tilt_for(start)).per_word(law.alphabet.errors)
        return Picker(WorstWordlines(self._reads.axes, max(2, round(errors)), look), rate)

    def _waterfall(self, law: Outcomes, start: float) -> Guess:
        last = law.tilt_for((_BEYOND if self._varies else 1) * min(law.harm, start))
        chains, moves = self._effort.chains // 2, self._effort.moves
        points = [(math.log(start), math.log(FAILING))]
        for stage in descent(self._trials, law, law.tilt_for(start), last, chains, moves):
            # A short last step would give a slope that is mostly noise.
            if (harm := math.log(law.tilted(stage.theta).harm)) < points[-1][0] - 0.05:
                points.append((harm, min(stage.log_rate, points[-1][1])))
            if stage.log_rate < DEEPEST:
                break
        return Guess(*np.array(points[::-1]).T)

    def _power(self, lists: Lists, law: Outcomes, guess: Guess) -> float:
        """Of the harm, with which the floor rises."""
        better = law.tilted(law.tilt_for(law.harm / _BETTER))
        floor, expected = guess.floor([law.harm, better.harm])
        lower = lists.count(lists.mixture(self._trials, better, expected), self._effort.trials).rate
        return float(np.clip(math.log(floor / (lower or expected), _BETTER), 2, 14))
