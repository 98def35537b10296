import numpy as np
import pytest
from helpers import assert_rate, counts
from scipy import stats

import flashsim
from flashsim import make_code
from flashsim.channels.reading.probe import shifts_of
from flashsim.decoders.llr_table import tabled_llrs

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


TABLED = {"type": "min-sum", "bits": 4, "scale": 1, "offset": 1, "llr": [2, 5, 7]}


@pytest.mark.parametrize("reads", [0, 1, 2, 5, 8])
@pytest.mark.parametrize(
    "cells",
    [
        {"levels": 8, "gray": "2-3-2"},
        {"levels": 8, "gray": "2-3-2", "page": 1},
        {"type": "multipermutation", "ranks": 6},
    ],
)
def test_tabled_llrs_are_those_of_each_voltages_distance(cells, reads):
    """Levels lie at 0, 1, 2 and so on, and references halfway between."""
    code = make_code(**BUILT | cells)
    mapping, modulation, shifts = code.mapped.mapping, code.modulation, shifts_of(reads, 0.1)
    references = modulation.boundaries + 0.5
    volts = np.arange(-0.025, modulation.levels - 1, 0.05)
    places = (volts[:, None, None] > np.add.outer(references, shifts)).sum(axis=(1, 2))
    tables = tabled_llrs(mapping, np.array([2, 5, 7]), shifts, 1.0)
    for run, table in zip(mapping.runs, tables, strict=True):
        labels = modulation.labels[np.minimum(modulation.entries, 2**run.width - 1)]
        for bit in range(run.used):
            own = labels >> run.width - 1 - bit & 1
            changes = np.flatnonzero(np.diff(own)) + 0.5
            for volt, place in zip(volts, places, strict=True):
                away = min(volt - changes, key=abs, default=9)
                depth = int(abs(away) / 0.1) if min(shifts) < away < max(shifts) else 2
                assert table[place, bit] == [2, 5, 7, 7][depth] * (-1) ** own[round(volt)]


def test_a_table_needs_no_law_and_decodes_a_hard_read_by_majority(run, repetition):
    code = repetition | {"decoder": {"type": "min-sum", "bits": 3, "scale": 1, "llr": [2]}}
    channel = {"window": [-1, 1], "program": {"sigma": 1}}
    assert_rate(run(code, channel)[0], stats.binom.sf(1, 3, stats.norm.sf(1)))
    built = make_code(**BUILT)
    reading = built.encode(7)
    reading[::100] ^= 1
    found, decoded = flashsim.make_decoder(**TABLED, code=built).decode([reading])
    assert decoded.all() and (found == built.encode(7)).all()


def test_the_reported_table_holds_the_true_llrs_of_the_finest_read():
    reader = ["retry", {"type": "soft", "reads": 4, "step": 0.25}]
    code = BUILT | {"levels": 2, "reader": reader, "decoder": {"type": "min-sum", "bits": 5}}
    channel = {"window": [-1, 1], "program": {"sigma": 0.5}}
    report = flashsim.channel_report({"codes": [code], "channel": channel}, words=1)
    right, wrong = (np.diff(stats.norm.cdf([0, 0.25, 0.5, 9], mean, 0.5)) for mean in (1, -1))
    steps = np.log(right / wrong) * 2**0.5
    assert report.llr.true == pytest.approx(steps, rel=0.01)
    assert f"best llr: {np.rint(steps).astype(int).tolist()}" in str(report)


@pytest.mark.parametrize(
    ("decoder", "sensing", "message"),
    [
        ({"llr": [2, 8]}, {}, "llr: must be in whole steps from 0 to 7"),
        ({"offset": 0.5}, {}, "offset: must be in whole steps"),
        ({"llr": [5, 2]}, {}, "from the weakest"),
        ({"llr": [1]}, {}, "leaves nothing"),
        ({"assumes": {"channel.pe_cycles": 1}}, {}, "no effect beside `llr`"),
        ({}, {"retries": 3, "retry_step": 0.1}, "would ignore the bins"),
    ],
)
def test_refusals_of_a_table(run, decoder, sensing, message):
    with pytest.raises(flashsim.InputError, match=message):
        run(BUILT | {"decoder": TABLED | decoder}, {"sensing": sensing})
