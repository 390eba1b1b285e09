"""The button that takes back a suggestion, new results or an opened study."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import ipywidgets as w

from ...study.campaign import Settings
from ...study.history import Kind
from .. import markup
from ..base import box, set_visible, text
from ..controls import Action
from ..link import Link

REDO = "Put my edits back"


def undo_row(
    link: Link,
    kind: Kind,
    label: str,
    describe: Callable[[Settings], str] = lambda _: "",
    redo: str = "",
) -> w.Box:
    """It shows while there is a step of this `kind`, and says what `describe` does of it.

    It reads `redo` while that step is the edits that an undo overwrote.
    """
    note, button = text(), Action(label, partial(link.history.undo, kind))
    row = box("row undo", note, button)

    def draw() -> None:
        step = link.history.last(kind)
        set_visible(row, step is not None)
        is_redo = bool(step and step.is_undone and redo)
        button.label = button.button.description = redo if is_redo else label
        note.value = markup.note(describe(step.settings) if step and not is_redo else "")

    link.follow(draw)
    return row
