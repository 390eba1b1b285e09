"""A decision problem with its answer: the plain record that `Decision` wraps."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..basics.arrays import Array, tidied
from ..diagnostics.lifts import compared
from ..errors import Diagnostic, MteError, check_number
from ..experiment.assignment import flaw_of
from ..fit.fit import Fit, Interval, central, interval
from ..market.buying import Segment, maximise
from ..market.conditions import Conditions, by_segment, mean_and_worths
from ..market.market import Market
from ..market.measured import is_silent, spend_of
from ..market.today import Today, today_of
from ..market.views import Views
from ..planning.proposal import propose
from ..planning.prospect import Prospect
from ..remedies import Place
from ..scenarios import Priced, ProfitCurve, Terms, scenario_of
from . import wording
from .checks import check_decision, check_today
from .departure import Departure
from .next_test import NextTest, Planning, campaign_of
from .payoff import Payoff, payoff_of
from .verdict import Verdict


@dataclass(frozen=True, eq=False)
class Solution:
    """The most profitable `allocation` within a `cap`, which is infinite if there is none.

    `market` is the average of the `views` or, for the answer under one of them, that alone. All
    else follows from these fields, and is computed when it is first asked for.
    """

    fit: Fit
    views: Views
    market: Market
    terms: Terms
    cap: float
    today: Today | None
    allocation: Array
    planning: Planning = Planning()  # noqa: RUF009 - a tuple

    @cached_property
    def best(self) -> Priced:
        """The allocation's figures."""
        found = self.priced(self.allocation)
        return replace(found, budget=min(found.budget, self.cap))  # rounding must not cross it

    @cached_property
    def verdict(self) -> Verdict | None:
        """None where today's budget is unknown."""
        if self.today is None:
            return None
        limits, is_whole = (self.cap, self.farthest), self.market is self.views.averaged
        views = (lambda: self.views.each) if is_whole else dict
        silent = is_whole and is_silent(self.fit, self.market, self.terms.value)
        budget, _, parts = self.today
        return Verdict(self.market, self.terms, self.best, budget, *limits, views, silent, parts)

    @property
    def worths(self) -> tuple[float, ...]:
        """Each segment's value as a multiple of the mean; empty where they are all alike."""
        found = tuple(segment.worth for segment in self.market.segments)
        return found if set(found) != {1} else ()

    @property
    def values(self) -> dict[str, float]:
        """Each segment's value per conversion; empty where they are all alike."""
        pairs = zip(self.fit.segments, self.worths, strict=False)
        return {name: tidied(self.terms.value * worth) for name, worth in pairs}

    @cached_property
    def in_test(self) -> Solution:
        """The same problem under the test's own conditions."""
        return self.assuming(Conditions())

    @cached_property
    def departure(self) -> Departure | None:
        """None where the decision counts about what the test measured."""
        return Departure.of(self.fit, self.views, self.terms)

    @cached_property
    def payoff(self) -> Payoff | None:
        """None if no cell has another group to be compared with."""
        return payoff_of(self.fit.data, *self.terms, self.worths)

    @cached_property
    def campaign(self) -> Prospect:
        """What another test of it is planned from."""
        today = self.today.budget if self.today else None
        return campaign_of(self.fit, self.views.fitted, self.terms, today, self.cap, self.planning)

    @cached_property
    def best_test(self) -> NextTest:
        """The next test that is worth most, whatever the verdict."""
        about, why = (bool(self.terms.period.test_days), bool(self.market.conditions.clause)), ""
        if self.fit.data.assigned_doses:
            why = "a design is for a platform's budgets, and not for a mailing"
        elif flaw := flaw_of(self.fit.data):
            why = f"these results are no guide to one, because {flaw}"
        elif not (self.terms.value and self.cap and self.market.usual):
            why = "there is no budget to learn about"
        if why:
            return NextTest(None, *about, why)
        why = "each that we considered would see too few conversions, or break a limit"
        try:
            return NextTest(propose(self.campaign, self.planning.platform), *about, why)
        except MteError as refusal:  # a setting for planning must not hold up the verdict
            return NextTest(None, *about, refusal.problem.rstrip("."))

    @property
    def next_test(self) -> NextTest | None:
        """The same, where the verdict is unclear and another test could be planned."""
        verdict = self.verdict
        is_open = verdict and verdict.kind == "unclear" and not verdict.flaw
        return self.best_test if is_open and not self.fit.data.assigned_doses else None

    @cached_property
    def budget_range(self) -> Interval:
        """Of each posterior draw's own best budget."""
        path = self.path(self.cap, 401)
        best = self.market.budget(path)[self.profit_draws(path).argmax(axis=1)]
        return interval(best.mean(), best, self.terms.level)

    @property
    def budgets(self) -> dict[str, Priced]:
        """Today's and one other, by name."""
        return wording.budgets(self.verdict, self.best)

    @property
    def lead(self) -> Priced:
        """The budget to act on, or else the best guess."""
        return self.verdict.lead if self.verdict else self.best

    @property
    def plan(self) -> Priced:
        """The split to show: the `lead`, but never today's budget in place of whole pieces."""
        is_kept = self.verdict and self.verdict.kind == "keep"
        return self.best if is_kept and self.fit.data.assigned_doses else self.lead

    @property
    def members(self) -> float:
        """The audience, counted once for each campaign of the test's length that a budget buys."""
        return float(self.market.audiences.sum())

    @property
    def horizon(self) -> float:
        """The highest budget that is worth drawing."""
        today = self.today.budget if self.today else 0
        return max(self.market.horizon(self.allocation), 1.25 * today)

    @property
    def farthest(self) -> float:
        """The highest budget to search. More would spread the points thin."""
        return 16 * self.horizon

    def marginal_band(self, top: float, points: int) -> tuple[Array, Array, Array]:
        """Budgets up to `top`, and the interval of what one more unit of money returns at each."""
        path = self.market.path(top, points)
        budget, added = self.market.budget(path), self.market.conversion_draws(path)
        if len(self.market.segments) > 1:
            slopes = np.gradient(added, axis=1) / np.maximum(np.gradient(budget), 1e-300)
        else:
            only = self.market.segments[0]
            slopes = only.weight * only.draws(path[:, 0]) / only.slope(path[:, 0])
        return budget, *central(self.terms.value * slopes, self.terms.level)

    def priced(self, allocation: Array) -> Priced:
        """Any allocation's figures."""
        return scenario_of(self.market, allocation, self.terms)

    def at(self, budget: float) -> Priced:
        """A budget's figures, with its best split."""
        return self.priced(self.market.spending(budget))

    def parts(self, whole: Priced) -> dict[str, Priced]:
        """Each segment's part of one of this problem's scenarios."""
        return {
            segment.name: scenario_of(self.market.part(i), whole.allocation[[i]], self.terms)
            for i, segment in enumerate(self.market.segments)
            if segment.name is not None
        }

    def part(self, segment: str) -> Solution:
        """One segment's part of the answer, as a problem of its own."""
        index = list(self.fit.segments).index(segment)
        market, allocation = self.market.part(index), self.allocation[[index]]
        fit, views = self.fit[segment], Views(self.fit[segment], market, self.terms.value, None)
        return Solution(fit, views, market, self.terms, self.cap, market.tested, allocation)

    def under(self, market: Market) -> Solution:
        """The same problem under one view alone."""
        return replace(self, market=market, allocation=market.best(self.terms.value, self.cap))

    def changed(self, value: float, cap: float) -> Solution:
        """The same problem at another value, or under another cap."""
        terms = _checked(self.terms._replace(value=value), self.market)
        return _solved(self.fit, self.views.fitted, terms, cap, self.today, self.planning)

    def assuming(self, conditions: Conditions) -> Solution:
        """The same problem for another period."""
        if conditions == self.market.conditions:
            return self
        market = self.views.fitted.assuming(conditions)
        return _solved(self.fit, market, self.terms, self.cap, self.today, self.planning)

    def path(self, cap: float, points: int) -> Array:
        """The best allocations of rising budgets, up to `cap`."""
        return self.market.plans(min(cap, self.farthest), points)

    def profit_draws(self, path: Array) -> Array:
        """(draws, allocations)."""
        return self.terms.value * self.market.conversion_draws(path) - self.market.budget(path)

    def search(self, objective: Callable[[Array], Array]) -> Priced:
        """The scenario within the cap that scores highest."""
        segments, cap = self.market.segments, self.cap
        if len(segments) == 1 and not self.fit.data.assigned_doses:
            top = segments[0].position(cap)
            found = np.array([[maximise(lambda at: objective(at[:, None]), top)]])
        else:
            found = self.path(cap, 1001)
        # No budget that is shown beside the answer may beat it by a hair.
        shown = [self.best, *((self.verdict.step, self.verdict.today) if self.verdict else ())]
        path = np.vstack([found, *(it.allocation for it in shown if it and it.budget <= cap)])
        return self.priced(path[objective(path).argmax()])

    def go_no_go(self) -> Priced:
        """Today's budget, within the cap, in each segment whose test measured a return above 1."""
        segments = self.market.segments
        usual = self.verdict.today.allocation if self.verdict else [it.usual for it in segments]
        kept = np.multiply(usual, [_paid(it, self.terms.value * it.worth) for it in segments])
        return self.at(self.cap) if self.market.budget(kept) > self.cap else self.priced(kept)

    def curve(self, top: float, points: int) -> ProfitCurve:
        """Profit at about this many budgets up to `top`."""
        market, value = self.market, self.terms.value
        path = market.path(top, points)
        reach, budget, added = market.reach(path), market.budget(path), market.conversions(path)
        low, high = central(market.conversion_draws(path), self.terms.level)
        if len(market.segments) == 1:
            returned, per_person = market.segments[0].marginals(path[:, 0], reach, value)
        else:
            price = np.gradient(budget)
            returned = value * np.gradient(added) / np.maximum(price, 1e-300)
            people = None if reach is None else np.gradient(reach * market.audiences.sum())
            per_person = None if people is None else price / np.where(people == 0, np.inf, people)
        profit, low, high = (value * amount - budget for amount in (added, low, high))
        worth = None if per_person is None else returned * per_person
        frequency = market.frequency(path, reach)
        return ProfitCurve(reach, budget, profit, low, high, worth, per_person, returned, frequency)

    def warnings_at(self, allocation: Array, is_best: bool) -> tuple[Diagnostic, ...]:
        """Those on the fit, the period, today's budget and then an allocation."""
        today = check_today(self.market, self.today, self.terms.currency)
        own = check_decision(self.market, allocation, self.terms.value, self.cap, is_best)
        if is_best and self.departure:
            budget = self.today.budget if self.today else None
            own[:0] = self.departure.warnings([*self.budgets.values()][-1], budget, self.cap)
        return (*self.fit.warnings, *self.terms.period.warnings, *today, *own)

    def summary(self, currency: str) -> str:
        """The verdict in a sentence or two or, if today's budget is unknown, the best budget."""
        if self.verdict:
            return wording.headline(self.verdict, lambda: self.budget_range, currency)
        if self.best.budget:
            return wording.without_today(self.best, self.fit, currency)
        if self.cap == 0:
            return "Spend nothing: the budget cap is zero."
        return "Spend nothing: no budget is expected to earn back its cost."

    def reasons(self, *, with_test: bool) -> list[str]:
        """What stands under the summary: how sure it is, its downside, and what the test showed."""
        said = wording.reasons(self.verdict, self.best, self.payoff, self.fit, self.departure)
        if self.in_test is not self:
            plain = self.in_test.summary(self.terms.currency)
            said.insert(0, f"Under the test's own conditions: {plain}")
        if self.fit.data.assigned_doses:
            said.insert(0, wording.mailing_plan(self.plan, self.market, self.verdict))
        if with_test and self.next_test:
            said.append(self.next_test.summary(self.terms.currency))
        return said


def _paid(segment: Segment, value: float) -> bool:
    """Whether the cells earned more than they cost."""
    found = compared(segment.fit.data)
    return bool(
        found
        and found.sign * (value * found.added().mean - spend_of(segment, None, found.sign)) > 0
    )


def _checked(terms: Terms, market: Market) -> Terms:
    value = check_number("value", terms.value, at_least=0)
    if not value * float(market.audiences.sum()) < 1e200:
        raise MteError(
            Place("value"), f" is {value:g}, too large to compute a profit with. Check its unit."
        )
    return terms._replace(value=value)


def valued(
    fit: Fit, market: Market, value: float | Mapping[str, float], conditions: Conditions
) -> tuple[Market, float]:
    """The market under `conditions` with each segment's worth, and the mean value."""
    if not isinstance(value, Mapping):
        return market.assuming(conditions), value
    values = by_segment("value", value, fit.segments)
    if len(set(values)) == 1:
        return market.assuming(conditions), values[0]
    mean, worths = mean_and_worths(values, market.audiences.tolist())
    return market.assuming(conditions, worths), mean


def solve(
    fit: Fit,
    market: Market,
    terms: Terms,
    max_budget: float | None,
    current_budget: float | Mapping[str, float] | None,
    planning: Planning = Planning(),  # noqa: B008 - a tuple
) -> Solution:
    """From a caller's arguments, or a refusal. The market must be for the period in `terms`."""
    terms = _checked(terms, market)
    cap = math.inf if max_budget is None else check_number("max_budget", max_budget, at_least=0)
    if isinstance(current_budget, Mapping):
        parts = by_segment("current_budget", current_budget, fit.segments)
        today: Today | None = Today(math.fsum(parts), "given", tuple(parts))
    else:
        if current_budget is not None:
            check_number("current_budget", current_budget, at_least=0, at_most=1e100)
        today = today_of(None if current_budget is None else float(current_budget), market.tested)
    return _solved(fit, market, terms, cap, today, planning)


def _solved(
    fit: Fit, market: Market, terms: Terms, cap: float, today: Today | None, planning: Planning
) -> Solution:
    views = Views(fit, market, terms.value, today.budget if today else None)
    best = views.averaged.best(terms.value, cap)
    return Solution(fit, views, views.averaged, terms, cap, today, best, planning)
