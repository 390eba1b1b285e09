"""What a chart draws. Each series keeps one bqplot mark for life and only changes its data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import bqplot as bq
import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import Array


def paint(colour: str) -> str:
    """The CSS for a colour of Okabe and Ito's palette, which the stylesheet has light and dark."""
    return f"var(--mte-{colour})"


class Series:
    """One labelled mark. `key` names its swatch in the legend; an empty label has none."""

    # Whether the mark's values stretch the y axis and show on hover.
    measured = True

    def __init__(self, mark: bq.Mark, label: str, colour: str, key: str) -> None:
        self.mark, self.label, self.colour, self.key = mark, label, colour, key
        self.x: Array = np.empty(0)
        self.y: Array = np.empty((1, 0))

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

    def send(self) -> None:
        """Put the data on the mark, in one message or, when nothing changed, in none."""
        self._update(x=self.x, y=self.y[0] if len(self.y) == 1 else self.y)

    def _update(self, **state: Any) -> None:
        changed = [
            k for k, value in state.items() if not np.array_equal(getattr(self.mark, k), value)
        ]
        if changed:
            with self.mark.hold_sync():
                for name in changed:
                    setattr(self.mark, name, state[name])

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
    _dragged: int | None = None

    def on_drag(
        self,
        moved: Callable[[int, float, float], object],
        dropped: Callable[[], object] = lambda: None,
    ) -> None:
        """Let the dots be dragged; `moved(index, x, y)` follows the pointer, until `dropped()`."""

        def start(_: Any, event: dict[str, Any]) -> None:
            self._dragged = event["index"]

        def move(_: Any, event: dict[str, Any]) -> None:
            # The mark's own arrays can be stale here; the event's point is not.
            moved(event["index"], event["point"]["x"], event["point"]["y"])

        def end(mark: Any, event: dict[str, Any]) -> None:
            self._dragged = None
            move(mark, event)
            dropped()
            self.send()

        self.mark.enable_move = True
        self.mark.on_drag_start(start)
        self.mark.on_drag(move)
        self.mark.on_drag_end(end)
        # The browser also reports where the dot was let go, and that can come after the drag's end.
        self.mark.observe(lambda _: self.send(), ["x", "y"])

    def send(self) -> None:
        if self._dragged is None:
            names = list(self.names) if len(self.names) == len(self.x) > 0 else None
            self._update(x=self.x, y=self.y[0], names=names)

    def values_at(self, x: float, tolerance: float) -> list[float]:
        distance = np.abs(self.x - x)
        near = len(distance) and distance.min() <= tolerance
        return [float(self.y[0, distance.argmin()])] if near else []


class Uprights(Series):
    """Marks as tall as the plot: `set(x)` gives rules, or pairs of edges to shade between."""

    measured = False

    def set(self, x: ArrayLike, *y: ArrayLike) -> None:
        across = np.asarray(x, float).ravel()
        super().set(across, np.zeros_like(across))

    def send(self) -> None:
        if not len(self.x):
            self._update(x=[], y=[])
            return
        heights = [0, 1, 1, 0] if self.key == "shade" else [0, 1]
        x = np.repeat(self.x, 2).reshape(-1, len(heights))
        self._update(x=x.squeeze(), y=np.tile(heights, (len(x), 1)).squeeze())
