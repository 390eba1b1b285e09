"""Rows of totals to arms."""
