"""The button that takes back a suggestion, new results or an opened study."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import ipywidgets as w

from ...study.history import Kind
from ...study.results import Settings
from .. import markup
from ..base import box, set_visible, text
from ..controls import Action
from ..link import Link


def undo_row(
    link: Link,
    kind: Kind,
    label: str,
    describe: Callable[[Settings], str] = lambda _: "",
    *more: w.Widget,
) -> w.Box:
    """It shows while there is a step of this `kind`, and says what `describe` does of it."""
    note = text()
    row = box("row undo", note, Action(label, partial(link.history.undo, kind)), *more)

    def draw() -> None:
        step = link.history.last(kind)
        set_visible(row, step is not None)
        note.value = markup.note(describe(step.settings) if step else "")

    link.follow(draw)
    return row
