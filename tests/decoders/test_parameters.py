"""Decoders with parameters, and their random stream."""

import numpy as np
import pytest
import yaml
from helpers import assert_rate, counts

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

DECODER = """
import flashsim

class Moody(flashsim.Decoder):
    def __init__(self, code, share: float = 0.5, window: int = 1):
        super().__init__(code)
        if share > 1:
            raise ValueError("share must be at most 1")
        self.share = share

    def decode(self, readings, voltages):
        return readings, self.rng.random(len(readings)) >= self.share
"""


@pytest.fixture
def moody(tmp_path):
    (tmp_path / "moody.py").write_text(DECODER)

    def moody(decoder, workers=1, out="out", **overrides):
        codes = [{"type": "uncoded", "n": 3, "decoder": decoder}, {"type": "even", "n": 3}]
        (tmp_path / "e.yaml").write_text(yaml.dump({"codes": codes, "stop": {"words": 20_000}}))
        return flashsim.run(tmp_path / "e.yaml", tmp_path / out, workers, overrides=overrides).rows

    return moody


def test_a_parameter_can_be_swept_and_the_stream_is_seeded(moody, tmp_path):
    sweep = {"sweep.codes.decoder.share": [0.1, 0.3]}
    rows = moody({"type": "moody.py:Moody", "window": 3}, **sweep)
    for row in rows[:2]:
        assert_rate(row, row["codes.decoder.share"])
    assert (rows[0]["code"], rows[0]["decoder"]) == ("uncoded (Moody window=3)", "Moody")
    assert counts(moody("moody.py:Moody", 2, "by name", **sweep)) == counts(rows)
    assert counts(moody("moody.py:Moody", **sweep, seed=1)) != counts(rows)
    again = flashsim.run(tmp_path / "by name/config.yaml", tmp_path / "again", 1).rows
    assert counts(again) == counts(rows)


@pytest.mark.parametrize(
    ("decoder", "overrides", "message"),
    [
        ({"type": "moody.py:Moody", "windw": 3}, {}, r"yaml:\d: codes.0.decoder.windw.*'window'"),
        ({"type": "moody.py:Moody", "window": "x"}, {}, "codes.0.decoder.window: must be a"),
        ({"type": "moody.py:Moody", "share": 2}, {}, "codes.0.decoder: Moody: share must be"),
        ({"share": 2}, {}, "codes.0.decoder.type: is required"),
        ({"type": "bounded", "share": 2}, {}, "codes.0.decoder.share: unknown key"),
        ("moody.py:Moody", {"codes.decoder.shar": 1}, "no code here has it.*'share'"),
        ("moody.py:Moody", {"sweep.codes.0.decoder.share": [0, 2]}, "share must be"),
    ],
)
def test_parameters_are_checked_as_a_codes_are(moody, decoder, overrides, message):
    with pytest.raises(flashsim.InputError, match=message):
        moody(decoder, **overrides)


def test_a_decoder_keeps_a_generator_of_its_own(run):
    class Own(flashsim.Decoder):
        def __init__(self, code):
            self.rng = "mine"

        def decode(self, readings, voltages):
            return readings, np.full(len(readings), self.rng == "mine")

    assert run({"type": "uncoded", "n": 3, "decoder": Own}, {}, words=10)[0]["failures"] == 0
