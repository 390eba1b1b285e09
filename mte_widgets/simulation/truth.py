"""A known pair of response curves, and the decision that is best under it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from ..core.arrays import Array
from ..core.buying import maximise
from ..core.costs import Cost, check_cost
from ..core.errors import MteError, check_number, check_numbers, check_reach, check_type
from ..core.experiment import MAX_OUTCOME
from ..core.text import Displayed, money, per_thousand, percent
from .functions import RankFunction


@dataclass(frozen=True, repr=False)
class Optimum(Displayed):
    """The best decision under a truth. `profit` is incremental, net of the `budget`."""

    reach: float
    budget: float
    profit: float

    def _headline(self) -> str:
        return (
            f"Best under the simulated truth: spend {money(self.budget)} to reach "
            f"{percent(self.reach)}, for an extra profit of {money(self.profit)}."
        )


class Truth(Displayed):
    """A simulated world: the mean outcome at each rank `u` without ads (`m0`) and with (`m1`).

    Both are functions on [0, 1]. `sd` is the standard deviation of one person's outcome,
    (unexposed, exposed), for Gaussian noise; without it a group has its Bernoulli one.
    """

    def __init__(
        self,
        m0: Callable[[Any], Any],
        m1: Callable[[Any], Any],
        name: str = "Your own curves",
        *,
        sd: Sequence[float] | None = None,
    ) -> None:
        check_type("name", name, str, "text")
        self._m0, self._m1, self._name = RankFunction("m0", m0), RankFunction("m1", m1), name
        self._sd = None if sd is None else check_numbers("sd", sd, at_least=0, at_most=MAX_OUTCOME)
        if self._sd is not None and len(self._sd) != 2:
            raise MteError(f"sd is {sd!r}; it must be two numbers: unexposed, then exposed.")
        # How to build this truth again exactly, where that is known: as data, and as a call.
        self._recipe: Mapping[str, Any] | None = None
        self._rebuild: Callable[[], Truth] | None = None

    @classmethod
    def from_points(
        cls,
        u: Sequence[float] | Array,
        m0: Sequence[float] | Array,
        m1: Sequence[float] | Array,
        name: str = "Your own curves",
        *,
        sd: Sequence[float] | None = None,
    ) -> Truth:
        """Curves through the given points, which never overshoot them; flat beyond the ends."""
        ranks = check_numbers("u", u, at_least=0, at_most=1)
        if len(ranks) < 2 or (np.diff(ranks) < 1e-12).any():
            raise MteError("u must hold at least two ranks, each above the one before.")
        limits = {"at_least": -MAX_OUTCOME, "at_most": MAX_OUTCOME}
        points = {"m0": check_numbers("m0", m0, **limits), "m1": check_numbers("m1", m1, **limits)}
        for label, values in points.items():
            if len(values) != len(ranks):
                raise MteError(
                    f"{label} has {len(values)} values for {len(ranks)} ranks; give one for each."
                )
        without, with_ads = (PchipInterpolator(ranks, values) for values in points.values())
        truth = cls(
            lambda at: without(np.clip(at, ranks[0], ranks[-1])),
            lambda at: with_ads(np.clip(at, ranks[0], ranks[-1])),
            name,
            sd=sd,
        )
        lists = {label: list(values) for label, values in points.items()}
        truth._recipe = {"name": name, "u": list(ranks), **lists, "sd": truth.sd and [*truth.sd]}
        truth._rebuild = partial(Truth.from_points, **truth._recipe)
        return truth

    @property
    def name(self) -> str:
        """The title under which it shows."""
        return self._name

    @property
    def sd(self) -> tuple[float, ...] | None:
        """The standard deviation of one person's outcome: unexposed, exposed."""
        return self._sd

    @property
    def baseline(self) -> float:
        """The mean outcome when nobody sees an ad."""
        return float(self._m0.integral(1.0))

    @property
    def valid(self) -> bool:
        """Whether both curves stay within [0, 1], so that they can be conversion rates."""
        extremes = (*self._m0.extremes, *self._m1.extremes)
        return min(extremes) >= -1e-12 and max(extremes) <= 1 + 1e-12

    def m0(self, u: ArrayLike) -> Array:
        """The mean outcome at rank `u` without ads."""
        return self._m0(u)

    def m1(self, u: ArrayLike) -> Array:
        """The mean outcome at rank `u` with ads."""
        return self._m1(u)

    def mte(self, u: ArrayLike) -> Array:
        """The effect of ads at rank `u`."""
        return self._m1(u) - self._m0(u)

    def lift(self, reach: ArrayLike) -> Array:
        """The extra outcome per audience member when ads reach the ranks up to `reach`."""
        return self._m1.integral(reach) - self._m0.integral(reach)

    def group_means(self, reach: ArrayLike) -> tuple[Array, Array]:
        """The mean outcome of the exposed and of the unexposed; 0 for an empty group."""
        reach = check_reach("reach", reach)
        anyway, exposed = self._below(reach)
        unexposed = self.baseline - anyway
        return (
            exposed / np.where(reach > 0, reach, np.inf),
            unexposed / np.where(reach < 1, 1 - reach, np.inf),
        )

    def _below(self, reach: Array) -> tuple[Array, Array]:
        """The outcome of the ranks up to `reach`, per audience member: without ads, and with."""
        return self._m0.integral(reach), self._m1.integral(reach)

    def profit(self, reach: ArrayLike, value: float, cost: Cost, audience: float = 1) -> Array:
        """The true extra profit of `reach` for the whole audience, net of its budget."""
        value, audience = _check_economics(value, cost, audience)
        reach = check_reach("reach", reach)
        return audience * (value * self.lift(reach) - cost(reach))

    def best(
        self, value: float, cost: Cost, audience: float = 1, max_budget: float | None = None
    ) -> Optimum:
        """The decision of someone who knew this truth."""
        value, audience = _check_economics(value, cost, audience)
        limit = cost.max_reach
        if max_budget is not None:
            cap = check_number("max_budget", max_budget, at_least=0) / audience
            limit = limit if cap >= cost(limit) else float(cost.inverse(cap))
        reach = maximise(lambda at: value * self.lift(at) - cost(at), limit)
        profit = float(self.profit(reach, value, cost, audience))
        return Optimum(reach, audience * float(cost(reach)), profit)

    def loss_percent(self, reach: ArrayLike, value: float, cost: Cost) -> Array:
        """The profit that `reach` forgoes, as the paper counts it.

        That is a percentage of the best total profit, which includes what the audience brings in
        without ads. It is NaN where that total is not positive.
        """
        best = self.best(value, cost).profit
        total = best + value * self.baseline
        lost = np.maximum(best - self.profit(reach, value, cost), 0)
        return 100 * lost / (total if total > 0 else np.nan)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        # The built-in truths are made of local functions, which pickle cannot store.
        return super().__reduce_ex__(protocol) if self._rebuild is None else (self._rebuild, ())

    def _headline(self) -> str:
        return (
            f"Simulated truth, {self.name!r}: {per_thousand(self.baseline, 3)} without ads, and "
            f"{per_thousand(float(self.lift(1.0)), 3)} more if everyone is reached."
        )


def check_truth(name: str, truth: Truth) -> None:
    """Refuse an argument that is not a Truth."""
    check_type(name, truth, Truth, 'a Truth, such as named_truth("fading") or Truth(m0, m1)')


def _check_economics(value: float, cost: Cost, audience: float) -> tuple[float, float]:
    check_cost(cost)
    return check_number("value", value, at_least=0), check_number("audience", audience, above=0)
