"""Buttons that settle a question about how to read a table."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import ipywidgets as w

from ...core.remedies import Option
from ..base import dispose, set_visible
from .simple import Action

_MOST_BUTTONS = 20


class AnswerButtons(w.Box):
    """A button for each answer that has a label. It calls `on_answer(option, value, key)`."""

    children: Any

    def __init__(self, on_answer: Callable[[str, Any, str], object]) -> None:
        super().__init__(_dom_classes=["mte-box", "mte-row", "mte-hidden"])
        self._on_answer = on_answer

    def show(
        self, options: Iterable[Option | None], *others: Action, primary: bool = False
    ) -> None:
        """Offer the answers to `options`, and then any `others`."""
        old = self.children
        buttons = [
            Action(label, partial(self._on_answer, it.name, value, it.key), primary=primary)
            for it in filter(None, dict.fromkeys(options))
            for value, _, label in it.answers[:_MOST_BUTTONS]
            if label
        ]
        self.children = [*buttons, *others]
        set_visible(self, bool(self.children))
        dispose(old)
