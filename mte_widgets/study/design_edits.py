"""What the Design tab's controls do to a study. Shares keep summing to 100%, and pins hold."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.decision.decision import solution_of
from ..core.delivery.costs import Cost
from ..core.delivery.curve import delivery_of
from ..core.errors import MteError, check_numbers
from ..core.experiment.effects import effects_of
from ..core.planning.design import Design, plan_for_reach, rebalance
from ..core.planning.platform_rules import in_whole_percentages, rules_of
from ..core.planning.preview import prospect_of
from ..core.planning.worlds import check_plannable
from ..core.text import percent
from .model import forecast_of, period_of
from .state import Study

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
    plan = plan_for_reach(reach, study.cost, study.audience, shares, tests, now.shared_holdout)
    _apply(study, plan.design, budget=plan.budget)


def set_cell_reach(study: Study, cell: int, reach: float) -> None:
    """Give one cell the budget for `reach`; the other cells keep their reach."""
    if reach > study.cost.max_reach:
        raise MteError(
            f"Reach is {percent(reach)}, but the cost curve ends at "
            f"{percent(study.cost.max_reach)}. Ask for less, or add a planner point."
        )
    wanted = study.plan.reach.tolist()
    wanted[cell] = reach
    set_reach(study, wanted)


def set_cell_budget(study: Study, cell: int, budget: float) -> None:
    """Give one cell `budget`; the other cells keep theirs."""
    budgets = study.plan.budgets.copy()
    budgets[cell] = budget
    total = float(budgets.sum())
    split = tuple(budgets / total) if total else study.design.budget_shares
    _apply(study, replace(study.design, budget_shares=split), budget=total)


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
        [*reach, edges[gap : gap + 2].mean()], study.cost, study.audience, shares, test_shares
    )
    split = rebalance(
        [*now.budget_shares, 0],
        cell,
        aim.design.budget_shares[cell],
        0.0,
        _pinned(study, "budget_shares"),
    )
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
    """Move to the nearest whole percentages. The cells' budgets per person stay in proportion."""
    now, rules = study.design, rules_of(study.platform or "generic")
    assert rules is not None
    before = np.array(now.shares), np.array(now.test_shares)
    shares, tests = in_whole_percentages(rules, *before, now.shared_holdout)
    if not (shares * tests).all():
        raise MteError("A cell is too small for whole percentages. Enlarge or remove it first.")
    budgets = np.array(now.budget_shares) * shares * tests / np.prod(before, axis=0)
    _apply(study, Design(shares, tests, budgets / budgets.sum(), now.shared_holdout))


def take_smaller_budget(study: Study) -> None:
    """Take the smaller budget that the preview advises. Today's budget stays what it was."""
    preview = study.preview
    if preview.smaller_budget is not None:
        study.update(
            budget=preview.smaller_budget, design_current_budget=prospect_of(preview).today
        )


def plan_from_results(study: Study) -> None:
    """Take the campaign's figures, and what to expect of its ads, from the results in use."""
    study.update(**_from_results(study))


def plan_next_test(study: Study) -> None:
    """The same, with the design that would settle an unclear verdict."""
    if (test := solution_of(study.decision).next_test) is None:
        raise MteError("The verdict is firm now, so there is no test to plan for it.")
    own = {"design": test.design, "pinned": {}, "budget": test.budget}
    study.update(**_from_results(study) | own)


def _from_results(study: Study) -> dict[str, Any]:
    data, decision = study.data, study.decision
    check_plannable(data)
    # A market is taken to be the audience that Design has already, at the prices that it has.
    audience = decision.audience if data.has_people else study.audience
    settings: dict[str, Any] = {"audience": audience, "plan_from_fit": True, "design_on": "people"}
    settings |= dict.fromkeys(("design_current_budget", "design_start", "design_end"))
    if (today := decision.current_budget) is not None:
        today /= period_of(study).repeats
        settings |= {"design_current_budget": today} | ({"budget": today} if today else {})
    if isinstance(study.decision_cost, Cost):
        settings["cost"] = study.decision_cost
    elif data.has_people:
        with suppress(MteError):  # the cells give no spend, and each segment has its own curve
            settings["cost"] = delivery_of(data.pooled(), forecast_of(study))
    baseline = effects_of(data).mean_baseline / (1 if data.has_people else audience)
    return settings | ({"baseline": baseline} if 0 < baseline < 1 else {})
