"""`rare` at sector size: the tail of the error count, on the wordlines that cause most failures."""
