"""Logs with a row per person."""
