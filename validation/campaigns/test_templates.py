"""Each template runs, and shows the effect that it is about."""

import math

import pytest
import yaml
from helpers import ROOT, SIGMAS

import flashsim


def errors_above(row, other):
    """By how many standard errors one row's failure rate exceeds another's."""
    errors = ((each["ci_high"] - each["ci_low"]) / (2 * 1.96) for each in (row, other))
    return (row["failure_rate"] - other["failure_rate"]) / math.hypot(*errors)


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.yaml")), ids=lambda path: path.stem)
def test_every_template_runs_and_shows_its_effect(cli, path):
    assert cli("init", path.stem)[0] == 0
    one_point = ("--sweep", "channel.pe_cycles=3000") if path.stem == "rare" else ()
    words = (
        100_000 if path.stem in ("rewrite", "pulses") else 300
    )  # Their intervals count wordlines.
    assert cli("run", path.name, "--workers", 1, "--set", f"stop.words={words}", *one_point)[0] == 0
    if one_point:  # So few words give it no estimate.
        first = {"codes": yaml.safe_load(path.read_text())["codes"][:1]}
        first |= {"sweep": {"channel.pe_cycles": [3000]}}
        rare, plain = (
            flashsim.run(path, workers=1, overrides=first | changes, save=False).rows[0]
            for changes in ({}, {"estimator": "plain", "stop": {"failures": 400}})
        )
        assert abs(errors_above(rare, plain)) < SIGMAS
        return
    rows = flashsim.load(f"results/{path.stem}").rows
    curve = [row for row in rows if row["code"] == rows[0]["code"]]
    mild, *_, harsh = curve[::-1] if path.stem == "write-disturb" else curve
    if path.stem == "controller":  # No read fails, and old ones take far longer.
        assert harsh["latency_us"] > 3 * mild["latency_us"] and harsh["failures"] == 0
        return
    assert errors_above(harsh, mild) > SIGMAS
    if path.stem == "ssd":  # Its rates are computed, and its second code is the stronger.
        assert min(map(errors_above, curve, rows[len(curve) :])) > SIGMAS
    else:
        assert [row["failure_rate"] for row in rows] == [
            row["failures"] / row["words"] for row in rows
        ]
