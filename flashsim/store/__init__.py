"""Counts and their rates, and the files that hold them."""
