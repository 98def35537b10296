"""A whole experiment: every code at every point of the sweep, checked before anything runs."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import yaml

from flashsim.base.cautions import under
from flashsim.base.errors import Key, ParameterError, brief
from flashsim.base.nested import parse_key, plain
from flashsim.channels import CHANNELS
from flashsim.config.document import Document, Given
from flashsim.config.resolver import Case, Resolver
from flashsim.config.schema import Outline
from flashsim.config.sweeps import MAX_POINTS, Sweep, parse_sweep

MAX_ROWS = 100_000
_NOT_SWEPT = (
    "name",
    "estimator",
    "type",
    "label",
    "codes",
    "channel",
    "mechanisms",
    "workload",
    "stop",
)


def _overlap(a: Key, b: Key) -> bool:
    return a[: len(b)] == b[: len(a)]


class Row(NamedTuple):
    """One line of the results."""

    series: int  # The code's place in the file.
    label: str
    values: tuple[float | str, ...]  # One for each swept key.
    case: Case


def _written(row: Row) -> dict[str, Any]:
    setup = row.case.setup
    return setup.code.written() | {"decoder": setup.decoder.name, "label": row.label}


class Experiment:
    """`overrides` sets dotted keys. One that starts with `sweep.` adds or replaces a sweep."""

    def __init__(
        self, given: Given, overrides: Mapping[str, Any] | None = None, origin: str = "overrides"
    ) -> None:
        self.document = Document(given)
        self.overridden = bool(overrides)
        self._resolver = Resolver(self.document.folder)
        self._data = self.document.data
        with self.locating():
            for key, value in (overrides or {}).items():
                self._override(key, plain(value), origin)
            if self.document.path and "name" not in self._data:
                self._data = self._data | {"name": self.document.path.stem}
            outline = Outline.parse(self._data)
            self.name = outline.name
            self.sweeps = [self._parse_sweep(key, values) for key, values in outline.sweep.items()]
            self.rows = self._expand(len(outline.codes))

    @contextlib.contextmanager
    def locating(self) -> Iterator[None]:
        """Add the file and the line to a ParameterError."""
        try:
            yield
        except ParameterError as error:
            raise self.document.refusal(error) from None

    def _override(self, text: str, value: object, origin: str) -> None:
        key: Key = ("sweep", text[6:]) if text.startswith("sweep.") else parse_key(text)
        self.document.attribute(key, origin)
        for target in self._resolver.targets(self._data, key):
            self.document.attribute(target, origin)
        self._data = self._resolver.assign(self._data, key, value)
        sweeps = self._data.get("sweep")
        if isinstance(sweeps, dict) and key[0] != "sweep":
            self._data["sweep"] = {k: v for k, v in sweeps.items() if not self._ends_sweep(key, k)}

    def _ends_sweep(self, key: Key, swept: str) -> bool:
        """Whether setting `key` replaces a sweep, which would otherwise undo the setting."""
        settings, targets = (self._resolver.targets(self._data, k) for k in (key, parse_key(swept)))
        covered = [any(_overlap(setting, target) for setting in settings) for target in targets]
        if any(covered) and not all(covered):
            raise ParameterError(key, f"the sweep of {swept} would undo this; set {swept} instead")
        return all(covered)

    def _parse_sweep(self, text: str, values: object) -> Sweep:
        key = parse_key(text)
        try:
            whole_entry = len(key) == 2 and key[0] == "codes" and isinstance(key[1], int)
            if key[-1] in _NOT_SWEPT or whole_entry:
                raise ParameterError(
                    key, "cannot be swept; name a parameter, as in workload.retention"
                )
            field = self._resolver.field(self._data, key)
        except ParameterError as error:
            raise (
                error if error.key != key else ParameterError(("sweep", text), error.cause)
            ) from None
        with under("sweep", text):
            return parse_sweep(text, values, field)

    def cases_at(self, entries: Sequence[object]) -> list[Case]:
        """Each code's case where the swept keys have these entries."""
        data = self._data
        for sweep, entry in zip(self.sweeps, entries, strict=True):
            data = self._resolver.assign(data, parse_key(sweep.key), entry)
        try:
            return self._resolver.cases(data)
        except ParameterError as error:
            for sweep, entry in zip(self.sweeps, entries, strict=True):
                targets = self._resolver.targets(data, parse_key(sweep.key))
                if any(error.key[: len(target)] == target for target in targets):
                    place = (sweep.entries.index(entry),) if entry in sweep.entries else ()
                    raise self.document.refusal(error, ("sweep", sweep.key, *place)) from None
            raise

    def _expand(self, codes: int) -> list[Row]:
        points = math.prod(len(sweep.entries) for sweep in self.sweeps)
        if points > MAX_POINTS or points * codes > MAX_ROWS:
            raise ParameterError(
                ("sweep",),
                f"{points:,} points for {codes} codes are more than the limit of "
                f"{MAX_POINTS:,} points and {MAX_ROWS:,} rows",
            )
        self._refuse_overlapping_sweeps()
        places = list(itertools.product(*(range(len(sweep.entries)) for sweep in self.sweeps)))
        grid = {
            place: self.cases_at([s.entries[i] for s, i in zip(self.sweeps, place, strict=True)])
            for place in places
        }
        values = [[sweep.value(entry) for entry in sweep.entries] for sweep in self.sweeps]
        self._refuse_idle_sweeps(grid, values)
        labels = self._labels(grid[places[0]])
        return [
            Row(
                series,
                label,
                tuple(v[i] for v, i in zip(values, place, strict=True)),
                cases[series],
            )
            for series, label in enumerate(labels)
            for place, cases in grid.items()
        ]

    def _swept_targets(self) -> list[tuple[Sweep, Key]]:
        return [
            (s, t)
            for s in self.sweeps
            for t in self._resolver.targets(self._data, parse_key(s.key))
        ]

    def _refuse_overlapping_sweeps(self) -> None:
        for (first, a), (second, b) in itertools.combinations(self._swept_targets(), 2):
            if _overlap(a, b):
                raise ParameterError(("sweep", second.key), f"sets the same key as {first.key}")

    def _refuse_idle_sweeps(
        self, grid: dict[tuple[int, ...], list[Case]], values: list[list[float | str]]
    ) -> None:
        def influences(place: tuple[int, ...]) -> list[object]:
            return [case.influence() for case in grid[place]]

        for axis, sweep in enumerate(self.sweeps):
            seen: set[float | str] = set()
            for index, value in enumerate(values[axis]):
                if value in seen:
                    cause = f"{brief(sweep.entries[index])} repeats an earlier value"
                    raise ParameterError(("sweep", sweep.key, index), cause)
                seen.add(value)
            if len(seen) > 1 and all(
                influences(place) == influences((*place[:axis], 0, *place[axis + 1 :]))
                for place in grid
                if place[axis]
            ):
                raise ParameterError(
                    ("sweep", sweep.key),
                    "has no effect: every value gives the same result. Check that its mechanism "
                    "is on, and has retention, reads or writes to drive it. Wear exponents do "
                    "nothing at 1,000 cycles, nor does the activation energy at 30 C",
                )

    def _labels(self, cases: list[Case]) -> list[str]:
        """A default label depends on its own entry alone, so adding a code changes no other row."""
        swept = {target for _, target in self._swept_targets()}
        labels: list[str] = []
        seen: dict[object, int] = {}
        for index, (entry, case) in enumerate(zip(self._data["codes"], cases, strict=True)):
            setup = case.setup
            words = [setup.code.source.short_name]
            for key, value in setup.code.written().items():
                if key in entry and key not in ("type", "n") and ("codes", index, key) not in swept:
                    words.append(f"{key}={PureWindowsPath(str(value)).name}")  # Either slash.
            if setup.decoder.name != "bounded" and ("codes", index, "decoder") not in swept:
                words.append(f"({setup.decoder.short_name})")
            labels.append(case.label or " ".join(words))
            mark = (labels[-1], setup.decoder.short_name, setup.n)
            if seen.setdefault(mark, index) != index:
                cause = (
                    f"its rows would look like those of codes.{seen[mark]}; give it its own label"
                )
                raise ParameterError(("codes", index), cause)
        return labels

    def _resolved_entries(self, axis: int) -> list[Any]:
        """A sweep's entries, with the full paths of any files that they name."""
        sweep = self.sweeps[axis]
        match self._resolver.targets(self._data, parse_key(sweep.key))[0]:
            case ("codes", series, str(key)):
                return list(
                    {
                        r.values[axis]: _written(r)[key] for r in self.rows if r.series == series
                    }.values()
                )
        return sweep.entries

    def resolved(self) -> str:
        """The experiment as a file with every default and every preset value written out."""
        firsts = list({row.series: row for row in reversed(self.rows)}.values())[::-1]
        case = firsts[0].case
        point, given = case.setup.point, self._data.get("channel") or {}
        name = next(name for name, kind in CHANNELS.items() if type(point.channel) is kind)
        channel = {"type": name} | {key: given[key] for key in ("preset",) if key in given}
        # A swept preset fills in different values at each point, so they cannot be written out.
        preset_swept = any(sweep.key == "channel.preset" for sweep in self.sweeps)
        channel |= given if preset_swept else point.channel.model_dump(mode="json")
        if point.mechanisms:
            channel["mechanisms"] = [part.written() for part in point.mechanisms]
        data = {
            "name": self.name,
            "seed": point.seed,
            "codes": [_written(row) for row in firsts],
            "channel": channel,
            "workload": point.workload.model_dump(mode="json"),
            "sweep": {s.key: self._resolved_entries(axis) for axis, s in enumerate(self.sweeps)},
            "stop": case.stop.model_dump(mode="json", exclude_none=True),
            "estimator": point.estimator,
        }
        return yaml.safe_dump(
            data, sort_keys=False, allow_unicode=True, default_flow_style=None, width=1000
        )
