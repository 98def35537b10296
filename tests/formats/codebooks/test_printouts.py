"""Codebooks as programs and typesetters write them."""

import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml

from flashsim import InputError
from flashsim.base.text import TextFile
from flashsim.formats.codebooks.files import read_codebook
from flashsim.formats.codebooks.reader import parse_codebook

WORDS = np.array([[2, 5, 1, 4, 3], [5, 3, 4, 2, 1], [4, 1, 3, 5, 2]])
LISTS = WORDS.tolist()


def parse(text, header=None):
    return parse_codebook(TextFile(Path("book.txt"), text), header)


def rows(form="{}", separator=" ", first=1, between="\n"):
    written = (separator.join(map(str, word)) for word in LISTS)
    return between.join(form.format(word, i=i) for i, word in enumerate(written, first))


READ = {
    "number sign": rows("Word #{i}: {}"),
    "number sign, no colon": rows("code word # {i}  [{}]  # checked", ", "),
    "number sign in a comment": "#1: 2 1 3 4 5\n" + rows("{}  #{i}: 1 2 3 4 5"),
    "numpy scalars": str([list(word) for word in WORDS]),
    "numpy floats": "\n".join(str(tuple(word)) for word in WORDS * 1.0),
    "numpy arrays": str(list(WORDS.astype(np.uint8))),
    "enumerate": str(list(enumerate(LISTS))),
    "dictionary": str(dict(enumerate(LISTS))),
    "json": json.dumps(LISTS, indent=2),
    "json object": json.dumps({"n": 5, "axis": [1, 2, 3, 4, 5], "by": "#1", "w": LISTS}, indent=1),
    "json records": json.dumps([{"id": i, "word": word} for i, word in enumerate(LISTS)]),
    "json strings": json.dumps({"d": 2, "words": rows(separator="").split()}, indent=1),
    "yaml": yaml.dump(LISTS, explicit_start=True, explicit_end=True),
    "pandas csv": ",0,1,2,3,4\n" + rows("{i},{}", ",", 0),
    "pandas csv, no index": "0,1,2,3,4\n" + rows("{}", ","),
    "pandas csv, no header": rows("{i},{}", ",", 0),
    "pandas csv, named index": "word,1,2,3,4,5\n" + rows("{i},{}", ",", 7),
    "pandas csv, saved twice": ",Unnamed: 0,0,1,2,3,4\n" + rows("{i},{i},{}", ",", 0),
    "pandas print": "   0  1  2  3  4\n" + rows("{i}  {}", "  ", 0) + "\n\n[3 rows x 5 columns]",
    "pandas series": ",0\n" + rows('{i},"[{}]"', ", ", 0),
    "sage": "[" + rows("Permutation([{}])", ", ", between=",\n ") + "]",
    "gap": "return \n[ [ 2, 5, 1,\\\n 4, 3 ], [ 5, 3,\n 4, 2, 1 ],\n [ 4, 1, 3, 5, 2 ] ];",
    "mathematica": "Out[3]= {{2, 5, 1, 4, 3}, {5, 3,\n \n>    4, 2, 1}, {4, 1, 3, 5, 2}}",
    "matlab source": "C = [ ...\n2 5 1 ...\n4 3; ...\n5 3 4 2 1;\n4 1 3 5 2];",
    "matlab blocks": "C =\n Columns 1 through 4\n\n2 5 1 4\n5 3 4 2\n4 1 3 5\n Column 5\n\n3\n1\n2",
    "r matrix": "     [,1] [,2] [,3] [,4] [,5]\n" + rows("[{i},]    {}"),
    "r blocks": "  V1 V2 V3\n1 2 5 1\n2 5 3 4\n3 4 1 3\n  V4 V5\n1 4 3\n2 2 1\n3 5 2",
    "r csv": '"";"V1";"V2";"V3";"V4";"V5"\n' + rows('"{i}";{}', ";"),
    "r list": "[[1]]\n[1] 2 5 1\n[4] 4 3\n\n[[2]]\n[1] 5 3 4 2 1\n\n[[3]]\n[1] 4 1 3 5 2",
    "r dput": "list(" + rows("c({}L)", "L, ", between=", ") + ")",
    "markdown": "| 1 | 2 | 3 | 4 | 5 |\n|--:|--:|--:|--:|--:|\n" + rows("| {} |", " | "),
    "markdown, named": "| no | 1 | 2 | 3 | 4 | 5 |\n|-|-|-|-|-|-|\n" + rows("|w{i}|{}|", "|"),
    "markdown list": rows("- `{}`"),
    "latex": "\\begin{tabular}{*{5}{c}}\\hline\n1&2&3&4&5\\\\ \\hline\n" + rows("{} \\\\", "&"),
    "latex matrix": "$\\begin{pmatrix}" + rows("{}", "&", between="\\\\") + "\\end{pmatrix}$",
    "latex labels": rows("$\\pi_{{{i}}} = ({})$ \\\\", ","),
    "grid": "+---+\n" + rows("| {} |\n+---+"),
    "alphabet": "Alphabet: 1 2 3 4 5\n" + rows() + "\nsymbols 1 2 3 4 5",
    "semicolons in brackets": "$(5, 3, 2)$\n[\n" + rows("{i}) {}", ";") + "\n]",
    "titles with dots": "Searching...\nPermutations of [1..5]\n......\n" + rows(),
    **{form: rows(form) for form in ("{i} {}", "({i}) ({})", "[{i}] {}", "Word {i} {}", "w{i} {}")},
    "numbered, run together": rows("{i} {}", "", 101),
    **{size: f"{size}\n{rows()}" for size in ("3", "5 3", "3 5", "5 2 3", "5\n3")},
    "size and alphabet": "5 2 3\nalphabet = 1 2 3 4 5\n" + rows("{i} {}"),
}


@pytest.mark.parametrize("form", READ)
def test_a_printout_is_read_without_a_doubt(form):
    book = parse(READ[form])
    assert ((book.rows + 1).tolist(), book.doubts) == (LISTS, [])


@pytest.mark.parametrize("write", [str, repr, lambda words: repr(words * 1.0)])
@pytest.mark.parametrize("n", [30, 130])
def test_wrapped_rows_are_known_by_their_first_line(write, n):
    words = np.random.default_rng(n).random((3, n)).argsort()
    text = write(words)
    book = parse(text)
    assert np.array_equal(book.rows, words)
    assert book.lines == [i for i, line in enumerate(text.split("\n"), 1) if "[" in line]
    assert book.skipped_lines == []


@pytest.mark.parametrize("text", ["[ [ 1 .. 3 ], [ 3, 2 .. 1 ] ]", "list(1:3, 3:1, c(2, 1, 3))"])
def test_a_range_among_rows_is_a_row(text):
    assert parse(text).rows[:2].tolist() == [[0, 1, 2], [2, 1, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[ (1,2,3), (1,3,2),\n () ]", "2: .*cycle notation"),
        ("(1,2)(3,4)\n(1,3)(2,4)\n(1,4)(2,3)", "1: .*cycle notation"),
        ("(1 2 3 4)\n(1 3 2 4)\n(2 4 3)", "3: .*cycle notation"),
        ("(12)(34)\n(13)(24)", "1: .*cycle notation"),
        ("{Cycles[{{1, 2, 3}}], Cycles[{{1, 3, 2}}]}", "1: .*cycle notation"),
        ("[Permutation(0, 1, 2), Permutation(0, 2, 1)]", "1: .*cycle notation"),
        (repr(np.random.default_rng(0).random((400, 5)).argsort()), r"4: '\.\.\.' .*left out"),
        (rows() + "\n...", r"4: '\.\.\.' .*left out"),
        (rows(between="\n ⋮ ⋮\n"), "2: '⋮' .*left out"),
        (rows(between="\n\\vdots\\\\\n"), "2: 'vdots' .*left out"),
        (rows(between="\n.\n.\n"), "2: .*left out"),
        (rows("{i} {}", between="\n.. .. ..\n"), "2: .*left out"),
        (rows("{{{}}}", ",", between=",\n<<354>>,\n"), "2: '<<354>>' .*left out"),
        (rows() + '\n [ reached getOption("max.print") -- omitted 9 rows ]', "4: .*left out"),
        (rows() + "\n# i 350 more rows", "4: .*left out"),
        (rows() + "\n... 260 more items", "4: .*left out"),
        (rows("{i}0: {}", between="\n ---\n"), "2: '---' .*left out"),
        ("[ [  ],\n [ 2, 3, 1 ], [ 3, 1, 2 ] ]", "1: a word has no cells"),
        ("structure(list(V1 = c(1, 2), V2 = c(2, 1)))", "1: .*by columns"),
        ('{"0": {"0": 1, "1": 2}}', "1: .*no lists of cells"),
        ("5 2 4\n" + rows(), "1: .*3 rows of 5 cells"),
        ("4\n" + rows(), "1: .*3 rows of 5 cells"),
        ("0 2 5 1 4 3\n1 5 3 4 2\n2 4 1 3 5 2", "2: 4 numbers"),
        ("0 4 1 2 3\n1 4 2 3 1 0\n2 3 0 2 4 1", "1: the other rows have a label"),
        (json.dumps([[2, 1, 3, 4], [1, 2, 2, 4], [4, 3, 2, 1]], indent=1), "8: 2 is repeated"),
        ("Columns 1 through 2\n1 2\n2 3\nColumn 3\n3", "4: these columns have 1 rows"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(text, message):
    with pytest.raises(InputError, match=f"book.txt:{message}"):
        parse(text)


def saved(*arrays, save=np.save):
    file = io.BytesIO()
    for array in arrays:
        save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("kind", ["u1", ">i4", "f2", "f8"])
@pytest.mark.parametrize("order", "CF")
def test_npy(tmp_path, kind, order):
    (tmp_path / "b.npy").write_bytes(saved(WORDS.astype(kind, order=order)))
    assert np.array_equal(parse_codebook(read_codebook(tmp_path / "b.npy")).rows + 1, WORDS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(WORDS.astype(object)), "pickled objects"),
        (pickle.dumps(LISTS), "a pickle"),
        (saved(WORDS, save=np.savez), ".npz"),
        (saved(WORDS[0]), r"shape \(5,\)"),
        (saved(WORDS > 2), "type bool"),
        (saved(WORDS, WORDS), "more than one array"),
        (saved(WORDS)[:-1], "cut short"),
        (saved(WORDS)[:40], "header"),
        (saved(np.vstack([WORDS, np.full(5, np.nan)])), ":4: nan is not a cell"),
        (saved(np.zeros((200_001, 1), "u1")), "limit of 200,000 words"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_binary_files_are_refused_by_name(tmp_path, content, message):
    (tmp_path / "b.npy").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_codebook(tmp_path / "b.npy")
