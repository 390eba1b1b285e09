"""The ways in which the platform may deliver, given the points.

A fixed lattice of candidates covers the prior. The points weigh them, and those kept are bent
through the points by a Gaussian process, so that the model's form never overrides a measurement.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.special import expit, logit, ndtri, softmax

from ..basics.arrays import Array
from ..curves import lattice, matern, quantiles
from . import audiences
from .audiences import Index
from .axis import LEVELS, Axis
from .costs import POWER_LAW_MISS
from .points import DeliveryPoint, DeliveryPoints, column

TYPICAL_FREQUENCY = 4.0
KEPT = 384
_CANDIDATES, _FEWEST = 4096, 100
TYPICAL_REACH = 0.45
_TAILS = 4  # Student's degrees of freedom for a misfit, so that odd points keep many candidates
# How far real delivery strays from the model, in log impressions and in the log odds of reach.
_STRAY_IMPRESSIONS, _STRAY_REACH, _STRAY_LENGTH = 0.03, 0.07, 2.5
# A planner's error in those log odds: one part for all of its points, and one that varies.
_PLANNER_BIAS, _PLANNER_STRAY = 0.4, 0.08


@dataclass(frozen=True, eq=False)
class Deliveries:
    """Equally likely deliveries, one to a row. Curves are per person, at the axis's LEVELS.

    `ceiling` is the share of people who can be reached, and `volume` is in logarithms.
    """

    observed: DeliveryPoints
    axis: Axis
    audience: Index
    ceiling: Array
    volume: Array
    impressions: Array
    reach: Array


@cache
def _candidates() -> tuple[Index, Array, Array, Array, Array]:
    """Each one's audience, ceiling (as a quantile), price elasticity, bend and frequency."""
    audience, ceiling, price, bend, frequency = lattice(_CANDIDATES, 5).T
    weights = np.cumsum(audiences.WEIGHTS) / audiences.WEIGHTS.sum()
    # Impressions go as spend to about this power. One in twelve allows for much steeper prices.
    power = np.interp(price, [0, 0.08, 0.2, 0.9, 1], [0.3, 0.7, 0.77, 0.97, 1.02])
    repeats = (TYPICAL_FREQUENCY - 1) * np.exp(1.2 * ndtri(frequency))
    return np.searchsorted(weights, audience), ceiling, power, 0.25 * bend**2, 1 + repeats


def _bending(
    items: list[DeliveryPoint], noise: Array, stray: float, planned: Array
) -> tuple[Array, Callable[[Array], Array]]:
    """The inverse covariance of misfits at these points, and how they move a curve elsewhere."""
    at = np.log(column(items, "spend"))
    near = matern(at, _STRAY_LENGTH)
    planner = np.outer(planned, planned) * (_PLANNER_BIAS**2 + _PLANNER_STRAY**2 * near)
    inverse = np.asarray(np.linalg.inv(stray**2 * (1 + near) + planner + np.diag(noise)))
    return inverse, lambda logs: inverse @ (stray**2 * (1 + matern(at, _STRAY_LENGTH, logs)))


def _misfit(errors: Array, inverse: Array) -> Array:
    squares = ((errors @ inverse) * errors).sum(axis=1)
    return -(_TAILS + errors.shape[1]) / 2 * np.log1p(squares / _TAILS)


def _tempered(evidence: Array) -> Array:
    """Weights, flattened as far as it takes for odd points not to pick a few odd candidates."""
    weights = softmax(0.8 ** np.arange(12)[:, None] * evidence, axis=1)
    enough = (weights**2).sum(axis=1) < 1 / _FEWEST
    return weights[enough.argmax() if enough.any() else -1]


def log_odds(reach: Array) -> Array:
    """Finite even for a reach of nobody or of everyone."""
    return logit(np.clip(reach, 1e-12, 0.9995))


def _crowding(items: list[DeliveryPoint]) -> Array:
    """1 for a reading whose spend is about another's: what they disagree on is noise, not slope."""
    gaps = np.diff(np.log(column(items, "spend")), prepend=-np.inf, append=np.inf)
    return (np.minimum(gaps[1:], gaps[:-1]) < 0.15).astype(float)


def _misses(items: list[DeliveryPoint], predicted: Array) -> Array:
    return log_odds(column(items, "reach")) - log_odds(predicted)


def _reach_bending(items: list[DeliveryPoint]) -> tuple[Array, Callable[[Array], Array]]:
    shares, people = column(items, "reach"), column(items, "people")
    variance = np.maximum(shares * (1 - shares), 1e-4)
    noise = np.where(people > 0, 1 / (np.maximum(people, 1) * variance), 0.01**2)
    noise += 0.03**2 * _crowding(items) + (1e-4 / variance) ** 2
    return _bending(items, noise, _STRAY_REACH, (people == 0) * float(people.any()))


def _along_power_law(items: list[DeliveryPoint]) -> list[DeliveryPoint]:
    """The points, with more between them if three or more lie on one power law of reach."""
    spend, reach = (np.log(column(items, name)) for name in ("spend", "reach"))
    if len(items) < 3 or np.ptp(reach) < 0.1 or not all(item.people for item in items):
        return items
    law = np.polyfit(reach, spend, 1)
    if np.abs(np.polyval(law, reach) - spend).max() > np.log(POWER_LAW_MISS):
        return items
    between = [
        np.linspace(a, b, int((b - a) / 0.5) + 1, endpoint=False)[1:] for a, b in pairwise(spend)
    ]
    people = min(item.people for item in items)
    more = [
        DeliveryPoint(np.exp(at), np.exp(np.interp(at, spend, reach)), 0, people)
        for at in np.concatenate(between)
    ]
    return sorted(items + more)


def deliveries(observed: DeliveryPoints) -> Deliveries:
    """The posterior."""
    audience, quantile, power, bend, frequency = _candidates()
    spends, usual = column(observed.items, "spend"), observed.usual
    axis = Axis(spends[0], spends[-1])
    reached = [item for item in observed.items if item.reach]
    shown = [item for item in observed.items if item.impressions]
    if not observed.in_money:
        power, bend = np.ones_like(power), np.zeros_like(bend)

    def bought(spend: Array, rows: Index | slice) -> Array:
        """Log impressions, but for a constant. Prices level off at low spend, and climb at high."""
        dearer = np.log((spend + spends[0] / 3) / (usual + spends[0] / 3))
        beyond = np.log1p(spend / (2 * spends[-1]))
        return np.log(spend / usual) + (power[rows, None] - 1) * dearer - bend[rows, None] * beyond

    everyone, evidence = slice(None), np.zeros(_CANDIDATES)
    if shown:
        errors = np.log(column(shown, "impressions")) - bought(column(shown, "spend"), everyone)
        scale = errors.mean(axis=1)
        errors -= scale[:, None]
        noise = 1e-6 + 0.03**2 * _crowding(shown)
        inverse, moves = _bending(shown, noise, _STRAY_IMPRESSIONS, np.zeros(len(shown)))
        evidence += _misfit(errors, inverse)
    else:
        logs, shares = np.log(column(reached, "spend")), column(reached, "reach")
        usual_reach = np.interp(np.log(usual), logs, shares) if reached else TYPICAL_REACH
        scale = np.log(frequency * usual_reach)

    def impressions(spend: Array, rows: Index | slice) -> Array:
        logs = scale[rows, None] + bought(spend, rows)
        return logs + errors[rows] @ moves(np.log(spend)) if shown else logs

    measured = [item for item in reached if item.people] or reached
    floor = min(column(measured, "reach").max(), 0.9995) if reached else 0.15
    ceiling = floor + (1 - floor) * quantile
    evidence += np.log(0.15 + 2.5 * ceiling**2)  # most audiences can mostly be reached

    def spread(logs: Array, rows: Index | slice) -> tuple[Array, Array]:
        volume = audiences.volume(audience[rows], logs - np.log(ceiling[rows, None]))
        return volume, ceiling[rows, None] * audiences.reach(audience[rows], volume)

    def possible(logs: Array, rows: Index | slice) -> Array:
        most = ceiling[rows] * audiences.most_impressions(audience[rows])
        return np.minimum(np.exp(logs), most[:, None])

    # A cap must leave room for the ads that were shown.
    most = impressions(spends[-1:] if not shown else column(shown[-1:], "spend"), everyone)
    evidence -= 0.5 * ((most - np.log(possible(most, everyone)))[:, 0] / 0.02) ** 2
    if reached:
        predicted = spread(impressions(column(reached, "spend"), everyone), everyone)[1]
        evidence += _misfit(_misses(reached, predicted), _reach_bending(reached)[0])

    kept = quantiles(_tempered(evidence), KEPT)
    nodes = axis.spend(LEVELS[1:])
    logs = np.maximum.accumulate(impressions(nodes, kept), axis=1)
    volume, reach = spread(logs, kept)
    if reached:
        points = _along_power_law(reached)
        misses = _misses(points, spread(impressions(column(points, "spend"), kept), kept)[1])
        reach = expit(log_odds(reach) + misses @ _reach_bending(points)[1](np.log(nodes)))
    reach = np.maximum.accumulate(reach, axis=1)
    ads = np.maximum(possible(logs, kept), reach)
    from_zero = (np.pad(curve, ((0, 0), (1, 0))) for curve in (ads, reach))
    volume = np.pad(volume, ((0, 0), (1, 0)), constant_values=-np.inf)
    return Deliveries(observed, axis, audience[kept], ceiling[kept], volume, *from_zero)
