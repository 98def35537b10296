"""`bytes`, the limit on n, and the codes that BCH protects."""

import numpy as np
import pytest
from helpers import assert_rate, assert_share, simulation
from scipy import stats

import flashsim
from flashsim import InputError, make_code
from flashsim.modulation import SharedRanksWithParity

pytestmark = pytest.mark.usefixtures("no_figures")

SHARED = {"type": "multipermutation", "ranks": 4, "cells_per_rank": 16}
UNCODED = {"type": "uncoded", "n": 10}


@pytest.mark.parametrize(
    ("data", "t", "levels"), [(1024, 40, 8), (1, 0, 8), (30, 2, 2), (62, 2, 16)]
)
def test_bytes_gives_the_fewest_cells(data, t, levels):
    code = make_code("mlc", bytes=data, t=t, levels=levels)
    assert code.bits >= 8 * data > make_code("mlc", n=code.n - 1, t=t, levels=levels).bits


@pytest.mark.parametrize(
    "entry",
    [
        {"type": "uncoded", "n": 24},
        {"type": "mlc", "n": 131_072, "t": 3},
        {"type": "ldpc", "bytes": 512, "rate": 0.9, "levels": 8},
        {"type": "concatenated", "inner": UNCODED, "blocks": 409, "t": 28},
        SHARED | {"t": 3},
    ],
)
def test_bytes_come_back(entry):
    code = make_code(**entry)
    assert 256**code.data_bytes <= code.size < 256 ** (code.data_bytes + 1)
    data = np.random.default_rng(0).bytes(code.data_bytes)
    assert code.decode_bytes(code.encode_bytes(data)) == data
    assert code.decode_bytes(code.encode_bytes(b"ab")) == b"ab".ljust(code.data_bytes, b"\0")
    for wrong in (data + b"x", "text", 3):
        with pytest.raises(InputError, match="bytes"):
            code.encode_bytes(wrong)


def test_a_message_beyond_the_bytes_is_given_up_on():
    code = make_code("uncoded", n=6)
    assert [code.decode_bytes(code.encode(message)) for message in (255, 256)] == [b"\xff", None]


@pytest.mark.parametrize(("n", "words"), [(24, 8192), (16_384, 16), (16_385, 8), (131_072, 2)])
def test_a_page_does_not_grow_with_its_words(n, words):
    assert simulation({}, code={"type": "mlc", "n": n}).setup.batch_words == words


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"type": "mlc"}, "n: is required, unless `bytes`"),
        ({"type": "mlc", "n": 131_073}, "n: must be at most 131,072"),
        ({"type": "mlc", "n": 9, "bytes": 1}, "bytes: stands in place of `n`"),
        ({"type": "mlc", "bytes": 40_000}, "bytes: that makes 160,000 cells"),
        ({"type": "ldpc"}, "bytes: is required, unless `matrix`"),
        ({"type": "ldpc", "bytes": 512}, "rate: is required"),
        ({"type": "ldpc", "bytes": 64, "rate": 0.97}, "rate: 16 checks are too few"),
        (SHARED | {"cells_per_rank": 32_768, "t": 1}, "t: that makes 131,082 cells"),
    ],
)
def test_refusals(entry, message):
    with pytest.raises(InputError, match=message):
        make_code(**entry)


def test_mlc_on_gaussian_noise_has_the_binomial_tail(run):
    entry = {"type": "mlc", "levels": 2, "bytes": 512, "t": 20}
    row = run(entry, {"window": [-1, 1], "program": {"sigma": 0.38}}, words=3000)[0]
    assert_rate(row, stats.binom.sf(20, make_code(**entry).protected_bits, stats.norm.sf(1 / 0.38)))


def test_parity_cells_are_read_against_midpoints_whatever_the_offset():
    modulation, rng = SharedRanksWithParity(50, 4, 30), np.random.default_rng(0)
    volts = rng.normal(size=(200, 50))
    falling = -np.sort(-volts[:, :20])
    thresholds = (falling[:, 4:-1:5] + falling[:, 5::5]) / 2
    expected = (volts[:, :, None] < thresholds[:, None]).sum(axis=2)
    for offset in (0, rng.normal(size=(200, 1))):
        assert np.array_equal(modulation.read(volts + offset, np.empty(0), rng), expected)


@pytest.mark.parametrize(("data", "share"), [([1, 1, 1, 0], 1 / 3), ([1.1, 1.1, 0.9, 0.9], 1 / 2)])
def test_a_parity_cell_in_a_contested_bin_falls_on_either_side(data, share):
    volts = np.tile([*data, 1.0], (5000, 1))
    ranks = SharedRanksWithParity(5, 2, 1).read(volts, np.empty(0), np.random.default_rng(0))
    assert_share(ranks[:, -1].sum(), 5000, share)


@pytest.mark.parametrize(
    ("entry", "sigma"),
    [
        (SHARED | {"t": 4}, 0.27),
        (SHARED | {"ranks": 6, "t": 3}, 0.13),
        ({"type": "mlc", "n": 43, "t": 2, "levels": 8}, 0.1),
    ],
)
def test_a_word_fails_exactly_when_more_than_t_protected_bits_are_wrong(entry, sigma):
    subject, reads = simulation({"program": {"sigma": sigma}}, code=entry), []
    code, noise = subject.code, subject.noise(0, 3000)
    stored = subject.sample(noise)
    failed = subject.judge(stored, noise, lambda read, *_: reads.append(read.readings)).failed
    cells = np.repeat(np.arange(code.n), code.label_widths)[: code.protected_bits]
    shifts = np.concatenate([np.arange(width)[::-1] for width in code.label_widths])[: len(cells)]
    changed = stored ^ np.minimum(reads[0], 2**code.label_widths - 1)
    wrong = ((changed ^ changed >> 1)[:, cells] >> shifts & 1).sum(axis=1)
    assert np.array_equal(failed, wrong > code.t)
    assert 0.1 < failed.mean() < 0.9


def test_a_sweep_of_every_t_leaves_a_released_multipermutation_alone(run, tmp_path):
    codes, sweep = [{"type": "mlc", "n": 32}, SHARED, SHARED | {"t": 1, "label": "coded"}], [1, 2]
    with pytest.warns(match="codes.1: codes.t does not reach this code"):
        rows = run(codes, {}, words=16, sweep={"codes.t": sweep})
    assert [row["n"] for row in rows[2:]] == [64, 64, 68, 72]
    assert "cells_per_rank: 16, bytes" in (tmp_path / "run0/config.yaml").read_text()
    assert [row["n"] for row in run(SHARED, {}, words=16, sweep={"codes.t": sweep})] == [68, 72]


@pytest.mark.parametrize(
    ("name", "size", "given"),
    [
        ("multipermutation", "cells_per_rank", {"ranks": 6, "t": 3}),
        ("concatenated", "blocks", {"inner": {"type": "uncoded", "n": 8}, "t": 5}),
        ("concatenated", "blocks", {"inner": {"type": "uncoded", "n": 4}, "t": 5}),
    ],
)
def test_bytes_give_the_fewest_cells_that_hold_them(name, size, given):
    code = flashsim.make_code(name, bytes=100, **given)
    count = code.blocks if size == "blocks" else (code.n - code.parity_cells) // 6
    assert flashsim.make_code(name, **given, **{size: count - 1}).data_bytes < 100
    assert code.decode_bytes(code.encode_bytes(bytes(range(100))))[:100] == bytes(range(100))
    for wrong, message in (({}, "unless `bytes`"), ({"bytes": 9, size: 50}, "only one")):
        with pytest.raises(flashsim.InputError, match=message):
            flashsim.make_code(name, **given, **wrong)
