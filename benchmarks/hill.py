"""The rival: a Bayesian Hill curve of the cells' totals on spend, as a mix model would fit it.

It has the default's advantages that do not need reach or impressions: a prior of published lifts
with weight on none, full averaging, and the same choice by expected profit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from mte_widgets import Experiment
from mte_widgets.core.basics.arrays import Array
from mte_widgets.simulation import DeliveredTruth

_LIFTS = np.append(0, np.geomspace(1e-4, 10, 240))
_HALVES, _SLOPES = np.geomspace(0.01, 100, 31), np.array([0.5, 0.7, 1.0, 1.4, 2.0, 3.0])
# The median and log-sd of the lift among all test users, of the spend at half saturation as a
# multiple of the tested spend, and of the slope.
Prior = tuple[tuple[float, float], tuple[float, float], tuple[float, float]]
# Meridian centres a channel's half saturation near its usual spend, and its slope on 1.
USUAL: Prior = ((0.04, 1.7), (1.0, 1.0), (1.0, 0.4))
# The best of a grid of priors, by lost profit on the tuning families.
TUNED: Prior = ((0.04, 1.7), (2.0, 1.0), (0.7, 0.4))
Shape = Callable[[Array, float], Array]


class Posterior(NamedTuple):
    """The `weights` of each pair of a size (lift × baseline) and a shape at some spends."""

    weights: Array
    sizes: Array
    shapes: Array

    @property
    def mean(self) -> Array:
        """What ads add per person at each spend."""
        return (self.weights * self.sizes).sum(axis=0) @ self.shapes


def _posterior(data: Experiment, spends: Array, shape: Shape, odds: Array) -> Posterior:
    """`odds` is the prior, by lift and then by shape."""
    users = np.array([arm.users for arm in data.arms])
    mean = np.array([arm.total.mean for arm in data.arms])
    spend = np.array([(arm.spend or 0) / arm.users for arm in data.arms])
    precision = users / np.array([arm.total.variance for arm in data.arms])
    usual = spend @ users / users[spend > 0].sum()
    baseline = np.average(mean[spend == 0], weights=users[spend == 0])
    # The baseline has a flat prior, so it drops out when everything is centred.
    x, y = (
        it - (it @ precision / precision.sum())[..., None] for it in (shape(spend, usual), mean)
    )
    size = baseline * _LIFTS[:, None]
    fit = size * ((x * y) @ precision) - size**2 * (x**2 @ precision) / 2
    return Posterior(softmax(fit + np.log(odds + 1e-300)), size, shape(spends, usual))


def _lognormal(grid: Array, median: float, sd: float) -> Array:
    return softmax(-0.5 * (np.log(grid / median) / sd) ** 2)


def _lift_odds(prior: Prior) -> Array:
    return np.append(0.1, 0.9 * _lognormal(_LIFTS[1:], *prior[0]))[:, None]


def _hill(data: Experiment, spends: Array, prior: Prior) -> Posterior:
    half, slope = (grid.reshape(-1, 1) for grid in np.meshgrid(_HALVES, _SLOPES))

    def shape(at: Array, usual: float) -> Array:
        return (1 + half**slope) * (at / usual) ** slope / ((at / usual) ** slope + half**slope)

    odds = _lognormal(half[:, 0], *prior[1]) * _lognormal(slope[:, 0], *prior[2])
    return _posterior(data, spends, shape, _lift_odds(prior) * odds)


def hill_curve(data: Experiment, spends: Array, prior: Prior = USUAL) -> Array:
    """The posterior mean outcome that ads add per person, at each of `spends` per person."""
    return _hill(data, spends, prior).mean


def hill_draws(data: Experiment, spends: Array, count: int) -> Array:
    """Posterior draws of the same, in rows."""
    weights, sizes, shapes = _hill(data, spends, USUAL)
    drawn = np.random.default_rng(1).choice(weights.size, count, p=weights.ravel())
    size, shape = np.unravel_index(drawn, weights.shape)
    return sizes[size] * shapes[shape]


def known_shape(data: Experiment, spends: Array, truth: DeliveredTruth) -> Array:
    """The same for someone who is told the true curve, all but its size. No method could be."""
    told = DeliveredTruth(replace(truth.campaign, lift=0.1))

    def shape(at: Array, usual: float) -> Array:
        return told.added(at)[None] / told.added(usual)

    return _posterior(data, spends, shape, _lift_odds(USUAL)).mean
