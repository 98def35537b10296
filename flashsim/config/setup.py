"""One code at one point: everything that its counts depend on."""

import functools
import hashlib
import json
from dataclasses import dataclass, replace

from flashsim.base.nested import parse_key, value_at
from flashsim.channels import Channel, FlashChannel, Link, Workload
from flashsim.channels.reading.path import IDEAL, ReadPath
from flashsim.channels.reading.stages import path_of
from flashsim.channels.writing.rewriting import Messages, Sampler
from flashsim.codes import Code
from flashsim.codes.rewriting.base import is_rewriting
from flashsim.config.corrections import CodeFacts, RowFacts, corrections
from flashsim.device.noise import Noise
from flashsim.modulation import Modulation
from flashsim.plugins.checks.coder import Coder
from flashsim.plugins.identity.blueprint import Blueprint, CoderBlueprints

REVISION = 1
"""Part of every hash. Raising it sets all stored counts aside; `corrections` sets aside some."""

_STORED_AS = {"importance": "rare"}  # The names in released hashes.
_CORRECTED = {2: "corrected", 3: "corrected after 3"}  # By the version that held the fault.


def code_facts(code: Code, workload: Workload) -> CodeFacts:
    """Counting the words of a long modulation is slow, so that waits until it matters."""
    modulation = code.modulation
    has_parity = bool(workload.rewrites and code.size < modulation.word_count())
    return CodeFacts(code.n, code.bits, code.t, modulation.label_bits, has_parity)


def messages_of(code: Code, sample: Sampler, facts: CodeFacts) -> Messages:
    """What rewrites write. A code that has every word keeps the stream of its released counts."""
    if is_rewriting(code):
        return Messages(sample, code.words_over)
    return Messages(sample if facts.has_parity else code.modulation.random_words)


@dataclass(frozen=True)
class Conditions:
    """What all codes at one point of the sweep share."""

    seed: int
    channel: Channel
    mechanisms: tuple[Blueprint, ...]
    workload: Workload
    estimator: str

    @property
    def flash(self) -> FlashChannel | None:
        """The channel, if it is a device. The abstract one has no voltages."""
        return self.channel if isinstance(self.channel, FlashChannel) else None

    def connect(self, modulation: Modulation, reader: ReadPath = IDEAL) -> Link:
        plugins = [blueprint.build() for blueprint in self.mechanisms]
        return self.channel.connect(modulation, self.workload, plugins, reader)

    def batch_words(self, n: int) -> int:
        """The words on one page. A busy page is smaller, so that a batch stays quick."""
        events = self.channel.events_per_word(n, self.workload)
        affordable = int(2**18 / (n * max(1, events / 8)))
        fewest = min(16, 2**18 // n)
        usual, together = (
            min(8192, 1 << max(fewest, affordable).bit_length() - 1),
            self.wordline_words(n),
        )
        return max(1, usual // together) * together

    def wordline_words(self, n: int) -> int:
        return self.channel.wordline_words(n, self.workload)

    def noise(self, n: int, batch: int | str, words: int) -> Noise:
        """The same for all codes of one length, so that they meet the same noise."""
        return Noise(f"{self.noise_key}/{n}/{batch}", (words, n))

    @functools.cached_property
    def noise_key(self) -> str:
        """What the streams derive from. Defaults are left out, so new keys change nothing."""
        described = [
            model.model_dump(exclude_defaults=True, exclude={"timing"})
            for model in (self.channel, self.workload)
        ]
        return _hash(self.seed, described, [part.settings for part in self.mechanisms])


@dataclass(frozen=True)
class Setup:
    """One code and its decoder at one point. It is all that a worker is sent."""

    conditions: Conditions
    code: Blueprint
    decoder: Blueprint
    n: int
    uses_references: bool
    code_facts: CodeFacts
    assumed: Conditions | None = None
    """Those of the decoder's cell law, if not the true ones. Its identity includes them."""
    method: str = "plain"
    """That of the estimator which computes the counts."""
    reader: tuple[Blueprint, ...] = ()
    """Its stages. `ideal` has none."""
    may_misread_table: bool = False

    @property
    def blueprints(self) -> tuple[Blueprint, ...]:
        return self.decoder, self.code, *self.conditions.mechanisms, *self.reader

    @property
    def pages(self) -> list["Setup"]:
        """Under `page: all`, one for each page; else none."""
        return [replace(self, code=page) for page in self.code.pages]

    def read_path(self, code: Code) -> ReadPath:
        return path_of([stage.build(code) for stage in self.reader])

    def coder(self) -> Coder:
        return CoderBlueprints(self.code, self.decoder).build()

    @functools.cached_property
    def key(self) -> str:
        """The name under which the store keeps the counts."""
        shared = self.conditions
        classes = [blueprint.identity for blueprint in self.blueprints]
        classes += [_CORRECTED[version] for version in corrections(self._facts())]
        return _hash(REVISION, shared.noise_key, _STORED_AS.get(self.method, self.method), *classes)

    def _facts(self) -> RowFacts:
        decoders = [self.decoder, *(inner.decoder for inner in self.code.nested.values())]
        return RowFacts(
            self.method,
            self.conditions.workload.periods,
            self.uses_references,
            next((each.shown["reading"] for each in decoders if each.name == "soft"), None),
            lambda key: value_at(self.conditions, parse_key(key)),
            self.code_facts,
            bool(self.conditions.mechanisms),
            self.may_misread_table,
        )

    @functools.cached_property
    def batch_words(self) -> int:
        return self.conditions.batch_words(self.n) * max(1, len(self.code.pages))


def _hash(*items: object) -> str:
    return hashlib.sha256(json.dumps(items, sort_keys=True, default=str).encode()).hexdigest()[:32]
