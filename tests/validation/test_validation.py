"""A slice of `make validate`, and checks on its judges."""

import ast
import math

import numpy as np
import pytest
import yaml
from helpers import ROOT, assert_rate, assert_share
from scipy import stats

import flashsim
from flashsim.config.points import check_point
from flashsim.plugins.catalogue import Catalogue
from validation import coverage, judges
from validation.__main__ import write_setup
from validation.design import FACTORS, RELATIONS, covering_design, pairs_in, values_in_effect
from validation.exact.cells import Cells, Device
from validation.exact.medians import medians_rate
from validation.exact.rates import blocks_rate, levels_rate
from validation.exact.ulam import ulam_rate
from validation.setups import Setup
from validation.summary import describe, failures_of

pytestmark = pytest.mark.usefixtures("no_figures")

DESIGN = covering_design(0, 320)
PLAINEST = {name: next(iter(own)) for name, own in FACTORS.items()}


def test_every_pair_of_values_that_can_act_together_appears():
    """By other random set-ups, without the design's search for the pairs that they lack."""
    rng = np.random.default_rng(1)
    drawn = [
        {name: list(own)[rng.integers(len(own))] for name, own in FACTORS.items()}
        for _ in range(2000)
    ]
    cases = [case | {"relation": "noise"} for case in drawn if case["family"] != "eight ranks"]
    assert set().union(*map(pairs_in, cases)) <= set().union(*map(pairs_in, DESIGN))
    assert {case["relation"] for case in DESIGN} == {*RELATIONS, None}
    assert len(DESIGN) >= 300


def test_a_value_that_counts_changes_the_experiment():
    """As the product itself sees it, in its check for keys that have no effect."""

    def effect(case):
        setup = Setup(case)
        (row,) = check_point(setup.experiment(setup.gap / 8), Catalogue(ROOT))
        shared, parts = row.setup.conditions, [part.identity for part in row.setup.blueprints]
        return parts, repr(
            shared.channel.influence(row.code.modulation, shared.workload, row.reader)
        )

    for case in [case for case in DESIGN if case["judge"] == "plain"][:25]:
        own = effect(case)
        for name, value in values_in_effect(case).items():
            if name not in ("family", "workers") and value != (plain := next(iter(FACTORS[name]))):
                assert effect(case | {name: plain}) != own, (name, describe(case))


def test_too_few_intervals_that_hold_the_truth_fail_the_run():
    (found,) = coverage.measure(coverage.undetected, 0, 40)
    assert not failures_of({}, [found])
    assert failures_of({}, [found._replace(held=30)])


@pytest.mark.parametrize("t", [1, 2])
def test_the_exact_ulam_distance_against_sorted_samples(t):
    volts = np.linspace(2, 4.55, 7) + np.random.default_rng(0).normal(0, 0.5, (100_000, 7))
    distances = flashsim.distance(np.tile(np.arange(7), (len(volts), 1)), volts.argsort(axis=1))
    assert_share(np.count_nonzero(distances > t), len(volts), ulam_rate(Device(7, sigma=0.5), t))


def test_the_exact_medians_against_the_products_plain_sampling(run):
    entry = {"type": "multipermutation", "ranks": 4, "cells_per_rank": 33, "t": 5}
    parity = flashsim.make_code(**entry).parity_cells
    (row,) = run(entry | {"reader": "medians"}, {"program": {"sigma": 0.19}}, words=30_000)
    assert_rate(row, medians_rate(Device(4, sigma=0.19), 33, parity, 5))


def test_the_exact_solver_imports_nothing_from_the_package():
    for path in (ROOT / "validation/exact").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert node.module.startswith(("validation.exact", "scipy", "typing"))
            elif isinstance(node, ast.Import):
                assert not any(alias.name.startswith("flashsim") for alias in node.names)


def test_the_exact_solver_against_closed_forms():
    device = Device(2, sigma=0.3, sensing_sigma=0.2)
    wrong = stats.norm.sf(1.275 / math.hypot(0.3, 0.2))
    assert levels_rate(device, 900, 12) == pytest.approx(stats.binom.sf(12, 900, wrong), 1e-6, 0)
    swap = stats.norm.sf(2.55 / math.hypot(0.3, 0.2) / math.sqrt(2))
    assert blocks_rate(device, 50, 1) == pytest.approx(stats.binom.sf(1, 50, swap), 1e-4, 0)
    laplace = math.exp(-1.275 / 0.05) / 2
    assert levels_rate(Device(2, laplace=0.05), 1, 0) == pytest.approx(laplace, 1e-6, 0)


def test_a_quiet_wordline_has_less_noise_under_exponential_tails():
    device = Device(2, sigma=0.3, tail_low=0.05, tail_high=0.05, noise_variation=0.2)
    same = device._replace(sigma=0.3 * math.exp(-0.2 - 0.02), noise_variation=0)
    quiet = Cells(device, 0, noise_z=-1).tail(0, 3.0, 1)
    assert quiet == pytest.approx(Cells(same, 0).tail(0, 3.0, 1), rel=1e-9, abs=0)


def test_a_wrong_number_fails_the_run_and_leaves_a_file_that_runs(monkeypatch, tmp_path):
    case = next(case for case in DESIGN if case["family"] == "mlc sector") | PLAINEST
    monkeypatch.setattr("flashsim.estimators.sectors.simulation.SCALE", 2e145)
    verdict = judges.judge(case)
    assert "1 wrong" in failures_of({"exact": [verdict]})
    write_setup(tmp_path / "wrong.yaml", verdict.remark, verdict.experiment)
    assert yaml.safe_load((tmp_path / "wrong.yaml").read_text())["estimator"] == "rare"
    monkeypatch.undo()
    (row,) = flashsim.run(tmp_path / "wrong.yaml", workers=1, save=False).rows
    assert row["failure_rate"] == pytest.approx(verdict.truth, rel=0.25, abs=0)
