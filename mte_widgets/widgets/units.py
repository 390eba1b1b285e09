"""The units that a control takes."""

from ..charts.units import MONEY, NUMBER, PEOPLE, PER_THOUSAND, PERCENT, Unit

__all__ = ["MONEY", "NUMBER", "PEOPLE", "PERCENT", "PER_THOUSAND", "Unit"]
