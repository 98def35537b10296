"""A way to program, and a column of costs, each take one class or entry and one line of registry.

A second mapping for LDPC is in `codes/sectors/test_mapping.py`.
"""

import numpy as np
import pytest
from helpers import assert_rate
from scipy import stats

import flashsim
from flashsim.channels.writing import writers
from flashsim.channels.writing.writer import Writer, Written
from flashsim.store.cost_columns import COST_COLUMNS, CostColumn


class TwoTries(Writer):
    """A cell that lands below its target is programmed once more."""

    title = "programming twice"
    aims_at_levels = leaves_cells_independent = True

    @classmethod
    def suits(cls, program):
        return True

    def cost_range(self):
        return {"tries": (1, 2)}

    def write(self, targets, page):
        first, second = (self.program.landed(targets.copy(), page, None) for _ in range(2))
        is_low = first < targets
        return Written(np.where(is_low, second, first), {"tries": 1 + is_low.any(axis=1)})


def test_a_third_writer_and_its_column(monkeypatch, cli, tmp_path, no_figures):
    monkeypatch.setattr(writers, "WRITERS", (TwoTries, *writers.WRITERS))
    monkeypatch.setitem(COST_COLUMNS, "tries", CostColumn("Tries", ".2f", "tries", source="it"))
    experiment = {
        "codes": [{"type": "mlc", "levels": 2, "n": 1}],
        "channel": {"window": [-1, 1], "program": {"sigma": 0.8}},
        "stop": {"words": 20_000},
    }
    (row,) = flashsim.run(experiment, tmp_path / "out", 1).rows
    assert_rate(row, stats.norm.sf(1 / 0.8) * (1.5 + 0.5) / 2)
    assert row["tries"] == pytest.approx(1.5, abs=0.02)
    assert "| Tries |" in cli("table", "out", "--y", "tries")[1]
    with pytest.raises(flashsim.InputError, match="programming twice cannot rewrite"):
        flashsim.run(experiment | {"workload": {"rewrites": 1}}, save=False)
