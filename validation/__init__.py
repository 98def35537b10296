"""Checking flashsim's numbers on combinations of features. `make validate` runs it."""
