"""What a budget buys in one audience.

A search runs over a *level* from 0 to `top`. That is the reach itself where a cost curve prices it,
and a place on the spend axis where the test's own delivery does.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..basics.arrays import Array
from ..curves import Curve
from ..delivery.axis import Axis
from ..delivery.costs import Cost, check_cost, spend_is_plausible
from ..delivery.curve import DeliveryCurve, cost_for_reach, delivery_curve, delivery_of, possible_of
from ..delivery.points import DeliveryPoints
from ..delivery.response import SpendResponse, WithRepeats
from ..fit.fit import Fit, posterior_of, tested_reaches, tested_spends

# Even steps, and ever finer ones toward zero, where a tiny reach can be the only one that pays.
_SEARCH = np.union1d(np.linspace(0, 1, 401), np.geomspace(1e-7, 0.02, 40))
_ZOOM = np.arange(16)[:, None] / 16


@dataclass(frozen=True, eq=False)
class Segment(ABC):
    """One audience, with its fit and its costs. Amounts are per member, but for budgets.

    The areas under `mean` and `draws` are the outcome that each level adds.
    """

    name: str | None
    fit: Fit
    cost: Cost
    audience: float
    mean: Curve
    draws: Curve

    @property
    @abstractmethod
    def top(self) -> float:
        """The highest level."""

    @property
    @abstractmethod
    def cells(self) -> Array:
        """The levels of the cells that ran ads, earlier tests' too, rising. Some may pass `top`."""

    @property
    @abstractmethod
    def usual(self) -> float:
        """The level of all test arms together."""

    @abstractmethod
    def spend(self, level: Array | float) -> Array:
        """What a level costs."""

    @abstractmethod
    def price(self, level: Array) -> Array:
        """How fast spend rises with the level."""

    @abstractmethod
    def _level(self, spend: Array) -> Array: ...

    @abstractmethod
    def reach(self, level: Array) -> Array | None:
        """The share that a level reaches; None if nothing says."""

    @abstractmethod
    def impressions(self, level: Array) -> Array | None:
        """The ads that a level shows; None if no cell reported any."""

    @abstractmethod
    def ladder(self, budget: float, points: int) -> Array:
        """Rising levels from 0 up to what `budget` buys, closer together at the start."""

    def horizon(self, level: float) -> float:
        """The highest budget that is worth drawing beside this level."""
        return self.capacity

    @cached_property
    def capacity(self) -> float:
        """The budget that buys the highest level."""
        return self.audience * float(self.spend(self.top))

    def level(self, budget: Array | float) -> Array:
        """The level that a budget buys; any excess goes unspent."""
        return self._level(np.clip(budget, 0, self.capacity) / self.audience)

    def yields(self, budget: Array) -> Array:
        """The outcome that a budget adds in the whole audience."""
        return self.audience * self.mean.integral(self.level(budget))

    def rungs(self, count: int) -> Array:
        """The budgets of the whole ladder."""
        return self.audience * self.spend(self.ladder(np.inf, count))

    def marginals(
        self, level: Array, reach: Array | None, value: float
    ) -> tuple[Array, Array | None]:
        """The value that one more unit of money adds, and what one more person costs if known."""
        per_person = None if reach is None else self.cost.marginal(reach)
        return value * self.mean(level) / np.maximum(self.price(level), 1e-300), per_person

    def best(self, value: float, cap: float) -> float:
        """The most profitable level within the cap."""
        return maximise(lambda at: value * self.mean.integral(at) - self.spend(at), self.level(cap))


@dataclass(frozen=True, eq=False)
class ByReach(Segment):
    """The level is the reach, at the price that `cost` puts on it."""

    @property
    def top(self) -> float:
        return self.cost.max_reach

    @property
    def cells(self) -> Array:
        return tested_reaches(self.fit)

    @property
    def usual(self) -> float:
        arms = self.fit.data.test_arms
        return min(sum(arm.reached for arm in arms) / sum(arm.users for arm in arms), self.top)

    def spend(self, level: Array | float) -> Array:
        return self.cost(level)

    def price(self, level: Array) -> Array:
        return self.cost.marginal(level)

    def _level(self, spend: Array) -> Array:
        return self.cost.inverse(spend)

    def reach(self, level: Array) -> Array:
        return level

    def impressions(self, level: Array) -> Array | None:
        observed = DeliveryPoints.of(self.fit.data)
        if (
            observed is None
            or not observed.has_impressions
            or not spend_is_plausible(self.fit.data)
        ):
            return None
        delivery = delivery_curve(observed)
        return delivery.impressions(delivery._spend_behind(level, self.cost))

    def ladder(self, budget: float, points: int) -> Array:
        return self.level(budget) * np.linspace(0, 1, points) ** 1.5


@dataclass(frozen=True, eq=False)
class BySpend(Segment):
    """The level is a place on `delivery`'s spend axis. `cost` only says what that reaches."""

    delivery: DeliveryCurve

    @property
    def _axis(self) -> Axis:
        return possible_of(self.delivery).axis

    @property
    def observed(self) -> DeliveryPoints:
        """What the delivery was fitted to."""
        return possible_of(self.delivery).observed

    @cached_property
    def _tested(self) -> Array:
        return tested_spends(self.fit)

    @cached_property
    def top(self) -> float:
        own = self.cost is self.delivery
        return 1.0 if own else float(self._axis.level(self.cost(self.cost.max_reach)))

    @property
    def cells(self) -> Array:
        return self._axis.level(self._tested)

    @property
    def usual(self) -> float:
        return min(float(self._axis.level(self.observed.usual)), self.top)

    def spend(self, level: Array | float) -> Array:
        return self._axis.spend(level)

    def price(self, level: Array) -> Array:
        return self._axis.slope(level)

    def _level(self, spend: Array) -> Array:
        return self._axis.level(spend)

    def reach(self, level: Array) -> Array | None:
        if self.cost is self.delivery and not any(item.reach for item in self.observed.items):
            return None
        return self.cost.inverse(np.minimum(self.spend(level), self.cost._most))

    def impressions(self, level: Array) -> Array | None:
        known = self.observed.has_impressions
        return self.delivery.impressions(self.spend(level)) if known else None

    def ladder(self, budget: float, points: int) -> Array:
        most = min(budget, self.capacity) / self.audience
        power = max(1.5 + np.log10(most / self._tested[-1]), 2)
        return self._level(most * np.linspace(0, 1, points) ** power)

    def horizon(self, level: float) -> float:
        # In doublings, so that it seldom moves with a slider.
        tested = self._tested[-1]
        doublings = np.ceil(np.log2(max(2.5 * float(self.spend(level)) / tested, 3)))
        return min(self.audience * tested * 2**doublings, self.capacity)


def segment_of(name: str | None, fit: Fit, cost: Cost | None, audience: float) -> Segment:
    """One audience under `cost` or, left out, under what its cells paid."""
    posterior = posterior_of(fit)
    response, curves = posterior.response, [posterior.mean.mte, posterior.draws.mte]
    if cost is None:
        cost = cost_for_reach(fit.data) if response is None else delivery_of(fit.data)
    check_cost(cost)
    if response is not None and _shares_cells(cost, response.delivery):
        assert isinstance(cost, DeliveryCurve)
        response = _under(response, cost)
        return BySpend(name, fit, cost, audience, response.mean, response.draws, cost)
    if response is not None and not fit.data.has_reach:
        return BySpend(name, fit, cost, audience, response.mean, response.draws, response.delivery)
    mean, draws = (it.under(cost) if isinstance(it, WithRepeats) else it for it in curves)
    return ByReach(name, fit, cost, audience, mean, draws)


def _shares_cells(cost: Cost, delivery: DeliveryCurve) -> bool:
    if not isinstance(cost, DeliveryCurve):
        return False
    ours, theirs = (possible_of(it).observed for it in (delivery, cost))
    return ours.in_money and ours.cells == theirs.cells


# Each response's last refit, which a slider asks for on every move, in any number of segments.
_REFITS: WeakKeyDictionary[SpendResponse, tuple[DeliveryPoints, SpendResponse]] = (
    WeakKeyDictionary()
)


def _under(response: SpendResponse, delivery: DeliveryCurve) -> SpendResponse:
    observed = possible_of(delivery).observed
    if observed == possible_of(response.delivery).observed:
        return response
    if response not in _REFITS or _REFITS[response][0] != observed:
        _REFITS[response] = observed, response.under(delivery)
    return _REFITS[response][1]


def maximise(objective: Callable[[Array], Array], top: Array | float) -> float:
    """The lowest global maximum on [0, top]: a grid, then zooms on its best peaks.

    It only ever compares values, so the answer is the same in any unit.
    """
    grid = _SEARCH * top
    scores = objective(grid)
    padded = np.concatenate([[-np.inf], scores, [-np.inf]])
    peaks = np.flatnonzero((scores > padded[:-2]) & (scores >= padded[2:]))
    if not len(peaks):
        return 0.0
    peaks = np.sort(peaks[np.argsort(-scores[peaks], kind="stable")[:3]])
    best = grid[peaks]
    left, right = grid[np.maximum(peaks - 1, 0)], grid[np.minimum(peaks + 1, len(grid) - 1)]
    rows = np.arange(len(peaks))
    for _ in range(3):
        below, above = left + (best - left) * _ZOOM, best + (right - best) * _ZOOM
        points = np.concatenate([below, above, [right]]).T
        scores = objective(points.ravel()).reshape(points.shape)
        at = scores.argmax(axis=1)
        best = points[rows, at]
        left, right = points[rows, np.maximum(at - 1, 0)], points[rows, np.minimum(at + 1, 32)]
    return float(best[scores.max(axis=1).argmax()])
