import functools
import itertools
import json

import numpy as np
import pytest
from helpers import all_rankings, assert_rate

import flashsim
from flashsim.formats.codebooks.files import read_codebook
from flashsim.formats.codebooks.reader import parse_codebook
from flashsim.permutations.shared_ulam import SharedRanksList

WORDS = np.array(sorted(set(itertools.permutations([0, 0, 1, 1, 2, 2]))))


def rankings_of(word):
    rankings = all_rankings(len(word))
    return rankings[(np.diff(np.asarray(word)[rankings]) >= 0).all(axis=1)]


@pytest.mark.parametrize(
    "first", [(0, 0, 1, 1, 2, 2), (0, 0, 0, 1, 1, 1), (0, 1, 1, 1, 2), (0, 1, 2, 3)]
)
def test_the_distance_is_the_least_between_the_rankings(first):
    for second in set(itertools.permutations(first)):
        least = min(flashsim.distance(a, rankings_of(second)).min() for a in rankings_of(first))
        assert flashsim.distance(first, second, shared=True) == least


@pytest.mark.parametrize(
    ("a", "b", "metric", "message"),
    [
        ([0, 0, 1], [0, 1, 1], "ulam", "the same number of cells"),
        ([-1, 0], [0, -1], "ulam", "from 0 to"),
        ([0, 1], [0, 1], "kendall", "only the ulam distance"),
    ],
)
def test_what_has_no_such_distance(a, b, metric, message):
    with pytest.raises(flashsim.InputError, match=message):
        flashsim.distance(a, b, metric, shared=True)


@functools.cache
def pairs_at_distance_3():
    """Words of 4 ranks: one whose ball meets that of the first word, and one whose does not."""
    words = np.array(sorted(set(itertools.permutations([0, 0, 1, 1, 2, 2, 3, 3]))))
    distances = flashsim.distance(words[0], words, shared=True)
    meets = {
        bool((flashsim.distance(word, words[distances <= 1], shared=True) <= 1).any()): word
        for word in words[distances == 3]
    }
    return {is_met: np.array([words[0], word]) for is_met, word in meets.items()}


@pytest.mark.parametrize("balls_meet", [False, True])
@pytest.mark.filterwarnings("always")
def test_a_distance_of_3_corrects_an_error_only_if_the_balls_are_apart(
    balls_meet, tmp_path, run, cli, recwarn
):
    words = pairs_at_distance_3()[balls_meet]
    assert SharedRanksList(words).radius(1) == (1 - balls_meet, True)
    np.savetxt(tmp_path / "book.csv", words + 1, "%d", ",", header="my code")
    entry = {"type": "codebook", "file": str(tmp_path / "book.csv"), "shared": True}
    code = flashsim.make_code(**entry)
    assert (code.min_distance, code.t, code.encode(1).tolist()) == (3, 1 - balls_meet, [*words[1]])
    assert any("t is only 0" in str(each.message) for each in recwarn) == balls_meet
    flashsim.check_code(code)
    rows = run(
        [entry, entry | {"decoder": "nearest"}], {"type": "translocation", "count": 1}, words=3000
    )
    assert [row["failures"] > 0 for row in rows] == [balls_meet] * 2
    facts = json.loads(cli("check", "book.csv", "--shared", "--json")[1])
    assert (facts["min_distance"], facts["corrects"]) == (3, code.t)


def test_the_channel_moves_one_cell_of_a_random_ranking(run):
    code = {"type": "multipermutation", "ranks": 3, "cells_per_rank": 2}
    channel = {"type": "translocation", "count": 1}
    readings = (
        flashsim.make_channel(**channel)
        .transmit(flashsim.make_code(**code), WORDS[[0] * 3000], seed=0)
        .readings
    )
    ball = WORDS[flashsim.distance(WORDS[0], WORDS, shared=True) <= 1]
    assert np.array_equal(np.unique(readings, axis=0), ball)
    # Of the 30 moves, 6 stay within a rank.
    assert_rate(run(code, channel, words=4000)[0], 24 / 30)
    assert not run(code | {"t": 2}, channel | {"max_length": 1}, words=2000)[0]["failures"]


BOOK = np.random.default_rng(0).permuted(np.tile(np.arange(72) // 18, (4, 1)), axis=1)
LINES = [" ".join(map(str, row)) for row in BOOK.tolist()]


@pytest.mark.filterwarnings("error::flashsim.FlashsimWarning")
@pytest.mark.parametrize(
    "text",
    [
        str(BOOK),
        json.dumps({"n": 72, "words": BOOK.tolist()}, indent=1),
        "[{}; {};\n {}; {}]".format(*LINES),
        "[{}; {}; {}; {}]".format(*LINES),
        "[{}\n {}\n {}\n {}]".format(*LINES),
        "".join(f"{number} {line}\n" for number, line in enumerate(LINES)),
        "\n".join(LINES).replace(" ", ";"),
    ],
    ids=range(7),
)
def test_the_forms_of_a_book(tmp_path, text):
    (tmp_path / "book.txt").write_text(text)
    assert np.array_equal(
        parse_codebook(read_codebook(tmp_path / "book.txt"), shared=True).rows, BOOK
    )


def test_two_words_on_a_line_are_doubted(tmp_path):
    (tmp_path / "book.txt").write_text("0 0 1 1 | 1 1 0 0\n0 1 0 1 | 1 0 1 0")
    with pytest.warns(flashsim.FlashsimWarning, match="could be 2 of 4"):
        flashsim.make_code("codebook", file=tmp_path / "book.txt", shared=True)
    with pytest.raises(flashsim.InputError, match="use `shared: true`"):
        flashsim.make_code("codebook", file=tmp_path / "book.txt")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0 1 1\n0 1 0 1\n0 1 1 1\n", r"book.txt:3: .* each of the ranks 0..1 exactly 2 times"),
        ("0 0 1 1\n0 1 0 1\n0 0 1 1\n", "book.txt:3: the same word as on line 1"),
        ("0 1 2 3\n3 2 1 0\n", "a row gives each cell's rank"),
    ],
)
def test_a_damaged_book_is_refused(tmp_path, text, message):
    (tmp_path / "book.txt").write_text(text)
    with pytest.raises(flashsim.InputError, match=message):
        flashsim.make_code("codebook", file=tmp_path / "book.txt", shared=True)
