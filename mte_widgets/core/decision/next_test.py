"""The test that would settle an unclear verdict.

Some posterior draws stand in turn for the truth. A design's noisy observations of one weigh the
draws of each view, and the verdict's own rules then say whether it would be firm.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from .. import priors
from ..basics.arrays import Array
from ..experiment.effects import effects_of
from ..planning.design import Design
from ..text import money, people, percent, significant
from .verdict import TOLERATED, WORTH_MOVING, Verdict, is_sure

# From the mildest on: the holdout, and the cells' shares with their spend per person in proportion.
_HOLDOUTS = (0.1, 0.2, 0.3)
_CELLS = (([1 / 2, 1 / 2], [1, 3]), ([1 / 3] * 3, [1, 3, 9]), ([0.7, 0.3], [1, 8]))
_ENOUGH, _LIKELY = 0.8, 0.5
_TRUTHS, _DRAWS = 125, 500


@dataclass(frozen=True)
class NextTest:
    """A design for the test's length. `chance` is of a firm verdict.

    It is for the whole `audience`, which is None for a market. Stated lifts do not say how large
    their control was, and so how noisy the market is, so it then `assumes_control`.
    """

    design: Design
    budget: float
    audience: float | None
    chance: float
    assumes_control: bool

    def summary(self, currency: str) -> str:
        """The test in a sentence or two."""
        design = self.design
        each = np.divide(design.budget_shares, design.shares)
        ratio = ":".join(significant(it / each[0], 2) for it in each)
        holdout, each_of = percent(1 - design.test_shares[0]), "for their size"
        who = f"a holdout of {holdout} of the market"
        if self.audience is not None:
            who, each_of = f"{people(self.audience)} people, a holdout of {holdout}", "per person"
        test = (
            f"spend {money(self.budget, currency)} on a test as long as this one, with {who} and "
            f"{len(each)} cells whose budgets {each_of} are in the ratio {ratio}"
        )
        assumed = " That takes this test's control to be as large as a cell." * self.assumes_control
        rounded = round(self.chance * 20) / 20
        odds = f"roughly {percent(rounded)}"
        odds = "under 10%" if self.chance < 0.1 else "over 90%" if self.chance > 0.9 else odds
        if rounded >= _LIKELY:
            return (
                f"To settle it, {test}. The chance of a firm verdict is then {odds}. Testing gives "
                f"up profit, so it may pay only if several campaigns will use the answer.{assumed}"
            )
        return (
            f"No one test is likely to settle it. The best chance, {odds}, is to "
            f"{test}. {'More people' if self.audience else 'A longer test'} or a more common "
            f"outcome would raise it.{assumed}"
        )


def next_test(verdict: Verdict) -> NextTest | None:
    """The mildest of a few designs that is likely enough to settle it, or else the likeliest.

    Each spends today's budget. It is None if the cost curve ends below every design's top cell.
    """
    market, value, cap = verdict.market, verdict.terms.value, verdict.cap
    stake, repeats = verdict.stake, verdict.terms.period.repeats
    path = market.path(8 * stake, 81)
    budgets, members = market.budget(path), market.audiences.sum()
    # Evenly through the draws, so that their number sets no time limit.
    rows = slice(None, None, max(len(verdict.today.profit_draws) // _DRAWS, 1))
    both = np.vstack([path, verdict.today.allocation])
    drawn = [it.conversion_draws(both)[rows] for it in (market, *verdict.views().values())]
    added, today = np.split(np.array(drawn), [-1], axis=-1)
    profits = (value * added - budgets)[..., budgets <= cap]
    gains = profits - (value * today - verdict.budget)
    own_error = priors.CELL_ERROR if any(it.delivery for it in market.segments) else 0.0
    # Of the outcome that a budget adds, if it were read off a test of everyone.
    variance = repeats * sum(
        segment.audience * effects_of(segment.fit.data).variance for segment in market.segments
    )
    audience = float(members / repeats) if market.data.has_people else None
    is_stated, found = not (market.data.has_people or market.data.regions), []
    for holdout in _HOLDOUTS:
        for shares, ratios in _CELLS:
            sizes = (1 - holdout) * np.array(shares)
            spends = stake * np.array(ratios) / (sizes @ ratios)
            if spends[-1] > budgets[-1] or not variance:
                continue
            at = np.interp(spends, budgets, np.arange(len(budgets)))
            read = added @ np.maximum(1 - np.abs(np.arange(len(budgets))[:, None] - at), 0)
            noise = variance * (np.diag(1 / sizes) + 1 / holdout)
            noise += np.diag(own_error**2 * (read[0] ** 2).mean(axis=0))
            design = Design(shares, [1 - holdout] * len(shares), sizes * spends / stake)
            odds = _chance_to_settle(read, noise, profits[0], gains, stake)
            found.append(NextTest(design, stake / repeats, audience, odds, is_stated))
            if odds >= _ENOUGH:
                return found[-1]
    return max(found, key=lambda test: test.chance, default=None)


def _chance_to_settle(
    read: Array, noise: Array, profits: Array, gains: Array, stake: float
) -> float:
    """`read` is what each draw adds in each cell, and `gains` its gain from each budget.

    Their first axis has the average of the views, whose `profits` are given, and then each view.
    """
    whiten = np.linalg.inv(np.linalg.cholesky(noise))
    scores = (read - read[0].mean(axis=0)) @ whiten.T
    truths = scores[0, :: max(scores.shape[1] // _TRUTHS, 1)]
    seen = truths + np.random.default_rng(0).standard_normal(truths.shape)
    odds = seen @ np.swapaxes(scores, 1, 2) - (scores**2).sum(axis=-1)[:, None] / 2
    # A draw may not vouch for itself, and every view may hold a copy of it.
    odds[scores[:, None, :, 0] == truths[:, :1]] = -1e300
    weights = softmax(odds, axis=-1)
    worth = (weights[0] @ gains[0] >= WORTH_MOVING * stake) & (weights[0] @ profits >= 0)
    moves = (worth & is_sure(weights @ (gains > 0))).any(axis=1)
    keeps = is_sure(weights @ (gains.max(axis=-1, keepdims=True) <= TOLERATED * stake))[:, 0]
    return float((moves | keeps).mean())
