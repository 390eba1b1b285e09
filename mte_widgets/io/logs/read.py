"""A log, in one part or many, as an Experiment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import narwhals as nw
import pandas as pd

from ...core.errors import MteError
from ...core.experiment.results import Experiment
from ..columns.entries import check_saved
from ..columns.layout import Layout, check_layout
from ..columns.names import is_person_id
from ..columns.options import Options
from ..columns.rows import without_last_notes
from ..columns.unused import check_log_columns
from ..columns.where import label_of, matching, no_rows, wanted
from ..tables.grid import Entry, text_of
from ..tables.notes import Notes, quoted
from ..tables.numbers import values_of
from .aggregation import FILTER, Tally, aggregate, repeats, tally_frame
from .tallies import read_tallies

# A repeated person is looked for among this many rows at the start of each part.
_FIRST_ROWS = 100_000


class Log:
    """The parts of one log. Call `check` on each part's layout, and then `add` the part."""

    def __init__(self, options: Options, notes: Notes) -> None:
        self._options, self._notes = options, notes
        self._first: Layout | None = None
        self._tallies: list[Tally] = []
        self._plain = True

    def check(self, layout: Layout) -> Layout:
        """The layout to read a part with. Its first rows may not show what the first part's did."""
        first = self._first
        self._plain &= layout.table.grid.plain
        if first and first.names == layout.names:
            return replace(first, table=layout.table)
        if layout.kind == "panel":
            raise MteError("It has sales by region, not a row per person. Pass those as one file.")
        if layout.kind in ("wide", "long", "lifts"):
            raise MteError("It is a summary table, not a log with a row per person. Pass it alone.")
        check_layout(layout)
        check_log_columns(layout, list(self._asked(layout)), self._notes)
        if first and layout.roles.keys() != first.roles.keys():
            odd = ", ".join(sorted(layout.roles.keys() ^ first.roles.keys()))
            raise MteError(f"It differs from the first file in the column {odd}. Make them alike.")
        self._first = first or layout
        return layout

    def _asked(self, layout: Layout) -> dict[int, Entry]:
        return wanted(layout.names, self._options.where)

    def _columns(self, layout: Layout) -> dict[str, int]:
        """The columns to total, under the names that `aggregate` knows."""
        roles = dict(layout.roles)
        if "impressions" in roles and "exposed" not in roles:
            roles["shown"] = roles.pop("impressions")
        return roles | {f"{FILTER}{k}": i for k, i in enumerate(self._asked(layout))}

    def tally(self, layout: Layout, frame: Any) -> list[Tally]:
        """The group totals of a part that is any library's frame."""
        first = values_of(set(layout.table.column(layout.roles["outcome"])), ".")
        is_amount = (
            self._options.outcome is None and self._plain and any(it and it % 1 for it in first)
        )
        tallies = tally_frame(frame, self._columns(layout), is_amount)
        self._caution_repeats(layout, frame)
        return tallies

    def tally_table(self, layout: Layout) -> list[Tally]:
        """The group totals of a part that its layout's table holds whole."""
        flag = next(
            layout.roles[it] for it in ("exposed", "eligible", "outcome") if it in layout.roles
        )
        table = without_last_notes(layout.table, flag, self._notes)
        check_saved(table, layout.roles.values())
        self._caution_repeats(layout, pd.DataFrame(table.rows, dtype=object))
        roles = self._columns(layout)
        columns = {it: list(map(text_of, table.column(i))) for it, i in roles.items()}
        frame = pd.DataFrame(columns, dtype="string").assign(row=table.numbers)
        return aggregate(nw.from_native(frame)) if table.rows else []

    def add(self, tallies: Sequence[Tally]) -> None:
        """Count a part's people."""
        self._tallies += tallies

    def experiment(self) -> Experiment:
        """The experiment in all the parts."""
        assert self._first is not None
        tallies = self._tallies
        for k, (column, value) in enumerate(self._asked(self._first).items()):
            entries = [tally.labels.pop(f"{FILTER}{k}") for tally in tallies]
            name, labels = self._first.names[column], sorted(set(map(label_of, entries)) - {""})
            self._notes.choices[name] = labels
            if not (same := matching(value, set(entries))):
                raise no_rows(name, value, labels)
            tallies = [tally for tally, it in zip(tallies, entries, strict=True) if it in same]
        return read_tallies(tallies, self._first, self._options, self._notes, self._plain)

    def _caution_repeats(self, layout: Layout, frame: Any) -> None:
        """Look for a person with several rows, among those that `where` keeps."""
        asked = self._asked(layout)
        ids = [i for i in layout.unused if is_person_id(layout.names[i]) and i not in asked]
        rows = repeats(frame, [ids[0], *asked], _FIRST_ROWS) if ids and layout.table.rows else []
        for k, value in enumerate(asked.values(), 1):
            same = matching(value, {row[k] for row in rows})
            rows = [row for row in rows if row[k] in same]
        if rows := [row for row in rows if row[0] != ""]:
            person, *_, count = min(rows, key=lambda row: (-float(row[-1]), str(row[0])))
            self._notes.caution(
                f"The column {quoted(layout.names[ids[0]])} has {quoted(text_of(person))} in "
                f"{quoted(count)} rows, and each row was counted as a different person. If these "
                "are one person, combine each person's rows into one, or the audience will be too "
                "large and the estimate too sure."
            )
