"""Importance sampling with a defensive mixture, tuned by a cross-entropy pilot.

The device and the decoder are those of plain sampling. A word's draws x come from a biased density
q in place of the true one, p, and

    rate = E_q[ w(x) 1{x fails} ],   w = p / q = w_strata(x) w_places(x) w_severities(x).

`mixture` gives the first factor, for the numbers of faults and of biased draws; `fault_places` the
second, for the faulty cells; and `biased_noise` the third, for the faults' own draws. All are
exact, so the estimate is unbiased. Its interval assumes that q reaches every likely cause of
failure: `blind_spots` and `hidden_moves` check that, and `counts` withholds it otherwise.
"""

import functools
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask, as_ints, empty_ints
from flashsim.base.errors import InputError
from flashsim.channels.reading.link import FlashLink
from flashsim.device.noise import Noise
from flashsim.estimators.importance.biased_draws import DrawBiaser
from flashsim.estimators.importance.biased_noise import BiasedNoise
from flashsim.estimators.importance.blind_spots import (
    words_for_coarse_sensing,
    words_for_grazing,
    words_for_neighbours,
    words_without_bias,
)
from flashsim.estimators.importance.counts import WeightedCounts
from flashsim.estimators.importance.crossings import plan_crossings
from flashsim.estimators.importance.fault_places import FaultPlaces
from flashsim.estimators.importance.hidden_moves import has_hidden_moves
from flashsim.estimators.importance.mixture import Mixture
from flashsim.estimators.importance.response import Response, analogue_volts, measure_response
from flashsim.estimators.plain import Simulation, Verdicts
from flashsim.modulation import Ranking
from flashsim.plugins.checks.mistakes import draws_for_itself

_PILOT_ROUNDS = 5  # Each keeps 30% of the last, so five leave nothing of the start.
_PILOT_WORDS = 4096  # The pilot then costs less than the fewest words of an estimate.
_EFFICIENT = 0.15  # A pilot with this many effective failures a word needs no more tuning.
_MAX_DEPTH = 64  # Rare events in a word. The strata grow as a power of it.
_SEVERE = 1.3  # In standard deviations: a uniform share is then 90% of its range.
_REPEATS = (1.0, 2.5, 5.0)  # Means of Poisson counts, which between them cover 0 to 8.


class _Proposal(NamedTuple):
    """The biased density q, and the words needed to vouch for what it gives."""

    mixture: Mixture
    places: FaultPlaces
    biaser: DrawBiaser | None
    latents: int
    severity_shifts: dict[str, float]
    words_needed: float = 1.0
    unbiasable: bool = False


class _Trial(NamedTuple):
    """One batch: `weights[word]`, `strata[source, word]`, `picks[source, word, rank]` and
    `draws_made[word, kind]`.
    """

    verdicts: Verdicts
    weights: Floats
    strata: Ints
    picks: Mask
    draws_made: Ints
    severities: dict[str, tuple[Ints, Floats]]


class BiasedSimulation(Simulation):
    """Every worker runs the same pilot from the same seed, so a batch still depends on its number
    alone. The pilot's words shape the proposal, and are not counted.
    """

    is_precise = True

    def run(self, batch: int, words: int) -> WeightedCounts:
        verdicts, weights, *_, severities = self._trial(
            self._proposal, self.noise(f"rare {batch}", words)
        )
        failed, undetected = weights[verdicts.failed], weights[verdicts.undetected]
        cell_errors = weights * verdicts.cell_errors
        return WeightedCounts(
            weights=float(failed.sum()),
            weights_squared=float((failed**2).sum()),
            weights_fourth=float((failed**4).sum()),
            weighted_errors=float(cell_errors.sum()),
            weighted_errors_squared=float((cell_errors**2).sum()),
            undetected_weights=float(undetected.sum()),
            undetected_weights_squared=float((undetected**2).sum()),
            explored=words / self._proposal.words_needed,
            unbiasable_words=words * self._proposal.unbiasable,
            long_tailed_batches=int(bool(severities)),
            unconverged_voltages=len(self.link.unconverged),
        ).plus(verdicts.counts(weights))

    def _trial(self, proposal: _Proposal, plain: Noise) -> _Trial:
        # A seed, and so part of the counts.
        (count, n), rng = plain.shape, plain.stream("steering")
        words = self.sample(plain)
        strata = proposal.mixture.draw(count, rng)
        picks, place_weights = proposal.places.draw(strata[:-1], rng)
        cells = n * np.arange(count)[:, None] + (words if self._has_ranks else np.arange(n))
        faults = [np.sort(cells[picked]) for picked in picks]
        latents, ratios, made = np.empty(0), np.ones((count, 1)), empty_ints(count, 0)
        if proposal.biaser:
            counts, most = as_ints(strata[-1]), proposal.mixture.most_biased
            levels, resting = self._at_rest(words, plain, proposal.latents)
            if any(map(len, faults)):
                resting = self._after_mild_faults(levels, resting, plain, faults, proposal)
            latents, ratios, made = proposal.biaser.draw(levels, resting, counts, most, rng)
        noise = BiasedNoise(plain, latents, faults, proposal.severity_shifts)
        verdicts = self.judge(words, noise)
        if noise.fault_probabilities != proposal.mixture.probabilities:
            raise InputError(
                "estimator: `rare` needs every page to have the same fault sources and rates"
            )
        weights = proposal.mixture.weights(strata, ratios) * place_weights
        weights *= noise.severity_weights()
        return _Trial(verdicts, weights, strata, picks, made, noise.drawn_severities)

    @property
    def _has_ranks(self) -> bool:
        """Whether a word lists its cells from the highest down."""
        return isinstance(self.modulation, Ranking) and isinstance(self.link, FlashLink)

    def _after_mild_faults(
        self, levels: Ints, resting: Floats, plain: Noise, faults: list[Ints], proposal: _Proposal
    ) -> Floats:
        """A fault may take a cell part of the way, and a biased draw the rest."""
        assert isinstance(self.link, FlashLink)
        still = np.zeros((proposal.latents, *levels.shape))
        moved = analogue_volts(self.link, levels, plain, still, faults, proposal.severity_shifts)
        way = np.diff(self.link.timeline.level_charges).min() / (
            1 + self.modulation.uses_references
        )
        return np.where(np.abs(moved - resting) < way, moved, resting)

    @functools.cached_property
    def _proposal(self) -> _Proposal:
        survey = BiasedNoise(self.noise("survey", 1), [], [])
        self.link.transmit(self.sample(survey), survey, lambda _: None)
        response = self._response(survey.draws)
        n, biaser = self.setup.n, response and self._biaser(response, survey.draws)
        crossings = float(biaser.expected.sum()) if biaser else None
        depth = max(8, self.code.t + 4)
        mixture = Mixture(n, survey.fault_probabilities, depth, crossings)
        places, failures = FaultPlaces(len(survey.fault_probabilities), n), 0
        shifts = self._first_shifts(_Proposal(mixture, places, biaser, survey.draws, {}), survey)
        for number in range(_PILOT_ROUNDS * (1 + self.coder.decoder.needs_law)):
            noise = self.noise(f"pilot {number}", min(_PILOT_WORDS, 4 * self.setup.batch_words))
            trial = self._trial(_Proposal(mixture, places, biaser, survey.draws, shifts), noise)
            contributions = trial.weights * trial.verdicts.failed
            mixture.learn(trial.strata, contributions)
            if self._has_ranks:
                places.learn(trial.picks, contributions)
            if biaser:
                biaser.learn(trial.draws_made, contributions)
            for name, (words, z) in trial.severities.items():
                if contributions[words].any():
                    found = np.average(z, weights=contributions[words])
                    shifts[name] = 0.3 * shifts.get(name, found) + 0.7 * found
            failures += int(np.count_nonzero(contributions))
            if (
                number
                and contributions.sum() ** 2
                > _EFFICIENT * len(contributions) * (contributions**2).sum()
            ):
                break
            if not failures and depth < min(n, _MAX_DEPTH):  # The decoder is stronger than it says.
                depth *= 2
                mixture = Mixture(n, survey.fault_probabilities, depth, crossings)
        rate = float(contributions.mean())
        needed = self._words_needed(biaser, survey.draws, rate)
        if unbiasable := self._has_hidden_cause(response, survey.draws, rate):
            needed = max(needed, words_without_bias(rate))
        return _Proposal(mixture, places, biaser, survey.draws, shifts, needed, unbiasable)

    def _first_shifts(self, proposal: _Proposal, survey: BiasedNoise) -> dict[str, float]:
        """Where a fault can repeat, it may take several severe ones to do harm. The pilot would
        never meet those by chance, so it starts from the number that causes the most failures.
        """
        if not survey.repeating:
            return {}
        severe = dict.fromkeys(survey.drawn_severities, _SEVERE)
        starts = [{}, *(severe | dict.fromkeys(survey.repeating, k) for k in _REPEATS)]
        found = []
        for number, shifts in enumerate(starts):
            noise = self.noise(f"repeats {number}", 4 * self.setup.batch_words)
            trial = self._trial(proposal._replace(severity_shifts=shifts), noise)
            found.append((trial, trial.weights * trial.verdicts.failed))
        best = int(np.argmax([contributions.sum() for _, contributions in found]))
        proposal.mixture.learn(found[best][0].strata, found[best][1])
        if self._has_ranks:
            proposal.places.learn(found[best][0].picks, found[best][1])
        return dict(starts[best])

    def _words_needed(self, biaser: DrawBiaser | None, latents: int, rate: float) -> float:
        """The words it takes to rule out the causes that are not biased."""
        if not isinstance(self.link, FlashLink):
            return 1.0
        noise, chip = self.noise("blind spots", self.setup.batch_words), self.link.chip
        words = self.sample(noise)
        levels, resting = self._at_rest(words, noise, latents)
        if biaser:
            masses = biaser.nearest_crossings(levels, resting)
        else:
            volts = chip.digitised(resting)
            readings = self.modulation.read(volts, self.link.references[0], noise.stream("ties"))
            masses = (readings != words).any(axis=1, keepdims=True).astype(np.float64)
        needed = words_for_neighbours(masses, self.code.t + 1, rate)
        if biaser:
            grazing = biaser.grazing_crossings(levels, resting)
            needed = max(needed, words_for_grazing(grazing, self.code.t + 1, rate))
        if self.modulation.uses_references or not latents:
            return needed
        drawn = noise.stream("latents").standard_normal((latents, *levels.shape))
        deviation = float((analogue_volts(self.link, levels, noise, drawn) - resting).std())
        return max(needed, words_for_coarse_sensing(chip.sensing, deviation, rate))

    def _at_rest(self, words: Ints, plain: Noise, latents: int) -> tuple[Ints, Floats]:
        """The cells' levels, and their voltages without noise or faults."""
        assert isinstance(self.link, FlashLink)
        levels = self.link.cell_levels(words, plain)
        return levels, analogue_volts(self.link, levels, plain, np.zeros((latents, *levels.shape)))

    @property
    def _reach(self) -> int:
        """The most ranks between the two cells of a biased draw."""
        return min(12, max(6, 4 * self.code.t + 2))

    def _response(self, latents: int) -> Response | None:
        if not latents or not isinstance(self.link, FlashLink):
            return None
        gaps = 3 if self.modulation.uses_references else self._reach + 2
        return measure_response(self.link, latents, gaps)

    def _sample_at_rest(self, latents: int) -> tuple[Ints, Floats]:
        noise = self.noise("sites", self.setup.batch_words)
        return self._at_rest(self.sample(noise), noise, latents)

    def _biaser(self, response: Response, latents: int) -> DrawBiaser | None:
        """None if noise cannot put a cell out of place."""
        assert isinstance(self.link, FlashLink)
        references = None
        if self.modulation.uses_references:
            references = self.link.chip.sensing.switching_volts(self.link.references[0])
        crossings = plan_crossings(response, references, self._reach, self.coder.decoder.needs_law)
        biaser = DrawBiaser(response, crossings, *self._sample_at_rest(latents))
        return biaser if biaser.expected.any() else None

    def _has_hidden_cause(self, response: Response | None, latents: int, rate: float) -> bool:
        if not isinstance(self.link, FlashLink):
            return False
        if any(draws_for_itself(type(mechanism)) for mechanism in self.link.chip.plugins):
            return True
        return response is not None and has_hidden_moves(
            self.link, response, self._sample_at_rest(latents), rate
        )
