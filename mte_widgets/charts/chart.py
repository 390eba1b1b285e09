"""A chart: a title, two axes with numbers as people write them, and series."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..core.basics.arrays import Array
from .series import Points, Results, Series, Uprights, Whiskers
from .units import Unit

AnySeries = TypeVar("AnySeries", bound=Series)


class Axis:
    """One axis: its words, its unit, and a range that moves only when the data outgrow it."""

    def __init__(self, label: str, unit: Unit) -> None:
        self.label, self.unit = label, unit
        self.range = (0.0, 1.0)
        self.is_set = False

    def cover(self, low: float, high: float, most: float = math.inf) -> tuple[float, float]:
        """A range for data from `low` to `high`, ending by `most`: the present one if it suits."""
        start, stop = self.range
        step = _tick_step(high - low or 1.0) / 2
        bottom = math.floor(low / step - 0.1) * step if low else 0.0
        top = min(math.ceil(high / step + 0.3) * step if high or not low else 0.0, most)
        # Moving only the end that was outgrown keeps a slider from tipping the axis to and fro.
        kept = start if start <= low else bottom, stop if high <= stop <= most else top
        if self.is_set and high - low > 0.5 * (kept[1] - kept[0]):
            return kept
        return bottom, top or float(not low)

    def ticks(self, currency: str) -> dict[float, str]:
        """Round numbers along the axis, with their labels."""
        low, high = self.range
        step, span = _tick_step(high - low), max(-low, high)
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        places = (float(f"{count * step:.12g}") for count in counts)
        return {place: self.unit.tick(place, currency, span) for place in places}


def _tick_step(span: float) -> float:
    power = 10.0 ** math.floor(math.log10(span / 6))
    return next(power * size for size in (1, 2, 2.5, 5, 10) if span / (power * size) <= 6)


class Chart:
    """Add series once; after that, `set` their data and call `draw`.

    `x` and `y` are each (label, unit). Series are painted in the order that they were added.
    `stamp` is what a picture must say, having no headline beside it: "Simulated data".
    """

    def __init__(
        self,
        title: str,
        x: tuple[str, Unit],
        y: tuple[str, Unit],
        *,
        height: int = 300,
        help: str = "",
    ) -> None:
        self.title, self.help, self.height = title, help, height
        self.x, self.y = Axis(*x), Axis(*y)
        self.currency, self.stamp = "$", ""
        self.series: list[Series] = []
        self.on_draw: Callable[[], object] = lambda: None

    def _add(self, series: AnySeries) -> AnySeries:
        self.series.append(series)
        return series

    def line(
        self,
        label: str,
        colour: str = "blue",
        *,
        style: str = "solid",
        thin: bool = False,
        faint: bool = False,
    ) -> Series:
        """A curve: "solid", "dashed" or "dotted". `faint` suits many curves in one series."""
        return self._add(Series(label, colour, style, 1 if faint else 1.75 if thin else 2.5, faint))

    def limits(self) -> tuple[Series, Series]:
        """A lower and an upper bound; apart, since either can be infinite."""
        low = self.line("Lower bound", "orange", style="dotted")
        return low, self.line("Upper bound", "orange", style="dotted")

    def zero_line(self) -> None:
        """A level line at zero, where a gain turns into a loss."""
        self._add(Series("", "grey", "zero", 1))

    def band(self, label: str, colour: str = "blue") -> Series:
        """The area between a low and a high curve."""
        return self._add(Series(label, colour, "band"))

    def rules(self, label: str, colour: str = "grey") -> Uprights:
        """Upright dotted lines."""
        return self._add(Uprights(label, colour, "rule", 1.5))

    def shade(self, label: str, colour: str = "grey") -> Uprights:
        """Shaded stretches of the x axis."""
        return self._add(Uprights(label, colour, "shade"))

    def points(
        self, label: str, colour: str = "orange", *, marker: str = "circle", size: int = 110
    ) -> Points:
        """Dots: "circle", "diamond" or "square"."""
        return self._add(Points(label, colour, marker, size))

    def results(self) -> Results:
        """What a test's cells measured."""
        whiskers = self._add(Whiskers("", "red", "whisker", 1.5))
        return Results(whiskers, self.points("", "red", size=60))

    @property
    def legend(self) -> list[Series]:
        """The series that have data and a label, the topmost first."""
        return [series for series in reversed(self.series) if len(series.x) and series.label]

    def draw(
        self,
        *,
        x: tuple[float, float] | None = None,
        y: tuple[float, float] | None = None,
        y_covers: tuple[float, float] | None = None,
        currency: str | None = None,
    ) -> None:
        """Show the new data. `x` and `y` fix an axis; left out, it takes in zero and the data,
        or just the values `y_covers`."""
        self.currency = self.currency if currency is None else currency
        measured = [series for series in self.series if series.measured]
        x = x or self.x.cover(*_extent([series.x for series in measured]))
        heights = [series.y for series in measured] if y_covers is None else [np.array(y_covers)]
        y = y or self.y.cover(*_extent(heights))
        self.x.range, self.y.range = x, y
        self.x.is_set = self.y.is_set = True
        self.on_draw()


def _extent(arrays: list[Array]) -> tuple[float, float]:
    values = np.concatenate([[0.0], *(array.ravel() for array in arrays)])
    return float(values.min()), float(values.max())
