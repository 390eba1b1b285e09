"""The default estimator: the spend model and the rank model, averaged by their evidence.

Results without spend have only the rank model, and those without reach only the spend model.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from .. import priors
from ..basics.arrays import Array
from ..curves import BasisCurve, Responses
from ..delivery.axis import SpendAxis, SplineCurve
from ..delivery.costs import spend_is_plausible
from ..delivery.curve import DeliveryCurve, deliveries_of, delivery_curve
from ..delivery.points import DeliveryPoints, frequencies
from ..delivery.response import AlongRank, SpendResponse, spends_of
from ..experiment.effects import effects_of
from ..experiment.results import OUTCOME_RANGE, Experiment
from ..fit.fit import Posterior
from ..fit.programme import Programme
from .beliefs import Beliefs
from .earlier.observations import ObservedCells, carried
from .earlier.weighing import programme_from
from .rank.model import RankModel
from .rank.prior import BASIS, NODES
from .spend.model import curve_from_effects, top_spend
from .spend.prior import diminishing

# Older tests than these would count for next to nothing, and the work grows with their square.
_MOST_EARLIER = 8


def spend_points_of(data: Experiment) -> DeliveryPoints | None:
    """The cells along spend, or impressions; None if only their reach can be used."""
    return DeliveryPoints.of(data) if spend_is_plausible(data) else None


def default_posterior(
    data: Experiment,
    earlier: Sequence[Experiment | None],
    beliefs: Beliefs,
    draws: int,
    rng: np.random.Generator,
    bounded: bool,
) -> Posterior:
    """Of one segment and of its earlier tests, as far back as none clearly disagrees.

    `bounded` keeps rates possible, which suits data that allow it.
    """
    observed, seed = spend_points_of(data), int(rng.integers(2**63))
    count, differs = _MOST_EARLIER, None
    while True:
        used = tuple(earlier[:count])
        fitter = _Fitter(data, used, beliefs, draws, seed, bounded)
        posterior = fitter.averaged(delivery_curve(observed)) if observed else fitter.by_rank()
        found = posterior.programme or Programme((data,), np.ones(1), np.empty(0), np.empty(0))
        if found.differs is None:
            break
        count, differs = found.differs - 1, found.differs
    if not earlier:
        return posterior
    weights = np.pad(found.weights, (0, len(earlier) - len(used)))
    whole = replace(found, tests=(data, *earlier), weights=weights, differs=differs)
    return replace(posterior, programme=whole)


def rank_chance(data: Experiment) -> float:
    """The prior chance that the effect follows the rank alone. It falls smoothly with frequency."""
    several = effects_of(data).groups.is_tested.sum() > 1
    most = priors.RANK_ALONE if several else priors.RANK_ALONE_ONE_CELL
    least = priors.RANK_ALONE_MANY_ADS
    return float(least + (most - least) * np.exp(1 - max(frequencies(data), default=1)))


@dataclass(frozen=True)
class _Fitter:
    """One segment's tests and settings, which can be fitted again under another delivery."""

    data: Experiment
    earlier: tuple[Experiment | None, ...]
    beliefs: Beliefs
    draws: int
    seed: int
    bounded: bool

    def by_rank(self) -> Posterior:
        history, effects = carried(self.earlier, self.data, None), effects_of(self.data)
        model = RankModel(self.data, history, self.beliefs)
        found = model.curves(self.draws, np.random.default_rng(self.seed), self.bounded)
        if not self.earlier:
            return found
        newest = ObservedCells.of(effects, effects.groups.spend)
        tests, added = (self.data, *self.earlier), found.mean.mte.integral
        programme = programme_from(
            tests, model.blend.chances, newest, history, lambda cells: added(cells.reach)
        )
        return replace(found, programme=programme)

    def response(self, delivery: DeliveryCurve) -> SpendResponse:
        response = self.averaged(delivery).response
        assert response is not None
        return response

    def averaged(self, delivery: DeliveryCurve) -> Posterior:
        """Arrays here have the mean in their first row, and a draw in each of the others."""
        data, rng, deliveries = self.data, np.random.default_rng(self.seed), deliveries_of(delivery)
        effects, history = effects_of(data), carried(self.earlier, data, delivery)
        newest = ObservedCells.of(effects, spends_of(effects.groups, delivery))
        blend = curve_from_effects(effects, history, delivery, self.beliefs)
        total = by_spend = self._possible(np.vstack([blend.mean(), blend.draws(self.draws, rng)]))
        by_rank: Array = np.zeros((len(by_spend), len(NODES)))
        runs, m0, m0_draws, prior_share = blend.chances, None, None, None

        if data.has_reach:
            model = RankModel(data, history, replace(self.beliefs, falling=False))
            ranked = model.curves(self.draws, rng, self.bounded)
            m0, m0_draws, prior_share = ranked.mean.m0, ranked.draws.m0, ranked.prior_share
            share = expit(logit(rank_chance(data)) + model.evidence(newest) - blend.evidence)
            runs = share * model.blend.chances + (1 - share) * runs
            # Each draw belongs to one model, and is zero in the other's part.
            is_ranked = rng.permutation(self.draws) < round(share * self.draws)
            own = np.append(share, is_ranked).astype(np.float64)[:, None]
            by_rank = own * np.vstack([ranked.mean.mte(NODES), ranked.draws.mte(NODES)])
            by_spend = (1 - own) * by_spend
            total = by_spend + _along_spend(by_rank, deliveries.reach, rng)
        if self.beliefs.falling:
            total = _diminishing(total, deliveries.axis, top_spend(history, delivery))
            by_spend, by_rank = total, np.zeros_like(by_rank)

        added, programme = SplineCurve(total[0]), None
        if self.earlier:
            programme = programme_from(
                (data, *self.earlier),
                runs,
                newest,
                history,
                lambda cells: added.integral(deliveries.axis.position(cells.spend)),
            )
        return Posterior(
            Responses(_mte(by_spend[0], by_rank[0], delivery), m0),
            Responses(_mte(by_spend[1:], by_rank[1:], delivery), m0_draws),
            prior_share,
            SpendResponse(delivery, added, SplineCurve(total[1:]), self.response),
            programme,
        )

    def _possible(self, added: Array) -> Array:
        """What ads add, held to what leaves the audience's mean outcome possible."""
        effects = effects_of(self.data)
        if not effects.has_people:
            return added
        low, high = OUTCOME_RANGE[self.data.outcome]
        # Where the controls saw ads too, the outcome without any could lie anywhere in its range.
        is_known = not (effects.groups.ran_ads & (effects.contrast < 0)).any()
        least, most = (effects.mean_baseline,) * 2 if is_known else (low, high)
        return np.clip(added, low - most, high - least)


def _mte(by_spend: Array, by_rank: Array, delivery: DeliveryCurve) -> AlongRank:
    # Without impressions, the ceiling on reach is too much of a guess to end the MTE there.
    past_cells = delivery if deliveries_of(delivery).observed.has_impressions else None
    return AlongRank(SplineCurve(by_spend), delivery, BasisCurve(BASIS, by_rank), past_cells)


def _diminishing(curves: Array, axis: SpendAxis, top: float) -> Array:
    """Each draw as the nearest curve whose returns only fall, after their new mean."""
    draws = np.pad(diminishing(np.diff(curves[1:]), axis, top).cumsum(axis=1), ((0, 0), (1, 0)))
    return np.vstack([draws.mean(axis=0), draws])


def _along_spend(mte: Array, reach: Array, rng: np.random.Generator) -> Array:
    """The areas under a mean MTE and its draws, up to the `reach` of each delivery at each knot."""
    totals = np.zeros((len(mte), reach.shape[1]))
    totals[0] = BASIS.area(mte[0], reach).mean(axis=0)
    rows = 1 + np.flatnonzero(mte[1:].any(axis=1))
    totals[rows] = BASIS.areas(mte[rows], reach[rng.integers(len(reach), size=len(rows))])
    return totals
