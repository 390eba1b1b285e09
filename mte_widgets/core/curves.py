"""Curves over the rank u in [0, 1], one at a time or in batches of draws or samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import isotonic_regression
from scipy.special import ndtri

from .basics.arrays import Array


def matern(x: Array, length: float, other: Array | None = None) -> Array:
    """The Matérn 5/2 correlation of the points `x` with each other, or with `other`."""
    gap = np.sqrt(5) * np.abs(x[:, None] - (x if other is None else other)) / length
    return (1 + gap + gap**2 / 3) * np.exp(-gap)


def lattice(count: int, dimensions: int) -> Array:
    """Points spread evenly through the unit cube, in rows: the same ones every time."""
    steps: Array = np.sqrt([2.0, 3, 5, 7, 11, 13, 17, 19][:dimensions])
    return (0.5 + np.arange(1, count + 1)[:, None] * steps) % 1


def quantiles(weights: Array, count: int) -> NDArray[np.intp]:
    """The items at `count` evenly spaced quantiles of weights that add up to 1."""
    return np.searchsorted(np.cumsum(weights)[:-1], (np.arange(count) + 0.5) / count)


def nearest_falling(rows: Array, weights: Array, tested: int) -> Array:
    """Each row as the nearest that falls. Entries past the first `tested` cannot move those."""
    result = np.empty_like(rows)
    for part in (slice(0, tested), slice(tested, None)):
        if len(weights[part]):
            result[:, part] = [
                isotonic_regression(row, weights=weights[part], increasing=False).x
                for row in rows[:, part]
            ]
    return np.minimum.accumulate(result, axis=-1)


class Basis(Protocol):
    """Functions of u. Both methods add a last axis with one entry for each function."""

    def values(self, u: Array) -> Array:
        """Each function at u."""

    def integrals(self, u: Array) -> Array:
        """Each function's integral from 0 to u."""


@dataclass(frozen=True)
class Polynomials:
    """Polynomials up to `degree`. Legendre's stay well conditioned where powers of u do not."""

    degree: int

    def values(self, u: Array) -> Array:
        table = np.asarray(legendre.legvander(2 * u - 1, self.degree), dtype=float)
        return table.reshape(*u.shape, self.degree + 1)

    def integrals(self, u: Array) -> Array:
        antiderivatives = legendre.legint(np.eye(self.degree + 1), lbnd=-1, scl=0.5)
        areas = Polynomials(self.degree + 1).values(u) @ antiderivatives
        return areas * (u[..., None] > 0)  # exactly 0 at u = 0, so that no ads earn exactly 0


@dataclass(frozen=True)
class NormalScores:
    """A constant and Φ⁻¹(u): the normal selection model's responses."""

    def values(self, u: Array) -> Array:
        # Φ⁻¹ is infinite at both ends; a reach of one in a million stands in for them.
        return np.stack([np.ones_like(u), ndtri(np.clip(u, 1e-6, 1 - 1e-6))], axis=-1)

    def integrals(self, u: Array) -> Array:
        return np.stack([u, -np.exp(-(ndtri(u) ** 2) / 2) / np.sqrt(2 * np.pi)], axis=-1)


@dataclass(frozen=True, eq=False)
class Steps:
    """Constants between `edges`; a curve's coefficients are its heights."""

    edges: Array

    def values(self, u: Array) -> Array:
        return np.eye(len(self.edges) - 1)[np.searchsorted(self.edges[1:-1], u)]

    def integrals(self, u: Array) -> Array:
        return np.clip(u[..., None], self.edges[:-1], self.edges[1:]) - self.edges[:-1]


@dataclass(frozen=True, eq=False)
class Hats:
    """Straight lines between `nodes`; a curve's coefficients are its values there."""

    nodes: Array

    def _progress(self, u: Array) -> Array:
        """How far u has come through each interval between nodes, from 0 to 1."""
        return np.clip((u[..., None] - self.nodes[:-1]) / np.diff(self.nodes), 0, 1)

    def values(self, u: Array) -> Array:
        return -np.diff(self._progress(u), prepend=1.0, append=0.0, axis=-1)

    def integrals(self, u: Array) -> Array:
        progress = self._progress(u)
        covered = progress * np.diff(self.nodes)
        rising = covered * progress / 2
        areas = np.zeros((*u.shape, len(self.nodes)))
        areas[..., :-1] = covered - rising
        areas[..., 1:] += rising
        return areas

    def area(self, heights: Array, u: Array) -> Array:
        """One curve's integral, without a column for every node: a slider asks for it often."""
        nodes = self.nodes
        widths = nodes[1:] - nodes[:-1]
        before = np.zeros(len(nodes))
        np.cumsum(widths * (heights[1:] + heights[:-1]) / 2, out=before[1:])
        at = nodes[1:-1].searchsorted(u, side="right")
        return np.asarray(
            before[at] + (u - nodes[at]) * (heights[at] + np.interp(u, nodes, heights)) / 2
        )

    def areas(self, heights: Array, u: Array) -> Array:
        """As `area`, for curves in rows that each have their own row of `u`."""
        widths, at = np.diff(self.nodes), self.nodes[1:-1].searchsorted(u, side="right")
        steps = widths * (heights[:, 1:] + heights[:, :-1]) / 2
        before, left, rise = (
            np.take_along_axis(it, at, axis=1)
            for it in (steps.cumsum(axis=1) - steps, heights, np.diff(heights) / widths)
        )
        gone = u - self.nodes[at]
        return before + gone * (left + rise * gone / 2)


class Curve(Protocol):
    """A function of u, or a batch of them. Results have the batch's shape, then u's."""

    def __call__(self, u: ArrayLike) -> Array:
        """The curve at u."""

    def integral(self, u: ArrayLike) -> Array:
        """The area under the curve from 0 to u."""

    def average(self) -> Curve:
        """The mean curve over the batch's first axis."""


class Linear(Curve, Protocol):
    """A batch of curves in rows, which add and scale as their coefficients do."""

    def combined(self, rows: Callable[[Array], Array]) -> Linear:
        """The curves that a linear function makes of the rows, such as a choice or a mean."""


@dataclass(frozen=True, eq=False)
class BasisCurve:
    """A weighted sum of a basis; the weights are the last axis of `coefficients`."""

    basis: Basis
    coefficients: Array

    def __call__(self, u: ArrayLike) -> Array:
        return np.inner(self.coefficients, self.basis.values(np.asarray(u, dtype=float)))

    def integral(self, u: ArrayLike) -> Array:
        at = np.asarray(u, dtype=float)
        if isinstance(self.basis, Hats) and self.coefficients.ndim == 1:
            return self.basis.area(self.coefficients, at)[()]
        return np.inner(self.coefficients, self.basis.integrals(at))

    def average(self) -> BasisCurve:
        return BasisCurve(self.basis, self.coefficients.mean(axis=0))

    def combined(self, rows: Callable[[Array], Array]) -> BasisCurve:
        return BasisCurve(self.basis, rows(self.coefficients))


@dataclass(frozen=True, eq=False)
class StepCurve:
    """A curve that is `heights[..., i]` from `edges[..., i]` to `edges[..., i + 1]`."""

    edges: Array
    heights: Array

    def _steps(self, u: Array) -> list[tuple[Array, Array, Array]]:
        def column(array: Array, i: int) -> Array:
            return array[..., i].reshape(array.shape[:-1] + (1,) * u.ndim)

        return [
            (column(self.edges, i), column(self.edges, i + 1), column(self.heights, i))
            for i in range(self.heights.shape[-1])
        ]

    def __call__(self, u: ArrayLike) -> Array:
        at = np.maximum(np.asarray(u, dtype=float), np.finfo(float).tiny)
        parts = (height * ((start < at) & (at <= stop)) for start, stop, height in self._steps(at))
        return sum(parts, np.zeros(()))

    def integral(self, u: ArrayLike) -> Array:
        at = np.asarray(u, dtype=float)
        steps = self._steps(at)
        return sum((height * (np.clip(at, a, b) - a) for a, b, height in steps), np.zeros(()))

    def average(self) -> StepCurve:
        # Averaging areas, not heights, keeps the mean curve's integral right at each edge.
        widths = np.diff(self.edges, axis=-1)
        area, width = (self.heights * widths).mean(axis=0), widths.mean(axis=0)
        heights = np.divide(area, width, out=np.zeros_like(area), where=width > 0)
        return StepCurve(self.edges.mean(axis=0), heights)


@dataclass(frozen=True, eq=False)
class Responses:
    """What a method estimates: the MTE and, where it can, the response without ads, `m0`."""

    mte: Curve
    m0: Curve | None = None

    def average(self) -> Responses:
        """The mean curves over the batch's first axis."""
        return Responses(self.mte.average(), None if self.m0 is None else self.m0.average())
