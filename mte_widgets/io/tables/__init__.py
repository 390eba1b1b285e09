"""Bytes to a grid of entries, and the table in it."""
