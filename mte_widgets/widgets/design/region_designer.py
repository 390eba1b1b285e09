"""The Design tab for a test on regions: from a history of sales to a set-up sheet."""

from __future__ import annotations

from functools import partial
from typing import Any

import ipywidgets as w

from ... import io
from ...charts.units import MONEY
from ...core.errors import MteError
from ...core.planning.regions import cell_rows, grounds, history_behind, region_rows
from ...core.regions.history import SalesHistory, in_brief
from ...io.columns.options import Options
from ...io.history import history_in, history_options, read_history
from ...io.read import examine_upload
from ...simulation import RegionTruth
from ...study.planning import region_lengths
from .. import markup
from ..base import box, set_visible, styled, text
from ..controls import Action, AnswerButtons, Foldout, NumberBox
from ..controls.transfer import Download, Upload
from ..link import Link
from ..shared.campaign import campaigns_field, value_field
from ..study_view import Answer
from ..wording import BUTTONS, REGION_LABELS, on_screen
from .campaign_card import expectation_fields, kind_field
from .length import date_field, length_fields, lengths_foldout
from .region_list import region_list
from .set_up_card import plan_download

_ABOUT = (
    "Give each region's sales by day or week, for 12 weeks or more: a column each for the date, "
    "the region and the sales, and the spend if you have it."
)
_KEEP = (
    "Regions are drawn at random among others of their size. Keep the sheet: it is the record of "
    "that draw, which other settings can change, and Estimate reads it back as the cells."
)
_HELP = {
    "daily_budget": "What all regions spend in a day. The test moves it, and spends no more.",
    "excluded_regions": "They spend as usual, and the analysis leaves them out. Exclude a region "
    "that is about to change, as with a new shop.",
    "usual_regions": "They neither go dark nor get more, and are part of the control.",
}
_NO_VALUE = (
    "Type your own value per conversion to see whether this test is worth running.",
    "The one shown came with an example or with other results. The cells depend on it too.",
)


class RegionDesigner(w.Box):
    """It follows `link`."""

    def __init__(self, link: Link) -> None:
        super().__init__(_dom_classes=["mte-box", "mte-stack"])
        self._link, self._study, self._answer = link, link.study, Answer(link)
        self._given: tuple[str, bytes, Options] = ("", b"", history_options())
        self._in_use, self._refusal, self._cells, self._regions = (text() for _ in range(4))
        self._answers = AnswerButtons(self._answered)
        loading = box(
            "row",
            Upload("Upload sales history", self.receive, primary=True),
            Action("Try a simulated one", self._simulate),
            styled(self._in_use, "grow"),
        )
        history = box("card", text(markup.heading("Sales by region")), loading, self._refusal)
        history.children += (self._answers,)
        self._plan = self._plan_card()
        self._answer.results = [self._cells, self._regions]
        main = box("stack", history, self._plan)
        self.children = (self._answer.widget, box("sidebar", self._settings(), main))
        link.follow(self._draw)

    def _settings(self) -> w.Widget:
        link, study = self._link, self._study
        daily = "daily_budget"
        budget = link.field(
            NumberBox,
            REGION_LABELS[daily],
            daily,
            unit=MONEY,
            limits=(0.01, 1e12),
            blank="As in the history",
            digits=6,
            help=_HELP[daily],
        )
        value = value_field(link, lambda: getattr(study.sales_history, "outcome", "count"))
        fields = kind_field(link), budget, length_fields(link), campaigns_field(link), value
        expected = expectation_fields(link, stated_only=True)
        return box("card", text(markup.heading("Campaign")), box("fields", *fields, *expected))

    def _plan_card(self) -> w.Box:
        link = self._link
        top = box(
            "row",
            styled(text(markup.heading("Cells")), "grow"),
            Download("Download set-up sheet", lambda: self._sheet("xlsx"), primary=True),
            Download("As CSV", lambda: self._sheet("csv")),
            plan_download(link),
        )
        start = date_field(link, "design_start")
        menus = [region_list(link, it, _HELP[it]) for it in ("usual_regions", "excluded_regions")]
        listed = Foldout("Each region's cell and daily budget", self._regions)
        lengths = lengths_foldout(link, partial(region_lengths, self._study))
        link.draw_when_open(listed, self._draw_regions)
        return box("card", top, box("fields", start, *menus), self._cells, lengths, listed)

    def receive(self, name: str, content: bytes) -> None:
        """Read a history as if it had been uploaded."""
        self._read(name, content, history_options())

    def _answered(self, option: str, value: Any, key: str) -> None:
        name, content, options = self._given
        self._read(name, content, options.answered(option, value, key))

    def _read(self, name: str, content: bytes, options: Options) -> None:
        self._given, attempt = (name, content, options), examine_upload(content, options)
        try:
            history = history_in(attempt)
        except MteError as refusal:
            self._refusal.value = markup.problem(
                f"{name} was not loaded. {refusal.worded(BUTTONS)}"
            )
            self._answers.show([refusal.option], primary=True)
        else:
            self._take(history)

    def _simulate(self) -> None:
        self._take(read_history(RegionTruth().history()))

    def _take(self, history: SalesHistory) -> None:
        self._refusal.value = ""
        self._answers.show([])
        study, lists = self._study, ("excluded_regions", "usual_regions")
        kept = {
            it: [name for name in getattr(study, it) if name in history.regions] for it in lists
        }
        study.update(sales_history=history, **kept)

    def _sheet(self, kind: str) -> tuple[str, bytes]:
        self._link.check_entries()
        study = self._study
        content = io.setup_sheet(
            study.region_design, format=kind, currency=study.currency, start=study.design_start
        )
        return f"set-up-sheet.{kind}", content or b""

    def _draw(self) -> None:
        study, history = self._study, self._study.sales_history
        self._in_use.value = markup.note(in_brief(history, study.currency) if history else _ABOUT)
        set_visible(self._plan, history is not None)
        if history is None:
            self._answer.say("Upload your regions' sales to plan a test on them.")
            return
        status, currency = study.region_design_status, study.currency
        design, error = status.result, on_screen(status.refusal)
        if design is None or history_behind(design) != history:
            self._cells.value = ""
            self._answer.say("", error=error)
            return
        header, *rows = cell_rows(design, currency)
        table = markup.table(header, rows) + markup.note(_KEEP)
        self._cells.value = markup.warnings(design.warnings) + table
        if study.value == study.example_value and not history.simulated:
            self._answer.say(*_NO_VALUE, "", error)
            return
        detail, badge = " ".join(grounds(design, currency)), "Simulated history" * history.simulated
        self._answer.say(design.summary(currency), detail, badge, error)

    def _draw_regions(self) -> None:
        design = self._study.sales_history and self._study.region_design_status.result
        header, *rows = region_rows(design, self._study.currency) if design else [()]
        self._regions.value = markup.table(header, rows) if rows else ""
