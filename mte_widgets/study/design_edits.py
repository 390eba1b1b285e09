"""What the Design tab's controls do to a study. Shares keep summing to 100%, and pins hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from ..core.basics.period import check_day
from ..core.errors import MteError, check_numbers
from ..core.planning.design import Design, plan_for_reach, rebalance
from ..core.planning.platform_rules import in_steps, rules_of
from ..core.planning.preview import prospect_of
from ..core.text import percent
from .earlier import days_between
from .history import NEXT_TEST
from .model import campaign_days_of, length_of, planned_cost, planned_days
from .planning import plan_next_test
from .state import Study, history_of

COLUMNS = {
    "shares": "Audience share",
    "test_shares": "Test share",
    "budget_shares": "Budget share",
}
_SMALLEST = {"shares": 0.01, "budget_shares": 0.0}


def _apply(study: Study, design: Design, **settings: Any) -> None:
    """Set the design; a pinned share that moved is pinned at its new value."""
    pinned = {
        column: {
            cell: pin if (now := getattr(design, column)[cell]) == before[cell] else now
            for cell, pin in pins.items()
            if cell < min(len(design.shares), len(before := getattr(study.design, column)))
        }
        for column, pins in study.pinned.items()
    }
    study.update(design=design, **({"pinned": pinned} | settings))


def _pinned(study: Study, column: str) -> list[int]:
    return [cell for cell in study.pinned.get(column, {}) if cell < len(study.design.shares)]


def set_share(study: Study, column: str, cell: int, value: float) -> None:
    """Set one cell's entry in one of COLUMNS; the cells that are not pinned make up the rest."""
    values: Sequence[float] = getattr(study.design, column)
    if column == "test_shares":
        values = [*values[:cell], value, *values[cell + 1 :]]
    else:
        fixed = [other for other in _pinned(study, column) if other != cell]
        if len(fixed) == len(values) - 1 and abs(value - values[cell]) > 0.001:
            remedy = "Unpin another cell's share" if fixed else "Add a cell"
            raise MteError(f"No other cell can make up the rest of 100%. {remedy} first.")
        values = rebalance(values, cell, value, _SMALLEST[column], fixed)
    _apply(study, replace(study.design, **{column: values}))  # type: ignore[arg-type]


def set_pin(study: Study, column: str, cell: int, pinned: bool) -> None:
    """Hold a share at its present value, or let it go."""
    pins = {other: pin for other, pin in study.pinned.get(column, {}).items() if other != cell}
    if pinned:
        pins[cell] = getattr(study.design, column)[cell]
    study.pinned = study.pinned | {column: pins}


def set_reach(study: Study, reach: Sequence[float]) -> None:
    """Set the budget and its split to what buys each cell its `reach` (Appendix F)."""
    now = study.design
    same_cells = len(check_numbers("reach", reach)) == len(now.shares)
    shares, tests = (now.shares, now.test_shares) if same_cells else (None, None)
    plan = plan_for_reach(
        reach, planned_cost(study), study.audience, shares, tests, now.shared_holdout
    )
    _apply(study, plan.design, budget=plan.budget)


def set_cell_reach(study: Study, cell: int, reach: float) -> None:
    """Give one cell the budget for `reach`, as `set_cell_budget` does."""
    if reach > study.cost.max_reach:
        raise MteError(
            f"Reach is {percent(reach)}, but the cost curve ends at "
            f"{percent(study.cost.max_reach)}. Ask for less, or add a planner point."
        )
    each = float(planned_cost(study)(reach))
    set_cell_budget(study, cell, each * float(study.plan.test_users[cell]))


def set_cell_budget(study: Study, cell: int, budget: float) -> None:
    """Give one cell `budget`; the others keep their budgets or, if pinned, their shares.

    Today's budget stays what it was, even if it was only taken from the test's.
    """
    budgets, split = study.plan.budgets.copy(), np.array(study.design.budget_shares)
    budgets[cell] = budget
    free = np.ones(len(split), dtype=bool)
    free[[other for other in _pinned(study, "budget_shares") if other != cell]] = False
    if (left := 1 - split[~free].sum()) < 1e-9:
        raise MteError("The pinned cells have the whole budget. Unpin a budget share first.")
    total = float(budgets[free].sum() / left)
    if total:
        split[free] = np.minimum(budgets[free] / total, 1)
    today = study.design_current_budget
    today = study.budget / length_of(study) if today is None else today
    design = replace(study.design, budget_shares=tuple(split))
    _apply(study, design, budget=total, design_current_budget=today)


def add_cell(study: Study) -> None:
    """Add a cell that aims at the widest gap between the others' reach, on the same budget."""
    now, cell = study.design, len(study.design.shares)
    shares = rebalance([*now.shares, 0], cell, 1 / (cell + 1), 0.01, _pinned(study, "shares"))
    if not shares[cell]:
        raise MteError("No audience is left for another cell. Unpin an audience share first.")
    test_shares = [*now.test_shares, now.test_shares[-1]]
    reach = study.plan.reach
    edges = np.sort([0, *reach, 0.9 * study.cost.max_reach])
    gap = int(np.diff(edges).argmax())
    aim = plan_for_reach(
        [*reach, edges[gap : gap + 2].mean()],
        planned_cost(study),
        study.audience,
        shares,
        test_shares,
    )
    split = rebalance(
        [*now.budget_shares, 0],
        cell,
        aim.design.budget_shares[cell],
        0.0,
        _pinned(study, "budget_shares"),
    )
    if not split[cell]:
        raise MteError("No budget is left for another cell. Unpin a budget share first.")
    _apply(study, Design(shares, test_shares, split, now.shared_holdout))


def remove_cell(study: Study, cell: int) -> None:
    """Remove a cell. Those that are not pinned take its audience and budget."""
    if len(study.design.shares) == 1:
        raise MteError("A test needs at least one cell.")
    kept = [other for other in range(len(study.design.shares)) if other != cell]
    columns, pinned = {}, {}
    for column in COLUMNS:
        values = getattr(study.design, column)
        fixed = [other for other in _pinned(study, column) if other != cell]
        if column != "test_shares":
            free = fixed if len(fixed) < len(kept) else []
            values = rebalance(values, cell, 0.0, 0.0, free)
        columns[column] = [min(values[other], 1.0) for other in kept]
        pinned[column] = {kept.index(other): min(values[other], 1.0) for other in fixed}
    design = Design(**columns, shared_holdout=study.design.shared_holdout)
    study.update(design=design, pinned=pinned)


def round_shares(study: Study) -> None:
    """Move to the nearest sizes that the platform takes. Budgets per person stay in proportion."""
    now, rules = study.design, rules_of(study.platform or "generic")
    assert rules is not None
    before = np.array(now.shares), np.array(now.test_shares)
    shares, tests = in_steps(rules, *before, now.shared_holdout, rules.step)
    if not (shares * tests).all():
        raise MteError("A cell is too small for the platform. Enlarge or remove it first.")
    budgets = np.array(now.budget_shares) * shares * tests / np.prod(before, axis=0)
    _apply(study, Design(shares, tests, budgets / budgets.sum(), now.shared_holdout))


def take_smaller_budget(study: Study) -> None:
    """Take the smaller budget that the preview advises. Today's budget stays what it was."""
    preview = study.preview
    if preview.smaller_budget is not None:
        study.update(
            budget=preview.smaller_budget, design_current_budget=prospect_of(preview).today
        )


def take_next_test(study: Study) -> None:
    """Plan the test that the decision proposes, with a way back to the present design."""
    with history_of(study).undoable(NEXT_TEST):
        plan_next_test(study)


def set_days(study: Study, days: float) -> None:
    """Give the test another length, at the same daily budget."""
    settings: dict[str, Any] = {}
    if study.design_start and study.design_end:
        settings["design_end"] = _last_day(date.fromisoformat(study.design_start), days)
    _set_length(study, days, **settings)


def set_date(study: Study, name: str, day: str | None) -> None:
    """The same by its last day. A new first day moves the whole test."""
    days, given = planned_days(study), day and check_day(name, day).isoformat()
    settings: dict[str, Any] = {name: given}
    if given and name == "design_start":
        settings["design_end"] = _last_day(date.fromisoformat(given), days)
    elif given:
        days = days_between(study.design_start, given) or days
    _set_length(study, days, **settings)


def _set_length(study: Study, days: float, **dates: Any) -> None:
    """The campaign's own figures stay for the days that they are for."""
    budget = study.budget
    if study.design_on == "people" and days != planned_days(study):
        budget = round(budget * days / planned_days(study), 2)
    study.update(design_days=days, campaign_days=campaign_days_of(study), budget=budget, **dates)


def _last_day(first: date, days: float) -> date:
    return first + timedelta(min(round(days) - 1, (date.max - first).days))
