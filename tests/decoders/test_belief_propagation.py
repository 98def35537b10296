import numpy as np
import pytest
from helpers import assert_rate, counts
from scipy import stats

import flashsim
from flashsim import make_code

pytestmark = pytest.mark.usefixtures("no_figures")

BUILT = {"type": "ldpc", "bytes": 64, "rate": 0.75}


@pytest.fixture
def repetition(tmp_path):
    """Three equal bits. Its graph is a tree, so both decoders find the likeliest codeword."""
    (tmp_path / "h.qc").write_text("3 2 1\n0 0 -1\n-1 0 0\n")
    return {"type": "ldpc", "matrix": tmp_path / "h.qc", "levels": 2}


@pytest.mark.parametrize("decoder", ["sum-product", {"type": "min-sum", "scale": 1}])
def test_sensing_decides_how_soft_the_inputs_are(run, repetition, decoder):
    channel, code = {"window": [-1, 1], "program": {"sigma": 1}}, repetition | {"decoder": decoder}
    assert_rate(run(code, channel)[0], stats.norm.sf(3**0.5))
    hard = run(code, channel | {"sensing": {"retries": 1}})[0]
    assert_rate(hard, stats.binom.sf(1, 3, stats.norm.sf(1)))


def test_the_last_cells_spare_bits_are_known_zeros(repetition):
    code, chances = make_code(**repetition | {"levels": 4}), np.array([[0.1, 0.2, 0.3, 0.4]])
    # The levels' labels are 00, 01, 11 and 10.
    whole, last = map(np.exp, code.mapped.mapping.llrs(np.log(chances)))
    assert np.allclose(whole, [[0.3 / 0.7, 0.5 / 0.5]])
    assert np.allclose(last, [[0.1 / 0.4]])
    assert [code.encode(message).tolist() for message in (0, 1)] == [[0, 0], [2, 3]]


def test_finer_reads_fail_less(run):
    code, channel = BUILT | {"levels": 8}, {"program": {"sigma": 0.125}}
    senses = [{"retries": 1}, {"retries": 3, "retry_step": 0.07}, {}]
    hard, bins, analogue = (
        run(code, channel | {"sensing": sensing}, words=2000)[0]["failures"] for sensing in senses
    )
    assert hard > 1.5 * bins > 1.5**2 * analogue > 0


def test_a_reading_is_decoded_without_a_law():
    code = make_code(**BUILT)
    reading = code.encode(12345)
    reading[::80] ^= 1
    assert code.decode(reading) == 12345


def test_the_default_decoder_can_be_swept_by_its_parameters(run, tmp_path):
    sweep = {"codes.decoder.iterations": [1, 20]}
    rows = run(BUILT, {"program": {"sigma": 0.23}}, words=500, sweep=sweep)
    assert (rows[0]["code"], rows[0]["decoder"]) == ("ldpc bytes=64 rate=0.75", "min-sum")
    assert rows[0]["failures"] > 5 * rows[1]["failures"]
    again = flashsim.run(tmp_path / "run0/config.yaml", tmp_path / "again", 1).rows
    assert counts(again) == counts(rows)
