"""A table on its way to an Experiment, with everything that a screen needs to show of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from ..core.errors import MteError
from ..core.experiment.results import Experiment
from ..core.regions.panel import Panel
from .columns.layout import Layout, check_layout
from .columns.options import Options
from .lifts.read import read_lifts
from .platforms import results_layout, results_reply
from .summary.read import read_summary
from .tables.find import grids_of, pick_table
from .tables.grid import Grid
from .tables.json import from_json
from .tables.notes import Notes
from .tables.table import Table

if TYPE_CHECKING:
    from .panel.columns import Columns

Edits = Mapping[tuple[int, int], str]


@dataclass
class ReadAttempt:
    """How far reading got: the `table` that was found, its `layout`, and a result or an error.

    With `sample`, the table is only the start of a long one, and edits do not apply to it. A table
    of regions gives its `panel` even if that is no whole test.
    """

    table: Table | None = None
    layout: Layout | None = None
    experiment: Experiment | None = None
    error: MteError | None = None
    notes: Notes = field(default_factory=Notes)
    sample: bool = False
    panel: Panel | None = None

    def read_regions(self, columns: Columns) -> None:
        """Go on with all `columns` of a table whose layout is a panel's."""
        from .panel.read import read_panel
        from .panel.shape import shaped

        assert self.layout is not None
        check_layout(self.layout)
        found = shaped(self.layout, columns, self.notes)
        self.panel = found.panel
        self.experiment = self.notes.check_names(read_panel(self.layout, found, self.notes))

    def result(self, simulated: bool = False) -> Experiment:
        """The experiment with its cautions; raises the error if there is none."""
        if self.experiment is None:
            raise self.error or MteError("Nothing has been read.")
        return self.notes.marked(self.experiment, simulated)


def examine(
    source: bytes | str | Grid, options: Options | None = None, edits: Edits | None = None
) -> ReadAttempt:
    """Read a file's content, pasted text or a grid, without raising and without using the disk.

    `edits` replace entries, by row number and column position.
    """
    options = options or Options()
    # Counts of people say more than lifts, so they come first wherever in the file they stand.
    counts = _attempt(source, options, edits, lifts=False)
    asks_which = counts.table is None and counts.error is not None and counts.error.option
    is_read = counts.panel or (counts.experiment is not None and counts.experiment.has_people)
    if (
        is_read
        or asks_which
        or (counts.table is not None and _fits(counts.table, options, lifts=False))
    ):
        return counts
    stated = _attempt(source, options, edits, lifts=True)
    kinds = [attempt.layout.kind for attempt in (counts, stated) if attempt.layout]
    return stated if "lifts" in kinds else counts


def _attempt(
    source: bytes | str | Grid, options: Options, edits: Edits | None, lifts: bool
) -> ReadAttempt:
    """Read the table that is likeliest to hold counts or, with `lifts`, to state lifts."""
    attempt, knows = ReadAttempt(), partial(options.knows, lifts=lifts)
    notes = attempt.notes
    try:
        # A `sheet` is a path in the document as it stands.
        reply = results_reply if options.sheet is None else from_json
        grids = grids_of(source, options.encoding, notes, reply)
        table = pick_table(grids, knows, lambda t: _fits(t, options, lifts), options.sheet, notes)
        attempt.table = table = table.edited(edits or {})
        attempt.layout = layout = results_layout(table, options, Notes())
        if layout.kind == "log":
            from .logs.read import Log

            log = Log(options, notes)
            log.add(log.tally_table(log.check(layout)))
            attempt.experiment = notes.check_names(log.experiment())
        elif layout.kind == "panel":
            from .panel.columns import Columns

            attempt.read_regions(Columns.of_table(layout.table))
        else:
            check_layout(layout)
            read = read_lifts if layout.kind == "lifts" else read_summary
            attempt.experiment = notes.check_names(read(layout, options, notes))
    except MteError as error:
        attempt.error = error
    return attempt


def _fits(table: Table, options: Options, lifts: bool) -> bool:
    try:
        layout = results_layout(table, options, Notes())
        layout.rivals.clear()
        check_layout(layout)
    except MteError:
        return False
    return (layout.kind == "lifts") == lifts
