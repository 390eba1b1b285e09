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

from .. import priors
from ..basics.arrays import Array
from ..curves import lattice, matern, quantiles
from . import audiences
from .audiences import Index
from .axis import KNOTS, SpendAxis
from .cell_costs import POWER_LAW_MISS
from .points import DeliveryPoint, DeliveryPoints, column

KEPT = 384
_CANDIDATES, _FEWEST = 4096, 100
# The highest reach that has finite log odds, and the precision to which any point is believed.
_NEARLY_ALL, _PRECISION = 0.9995, 1e-3
_LEAST_VARIANCE = 1e-4  # of being reached; nearer to nobody or everyone, log odds say little
# Cells on one power law are joined by points this far apart in log spend, if their log reach
# spans at least this much.
_LAW_STEP, _LAW_SPAN = 0.5, 0.1


@dataclass(frozen=True, eq=False)
class Deliveries:
    """Equally likely deliveries, one to a row. Curves are per person, at the axis's KNOTS.

    `ceiling` is the share of people who can be reached, and `volume` is in logarithms.
    """

    observed: DeliveryPoints
    axis: SpendAxis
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
    elasticity = priors.PRICE_ELASTICITY
    power = np.interp(price, list(elasticity), list(elasticity.values()))
    repeats = (priors.TYPICAL_FREQUENCY - 1) * np.exp(priors.REPEAT_VIEWS_LOG_SD * ndtri(frequency))
    climb = priors.MOST_CLIMB * bend**2
    return np.searchsorted(weights, audience), ceiling, power, climb, 1 + repeats


def _bending(
    items: list[DeliveryPoint], noise: Array, miss_sd: float, planned: Array
) -> tuple[Array, Callable[[Array], Array]]:
    """The inverse covariance of misfits at these points, and how they move a curve elsewhere."""
    at = np.log(column(items, "spend"))
    near = matern(at, priors.MISS_LENGTH)
    planner = np.outer(planned, planned) * (priors.PLANNER_BIAS**2 + priors.PLANNER_MISS**2 * near)
    inverse = np.asarray(np.linalg.inv(miss_sd**2 * (1 + near) + planner + np.diag(noise)))
    return inverse, lambda logs: inverse @ (miss_sd**2 * (1 + matern(at, priors.MISS_LENGTH, logs)))


def _misfit(errors: Array, inverse: Array) -> Array:
    squares = ((errors @ inverse) * errors).sum(axis=1)
    return -(priors.MISS_TAILS + errors.shape[1]) / 2 * np.log1p(squares / priors.MISS_TAILS)


def _tempered(evidence: Array) -> Array:
    """Weights, flattened as far as it takes for odd points not to pick a few odd candidates."""
    powers = 0.8 ** np.arange(12)[::-1]
    concentration = (softmax(powers[:, None] * evidence, axis=1) ** 2).sum(axis=1)
    return softmax(np.interp(1 / _FEWEST, concentration, powers) * evidence)


def log_odds(reach: Array) -> Array:
    """Finite even for a reach of nobody or of everyone."""
    return logit(np.clip(reach, 1e-12, _NEARLY_ALL))


def _crowding(items: list[DeliveryPoint]) -> Array:
    """The variance of points at about one spend: what they disagree on is noise, not slope."""
    gaps = np.diff(np.log(column(items, "spend")), prepend=-np.inf, append=np.inf)
    nearest = np.minimum(gaps[1:], gaps[:-1])
    return np.interp(nearest, priors.CROWDED_WITHIN, [priors.CROWDED_MISS, 0]) ** 2


def _misses(items: list[DeliveryPoint], predicted: Array) -> Array:
    return log_odds(column(items, "reach")) - log_odds(predicted)


def _reach_bending(items: list[DeliveryPoint]) -> tuple[Array, Callable[[Array], Array]]:
    shares, people = column(items, "reach"), column(items, "people")
    variance = np.maximum(shares * (1 - shares), _LEAST_VARIANCE)
    noise = np.where(people > 0, 1 / (np.maximum(people, 1) * variance), priors.PLANNER_NOISE**2)
    noise += _crowding(items) + (_LEAST_VARIANCE / variance) ** 2
    return _bending(items, noise, priors.REACH_MISS, (people == 0) * float(people.any()))


def _along_power_law(items: list[DeliveryPoint]) -> list[DeliveryPoint]:
    """The points, with more between them as far as three or more lie on one power law of reach."""
    spend, reach = (np.log(column(items, name)) for name in ("spend", "reach"))
    if len(items) < 3 or np.ptp(reach) <= _LAW_SPAN or not all(item.people for item in items):
        return items
    miss = np.abs(np.polyval(np.polyfit(reach, spend, 1), reach) - spend).max()
    # From 1 for a close fit to 0 for a poor one, so that no answer jumps on the way.
    trust = np.clip(2 - miss / np.log(POWER_LAW_MISS), 0, min(np.ptp(reach) / _LAW_SPAN - 1, 1))
    if not trust:
        return items
    between = [
        np.linspace(low, high, int((high - low) / _LAW_STEP) + 1, endpoint=False)[1:]
        for low, high in pairwise(spend)
    ]
    people = min(item.people for item in items) ** trust
    more = [
        DeliveryPoint(np.exp(at), np.exp(np.interp(at, spend, reach)), 0, people)
        for at in np.concatenate(between)
    ]
    return sorted(items + more)


def _assigned(observed: DeliveryPoints, axis: SpendAxis) -> Deliveries:
    """The one delivery of assigned doses. Under a piece each is one for part of the list."""
    spends, doses = (column(observed.items, name) for name in ("spend", "impressions"))
    at = axis.spend(KNOTS)
    sent = np.interp(at, [0, *spends, at[-1]], [0, *doses, doses[-1] * at[-1] / spends[-1]])
    ones, rows = np.ones(KEPT), np.tile(sent, (KEPT, 1))
    volume = np.log(np.maximum(rows, 1e-300))
    return Deliveries(observed, axis, 0 * ones.astype(np.intp), ones, volume, rows, rows.clip(0, 1))


def deliveries(observed: DeliveryPoints) -> Deliveries:
    """The posterior."""
    audience, quantile, power, bend, frequency = _candidates()
    spends, usual = column(observed.items, "spend"), observed.usual
    axis = SpendAxis(spends[0], spends[-1])
    if observed.is_assigned:
        return _assigned(observed, axis)
    reached = [item for item in observed.items if item.reach]
    shown = [item for item in observed.items if item.impressions]
    if not observed.in_money:
        power, bend = np.ones_like(power), np.zeros_like(bend)

    def bought(spend: Array, rows: Index | slice) -> Array:
        """Log impressions, but for a constant. Prices level off at low spend, and climb at high."""
        low = priors.PRICES_LEVEL_OFF * spends[0]
        dearer = np.log((spend + low) / (usual + low))
        beyond = np.log1p(spend / (priors.PRICES_CLIMB * spends[-1]))
        return np.log(spend / usual) + (power[rows, None] - 1) * dearer - bend[rows, None] * beyond

    everyone, evidence = slice(None), np.zeros(_CANDIDATES)
    if shown:
        errors = np.log(column(shown, "impressions")) - bought(column(shown, "spend"), everyone)
        scale = errors.mean(axis=1)
        errors -= scale[:, None]
        noise = _PRECISION**2 + _crowding(shown)
        inverse, moves = _bending(shown, noise, priors.IMPRESSIONS_MISS, np.zeros(len(shown)))
        evidence += _misfit(errors, inverse)
    else:
        logs, shares = np.log(column(reached, "spend")), column(reached, "reach")
        usual_reach = np.interp(np.log(usual), logs, shares) if reached else priors.TYPICAL_REACH
        scale = np.log(frequency * usual_reach)

    def impressions(spend: Array, rows: Index | slice) -> Array:
        logs = scale[rows, None] + bought(spend, rows)
        return logs + errors[rows] @ moves(np.log(spend)) if shown else logs

    measured = [item for item in reached if item.people] or reached
    floor = min(column(measured, "reach").max(), _NEARLY_ALL) if reached else priors.LOWEST_CEILING
    ceiling = floor + (1 - floor) * quantile
    evidence += np.log(np.polyval(priors.CEILING_DENSITY, ceiling))

    def spread(logs: Array, rows: Index | slice) -> tuple[Array, Array]:
        volume = audiences.volume(audience[rows], logs - np.log(ceiling[rows, None]))
        return volume, ceiling[rows, None] * audiences.reach(audience[rows], volume)

    def capped(logs: Array, rows: Index | slice) -> Array:
        most = ceiling[rows] * audiences.most_impressions(audience[rows])
        return np.minimum(np.exp(logs), most[:, None])

    # A cap must leave room for the ads that were shown.
    most = impressions(spends[-1:] if not shown else column(shown[-1:], "spend"), everyone)
    evidence -= 0.5 * ((most - np.log(capped(most, everyone)))[:, 0] / priors.CAP_MISS) ** 2
    if reached:
        predicted = spread(impressions(column(reached, "spend"), everyone), everyone)[1]
        evidence += _misfit(_misses(reached, predicted), _reach_bending(reached)[0])

    kept = quantiles(_tempered(evidence), KEPT)
    nodes = axis.spend(KNOTS[1:])
    logs = np.maximum.accumulate(impressions(nodes, kept), axis=1)
    volume, reach = spread(logs, kept)
    if reached:
        points = _along_power_law(reached)
        misses = _misses(points, spread(impressions(column(points, "spend"), kept), kept)[1])
        reach = expit(log_odds(reach) + misses @ _reach_bending(points)[1](np.log(nodes)))
    reach = np.maximum.accumulate(reach, axis=1)
    ads = np.maximum(capped(logs, kept), reach)
    from_zero = (np.pad(curve, ((0, 0), (1, 0))) for curve in (ads, reach))
    volume = np.pad(volume, ((0, 0), (1, 0)), constant_values=-np.inf)
    return Deliveries(observed, axis, audience[kept], ceiling[kept], volume, *from_zero)
