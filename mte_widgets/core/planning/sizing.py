"""The audience, or the budget, at which a test starts to pay for itself, or pays more."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..delivery.costs import Cost, most_spend
from ..errors import check_number
from ..experiment.arms import MAX_USERS
from ..text import Displayed, money, significant
from .design import Design, check_design, rule_warnings
from .platform_rules import rules_of
from .prospect import DesignValue, Prospect
from .worlds import Prior

_LESS = (0.7, 0.5, 0.35, 0.25, 0.15, 0.08, 0.04)
# A smaller test is clearly better when it leaves this much more, as a share of the larger of the
# test's and today's budget, and as a share of the test's own worth.
_OF_BUDGET, _OF_TOTAL = 0.05, 0.03
# How far from the planned budget another is looked for.
_BUDGETS = np.geomspace(1e-3, 30, 19)


class SmallerTest(NamedTuple):
    """A smaller budget for a test, and what the test is worth at that budget."""

    budget: float
    worth: DesignValue


@dataclass(frozen=True, repr=False)
class Requirement(Displayed):
    """What `required_size` returns: the sizes at which a design is worth running.

    A size is None where none would do.

    Attributes:
        worth_running: Whether it is worth running as planned.
        audience: The smallest audience at which it is, at the same budget per person.
        budget: The smallest budget at which it is, with the audience as planned.
        max_budget: The largest such budget.
    """

    worth_running: bool
    audience: float | None
    budget: float | None
    max_budget: float | None

    def summary(self, currency: str = "$") -> str:
        """The answer in words.

        Args:
            currency: The sign or code to show.

        Returns:
            One sentence.
        """
        if not (ways := ways_to_pay(self, currency)):
            return (
                "This design is not worth running at any audience or budget: a better decision "
                "would not repay the cost of testing."
            )
        opening = (
            "worth running, and pays" if self.worth_running else "not worth running, but would pay"
        )
        return f"This test is {opening} {ways}."

    def _headline(self) -> str:
        return self.summary()


def ways_to_pay(need: Requirement, currency: str) -> str:
    """The sizes as a clause; empty if there are none."""
    ways = []
    if need.audience is not None:
        ways.append(f"with at least {significant(need.audience)} people at this budget per person")
    if need.budget is not None and need.max_budget is not None:
        low, high = (money(amount, currency) for amount in (need.budget, need.max_budget))
        ways.append(f"with this audience and a budget from {low} to {high}")
    return ", or ".join(ways)


def required_size(
    design: Design,
    cost: Cost,
    budget: float,
    audience: float,
    value: float,
    baseline: float,
    *,
    prior: Prior = None,
    campaigns: float = 1,
    seed: int = 0,
    current_budget: float | None = None,
) -> Requirement:
    """The audience or the budget that makes this design worth running.

    `preview_design` calls each size that is offered worth running. With another audience, both
    budgets change in proportion. With another test budget, today's stays as given or, if it is left
    out, is again the test's.

    Args:
        design: The cells.
        cost: The cost curve.
        budget: The test's budget, as planned.
        audience: The people in the test, as planned.
        value: Money per conversion.
        baseline: The conversion rate without ads.
        prior: What you expect of the ads, as for `preview_design`.
        campaigns: How many later campaigns will use the decision.
        seed: Fixes the sample of possible curves.
        current_budget: Today's budget, for this audience and the test's length.

    Returns:
        The smallest audience, and the range of budgets, at which the test pays.

    Examples:
        >>> design = mte.Design([0.5, 0.5], [0.9, 0.9], [0.25, 0.75])
        >>> need = mte.required_size(design, mte.PowerCost(0.3, 2), 300, 10_000, 60, 0.01)
        >>> need.worth_running, need.audience > 10_000
        (False, True)
    """
    check_design("design", design)
    check_number("budget", budget, above=0)
    campaign = (cost, budget, audience, value, baseline)
    return requirement(Prospect.of(*campaign, prior, campaigns, seed, current_budget), design)


def requirement(it: Prospect, design: Design) -> Requirement:
    """As `required_size`, with checked arguments."""

    def pays_at_audience(audience: float) -> bool:
        scale = audience / it.audience
        today = it.current_budget and scale * it.current_budget
        sized = replace(it, audience=audience, budget=scale * it.budget, current_budget=today)
        return sized.worth(design).pays

    def pays_at_budget(budget: float) -> bool:
        is_spent = budget <= max(absorbed, it.budget if pays else 0)
        return is_spent and replace(it, budget=budget).worth(design).pays

    pays = it.worth(design).pays
    dearest = it.plan(design).spend_per_test_user.max() / it.length
    if not dearest:
        return Requirement(False, None, None, None)
    absorbed = it.budget * most_spend(it.cost) / dearest
    budgets = _range(pays_at_budget, min(it.budget, absorbed) * _BUDGETS, it.budget)
    audiences = np.geomspace(100, MAX_USERS, 21)
    least = _range(pays_at_audience, audiences, it.audience, 1)[0] if it.has_people else None
    return Requirement(pays, least, *budgets)


def _range(
    test: Callable[[float], bool], grid: Array, planned: float, ends: int = 2
) -> list[float | None]:
    """The low and the high end of the run of sizes that pass, nearest to the `planned` one."""
    holds, sizes = cache(test), sorted({*map(rounded, grid), planned})
    by_distance = sorted(range(len(sizes)), key=lambda at: abs(np.log(sizes[at] / planned)))
    if (first := next((at for at in by_distance if holds(sizes[at])), None)) is None:
        return [None] * ends
    found: list[float | None] = []
    for step in (-1, 1)[:ends]:
        at = first
        while 0 <= at + step < len(sizes) and holds(sizes[at + step]):
            at += step
        good, bad = sizes[at], sizes[min(max(at + step, 0), len(sizes) - 1)]
        while min(good, bad) < (middle := rounded(np.sqrt(good * bad))) < max(good, bad):
            good, bad = (middle, bad) if holds(middle) else (good, middle)
        found.append(good)
    return found


def rounded(size: float, digits: int = 3) -> float:
    """As it is shown, so that the size which a person types is the one that was checked."""
    return float(f"{size:.{digits}g}")


def smaller_test(
    it: Prospect, design: Design, worth: DesignValue, platform: str | None
) -> SmallerTest | None:
    """The best smaller budget for a design, if it is worth running and clearly better."""

    def broken(budget: float) -> int:
        budgets = budget * np.array(design.budget_shares)
        return len(rule_warnings(design, [""] * len(budgets), budgets, rules_of(platform)))

    budgets = [rounded(share * it.budget, 2) for share in _LESS if it.budget]
    allowed = [budget for budget in budgets if broken(budget) <= broken(it.budget)]
    best: SmallerTest | None = None
    for budget in allowed:
        less = it.with_budget(budget).worth(design)
        if less.net < (best.worth if best else worth).net:
            break
        best = SmallerTest(budget, less) if less.pays else best
    clearly = max(_OF_BUDGET * max(it.budget, it.length * it.today), _OF_TOTAL * worth.net)
    if best is None or (worth.pays and best.worth.net < worth.net + clearly):
        return None
    return best
