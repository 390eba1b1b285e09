"""A section that costs nothing while it is closed."""

from __future__ import annotations

from collections.abc import Callable

import ipywidgets as w

from .. import markup
from ..base import box, failure_of, set_class, text
from ..pacing import Later


class Foldout(w.Accordion):
    """A closed section. `refresh()` calls `draw` if it is open, or else when it next opens."""

    def __init__(
        self, title: str, *parts: w.Widget, draw: Callable[[], object] | None = None
    ) -> None:
        self._draw, self._behind = draw, True
        self._message = text()
        self.body = box("stack", self._message, *parts)
        super().__init__([self.body], titles=[title], _dom_classes=["mte-foldout"])
        self._paced = Later(self._catch_up)
        self.observe(lambda _: self._catch_up(), "selected_index")

    @property
    def is_open(self) -> bool:
        """Whether the section is unfolded."""
        return self.selected_index is not None

    def refresh(self) -> None:
        """Note that what the section shows has changed."""
        self._behind = True
        if self.is_open:
            self._paced()

    def _catch_up(self) -> None:
        if self.is_open and self._behind and self._draw is not None:
            self._behind = False
            failure = failure_of(self._draw)
            self._message.value = markup.problem(failure)
            set_class(self.body, "mte-stale", bool(failure))

    def close(self) -> None:
        if hasattr(self, "_paced"):
            self._paced.cancel()
        super().close()
