"""A table on its way to an Experiment, with everything that a screen needs to show of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from ..core.errors import MteError
from ..core.experiment import Experiment
from .columns.layout import Layout, check_layout, find_layout, table_layout
from .columns.options import Options
from .columns.rows import without_last_notes
from .summary.read import read_summary
from .tables.find import grids_of, pick_table
from .tables.grid import Grid, text_of
from .tables.notes import Notes
from .tables.table import Table

Edits = Mapping[tuple[int, int], str]


@dataclass
class Reading:
    """How far reading got: the `table` that was found, its `layout`, and a result or an error.

    With `sample`, the table is only the start of a long log, and edits do not apply to it.
    """

    table: Table | None = None
    layout: Layout | None = None
    experiment: Experiment | None = None
    error: MteError | None = None
    notes: Notes = field(default_factory=Notes)
    sample: bool = False

    def result(self) -> Experiment:
        """The experiment; raises the error if there is none."""
        if self.experiment is None:
            raise self.error or MteError("Nothing has been read.")
        return self.experiment


def examine(
    source: bytes | str | Grid, options: Options | None = None, edits: Edits | None = None
) -> Reading:
    """Read a file's content, pasted text or a grid, without raising and without using the disk.

    `edits` replace entries, by row number and column position.
    """
    options, reading = options or Options(), Reading()
    notes = reading.notes
    try:
        grids = grids_of(source, options.knows, options.encoding, notes)
        table = pick_table(grids, options.knows, lambda t: _fits(t, options), options.sheet, notes)
        reading.table = table = table.edited(edits or {})
        reading.layout = layout = table_layout(table, options.columns, options.outcome, notes)
        if layout.kind == "log":
            reading.experiment = _read_log(table, layout, options, notes)
        else:
            check_layout(layout)
            reading.experiment = read_summary(
                table, layout, options.outcome, options.decimal, notes
            )
    except MteError as error:
        reading.error = error
    return reading


def _fits(table: Table, options: Options) -> bool:
    try:
        layout = find_layout(table.titles, table.names, options.columns, options.outcome, Notes())
        layout.rivals.clear()
        check_layout(layout)
    except MteError:
        return False
    return True


def _read_log(table: Table, layout: Layout, options: Options, notes: Notes) -> Experiment:
    import narwhals as nw

    from .logs.aggregation import aggregate
    from .logs.tallies import caution_repeats, check_log, read_tallies

    check_log(layout, notes)
    table = without_last_notes(table, layout.roles["exposed"], notes)
    caution_repeats(layout, table.column, notes)
    columns = {role: list(map(text_of, table.column(i))) for role, i in layout.roles.items()}
    frame = pd.DataFrame(columns, dtype="string").assign(row=table.numbers)
    tallies = aggregate(nw.from_native(frame)) if table.rows else []
    return read_tallies(tallies, layout, options.outcome, options.decimal, notes, table.grid.plain)
