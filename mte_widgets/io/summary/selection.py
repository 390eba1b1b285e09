"""Which rows make one experiment, in a table that has several for each cell.

Rows for several outcomes or dates count the same people again, so they are chosen among and never
added up. Only rows of different people may become segments.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from ...core.errors import MteError
from ...core.remedies import Answer, option
from ..columns.flags import name_of
from ..columns.layout import Layout
from ..columns.names import is_harmless, meanings, names_outcomes, squashed, tokens_of
from ..columns.roles import LABELS
from ..columns.rows import filled_down, is_total
from ..columns.where import choice_of, label_of, matching, no_rows, wanted
from ..tables.grid import Entry
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import is_missing, is_number, values_of
from ..tables.table import Table
from .dates import holds_dates, is_dated, last_date

Groups = list[list[int]]

_SIZES = ("test_users", "control_users", "users")
_REACH = ("exposed_users", "reach")
_OUTCOMES = ("conversions", "rate", "mean", "scaled")
_SUMS = ("users", "conversions", "scaled", "reach", "spend", "impressions")
_EVENT = re.compile(
    r"(web|app|online|offline|all|complete|initiate|start)?(purchase|addtocart|checkout|lead|"
    r"signup|install|registration|pageview|viewcontent|visit|subscribe|order|sale)s?"
)


def chosen_rows(
    layout: Layout, table: Table, where: Mapping[str, Any] | None, notes: Notes
) -> Table:
    """The rows of `table` that are one experiment's. Where that takes a choice, this asks."""
    rows, asked = _Rows(layout, table, notes), wanted(table.names, where)
    rows.fill_merged(asked)
    for column in asked:
        notes.choices[table.names[column]] = rows.labels_with_results(column)
    for column, value in asked.items():
        rows.keep(column, value)
    before = None
    while rows.table.numbers != before:  # one choice can leave another to be made
        before = rows.table.numbers
        rows.narrow()
    notes.skipped |= set(table.numbers) - set(rows.table.numbers)
    return rows.table


def _rows_in(groups: Groups) -> set[int]:
    return {row for rows in groups for row in rows}


class _Rows:
    def __init__(self, layout: Layout, table: Table, notes: Notes) -> None:
        self.table, self.roles, self.notes = table, dict(layout.roles), notes
        self.spare = [i for i in layout.unused if i not in table.standard]
        # An index, or the top row of a turned table, is taken for the cells even if it is dates.
        cell = self.roles.get("cell")
        guessed = (
            cell is not None and "cell" not in meanings(table.titles[cell]) | layout.chosen.keys()
        )
        if cell is not None and guessed and holds_dates(table, cell):
            self.spare.append(self.roles.pop("cell"))

    def _entries(self, row: int, roles: Iterable[str]) -> tuple[Entry, ...]:
        return tuple(self.table.rows[row][self.roles[it]] for it in roles if it in self.roles)

    def _labels(self, row: int) -> Hashable:
        return tuple(map(name_of, self._entries(row, LABELS)))

    def _key(self, row: int) -> Hashable:
        """What tells a row from the others of one experiment: its labels, and which arms it has."""
        sizes = self._entries(row, _SIZES)
        return self._labels(row), tuple(not is_missing(it) and it not in (0, "0") for it in sizes)

    def _delivery(self, row: int) -> Hashable:
        return self._entries(row, (*_SIZES, *_REACH, "spend"))

    def _people(self, row: int) -> Hashable:
        return self._key(row), self._delivery(row)

    def _has_results(self, row: int) -> bool:
        return any(
            map(is_number, self._entries(row, (r for r in self.roles if r.endswith(_OUTCOMES))))
        )

    def _alike(self, key: Callable[[int], Hashable]) -> Groups:
        """The sets of two or more rows that share a `key`."""
        groups = defaultdict(list)
        for row, entries in enumerate(self.table.rows):
            if not is_total(entries):
                groups[key(row)].append(row)
        return [rows for rows in groups.values() if len(rows) > 1]

    def _separating(self, groups: Groups, columns: Iterable[int]) -> list[int]:
        """The `columns` that differ within the groups: the most often first, then the simplest."""
        merits = {}
        for column in columns:
            values = list(map(label_of, self.table.column(column)))
            apart = sum(max(len({values[row] for row in rows} - {""}) - 1, 0) for rows in groups)
            merits[column] = -apart, not self._is_text(column), len(set(values))
        return sorted((i for i in merits if merits[i][0]), key=merits.__getitem__)

    def _is_text(self, column: int) -> bool:
        return any(not (is_missing(it) or is_number(it)) for it in set(self.table.column(column)))

    def _names_outcomes(self, column: int) -> bool:
        name = self.table.names[column]
        if not self._is_text(column):
            return names_outcomes(name) and bool({"id", "window"} & set(tokens_of(name)))
        events = [
            it for it in set(self.table.column(column)) if _EVENT.fullmatch(squashed(str(it)))
        ]
        return (names_outcomes(name) and not holds_dates(self.table, column)) or len(events) > 1

    def _is_dated(self, column: int) -> bool:
        # "Spend per day" is no column of dates.
        figure = not self._is_text(column) and "per" in tokens_of(self.table.names[column])
        return not figure and is_dated(self.table, column)

    def fill_merged(self, asked: Iterable[int]) -> None:
        """Repeat an outcome's or a date's label where merged cells give it once for its rows."""
        if self._alike(self._key):
            merged = [
                i for i in self.spare if i in asked or self._names_outcomes(i) or self._is_dated(i)
            ]
            self.table = filled_down(self.table, self.roles, self.notes, merged)

    def labels_with_results(self, column: int) -> list[str]:
        """A column's entries in the rows that have any results, which a NULL objective lacks."""
        entries = enumerate(self.table.column(column))
        rows = (value for row, value in entries if value != "" and self._has_results(row))
        return list(dict.fromkeys(label_of(it) for it in rows if not is_total([it])))

    def keep(self, column: int, value: Entry) -> None:
        """Drop the rows that have another entry in this column."""
        entries = self.table.column(column)
        same = matching(value, set(entries))
        kept = [row for row, it in enumerate(entries) if it in same]
        if not any(map(self._has_results, kept)):
            raise no_rows(self.table.names[column], value, self.labels_with_results(column))
        self.table = self.table.only(kept)

    def narrow(self) -> None:
        """Choose among repeated rows in one way, or ask. Rows that nothing explains are left."""
        repeats = self._alike(self._key)
        # A cell's name may have the outcome in it, or be the outcome, so the names need not repeat.
        labels = [*self.spare, *([self.roles["cell"]] if "cell" in self.roles else [])]
        apart = self._separating(repeats or self._alike(self._delivery), labels)
        if outcomes := list(filter(self._names_outcomes, apart)):
            self._choose(outcomes[0])
        elif not repeats:
            return
        elif dated := self._dated(repeats, apart):
            self._keep_last(dated)
        elif (same_people := self._alike(self._people)) and _rows_in(same_people) == _rows_in(
            repeats
        ):
            if named := list(filter(self._is_text, self._separating(same_people, self.spare))):
                self._choose(named[0])
        else:
            self._suggest_label(repeats, apart)

    def _dated(self, repeats: Groups, columns: Sequence[int]) -> list[int]:
        """Those of `columns` that tell the repeated rows apart by time."""
        dated = list(filter(self._is_dated, columns))
        if not dated and "cell" in self.roles and all(map(self._accumulates, repeats)):
            return list(filter(self._is_text, columns))[:1]
        return dated

    def _keep_last(self, dated: Sequence[int]) -> None:
        keys = [
            self._labels(row) if self._has_results(row) and not is_total(entries) else None
            for row, entries in enumerate(self.table.rows)
        ]
        sums = [i for role, i in self.roles.items() if role.endswith(_SUMS)]
        self.keep(dated[0], last_date(self.table, dated, keys, sums, self.notes))

    def _accumulates(self, rows: list[int]) -> bool:
        """Whether rows look like one group followed over time, whatever they are called.

        Such a group only grows, and so does its share of people who were reached or converted.
        Two segments can do that by chance, so it takes three rows, or groups of one size.
        """

        def series(*roles: str) -> list[float]:
            entries = [(*self._entries(row, roles), "")[0] for row in rows]
            return [value or 0.0 for value in values_of(entries, ".")]

        def rise(values: list[float]) -> bool:
            return all(a < b for a, b in pairwise(values))

        sizes = series(*_SIZES)
        if len(set(sizes)) == 1:
            return rise(series(*_REACH))
        converted = series("test_conversions", "conversions")
        rates = [count / max(size, 1) for count, size in zip(converted, sizes, strict=True)]
        return len(rows) > 2 and rise(sizes) and rise(rates)

    def _choose(self, column: int) -> None:
        name, labels = self.table.names[column], self.labels_with_results(column)
        empty = [
            it
            for it in dict.fromkeys(map(label_of, self.table.column(column)))
            if it and it not in labels
        ]
        without = f" There are no results for {some(empty)}." * bool(empty)
        if len(labels) == 1 and "" not in self.table.column(column):
            self.notes.caution(
                f"Only the rows whose {quoted(name)} is {quoted(labels[0])} were read.{without}"
            )
            self.keep(column, labels[0])
            return
        self.notes.choices[name] = labels
        raise MteError(
            f"The table has results for more than one {quoted(name)}: "
            f"{some(labels, 40) or 'none is filled in'}.{without} The same people are "
            "counted under each, so a budget is for one of them.",
            option=choice_of(name, labels),
        )

    def _suggest_label(self, repeats: Groups, separating: Sequence[int]) -> None:
        """Refuse rows of different people with the column that could tell them apart, if any."""
        role = "segment" if self.roles.keys() & {"cell", "dose"} else "cell"
        if role in self.roles:
            return
        for column in separating:
            name, values = self.table.names[column], self.table.column(column)
            parts = [[values[row] for row in rows] for rows in repeats]
            apart = all(
                len(set(part)) == len(part) and not any(map(is_missing, part)) for part in parts
            )
            # Numbers can name cells. They name segments only if every cell has the same ones.
            figures = not self._is_text(column) and (
                is_harmless(name) or (role == "segment" and len(set(map(frozenset, parts))) > 1)
            )
            if apart and not figures:
                first, second = repeats[0][:2]
                problem = (
                    "repeats the cell of"
                    if role == "segment"
                    else "has no cell column to tell it from"
                )
                raise MteError(
                    f"{self.table.row_name(second)} {problem} "
                    f"{self.table.row_name(first).lower()}, but has another {quoted(name)}.",
                    option=option(
                        "columns", Answer(name, f"that column names the {role}s"), key=role
                    ),
                )
