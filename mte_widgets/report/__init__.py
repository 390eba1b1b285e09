"""Static figures, and the one-file report for the person who approves the budget."""

from .document import render_report, write_report

__all__ = ["render_report", "write_report"]
