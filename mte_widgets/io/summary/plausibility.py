"""Figures that are possible, but more likely a slip in the table."""

from __future__ import annotations

from collections import defaultdict

from ...core.text import significant
from ..tables.notes import Notes, quoted, some
from .arms import ArmFigures

# Spend per person reached. In any currency, 1,000 people seldom cost less than half a unit.
_LEAST_PRICE = 0.0005


def caution_controls(arms: list[ArmFigures], notes: Notes) -> None:
    """A shared holdout may have been copied to every cell."""
    controls = defaultdict(list)
    for arm in arms:
        if not arm.eligible:
            values = tuple(sorted((key, figure.value) for key, figure in arm.figures.items()))
            controls[arm.segment, values].append(arm.cell)
    for cells in controls.values():
        if len(cells) > 1:
            notes.caution(
                f"The cells {some(cells)} have identical holdouts, which were counted as "
                "different people. If they share one holdout, keep it in one row only, or the "
                "audience will be too large and the estimate too sure."
            )


def caution_spend(tests: list[ArmFigures], notes: Notes) -> None:
    """Spend may be missing, copied to every segment, or in thousands."""
    paid = [arm for arm in tests if arm.spend]
    if not paid:
        return
    for arm in tests:
        if arm.spend is None and _reached(arm) != 0:
            notes.caution(arm.place, " has no spend, so the cost curve will leave it out.")
    spends = defaultdict(list)
    for arm in paid:
        spends[arm.cell].append(arm.spend)
    if all(len(set(amounts)) == 1 < len(amounts) for amounts in spends.values()):
        notes.caution(
            f"The cell {quoted(paid[0].cell)}, like any other, has the same spend in every "
            "segment, and it was counted once for each. If it is the whole cell's, give each "
            "segment its part, or reach will look dearer than it is."
        )
    people = sum(_reached(arm) or 0 for arm in paid)
    spent = sum(arm.spend or 0 for arm in paid)
    if spent < _LEAST_PRICE * people:
        notes.caution(
            f"The spend comes to {significant(1000 * spent / people, 2)} for 1,000 people reached, "
            "far less than ads cost. If it is in thousands, head its column 'Spend (thousands)'."
        )


def _reached(arm: ArmFigures) -> float | None:
    """The people that an arm reached, where the table says."""
    figures = {key: figure.value for key, figure in arm.figures.items()}
    if ("exposed", "reach") in figures and ("total", "users") in figures:
        return figures["exposed", "reach"] * figures["total", "users"]
    return figures.get(("exposed", "users"))
