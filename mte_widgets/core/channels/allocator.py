"""Channels with their limits, ready to split any total."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array
from ..basics.period import Period
from ..decision.decision import Decision, decision_of, solution_of
from ..errors import Diagnostic, MteError
from ..fit.fit import central
from ..market.allocation import split, splits
from .channel import Channel
from .checks import Limits, check_budget, check_decisions, check_limits, stated_currency

# Draws of a total. Each channel's own are dealt out at random to this many.
_DRAWS = 4000


class Frontier(NamedTuple):
    """The best split's profit, with its band, under each of some rising ceilings."""

    budget: Array
    profit: Array
    low: Array
    high: Array


class Allocator:
    """`channels` are in order of name, so that no answer depends on the order of `decisions`.

    `cautions` are further warnings on any channel, which its decision does not know of.
    """

    def __init__(
        self,
        decisions: Mapping[str, Decision],
        limits: Limits | None,
        cautions: Mapping[str, Sequence[Diagnostic]] | None = None,
    ) -> None:
        self.decisions, self.cautions = check_decisions(decisions), cautions or {}
        self._limits = limits
        self.solutions = {name: solution_of(it) for name, it in self.decisions.items()}
        ordered = {name: self.solutions[name] for name in sorted(self.solutions)}
        self.currency = next(filter(None, map(stated_currency, ordered.values())), "$")
        periods = [it.terms.period for it in ordered.values()]
        self.period = periods[0] if all(it.days for it in periods) else Period()
        levels = {it.terms.level for it in ordered.values()}
        self.level = levels.pop() if len(levels) == 1 else 0.9
        ends = check_limits(ordered, limits, self.currency)
        self.channels = {name: Channel(it, *ends[name]) for name, it in ordered.items()}
        self.least = math.fsum(it.floor for it in self.channels.values())
        self.most = math.fsum(it.best for it in self.channels.values())
        self._open = {name: it for name, it in self.channels.items() if it.capacity}

    def budgets(self, budget: float | None) -> dict[str, float]:
        """Each channel's part of a total of at most `budget`, in the order that they were given."""
        floors = {name: it.floor for name, it in self.channels.items()}
        ceiling = check_budget(budget, floors, self.currency)
        found = floors | {name: it.best for name, it in self._open.items()}
        if ceiling < self.most and self._open:
            spends = split(list(self._open.values()), max(ceiling - self.least, 0), price=1)
            for (name, it), spend in zip(self._open.items(), spends.tolist(), strict=True):
                found[name] = it.best if spend > it.capacity * (1 - 1e-6) else it.floor + spend
            found = self._within(found, ceiling)
        return {name: found[name] for name in self.decisions}

    def _within(self, budgets: dict[str, float], ceiling: float) -> dict[str, float]:
        """Rounding must not cross the ceiling, in whatever order the parts are added up."""
        excess = math.fsum(budgets.values()) - ceiling * (1 - 1e-14)
        for name in sorted(self._open, key=lambda name: budgets[name] == self._open[name].best):
            if budgets[name] - self._open[name].floor > excess > 0:
                return budgets | {name: budgets[name] - excess}
        return budgets

    def total_draws(self, draws: Mapping[str, Array]) -> Array:
        """The sum of each channel's draws, which are independent unless they share results."""
        return sum((draws[name][rows] for name, rows in self._deals.items()), np.zeros(()))

    @cached_property
    def _deals(self) -> dict[str, NDArray[np.int64]]:
        # Fits with one seed have like draws in like places, which would make them err together.
        solutions = {name: it.solution for name, it in self.channels.items()}
        tests = [solution.fit.data for solution in solutions.values()]
        counts = {name: len(solution.best.profit_draws) for name, solution in solutions.items()}
        rows = max(_DRAWS, *counts.values())
        return {
            name: np.random.default_rng(tests.index(data)).permutation(rows) % counts[name]
            for name, data in zip(solutions, tests, strict=True)
        }

    @cached_property
    def in_test(self) -> Allocator | None:
        """The same under each test's own conditions; None if they are those, or break a limit."""
        if all(it.in_test is it for it in self.solutions.values()):
            return None
        try:
            plain = {name: decision_of(it.in_test) for name, it in self.solutions.items()}
            return Allocator(plain, self._limits)
        except MteError:
            return None

    @cached_property
    def today(self) -> dict[str, float] | None:
        """Each channel's budget today, if all are known."""
        given = {name: it.current_budget for name, it in self.decisions.items()}
        known = {name: budget for name, budget in given.items() if budget is not None}
        return known if len(known) == len(given) else None

    @cached_property
    def horizon(self) -> float:
        """The highest total that is worth drawing."""
        return 1.25 * max(self.most, sum((self.today or {}).values())) or 1.0

    @cached_property
    def frontier(self) -> Frontier:
        """From the floors to the horizon."""
        spends = np.zeros((1, 0))
        if self._open:
            spends = splits(list(self._open.values()), self.most - self.least, 81)
        above = dict(zip(self._open, spends.T, strict=True))
        total = self.least + spends.sum(axis=1)
        profit, draws = -total, {}
        for name, it in self.channels.items():
            spend, market = above.get(name, np.zeros(len(total))), it.solution.market
            profit = profit + it.yields(spend)
            rows = it.rough_allocations(it.floor + spend)
            departures = market.conversion_draws(rows) - market.conversions(rows)
            draws[name] = it.solution.terms.value * departures
        low, high = central(profit + self.total_draws(draws), self.level)
        # A ceiling need not be spent, so each takes the best of the totals up to it.
        places = np.arange(len(total))
        best = np.maximum.accumulate(places * (profit >= np.maximum.accumulate(profit)))
        best = np.append(best, best[-1])
        return Frontier(np.append(total, self.horizon), profit[best], low[best], high[best])
