"""Figures that are possible, but more likely a slip in the table."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

from ...core.experiment.arms import FEW_CONVERSIONS, Arm
from ...core.remedies import Answer, option
from ...core.text import percent, significant
from ..tables.notes import Notes, quoted, some
from .arms import ArmFigures

# Spend per person reached. In any currency, 1,000 people seldom cost less than half a unit.
_LEAST_PRICE = 0.0005
# Whole test arms seldom convert 10% less than their holdouts, or twice as much. As logarithms:
_HARM, _MIRACLE = -math.log(0.9), math.log(2)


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


def caution_scaled(arms: Sequence[Arm], column: str | None, notes: Notes) -> None:
    """Platforms scale a holdout's conversions to the test arm's size, and the name may not say so.

    `column` has the holdouts' conversions, if they have one of their own.
    """
    tests = [arm for arm in arms if arm.eligible]
    if len(tests) in (0, len(arms)):
        return
    test, holdout = (Arm.merged([a for a in arms if a.eligible == side]) for side in (True, False))
    # A shared holdout is scaled to one cell's test arm, and a cell's own to that cell's.
    share = (len(arms) - len(tests)) / len(tests)
    sizes = test.users * share / holdout.users
    if min(test.total.conversions, holdout.total.conversions) < FEW_CONVERSIONS:
        return
    as_read = math.log(test.total.mean / holdout.total.mean)
    as_scaled = as_read + math.log(sizes)
    noise = math.sqrt(
        sum(it.total.variance / it.users / it.total.mean**2 for it in (test, holdout))
    )
    harm = as_read < -max(_HARM, 3 * noise) and as_scaled > -max(_HARM, 3 * noise) and sizes > 1.1
    miracle = as_read > max(_MIRACLE, 3 * noise) and -3 * noise < as_scaled < as_read / 2
    if not (harm or miracle):
        return
    scaled = Answer(column, "they are scaled", "The holdout's conversions are scaled")
    notes.caution(
        f"The results give a lift of {percent(math.expm1(as_read))}, which is hard to believe. The "
        f"test groups are {significant(sizes, 2)} times the size of the holdouts. If the holdouts' "
        "conversions are already scaled to that size, as platforms often report them, the lift is "
        f"{percent(round(math.expm1(as_scaled), 4))}."
        + " In that case, give each holdout's own conversions instead."
        * (column is None),
        option=option("columns", scaled, key="control_conversions_scaled") if column else None,
        code="implausible_lift",
    )


def caution_spend(tests: list[ArmFigures], notes: Notes) -> None:
    """Spend may be missing, copied to every segment, or in thousands."""
    paid = [arm for arm in tests if arm.spend]
    if not paid:
        return
    for arm in tests:
        if arm.spend is None and arm.reached != 0:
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
    people = sum(arm.reached or 0 for arm in paid)
    spent = sum(arm.spend or 0 for arm in paid)
    if spent < _LEAST_PRICE * people:
        notes.caution(
            f"The spend comes to {significant(1000 * spent / people, 2)} for 1,000 people reached, "
            "far less than ads cost. If it is in thousands, head its column 'Spend (thousands)'."
        )
