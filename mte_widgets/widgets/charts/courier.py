"""Carries the new data of all of a chart's marks to the browser in one message.

With a message for each mark the browser paints between them, so a band and its line come apart and
the last one arrives frames late.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bqplot as bq
import numpy as np

from ...core.basics.arrays import Array
from ..scripted import Scripted, script

_CARRIED = {"x", "y"}


class _Carried(bq.Mark):
    """A mark whose new data can go with its chart's other marks'."""

    courier: Courier | None = None

    def send_state(self, key: Any = None) -> None:
        if self.courier is None or not self.courier.can_deliver or key is None:
            super().send_state(key)
            return
        keys = {key} if isinstance(key, str) else set(key)
        super().send_state(keys - _CARRIED)
        if data := {name: getattr(self, name) for name in keys & _CARRIED}:
            self.courier.carry(self.model_id, data)


class Lines(_Carried, bq.Lines):
    """bqplot's Lines, for a Courier."""


class Scatter(_Carried, bq.Scatter):
    """bqplot's Scatter, for a Courier."""


class Courier(Scripted):
    """Until a browser says that it can deliver, marks send their own data as usual."""

    _esm = script("courier.js")

    def __init__(self) -> None:
        super().__init__(_dom_classes=["mte-hidden"])
        self.can_deliver = False
        self._outbox: dict[str, Any] | None = None
        self.on_msg(lambda *_: setattr(self, "can_deliver", True))

    def carry(self, mark: str, data: dict[str, Any]) -> None:
        """Send a mark's data: now, or at the end of `gather`."""
        outbox = self._outbox
        if outbox is None:
            self._post({mark: data})
        else:
            outbox.setdefault(mark, {}).update(data)

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Send what marks are given inside the block together, at its end."""
        outbox: dict[str, Any] = {}
        self._outbox = outbox
        try:
            yield
        finally:
            self._outbox = None
            if outbox:
                self._post(outbox)

    def _post(self, outbox: dict[str, dict[str, Array]]) -> None:
        """Send the arrays' shapes, and their numbers in that order as one buffer."""
        shapes = {mark: {k: v.shape for k, v in data.items()} for mark, data in outbox.items()}
        arrays = [array.ravel() for data in outbox.values() for array in data.values()]
        self.send(list(shapes.items()), [np.concatenate(arrays).astype("<f8").tobytes()])
