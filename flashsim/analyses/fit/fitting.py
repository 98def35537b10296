"""The steps of a fit, which is a maximum a posteriori estimate under Gaussian priors.

The measurements become `points`. An `initial_guess` scales the priors of the free `parameters`.
The `search` minimises the misses of the cell law's `prediction`, and the simulator itself then
repeats each point, in `validation`. Fitting again without the most extreme points tests whether
the model predicts them.
"""

import contextlib
import functools
import operator
import os
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import loky
import numpy as np
from loky.process_executor import TerminatedWorkerError

from flashsim.analyses.fit import options, scale, writing
from flashsim.analyses.fit.bins import with_whole_states
from flashsim.analyses.fit.comparing import best_offsets, histogram_records, page_numbering
from flashsim.analyses.fit.initial_guess import initial_guess, rescaled
from flashsim.analyses.fit.outcome import Fit, row_of
from flashsim.analyses.fit.parameters import FreeParameters, is_of_one_age
from flashsim.analyses.fit.points import BEST_OFFSETS, Point, points_of, with_width
from flashsim.analyses.fit.prediction import Scheme, predict
from flashsim.analyses.fit.search import Map, ParameterSearch, Solution, with_units
from flashsim.analyses.fit.validation import simulate
from flashsim.base.arrays import Floats
from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, RunError
from flashsim.channels.law.accuracy import FITTING
from flashsim.config.presets import POOR_RATIO
from flashsim.formats.measurements import read_measurements
from flashsim.modulation.labels import Gray
from flashsim.runner.interrupts import interruptible, interrupts_held
from flashsim.store.files import write_csv, write_text

MAX_CONDITIONS = 400  # Each needs a law for every parameter at every step.
_WORTH_WORKERS = 100  # Conditions times parameters.
_UNFIXED_FROM = 0.5  # The data have not even halved the width of such a parameter's prior.
_EXTREMES = {
    "the longest time": "hours",
    "the highest wear": "pe_cycles",
    "the most reads": "reads",
}

File = str | os.PathLike[str]


def fit(
    data: File | Sequence[File],
    levels: int,
    out: File,
    start: str | Path | None = None,
    free: Sequence[str] = (),
    fix: Mapping[str, Any] | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    cells_per_rank: int = 64,
    gray: Gray = None,
    spacing: float | None = None,
    unit: str | None = None,
    within: float | None = None,
    credit: str = "",
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """Fit the device to a chip's measurements, and write it as a preset.

    Args:
        data: One table of measurements, or several.
        levels: The levels in a cell, from 2 to 16.
        out: The preset's file. A figure and a table go beside it, as `-fit.png` and `-fit.csv`.
        start: A preset to start from. What is not fitted keeps its values.
        free: Dotted keys to fit, beyond those that the data bear on.
        fix: Dotted keys to hold at these values.
        columns: The tables' own headers, each with flashsim's name for it.
        cells_per_rank: Of the words in rows with `scheme: multipermutation`.
        gray: For rates of pages: the chip's Gray code, by its name or its pages' boundaries.
        spacing: The mean distance between the programmed levels, in the tables' unit. It gives
            best offsets a scale, where no voltages were measured.
        unit: The size of one of the tables' steps, such as "1.5 mV". The preset is then in volts.
        within: A ratio, such as 1.3. Misses beyond it weigh far more, at some cost to the others.
        credit: Who measured the chip, for the preset's `source`.
        workers: Local processes; by default one for each core.
        progress: Is called now and then with what is being done.

    >>> from pathlib import Path
    >>> import flashsim
    >>> _ = Path("chip.csv").write_text("rber\\n1e-3\\n")
    >>> flashsim.fit("chip.csv", 2, "chip.yaml").worst_ratio < 1.1
    True
    """
    paths = [Path(data)] if isinstance(data, str | os.PathLike) else list(map(Path, data))
    if not 2 <= operator.index(levels) <= 16 or not 1 <= cells_per_rank <= 8192:
        raise InputError("--levels must be from 2 to 16, and --cells-per-rank from 1 to 8,192")
    if within is not None and not 1 < within <= 100:
        raise InputError(f"--within must be a ratio above 1, and at most 100; got {within:g}")
    measurements, pooled = with_whole_states(read_measurements(paths, levels, columns), levels)
    scheme = Scheme(levels, cells_per_rank, options.labels(gray, levels, measurements))
    preset = options.start_preset(start)
    begun = options.start_values(preset, levels)
    fixed = options.fixed_values(fix or {}, begun, levels)
    freed = options.device_keys([free] if isinstance(free, str) else free, "--free")
    if both := fixed.keys() & freed:
        raise InputError(f"{min(both)} is given to both --free and --fix")
    spacing = scale.checked_spacing(spacing, measurements, "levels" in fixed)
    if step := scale.step_volts(unit, measurements):
        measurements, spacing = scale.in_volts(measurements, step), spacing and spacing * step
    points = _checked(points_of(measurements, pooled), paths)
    guess = initial_guess(measurements, points, levels, begun | fixed, pooled, spacing)
    scale.check_best_offsets(measurements.best_offsets, guess.gap)
    points = with_width(points, guess.sigma)
    in_own_steps = guess.has_scale or bool(measurements.best_offsets)
    if step and not in_own_steps:
        raise InputError("--unit: the tables hold no voltages, and there is no --spacing")
    if preset and in_own_steps:
        begun = rescaled(begun, preset.channel, guess)
    parameters = FreeParameters(points, guess, begun, fixed, freed)
    writing.check_writable(Path(out), paths)

    tell = progress or (lambda _: None)
    is_large = len({point.condition for point in points}) * len(parameters.free) > _WORTH_WORKERS
    with _mapping(workers or (loky.cpu_count() if is_large else 1)) as mapping:

        def search_of(some: list[Point], task: str) -> ParameterSearch:
            return ParameterSearch(parameters, some, scheme, mapping, _counting(tell, task), within)

        search = search_of(points, "fitting")
        solution = search.refined(search.solve(np.zeros(len(points))))
        left_out = dict(_predictions(parameters, points, scheme, solution, search_of))
        values = with_units(
            {k: writing.rounded(v) for k, v in parameters.values(solution.steps).items()}
        )
        tell("validating the result with the simulator")
        rows = _validated(values, points, scheme, mapping)
    is_open = dict(zip(parameters.free, solution.openness > _UNFIXED_FROM, strict=True))
    unfixed = [
        key
        for key in parameters.fitted_keys
        if any(is_open[name] for name in parameters.names_of(key))
    ]
    lender = Path(preset.name).name if preset and "leakage.t0" in begun.keys() - fixed else ""
    course = writing.course_note(values, lender) if is_of_one_age(points) else ""
    remarks = page_numbering(measurements.page_names, scheme) + best_offsets(values, points, scheme)
    result = Fit(
        Path(out),
        values,
        parameters.fitted_keys,
        unfixed,
        rows,
        left_out,
        solution.has_converged,
        guess.unmeasured,
        (course, *remarks) if course else remarks,
        histogram_records(values, measurements.histograms, scheme, pooled),
    )
    own_unit = measurements.voltage_unit if in_own_steps else preset.unit if preset else ""
    note = writing.scale_note(in_own_steps, step)
    _write(result, writing.preset_text(result, points, paths, credit, note, own_unit, course))
    return result


def _checked(points: list[Point], paths: list[Path]) -> list[Point]:
    names = ", ".join(map(str, paths))
    if all(p.quantity == "wordline_spread" or (p.is_count and not p.measured) for p in points):
        raise InputError(f"{names}: no measurements to fit to" + ", but counts of 0" * bool(points))
    if all(p.quantity in (*BEST_OFFSETS, "wordline_spread") for p in points):
        raise InputError(
            f"{names}: best offsets alone say nothing of errors; add error rates or voltages"
        )
    if (count := len({point.condition for point in points})) > MAX_CONDITIONS:
        raise InputError(
            f"{names}: {count:,} conditions are more than the limit of {MAX_CONDITIONS}"
        )
    return points


@contextlib.contextmanager
def _mapping(workers: int) -> Iterator[Map]:
    if not 1 <= workers <= 1024:
        raise InputError(f"workers must be from 1 to 1024, got {workers}")
    if workers == 1:
        yield map
        return
    # Idle workers end by themselves, so none outlives a fit that is killed.
    pool = loky.ProcessPoolExecutor(
        workers,
        timeout=60,
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
        env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )

    def mapping(function: Callable[..., Floats], items: Any) -> Any:
        with interrupts_held():
            return pool.map(function, items)

    try:
        with interruptible():
            yield mapping
    except TerminatedWorkerError:
        raise RunError(
            "a worker of the fit died, perhaps for want of memory; try --workers 1"
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _counting(tell: Callable[[str], None], task: str) -> Callable[[], None]:
    steps = iter(range(1, 10**6))
    return lambda: tell(f"{task}, step {next(steps)}")


def _predictions(
    parameters: FreeParameters,
    points: list[Point],
    scheme: Scheme,
    solution: Solution,
    search_of: Callable[[list[Point], str], ParameterSearch],
) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """Fit again without the points at one extreme, and predict those."""
    for name, field in _EXTREMES.items():
        found = np.array([getattr(point.condition, field) for point in points])
        is_spread = np.array([point.quantity == "wordline_spread" for point in points])
        if len(set(found[~is_spread])) < 3:
            continue
        is_left_out = (found == found[~is_spread].max()) & ~is_spread
        kept, unseen = (
            [points[i] for i in np.flatnonzero(mask)] for mask in (~is_left_out, is_left_out)
        )
        search = search_of(kept, f"leaving out {name}")
        # From the priors, and not from the whole fit, which has seen these points.
        steps = search.solve(solution.corrections[~is_left_out]).steps
        predicted = predict(with_units(parameters.values(steps)), unseen, scheme, FITTING)
        yield name, [row_of(p, value, "law") for p, value in zip(unseen, predicted, strict=True)]


def _validated(
    values: dict[str, Any], points: list[Point], scheme: Scheme, mapping: Map
) -> list[dict[str, Any]]:
    by_law, simulated = predict(values, points, scheme, FITTING), np.empty(len(points))
    places = [
        [index for index, point in enumerate(points) if point.condition == condition]
        for condition in dict.fromkeys(point.condition for point in points)
    ]
    groups = [([points[index] for index in place], by_law[place]) for place in places]
    for place, found in zip(
        places, mapping(functools.partial(simulate, values, scheme), groups), strict=True
    ):
        simulated[place] = found
    return [
        row_of(point, law, "law") if np.isnan(value) else row_of(point, value, "simulator")
        for point, law, value in zip(points, by_law, simulated, strict=True)
    ]


def _write(result: Fit, text: str) -> None:
    write_text(result.path, text)
    trials = {"": result.rows} | result.left_out
    rows = [row | {"left_out": name} for name, rows in trials.items() for row in rows]
    write_csv(writing.beside(result.path, ".csv"), rows)
    if (result.worst_ratio or 1) > POOR_RATIO:
        warn(f"{result.path}: the fit misses a measurement by {result.worst_ratio:.3g} times")
    for doubt in result.doubts():
        warn(f"{result.path}: {doubt}")
    from flashsim.figures.style import save  # Matplotlib is slow to import.

    save(result.plot(), writing.beside(result.path, ".png"))
