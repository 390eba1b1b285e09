"""Each cell's measured result, on the scale of the curves that it is drawn beside."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..basics.caching import kept_with_first
from ..curves import Curve
from ..decision.decision import Decision, solution_of
from ..delivery.curve import deliveries_of
from ..diagnostics.lifts import z_score
from ..experiment.effects import effects_of
from ..fit.fit import Fit, central, posterior_of, tested_reaches, tested_spends
from ..market.measured import group_positions, positions_on


class Measurements(NamedTuple):
    """Cells at `x`, each with an interval.

    A control that saw ads was not measured against none. Its cells are then `anchored`: their
    results are added to the curve's value at that control.
    """

    x: Array
    mean: Array
    low: Array
    high: Array
    anchored: bool


class AddedCurve(NamedTuple):
    """What ads add per member at each `x`, a spend per member or a reach, and at the `cells`."""

    x: Array
    mean: Array
    low: Array
    high: Array
    cells: Array
    measured: Measurements
    by_spend: bool


def _cells(fit: Fit, positions: Array, curve: Curve) -> tuple[Array, Array, Array, bool]:
    """Each cell's position, what it added per member, that figure's variance, and `anchored`."""
    effects = effects_of(fit.data, pooled=False)
    controls = np.maximum(-effects.contrast, 0)
    anchored = bool((controls @ positions).any())
    added = effects.effect + (controls @ curve.integral(positions) if anchored else 0)
    return positions[effects.cells], added, np.diag(effects.covariance), anchored


def _around(x: Array, mean: Array, error: Array, level: float, anchored: bool) -> Measurements:
    margin = z_score(level) * error
    return Measurements(x, mean, mean - margin, mean + margin, anchored)


@kept_with_first
def added_curve(fit: Fit, level: float) -> AddedCurve | None:
    """One segment's: along spend up to twice the top cell's, or else along the reach, if any."""
    posterior, steps = posterior_of(fit), np.linspace(0, 1, 81) ** 2
    response = posterior.response
    mean: Curve
    draws: Curve
    if response and (deliveries := deliveries_of(response.delivery)).observed.in_money:
        cells, axis = tested_spends(fit), deliveries.axis
        x, mean, draws = 2 * cells[-1] * steps, response.mean, response.draws
        at, groups = axis.position(x), positions_on(response.delivery, fit.data)
    elif fit.data.has_reach:
        cells, axis = tested_reaches(fit), None
        x, mean, draws = min(2 * cells[-1] or 1, 1) * steps, posterior.mean.mte, posterior.draws.mte
        at, groups = x, positions_on(None, fit.data)
    else:
        return None
    places, added, variance, anchored = _cells(fit, groups, mean)
    places = axis.spend(places) if axis else places
    measured = _around(places, added, np.sqrt(variance), level, anchored)
    band = central(draws.integral(at), level)
    return AddedCurve(x, mean.integral(at), *band, cells, measured, axis is not None)


def measured_profit(decision: Decision, axis: str = "budget") -> Measurements:
    """What each cell would have earned in the whole audience, at its "budget" or its "reach".

    A cell is left out if a segment lacks it, or if it lies past the cost curve's end.
    """
    market, value = solution_of(decision).market, decision.value
    names = [effects_of(it.fit.data, pooled=False).names for it in market.segments]
    shared = [name for name in names[0] if all(name in others for others in names)]
    *parts, anchored = zip(
        *(_cells(it.fit, group_positions(it), it.mean) for it in market.segments), strict=True
    )
    rows = [[own.index(name) for name in shared] for own in names]
    at, added, variance = (
        np.column_stack([it[own] for it, own in zip(part, rows, strict=True)]) for part in parts
    )
    kept = (at <= [it.top * (1 + 1e-9) for it in market.segments]).all(axis=1)
    budget, sizes = market.budget(at[kept]), value * market.audiences
    sizes *= [it.weight for it in market.segments]
    x = market.reach(at[kept]) if axis == "reach" else budget
    assert x is not None
    profit, error = added[kept] @ sizes - budget, np.sqrt(variance[kept] @ sizes**2)
    return _around(x, profit, error, decision.level, any(anchored))
