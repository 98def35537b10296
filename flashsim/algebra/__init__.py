"""Finite fields, and the Reed-Solomon and BCH codes that the permutation codes build on."""
