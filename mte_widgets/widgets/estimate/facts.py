"""What a file may leave unsaid: who was in which group, when, at what cost, and after what."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import ipywidgets as w

from ...charts.units import MONEY
from ...io.columns.layout import Layout
from ...io.columns.options import Options
from ...io.examine import ReadAttempt
from ...io.tables.limits import MAX_FILE_BYTES
from ..base import dispose, set_visible
from ..controls import Choice, DateBox, NumberBox
from ..controls.transfer import Upload
from ..wording import CELLS_LABEL, PERIOD_LABELS

_MOST_CELLS = 8


class Facts(w.Box):
    """Controls for those options. Each change calls `on_change` with all of them."""

    children: Any

    def __init__(self, on_change: Callable[[Options], object]) -> None:
        super().__init__(_dom_classes=["mte-box", "mte-fields", "mte-hidden"])
        self._on_change, self._options = on_change, Options()
        self._cells: dict[str, NumberBox] = {}
        self._control = Choice(
            "Holdout",
            {},
            None,
            partial(self._set, "control"),
            help="The group that was sent nothing.",
        )
        self._before = Choice(
            "Bought before the test",
            {},
            None,
            self._name_before,
            help="Each person's earlier purchases. Allowing for them narrows the result.",
        )
        self._spend = self._box(
            "Test's whole spend", partial(self._price, "spend"), "What all cells cost together."
        )
        self._unit_cost = self._box(
            "Cost per piece",
            partial(self._price, "unit_cost"),
            "For a mailing: what one catalogue, letter or e-mail costs to send.",
        )
        self._reference = Choice(
            "Cell to compare with",
            {},
            None,
            partial(self._set, "control"),
            help="Left to the table, it is the cell that kept its usual spend, or else the lowest.",
        )
        self._days = {
            "start": DateBox(PERIOD_LABELS["test_start"], None, partial(self._set, "start")),
            "end": DateBox("Last day that counts", None, partial(self._set, "end")),
        }
        self._days["end"].box.placeholder = "The table's last"
        self._assignment = Upload(
            CELLS_LABEL, lambda _, content: self._set("cells", content), max_bytes=MAX_FILE_BYTES
        )
        self._fixed = [self._assignment, *self._days.values(), self._reference]
        self._fixed += [self._control, self._before, self._spend, self._unit_cost]
        self.children = self._fixed

    @staticmethod
    def _box(label: str, on_change: Callable[[Any], object], help: str) -> NumberBox:
        return NumberBox(
            label, None, on_change, unit=MONEY, limits=(0, 1e30), blank="Not given", help=help
        )

    def _set(self, name: str, value: Any) -> None:
        self._on_change(self._options.answered(name, value))

    def _name_before(self, column: str | None) -> None:
        self._on_change(self._options.answered("columns", column, "before"))

    def _price(self, name: str, value: Any) -> None:
        """One way of giving the cost replaces the others."""
        self._on_change(replace(self._options, spend=None, unit_cost=None).answered(name, value))

    def _price_cell(self, cell: str, amount: float | None) -> None:
        amounts = {name: box.value for name, box in self._cells.items()} | {cell: amount}
        self._price("spend", {name: it for name, it in amounts.items() if it is not None} or None)

    def show(self, attempt: ReadAttempt, options: Options, currency: str, is_file: bool) -> None:
        """Offer what bears on this reading. The study's own results need none of it."""
        layout, notes = attempt.layout, attempt.notes
        if layout is None or layout.kind not in ("log", "long", "wide", "panel") or not is_file:
            set_visible(self, False)
            return
        self._options, spend, cells = options, options.spend, notes.cells
        chosen = options.controls[0] if len(options.controls) == 1 else None
        for menu in (self._control, self._reference):
            menu.show(chosen, {None: "As the table shows"} | {it: it for it in notes.groups})
        self._spend.show(None if isinstance(spend, Mapping) else spend, currency)
        self._unit_cost.show(options.unit_cost, currency)
        if layout.kind == "panel":
            wanted = self._for_regions(attempt)
        else:
            wanted = self._for_people(layout, bool(notes.groups))
            cells = cells * (
                len(cells) <= _MOST_CELLS and not layout.roles.keys() & {"spend", "dose"}
            )
        cells = cells * (len(cells) > 1)
        gone = [self._cells.pop(name) for name in list(self._cells) if name not in cells]
        for name in cells:
            if name not in self._cells:
                price = partial(self._price_cell, name)
                self._cells[name] = self._box(f"Spend: {name}", price, "Over the whole test.")
            self._cells[name].show(
                spend.get(name) if isinstance(spend, Mapping) else None, currency
            )
        for control in self._fixed:
            set_visible(control, wanted.get(control, False))
        self.children = [*self._fixed, *self._cells.values()]
        set_visible(self, any(wanted.values()))
        dispose(gone)

    def _for_people(self, layout: Layout, has_groups: bool) -> dict[w.Widget, bool]:
        roles, is_log = layout.roles, layout.kind == "log"
        before = layout.names[roles["before"]] if "before" in roles else None
        amounts = [*filter(None, [before]), *layout.candidates("before", layout.unused)]
        self._before.show(before, {None: "No such column"} | {it: it for it in amounts})
        is_delivered = bool(roles.keys() & {"spend", "exposed", "exposed_users", "reach"})
        return {
            self._control: has_groups and (is_log or bool(self._options.controls)),
            self._before: is_log and bool(amounts),
            self._spend: "spend" not in roles,
            self._unit_cost: "dose" in roles or not is_delivered,
        }

    def _for_regions(self, attempt: ReadAttempt) -> dict[w.Widget, bool]:
        given = {"start": self._options.start, "end": self._options.end}
        if attempt.experiment and attempt.experiment.start:  # the table of cells may give it
            given["start"] = given["start"] or date.fromisoformat(attempt.experiment.start)
        for name, day in given.items():
            self._days[name].show(day.isoformat() if day else None)
        is_dated = bool(attempt.panel and attempt.panel.step)
        shown: dict[w.Widget, bool] = dict.fromkeys(self._days.values(), is_dated)
        return shown | {self._assignment: True, self._reference: bool(attempt.notes.groups)}
