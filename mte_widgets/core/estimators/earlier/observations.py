"""Earlier tests' cells, carried over to the newest test's baseline and prices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.special import softmax

from ...basics.arrays import Array
from ...basics.currencies import currencies_differ
from ...delivery.axis import LEVELS
from ...delivery.costs import spend_is_plausible
from ...delivery.curve import DeliveryCurve, delivery_of, possible_of
from ...delivery.points import spend_of
from ...delivery.posterior import Deliveries, log_odds
from ...experiment.arms import Arm
from ...experiment.results import Experiment
from ...moments import Moments, arms_to_fit
from ..cells import arms_by_spend, effects_in
from ..rank.conditioning import Conditioned
from ..rank.observations import Observations, observe
from ..rank.prior import Mixture, mixture

# From one test to the next, as standard deviations: the change in the effect's size, the further
# change at any one budget, and the change in the logarithm of prices.
DRIFT, _BEND, _PRICE_CHANGE = 0.1, 0.025, 0.4
# How far an earlier cell may lie off the newest test's delivery at the right price, in log
# impressions or in the log odds of reach.
_OFF_DELIVERY = 0.04
_LOG_PRICES = np.linspace(-8, 8, 801)


class ObservedCells(NamedTuple):
    """The cells of some successive tests, as observations of the curve at the latest of them.

    A cell's effect is what the curve adds there, times 1 plus a `change`, plus `noise`. Both are
    given as covariances.
    """

    reach: Array
    spend: Array
    effects: Array
    noise: Array
    change: Array

    def covariance(self, curve: Array) -> Array:
        """Of the effects, around a curve that adds this in each cell."""
        return self.noise + self.change * np.outer(curve, curve)


@dataclass(frozen=True, eq=False)
class EarlierCells:
    """The cells of `count` earlier tests. The newest test has age 0, and the one before it 1.

    Effects are what ads added per person, in each test's own baseline, and the `cells` have the
    doubt about those baselines as their only change. Spend is per person, at the newest prices.
    """

    count: int
    age: NDArray[np.intp]
    cells: ObservedCells

    def stretch(self, first: int, last: int) -> ObservedCells:
        """The tests with these ages and all between."""
        kept = (self.age >= first) & (self.age <= last)
        reach, spend, effects, noise, change = (
            it[kept] if it.ndim == 1 else it[np.ix_(kept, kept)] for it in self.cells
        )
        steps = np.minimum.outer(self.age[kept], self.age[kept]) - first
        drift = steps * (DRIFT**2 + _BEND**2 * np.eye(len(steps)))
        return ObservedCells(reach, spend, effects, noise, change + drift)


def carried(
    tests: Sequence[Experiment | None],
    newest: Experiment,
    delivery: DeliveryCurve | None,
    shared_variance: float,
) -> EarlierCells:
    """`delivery` is the newest test's, and `shared_variance` is its baseline's relative one."""
    nothing = np.empty((0, 0))
    ages, parts = [], [ObservedCells(np.empty(0), np.empty(0), np.empty(0), nothing, nothing)]
    for age, test in enumerate(tests, 1):
        if test is not None:
            parts.append(_cells(test, newest, delivery))
            ages += [age] * len(parts[-1].effects)
    *columns, noise, change = zip(*parts, strict=True)
    reach, spend, effects = map(np.concatenate, columns)
    cells = ObservedCells(
        reach, spend, effects, block_diag(*noise), block_diag(*change) + shared_variance
    )
    return EarlierCells(len(tests), np.array(ages, dtype=np.intp), cells)


def baseline_variance(moments: Moments, data: Observations) -> float:
    """The variance of a test's baseline, as a share of its square."""
    groups = moments.groups()
    lowest = groups.arm == np.where(moments.ghost, 0.0, moments.reach).argmin()
    return min(float(groups.share[lowest] ** 2 @ data.noise[lowest]), 1.0)


@cache
def _vague_prior() -> Mixture:
    """The usual prior on m0 errs alike in every test, so it may count only once: in the newest."""
    return replace(mixture(), m0_factors=4 * mixture().m0_factors)


def _cells(test: Experiment, newest: Experiment, delivery: DeliveryCurve | None) -> ObservedCells:
    divided, others = (
        arms_to_fit(test, ghosts=True, by_spend=True)
        if test.has_reach
        else arms_by_spend(test, delivery_of(test))
    )
    moments = Moments.of_arms(test.outcome, divided, others)
    by_rank = Conditioned(_vague_prior(), observe(moments), np.zeros(1))
    arms, effects, noise, _ = effects_in(others, moments, by_rank, 1.0)
    shared_variance = np.full_like(noise, baseline_variance(moments, by_rank.data))
    noise += 1e-10 * np.diag(np.diag(noise))
    reach = np.array([arm.reach for arm in arms])
    if delivery is None:
        return ObservedCells(reach, np.zeros_like(reach), effects, noise, shared_variance)
    possible, both_reach = possible_of(delivery), test.has_reach and newest.has_reach
    is_priced = spend_is_plausible(test) and not currencies_differ(test.currency, newest.currency)
    spend = np.array([spend_of(arm, possible.observed.in_money) * is_priced for arm in arms])
    spend = np.where(spend > 0, spend, delivery._spend_behind(reach))
    spend *= _price_ratio(arms, spend, possible, both_reach)
    return ObservedCells(
        reach if both_reach else delivery.reach_at(spend), spend, effects, noise, shared_variance
    )


def _price_ratio(arms: list[Arm], spend: Array, possible: Deliveries, by_reach: bool) -> float:
    """The newest test's prices over these arms', from the impressions or the reach they bought."""
    shown = np.array([(arm.impressions or 0) / arm.users for arm in arms])
    scale: Callable[[Array], Array]
    if possible.observed.has_impressions and shown.any():
        known, scale, curves, bought = shown > 0, np.log, possible.impressions, shown
    elif by_reach:
        bought = np.array([arm.reach for arm in arms])
        known, scale, curves = bought > 0, log_odds, possible.reach
    else:
        return 1.0
    curves, nodes = scale(curves[:, 1:]), np.log(possible.axis.spend(LEVELS[1:]))
    at = _LOG_PRICES[:, None] + np.log(spend[known])
    mean, spread = (np.interp(at, nodes, it) for it in (curves.mean(axis=0), curves.std(axis=0)))
    spread = np.hypot(spread, _OFF_DELIVERY)
    # The cells are all off in much the same way, so together they count as one reading.
    misfit = (((scale(bought[known]) - mean) / spread) ** 2).mean(axis=1)
    odds = -10 * np.log1p(misfit / 19) - np.log(spread).mean(axis=1)
    odds -= np.log1p((_LOG_PRICES / _PRICE_CHANGE) ** 2)
    # The mean around the likeliest price: a far tail, where the delivery is vague, must not pull.
    odds -= 0.5 * ((_LOG_PRICES - _LOG_PRICES[odds.argmax()]) / 0.15) ** 2
    return float(np.exp(softmax(odds) @ _LOG_PRICES))
