"""A chip's measurements, read from tables as people save them.

A file becomes sheets of cells (`delimited`, `workbook`), a sheet becomes tables (`layout`), a table
becomes single values with their keys (`values`). That one long table is checked (`long_table`),
and its values become records (`gathering`).
"""

from flashsim.formats.measurements.reader import read_measurements
from flashsim.formats.measurements.records import (
    BestOffset,
    Condition,
    ErrorRate,
    Histogram,
    Measurements,
    Moments,
)
from flashsim.formats.measurements.sheets import MAX_TABLE_BYTES, MAX_TABLE_ROWS

__all__ = [
    "MAX_TABLE_BYTES",
    "MAX_TABLE_ROWS",
    "BestOffset",
    "Condition",
    "ErrorRate",
    "Histogram",
    "Measurements",
    "Moments",
    "read_measurements",
]
