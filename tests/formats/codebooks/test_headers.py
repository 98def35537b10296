"""Rows that may not be words, and what the user is told about them."""

import json
import pickle

import numpy as np
import pytest
from helpers import ROOT, all_rankings

from flashsim import InputError, make_code
from flashsim.base.cautions import collecting
from flashsim.codes.codebook import Codebook
from flashsim.formats.codebooks.files import read_codebook

# The identity is no closer to these than they are to each other.
CLOSE = "5 4 3 2 1\n4 5 3 2 1\n3 5 4 2 1\n"
# These are 4 apart, and the identity is 1 from the first.
FAR = "1 0 2 3 4 5\n5 4 3 2 1 0\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **parameters):
        (tmp_path / "b.txt").write_text(text)
        with collecting() as found:
            code = make_code("codebook", file=tmp_path / "b.txt", **parameters)
        return code, [str(caution) for caution in found]

    return read


@pytest.mark.parametrize(
    ("text", "line", "reason"),
    [
        ("0,1,2,3\n3,2,1,0\n2,3,1,0\n", 1, "pandas"),
        ("0 1 2 3 4 5\n" + FAR, 1, "alone lowers the distance from 4 to 1"),
        (FAR + "0 1 2 3 4 5", 3, "alone lowers the distance from 4 to 1"),
        ("1 2 3 4 5\n\n" + CLOSE, 1, "set apart"),
        (CLOSE + "-----\n1 2 3 4 5", 5, "set apart"),
        ("1, 2, 3, 4, 5\n" + CLOSE, 1, "written unlike"),
        ("{1 2 3 4 5}\n" + CLOSE, 1, "written unlike"),
        ("**1 2 3 4 5**\n" + CLOSE, 1, "written unlike"),
        ("S = 1 2 3 4 5\n" + CLOSE, 1, "has a name"),
        (CLOSE + "seed: 2 1 3 4 5", 4, "has a name"),
        ("Alphabet:\n1 2 3 4 5\n" + CLOSE, 2, "calls it so"),
        (("1 2 3 4 5\n" + CLOSE).replace("\n", "\\\\ \\hline\n"), 1, "a rule"),
    ],
)
def test_a_doubtful_row_is_kept_with_a_warning_that_the_user_can_settle(read, text, line, reason):
    code, (warning,) = read(text)
    assert warning.startswith("file: ")
    assert f"b.txt:{line}: " in warning
    assert reason in warning
    same, warnings = read(text, header=False)
    assert (same.size, same.min_distance, warnings) == (code.size, code.min_distance, [])
    if "header: true" in warning:
        shorter, warnings = read(text, header=True)
        assert np.array_equal(shorter.table.words, code.table.words[1:])
        assert not warnings


@pytest.mark.parametrize(
    "text",
    [
        (ROOT / "examples/codebooks/four-words.txt").read_text(),
        "1 2 3 4 5\n" + CLOSE,
        ("1 2 3 4 5\n" + CLOSE).replace("\n", "\n\n"),
        ("1 2 3 4 5\n" + CLOSE).replace(" ", ","),
        "C = [1 2 3 4 5\n" + CLOSE.strip() + "]",
        "e = 1 2 3 4 5\n" + CLOSE,
        "a,b,c,d,e,f\n" + ("0 1 2 3 4 5\n" + FAR).replace(" ", ","),
        "6 1 3\n0 1 2 3 4 5\n" + FAR,
        str(all_rankings(4)),
        json.dumps(all_rankings(3).tolist(), indent=2),
        "(0, 1, 2, 3)\n(0, 3, 2, 1)",
    ],
)
def test_an_honest_identity_is_a_word_without_a_warning(read, text):
    code, warnings = read(text)
    assert (code.encode(0).tolist(), warnings) == (list(range(code.n)), [])


def test_a_word_over_a_rule_is_a_header_but_not_silently(read):
    text = "2 1 3 4 5\n---------\n" + CLOSE
    code, (warning,) = read(text)
    assert (code.size, read(text, header=False)[0].size) == (3, 4)
    assert "b.txt:1: this row is skipped" in warning


@pytest.mark.parametrize("header", ["a b c d e", "V1 V2 V3 V4 V5", "10 20 30 40 50", "5 3"])
def test_a_declared_header_costs_no_word(read, header):
    assert read(f"{header}\n{CLOSE}", header=True)[0].size == 3


def test_a_header_that_is_also_a_word_is_refused_with_the_remedy(read):
    text = "0,1,2\n0,1,2\n2,1,0"
    with pytest.raises(InputError, match=r":2: the same word.*--header"):
        read(text)
    assert read(text, header=True)[0].size == 2


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("4 1 2\n4 3 2 1\n2 1 4 3", "lost a cell"),
        ("[ (1,2,3,4), (1,4,3,2) ]", "cycle notation"),
        ('{"words": [[2, 3, 1]], "inverses": [[3, 1, 2]]}', "both 'words' and 'inverses'"),
    ],
)
def test_other_doubts(read, text, doubt):
    assert doubt in read(text)[1][0]


def test_a_worker_neither_measures_nor_warns_again(tmp_path, monkeypatch):
    (tmp_path / "b.txt").write_text("0 1 2 3 4 5\n" + FAR)
    file = read_codebook(tmp_path / "b.txt")
    with collecting() as found:
        assert [Codebook(file, header=header).min_distance for header in (None, True)] == [1, 4]
        monkeypatch.delattr("flashsim.permutations.metrics.closest_pair")
        assert Codebook(pickle.loads(pickle.dumps(file))).t == 0
    assert len(found) == 1


@pytest.mark.parametrize(
    ("flags", "size", "lines", "warnings"),
    [([], 3, [1, 2], 1), (["--header"], 2, [2, 3], 0), (["--no-header"], 3, [1, 2], 0)],
)
def test_check_takes_the_users_word(cli, tmp_path, monkeypatch, flags, size, lines, warnings):
    given = []
    monkeypatch.setattr(
        "flashsim.formats.codebooks.minimum_distance.warn", lambda *w: given.append(w)
    )
    (tmp_path / "b.txt").write_text("0 1 2 3 4 5\n" + FAR)
    facts = json.loads(cli("check", "b.txt", "--json", *flags)[1])
    assert (facts["size"], facts["closest_lines"], len(given)) == (size, lines, warnings)


def test_a_large_codebook_shows_progress_on_standard_error(cli, tmp_path):
    np.save(tmp_path / "b.npy", np.random.default_rng(0).permutation(all_rankings(8))[:20_000])
    status, output, errors = cli("check", "b.npy", "--metric", "chebyshev", "--json")
    assert (status, json.loads(output)["size"]) == (0, 20_000)
    assert "minimum distance: 0%" in errors
    assert "minimum distance: 100%" in errors
