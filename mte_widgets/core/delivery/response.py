"""What ads add along the spend axis, and the same curves seen along the rank."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array
from ..basics.caching import kept_with_first
from ..curves import Linear
from ..experiment.record import Doses
from .costs import Cost
from .curve import DeliveryCurve, deliveries_of
from .points import doses

# Spend may grow as up to this power of reach. More would overflow.
_STEEPEST = 40


@kept_with_first
def _top_cell(delivery: DeliveryCurve) -> tuple[float, float, float]:
    """Its spend per person, its reach, and the power of reach that spend follows there."""
    top = deliveries_of(delivery).observed.cells[-1].spend
    edge = float(delivery.reach_at(top))
    return top, edge, min(float(delivery.marginal(edge)) * edge / top, _STEEPEST)


def spend_behind(delivery: DeliveryCurve, reach: Array, cost: Cost | None = None) -> Array:
    """The test's spend per person whose repeat views go with a reach.

    Above the top cell, where `delivery` may soon end, it grows as `cost` does, or as a power.
    """
    top, edge, power = _top_cell(delivery)
    inside = delivery(np.minimum(reach, edge))
    if not (past := np.asarray(reach > edge)).any():
        return inside
    outside = np.maximum(reach, edge)
    if cost is None or cost.max_reach <= edge:
        return np.where(past, top * (outside / edge) ** power, inside)
    return np.where(past, top * cost(np.minimum(outside, cost.max_reach)) / cost(edge), inside)


def _slope_behind(delivery: DeliveryCurve, reach: Array, cost: Cost | None) -> Array:
    """How fast `spend_behind` rises."""
    top, edge, power = _top_cell(delivery)
    outside = np.maximum(reach, edge)
    if cost is None or cost.max_reach <= edge:
        beyond = power * top * (outside / edge) ** power / outside
    else:
        slope = cost.marginal(np.minimum(outside, cost.max_reach))
        beyond = top * slope / cost(edge) * (outside <= cost.max_reach)
    return np.where(reach > edge, beyond, delivery.marginal(np.minimum(reach, edge)))


def spends_of(groups: Doses, delivery: DeliveryCurve) -> Array:
    """Each group's spend per member or, where it gives none, what its reach would have cost."""
    given = doses(groups, deliveries_of(delivery).observed.in_money)
    if not (lacking := np.isnan(given)).any():
        return given
    return np.where(lacking, spend_behind(delivery, np.nan_to_num(groups.reach)), given)


@dataclass(frozen=True, eq=False)
class AlongRank:
    """The MTE of a curve g along spend: MTE(u) = g'(s(u)) s'(u), where s is `spend_behind`.

    It counts, at each reach, the repeat views that come with it. `by_rank` is added to it: the
    part of the effect that follows the rank alone.
    """

    along_spend: Linear
    delivery: DeliveryCurve
    by_rank: Linear
    cost: Cost | None = None

    def __call__(self, u: ArrayLike) -> Array:
        axis, reach = deliveries_of(self.delivery).axis, np.maximum(u, 1e-9)
        at = axis.position(spend_behind(self.delivery, reach, self.cost))
        slope = _slope_behind(self.delivery, reach, self.cost)
        return self.by_rank(u) + self.along_spend(at) * (at < 1) * slope / axis.slope(at)

    def integral(self, u: ArrayLike) -> Array:
        spend = spend_behind(self.delivery, np.asarray(u, dtype=float), self.cost)
        at = deliveries_of(self.delivery).axis.position(spend)
        return self.by_rank.integral(u) + self.along_spend.integral(at)

    def own_effect(self, u: Array) -> Array:
        """What ads add for the person at a rank, without the others' repeat views.

        It is taken to be the most that it can be. That is the MTE, which counts those views too,
        or the mean effect on the people before, who have seen at least as many ads.
        """
        reach = np.maximum(u, 1e-9)
        margin = self(u) - self.by_rank(u)
        mean = np.abs(self.integral(reach) - self.by_rank.integral(reach)) / reach
        return self.by_rank(u) + np.clip(margin, -mean, mean)

    def under(self, cost: Cost) -> AlongRank:
        """The same, with spend growing past the top cell as `cost` does."""
        return replace(self, cost=cost)

    def average(self) -> AlongRank:
        return self.combined(lambda it: it.mean(axis=0))

    def combined(self, rows: Callable[[Array], Array]) -> AlongRank:
        parts = self.along_spend.combined(rows), self.by_rank.combined(rows)
        return replace(self, along_spend=parts[0], by_rank=parts[1])


@dataclass(frozen=True, eq=False)
class SpendResponse:
    """What ads add per member at each position on the delivery's spend axis.

    `draws` include the delivery's own uncertainty.
    """

    delivery: DeliveryCurve
    mean: Linear
    draws: Linear

    def in_groups(self, groups: Doses, sizes: Array) -> tuple[float, Array]:
        """What ads added for these numbers of each group's members: the mean, and its draws."""
        at = deliveries_of(self.delivery).axis.position(spends_of(groups, self.delivery))
        return float(self.mean.integral(at) @ sizes), self.draws.integral(at) @ sizes
