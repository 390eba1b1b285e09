"""One channel as the allocator sees it: the value that each budget above its floor adds."""

from __future__ import annotations

import numpy as np

from ..basics.arrays import Array
from ..decision.solution import Solution

_POINTS = 4001


class Channel:
    """A decision between a floor and a cap. As an Outlet, it takes the money above its floor.

    It is never worth more than its own `best` budget within those limits, so its curve is
    tabulated only up to there.
    """

    def __init__(self, solution: Solution, floor: float, cap: float) -> None:
        self.solution, self.floor, self.cap = solution, floor, cap
        market = self._market = solution.market
        value, lowest = solution.terms.value, market.spending(min(floor, market.capacity))
        best = solution.allocation if cap == solution.cap else market.best(value, cap)
        if market.budget(best) < floor:  # a lesser peak may lie above the floor
            rows = self._above(lowest, min(cap, max(solution.farthest, 4 * floor)))
            best = rows[(value * market.conversions(rows) - market.budget(rows)).argmax()]
        self.best = float(np.clip(market.budget(best), floor, cap))
        self.capacity = self.best - floor if self.best > floor * (1 + 1e-9) else 0.0
        rows = np.vstack([self._above(lowest, self.best * (1 - 1e-9)), best])
        self._budgets = np.clip(market.budget(rows), floor, self.best)
        self._rows, self._values = rows, value * market.conversions(rows)

    def _above(self, lowest: Array, top: float) -> Array:
        """The floor's allocation, then those of rising budgets above it."""
        path = self._market.path(top, _POINTS)
        return np.vstack([lowest, path[self._market.budget(path) > self.floor]])

    def yields(self, budget: Array) -> Array:
        return np.interp(self.floor + budget, self._budgets, self._values)

    def rungs(self, count: int) -> Array:
        return self.capacity * np.linspace(0, 1, count) ** 2

    def allocation(self, budget: float) -> Array:
        """How the channel spends a whole budget, its floor included."""
        if budget >= self.best:
            return self._rows[-1]
        return self._rows[0] if budget <= self.floor else self._market.spending(budget)

    def rough_allocations(self, budgets: Array) -> Array:
        """The tabulated ones that come nearest, which is enough to draw a band."""
        at = np.interp(budgets, self._budgets, np.arange(len(self._budgets)))
        return self._rows[np.rint(at).astype(int)]

    def marginal_return(self, allocation: Array) -> float:
        """The value of the next unit of money where it does most; of the last, if none fits."""
        returns = []
        for segment, position in zip(self._market.segments, allocation.tolist(), strict=True):
            spend, usual = segment.audience * segment.spend(np.array([position, segment.usual]))
            step = 1e-4 * (spend or 10 * usual or segment.capacity)
            has_room = spend + step <= segment.capacity
            added = segment.yields(spend + step * (np.arange(2.0) - (not has_room)))
            returns.append((has_room, float(added[1] - added[0]) / step))
        return self.solution.terms.value * max(returns)[1]
