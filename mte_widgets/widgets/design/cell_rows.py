"""A row of controls for each cell: its three shares, or its reach and budget."""

from __future__ import annotations

from functools import partial

import ipywidgets as w

from ...charts.units import MONEY, PERCENT
from ...study import design_edits as edits
from ...study.history import REMOVAL
from .. import markup
from ..base import box, dispose, styled, text
from ..controls import Action, Check, NumberBox, Slider
from ..link import Link
from ..shared.undo import REDO, undo_row

_HELP = {
    "shares": "This cell's part of the audience. The cells' parts add up to 100%.",
    "test_shares": "test share",
    "budget_shares": "This cell's part of the test budget. The cells' parts add up to 100%.",
}
_PIN = "A pinned share stays as it is when you move other sliders or ask for a suggestion."


def remove_cell(link: Link, cell: int) -> None:
    """Remove one, with a way back."""
    with link.history.undoable(REMOVAL):
        edits.remove_cell(link.study, cell)


def removal_undo(link: Link) -> w.Box:
    """That way back."""
    return undo_row(link, REMOVAL, "Put the cell back", redo=REDO)


class _Row(w.Box):
    def __init__(self, cell: int, kind: str, *parts: w.Widget) -> None:
        name = styled(text(markup.heading(f"Cell {cell + 1}")), "group-name")
        super().__init__([name, *parts], _dom_classes=["mte-box", "mte-group", f"mte-{kind}"])

    def draw(self) -> None:
        raise NotImplementedError


class ShareRow(_Row):
    """One cell's audience share, test share and budget share, each with a pin."""

    def __init__(self, link: Link, cell: int) -> None:
        self._study, self._cell = link.study, cell
        self.sliders = {
            column: link.track(
                Slider(
                    label,
                    getattr(link.study.design, column)[cell],
                    partial(self._set, column),
                    span=(0 if column == "budget_shares" else 0.01, 1),
                    unit=PERCENT,
                    digits=3,
                    help="" if cell else _HELP[column],
                )
            )
            for column, label in edits.COLUMNS.items()
        }
        self.pins = {
            column: Check("Pin", False, partial(edits.set_pin, link.study, column, cell), hint=_PIN)
            for column in edits.COLUMNS
        }
        self.remove = Action("Remove", partial(remove_cell, link, cell))
        pairs = (box("pinned", self.sliders[name], self.pins[name]) for name in edits.COLUMNS)
        super().__init__(cell, "shares", *pairs, styled(self.remove, "remove", "once"))

    def _set(self, column: str, value: float) -> None:
        edits.set_share(self._study, column, self._cell, value)
        # The other cells may have had no room to give, and then the study has not changed.
        self.sliders[column].show(getattr(self._study.design, column)[self._cell])

    def draw(self) -> None:
        study = self._study
        for column in edits.COLUMNS:
            self.sliders[column].show(getattr(study.design, column)[self._cell])
            self.pins[column].show(self._cell in study.pinned.get(column, {}))
        self.remove.button.disabled = len(study.design.shares) == 1


class ReachRow(_Row):
    """One cell's reach and budget; setting either gives the other."""

    def __init__(self, link: Link, cell: int) -> None:
        self._study, self._cell = link.study, cell
        on_reach = partial(edits.set_cell_reach, link.study, cell)
        on_budget = partial(edits.set_cell_budget, link.study, cell)
        help = "" if cell else "The share of this cell's test group that sees at least one ad."
        self.reach = Slider("Reach", 0, on_reach, span=(0, 1), unit=PERCENT, digits=3, help=help)
        self.budget = NumberBox("Budget", 0, on_budget, unit=MONEY, limits=(0, 1e15))
        super().__init__(cell, "reach", link.track(self.reach), link.track(self.budget))

    def draw(self) -> None:
        plan = self._study.plan_status.result
        if plan is not None and self._cell < len(plan.reach):
            self.reach.show(float(plan.reach[self._cell]))
            budget = float(plan.budgets[self._cell])
            self.budget.show(round(budget, 0 if budget > 100 else 4), self._study.currency)


class Rows(w.Box):
    """As many rows of one `kind` as the design has cells."""

    def __init__(self, link: Link, kind: type[ShareRow | ReachRow]) -> None:
        super().__init__(_dom_classes=["mte-box", "mte-rows"])
        self._link, self._kind = link, kind
        self._rows: list[_Row] = []

    def draw(self) -> None:
        """Match the rows to the study's design."""
        rows, count = self._rows, len(self._link.study.design.shares)
        added = [self._kind(self._link, cell) for cell in range(len(rows), count)]
        self._rows = [*rows[:count], *added]
        for row in self._rows:
            row.draw()
        self.children = self._rows
        dispose(rows[count:])
