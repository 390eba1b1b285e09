"""The prior's family of audiences, with tables of what a volume of ads does to each.

People differ in activity, whose mean is 1. At volume v, a person is offered a Poisson number of ads
with mean v × activity, and sees them up to any cap. Tables are per person who can be reached.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaln, ndtr

from ..basics.arrays import Array
from ..priors import ACTIVITY_LOG_SDS, FREQUENCY_CAPS, GAMMA_SHAPES

Index = NDArray[np.intp]

# One grid of logarithms serves activity, volume and impressions.
_STEP = 0.25
_LOGS = np.arange(-16, 10.1, _STEP)
ACTIVITY = np.exp(_LOGS)
_PRODUCTS = np.exp(np.arange(-32, 20.1, _STEP))
_PAIRS = np.add.outer(np.arange(len(_LOGS)), np.arange(len(_LOGS)))

# An audience is a spread of activity with a cap.
_SPREADS = [*GAMMA_SHAPES.values(), *ACTIVITY_LOG_SDS.values()]
WEIGHTS = np.outer(_SPREADS, list(FREQUENCY_CAPS.values())).ravel() / 1e4
SPREAD, CAP = np.divmod(np.arange(len(WEIGHTS)), len(FREQUENCY_CAPS))


@cache
def shares() -> Array:
    """The share of people at each level of ACTIVITY, for each spread."""
    edges = np.exp(_LOGS[:-1] + _STEP / 2)
    below = [gammainc(shape, shape * edges) for shape in GAMMA_SHAPES]
    below += [ndtr(np.log(edges) / sd + sd / 2) for sd in ACTIVITY_LOG_SDS]
    return np.diff(below, prepend=0, append=1, axis=1)


@cache
def _chances() -> Array:
    counts, means = np.arange(200), _PRODUCTS[_PRODUCTS < 120, None]
    return np.exp(counts * np.log(means) - means - gammaln(counts + 1))


def per_person(effect: Callable[[Array], Array]) -> Array:
    """The mean of a function of the ads seen, by (cap, activity, volume)."""
    caps, chances = np.array(list(FREQUENCY_CAPS))[:, None], _chances()
    exact = effect(np.minimum(np.arange(chances.shape[1]), caps)) @ chances.T
    many = effect(np.minimum(_PRODUCTS[len(chances) :], caps))  # where chance hardly matters
    return np.hstack([exact, many]).take(_PAIRS, axis=1)  # contiguous, unlike [:, _PAIRS]


@cache
def _tables() -> tuple[Array, Array]:
    """For each audience: log reach by volume, and log volume by impressions."""
    reach = np.log(shares() @ -np.expm1(-_PRODUCTS[_PAIRS]))[SPREAD]
    shown = np.log(shares() @ per_person(lambda ads: ads))[CAP, SPREAD]
    rising = np.maximum.accumulate(shown, axis=1) + 1e-9 * _LOGS
    return reach, np.array([np.interp(_LOGS, row, _LOGS) for row in rising])


def look_up(table: Array, rows: Index, logs: Array) -> Array:
    """Each of `rows` of a table over the grid, at its own row of `logs`."""
    place = np.clip((logs - _LOGS[0]) / _STEP, 0, len(_LOGS) - 1 - 1e-9)
    left = place.astype(np.intp)
    at, flat = left + len(_LOGS) * rows[:, None], table.ravel()
    low = flat[at]
    return low + (flat[at + 1] - low) * (place - left)


def volume(audience: Index, log_impressions: Array) -> Array:
    """The log volume at which each audience is shown its row of impressions."""
    return look_up(_tables()[1], audience, log_impressions)


def reach(audience: Index, log_volume: Array) -> Array:
    """The share of each audience that its row of volumes reaches."""
    return np.exp(look_up(_tables()[0], audience, log_volume))


def most_impressions(audience: Index) -> Array:
    """Each audience's cap."""
    return np.array(list(FREQUENCY_CAPS))[CAP[audience]]
