"""A read-retry table: a line for each attempt, and a column for each reference.

A file becomes a sheet of cells (`files`), a sheet becomes a header and rows (`layout`), and the
header says which `columns` hold offsets, and in what unit (`amounts`). `reader` joins these steps.
"""
