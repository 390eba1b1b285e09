"""One curve, band or set of marks in a chart."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.basics.arrays import Array
from ..core.readouts.measurements import Measurements
from ..core.text import percent


class Series:
    """Data with a look. `key` is its kind, as `Chart`'s methods name them. An empty label keeps it
    out of the legend. `size` is a line's width or a dot's area, in pixels."""

    # Whether its values stretch the y axis and show on hover.
    measured = True
    x: Array
    y: Array

    def __init__(
        self, label: str, colour: str, key: str, size: float = 0, faint: bool = False
    ) -> None:
        self.label, self.colour, self.key, self.size, self.faint = label, colour, key, size, faint
        self.clear()

    def set(self, x: ArrayLike, *y: ArrayLike) -> None:
        """New data: one y for a line or points (2-D for many lines), low and high for a band."""
        across, up = np.atleast_1d(np.asarray(x, float)), np.vstack(y).astype(float)
        # NaN and infinity are not JSON.
        finite = np.isfinite(across) & np.isfinite(up).all(axis=0)
        self.x, self.y = across[finite], up[:, finite]

    def plot(self, x: Array, curve: Callable[[Array], ArrayLike] | None) -> None:
        """Draw `curve` at `x`, or nothing if there is no curve."""
        if curve is None:
            self.clear()
        else:
            self.set(x, curve(x))

    def clear(self) -> None:
        """Draw nothing, and leave the legend."""
        self.x, self.y = np.empty(0), np.empty((1, 0))

    def values_at(self, x: float, tolerance: float) -> list[float]:
        """The series' value at `x`, or its lowest and highest; empty where it has none."""
        if not (self.measured and len(self.x) and self.x.min() <= x <= self.x.max()):
            return []
        order = np.argsort(self.x)
        values = [float(np.interp(x, self.x[order], row[order])) for row in self.y]
        return values if len(values) == 1 else [min(values), max(values)]


class Points(Series):
    """Dots, with optional names beside them."""

    names: Sequence[str] = ()

    def values_at(self, x: float, tolerance: float) -> list[float]:
        distance = np.abs(self.x - x)
        near = len(distance) and distance.min() <= tolerance
        return [float(self.y[0, distance.argmin()])] if near else []


class Whiskers(Series):
    """Upright intervals: `set(x, low, high)`."""

    def values_at(self, x: float, tolerance: float) -> list[float]:
        distance = np.abs(self.x - x)
        near = len(distance) and distance.min() <= tolerance
        return self.y[:, distance.argmin()].tolist() if near else []


class Results(NamedTuple):
    """A test's cells on a chart: a dot for each, on its interval."""

    whiskers: Whiskers
    dots: Points

    def set(self, found: Measurements, level: float, scale: float = 1, note: str = "") -> None:
        """New data, at `scale` times their x. `note` ends the label."""
        self.dots.label = "Measured" + ", from its control" * found.anchored + note
        self.whiskers.label = f"Its {percent(level)} interval"
        self.dots.set(scale * found.x, found.mean)
        self.whiskers.set(scale * found.x, found.low, found.high)


class Uprights(Series):
    """Marks as tall as the plot: `set(x)` gives rules, or pairs of edges to shade between."""

    measured = False

    def set(self, x: ArrayLike, *y: ArrayLike) -> None:
        across = np.asarray(x, float).ravel()
        super().set(across, np.zeros_like(across))
