"""Keeps a dragged slider from flooding the kernel.

The pacers use the kernel's event loop, never a thread, and run at once where there is no loop.
"""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Callable
from typing import Any

from ..study.reactive import running_loop


class Debounce:
    """Calls `action` with the last arguments, once calls have paused for `delay` seconds.

    This is for work that is too slow to do on every move: a refit or a preview.
    """

    def __init__(self, action: Callable[..., object], delay: float = 0.04) -> None:
        self._action = action
        self._delay = delay
        self._waiting: tuple[Any, ...] | None = None
        self._timer: asyncio.TimerHandle | None = None

    def __call__(self, *args: Any) -> None:
        self.cancel()
        self._waiting = args
        loop, wait = running_loop(), self._wait()
        if loop is None or wait <= 0:
            self.flush()
        else:
            self._timer = loop.call_later(wait, self.flush)

    def _wait(self) -> float:
        return self._delay

    @property
    def is_waiting(self) -> bool:
        """Whether a call has yet to be made."""
        return self._waiting is not None

    def flush(self) -> None:
        """Make the waiting call now, if there is one."""
        args = self._waiting
        self.cancel()
        if args is not None:
            self._action(*args)

    def cancel(self) -> None:
        """Forget the waiting call."""
        if self._timer is not None:
            self._timer.cancel()
        self._timer = self._waiting = None


class Throttle(Debounce):
    """Calls `action` with the last arguments `delay` seconds after a call, even in a flood.

    This is for the lesser parts of a screen, which follow a drag without slowing its main chart.
    In a drag, calls are `_APART` seconds apart, which leaves the browser time to paint that chart.
    """

    _APART = 0.2

    def __init__(self, action: Callable[..., object], delay: float = 0.025) -> None:
        super().__init__(action, delay)
        self._finished = -math.inf

    def _wait(self) -> float:
        return max(self._delay, self._finished + self._APART - time.monotonic())

    def flush(self) -> None:
        try:
            super().flush()
        finally:
            self._finished = time.monotonic()

    def __call__(self, *args: Any) -> None:
        # A long overdue timer belonged to an event loop that has ended, as on a page reload.
        if self._timer is None or self._timer.when() < time.monotonic() - 1:
            super().__call__(*args)
        else:
            self._waiting = args


class DropQueued(Throttle):
    """Calls `action` at once, but of calls that queued up behind it keeps only the last."""

    def __init__(self, action: Callable[..., object]) -> None:
        super().__init__(action, delay=0.004)

    def _wait(self) -> float:
        # A call right on the heels of the last one was already waiting in the kernel's queue.
        return self._delay if time.monotonic() - self._finished < self._delay else 0.0
