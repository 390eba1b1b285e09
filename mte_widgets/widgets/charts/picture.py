"""A widget's charts as one static picture, for where widgets cannot run."""

from __future__ import annotations

from collections.abc import Iterator

import ipywidgets as w

from ...charts.chart import Chart
from ..base import has_class
from .chart import LiveChart


def picture(*charts: Chart) -> bytes | None:
    """A PNG of the first two of `charts`, side by side."""
    from ...report.picture import figure_of, png  # matplotlib takes a second to load

    return png(figure_of(charts[:2])) if charts else None


def charts_in(widget: w.Widget) -> Iterator[Chart]:
    """The charts that are in sight and up to date."""
    if has_class(widget, "mte-hidden") or has_class(widget, "mte-stale"):
        return
    if isinstance(widget, LiveChart) and widget.chart.x.is_set:
        yield widget.chart
    children = getattr(widget, "children", ())
    if isinstance(widget, w.Tab | w.Accordion):
        children = () if widget.selected_index is None else [children[widget.selected_index]]
    for child in children:
        yield from charts_in(child)
