"""`rare` for short words: importance sampling. `simulation` states the method."""
