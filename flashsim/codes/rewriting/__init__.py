"""Codes in which a message has many words, so that it can be written without an erasure."""
