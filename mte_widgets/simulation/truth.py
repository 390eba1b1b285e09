"""A known pair of response curves, and the decision that is best under it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from ..core.basics.arrays import Array
from ..core.delivery.costs import Cost, check_cost
from ..core.errors import MteError, check_number, check_numbers, check_reach, check_type
from ..core.experiment.arms import MAX_OUTCOME
from ..core.market.buying import maximise
from ..core.text import Displayed, money, per_thousand, percent
from .functions import RankFunction


@dataclass(frozen=True, repr=False)
class Optimum(Displayed):
    """What `Truth.best` returns: the decision of someone who knew the truth.

    Attributes:
        reach: The most profitable fraction of the audience to reach.
        budget: The money that buys it.
        profit: The extra profit, net of the budget.
    """

    reach: float
    budget: float
    profit: float

    def _headline(self) -> str:
        return (
            f"Best under the simulated truth: spend {money(self.budget)} to reach "
            f"{percent(self.reach)}, for an extra profit of {money(self.profit)}."
        )


class Truth(Displayed):
    """A simulated world: the mean outcome at each rank, without ads and with.

    Args:
        m0: The mean outcome without ads, as a function of the rank u from 0 to 1.
        m1: The same with ads.
        name: The title under which the truth shows.
        sd: For Gaussian noise, the standard deviation of one person's outcome: without ads, and
            with. Left out, each group has its Bernoulli one.

    Examples:
        >>> truth = mte.Truth(m0=lambda u: 0.01 + 0 * u, m1=lambda u: 0.02 - 0.01 * u)
        >>> truth.best(value=60, cost=mte.PowerCost(0.3, 2), audience=1_000_000)
        Best under the simulated truth: spend $75,000 to reach 50%, for an extra profit of $150,000.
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
            raise MteError(f"sd is {sd!r}; it must be two numbers: without ads, then with.")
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
        """A truth from a few points on each curve.

        Args:
            u: Rising ranks from 0 to 1.
            m0: The mean outcome without ads at each rank.
            m1: The same with ads.
            name: The title under which the truth shows.
            sd: As for `Truth`.

        Returns:
            A truth whose curves never overshoot the points, and are flat beyond the ends.
        """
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
        """The standard deviation of one person's outcome: without ads, and with."""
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
        """The mean outcome without ads.

        Args:
            u: Ranks from 0 to 1.

        Returns:
            Outcome units at each rank.
        """
        return self._m0(u)

    def m1(self, u: ArrayLike) -> Array:
        """The mean outcome with ads.

        Args:
            u: Ranks from 0 to 1.

        Returns:
            Outcome units at each rank.
        """
        return self._m1(u)

    def mte(self, u: ArrayLike) -> Array:
        """The effect of ads, which is `m1` less `m0`.

        Args:
            u: Ranks from 0 to 1.

        Returns:
            Outcome units at each rank.
        """
        return self._m1(u) - self._m0(u)

    def lift(self, reach: ArrayLike) -> Array:
        """The outcome that ads add when they reach the ranks up to `reach`.

        Args:
            reach: Fractions of the audience.

        Returns:
            Outcome units per audience member. This is an amount, not a percentage of the baseline.
        """
        return self._m1.integral(reach) - self._m0.integral(reach)

    def group_means(self, reach: ArrayLike) -> tuple[Array, Array]:
        """What a test group would show, free of noise.

        Args:
            reach: Fractions of the test group that are reached.

        Returns:
            The mean outcome of the people reached, and that of the others. An empty group has 0.
        """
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
        """The true extra profit of a reach.

        Args:
            reach: Fractions of the audience.
            value: Money per conversion.
            cost: The cost curve.
            audience: The people whom the campaign could reach.

        Returns:
            Money for the whole audience, net of the budget.
        """
        value, audience = _check_economics(value, cost, audience)
        reach = check_reach("reach", reach)
        return audience * (value * self.lift(reach) - cost(reach))

    def best(
        self, value: float, cost: Cost, audience: float = 1, max_budget: float | None = None
    ) -> Optimum:
        """The decision of someone who knew this truth.

        Args:
            value: Money per conversion.
            cost: The cost curve.
            audience: The people whom the campaign could reach.
            max_budget: The most that may be spent.

        Returns:
            The most profitable reach, with its budget and profit.
        """
        value, audience = _check_economics(value, cost, audience)
        limit = cost.max_reach
        if max_budget is not None:
            cap = check_number("max_budget", max_budget, at_least=0) / audience
            limit = limit if cap >= cost(limit) else float(cost.inverse(cap))
        reach = maximise(lambda at: value * self.lift(at) - cost(at), limit)
        profit = float(self.profit(reach, value, cost, audience))
        return Optimum(reach, audience * float(cost(reach)), profit)

    def loss_percent(self, reach: ArrayLike, value: float, cost: Cost) -> Array:
        """The profit that a reach forgoes, as the paper counts it.

        Args:
            reach: Fractions of the audience.
            value: Money per conversion.
            cost: The cost curve.

        Returns:
            A percentage of the best total profit, which includes what the audience brings in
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
