"""What ads add along the spend axis, and the same curves seen along the rank."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array
from ..curves import Curve
from .axis import LevelCurve
from .costs import Cost, PowerCost
from .curve import DeliveryCurve, possible_of


@dataclass(frozen=True, eq=False)
class WithRepeats:
    """An MTE with two parts: one that follows the rank, and one that follows spend.

    The second counts, at each reach, the repeat views that come with it: see
    `DeliveryCurve._spend_behind`, which is given `cost`.
    """

    by_rank: Curve
    by_spend: Curve
    delivery: DeliveryCurve
    cost: Cost | None = None

    def __call__(self, u: ArrayLike) -> Array:
        axis = possible_of(self.delivery).axis
        reach = np.maximum(u, 1e-9)
        level = axis.level(self.delivery._spend_behind(reach, self.cost))
        slope = self.delivery._slope_behind(reach, self.cost)
        return self.by_rank(u) + self.by_spend(level) * (level < 1) * slope / axis.slope(level)

    def integral(self, u: ArrayLike) -> Array:
        spend = self.delivery._spend_behind(np.asarray(u, dtype=float), self.cost)
        return self.of_cells(u, spend)

    def of_cells(self, reach: ArrayLike, spend: ArrayLike) -> Array:
        """What ads add where both the reach and the spend per person are known."""
        level = possible_of(self.delivery).axis.level(spend)
        return self.by_rank.integral(reach) + self.by_spend.integral(level)

    def under(self, cost: Cost) -> WithRepeats:
        """The same, with spend growing past the top cell as `cost` does."""
        if isinstance(cost, PowerCost):
            return _under_power(self, cost.power)
        return replace(self, cost=cost)

    def average(self) -> WithRepeats:
        parts = self.by_rank.average(), self.by_spend.average()
        return WithRepeats(*parts, self.delivery, self.cost)


@lru_cache(maxsize=8)
def _under_power(curve: WithRepeats, power: float) -> WithRepeats:
    """One curve for every scale, so that a slider for that or the value finds its band kept."""
    return replace(curve, cost=PowerCost(1, power))


@dataclass(frozen=True, eq=False)
class SpendResponse:
    """What ads add per audience member at each level of the delivery's spend axis.

    `draws` include the delivery's own uncertainty. `in_test` is what ads added in all cells
    together, as a mean and its draws. `under` fits the same cells again with another delivery.
    """

    delivery: DeliveryCurve
    mean: LevelCurve
    draws: LevelCurve
    in_test: tuple[float, Array]
    under: Callable[[DeliveryCurve], SpendResponse]
