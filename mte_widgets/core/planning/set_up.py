"""A plan in the whole numbers that go to an ad platform, for the screen and the sheet alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Array
from ..basics.period import Period
from .design import Plan, percentages, whole_budgets, whole_people
from .platform_rules import Rules


@dataclass(frozen=True, eq=False)
class SetUp:
    """A row for each cell, and one for a shared holdout. Each column adds up to the test's total.

    `percentages` has the platform's own columns, and `daily` is None while the dates are not known.
    """

    names: list[str]
    tested: Array
    held: Array
    budgets: Array
    daily: Array | None
    percentages: dict[str, Array]


def holdout_stands_alone(plan: Plan, rules: Rules | None) -> bool:
    """Whether the cells share a holdout, and the platform lets it be a group of its own."""
    return plan.design.shared_holdout and (rules is None or rules.share_holdout)


def set_up(plan: Plan, rules: Rules | None, period: Period) -> SetUp:
    """The plan for a platform, or for none."""
    names, budgets = list(plan.names), whole_budgets(plan)
    groups = (
        [whole_people(plan, rules), percentages(plan.design, rules)]
        if rules
        else [whole_people(plan)]
    )
    if holdout_stands_alone(plan, rules):
        names.append("Shared holdout")
        budgets = np.append(budgets, 0)
        groups = [
            (np.append(tested, 0), np.append(0 * held, held.sum())) for tested, held in groups
        ]
    daily = (budgets / period.test_days).round(2) if period.test_days else None
    own = dict(zip(rules.columns, groups[1], strict=True)) if rules else {}
    return SetUp(names, *groups[0], budgets, daily, own)
