"""Runs a function again whenever anything that it read has changed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .reactive import Reactive, reads_to, same, snapshot

_Read = tuple[Reactive, str]


class Follower:
    """Calls `action`, notes the inputs and results that it reads, and observes just those.

    After a change it calls `on_stale`, which is `run` unless it is set to something that calls
    `run` later.
    """

    def __init__(self, action: Callable[[], object]) -> None:
        self.on_stale: Callable[[], object] = self.run
        self._action = action
        # Each input's value, and each result's Status, when it was first read.
        self._seen: dict[_Read, Any] = {}
        self._observed: set[_Read] = set()
        self._running = False

    def run(self) -> None:
        """Call the action now, and again if it changed what it had read."""
        if self._running:
            return
        self._running = True
        try:
            while True:
                self._seen = {}
                with reads_to(self._note):
                    self._action()
                if not self._is_stale():
                    break
        finally:
            self._running = False
            self._observe(set(self._seen))

    def stop(self) -> None:
        """Observe nothing until the next `run`."""
        self._seen = {}
        self._observe(set())

    def catch_up(self) -> None:
        """Compute any result that is only on its way, and act now on all that has changed."""
        for state, name in list(self._seen):
            if name in state._results:
                state._refreshed(name)
        if self._is_stale():
            self.run()

    def _note(self, state: Reactive, name: str) -> None:
        if (state, name) not in self._seen:
            self._seen[state, name] = snapshot(_present(state, name))

    def _is_stale(self) -> bool:
        edited = waiting = False
        for (state, name), seen in self._seen.items():
            now = _present(state, name)
            if name not in state._results:
                edited = edited or not same(now, seen)
            elif now.pending:
                waiting = True
            elif now is not seen:
                return True
        # New inputs beside an old result are not worth showing, and its arrival brings us back.
        return edited and not waiting

    def _changed(self, _: Any) -> None:
        if not self._running and self._is_stale():
            self.on_stale()

    def _observe(self, reads: set[_Read]) -> None:
        for state, name in reads ^ self._observed:
            trait = f"{name}_status" if name in state._results else name
            (state.observe if (state, name) in reads else state.unobserve)(self._changed, trait)
        self._observed = reads


def _present(state: Reactive, name: str) -> Any:
    return (state._statuses if name in state._results else state._trait_values)[name]
