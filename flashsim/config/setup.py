"""One code at one point: everything that its counts depend on."""

import functools
import hashlib
import json
from dataclasses import dataclass

from flashsim.channels import Channel, FlashChannel, Link, Workload
from flashsim.modulation import Modulation
from flashsim.plugins.blueprint import Blueprint

REVISION = 1
"""Raise this with any change that alters the counts of an unchanged file. Stored counts are then
kept but not reused, as they could not be continued repeatably."""

_SECTOR_BITS = 4096
_MOST_STEERED_ERRORS = 8
_MOST_STEERED_CELLS = 16_384


@dataclass(frozen=True)
class Conditions:
    """What all codes at one point of the sweep share."""

    seed: int
    channel: Channel
    mechanisms: tuple[Blueprint, ...]
    workload: Workload
    estimator: str

    def connect(self, modulation: Modulation) -> Link:
        plugins = [blueprint.build() for blueprint in self.mechanisms]
        return self.channel.connect(modulation, self.workload, plugins)

    @functools.cached_property
    def noise_key(self) -> str:
        """What the streams derive from. Defaults are left out, so new keys change nothing."""
        described = [
            model.model_dump(exclude_defaults=True) for model in (self.channel, self.workload)
        ]
        return _hash(self.seed, described, [part.settings for part in self.mechanisms])


@dataclass(frozen=True)
class Setup:
    conditions: Conditions
    code: Blueprint
    decoder: Blueprint
    n: int
    assumed: Conditions | None = None
    """Those of the decoder's cell law, if not the true ones. Its identity includes them."""

    @property
    def blueprints(self) -> tuple[Blueprint, ...]:
        return self.decoder, self.code, *self.conditions.mechanisms

    @functools.cached_property
    def key(self) -> str:
        """The name under which the store keeps the counts."""
        shared = self.conditions
        classes = [blueprint.identity for blueprint in self.blueprints]
        estimator = "sectors" if self.is_sectorwise else shared.estimator
        return _hash(REVISION, shared.noise_key, estimator, *classes)

    @property
    def is_sectorwise(self) -> bool:
        """Whether `rare` works from the tail of the error count, instead of steering words."""
        shared, code = self.conditions, self.code
        if shared.estimator != "rare" or not isinstance(shared.channel, FlashChannel):
            return False
        if self.decoder.name != "bounded":
            return False
        t = code.shown.get("t", 0)
        if code.name != "mlc":
            return code.name == "concatenated" or (code.name == "multipermutation" and t > 0)
        varies = any(spread for _, spread in shared.channel.variation)
        if varies or shared.workload.periods > 1 or t > _MOST_STEERED_ERRORS:
            return True
        if shared.mechanisms:  # Steering follows a plug-in to lower error rates than its law does.
            return self.n > _MOST_STEERED_CELLS
        return self.n * (int(code.shown.get("levels", 4)).bit_length() - 1) >= _SECTOR_BITS

    @functools.cached_property
    def batch_words(self) -> int:
        """The words on one page. A busy page is smaller, so that a batch stays quick."""
        events = self.conditions.channel.events_per_word(self.n, self.conditions.workload)
        affordable = int(2**18 / (self.n * max(1, events / 8)))
        fewest = min(16, 2**18 // self.n)
        return min(8192, 1 << max(fewest, affordable).bit_length() - 1)


def _hash(*items: object) -> str:
    return hashlib.sha256(json.dumps(items, sort_keys=True, default=str).encode()).hexdigest()[:32]
