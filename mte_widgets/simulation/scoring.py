"""How far an estimated curve is from the truth, and the reach that it would choose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.basics.arrays import Array
from ..core.curves import BasisCurve, Curve, StepCurve
from ..core.delivery.costs import Cost
from ..core.errors import check_type
from ..core.fit.fit import Fit, curves_of
from ..core.text import Displayed, percent, significant
from .truth import Truth, check_truth

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(160)
# Quadrature nodes for the L2 distance, and both ends, where a polynomial strays furthest.
_RANKS = np.concatenate([[0], (_NODES + 1) / 2, [1]])
_GRID = np.union1d(np.linspace(0, 1, 301), np.geomspace(1e-6, 0.02, 25))


@dataclass(frozen=True, repr=False)
class Distances(Displayed):
    """What `distances` returns: the three measures of section 4.2.

    Attributes:
        sup: The largest error in the MTE, in either direction, in outcome units.
        l2: The root mean square error.
        ate_error: The error in the ATE, as a fraction of the true one; NaN where that is zero.
    """

    sup: float
    l2: float
    ate_error: float

    def _headline(self) -> str:
        return (
            f"From the simulated truth: largest error {significant(self.sup)}, L2 distance "
            f"{significant(self.l2)}, relative ATE error {percent(self.ate_error)}."
        )


def distances(fit: Fit, truth: Truth) -> Distances:
    """How far an estimated MTE is from the true one (section 4.2).

    Args:
        fit: The result of `estimate`.
        truth: The world that its data were simulated from.

    Returns:
        The largest error, the root mean square error, and the relative error in the ATE.

    Examples:
        >>> from mte_widgets.simulation import distances, named_truth
        >>> fit = mte.estimate(mte.example("three_cells"))
        >>> print(f"{distances(fit, named_truth('fading')).l2:.3f}")
        0.001
    """
    check_type("fit", fit, Fit, "a Fit: pass the experiment to estimate first")
    check_truth("truth", truth)
    return Distances(*map(float, curve_distances(curves_of(fit).mean.mte, truth)))


def curve_distances(mte: Curve, truth: Truth) -> tuple[Array, Array, Array]:
    """The fields of `Distances` for each curve in a batch."""
    true = truth.mte(_RANKS)
    error, ate = mte(_RANKS) - true, float(truth.lift(1.0))
    scale = ate if abs(ate) > 1e-10 * np.abs(true).max() else np.nan
    return (
        np.abs(error).max(axis=-1),
        np.sqrt(error[..., 1:-1] ** 2 @ _WEIGHTS / 2),
        (mte.integral(1.0) - ate) / scale,
    )


def chosen_reach(mte: Curve, value: float, cost: Cost) -> Array:
    """The reach that `decide` would choose for each curve along the batch's one axis."""
    grid = _GRID * cost.max_reach
    profit = value * mte.integral(grid) - cost(grid)
    best = profit.argmax(axis=-1)
    # The peak of the parabola through the best point and its neighbours.
    around = np.clip(best, 1, len(grid) - 2)[:, None] + np.arange(-1, 2)
    x, y = grid[around], np.take_along_axis(profit, around, axis=-1)
    rising, falling = (np.diff(y) / np.diff(x)).T
    left, right = (x[:, 1:] + x[:, :-1]).T / 2
    bend = np.where(rising > falling, rising - falling, np.inf)
    vertex = np.clip(left + (right - left) * rising / bend, x[:, 0], x[:, 2])
    candidates = np.column_stack([grid[best], vertex])
    if isinstance(mte, StepCurve):  # its profit may peak at a corner
        candidates = np.column_stack([candidates, np.minimum(mte.edges, cost.max_reach)])
    exact = value * _own_lift(mte, candidates) - cost(candidates)
    return candidates[np.arange(len(best)), exact.argmax(axis=-1)]


def _own_lift(mte: Curve, reach: Array) -> Array:
    """Each curve's integral at its own row of `reach`."""
    if isinstance(mte, StepCurve):
        start, stop = mte.edges[:, None, :-1], mte.edges[:, None, 1:]
        areas, weights = np.clip(reach[..., None], start, stop) - start, mte.heights
    else:
        assert isinstance(mte, BasisCurve)
        areas, weights = mte.basis.integrals(reach), mte.coefficients
    return np.einsum("skb,sb->sk", areas, weights)
