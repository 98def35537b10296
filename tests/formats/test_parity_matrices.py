import numpy as np
import pytest

import flashsim
from flashsim import InputError, make_code

DENSE = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
QC = "4 2 5\n\n0 1 3 -1\n2 -1 0 4\n"


def alist(dense, padded=False, step=1):
    sides = [[(np.flatnonzero(row) + 1).tolist() for row in side] for side in (dense.T, dense)]
    largest = [max(map(len, side)) for side in sides]
    lines = [map(len, sides), largest, *(map(len, side) for side in sides)]
    for side, most in zip(sides, largest, strict=True):
        lines += [ones[::step] + [0] * (most - len(ones)) * padded for ones in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", levels=2):
        (tmp_path / "h.txt").write_bytes(text.encode(encoding))
        return make_code("ldpc", matrix=tmp_path / "h.txt", levels=levels)

    return read


def dense_of(code):
    dense = np.zeros((code.checks.height, code.checks.width), int)
    dense[code.checks.rows, code.checks.columns] = 1
    return dense


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (alist(DENSE), "utf-8"),
        (alist(DENSE, padded=True, step=-1), "utf-16"),
        (alist(DENSE.T).replace(" ", "\t").replace("\n", " \r\n"), "utf-8-sig"),
        ("# Hamming\n" + alist(DENSE).replace("\n", " # 1 2\n\n#\n").strip(), "utf-8"),
    ],
)
def test_forms_of_alist(read, text, encoding):
    assert np.array_equal(dense_of(read(text, encoding)), DENSE)


@pytest.mark.parametrize("padded", [True, False])
def test_dependent_and_empty_rows_cost_no_data(read, padded):
    assert read(alist(np.vstack([DENSE, 0 * DENSE[0], DENSE[0] ^ DENSE[1]]), padded)).size == 16


def test_a_qc_file_and_its_puncturing(read):
    shifts = [[0, 1, 3, -1], [2, -1, 0, 4]]
    blocks = [[np.roll(np.eye(5), s, axis=1) * (s >= 0) for s in row] for row in shifts]
    assert np.array_equal(dense_of(read(QC)), np.block(blocks))
    whole, punctured = read(QC), read(QC + "\n1 0 1 1\n")
    for message in (1, 500, 1023):
        assert np.array_equal(
            punctured.encode(message), np.delete(whole.encode(message), range(5, 10))
        )
    flashsim.check_code(code := read(QC + "\n1 0 1 1\n", levels=16), trials=10)
    assert (code.n, code.size) == (4, 1024)


def with_line(number, text):
    lines = alist(DENSE).splitlines()
    return "\n".join([*lines[: number - 1], text, *lines[number:]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: the file ends before"),
        ("900000000 3\n", ":1: .* more than the limit"),
        ("4 2 900000000\n", ":1: .* more than the limit"),
        (with_line(3, "2 2 2 3 1 1"), ":3: expected 7 column weights"),
        (with_line(5, "1 x"), ":5: 'x' is not a whole number"),
        (with_line(5, "1"), ":5: column 1 has weight 2, but lists 1"),
        (with_line(5, "1 1"), ":5: column 1 lists a row twice"),
        (with_line(5, "1 4"), ":5: .* not from 1 to 3"),
        (with_line(5, "1 3"), ":13: row 2 lists column 1, which does not list it on line 5"),
        (with_line(14, ""), ":13: the file ends before row 3"),
        (alist(DENSE) + "1 2\n", ":15: the matrix is complete"),
        (alist(np.eye(3, dtype=int)), ": its checks leave no bit for data"),
        (QC.replace("3 -1", "3"), ":3: expected 4 numbers for block row 1"),
        (QC.replace("3 -1", "3 -2"), ":3: a shift is -1"),
        (QC + "1 2 3 4", ":5: the header says 2 block rows"),
        (QC.replace("4 2 5", "4 3 5") + "1 1 1 0", ":5: .* a block row is missing"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=f"matrix: .*h.txt{message}"):
        read(text)


@pytest.mark.parametrize("padding", ["", " -1", " 0"])
def test_an_alist_that_counts_from_zero(read, padding):
    lines = alist(DENSE).splitlines()
    lists = [" ".join(str(int(one) - 1) for one in line.split()) for line in lines[4:]]
    text = "\n".join(lines[:4] + [line + padding * (3 - len(line.split())) for line in lists])
    assert (dense_of(read(text)) == DENSE).all()


def test_more_checks_than_bits_are_ambiguous(read, tmp_path):
    redundant = np.array(list(np.ndindex(2, 2, 2))[1:] * 2) @ DENSE % 2
    with pytest.warns(flashsim.FlashsimWarning, match="of 7 bits with 4 of data"):
        assert read(alist(redundant)).n == 14
    code = make_code("ldpc", matrix=tmp_path / "h.txt", levels=2, transpose=False)
    assert (code.n, code.bits) == (7, 4)


@pytest.mark.parametrize("header", ["3 2 4", "3 2"])
def test_a_non_binary_alist_is_refused_as_such(read, header):
    with pytest.raises(InputError, match="non-binary"):
        read(f"{header}\n2 2\n1 2 1\n2 2\n1 3\n1 2 2 1\n2 3\n1 3 2 2\n2 1 3 3\n")
