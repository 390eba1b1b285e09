"""Raise, cut, keep or unclear: a decision's verdict on today's budget."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array
from ..diagnostics.lifts import compared
from ..experiment.assignment import flaw_of
from ..market.market import Market
from ..scenarios import Priced, Terms, scenario_of

Kind = Literal["raise", "cut", "keep", "unclear"]

# The chance that a firm verdict needs: under the decision's average of the views, and under each.
SURE, CONVINCED = 0.9, 0.85
# As shares of today's budget: the least gain that is worth a move, and the most that keeping the
# budget may forgo.
WORTH_MOVING, TOLERATED = 0.02, 0.1


def is_sure(chances: Iterable[Array]) -> NDArray[np.bool_]:
    """Whether something is firm, from its chance under the average and then under each view."""
    chances = iter(chances)
    sure = np.asarray(next(chances) >= SURE)
    while sure.any() and (chance := next(chances, None)) is not None:
        sure = sure & (chance >= CONVINCED)
    return sure


@dataclass(frozen=True, eq=False)
class Verdict:
    """What to do about today's `budget`, given the `best` one and all others up to `top`.

    Each part is computed when it is first asked for, since a chart that follows a slider needs
    only `today` and `step`. A firm verdict must also convince each of the `views`, and there is
    none if the test `is_silent` or has a `flaw`.
    """

    market: Market
    terms: Terms
    best: Priced
    budget: float
    cap: float
    top: float
    views: Callable[[], Mapping[str, Market]]
    is_silent: bool
    parts: tuple[float, ...] | None = None

    @cached_property
    def today(self) -> Priced:
        """With each segment's `parts` or, if they are unknown, split as well as it can be."""
        if self.parts:
            return self._scenario(self.market.allocation(np.array(self.parts)), self.budget)
        return self.resplit

    @cached_property
    def resplit(self) -> Priced:
        """Today's total, split as well as it can be."""
        return self._scenario(self.market.spending(self.budget - self.unpriced), self.budget)

    @cached_property
    def stake(self) -> float:
        """The amount that gains are measured against."""
        if self.budget:
            return min(self.budget, self.market.capacity)
        return self.market.usual

    @property
    def tolerated(self) -> float:
        """The gain that keeping the budget may forgo."""
        return TOLERATED * self.stake

    @cached_property
    def kind(self) -> Kind:
        if self.step is not None:
            return "raise" if self.step.budget > self.budget else "cut"
        if self.is_silent or self.flaw or not self.is_comparable or self.today.profit < 0:
            return "unclear"
        return "keep" if is_sure(map(self._chance_to_keep, self._markets())) else "unclear"

    @property
    def step(self) -> Priced | None:
        """The budget to raise or cut to."""
        return self.best if self.is_forced else self._sure_step

    @property
    def lead(self) -> Priced:
        """The budget to act on or, if that is unclear, the best guess."""
        return self.step or (self.today if self.kind == "keep" else self.best)

    @property
    def is_forced(self) -> bool:
        """Whether the cap demands a cut that the test does not."""
        return self.budget > self.cap * (1 + 1e-9) and self._sure_step is None

    @property
    def is_capped(self) -> bool:
        """Whether the cap holds the most profitable budget back."""
        return self.best.budget >= self.cap * (1 - 1e-6)

    @property
    def is_comparable(self) -> bool:
        """False if today's budget is past the cost curve's end, where more might still pay."""
        return not self.unpriced or self._sure_step is not None

    @cached_property
    def chance_to_keep(self) -> float:
        """The chance that no budget gains more than is `tolerated`."""
        return float(self._chance_to_keep(self.market))

    def chances(self, move: Priced) -> dict[str, float]:
        """The chance that a move gains, under each view."""
        draws = {name: self._gain_draws(it, move.allocation) for name, it in self.views().items()}
        return {name: float((it > 0).mean()) for name, it in draws.items()}

    def doubted_gain(self, allocation: Array) -> Array:
        """Draws of a move's gain under the view that expects least. A silent test shows none."""
        draws = min((self._gain_draws(it, allocation) for it in self._markets()), key=np.mean)
        return draws - self.is_silent * max(float(draws.mean()), 0)

    @property
    def flaw(self) -> str:
        """Why the test's groups cannot be compared, if they cannot."""
        return flaw_of(self.market.data)

    @property
    def is_thin(self) -> bool:
        """Whether the test has too few conversions to justify more money, whatever the prior."""
        counts = compared(self.market.data)
        return bool(counts and counts.is_thin)

    @cached_property
    def unpriced(self) -> float:
        """Money past the cost curve's end. Nothing says what it buys, so saving it is no gain."""
        excess = self.budget - self.market.capacity
        if self.parts:
            limits = [segment.capacity for segment in self.market.segments]
            excess = float(np.maximum(np.subtract(self.parts, limits), 0).sum())
        return excess if excess > 1e-9 * self.budget else 0.0

    @cached_property
    def _path(self) -> Array:
        """The best allocation, those up to twice today's budget, and the rest more coarsely."""
        near, far = (min(top, self.cap) for top in (2 * self.stake, self.top))
        rows = [self.best.allocation, self.market.plans(near, 81), self.market.plans(far, 61)]
        if self.parts and not self.market.data.assigned_doses:  # part of the way to a better split
            between = np.linspace(self.today.allocation, self.best.allocation, 11)
            rows.append(between[self.market.budget(between) <= self.cap])
        return np.vstack(rows)

    @cached_property
    def _sure_step(self) -> Priced | None:
        """Of the moves that are sure enough and lose no money, the one that should gain most."""
        least = max(self.today.profit + self.unpriced + WORTH_MOVING * self.stake, 0)
        if self.is_silent or self.flaw or self.best.profit < least:
            return None
        step = self.best
        if not self._are_sure(step.allocation[None])[0]:
            path = self._path
            profits = self.terms.value * self.market.conversions(path) - self.market.budget(path)
            path, profits = path[profits >= least], profits[profits >= least]
            if not len(path) or not (sure := self._are_sure(path)).any():
                return None
            step = self._scenario(path[np.where(sure, profits, -np.inf).argmax()])
        is_token = max(step.profit, step.budget) < WORTH_MOVING * self.stake
        is_long_shot = step.budget < self.budget and step.chance_of_profit < 0.5
        if (
            step.budget
            and (is_token or is_long_shot)
            and not least
            and self._are_sure(0 * step.allocation[None])[0]
        ):
            return self._scenario(0 * step.allocation)
        return step

    def _markets(self) -> Iterator[Market]:
        yield self.market
        yield from self.views().values()

    def _are_sure(self, path: Array) -> NDArray[np.bool_]:
        sure = is_sure((self._gain_draws(it, path) > 0).mean(axis=0) for it in self._markets())
        return sure & ~(self.is_thin & (self.market.budget(path) > self.budget))

    def _chance_to_keep(self, market: Market) -> Array:
        return np.asarray(
            (self._gain_draws(market, self._path).max(axis=1) <= self.tolerated).mean()
        )

    def _gain_draws(self, market: Market, path: Array) -> Array:
        both = np.vstack([self.today.allocation, path])
        profits = self.terms.value * market.conversion_draws(both) - market.budget(both)
        return (profits[:, 1:] - profits[:, :1]).reshape(-1, *path.shape[:-1])

    def _scenario(self, allocation: Array, budget: float | None = None) -> Priced:
        return scenario_of(self.market, allocation, self.terms, budget)
