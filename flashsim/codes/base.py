"""The interface of a code, for built-in codes and plug-ins alike."""

import functools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from flashsim.base import units
from flashsim.base.arrays import Ints, Mask, Word, as_ints, empty_ints, whole_numbers
from flashsim.base.draws import random_digits
from flashsim.base.errors import InputError, PluginError, brief
from flashsim.base.parameters import MAX_CELLS, canonical
from flashsim.codes.mixed_radix import MixedRadix
from flashsim.modulation import Modulation, Ranking, SharedRanks
from flashsim.permutations.measures import paired_distances
from flashsim.permutations.metrics import error_measure

Cells = Annotated[
    int,
    Field(ge=1, le=MAX_CELLS, description="cells in a word"),
    BeforeValidator(units.whole_number),
]
Errors = Annotated[
    int, Field(ge=1, le=1000, description="errors corrected"), BeforeValidator(units.whole_number)
]

if TYPE_CHECKING:
    _assignable = property
else:
    _assignable = functools.cached_property  # A plug-in may set it in its constructor.


class Code(ABC):
    """A numbered set of words. Subclasses set `n` and `size`, and write `encode` and `decode`.

    They may also state a guarantee (`t` errors corrected, counted in `metric`), and replace the
    two batch methods with faster ones.
    """

    n: int
    size: int
    t: int = 0
    metric: str = "ulam"
    default_decoder: str = "bounded"

    @abstractmethod
    def encode(self, message: int) -> Word:
        """The word for an integer below `size`."""

    @abstractmethod
    def decode(self, reading: Word) -> int | None:
        """The message that `reading` stands for, or None to declare a decoding failure."""

    @property
    def bits(self) -> float:
        """The information in a word: log2 of `size`, not rounded."""
        return math.log2(self.size)

    @property
    def rate(self) -> float:
        """log `size` over the log of the number of all words, which for rankings is n!."""
        return math.log(self.size) / math.log(self.modulation.word_count())

    @_assignable
    def modulation(self) -> Modulation:
        """The kind of its words: rankings, unless a subclass sets `Levels` or `SharedRanks`."""
        return Ranking(int(self.n))

    @functools.cached_property
    def data_bytes(self) -> int:
        """The whole bytes that a word holds."""
        return (int(self.size).bit_length() - 1) // 8

    def encode_bytes(self, data: bytes) -> Word:
        """The word for up to `data_bytes` bytes. Zeros are appended to shorter data."""
        try:
            content = memoryview(data).tobytes()
        except TypeError:
            raise InputError(f"expected bytes, got {type(data).__name__}") from None
        if len(content) > self.data_bytes:
            raise InputError(f"a word holds {self.data_bytes:,} bytes, got {len(content):,}")
        return self.encode(int.from_bytes(content, "little"))

    def decode_bytes(self, reading: Word) -> bytes | None:
        """The `data_bytes` bytes that `reading` stands for, or None if decoding fails."""
        message = self.decode(reading)
        if message is None or int(message) >> 8 * self.data_bytes:
            return None
        return int(message).to_bytes(self.data_bytes, "little")

    def encode_batch(self, messages: Iterable[int]) -> Ints:
        """The words for some messages, one to a row."""
        numbers = self._checked_messages(messages)
        words = empty_ints(len(numbers), self.n)
        for row, message in enumerate(numbers.tolist()):
            words[row] = checked_codeword(self, message)
        return words

    def _checked_messages(self, messages: Iterable[int]) -> NDArray[Any]:
        """Whole numbers, as Python's own where NumPy's would be too short."""
        numbers = messages
        if not isinstance(numbers, np.ndarray) or numbers.dtype.kind not in "iu":
            try:
                numbers = np.array([operator.index(message) for message in messages], object)
            except TypeError:
                raise InputError("messages: expected a flat sequence of whole numbers") from None
        if numbers.ndim != 1:
            raise InputError(f"messages: expected a flat sequence, got the shape {numbers.shape}")
        for message in map(int, (numbers.min(), numbers.max()) if len(numbers) else ()):
            if not 0 <= message < self.size:
                limit = quoted(int(self.size))
                raise InputError(f"messages: {quoted(message)} is not from 0 to below {limit}")
        return numbers

    def __repr__(self) -> str:
        if not hasattr(self, "size"):  # Its constructor has not finished.
            return super().__repr__()
        bits = math.log2(self.size)
        return f"<{type(self).__name__}: {self.n:,} cells, {bits:,.1f} bits, t = {self.t}>"

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        """`count` independent, uniformly random codewords, one to a row."""
        words = empty_ints(count, self.n)
        for row in range(count):
            words[row] = checked_codeword(self, random_below(int(self.size), rng))
        return words

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        """The codeword for each row, and a mask that is False where decoding failed."""
        words, decoded = readings.copy(), np.zeros(len(readings), bool)
        for row in range(len(readings)):
            if (message := checked_message(self, readings[row])) is not None:
                words[row], decoded[row] = checked_codeword(self, message), True
        return words, decoded


def random_below(limit: int, rng: np.random.Generator) -> int:
    """A uniform integer below a limit of any size."""
    bits = (limit - 1).bit_length()
    while True:
        value = 0
        for _ in range(0, bits, 64):
            value = value << 64 | int(rng.bit_generator.random_raw())
        value &= (1 << bits) - 1
        if value < limit:
            return value


def quoted(value: object) -> str:
    """A message or a size as text. Python refuses to print an integer as long as a sector."""
    if isinstance(value, int) and value.bit_length() > 190:
        return f"about {'-' * (value < 0)}2^{math.log2(abs(value)):.2f}"
    return brief(value)


def checked_message(code: Code, reading: Ints) -> int | None:
    message = code.decode(reading.copy())
    if message is None:
        return None
    whole = isinstance(message, int | np.integer) and not isinstance(message, bool)
    if not whole or not 0 <= message < code.size:
        raise PluginError(
            f"{type(code).__name__}.decode returned {quoted(message)}, of the wrong shape "
            f"or range: expected None or an integer below {quoted(int(code.size))}"
        )
    return int(message)


def checked_codeword(code: Code, message: int) -> Ints:
    return checked_word(code, "encode", code.encode(message))


def checked_word(code: Code, method: str, returned: object) -> Ints:
    word = np.asarray(returned)
    if word.shape != (code.n,) or word.dtype.kind not in "iu":
        raise PluginError(
            f"{type(code).__name__}.{method} returned {brief(returned)}, of the wrong shape: "
            f"expected a sequence of {code.n} whole numbers"
        )
    return as_ints(word)


def modulation_fault(code: Code) -> str | None:
    kind = code.modulation
    if isinstance(kind, Modulation) and kind.n == code.n and kind.levels > 1:
        return None
    return (
        f"modulation must be flashsim.Levels(...) or flashsim.SharedRanks(...), with the code's "
        f"{code.n} cells; or be left out, for a ranking of two cells or more"
    )


def counts_shared_translocations(code: Code) -> bool:
    """Whether its errors are those of the Ulam distance for shared ranks."""
    return type(code.modulation) is SharedRanks and canonical(code.metric) == "ulam"


def all_codewords(code: Code) -> Ints:
    """Every codeword in message order. Only for small codes."""
    return np.array([checked_codeword(code, message) for message in range(code.size)])


class CompiledCode(Code):
    """A code whose single-word methods check their input and call its compiled batch methods.

    If `is_bounded`, its decoder returns the codeword within `t` errors, or declares a failure.
    """

    is_bounded: bool = True

    @abstractmethod
    def word_of(self, message: int) -> Ints:
        """`encode`, for a message known to be in range."""

    @abstractmethod
    def message_of(self, word: Ints) -> int:
        """The inverse of `word_of`."""

    def encode(self, message: int) -> Ints:
        if not 0 <= operator.index(message) < self.size:
            raise InputError(
                f"a message must be at least 0 and below the code's size, 2^{self.bits:.2f}"
            )
        return self.word_of(int(message))

    def decode(self, reading: Word) -> int | None:
        row = whole_numbers(reading, "reading")[None]
        if row.shape != (1, self.n) or not self.modulation.are_words(row)[0]:
            raise InputError(
                f"{brief(row[0].tolist())} is not a word of {self.n} cells, counted from 0"
            )
        words, decoded = self.decode_batch(as_ints(row))
        return self.message_of(words[0]) if decoded[0] else None

    def within_reach(self, words: Ints, readings: Ints) -> Mask:
        """Where at most t errors lead from the word to the reading."""
        errors, are_rankings = paired_distances(error_measure(self.metric), words, readings)
        return are_rankings & (errors <= self.t)


class DigitCode(CompiledCode):
    """A code whose words are built from a message's mixed-radix digits."""

    def __init__(self, n: int, radices: Ints) -> None:
        self.n = n
        self.radices = radices
        self._messages = MixedRadix(radices.tolist())
        self.size = self._messages.size

    @abstractmethod
    def words_from(self, digits: Ints) -> Ints:
        """A codeword for each row of digits."""

    @abstractmethod
    def digit_rows(self, words: Ints) -> Ints:
        """The digits of each codeword."""

    def word_of(self, message: int) -> Ints:
        word: Ints = self.words_from(as_ints([self._messages.digits(message)]))[0]
        return word

    def encode_batch(self, messages: Iterable[int]) -> Ints:
        if type(self).encode is not DigitCode.encode:  # A plug-in's own.
            return super().encode_batch(messages)
        numbers = self._checked_messages(messages)
        digits = empty_ints(len(numbers), len(self.radices))
        if self.size < 2**63:
            left = numbers.astype(np.int64)
            for place, radix in enumerate(self.radices.tolist()):
                left, digits[:, place] = np.divmod(left, radix)
        else:
            for row, message in enumerate(numbers.tolist()):
                digits[row] = self._messages.digits(message)
        return self.words_from(digits) if len(digits) else empty_ints(0, self.n)

    def message_of(self, word: Ints) -> int:
        return self._messages.number(self.digit_rows(word[None])[0].tolist())

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        return self.words_from(random_digits(self.radices, count, rng))
