"""The way back to results that an upload, an example or a simulation replaced."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...study import Study
from .. import markup
from ..base import box, set_visible, text
from ..controls import Action

# Everything that loading other results can change.
_KEPT = (
    *("data", "source", "truth", "currency", "value", "example_value"),
    *("decision_cost", "decision_audience"),
)


class EarlierResults:
    """`widget` offers the real results that were replaced, latest first."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._earlier: list[dict[str, Any]] = []
        self._note = text()
        self.widget = box("row", self._note, Action("Put my results back", self._put_back))
        self._draw()

    @contextmanager
    def replacing(self) -> Iterator[None]:
        """Keep the present results, if they are real and the block replaces them."""
        before = self._present()
        yield
        if not before["data"].simulated and before["data"] != self._study.data:
            self._earlier.append(before)
        self._draw()

    def forget(self) -> None:
        """Drop them all, when the study has become another one."""
        self._earlier.clear()
        self._draw()

    def _present(self) -> dict[str, Any]:
        return {name: getattr(self._study, name) for name in _KEPT}

    def _put_back(self) -> None:
        if not self._earlier:  # A second click can arrive before the button hides.
            return
        present = self._present()
        self._study.update(**self._earlier.pop())
        if not present["data"].simulated:
            self._earlier.insert(0, present)
        self._draw()

    def _draw(self) -> None:
        set_visible(self.widget, bool(self._earlier))
        if self._earlier:
            name = self._earlier[-1]["source"].partition(". ")[0] or "your earlier results"
            self._note.value = markup.note(f"Set aside: {name}")
