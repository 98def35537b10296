"""Readers of users' files: codebooks, parity-check matrices and tables of measurements."""
