"""Designing a retry table: training words, and the rows that decode them soonest."""
