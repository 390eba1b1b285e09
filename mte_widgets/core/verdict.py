"""Raise, cut, keep or unclear: a decision's verdict on today's budget."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .errors import Array
from .market import Market
from .scenarios import Scenario, scenario_of

Kind = Literal["raise", "cut", "keep", "unclear"]

SURE = 0.9
# As shares of today's budget: the least gain that is worth a move, and the most that keeping the
# budget may forgo.
WORTH_MOVING, TOLERATED = 0.02, 0.1
# The first rows of the allocations that are compared.
_BEST, _NOTHING = 0, 1


@dataclass(frozen=True, eq=False)
class Verdict:
    """What to do about `today`. `step` is the move that a raise or a cut recommends.

    Gains are measured against `stake`, and `chance_to_keep` is the chance that no budget gains more
    than is `tolerated`. `is_forced` marks a cut that the cap demands and the test does not.
    `is_comparable` is False if today's budget is past the cost curve's end and more might pay.
    """

    kind: Kind
    today: Scenario
    best: Scenario
    step: Scenario | None
    stake: float
    chance_to_keep: float
    cap: float
    is_forced: bool
    is_comparable: bool

    @property
    def is_capped(self) -> bool:
        """Whether the cap holds the most profitable budget back."""
        return self.best.budget >= self.cap * (1 - 1e-6)

    @property
    def tolerated(self) -> float:
        return TOLERATED * self.stake

    @property
    def lead(self) -> Scenario:
        """The budget to act on or, if that is unclear, the best guess."""
        return self.step or (self.today if self.kind == "keep" else self.best)


def is_sure(gain: Array, chance: Array, stake: float) -> Array:
    """Whether a move with this expected gain, and this chance of one, is to be recommended."""
    return np.asarray((chance >= SURE) & (gain >= WORTH_MOVING * stake))


def judge(
    market: Market,
    value: float,
    best: Scenario,
    budget: float,
    cap: float,
    others: Array,
    *,
    is_thin: bool,
) -> Verdict:
    """The verdict on today's `budget`.

    It is compared with `best`, with budgets near it, and with `others`, which are allocations
    within the cap. `is_thin` says that the test has too few conversions to justify more money.
    """
    terms = (value, best.level, best._currency, best._period)
    priced = min(budget, market.capacity)
    today = scenario_of(market, market.spending(priced), *terms, budget=budget)
    # Nothing says what money past the cost curve's end buys, so saving it is no reason to cut.
    unpriced = budget - priced if budget > priced * (1 + 1e-9) else 0.0
    stake = priced or float(market.budget(np.array([it.usual for it in market.segments])))

    path = np.vstack([best._levels, market.path(min(2 * stake, cap), 81), others])
    budgets = market.budget(path)
    profits = value * market.conversions(path) - budgets
    gains = profits - today.profit - unpriced
    draws = value * market.conversion_draws(path) - budgets - (today._draws + unpriced)[:, None]
    chance_to_keep = float((draws.max(axis=1) <= TOLERATED * stake).mean())
    sure = is_sure(gains, (draws > 0).mean(axis=0), stake)
    if is_thin:
        sure[budgets > budget] = False

    def verdict(kind: Kind, step: Scenario | None = None, is_forced: bool = False) -> Verdict:
        is_comparable = not unpriced or bool(sure.any())
        return Verdict(
            kind, today, best, step, stake, chance_to_keep, cap, is_forced, is_comparable
        )

    if sure.any():
        chosen = _BEST if sure[_BEST] else int(np.where(sure, gains, -np.inf).argmax())
        is_token = 0 < max(profits[chosen], budgets[chosen]) < WORTH_MOVING * stake
        chosen = _NOTHING if is_token and sure[_NOTHING] else chosen
        step = best if chosen == _BEST else scenario_of(market, path[chosen], *terms)
        return verdict("raise" if step.budget > budget else "cut", step)
    if budget > cap * (1 + 1e-9):
        return verdict("cut", best, is_forced=True)
    return verdict("keep" if chance_to_keep >= SURE and not unpriced else "unclear")
