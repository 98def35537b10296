"""Checking a plug-in's class, what it returns, and whose fault an exception is."""
