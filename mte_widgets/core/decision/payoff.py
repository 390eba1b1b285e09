"""Whether the test itself paid, in the figures that a platform reports."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from ..basics.arrays import tidied
from ..basics.period import Period
from ..diagnostics.lifts import Comparison, Finding, both_ways, compared
from ..experiment.results import Experiment
from ..fit.fit import Interval
from ..text import (
    Displayed,
    in_full,
    money,
    outcome_amount,
    outcome_unit,
    percent,
    significant,
    whole_money,
)
from .verdict import SURE

_WORKED = {
    True: "The test paid",
    False: "The ads worked, but the test did not pay",
    None: "The ads worked, but the test may or may not have paid",
}
_DID_NOT_PAY = {
    "weak": "The test did not pay",
    "none": "The test found little or no effect, and did not pay",
    "harm": "The test did not pay, and its ads did harm",
}
_MAY_HAVE_PAID = _DID_NOT_PAY | {
    "weak": "The test is too small to tell whether it paid",
    "none": "The test found little or no effect, and may not have paid",
}
# Where the control spent too, the test is of the difference.
_CHANGES = {
    1: "spending {} more than the control added",
    -1: "spending {} less than the control gave up",
}
_SIDES = {
    1: "Spending more than the control {}: in {!r}, an extra {} added",
    -1: "The control's spend {}: in {!r}, saving {} gave up",
}
OWN_VALUES = "each segment's own value"
_PAID = {True: "paid", False: "did not pay", None: "may or may not have paid"}


@dataclass(frozen=True)
class CellPayoff:
    """One cell against its control, or all together. A figure is None where the results lack it.

    Attributes:
        spend: What the ads cost, less any spend of the control's at the cell's size. It and `added`
            are negative for a cut.
        lift: `added`, as a fraction of what the test group would have done without ads.
        lift_on_reached: The same, as a fraction of what the people reached would have done.
        added: The test group's outcome, less the holdout's scaled to the same size.
        cost_per_added: Spend over `added`. It is infinite where ads may have added nothing.
        return_on_spend: The value of `added` over the spend, where 1 breaks even.
        finding: "added", "harm", "none" for next to no effect, or "weak" for too small to tell.
    """

    spend: float | None
    lift: Interval | None
    lift_on_reached: Interval | None
    added: Interval
    cost_per_added: Interval | None
    return_on_spend: Interval | None
    finding: Finding


@dataclass(frozen=True, eq=False, repr=False)
class Payoff(Displayed):
    """A decision's `payoff`: whether the test itself paid, as measured and with no model.

    Amounts are for the test's cells and dates.
    """

    _data: Experiment
    _whole: Comparison
    _value: float | None
    _level: float
    _currency: str
    _period: Period
    _worths: tuple[float, ...] = ()

    @cached_property
    def overall(self) -> CellPayoff:
        """All cells together."""
        return self._cell_payoff(None, self._level)

    @cached_property
    def cells(self) -> Mapping[str, CellPayoff]:
        """Each cell that differs from its control, over all segments."""
        names = (name for name in self._data.cells if compared(self._data, name))
        return {name: self._cell_payoff(name, self._level) for name in names}

    @cached_property
    def paid(self) -> bool | None:
        """Whether the ads surely earned more than they cost, or surely less; else None."""
        return self._has_paid(None)

    def _compared(self, cell: str | None, *, by_worth: bool = False) -> Comparison:
        if by_worth and self._worths:
            found = compared(self._data, cell, self._worths)
        else:
            found = self._whole if cell is None else compared(self._data, cell)
        assert found is not None
        return found

    def _has_paid(self, cell: str | None) -> bool | None:
        found = self._compared(cell)
        # A narrow interval on display does not lower the bar for a claim.
        earned = self._cell_payoff(cell, max(self._level, SURE)).return_on_spend
        if earned is None:
            return None
        if earned.low > 1 and found.finding == "added":
            return True
        # A normal interval ends too low where conversions are few.
        most = earned.high + found.is_thin * (earned.high - earned.mean)
        return False if most < 1 and not found.is_leaky else None

    @property
    def _unit(self) -> str:
        return outcome_unit(self._data.outcome, self._currency)

    def _added(self, amount: float, currency: str) -> str:
        return outcome_amount(amount, self._data.outcome, currency, in_full)

    def _cell_payoff(self, cell: str | None, level: float) -> CellPayoff:
        found = self._compared(cell)
        spend = tidied(found.spend) if abs(found.spend) > 0 else None
        added, cost, earned = found.added(level), None, None
        if spend:
            mean, (low, high) = added.mean / spend, sorted([added.low / spend, added.high / spend])
            cost = Interval(*(1 / end if end > 0 else math.inf for end in (mean, high, low)))
            if self._value is not None:
                ends = vars(self._compared(cell, by_worth=True).added(level)).values()
                mean, *others = (self._value * end / spend for end in ends)
                earned = Interval(mean, *sorted(others))
        lifts = found.lift(level), found.lift_on_reached(level)
        return CellPayoff(spend, *lifts, added, cost, earned, found.finding)

    def summary(self, currency: str | None = None) -> str:
        """Whether the test paid, in words.

        Args:
            currency: The sign or code to show. Left out, it is the results' own, or "$".

        Returns:
            A sentence or two.
        """
        currency = self._currency if currency is None else currency
        it, level = self.overall, f"{percent(self._level)} interval"
        sides = both_ways(self._data)
        if sides and self._value is None:
            return f"To say whether each cell's spend paid takes the value per {self._unit}."
        if it.spend is None or self._value is None:
            mean, low, high = (self._added(end, currency) for end in vars(it.added).values())
            what = "added" if self._data.outcome == "continuous" else "added conversions"
            control = "the holdout" if self._whole.has_control else "the cell with the least ads"
            wanted = "each cell's spend" if it.spend is None else f"the value per {self._unit}"
            return (
                f"Against {control}, the test shows {mean} {what} ({level} {low} to "
                f"{high}). To say whether that paid takes {wanted}."
            )
        if sides:
            return " ".join(self._side(name, found, currency) for name, found in sides.items())
        about, between = self._worth(None, currency)
        if self._whole.control_spend:
            change = _CHANGES[self._whole.sign].format(money(abs(it.spend), currency))
            paid = "did harm" if it.finding == "harm" else _PAID[self.paid]
            return f"The higher spend {paid}: {change} {about}."
        spent = f"{money(it.spend, currency)} spent"
        if it.finding == "added":
            return f"{_WORKED[self.paid]}: it added {about} for {spent}."
        opening = _DID_NOT_PAY[it.finding] if self.paid is False else _MAY_HAVE_PAID[it.finding]
        return f"{opening}: for {spent}, its ads added {between}."

    def _worth(self, cell: str | None, currency: str) -> tuple[str, str]:
        """What the higher spend added, in money: about a figure, and only between two."""
        found = self._compared(cell, by_worth=True)
        ends = vars(found.added(self._level)).values()
        worth = [found.sign * (self._value or 0) * end for end in ends]
        mean, low, high = (money(end, currency) for end in (worth[0], *sorted(worth[1:])))
        # Revenue is money too, so what it is worth needs telling from it.
        of, level = " of margin" * (self._data.outcome == "continuous"), percent(self._level)
        about = f"about {mean}{of} ({level} interval {low} to {high})"
        return about, f"between {low} and {high}{of} ({level} interval)"

    def _side(self, name: str, found: Comparison, currency: str) -> str:
        figures = _PAID[self._has_paid(name)], name, money(abs(found.spend), currency)
        return f"{_SIDES[found.sign].format(*figures)} {self._worth(name, currency)[0]}."

    def _note(self) -> str:
        """What the table's figures are, and why the estimate's differ."""
        dates = f", {self._period.dates}" if self._period.dates else ""
        leak = " Ads also reached the holdout, so these figures understate them."
        leak *= self._whole.is_leaky
        how = "Each cell is compared with its holdout, as a platform does."
        if self._whole.control_spend:
            how = "Each cell is compared with its control."
        if self._data.adjustment:
            how = "Each cell is compared with its holdout, allowing for what people bought before."
        if not self._whole.has_control:
            how = "There is no holdout, so the cell with the least ads is the others' control."
        if not self._data.has_people:
            how = "Each cell's figures are as the results state them."
        if regions := self._data.regions:
            how = f"Each cell is compared with {regions.control!r}, region by region."
        if self._whole.control_spend:
            how += " Spend is the cell's, less its control's at the same size."
        if len(self._whole.directions) > 1:
            how += " Overall, a cell that spent less counts the other way round."
        value = money(self._value or 0, self._currency, 6)
        worth = bool(self.overall.return_on_spend) * (
            f" Return counts {OWN_VALUES if self._worths else value} per {self._unit}, and breaks "
            "even at 1; a platform's may count revenue."
        )
        return (
            f"For the test itself{dates}, with {percent(self._level)} intervals. {how} The "
            "estimated effect and the budget rest on a curve through all cells, so their figures "
            f"can differ.{worth}{leak}"
        )

    def _headline(self) -> str:
        return self.summary() + " The data are simulated." * self._data.simulated

    def _table(self) -> list[tuple[str, ...]]:
        def amount(number: float) -> str:
            return money(number, self._currency)

        added = "Added outcome" if self._data.outcome == "continuous" else "Added conversions"
        columns: dict[str, tuple[str, Callable[[float], str]]] = {
            "lift": ("Lift", percent),
            "lift_on_reached": ("Lift among the reached", percent),
            "added": (added, lambda number: self._added(number, self._currency)),
            "cost_per_added": (f"Cost per added {self._unit}", amount),
            "return_on_spend": ("Return on spend", lambda number: significant(round(number, 2))),
        }
        rows = [*(self.cells.items() if len(self.cells) > 1 else ()), ("Overall", self.overall)]
        table = [["Cell", *(name for name, _ in rows)]]
        if any(it.spend for _, it in rows):
            table.append(
                [
                    "Spend",
                    *(whole_money(it.spend, self._currency) if it.spend else "–" for _, it in rows),
                ]
            )
        for name, (heading, write) in columns.items():
            if any(figures := [getattr(it, name) for _, it in rows]):
                table.append([heading, *(_written(it, write) for it in figures)])
        return list(zip(*table, strict=True))


def _written(figure: Interval | None, write: Callable[[float], str]) -> str:
    if figure is None or math.isinf(figure.low):
        return "–"
    if math.isinf(figure.mean):
        return f"{write(figure.low)} or more"
    span = "or more" if math.isinf(figure.high) else f"to {write(figure.high)}"
    return f"{write(figure.mean)} ({write(figure.low)} {span})"


def payoff_of(
    data: Experiment,
    value: float | None,
    level: float,
    currency: str,
    period: Period,
    worths: tuple[float, ...] = (),
) -> Payoff | None:
    """None if no cell has another group to be compared with."""
    whole = compared(data)
    return Payoff(data, whole, value, level, currency, period, worths) if whole else None


def payoff_note(payoff: Payoff) -> str:
    """What a payoff's figures are, and why the estimate's differ."""
    return payoff._note()
