"""A bqplot figure with a title, a legend, axes as people write numbers, and values on hover."""

from __future__ import annotations

import math
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np
from traitlets import Unicode

from ...core.units import Unit
from .. import markup
from ..base import styled
from ..scripted import Scripted, script
from .courier import Courier, Lines, Scatter
from .series import Points, Series, Uprights, paint


class _Legend(Scripted):
    _esm = script("legend.js")
    html = Unicode().tag(sync=True)


class Axis:
    """One axis: its words, its unit, and a range that moves only when the data outgrow it."""

    def __init__(self, label: str, unit: Unit, side: str) -> None:
        self.label, self.unit = label, unit
        self.scale = _whole_plot()
        grid = "solid" if side == "left" else "none"
        self.view = bq.Axis(scale=self.scale, side=side, grid_lines=grid, label_offset="36px")
        self._drawn: tuple[Any, ...] = ()

    @property
    def range(self) -> tuple[float, float]:
        """The two ends."""
        return self.scale.min, self.scale.max

    def cover(self, low: float, high: float, most: float = math.inf) -> tuple[float, float]:
        """A range for data from `low` to `high`, ending by `most`: the present one if it suits."""
        start, stop = self.range
        step = _tick_step(high - low or 1.0) / 2
        bottom = math.floor(low / step - 0.1) * step if low else 0.0
        top = min(math.ceil(high / step + 0.3) * step if high or not low else 0.0, most)
        # Moving only the end that was outgrown keeps a slider from tipping the axis to and fro.
        kept = start if start <= low else bottom, stop if high <= stop <= most else top
        if self._drawn and high - low > 0.5 * (kept[1] - kept[0]):
            return kept
        return bottom, top or float(not low)

    def draw(self, low: float, high: float, currency: str) -> None:
        """Set the range and write the ticks."""
        if self._drawn == (drawn := (low, high, currency, self.label, self.unit)):
            return
        self._drawn = drawn
        step, span = _tick_step(high - low), max(-low, high)
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        ticks = [float(f"{count * step:.12g}") for count in counts]
        # The labels go first: bqplot words new ticks with the labels that it had before them.
        self.view.tick_labels = {_key(t): self.unit.tick(t, currency, span) for t in ticks}
        with self.scale.hold_sync():
            self.scale.min, self.scale.max = low, high
        with self.view.hold_sync():
            self.view.label = self.label
            self.view.tick_values = np.array(ticks)


def _whole_plot() -> bq.LinearScale:
    return bq.LinearScale(min=0, max=1, allow_padding=False)


def _tick_step(span: float) -> float:
    power = 10.0 ** math.floor(math.log10(span / 6))
    return next(power * size for size in (1, 2, 2.5, 5, 10) if span / (power * size) <= 6)


def _key(tick: float) -> str:
    """The number as JavaScript prints it, which is how bqplot looks up its label."""
    if tick and not 1e-6 <= abs(tick) < 1e21:
        return np.format_float_scientific(tick, trim="-", exp_digits=1)
    return np.format_float_positional(tick + 0.0, trim="-")


class Chart(w.Box):
    """Add series once; after that, `set` their data and call `draw`.

    `x` and `y` are each (label, unit). Series are painted in the order that they were added.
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
        self.title, self._help, self.currency = title, help, "$"
        self.x, self.y = Axis(*x, "bottom"), Axis(*y, "left")
        self.series: list[Series] = []
        self._left = 98 if self.y.unit.is_money else 70
        self._scales = {"x": self.x.scale, "y": self.y.scale}
        self._legend = styled(_Legend(), "chart-top")
        self._courier = Courier()
        self._legend.on_msg(self._hovered)
        self.figure = bq.Figure(
            axes=[self.x.view, self.y.view],
            scale_x=self.x.scale,
            scale_y=self.y.scale,
            padding_y=0,
            display_toolbar=False,
            # The axes overflow into a CSS margin. With a margin of its own, a figure that is
            # first drawn out of sight gets a negative size, and bqplot logs errors.
            fig_margin=dict.fromkeys(("top", "right", "bottom", "left"), 0),
            layout={"height": f"{height - 60}px", "width": "auto"},
        )
        parts = [self._legend, self.figure, self._courier]
        super().__init__(parts, _dom_classes=["mte-box", "mte-chart"])

    def _add(self, series: Any) -> Any:
        series.mark.courier = self._courier
        self.series.append(series)
        self.figure.marks = [*self.figure.marks, series.mark]
        return series

    def _lines(self, colour: str, **style: Any) -> bq.Lines:
        return Lines(scales=self._scales, colors=[paint(colour)], enable_hover=False, **style)

    def _uprights(self, colour: str, **style: Any) -> bq.Lines:
        """A mark on a y scale of its own, so that a new y range does not redraw it."""
        mark = self._lines(colour, **style)
        mark.scales = {"x": self.x.scale, "y": _whole_plot()}
        return mark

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
        width, opacities = (1, [0.3] * 500) if faint else (1.75 if thin else 2.5, [])
        mark = self._lines(colour, line_style=style, stroke_width=width, opacities=opacities)
        return self._add(Series(mark, label, colour, style))

    def limits(self) -> tuple[Series, Series]:
        """A lower and an upper bound; apart, since either can be infinite."""
        low = self.line("Lower bound", "orange", style="dotted")
        return low, self.line("Upper bound", "orange", style="dotted")

    def zero_line(self) -> None:
        """A level line at zero, where a gain turns into a loss."""
        mark = self._lines("grey", stroke_width=1, x=[0, 1], y=[0, 0])
        mark.scales = {"x": _whole_plot(), "y": self.y.scale}
        self.figure.marks = [*self.figure.marks, mark]

    def band(self, label: str, colour: str = "blue") -> Series:
        """The area between a low and a high curve."""
        fill = {"fill": "between", "fill_colors": [paint(colour)], "fill_opacities": [0.18]}
        return self._add(Series(self._lines(colour, stroke_width=0, **fill), label, colour, "band"))

    def rules(self, label: str, colour: str = "grey") -> Uprights:
        """Upright dotted lines."""
        mark = self._uprights(colour, line_style="dotted", stroke_width=1.5)
        return self._add(Uprights(mark, label, colour, "rule"))

    def shade(self, label: str, colour: str = "grey") -> Uprights:
        """Shaded stretches of the x axis."""
        fill = {"fill": "inside", "fill_colors": [paint(colour)] * 8, "fill_opacities": [0.12] * 8}
        return self._add(
            Uprights(self._uprights(colour, stroke_width=0, **fill), label, colour, "shade")
        )

    def points(
        self, label: str, colour: str = "orange", *, marker: str = "circle", size: int = 110
    ) -> Points:
        """Dots: "circle", "diamond" or "square"."""
        mark = Scatter(
            scales=self._scales,
            colors=[paint(colour)],
            marker=marker,
            default_size=size,
            stroke="var(--mte-paper)",
            enable_hover=False,
            apply_clip=False,
            names_unique=False,
            drag_size=1.5,
            label_display_horizontal_offset=-6,
            label_display_vertical_offset=14,
        )
        return self._add(Points(mark, label, colour, marker))

    def draw(
        self,
        *,
        x: tuple[float, float] | None = None,
        y: tuple[float, float] | None = None,
        y_covers: tuple[float, float] | None = None,
        currency: str | None = None,
    ) -> None:
        """Send what changed. `x` and `y` fix an axis; left out, it takes in zero and the data,
        or just the values `y_covers`."""
        self.currency = self.currency if currency is None else currency
        shown = [series for series in self.series if len(series.x)]
        measured = [series for series in shown if series.measured]
        x = x or self.x.cover(*_extent([series.x for series in measured]))
        heights = [series.y for series in measured] if y_covers is None else [np.array(y_covers)]
        y = y or self.y.cover(*_extent(heights))
        self.x.draw(*x, self.currency)
        self.y.draw(*y, self.currency)
        with self._courier.gather():
            for series in self.series:
                series.send()
        widest = 7 * max(map(len, self.y.view.tick_labels.values()), default=0)
        # A new margin makes bqplot lay the figure out again, 300 ms later, so it only ever grows.
        left = self._left = max(self._left, widest + 42)
        self.y.view.label_offset = f"{left - 16}px"
        self.figure.layout.margin = f"14px 28px 46px {left}px"
        keys = "".join(
            f"<span>{_swatch(series)}{markup.escape(series.label)}</span>"
            for series in reversed(shown)
            if series.label
        )
        self._legend.html = (
            f'{markup.heading(self.title, self._help)}<div class="mte-keys">{keys}</div>'
        )

    def readout(self, fraction: float) -> str:
        """The values at a `fraction` of the way along the x axis, as HTML."""
        low, high = self.x.range
        at = low + fraction * (high - low)
        rows = "".join(
            f"<div>{_swatch(series)}{markup.escape(series.label)}<b>"
            f"{markup.escape(self.y.unit.write_all(values, self.currency))}"
            "</b></div>"
            for series in reversed(self.series)
            if series.label and (values := series.values_at(at, 0.015 * (high - low)))
        )
        place = f"{self.x.label}: {self.x.unit.write(at, self.currency)}"
        return f"<b>{markup.escape(place)}</b>{rows}" if rows else ""

    def _hovered(self, _: Any, request: dict[str, Any], buffers: list[Any]) -> None:
        self._legend.send({"at": request["at"], "html": self.readout(request["at"])})


def _extent(arrays: list[Any]) -> tuple[float, float]:
    values = np.concatenate([[0.0], *(array.ravel() for array in arrays)])
    return float(values.min()), float(values.max())


def _swatch(series: Series) -> str:
    return f'<i class="mte-key mte-key-{series.key}" style="color:{paint(series.colour)}"></i>'
