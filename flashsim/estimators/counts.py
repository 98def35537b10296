"""The counters of plain sampling, and the rates and intervals that follow from them.

With k failures in N words, the rate is k / N. The intervals assume independent words. The built-in
mechanisms give each word draws of its own; `caveat` checks that a plug-in's do too. Words that are
rewritten together are not independent, and their intervals count wordlines instead.

Counters only ever add up, so batches can come from any worker or any earlier run. An estimator
that needs more of them subclasses `Counts`, and the store keeps each under its name.
"""

import dataclasses
import importlib
import math
from collections import Counter
from typing import ClassVar, Self

from flashsim.estimators.intervals import Estimate, Sums, clopper_pearson

_FEW_TO_COMPARE = 30  # Fewer failures could meet on one page by chance.
_FALSE_ALARM = 1e-7  # A sweep tests thousands of rows.
_WORSE_WORDLINE = (
    10  # An unseen one may hold so many times the failures of a bad one that was seen.
)
_MISTRACKED_SHARE = 0.05  # Of the failures: a quarter of the half-width at 100 of them.

_KINDS: dict[str, type["Counts"]] = {}


@dataclasses.dataclass(frozen=True)
class Counts:
    """What some batches of plain sampling gave."""

    method: ClassVar[str] = "plain"
    """The name under which the store keeps this set of counters."""

    is_lower_bound: ClassVar[bool] = False
    """Whether the method may have missed failures, so that the true rate can be higher."""

    words: int = 0
    detected: int = 0
    undetected: int = 0
    cell_errors: int = 0
    seconds: float = 0.0
    # Raw bit errors are known only for these words, as a store of version 1 does not hold them.
    detailed_words: int = 0
    bit_errors: float = 0.0
    bit_errors_squared: float = 0.0
    # Over the pages, each of w words with f failures: 1, w, and f (f - 1) / (w - 1).
    pages: int = 0
    paged_words: int = 0
    failure_pairs: float = 0.0
    # Where words are rewritten together. The sums of squares are then those of wordlines' totals.
    wordlines: int = 0
    failures_squared: int = 0
    undetected_squared: int = 0
    # Of words whose `tracked` references could not be brought near enough to the best.
    mistracked_failures: int = 0
    costs: Counter[str] = dataclasses.field(default_factory=Counter)  # As `costs` keeps them.

    @staticmethod
    def kind(method: str) -> type["Counts"]:
        """Each rare-event method keeps its own in `counts.py`, which loads without the device."""
        if method != Counts.method:
            importlib.import_module(f"flashsim.estimators.{method}.counts")
        return _KINDS.get(method, Counts)

    def __init_subclass__(cls) -> None:
        _KINDS.setdefault(cls.method, cls)

    def plus(self, other: "Counts") -> Self:
        """`other` may have fewer counters."""
        own = vars(self)
        return type(self)(**own | {name: own[name] + value for name, value in vars(other).items()})

    def as_one_page(self) -> Self:
        """With the counters of a batch whose words were simulated together."""
        words, failures = self.words, self.failures
        pairs, has_pairs = failures * (failures - 1) / max(1, words - 1), int(words > 1)
        return dataclasses.replace(
            self, pages=has_pairs, paged_words=words * has_pairs, failure_pairs=pairs
        )

    @property
    def failures(self) -> int:
        return self.detected + self.undetected

    @property
    def effective_failures(self) -> float:
        """How many plainly sampled failures would give the same precision. Those of one wordline
        count as little more than one.
        """
        return self.failures**2 / self.failures_squared if self.failures_squared else self.failures

    def doubt(self) -> str | None:
        """Why there is no estimate, or None if there is one."""
        return None

    def caveat(self) -> str | None:
        """Why the estimate, though it stands, may mislead."""
        if self.mistracked_failures > _MISTRACKED_SHARE * self.failures:
            return (
                "the best references jump between nearby wordlines, and `tracked` ones missed them "
                f"in {self.mistracked_failures:,} of {self.failures:,} failed words"
            )
        if (effect := self._design_effect()) > 1:
            return (
                "words on one page fail together, so the interval is about "
                f"{math.sqrt(effect):.2g} times too narrow. Give each word draws of its own, with "
                "page.noise"
            )
        return None

    def _design_effect(self) -> float:
        """The variance of the pages' failures over the binomial one, if it is surely above 2."""
        failures, words, freedom = self.failures, self.words, self.pages - 1
        if min(failures, words - failures) < _FEW_TO_COMPARE or self.paged_words != words:
            return 1.0
        from scipy.special import chdtri  # Slow to import.

        excess = self.failure_pairs - failures * (failures - 1) / (words - 1)
        chi_squared = freedom + excess / (failures / words * (1 - failures / words))
        is_sure = freedom and chi_squared > max(2 * freedom, chdtri(freedom, _FALSE_ALARM))
        return chi_squared / freedom if is_sure else 1.0

    def estimate(self) -> Estimate | None:
        """The failure rate, or None where there is none to vouch for."""
        return self._share(self.failures, self.failures_squared)

    @property
    def trials(self) -> int:
        """The independent ones."""
        return self.wordlines or self.words

    def _share(self, count: int, squares: int) -> Estimate | None:
        """Until many wordlines have failed, one that was not seen could fail whole."""
        if not self.wordlines:
            return clopper_pearson(count, self.words) if self.words else None
        sums, size = Sums(count, squares, self.wordlines), self.words / self.wordlines
        is_known = sums.effective_samples >= _FEW_TO_COMPARE
        found = sums.mean(0, size, _WORSE_WORDLINE * sums.bad_one if is_known else size)
        return Estimate(count / self.words, found.low / size, found.high / size).at_most(1.0)

    def parts(self) -> dict[str, Estimate]:
        """Of the failure rate, by their columns, where the method tells kinds of failure apart."""
        return {}

    def ceiling(self) -> float | None:
        """What the failure rate is below. That may be known where the rate is not."""
        return estimate.high if (estimate := self.estimate()) else None

    def undetected_estimate(self) -> Estimate | None:
        """The rate of wrong words that were returned as good."""
        return self._share(self.undetected, self.undetected_squared)

    @property
    def bit_error_sums(self) -> Sums:
        return Sums(self.bit_errors, self.bit_errors_squared, self.wordlines or self.detailed_words)

    def bit_errors_per_word(self, bits: int, clump: int) -> Estimate | None:
        """A word has at most `bits`, and one cell's mishap causes at most `clump`."""
        if not (sums := self.bit_error_sums).words:
            return None
        size = self.detailed_words / sums.words
        # A word that is all wrong would swamp the interval, so the unseen one is just a bad one.
        found = sums.mean(0, bits * size, max(clump, sums.bad_one))
        return Estimate._make(value / size for value in found)

    def cell_errors_per_word(self) -> float | None:
        return self.cell_errors / self.words if self.words else None
