"""`BudgetCalculator`: from budgets to reach, and from reach to budgets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...core.planning.design import Design
from ...core.planning.wording import plan_sentence
from ...study import Study, design_edits
from ...study.model import length_of
from .. import markup
from ..base import box, styled, text
from ..charts.chart import LiveChart
from ..controls import Action
from ..pacing import DropQueued
from ..shared.campaign import budget_fields
from ..study_view import Answer, Shared, StudyView, design_source
from ..wording import on_screen
from . import plan_views
from .cell_rows import ReachRow, Rows, removal_undo, remove_cell

_BOTH_WAYS = "Set a cell's reach to get its budget, or type its budget to get its reach."


class BudgetCalculator(StudyView):
    """Work out each cell's reach from its budget, or its budget from its reach (Appendix F).

    Args:
        design: A `Design` to start from, or a `Study` to share. Left out, it is the design of the
            simulated three-cell example.
        reach: The reach wanted in each cell, from 0 to 1. It sets the budget and its split.
        **settings: Any of a `Study`'s settings, such as `cost`, `budget` and `audience`.

    Attributes:
        design: The `Design`: each cell's shares of the audience and of the budget, and the share of
            it in the test group, all from 0 to 1.
        cost: The cost curve, which gives the budget per test user that buys each reach.
        budget: The whole test's budget, in the study's currency.
        audience: The number of people in the test, holdouts included.
        plan: The `Plan`, with each cell's people, budget and reach. Read-only.
        study: The `Study` behind the widget, which other widgets can share.

    Examples:
        >>> import mte_widgets as mte
        >>> cost = mte.PowerCost(0.3, 2)
        >>> calculator = mte.BudgetCalculator(reach=[0.2, 0.6], cost=cost, audience=1_000_000)
        >>> round(calculator.budget)
        42000
        >>> calculator.close()
    """

    design = Shared()
    cost = Shared()
    budget = Shared()
    audience = Shared()
    plan = Shared(read_only=True)

    def __init__(
        self,
        design: Design | Study | None = None,
        *,
        reach: Sequence[float] | None = None,
        **settings: Any,
    ) -> None:
        study = design_source(design, settings)
        if reach is not None:
            design_edits.set_reach(study, reach)
        super().__init__(study)
        link = self._link
        self._answer, self._rows = Answer(link), Rows(link, ReachRow)
        self._table, self._warnings = text(), text()
        self._chart = plan_views.CostChart(height=200)
        chart, drag = LiveChart(self._chart), self._paced(self._dragged, DropQueued)
        chart.marks[self._chart.cells].on_drag(drag, drag.flush)
        self._answer.results = [chart, self._table]
        add = Action("Add a cell", lambda: design_edits.add_cell(study))
        remove = Action(
            "Remove the last cell", lambda: remove_cell(link, len(study.design.shares) - 1)
        )
        heading = styled(text(markup.heading("Cells", "cell")), "grow")
        title = box("row", heading, removal_undo(link), add, styled(remove, "once"))
        cells = box("card snug", title, text(markup.note(_BOTH_WAYS)), self._rows, chart)
        campaign = box(
            "card", text(markup.heading("Campaign")), box("fields", *budget_fields(link))
        )
        results = box("stack", cells, self._warnings, box("card", self._table))
        self._show(self._answer.widget, box("sidebar", campaign, results))
        link.follow(self._draw)

    @property
    def reach(self) -> tuple[float, ...]:
        """The share of each cell's test group that its budget reaches, from 0 to 1.

        Setting it sets the budget and its split. A different number of cells makes them equal, with
        70% of each in its test group. It is not a trait, so observe `plan` to hear of changes.
        """
        return tuple(self.study.plan.reach.tolist())

    @reach.setter
    def reach(self, reach: Sequence[float]) -> None:
        design_edits.set_reach(self.study, reach)

    def _dragged(self, cell: int, reach: float, _: float) -> None:
        plan_views.drag_cell(self.study, cell, reach)

    def _draw(self) -> None:
        status, currency = self.study.plan_status, self.study.currency
        plan = status.result
        self._answer.say(
            plan_sentence(plan, currency) if plan else "",
            error=on_screen(status.refusal),
        )
        self._rows.draw()
        if plan is not None and not status.error:
            self._chart.show(plan, self.study.cost, currency, length_of(self.study))
        if plan is not None:
            self._table.value = plan_views.plan_table(plan, currency)
            self._warnings.value = markup.warnings(plan.warnings)
