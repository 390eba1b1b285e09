"""`decide`: the most profitable budget (section 2.3), and what a budget meeting asks about it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .buying import BySpend, Segment, maximise
from .costs import Cost
from .decision_checks import check_decision
from .errors import (
    Array,
    Diagnostic,
    MteError,
    check_choice,
    check_integer,
    check_number,
    check_type,
)
from .fit import Fit, Interval, central, effect_in_test, interval
from .market import Market
from .remedies import Place
from .scenarios import Gain, ProfitCurve, Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Scenario):
    """The recommended scenario, with the inputs that led to it.

    `warnings` holds the fit's warnings and the decision's own. With segments, `reach`, `budget`
    and `profit` are for all of them together, and `segments` has each one's part.
    """

    fit: Fit
    value: float
    max_budget: float | None
    _market: Market
    _allocation: Array

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Reasons to doubt the recommendation."""
        own = check_decision(self._market, self._allocation, self.value, self._cap)
        return (*self.fit.warnings, *own)

    @property
    def audience(self) -> float:
        """The number of people that the decision is for."""
        return float(self._market.audiences.sum())

    @property
    def cost(self) -> Cost | Mapping[str, Cost]:
        """The cost curve used, or each segment's if they differ."""
        costs = {str(segment.name): segment.cost for segment in self._market.segments}
        return self._market.segments[0].cost if len(set(costs.values())) == 1 else costs

    @cached_property
    def segments(self) -> Mapping[str, Scenario]:
        """Each segment's part of the budget; empty when the data have no segments."""
        return {
            s.name: self._scenario(reach, Market(s.fit, s.cost, s.audience))
            for s, reach in zip(self._market.segments, self._allocation[:, None], strict=True)
            if s.name is not None
        }

    def summary(self, currency: str | None = None) -> str:
        """The recommendation in one sentence."""
        if self.budget:
            return super().summary(currency)
        if self.max_budget == 0:
            return "Spend nothing: the budget cap is zero."
        return "Spend nothing: no budget is expected to earn back its cost."

    def at(self, budget: float) -> Scenario:
        """What another budget would do. The cap does not apply."""
        return self._scenario(self._market.spending(check_number("budget", budget, at_least=0)))

    def curve(self, points: int = 101) -> ProfitCurve:
        """Profit at about this many budgets from zero: up to the highest reach or, where that
        takes almost unlimited money, to well past the tested and the recommended budgets."""
        points = check_integer("points", points, at_least=3, at_most=10_000)
        return self._curve(self._horizon, points)

    @property
    def _horizon(self) -> float:
        return self._market.horizon(self._allocation)

    def _curve(self, top: float, points: int) -> ProfitCurve:
        market = self._market
        path = market.path(top, points)
        reach, budget, added = market.reach(path), market.budget(path), market.conversions(path)
        low, high = market.conversion_band(path, self.level)
        if len(market.segments) == 1:
            returned, per_person = market.segments[0].marginals(path[:, 0], reach, self.value)
        else:
            price = np.gradient(budget)
            returned = self.value * np.gradient(added) / np.maximum(price, 1e-300)
            people = np.gradient(reach * self.audience) if reach is not None else None
            per_person = None if people is None else price / np.where(people == 0, np.inf, people)
        profit, low, high = (self.value * amount - budget for amount in (added, low, high))
        worth = None if per_person is None else returned * per_person
        frequency = market.frequency(path, reach)
        return ProfitCurve(reach, budget, profit, low, high, worth, per_person, returned, frequency)

    def budget_range(self) -> Interval:
        """Where the truly best budget lies: the best budget of each posterior draw."""
        path = self._path(self._cap, 401)
        best = self._market.budget(path)[self._profit_draws(path).argmax(axis=1)]
        return interval(best.mean(), best, self.level)

    def cautious(self, quantile: float = 0.1, measure: str = "quantile") -> Scenario:
        """The budget, up to the recommended one, that does best in bad cases.

        It maximises the profit that is missed with probability `quantile` or, with
        `measure="cvar"`, the mean profit of the cases below that one.
        """
        quantile = check_number("quantile", quantile, above=0, at_most=0.5)
        check_choice("measure", measure, ("quantile", "cvar"))

        def bad_case(path: Array) -> Array:
            draws = np.sort(self._profit_draws(path).T, axis=1)
            worst = math.ceil(quantile * draws.shape[1])
            # A few draws on each side of the quantile steady it, so that noise moves no money.
            near = slice(worst - 1 - worst // 4, worst + worst // 4)
            return draws[:, slice(worst) if measure == "cvar" else near].mean(axis=1)

        return self._search(bad_case, self.budget)

    def for_return(self, target: float, kind: str = "average") -> Scenario:
        """The budget that meets a target return: value added per unit spent, where 1 breaks even.

        With "average", the whole budget returns at least `target`, and adds as much as it can.
        With "marginal", spending stops where one more unit would return less than `target`.
        """
        target = check_number("target", target, above=0)
        market = self._market
        if check_choice("kind", kind, ("average", "marginal")) == "marginal":
            return self._scenario(market.best(self.value / target, self._cap))

        def added_if_met(path: Array) -> Array:
            added = self.value * market.conversions(path)
            return np.where(added >= target * market.budget(path), added, -np.inf)

        return self._search(added_if_met, self._cap)

    def break_even_value(self, budget: float | None = None) -> float:
        """The value per conversion at which a budget, by default this one, just pays for itself.

        For a budget of zero it is the lowest value at which any spending pays. It is infinite
        when ads are not expected to add anything.
        """
        spend = self.budget if budget is None else check_number("budget", budget, at_least=0)
        market = self._market
        path = market.spending(spend)[None] if spend else self._path(math.inf, 401)[1:]
        per_unit = float((market.conversions(path) / market.budget(path)).max())
        return 1 / per_unit if per_unit > 0 else math.inf

    def gain_over(self, budget: float) -> Gain:
        """The profit that this decision adds over another budget, such as today's."""
        return self._gain(self._market.spending(check_number("budget", budget, at_least=0)))

    def gain_over_go_no_go(self) -> Gain:
        """The profit that this decision adds over the usual reading of a lift test.

        That reading goes on as the test arms did, on average, if that paid, and else stops.
        """
        levels = []
        for segment in self._market.segments:
            added, spend = _added_in_test(segment), segment.spend(segment.usual)
            levels.append(segment.usual if self.value * added > spend else 0.0)
        usual = np.array(levels)
        capped = self._market.budget(usual) > self._cap
        return self._gain(self._market.spending(self._cap) if capped else usual)

    @property
    def _cap(self) -> float:
        return math.inf if self.max_budget is None else self.max_budget

    def _scenario(self, allocation: Array, market: Market | None = None) -> Scenario:
        return _scenario(market or self._market, allocation, self.value, self.level, self._currency)

    def _path(self, cap: float, points: int) -> Array:
        """Budgets within the cap, but none so high that they would spread the points thin."""
        return self._market.path(min(cap, 16 * self._horizon), points)

    def _profit_draws(self, path: Array) -> Array:
        return self.value * self._market.conversion_draws(path) - self._market.budget(path)

    def _search(self, objective: Callable[[Array], Array], cap: float) -> Scenario:
        """The scenario within the cap that scores highest."""
        if len(self._market.segments) == 1:
            top = self._market.segments[0].level(cap)
            return self._scenario(np.array([maximise(lambda r: objective(r[:, None]), top)]))
        path = np.vstack([self._path(cap, 1001), self._allocation])
        return self._scenario(path[objective(path).argmax()])

    def _gain(self, allocation: Array) -> Gain:
        other = self._scenario(allocation)
        draws = self._profit_draws(self._allocation) - self._profit_draws(allocation)
        low, high = central(draws, self.level)
        return Gain(self.profit - other.profit, float(low), float(high), other)

    def _headline(self) -> str:
        return self.summary() + (" The data are simulated." if self.fit.data.simulated else "")

    def _table(self) -> list[tuple[str, ...]]:
        rows = [(name, *part._cells()) for name, part in self.segments.items()]
        header = ("Audience", "Budget", "Reach", "Expected profit", "Chance of a profit")
        return [header, *rows, ("Everyone", *self._cells())]


def _added_in_test(segment: Segment) -> float:
    """What the test's mean effect would add per member at the test's own level."""
    if isinstance(segment, BySpend):
        return effect_in_test(segment.fit).mean
    return segment.usual and segment.fit.att().mean * segment.usual


def _scenario(
    market: Market, allocation: Array, value: float, level: float, currency: str
) -> Scenario:
    budget = float(market.budget(allocation))
    draws = value * market.conversion_draws(allocation) - budget
    profit = interval(value * market.conversions(allocation) - budget, draws, level)
    reach = market.reach(allocation)
    frequency = market.frequency(allocation, reach)
    return Scenario(
        None if reach is None else min(float(reach), 1.0),
        *(budget, profit.mean, profit.low, profit.high, float((draws > 0).mean()), level, currency),
        frequency=None if frequency is None else float(frequency),
    )


def decide(
    fit: Fit,
    value: float,
    cost: Cost | Mapping[str, Cost] | None = None,
    audience: float | Mapping[str, float] | None = None,
    max_budget: float | None = None,
    level: float = 0.9,
) -> Decision:
    """The reach and budget with the highest expected profit; zero when no spend pays.

    Args:
        fit: The result of `estimate`.
        value: Money per conversion, or per unit of a continuous outcome: margin, not revenue.
        cost: The cost curve, or one for each segment. Left out, it is fitted to the cells' spend
            and impressions.
        audience: The people whom the campaign could reach, or each segment's. Left out, it is
            the experiment's own size. One number is divided as the experiment's segments are.
        max_budget: The most that may be spent, over all segments.
        level: The probability that intervals hold.
    """
    check_type("fit", fit, Fit, "a Fit: pass the experiment to estimate first")
    value = check_number("value", value, at_least=0)
    cap = math.inf if max_budget is None else check_number("max_budget", max_budget, at_least=0)
    market = Market(fit, cost, audience)
    if not value * float(market.audiences.sum()) < 1e200:
        raise MteError(
            Place("value"), f" is {value:g}, too large to compute a profit with. Check its unit."
        )
    allocation = market.best(value, cap)
    best = vars(_scenario(market, allocation, value, level, fit.data.currency or "$"))
    return Decision(
        **{**best, "budget": min(best["budget"], cap)},  # rounding must not cross the cap
        fit=fit,
        value=value,
        max_budget=None if max_budget is None else cap,
        _market=market,
        _allocation=allocation,
    )
