"""The results that a decision gives. Money is for the whole audience, and profit is incremental."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from .arrays import Array
from .fit import central, interval
from .market import Market
from .period import Period
from .text import Displayed, delivered, money, percent


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Displayed):
    """One budget: its reach, its expected profit net of the budget, and that profit's risk.

    `low` and `high` are the ends of the profit's credible interval at `level`. `frequency` is the
    ads per person reached, and None without impressions. `reach` is None if it was not reported.
    """

    reach: float | None
    budget: float
    profit: float
    low: float
    high: float
    chance_of_profit: float
    level: float
    _currency: str
    frequency: float | None = field(default=None, kw_only=True)
    _period: Period = field(default_factory=Period, kw_only=True)
    _levels: Array = field(default_factory=lambda: np.empty(0), kw_only=True)
    _draws: Array = field(default_factory=lambda: np.empty(0), kw_only=True)

    def summary(self, currency: str | None = None) -> str:
        """The scenario in one sentence. Left out, `currency` is the data's own, or "$"."""
        currency = self._currency if currency is None else currency
        if not self.budget:
            return "Spend nothing."
        reached = f" to reach {delivered(self.reach, self.frequency)}{self._period.per_test}"
        buys = reached * (self.reach is not None)
        return (
            f"Spend {money(self.budget, currency)}{self._period.per}{buys}: expected "
            f"extra profit {money(self.profit, currency)} ({percent(self.level)} interval "
            f"{money(self.low, currency)} to {money(self.high, currency)})."
        )

    def _headline(self) -> str:
        return self.summary()


def scenario_of(
    market: Market,
    allocation: Array,
    value: float,
    level: float,
    currency: str,
    period: Period,
    budget: float | None = None,
    *,
    with_reach: bool = True,
) -> Scenario:
    """An allocation's figures. `budget` is what is paid, if not just what the allocation costs.

    Reach and frequency take most of the time, so what shows only money can do without.
    """
    budget = float(market.budget(allocation)) if budget is None else budget
    draws = value * market.conversion_draws(allocation) - budget
    profit = interval(value * market.conversions(allocation) - budget, draws, level)
    reach = market.reach(allocation) if with_reach else None
    frequency = market.frequency(allocation, reach) if with_reach else None
    return Scenario(
        None if reach is None else min(float(reach), 1.0),
        *(budget, profit.mean, profit.low, profit.high, float((draws > 0).mean()), level, currency),
        frequency=None if frequency is None else float(frequency),
        _period=period,
        _levels=allocation,
        _draws=draws,
    )


@dataclass(frozen=True, repr=False)
class Gain(Displayed):
    """The profit that a decision adds over an `alternative`, with its credible interval.

    `chance` is the probability that it adds any.
    """

    mean: float
    low: float
    high: float
    alternative: Scenario
    chance: float = math.nan

    def _headline(self) -> str:
        amounts = (self.alternative.budget, self.mean, self.low, self.high)
        other, mean, low, high = (money(amount, self.alternative._currency) for amount in amounts)
        per = self.alternative._period.per
        return f"Expected gain over spending {other}{per}: {mean} ({low} to {high})."


def gain_of(choice: Scenario, other: Scenario) -> Gain:
    """What `choice` adds over `other`, a scenario of the same decision."""
    draws = choice._draws - other._draws
    low, high = map(float, central(draws, choice.level))
    return Gain(choice.profit - other.profit, low, high, other, float((draws > 0).mean()))


def bad_case(draws: Array, quantile: float, measure: str) -> Array:
    """The profit that is missed with probability `quantile` or, by "cvar", the mean below it."""
    ordered = np.sort(np.ascontiguousarray(draws.T), axis=-1)
    worst = ordered[..., : max(math.ceil(quantile * len(draws) - 1e-9), 1)]
    return worst.mean(axis=-1) if measure == "cvar" else worst[..., -1]


@dataclass(frozen=True, eq=False, repr=False)
class ProfitCurve(Displayed):
    """Profit and its band along rising budgets. Marginals are money for one more person reached.

    `marginal_return` is the value that one more unit of money adds. Results without reach have
    only that marginal, and no `reach`; `frequency` is None without impressions.
    """

    reach: Array | None
    budget: Array
    profit: Array
    low: Array
    high: Array
    marginal_value: Array | None
    marginal_cost: Array | None
    marginal_return: Array = field(default_factory=lambda: np.empty(0))
    frequency: Array | None = None

    def _headline(self) -> str:
        return f"Expected extra profit at {len(self.budget)} budgets."

    def _table(self) -> list[tuple[str, ...]]:
        rows = profit_rows(self.reach, self.budget, self.profit, self.low, self.high)
        return [("Reach", "Budget", "Profit", "Low", "High"), *rows]


def profit_rows(reach: Array | None, *amounts: Array) -> list[tuple[str, ...]]:
    """A few evenly spaced rows of a curve: its reach, then each amount of money."""
    shown = np.unique(np.linspace(0, len(amounts[0]) - 1, 6).astype(int))
    return [
        (delivered(None if reach is None else reach[i]), *(money(it[i]) for it in amounts))
        for i in map(int, shown)
    ]
