"""The results that a decision gives. Money is for the whole audience, and profit is incremental."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .errors import Array
from .text import Displayed, chance, delivered, money, percent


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

    def summary(self, currency: str | None = None) -> str:
        """The scenario in one sentence. Left out, `currency` is the data's own, or "$"."""
        currency = self._currency if currency is None else currency
        if not self.budget:
            return "Spend nothing."
        buys = "" if self.reach is None else f" to reach {delivered(self.reach, self.frequency)}"
        return (
            f"Spend {money(self.budget, currency)}{buys}: expected "
            f"extra profit {money(self.profit, currency)} ({percent(self.level)} interval "
            f"{money(self.low, currency)} to {money(self.high, currency)})."
        )

    def _headline(self) -> str:
        return self.summary()

    def _cells(self) -> tuple[str, ...]:
        odds = chance(self.chance_of_profit) if self.budget else "n/a"
        budget, profit = (money(amount, self._currency) for amount in (self.budget, self.profit))
        return budget, delivered(self.reach, self.frequency), profit, odds


@dataclass(frozen=True, repr=False)
class Gain(Displayed):
    """The profit that a decision adds over an `alternative`, with its credible interval."""

    mean: float
    low: float
    high: float
    alternative: Scenario

    def _headline(self) -> str:
        amounts = (self.alternative.budget, self.mean, self.low, self.high)
        other, mean, low, high = (money(amount, self.alternative._currency) for amount in amounts)
        return f"Expected gain over spending {other}: {mean} ({low} to {high})."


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
