"""A test's design, and Appendix F both ways: from budget to reach, and from reach to budget."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Array
from ..delivery.costs import Cost, check_cost
from ..diagnostics.checks import similar_reach
from ..errors import Diagnostic, MteError, check_number, check_numbers, check_type
from ..experiment.assignment import SAME_SPEND
from ..experiment.results import MAX_CELLS
from ..text import Displayed, money, people, percent
from .platform_rules import Rules, apportion, broken_rules, rules_of

Numbers = Sequence[float] | Array


@dataclass(frozen=True, init=False, repr=False)
class Design(Displayed):
    """How a test divides its audience and its budget (Appendix F).

    Each sequence has one entry for each cell.

    Args:
        shares: Each cell's share of the audience. They add up to 1.
        test_shares: The part of each cell that may see ads. The rest is held out.
        budget_shares: Each cell's share of the budget. They add up to 1.
        shared_holdout: Whether the people held out form one holdout for all cells, in place of one
            for each.

    Examples:
        >>> mte.Design(shares=[0.5, 0.5], test_shares=[0.8, 0.8], budget_shares=[0.25, 0.75])
        Design: 2 cells, a holdout in each.
        Cell    Audience share  Test share  Budget share
        Cell 1  50%             80%         25%
        Cell 2  50%             80%         75%
    """

    shares: tuple[float, ...]
    test_shares: tuple[float, ...]
    budget_shares: tuple[float, ...]
    shared_holdout: bool

    def __init__(
        self,
        shares: Numbers,
        test_shares: Numbers,
        budget_shares: Numbers,
        shared_holdout: bool = False,
    ) -> None:
        columns = {
            "shares": check_numbers("shares", shares, above=0, at_most=1),
            "test_shares": check_numbers("test_shares", test_shares, above=0, at_most=1),
            "budget_shares": check_numbers("budget_shares", budget_shares, at_least=0, at_most=1),
        }
        cells = len(columns["shares"])
        if cells > MAX_CELLS:
            raise MteError(f"shares has {cells} cells; the limit is {MAX_CELLS}.")
        for name, column in columns.items():
            if len(column) != cells:
                raise MteError(
                    f"{name} has {len(column)} entries and shares has {cells}; "
                    "give each one entry for each cell."
                )
            if name != "test_shares" and not math.isclose(sum(column), 1, abs_tol=1e-6):
                raise MteError(f"{name} add up to {sum(column):.6g}; they must add up to 1.")
            object.__setattr__(self, name, column)
        object.__setattr__(self, "shared_holdout", bool(shared_holdout))

    def reach(self, cost: Cost, budget: float, audience: float) -> Array:
        """The reach that each cell's budget buys. A budget that a cell cannot absorb is refused.

        Args:
            cost: The cost curve.
            budget: The test's budget.
            audience: The people in the test.

        Returns:
            The fraction of each cell's test group that is reached.
        """
        plan = self.plan(cost, budget, audience)
        for warning in plan.warnings:
            if warning.code == "unspent_budget":
                raise MteError(warning.message)
        return plan.reach

    def plan(self, cost: Cost, budget: float, audience: float, platform: str | None = None) -> Plan:
        """People, money and reach for each cell.

        Args:
            cost: The cost curve.
            budget: The test's budget.
            audience: The people in the test.
            platform: "meta" or "generic", to check the design against its rules.

        Returns:
            The plan. Money that a cell cannot absorb is a warning on it, and so is each rule of the
            platform that it breaks.
        """
        check_cost(cost)
        budget = check_number("budget", budget, at_least=0)
        audience = check_number("audience", audience, above=0)
        names = tuple(f"Cell {i + 1}" for i in range(len(self.shares)))
        members = audience * np.array(self.shares)
        test_users = members * np.array(self.test_shares)
        budgets = budget * np.array(self.budget_shares)
        spend, most = budgets / test_users, float(cost(cost.max_reach))
        reach = cost.inverse(np.minimum(spend, most))
        warnings = [
            Diagnostic(
                "unspent_budget",
                f"{name} gets {money(given, '')} but can absorb only {money(most * users, '')}, "
                f"which already buys the highest reach, {percent(cost.max_reach)}.",
                "Lower the budget or this cell's share of it, or give the cell more test users.",
            )
            for name, given, users in zip(names, budgets, test_users, strict=True)
            if given > most * users * (1 + 1e-9)
        ]

        def apart(*pair: str) -> bool:
            low, high = sorted(min(spend[names.index(name)], most) for name in pair)
            return bool(high > SAME_SPEND * low)

        remedy = "Give them more different budgets per test user."
        warnings += similar_reach(names, reach, remedy, apart)
        warnings += rule_warnings(self, names, budgets, rules_of(platform))
        per_cell = (members, members - test_users, test_users, budgets, spend, reach)
        return Plan(self, budget, audience, names, *per_cell, tuple(warnings))

    def _headline(self) -> str:
        holdout = "one shared holdout" if self.shared_holdout else "a holdout in each"
        return f"Design: {len(self.shares)} cell{'s' * (len(self.shares) != 1)}, {holdout}."

    def _table(self) -> list[tuple[str, ...]]:
        cells = zip(self.shares, self.test_shares, self.budget_shares, strict=True)
        rows = [(f"Cell {i + 1}", *map(percent, cell)) for i, cell in enumerate(cells)]
        return [("Cell", "Audience share", "Test share", "Budget share"), *rows]


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Displayed):
    """A design with its budget and audience. Each array has one entry for each cell.

    `Design.plan` and `plan_for_reach` return one, and `setup_sheet` writes it out.

    Attributes:
        design: The shares behind the plan.
        budget: The test's whole budget.
        audience: The people in the test, holdouts included.
        names: The cells' names.
        people: The people in each cell.
        holdout: Those of them who are held out.
        test_users: Those of them who may see ads.
        budgets: The money for each cell.
        spend_per_test_user: That money, over the cell's test users.
        reach: The fraction of the test users that it reaches.
        warnings: Money that would go unspent, cells that are too alike, and broken platform rules.

    Examples:
        >>> design = mte.Design([0.5, 0.5], [0.8, 0.8], [0.2, 0.8])
        >>> design.plan(mte.PowerCost(0.3, 2), budget=24_000, audience=1_000_000)
        A test of 1,000,000 people with a budget of $24,000.
        Cell    People   Holdout  Budget   Per test user  Reach
        Cell 1  500,000  100,000  $4,800   $0.012         20%
        Cell 2  500,000  100,000  $19,200  $0.048         40%
    """

    design: Design
    budget: float
    audience: float
    names: tuple[str, ...]
    people: Array
    holdout: Array
    test_users: Array
    budgets: Array
    spend_per_test_user: Array
    reach: Array
    warnings: tuple[Diagnostic, ...]

    def _headline(self) -> str:
        return f"A test of {people(self.audience)} people with a budget of {money(self.budget)}."

    def _table(self) -> list[tuple[str, ...]]:
        tested, held = whole_people(self)
        columns = (
            self.names,
            map(people, tested + held),
            map(people, held),
            map(money, self.budgets),
            map(money, self.spend_per_test_user),
            map(percent, self.reach),
        )
        header = ("Cell", "People", "Holdout", "Budget", "Per test user", "Reach")
        return [header, *zip(*columns, strict=True)]


def rule_warnings(
    design: Design, names: Sequence[str], budgets: Array, rules: Rules | None
) -> list[Diagnostic]:
    """The platform's rules that a design breaks with these budgets."""
    shares, tests = np.array(design.shares), np.array(design.test_shares)
    if rules is None:
        return []
    return broken_rules(rules, names, shares, tests, budgets, design.shared_holdout)


def percentages(design: Design, rules: Rules) -> tuple[Array, Array]:
    """Each cell's test group and holdout, in percent of the whole audience.

    A shared holdout is dealt out in whole percentages or, failing that, in the platform's steps.
    """
    shares = 100 * np.array(design.shares)
    tested = shares * design.test_shares
    held, least = shares - tested, rules.min_holdout
    spare = held.sum() - least * len(held)
    steps = [it for it in (1, rules.step) if abs(spare - it * round(spare / it)) < 1e-6]
    if design.shared_holdout and spare > -1e-6 and steps:
        held = least + steps[0] * apportion(np.maximum(held - least, 1e-9), spare / steps[0])
    return tested.round(9), held.round(9)


def whole_people(plan: Plan, rules: Rules | None = None) -> tuple[Array, Array]:
    """The people in each cell's test group and holdout, which add up to the audience."""
    held = plan.holdout
    if rules is not None and plan.design.shared_holdout and held.any():
        held = percentages(plan.design, rules)[1]
    held_out = round(float(plan.holdout.sum()))
    return apportion(plan.test_users, round(plan.audience) - held_out), apportion(held, held_out)


def whole_budgets(plan: Plan) -> Array:
    """Each cell's budget in whole units, or in cents where they matter, adding up to the test's."""
    unit = 1 if plan.budget >= 1000 and float(plan.budget).is_integer() else 100
    return apportion(plan.budgets, plan.budget * unit) / unit


def check_design(name: str, design: Design) -> None:
    """Refuse an argument that is not a Design."""
    check_type(name, design, Design, "a Design(shares, test_shares, budget_shares)")


def plan_for_reach(
    reach: Numbers,
    cost: Cost,
    audience: float,
    shares: Numbers | None = None,
    test_shares: Numbers | None = None,
    shared_holdout: bool = False,
) -> Plan:
    """The budget, and its split, that gives each cell the reach that you want (Appendix F).

    Args:
        reach: The fraction of each cell's test group to reach.
        cost: The cost curve.
        audience: The people in the test.
        shares: Each cell's share of the audience. Left out, the cells are of equal size.
        test_shares: The part of each cell that may see ads. Left out, it is 70%.
        shared_holdout: Whether all cells share one holdout, in place of one each.

    Returns:
        The plan, with the `budget` that it takes and its `design`.

    Examples:
        >>> plan = mte.plan_for_reach([0.2, 0.6], mte.PowerCost(0.3, 2), audience=1_000_000)
        >>> plan.budgets.round().tolist()
        [4200.0, 37800.0]
    """
    check_cost(cost)
    wanted = np.array(check_numbers("reach", reach, at_least=0, at_most=1))
    audience = check_number("audience", audience, above=0)
    equal = np.full(len(wanted), 1 / len(wanted))
    sizes = check_numbers("shares", equal if shares is None else shares)
    if len(sizes) != len(wanted):
        raise MteError(f"reach has {len(wanted)} entries and shares has {len(sizes)}; match them.")
    layout = Design(sizes, [0.7] * len(wanted) if test_shares is None else test_shares, equal)
    budgets = cost(wanted) * audience * np.array(layout.shares) * np.array(layout.test_shares)
    split = budgets / budgets.sum() if budgets.any() else equal
    design = Design(layout.shares, layout.test_shares, split, shared_holdout)
    return design.plan(cost, float(budgets.sum()), audience)


def rebalance(
    shares: Numbers, index: int, value: float, minimum: float = 0.01, fixed: Sequence[int] = ()
) -> tuple[float, ...]:
    """Set one share and scale the others to keep the sum at 1.

    No share that moves falls below `minimum`, and those in `fixed` do not move.
    """
    result = np.array(shares, dtype=float)
    free = np.ones(len(result), dtype=bool)
    free[[index, *fixed]] = False
    room = result[index] + result[free].sum() - minimum * (free.sum() + 1)
    if free.any() and room > 0:
        taken = np.clip(value - minimum, 0, room)
        weights = np.maximum(result[free] - minimum, 0) + 1e-12
        result[index] = minimum + taken
        result[free] = minimum + (room - taken) * weights / weights.sum()
    return tuple(result.tolist())
