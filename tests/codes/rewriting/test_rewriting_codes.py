import functools
import itertools

import numpy as np
import pytest
from helpers import ROOT

import flashsim


def fewest_writes(code):
    """Whatever the messages are."""

    @functools.cache
    def left(held):
        words = (tuple(code.rewrite(message, held)) for message in range(code.size))
        raised = [word for word in words if word != held]
        return 0 if max(map(max, raised)) >= code.modulation.levels else 1 + min(map(left, raised))

    return left((0,) * code.n)


@pytest.mark.parametrize("levels", [4, 7])
def test_the_guaranteed_writes(levels):
    assert fewest_writes(flashsim.make_code("rivest-shamir", levels=levels)) == 2 * (levels - 1)
    for bits in (1, 2):
        code = flashsim.make_code("wom", levels=levels, bits=bits)
        assert fewest_writes(code) == (levels - 1) // (2**bits - 1)


@pytest.mark.parametrize("n", [4, 5])
def test_every_push_up_class_is_within_cost_1_of_every_ranking(n):
    code = flashsim.make_code("push-up", n=n)
    for held, message in itertools.product(itertools.permutations(range(n)), range(code.size)):
        assert (np.argsort(code.rewrite(message, held)) - np.argsort(held)).max() <= 1


COIN = itertools.cycle([0, 0, 1])


class Parity(flashsim.RewritingCode):
    n, size = 1, 2
    modulation = flashsim.Levels(n=1, levels=16)

    def rewrite(self, message, held):
        return held + (held + message) % 2

    def decode(self, reading):
        return int(reading[0]) % 2


class TopRank(flashsim.RewritingCode):
    """Whether cell 0 has the highest rank."""

    n, size = 6, 2
    modulation = flashsim.SharedRanks(ranks=3, cells_per_rank=2)

    def rewrite(self, message, held):
        if self.decode(held) != message:
            other = 1 + int(np.argmax(held[1:] == (0 if message else 1)))
            held[[0, other]] = held[[other, 0]]
        return held

    def decode(self, reading):
        return int(reading[0] == 0)


class Repeated(flashsim.Code):
    """An ordinary code may name its modulation too."""

    size = 3

    def __init__(self, n=3):
        self.n, self.modulation = n, flashsim.Levels(n, 3)

    def encode(self, message):
        return [message] * self.n

    def decode(self, reading):
        return int(np.median(reading))


def test_plug_ins_pass_the_check_and_run(run):
    seesaw = flashsim.make_code(f"{ROOT}/examples/plugins/my_rewriting_code.py:Seesaw", levels=5)
    for code in (Parity(), TopRank(), Repeated(), seesaw):
        flashsim.check_code(code)
    channel = {"window": [0, 15], "program": {"mode": "relative", "margin": 1, "push": "minimal"}}
    codes = [{"type": Parity}, {"type": TopRank}, {"type": Repeated}]
    parity, ranks, repeated = run(codes, channel, {"rewrites": "until-full"}, words=4000)
    assert parity["failures"] == ranks["failures"] == repeated["failures"] == 0
    assert parity["writes_per_erase"] == pytest.approx(31, abs=0.4)
    assert repeated["writes_per_erase"] == pytest.approx(1.5**3 - 1, abs=0.15)
    assert ranks["writes_per_erase"] > 14 and parity["rber"] is None


@pytest.mark.parametrize(
    ("rewrite", "complaint"),
    [
        (
            lambda message, held: held + (held + message) % 2 + 2 * next(COIN) * (held > 1),
            "different words",
        ),
        (lambda message, held: [message], r"rewrite\(0, \[1\]\) is \[0\], which lowers cell 0"),
        (lambda message, held: held + (held + message) % 2 * (held < 9), r"\[9\].* decodes to 1"),
    ],
)
def test_the_check_finds_a_fault_in_any_state(rewrite, complaint):
    with pytest.raises(AssertionError, match=complaint):
        flashsim.check_code(type("Faulty", (Parity,), {"rewrite": staticmethod(rewrite)})())


@pytest.mark.parametrize(
    ("base", "changes", "message"),
    [
        (Parity, {"modulation": flashsim.Code.modulation}, "a ranking of two cells or more"),
        (
            Parity,
            {"encode": lambda _, m: [m], "rewrite": lambda _, m, held: [m + 2 * next(COIN)]},
            "different words",
        ),
        (Parity, {"n": 2}, "with the code's 2 cells"),
        (Parity, {"modulation": "levels"}, "must be flashsim.Levels"),
        (Parity, {"encode": lambda _, m: [m], "rewrite": lambda *_: 3}, "rewrite returned 3"),
        (
            TopRank,
            {"encode": TopRank().encode, "rewrite": lambda *_: [0] * 6},
            "no word of 3 ranks of 2 cells",
        ),
    ],
)
def test_a_plug_ins_mistakes_are_named(run, base, changes, message):
    channel = {"program": {"mode": "relative", "margin": 0.1}}
    with pytest.raises(flashsim.PluginError, match=message):
        run({"type": type("Mine", (base,), changes)}, channel, {"rewrites": 1}, words=10)


@pytest.mark.filterwarnings("error::flashsim.FlashsimWarning")
def test_a_rewrite_that_would_never_be_called_is_warned_of(run):
    code = {"type": type("Mine", (Repeated,), {"rewrite": Parity.rewrite})}
    with pytest.raises(flashsim.FlashsimWarning, match="`rewrite` that is never called"):
        run(code, {}, {"rewrites": 1}, words=10)


def test_a_modulation_checks_its_sizes():
    with pytest.raises(flashsim.InputError, match="levels: expected a whole number from 2 to 256"):
        flashsim.Levels(n=1, levels=1)
    with pytest.raises(flashsim.InputError, match="cells_per_rank: expected"):
        flashsim.SharedRanks(ranks=4, cells_per_rank=1.5)
