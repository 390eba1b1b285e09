"""A header and its rows, which know where in the source each entry came from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ...core.remedies import Place
from .grid import Entry, Grid
from .notes import quoted


@dataclass(frozen=True)
class Table:
    """A header and the rows below it, each as wide as the header.

    `titles` are the columns' names as written, and `names` the same made distinct. Row `i` is
    the `unit` numbered `numbers[i]` in the source; `top` is the header's position in `grid`.

    A platform that knows the table fills in the rest. `standard` has the role of each of its own
    columns, or "" for one that is not needed. `outcome` is the kind that those columns hold, and
    `sources` says where on the platform to find each role.
    """

    titles: tuple[str, ...]
    rows: list[list[Entry]]
    numbers: list[int]
    grid: Grid
    top: int = 0
    turned: bool = False
    standard: Mapping[int, str] = field(default_factory=dict)
    outcome: str | None = None
    sources: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A distinct name for each column."""
        seen: Counter[str] = Counter()
        names = []
        for i, title in enumerate(self.titles, 1):
            seen[title] += 1
            names.append(f"{title} (column {i})".strip() if seen[title] > 1 or not title else title)
        return tuple(names)

    def row_name(self, row: int) -> str:
        """A row as the source counts it."""
        return f"{'Column' if self.turned else self.grid.unit} {self.numbers[row]}"

    def place(self, row: int, column: int, label: str = "") -> Place:
        """Where an entry is, for a message. `label` follows the row's number."""
        title = self.titles[column]
        across = "row" if self.turned else "column" if self.grid.unit == "Row" else "field"
        words = f"{self.row_name(row)}{label}, {across} {quoted(title) if title else column + 1}"
        return Place(words, self.numbers[row], column)

    def column(self, column: int) -> list[Entry]:
        """One column's entries."""
        return [row[column] for row in self.rows]

    def only(self, rows: Sequence[int]) -> Table:
        """The table with only these rows."""
        return replace(
            self, rows=[self.rows[i] for i in rows], numbers=[self.numbers[i] for i in rows]
        )

    def edited(self, edits: Mapping[tuple[int, int], str]) -> Table:
        """The table with new text at each (row number, column position)."""
        if not edits:
            return self
        rows = [
            [edits.get((number, i), value) for i, value in enumerate(row)]
            for number, row in zip(self.numbers, self.rows, strict=True)
        ]
        return replace(self, rows=rows)
