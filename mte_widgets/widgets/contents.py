"""What a JupyterLab document holds: a study or a portfolio, with its view and its text."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import ipywidgets as w

from .. import io
from ..io.tables.limits import MAX_UPLOAD_BYTES
from ..study import Study
from ..study.design_edits import take_next_test
from ..study.formats import portfolio as file_format
from ..study.members import Finder, studies_in
from ..study.portfolio import Channels
from .controls import Choice
from .portfolio import Portfolio
from .workbench import Workbench


class _FileWorkbench(Workbench):
    # Another study opened here would take this one's place in its file at the next autosave.
    _opens_studies, _resumes = False, True

    def read_results(self, path: Path, name: str) -> None:
        self.study.view = self.study.view | {"start": "results"}
        self.tab = "estimate"
        if self._loader is not None and path.stat().st_size <= MAX_UPLOAD_BYTES:
            # As an upload, so that the screen shows the table, and any question about it.
            self._loader.receive(name, path.read_bytes())
            return
        with warnings.catch_warnings(action="ignore"):  # the screen shows the data's cautions
            data = io.read_experiment(path, progress=False)
        self.study.set_results(data, name, correction=False)

    def plan_next_test(self) -> None:
        take_next_test(self.study)
        self.tab = "design"


class StudyContent:
    """It calls `edited` after each change."""

    def __init__(self, edited: Callable[..., object]) -> None:
        self.study = Study()
        self.study.observe(edited, "revision")

    @cached_property
    def view(self) -> _FileWorkbench:
        """Built once the study has loaded, so that it opens on the tab that suits it."""
        return _FileWorkbench(self.study)

    def load(self, text: str) -> str:
        """Take a file's text, or a new study for none, and return what the document is to hold."""
        text = text or Study().to_json()
        self.study.load_json(text)
        return text

    def text(self) -> str:
        """In our own spelling."""
        return self.study.to_json()


class _FilePortfolio(Portfolio):
    def __init__(self, content: PortfolioContent) -> None:
        self._content = content
        super().__init__(content.state)
        self._next_tests.selected_index = 0  # A whole page has the room for it.

    def _plan(self, name: str) -> None:
        """In the study's own document, if it has one."""
        member = self._state.members[self._state.studies[name]]
        if member.path is None or member.trouble:
            super()._plan(name)
        else:
            self._content.open_design(Path(os.path.relpath(member.path)).as_posix())

    def _channel_menus(self) -> list[w.Widget]:
        content, menu = self._content, Choice("Add a study", {}, None, self._content.add)

        def draw() -> None:
            used = {member.path for member in self._state.members.values()}
            names = [path.name for path in content.beside if path not in used]
            menu.show(None, {None: "From this folder…"} | {name: name for name in names})

        content.on_refresh = self._link.follow(draw).run
        return [menu, *super()._channel_menus()]


class PortfolioContent:
    """The same for a portfolio in the kernel's folder. `open_design` takes a study's path."""

    def __init__(self, edited: Callable[..., object], open_design: Callable[[str], object]) -> None:
        self.state, self.open_design, self._finder = Channels(), open_design, Finder()
        self.beside: list[Path] = []
        self.on_refresh: Callable[[], object] = lambda: None
        self.state.observe(edited, [*file_format.SETTINGS, "limits", "members", "revisions"])

    @cached_property
    def view(self) -> _FilePortfolio:
        """Built once there are studies."""
        return _FilePortfolio(self)

    def load(self, text: str) -> str:
        """The text changes where a study has changed since, or has been renamed."""
        settings, entries = file_format.decode(text)
        self._take(entries, **settings)
        return text if json.loads(text) == json.loads(self.text()) else self.text()

    def text(self) -> str:
        """In our own spelling."""
        return self.state.to_json(Path.cwd())

    def refresh(self, unsaved: dict[str, str]) -> None:
        """Read the studies again. `unsaved` has the text of each that is open, by its path."""
        self._finder.unsaved = {Path(os.path.abspath(path)): it for path, it in unsaved.items()}
        if self.state.studies:
            self._take(self.state.entries(Path.cwd()))

    def add(self, name: str | None) -> None:
        """Take one of the studies `beside` the portfolio as another channel."""
        if name is not None:
            self._take(
                [*self.state.entries(Path.cwd()), file_format.Entry(None, name, None, None, None)]
            )

    def _take(self, entries: list[file_format.Entry], **settings: object) -> None:
        self.beside = studies_in(Path.cwd())
        self.state.take(entries, Path.cwd(), self._finder, **settings)
        self.on_refresh()
