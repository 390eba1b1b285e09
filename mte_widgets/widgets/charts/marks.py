"""A series' bqplot mark, which it keeps for life. Only the mark's data change."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import bqplot as bq
import numpy as np

from ...charts.series import Points, Series, Uprights, Whiskers
from .courier import Courier, Lines, Scatter


def paint(colour: str) -> str:
    """The CSS for a colour of Okabe and Ito's palette, which the stylesheet has light and dark."""
    return f"var(--mte-{colour})"


def whole_plot() -> bq.LinearScale:
    """A scale from 0 at one edge of the plot to 1 at the other."""
    return bq.LinearScale(min=0, max=1, allow_padding=False)


def _build(series: Series, scales: dict[str, bq.Scale]) -> bq.Mark:
    colours = [paint(series.colour)]
    look: dict[str, Any] = {"colors": colours, "enable_hover": False, "scales": scales}
    if isinstance(series, Points):
        return Scatter(
            marker=series.key,
            default_size=int(series.size),
            stroke="var(--mte-paper)",
            apply_clip=False,
            names_unique=False,
            drag_size=1.5,
            label_display_horizontal_offset=-6,
            label_display_vertical_offset=14,
            **look,
        )
    if isinstance(series, Uprights):  # a new y range then does not redraw it
        look["scales"] = scales | {"y": whole_plot()}
    if series.key == "zero":
        look |= {"scales": scales | {"x": whole_plot()}, "x": [0, 1], "y": [0, 0]}
    elif series.key == "band":
        look |= {"fill": "between", "fill_colors": colours, "fill_opacities": [0.18]}
    elif series.key == "shade":
        look |= {"fill": "inside", "fill_colors": colours * 8, "fill_opacities": [0.12] * 8}
    else:
        style = {"rule": "dotted", "whisker": "solid"}.get(series.key, series.key)
        look |= {"line_style": style, "opacities": [0.3] * 500 * series.faint}
    return Lines(stroke_width=series.size, **look)


class Mark:
    """Keeps the bqplot `widget` in step with a series."""

    def __init__(self, series: Series, scales: dict[str, bq.Scale], courier: Courier) -> None:
        self.widget = _build(series, scales)
        self.widget.courier = courier
        self._series = series
        self._dragging = False

    def send(self) -> None:
        """Put the data on the mark, in one message or, when nothing changed, in none."""
        if self._dragging or self._series.key == "zero":
            return
        state, widget = self._state(), self.widget
        changed = [k for k, value in state.items() if not np.array_equal(getattr(widget, k), value)]
        if changed:
            with widget.hold_sync():
                for name in changed:
                    setattr(widget, name, state[name])

    def _state(self) -> dict[str, Any]:
        series = self._series
        if isinstance(series, Points):
            names = list(series.names) if len(series.names) == len(series.x) > 0 else None
            return {"x": series.x, "y": series.y[0], "names": names}
        if isinstance(series, Whiskers) and len(series.x):
            return {"x": np.tile(series.x, (2, 1)).T.squeeze(), "y": series.y.T.squeeze()}
        if not isinstance(series, Uprights) or not len(series.x):
            return {"x": series.x, "y": series.y[0] if len(series.y) == 1 else series.y}
        heights = [0, 1, 1, 0] if series.key == "shade" else [0, 1]
        x = np.repeat(series.x, 2).reshape(-1, len(heights))
        return {"x": x.squeeze(), "y": np.tile(heights, (len(x), 1)).squeeze()}

    def on_drag(
        self,
        moved: Callable[[int, float, float], object],
        dropped: Callable[[], object],
    ) -> None:
        """Let the dots be dragged; `moved(index, x, y)` follows the pointer, until `dropped()`."""

        def start(*_: Any) -> None:
            self._dragging = True

        def move(_: Any, event: dict[str, Any]) -> None:
            # The mark's own arrays can be stale here; the event's point is not.
            moved(event["index"], event["point"]["x"], event["point"]["y"])

        def end(mark: Any, event: dict[str, Any]) -> None:
            self._dragging = False
            move(mark, event)
            dropped()
            self.send()

        self.widget.enable_move = True
        self.widget.on_drag_start(start)
        self.widget.on_drag(move)
        self.widget.on_drag_end(end)
        # The browser also reports where the dot was let go, and that can come after the drag's end.
        self.widget.observe(lambda _: self.send(), ["x", "y"])
