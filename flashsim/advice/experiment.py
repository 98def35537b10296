"""Reading an experiment, with the advice that needs the device to be run."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from flashsim.advice import presets, reading, writing
from flashsim.advice.check import Finding
from flashsim.base.cautions import collecting, warn
from flashsim.base.errors import Key, dotted
from flashsim.config.document import Given
from flashsim.config.experiment import Experiment, read_experiment
from flashsim.config.points import PlannedRow
from flashsim.config.sweeps import Sweep

CHECKS = (
    writing.past_the_window,
    writing.doubtful_rewrites,
    writing.spread_counted_twice,
    writing.unfair_pulses,
    writing.partial_bake,
    writing.unmatched_lists,
    presets.assumed_tails,
    reading.blind_retries,
    reading.untimed_decoding,
    presets.beyond_the_fit,
    reading.costly_references,
    reading.confined_references,
    reading.misplaced_references,
)


def _some(
    rows: list[PlannedRow], most: int, key: Callable[[PlannedRow], object]
) -> list[PlannedRow]:
    """Rows spread over the sweep, its ends among them."""
    listed = list({key(row): row for row in rows}.values())
    places = np.linspace(0, len(listed) - 1, min(len(listed), most))
    return [listed[round(place)] for place in places]


def advise(rows: list[PlannedRow], sweeps: list[Sweep]) -> None:
    rows = [page for row in rows for page in row.pages]
    flash = [(r, own.read_by(r.reader)) for r in rows if (own := r.setup.conditions.flash)]
    for find, applies, most, alike in CHECKS:
        chosen, worst = [row for row, own in flash if applies(row, own)], dict[Key, Finding]()
        for row in _some(chosen, most, alike) if most else chosen:
            shared = row.setup.conditions
            assert shared.flash
            for finding in find(row, shared.flash, shared.workload):
                if finding.key not in worst or finding.size > worst[finding.key].size:
                    worst[finding.key] = finding
        for key, cause, _ in worst.values():
            key = key[:2] if key[:2] == ("channel", "preset") else key  # It has several findings.
            warn(cause, ("sweep", dotted(key)) if any(key in s.targets for s in sweeps) else key)


def advised_experiment(
    given: Given, overrides: Mapping[str, Any] | None = None, origin: str = "overrides"
) -> Experiment:
    """What `read_experiment` gives, with all the warnings that a user should see."""
    experiment = read_experiment(given, overrides, origin)
    with collecting() as cautions, experiment.document.locating():
        advise(experiment.rows, experiment.sweeps)
    experiment.document.warn_of(cautions)
    return experiment
