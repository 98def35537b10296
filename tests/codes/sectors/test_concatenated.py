import numpy as np
import pytest
import yaml
from helpers import assert_rate, counts, swap
from scipy import stats

import flashsim
from flashsim import InputError, PluginError, make_code
from flashsim.config.experiment import read_experiment

pytestmark = pytest.mark.usefixtures("no_figures")

PLUGINS = """
import numpy as np
import flashsim

class Rotations(flashsim.Code):
    def __init__(self, n: int, table: str = ""):
        self.n = self.size = n

    def encode(self, message):
        return np.roll(range(self.n), -message)

    def decode(self, reading):
        return int(reading[0])

class Soft(flashsim.Decoder):
    def __init__(self, code, doubt: float = 0.0):
        super().__init__(code)
        self.doubt = doubt

    def decode(self, readings, voltages):
        assert self.law.log_likelihoods(voltages).shape == (*readings.shape, self.code.n)
        assert np.array_equal(np.argsort(-voltages), readings)
        return self.code.decode_batch(readings)[0], self.rng.random(len(readings)) >= self.doubt

class Credulous(flashsim.Decoder):
    def decode(self, readings, voltages):
        return readings, np.ones(len(readings), bool)

class Broken(flashsim.Decoder):
    def decode(self, readings, voltages):
        return 0 * readings, np.ones(len(readings), bool)
"""
QUIET = {"program": {"sigma": 0.02}}


def sector(inner, blocks=12, t=2):
    return {"type": "concatenated", "inner": inner, "blocks": blocks, "t": t}


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLUGINS)
    return tmp_path / "mine.py"


@pytest.mark.parametrize(
    ("inner", "blocks"),
    [
        ({"type": "even", "n": 4}, 10),
        ({"type": "even", "n": 4}, 200),
        ({"type": "even", "n": 10}, 40),
        ({"type": "even", "n": 30}, 12),
    ],
)
def test_a_sector_succeeds_exactly_within_its_radius(inner, blocks):
    code, rng = make_code(**sector(inner, blocks, 3)), np.random.default_rng(0)
    stored = code.sample(600, rng)
    readings, costs = stored.reshape(600, blocks, -1).copy(), []
    for reading in readings:
        wrong, given_up = rng.integers(5), rng.integers(7)
        for count, block in enumerate(rng.permutation(blocks)[: wrong + given_up]):
            # A cycle of three cells gives another even ranking, and a swap gives an odd one.
            cells = rng.permutation(inner["n"])[: 3 if count < wrong else 2]
            reading[block, cells] = reading[block, np.roll(cells, 1)]
        costs.append(2 * wrong + given_up)
    words, decoded = code.decode_batch(readings.reshape(stored.shape))
    assert np.array_equal(decoded & (words == stored).all(axis=1), np.array(costs) <= 6)
    assert np.array_equal(code.decode_batch(words[decoded])[0], words[decoded])


@pytest.mark.parametrize("blocks", [60, 3000])
@pytest.mark.parametrize("n", [7, 8, 10, 12, 13, 21, 40])
def test_almost_nothing_is_wasted(n, blocks):
    code = make_code(**sector({"type": "uncoded", "n": n}, blocks, 28))
    assert 0.999 < code.bits / ((blocks - 56) * code.inner_code.bits) <= 1


@pytest.mark.parametrize(
    "inner",
    [
        {"type": "interleaved", "n": 63, "t": 2},
        {"type": "partial", "n": 63, "t": 1},
        {"type": "kendall-bch", "n": 24, "t": 2},
        {"type": "chebyshev", "n": 12, "t": 1},
        {"type": "successor", "n": 24, "t": 1},
        {"type": "recursive", "n": 11, "t": 2},
        {"type": "hadamard", "n": 27, "k": 4},
    ],
)
def test_pages_with_nothing_to_repair_or_nothing_to_keep(inner):
    code, rng = make_code(**sector(inner, 20, 2)), np.random.default_rng(0)
    stored = code.sample(3, rng)
    words, decoded = code.decode_batch(stored.copy())
    assert decoded.all()
    assert np.array_equal(words, stored)
    assert not code.decode_batch(code.modulation.random_words(1, rng))[1].any()


def test_the_failure_rate_is_the_binomial_tail(run):
    channel = {"window": [0, 1], "program": {"sigma": 0.4}}
    row = run(sector({"type": "uncoded", "n": 2}, 1, 0), channel)[0]
    assert_rate(row, swap(1 / 0.4))
    channel, inner = {"program": {"sigma": 0.1}}, {"type": "uncoded", "n": 7}
    wrong = run(inner, channel, words=2_000_000)[0]["failure_rate"]
    assert_rate(run(sector(inner, 200, 3), channel, words=3000)[0], stats.binom.sf(3, 200, wrong))


def test_inner_plugins_get_voltages_are_swept_and_travel(plugins, tmp_path):
    inner = {"type": "mine.py:Rotations", "n": 7, "decoder": "mine.py:Soft"}
    sweep = {"codes.0.inner.decoder.doubt": [0.2, 0.4]}
    experiment = {"codes": [sector(inner, 6, 1)], "channel": QUIET, "sweep": sweep}
    (tmp_path / "e.yaml").write_text(yaml.dump(experiment | {"stop": {"words": 2000}}))
    rows = flashsim.run("e.yaml", "first", 1).rows
    assert rows[0]["code"] == "concatenated inner=[Rotations n=7 (Soft)] blocks=6 t=1"
    for row, doubt in zip(rows, (0.2, 0.4), strict=True):
        assert_rate(row, stats.binom.sf(2, 6, doubt))
    assert counts(flashsim.run("first/config.yaml", "second", 2).rows) == counts(rows)


def test_identity_follows_the_inner_code_its_decoder_and_its_files(plugins, tmp_path):
    def setup(**changed):
        inner = {"type": "mine.py:Rotations", "n": 7, "table": "a.txt"} | changed
        return read_experiment({"codes": [sector(inner)]}).rows[0].setup

    (tmp_path / "a.txt").write_text("1")
    keys = [setup().key, setup(n=8).key, setup(decoder="nearest").key]
    assert setup(decoder="bounded").key == keys[0]
    assert [file.path.name for file in setup().code.named_files] == ["a.txt"]
    (tmp_path / "a.txt").write_text("2")
    keys.append(setup().key)
    plugins.write_text(PLUGINS.replace("reading[0]", "reading[-1]"))
    assert len({*keys, setup().key}) == 5


def test_what_an_inner_plugin_returns_is_checked(plugins):
    inner = {"type": "single-translocation", "n": 12}
    code = make_code(**sector(inner | {"decoder": "mine.py:Credulous"}))
    reading = code.encode(5)
    for spoilt, expected in enumerate([5, 5, None]):
        reading[12 * spoilt :][:2] = reading[12 * spoilt :][1::-1].copy()
        assert code.decode(reading) == expected
    with pytest.raises(PluginError, match=r"Broken.decode returned \[0, 0"):
        make_code(**sector(inner | {"decoder": "mine.py:Broken"})).decode(reading)


def test_inner_and_outer_keys_are_swept_together():
    codes = [sector({"type": "uncoded"}), {"type": "even", "n": 4}]
    sweep = {"codes.inner.n": [5, 6], "codes.blocks": [9, 10], "codes.t": [1, 2]}
    rows = read_experiment({"codes": codes, "sweep": sweep}).rows
    assert [(row.code.n, row.code.t) for row in rows[:8]] == [
        (n * blocks, t) for n in (5, 6) for blocks in (9, 10) for t in (1, 2)
    ]
    assert rows[0].label == "concatenated inner=[uncoded]"


@pytest.mark.parametrize(
    ("entry", "sweep", "message"),
    [
        (sector("uncoded"), {}, "codes.0.inner: expected an entry"),
        (sector({"type": "uncoded"}), {}, "codes.0.inner.n: is required"),
        (
            sector({"type": "mlc", "n": 4}),
            {},
            "inner.type: must be a ranking code or a rewriting code, not mlc",
        ),
        (sector({"type": "even", "n": 9, "decoder": "min-sum"}), {}, "inner.decoder: min-sum does"),
        (sector({"type": "even", "n": 9}, 4, 2), {}, "codes.0.t: .* works: t = 1"),
        (sector({"type": "even", "n": 9}, 20_000), {}, "blocks: that makes 180,000 cells"),
        (sector({"type": "even", "n": 9}) | {"decoder": "nearest"}, {}, "name it under `inner`"),
        (sector({"type": "even", "n": 9}), {"codes.inner.m": [1]}, "no code here has it.*'m'"),
        (sector({"type": "even"}), {"codes.inner.n": [5, 0]}, "inner.n: must be at least 1"),
    ],
)
def test_refusals(entry, sweep, message):
    with pytest.raises(InputError, match=message):
        read_experiment({"codes": [entry], "sweep": sweep})
