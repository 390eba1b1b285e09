"""The figures in a table of lifts, by role."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...core.errors import MteError, check_number
from ..columns.entries import Figure, read_column
from ..columns.layout import Layout
from ..columns.lift_names import has_percentages
from ..columns.names import scale_of
from ..columns.roles import ROLES
from ..tables.grid import Entry
from ..tables.notes import Notes, quoted
from ..tables.numbers import is_missing


@dataclass(frozen=True)
class LiftColumns:
    """A `layout` with only its cells' rows, read with one decimal mark."""

    layout: Layout
    decimal: str
    notes: Notes

    def has(self, role: str) -> bool:
        """Whether a column has this role, and is not empty throughout."""
        return role in self.layout.roles and not all(map(is_missing, self.entries(role)))

    def title(self, role: str) -> str:
        """The name of the role's column."""
        return self.layout.table.titles[self.layout.roles[role]]

    def entries(self, role: str) -> list[Entry]:
        """The role's column as it was written."""
        return self.layout.table.column(self.layout.roles[role])

    def in_percent(self, role: str) -> bool:
        """Whether the role's entries have % signs."""
        return has_percentages(self.layout.table, self.layout.roles[role])

    def place(self, row: int, role: str) -> str:
        """Where an entry is."""
        return self.layout.table.place(row, self.layout.roles[role])

    def refusal(self, row: int, role: str, problem: str) -> MteError:
        """A refusal that starts with an entry's place and value."""
        value = self.entries(role)[row]
        return MteError(
            self.place(row, role), f" is {quoted(value) if value != '' else 'empty'}{problem}"
        )

    def figures(
        self, role: str, unit: str | None = None, entries: list[Entry] | None = None
    ) -> list[Figure | None]:
        """The role's figures, with None for an empty entry.

        `unit` stands in for the column's name as what states its scale, and `entries` for its own.
        """
        table, column = self.layout.table, self.layout.roles[role]
        places = [self.place(row, role) for row in range(len(table.rows))]
        if unit is not None and entries is not None:
            table, column = replace(table, titles=(unit,), rows=[[it] for it in entries]), 0
        return read_column(table, column, ROLES[role].kind, self.decimal, self.notes, places)

    def filled(self, role: str, figures: list[Figure | None] | None = None) -> list[Figure]:
        """The role's figures, of which every cell needs one."""
        figures = figures or self.figures(role)
        if None in figures:
            raise self.refusal(figures.index(None), role, ". Give it for every cell.")
        return [it for it in figures if it]

    def fractions(self, role: str, **limits: float) -> list[float]:
        """Parts of a whole. Figures above 1 can only be percentages."""
        figures = self.filled(role)
        signed = self.in_percent(role)
        largest = max(it.value for it in figures)
        whole = 100 if largest > 1 and not signed and scale_of(self.title(role)) == 1 else 1
        if whole > 1 and largest < 10:  # they may be weights
            self.notes.caution(
                f"The figures in {quoted(self.title(role))} were read as percentages. If they are "
                "not, give each as a part of the whole, such as 25%."
            )
        within = {name: whole * limit for name, limit in limits.items()}
        return [check_number(it.place, it.value, **within) / whole for it in figures]
