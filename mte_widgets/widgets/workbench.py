"""`Workbench`: design, estimate and decide, in three tabs over one Study."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import ipywidgets as w
from traitlets import Unicode, observe, validate

from ..core.errors import MteError, check_choice
from ..io.examples import EXAMPLES, example_behind
from ..study import Study
from . import markup
from .base import box, dispose, set_visible, styled, text
from .controls import Action, TextBox
from .controls.transfer import Download, Upload
from .decide.profit_plot import ProfitPlot
from .design.cell_designer import CellDesigner
from .estimate.effect_options import simulate_foldout
from .estimate.loader import ResultsLoader
from .estimate.mte_plot import MTEPlot
from .study_view import StudyView

_TABS = {"design": "1  Design", "estimate": "2  Estimate", "decide": "3  Decide"}


class Workbench(StudyView):
    """The whole workflow: plan a test, load its results, and read off a budget.

    `data` is an Experiment, a path or a data frame, or a Study to share; left out, it is a
    simulated example. Any of a Study's settings may be given by name. `study` holds every setting
    and result, and `tab` is the tab in front.
    """

    tab = Unicode("design")

    def __init__(self, data: Any = None, *, tab: str | None = None, **settings: Any) -> None:
        super().__init__(data, **settings)
        # A tab is built when first opened, and follows the study only while it is in front.
        self._screens: dict[str, StudyView] = {}
        self._loader: ResultsLoader | None = None
        self._tabs = w.Tab([box("stack page") for _ in _TABS], titles=list(_TABS.values()))
        # The studies that "Open study" replaced, as (title, text), and the text last loaded.
        self._set_aside: list[tuple[str, str]] = []
        self._loaded = ""
        self._aside_note = text()
        self._way_back = box("row", self._aside_note, Action("Put my study back", self._put_back))
        set_visible(self._way_back, False)
        self._bar = self._top_bar()
        self._show(self._bar, self._way_back, styled(self._tabs, "tabs"))
        styled(self, "workbench")
        has_results = example_behind(self.study.source) is not EXAMPLES["three_cells"]
        self.tab = tab or ("estimate" if has_results else "design")
        self._open_tab()
        self._watch(self._tabs, "selected_index", self._tab_clicked)
        self._watch(self.study, "revision", self._clear_refusals)

    def _top_bar(self) -> w.Box:
        link = self._link
        title = link.field(TextBox, "Study name", "title", placeholder="Untitled study")
        currency = link.field(TextBox, "Currency", "currency")
        self._opener = Upload("Open study", self._open_study, accept=".json", max_bytes=20 * 2**20)
        return box(
            "row top",
            styled(title, "title"),
            styled(currency, "currency"),
            self._opener,
            Download("Download study", lambda: (self._name("mte.json"), self.study.to_json())),
            Download("Download report", self._report, primary=True),
        )

    def _remove_opener(self) -> None:
        self._bar.children = [part for part in self._bar.children if part is not self._opener]
        dispose(self._opener)

    def _clear_refusals(self) -> None:
        for part in self._bar.children:
            if isinstance(part, Upload | Download):
                part.message = ""

    def _name(self, ending: str) -> str:
        stem = re.sub(r"[^\w-]+", "-", self.study.title).strip("-")[:80]
        return f"{stem or 'study'}.{ending}"

    def _open_study(self, name: str, content: bytes) -> None:
        try:
            title, before = self.study.title, self.study.to_json()
            self._load(content)
        except MteError as refusal:
            raise refusal.within(f"{name} was not opened. ") from None
        if before not in (self._loaded, Study().to_json()):
            self._set_aside.append((title, before))
        self._offer_way_back()

    def _put_back(self) -> None:
        if not self._set_aside:  # A second click can arrive before the button hides.
            return
        title, before = self.study.title, self.study.to_json()
        edited = before != self._loaded
        self._load(self._set_aside[-1][1])
        self._set_aside.pop()
        self._loaded = ""  # No file holds what was put back.
        if edited:
            self._set_aside.insert(0, (title, before))
        self._offer_way_back()

    def _load(self, content: str | bytes) -> None:
        self.study.load_json(content)
        self._loaded = self.study.to_json()
        for screen in self._screens.values():
            screen._link.reset_entries()
        if self._loader is not None:
            self._loader._earlier.forget()

    def _offer_way_back(self) -> None:
        set_visible(self._way_back, bool(self._set_aside))
        if self._set_aside:
            title = self._set_aside[-1][0] or "Untitled study"
            self._aside_note.value = markup.note(f"“{title}” is set aside, with your changes.")

    def _report(self) -> tuple[str, str]:
        from ..report import render_report

        for name in ("estimate", "decide"):
            if name in self._screens:
                self._screens[name]._link.check_entries()
        return self._name("report.html"), render_report(self.study)

    def _tab_clicked(self) -> None:
        if self._tabs.selected_index is not None:
            self.tab = list(_TABS)[self._tabs.selected_index]

    @validate("tab")
    def _check_tab(self, proposal: Any) -> str:
        return check_choice("tab", proposal["value"], _TABS)

    @observe("tab")
    def _open_tab(self, _: Any = None) -> None:
        index = list(_TABS).index(self.tab)
        for name, screen in self._screens.items():
            screen._link.set_awake(name == self.tab)
        if self.tab not in self._screens:
            screen = self._screens[self.tab] = self._build(self.tab)
            self._watch(screen._link, "refused", self._clear_refusals)
            self._tabs.children[index].children = [screen, *self._next_step(index)]
            for name, screen in self._screens.items():
                if self._loader is not None and name != "design":
                    screen._link.track_loader(self._loader)
        self._tabs.selected_index = index

    def _build(self, tab: str) -> StudyView:
        if tab == "design":
            return CellDesigner(self.study)
        if tab == "decide":
            return ProfitPlot(self.study)
        plot, self._loader = MTEPlot(self.study), ResultsLoader(self.study)
        plot._embed(box("card", self._loader), simulate_foldout(plot._link, self._loader._earlier))
        return plot

    def _next_step(self, index: int) -> list[w.Widget]:
        steps = [("estimate", "Next: load the test's results"), ("decide", "Next: set the budget")]
        return [
            box("row end", Action(label, partial(setattr, self, "tab", tab)))
            for tab, label in steps[index : index + 1]
        ]

    def _picture(self) -> bytes | None:
        return self._screens[self.tab]._picture()
