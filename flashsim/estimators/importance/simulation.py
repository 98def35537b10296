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
from flashsim.channels import Readout
from flashsim.device.noise import Noise
from flashsim.estimators.costs import counted
from flashsim.estimators.counts import Counts
from flashsim.estimators.importance.biased_noise import BiasedNoise
from flashsim.estimators.importance.blind_spots import (
    words_without_bias,
)
from flashsim.estimators.importance.counts import WeightedCounts
from flashsim.estimators.importance.device_bias import DeviceBias
from flashsim.estimators.importance.fault_places import FaultPlaces
from flashsim.estimators.importance.mixture import Mixture
from flashsim.estimators.plain import Simulation, Verdicts
from flashsim.modulation import Ranking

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
    device: DeviceBias | None  # None on the abstract channel.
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
        # Cells land independently, so biased words need not fill their wordlines.
        noise = self.setup.conditions.noise(self.setup.n, f"rare {batch}", words)
        verdicts, weights, *_, severities = self._trial(self._proposal, noise)
        failed, undetected = weights[verdicts.failed], weights[verdicts.undetected]
        cell_errors = weights * verdicts.cell_errors
        return (
            WeightedCounts(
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
            )
            .plus(verdicts.counts(weights))
            .plus(self._writing_costs(batch, words))
        )

    def _writing_costs(self, batch: int, words: int) -> Counts:
        """From as many plain words, since the biased ones are no sample of them."""
        if not (self.flash and self.flash.chip.writer.cost_range()):
            return Counts()
        noise, reads = self.noise(f"costs {batch}", words), list[Readout]()
        self.link.transmit(self.sample(noise), noise, reads.append)
        costs = {name: own[:words] for name, own in reads[0].writing_costs.items()}
        return Counts(costs=counted([costs], self._together))

    def _trial(self, proposal: _Proposal, plain: Noise) -> _Trial:
        # A seed, and so part of the counts.
        (count, n), rng = plain.shape, plain.stream("steering")
        words = self.sample(plain)
        strata = proposal.mixture.draw(count, rng)
        picks, place_weights = proposal.places.draw(strata[:-1], rng)
        cells = n * np.arange(count)[:, None] + (words if self._has_ranks else np.arange(n))
        faults = [np.sort(cells[picked]) for picked in picks]
        latents, ratios, made = np.empty(0), np.ones((count, 1)), empty_ints(count, 0)
        if (device := proposal.device) and device.biaser:
            counts, most = as_ints(strata[-1]), proposal.mixture.most_biased
            levels, resting = device.after_mild_faults(
                words, plain, faults, proposal.severity_shifts
            )
            latents, ratios, made = device.biaser.draw(levels, resting, counts, most, rng)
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
        return isinstance(self.modulation, Ranking) and self.flash is not None

    @functools.cached_property
    def _proposal(self) -> _Proposal:
        survey = BiasedNoise(self.noise("survey", 1), [], [])
        self.link.transmit(self.sample(survey), survey, lambda _: None)
        device = DeviceBias(self, self.flash, survey.draws) if self.flash else None
        n, biaser = self.setup.n, device.biaser if device else None
        crossings = float(biaser.expected.sum()) if biaser else None
        depth = max(8, self.code.t + 4)
        mixture = Mixture(n, survey.fault_probabilities, depth, crossings)
        places, failures = FaultPlaces(len(survey.fault_probabilities), n), 0
        shifts = self._first_shifts(_Proposal(mixture, places, device, {}), survey)
        for number in range(_PILOT_ROUNDS * (1 + self.coder.decoder.needs_law)):
            noise = self.noise(f"pilot {number}", min(_PILOT_WORDS, 4 * self.setup.batch_words))
            trial = self._trial(_Proposal(mixture, places, device, shifts), noise)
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
        needed = device.words_needed(rate) if device else 1.0
        if unbiasable := bool(device and device.has_hidden_cause(rate)):
            needed = max(needed, words_without_bias(rate))
        return _Proposal(mixture, places, device, shifts, needed, unbiasable)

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
