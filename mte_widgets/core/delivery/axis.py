"""The spend axis, and smooth curves along it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ..basics.arrays import Array

LEVELS = np.linspace(0, 1, 49)
_SPLINES = CubicSpline(LEVELS, np.eye(len(LEVELS)))
_BELOW, _ABOVE = 30, 1000


@dataclass(frozen=True)
class Axis:
    """Spend per person as a *level* from 0 to 1: linear near zero, and logarithmic beyond.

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

    def spend(self, level: ArrayLike) -> Array:
        """The spend per person at a level."""
        return self._scale * np.sinh(self.length * np.asarray(level))

    def slope(self, level: ArrayLike) -> Array:
        """How fast spend rises with the level."""
        return self._scale * self.length * np.cosh(self.length * np.asarray(level))

    def level(self, spend: ArrayLike) -> Array:
        """The level of a spend per person; 1 for any beyond the end."""
        return np.minimum(np.arcsinh(np.asarray(spend) / self._scale) / self.length, 1.0)


def weights(level: ArrayLike, order: Literal[0, 1] = 0) -> Array:
    """What a curve's value (or slope) at each `level` owes to its values at LEVELS."""
    return np.asarray(_SPLINES(np.asarray(level, float), order))


@dataclass(frozen=True, eq=False)
class LevelCurve:
    """A Curve over the level, whose area up to each of LEVELS is the last axis of `totals`."""

    totals: Array

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline.construct_fast(_SPLINES.c @ self.totals, LEVELS)

    def _at(self, level: ArrayLike, order: Literal[0, 1]) -> Array:
        if self.totals.ndim == 1:  # a slider asks for the mean curve often
            return np.asarray(self._spline(np.asarray(level, float), order))[()]
        return np.inner(self.totals, weights(level, order))

    def __call__(self, u: ArrayLike) -> Array:
        return self._at(u, 1)

    def integral(self, u: ArrayLike) -> Array:
        return self._at(u, 0)

    def average(self) -> LevelCurve:
        return LevelCurve(self.totals.mean(axis=0))
