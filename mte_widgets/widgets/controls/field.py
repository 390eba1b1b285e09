"""What every control has: a label, a message, and a boundary around its callback."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets as w
from traitlets import Bool

from .. import markup
from ..base import failure_of, set_class, styled, text


class Field(w.Box):
    """A label, an input, and the message about the last entry."""

    refused = Bool(False, help="Whether the entry on screen was refused.")
    # Whether the change that is being passed on is one move of a handle, with more to come.
    is_dragged = False

    def __init__(
        self, label: str, help: str, on_change: Callable[..., object], *inputs: w.Widget
    ) -> None:
        self.label = label
        self._on_change = on_change
        self._quiet = False
        self._title = styled(text(markup.escape(label) + markup.tip(help)), "label")
        self._message = styled(text(), "message")
        parts = [self._title, *inputs, self._message]
        super().__init__(parts, _dom_classes=["mte-box", "mte-field"])

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        was, self._quiet = self._quiet, True
        try:
            yield
        finally:
            self._quiet = was

    def attempt(self, action: Callable[[], object]) -> None:
        """Call `action`, and show its failure beside the control."""
        self.refuse(failure_of(action))

    def _entered(self, change: Any) -> None:
        if not self._quiet:
            self.attempt(lambda: self._on_change(change["new"]))

    def refuse(self, message: str) -> None:
        """Show `message` beside the control; an empty one clears it."""
        self._message.value = markup.problem(message)
        set_class(self, "mte-refused", bool(message))
        self.refused = bool(message)

    def reset(self) -> None:
        """Drop the message about a refused entry."""
        self.refuse("")

    def close(self) -> None:
        self.refused = False
        super().close()
