"""`BudgetCalculator`: from budgets to reach, and from reach to budgets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...core.design import Design
from ...core.planning.wording import plan_sentence
from ...study import Study, design_edits
from .. import markup
from ..base import box, text
from ..charts.picture import picture
from ..controls import Action
from ..shared.campaign import budget_fields
from ..study_view import Answer, Shared, StudyView, design_source
from ..wording import on_screen
from . import plan_views
from .cell_rows import ReachRow, Rows

_BOTH_WAYS = "Set a cell's reach to get its budget, or type its budget to get its reach."


class BudgetCalculator(StudyView):
    """Appendix F both ways: each cell's reach from its budget, and its budget from its reach.

    `design` is a Design, or a Study to share. `reach` asks for each cell's reach instead of a
    budget. `cost`, `budget`, `audience` and any other of a Study's settings may be given by name.
    `plan` is the result.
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
        self._answer.results = [self._table]
        add = Action("Add a cell", lambda: design_edits.add_cell(study))
        remove = Action(
            "Remove the last cell",
            lambda: design_edits.remove_cell(study, len(study.design.shares) - 1),
        )
        title = text(markup.heading("Cells", "cell") + markup.note(_BOTH_WAYS))
        cells = box("card", title, self._rows, box("row", add, remove))
        campaign = box(
            "card", text(markup.heading("Campaign")), box("fields", *budget_fields(link))
        )
        results = box("stack", cells, self._warnings, box("card", self._table))
        self._show(self._answer.widget, box("sidebar", campaign, results))
        link.follow(self._draw)

    @property
    def reach(self) -> tuple[float, ...]:
        """Each cell's reach. Setting it sets the budget and its split."""
        return tuple(self.study.plan.reach.tolist())

    @reach.setter
    def reach(self, reach: Sequence[float]) -> None:
        design_edits.set_reach(self.study, reach)

    def _draw(self) -> None:
        status, currency = self.study.plan_status, self.study.currency
        plan = status.result
        self._answer.say(
            plan_sentence(plan, currency) if plan else "",
            error=on_screen(status.refusal),
        )
        self._rows.draw()
        if plan is not None:
            self._table.value = plan_views.plan_table(plan, currency)
            self._warnings.value = markup.warnings(plan.warnings)

    def _picture(self) -> bytes | None:
        chart = plan_views.CostChart()
        chart.cells.label = "Cells"
        chart.show(self.study.plan, self.study.cost, self.study.currency)
        return picture(chart)
