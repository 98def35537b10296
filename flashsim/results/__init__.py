"""Counts, intervals, the store, the CSV file and figures."""
