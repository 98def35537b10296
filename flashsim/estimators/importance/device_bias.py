"""What importance sampling needs of a device: how to bias its draws, and what that could miss."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.channels.reading.link import FlashLink
from flashsim.channels.timeline import Sensed
from flashsim.device.noise import Noise
from flashsim.estimators.importance import blind_spots
from flashsim.estimators.importance.biased_draws import DrawBiaser
from flashsim.estimators.importance.biased_noise import BiasedNoise
from flashsim.estimators.importance.crossings import plan_crossings
from flashsim.estimators.importance.hidden_moves import has_hidden_moves
from flashsim.estimators.importance.response import measure_response
from flashsim.estimators.plain import Simulation
from flashsim.plugins.checks.mistakes import draws_for_itself


class DeviceBias:
    """For a device that takes so many `latents` for each cell."""

    def __init__(self, simulation: Simulation, link: FlashLink, latents: int) -> None:
        self._simulation, self._link, self._latents = simulation, link, latents
        self._at_references = link.modulation.uses_references
        # The most ranks between the two cells of a biased draw.
        self._reach = min(12, max(6, 4 * simulation.code.t + 2))
        gaps = 3 if self._at_references else self._reach + 2
        self._response = measure_response(link, gaps) if latents else None

    @functools.cached_property
    def biaser(self) -> DrawBiaser | None:
        """None if noise cannot put a cell out of place."""
        if not self._response:
            return None
        link, is_soft = self._link, self._simulation.coder.decoder.needs_law
        references = None
        if self._at_references:
            references = link.chip.sensing.switching_volts(link.references[0])
        crossings = plan_crossings(self._response, references, self._reach, is_soft)
        biaser = DrawBiaser(self._response, crossings, *self._sample_at_rest())
        return biaser if biaser.expected.any() else None

    def at_rest(self, words: Ints, plain: Noise) -> tuple[Ints, Floats]:
        """The cells' levels, and their voltages without noise or faults."""
        levels = self._link.cell_levels(words, plain)
        return levels, self._sensed(levels, plain)

    def _sensed(
        self,
        levels: Ints,
        plain: Noise,
        faults: Sequence[Ints] = (),
        shifts: Mapping[str, float] | None = None,
    ) -> Floats:
        """What the run itself would sense, were every latent 0."""
        seen, timeline = list[Sensed](), self._link.timeline
        noise = BiasedNoise(plain, np.zeros((self._latents, *levels.shape)), faults, shifts)
        timeline.live(lambda: timeline.level_charges[levels], noise, seen.append)
        return seen[0].analogue

    def _sample_at_rest(self) -> tuple[Ints, Floats]:
        noise = self._simulation.noise("sites", self._simulation.setup.batch_words)
        return self.at_rest(self._simulation.sample(noise), noise)

    def after_mild_faults(
        self, words: Ints, plain: Noise, faults: list[Ints], shifts: Mapping[str, float]
    ) -> tuple[Ints, Floats]:
        """Like `at_rest`. A fault may take a cell part of the way, and a biased draw the rest."""
        levels, resting = self.at_rest(words, plain)
        if not any(map(len, faults)):
            return levels, resting
        moved = self._sensed(levels, plain, faults, shifts)
        way = np.diff(self._link.timeline.level_charges).min() / (1 + self._at_references)
        return levels, np.where(np.abs(moved - resting) < way, moved, resting)

    def words_needed(self, rate: float) -> float:
        """To rule out the causes that are not biased."""
        link, errors = self._link, self._simulation.code.t + 1
        noise = self._simulation.noise("blind spots", self._simulation.setup.batch_words)
        words = self._simulation.sample(noise)
        levels, resting = self.at_rest(words, noise)
        if self.biaser:
            masses = self.biaser.nearest_crossings(levels, resting)
        else:
            volts = link.chip.digitised(resting)
            readings = link.modulation.read(volts, link.references[0], noise.stream("ties"))
            masses = (readings != words).any(axis=1, keepdims=True).astype(np.float64)
        needed = blind_spots.words_for_neighbours(masses, errors, rate)
        if self.biaser:
            grazing = self.biaser.grazing_crossings(levels, resting)
            needed = max(needed, blind_spots.words_for_grazing(grazing, errors, rate))
        if self._at_references or not self._response:
            return needed
        deviation = self._response.deviation
        return max(needed, blind_spots.words_for_coarse_sensing(link.chip.sensing, deviation, rate))

    def has_hidden_cause(self, rate: float) -> bool:
        if any(draws_for_itself(type(mechanism)) for mechanism in self._link.chip.plugins):
            return True
        return self._response is not None and has_hidden_moves(
            self._link, self._response, self._sample_at_rest(), rate
        )
