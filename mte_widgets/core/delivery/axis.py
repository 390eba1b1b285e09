"""The spend axis, and smooth curves along it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ..basics.arrays import Array

KNOTS = np.linspace(0, 1, 49)
_SPLINES = CubicSpline(KNOTS, np.eye(len(KNOTS)))
_BELOW, _ABOVE = 30, 1000


@dataclass(frozen=True)
class SpendAxis:
    """Spend per member as a *position* from 0 to 1: linear near zero, and logarithmic beyond.

    It runs from nothing to far above the `highest` spend of which anything is known.
    """

    lowest: float
    highest: float

    @cached_property
    def _scale(self) -> float:
        return max(self.lowest / _BELOW, self.highest * 1e-7)

    @cached_property
    def length(self) -> float:
        """The axis's length in natural logarithms of spend."""
        return float(np.arcsinh(_ABOVE * self.highest / self._scale))

    def spend(self, position: ArrayLike) -> Array:
        """The spend per person at a position."""
        return self._scale * np.sinh(self.length * np.asarray(position))

    def slope(self, position: ArrayLike) -> Array:
        """How fast spend rises with the position."""
        return self._scale * self.length * np.cosh(self.length * np.asarray(position))

    def position(self, spend: ArrayLike) -> Array:
        """The position of a spend per person; 1 for any beyond the end."""
        return np.minimum(np.arcsinh(np.asarray(spend) / self._scale) / self.length, 1.0)


def weights(position: ArrayLike, order: Literal[0, 1] = 0) -> Array:
    """What a curve's value (or slope) at each `position` owes to its values at KNOTS."""
    return np.asarray(_SPLINES(np.asarray(position, float), order))


@dataclass(frozen=True, eq=False)
class SplineCurve:
    """A Curve over the position, whose area up to each of KNOTS is the last axis of `totals`."""

    totals: Array

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline.construct_fast(_SPLINES.c @ self.totals, KNOTS)

    def _at(self, position: ArrayLike, order: Literal[0, 1]) -> Array:
        if self.totals.ndim == 1:  # a slider asks for the mean curve often
            return np.asarray(self._spline(np.asarray(position, float), order))[()]
        return np.inner(self.totals, weights(position, order))

    def __call__(self, u: ArrayLike) -> Array:
        return self._at(u, 1)

    def integral(self, u: ArrayLike) -> Array:
        return self._at(u, 0)

    def average(self) -> SplineCurve:
        return SplineCurve(self.totals.mean(axis=0))

    def combined(self, rows: Callable[[Array], Array]) -> SplineCurve:
        return SplineCurve(rows(self.totals))
