"""What a decision's curve tells a marketing mix model, for a period as long as the test."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..decision.decision import Decision, decision_of, solution_of
from ..diagnostics.lifts import compared
from ..errors import MteError
from ..experiment.assignment import SAME_SPEND
from ..experiment.effects import effects_of
from ..market.conditions import Conditions
from ..market.measured import group_positions, measured_total
from ..text import money
from .figures import tested_budgets


class Steps(NamedTuple):
    """Successive stretches of spend, from `start`, and the outcome that each adds in all."""

    start: Array
    spend: Array
    added: Array
    error: Array


def as_tested(decision: Decision) -> Decision:
    """The decision under the test's own conditions, which are what a mix model's history has."""
    return decision_of(solution_of(decision).in_test)


def as_it_ran(decision: Decision) -> Steps:
    """One step, from nothing to all that was spent during the test, in its own cells.

    What that added is as measured, unless the control had ads too. It is then read off the curve,
    and a market's other parts are taken to have spent as the control did.
    """
    market = solution_of(decision).market
    found, total = compared(market.data), np.zeros(2)
    if found and found.has_control and not found.control_spend:
        added, error, spend = measured_total(market)
        return _checked(Steps(*np.array([[0], [spend], [added], [error]])))
    draws = np.zeros(())
    for segment in market.segments:
        groups, at = effects_of(segment.fit.data, pooled=False).groups, group_positions(segment)
        size = groups.size.copy()
        if not market.data.has_people:
            rest = max(1 - size[groups.is_cell].sum(), 0)
            size[~groups.is_cell] *= rest / size[~groups.is_cell].sum()
        total += np.array([segment.axis.spend(at), segment.mean.integral(at)]) @ size
        draws = draws + segment.draws.integral(at) @ size
    return _checked(Steps(np.zeros(1), total[:1], total[1:], draws.std(ddof=1, keepdims=True)))


def at_usual_spend(decision: Decision) -> Steps:
    """One step, from nothing to today's budget or else to the test's own."""
    today, capacity = decision.current_budget, solution_of(decision).market.capacity
    if today and today > capacity * (1 + 1e-9):
        budget = money(today, solution_of(decision).terms.currency)
        raise MteError(
            f"Today's budget of {budget} is past the end of the cost curve, so nothing says what "
            "it adds. Correct it, or extend the curve."
        )
    return _steps(decision, np.array([today or solution_of(decision).market.usual]))


def between_cells(decision: Decision) -> Steps:
    """A step up to each tested budget, with errors that may be taken as independent.

    The steps' errors are not: cells share a holdout, and all are read off one curve. So each error
    is widened until no combination of steps is surer than the curve is. A step that adds nothing
    is joined to its neighbour, since a saturation curve can only rise.
    """
    budgets: list[float] = []
    for budget in _tested(decision)[::-1]:
        if 0 < budget < (budgets[0] / SAME_SPEND if budgets else np.inf):
            budgets.insert(0, budget)
    budgets = budgets or [solution_of(decision).market.usual]
    while len((found := _steps(decision, np.array(budgets))).added) > 1 and found.added.min() <= 0:
        del budgets[min(int(found.added.argmin()), len(budgets) - 2)]
    return found


def _tested(decision: Decision) -> list[float]:
    if not decision.fit.segments:
        return tested_budgets(decision).tolist()
    solution, spend = solution_of(decision), effects_of(decision.fit.data).groups.spend
    budgets = np.sort(solution.members * spend[spend > 0])
    return list(budgets[budgets <= solution.market.capacity])


def _steps(decision: Decision, budgets: Array) -> Steps:
    """Segments get money as they did in the test: a mix model sees no better split than that."""
    market, repeats = solution_of(decision).market, solution_of(decision).terms.period.repeats
    market = market.assuming(Conditions(), [1.0] * len(market.segments))
    edges = np.append(0.0, budgets)
    path = market.as_tested(edges)
    draws = np.diff(market.conversion_draws(path))
    added, error = np.diff(market.conversions(path)), draws.std(axis=0, ddof=1)
    found = _checked(Steps(edges[:-1], np.diff(edges), added, error))
    widening = np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(draws.T)))[-1]
    return Steps(*(it / repeats for it in found._replace(error=error * widening**0.5)))


def _checked(steps: Steps) -> Steps:
    if not steps.spend.any():
        raise MteError("No cell of this test ran ads, so it has nothing to tell a mix model.")
    if not (steps.error > 0).all():
        raise MteError("These results have no noise, and a mix model needs a standard error.")
    return steps
