"""A form for a lift on a vendor's slide. It makes a table, which is read like any other."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import ipywidgets as w

from ...charts.units import MONEY, NUMBER, PERCENT, Unit
from ...core.errors import MteError
from ...core.experiment.results import MAX_CELLS
from ...io.columns.options import Options
from ...io.tables.grid import Entry, Grid, Percentage
from .. import markup
from ..base import box, dispose, set_class, set_visible, styled, text
from ..controls import Action, Choice, NumberBox, TextBox


class _Form(NamedTuple):
    """A way to state what was added: its `words`, the reader's `role`, and its boxes' `unit`."""

    words: str
    role: str
    outcome: str
    unit: Unit


_FORMS = (
    _Form("Conversions added", "added", "count", Unit("900")),
    _Form("Revenue added", "added", "continuous", MONEY),
    _Form("Return on spend (iROAS)", "return_on_spend", "continuous", Unit("3.6", suffix="x")),
    _Form("Cost per added conversion", "cost_per_added", "count", MONEY),
)
_LEVELS = {0.8: "80%", 0.9: "90%", 0.95: "95%"}
_CONTROLS = {0.5: "One that the cells share", 0.0: "One for each cell"}
_ABOUT = (
    "For a report that gives a spend, its result and the two ends of an interval around that. If "
    "the same test tried other budgets, add a cell for each. Other channels need a study each."
)
_IN_FORM = ("result", "lift_lower", "lift_upper")
_SHARE = (
    "Budgets are for the whole market, of which this cell is a part. If a tenth was held out and "
    "the rest saw ads, type 90%."
)
_BASELINE = "The conversions or revenue that the cell would have had without ads."
_CONTROL_SPEND = "If the control ran ads too, what it spent, scaled to this cell's size."


def _kept(_: object) -> None:
    """An entry waits in its box until the form is sent."""


class _Cell(w.Box):
    """One cell's `boxes`, by role."""

    def __init__(self, number: int) -> None:
        def amount(label: str, unit: Unit = NUMBER, blank: str = "", help: str = "") -> NumberBox:
            return NumberBox(label, None, _kept, unit=unit, blank=blank, help=help)

        self.default_name = f"Cell {number}"
        self.name = TextBox("Name", "", _kept, placeholder=self.default_name)
        self.boxes = {
            "spend": amount("Spend", MONEY),
            "result": amount("Result"),
            "lift_lower": amount("Lower end"),
            "lift_upper": amount("Upper end"),
            "share": amount("Share of the market", PERCENT, "Optional", _SHARE),
            "baseline": amount("Baseline", NUMBER, "Optional", _BASELINE),
            "control_spend": amount("Control's spend", MONEY, "Optional", _CONTROL_SPEND),
        }
        heading = styled(text(self.default_name), "group-name")
        fields = [*self.boxes.values()]
        parts = [heading, *fields[:4], self.name, *fields[4:]]
        super().__init__(parts, _dom_classes=["mte-box", "mte-lift", "mte-group"])

    def show(self, form: _Form, currency: str) -> None:
        """Write the boxes in the units of `form`. A refused entry stays as it was typed."""
        units = dict.fromkeys(_IN_FORM, form.unit)
        units["baseline"] = MONEY if form.outcome == "continuous" else NUMBER
        for role, field in self.boxes.items():
            value, unit = field.value, units.get(role, field.unit)
            if unit != field.unit:
                field.unit = unit
                field.show(value if field.refused else None)
            field.show(value, currency)

    def entries(self) -> list[Entry]:
        """Its name and then its boxes, as a row of the table."""
        row: list[Entry] = [self.name.box.value.strip() or self.default_name]
        for field in self.boxes.values():
            if field.refused:
                raise MteError(f"{self.default_name}: correct “{field.label}” first.")
            kind = Percentage if field.unit == PERCENT else float
            row.append("" if field.value is None else kind(field.value))
        return row


class LiftForm(w.Box):
    """Calls `on_table(grid, options)` with what was typed, and shows any refusal of it."""

    def __init__(self, on_table: Callable[[Grid, Options], object]) -> None:
        self._on_table, self._currency = on_table, "$"
        forms = {form: form.words for form in _FORMS}
        self._form = Choice("The result is", forms, _FORMS[0], lambda _: self._draw())
        self._level = Choice(
            "Interval's level",
            _LEVELS,
            0.9,
            _kept,
            help="Look for words such as “90% confidence interval”. Google and Meta use 90%.",
        )
        self._control = Choice("Control group", _CONTROLS, 0.5, _kept)
        self._cells: Any = box("stack", _Cell(1))
        self._add = Action("Add a cell", self._add_cell)
        self._remove = Action("Remove the last cell", self._remove_cell)
        self._send = Action("Use this lift", self._send_table, primary=True)
        parts = [
            text(markup.note(_ABOUT)),
            box("lift", self._form, self._level, self._control),
            self._cells,
            box("row", self._add, self._remove),
            self._send,
        ]
        super().__init__(parts, _dom_classes=["mte-box", "mte-stack", "mte-lift-form"])
        self._draw()

    def show(self, currency: str) -> None:
        """Write money in the study's currency."""
        self._currency = currency
        self._draw()

    def _draw(self) -> None:
        cells = self._cells.children
        self._send.reset()
        for cell in cells:
            cell.show(self._form.value, self._currency)
        set_visible(self._control, len(cells) > 1)
        set_visible(self._remove, len(cells) > 1)
        set_visible(self._add, len(cells) < MAX_CELLS)

    def _add_cell(self) -> None:
        self._cells.children += (_Cell(len(self._cells.children) + 1),)
        self._draw()

    def _remove_cell(self) -> None:
        *others, last = self._cells.children
        if others:  # A second click can arrive before the button hides.
            self._cells.children = others
            dispose(last)
            self._draw()

    def _send_table(self) -> None:
        """The table's columns are headed by the boxes' labels, so a refusal names the box."""
        cells, form = self._cells.children, self._form.value
        columns = {"cell": cells[0].name.label}
        for role, field in cells[0].boxes.items():
            columns[form.role if role == "result" else role] = field.label
        columns |= {"level": self._level.label, "correlation": self._control.label}
        rows = [[*cell.entries(), self._level.value, self._control.value] for cell in cells]
        grid = Grid([[*columns.values()], *rows], plain=True, unit="Cell", first=0)
        fault = None
        try:
            self._on_table(grid, Options(form.outcome, columns))
        except MteError as refusal:
            fault = refusal.place and (refusal.place.row, refusal.place.column)
            raise
        finally:
            for row, cell in enumerate(cells, 1):
                for column, field in enumerate([cell.name, *cell.boxes.values()]):
                    set_class(field, "mte-refused", fault == (row, column))
