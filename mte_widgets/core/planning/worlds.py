"""What a planner believes before the test, as a sample of what each spend may add."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array, random_generator
from ..basics.caching import kept_with_first
from ..curves import lattice
from ..delivery.axis import KNOTS, SpendAxis, weights
from ..delivery.costs import Cost, most_spend
from ..delivery.curve import DeliveryCurve, deliveries_of
from ..delivery.points import DeliveryPoint, DeliveryPoints
from ..delivery.posterior import KEPT, Deliveries, deliveries
from ..errors import MteError, check_integer, check_number, check_type
from ..estimators.beliefs import Beliefs
from ..estimators.estimate import estimate
from ..estimators.rank.constraints import falling
from ..estimators.rank.prior import BASIS, RANK, mixture
from ..estimators.spend.prior import reached_part, shapes
from ..experiment.effects import effects_of
from ..experiment.results import Experiment
from ..fit.fit import Fit, posterior_of
from ..market.market import Market
from ..market.views import AROUND, Views
from ..priors import CELL_ERROR, PUBLISHED_LIFTS, TYPICAL_SELECTION
from .expectation import Expectation, lifts

Prior = Fit | Beliefs | Expectation | str | None

_COUNT = 5 * KEPT
_LIFT_SD = 1.5  # the standard deviation at any rank of a lift that Beliefs state, in lifts
# A belief about the MTE is about every reach, so it sets next to no limit on a later budget.
_WHOLE_CURVE = 50
# The multiples of today's spend at which a cost curve is read, as a planner's points would be.
_READ_AT = np.array([1 / 9, 1 / 3, 1, 3, 9])


@dataclass(frozen=True, eq=False)
class Worlds:
    """Equally likely accounts of what ads add per person, one to a row, at the axis's KNOTS.

    `usual` is the spend per person that the belief is about. `anyway` gives what those within a
    reach would do without ads, per member of the audience. `variance` is that of one person's
    outcome, or None when the outcome is binary. A later budget may be up to `farthest` times the
    larger of today's and the test's. Each cell is off the curve by `cell_error` of its effect.
    """

    axis: SpendAxis
    added: Array
    usual: float
    anyway: Callable[[Array], Array]
    variance: float | None = None
    farthest: float = 5
    cell_error: float = 0

    @property
    def baseline(self) -> float:
        """The mean outcome without ads."""
        return float(self.anyway(np.ones(())))

    def weights_at(self, spend: ArrayLike) -> Array:
        """What the outcome added at each spend per person owes to each of KNOTS."""
        return weights(self.axis.position(spend))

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


def check_plannable(data: Experiment) -> None:
    """Refuse to plan a platform's test from a mailing test."""
    if data.assigned_doses:
        raise MteError(
            "These results are of a mailing test, and a design is for a platform's budgets, whose "
            "ads fall unevenly. State the lift that you expect instead."
        )


@kept_with_first
def _pooled(fit: Fit) -> Fit:
    return estimate(fit.data.pooled(), earlier=fit.earlier)


def pooled_fit(fit: Fit) -> Fit:
    """A test's cells mix all segments, so it is planned from one curve for everyone."""
    return _pooled(fit) if fit.segments else fit


def worlds_for(
    prior: Fit | Beliefs | Expectation,
    cost: Cost,
    usual: float,
    audience: float,
    value: float,
    baseline: float,
    seed: int,
) -> Worlds:
    """The worlds of a belief, in a campaign that spends `usual` per person."""
    seed = check_integer("seed", seed)
    if isinstance(prior, Fit):
        posterior_of(prior)  # refuses one with segments
    if isinstance(prior, Fit) and prior.data.has_people:
        return _of_fit(prior, _CostKey(cost), usual, value)
    rate = check_number("baseline (the conversion rate without ads)", baseline, above=0, below=1)
    if isinstance(prior, Fit):
        return _of_market(prior, _CostKey(cost), usual, value, audience, rate)
    if isinstance(prior, Beliefs):
        return _of_beliefs(prior, _CostKey(cost), usual, rate, seed)
    return _of_expectation(prior, _CostKey(cost), usual, value, rate, seed)


def worlds_of_market(
    expected: Expectation,
    cost: Cost,
    usual: float,
    value: float,
    baseline: float,
    variance: float,
    seed: int,
) -> Worlds:
    """The same for a whole market as one member, whose outcome has this mean and variance."""
    found = _of_expectation(expected, _CostKey(cost), usual, value, baseline, seed, is_rate=False)
    return replace(found, variance=variance)


@dataclass(frozen=True)
class _CostKey:
    """A cost curve as a cache's key, since a user's own kind need not be hashable."""

    cost: Cost

    def __hash__(self) -> int:
        return hash(most_spend(self.cost))


def _axis(cost: Cost, usual: float) -> SpendAxis:
    """For what follows reach. It ends where the cost curve does, or at a thousand times `usual`."""
    return SpendAxis(usual, min(most_spend(cost) / 1000, usual))


def _anyway(baseline: float, selection: float, reach: Array) -> Array:
    """What those within a reach do without ads, if they are `selection` times as likely to."""
    return baseline * reached_part(reach, selection)


def _typical_selection(baseline: float) -> Callable[[Array], Array]:
    """Near a rate of 1 there is less room for the reached to differ."""
    room = 1 - baseline if 0 < baseline < 1 else 1
    return partial(_anyway, baseline, 1 + (TYPICAL_SELECTION - 1) * room)


@lru_cache(maxsize=4)
def _of_expectation(
    expected: Expectation,
    key: _CostKey,
    usual: float,
    value: float,
    baseline: float,
    seed: int,
    is_rate: bool = True,
) -> Worlds:
    anyway = _typical_selection(baseline)
    unit = float(anyway(key.cost.inverse(usual)))
    chances = (np.arange(_COUNT) + 0.5) / _COUNT
    axis, responses = SpendAxis(usual, usual), _responses(key, usual, seed)
    around = responses @ weights(axis.position(AROUND * usual)).T
    sizes = unit * lifts(expected, usual / (value * unit), around, chances)
    added = np.clip(sizes[:, None] * responses, -baseline, 1 - baseline if is_rate else None)
    return Worlds(axis, added, usual, anyway)


def _responses(key: _CostKey, usual: float, seed: int) -> Array:
    """The default estimator's prior on what each spend adds, for a total of 1 at the usual one.

    It is sampled at fixed spends and blended between them, so that no verdict flickers with the
    sampling as a budget moves.
    """
    halvings, part = divmod(float(np.log2(most_spend(key.cost) / usual)), 1)
    upper, lower = (
        _sampled(key, most_spend(key.cost) / 2 ** (halvings + it), seed) for it in (0, 1)
    )
    return (1 - part) * upper + part * lower


@lru_cache(maxsize=16)
def _sampled(key: _CostKey, usual: float, seed: int) -> Array:
    found, axis = _deliveries(key.cost, usual), SpendAxis(usual, usual)
    prior = shapes(found, TYPICAL_SELECTION, _READ_AT[-2] * usual, Beliefs())
    factor = prior.factor
    departures = random_generator(seed).standard_normal((_COUNT, len(factor))) @ factor.T
    steps = np.resize(prior.steps, departures.shape) * np.exp(
        np.median(prior.departure) * departures
    )
    spends = np.append(axis.spend(KNOTS), [usual, _READ_AT[-2] * usual])
    totals = steps.cumsum(axis=1) @ weights(found.axis.position(spends))[:, 1:].T
    totals /= totals[:, -2:-1]
    # In order of wear-out, and then dealt out so that every size of lift meets every kind.
    dealt = lattice(_COUNT, 1)[:, 0].argsort().argsort()
    return totals[np.argsort(totals[:, -1], kind="stable")[dealt], :-2]


def _deliveries(cost: Cost, usual: float) -> Deliveries:
    """The ways in which a platform may deliver, given the curve."""
    if isinstance(cost, DeliveryCurve):
        return deliveries_of(cost)
    spends = np.unique(np.minimum(usual * _READ_AT, most_spend(cost)))
    points = zip(spends.tolist(), cost.inverse(spends).tolist(), strict=True)
    return deliveries(DeliveryPoints(tuple(DeliveryPoint(*point) for point in points)))


@lru_cache(maxsize=4)
def _of_beliefs(
    beliefs: Beliefs, key: _CostKey, usual: float, baseline: float, seed: int
) -> Worlds:
    """Beliefs are about the MTE, so these curves have the shapes that the smooth method expects."""
    rng, prior, pairs = random_generator(seed), mixture(1.0, beliefs.smoothness), _COUNT // 2
    odds = np.exp(prior.log_weight) * (prior.m0_means[prior.m0_index, 0] < 4)  # typical m0
    factors = prior.mte_factors[rng.choice(prior.mte_index, pairs, p=odds / odds.sum())]
    lift = PUBLISHED_LIFTS["purchases"] if beliefs.lift is None else beliefs.lift
    spread = beliefs.lift_sd or _LIFT_SD * (abs(lift) or PUBLISHED_LIFTS["purchases"])
    departures = spread * (factors @ rng.standard_normal((pairs, RANK, 1)))[..., 0]
    mte = lift + np.vstack([departures, -departures])
    mte = np.clip(
        baseline * (falling(mte, 1.0) if beliefs.falling else mte), -baseline, 1 - baseline
    )
    axis = _axis(key.cost, usual)
    reach = key.cost.inverse(axis.spend(KNOTS))
    added, anyway = mte @ BASIS.integrals(reach).T, partial(_anyway, baseline, 1)
    return Worlds(axis, added, usual, anyway, farthest=_WHOLE_CURVE)


@lru_cache(maxsize=4)
def _of_fit(fit: Fit, key: _CostKey, usual: float, value: float) -> Worlds:
    """The fit's draws, weighed and priced as a decision would have them."""
    check_plannable(fit.data)
    views, axis = Views(fit, Market(fit, key.cost, 1.0), value, usual), _axis(key.cost, usual)
    (segment,) = views.averaged.segments
    added = segment.draws.integral(segment.position(axis.spend(KNOTS)))
    effects, m0 = effects_of(fit.data), posterior_of(fit).mean.m0
    anyway = m0.integral if m0 is not None else _typical_selection(effects.mean_baseline)
    variance = None if fit.data.outcome == "binary" else effects.variance or 1e-300
    return Worlds(axis, _thinned(added), usual, anyway, variance, cell_error=CELL_ERROR)


@lru_cache(maxsize=4)
def _of_market(
    fit: Fit, key: _CostKey, usual: float, value: float, audience: float, baseline: float
) -> Worlds:
    """The draws of a fit that counts no people, where its market is the planned audience."""
    views = Views(fit, Market(fit, None, None), value, usual * audience)
    (segment,), axis = views.averaged.segments, _axis(key.cost, usual)
    added = segment.draws.integral(segment.position(audience * axis.spend(KNOTS))) / audience
    effects = effects_of(fit.data)
    anyway = _typical_selection(effects.scale / audience if effects.scale else baseline)
    # A rate of conversions says how noisy they are, but only the test says that of revenue.
    is_rate = fit.data.outcome != "continuous" and audience > 1 and anyway(np.ones(())) < 1
    variance = None if is_rate else effects.variance / audience
    return Worlds(axis, _thinned(added), usual, anyway, variance, cell_error=CELL_ERROR)


def _thinned(draws: Array) -> Array:
    return draws[:: max(len(draws) // _COUNT, 1)]
