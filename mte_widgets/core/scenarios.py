"""The results that a decision gives. Money is for the whole audience, and profit is incremental."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .basics.arrays import Array
from .basics.period import Period
from .fit.fit import central, interval
from .market.market import Market
from .text import Displayed, delivered, money, percent


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Displayed):
    """One budget, with what it buys and what it earns. Money is for the whole audience.

    Attributes:
        reach: The fraction of the audience reached; None if the results report no reach.
        budget: The money spent.
        profit: The expected extra profit, net of the budget.
        low: The low end of the profit's credible interval.
        high: The high end.
        chance_of_profit: The probability that the profit is above zero.
        level: The probability that the interval holds.
        frequency: Ads per person reached; None without impressions. Where doses were assigned, it
            is the pieces for each person who gets any.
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
    _is_mailed: bool = field(default=False, kw_only=True)

    def summary(self, currency: str | None = None) -> str:
        """The scenario in words.

        Args:
            currency: The sign or code to show. Left out, it is the results' own, or "$".

        Returns:
            One sentence.
        """
        currency = self._currency if currency is None else currency
        if not self.budget:
            return "Spend nothing."
        reached = delivered(self.reach, self.frequency, self._is_mailed)
        buys = f" to reach {reached}{self._period.per_test}" * (self.reach is not None)
        return (
            f"Spend {money(self.budget, currency)}{self._period.per}{buys}: expected "
            f"extra profit {money(self.profit, currency)} ({percent(self.level)} interval "
            f"{money(self.low, currency)} to {money(self.high, currency)})."
        )

    def _headline(self) -> str:
        return self.summary()


class Terms(NamedTuple):
    """How outcomes become money, and how that is stated. With segments, `value` is their mean."""

    value: float
    level: float = 0.9
    currency: str = "$"
    period: Period = Period()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Priced(Scenario):
    """A Scenario with its workings, for use within the package."""

    allocation: Array
    profit_draws: Array

    @property
    def currency(self) -> str:
        return self._currency

    @property
    def period(self) -> Period:
        return self._period

    @property
    def is_mailed(self) -> bool:
        return self._is_mailed


def scenario_of(
    market: Market,
    allocation: Array,
    terms: Terms,
    budget: float | None = None,
    *,
    with_reach: bool = True,
) -> Priced:
    """An allocation's figures. `budget` is what is paid, if not just what the allocation costs.

    Reach and frequency take most of the time, so what shows only money can do without.
    """
    value, level, currency, period = terms
    budget = float(market.budget(allocation)) if budget is None else budget
    draws = value * market.conversion_draws(allocation) - budget
    profit = interval(value * market.conversions(allocation) - budget, draws, level)
    reach = market.reach(allocation) if with_reach else None
    frequency = market.frequency(allocation, reach) if with_reach else None
    return Priced(
        None if reach is None else min(float(reach), 1.0),
        *(budget, profit.mean, profit.low, profit.high, float((draws > 0).mean()), level, currency),
        frequency=None if frequency is None else float(frequency),
        _period=period,
        _is_mailed=market.data.assigned_doses,
        allocation=allocation,
        profit_draws=draws,
    )


@dataclass(frozen=True, repr=False)
class Gain(Displayed):
    """The profit that one choice adds over another, such as a decision over today's budget.

    Attributes:
        mean: The expected gain, in money for the whole audience.
        low: The low end of its credible interval.
        high: The high end.
        alternative: The other choice, as a `Scenario`.
        chance: The probability that there is any gain.
    """

    mean: float
    low: float
    high: float
    alternative: Priced
    chance: float = math.nan

    def _headline(self) -> str:
        amounts = (self.alternative.budget, self.mean, self.low, self.high)
        other, mean, low, high = (money(amount, self.alternative.currency) for amount in amounts)
        per = self.alternative.period.per
        return f"Expected gain over spending {other}{per}: {mean} ({low} to {high})."


def gain_of(choice: Priced, other: Priced) -> Gain:
    """What `choice` adds over `other`, a scenario of the same decision."""
    draws = choice.profit_draws - other.profit_draws
    low, high = map(float, central(draws, choice.level))
    return Gain(choice.profit - other.profit, low, high, other, float((draws > 0).mean()))


def bad_case(draws: Array, quantile: float, measure: str) -> Array:
    """The profit that is missed with probability `quantile` or, by "cvar", the mean below it."""
    ordered = np.sort(np.ascontiguousarray(draws.T), axis=-1)
    worst = ordered[..., : max(math.ceil(quantile * len(draws) - 1e-9), 1)]
    return worst.mean(axis=-1) if measure == "cvar" else worst[..., -1]


@dataclass(frozen=True, eq=False, repr=False)
class ProfitCurve(Displayed):
    """What `Decision.curve` returns. Each array has one entry for each budget.

    Attributes:
        reach: The fraction of the audience reached; None if the results report no reach.
        budget: Rising amounts of money for the whole audience.
        profit: The expected extra profit, net of the budget.
        low: The low end of the profit's credible band.
        high: The high end.
        marginal_value: The money that reaching one more person brings in; None without reach.
        marginal_cost: The money that it costs; None without reach.
        marginal_return: The value that one more unit of money adds, where 1 breaks even.
        frequency: Ads per person reached; None without impressions.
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
