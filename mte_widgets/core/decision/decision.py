"""`decide`: the most profitable budget (section 2.3), and what a budget meeting asks about it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..basics.arrays import Array
from ..basics.period import Period
from ..delivery.costs import Cost
from ..errors import Diagnostic, MteError, check_choice, check_integer, check_number, check_type
from ..fit.fit import Fit, Interval, effect_in_test, interval
from ..market.buying import BySpend, Segment, maximise
from ..market.market import Market
from ..remedies import Place
from ..scenarios import Gain, ProfitCurve, Scenario, bad_case, gain_of, scenario_of
from ..text import money
from . import wording as advice
from .checks import check_decision, check_today
from .next_test import NextTest, next_test
from .payoff import Payoff, payoff_of
from .verdict import Kind, Verdict


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Scenario):
    """What `decide` returns: the most profitable budget, and a verdict on today's.

    It is a `Scenario`, so it also has that budget's `budget`, `reach`, `frequency`, `profit`,
    `low`, `high` and `chance_of_profit`. The budget to act on is `step`, which can be nearer to
    today's. With segments, the figures are for all of them together, and `segments` has each one's
    part.

    Attributes:
        fit: The estimate that the decision rests on.
        value: Money per conversion.
        max_budget: The most that may be spent, or None.

    Examples:
        >>> decision = mte.decide(mte.estimate(mte.example("three_cells")), value=60)
        >>> decision.verdict
        'keep'
        >>> decision.at(100_000)
        Spend $100,000 to reach 33%: expected extra profit $283,000 (90% interval $237,000 to
        $333,000).
    """

    fit: Fit
    value: float
    max_budget: float | None
    _market: Market
    _allocation: Array
    _given_budget: float | None = None

    @property
    def current_budget(self) -> float | None:
        """Today's budget: as given, or the test's spend scaled to the audience, or None."""
        return self._market.tested_spend if self._given_budget is None else self._given_budget

    @property
    def verdict(self) -> Kind | None:
        """One of "raise", "cut", "keep" and "unclear"; None where today's budget is unknown."""
        return self._verdict.kind if self._verdict else None

    @property
    def step(self) -> Scenario | None:
        """The budget to raise or cut to: the best that the test is sure of. Otherwise None."""
        return self._verdict.step if self._verdict else None

    @cached_property
    def payoff(self) -> Payoff | None:
        """Whether the test itself paid, in a platform's terms; None without a holdout."""
        return payoff_of(self.fit.data, self.value, self.level, self._currency, self._period)

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Reasons to doubt the recommendation: the fit's warnings, and then the decision's own."""
        return self._warnings_at(self._allocation, is_best=True)

    def _warnings_at(self, allocation: Array, is_best: bool) -> tuple[Diagnostic, ...]:
        today = check_today(self._market, self.current_budget, self._given_budget, self._currency)
        own = check_decision(self._market, allocation, self.value, self._cap, is_best)
        return (*self.fit.warnings, *self._period.warnings, *today, *own)

    @property
    def audience(self) -> float:
        """The number of people that the decision is for."""
        return float(self._market.audiences.sum()) / self._period.repeats

    @property
    def cost(self) -> Cost | Mapping[str, Cost]:
        """The cost curve used, or each segment's if they differ."""
        costs = {str(segment.name): segment.cost for segment in self._market.segments}
        return self._market.segments[0].cost if len(set(costs.values())) == 1 else costs

    @cached_property
    def segments(self) -> Mapping[str, Scenario]:
        """Each segment's part of the budget; empty when the data have no segments."""
        return self._parts(self)

    def summary(self, currency: str | None = None) -> str:
        """The verdict in one sentence or, if today's budget is unknown, the best budget.

        Args:
            currency: The sign or code to show. Left out, it is the results' own, or "$".

        Returns:
            The sentence that the workbench and the report open with.
        """
        currency = self._currency if currency is None else currency
        if self._verdict:
            return advice.headline(self._verdict, self.fit, currency)
        if self.budget:
            return advice.without_today(self, self.fit, currency)
        if self.max_budget == 0:
            return "Spend nothing: the budget cap is zero."
        return "Spend nothing: no budget is expected to earn back its cost."

    def at(self, budget: float) -> Scenario:
        """What another budget would do. The cap does not apply.

        Args:
            budget: Money for the whole audience.

        Returns:
            That budget's reach, profit and risk.
        """
        return self._scenario(self._market.spending(check_number("budget", budget, at_least=0)))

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
        return self._curve(self._horizon, points)

    @property
    def _horizon(self) -> float:
        return max(self._market.horizon(self._allocation), 1.25 * (self.current_budget or 0))

    @property
    def _farthest(self) -> float:
        """The highest budget to search. More would spread the points thin."""
        return 16 * self._horizon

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
            people = None if reach is None else np.gradient(reach * market.audiences.sum())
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
        return self._search(lambda path: bad_case(self._profit_draws(path), quantile, measure))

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
        market = self._market
        if check_choice("kind", kind, ("average", "marginal")) == "marginal":
            return self._scenario(market.best(self.value / target, self._cap))

        def added_if_met(path: Array) -> Array:
            added = self.value * market.conversions(path)
            return np.where(added >= target * market.budget(path), added, -np.inf)

        return self._search(added_if_met)

    def break_even_value(self, budget: float | None = None) -> float:
        """The value per conversion at which a budget just pays for itself.

        Args:
            budget: Money for the whole audience. Left out, it is this decision's.

        Returns:
            Money per conversion. For a budget of zero, it is the lowest value at which any spending
            pays. It is infinite when ads are not expected to add anything.
        """
        spend = self.budget if budget is None else check_number("budget", budget, at_least=0)
        market = self._market
        path = market.spending(spend)[None] if spend else self._path(math.inf, 401)[1:]
        per_unit = float((market.conversions(path) / market.budget(path)).max())
        return 1 / per_unit if per_unit > 0 else math.inf

    def gain_over(self, budget: float) -> Gain:
        """The profit that this decision adds over another budget.

        Args:
            budget: The other budget, such as today's.

        Returns:
            The expected gain, its interval, and the chance that there is any.
        """
        return gain_of(self, self.at(budget))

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
        return gain_of(self, self.at(self._cap) if capped else self._scenario(usual))

    @property
    def _cap(self) -> float:
        return math.inf if self.max_budget is None else self.max_budget

    @cached_property
    def _verdict(self) -> Verdict | None:
        if (budget := self.current_budget) is None:
            return None
        # A plain Scenario, so that `step` does not print as a whole decision.
        best = Scenario(**{it.name: getattr(self, it.name) for it in fields(Scenario)})
        return Verdict(self._market, self.value, best, budget, self._cap, self._farthest)

    @cached_property
    def _next_test(self) -> NextTest | None:
        verdict = self._verdict
        if verdict is None or verdict.kind != "unclear":
            return None
        return next_test(verdict)

    @property
    def _terms(self) -> tuple[float, float, str, Period]:
        return self.value, self.level, self._currency, self._period

    def _scenario(self, allocation: Array) -> Scenario:
        return scenario_of(self._market, allocation, *self._terms)

    def _parts(self, whole: Scenario) -> dict[str, Scenario]:
        """Each segment's part of one of this decision's scenarios."""
        return {
            segment.name: scenario_of(self._market.part(i), whole._levels[[i]], *self._terms)
            for i, segment in enumerate(self._market.segments)
            if segment.name is not None
        }

    def _with(self, value: float, max_budget: float | None) -> Decision:
        """The same decision at another value, or under another cap."""
        terms = (self.level, self._currency, self._period)
        return decide_in(self.fit, self._market, value, max_budget, self._given_budget, *terms)

    def _path(self, cap: float, points: int) -> Array:
        return self._market.path(min(cap, self._farthest), points)

    def _profit_draws(self, path: Array) -> Array:
        return self.value * self._market.conversion_draws(path) - self._market.budget(path)

    def _search(self, objective: Callable[[Array], Array]) -> Scenario:
        """The scenario within the cap that scores highest."""
        segments, cap = self._market.segments, self._cap
        if len(segments) == 1:
            found = np.array([[maximise(lambda r: objective(r[:, None]), segments[0].level(cap))]])
        else:
            found = self._path(cap, 1001)
        # No budget that is shown beside the answer may beat it by a hair.
        shown = [self, self.step, self._verdict and self._verdict.today]
        path = np.vstack([found, *(it._levels for it in shown if it and it.budget <= cap)])
        return self._scenario(path[objective(path).argmax()])

    def _reasons(self, with_test: bool) -> list[str]:
        """What stands under the summary: the downside, the best guess, and what the test showed."""
        said = advice.reasons(self._verdict, self, self.payoff, self.fit)
        if self.verdict == "unclear":
            said.append(advice.best_range(self.budget_range(), self, self._cap))
        if with_test and self._next_test:
            said.append(self._next_test.summary(self._currency))
        return said

    def _headline(self) -> str:
        return self.summary() + (" The data are simulated." if self.fit.data.simulated else "")

    def _lines(self) -> list[str]:
        return [*self._reasons(with_test=True), f"Amounts are for {self._period.length}."]

    def _table(self) -> list[tuple[str, ...]]:
        rows = advice.side_by_side(self._verdict, self)
        splits = [self._parts(it) for it in advice.budgets(self._verdict, self).values()]
        return rows + [
            (f"Best split: {name}", *(money(it[name].budget, self._currency) for it in splits))
            for name in splits[0]
        ]


def _added_in_test(segment: Segment) -> float:
    """What the test's mean effect would add per member at the test's own level."""
    if isinstance(segment, BySpend):
        return effect_in_test(segment.fit).mean
    return segment.usual and segment.fit.att().mean * segment.usual


def decide(
    fit: Fit,
    value: float,
    cost: Cost | Mapping[str, Cost] | None = None,
    audience: float | Mapping[str, float] | None = None,
    max_budget: float | None = None,
    level: float = 0.9,
    current_budget: float | None = None,
) -> Decision:
    """The budget with the highest expected profit (section 2.3), and a verdict on today's.

    Amounts are for a period as long as the test. The budget is zero when no spend pays.

    Args:
        fit: The result of `estimate`.
        value: Money per conversion, or per unit of a continuous outcome: margin, not revenue.
        cost: The cost curve, or one for each segment. Left out, it is fitted to the cells' spend
            and impressions.
        audience: The people whom the campaign could reach, or each segment's. Left out, it is
            the experiment's own size. One number is divided as the experiment's segments are.
        max_budget: The most that may be spent, over all segments.
        level: The probability that intervals hold.
        current_budget: Today's budget. Left out, it is the test's total spend, scaled from the
            test's people, holdouts included, to the audience.

    Returns:
        The decision. Print it for the verdict, its reasons and its warnings.

    Examples:
        >>> fit = mte.estimate(mte.example("three_cells"))
        >>> print(mte.decide(fit, value=60, current_budget=400_000).summary())
        Cut the budget from $400,000 to $149,000, for an expected gain of $108,000 (chance of a
        gain: over 99%).
    """
    check_type("fit", fit, Fit, "a Fit: pass the experiment to estimate first")
    terms = (level, fit.data.currency or "$", Period())
    return decide_in(fit, Market(fit, cost, audience), value, max_budget, current_budget, *terms)


def decide_in(
    fit: Fit,
    market: Market,
    value: float,
    max_budget: float | None,
    current_budget: float | None,
    level: float,
    currency: str,
    period: Period,
) -> Decision:
    """As `decide`, in a market that is for `period`."""
    value = check_number("value", value, at_least=0)
    cap = math.inf if max_budget is None else check_number("max_budget", max_budget, at_least=0)
    if current_budget is not None:
        current_budget = check_number("current_budget", current_budget, at_least=0, at_most=1e100)
    if not value * float(market.audiences.sum()) < 1e200:
        raise MteError(
            Place("value"), f" is {value:g}, too large to compute a profit with. Check its unit."
        )
    best = vars(scenario_of(market, market.best(value, cap), value, level, currency, period))
    return Decision(
        **{**best, "budget": min(best["budget"], cap)},  # rounding must not cross the cap
        fit=fit,
        value=value,
        max_budget=None if max_budget is None else cap,
        _market=market,
        _allocation=best["_levels"],
        _given_budget=current_budget,
    )
