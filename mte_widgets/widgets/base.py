"""What every widget of ours has: the stylesheet, an error boundary, a picture and `close`."""

from __future__ import annotations

import base64
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets as w
from traitlets import HasTraits

from ..core.errors import MteError
from . import markup
from .pacing import Debounce
from .scripted import Scripted, asset, script
from .wording import on_screen

Guard = Callable[[Callable[..., object]], Callable[..., None]]

_log = logging.getLogger("mte_widgets")


@contextmanager
def boundary(show: Callable[[str], object]) -> Iterator[None]:
    """Pass any failure's message to `show`; a callback's exception would reach only the log."""
    try:
        yield
    except MteError as refusal:
        show(on_screen(refusal))
    except Exception as fault:
        _log.exception("A widget's callback failed")
        show(f"Something went wrong ({type(fault).__name__}: {fault}). Your entries are kept.")


def failure_of(action: Callable[..., object], *args: Any) -> str:
    """Call `action` inside the boundary, and return its failure's message, or ""."""
    failures: list[str] = []
    with boundary(failures.append):
        action(*args)
    return "".join(failures)


def dispose(item: Any) -> None:
    """Close a widget and every widget under it: children, layouts, styles, marks and scales."""
    if isinstance(item, dict):
        dispose(list(item.values()))
    elif isinstance(item, list | tuple):
        for part in item:
            dispose(part)
    elif isinstance(item, w.Widget) and item.comm is not None:
        parts = [getattr(item, key) for key in item.keys]
        item.close()
        dispose(parts)


def styled(widget: Any, *classes: str) -> Any:
    """The widget, with our CSS classes "mte-NAME" added."""
    widget._dom_classes = (*widget._dom_classes, *(f"mte-{name}" for name in classes))
    return widget


def box(kind: str, *children: w.Widget) -> w.Box:
    """A container: "stack", "card", "row", "fields" (a grid of controls), "columns" (two that
    stack when narrow) or "sidebar" (controls, then what they drive)."""
    return w.Box(children, _dom_classes=["mte-box", *(f"mte-{name}" for name in kind.split())])


def text(html: str = "") -> w.HTML:
    """A place for what `markup` writes. It takes no room while it is empty."""
    return w.HTML(html, _dom_classes=["mte-text"])


def set_visible(widget: w.DOMWidget, visible: bool) -> None:
    """Show or hide a widget, keeping its state."""
    set_class(widget, "mte-hidden", not visible)


def has_class(widget: w.DOMWidget, name: str) -> bool:
    """Whether a widget has a CSS class."""
    return name in widget._dom_classes


def set_class(widget: w.DOMWidget, name: str, present: bool) -> None:
    """Add or remove a CSS class; nothing is sent when nothing changes."""
    if present != has_class(widget, name):
        (widget.add_class if present else widget.remove_class)(name)


class _Skin(Scripted):
    """Carries the stylesheet into any host, and names controls for screen readers."""

    _esm = script("skin.js")
    _css = asset("layout.css") + asset("controls.css") + asset("results.css") + asset("screens.css")


class View(w.VBox):
    """The base of our widgets. A subclass builds its parts and passes them to `_show`."""

    def __init__(self) -> None:
        super().__init__(_dom_classes=["mte", "mathjax_ignore"])
        self._skin = styled(_Skin(), "hidden")
        self._fault = text()
        self._on_close: list[Callable[[], object]] = []

    def _show(self, *parts: w.Widget) -> None:
        self.children = (self._skin, self._fault, *parts)

    def _guard(self, action: Callable[..., object]) -> Callable[..., None]:
        """`action`, with its failure shown at the top of the widget until it next succeeds."""
        shown = ""

        def guarded(*args: Any) -> None:
            nonlocal shown
            failure = failure_of(action, *args)
            if failure or self._fault.value == shown:
                self._fault.value = shown = markup.problem(failure)

        return guarded

    def _watch(self, source: HasTraits, name: str, action: Callable[[], object]) -> None:
        """Call `action()` inside the boundary when a trait changes, until this widget closes."""
        guarded = self._guard(action)

        def changed(_: Any) -> None:
            guarded()

        source.observe(changed, name)
        self._on_close.append(lambda: source.unobserve(changed, name))

    def _paced(
        self, action: Callable[..., object], pacer: Callable[..., Debounce] = Debounce
    ) -> Debounce:
        """`action`, inside the boundary and put off, by default until the sliders pause."""
        paced = pacer(self._guard(action))
        self._on_close.append(paced.cancel)
        return paced

    def _picture(self) -> bytes | None:
        """A PNG that stands in for the widget where widgets cannot run, as on GitHub."""
        return None

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        bundle = super()._repr_mimebundle_(**kwargs)
        with boundary(_log.info):
            if picture := self._picture():
                bundle["image/png"] = base64.b64encode(picture).decode("ascii")
        return bundle

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def close(self) -> None:
        """Stop observing, and free this widget and all of its parts.

        A study that the widget shared is left as it is. Closing twice does nothing.
        """
        if self.comm is None:
            return
        for undo in getattr(self, "_on_close", ()):
            undo()
        parts = [*self.children, self.layout, *map(vars(self).get, ("_skin", "_fault"))]
        super().close()
        dispose(parts)
