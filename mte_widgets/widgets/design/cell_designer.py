"""`CellDesigner`: the Design tab."""

from __future__ import annotations

from typing import Any

import ipywidgets as w

from ...core.planning import Preview
from ...core.planning.design import Design
from ...core.planning.wording import plan_sentence, reasons
from ...study import Study, design_edits, planning
from ...study.campaign import Campaign
from ...study.earlier import days_between
from ...study.history import NEXT_TEST
from ...study.model import campaign_days_of, length_of
from .. import markup
from ..base import box, set_visible, styled, text
from ..charts.chart import LiveChart
from ..controls import Action, Foldout
from ..link import Link
from ..pacing import DropQueued, Throttle
from ..shared.for_people import not_for_markets
from ..shared.undo import REDO, undo_row
from ..start import lacks_results
from ..study_view import Answer, Shared, StudyView, design_source
from ..wording import on_screen
from . import plan_views
from .campaign_card import campaign_card
from .cell_rows import ReachRow, Rows, ShareRow, removal_undo
from .preview_panel import preview_details
from .region_designer import RegionDesigner
from .set_up_card import set_up_card
from .suggestion import Suggestion

_FROM_RESULTS = "The campaign's figures and the expected lift came from the results in use."
_LAST_TEST = (
    "Takes the figures and the lift from the results under Estimate, and suggests a design."
)
_LESS = "Lowers the test's budget, and keeps today's budget as it is."


class CellDesigner(StudyView):
    """Plan a multi-cell test with sliders, see whether it is worth running, or ask for a design.

    This is the workbench's Design tab. With `design_on="regions"`, it plans a test on regions.

    Args:
        design: A `Design` to start from, or a `Study` to share. Left out, it is the design of the
            simulated three-cell example.
        **settings: Any of a `Study`'s settings, such as `cost`, `budget`, `audience`, `value`,
            `baseline`, `expectation` and `campaigns`.

    Attributes:
        design: The `Design`: each cell's shares of the audience and of the budget, and the share of
            it in the test group, all from 0 to 1.
        cost: The cost curve, which gives the budget per test user that buys each reach.
        budget: The whole test's budget, in the study's currency.
        audience: The number of people in the test, holdouts included.
        plan: The `Plan`, with each cell's people, budget and reach. Read-only.
        preview: The `Preview`, with what the test should gain and cost. Read-only.
        study: The `Study` behind the widget, which other widgets can share.

    Examples:
        >>> import mte_widgets as mte
        >>> design = mte.Design([0.5, 0.5], [0.7, 0.7], [0.2, 0.8])
        >>> designer = mte.CellDesigner(design, cost=mte.PowerCost(0.3, 2), audience=3_000_000)
        >>> designer.budget = 90_000
        >>> designer.plan.reach.round(2).tolist()
        [0.24, 0.48]
        >>> designer.close()
    """

    design = Shared()
    cost = Shared()
    budget = Shared()
    audience = Shared()
    plan = Shared(read_only=True)
    preview = Shared(read_only=True)

    def __init__(self, design: Design | Study | Link | None = None, **settings: Any) -> None:
        super().__init__(design if isinstance(design, Link) else design_source(design, settings))
        link, study = self._link, self.study
        self._answer = Answer(link)
        self._sentence, self._mosaic, self._warnings = text(), text(), text()
        self._chart = plan_views.CostChart()
        live, drag = LiveChart(self._chart), self._paced(self._dragged, DropQueued)
        live.marks[self._chart.cells].on_drag(drag, drag.flush)
        self._rows = Rows(link, ShareRow)
        # The cost chart follows every move of a slider; the rest comes a moment after it.
        link.follow(self._draw_chart)
        link.follow(self._rows.draw)
        suggestion = self._suggestion = Suggestion(link)
        self._less = Action(
            "Test with less",
            lambda: design_edits.take_smaller_budget(study),
            primary=True,
            help=_LESS,
        )
        self._round = Action("Round the shares", lambda: design_edits.round_shares(study))
        actions = box(
            "row",
            styled(text(markup.heading("Cells", "cell")), "grow"),
            *(
                suggestion.progress,
                removal_undo(link),
                suggestion.undo,
                self._less,
                suggestion.button,
            ),
            Action("Add a cell", lambda: design_edits.add_cell(study)),
        )
        cells = box("card snug", actions, self._rows, self._sentence)
        self._pictures = box("columns pictures", box("card", self._mosaic), box("card", live))
        self._answer.results = [self._pictures]
        link.follow(self._draw_rest, pace=Throttle)
        link.follow(self._draw_verdict)
        self._faults = box("stack", self._warnings, self._round)
        link.follow(self._draw_warnings, pace=Throttle)
        self._arrange(box("stack", cells, self._pictures, self._faults, suggestion.report))

    def _arrange(self, main: w.Box) -> None:
        """Put the rest of the screen around `main`, which has the cells and their pictures."""
        link, reach_rows = self._link, Rows(self._link, ReachRow)
        by_reach = Foldout("Work back from the reach that you want", reach_rows)
        link.draw_when_open(by_reach, reach_rows.draw)
        set_up = set_up_card(link)
        self._answer.results = [self._pictures, set_up.children[-1]]
        *details, precision = preview_details(link)
        main.children += (set_up, self._suggestion.limits, by_reach, *details, precision)
        not_for_markets(link, by_reach, precision)
        people = box(
            "stack",
            styled(self._answer.widget, "steady"),
            undo_row(link, NEXT_TEST, "Put my design back", lambda _: _FROM_RESULTS, REDO),
            box("sidebar", self._campaign_card(), main),
        )
        regions = box("stack")

        def choose() -> None:
            """The other kind's screen is built when it is first wanted."""
            on_regions = self.study.design_on == "regions"
            if on_regions and not regions.children:
                regions.children = [RegionDesigner(link)]
            set_visible(regions, on_regions)
            set_visible(people, not on_regions)

        link.follow(choose)
        self._show(people, regions)

    def _campaign_card(self) -> w.Widget:
        last_test = Action("Plan from my last test", self._plan_from_results, help=_LAST_TEST)

        def draw() -> None:
            set_visible(last_test, self.study.origin.name != "three_cells")
            count = len(self.study.earlier) + 1
            tests = f"{count} tests" if count > 1 else "last test"
            last_test.label = last_test.button.description = f"Plan from my {tests}"

        self._link.follow(draw)
        return campaign_card(self._link, last_test)

    def _plan_from_results(self) -> None:
        with self._link.history.undoable(NEXT_TEST):
            planning.plan_from_results(self.study)
            self._suggestion.button.attempt(self._suggestion.move)

    def _dragged(self, cell: int, reach: float, _: float) -> None:
        plan_views.drag_cell(self.study, cell, reach)

    def _draw_chart(self) -> None:
        study, status = self.study, self.study.plan_status
        if status.result is not None and not status.error:
            self._chart.show(status.result, study.cost, study.currency, length_of(study))

    def _draw_rest(self) -> None:
        study = self.study
        plan = study.plan_status.result
        set_visible(self._pictures, plan is not None and not planning.is_market(study))
        if plan is None:
            self._sentence.value = ""
            return
        self._sentence.value = markup.note(plan_sentence(plan, study.currency))
        self._mosaic.value = plan_views.mosaic(plan, study.platform)

    def _draw_warnings(self) -> None:
        plan, status = self.study.plan_status.result, self.study.preview_status
        found = [*plan.warnings] if plan else []
        if status.result and not status.error:
            found += [it for it in status.result.warnings if it not in status.result.plan.warnings]
        self._warnings.value = markup.warnings(found)
        set_visible(self._faults, bool(found))
        set_visible(self._round, any(it.code == "whole_percentages" for it in found))
        self._round.refuse("")

    def _draw_verdict(self) -> None:
        study = self.study
        status, currency = study.preview_status, study.currency
        preview, error = status.result, on_screen(status.refusal)
        invitation = _invitation(study)
        set_visible(
            self._less, bool(preview and preview.smaller_budget and not (error or invitation))
        )
        if invitation:
            self._answer.say(*invitation, error=error)
            return
        if preview is None:
            self._answer.say("", error=error)
            return
        note, badge = self._whose_figures()
        detail = f"{reasons(preview, currency)} {note}"
        self._answer.say(preview.summary(currency), detail, badge, error, _warning_badge(preview))

    def _whose_figures(self) -> tuple[str, str]:
        """A note and a badge that say which of the campaign's figures are still the example's."""
        left = _example_figures(self.study)
        if self.study.plan_from_fit and not days_between(
            self.study.test_start, self.study.test_end
        ):
            days = f"{campaign_days_of(self.study):g}"
            undated = f"The last test has no dates, so it is taken to have run for {days} days. "
            return undated + f"Still the example's: {', '.join(left)}." * bool(left), ""
        if {"audience", "test budget", "cost curve"} <= set(left):
            return "Type your own figures under Campaign.", "Simulated example"
        return f"Still the example's: {', '.join(left)}." * bool(left), ""


def _invitation(study: Study) -> tuple[str, str] | None:
    """In place of a verdict on the example's figures, in a study of a person's own campaign."""
    campaign = Campaign.of(study)
    if campaign.has_plan or not (campaign.has_results or lacks_results(study)):
        return None
    if campaign.has_results:
        return "No test is planned yet.", (
            "Press the button under Campaign to plan one from your results, or type your own "
            "figures over the example's."
        )
    return "Type your campaign's figures to see whether a test is worth running.", (
        "Start with the audience and the test's budget. The figures shown are an example's."
    )


def _example_figures(study: Study) -> list[str]:
    """The figures behind the verdict that nobody has given."""
    names = {"audience": "audience", "budget": "test budget", "cost": "cost curve"}
    found = [
        it
        for name, it in names.items()
        if getattr(study, name) == getattr(Study, name).default_value
    ]
    found += ["value per conversion"] * (study.value == study.example_value)
    is_used = not study.plan_from_fit
    return found + ["conversion rate"] * (
        is_used and study.baseline == Study.baseline.default_value
    )


def _warning_badge(preview: Preview) -> str:
    """A badge for warnings, which may be out of sight."""
    count = len(preview.warnings)
    return f"{count} warning{'s' * (count > 1)} below" * bool(count)
