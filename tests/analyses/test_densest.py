import pytest
from helpers import read_csv
from scipy import stats

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

TARGET = 0.01
SEARCH = {
    "codes": [{"type": "mlc", "bytes": 16, "levels": levels} for levels in (2, 4, 8)],
    "sweep": {"channel.program.sigma": [0.09, 0.2, 1.5], "codes.t": [0, 20]},
    "stop": {"failures": 400, "words": 100_000},
}


def densest(experiment, folder, target=TARGET):
    return flashsim.densest(experiment, target, folder, 1, column="failure_rate")


def best_by_closed_form(sigma, target):
    """A cell that errs mostly lands on the next level, which costs one bit."""
    densities = [0]
    for levels in (2, 4, 8):
        wrong = 2 * (1 - 1 / levels) * stats.norm.sf(2.55 / (levels - 1) / 2 / sigma)
        for t in range(21):
            code = flashsim.make_code("mlc", bytes=16, levels=levels, t=t)
            densities.append(code.bits / code.n * (stats.binom.sf(t, code.n, wrong) < target))
    return max(densities)


def test_it_finds_what_trying_every_code_would(tmp_path):
    *met, hopeless = rows = densest(SEARCH, tmp_path)
    assert [row["code"] for row in met] == ["mlc levels=8 bytes=16", "mlc levels=4 bytes=16"]
    for row in met:
        sigma = row["channel.program.sigma"]
        least, most = (best_by_closed_form(sigma, TARGET * k) for k in (0.6, 1.2))
        assert least <= row["bits_per_cell"] <= most
        assert (row["outcome"], row["value"] < row["ci_high"] < TARGET) == ("met", True)
    assert (hopeless["outcome"], hopeless["bits_per_cell"]) == ("never met", None)
    assert [list(row) for row in read_csv(tmp_path / "densest.csv")] == list(map(list, rows))
    assert len(flashsim.load(tmp_path).rows) < 3 * 3 * 21 / 4


def test_it_says_where_the_range_of_t_may_hide_a_denser_code(tmp_path):
    narrow = {"channel": {"program": {"sigma": 0.2}}, "sweep": {"codes.t": [0, 2]}}
    (row,) = densest(SEARCH | narrow, tmp_path)
    assert row["code"] == "mlc levels=2 bytes=16"
    assert "levels=4 bytes=16 may be denser with a t above 2" in row["note"]


def test_too_few_words_decide_nothing(tmp_path):
    quiet = {"channel": {"program": {"sigma": 0.01}}, "sweep": {"codes.t": [0, 4]}}
    (row,) = densest(SEARCH | quiet | {"stop": {"words": 100}}, tmp_path, 1e-9)
    assert (row["outcome"], row["code"]) == ("undecided", None)
    assert "could not be judged" in row["note"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sweep": {"channel.program.sigma": [0.1, 0.2]}}, "needs `codes.t`"),
        ({"codes": [*SEARCH["codes"], {"type": "uncoded", "n": 4}]}, "must reach every code"),
    ],
)
def test_a_search_needs_a_range_of_t_for_every_code(tmp_path, changes, message):
    with pytest.raises(flashsim.InputError, match=message):
        densest(SEARCH | changes, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_no_member_is_dropped_for_want_of_batches(tmp_path):
    """Eight levels have large batches, of which the budget would hold too few for an estimate."""
    experiment = {
        "codes": [{"type": "mlc", "levels": levels, "bytes": 512} for levels in (4, 8, 16)],
        "channel": {"program": {"sigma": 0.055}},
        "sweep": {"codes.t": [1, 120]},
        "estimator": "auto",
        "stop": {"precision": 0.5, "words": 800},
    }
    (row,) = flashsim.densest(experiment, 1e-15, tmp_path, 1)
    codes = (flashsim.make_code("mlc", levels=8, bytes=512, t=t) for t in range(1, 121))
    wrong = 1.75 * stats.norm.sf(2.55 / 14 / 0.055)
    best = next(c for c in codes if stats.binom.sf(c.t, c.n, wrong) / c.bits < 1e-15)
    assert (row["outcome"], row["code"]) == ("met", "mlc levels=8 bytes=512")
    assert best.bits / best.n / 1.006 < row["bits_per_cell"] <= best.bits / best.n


@pytest.mark.parametrize("other", [{"levels": 8, "page": "msb"}, {"levels": 4}])
def test_a_page_is_not_ranked_against_another_share_of_a_cell(tmp_path, other):
    page = {"type": "mlc", "bytes": 16, "levels": 4, "page": "msb"}
    with pytest.raises(flashsim.InputError, match=r"codes.1: .* one page of 2, .* Leave `page`"):
        densest(SEARCH | {"codes": [page, page | {"page": None} | other]}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_density_of_a_page_says_that_it_is_one(tmp_path):
    experiment = {
        "codes": [{"type": "mlc", "bytes": 16, "page": "lsb"}],
        "channel": {"program": {"sigma": 0.02}},
        "sweep": {"codes.t": [0, 4], "codes.levels": [2, 8]},
        "stop": {"words": 1000},
    }
    whole, page = densest(experiment, tmp_path)
    assert whole["bits_per_cell"] == page["bits_per_cell"] == 1
    assert (whole["note"], "this is one page" in page["note"]) == ("", True)
