"""Dividing one budget between segments, or channels, whose returns need not be concave.

Two searches cover each other's weakness. Dynamic programming is global, but its steps are coarse
when outlets are many. Buying the best return first is fine-grained, but can stop halfway through
a stretch of rising returns, which matters when outlets are few.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from ..basics.arrays import Array

_STEPS = 256


class Outlet(Protocol):
    """Somewhere to spend money."""

    @property
    def capacity(self) -> float:
        """The most that it can take."""

    def yields(self, budget: Array) -> Array:
        """What each budget adds; any excess over the capacity adds nothing."""

    def rungs(self, count: int) -> Array:
        """Rising budgets from 0 to the capacity, closest where its return changes fastest."""


def split(outlets: Sequence[Outlet], budget: float, price: float | None) -> Array:
    """Each outlet's spend out of `budget`, for the highest yield.

    With a `price`, the yield that a unit of money is worth, some may stay unspent.
    """
    count, step = len(outlets), budget / _STEPS
    spends, moves, room = np.zeros(count), np.arange(_STEPS + 1), _STEPS
    # Later passes move money between outlets in ever smaller steps.
    for refinement in range(10 if budget else 0):
        options = spends[:, None] + step * moves
        best, choices = _knapsack(_yields(outlets, options, step, price or 0.0), room)
        total = np.flatnonzero(np.isfinite(best))[-1] if price is None else best.argmax()
        spends = options[np.arange(count), _picks(choices, np.array(total))]
        spends = np.minimum(spends, [outlet.capacity for outlet in outlets])
        if not refinement:
            rival = _best_return_first(outlets, np.array([budget]))
            spends = _better(outlets, spends[None], rival, price or 0.0)[0]
        step, moves = step / 3, np.arange(-6, 7)
        room = 6 * count + min(int((budget - spends.sum()) / step + 1e-6), 6 * count)
    return spends


def splits(outlets: Sequence[Outlet], top: float, points: int) -> Array:
    """A row of spends for each of about `points` budgets up to `top`, closer at the start."""
    wanted = top * np.linspace(0, 1, points) ** 2
    budgets, rows = [], []
    for low, high in ((-1, top / 64), (top / 64, top / 8), (top / 8, top)):
        step = high / _STEPS
        totals = np.unique(np.rint(wanted[(wanted > low) & (wanted <= high)] / step)).astype(int)
        options = np.tile(step * np.arange(_STEPS + 1), (len(outlets), 1))
        _, choices = _knapsack(_yields(outlets, options, step, 0.0), _STEPS)
        budgets.append(step * totals)
        rows.append(options[0, _picks(choices, totals)])
    rising, first = np.unique(np.concatenate(budgets), return_index=True)
    return _better(outlets, np.concatenate(rows)[first], _best_return_first(outlets, rising), 0.0)


def _better(outlets: Sequence[Outlet], first: Array, second: Array, price: float) -> Array:
    """Row by row, the spends that yield more. `first` loses if it overfills an outlet."""
    scores = [_yields(outlets, spends.T, 0.0, price).sum(axis=0) for spends in (first, second)]
    return np.where((scores[0] > scores[1])[:, None], first, second)


def _best_return_first(outlets: Sequence[Outlet], budgets: Array) -> Array:
    """A row of spends for each budget, buying small steps in order of their return."""
    levels, returns = [], []
    for outlet in outlets:
        spend = np.unique(outlet.rungs(_STEPS + 1))
        price = np.diff(spend)
        slopes = np.diff(outlet.yields(spend)) / price
        # A step comes only after those before it, so a rising stretch shares one mean return.
        returns.append(isotonic_regression(slopes, weights=price, increasing=False).x)
        levels.append(spend)
    prices = np.concatenate([np.diff(spend) for spend in levels])
    order = np.argsort(-np.concatenate(returns), kind="stable")
    ends = np.empty_like(prices)
    ends[order] = np.cumsum(prices[order])
    own_ends = np.split(ends, np.cumsum([len(slopes) for slopes in returns])[:-1])
    bought = [
        np.clip(budgets[:, None] - (end - np.diff(spend)), 0, np.diff(spend)).sum(axis=1)
        for end, spend in zip(own_ends, levels, strict=True)
    ]
    return np.column_stack(bought)


def _yields(outlets: Sequence[Outlet], spends: Array, step: float, price: float) -> Array:
    """Each outlet's yield at its row of spends, less `price` for each unit spent.

    A spend may pass the outlet's capacity by less than `step`, so that a grid can fill it.
    """
    capacity = np.array([[outlet.capacity] for outlet in outlets])
    added = np.array([outlet.yields(row) for outlet, row in zip(outlets, spends, strict=True)])
    fits = (spends >= 0) & (spends < capacity * (1 + 1e-9) + step)
    return np.where(fits, added - price * np.minimum(spends, capacity), -np.inf)


def _knapsack(yields: Array, room: int) -> tuple[Array, NDArray[np.intp]]:
    """Pick a column in each row. For each sum of columns up to `room`: the best, and its picks."""
    width = yields.shape[1]
    padded, totals = np.full(width + room, -np.inf), np.arange(room + 1)
    best = padded[width - 1 :]
    best[0] = 0.0
    before = np.lib.stride_tricks.sliding_window_view(padded, width)[:, ::-1]
    choices = np.empty((len(yields), room + 1), dtype=np.intp)
    for row, picked in zip(yields, choices, strict=True):
        options = before + row
        options.argmax(axis=1, out=picked)
        best[:] = options[totals, picked]
    return best, choices


def _picks(choices: NDArray[np.intp], total: NDArray[np.intp]) -> NDArray[np.intp]:
    """Each row's column in the best solution for `total`, along a new last axis."""
    picks = []
    for row in choices[::-1]:
        picks.append(row[total])
        total = total - picks[-1]
    return np.stack(picks[::-1], axis=-1)
