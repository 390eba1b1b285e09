"""`CellDesigner`: the Design tab."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import ipywidgets as w

from ... import io
from ...core.design import Design
from ...core.planning.wording import plan_sentence
from ...core.text import people, percent
from ...core.units import PERCENT
from ...study import Study, design_edits
from ...study.history import NEXT_TEST
from .. import markup
from ..base import box, set_visible, styled, text
from ..charts.chart import LiveChart
from ..controls import Action, Choice, Foldout, NumberBox
from ..controls.transfer import Download
from ..link import Link
from ..pacing import DropQueued, Throttle
from ..shared.campaign import budget_fields, value_slider
from ..shared.undo import undo_row
from ..study_view import Answer, Shared, StudyView, design_source
from ..wording import on_screen
from . import plan_views
from .cell_rows import ReachRow, Rows, ShareRow
from .preview_panel import PreviewPanel
from .suggestion import Suggestion

_HOLDOUTS = {False: "One in each cell", True: "One shared by all cells"}
_FROM_DECIDE = "The design and the campaign's figures came from Decide, to settle its verdict."
_SHEET = (
    "The sheet has the settings to type into the ad platform, and a blank table for the results."
)


class CellDesigner(StudyView):
    """Plan a multi-cell test with sliders, see what it is worth, or ask for the best design.

    `design` is a Design, or a Study to share. `cost`, `budget`, `audience`, `value`, `baseline`
    and any other of a Study's settings may be given by name. `plan` and `preview` are the results.
    """

    design = Shared()
    cost = Shared()
    budget = Shared()
    audience = Shared()
    plan = Shared(read_only=True)
    preview = Shared(read_only=True)

    def __init__(self, design: Design | Study | Link | None = None, **settings: Any) -> None:
        super().__init__(design if isinstance(design, Link) else design_source(design, settings))
        link = self._link
        self._answer = Answer(link)
        self._mosaic, self._table, self._warnings = text(), text(), text()
        self._chart = plan_views.CostChart()
        live, drag = LiveChart(self._chart), self._paced(self._dragged, DropQueued)
        live.marks[self._chart.cells].on_drag(drag, drag.flush)
        self._rows, reach_rows = Rows(link, ShareRow), Rows(link, ReachRow)
        by_reach = Foldout("Work back from the reach that you want", reach_rows)
        link.draw_when_open(by_reach, reach_rows.draw)
        self._holdout = Choice("Holdout", _HOLDOUTS, False, self._share_holdout, help="holdout")
        # The cost chart follows every move of a slider; the rest comes a moment after it.
        link.follow(self._draw_chart)
        link.follow(self._draw_controls)
        suggestion = Suggestion(link)
        add = Action("Add a cell", lambda: design_edits.add_cell(self.study))
        cells = box(
            "card",
            text(markup.heading("Cells", "cell")),
            self._rows,
            box("row", suggestion.button, suggestion.undo, add),
            suggestion.report,
        )
        pictures = box("columns", box("card", self._mosaic), box("card", live))
        settings_card = self._settings_card()
        preview = PreviewPanel(link)
        self._answer.results = [pictures, preview, self._table]
        link.follow(self._draw_rest, pace=Throttle)
        tools = (suggestion.limits, by_reach)
        main = box("stack", cells, self._warnings, pictures, *tools, preview, settings_card)
        way_back = undo_row(link, NEXT_TEST, "Put my design back", lambda _: _FROM_DECIDE)
        self._show(self._answer.widget, way_back, box("sidebar", self._campaign_card(), main))

    def _campaign_card(self) -> w.Widget:
        link = self._link
        baseline = link.field(
            NumberBox,
            "Conversion rate without ads",
            "baseline",
            unit=PERCENT,
            limits=(0, 1),
            help="baseline",
        )
        audience, budget, cost = budget_fields(link)
        shared = text(markup.note("Your results on Decide are priced at this value too."))
        link.follow(lambda: set_visible(shared, not self.study.data.simulated))
        value = box("stack tight", value_slider(link), shared)
        fields = box("fields", audience, budget, value, baseline, self._holdout, cost)
        return box("card", text(markup.heading("Campaign")), fields)

    def _settings_card(self) -> w.Widget:
        sheet = Download("Download set-up sheet", lambda: self._sheet("xlsx"), primary=True)
        plain = Download("As CSV", lambda: self._sheet("csv"))
        title = text(markup.heading("Settings for the ad platform") + markup.note(_SHEET))
        return box("card", box("row", styled(title, "grow"), sheet, plain), self._table)

    def _sheet(self, kind: str) -> tuple[str, bytes]:
        self._link.check_entries()
        return f"set-up-sheet.{kind}", io.setup_sheet(self.study.plan, format=kind) or b""

    def _share_holdout(self, shared: bool) -> None:
        self.study.design = replace(self.study.design, shared_holdout=shared)

    def _dragged(self, cell: int, reach: float, _: float) -> None:
        within = min(max(round(reach, 3), 0.001), self.study.cost.max_reach)
        design_edits.set_cell_reach(self.study, cell, within)

    def _draw_chart(self) -> None:
        study, status = self.study, self.study.plan_status
        if status.result is not None and not status.error:
            self._chart.show(status.result, study.cost, study.currency)

    def _draw_rest(self) -> None:
        status, currency = self.study.plan_status, self.study.currency
        plan = status.result
        for part in self._answer.results:
            set_visible(part, plan is not None)
        if plan is None:
            self._warnings.value = ""
            self._answer.say("", error=on_screen(status.refusal))
            return
        held_out = plan.holdout.sum()
        detail = (
            f"{people(held_out)} people, {percent(held_out / plan.audience)} of the audience, are "
            "held out and see no ads."
        )
        untouched = all(
            getattr(self.study, name) == getattr(Study, name).default_value
            for name in ("audience", "budget", "cost")
        )
        if untouched:
            detail += " Type your own figures under Campaign."
        sentence = plan_sentence(plan, currency)
        self._answer.say(
            sentence, detail, "Simulated example" * untouched, on_screen(status.refusal)
        )
        self._mosaic.value = plan_views.mosaic(plan)
        self._table.value = plan_views.plan_table(plan, currency)
        self._warnings.value = markup.warnings(plan.warnings)

    def _draw_controls(self) -> None:
        self._rows.draw()
        self._holdout.show(self.study.design.shared_holdout)
