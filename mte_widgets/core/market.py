"""What each reach costs and yields, for one audience or for segments that share a budget.

An *allocation* is an array whose last axis holds each segment's reach. An audience without
segments is the case of one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .allocation import split, splits
from .costs import Cost, check_cost, fit_cost
from .errors import Array, MteError, check_number
from .fit import Fit, central, posterior_of
from .segments import in_segment
from .text import listing, money, percent

# Even steps, and ever finer ones toward zero, where a tiny reach can be the only one that pays.
_SEARCH = np.union1d(np.linspace(0, 1, 401), np.geomspace(1e-7, 0.02, 40))
_ZOOM = np.arange(16)[:, None] / 16


@dataclass(frozen=True, eq=False)
class Segment:
    """One audience, with its curve and its costs."""

    name: str | None
    fit: Fit
    cost: Cost
    audience: float

    @cached_property
    def capacity(self) -> float:
        """The budget that buys the highest reach."""
        return self.audience * float(self.cost(self.cost.max_reach))

    def reach(self, budget: Array | float) -> Array:
        """The reach that a budget buys; any excess goes unspent."""
        return self.cost.inverse(np.clip(budget, 0, self.capacity) / self.audience)

    def best_reach(self, value: float, cap: float) -> float:
        """The most profitable reach within the cap."""
        lift = posterior_of(self.fit).mean.mte.integral
        return maximise(lambda reach: value * lift(reach) - self.cost(reach), self.reach(cap))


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


@lru_cache(maxsize=4)
def _lift_band(fit: Fit, reach: tuple[float, ...], level: float) -> tuple[Array, Array]:
    """Kept, because a slider for the value or the cost asks for the same band on every move."""
    return central(posterior_of(fit).draws.mte.integral(np.array(reach)), level)


class Market:
    """Every segment of a fit, with the money that it takes to reach them."""

    def __init__(self, fit: Fit, cost: Any, audience: Any) -> None:
        fits: Mapping[Any, Fit] = fit.segments or {None: fit}
        if audience is not None and not isinstance(audience, Mapping):
            scale = check_number("audience", audience, above=0) / fit.data.users
            audience = {name: scale * part.data.users for name, part in fits.items()}
        for argument, given in (("cost", cost), ("audience", audience)):
            if isinstance(given, Mapping) and set(given) != set(fits):
                wanted = f"one entry for each of {listing(fits)}" if fit.segments else "one value"
                raise MteError(f"{argument} has entries for {list(given)}; it must have {wanted}.")
        self.segments: list[Segment] = []
        for name, part in fits.items():
            with in_segment(name):
                curve = cost[name] if isinstance(cost, Mapping) else cost
                curve = fit_cost(part.data) if curve is None else curve
                check_cost(curve)
                size = part.data.users if audience is None else audience[name]
                size = check_number("audience", size, above=0)
            self.segments.append(Segment(name, part, curve, size))
        self.audiences = np.array([segment.audience for segment in self.segments])
        self.capacity = sum(segment.capacity for segment in self.segments)

    def _total(self, per_member: Callable[[Segment, Array], Array], allocation: Array) -> Array:
        parts = (
            segment.audience * per_member(segment, allocation[..., i])
            for i, segment in enumerate(self.segments)
        )
        return sum(parts, np.zeros(()))

    def reach(self, allocation: Array) -> Array:
        """The fraction of all segments together that is reached."""
        return allocation @ (self.audiences / self.audiences.sum())

    def budget(self, allocation: Array) -> Array:
        """The money that an allocation costs."""
        return self._total(lambda segment, reach: segment.cost(reach), allocation)

    def conversions(self, allocation: Array) -> Array:
        """The outcome that an allocation is expected to add."""
        return self._total(lambda segment, reach: segment.fit.lift(reach), allocation)

    def conversion_draws(self, allocation: Array) -> Array:
        """Posterior draws of `conversions`, along a new first axis."""
        return self._total(
            lambda segment, reach: posterior_of(segment.fit).draws.mte.integral(reach), allocation
        )

    def conversion_band(self, path: Array, level: float) -> tuple[Array, Array]:
        """The credible interval of `conversions` at each allocation along a path."""
        if len(self.segments) > 1:
            return central(self.conversion_draws(path), level)
        only = self.segments[0]
        low, high = _lift_band(only.fit, tuple(path[:, 0].round(13).tolist()), level)
        return only.audience * low, only.audience * high

    def best(self, value: float, cap: float) -> Array:
        """The allocation with the highest expected profit within the cap."""
        alone = np.array([segment.best_reach(value, cap) for segment in self.segments])
        if len(alone) == 1 or self.budget(alone) <= cap:
            return alone
        return self._allocation(split(self.segments, cap, price=1 / value))

    def spending(self, budget: float) -> Array:
        """The allocation that spends this budget to the best effect."""
        if budget > self.capacity * (1 + 1e-9):
            most = self.reach(np.array([segment.cost.max_reach for segment in self.segments]))
            raise MteError(
                f"budget is {money(budget, '')}, but {money(self.capacity, '')} already buys the "
                f"highest reach, {percent(float(most))}. Choose a budget up to that."
            )
        if len(self.segments) == 1:
            return np.array([self.segments[0].reach(budget)])
        return self._allocation(split(self.segments, budget, price=None))

    def path(self, top: float, points: int) -> Array:
        """Best allocations for rising budgets from 0 to `top`, closer together at the start."""
        top = min(top, self.capacity)
        if not top:
            return np.zeros((1, len(self.segments)))
        if len(self.segments) == 1:
            return self.segments[0].reach(top) * np.linspace(0, 1, points)[:, None] ** 1.5
        return self._allocation(splits(self.segments, top, points))

    def _allocation(self, spends: Array) -> Array:
        return np.stack([s.reach(spends[..., i]) for i, s in enumerate(self.segments)], axis=-1)
