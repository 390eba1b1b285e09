"""Reach forecasts to cost curves."""
