"""The prior on what ads add at each spend: a lift, times a response to the ads that people see."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import TypeVar

import numpy as np
from scipy.special import ndtr

from ... import priors
from ...basics.arrays import Array
from ...curves import lattice, matern, nearest_falling
from ...delivery import audiences
from ...delivery.audiences import Index
from ...delivery.axis import KNOTS, SpendAxis, weights
from ...delivery.posterior import KEPT, Deliveries
from ...fit.pool import Bins
from ..beliefs import SMOOTHNESS, Beliefs
from ..pooling import wear_classes

Reach = TypeVar("Reach", float, Array)

_RESPONSES = [
    (half, slope, weight)
    for slope, row in priors.HILL_CURVES.items()
    for half, weight in row.items()
]
_POWERS, _POWER_WEIGHTS = np.array(list(priors.ACTIVITY_POWERS.items())).T

# The lifts that the posterior is taken over. Each stands for its neighbourhood, and so has the
# relative standard deviation LIFT_SPACING.
_LOG_STEP = 0.4
_SIZES = np.exp(np.arange(-8, 4.5, _LOG_STEP))
LIFTS = np.concatenate([-_SIZES[-5::-1], [0], _SIZES])
LIFT_SPACING = _LOG_STEP / 2
BINS = Bins.around(LIFTS)


@dataclass(frozen=True, eq=False)
class Shapes:
    """Equally likely shapes of the curve, one for each delivery.

    Attributes:
        steps: (shapes, knots − 1). What each step between knots adds, for a total of 1 at the
            usual spend.
        departure: (shapes,). The relative size of the curve's departures from each.
        factor: F, such that F z is a Matérn process over the steps for standard normal z.
        wear_class: (shapes,). How slowly each wears out, among these.
    """

    steps: Array
    departure: Array
    factor: Array
    wear_class: Index


@cache
def _effects() -> Array:
    """The log effect per person who can be reached, by (response, cap, power, spread, volume)."""
    weighted = audiences.shares() * _by_activity()[:, None]
    rows = weighted.reshape(-1, weighted.shape[-1])
    # Filled in place: each run of the command builds this, and copies would double the time.
    tables = np.empty((len(_RESPONSES), audiences.CAP.max() + 1, *rows.shape), np.float32)
    for table, (half, slope, _) in zip(tables, _RESPONSES, strict=True):
        table[:] = rows @ audiences.per_person(partial(_hill, half, slope))
        np.log(np.maximum(table, 1e-30, out=table), out=table)
    return tables.reshape(len(tables), -1, *weighted.shape)


def _hill(half: float | Array, slope: float | Array, ads: Array) -> Array:
    return np.asarray(ads**slope / (1 + (ads / half) ** slope))


def _by_activity() -> Array:
    return (audiences.ACTIVITY + priors.IDLE_ACTIVITY) ** _POWERS[:, None]


def _powers(deliveries: Deliveries, position: float, selection: float, chance: Array) -> Index:
    """Each delivery's power, drawn to suit how much more the reached convert without ads."""
    shares = audiences.shares()[audiences.SPREAD[deliveries.audience]]
    volume = deliveries.volume[:, 1:][:, np.abs(KNOTS[1:] - position).argmin(), None]
    reached = -shares * np.expm1(-np.exp(volume) * audiences.ACTIVITY)
    rates, ceiling = _by_activity().T, deliveries.ceiling[:, None]
    # For those out of reach. One spread has exactly half below an edge, give or take a rounding.
    middle = rates[(shares.cumsum(axis=1) < 0.5 + 1e-9).sum(axis=1)]
    reach = ceiling * reached.sum(axis=1, keepdims=True)
    rest = ceiling * (shares - reached) @ rates + (1 - ceiling) * middle
    ratio = (ceiling * reached @ rates / reach) / (rest / (1 - reach))
    misfit = np.log(ratio / selection) / priors.POWER_MISFIT
    odds = _POWER_WEIGHTS * (1 + misfit**2 / 4) ** -2.5
    spread = np.exp(-0.5 * ((_POWERS[:, None] - _POWERS) / priors.POWER_CHANGE) ** 2) * np.gradient(
        _POWERS
    )
    totals = np.cumsum(odds @ (spread / spread.sum(axis=1, keepdims=True)), axis=1)
    return (totals[:, :-1] < chance[:, None] * totals[:, -1:]).sum(axis=1)


def shapes(deliveries: Deliveries, selection: float, top: float, beliefs: Beliefs) -> Shapes:
    """Pair each delivery with a response, where the top cell spends `top` per member.

    `selection` is the reached's baseline over the rest's.
    """
    # Steps that the candidates' own lattice does not use, or the two would move together.
    response, power, departure = lattice(KEPT, 8)[:, 5:].T
    odds, axis = np.cumsum([weight for *_, weight in _RESPONSES]), deliveries.axis
    usual = float(axis.position(deliveries.observed.usual))
    responses = np.searchsorted(odds, response * odds[-1])
    if deliveries.observed.is_assigned:
        half_at, slope, _ = np.array(_RESPONSES)[responses].T[..., None]
        totals = deliveries.reach * _hill(half_at, slope, np.maximum(deliveries.impressions, 1))
    else:
        cap, spread = (it[deliveries.audience] for it in (audiences.CAP, audiences.SPREAD))
        index = responses, cap, _powers(deliveries, usual, selection, power), spread
        rows = np.asarray(np.ravel_multi_index(index, _effects().shape[:-1]))
        totals = np.exp(audiences.look_up(_effects(), rows, deliveries.volume))
    totals[:, 0] = 0
    beyond = axis.spend(KNOTS[1:] - KNOTS[1] / 2) / (priors.FADE_AT * top)
    steps = np.diff(totals / (totals @ weights(usual))[:, None]) / (1 + beyond**4)
    sizes, chances = np.array(list(priors.DEPARTURES.items())).T
    half, twice = (totals @ weights(axis.position(np.array([0.5, 2]) * axis.spend(usual))).T).T
    return Shapes(
        diminishing(steps, axis, top) if beliefs.falling else steps,
        sizes[np.searchsorted(chances.cumsum(), departure)],
        _departure_factor(axis.length, beliefs.smoothness),
        wear_classes(twice / half, np.ones(len(steps))),
    )


def diminishing(steps: Array, axis: SpendAxis, top: float) -> Array:
    """Each row of steps as the nearest whose returns only fall, up to the `top` spend and past."""
    spend = axis.spend(KNOTS)
    widths = np.diff(spend)
    return widths * nearest_falling(steps / widths, widths, int(np.searchsorted(spend, top)))


@lru_cache(maxsize=16)
def _departure_factor(length: float, smoothness: str | None) -> Array:
    scale = priors.DEPARTURE_LENGTH * SMOOTHNESS.get(smoothness or "", 1.0)
    steps = len(KNOTS) - 1
    return np.asarray(np.linalg.cholesky(matern(length * KNOTS[1:], scale) + 1e-9 * np.eye(steps)))


def reached_part(reach: Reach, selection: float) -> Reach:
    """The baseline's share that is owed to a reach whose people convert `selection` times over."""
    return selection * reach / (1 + (selection - 1) * reach)


def flat_chances(error: float) -> Array:
    """The prior chance of each of LIFTS, where they are sizes with this standard `error`."""
    size = np.log(np.maximum(np.abs(LIFTS), 1e-300) / (priors.FLAT_FROM * error))
    gain = _LOG_STEP * priors.FLAT_DENSITY * ndtr(size)
    harm = gain * priors.HARM.chance / (1 - priors.NO_EFFECT - priors.HARM.chance)
    return np.maximum(np.select([LIFTS > 0, LIFTS < 0], [gain, harm], priors.NO_EFFECT), 1e-12)
