"""For any mechanism, `rare` gives the right number, or no number and the reason."""

import math

import numpy as np
import pytest
from helpers import RARE, ROOT, SIGMAS
from scipy import integrate, stats

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

GAP, SIGMA = 2.55 / 7, 0.04
EIGHT = {"type": "uncoded", "n": 8}
NOISE_ALONE = 7 * stats.norm.sf(GAP / SIGMA / math.sqrt(2))


def gate_and_size(page):
    return (page.noise.uniform("a") < 1e-4) * 0.1 * np.abs(page.noise.laplace("b"))


def two_gates(page):
    return (page.noise.uniform("a") < 1e-4) * (page.noise.normal("b") > 3.5) * 1.0


def median_zero(page):
    return (page.noise.uniform("a") < 1e-6) * np.maximum(0, page.noise.normal("b"))


def product_of_normals(page):
    return 0.03 * page.noise.normal("a") * page.noise.normal("b")


def gate_for_the_whole_word(page):
    return (page.noise.uniform("a")[:, :1] < 1e-6) * page.noise.uniform("b")


def own_stream(page):
    return (page.noise.stream("a").random(page.charge.shape) < 1e-7) * 1.0


def size_drawn_only_when_needed(page):
    picked = page.noise.uniform("a") < 1e-7
    return picked * page.noise.uniform("b") if picked.any() else 0


def unsteered_size_of_a_fault(page):
    loss, cells = np.zeros(page.charge.shape), page.noise.faults("a", 1e-3)
    loss.flat[cells] = 0.03 * np.abs(page.noise.laplace("b")).flat[cells]
    return loss


def one_gate(page):
    return (page.noise.uniform("a") < 1e-9) * 1.0


def rows_with(run, loss, **options):
    class Loss(flashsim.Mechanism):
        def on_program(self, page):
            page.charge -= loss(page)

    return run(EIGHT, {"program": {"sigma": SIGMA}, "mechanisms": [{"type": Loss}]}, **options)


def with_exponential_loss(chance, mean):
    def density(loss):
        return stats.expon.pdf(loss, scale=mean) * stats.norm.sf(
            (GAP - loss) / SIGMA / math.sqrt(2)
        )

    return NOISE_ALONE + 7 * chance * integrate.quad(density, 0, 3, points=[GAP], epsabs=0)[0]


def assert_close(row, exact):
    assert abs(row["failure_rate"] - exact) <= SIGMAS * (row["ci_high"] - row["ci_low"]) / 3.92


@pytest.mark.parametrize(
    "loss",
    [
        gate_and_size,
        two_gates,
        median_zero,
        product_of_normals,
        gate_for_the_whole_word,
        own_stream,
        size_drawn_only_when_needed,
        unsteered_size_of_a_fault,
    ],
)
def test_what_cannot_be_biased_gets_no_number(run, loss):
    (row,) = rows_with(run, loss, estimator="rare", words=8192)
    assert row["failure_rate"] is row["undetected_rate"] is row["cell_error_rate"] is None
    assert "cannot bias them" in row["note"]


def test_one_gate_is_biased(run):
    assert_close(rows_with(run, one_gate, **RARE)[0], NOISE_ALONE + 7e-9)


@pytest.mark.parametrize(("share", "loss"), [(1e-4, 0.1), (1e-9, 0.1), (1e-4, 0.02)])
def test_leaky_cells_picked_as_faults_are_steered(run, share, loss):
    leaky = {"type": f"{ROOT}/examples/plugins/my_mechanism.py:Leaky", "share": share, "loss": loss}
    (row,) = run(EIGHT, {"program": {"sigma": SIGMA}, "mechanisms": [leaky]}, **RARE)
    assert_close(row, with_exponential_loss(share, loss))


def test_a_mechanism_that_is_nearly_additive_keeps_its_number(run):
    bake = {"type": f"{ROOT}/examples/plugins/my_mechanism.py:Bake", "loss": 0.02}
    channel = {"preset": "planar-mlc", "breakdown": "off", "pe_cycles": 300, "mechanisms": [bake]}
    (row,) = run(EIGHT, channel, {"retention": "30 months"}, **RARE)
    assert (row["stop_reason"], row["failure_rate"] < 1e-8) == ("precision", True)


def test_auto_samples_plainly_where_rare_cannot_vouch(run):
    (row,) = rows_with(run, gate_and_size, estimator="auto", stop={"failures": 100, "words": 1e6})
    assert (row["estimator"], "cannot bias them" in row["note"]) == ("plain", True)
    assert_close(row, with_exponential_loss(1e-4, 0.1))


WOBBLE = """
import flashsim

class Wobble(flashsim.Mechanism):
    def on_program(self, page):
        page.charge += 0.02 * page.noise.normal("wobble")
"""


def test_a_mechanism_in_a_file_runs_on_two_workers(tmp_path):
    (tmp_path / "wobble.py").write_text(WOBBLE)
    mechanisms = [{"type": f"{tmp_path}/wobble.py:Wobble"}]
    channel = {"program": {"sigma": 0.03}, "mechanisms": mechanisms}
    (row,) = flashsim.run({"codes": [EIGHT], "channel": channel} | RARE, tmp_path / "out", 2).rows
    exact = 7 * stats.norm.sf(GAP / math.hypot(0.03, 0.02) / math.sqrt(2))
    assert abs(math.log(row["failure_rate"] / exact)) < SIGMAS / row["effective_failures"] ** 0.5
