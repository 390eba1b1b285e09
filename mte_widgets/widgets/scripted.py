"""The base of the widgets that have a script of their own.

anywidget gives a script two seconds to load. On a busy computer it can take longer; the widget then
draws as usual, but drops every message from the kernel, and a chart would keep its old curve beside
new figures. static/late.js notices that and reconnects.
"""

from __future__ import annotations

from importlib.resources import files
from typing import Any
from uuid import uuid4

import anywidget
from traitlets import Unicode


def asset(name: str) -> str:
    """The text of one of the package's own scripts or stylesheets."""
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def script(name: str) -> str:
    """A `Scripted` widget's `_esm`. The script ends with `export default lateSafe({ ... })`."""
    return asset("late.js") + asset(name)


class Scripted(anywidget.AnyWidget):
    """An AnyWidget whose script is told the id of its model."""

    _id = Unicode().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        model_id = uuid4().hex
        super().__init__(model_id=model_id, _id=model_id, **traits)
