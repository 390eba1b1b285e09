"""`Workbench`: design, estimate and decide, in three tabs over one Study."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import ipywidgets as w
from traitlets import Unicode, observe, validate

from ..core.errors import MteError, check_choice
from ..study.campaign import Settings, awaits_results
from ..study.history import STUDY
from ..study.reactive import reads_to
from .base import box, set_visible, styled
from .controls import Action, TextBox
from .controls.transfer import Download, Upload
from .decide.profit_plot import ProfitPlot
from .design.cell_designer import CellDesigner
from .estimate.loader import ResultsLoader
from .estimate.tab import EstimateTab
from .link import Link
from .shared.undo import undo_row
from .start import is_untouched, lacks_results, start_screen, tab_for
from .study_view import StudyView

_TABS = {"design": "1  Design", "estimate": "2  Estimate", "decide": "3  Decide"}


class Workbench(StudyView):
    """The whole workflow in three tabs: plan a test, load its results, and read the verdict.

    Args:
        data: The test's results, as an `Experiment`, a path or a data frame; or a `Study` to
            share. Left out, it is the simulated three-cell example.
        tab: The tab to open: "design", "estimate" or "decide". Left out, it is "estimate" when
            results are given, and otherwise "design". A new study first asks where you are.
        **settings: Any of a `Study`'s settings, such as `value`, the profit from one conversion.

    Attributes:
        tab: The tab in front. It can be set and observed.
        study: The `Study` that holds every setting and result.

    Examples:
        >>> import mte_widgets as mte
        >>> bench = mte.Workbench(mte.example("three_cells"), value=60, current_budget=400_000)
        >>> bench.tab = "decide"
        >>> bench.study.decision.verdict
        'cut'
        >>> bench.close()
    """

    tab = Unicode("design")
    _opens_studies, _resumes, _is_asking = True, False, False

    def __init__(self, data: Any = None, *, tab: str | None = None, **settings: Any) -> None:
        super().__init__(data, **settings)
        # A tab is built when first opened, and follows the study only while it is in front.
        self._links: dict[str, Link] = {}
        self._loader: ResultsLoader | None = None
        self._tabs = w.Tab([box("stack page") for _ in _TABS], titles=list(_TABS.values()))
        way_back = undo_row(self._link, STUDY, "Put my study back", _set_aside)
        self._bar = self._top_bar()
        self._start = start_screen(self._link, partial(setattr, self, "tab"))
        self._show(self._bar, way_back, self._start, styled(self._tabs, "tabs"))
        styled(self, "workbench")
        if tab is None and (self._resumes or (data is None and not settings)):
            self._resume()
        else:
            self.tab = tab or ("design" if self.study.origin.name == "three_cells" else "estimate")
        self._opened = self._link.history.opened
        self._link.follow(self._follow_study)
        self._watch(self._tabs, "selected_index", self._tab_clicked)
        self._watch(self.study, "revision", self._clear_refusals)

    def _resume(self) -> None:
        """Show the tab where the study's work stands or, if it has none, the first screen."""
        if is_untouched(self.study):
            self._ask(True)
        else:
            self.tab = tab_for(self.study)

    def _ask(self, is_asking: bool) -> None:
        self._is_asking = is_asking
        set_visible(self._start, is_asking)
        set_visible(self._tabs, not is_asking)

    def _follow_study(self) -> None:
        opened, self._opened = self._opened, self._link.history.opened
        if opened != self._opened or (self._is_asking and not is_untouched(self.study)):
            with reads_to(None):
                self._resume()

    def _top_bar(self) -> w.Box:
        link = self._link
        title = link.field(TextBox, "Study name", "title", placeholder="Untitled study")
        currency = link.field(TextBox, "Currency", "currency")
        opener = partial(
            Upload, "Open study", self._open_study, accept=".json", max_bytes=20 * 2**20
        )
        return box(
            "row top",
            styled(title, "title"),
            styled(currency, "currency"),
            *([opener()] if self._opens_studies else []),
            Download("Download study", lambda: (self._name("mte.json"), self.study.to_json())),
            Download("Download report", self._report, primary=True),
        )

    def _clear_refusals(self) -> None:
        for part in self._bar.children:
            if isinstance(part, Upload | Download):
                part.message = ""

    def _name(self, ending: str) -> str:
        stem = re.sub(r"[^\w-]+", "-", self.study.title).strip("-")[:80]
        return f"{stem or 'study'}.{ending}"

    def _open_study(self, name: str, content: bytes) -> None:
        try:
            with self._link.history.undoable(STUDY):
                self.study.load_json(content)
        except MteError as refusal:
            raise refusal.within(f"{name} was not opened. ") from None

    def _report(self) -> tuple[str, str]:
        from ..report import render_report

        if lacks_results(self.study) and not awaits_results(self.study):
            raise MteError("There is nothing to report yet. Load your results, or plan a test.")
        planning = [link for tab, link in self._links.items() if tab == "design"]
        for link in self._result_links() + planning * awaits_results(self.study):
            link.check_entries()
        return self._name("report.html"), render_report(self.study)

    def _result_links(self) -> list[Link]:
        return [link for tab, link in self._links.items() if tab != "design"]

    def _tab_clicked(self) -> None:
        if self._tabs.selected_index is not None:
            self.tab = list(_TABS)[self._tabs.selected_index]

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if name == "tab" and (self._is_asking or not self._links):  # even the tab that it had
            self._open_tab()

    @validate("tab")
    def _check_tab(self, proposal: Any) -> str:
        return check_choice("tab", proposal["value"], _TABS)

    @observe("tab")
    def _open_tab(self, _: Any = None) -> None:
        index = list(_TABS).index(self.tab)
        self._ask(False)
        for name, link in self._links.items():
            link.set_awake(name == self.tab)
        if self.tab not in self._links:
            link = self._links[self.tab] = Link(self.study, self._guard)
            link.go_to = partial(setattr, self, "tab")
            self._watch(link, "refused", self._clear_refusals)
            self._tabs.children[index].children = [self._build(link), *self._next_step(index)]
            if self._loader is not None:
                for link in self._result_links():
                    link.track_loader(self._loader)
        self._tabs.selected_index = index

    def _build(self, link: Link) -> StudyView:
        if self.tab == "estimate":
            self._loader = ResultsLoader(self.study)
            return EstimateTab(link, self._loader)
        return (CellDesigner if self.tab == "design" else ProfitPlot)(link)

    def _next_step(self, index: int) -> list[w.Widget]:
        steps = [("estimate", "Next: load the test's results"), ("decide", "Next: set the budget")]
        return [
            box("row end", Action(label, partial(setattr, self, "tab", tab)))
            for tab, label in steps[index : index + 1]
        ]

    def _picture(self) -> bytes | None:
        if self.tab in self._links:
            self._links[self.tab].catch_up()
        return super()._picture()


def _set_aside(earlier: Settings) -> str:
    return f"“{earlier['title'] or 'Untitled study'}” is set aside, with your changes."
