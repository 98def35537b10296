"""Failure rates from the manual's laws, by NumPy and SciPy alone. Nothing here imports flashsim."""
