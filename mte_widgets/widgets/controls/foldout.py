"""A section that is closed until it is wanted."""

from __future__ import annotations

from collections.abc import Callable

import ipywidgets as w

from .. import markup
from ..base import box, failure_of, set_class, text


class Foldout(w.Accordion):
    """A closed section. A link's `draw_when_open` keeps its content up to date."""

    def __init__(self, title: str, *parts: w.Widget) -> None:
        self._message = text()
        self.body = box("stack", self._message, *parts)
        super().__init__([self.body], titles=[title], _dom_classes=["mte-foldout"])

    def attempt(self, draw: Callable[[], object]) -> None:
        """Call `draw` if the section is open. A failure shows at its top, and dims the rest."""
        if self.selected_index is not None:
            failure = failure_of(draw)
            self._message.value = markup.problem(failure)
            set_class(self.body, "mte-stale", bool(failure))
