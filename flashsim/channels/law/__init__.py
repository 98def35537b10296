"""The cell law: the distribution of a cell's sensed voltage, given its level, tails included.

The field calls it the threshold-voltage distribution.
"""
