"""A lift as a platform or a vendor states it: a spend, what it added, and no counts of people."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Array
from ..errors import MteError, check_number, check_numbers, check_type
from ..text import cell_named, percent
from .arms import MAX_OUTCOME

Correlation = float | tuple[tuple[float, ...], ...]

NO_PEOPLE = "These results are lifts for a market, with no counts of people."


@dataclass(frozen=True)
class Lift:
    """What one cell's spend added against its control. Amounts are totals for the cell.

    Attributes:
        cell: The cell's name.
        spend: The money that it spent.
        added: The conversions, or the revenue, that it had beyond its control.
        se: The standard error of `added`.
        share: Its part of the whole market, which budgets are for.
        baseline: The outcome that it would have had without ads, or None.
        control_spend: What the control spent, at this cell's size.

    Examples:
        >>> video = mte.Lift("YouTube", spend=60_000, added=900, se=290)
        >>> data = mte.Experiment([], "count", lifts=[video])
        >>> mte.decide(mte.estimate(data), value=100).payoff.overall.return_on_spend
        1.5 (0.705 to 2.3)
    """

    cell: str
    spend: float
    added: float
    se: float
    share: float = 1.0
    baseline: float | None = None
    control_spend: float = 0.0

    def __post_init__(self) -> None:
        check_type("A lift's cell", self.cell, str, "the cell's name")
        limits: dict[str, dict[str, float]] = {
            "spend": {"at_least": 0, "at_most": MAX_OUTCOME},
            "added": {"at_least": -MAX_OUTCOME, "at_most": MAX_OUTCOME},
            "se": {"above": 0, "at_most": MAX_OUTCOME},
            "share": {"above": 0, "at_most": 1},
            "baseline": {"above": 0, "at_most": MAX_OUTCOME},
            "control_spend": {"at_least": 0, "at_most": MAX_OUTCOME},
        }
        place = cell_named(self.cell)
        for name, within in limits.items():
            if name != "baseline" or self.baseline is not None:
                figure = check_number(f"{place}: {name}", getattr(self, name), **within)
                object.__setattr__(self, name, figure)
        if self.spend == self.control_spend:
            raise MteError(
                f"{place} has a spend of {self.spend:,.12g}, as its control has, so it shows "
                "nothing of what ads add. Correct its spend, or leave it out."
            )


def check_lifts(lifts: Sequence[Lift]) -> None:
    """Refuse lifts that cannot be the cells of one test."""
    names = set()
    for lift in lifts:
        check_type("An item of lifts", lift, Lift, "a Lift")
        if lift.cell in names:
            raise MteError(f"{cell_named(lift.cell)} appears twice. Give each cell its own name.")
        names.add(lift.cell)
    if (total := math.fsum(lift.share for lift in lifts)) > 1.02:  # shares come rounded
        raise MteError(
            f"The cells' shares add up to {percent(total)} of the market. Give each cell's own "
            "part of it. If the rows are separate tests, read them one at a time."
        )
    lacking = [lift for lift in lifts if lift.baseline is None]
    if 0 < len(lacking) < len(lifts):
        raise MteError(
            f"{cell_named(lacking[0].cell)} has no baseline, though others have. Give it for "
            "every cell, or for none."
        )


def check_correlation(given: Correlation, lifts: Sequence[Lift]) -> Correlation:
    """One figure wherever that says it all, and else a matrix; or a refusal."""
    count = len(lifts)
    if not isinstance(given, list | tuple | np.ndarray) or not getattr(given, "ndim", 1):
        # Any lower, and no errors could have it in common.
        return check_number("correlation", given, above=-1 / max(count - 1, 1), below=1)
    rows = [check_numbers("A row of correlation", row) for row in given]
    matrix = np.array(rows) if {len(rows), *map(len, rows)} == {count} else np.zeros((1, 1))
    is_sound = np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)
    if not is_sound or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise MteError(
            f"correlation is no correlation matrix for {count} lifts. Give one, or one number."
        )
    return tuple(rows) if count > 2 else rows[0][1] if count == 2 else 0.5


def correlations(correlation: Correlation, count: int) -> Array:
    """As a matrix for so many lifts."""
    return np.where(np.eye(count), 1.0, correlation)


def mean_correlation(correlation: Correlation) -> float:
    """Over all pairs."""
    if isinstance(correlation, tuple):
        return float(np.array(correlation)[np.triu_indices(len(correlation), 1)].mean())
    return correlation
