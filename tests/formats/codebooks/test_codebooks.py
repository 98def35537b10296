import json
from pathlib import Path

import numpy as np
import pytest
from helpers import command

from flashsim import InputError, distance, make_code
from flashsim.base.text import TextFile, read_text
from flashsim.codes.base import all_codewords
from flashsim.formats.codebooks.reader import parse_codebook

WORDS = all_codewords(make_code("single-translocation", n=8))


def lines(separator=" ", base=1, form="{}"):
    return [form.format(separator.join(str(cell + base) for cell in word)) for word in WORDS]


def parse(text):
    return parse_codebook(TextFile(Path("book.txt"), text))


@pytest.mark.parametrize("base", [0, 1])
@pytest.mark.parametrize("separator", [" ", "\t", ",", "; ", "", " & ", '","', ".0 "])
@pytest.mark.parametrize(
    "form", ["{}", "[{}],", "({})", "{{{}}}", "<{}>  # good", "w1 = {};", "7: {}"]
)
def test_any_separator_bracket_and_base(separator, base, form):
    book = parse("\n".join(lines(separator, base, form)))
    assert np.array_equal(book.rows, WORDS)
    assert (book.base, book.skipped_lines) == (base, [])


def test_text_is_skipped_and_reported():
    rows = lines()
    text = [
        "A(8, 3) >= 9 # proved",
        "n = 8, d = 3",
        "rank 1;rank 2;rank 3;rank 4;rank 5;rank 6;rank 7;rank 8",
        "",
        *rows[:4],
        "/* second",
        "1 2 */",
        "2026-01-31",
        ";;;",
        *rows[4:],
        "(8, 9, 3) code",
    ]
    book = parse("\n".join(text))
    assert np.array_equal(book.rows, WORDS)
    assert book.skipped_lines == [1, 2, 3, 9, 10, 11, 12, 18]


@pytest.mark.parametrize(
    "text",
    [
        f"code = {WORDS.tolist()}",
        repr(WORDS.astype(np.int8)),
        "C = [" + "; ".join(lines()) + "]",
        "C = {" + ",\n".join(lines(",", form="({})")) + "}",
        "Ulam code (8, 9, 3)\n{" + ", ".join(lines("")) + "}",
        "\n".join(" ".join(f"{cell:.18e}" for cell in word) for word in WORDS),
    ],
)
def test_lists_as_programs_print_them(text):
    assert np.array_equal(parse(text).rows, WORDS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_from_windows(tmp_path, encoding):
    (tmp_path / "b").write_bytes("\r\n".join(["Résultat", *lines("\t")]).encode(encoding))
    assert np.array_equal(parse_codebook(read_text(tmp_path / "b", 10**6)).rows, WORDS)


@pytest.mark.parametrize("line", [1, 5, 9])
@pytest.mark.parametrize(
    "damaged",
    [
        "1 2 3 4 5 6 7",
        "1 2 3 4 5 6 7 7",
        "0 1 2 3 4 5 6 7",
        "1 2 3 4 5 6 7 8 9",
        "1 2 3 x 5 6 7 8",
        "l 2 3 4 5 6 7 8",
        "1 2 3 4.5 5 6 7 8",
        "1 2 3 -4 5 6 7 8",
        "1234S678",
        "1 2 3 ...",
        "1 2 #REF! 4 5 6 7 8",
        "1 2",
        "1 2 3 4 5 6 8 7 oops",
        "12345687 (new)",
        "see 12345687",
        "1 2 3 4 5 6 8 7 (a word with a very long note that follows it)",
    ],
)
def test_a_damaged_row_is_an_error_with_its_line(line, damaged):
    rows = lines()
    rows[line - 1] = damaged
    with pytest.raises(InputError, match=f"book.txt:{line}: "):
        parse("\n".join(rows))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3\n3 2 1\n1 2 3", ":3: the same word as on line 1"),
        ("1 2 3", "at least two"),
        ("title", "no rows"),
        ("1 2 3\n/* open\n3 2 1\n2 1 3", ":2: .*never closed"),
    ],
)
def test_other_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_check_measures_the_distance_and_notices_the_other_reading(tmp_path):
    words = next(
        w
        for w in (all_codewords(make_code("random", n=12, size=3, seed=s)) for s in range(99))
        if least_distance(w) > least_distance(np.argsort(w))
    )
    np.savetxt(tmp_path / "ranks.txt", np.argsort(words) + 1, "%d", header="d = 99")
    facts = json.loads(command("check", "ranks.txt", "--json", cwd=tmp_path).stdout)
    assert (facts["n"], facts["size"], facts["base"], facts["skipped_lines"]) == (12, 3, 1, [1])
    assert (
        facts["min_distance"]
        == least_distance(np.argsort(words))
        == distance(*np.subtract(facts["closest_pair"], 1))
    )
    assert f"is {least_distance(words)}: use --rows ranks" in facts["hint"]
    assert np.array_equal(
        all_codewords(make_code("codebook", file=tmp_path / "ranks.txt", rows="ranks")), words
    )


def least_distance(words):
    return min(distance(words[i], words[j]) for i in range(len(words)) for j in range(i))
