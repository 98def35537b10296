import numpy as np
import pytest
from helpers import counts
from scipy import io, sparse

import flashsim

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
HEAD = "%%MatrixMarket matrix coordinate integer general\n% a comment\n"

SAVERS = {
    "a.mtx": lambda path: io.mmwrite(path, sparse.coo_array(HAMMING)),
    "dense.mtx": lambda path: io.mmwrite(path, HAMMING.astype(float)),
    "pattern.mtx": lambda path: io.mmwrite(path, sparse.coo_array(HAMMING), field="pattern"),
    "csr.npz": lambda path: sparse.save_npz(path, sparse.csr_array(HAMMING)),
    "csc.npz": lambda path: sparse.save_npz(path, sparse.csc_matrix(HAMMING.astype(bool))),
    "dense.npz": lambda path: np.savez_compressed(path, H=HAMMING),
    "a.npy": lambda path: np.save(path, HAMMING.astype(np.uint8)),
}


def checks_of(matrix, **rest):
    return flashsim.make_code("ldpc", matrix=matrix, levels=2, **rest).parity_checks.toarray()


@pytest.mark.parametrize("name", SAVERS)
def test_what_scipy_and_numpy_save(tmp_path, name):
    SAVERS[name](tmp_path / name)
    assert np.array_equal(checks_of(tmp_path / name), HAMMING)


def test_arrays():
    for given in (HAMMING, HAMMING.tolist(), sparse.lil_array(HAMMING), sparse.csr_matrix(HAMMING)):
        assert np.array_equal(checks_of(given), HAMMING)
    assert np.array_equal(checks_of(HAMMING.T, transpose=True), HAMMING)


@pytest.mark.usefixtures("no_figures")
def test_a_built_matrix_checks_its_words_and_gives_the_same_counts(tmp_path):
    built = {"type": "ldpc", "levels": 2, "bytes": 16, "rate": 0.5}
    code = flashsim.make_code(**built)
    assert not (code.parity_checks @ code.sample(20, np.random.default_rng(0)).T % 2).any()
    codes = [built, {"type": "ldpc", "levels": 2, "matrix": code.parity_checks}]
    experiment = {"codes": codes, "channel": {"program": {"sigma": 1.1}}, "stop": {"words": 300}}
    rows = flashsim.run(experiment, tmp_path, 1).rows
    assert counts(rows[:1]) == counts(rows[1:])
    assert (rows[0]["failures"] > 10, len(rows[1]["code"]) < 50) == (True, True)
    assert flashsim.run(tmp_path / "config.yaml", tmp_path, 1).rows == rows


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (2 * HAMMING, "row 0, column 0 holds 2"),
        (HAMMING - 1, "row 0, column 2 holds -1"),
        (HAMMING.T, "say `transpose: true`"),
        (HAMMING[0], "a row for each check"),
        ([[1, 1], [1]], "not equally long"),
        ([["a"]], "an array of 0s and 1s"),
        ({"bits": 3, "checks": "0 3"}, "check 0 must list distinct bits from 0 to 2"),
        ({"bits": 3}, "expected `bits`"),
        (HEAD + "1 3 2\n1 1 1\n1 1 1\n", r"m\.mtx: row 1, column 1 holds 2, in all"),
        (HEAD + "1 3 2\n1 1 1\n1 4 1\n", r"m\.mtx: Line 5"),
        (HEAD + "1 3 3\n1 1 1\n1 2 1\n", r"m\.mtx: Truncated"),
        (HEAD + "1 3 1\n1 1 1\n1 2 1\n", r"m\.mtx: Line 5"),
        (HEAD + "1 3 2\n1 1 1\n1 2 1.5\n", r"m\.mtx: row 1, column 2 holds 1\.5"),
        (HEAD + "1 3 2\n1 1 1\n1 2 1,5\n", r"m\.mtx:5: .* is not numbers"),
        (HEAD + "1 3 99999999999\n", "more than the limit"),
        ("PK\x03\x04 cut short", "no saved array that can be read"),
    ],
)
def test_what_is_no_binary_matrix_is_refused(tmp_path, given, message):
    if isinstance(given, str):
        (tmp_path / "m.mtx").write_text(given)
    with pytest.raises(flashsim.InputError, match=message):
        checks_of(tmp_path / "m.mtx" if isinstance(given, str) else given)


def test_an_archive_of_several_arrays_or_of_objects(tmp_path):
    np.savez(tmp_path / "two.npz", H=HAMMING, G=HAMMING)
    np.savez(tmp_path / "objects.npz", H=np.array([{}]))
    for name, message in (("two.npz", "save one array"), ("objects.npz", "no saved array")):
        with pytest.raises(flashsim.InputError, match=message):
            checks_of(tmp_path / name)
