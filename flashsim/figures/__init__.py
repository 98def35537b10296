"""Everything that imports Matplotlib."""
