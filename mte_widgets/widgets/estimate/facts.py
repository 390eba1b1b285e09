"""What a file of counts may leave unsaid: its holdout, its cost, and what was bought before."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w

from ...charts.units import MONEY
from ...io.columns.options import Options
from ...io.examine import ReadAttempt
from ..base import dispose, set_visible
from ..controls import Choice, NumberBox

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
        self.children = [self._control, self._before, self._spend, self._unit_cost]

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
        if layout is None or layout.kind not in ("log", "long", "wide") or not is_file:
            set_visible(self, False)
            return
        self._options, roles, spend = options, layout.roles, options.spend
        is_log, is_priced = layout.kind == "log", "spend" in roles
        chosen = options.controls[0] if len(options.controls) == 1 else None
        self._control.show(chosen, {None: "As the table shows"} | {it: it for it in notes.groups})
        before = layout.names[roles["before"]] if "before" in roles else None
        amounts = [*filter(None, [before]), *layout.candidates("before", layout.unused)]
        self._before.show(before, {None: "No such column"} | {it: it for it in amounts})
        self._spend.show(None if isinstance(spend, Mapping) else spend, currency)
        self._unit_cost.show(options.unit_cost, currency)
        is_dosed = "dose" in roles
        cells = notes.cells * (1 < len(notes.cells) <= _MOST_CELLS and not (is_priced or is_dosed))
        gone = [self._cells.pop(name) for name in list(self._cells) if name not in cells]
        for name in cells:
            if name not in self._cells:
                price = partial(self._price_cell, name)
                self._cells[name] = self._box(
                    f"Spend: {name}", price, "In place of the whole spend."
                )
            self._cells[name].show(
                spend.get(name) if isinstance(spend, Mapping) else None, currency
            )
        wanted = {
            self._control: bool(notes.groups) and (is_log or bool(options.controls)),
            self._before: is_log and bool(amounts),
            self._spend: not is_priced,
            self._unit_cost: is_dosed
            or not (is_priced or roles.keys() & {"exposed", "exposed_users", "reach"}),
        }
        for control, is_wanted in wanted.items():
            set_visible(control, is_wanted)
        self.children = [*wanted, *self._cells.values()]
        set_visible(self, any(wanted.values()))
        dispose(gone)
