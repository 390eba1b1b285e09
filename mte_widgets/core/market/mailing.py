"""Budgets for assigned doses, where a plan gives each segment a whole number of pieces.

A position is the pieces per member, up to the most that were tested. One between two whole numbers
stands for sending the higher to part of the segment, so all is linear there.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array
from ..curves import Curve, Linear
from ..delivery.audiences import Index
from ..delivery.curve import deliveries_of
from ..delivery.points import column
from .buying import Segment


@dataclass(frozen=True, eq=False)
class _Polyline:
    """A Curve whose area up to each whole number is the last axis of `totals`."""

    totals: Array

    def _step(self, u: ArrayLike) -> Index:
        return np.clip(np.ceil(u) - 1, 0, self.totals.shape[-1] - 2).astype(np.intp)

    def __call__(self, u: ArrayLike) -> Array:
        return np.take(np.diff(self.totals), self._step(u), axis=-1)

    def integral(self, u: ArrayLike) -> Array:
        step = self._step(u)
        return np.take(self.totals, step, axis=-1) + (np.asarray(u) - step) * self(u)

    def average(self) -> _Polyline:
        return _Polyline(self.totals.mean(axis=0))

    def combined(self, rows: Callable[[Array], Array]) -> _Polyline:
        return _Polyline(rows(self.totals))


@dataclass(frozen=True, eq=False)
class _PieceAxis:
    """With the spend per member of each whole number of pieces."""

    prices: _Polyline

    def spend(self, position: ArrayLike) -> Array:
        return self.prices.integral(position)

    def slope(self, position: ArrayLike) -> Array:
        return self.prices(position)

    def position(self, spend: ArrayLike) -> Array:
        prices = self.prices.totals
        return np.interp(np.asarray(spend), prices, np.arange(len(prices))).round(10)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Mailed(Segment):
    rows: _Polyline | None

    @property
    def pooled(self) -> Linear:
        assert self.rows is not None
        return self.rows

    def reach(self, position: Array) -> Array:
        return np.minimum(position, 1.0)

    def impressions(self, position: Array) -> Array:
        return position

    def ladder(self, budget: float, points: int) -> Array:
        top = float(self.position(budget))
        return np.union1d(np.linspace(0, top, points).round(6), np.arange(int(top) + 1))

    def horizon(self, position: float) -> float:
        return self.capacity

    def marginals(self, position: Array, reach: Array | None, value: float) -> tuple[Array, None]:
        return value * self.weight * self.mean(position) / self.slope(position), None

    def best(self, value: float, cap: float) -> float:
        at = np.arange(int(self.position(cap)) + 1.0)
        return float((value * self.weight * self.mean.integral(at) - self.spend(at)).argmax())


def by_piece(segment: Segment) -> Segment:
    """A segment that was fitted along spend, with a position for each number of pieces."""
    assert segment.delivery is not None
    observed = deliveries_of(segment.delivery).observed
    doses = column(observed.items, "impressions").round()
    prices = np.interp(np.arange(doses[-1] + 1), [0, *doses], [0, *column(observed.items, "spend")])
    axis, at = _PieceAxis(_Polyline(prices)), segment.axis.position(prices)

    def stepped(curve: Curve) -> _Polyline:
        return _Polyline(curve.integral(at))

    changes: dict[str, Any] = {
        "mean": stepped(segment.mean),
        "draws": stepped(segment.draws),
        "axis": axis,
    }
    changes |= {"cells": axis.position(segment.spend(segment.cells)), "top": float(doses[-1])}
    kept: dict[str, Any] = {name: getattr(segment, name) for name in Segment.__dataclass_fields__}
    changes["usual"] = float(axis.position(observed.usual))
    return _Mailed(
        **(kept | changes),
        rows=stepped(segment.pooled) if segment.pool else None,
    )


def whole_plans(segments: Sequence[Segment], top: float, points: int) -> Array:
    """Plans within the budget `top` that each add more than any cheaper one, cheapest first.

    They are built up one segment at a time. Where there would be more than `points`, only the best
    in each of that many stretches of the budget is kept.
    """
    cost, added, steps = np.zeros(1), np.zeros(1), []
    top = min(top, sum(it.capacity for it in segments)) * (1 + 1e-9)
    for segment in segments:
        doses = np.arange(segment.top + 1)
        cost = np.add.outer(cost, segment.audience * segment.spend(doses)).ravel()
        own = segment.audience * segment.weight * segment.mean.integral(doses)
        added = np.add.outer(added, own).ravel()
        kept = np.argsort(cost, kind="stable")[: (cost <= top).sum()]
        kept = kept[np.diff(np.maximum.accumulate(added[kept]), prepend=-np.inf) > 0]
        if len(kept) > points:
            kept = kept[np.diff(np.ceil(cost[kept] * points / top), append=np.inf) > 0]
        cost, added = cost[kept], added[kept]
        steps.append(np.divmod(kept, len(doses)))
    rows, plans = np.arange(len(cost)), []
    for earlier, dose in reversed(steps):
        plans.append(dose[rows])
        rows = earlier[rows]
    return np.stack(plans[::-1], axis=-1).astype(float)
