"""What a store of format version 1 lacks, and its folder can tell."""

from pathlib import Path

import yaml

from flashsim.base import units
from flashsim.base.cautions import warn
from flashsim.store.layout import Layout, StoredRow


def with_reads(layout: Layout, folder: Path) -> Layout:
    """`uber` needs the number of scrubs, which only the run's config.yaml holds."""
    try:
        workload = yaml.safe_load((folder / "config.yaml").read_bytes())["workload"]
        usual = {key: units.hours(workload[key] or 0) for key in ("retention", "scrub")}
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
        warn(f"{folder}: without its config.yaml, `uber` is given as if there were no scrubs")
        return layout

    def reads(entry: StoredRow) -> int:
        swept = dict(zip((axis.key for axis in layout.axes), entry.values, strict=True))
        hours = (swept.get(f"workload.{key}", value) for key, value in usual.items())
        return units.periods(*(0 if isinstance(value, str) else value for value in hours))

    return layout._replace(entries=[entry._replace(reads=reads(entry)) for entry in layout.entries])
