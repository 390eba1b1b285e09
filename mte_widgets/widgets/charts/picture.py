"""Live charts as one static picture, for the widgets that have no figure in the report."""

from __future__ import annotations

from functools import partial
from typing import Any

from ...report.canvas import COLOURS, label_axis, legend, new_figure, png, title
from .chart import Chart
from .series import Series


def picture(*charts: Chart, note: str = "") -> bytes:
    """The charts side by side as they now stand, under an optional `note`."""
    figure, axes = new_figure(len(charts))
    for ax, chart in zip(axes, charts, strict=True):
        for series in chart.series:
            if len(series.x):
                _draw(ax, series)
        ax.set(xlim=chart.x.range, ylim=chart.y.range)
        title(ax, chart.title)
        for drawn, axis, ticks in ((ax.xaxis, chart.x, 3), (ax.yaxis, chart.y, 5)):
            span = max(map(abs, axis.range))
            write = partial(axis.unit.tick, currency=chart.currency, span=span)
            label_axis(drawn, axis.label, write, ticks)
    legend(figure)
    if note:
        figure.suptitle(note, x=0.99, ha="right", size=9, color=COLOURS["grey"])
    return png(figure)


def _draw(ax: Any, series: Series) -> None:
    look = {"color": COLOURS.get(series.colour, COLOURS["grey"]), "label": series.label or None}
    if series.key == "band":
        ax.fill_between(series.x, *series.y, alpha=0.2, lw=0, **look)
    elif series.key == "shade":
        ax.axvspan(*series.x[:2], alpha=0.14, lw=0, **look)
    elif series.key == "rule":
        for x in series.x:
            ax.axvline(x, ls=":", lw=1, **look)
    elif series.key in ("solid", "dashed", "dotted"):
        weight = {"lw": 0.7, "alpha": 0.35} if len(series.y) > 5 else {"lw": 1.8}
        for y in series.y:
            ax.plot(series.x, y, ls=series.key, **weight, **look)
    else:
        ax.plot(series.x, series.y[0], "D" if series.key == "diamond" else "o", ms=5, **look)
