"""A chart as a bqplot figure, with its title, its legend, and values on hover."""

from __future__ import annotations

from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np
from traitlets import Unicode

from ...charts.chart import Axis, Chart
from ...charts.series import Series
from .. import markup
from ..base import set_class, styled
from ..scripted import Scripted, script
from .courier import Courier
from .marks import Mark, paint, whole_plot

# In pixels: a character of a tick's label, and the plot on a phone.
_LETTER, _NARROWEST = 7, 230


class _Legend(Scripted):
    _esm = script("legend.js")
    html = Unicode().tag(sync=True)


class _LiveAxis:
    def __init__(self, axis: Axis, side: str) -> None:
        self.scale = whole_plot()
        grid = "solid" if side == "left" else "none"
        self.view = bq.Axis(scale=self.scale, side=side, grid_lines=grid, label_offset="36px")
        self._axis = axis
        self._drawn: tuple[Any, ...] = ()

    @property
    def widest(self) -> int:
        """The room that the longest label takes."""
        return _LETTER * max(map(len, self.view.tick_labels.values()), default=0)

    def send(self, currency: str) -> None:
        axis = self._axis
        if self._drawn == (drawn := (axis.range, currency, axis.label, axis.unit)):
            return
        self._drawn, ticks = drawn, axis.ticks(currency)
        # The labels go first: bqplot words new ticks with the labels that it had before them.
        self.view.tick_labels = {_key(place): label for place, label in ticks.items()}
        with self.scale.hold_sync():
            self.scale.min, self.scale.max = axis.range
        with self.view.hold_sync():
            self.view.label = axis.label
            self.view.tick_values = np.array(list(ticks))


def _key(tick: float) -> str:
    """The number as JavaScript prints it, which is how bqplot looks up its label."""
    if tick and not 1e-6 <= abs(tick) < 1e21:
        return np.format_float_scientific(tick, trim="-", exp_digits=1)
    return np.format_float_positional(tick + 0.0, trim="-")


class LiveChart(w.Box):
    """Shows `chart`, which has all of its series by now, each time that it is drawn."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.x, self.y = _LiveAxis(chart.x, "bottom"), _LiveAxis(chart.y, "left")
        self._left = 98 if chart.y.unit.is_money else 70
        self._legend = styled(_Legend(), "chart-top")
        self._legend.on_msg(self._hovered)
        self._courier = Courier()
        scales = {"x": self.x.scale, "y": self.y.scale}
        self.marks = {series: Mark(series, scales, self._courier) for series in chart.series}
        self.figure = bq.Figure(
            marks=[mark.widget for mark in self.marks.values()],
            axes=[self.x.view, self.y.view],
            scale_x=self.x.scale,
            scale_y=self.y.scale,
            padding_y=0,
            display_toolbar=False,
            # The axes overflow into a CSS margin. With a margin of its own, a figure that is
            # first drawn out of sight gets a negative size, and bqplot logs errors.
            fig_margin=dict.fromkeys(("top", "right", "bottom", "left"), 0),
            layout={"height": f"{chart.height - 60}px", "width": "auto"},
        )
        parts = [self._legend, self.figure, self._courier]
        super().__init__(parts, _dom_classes=["mte-box", "mte-chart"])
        chart.on_draw = self._redraw

    def _redraw(self) -> None:
        chart = self.chart
        self.x.send(chart.currency)
        self.y.send(chart.currency)
        with self._courier.gather():
            for mark in self.marks.values():
                mark.send()
        # A new margin makes bqplot lay the figure out again, 300 ms later, so it only ever grows.
        left = self._left = max(self._left, self.y.widest + 42)
        self.y.view.label_offset = f"{left - 16}px"
        self.figure.layout.margin = f"14px 28px 46px {left}px"
        room = len(self.x.view.tick_labels) * (self.x.widest + _LETTER)
        set_class(self, "mte-crowded", room > _NARROWEST)
        keys = "".join(f"<span>{_named(series)}</span>" for series in chart.legend)
        heading = markup.heading(chart.title, chart.help)
        self._legend.html = f'{heading}<div class="mte-keys">{keys}</div>'

    def readout(self, fraction: float) -> str:
        """The values at a `fraction` of the way along the x axis, as HTML."""
        chart = self.chart
        low, high = chart.x.range
        at = low + fraction * (high - low)
        rows = "".join(
            f"<div>{_named(series)}<b>"
            f"{markup.escape(chart.y.unit.write_all(values, chart.currency))}</b></div>"
            for series in chart.legend
            if (values := series.values_at(at, 0.015 * (high - low)))
        )
        place = f"{chart.x.label}: {chart.x.unit.write(at, chart.currency)}"
        return f"<b>{markup.escape(place)}</b>{rows}" if rows else ""

    def _hovered(self, _: Any, request: dict[str, Any], buffers: list[Any]) -> None:
        self._legend.send({"at": request["at"], "html": self.readout(request["at"])})


def _named(series: Series) -> str:
    swatch = f'<i class="mte-key mte-key-{series.key}" style="color:{paint(series.colour)}"></i>'
    return swatch + markup.escape(series.label)
