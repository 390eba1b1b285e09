"""A platform's stated interval for each cell's lift, as the variance of its groups."""

from __future__ import annotations

import statistics
from collections.abc import Mapping, Sequence

from ...core.errors import MteError
from ...core.experiment.arms import Arm
from ...core.experiment.results import counterparts
from ...core.experiment.stated_intervals import (
    added_outcome,
    standard_error,
    variance_factor,
    widened,
)
from ...core.text import significant
from ..columns.entries import Figure
from ..columns.names import LEVEL
from ..columns.roles import INTERVAL
from ..tables.notes import Notes, some
from .grouping import Cell, RowGrouper

# Rounding, and the platform's own method, can make an interval this much wider than ours.
_SAME_WIDTH = 1.02


def with_intervals(arms: Sequence[Arm], grouper: RowGrouper, notes: Notes) -> list[Arm]:
    """`arms`, each cell's as noisy as its stated interval says if that is wider than they imply.

    Amounts that came without an sd have only a stand-in variance, which the interval replaces.
    """
    lower, upper = (grouper.optional(role) for role in INTERVAL)
    factors: dict[Cell, float] = {}
    for test, holdouts in counterparts(arms, eligible=True):
        cell = test.segment, test.cell
        if not (holdouts and cell in lower and cell in upper):
            continue
        holdout = Arm.merged(holdouts)
        if error := _error(test, holdout, lower[cell], upper[cell], grouper, notes):
            factor = variance_factor(test, holdout, error)
            factors[cell] = factor if grouper.without_sd or factor > _SAME_WIDTH**2 else 1.0
    if grouper.without_sd and not factors:
        raise MteError(
            "The amounts have no sd, and no interval for the lift that could stand in for one, so "
            "nothing says how sure they are. Add each group's mean and sd, or the platform's "
            "interval for each cell as lift_lower and lift_upper."
        )
    if not grouper.without_sd and set(factors.values()) <= {1.0}:
        return list(arms)
    _note(factors, arms, grouper.without_sd, notes)
    typical = statistics.fmean(factors.values())
    return [widened(arm, factors.get((arm.segment, arm.cell), typical)) for arm in arms]


def _error(
    test: Arm, holdout: Arm, lower: Figure, upper: Figure, grouper: RowGrouper, notes: Notes
) -> float | None:
    """The standard error of the cell's added outcome, by its interval."""
    column = grouper.roles[INTERVAL[0]]
    stated = LEVEL.search(grouper.table.titles[column])
    added, middle = added_outcome(test, holdout), (lower.value + upper.value) / 2
    units = [1.0]
    if column not in grouper.table.standard:
        # It may be in the outcome's unit, a fraction or a percentage of the baseline, or per
        # person. The right one has the table's own lift near its middle.
        baseline = test.total.conversions - added
        units += [baseline, baseline / 100, test.users, test.users / 100]
        # A lift near zero is near the middle in any unit, so the width must be possible too.
        least, most = abs(baseline) / test.users**0.5 / 10, abs(baseline) * 20
        units = [
            it
            for it in units
            if it > 0
            and lower.value <= added / it <= upper.value
            and least < it * (upper.value - lower.value) < most
        ]
        units.sort(key=lambda unit: abs(added / unit - middle))
    if not units or upper.value <= lower.value:
        notes.caution(
            lower.place,
            f" starts an interval from {lower.value:,.6g} to {upper.value:,.6g}, which does not "
            f"fit the cell's lift of {significant(added)}, so it was not used. Check both ends.",
        )
        return None
    return units[0] * standard_error(
        lower.value, upper.value, int(stated[0]) / 100 if stated else 0.9
    )


def _note(factors: Mapping[Cell, float], arms: Sequence[Arm], amounts: bool, notes: Notes) -> None:
    widest = significant(max(factors.values()) ** 0.5, 2)
    notes.remarks.append(
        "The amounts have no sd, so the stated intervals set how sure they are."
        if amounts
        else f"The stated intervals are up to {widest} times as wide as the counts imply, so they "
        "set how sure the results are."
    )
    if others := [it.cell for it in arms if it.eligible and (it.segment, it.cell) not in factors]:
        notes.caution(
            f"There is no usable interval for {some(others)}, which was taken to be as noisy as "
            "the other cells."
        )
