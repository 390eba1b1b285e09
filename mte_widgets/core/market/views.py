"""A sceptic's view of a campaign and an owner's, and the average that a decision is made under.

A view is a prior on the lift L, times a factor f on the return R that L implies at today's budget:

    p(L | shape) = p(L) f(log R) / Z,   with R proportional to L.

Z makes that a density for each shape, so that no view changes the chances of the shapes. The
return needs the value, which is why views belong to a decision and not to a fit.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from .. import priors
from ..basics.arrays import Array
from ..basics.caching import kept_with_first
from ..curves import quantiles
from ..diagnostics.contributions import tests_used
from ..fit.fit import Fit
from ..fit.pool import Bins, Pool
from ..priors import View
from .market import Market
from .measured import fitted_total, measured_total

VIEWS = {"sceptic": priors.SCEPTIC, "owner": priors.OWNER}
# The last unit's return is taken between these multiples of today's budget, and is at least this
# share of the average return, since a shape that has worn out has no logarithm.
AROUND, _LEAST_MARGIN = np.array([0.8, 1.0, 1.25]), 0.02
_LOG_LIFTS, _LOG_RATIOS = np.linspace(-25, 25, 501), np.linspace(-30, 30, 241)


def _factor(view: View, log_return: Array) -> Array:
    """f: Student's t, without its constant."""
    score = (log_return - np.log(view.usual_return)) / view.scale
    return np.asarray(1 / (1 + score**2 / priors.RETURN_TAILS) ** ((priors.RETURN_TAILS + 1) / 2))


def _gain_below(view: View, log_lift: Array) -> Array:
    """Given a gain, the chance that its logarithm is below this."""
    parts = (it.chance * ndtr((log_lift - np.log(it.median)) / it.log_sd) for it in view.gains)
    return np.asarray(sum(parts)) / sum(it.chance for it in view.gains)


@lru_cache(maxsize=8)
def _log_normaliser(view: View) -> Array:
    """log Z at each of _LOG_RATIOS, the logarithm of R / L."""
    chances = np.gradient(_gain_below(view, _LOG_LIFTS))
    return np.log(_factor(view, _LOG_RATIOS[:, None] + _LOG_LIFTS) @ chances)


def bin_chances(view: View, bins: Bins) -> Array:
    """p(L). Harm has the sizes that gains have."""
    low, high = (_gain_below(view, np.log(np.abs(edge))) for edge in (bins.low, bins.high))
    sign = np.where(bins.lift > 0, 1 - view.no_effect - view.harm, view.harm)
    none = view.no_effect + view.harm * np.isinf(bins.low)
    return np.where(bins.lift == 0, none, sign * np.abs(high - low))


def return_odds(view: View, lift: Array, added: Array, spend: Array) -> Array:
    """f / Z for curves with these lifts, which add the value `added` at each `spend` of AROUND.

    The last axis of `added` is that of `spend`.
    """
    average = np.abs(added[..., 1]) / spend[1]
    last = np.abs(added[..., 2] - added[..., 0]) / (spend[2] - spend[0])
    earned = np.maximum(last, _LEAST_MARGIN * average) if view.of_last_unit else average
    log_return, log_lift = (np.log(np.abs(it) + 1e-300) for it in (earned, lift))
    ratio = np.clip(log_return - log_lift, _LOG_RATIOS[0], _LOG_RATIOS[-1])
    normaliser = np.exp(np.interp(ratio, _LOG_RATIOS, _log_normaliser(view)))
    return np.where(lift == 0, 1.0, _factor(view, log_lift + ratio) / normaliser)


@kept_with_first
def _before_returns(pool: Pool) -> dict[str, tuple[View, Array]]:
    """Each view, with its rows' weights under its prior on the lift alone."""
    views = VIEWS
    if pool.per_baseline is None:
        views = {name: it._replace(gains=priors.ANY_SIZE) for name, it in views.items()}
    return {
        name: (it, pool.likelihood * bin_chances(it, pool.bins)[pool.bin])
        for name, it in views.items()
    }


@kept_with_first
def _around(market: Market, budget: float) -> tuple[Array, Array]:
    """The budgets AROUND this one, and what each of the pool's rows adds at them."""
    path = market.as_tested(AROUND * min(budget, market.capacity / AROUND[-1]))
    return market.budget(path), market.counted(lambda it: it.pooled, path)


class Views:
    """A fit's market as each view has it, at a `value` and at today's `budget`.

    With no budget today, the views are about the tested spend. There are none where that is not
    known either, or where the method has no prior. A stated lift takes the owner's place, and the
    decision is then made under it alone. They are views of the test's period, so what is assumed of
    the period ahead has no part in their weights.
    """

    def __init__(self, fit: Fit, market: Market, value: float, budget: float | None) -> None:
        self._fit, self.fitted = fit, market
        self._weights: dict[str, Array] = {}
        self._pool = pool = market.segments[0].pool
        if pool is None or budget is None or not value:
            return
        spend, added = _around(market.in_test, budget or market.in_test.usual)
        if not spend[0]:
            return
        for name, (view, weights) in _before_returns(pool).items():
            odds = return_odds(view, pool.bins.lift[pool.bin], value * added, spend)
            self._weights[name] = weights * odds + 1e-300

    @property
    def is_stated(self) -> bool:
        """Whether the user stated the lift."""
        return self._pool is not None and self._pool.is_stated

    @cached_property
    def averaged(self) -> Market:
        """What the decision is made under. The views start level, and the results weigh them."""
        if self.is_stated or not self._weights:
            return self.fitted
        return self.fitted.weighed(np.sum(list(self._weights.values()), axis=0))

    @cached_property
    def each(self) -> Mapping[str, Market]:
        """Under each view alone: "sceptic", and "owner" or "stated"."""
        if self.is_stated and self._weights:
            return {"sceptic": self.fitted.weighed(self._weights["sceptic"]), "stated": self.fitted}
        return {name: self.fitted.weighed(weights) for name, weights in self._weights.items()}

    @cached_property
    def _flat_weights(self) -> tuple[Array, Array]:
        """Each row's weight under a flat prior on the effect, and what it adds in the test."""
        assert self._pool is not None
        pool, added = self._pool, fitted_total(self.fitted, lambda segment: segment.pooled)
        weights = pool.likelihood * pool.bins.wide_chances[pool.bin] * np.abs(added)
        return weights / weights.sum(), added

    @property
    def unshrunk(self) -> float:
        """What one curve through all cells and tests adds in the test, under a flat prior."""
        return float(np.dot(*self._flat_weights))

    @cached_property
    def flat(self) -> Market | None:
        """With no prior on the effect's size; None if the method has none anyway.

        A lone test's draws are scaled until what they add in it has the measured mean and error.
        """
        if self._pool is None:
            return None
        weights, added = self._flat_weights
        if tests_used(self._fit) > 1:
            return self.fitted.weighed(weights)
        rows, found = quantiles(weights, self._pool.count), measured_total(self.fitted)
        scores = ndtri((added[rows].argsort(kind="stable").argsort() + 0.5) / len(rows))
        scales = ((found.added + found.error * scores) / added[rows])[:, None]
        return self.fitted.combined(
            lambda it: (scales * it[rows]).mean(axis=0), lambda it: scales * it[rows]
        )
