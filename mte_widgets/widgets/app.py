"""The app's page: a workbench whose study outlives a reload."""

from __future__ import annotations

from functools import partial
from typing import Any

from traitlets import Dict

from ..study import arrival
from .base import set_class
from .pacing import Debounce
from .scripted import Scripted, script
from .workbench import Workbench


class _TabStorage(Scripted):
    """Sends what the browser's tab has stored, once, and then stores `kept`."""

    _esm = script("tab_storage.js")
    kept = Dict().tag(sync=True)


class AppWorkbench(Workbench):
    """It stays out of sight until the browser has said whether it holds a study."""

    def __init__(self) -> None:
        super().__init__()
        self._storage = _TabStorage()
        self._storage.on_msg(self._guard(self._restore))
        self.children = (self._storage, *self.children)
        self._is_restored = False
        set_class(self, "mte-waiting", True)

    def _restore(self, _: Any, kept: dict[str, Any], buffers: list[Any]) -> None:
        if self._is_restored:
            return
        self._is_restored = True
        try:
            if kept:
                self.study.load_json(kept["study"])
                arrival.restore(self.study, self._link.history, kept.get("aside", {}))
                if kept["tab"]:
                    self.tab = kept["tab"]
        finally:
            # Put off until the sliders pause, so that writing the text never slows a drag.
            keep = self._paced(self._keep, partial(Debounce, delay=0.15))
            self._watch(self.study, "revision", keep)
            self._watch(self, "tab", keep)
            for name in ("steps", "question"):
                self._watch(self._link.history, name, keep)
            set_class(self, "mte-waiting", False)

    def _picture(self) -> None:
        """None: this page always has a kernel, and drawing one would slow its start."""

    def _keep(self) -> None:
        aside, tab = arrival.kept(self.study, self._link.history), self.tab * (not self._is_asking)
        self._storage.kept = {"study": self.study.to_json(), "tab": tab, "aside": aside}
