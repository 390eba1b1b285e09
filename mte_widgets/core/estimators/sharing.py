"""What the segments of one test have in common: a hierarchical prior on their lifts and shapes.

The campaign has a common lift L₀ and a common class of shapes. Each segment's lift is

    L = L₀ × exp(τ z − τ² / 2),   with z standard normal,

and its shape is of the common class, unless it goes its own way. `priors.LIKENESSES` has the
values of τ and of that chance, which the data weigh. Given those, segments are independent, so
the work is a sum over them. Each keeps its own baseline, cells and delivery.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, softmax

from .. import priors
from ..basics.arrays import Array
from ..curves import Responses, quantiles
from ..delivery.curve import DeliveryCurve
from ..delivery.response import SpendResponse
from ..fit.fit import Posterior
from ..fit.pool import WEAR_CLASSES, Bins, Pool
from .beliefs import Beliefs, chances_in

_SIZES = np.exp(np.arange(-8, 4.5, 0.2))
_COMMON = Bins.around(np.concatenate([-_SIZES[-10::-1], [0], _SIZES]))
_CHANCE, _SPREAD, _OWN_LIFT, _OWN_SHAPE = np.array(priors.LIKENESSES).T


def shared(posteriors: Sequence[Posterior], beliefs: Beliefs) -> list[Posterior]:
    """Each segment's posterior, after the others' results too."""
    pools = [it.pool() for it in posteriors if it.pool]
    if len(pools) < 2:
        return list(posteriors)
    # By (likeness, common lift, common class).
    odds = sum(np.log(_marginal(pool) + 1e-300) for pool in pools) + np.log(_CHANCE)[:, None, None]
    likelihood = np.moveaxis(softmax(odds), 1, 0)
    wide = likelihood * _COMMON.wide_chances[:, None, None]
    rows = quantiles(wide.ravel() / wide.sum(), len(pools[0].bin))
    lift, likeness, wear_class = np.unravel_index(rows, wide.shape)
    each = likelihood.sum(axis=(1, 2))[lift] / np.bincount(lift)[lift]
    per_baseline = float(np.mean([pool.per_baseline or 1 for pool in pools]))
    weights = each * chances_in(_COMMON, beliefs, per_baseline)[lift]
    common = _Common(
        lift, likeness, wear_class, each, likelihood.sum(axis=1), weights / weights.sum()
    )
    return [_Member(it, common, seed).posterior() for seed, it in enumerate(posteriors, 1)]


def _lift_chances(bins: Bins) -> Array:
    """The chance of each of a segment's `bins`, by (likeness, common lift, bin)."""
    common, spread = _COMMON.lift[:, None], _SPREAD[:, None, None]

    def below(edge: Array) -> Array:
        ratio = edge / np.where(common == 0, 1e-30, common)
        within = ndtr(np.log(np.maximum(ratio, 1e-300)) / spread + spread / 2)
        return np.where(common < 0, 1 - within, within)

    own = _OWN_LIFT[:, None, None]
    alike = np.maximum(below(bins.high) - below(bins.low), 0)
    return (1 - own) * alike + own * chances_in(bins, Beliefs(), 1.0)


def _class_odds() -> Array:
    """What multiplies a class's prior chance, by (likeness, common class, class)."""
    own = _OWN_SHAPE[:, None, None]
    return own + (1 - own) * WEAR_CLASSES * np.eye(WEAR_CLASSES)


def _marginal(pool: Pool) -> Array:
    """One segment's likelihood, by (likeness, common lift, common class)."""
    return _lift_chances(pool.bins) @ pool.table @ _class_odds()


@dataclass(frozen=True, eq=False)
class _Common:
    """What segments share in each row of their pools, and that row's `weight` in the fit."""

    lift: NDArray[np.intp]
    likeness: NDArray[np.intp]
    wear_class: NDArray[np.intp]
    likelihood: Array
    table: Array
    weight: Array


class _Member:
    """One segment, with a row of its own pool drawn to go with each row of `common`."""

    def __init__(self, alone: Posterior, common: _Common, seed: int) -> None:
        assert alone.pool is not None
        self._alone, self._common, self._seed = alone, common, seed
        own = alone.pool()
        rows = self._rows(own)
        self._pool = replace(
            own,
            mte=own.mte.combined(lambda it: it[rows]),
            along_spend=own.along_spend and own.along_spend.combined(lambda it: it[rows]),
            bins=_COMMON,
            bin=common.lift,
            likelihood=common.likelihood,
            table=common.table,
            wear_class=common.wear_class,
            wear=own.wear[rows],
        )

    def _rows(self, own: Pool) -> NDArray[np.intp]:
        common, table, rng = self._common, own.table, np.random.default_rng(self._seed)
        stratum = own.bin * WEAR_CLASSES + own.wear_class
        bins, classes = np.divmod(np.unique(stratum), WEAR_CLASSES)
        odds = _lift_chances(own.bins)[..., bins][common.likeness, common.lift] + 1e-300
        odds *= (
            _class_odds()[..., classes][common.likeness, common.wear_class] * table[bins, classes]
        )
        totals, count = odds.cumsum(axis=1), len(odds)
        chance = (rng.permutation(count) + 0.5) / count
        strata = (totals[:, :-1] < chance[:, None] * totals[:, -1:]).sum(axis=1)
        # Like shapes go together within a class too, or many segments would average that doubt out.
        is_own = rng.random(count) < _OWN_SHAPE[common.likeness]
        place = np.where(is_own, rng.random(count), np.random.default_rng(0).random(count))
        order, wanted = np.lexsort([own.wear, stratum]), (bins * WEAR_CLASSES + classes)[strata]
        start, stop = (np.searchsorted(stratum[order], wanted + it) for it in (0, 1))
        return cast(NDArray[np.intp], order[start + (place * (stop - start)).astype(np.intp)])

    def pool(self) -> Pool:
        return self._pool

    def under(self, delivery: DeliveryCurve) -> Posterior:
        assert self._alone.under is not None
        return _Member(self._alone.under(delivery), self._common, self._seed).posterior()

    def posterior(self) -> Posterior:
        alone, pool, response = self._alone, self._pool, self._alone.response
        both = pool.weighing(self._common.weight)
        mean, draws = map(pool.mte.combined, both)
        if response and pool.along_spend:
            response = SpendResponse(response.delivery, *map(pool.along_spend.combined, both))
        return replace(
            alone,
            mean=Responses(mean, alone.mean.m0),
            draws=Responses(draws, alone.draws.m0),
            response=response,
            pool=self.pool,
            under=alone.under and self.under,
        )
