"""Sweeps that change no result."""

from flashsim.base.errors import ParameterError
from flashsim.config.points import PlannedRow
from flashsim.config.sweeps import Sweep


def _influence(row: PlannedRow) -> object:
    """Equal for two rows only if nothing could tell their results apart."""
    setup, conditions = row.setup, row.setup.conditions
    physics = conditions.channel.influence(row.code.modulation, conditions.workload)
    # A plug-in mechanism may depend on anything.
    plugins = conditions.mechanisms and conditions.noise_key
    return conditions.seed, row.stop, setup.code.identity, setup.decoder.identity, physics, plugins


def _is_idle(axis: int, rows: list[PlannedRow]) -> bool:
    first: dict[object, object] = {}
    for row in rows:
        line, influence = (row.series, row.values[:axis], row.values[axis + 1 :]), _influence(row)
        if first.setdefault(line, influence) != influence:
            return False
    return True


def refuse_idle_sweeps(sweeps: list[Sweep], rows: list[PlannedRow]) -> None:
    for axis, sweep in enumerate(sweeps):
        if len(sweep.entries) > 1 and _is_idle(axis, rows):
            raise ParameterError(
                ("sweep", sweep.key),
                "has no effect: every value gives the same result. Check that its mechanism "
                "is on, and has retention, reads or writes to drive it. Wear exponents do "
                "nothing at 1,000 cycles, nor does the activation energy at 30 C",
            )
