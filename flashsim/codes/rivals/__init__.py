"""Ranking codes for other metrics, and no code at all, to compare with."""
