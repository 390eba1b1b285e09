"""Pictures of a planned test: its sentence, table, mosaic and cost curve."""

from __future__ import annotations

import html

import numpy as np

from ...charts.chart import Chart
from ...charts.units import MONEY, PERCENT
from ...core.basics.period import Period
from ...core.delivery.costs import Cost, PlannerCost
from ...core.delivery.curve import DeliveryCurve
from ...core.planning.design import Plan, whole_people
from ...core.planning.platform_rules import rules_of
from ...core.planning.set_up import holdout_stands_alone
from ...core.planning.wording import plan_rows
from ...core.text import people
from ...study import Study, design_edits
from .. import markup

_TILES = {"exposed": "Reached", "unexposed": "Not reached", "holdout": "Holdout"}


def plan_table(
    plan: Plan, currency: str, platform: str | None = None, period: Period | None = None
) -> str:
    """People, money and reach for each cell, and in total."""
    header, *rows = plan_rows(plan, currency, platform, period)
    return markup.table(header, rows)


def mosaic(plan: Plan, platform: str | None) -> str:
    """The audience as tiles whose areas are its holdout, and the people reached and not reached."""

    def tile(kind: str, place: str, count: float) -> str:
        words = html.escape(f"{place}: {people(count)} {_TILES[kind].lower()}")
        return (
            f'<div class="mte-tile mte-{kind}" style="flex-grow:{1e4 * count / plan.audience:.5f}" '
            f'title="{words}" role="img" aria-label="{words}"><span>{people(count)}</span></div>'
        )

    def column(name: str, parts: dict[str, float]) -> str:
        tiles = "".join(tile(kind, name, count) for kind, count in parts.items() if count >= 0.5)
        grow = 1e4 * sum(parts.values()) / plan.audience
        return (
            f'<div class="mte-column" style="flex-grow:{grow:.5f}"><div>{tiles}</div>'
            f"<span>{markup.escape(name)}</span></div>"
        )

    rules = rules_of(platform)
    shared = holdout_stands_alone(plan, rules)
    test_users, holdout = whole_people(plan, rules)
    reached = (test_users * plan.reach).round()
    columns = [
        column(name, {"holdout": 0 if shared else held, "unexposed": tested - saw, "exposed": saw})
        for name, held, tested, saw in zip(plan.names, holdout, test_users, reached, strict=True)
    ]
    if shared and holdout.sum():
        columns.append(column("Holdout", {"holdout": holdout.sum()}))
    legend = "".join(
        f'<span><i class="mte-key mte-{kind}"></i>{words}</span>' for kind, words in _TILES.items()
    )
    return (
        f'{markup.heading("Who sees ads", "holdout")}<div class="mte-keys">{legend}</div>'
        f'<div class="mte-mosaic">{"".join(columns)}</div>'
    )


def drag_cell(study: Study, cell: int, reach: float) -> None:
    """Give a cell the reach to which its point on the cost chart was dragged."""
    within = min(max(round(reach, 3), 0.001), study.cost.max_reach)
    design_edits.set_cell_reach(study, cell, within)


class CostChart(Chart):
    """The cost curve, with a point for each cell that can be dragged along it."""

    def __init__(self, height: int = 175) -> None:
        super().__init__(
            "What reach costs",
            ("Reach", PERCENT),
            ("Budget per test user", MONEY),
            height=height,
            help="Drag a cell's point to the reach that you want. Its budget follows, and the "
            "other cells keep theirs.",
        )
        self._beyond = self.shade("Out of reach")
        self._curve = self.line("Cost curve")
        self._planner = self.points("Planner points", "green", marker="diamond", size=60)
        self.cells = self.points("Cells (drag them)", size=170)

    def show(self, plan: Plan, cost: Cost, currency: str, length: float) -> None:
        """Draw the cost curve and the cells of a plan that lasts `length` campaigns."""
        last = cost.max_reach
        if isinstance(cost, DeliveryCurve):  # it runs on to a thousand times the tested spend
            last = float(cost.reach_at(2 * plan.spend_per_test_user.max() / length)) or last
        reach = np.linspace(0, last, 81)
        self._curve.set(reach, length * cost(reach))
        self._beyond.set([cost.max_reach, 1] if cost.max_reach < 1 else [])
        if isinstance(cost, PlannerCost) and not isinstance(cost, DeliveryCurve):
            self._planner.set(cost.reach, length * np.array(cost.budgets) / cost.audience)
        else:
            self._planner.clear()
        self.cells.names = [name.removeprefix("Cell ") for name in plan.names]
        self.cells.set(plan.reach, length * cost(np.minimum(plan.reach, cost.max_reach)))
        self.draw(x=(0, 1), currency=currency)
