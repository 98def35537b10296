"""What an axis is called, for a swept key or a column."""

from flashsim.store.cost_columns import COST_COLUMNS
from flashsim.store.layout import Axis

_TITLES = {
    "failure_rate": "Word failure rate",
    "uber": "Failed words per data bit read (UBER)",
    "rber": "Raw bit error rate (RBER)",
    "undetected_rate": "Undetected failures per word",
    "waterfall": "Word failure rate in the waterfall",
    "floor": "Word failure rate in the error floor",
    "cell_error_rate": "Cell error rate before decoding",
    **{name: column.title for name, column in COST_COLUMNS.items()},
    "workload.retention": "Retention time",
    "channel.pe_cycles": "Program/erase cycles",
    "workload.reads": "Reads",
    "workload.writes": "Writes",
    "workload.scrub": "Scrub interval",
    "channel.breakdown.rate": "Breakdown rate (per cell in the first year)",
    "channel.radiation.rate": "Ion strikes per cell and year",
    "channel.leakage.rate": "Leakage rate (share of charge per e-fold of time)",
    "channel.count": "Translocations per word",
    "channel.probability": "Translocation probability per cell",
    "codes.n": "Cells per word, n",
    "codes.t": "Errors corrected, t",
    "n": "Cells per word, n",
    "rate": "Code rate",
    "bits_per_cell": "Bits per cell",
    "snr": "Es/N0",
}
_UNITS = {"h": "hours", "C": "°C"}


def title_of(axis: Axis) -> str:
    words = axis.key.removeprefix("channel.").removeprefix("workload.").removeprefix("codes.")
    title = _TITLES.get(axis.key) or words.replace(".", " ").replace("_", " ").capitalize()
    return f"{title} ({_UNITS.get(axis.unit, axis.unit)})" if axis.unit else title
