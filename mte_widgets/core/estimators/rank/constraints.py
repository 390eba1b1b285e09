"""Moving Gaussian curves to the nearest ones that are possible, or that fall."""

from __future__ import annotations

import numpy as np

from ...basics.arrays import Array
from ...curves import nearest_falling
from ...experiment.results import OUTCOME_RANGE
from .prior import BASIS, NODES, WIDTHS


def possible(values: Array, reach: Array, outcome: str) -> Array:
    """Response curves brought inside the outcome's range.

    The data fix a curve's area between neighbouring arms' reach, and plain clipping would add to
    it. So each such stretch keeps its area, as far as that area is itself possible.
    """
    low, high = OUTCOME_RANGE[outcome]
    if not ((values < low).any() or (values > high).any()):
        return values
    edges = np.concatenate([np.sort(reach, axis=-1), np.ones((*reach.shape[:-1], 1))], axis=-1)
    stretches = np.diff(BASIS.integrals(edges), axis=-2, prepend=0)
    values = _nonnegative(values, stretches)
    if (values > high).any():
        values = np.maximum(high - _nonnegative(high - values, stretches), low)
    return values


def _nonnegative(values: Array, stretches: Array) -> Array:
    def times(rows: Array, matrix: Array) -> Array:
        return rows @ matrix if matrix.ndim == 2 else (rows[..., None, :] @ matrix)[..., 0, :]

    clipped = np.maximum(values, 0)
    area, swollen = (times(curve, np.swapaxes(stretches, -1, -2)) for curve in (values, clipped))
    keep = np.divide(np.maximum(area, 0), swollen, out=np.ones_like(area), where=swollen > 0)
    return clipped * times(keep, stretches / WIDTHS)


def falling(values: Array, tested: float) -> Array:
    """Each row as its nearest falling curve. The untested tail cannot move the tested part."""
    return nearest_falling(values, WIDTHS, int(np.searchsorted(NODES, tested)) + 1)
