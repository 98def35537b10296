"""`rare` for `mlc` at sector size, and what all three families share."""

import math

import numpy as np
import pytest
from helpers import SIGMAS, YEAR, simulation
from scipy import special, stats
from sector_checks import assert_finds, estimate, method_of

import flashsim
from flashsim.channels.law.line_sampling import measure_laws
from flashsim.codes.sectors.mlc import MLC
from flashsim.config.schema import StopRule
from flashsim.device.noise import Noise
from flashsim.estimators.sectors.counts import FEWEST
from flashsim.estimators.sectors.simulation import SectorSimulation
from flashsim.estimators.sectors.tails import capped_power
from flashsim.runner.stopping import stop_reason

pytestmark = pytest.mark.usefixtures("no_figures")

BITS = {"type": "mlc", "levels": 2, "n": 1023, "t": 20}
BPSK = {"window": [-1, 1]}
Z = np.linspace(-14, 14, 5601)
DENSITY = stats.norm.pdf(Z) * (Z[1] - Z[0])


def gaussian(sigma, **rest):
    return BPSK | {"program": {"sigma": sigma}} | rest


def bit_tail(sigma, shift=0.0, n=1023, t=20):
    chance = (special.ndtr((shift - 1) / sigma) + special.ndtr((-shift - 1) / sigma)) / 2
    return stats.binom.sf(t, n, chance)


@pytest.mark.parametrize(("count", "limit"), [(3000, 0), (3000, 40), (90_000, 900), (9, 7)])
def test_tails_of_sums(count, limit):
    chances = np.array([1e-9, 1e-3, 0.009, 0.02, 0.6])
    tails = capped_power(np.column_stack([1 - chances, chances]), count, limit)[:, -1]
    np.testing.assert_allclose(tails, stats.binom.sf(limit, count, chances), 1e-8, 1e-300)
    cell, whole = np.array([0.99, 0.006, 0, 0.004]), np.ones(1)
    for _ in range(min(count, 300)):
        whole = np.convolve(whole, cell)
    exact = whole[limit + 1 :].sum()
    assert capped_power(cell[None], min(count, 300), limit)[0, -1] == pytest.approx(
        exact, 1e-8, 1e-300
    )


@pytest.mark.parametrize(("t", "sigma"), [(40, 0.325), (120, 0.392)])
def test_the_binomial_tail(run, t, sigma):
    (row,) = run(
        BITS | {"n": 8191, "t": t}, gaussian(sigma), estimator="rare", stop={"precision": 0.2}
    )
    exact = bit_tail(sigma, n=8191, t=t)
    assert exact < 1e-13
    assert row["ci_low"] < exact < row["ci_high"]
    assert (row["stop_reason"], row["failures"], row["undetected_rate"]) == ("precision", 0, None)
    assert row["effective_failures"] > 100
    chance, cells = special.ndtr(-1 / sigma), row["words"] * 8191
    assert abs(row["rber"] - chance) < SIGMAS * math.sqrt(chance / cells)
    assert row["cell_error_rate"] == pytest.approx(row["rber"])


def test_its_integral_over_an_offset_which_tracking_cancels():
    channel = gaussian(0.33, variation={"offset": 0.04})
    assert_finds(estimate(BITS, channel), bit_tail(0.33, 0.04 * Z) @ DENSITY)
    assert_finds(estimate(BITS, channel | {"sensing": {"read": "tracked"}}), bit_tail(0.33))


def test_broken_cells_last_through_scrubs():
    """They only add up, so the last read decides. Independent reads would give twice the rate."""
    channel = {"breakdown": {"rate": 0.008, "shape": 0.05, "wear": 0}, "window": [2, 4]}
    counts = estimate(BITS, channel, YEAR | {"scrub": "3 months"})
    assert_finds(counts, stats.binom.sf(20, 1023, -math.expm1(-0.008) / 2))


def test_fresh_noise_at_each_scrub():
    counts = estimate(BITS, gaussian(0.35), YEAR | {"scrub": "4 months"})
    assert_finds(counts, 3 * bit_tail(0.35))


def test_a_wrong_cell_law_is_caught_by_simulated_sectors(monkeypatch):
    other = simulation(gaussian(0.37), code=BITS).link.timeline
    monkeypatch.setattr(
        "flashsim.estimators.sectors.family.measure_laws",
        lambda _, *rest: measure_laws(other, *rest),
    )
    counts = estimate(BITS, gaussian(0.38))
    assert "another mean" in counts.doubt()
    assert counts.estimate() is counts.ceiling() is None


def test_cells_that_err_together_are_caught_by_simulated_sectors(monkeypatch):
    """Each cell's law is right, but four cells share each draw."""
    draw = Noise.normal
    monkeypatch.setattr(Noise, "normal", lambda *given: draw(*given)[:, np.arange(1023) // 4])
    counts = estimate(BITS, gaussian(0.38))
    assert "not independent" in counts.doubt()
    assert counts.estimate() is counts.ceiling() is None


def shared_draw(page):
    page.charge -= 0.01 * page.noise.wordline("mine")


def faults_in_pairs(page):
    cells = page.noise.faults("pairs", 1e-12)
    page.charge.flat[np.concatenate([cells, cells - 1])] = 0


def own_stream(page):
    page.charge -= page.noise.stream("mine").random(page.charge.shape) < 1e-12


def more_noise(page):
    page.charge += 0.21 * page.noise.normal("mine")


@pytest.mark.parametrize("act", [shared_draw, faults_in_pairs, own_stream, more_noise])
def test_a_plug_in_gets_the_right_number_or_none(act):
    class Mine(flashsim.Mechanism):
        def on_program(self, page):
            act(page)

    counts = estimate(BITS, gaussian(0.28, mechanisms=[{"type": Mine}]))
    if act is more_noise:
        assert_finds(counts, bit_tail(0.35))
    else:
        assert counts.ceiling() is None
        assert "several cells at once" in counts.doubt()


def test_stop_rules_end():
    counts = estimate(BITS, gaussian(0.35))
    assert stop_reason(StopRule(precision=1e-4), counts) == "unreachable"
    assert stop_reason(StopRule(), counts) == "unreachable"
    assert stop_reason(StopRule(precision=1e-4, floor=1e-6), counts) == "floor"
    nothing = estimate(BITS, BPSK)
    assert nothing.replicates == FEWEST
    assert "too rare" in nothing.doubt()
    assert stop_reason(StopRule(floor=1e-30), nothing) == "floor"


def test_auto_and_lifetime(tmp_path, cli):
    (tmp_path / "life.yaml").write_text(
        "codes: [{type: mlc, levels: 2, n: 1023, t: 20}]\n"
        "channel: {window: [-1, 1], variation: {offset: 0.1}, sensing: {read: tracked}}\n"
        "sweep: {channel.program.sigma: [0.02, 0.33, 0.45]}\nestimator: auto\n"
    )
    status, table, _ = cli("run", "life.yaml", "--workers", 1, "--out", "out")
    assert (status, table.count(", rare"), table.count("<")) == (0, 2, 0)
    (found,) = flashsim.lifetime(
        "life.yaml",
        bit_tail(0.32),
        "out",
        1,
        column="failure_rate",
        overrides={"sweep.channel.program.sigma": [0.02, 0.31, 0.33]},
    )
    assert found["ci_low"] <= 0.32 <= found["ci_high"]
    assert found["value"] == pytest.approx(0.32, rel=0.005)


class Renamed(MLC):
    """Fails exactly as `mlc` does."""


class Careless(MLC):
    def decode_batch(self, readings):
        return readings, np.ones(len(readings), bool)


@pytest.mark.parametrize(
    ("code", "channel", "workload", "method"),
    [
        ({"n": 256, "t": 8}, {}, {}, "importance"),
        ({"n": 256, "t": 9}, {}, {}, "sectors"),
        ({"bytes": 512}, {}, {}, "sectors"),
        ({"n": 8}, {"variation": {"offset": 0.1}}, {}, "sectors"),
        ({"n": 8}, {}, YEAR | {"scrub": "1 month"}, "sectors"),
        ({"type": Renamed, "n": 256, "t": 9}, {}, {}, "sectors"),
        ({"type": Careless, "n": 256, "t": 9}, {}, {}, "importance"),
    ],
)
def test_each_row_gets_the_method_that_suits_it(code, channel, workload, method):
    assert method_of({"type": "mlc"} | code, channel, workload) == method


def test_a_batch_does_not_depend_on_those_before_it():
    channel = gaussian(0.3, variation={"noise": 0.05, "offset": 0.02})
    setup = simulation(channel, code=BITS, estimator="rare").setup
    busy = SectorSimulation(setup)
    busy.run(0, 16)
    assert busy.run(1, 16) == SectorSimulation(setup).run(1, 16)
