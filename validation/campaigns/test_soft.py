"""What the soft decoder gains, and what it takes."""

import math
import subprocess
import sys

import pytest
from helpers import (
    RARE,
    SIGMAS,
    SINGLE,
    YEAR,
)

pytestmark = pytest.mark.usefixtures("no_figures")

BUSY = YEAR | {"reads": 1e4, "writes": 1}
ORDER = {"type": "soft", "reading": "order"}


@pytest.mark.parametrize(
    ("channel", "by_order", "by_voltages"),
    [
        ({"pe_cycles": 5000, "breakdown": "off"}, 0.0080, 0.0016),
        ({"breakdown": {"rate": 0.01}}, 0.015, 0.00032),
    ],
)
def test_the_gain_on_planar_mlc(run, channel, by_order, by_voltages):
    codes = [SINGLE | {"decoder": decoder} for decoder in (ORDER, "soft")]
    rows = run(codes, {"preset": "planar-mlc"} | channel, BUSY, stop={"failures": 100})
    for row, expected in zip(rows, (by_order, by_voltages), strict=True):
        assert expected / 2 < row["ci_low"] < 1.25 * expected


@pytest.mark.parametrize(
    ("entry", "changes"),
    [
        ({"type": "single-translocation", "n": 42}, {}),
        ({"type": "recursive", "n": 40, "t": 2}, {}),
        (SINGLE, {"variation": {"offset": 0.2, "leakage": 0.3}}),
    ],
)
def test_it_beats_best_effort_where_it_approximates(run, entry, changes):
    channel = {"preset": "planar-mlc", "breakdown": {"rate": 0.02}} | changes
    codes = [entry | {"decoder": decoder} for decoder in ("best-effort", ORDER, "soft")]
    hard, by_order, by_voltages = (row["failures"] for row in run(codes, channel, BUSY, words=1500))
    assert by_voltages < hard / 3
    assert by_order <= hard


@pytest.mark.parametrize("decoder", ["soft", ORDER])
def test_rare_agrees_with_plain_sampling(run, decoder):
    code = {"type": "single-translocation", "n": 12, "decoder": decoder}
    channel = {"preset": "planar-mlc", "pe_cycles": 7000}
    (plain,), (rare,) = (
        run(code, channel, BUSY, stop={"failures": 100}),
        run(code, channel, BUSY, **RARE),
    )
    assert rare["failure_rate"] == pytest.approx(
        plain["failure_rate"], rel=SIGMAS * math.hypot(0.1, 0.05)
    )


MEMORY = """
import flashsim
experiment = {
    "codes": [{"type": "uncoded", "n": 24, "decoder": "soft"}],
    "channel": {"preset": "planar-mlc", "pe_cycles": 10},
    "workload": {"retention": "1 year", "scrub": "8 h"},
    "stop": {"words": 4},
}
flashsim.run(experiment, workers=1, save=False)
# Not ru_maxrss, which starts at that of the parent process.
print(1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_a_thousand_scrubs_share_their_laws_and_stay_under_1_gb():
    assert int(subprocess.check_output([sys.executable, "-c", MEMORY])) < 1e9
