"""`decide`: the most profitable budget (section 2.3), and what a budget meeting asks about it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array
from ..basics.period import period_between
from ..delivery.costs import Cost
from ..errors import (
    Diagnostic,
    check_choice,
    check_integer,
    check_number,
    check_numbers,
    check_type,
)
from ..fit.fit import Fit, Interval
from ..market.conditions import Conditions
from ..market.market import Market
from ..scenarios import Gain, ProfitCurve, Scenario, Terms, bad_case, gain_of
from ..text import money
from . import wording
from .evidence import Evidence
from .payoff import Payoff
from .solution import Solution, solve, valued
from .verdict import Kind


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Scenario):
    """What `decide` returns: the most profitable budget, and a verdict on today's.

    It is a `Scenario`, so it also has that budget's `budget`, `reach`, `frequency`, `profit`,
    `low`, `high` and `chance_of_profit`. The budget to act on is `step`, which can be nearer to
    today's. With segments, the figures are for all of them together, and `segments` has each one's
    part.

    Attributes:
        fit: The estimate that the decision rests on.
        value: Money per conversion. Where segments have their own, it is their mean over the
            audience.
        max_budget: The most that may be spent, or None.

    Examples:
        >>> decision = mte.decide(mte.estimate(mte.example("three_cells")), value=60)
        >>> decision.verdict
        'keep'
        >>> decision.at(100_000)
        Spend $100,000 to reach 33%: expected extra profit $279,000 (90% interval $209,000 to
        $358,000).
    """

    fit: Fit
    value: float
    max_budget: float | None
    _solution: Solution

    @property
    def current_budget(self) -> float | None:
        """Today's budget: as given, or as the test's or its control's spend implies, or None."""
        today = self._solution.today
        return None if today is None else today.budget

    @property
    def verdict(self) -> Kind | None:
        """One of "raise", "cut", "keep" and "unclear"; None where today's budget is unknown."""
        verdict = self._solution.verdict
        return verdict.kind if verdict else None

    @property
    def step(self) -> Scenario | None:
        """The budget to raise or cut to: the best that the test is sure of. Otherwise None."""
        verdict = self._solution.verdict
        return verdict.step if verdict else None

    @property
    def payoff(self) -> Payoff | None:
        """Whether the test itself paid, in a platform's terms and with no model."""
        return self._solution.payoff

    @cached_property
    def evidence(self) -> Evidence:
        """What was measured beside what was fitted, and the answer under other assumptions."""
        return Evidence(self._solution)

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Reasons to doubt the recommendation: the fit's warnings, and then the decision's own."""
        return self._solution.warnings_at(self._solution.allocation, is_best=True)

    @property
    def audience(self) -> float:
        """The number of people that the decision is for; 1 for results that are for a market."""
        return self._solution.members / self._period.repeats

    @property
    def cost(self) -> Cost | Mapping[str, Cost]:
        """The cost curve used, or each segment's if they differ."""
        segments = self._solution.market.segments
        costs = {str(segment.name): segment.cost for segment in segments}
        return segments[0].cost if len(set(costs.values())) == 1 else costs

    @cached_property
    def segments(self) -> Mapping[str, Scenario]:
        """Each segment's part of the budget; empty when the data have no segments."""
        return self._solution.parts(self._solution.best)

    def summary(self, currency: str | None = None) -> str:
        """The verdict in a sentence or two or, if today's budget is unknown, the best budget.

        Args:
            currency: The sign or code to show. Left out, it is the results' own, or "$".

        Returns:
            The sentence that the workbench and the report open with.
        """
        return self._solution.summary(self._currency if currency is None else currency)

    def at(self, budget: float) -> Scenario:
        """What another budget would do. The cap does not apply.

        Args:
            budget: Money for the whole audience.

        Returns:
            That budget's reach, profit and risk.
        """
        return self._solution.at(check_number("budget", budget, at_least=0))

    def draws(self, budgets: ArrayLike) -> Array:
        """Posterior draws of the extra profit of each budget. The cap does not apply.

        Args:
            budgets: Amounts of money for the whole audience.

        Returns:
            A row for each draw, and a column for each budget.
        """
        amounts = check_numbers("budgets", np.ravel(budgets), at_least=0)
        return self._solution.profit_draws(
            np.array([*map(self._solution.market.spending, amounts)])
        )

    def curve(self, points: int = 101) -> ProfitCurve:
        """Profit along rising budgets, from zero.

        The curve ends at the highest reach. Where that takes almost unlimited money, it ends well
        past the tested and the recommended budgets.

        Args:
            points: About how many budgets to include.

        Returns:
            The expected profit, its band and its marginals at each budget.
        """
        points = check_integer("points", points, at_least=3, at_most=10_000)
        return self._solution.curve(self._solution.horizon, points)

    def budget_range(self) -> Interval:
        """Where the truly best budget lies: the best budget of each posterior draw."""
        return self._solution.budget_range

    def cautious(self, quantile: float = 0.1, measure: str = "quantile") -> Scenario:
        """The budget within the cap that does best in bad cases, on either side of this one.

        Args:
            quantile: The share of cases that count as bad, up to 0.5.
            measure: "quantile" maximises the profit that is missed with that probability. "cvar"
                maximises the mean profit of the cases below it.

        Returns:
            That budget's reach, profit and risk.
        """
        quantile = check_number("quantile", quantile, above=0, at_most=0.5)
        check_choice("measure", measure, ("quantile", "cvar"))
        solution = self._solution
        return solution.search(lambda at: bad_case(solution.profit_draws(at), quantile, measure))

    def for_return(self, target: float, kind: str = "average") -> Scenario:
        """The budget that meets a target return.

        Args:
            target: The value added per unit of money spent, where 1 breaks even.
            kind: With "average", the whole budget returns at least `target`, and adds as much as it
                can. With "marginal", spending stops where one more unit would return less.

        Returns:
            That budget's reach, profit and risk.
        """
        target = check_number("target", target, above=0)
        solution, market = self._solution, self._solution.market
        if check_choice("kind", kind, ("average", "marginal")) == "marginal":
            return solution.priced(market.best(self.value / target, solution.cap))

        def added_if_met(path: Array) -> Array:
            added = self.value * market.conversions(path)
            return np.where(added >= target * market.budget(path), added, -np.inf)

        return solution.search(added_if_met)

    def break_even_value(self, budget: float | None = None) -> float:
        """The value per conversion at which a budget just pays for itself.

        Args:
            budget: Money for the whole audience. Left out, it is this decision's.

        Returns:
            Money per conversion. For a budget of zero, it is the lowest value at which any spending
            pays. It is infinite when ads are not expected to add anything.
        """
        spend = self.budget if budget is None else check_number("budget", budget, at_least=0)
        market = self._solution.market
        path = market.spending(spend)[None] if spend else self._solution.path(math.inf, 401)[1:]
        per_unit = float((market.conversions(path) / market.budget(path)).max(initial=0))
        return 1 / per_unit if per_unit > 0 else math.inf

    def gain_over(self, budget: float) -> Gain:
        """The profit that this decision adds over another budget.

        Args:
            budget: The other budget, such as today's.

        Returns:
            The expected gain, its interval, and the chance that there is any.
        """
        return gain_of(
            self._solution.best, self._solution.at(check_number("budget", budget, at_least=0))
        )

    def gain_over_go_no_go(self) -> Gain:
        """The profit that this decision adds over the usual reading of a lift test.

        That reading keeps today's budget if the test's measured return was above 1, and else stops.
        Where today's budget is unknown, it goes on as the cells did, on average.
        """
        return gain_of(self._solution.best, self._solution.go_no_go())

    def _headline(self) -> str:
        return self.summary() + (" The data are simulated." if self.fit.data.simulated else "")

    def _lines(self) -> list[str]:
        basis = (
            f"Amounts are for {self._period.length}. {self._solution.market.conditions.sentence}"
        )
        return [*self._solution.reasons(with_test=True), basis.strip()]

    def _table(self) -> list[tuple[str, ...]]:
        solution = self._solution
        splits = [solution.parts(scenario) for scenario in solution.budgets.values()]
        return wording.side_by_side(solution.verdict, solution.best) + [
            (f"Best split: {name}", *(money(it[name].budget, self._currency) for it in splits))
            for name in splits[0]
        ]


def decision_of(solution: Solution) -> Decision:
    """A solution as users get it."""
    figures = {field.name: getattr(solution.best, field.name) for field in fields(Scenario)}
    cap = solution.cap if math.isfinite(solution.cap) else None
    return Decision(
        **figures, fit=solution.fit, value=solution.terms.value, max_budget=cap, _solution=solution
    )


def solution_of(decision: Decision) -> Solution:
    """The record that a decision wraps."""
    return decision._solution


def decide(
    fit: Fit,
    value: float | Mapping[str, float],
    cost: Cost | Mapping[str, Cost] | None = None,
    audience: float | Mapping[str, float] | None = None,
    max_budget: float | None = None,
    level: float = 0.9,
    current_budget: float | Mapping[str, float] | None = None,
    demand: float = 1.0,
    ad_price: float = 1.0,
) -> Decision:
    """The budget with the highest expected profit (section 2.3), and a verdict on today's.

    Amounts are for a period as long as the test. The budget is zero when no spend pays. With the
    default method, the figures average a sceptic's view of the campaign and an owner's, and a
    verdict is firm only if it convinces both.

    Args:
        fit: The result of `estimate`.
        value: Money per conversion, or per unit of a continuous outcome: margin, not revenue. A
            dict gives each segment's.
        cost: The cost curve, or one for each segment. Left out, it is fitted to the cells' spend
            and impressions.
        audience: The people whom the campaign could reach, or each segment's. Left out, it is
            the experiment's own size. One number is divided as the experiment's segments are.
            Stated lifts are for their whole market, and take neither this nor `cost`.
        max_budget: The most that may be spent, over all segments.
        level: The probability that intervals hold.
        current_budget: Today's budget. Left out, it is the test's total spend, scaled from the
            test's people, holdouts included, to the audience. Stated lifts are scaled from their
            cells to the market. Where the control spent too, it is the control's spend, scaled
            likewise. With a dict of each segment's, the gain from a better split counts too.
        demand: What the same ads will add in the period ahead, as a multiple of what they added
            in the test. It is an assumption, and changes none of the test's own figures.
        ad_price: What the same ads will cost then, likewise.

    Returns:
        The decision. Print it for the verdict, its reasons and its warnings.

    Examples:
        >>> fit = mte.estimate(mte.example("three_cells"))
        >>> print(mte.decide(fit, value=60, current_budget=400_000).summary())
        Cut the budget from $400,000 to $151,000, for an expected gain of $98,900 (chance of a gain:
        98%).
    """
    check_type("fit", fit, Fit, "a Fit: pass the experiment to estimate first")
    period = period_between(start=fit.data.start, end=fit.data.end)
    market, mean = valued(fit, Market(fit, cost, audience), value, Conditions.of(demand, ad_price))
    terms = Terms(mean, level, fit.data.currency or "$", period)
    return decision_of(solve(fit, market, terms, max_budget, current_budget))
