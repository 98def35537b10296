import pytest

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

# Words of 64 bits that all fail, so that uber is 1 / 64 = 0.0156.
HOPELESS = {
    "codes": [{"type": "mlc", "bytes": 8, "levels": 2}],
    "channel": {"program": {"sigma": 50}},
    "sweep": {"codes.t": [1, 2]},
    "stop": {"words": 200},
}


@pytest.mark.filterwarnings("error::flashsim.FlashsimWarning")
@pytest.mark.parametrize("search", [flashsim.lifetime, flashsim.densest])
def test_a_uber_that_total_failure_meets_is_warned_of(search, tmp_path):
    with pytest.warns(flashsim.FlashsimWarning, match="even if every word fails.* 64 bits"):
        search(HOPELESS, 0.016, tmp_path, 1)
    assert search(HOPELESS, 0.015, tmp_path, 1)[0]["outcome"] == "never met"
    assert search(HOPELESS, 0.016, tmp_path, 1, column="failure_rate")[0]["outcome"] == "never met"


def test_strict_stops_for_such_a_target_before_anything_is_written(cli, tmp_path):
    (tmp_path / "e.yaml").write_text(str(HOPELESS))
    status, _, errors = cli("lifetime", "e.yaml", "--target", 0.016, "--strict")
    assert (status, (tmp_path / "results").exists()) == (2, False)
    assert "even if every word fails" in errors
