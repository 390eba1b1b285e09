"""The default estimator: the spend model and the rank model, averaged by their evidence.

Results without spend have only the rank model, and those without reach only the spend model.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from .. import priors
from ..basics.arrays import Array
from ..curves import BasisCurve, Linear, Responses
from ..delivery.audiences import Index
from ..delivery.axis import KNOTS, SplineCurve
from ..delivery.cell_costs import falling_reach, spend_is_plausible
from ..delivery.curve import DeliveryCurve, deliveries_of, delivery_curve
from ..delivery.points import DeliveryPoints, frequencies
from ..delivery.response import AlongRank, SpendResponse, spends_of
from ..experiment.assignment import holdouts_differ
from ..experiment.effects import effects_of
from ..experiment.results import OUTCOME_RANGE, Experiment
from ..fit.fit import Posterior
from ..fit.pool import Pool
from ..fit.programme import Programme
from .beliefs import Beliefs, stated_lift
from .earlier.observations import ObservedCells, carried
from .earlier.weighing import Blend, programme_from
from .pooling import sample
from .rank.model import RankModel
from .rank.prior import BASIS, NODES
from .spend.model import curve_from_effects, per_baseline, top_spend
from .spend.prior import diminishing

# Older tests than these would count for next to nothing, and the work grows with their square.
_MOST_EARLIER = 8
_POOL = 2000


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
        posterior = fitter.posterior(delivery_curve(observed) if observed else None)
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

    def posterior(self, delivery: DeliveryCurve | None) -> Posterior:
        models = _Models(self, delivery)
        found = models.averaged(delivery) if delivery else models.by_rank()
        return replace(found, pool=models.pool, under=self.posterior if delivery else None)


class _Models:
    """The models that the results allow, and the rank model's posterior chance: its `share`."""

    spend: Blend | None
    rank: RankModel | None

    def __init__(self, fitter: _Fitter, delivery: DeliveryCurve | None) -> None:
        data, beliefs = fitter.data, fitter.beliefs
        self.fitter, self.delivery, self.effects = fitter, delivery, effects_of(data)
        self.history, groups = carried(fitter.earlier, data, delivery), self.effects.groups
        if delivery is None:
            self.newest = ObservedCells.of(self.effects, groups.spend, 0.0)
            self.spend, self.rank, self.share = (
                None,
                RankModel(data, self.history, beliefs, 0.0),
                1.0,
            )
            return
        error = priors.CELL_ERROR
        self.newest = ObservedCells.of(self.effects, spends_of(groups, delivery), error)
        self.spend = curve_from_effects(self.effects, self.history, delivery, beliefs)
        self.rank, self.share = None, 0.0
        if data.has_reach:
            self.rank = RankModel(data, self.history, replace(beliefs, falling=False), error)
            # That model takes every cell to cover the first ranks of one audience.
            if not (holdouts_differ(data.arms) or falling_reach(data)):
                evidence = self.rank.evidence(self.newest) - self.spend.evidence
                self.share = float(expit(logit(rank_chance(data)) + evidence))

    def _programme(self, runs: Array, added: Callable[[ObservedCells], Array]) -> Programme | None:
        if not self.fitter.earlier:
            return None
        tests = (self.fitter.data, *self.fitter.earlier)
        return programme_from(tests, runs, self.newest, self.history, added)

    def by_rank(self) -> Posterior:
        assert self.rank is not None
        it = self.fitter
        found = self.rank.curves(it.draws, np.random.default_rng(it.seed), it.bounded)
        added, runs = found.mean.mte.integral, self.rank.blend.chances
        return replace(found, programme=self._programme(runs, lambda cells: added(cells.reach)))

    def averaged(self, delivery: DeliveryCurve) -> Posterior:
        """Arrays here have the mean in their first row, and a draw in each of the others."""
        assert self.spend is not None
        it, blend, share, deliveries = self.fitter, self.spend, self.share, deliveries_of(delivery)
        rng = np.random.default_rng(it.seed)
        total = by_spend = self._possible(np.vstack([blend.mean(), blend.draws(it.draws, rng)]))
        by_rank: Array = np.zeros((len(by_spend), len(NODES)))
        runs, m0, m0_draws, prior_share = blend.chances, None, None, None

        if self.rank is not None:
            ranked = self.rank.curves(it.draws, rng, it.bounded)
            m0, m0_draws, prior_share = ranked.mean.m0, ranked.draws.m0, ranked.prior_share
            runs = share * self.rank.blend.chances + (1 - share) * runs
            # Each draw belongs to one model, and is zero in the other's part.
            is_ranked = rng.permutation(it.draws) < round(share * it.draws)
            own = np.append(share, is_ranked).astype(np.float64)[:, None]
            by_rank = own * np.vstack([ranked.mean.mte(NODES), ranked.draws.mte(NODES)])
            by_spend = (1 - own) * by_spend
            mean = BASIS.area(by_rank[0], deliveries.reach).mean(axis=0)
            total = by_spend + np.vstack([mean, _along_spend(by_rank[1:], deliveries.reach, rng)])
        if it.beliefs.falling:
            draws = self._diminishing(total[1:], delivery)
            by_spend = total = np.vstack([draws.mean(axis=0), draws])
            by_rank = np.zeros_like(by_rank)

        added, position = SplineCurve(total[0]), deliveries.axis.position
        return Posterior(
            Responses(_mte(by_spend[0], by_rank[0], delivery), m0),
            Responses(_mte(by_spend[1:], by_rank[1:], delivery), m0_draws),
            prior_share,
            SpendResponse(delivery, added, SplineCurve(total[1:])),
            self._programme(runs, lambda cells: added.integral(position(cells.spend))),
        )

    def pool(self) -> Pool:
        return self._pool

    @cached_property
    def _pool(self) -> Pool:
        """Its draws have no seed of their own, so that no budget depends on the fit's."""
        it, delivery, rng = self.fitter, self.delivery, np.random.default_rng(0)
        if stated_lift(it.beliefs):
            unstated = replace(it, beliefs=replace(it.beliefs, lift=None, lift_sd=None))
            return replace(_Models(unstated, delivery).pool(), is_stated=True)
        blends = [(1 - self.share, self.spend), (self.share, self.rank and self.rank.blend)]
        models = [(share, blend.components()) for share, blend in blends if blend]
        found = sample(
            [own._replace(weight=share * own.weight) for share, own in models],
            max(_POOL, it.draws) // 2,
        )
        # Rows are the spend model's draws, the rank model's, and then the mirror image of each.
        ranked = len(found.chosen[-1]) if self.rank else 0
        is_ranked = np.tile(np.arange(len(found.bin)) >= len(found.bin) - ranked, 2)
        by_rank = np.zeros((len(is_ranked), len(NODES)))
        if self.rank:
            by_rank[is_ranked] = self.rank.drawn(found.chosen[-1], rng, it.bounded)
        mte, along_spend, wear = self._curves(by_rank, ~is_ranked, found.chosen[0], rng)
        bin_, wear_class = np.tile(found.bin, 2), np.tile(found.wear_class, 2)
        ratio = per_baseline(self.effects, delivery) if delivery else 1.0
        marked = found.bins, bin_, np.tile(found.likelihood, 2), found.table, wear_class, wear
        return Pool(mte, along_spend, *marked, ratio, is_stated=False, count=it.draws)

    def _curves(
        self, by_rank: Array, rest: NDArray[np.bool_], chosen: Index, rng: np.random.Generator
    ) -> tuple[Linear, Linear | None, Array]:
        """A pool's `mte`, `along_spend` and `wear`, with the `rest` of its rows along spend."""
        around, delivery = np.array([0.5, 1, 2]), self.delivery
        if delivery is None or self.spend is None:
            mte = BasisCurve(BASIS, by_rank)
            reach = np.minimum(around * np.mean(self.fitter.data.tested_reach), 1)
            return mte, None, _wear(mte.integral(reach))
        deliveries, by_spend = deliveries_of(delivery), np.zeros((len(by_rank), len(KNOTS)))
        if len(chosen):
            by_spend[rest] = self._possible(self.spend.drawn(chosen, rng))
        total = by_spend + _along_spend(by_rank, deliveries.reach, rng)
        if self.fitter.beliefs.falling:
            by_spend = total = self._diminishing(total, delivery)
            by_rank = np.zeros_like(by_rank)
        along, at = SplineCurve(total), deliveries.axis.position(around * deliveries.observed.usual)
        return _mte(by_spend, by_rank, delivery), along, _wear(along.integral(at))

    def _diminishing(self, draws: Array, delivery: DeliveryCurve) -> Array:
        """Each draw as the nearest curve whose returns only fall."""
        axis, top = deliveries_of(delivery).axis, top_spend(self.history, delivery)
        return np.pad(diminishing(np.diff(draws), axis, top).cumsum(axis=1), ((0, 0), (1, 0)))

    def _possible(self, added: Array) -> Array:
        """What ads add, held to what leaves the audience's mean outcome possible."""
        effects = self.effects
        if not effects.has_people:
            return added
        low, high = OUTCOME_RANGE[self.fitter.data.outcome]
        # Where the controls saw ads too, the outcome without any could lie anywhere in its range.
        is_known = not (effects.groups.ran_ads & (effects.contrast < 0)).any()
        least, most = (effects.mean_baseline,) * 2 if is_known else (low, high)
        return np.clip(added, low - most, high - least)


def _mte(by_spend: Array, by_rank: Array, delivery: DeliveryCurve) -> AlongRank:
    # Without impressions, the ceiling on reach is too much of a guess to end the MTE there.
    past_cells = delivery if deliveries_of(delivery).observed.has_impressions else None
    return AlongRank(SplineCurve(by_spend), delivery, BasisCurve(BASIS, by_rank), past_cells)


def _wear(added: Array) -> Array:
    """From what each curve adds at half, all and twice the tested dose."""
    return (added[:, 2] - added[:, 0]) / np.where(added[:, 1] == 0, np.inf, added[:, 1])


def _along_spend(mte: Array, reach: Array, rng: np.random.Generator) -> Array:
    """The area under each MTE, up to the `reach` that one of the deliveries has at each knot."""
    totals, rows = np.zeros((len(mte), reach.shape[1])), np.flatnonzero(mte.any(axis=1))
    totals[rows] = BASIS.areas(mte[rows], reach[rng.integers(len(reach), size=len(rows))])
    return totals
