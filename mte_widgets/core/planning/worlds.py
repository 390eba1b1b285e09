"""What a planner believes before the test, as a sample of what each spend may add."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, random_generator
from ..curves import lattice
from ..delivery.axis import LEVELS, Axis, weights
from ..delivery.costs import Cost
from ..delivery.curve import DeliveryCurve, possible_of
from ..delivery.points import DeliveryPoint, DeliveryPoints
from ..delivery.posterior import KEPT, Deliveries, deliveries
from ..errors import check_integer, check_number, check_type
from ..estimators.rank.constraints import falling
from ..estimators.rank.prior import BASIS, RANK, Beliefs, mixture
from ..estimators.spend.prior import shapes, stray_factor
from ..experiment.arms import Group
from ..fit.fit import Fit, posterior_of
from ..market.buying import segment_of
from .expectation import PUBLISHED, Expectation, lifts

Prior = Fit | Beliefs | Expectation | str | None

_COUNT = 5 * KEPT
# Without ads, the reached convert this many times as often as the rest: the median in Gordon,
# Zettelmeyer, Bhargava and Chapsky (2019).
_SELECTION = 1.8
_LIFT_SD = 1.5  # the standard deviation at any rank of a lift that Beliefs state, in lifts
# A belief about the MTE is about every reach, so it sets next to no limit on a later budget.
_WHOLE_CURVE = 50
# The multiples of today's spend at which a cost curve is read, as a planner's points would be.
_READ_AT = np.array([1 / 9, 1 / 3, 1, 3, 9])


@dataclass(frozen=True, eq=False)
class Worlds:
    """Equally likely accounts of what ads add per person, one to a row, at the axis's LEVELS.

    `usual` is the spend per person that the belief is about. `anyway` gives what those within a
    reach would do without ads, per member of the audience. `variance` is that of one person's
    outcome, or None when the outcome is binary. A later budget may be up to `farthest` times the
    larger of today's and the test's.
    """

    axis: Axis
    added: Array
    usual: float
    anyway: Callable[[Array], Array]
    variance: float | None = None
    farthest: float = 5

    @property
    def baseline(self) -> float:
        """The mean outcome without ads."""
        return float(self.anyway(np.ones(())))

    def weights_at(self, spend: ArrayLike) -> Array:
        """What the outcome added at each spend per person owes to each of LEVELS."""
        return weights(self.axis.level(spend))

    def at(self, spend: ArrayLike) -> Array:
        """What each world adds at each spend per person."""
        return np.inner(self.added, self.weights_at(spend))

    def person_variance(self, mean: Array) -> Array:
        """The variance of one person's outcome in groups with these means."""
        if self.variance is not None:
            return np.full_like(mean, self.variance)
        baseline = min(max(self.baseline, 1e-12), 1 - 1e-12)
        return np.maximum(mean * (1 - mean), 0.1 * baseline * (1 - baseline))


def check_prior(prior: Prior) -> Fit | Beliefs | Expectation:
    """The belief that a `prior` argument stands for."""
    if prior is None or (isinstance(prior, Beliefs) and prior == Beliefs()):
        return Expectation()
    wanted = 'an earlier Fit, an outcome such as "purchases", or Expectation(lift=0.08)'
    check_type("prior", prior, (Fit, Beliefs, Expectation, str), wanted)
    return Expectation(prior) if isinstance(prior, str) else prior


def worlds_for(
    prior: Fit | Beliefs | Expectation,
    cost: Cost,
    usual: float,
    value: float,
    baseline: float,
    seed: int,
) -> Worlds:
    """The worlds of a belief, in a campaign that spends `usual` per person."""
    seed = check_integer("seed", seed)
    if isinstance(prior, Fit):
        return _of_fit(prior, _CostKey(cost), usual)
    rate = check_number("baseline (the conversion rate without ads)", baseline, above=0, below=1)
    if isinstance(prior, Beliefs):
        return _of_beliefs(prior, _CostKey(cost), usual, rate, seed)
    return _of_expectation(prior, _CostKey(cost), usual, value, rate, seed)


@dataclass(frozen=True)
class _CostKey:
    """A cost curve as a cache's key, since a user's own kind need not be hashable."""

    cost: Cost

    def __hash__(self) -> int:
        return hash(self.cost._most)


def _axis(cost: Cost, usual: float) -> Axis:
    """For what follows reach. It ends where the cost curve does, or at a thousand times `usual`."""
    return Axis(usual, min(cost._most / 1000, usual))


def _anyway(baseline: float, selection: float, reach: Array) -> Array:
    """What those within a reach do without ads, if they are `selection` times as likely to."""
    return baseline * selection * reach / (1 + (selection - 1) * reach)


def _typical_selection(baseline: float) -> Callable[[Array], Array]:
    """Near a rate of 1 there is less room for the reached to differ."""
    room = 1 - baseline if 0 < baseline < 1 else 1
    return partial(_anyway, baseline, 1 + (_SELECTION - 1) * room)


@lru_cache(maxsize=4)
def _of_expectation(
    expected: Expectation, key: _CostKey, usual: float, value: float, baseline: float, seed: int
) -> Worlds:
    anyway = _typical_selection(baseline)
    unit = float(anyway(key.cost.inverse(usual)))
    chances = (np.arange(_COUNT) + 0.5) / _COUNT
    sizes = unit * lifts(expected, usual / (value * unit), chances)
    added = np.clip(sizes[:, None] * _responses(key, usual, seed), -baseline, 1 - baseline)
    return Worlds(Axis(usual, usual), added, usual, anyway)


def _responses(key: _CostKey, usual: float, seed: int) -> Array:
    """The default estimator's prior on what each spend adds, for a total of 1 at the usual one.

    It is sampled at fixed spends and blended between them, so that no verdict flickers with the
    sampling as a budget moves.
    """
    halvings, part = divmod(float(np.log2(key.cost._most / usual)), 1)
    upper, lower = (_sampled(key, key.cost._most / 2 ** (halvings + it), seed) for it in (0, 1))
    return (1 - part) * upper + part * lower


@lru_cache(maxsize=16)
def _sampled(key: _CostKey, usual: float, seed: int) -> Array:
    possible, axis = _deliveries(key.cost, usual), Axis(usual, usual)
    prior = shapes(possible, _SELECTION, _READ_AT[-2] * usual)
    factor = stray_factor(possible.axis.length, None)
    strays = random_generator(seed).standard_normal((_COUNT, len(factor))) @ factor.T
    steps = np.resize(prior.steps, strays.shape) * np.exp(np.median(prior.stray) * strays)
    spends = np.append(axis.spend(LEVELS), [usual, _READ_AT[-2] * usual])
    totals = steps.cumsum(axis=1) @ weights(possible.axis.level(spends))[:, 1:].T
    totals /= totals[:, -2:-1]
    # In order of wear-out, and then dealt out so that every size of lift meets every kind.
    dealt = lattice(_COUNT, 1)[:, 0].argsort().argsort()
    return totals[np.argsort(totals[:, -1], kind="stable")[dealt], :-2]


def _deliveries(cost: Cost, usual: float) -> Deliveries:
    """The ways in which a platform may deliver, given the curve."""
    if isinstance(cost, DeliveryCurve):
        return possible_of(cost)
    spends = np.unique(np.minimum(usual * _READ_AT, cost._most))
    points = zip(spends.tolist(), cost.inverse(spends).tolist(), strict=True)
    return deliveries(DeliveryPoints(tuple(DeliveryPoint(*point) for point in points)))


@lru_cache(maxsize=4)
def _of_beliefs(
    beliefs: Beliefs, key: _CostKey, usual: float, baseline: float, seed: int
) -> Worlds:
    """Beliefs are about the MTE, so these curves have the shapes that the smooth method expects."""
    rng, prior, pairs = random_generator(seed), mixture(None, beliefs.smoothness), _COUNT // 2
    odds = np.exp(prior.log_weight) * (prior.m0_means[prior.m0_index, 0] < 4)  # typical m0
    factors = prior.mte_factors[rng.choice(prior.mte_index, pairs, p=odds / odds.sum())]
    lift = PUBLISHED["purchases"] if beliefs.lift is None else beliefs.lift
    spread = beliefs.lift_sd or _LIFT_SD * (abs(lift) or PUBLISHED["purchases"])
    departures = spread * (factors @ rng.standard_normal((pairs, RANK, 1)))[..., 0]
    mte = lift + np.vstack([departures, -departures])
    mte = np.clip(
        baseline * (falling(mte, 1.0) if beliefs.falling else mte), -baseline, 1 - baseline
    )
    axis = _axis(key.cost, usual)
    reach = key.cost.inverse(axis.spend(LEVELS))
    added, anyway = mte @ BASIS.integrals(reach).T, partial(_anyway, baseline, 1)
    return Worlds(axis, added, usual, anyway, farthest=_WHOLE_CURVE)


@lru_cache(maxsize=4)
def _of_fit(fit: Fit, key: _CostKey, usual: float) -> Worlds:
    """The fit's draws, priced as a decision would price them."""
    segment, axis = segment_of(None, fit, key.cost, 1.0), _axis(key.cost, usual)
    added = segment.draws.integral(segment.level(axis.spend(LEVELS)))
    data, m0 = fit.data, posterior_of(fit).mean.m0
    lowest = [min(data.arms, key=lambda arm: (arm.exposed_users or arm.spend or 0) / arm.users)]
    flat = Group.merged(arm.total for arm in data.control_arms or lowest).mean
    anyway = m0.integral if m0 is not None and data.has_reach else _typical_selection(flat)
    variance = Group.merged(arm.total for arm in data.arms).variance or 1e-300
    kept = added[:: max(len(added) // _COUNT, 1)]
    return Worlds(axis, kept, usual, anyway, None if data.outcome == "binary" else variance)
