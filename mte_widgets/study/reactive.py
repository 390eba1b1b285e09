"""Traits whose results follow their inputs, recomputing no more than a change needs.

Nothing lists what it depends on. Each read of a trait is reported to the result being computed, or
to the Follower being run.
"""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

from traitlets import Bunch, HasTraits, TraitType

from ..core.errors import MteError, check_choice

if TYPE_CHECKING:
    import asyncio

T = TypeVar("T")

# Seconds of quiet before slow work starts, after one change and in a run of them. A dragged
# slider pauses often, and work begun in a pause would hold up its next move.
DELAY, DRAG_DELAY = 0.03, 0.2


class _Reads(threading.local):
    reader: Callable[[Reactive, str], None] | None = None

    def report(self, state: HasTraits, name: str) -> None:
        if self.reader is not None:
            self.reader(cast("Reactive", state), name)


_reads = _Reads()


@contextmanager
def reads_to(reader: Callable[[Reactive, str], None] | None) -> Iterator[None]:
    """Call `reader(state, name)` for each input or result that the block reads."""
    outer, _reads.reader = _reads.reader, reader
    try:
        yield
    finally:
        _reads.reader = outer


@dataclass(frozen=True, eq=False)
class Status(Generic[T]):
    """One of a study's results as a screen shows it, such as `study.decision_status`.

    Attributes:
        result: The last good result, or None.
        error: The message that refused the present settings, or "".
        pending: Whether a new result is on its way.
        refusal: The `MteError` behind `error`, or None.
    """

    result: T | None = None
    error: str = ""
    pending: bool = False
    refusal: MteError | None = None

    @property
    def stale(self) -> bool:
        """Whether `result` belongs to earlier inputs."""
        return self.result is not None and (self.pending or bool(self.error))


class Input(TraitType[T, Any]):
    """A setting. `check(name, value)` refuses the wrong kind of value, or returns it tidied.

    Ranges are left to the results that use the setting, so that a mistyped entry is kept.
    """

    def __init__(self, check: Callable[[str, Any], T], default: Any = None) -> None:
        super().__init__(default)
        self.check = check

    def validate(self, obj: HasTraits | None, value: Any) -> T:
        return self.check(str(self.name), value)

    def instance_init(self, obj: Any) -> None:
        default = self.default_value
        obj._trait_values[self.name] = None if default is None else self.validate(obj, default)

    def get(self, obj: HasTraits, cls: type[Any] | None = None) -> T:
        _reads.report(obj, str(self.name))
        return obj._trait_values[str(self.name)]


class Result(TraitType[T, Any]):
    """Makes a method a value. Reading it brings it up to date, or raises its refusal."""

    slow = False

    def __init__(self, compute: Callable[[Any], T]) -> None:
        super().__init__(read_only=True)
        self.compute = compute

    def get(self, obj: HasTraits, cls: type[Any] | None = None) -> T:
        run = cast("Reactive", obj)._refreshed(str(self.name))
        _reads.report(obj, str(self.name))
        return run.unwrap()


class SlowResult(Result[T]):
    """A Result that, when observed in a kernel, waits until the changes pause."""

    slow = True


class StatusOf(TraitType[Status[T], Any]):
    """The Status of a Result. Reading it neither raises nor waits for deferred work."""

    def __init__(self, result: Result[T]) -> None:
        super().__init__(read_only=True)
        self.result = result

    def get(self, obj: HasTraits, cls: type[Any] | None = None) -> Status[T]:
        status = cast("Reactive", obj)._status(str(self.result.name))
        _reads.report(obj, str(self.result.name))
        return status


@dataclass(eq=False)
class _Run:
    """One computation of a result: what it read, and what came of it."""

    inputs: dict[str, Any] = field(default_factory=dict)
    upstream: dict[str, _Run] = field(default_factory=dict)
    value: Any = None
    failure: Exception | None = None

    def note(self, state: Reactive, name: str) -> None:
        if name in state._results:
            self.upstream[name] = state._runs[name]
        else:
            self.inputs.setdefault(name, snapshot(state._trait_values[name]))

    def unwrap(self) -> Any:
        if self.failure is not None:
            raise self.failure
        return self.value


class Reactive(HasTraits):
    """Holds Inputs and Results. An observed result follows its inputs; the rest wait to be read."""

    def __init__(self) -> None:
        super().__init__()
        # In the order of their definition, which self.traits() does not keep.
        traits = {k: it for cls in type(self).__mro__[::-1] for k, it in vars(cls).items()}
        self._inputs = {name: it for name, it in traits.items() if isinstance(it, Input)}
        self._results = {name: it for name, it in traits.items() if isinstance(it, Result)}
        self._runs: dict[str, _Run] = {}
        self._statuses: dict[str, Status[Any]] = dict.fromkeys(self._results, Status())
        self._timer: asyncio.TimerHandle | None = None
        self._first_change = self._last_change = -DRAG_DELAY
        self.observe(self._follow, list(self._inputs))

    def __setattr__(self, name: str, value: Any) -> None:
        # An unknown name goes to `update` too: a misspelt setting would otherwise change nothing.
        if name.startswith("_") or (name not in self._inputs and hasattr(type(self), name)):
            super().__setattr__(name, value)
        else:
            self.update(**{name: value})

    def set_trait(self, name: str, value: Any) -> None:
        # traitlets writes every changed value once more, as it ends a hold on notifications.
        if name in self._inputs and not self._cross_validation_lock:
            self.update(**{name: value})
        else:
            super().set_trait(name, value)

    def update(self, **settings: Any) -> None:
        """Change several settings at once: all of them, or none if one is refused.

        Args:
            **settings: The new values, by name.
        """
        for name in settings:
            check_choice("The setting", name, self._inputs)
        with reads_to(None):
            given = {name: self._inputs[name].validate(self, it) for name, it in settings.items()}
            self._assign(self._implied(given) | given)

    def _implied(self, given: dict[str, Any]) -> dict[str, Any]:
        """The settings that change along with those `given`, unless they are given too."""
        return {}

    def _assign(self, inputs: dict[str, Any]) -> None:
        with self.hold_trait_notifications():
            for name, value in inputs.items():
                self._inputs[name].set(self, value)

    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._inputs}

    def _is_current(self, name: str) -> bool:
        run = self._runs.get(name)
        return (
            run is not None
            and all(same(self._trait_values[key], value) for key, value in run.inputs.items())
            and all(
                self._runs.get(k) is it and self._is_current(k) for k, it in run.upstream.items()
            )
        )

    def _is_slow(self, name: str) -> bool:
        """Whether bringing a result up to date would start slow work."""
        if self._is_current(name):
            return False
        upstream = self._runs[name].upstream if name in self._runs else ()
        return self._results[name].slow or any(map(self._is_slow, upstream))

    def _refreshed(self, name: str) -> _Run:
        # An observer, or a notebook's other thread, may change an input during the computation.
        while not self._is_current(name):
            run = _Run()
            try:
                with reads_to(run.note):
                    run.value = self._results[name].compute(self)
            except Exception as failure:  # A fault of ours must reach the screen as well.
                run.failure = failure
            self._runs[name] = run
        run = self._runs[name]
        if run.failure is None:
            self._publish(name, run.value, None, pending=False)
        else:
            self._publish(name, self._statuses[name].result, _refusal(run.failure), pending=False)
        return run

    def _status(self, name: str) -> Status[Any]:
        deferred = self._timer is not None and running_loop() and name in self._observed()
        if deferred and self._is_slow(name):
            status = self._statuses[name]
            self._publish(name, status.result, status.refusal, pending=True)
        else:
            self._refreshed(name)
        return self._statuses[name]

    def _publish(self, name: str, result: Any, refusal: MteError | None, *, pending: bool) -> None:
        old, error = self._statuses[name], str(refusal or "")
        if old.result is result and (old.error, old.pending) == (error, pending):
            return
        new = self._statuses[name] = Status(result, error, pending, refusal)
        self._announce(f"{name}_status", old, new)
        if old.result is not result:
            self._announce(name, old.result, result)

    def _announce(self, name: str, old: Any, new: Any) -> None:
        # Not through self.notify_change: a hold on notifications would write the value back.
        change = Bunch(name=name, old=old, new=new, owner=self, type="change")
        with reads_to(None):
            HasTraits.notify_change(self, change)

    def _observed(self) -> list[str]:
        def observed(trait: str) -> bool:
            return any(self._trait_notifiers.get(trait, {}).values())

        return [name for name in self._results if observed(name) or observed(f"{name}_status")]

    def _follow(self, change: Any = None) -> None:
        """Bring the quick results up to date now, and the slow ones once the changes pause."""
        now = time.monotonic()
        if now - self._last_change > DRAG_DELAY:
            self._first_change = now
        self._last_change = now
        self._defer(DRAG_DELAY if now - self._first_change > DELAY else DELAY, self._observed())
        for name in self._observed():
            self._status(name)

    def _catch_up(self) -> None:
        """Do one slow result, then let the event loop take any waiting moves before the next."""
        slow = [name for name in self._observed() if self._is_slow(name)]
        self._defer(0.001, slow[1:])
        for name in slow[:1]:
            self._refreshed(name)
        for name in self._observed():
            self._status(name)

    def _defer(self, delay: float, names: list[str]) -> None:
        if self._timer is not None:
            self._timer.cancel()
        loop = running_loop() if any(map(self._is_slow, names)) else None
        self._timer = loop.call_later(delay, self._catch_up) if loop else None

    def _become(self, inputs: dict[str, Any]) -> None:
        """Take all new inputs, and drop every result, so that none outlives its own study."""
        with self.hold_trait_notifications():
            self.update(**inputs)
            self._runs.clear()
            self._statuses = dict.fromkeys(self._results, Status(pending=True))
        Reactive._follow(self)


class Strict(Reactive):
    """Takes new inputs only if all of its results follow from them, and else raises the refusal."""

    def _assign(self, inputs: dict[str, Any]) -> None:
        trial = type(self)()
        trial._trait_values |= self._settings() | inputs
        trial._runs = dict(self._runs)
        for name in self._results:
            getattr(trial, name)
        self._runs = trial._runs
        super()._assign(inputs)
        for name in self._results:  # publish them, so that a later observer hears only news
            self._refreshed(name)


def hurry(state: Reactive) -> None:
    """Start the slow results without waiting for a pause, because no further change is coming."""
    state._defer(0, state._observed())


def snapshot(value: Any) -> Any:
    """An input as it is now. Dicts are the only ones that can change in place."""
    return {key: snapshot(it) for key, it in value.items()} if isinstance(value, dict) else value


def same(one: Any, other: Any) -> bool:
    """Whether an input is unchanged."""
    return one is other or (type(one) is type(other) and (one == other) is True)


def _refusal(failure: Exception) -> MteError:
    if isinstance(failure, MteError):
        return failure
    return MteError(
        f"mte-widgets failed on these inputs ({type(failure).__name__}: {failure}). "
        "Your entries are kept; save the study and report the fault with that file."
    )


def running_loop() -> asyncio.AbstractEventLoop | None:
    """The kernel's event loop, or None where there is none, as in a script."""
    # asyncio is slow to import, and no loop can be running until someone has imported it.
    loaded = sys.modules.get("asyncio")
    try:
        return loaded.get_running_loop() if loaded else None
    except RuntimeError:
        return None
