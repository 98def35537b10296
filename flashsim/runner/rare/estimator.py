"""The rare-event estimator: the same device and decoder as plain sampling, on steered noise."""

import functools
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints, as_ints, empty_ints
from flashsim.base.errors import InputError
from flashsim.channels.timeline import Timeline
from flashsim.device.noise import Noise
from flashsim.results.counts import Counts
from flashsim.runner.rare.mixture import Mixture
from flashsim.runner.rare.pushes import Pushes, apply_pushes, density_ratios, plan_pushes
from flashsim.runner.rare.response import Tables, grid_points, measure_response
from flashsim.runner.rare.steering import SteeredNoise
from flashsim.runner.simulation import Simulation, Verdicts

_PILOT_ROUNDS = 5
_PILOT_WORDS = 4096
_MAX_DEPTH = 64
_MAX_LATENTS = 48
_MAX_FAULT_SOURCES = 3
_EVEN_SHARE = 0.15


class _NoiseSteering:
    """The pushes of one setup, and the odds with which each is chosen."""

    def __init__(self, tables: Tables, pushes: Pushes) -> None:
        self.tables, self.pushes = tables, pushes
        usable = pushes.masses > 0
        by_mass = pushes.masses / np.maximum(pushes.masses.sum(axis=1, keepdims=True), 1e-300)
        evenly = usable / np.maximum(usable.sum(axis=1, keepdims=True), 1)
        self._sites = (1 - _EVEN_SHARE) * by_mass + _EVEN_SHARE * evenly
        totals = pushes.masses.sum(axis=1)
        self._kinds = 0.6 * totals / totals.sum() + 0.4 / len(totals)

    def learn(self, made: Ints, contributions: Floats) -> None:
        if (found := contributions @ made).any():
            self._kinds = 0.3 * self._kinds + 0.7 * found / found.sum()

    def steer(
        self, levels: Ints, counts: Ints, most: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats, Ints]:
        """The cells' latents, the words' density ratios, and the pushes made of each kind."""
        shares = (1 - _EVEN_SHARE) * self._kinds + _EVEN_SHARE / len(self._kinds)
        odds = shares[:, None] * self._sites
        cells = np.argsort(-levels, axis=1, kind="stable")
        ordered = as_ints(np.take_along_axis(levels, cells, axis=1))
        latents = rng.standard_normal((self.tables.steps.shape[1], *levels.shape))
        scratch = np.empty((levels.shape[1] + 1, most + 1))
        norms, made = apply_pushes(
            self.pushes, self.tables, odds, ordered, counts, latents, scratch, rng
        )
        points = grid_points(self.tables.steps, ordered, latents)
        by_cell = np.empty_like(latents)
        np.put_along_axis(by_cell, cells[None], latents, axis=2)
        return by_cell, density_ratios(self.pushes, odds, ordered, points, norms), made


class _Proposal(NamedTuple):
    mixture: Mixture
    steering: _NoiseSteering | None


class _Trial(NamedTuple):
    verdicts: Verdicts
    weights: Floats
    strata: Ints
    pushes_made: Ints


class RareSimulation(Simulation):
    """Every worker runs the same pilot from the same seed, so a batch still depends on its number
    alone. The pilot's words shape the proposal, and are not counted.
    """

    def run(self, batch: int, words: int) -> Counts:
        trial = self._trial(self._proposal, self.noise(f"rare {batch}", words))
        failed = trial.weights[trial.verdicts.failed]
        errors = trial.weights * trial.verdicts.cell_errors
        return trial.verdicts.counts()._replace(
            weights=float(failed.sum()),
            weights_squared=float((failed**2).sum()),
            weights_fourth=float((failed**4).sum()),
            weighted_errors=float(errors.sum()),
            weighted_errors_squared=float((errors**2).sum()),
        )

    def _trial(self, proposal: _Proposal, plain: Noise) -> _Trial:
        (count, n), rng = plain.shape, plain.stream("steering")
        words = self.sample(plain)
        strata = proposal.mixture.draw(count, rng)
        faults = [
            np.flatnonzero(rng.permuted(np.arange(n) < counts[:, None], axis=1))
            for counts in strata[:-1]
        ]
        latents, ratios, made = np.empty(0), np.ones((count, 1)), empty_ints(count, 0)
        if proposal.steering:
            levels, most = self.modulation.cell_levels(words), proposal.mixture.most_pushes
            latents, ratios, made = proposal.steering.steer(levels, as_ints(strata[-1]), most, rng)
        noise = SteeredNoise(plain, latents, faults)
        verdicts = self.judge(words, noise)
        if len(noise.fault_probabilities) != len(faults):
            raise InputError(
                "estimator: `rare` needs every page to draw from the same fault sources"
            )
        return _Trial(
            verdicts, noise.weights * proposal.mixture.weights(strata, ratios), strata, made
        )

    @functools.cached_property
    def _proposal(self) -> _Proposal:
        survey = SteeredNoise(self.noise("survey", 1), [], [])
        self.link.transmit(self.sample(survey), survey, lambda _: None)
        if survey.draws > _MAX_LATENTS or len(survey.fault_probabilities) > _MAX_FAULT_SOURCES:
            raise InputError(
                f"estimator: `rare` does not support more than {_MAX_LATENTS} draws for each cell "
                f"or {_MAX_FAULT_SOURCES} fault sources; use `plain`"
            )
        n, steering, crossings = self.setup.n, self._noise_steering(survey.draws), None
        if steering:
            crossings = float(steering.pushes.masses.sum()) * n / self.modulation.levels
        depth = max(8, self.code.t + 4)
        mixture = Mixture(n, survey.fault_probabilities, depth, crossings)
        failures = 0
        for number in range(_PILOT_ROUNDS):
            noise = self.noise(f"pilot {number}", min(_PILOT_WORDS, 4 * self.setup.batch_words))
            trial = self._trial(_Proposal(mixture, steering), noise)
            contributions = trial.weights * trial.verdicts.failed
            mixture.learn(trial.strata, contributions)
            if steering:
                steering.learn(trial.pushes_made, contributions)
            failures += np.count_nonzero(contributions)
            if not failures and depth < min(n, _MAX_DEPTH):  # The decoder is stronger than it says.
                depth *= 2
                mixture = Mixture(n, survey.fault_probabilities, depth, crossings)
        return _Proposal(mixture, steering)

    def _noise_steering(self, latents: int) -> _NoiseSteering | None:
        if not latents or not isinstance(self.link, Timeline):
            return None
        reach = min(12, max(6, 4 * self.code.t + 2))
        references = self.link.references[0] if self.modulation.uses_references else None
        response = measure_response(self.link, latents, reach + 2 if references is None else 3)
        pushes = plan_pushes(response, references, reach)
        return _NoiseSteering(response.tables, pushes) if pushes.masses.any() else None
