"""The abstract channel: random translocations, with no device behind them."""

from collections.abc import Collection, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from flashsim.base.arrays import Ints, as_ints
from flashsim.base.compiled import kernel
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Name, Share, Whole, parameter
from flashsim.channels.base import Channel
from flashsim.channels.reading.path import IDEAL, ReadPath
from flashsim.channels.reading.readout import Decoding, Link, Readout, Receiver
from flashsim.channels.workload import Workload
from flashsim.device.history import History
from flashsim.device.mechanism import Mechanism
from flashsim.device.noise import Noise
from flashsim.modulation import Modulation, Ranking, SharedRanks
from flashsim.permutations.operations import move


@kernel
def _translocate(
    words: Ints, counts: Ints, longest: int, right_share: float, rng: np.random.Generator
) -> None:
    """Apply `counts[word]` random translocations to `words[word, position]`, in place."""
    n = words.shape[1]
    for row in range(len(words)):
        done = 0
        while done < counts[row]:
            upper, length = int(rng.random() * (n - 1)), 1 + int(rng.random() * longest)
            if upper + length < n:
                if rng.random() < right_share:
                    move(words[row], upper, upper + length)
                else:
                    move(words[row], upper + length, upper)
                done += 1


def translocated_ranks(
    words: Ints, counts: Ints, longest: int, right_share: float, rng: np.random.Generator
) -> Ints:
    """For shared ranks. A word stands for a random one of its rankings, and each position keeps
    its rank as the cells move.
    """
    orders, readings = as_ints(np.lexsort([rng.random(words.shape), words])), np.empty_like(words)
    _translocate(orders, counts, longest, right_share, rng)
    np.put_along_axis(readings, orders, np.sort(words, axis=1), axis=1)
    return readings


class TranslocationChannel(Channel):
    """Translocations one after another, each uniform over the allowed (source, destination) pairs.

    They are independent, so a later one may undo an earlier one.
    """

    count: Whole | None = parameter(None, "translocations in every word", ge=0)
    probability: Share | None = parameter(None, "p, for a Binomial(n, p) count instead")
    direction: Annotated[Literal["both", "right", "left"], Name] = parameter(
        "both", "both, right (charge loss) or left"
    )
    max_length: Whole | None = parameter(None, "longest move; 1 gives adjacent swaps", ge=1)

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        if (self.count is None) == (self.probability is None):
            raise ValueError("give either `count` or `probability`, and not both")
        return self

    def longest(self, n: int) -> int:
        return min(self.max_length or n, n - 1)

    def connect(
        self,
        modulation: Modulation,
        workload: Workload,
        plugins: Sequence[Mechanism] = (),
        reader: ReadPath = IDEAL,
    ) -> Link:
        return _TranslocationLink(self, isinstance(modulation, SharedRanks))

    def check(self, modulation: Modulation, workload: Workload, reader: ReadPath = IDEAL) -> None:
        if not isinstance(modulation, Ranking | SharedRanks):
            cause = "translocations need words that are rankings or shared ranks"
            raise ParameterError(("channel", "type"), cause)
        if reader is not IDEAL:
            raise ParameterError(("reader",), "needs voltages, and this channel has none")
        if workload != Workload():
            raise ParameterError(("workload",), "has no effect on the translocation channel")

    def influence(
        self, modulation: Modulation, workload: Workload, reader: ReadPath = IDEAL
    ) -> object:
        errors = self.count or self.probability
        return errors and (self.count, self.probability, self.direction, self.longest(modulation.n))

    def events_per_word(self, n: int, workload: Workload) -> float:
        return self.count or n * (self.probability or 0)


class _TranslocationLink(Link):
    """Applies the channel's translocations to words, with no device between."""

    def __init__(self, channel: TranslocationChannel, are_shared: bool) -> None:
        self.channel, self._are_shared = channel, are_shared

    def transmit(
        self,
        words: Ints,
        noise: Noise,
        receive: Receiver,
        history: History | None = None,
        reads: Collection[int] | None = None,
        decode: Decoding | None = None,
    ) -> None:
        channel, (count, n) = self.channel, words.shape
        counts = np.full(count, channel.count or 0)
        if channel.probability:
            hits = noise.faults("translocations", channel.probability)
            counts = np.bincount(hits // n, minlength=count)
        right_share = {"both": 0.5, "right": 1.0, "left": 0.0}[channel.direction]
        moves = counts, channel.longest(n), right_share, noise.stream("moves")
        if self._are_shared:
            readings = translocated_ranks(words, *moves)
        else:
            _translocate(readings := words.copy(), *moves)
        receive(Readout(0.0, readings, words, words))
