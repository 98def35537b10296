"""Parity-check matrices: `.alist` and `.qc` files in `lists`, and SciPy's forms in `arrays`."""
