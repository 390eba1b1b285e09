"""`required_size`: the audience, or the budget, at which a test starts to pay for itself."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..costs import Cost
from ..design import Design, check_design
from ..errors import Array, check_number
from ..estimators.smooth import Beliefs
from ..experiment import MAX_USERS
from ..fit import Fit
from ..text import Displayed, money, significant
from .preview import arms_of
from .value import Appraiser
from .worlds import worlds_for


@dataclass(frozen=True, repr=False)
class Requirement(Displayed):
    """What a design needs to be worth running, as `Preview` judges. None means that nothing does.

    Attributes:
        worth_running: Whether it is, as planned.
        audience: The smallest audience at which it is, at the same budget per person.
        budget: The smallest budget at which it is, with the audience as planned.
        max_budget: The largest such budget.
    """

    worth_running: bool
    audience: float | None
    budget: float | None
    max_budget: float | None

    def summary(self, currency: str = "$") -> str:
        """The answer in one sentence."""
        ways = []
        if self.audience is not None:
            ways.append(
                f"with at least {significant(self.audience, 2)} people at this budget per person"
            )
        if self.budget is not None and self.max_budget is not None:
            low, high = (money(amount, currency, 2) for amount in (self.budget, self.max_budget))
            ways.append(f"with this audience and a budget from {low} to {high}")
        if not ways:
            return (
                "This design is not worth running at any audience or budget: the better decision "
                "would not repay the cost of testing."
            )
        opening = (
            "worth running, and pays" if self.worth_running else "not worth running, but would pay"
        )
        return f"This test is {opening} {', or '.join(ways)}."

    def _headline(self) -> str:
        return self.summary()


def required_size(
    design: Design,
    cost: Cost,
    budget: float,
    audience: float,
    value: float,
    baseline: float,
    *,
    prior: Fit | Beliefs | None = None,
    campaigns: float = 1,
    seed: int = 0,
) -> Requirement:
    """The audience or the budget that makes this design worth running.

    The arguments are those of `preview_design`.
    """
    check_design("design", design)
    campaigns = check_number("campaigns", campaigns, above=0)
    appraiser = Appraiser(worlds_for(baseline, prior, seed), cost, value)
    plan = design.plan(cost, check_number("budget", budget, above=0), audience)
    tested, reach, holdout = arms_of(plan)

    def pays(sizes: Array, reaches: Array) -> Array:
        arms = (sizes[:, None] * tested, reaches, sizes * holdout)
        repaid = campaigns * appraiser.gain(*arms) > appraiser.testing_cost(*arms)
        return np.all([repaid, appraiser.measurable(*arms), appraiser.comparable(*arms[1:])], 0)

    def pays_at_audience(audiences: Array) -> Array:
        return pays(audiences / plan.audience, np.tile(reach, (len(audiences), 1)))

    def pays_at_budget(budgets: Array) -> Array:
        spend = budgets[:, None] / plan.budget * plan.spend_per_test_user
        return pays(np.ones(len(budgets)), cost.inverse(np.minimum(spend, most)))

    most = float(cost(cost.max_reach))
    absorbed = plan.budget * most / plan.spend_per_test_user.max()
    audiences = np.union1d(np.geomspace(100, MAX_USERS, 41), [plan.audience])
    budgets = np.union1d(absorbed * np.geomspace(1e-5, 1, 61), [min(plan.budget, absorbed)])
    return Requirement(
        worth_running=bool(pays_at_audience(np.array([plan.audience]))[0]),
        audience=_first(pays_at_audience, audiences),
        budget=_first(pays_at_budget, budgets),
        max_budget=_first(pays_at_budget, budgets[::-1]),
    )


def _first(holds: Callable[[Array], Array], grid: Array) -> float | None:
    """The first point along `grid` where `holds` is true, refined between its neighbours."""
    for _ in range(3):
        found = holds(grid)
        if not found.any():
            return None
        at = int(found.argmax())
        grid = np.geomspace(grid[max(at - 1, 0)], grid[at], 12)
    return float(grid[-1])
