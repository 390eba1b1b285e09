"""Earlier tests' cell effects, carried over to the newest test's baseline and prices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.special import softmax

from ... import priors
from ...basics.arrays import Array
from ...basics.currencies import currencies_differ
from ...delivery.axis import KNOTS
from ...delivery.cell_costs import spend_is_plausible
from ...delivery.curve import DeliveryCurve, deliveries_of, delivery_of
from ...delivery.points import doses
from ...delivery.posterior import Deliveries, log_odds
from ...delivery.response import spend_behind
from ...experiment.effects import effects_of
from ...experiment.record import CellEffects
from ...experiment.results import Experiment

_LOG_PRICES = np.linspace(-8, 8, 801)
# Student's degrees of freedom for a price's misfit, and the width in log price that is averaged.
_TAILS, _NEAR = 19, 0.15
# An earlier test is read as at most this many cells. The work grows with the cube of all the tests'
# cells, and merging neighbours only loses some of the shape, which widens the intervals a little.
MOST_CELLS = 4


class ObservedCells(NamedTuple):
    """The cells of one test or several, as observations of one curve g:

        effect = (contrast @ g(groups)) ∘ (1 + c) + e

    c has the covariance `change`, and e has `noise`. `reach`, `spend` and `is_tested` have an entry
    for each group.
    """

    reach: Array
    spend: Array
    is_tested: NDArray[np.bool_]
    effect: Array
    contrast: Array
    noise: Array
    change: Array

    @classmethod
    def of(cls, effects: CellEffects, spend: Array, own_error: float) -> ObservedCells:
        """One test, whose groups had this `spend` per member, and each cell its `own_error`."""
        groups, covariance = effects.groups, effects.covariance
        # Keeps it invertible where the results are all but exact.
        jitter = 1e-10 * np.diag(covariance) + (1e-7 * (effects.scale or 0)) ** 2
        noise = covariance + np.diag(jitter)
        return cls(
            groups.reach,
            spend,
            groups.is_tested,
            effects.effect,
            effects.contrast,
            noise,
            own_error**2 * np.eye(len(noise)),
        )

    @classmethod
    def joined(cls, tests: Sequence[ObservedCells]) -> ObservedCells:
        """Tests whose errors are independent."""
        row, matrix = np.empty(0), np.empty((0, 0))
        nothing = cls(row, row, row > 0, row, matrix, matrix, matrix)
        if len(tests := [test for test in tests if len(test.effect)]) < 2:
            return tests[0] if tests else nothing
        columns = zip(*tests, strict=True)
        return cls(*(np.concatenate(c) if c[0].ndim == 1 else block_diag(*c) for c in columns))

    def merged(self, count: int) -> ObservedCells:
        """At most `count` observations, each a precision-weighted mean of neighbouring cells.

        A mean of effects is still linear in g, so this is exact but for c, which takes the
        neighbours' effects to be of one size.
        """
        if len(self.effect) <= count:
            return self
        doses = self.contrast @ (self.spend if self.spend.any() else self.reach)
        order = np.argsort(doses, kind="stable")
        mean = np.zeros((count, len(order)))
        for row, cells in zip(mean, np.array_split(order, count), strict=True):
            row[cells] = softmax(-np.log(np.diag(self.noise)[cells]))
        return self._replace(
            effect=mean @ self.effect,
            contrast=mean @ self.contrast,
            noise=mean @ self.noise @ mean.T,
            change=mean @ self.change @ mean.T,
        )

    def covariance(self, fitted: Array) -> Array:
        """Of the effects, around a curve that gives them as `fitted`."""
        return self.noise + self.change * np.outer(fitted, fitted)


@dataclass(frozen=True, eq=False)
class History:
    """The cells of `count` earlier tests. The newest test has age 0, and the one before it 1.

    Effects and spend are as the newest test would have had them, so the only change in `cells` is
    each cell's own error, and the doubt about the tests' baselines.
    """

    count: int
    age: NDArray[np.intp]
    cells: ObservedCells

    def stretch(self, first: int, last: int) -> ObservedCells:
        """The tests with these ages and all between, as observations of the curve at `first`."""
        cells, kept = self.cells, (self.age >= first) & (self.age <= last)
        steps = np.minimum.outer(self.age[kept], self.age[kept]) - first
        drift = steps * (priors.EFFECT_DRIFT**2 + priors.SHAPE_DRIFT**2 * np.eye(len(steps)))
        return cells._replace(
            effect=cells.effect[kept],
            contrast=cells.contrast[kept],
            noise=cells.noise[np.ix_(kept, kept)],
            change=cells.change[np.ix_(kept, kept)] + drift,
        )


def carried(
    tests: Sequence[Experiment | None], newest: Experiment, delivery: DeliveryCurve | None
) -> History:
    """The earlier `tests`, newest first. `delivery` is the newest test's, if it has spend."""
    parts = {
        age: _carried(test, newest, delivery).merged(MOST_CELLS)
        for age, test in enumerate(tests, 1)
        if test
    }
    ages = [age for age, part in parts.items() for _ in part.effect]
    cells = ObservedCells.joined(list(parts.values()))
    change = cells.change + (_baseline_doubt(effects_of(newest)) if ages else 0)
    return History(len(tests), np.array(ages, dtype=np.intp), cells._replace(change=change))


def _baseline_doubt(effects: CellEffects) -> float:
    """The variance of a test's baseline, as a share of its square."""
    count, share = len(effects.effect), effects.size / effects.size.sum()
    variance = share @ effects.errors[count : 2 * count, count : 2 * count] @ share
    return min(float(variance) / effects.scale**2, 1.0) if effects.scale else 0.0


def _carried(test: Experiment, newest: Experiment, delivery: DeliveryCurve | None) -> ObservedCells:
    """People stand for people. A market stands for the other test's whole audience."""
    then, now = effects_of(test), effects_of(newest)
    members = 1.0 if then.has_people and now.has_people else then.audience / now.audience
    ratio = now.scale / then.scale if now.scale and then.scale else members
    own_error = priors.CELL_ERROR if delivery else 0.0
    cells = ObservedCells.of(then, np.zeros_like(then.groups.spend), own_error)
    cells = cells._replace(
        effect=ratio * cells.effect,
        noise=ratio**2 * cells.noise,
        change=cells.change + _baseline_doubt(then),
    )
    if delivery is None:
        return cells
    deliveries, groups = deliveries_of(delivery), then.groups
    reach = groups.reach if test.has_reach else delivery_of(test).reach_at(groups.spend)
    is_priced = spend_is_plausible(test) and not currencies_differ(test.currency, newest.currency)
    spend = members * doses(groups, deliveries.observed.in_money) * is_priced
    spend = np.where(spend > 0, spend, spend_behind(delivery, np.nan_to_num(reach)))
    both_reach = test.has_reach and newest.has_reach
    spend *= _price_ratio(members * groups.impressions, reach * both_reach, spend, deliveries)
    return cells._replace(spend=spend, reach=reach if both_reach else delivery.reach_at(spend))


def _price_ratio(shown: Array, reach: Array, spend: Array, deliveries: Deliveries) -> float:
    """The newest test's prices over some groups', from the impressions or the reach they bought."""
    scale: Callable[[Array], Array]
    if deliveries.observed.has_impressions and (shown > 0).any():
        scale, curves, bought = np.log, deliveries.impressions, shown
    elif (reach > 0).any():
        scale, curves, bought = log_odds, deliveries.reach, reach
    else:
        return 1.0
    known = bought > 0
    curves, nodes = scale(curves[:, 1:]), np.log(deliveries.axis.spend(KNOTS[1:]))
    at = _LOG_PRICES[:, None] + np.log(spend[known])
    mean, spread = (np.interp(at, nodes, row) for row in (curves.mean(axis=0), curves.std(axis=0)))
    spread = np.hypot(spread, priors.DELIVERY_DRIFT)
    # The cells are all off in much the same way, so together they count as one reading.
    misfit = (((scale(bought[known]) - mean) / spread) ** 2).mean(axis=1)
    odds = -(_TAILS + 1) / 2 * np.log1p(misfit / _TAILS) - np.log(spread).mean(axis=1)
    odds -= np.log1p((_LOG_PRICES / priors.PRICE_DRIFT) ** 2)
    # The mean around the likeliest price: a far tail, where the delivery is vague, must not pull.
    odds -= 0.5 * ((_LOG_PRICES - _LOG_PRICES[odds.argmax()]) / _NEAR) ** 2
    return float(np.exp(softmax(odds) @ _LOG_PRICES))
