"""The ways in: a path, a data frame, or the content of an upload."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from ..core.errors import MteError, check_type
from ..core.experiment.results import Experiment
from ..core.remedies import Place
from .columns.options import Options
from .compression import first_bytes, is_packed
from .examine import Edits, ReadAttempt, examine
from .platforms import results_layout
from .sources import (
    START_ROWS,
    content_of,
    existing,
    grid_of_frame,
    native,
    read_bytes,
    start_of,
    unreadable,
)
from .tables.limits import MAX_FILE_BYTES, MAX_UPLOAD_BYTES
from .tables.notes import Notes
from .tables.table import Table

# Above this, a log is quicker through DuckDB than through the table reader.
_SMALL_LOG_BYTES = 500_000
# A start with this many rows is not the whole of a summary.
_LONG = 500


def read_experiment(
    source: Any,
    *,
    outcome: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    simulated: bool = False,
    progress: bool = True,
    where: Mapping[str, Any] | None = None,
    holdout: str | None = None,
    control: str | Sequence[str] | None = None,
    spend: float | Mapping[str, float] | None = None,
    unit_cost: float | None = None,
    split: str | Mapping[str, float] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    cells: Any = None,
) -> Experiment:
    """Read a test's results: a row per cell, group or person, stated lifts, or sales by region.

    What could be read in two ways is refused, and an assumption that could change the answer raises
    a Python warning.

    Args:
        source: The path of a CSV, TSV, .xlsx, JSON or Parquet file, or of a folder of logs; a
            pandas, Polars, DuckDB or Spark frame; or an API's reply as a dict or list.
        outcome: "binary" (people who converted), "count" (events) or "continuous" (revenue).
        columns: Names that are not recognised, as in `{"test_users": "Testgruppe"}`. None in
            place of a name says that no column has that role. In a log, `before` is what each
            person bought before the test, which makes the error smaller.
        decimal: The decimal mark, "." or ",", where the table does not settle it.
        sheet: The sheet, or the path in a JSON file, where several hold results.
        encoding: The encoding of a text file that is not Unicode, such as "cp1250".
        simulated: Mark the results as simulated wherever they show.
        progress: Show progress while a long log is read.
        where: The rows to read, where the results have several outcomes or dates, as in
            `{"objective_name": "Purchase"}`.
        holdout: What it means that part of a holdout was reached: "ghost" (they only would have
            seen the ads) or "leaked" (they did see them). Left out, the table's figures decide.
        control: The label of the group that was kept from the ads at random, or a list of them.
            For regions, it is the cell to compare the others with.
        spend: What the test cost, in all or as a dict by cell. It replaces any column of spend.
        unit_cost: What one piece costs, where everyone in a group was sent the same number. That
            number is the column `dose`, or 1 without one.
        split: How people were assigned to cells of unequal size: "equal", "counted" for the sizes
            in the table, or a dict of each cell's share.
        start: The test's first day, which sales by region need.
        end: Its last day. For regions it is the last that counts, by default the table's, so any
            days after the spend ends are a cool-down.
        cells: Each region's cell, where no column gives it: a dict, or a table such as the set-up
            sheet, as a path or a frame.

    Returns:
        The checked results, ready for `estimate`.

    Examples:
        >>> data = mte.read_experiment("meta_objectives.csv", where={"objective_name": "Purchase"})
        >>> data.cells, data.users
        (('low', 'mid', 'high'), 3000000.0)
    """
    reading = outcome, columns, decimal, sheet, encoding, where, holdout
    days: Any = start, end
    options = Options(*reading, control, spend, unit_cost, split, days[0], days[1], cells)
    attempt = examine_source(source, options, progress)
    data = attempt.result(simulated)
    if cells is not None and not data.regions:
        raise MteError(Place("cells"), " is for sales by region, which these are not. Omit it.")
    if not (data.regions and data.regions.step) and (start or end):
        data = replace(data, start=days[0] or data.start, end=days[1] or data.end)
    attempt.notes.warn()
    return data


def examine_source(source: Any, options: Options, progress: bool = True) -> ReadAttempt:
    """Read anything that `read_experiment` takes, as far as it goes."""
    if isinstance(source, Experiment):
        return ReadAttempt(experiment=source)
    if isinstance(source, str | os.PathLike):
        return _examine_file(existing(source), options, progress)
    if (content := content_of(source)) is not None:
        return examine_upload(content, options)
    return _examine_frame(source, options, progress)


def parse_experiment(
    content: bytes | str, name: str = "", *, simulated: bool = False, **options: Any
) -> Experiment:
    """Read an upload or pasted text, which is never taken for a path or a URL.

    The content decides the format, whatever the file's `name`. `options` are as for
    `read_experiment`.
    """
    check_type(name or "content", content, (bytes, str), "bytes or text")
    attempt = examine_upload(content, Options(**options))
    data = attempt.result(simulated)
    attempt.notes.warn()
    return data


def examine_upload(
    content: bytes | str, options: Options, edits: Edits | None = None
) -> ReadAttempt:
    """Read content as far as it goes. A Parquet file or a long log goes through a private copy."""
    if (
        isinstance(content, bytes)
        and len(content) <= MAX_UPLOAD_BYTES
        and _may_stream(content[:8], len(content))
    ):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "upload")
            path.write_bytes(content)
            return _examine_file(path, options, progress=False, edits=edits)
    return examine(content, options, edits)


def _examine_file(
    path: Path, options: Options, progress: bool, edits: Edits | None = None
) -> ReadAttempt:
    """Read a folder, a Parquet file or a long log where it lies, and any other file in memory."""
    attempt = ReadAttempt(sample=True)
    try:
        head, size = b"", path.stat().st_size
        if not path.is_dir():
            head = first_bytes(path)
            if not _may_stream(head, size):
                return examine(read_bytes(path), options, edits)
        from .logs.files import from_parquet, read_files, start_of_file

        if not path.is_dir():
            parquet = head.startswith(b"PAR1")
            try:
                attempt.table = start_of_file(path, options, attempt.notes)
                attempt.layout = results_layout(attempt.table, options, Notes())
            except MteError:
                if _is_long(attempt.table) or is_packed(head):
                    raise
            if attempt.table and attempt.layout and attempt.layout.kind == "panel":
                from .panel.columns import Columns

                attempt.read_regions(
                    from_parquet(path, partial(Columns.of_frame, attempt.table))
                    if parquet
                    else Columns.of_text(attempt.table, path, options.encoding)
                )
                return attempt
            if not _is_streamed(attempt, large=size > MAX_FILE_BYTES or parquet or is_packed(head)):
                return examine(
                    from_parquet(path, grid_of_frame) if parquet else read_bytes(path),
                    options,
                    edits,
                )
        attempt.experiment = read_files(path, options, attempt.notes, progress, attempt.table)
    except OSError as error:
        attempt.error = unreadable(path, error)
    except MteError as error:
        attempt.error = error
    return attempt


def _may_stream(head: bytes, size: int) -> bool:
    large = size > _SMALL_LOG_BYTES and not head.startswith(b"PK")
    return large or head.startswith(b"PAR1") or is_packed(head)


def _is_long(start: Table | None) -> bool:
    return start is not None and len(start.rows) >= _LONG


def _is_streamed(start: ReadAttempt, large: bool) -> bool:
    """Whether a source with this start goes to the reader of logs.

    A long table in no layout does too if it is `large`, to be told what it lacks.
    """
    kind = start.layout.kind if start.layout else None
    return kind == "log" or (kind == "" and large and _is_long(start.table))


def _examine_frame(frame: Any, options: Options, progress: bool) -> ReadAttempt:
    from .logs.progress import showing_progress
    from .logs.read import Log

    attempt = ReadAttempt(sample=True)
    try:
        frame = native(frame)
        # Names that leave no doubt spare a query, and some frames can be read only once.
        for rows in (0, START_ROWS):
            attempt.table = start_of(frame, rows)
            attempt.layout = layout = None
            try:
                attempt.layout = layout = results_layout(attempt.table, options, Notes())
            except MteError:
                if _is_long(attempt.table):
                    raise
            if (
                layout
                and layout.kind == "log"
                and not layout.unused
                and layout.has_arms
                and layout.roles.keys() & {"exposed", "dose"}
            ):
                break
        if layout and layout.kind == "panel":
            from .panel.columns import Columns

            attempt.read_regions(Columns.of_frame(layout.table, frame))
            return attempt
        if layout is None or not _is_streamed(attempt, large=True):
            return examine(grid_of_frame(frame), options)
        log = Log(options, attempt.notes)
        with showing_progress(None, progress):
            log.add(log.tally(log.check(layout), frame))
    except MteError as error:
        attempt.error = error
        return attempt
    except Exception as error:  # each engine has its own family of errors
        reason = str(error).strip().partition("\n")[0][:300]
        raise MteError(f"The data frame cannot be read: {reason}. Check its columns.") from error
    attempt.experiment = log.experiment()
    return attempt
