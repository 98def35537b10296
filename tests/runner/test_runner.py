import pytest
from helpers import BASE, SINGLE, UNCODED, counts

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")


def test_stop_rules(run):
    def row(**stop):
        return run(UNCODED, {"program": {"sigma": 0.022}}, stop=stop)[0]

    assert row(words=12_345)["words"] == 12_345
    assert (
        row(words=10, failures=10**6)["words"],
        row(words=10, failures=10**6)["stop_reason"],
    ) == (10, "words")
    by_failures = row(failures=300)
    assert row(words=by_failures["words"] - 8192)["failures"] < 300 <= by_failures["failures"]
    precise = row(precision=0.1)
    assert precise["ci_high"] - precise["ci_low"] <= 0.2 * precise["failure_rate"]
    timed = row(time="0.05 s", words=1e12)
    assert (timed["stop_reason"], timed["seconds"] >= 0.05) == ("time", True)


def test_counts_do_not_depend_on_the_workers(tmp_path):
    experiment = BASE | {
        "sweep": BASE["sweep"] | {"stop.failures": [30, 900]},
        "stop": {"precision": 0.08, "words": 150_000},
    }
    alone, together = (flashsim.run(experiment, tmp_path / str(w), w).rows for w in (1, 3))
    assert counts(alone) == counts(together)
    assert {row["stop_reason"] for row in alone} == {"failures", "precision", "words"}


def test_codes_of_one_length_meet_the_same_noise_and_change_no_other_row(run):
    channel, codes = (
        {"type": "translocation", "probability": 0.05},
        [SINGLE, {"type": "recursive", "n": 24, "t": 1}],
    )
    rows = run(codes, channel)
    assert rows[0]["failures"] == rows[1]["failures"] > 0
    assert counts(run(codes[1], channel)) == counts(rows[1:])
    assert counts(run(codes[1], channel, seed=1)) != counts(rows[1:])


def test_only_what_is_new_is_computed(tmp_path, simulated):
    def cost(**changes):
        simulated.clear()
        rows = flashsim.run(BASE | changes, tmp_path / "kept", 1).rows
        words = sum(simulated)
        assert counts(rows) == counts(
            flashsim.run(BASE | changes, tmp_path / "anew", 1, fresh=True).rows
        )
        return words

    assert [cost(), cost()] == [80_000, 0]
    assert cost(stop={"words": 30_000}) == 4 * (30_000 - 2 * 8192)
    assert cost(stop={"words": 8192}) == 0
    assert cost(sweep={"workload.retention": ["1 day", "12 months"]}) == 40_000
    assert cost(codes=[{"type": "even", "n": 24}, SINGLE | {"label": "renamed"}]) == 40_000
    assert cost(channel={"preset": "planar-mlc", "pe_cycles": 301}) == 80_000
    assert cost(seed=5) == 80_000
    assert cost() == 0


def test_a_changed_codebook_is_not_mistaken_for_the_old(tmp_path, simulated):
    experiment = {
        "codes": [{"type": "codebook", "file": tmp_path / "b.txt"}],
        "channel": {"type": "translocation", "count": 1},
        "stop": {"words": 500},
    }
    failures = []
    for second in ("54321", "12354", "54321"):
        (tmp_path / "b.txt").write_text(f"12345\n{second}")
        failures.append(flashsim.run(experiment, tmp_path / "out", 1).rows[0]["failures"])
    assert (failures, sum(simulated)) == ([0, 500, 0], 1000)
