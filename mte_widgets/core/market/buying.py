"""What a budget buys in one audience."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array
from ..basics.caching import kept_with_first
from ..curves import Curve, Linear
from ..delivery.cell_costs import spend_is_plausible
from ..delivery.costs import Cost, check_cost, most_spend
from ..delivery.curve import (
    DeliveryCurve,
    cost_for_reach,
    deliveries_of,
    delivery_curve,
    delivery_of,
    fit_cost,
)
from ..delivery.points import DeliveryPoints
from ..delivery.response import AlongRank, SpendResponse, spend_behind
from ..errors import MteError
from ..experiment.effects import effects_of
from ..experiment.results import Experiment
from ..fit.fit import Fit, Posterior, posterior_of, tested_reaches, tested_spends
from ..fit.pool import Pool
from .conditions import Conditions

# Even steps, and ever finer ones toward zero, where a tiny reach can be the only one that pays.
_SEARCH = np.union1d(np.linspace(0, 1, 401), np.geomspace(1e-7, 0.02, 40))
_ZOOM = np.arange(16)[:, None] / 16


class Axis(Protocol):
    """Spend per member at each position, its slope, and the position of each spend."""

    def spend(self, position: ArrayLike) -> Array: ...

    def slope(self, position: ArrayLike) -> Array: ...

    def position(self, spend: ArrayLike) -> Array: ...


class _CostAxis(NamedTuple):
    """Spend per member, spaced by a cost curve: a position on it is the reach that is bought."""

    cost: Cost

    def spend(self, position: ArrayLike) -> Array:
        return self.cost(position)

    def slope(self, position: ArrayLike) -> Array:
        return self.cost.marginal(position)

    def position(self, spend: ArrayLike) -> Array:
        return self.cost.inverse(spend)


@dataclass(frozen=True, eq=False)
class Segment:
    """One audience, with what each spend adds in it. Amounts are per member, but for budgets.

    Every search runs over *positions* on the `axis` of spend, from 0 to `top`. The areas under
    `mean` and `draws`, up to a position, are the outcome that its spend adds.

    Attributes:
        posterior: The fit's, or the same cells' under another delivery.
        cost: What says how many a spend reaches.
        cells: The positions of the cells that ran ads, earlier tests' too, rising. Some may pass
            `top`.
        usual: The position of all of the test's cells together.
        delivery: The test's own, if the curves were fitted along its spend. It is None where they
            are MTEs, and `cost` puts a price on each rank.
        worth: What a conversion here counts for, where one of the decision's value counts 1.
        conditions: Those of the budget's period. The curves, `axis` and `cost` stay the test's.
    """

    name: str | None
    fit: Fit
    posterior: Posterior
    cost: Cost
    audience: float
    mean: Curve
    draws: Curve
    axis: Axis
    top: float
    cells: Array
    usual: float
    delivery: DeliveryCurve | None = None
    worth: float = 1.0
    conditions: Conditions = Conditions()  # noqa: RUF009 - a tuple

    @property
    def weight(self) -> float:
        """What the decision counts for each conversion on the test's curves."""
        return self.worth * self.conditions.demand

    @property
    def pool(self) -> Pool | None:
        """None for a method with no prior on the lift."""
        return self.posterior.pool() if self.posterior.pool else None

    @property
    def pooled(self) -> Linear:
        """The pool's rows, on this axis."""
        pool = self.pool
        assert pool is not None
        if self.delivery and pool.along_spend:
            return pool.along_spend
        return pool.mte.under(self.cost) if isinstance(pool.mte, AlongRank) else pool.mte

    def spend(self, position: Array | float) -> Array:
        """What a position costs."""
        return self.conditions.ad_price * self.axis.spend(position)

    def slope(self, position: Array) -> Array:
        """How fast that rises; never quite 0."""
        return np.maximum(self.conditions.ad_price * self.axis.slope(position), 1e-300)

    @cached_property
    def capacity(self) -> float:
        """The budget that buys the highest position."""
        return self.audience * float(self.spend(self.top))

    def position(self, budget: Array | float) -> Array:
        """The position that a budget buys; any excess goes unspent."""
        spend = np.clip(budget, 0, self.capacity) / (self.audience * self.conditions.ad_price)
        return self.axis.position(spend)

    def reach(self, position: Array) -> Array | None:
        """The share that a position reaches; None if nothing says."""
        if self.delivery is None:
            return position
        points = deliveries_of(self.delivery).observed.items
        if self.cost is self.delivery and not any(point.reach for point in points):
            return None
        return self.cost.inverse(np.minimum(self.axis.spend(position), most_spend(self.cost)))

    def impressions(self, position: Array) -> Array | None:
        """The ads that a position shows; None if no cell reported any."""
        if (delivery := self.delivery or _delivery_in(self.fit.data)) is None:
            return None
        if not deliveries_of(delivery).observed.has_impressions:
            return None
        if self.delivery:
            return delivery.impressions(self.axis.spend(position))
        return delivery.impressions(spend_behind(delivery, position, self.cost))

    @cached_property
    def _most_tested(self) -> float:
        return self.audience * float(self.spend(min(self.cells[-1], self.top) or self.top))

    def ladder(self, budget: float, points: int) -> Array:
        """Rising positions from 0 up to what `budget` buys, closer together at the start."""
        even = np.linspace(0, 1, points)
        if self.delivery is None:
            return self.position(budget) * even**1.5
        most = min(budget, self.capacity)
        return self.position(most * even ** max(1.5 + np.log10(most / self._most_tested), 2))

    def horizon(self, position: float) -> float:
        """The highest budget that is worth drawing beside this position."""
        if self.delivery is None:
            return self.capacity
        # In doublings, so that it seldom moves with a slider.
        multiple = 2.5 * self.audience * float(self.spend(position)) / self._most_tested
        return min(self._most_tested * 2 ** np.ceil(np.log2(max(multiple, 3))), self.capacity)

    def yields(self, budget: Array) -> Array:
        """The outcome that a budget adds in the whole audience."""
        return self.audience * self.weight * self.mean.integral(self.position(budget))

    def rungs(self, count: int) -> Array:
        """The budgets of the whole ladder."""
        return self.audience * self.spend(self.ladder(np.inf, count))

    def marginals(
        self, position: Array, reach: Array | None, value: float
    ) -> tuple[Array, Array | None]:
        """The value that one more unit of money adds, and what one more person costs if known."""
        per_person = None if reach is None else self.conditions.ad_price * self.cost.marginal(reach)
        return value * self.weight * self.mean(position) / self.slope(position), per_person

    def best(self, value: float, cap: float) -> float:
        """The most profitable position within the cap."""
        value *= self.weight
        return maximise(
            lambda at: value * self.mean.integral(at) - self.spend(at), self.position(cap)
        )


def segment_of(name: str | None, fit: Fit, cost: Cost | None, audience: float) -> Segment:
    """One audience under `cost` or, left out, under what its cells paid."""
    posterior, data = posterior_of(fit), fit.data
    response = posterior.response
    if cost is not None:
        check_cost(cost)
    if cost is None or _is_own(cost, data):
        cost = cost_for_reach(data) if response is None else delivery_of(data)
    if response is not None and isinstance(cost, DeliveryCurve) and _shares_cells(cost, response):
        return _along_spend(name, fit, cost, audience, _under(posterior, cost), cost)
    if response is not None and not data.has_reach:
        return _along_spend(name, fit, cost, audience, posterior, response.delivery)
    curves = posterior.mean.mte, posterior.draws.mte
    mean, draws = (it.under(cost) if isinstance(it, AlongRank) else it for it in curves)
    groups, top = effects_of(data).groups, cost.max_reach
    usual = min(float(np.average(groups.reach, weights=groups.size * groups.is_cell)), top)
    cells = tested_reaches(fit)
    return Segment(
        name, fit, posterior, cost, audience, mean, draws, _CostAxis(cost), top, cells, usual
    )


def _along_spend(
    name: str | None,
    fit: Fit,
    cost: Cost,
    audience: float,
    posterior: Posterior,
    delivery: DeliveryCurve,
) -> Segment:
    deliveries, response = deliveries_of(delivery), posterior.response
    assert response is not None
    axis = deliveries.axis
    top = 1.0 if cost is delivery else float(axis.position(most_spend(cost)))
    usual = min(float(axis.position(deliveries.observed.usual)), top)
    curves, cells = (response.mean, response.draws), axis.position(tested_spends(fit))
    return Segment(name, fit, posterior, cost, audience, *curves, axis, top, cells, usual, delivery)


@kept_with_first
def _delivery_in(data: Experiment) -> DeliveryCurve | None:
    """The cells' delivery, if they report impressions."""
    observed = DeliveryPoints.of(data)
    is_known = observed and observed.has_impressions and spend_is_plausible(data)
    return delivery_curve(observed) if observed and is_known else None


@kept_with_first
def _fitted_cost(data: Experiment) -> Cost | None:
    try:
        return fit_cost(data)
    except MteError:
        return None


def _is_own(cost: Cost, data: Experiment) -> bool:
    """Whether a curve only sums up the cells' own spend, and so states nothing new."""
    return cost == _fitted_cost(data)


def _shares_cells(cost: DeliveryCurve, response: SpendResponse) -> bool:
    ours, theirs = (deliveries_of(curve).observed for curve in (response.delivery, cost))
    return ours.in_money and ours.cells == theirs.cells


# Each posterior's last refit, which a slider asks for on every move, in any number of segments.
_REFITS: WeakKeyDictionary[Posterior, tuple[DeliveryPoints, Posterior]] = WeakKeyDictionary()


def _under(posterior: Posterior, delivery: DeliveryCurve) -> Posterior:
    assert posterior.response is not None and posterior.under is not None
    observed = deliveries_of(delivery).observed
    if observed == deliveries_of(posterior.response.delivery).observed:
        return posterior
    if posterior not in _REFITS or _REFITS[posterior][0] != observed:
        _REFITS[posterior] = observed, posterior.under(delivery)
    return _REFITS[posterior][1]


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
