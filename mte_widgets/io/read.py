"""The ways in: a path, a data frame, or the content of an upload."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import MteError, check_type
from ..core.experiment import Experiment
from .columns.layout import find_layout, table_layout
from .columns.options import Options
from .examine import Edits, Reading, examine
from .tables.grid import Grid, entry, from_frame, text_of
from .tables.json import dump_json
from .tables.limits import MAX_FILE_BYTES, MAX_ROWS, check_size
from .tables.notes import Notes, quoted

# Above this, a log is quicker through DuckDB than through the table reader.
_SMALL_LOG_BYTES = 500_000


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
) -> Experiment:
    """Read a lift test's results: a row per cell, per group or per person.

    What could be read in two ways is refused, and an assumption that could change the answer
    raises a Python warning.

    Args:
        source: The path of a CSV, TSV, .xlsx, JSON or Parquet file, or of a folder of logs; a
            pandas, Polars, DuckDB or Spark frame; or an API's reply as a dict or list.
        outcome: "binary" (people who converted), "count" (events) or "continuous" (revenue).
        columns: Names that are not recognised, as in `{"test_users": "Testgruppe"}`. None in
            place of a name says that no column has that role.
        decimal: The decimal mark, "." or ",", where the table does not settle it.
        sheet: The sheet, or the path in a JSON file, where several hold results.
        encoding: The encoding of a text file that is not Unicode, such as "cp1250".
        simulated: Mark the results as simulated wherever they show.
        progress: Show progress while a long log is read.
    """
    options, notes = Options(outcome, columns, decimal, sheet, encoding), Notes()
    if isinstance(source, Experiment):
        data = source
    elif isinstance(source, str | os.PathLike):
        data = _read_path(source, options, notes, progress)
    elif (content := _content_of(source)) is not None:
        data = _result(examine_upload(content, options), notes)
    else:
        data = _read_frame(source, options, notes, progress)
    notes.warn()
    return notes.marked(data, simulated)


def parse_experiment(
    content: bytes | str, name: str = "", *, simulated: bool = False, **options: Any
) -> Experiment:
    """Read an upload or pasted text, which is never taken for a path or a URL.

    The content decides the format, whatever the file's `name`. `options` are as for
    `read_experiment`.
    """
    check_type(name or "content", content, (bytes, str), "bytes or text")
    notes = Notes()
    data = _result(examine_upload(content, Options(**options)), notes)
    notes.warn()
    return notes.marked(data, simulated)


def examine_upload(content: bytes | str, options: Options, edits: Edits | None = None) -> Reading:
    """Read content as far as it goes. A Parquet file or a long log goes through a private copy."""
    if (
        isinstance(content, bytes)
        and len(content) <= MAX_FILE_BYTES
        and _may_stream(content[:4], len(content))
    ):
        with tempfile.TemporaryDirectory() as folder:
            path, reading = Path(folder, "upload"), Reading()
            path.write_bytes(content)
            try:
                reading.experiment = _streamed(path, options, reading.notes, progress=False)
            except MteError as error:
                reading.error = error
            if reading.experiment or reading.error:
                from .logs.files import first_rows

                with suppress(MteError):
                    reading.table, reading.sample = first_rows(path, options), True
                    if reading.table:
                        reading.layout = table_layout(
                            reading.table, options.columns, options.outcome, Notes()
                        )
                return reading
    return examine(content, options, edits)


def content_or_grid(source: Any) -> bytes | str | Grid:
    """A small table from a path, an open file, a parsed reply or a data frame."""
    if isinstance(source, str | os.PathLike):
        return read_bytes(existing(source))
    content = _content_of(source)
    return _grid_of_frame(source) if content is None else content


def _content_of(source: Any) -> bytes | str | None:
    """The content of bytes, an open file or a parsed JSON reply; None for anything else."""
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, dict | list | tuple):
        return dump_json(source)
    if callable(getattr(type(source), "read", None)):
        try:
            return source.read(MAX_FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            raise MteError(f"The open file cannot be read: {error}. Pass its path.") from None
    return None


def existing(source: str | os.PathLike[str]) -> Path:
    """`source` as the path of something that is there."""
    name = os.fsdecode(source)
    path = Path(os.path.expanduser(name))
    if not name or not os.path.exists(path):
        remedy = "Check its name and folder."
        if "\n" in name:
            remedy = "To read text, pass io.StringIO(text)."
        elif "://" in name:
            remedy = "Download the file first."
        raise MteError(f"There is no file {name if len(name) < 300 else quoted(name)!r}. {remedy}")
    return path


def read_bytes(path: Path) -> bytes:
    """The content of a summary file, within the limit on its size."""
    try:
        check_size(path.stat().st_size)
        with path.open("rb") as stream:
            return stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: OSError) -> MteError:
    return MteError(f"Cannot read {str(error.filename or path)!r}: {error.strerror or error}.")


def _result(reading: Reading, notes: Notes) -> Experiment:
    notes.extend(reading.notes)
    return reading.result()


def _may_stream(head: bytes, size: int) -> bool:
    return head.startswith((b"PAR1", b"\x1f\x8b")) or (
        size > _SMALL_LOG_BYTES and head[:2] != b"PK"
    )


def _streamed(path: Path, options: Options, notes: Notes, progress: bool) -> Experiment | None:
    """The experiment in a folder, a Parquet file or a long log; None for any other file."""
    head = b""
    if path.is_file():
        with path.open("rb") as stream:
            head = stream.read(4)
    if not path.is_dir() and not _may_stream(head, path.stat().st_size):
        return None
    from .logs.files import is_log_file, read_files

    if path.is_dir() or head == b"PAR1" or is_log_file(path, options):
        return read_files(path, options, notes, progress)
    return None


def _read_path(source: Any, options: Options, notes: Notes, progress: bool) -> Experiment:
    path = existing(source)
    try:
        data = _streamed(path, options, notes, progress)
    except OSError as error:
        raise _unreadable(path, error) from None
    return data or _result(examine(read_bytes(path), options), notes)


def _grid_of_frame(frame: Any) -> Grid:
    """A small data frame of any library, as a grid."""
    if isinstance(frame, pd.DataFrame):
        return from_frame(frame)
    from .logs.aggregation import fetch

    lazy = _wrapped(frame).lazy()
    rows = [list(row) for row in fetch(lazy.head(MAX_ROWS + 1))]
    return from_frame(pd.DataFrame(rows, columns=list(lazy.collect_schema()), dtype=object))


def _wrapped(frame: Any) -> Any:
    import narwhals as nw

    try:
        return nw.from_native(frame)
    except TypeError:
        raise MteError(
            f"source is of type {type(frame).__name__}; it must be a path or a data frame."
        ) from None


def _read_frame(frame: Any, options: Options, notes: Notes, progress: bool) -> Experiment:
    from .logs.aggregation import first_entries, tally_frame
    from .logs.progress import showing_progress
    from .logs.tallies import caution_repeats, check_log, read_tallies

    try:
        if isinstance(frame, pd.DataFrame):
            if any(name is not None and name not in frame for name in frame.index.names):
                frame = frame.reset_index(allow_duplicates=True)
            names = [text_of(entry(name)) for name in frame.columns]
        else:
            names = list(_wrapped(frame).collect_schema())
            frame = _wrapped(frame).to_native()
        try:
            layout = find_layout(names, names, options.columns, options.outcome, Notes())
        except MteError:
            if isinstance(frame, pd.DataFrame) and len(frame) < 1000:
                return _result(examine(from_frame(frame), options), notes)
            raise
        if layout.kind != "log":
            return _result(examine(_grid_of_frame(frame), options), notes)
        check_log(layout, notes)
        with showing_progress(None, progress):
            tallies = tally_frame(frame, layout.roles)
            caution_repeats(layout, partial(first_entries, frame), notes)
    except MteError:
        raise
    except Exception as error:  # each engine has its own family of errors
        reason = str(error).strip().partition("\n")[0][:300]
        raise MteError(f"The data frame cannot be read: {reason}. Check its columns.") from error
    return read_tallies(tallies, layout, options.outcome, options.decimal, notes)
