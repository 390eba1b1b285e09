"""Raise, cut, keep or unclear: a decision's verdict on today's budget."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array
from ..diagnostics.lifts import compared
from ..market.market import Market
from ..scenarios import Priced, Terms, scenario_of

Kind = Literal["raise", "cut", "keep", "unclear"]

SURE = 0.9
# As shares of today's budget: the least gain that is worth a move, and the most that keeping the
# budget may forgo.
WORTH_MOVING, TOLERATED = 0.02, 0.1


def is_sure(gain: Array, chance: Array, stake: float) -> NDArray[np.bool_]:
    """Whether a move with this expected gain, and this chance of one, is to be recommended."""
    return np.asarray((chance >= SURE) & (gain >= WORTH_MOVING * stake))


@dataclass(frozen=True, eq=False)
class Verdict:
    """What to do about today's `budget`, given the `best` one and all others up to `top`.

    Each part is computed when it is first asked for, since a chart that follows a slider needs
    only `today` and `step`.
    """

    market: Market
    terms: Terms
    best: Priced
    budget: float
    cap: float
    top: float

    @cached_property
    def today(self) -> Priced:
        return self._scenario(self.market.spending(self.budget - self.unpriced), self.budget)

    @cached_property
    def stake(self) -> float:
        """The amount that gains are measured against."""
        if self.budget:
            return min(self.budget, self.market.capacity)
        return float(self.market.budget(np.array([it.usual for it in self.market.segments])))

    @property
    def tolerated(self) -> float:
        """The gain that keeping the budget may forgo."""
        return TOLERATED * self.stake

    @cached_property
    def kind(self) -> Kind:
        if self.step is not None:
            return "raise" if self.step.budget > self.budget else "cut"
        return "keep" if self.is_comparable and self.chance_to_keep >= SURE else "unclear"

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
        return float((self._gain_draws(self._path).max(axis=1) <= self.tolerated).mean())

    @cached_property
    def unpriced(self) -> float:
        """Money past the cost curve's end. Nothing says what it buys, so saving it is no gain."""
        excess = self.budget - self.market.capacity
        return excess if excess > 1e-9 * self.budget else 0.0

    @cached_property
    def _path(self) -> Array:
        """The best allocation, those up to twice today's budget, and the rest more coarsely."""
        near, far = (min(top, self.cap) for top in (2 * self.stake, self.top))
        return np.vstack(
            [self.best.allocation, self.market.path(near, 81), self.market.path(far, 61)]
        )

    @cached_property
    def _sure_step(self) -> Priced | None:
        """Of the moves that are sure enough, the one that is expected to gain most."""
        least = self.today.profit + self.unpriced + WORTH_MOVING * self.stake
        if self.best.profit < least:
            return None
        step = self.best
        if not self._are_sure(step.allocation[None], np.array([step.profit]))[0]:
            path = self._path
            profits = self.terms.value * self.market.conversions(path) - self.market.budget(path)
            path, profits = path[profits >= least], profits[profits >= least]
            sure = self._are_sure(path, profits)
            if not sure.any():
                return None
            step = self._scenario(path[np.where(sure, profits, -np.inf).argmax()])
        is_token = 0 < max(step.profit, step.budget) < WORTH_MOVING * self.stake
        if is_token and self._are_sure(0 * step.allocation[None], np.zeros(1))[0]:
            return self._scenario(0 * step.allocation)
        return step

    def _are_sure(self, path: Array, profits: Array) -> NDArray[np.bool_]:
        gains = profits - self.today.profit - self.unpriced
        sure = is_sure(gains, (self._gain_draws(path) > 0).mean(axis=0), self.stake)
        # A handful of conversions justifies no more money, whatever a prior makes of them.
        if (raises := sure & (self.market.budget(path) > self.budget)).any():
            counts = compared(self.market.data)
            sure[raises] = not (counts and counts.is_thin)
        return sure

    def _gain_draws(self, path: Array) -> Array:
        profits = self.terms.value * self.market.conversion_draws(path) - self.market.budget(path)
        return profits - (self.today.profit_draws + self.unpriced)[:, None]

    def _scenario(self, allocation: Array, budget: float | None = None) -> Priced:
        return scenario_of(self.market, allocation, self.terms, budget)
