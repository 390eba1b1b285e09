"""The path that release 0.2.0 showed for these classes."""

from .decision.payoff import CellPayoff, Payoff

__all__ = ["CellPayoff", "Payoff"]
