"""Pages and Gray codes, through the commands and estimators that serve them."""

import re

import numpy as np
import pytest
from helpers import RARE, ROOT, assert_rate, assert_share
from scipy import special, stats

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

# In the field's own convention, where an erased cell reads 1: lsb, csb, msb.
PUBLISHED_232 = ["111", "011", "001", "000", "010", "110", "100", "101"]
PAGES = [
    (4, None, "lsb", 1),
    (4, "1-2", "msb", 2),
    (8, "2-3-2", "csb", 3),
    (8, [[1, 5], [2, 4, 6], [3, 7]], 2, 2),
    (8, None, "MSB", 4),
    (16, None, 3, 8),
    (16, "4-4-3-4", 2, 3),
]


def noise(levels, z):
    """Each level lies z standard deviations from its references."""
    return {"program": {"sigma": 1.275 / (levels - 1) / z}}


def test_the_named_code_is_the_published_one():
    code = flashsim.make_code("mlc", n=1, levels=8, gray="2-3-2")
    levels = [code.encode(int(label[::-1], 2) ^ 7)[0] for label in PUBLISHED_232]
    assert levels == list(range(8))


def test_each_name_is_the_gray_code_that_the_manual_lists():
    manual = (ROOT / "docs/concepts.md").read_text(encoding="utf-8")
    table = dict(re.findall(r"(?m)^\| \d+ \| `([\d-]+)`[^|]*\| (.*) \|$", manual))
    assert set(table) == {"1-2", "1-2-4", "2-3-2", "1-2-4-8", "4-4-3-4", "4-3-4-4", "1-2-6-6"}
    for name, cells in table.items():
        pages = [list(map(int, cell.split(","))) for cell in cells.split("|") if cell.strip()]
        levels = 2 ** len(pages)
        assert "-".join(str(len(page)) for page in pages) == name
        assert sorted(np.concatenate(pages)) == list(range(1, levels))
        code = flashsim.make_code("mlc", n=1, levels=levels, gray=name)
        bits = np.array([code.digit_rows(np.array([[level]]))[0] for level in range(levels)])
        assert len(np.unique(bits, axis=0)) == levels
        assert [(1 + np.flatnonzero(np.diff(page))).tolist() for page in bits.T] == pages


def test_msb_of_16_levels_stays_the_last_page_and_says_so_once(cli, tmp_path):
    code = {"type": "mlc", "levels": 16, "bytes": 4, "page": "MSB"}
    with pytest.warns(flashsim.FlashsimWarning, match="`msb` is taken as page 3"):
        assert len(flashsim.make_code(**code).modulation.boundaries) == 8
    search = {"channel": noise(16, 2), "sweep": {"codes.t": [1, 9]}, "stop": {"words": 500}}
    for page, warnings in (("msb", 1), (3, 0)):
        (tmp_path / "e.yaml").write_text(str({"codes": [code | {"page": page}]} | search))
        for command in ("densest", "lifetime"):
            status, _, errors = cli(command, "e.yaml", "--target", 1e-3, "--workers", 1)
            assert (status, errors.count("is taken as page 3")) == (0, warnings)


@pytest.mark.parametrize(("levels", "gray", "page", "boundaries"), PAGES)
def test_a_page_errs_at_its_own_boundaries(run, levels, gray, page, boundaries):
    code = {"type": "mlc", "levels": levels, "gray": gray, "page": page, "n": 500, "t": 3}
    flashsim.check_code(flashsim.make_code(**code), trials=10)
    rber = 2 * boundaries / levels * stats.norm.sf(2.6)
    plain, retry = run([code, code | {"reader": "retry"}], noise(levels, 2.6), words=2000)
    assert_share(plain["rber"] * 10**6, 10**6, rber)
    assert_rate(plain, stats.binom.sf(3, 500, rber))
    assert (retry["senses"], retry["failures"]) == (boundaries, plain["failures"])
    (rare,) = run(code, noise(levels, 4.5), **RARE)
    exact = stats.binom.sf(3, 500, 2 * boundaries / levels * stats.norm.sf(4.5))
    assert rare["failure_rate"] == pytest.approx(exact, rel=0.1, abs=0)


@pytest.mark.parametrize("keys", [{"page": "csb"}, {}])
@pytest.mark.parametrize("sizes", [{"type": "mlc", "t": 4}, {"type": "ldpc", "rate": 0.7}])
def test_bytes_return_through_the_channel(sizes, keys):
    code = flashsim.make_code(**sizes, bytes=64, levels=8, gray="2-3-2", **keys)
    channel, words = flashsim.make_channel(**noise(8, 3.3)), [code.encode_bytes(b"page")] * 20
    got = channel.transmit(code, words, seed=0)
    assert (got.readings != words).any()
    assert {code.decode_bytes(row).rstrip(b"\0") for row in got.readings} == {b"page"}
    assert len(np.unique(np.round((got.voltages - 2) / (2.55 / 7)).clip(0, 7))) == 8


def test_a_hard_read_of_a_page_senses_only_its_own_boundaries(run):
    code = {"type": "ldpc", "levels": 8, "bytes": 64, "rate": 0.8, "page": 1}
    channel = noise(8, 1.55) | {"sensing": {"retries": 1}}
    got = flashsim.make_channel(**channel).transmit(
        built := flashsim.make_code(**code), [built.encode(0)]
    )
    assert len(np.unique(got.voltages)) == 3
    ideal, retry = run([code, code | {"reader": "retry"}], channel, words=1000)
    assert ideal["failures"] == pytest.approx(retry["failures"], abs=20)
    assert 50 < ideal["failures"] < 950


def test_the_capacity_of_a_page_is_that_of_a_binary_symmetric_channel(tmp_path):
    code = {"type": "mlc", "levels": 4, "n": 64, "page": "lsb"}
    (row,) = flashsim.capacity({"codes": [code], "channel": noise(4, 1.5)}, tmp_path)
    p = stats.norm.sf([1.5, 4.5]).mean()
    assert row["hard"] == pytest.approx(1 - special.entr([p, 1 - p]).sum() / np.log(2), abs=0.012)
    assert row["hard"] < row["soft"] < 1
    assert "this is one page" in row["note"]


def test_a_report_shows_all_levels_and_the_references_of_the_page():
    code = {"type": "mlc", "levels": 4, "n": 64, "page": "msb"}
    report = flashsim.channel_report({"codes": [code], "channel": noise(4, 4)}, words=200)
    assert report.voltages.means == pytest.approx([2, 2.85, 3.7, 4.55], abs=0.01)
    assert report.references == pytest.approx([2.425, 4.125])


def test_importance_sampling_serves_a_page_under_another_decoder(run):
    code = {"type": "mlc", "levels": 4, "n": 7, "t": 1, "page": "msb", "decoder": "nearest"}
    (row,) = run(code, noise(4, 5), **RARE)
    assert row["failure_rate"] == pytest.approx(stats.binom.sf(1, 7, stats.norm.sf(5)), 0.25, 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gray": [[1, 5], [2, 4, 6], [3]]}, "gray: labels repeat"),
        ({"gray": [[1, 5], [2, 4, 6], [3, 8]]}, "from 1 to 7"),
        ({"gray": [[1, 5], [2, 4, 6]]}, "hold 3 pages"),
        ({"gray": [2, 3, 2]}, "expected a name"),
        ({"gray": "2-3-2", "levels": 4}, "no Gray code of 4 levels"),
        ({"gray": "4-4-4-4", "levels": 16}, "no Gray code of 16 levels, .* 15 boundaries among 4"),
        ({"gray": "1-3-3"}, "no boundaries for the name '1-3-3'; give 1-2-4 or 2-3-2, or list"),
        ({"page": "csb", "levels": 4}, "page: 4 levels have no page 'csb'"),
        ({"page": 3}, "no page 3"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(flashsim.InputError, match=message):
        flashsim.make_code("mlc", **{"n": 9, "levels": 8} | keys)
