"""A table as it was read, with a drop-down over each column and entries that can be edited."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from traitlets import Dict

from ...io.columns.roles import ROLES
from ...io.examine import ReadAttempt
from ...io.tables.grid import text_of
from ..scripted import Scripted, asset, script

_MOST_ROWS = 200
_MOST_COLUMNS = 60
_LOG_ROWS = 8
_COMMON = {
    "": "Not used",
    "cell": "Cell",
    "segment": "Segment",
    "control_users": "Holdout users",
    "control_conversions": "Holdout conversions",
    "test_users": "Test users",
    "test_conversions": "Test conversions",
    "exposed_users": "Reached users",
    "exposed_conversions": "Reached conversions",
    "spend": "Spend",
    "control_spend": "Control's spend",
    "reach": "Reach",
    "impressions": "Impressions",
    "frequency": "Ads per person reached",
    "control_conversions_scaled": "Holdout conversions, scaled",
    "added": "Conversions or revenue added",
    "return_on_spend": "Return on spend (iROAS)",
    "cost_per_added": "Cost per added conversion",
    "relative_lift": "Relative lift",
    "lift_lower": "Lift, lower end",
    "lift_upper": "Lift, upper end",
    "se": "Lift, standard error",
    "level": "Interval's level",
    "baseline": "Baseline",
    "share": "Share of the market",
    "correlation": "Correlation between cells",
    "start": "First day",
    "end": "Last day",
    "eligible": "In test (yes/no)",
    "holdout": "In holdout (yes/no)",
    "exposed": "Reached (yes/no)",
    "ghost": "Would have been reached (yes/no)",
    "users": "Users",
    "conversions": "Conversions",
    "outcome": "A person's or a region's outcome",
    "dose": "Pieces assigned to each",
    "before": "Bought before the test",
    "region": "Region",
    "date": "Day or week",
}


def _label(role: str) -> str:
    words = role.replace("control", "holdout").replace("unexposed", "not_reached")
    return _COMMON.get(role, words.replace("exposed", "reached").replace("_", " ").capitalize())


class TableEditor(Scripted):
    """Calls `on_role(column, role)` for a drop-down, and `on_edit(row, column, text)` for an entry.

    A row is known by its number in the source, and a column by its position.
    """

    _esm = script("loader_table.js")
    _css = asset("loader_table.css") + asset("lift_form.css")
    table = Dict().tag(sync=True)

    def __init__(
        self, on_role: Callable[[int, str], object], on_edit: Callable[[int, int, str], object]
    ) -> None:
        super().__init__()
        self.on_role, self.on_edit = on_role, on_edit
        self.on_msg(self._changed)

    def _changed(self, _: Any, change: dict[str, Any], buffers: list[Any]) -> None:
        if "role" in change:
            self.on_role(change["column"], change["role"])
        else:
            self.on_edit(change["row"], change["column"], str(change["text"]))

    def show(self, attempt: ReadAttempt, edited: set[tuple[int, int]]) -> None:
        """Draw a reading's table, with the entry that its error names marked."""
        table, layout = attempt.table, attempt.layout
        if table is None:
            self.table = {}
            return
        roles = {i: role for role, i in [*layout.roles.items(), *layout.rivals]} if layout else {}
        columns = [i for i, title in enumerate(table.titles) if title or any(table.column(i))][
            :_MOST_COLUMNS
        ]
        place = attempt.error.place if attempt.error else None
        fault = (place.row, place.column) if place else (None, None)
        is_dated = layout and "date" in layout.roles
        most = _LOG_ROWS if (layout and layout.kind == "log") or is_dated else _MOST_ROWS
        rows = [
            {
                "number": number,
                "name": table.row_name(i),
                "skipped": number in attempt.notes.skipped,
                "entries": [text_of(table.rows[i][column]) for column in columns],
            }
            for i, number in enumerate(table.numbers)
            if i < most or number == fault[0]
        ]
        hidden = len(table.rows) - len(rows)
        self.table = {
            "roles": [[role, _label(role)] for role in dict.fromkeys([*_COMMON, *ROLES])],
            "columns": [
                {"index": i, "name": name, "role": roles.get(i, "")}
                for i, name in enumerate(table.names)
                if i in columns
            ],
            "rows": rows,
            "fault": list(fault),
            "edited": sorted(map(list, edited)),
            "locked": attempt.sample,
            "more": "Only the first rows are shown." if hidden else "",
        }
