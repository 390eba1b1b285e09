"""Drop-down lists, tick boxes, text and buttons."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w

from .. import markup
from ..base import styled
from .field import Field


class Choice(Field):
    """A drop-down list; `options` maps each value to its words."""

    def __init__(
        self,
        label: str,
        options: Mapping[Any, str],
        value: Any,
        on_change: Callable[[Any], object],
        *,
        help: str = "",
    ) -> None:
        self.menu = w.Dropdown()
        super().__init__(label, help, on_change, self.menu)
        self.show(value, options)
        self.menu.observe(self._picked, "index")

    @property
    def value(self) -> Any:
        """The value that is picked; None while the list is empty."""
        return None if self.menu.index is None else self._values[self.menu.index]

    def _picked(self, _: Any) -> None:
        if not self._quiet and self.menu.index is not None:
            self._entered({"new": self.value})

    def show(self, value: Any, options: Mapping[Any, str] | None = None) -> None:
        """Show a value from the state, and optionally new options."""
        if options is not None:
            self._options = dict(options)
        # A value set from Python may not be on the list; showing another would mislead.
        unlisted = value is not None and value not in self._options
        listed = self._options | ({value: str(value)} if unlisted else {})
        self._values = list(listed)
        with self._quietly(), self.menu.hold_sync():
            if tuple(listed.values()) != tuple(self.menu.options):
                self.menu.options = tuple(listed.values())
            if listed:
                self.menu.index = self._values.index(value) if value in listed else 0


class Check(Field):
    """A tick box. Its label is ours, never a user's text."""

    def __init__(
        self,
        label: str,
        value: bool,
        on_change: Callable[[bool], object],
        *,
        help: str = "",
        hint: str = "",
    ) -> None:
        self.tick = w.Checkbox(value, description=label, indent=False, tooltip=hint or None)
        super().__init__(label, help, on_change, self.tick)
        self._title.value = markup.tip(help)
        self.children = (self.tick, self._title, self._message)
        styled(self, "check")
        self.tick.observe(self._entered, "value")

    def show(self, value: bool) -> None:
        """Show a value from the state."""
        with self._quietly():
            self.tick.value = value


class TextBox(Field):
    """Typed or pasted text; more than one of `rows` makes it a text area."""

    def __init__(
        self,
        label: str,
        value: str,
        on_change: Callable[[str], object],
        *,
        rows: int = 1,
        placeholder: str = "",
        help: str = "",
    ) -> None:
        settings = {"placeholder": placeholder, "continuous_update": False}
        self.box = (
            w.Textarea(value, rows=rows, **settings) if rows > 1 else w.Text(value, **settings)
        )
        super().__init__(label, help, on_change, self.box)
        self.box.observe(self._entered, "value")

    def show(self, value: str) -> None:
        """Show text from the state."""
        with self._quietly():
            self.box.value = value
        self.refuse("")

    def submit(self) -> None:
        """Pass the text to the callback again."""
        self._entered({"new": self.box.value})


class DateBox(TextBox):
    """A typed date, or None while it is empty. Its callback reads the text, or refuses it."""

    def __init__(
        self, label: str, value: str | None, on_change: Callable[[str | None], object]
    ) -> None:
        self._value, self._accept = value or "", on_change
        super().__init__(label, self._value, self._typed, placeholder="Such as 2026-03-02")

    def _typed(self, entry: str) -> None:
        self._accept(entry.strip() or None)
        self.show(self._value)

    def show(self, value: str | None) -> None:
        """Show a date from the state."""
        self._value = value or ""
        super().show(self._value)

    def reset(self) -> None:
        """Drop a refused entry, and show the date in use."""
        self.show(self._value)


class Action(Field):
    """A button. While its callback runs it reads `busy`, if that is given."""

    def __init__(
        self,
        label: str,
        on_click: Callable[[], object],
        *,
        primary: bool = False,
        busy: str = "",
        help: str = "",
    ) -> None:
        self.button = w.Button(description=label, tooltip=help or None)
        super().__init__(label, "", on_click, styled(self.button, "button", *["primary"] * primary))
        self._busy = busy
        self._title.value = ""
        styled(self, "action")
        self.button.on_click(self._clicked)

    def _clicked(self, _: w.Button) -> None:
        self.button.description = self._busy or self.label
        self.attempt(self._on_change)
        self.button.description = self.label
