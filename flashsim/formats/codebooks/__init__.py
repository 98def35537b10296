"""Codes held as a list of words, and the reader of users' lists."""
