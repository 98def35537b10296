"""Warnings for rows that lie outside the range in which the model, or a preset, holds."""
