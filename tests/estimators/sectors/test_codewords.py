"""Codes with so few words that their cells' levels are far from random."""

import math

import numpy as np
import pytest
from helpers import YEAR
from scipy import stats
from sector_checks import estimate, method_of

import flashsim
from flashsim.estimators.sectors.codewords import ListedWords, few_words_term
from flashsim.estimators.sectors.groups import Groups
from flashsim.estimators.sectors.tails import capped_power


def assert_holds(counts, exact):
    _, low, high = counts.estimate()
    assert low <= exact <= high < 1.5 * low


def test_a_code_of_seven_bits_where_only_one_level_errs():
    code = {"type": "mlc", "levels": 2, "n": 63, "t": 15}
    made = flashsim.make_code(**code)
    ones = [sum(made.encode(message)) for message in range(made.size)]
    falls = stats.exponnorm.sf(1.275, 0.3 / 0.05, scale=0.05)
    exact = stats.binom.sf(15, ones, falls).mean()
    assert exact == pytest.approx(5.5e-18, rel=0.01, abs=0)
    assert_holds(estimate(code, {"program": {"sigma": 0.05, "tail_low": [0, 0.3]}}), exact)


def test_a_repetition_code_through_scrubs():
    """Half its words never fail, however often they are read."""
    code, channel = {"type": "mlc", "levels": 2, "n": 7, "t": 3}, {"sigma": 0.05}
    once = stats.binom.sf(3, 7, stats.exponnorm.sf(1.275, 0.62 / 0.05, scale=0.05))
    workload = {"retention": "6 days", "scrub": "1 day"}
    counts = estimate(code, {"program": channel | {"tail_low": [0, 0.62]}}, workload)
    assert_holds(counts, (1 - (1 - once) ** 6) / 2)


def test_a_repetition_code_under_strikes():
    code, channel = {"type": "mlc", "levels": 2, "n": 7, "t": 3}, {"radiation": {"rate": 1e-4}}
    exact = stats.binom.sf(3, 7, 1e-4 * (1 - 1.275 / 3.15)) / 2
    assert_holds(estimate(code, channel | {"program": {"sigma": 0.05}}, YEAR), exact)


def test_references_that_are_not_unique_leave_a_repetition_code_no_sharp_rate():
    """The levels overlap by a tenth, so any reference there gives as many errors on average. At
    its middle the rate is half that at its ends, where only one level errs.
    """
    code, step = {"type": "mlc", "levels": 2, "n": 3, "t": 1, "page": 0}, 2.55 / 0.9
    counts = estimate(code, {"program": {"step": step}, "sensing": {"read": "best"}})
    assert_spans(counts, stats.binom.sf(1, 3, 0.05), stats.binom.sf(1, 3, 0.1) / 2)


def assert_spans(counts, least, most):
    _, low, high = counts.estimate()
    assert low < 1.01 * least
    assert high > 0.99 * most


def uneven_masses(cells, levels):
    """Only the lowest level, which the word of zeros holds, and the highest ever err."""
    readings = np.eye(levels)[:, None].copy()
    readings[0, 0, :2], readings[-1, 0, -2:] = (0.99, 0.01), (0.001, 0.999)
    return [cells.masses(group, readings, np.arange(levels)) for group in cells.groups]


@pytest.mark.parametrize(
    ("levels", "n", "t"),
    [
        (2, 31, 3),
        (2, 63, 11),
        (2, 40, 5),
        (4, 16, 3),
        (4, 20, 4),
        (8, 21, 11),
        (8, 8, 2),
        (16, 8, 3),
    ],
)
def test_listed_words_by_brute_force_and_the_term_that_stands_in_for_them(levels, n, t):
    code = flashsim.make_code("mlc", levels=levels, n=n, t=t)
    listed, uniform = ListedWords(code), Groups(code)
    (true,), (taken,) = (
        cells.failures(uneven_masses(cells, levels)) for cells in (listed, uniform)
    )
    assert abs(math.log(true / taken)) <= few_words_term(code.bits, levels, t + 1, taken)
    if code.protected_bits == n * math.log2(levels):
        words = code.words_from(np.c_[: code.size] >> np.arange(round(code.bits)) & 1)
        low, high = (words == 0).sum(axis=1), (words == levels - 1).sum(axis=1)
        rises = np.c_[: n + 1]
        each = stats.binom.pmf(rises, low, 0.01) * stats.binom.sf(t - rises, high, 0.001)
        assert true == pytest.approx(each.sum(axis=0).mean(), rel=1e-9, abs=0)


def test_too_many_words_to_list_and_too_few_to_be_random_give_no_number():
    code = {"type": "mlc", "levels": 8, "n": 85, "t": 47}
    assert 20 < flashsim.make_code(**code).bits < 48
    counts = estimate(code, {"program": {"sigma": 0.11}})
    assert (counts.estimate(), "too many words to list" in counts.doubt()) == (None, True)


def test_importance_sampling_leaves_codes_whose_worst_word_it_might_not_meet():
    channel = {"program": {"sigma": 0.05}}
    assert method_of({"type": "mlc", "levels": 8, "n": 21, "t": 7}, channel) == "sectors"
    assert method_of({"type": "mlc", "levels": 8, "n": 21, "t": 2}, channel) == "importance"


@pytest.mark.parametrize("one", [[0.2, 0.7, 0.05, 0.05], [0.9, 0.1, 1e-12, 1e-30]])
@pytest.mark.parametrize(("count", "limit"), [(3, 5), (6, 11), (8, 9), (30, 45)])
def test_the_tail_of_fewer_cells_than_errors(one, count, limit):
    exact = np.polynomial.polynomial.polypow(one, count)[limit + 1 :].sum()
    assert capped_power(np.array([one]), count, limit)[0, -1] == pytest.approx(exact, 1e-6, 0)
