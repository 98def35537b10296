"""A list of readers as one read path: each stage is for the words that the last one left."""

from collections.abc import Sequence

from flashsim.base.arrays import Floats
from flashsim.base.cautions import under
from flashsim.base.errors import ParameterError
from flashsim.channels.reading.path import IDEAL, Attempting, ReadPath, TableAsRead
from flashsim.channels.reading.reader import Reader
from flashsim.channels.reading.retry_units import VoltageUnit

MAX_STAGES = 16


class Stages(Attempting):
    """All begin at the references of the first."""

    def __init__(self, paths: Sequence[ReadPath]) -> None:
        self._paths, self.stages = list[Attempting](), []
        for place, path in enumerate(paths):
            if not isinstance(path, Attempting):
                cause = "`ideal` and `medians` make no attempts, so they cannot be stages"
                raise ParameterError((place,), cause)
            if path.start not in ("fixed", paths[0].start):
                cause = f"all stages begin where the first does; give `start: {path.start}` there"
                raise ParameterError((place, "start"), cause)
            self._paths.append(path)
            self.stages += path.stages
        self.start, self.bin_shifts = self._paths[0].start, self._paths[0].bin_shifts

    @property
    def first_offsets(self) -> Floats | float:
        return self._paths[0].first_offsets

    def check(self, level_volts: Floats, unit: VoltageUnit) -> None:
        for place, path in enumerate(self._paths):
            with under(place):
                path.check(level_volts, unit)

    def table_as_read(self) -> TableAsRead | None:
        """The rows of all stages' tables, in order."""
        if not (tables := [table for path in self._paths if (table := path.table_as_read())]):
            return None
        offsets = [row for table in tables for row in table.offsets]
        return TableAsRead(tables[0].boundaries, offsets, [n for t in tables for n in t.notes])


def path_of(stages: Sequence[Reader | ReadPath]) -> ReadPath:
    paths = [stage if isinstance(stage, ReadPath) else Attempting(stage) for stage in stages]
    return Stages(paths) if paths[1:] else next(iter(paths), IDEAL)
