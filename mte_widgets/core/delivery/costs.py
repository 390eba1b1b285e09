"""Cost curves: the spend per audience member that buys each reach."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from ..basics.arrays import Array
from ..errors import MteError, check_number, check_numbers, check_reach, check_type
from ..text import money, percent


class Cost(ABC):
    """A rising cost curve: the money per audience member that buys each reach.

    It is κ in section 2.3 of the paper. `PowerCost`, `PlannerCost` and `DeliveryCurve` are its
    kinds. Call one with a reach to get the spend.

    Examples:
        >>> cost = mte.PowerCost(scale=0.4, power=2)
        >>> print(cost(0.5), cost.marginal(0.5), cost.inverse(0.1))
        0.1 0.4 0.5
    """

    @property
    def max_reach(self) -> float:
        """The highest reach that any budget can buy."""
        return 1.0

    def __call__(self, reach: ArrayLike) -> Array:
        return self._spend(self._reachable(reach))[()]

    def marginal(self, reach: ArrayLike) -> Array:
        """The cost of reaching one more person.

        Args:
            reach: Fractions of the audience that are reached already.

        Returns:
            Money for the next person, at each reach.
        """
        return self._slope(np.maximum(self._reachable(reach), 1e-9))[()]

    def inverse(self, spend: ArrayLike) -> Array:
        """The reach that a spend buys.

        Args:
            spend: Money per audience member, up to what `max_reach` costs.

        Returns:
            The fraction of the audience that each spend reaches.
        """
        try:
            amount = np.asarray(spend, dtype=float)
        except (TypeError, ValueError):
            raise MteError(f"spend is {spend!r}; it must hold amounts per person.") from None
        most = self._most
        outside = ~((amount >= 0) & (amount <= most * (1 + 1e-9)))
        if outside.any():
            raise MteError(
                f"spend is {amount[outside].flat[0]:g} per person; it must be from 0 to {most:g}, "
                f"which buys the highest reach on this cost curve, {percent(self.max_reach)}."
            )
        return np.minimum(self._reach(amount), self.max_reach)[()]

    @property
    def _most(self) -> float:
        """The spend at `max_reach`."""
        return float(self(self.max_reach))

    def _reachable(self, reach: ArrayLike) -> Array:
        at = check_reach("reach", reach)
        if (at > self.max_reach * (1 + 1e-9)).any():
            raise MteError(
                f"reach is {at.max():.4g}, but the cost curve ends at {self.max_reach:.4g}. "
                "Ask for less, or add a planner point at a higher budget."
            )
        return at

    @abstractmethod
    def _spend(self, reach: Array) -> Array: ...

    @abstractmethod
    def _slope(self, reach: Array) -> Array: ...

    @abstractmethod
    def _reach(self, spend: Array) -> Array: ...


@dataclass(frozen=True)
class _Repeated(Cost):
    cost: Cost
    times: float

    @property
    def max_reach(self) -> float:
        return self.cost.max_reach

    def _spend(self, reach: Array) -> Array:
        return self.times * self.cost(reach)

    def _slope(self, reach: Array) -> Array:
        return self.times * self.cost.marginal(reach)

    def _reach(self, spend: Array) -> Array:
        return np.asarray(self.cost.inverse(np.minimum(spend / self.times, most_spend(self.cost))))

    @property
    def _most(self) -> float:
        return self.times * most_spend(self.cost)


def repeated(cost: Cost, times: float) -> Cost:
    """What it costs to buy each reach in this many campaigns, one after another."""
    return cost if times == 1 else _Repeated(cost, times)


@dataclass(frozen=True)
class PowerCost(Cost):
    """A cost curve that is a power law: cost(reach) = scale × reach ** power.

    Attributes:
        scale: The money per audience member that would reach everyone.
        power: How fast reach gets dearer. At 2, twice the reach costs four times as much.

    Examples:
        >>> cost = mte.PowerCost(scale=0.3, power=2)
        >>> print(f"{1_000_000 * cost(0.5):,.0f}")  # to reach half of a million people
        75,000
    """

    scale: float
    power: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "scale", check_number("The cost's scale", self.scale, above=0))
        power = check_number("The cost's power", self.power, at_least=0.1, at_most=50)
        object.__setattr__(self, "power", power)

    def _spend(self, reach: Array) -> Array:
        return np.asarray(self.scale * reach**self.power)

    def _slope(self, reach: Array) -> Array:
        return np.asarray(self.scale * self.power * reach ** (self.power - 1))

    def _reach(self, spend: Array) -> Array:
        return np.asarray((spend / self.scale) ** (1 / self.power))


@dataclass(frozen=True, init=False)
class PlannerCost(Cost):
    """A smooth, rising cost curve through the points of a platform's reach planner.

    Points of zero reach are left out, and so is any budget that buys no more than a smaller one at
    the top of the curve.

    Args:
        budgets: Money for the whole audience, one amount for each point.
        reach: The fraction of the audience that each budget reaches.
        audience: The people whom the forecast is for.
        max_reach: The ceiling on reach. Left out, the curve ends at the highest point.

    Examples:
        >>> cost = mte.PlannerCost([10_000, 40_000, 160_000], [0.2, 0.4, 0.6], audience=1_000_000)
        >>> print(f"{cost.inverse(0.08):.0%}")  # the reach of 80,000
        50%
    """

    budgets: tuple[float, ...]
    reach: tuple[float, ...]
    audience: float
    _ceiling: float

    def __init__(
        self,
        budgets: Sequence[float] | Array,
        reach: Sequence[float] | Array,
        audience: float,
        max_reach: float | None = None,
    ) -> None:
        amounts = check_numbers("budgets", budgets, at_least=0)
        fractions = check_numbers("reach", reach, at_least=0)
        check_reach("reach", fractions)
        if len(amounts) != len(fractions):
            raise MteError(
                f"There are {len(amounts)} budgets and {len(fractions)} values of reach; "
                "give one reach for each budget."
            )
        object.__setattr__(self, "budgets", amounts)
        object.__setattr__(self, "reach", fractions)
        object.__setattr__(self, "audience", check_number("audience", audience, above=0))
        ceiling = float(np.exp(self._log_spend.x[-1])) if max_reach is None else max_reach
        if max_reach is None and np.isclose(ceiling, max(fractions), rtol=1e-12, atol=0):
            ceiling = max(fractions)
        object.__setattr__(self, "_ceiling", check_number("max_reach", ceiling, above=0, at_most=1))

    @property
    def max_reach(self) -> float:
        """The ceiling on reach."""
        return self._ceiling

    def __repr__(self) -> str:
        points = f"budgets={list(self.budgets)}, reach={list(self.reach)}"
        return f"PlannerCost({points}, audience={self.audience}, max_reach={self.max_reach})"

    @cached_property
    def _most(self) -> float:
        return float(self(self.max_reach))

    @cached_property
    def _log_spend(self) -> PchipInterpolator:
        """Log spend against log reach, where a power law is a straight line."""
        budgets, reach = _rising_points(np.array(self.budgets), np.array(self.reach))
        return PchipInterpolator(np.log(reach), np.log(budgets / self.audience))

    @cached_property
    def _end_powers(self) -> tuple[float, float]:
        """The powers that continue the curve below its first point and above its last."""
        x = self._log_spend.x
        powers = np.diff(self._log_spend(x)) / np.diff(x)
        return float(powers[0]), float(powers[-1])

    def _spend_and_power(self, reach: Array) -> tuple[Array, Array]:
        curve, (first, last) = self._log_spend, self._end_powers
        x = np.log(np.maximum(reach, 1e-300))
        inside = np.clip(x, curve.x[0], curve.x[-1])
        outer = np.where(x < inside, first, last)
        spend = np.exp(np.minimum(curve(inside) + outer * (x - inside), 600)) * (reach > 0)
        return np.asarray(spend), np.where(x == inside, curve(inside, 1), outer)

    def _spend(self, reach: Array) -> Array:
        return self._spend_and_power(reach)[0]

    def _slope(self, reach: Array) -> Array:
        spend, power = self._spend_and_power(reach)
        return np.asarray(spend * power / reach)

    @cached_property
    def _lookup(self) -> tuple[Array, Array]:
        """A fine table of log spend and log reach, for the inverse."""
        x = self._log_spend.x
        fine = np.interp(np.linspace(0, len(x) - 1, 400 * len(x)), np.arange(len(x)), x)
        return self._log_spend(fine), fine

    def _reach(self, spend: Array) -> Array:
        (table, fine), (first, last) = self._lookup, self._end_powers
        y = np.log(np.maximum(spend, 1e-300))
        inside = np.clip(y, table[0], table[-1])
        x = np.interp(inside, table, fine)
        for _ in range(2):  # Newton's steps remove the table's interpolation error
            step = (self._log_spend(x) - inside) / np.maximum(self._log_spend(x, 1), 1e-2)
            x = np.clip(x - step, fine[0], fine[-1])
        x = x + (y - inside) / np.where(y < inside, first, last)
        return np.asarray(np.exp(x) * (spend > 0))


def _rising_points(budgets: Array, reach: Array) -> tuple[Array, Array]:
    """Points that rise strictly in both budget and reach; small reversals are averaged."""
    if ((budgets == 0) & (reach > 0)).any():
        raise MteError(
            f"A budget of 0 has a reach of {percent(reach[budgets == 0].max())}; "
            "reach must start from 0. Correct that point or remove it."
        )
    levels, which, counts = np.unique(budgets[reach > 0], return_inverse=True, return_counts=True)
    mean_reach = np.bincount(which, reach[reach > 0], len(levels)) / counts
    apart = np.abs(reach[reach > 0] / mean_reach[which] - 1) > 0.05
    if apart.any():
        level = levels[which[apart.argmax()]]
        found = reach[budgets == level]
        raise MteError(
            f"The budget {money(level, '')} has a reach of both {percent(found.min())} and "
            f"{percent(found.max())}. Give the points of one plan, for one audience."
        )
    fallen = mean_reach < 0.9 * np.maximum.accumulate(mean_reach)
    if fallen.any():
        at = int(fallen.argmax())
        raise MteError(
            f"The budget {money(levels[at], '')} has a reach of {percent(mean_reach[at])}, less "
            f"than the {percent(mean_reach[:at].max())} of a smaller budget. Check that point."
        )
    rising = isotonic_regression(mean_reach, weights=counts).x if len(levels) else mean_reach
    distinct, first, tied = np.unique(rising.round(12), return_index=True, return_counts=True)
    if len(distinct) < 2:
        raise MteError(
            f"The planner's points have {len(distinct)} different reach above zero; a cost curve "
            "needs at least two. Add a point at another budget."
        )
    # Tied points share their typical budget; at the ceiling, the cheapest one is what it costs.
    typical = np.exp(np.add.reduceat(np.log(levels), first) / tied)
    typical[-1] = levels[first[-1]]
    return typical, rising[first]


def most_spend(cost: Cost) -> float:
    """The spend per person that buys a cost curve's highest reach."""
    return cost._most


def check_cost(cost: Cost) -> None:
    """Refuse a `cost` argument that is no cost curve."""
    check_type("cost", cost, Cost, "a cost curve, such as PowerCost(scale=0.3, power=2)")
