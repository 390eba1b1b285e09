"""Controls for a number: a typed box, alone or beside a slider."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import ipywidgets as w

from ...charts.units import NUMBER, Unit
from ...core.errors import MteError
from ..base import styled
from ..pacing import Debounce, DropQueued
from .field import Field
from .tracks import EvenTrack, LogTrack


class NumberBox(Field):
    """A typed number. With `blank`, the words for an empty box, it may be None.

    With `confirms`, Enter passes the value on even if it has not changed.
    """

    def __init__(
        self,
        label: str,
        value: float | None,
        on_change: Callable[[Any], object],
        *,
        unit: Unit = NUMBER,
        limits: tuple[float, float] = (-math.inf, math.inf),
        blank: str | None = None,
        help: str = "",
        digits: int = 12,
        confirms: bool = False,
    ) -> None:
        self.value, self.unit, self.currency = value, unit, "$"
        self._limits, self._blank, self._digits = limits, blank, digits
        self._confirms = confirms
        self.box = w.Text(self._written(), placeholder=blank or "", continuous_update=False)
        super().__init__(label, help, on_change, self.box)
        self.box.observe(self._typed, "value")
        self.box.on_msg(self._enter_pressed)

    def _enter_pressed(self, *_: Any) -> None:
        # What stood in the entry's way may have gone, though its text has not changed.
        if self.refused:
            self._typed({"new": self.box.value})
        elif self._confirms:
            self.attempt(lambda: self._accept(self.value))

    def _written(self) -> str:
        if self.value is None:
            return ""
        return self.unit.write(self.value, self.currency, self._digits)

    def show(self, value: float | None, currency: str | None = None) -> None:
        """Show a value from the state. A refused entry stays until the value really changes."""
        if not self.refused:
            self.refuse("")
        if value == self.value and currency in (None, self.currency):
            return
        keep_entry = self.refused and value == self.value
        self.value, self.currency = value, self.currency if currency is None else currency
        if not keep_entry:
            self.refuse("")
            self._redraw()
        elif self.currency and self.currency in self.box.value:
            self._enter_pressed()  # Its sign was what stood in the way.

    def reset(self) -> None:
        """Drop a refused entry, and show the value in use."""
        if self.refused:
            self.refuse("")
            self._redraw()

    def _redraw(self) -> None:
        with self._quietly():
            self.box.value = self._written()

    def _typed(self, change: Any) -> None:
        if not self._quiet:
            self.attempt(lambda: self._accept(self._read(change["new"])))

    def _read(self, entry: str) -> float | None:
        if self._blank is not None and not entry.strip():
            return None
        number = self.unit.read(self.label, entry, self.currency)
        low, high = self._limits
        if not low <= number <= high:
            word, limit = ("least", low) if number < low else ("most", high)
            limit_text = self.unit.write(limit, self.currency, 6)
            raise MteError(f"{self.label} is {entry.strip()}; it must be at {word} {limit_text}.")
        return number

    def _accept(self, value: float | None) -> None:
        before, self.value = self.value, value
        try:
            self._on_change(value)
        except Exception:
            self.value = before
            raise
        self._redraw()


class Slider(NumberBox):
    """A slider with a typed box beside it. A typed value may lie beyond `span`, within `limits`.

    With `log`, the handle steps through round numbers. With `slow`, the callback waits for a pause.
    """

    def __init__(
        self,
        label: str,
        value: float | None,
        on_change: Callable[[Any], object],
        *,
        span: tuple[float, float],
        step: float = 0.01,
        log: bool = False,
        slow: bool = False,
        unit: Unit = NUMBER,
        limits: tuple[float, float] | None = None,
        **look: Any,
    ) -> None:
        super().__init__(label, value, on_change, unit=unit, limits=limits or span, **look)
        self._resting: float | None = None
        self._track = LogTrack(*span) if log else EvenTrack(*span, step)
        # The handle counts whole stops on a fixed range. A FloatSlider's view rounds each value
        # that it is given and sends that back, as if a person had moved it.
        stops = self._track.last
        self.slider = w.IntSlider(self._track.stop_of(value), min=0, max=stops, readout=False)
        self._paced = (Debounce if slow else DropQueued)(self._dragged)
        self.slider.observe(self._moved, "value")
        self.children = (self._title, self.slider, self.box, self._message)
        styled(self, "slider")

    def set_span(self, low: float, high: float, resting: float | None = None) -> None:
        """Stretch an even track's stops over another range. A blank's handle is at `resting`."""
        self._resting = resting
        self._track = EvenTrack(low, high, (high - low) / self._track.last, digits=3)
        self._redraw_handle()

    def move(self, value: float) -> None:
        """Put the handle at the stop nearest to `value`, as a person would."""
        self.slider.value = self._track.stop_of(value)

    def flush(self) -> None:
        """Pass on now a move that is waiting."""
        self._paced.flush()

    def _moved(self, change: Any) -> None:
        if not self._quiet:
            self._paced(self._track.value_at(change["new"]))

    def _dragged(self, value: float) -> None:
        low, high = self._limits
        self.is_dragged = True
        self.attempt(lambda: self._accept(min(max(value, low), high)))
        self.is_dragged = False
        if self.refused:
            # Nothing typed is at stake: the handle goes back, and the message says why.
            self.refused = False
            self._redraw()

    def _redraw(self) -> None:
        super()._redraw()
        self._redraw_handle()

    def _redraw_handle(self) -> None:
        if not self._paced.is_waiting:
            with self._quietly():
                self.slider.value = self._track.stop_of(
                    self._resting if self.value is None else self.value
                )

    def close(self) -> None:
        if hasattr(self, "_paced"):
            self._paced.cancel()
        super().close()
