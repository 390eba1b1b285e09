"""The kernel's side of a study or a portfolio that is open as a JupyterLab document.

The browser reads and writes the file. It sends requests here as data (js/src/link.ts lists them),
and hears its text after each edit.
"""

from __future__ import annotations

import base64
import contextlib
import re
from functools import cache, partial
from pathlib import Path
from typing import Any

import comm

from ..core.errors import MteError, check_choice
from ..io.sources import existing
from .base import boundary
from .contents import PortfolioContent, StudyContent
from .pacing import Debounce
from .workbench import Workbench

_ACTIONS = (
    "open",
    "read_results",
    "named",
    "flush",
    "saved",
    "undo_failed_save",
    "code",
    "tutorials",
    "studies",
    "plan_next_test",
)


@cache
def listen() -> None:
    """Answer the extension's requests. Whoever connects to a kernel gets the same document."""
    comm.get_comm_manager().register_target("mte_widgets.panel", Document().connect)


class Document:
    """A study or a portfolio, its view, and the text that the browser has of it."""

    def __init__(self) -> None:
        self._browsers: list[Any] = []
        self._saved: str | None = None
        # The browser's text, and our own spelling of it: a file may be laid out in any way.
        self._text = self._spelling = ""
        self._is_opening = False
        # Put off until the sliders pause, so that writing the text never slows a drag.
        self._announce_later = Debounce(self._announce, delay=0.15)
        self._of_study = StudyContent(self._edited)
        self._content: StudyContent | PortfolioContent = self._of_study
        self.study = self._of_study.study

    @property
    def workbench(self) -> Workbench:
        """The study's view."""
        return self._of_study.view

    def _edited(self, _change: Any) -> None:
        if not self._is_opening:
            self._announce_later()

    def _send(self, **news: str) -> None:
        for browser in self._browsers:
            browser.send(news)

    def connect(self, browser: Any, _opening: Any = None) -> None:
        """Serve the requests that arrive on the comm `browser`."""
        self._browsers.append(browser)
        browser.on_msg(partial(self._answer, browser))

    def _answer(self, browser: Any, message: dict[str, Any]) -> None:
        request = message["content"]["data"]
        reply = {"id": request["id"]}
        with boundary(lambda error: reply.update(error=error)):
            action = getattr(self, check_choice("action", request["action"], _ACTIONS))
            reply["result"] = action(**request["args"])
        browser.send(reply)

    def _announce(self, _change: Any = None) -> None:
        spelling = self._content.text()
        if spelling != self._spelling:
            self._text = self._spelling = spelling
            self._send(changed=spelling)

    def open(self, text: str, saved: str, recover: bool) -> dict[str, str]:
        """Show what is in `text`, or a new study if it is empty. `saved` is what is on disk.

        With `recover`, edits that this kernel holds of that same file are kept instead.
        """
        if recover and saved == self._saved:
            self.flush()
        else:
            self._announce_later.cancel()
            self._is_opening = True
            try:
                text = self._content.load(text)
            finally:
                self._is_opening = False
            self._text, self._spelling, self._saved = text, self._content.text(), saved
        return {"text": self._text, "view": self._content.view.model_id}

    def studies(self, unsaved: dict[str, str]) -> None:
        """Be a portfolio, and read its studies again. `unsaved` has those that are open."""
        if not isinstance(self._content, PortfolioContent):
            self._content = PortfolioContent(self._edited, lambda path: self._send(plan=path))
        self._content.refresh(unsaved)

    def plan_next_test(self) -> None:
        """Show Design, with the study's best next test."""
        self._of_study.view.plan_next_test()

    def read_results(self, name: str) -> None:
        """Load the results file `name` from the kernel's folder, and show the estimate."""
        path = existing(Path.cwd() / name)
        self.study.title = path.stem
        self._of_study.view.read_results(path, name)
        self.flush()

    def named(self, stem: str) -> None:
        """The file was renamed to `stem`, which a study with no title takes as its title."""
        if not self.study.title.strip() and not re.fullmatch(r"Untitled\d*", stem):
            self.study.title = stem
            self.flush()

    def flush(self) -> None:
        """Tell the browser now of any edit that it has not heard of."""
        self._announce_later.flush()

    def saved(self, text: str) -> None:
        """Note what the file now holds."""
        self._saved = text

    def undo_failed_save(self, name: str) -> None:
        """Put back the copy that Jupyter's server makes of a file before it overwrites it.

        The server does so itself, except when the disk fills: then it leaves the file cut short.
        """
        backup = Path(f".~{name}")
        with contextlib.suppress(OSError, UnicodeError):
            if backup.read_text(encoding="utf-8") == self._saved:
                backup.replace(name)

    def code(self) -> str:
        """The Python that rebuilds the study."""
        return self.study.to_code()

    def tutorials(self) -> dict[str, str]:
        """The course's files, in base64, by name."""
        package = Path(__file__).parents[1]
        # A wheel carries them inside the package; a checkout keeps them beside it.
        for folder in (package / "tutorials", package.parent / "notebooks"):
            if folder.is_dir():
                return {
                    path.name: base64.b64encode(path.read_bytes()).decode("ascii")
                    for path in folder.iterdir()
                    if path.is_file() and not path.name.startswith(".")
                }
        raise MteError("This installation has no tutorials. Install mte-widgets again.")
