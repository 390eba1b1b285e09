"""What a test measured, beside what a curve gives for the same cells."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..basics.arrays import Array
from ..curves import Curve
from ..delivery.curve import DeliveryCurve, deliveries_of
from ..delivery.response import spends_of
from ..diagnostics.contributions import weighed
from ..diagnostics.lifts import compared
from ..experiment.assignment import ALARM_LEVEL
from ..experiment.effects import effects_of
from ..experiment.record import CellEffects
from ..experiment.results import Experiment
from ..fit.fit import Fit
from .buying import Segment
from .market import Market

# A return with this standard error could as well be nothing as five times the spend.
_SILENT = 3.0


class Measured(NamedTuple):
    """What cells `added` over their controls, its standard `error`, and the `spend` that did it."""

    added: float
    error: float
    spend: float


def _record(segment: Segment) -> CellEffects:
    return effects_of(segment.fit.data, pooled=False)


def positions_on(delivery: DeliveryCurve | None, data: Experiment) -> Array:
    """Where each of a test's groups stands on a delivery's axis or, with none, its reach."""
    groups = effects_of(data, pooled=False).groups
    if delivery is None:
        return groups.reach
    return deliveries_of(delivery).axis.position(spends_of(groups, delivery))


def group_positions(segment: Segment) -> Array:
    """The same on a segment's axis."""
    groups = _record(segment).groups
    if segment.delivery is None:
        return groups.reach
    return segment.axis.position(spends_of(groups, segment.delivery))


def _weights(segment: Segment, cell: str | None, sign: int) -> Array:
    """What each group's figure per member counts for in a comparison, as `compared` has it."""
    effects = _record(segment)
    rows = np.array([cell in (None, name) for name in effects.names])
    turned = np.where(effects.extra_spend < 0, -sign, sign)
    return (rows * turned * effects.size) @ effects.contrast


def fitted_total(
    market: Market, curve: Callable[[Segment], Curve], cell: str | None = None
) -> Array:
    """What each segment's `curve` adds in one cell or in all, against their controls."""
    found = compared(market.data, cell)
    assert found is not None
    parts = (
        curve(segment).integral(group_positions(segment)) @ _weights(segment, cell, found.sign)
        for segment in market.segments
    )
    return np.asarray(sum(parts))


def spend_of(segment: Segment, cell: str | None = None, sign: int = 1) -> float:
    """What cells spent beyond their controls. A group that gives none is priced by its reach."""
    groups, cost = _record(segment).groups, segment.cost
    spend = groups.spend
    if np.isnan(spend).any():
        priced = cost(np.minimum(np.nan_to_num(groups.reach), cost.max_reach))
        spend = np.where(np.isnan(spend), priced, spend)
    return float(_weights(segment, cell, sign) @ spend)


def measured_total(market: Market) -> Measured:
    """All cells and segments together."""
    found = compared(market.data)
    assert found is not None
    spend = math.fsum(spend_of(segment, None, found.sign) for segment in market.segments)
    return Measured(found.added().mean, found.error, spend)


def is_silent(fit: Fit, market: Market, value: float) -> bool:
    """Whether the tests are too noisy to bear on any budget, so that only a prior would speak."""
    if compared(market.data) is None:
        return True
    found = measured_total(market)
    if abs(found.added) > -ndtri(ALARM_LEVEL) * found.error:
        return False
    # Earlier tests narrow the error as far as they take weight from the newest.
    return bool(value * found.error * math.sqrt(weighed(fit)[0][1]) > _SILENT * abs(found.spend))
