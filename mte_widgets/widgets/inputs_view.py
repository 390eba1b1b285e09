"""The base of the widgets whose inputs are their own traits rather than a Study's."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

import ipywidgets as w

from ..core.errors import MteError
from . import markup
from .base import View, set_class, text
from .controls import Field


class InputsView(View):
    """Recomputes when one of `_INPUTS` is set.

    A refused value raises MteError, which a control shows beside itself, and changes nothing.
    """

    _INPUTS: ClassVar[tuple[str, ...]] = ()

    def __init__(self) -> None:
        super().__init__()
        self._answer = text()
        self._said: tuple[str, str, str] = ("", "", "")
        self._results: Sequence[w.DOMWidget] = ()
        self._fields: list[Field] = []
        self._holding = False

    def _start(self, **inputs: Any) -> None:
        """Take the first inputs; if they are refused, the widget is closed."""
        try:
            self.update(**inputs)
        except Exception:
            self.close()
            raise

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._INPUTS and not self._holding:
            self.update(**{name: value})
        else:
            super().__setattr__(name, value)

    def update(self, **inputs: Any) -> None:
        """Set several inputs with one recomputation: all of them, or none if one is refused."""
        for name in inputs.keys() - set(self._INPUTS):
            raise MteError(f"{name} is no input here; the inputs are {', '.join(self._INPUTS)}.")
        checked, show = self._compute({name: getattr(self, name) for name in self._INPUTS} | inputs)
        # Observers hear of the changes only once the result matches them.
        with self.hold_trait_notifications(), self._held():
            for name, value in checked.items():
                setattr(self, name, value)
            show()

    @contextmanager
    def _held(self) -> Iterator[None]:
        self._holding = True
        try:
            yield
        finally:
            self._holding = False

    def _compute(self, inputs: dict[str, Any]) -> tuple[dict[str, Any], Callable[[], None]]:
        """The inputs in their stored form, and a function that shows their result."""
        raise NotImplementedError

    def _setter(self, name: str) -> Callable[[Any], None]:
        return lambda value: self.update(**{name: value})

    def _track(self, *fields: Field) -> None:
        """Mark the result as out of date while one of `fields` holds a refused entry."""
        for field in fields:
            self._fields.append(field)
            field.observe(lambda _: self._say(*self._said), "refused")

    def _say(self, answer: str, detail: str, badge: str) -> None:
        self._said = (answer, detail, badge)
        stale = any(field.refused for field in self._fields)
        self._answer.value = markup.headline(answer, detail, ["Out of date" * stale, badge])
        for part in (self._answer, *self._results):
            set_class(part, "mte-stale", stale)
