"""The kernel's side of a study that is open as a JupyterLab document.

The browser reads and writes the file. It sends requests here as data (js/src/link.ts lists them),
and hears the study's text after each edit.
"""

from __future__ import annotations

import base64
import contextlib
import re
import warnings
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import comm

from .. import io
from ..core.errors import MteError, check_choice
from ..io.sources import existing
from ..io.tables.limits import MAX_UPLOAD_BYTES
from ..study import Study
from ..study.portfolio import named
from .base import boundary
from .pacing import Debounce
from .portfolio import Portfolio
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
    "portfolio",
)


@cache
def listen() -> None:
    """Answer the extension's requests. Whoever connects to a kernel gets the same document."""
    comm.get_comm_manager().register_target("mte_widgets.panel", Document().connect)


class _FileWorkbench(Workbench):
    # Another study opened here would take this one's place in its file at the next autosave.
    _opens_studies = False

    def read_results(self, path: Path, name: str) -> None:
        self.tab = "estimate"
        if self._loader is not None and path.stat().st_size <= MAX_UPLOAD_BYTES:
            # As an upload, so that the screen shows the table, and any question about it.
            self._loader.receive(name, path.read_bytes())
            return
        with warnings.catch_warnings(action="ignore"):  # the screen shows the data's cautions
            data = io.read_experiment(path, progress=False)
        self.study.set_results(data, name, correction=False)


class Document:
    """A study, its workbench, and the text that the browser has of it."""

    def __init__(self) -> None:
        self.study = Study()
        self._browsers: list[Any] = []
        self._portfolio: Portfolio | None = None
        self._channels: dict[str, tuple[str, Study]] = {}
        self._saved: str | None = None
        # The browser's text, and our own spelling of it: a file may be laid out in any way.
        self._text = self._spelling = ""
        # Put off until the sliders pause, so that writing the text never slows a drag.
        self._announce_later = Debounce(self._announce, delay=0.15)
        self.study.observe(self._announce_later, "revision")

    @cached_property
    def workbench(self) -> _FileWorkbench:
        """Built once the study has loaded, so that it opens on the tab that suits the data."""
        return _FileWorkbench(self.study)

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
        spelling = self.study.to_json()
        if spelling != self._spelling:
            self._text = self._spelling = spelling
            for browser in self._browsers:
                browser.send({"changed": spelling})

    def open(self, text: str, saved: str, recover: bool) -> dict[str, str]:
        """Show the study in `text`, or a new one if it is empty. `saved` is what is on disk.

        With `recover`, edits that this kernel holds of that same file are kept instead.
        """
        if recover and saved == self._saved:
            self.flush()
        else:
            text = text or Study().to_json()
            self._announce_later.cancel()
            self.study.unobserve(self._announce_later, "revision")  # Opening is not an edit.
            try:
                self.study.load_json(text)
            finally:
                self.study.observe(self._announce_later, "revision")
            self._text, self._spelling, self._saved = text, self.study.to_json(), saved
        return {"text": self._text, "view": self.workbench.model_id}

    def read_results(self, name: str) -> None:
        """Load the results file `name` from the kernel's folder, and show the estimate."""
        path = existing(Path.cwd() / name)
        self.study.title = path.stem
        self.workbench.read_results(path, name)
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

    def portfolio(self, files: list[list[str]]) -> str:
        """The view of these studies, each a file's name and text. Its total and limits are kept."""
        studies = named((name, self._study_in(name, text)) for name, text in files)
        if self._portfolio is None:
            self._portfolio = Portfolio(studies)
        else:
            self._portfolio.studies = studies
        return str(self._portfolio.model_id)

    def _study_in(self, name: str, text: str) -> Study:
        if self._channels.get(name, (None,))[0] != text:
            study = Study()
            try:
                study.load_json(text)
            except MteError as refusal:
                raise refusal.within(f"{name}: ") from None
            self._channels[name] = text, study
        return self._channels[name][1]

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
