"""A test at other lengths: each spends at the same rate, so it costs and teaches more or less."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..text import chance, money, significant
from . import rehearsal
from .design import Design
from .prospect import DesignValue, Prospect

LENGTHS = (14, 28, 56, 84)


class Length(NamedTuple):
    """What a test of some length spends, its chance of detecting a lift, and its worth."""

    budget: float
    power: float
    worth: DesignValue


def length_of(it: Prospect, design: Design) -> Length:
    """At the prospect's own length."""
    return Length(it.budget, rehearsal.power(it, it.plan(design)), it.worth(design))


def days_to_try(it: Prospect) -> list[float]:
    """The usual lengths, and the planned one."""
    return sorted({*(days for days in LENGTHS if days >= it.shortest), it.days})


def lengths_of(it: Prospect, design: Design) -> dict[float, Length]:
    """By their days."""
    return {days: length_of(it.lasting(days), design) for days in days_to_try(it)}


def best_length(lengths: Mapping[float, Length]) -> float | None:
    """The days of the one that is worth most, if any is worth running."""
    paying = (days for days, it in lengths.items() if it.worth.pays)
    return max(paying, key=lambda days: lengths[days].worth.net, default=None)


def length_rows(lengths: Mapping[float, Length], currency: str) -> list[tuple[str, ...]]:
    """A row for each, header first."""
    header = ("Length", "Test budget", "Chance of detecting a lift", "It teaches", "It gives up")
    best = best_length(lengths)
    return [(*header, "Worth running")] + [
        (
            f"{significant(days, 6)} days",
            money(budget, currency),
            chance(power),
            *(money(it, currency) for it in (worth.learned, worth.forgone)),
            "Yes, the best" if days == best else "Yes" if worth.pays else "No",
        )
        for days, (budget, power, worth) in lengths.items()
    ]
