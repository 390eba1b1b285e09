"""A path, an open file, a parsed reply or a data frame, as content or as rows of entries."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ..core.errors import MteError
from .compression import unpacked
from .tables.grid import Grid, entry, from_frame, is_pandas, text_of
from .tables.json import dump_json
from .tables.limits import MAX_FILE_BYTES, MAX_ROWS, check_shape, check_size
from .tables.notes import quoted
from .tables.table import Table

# The rows of a log that are looked at to see what its columns hold.
START_ROWS = 1000


def content_or_grid(source: Any) -> bytes | str | Grid:
    """A small table from a path, an open file, a parsed reply or a data frame."""
    if isinstance(source, str | os.PathLike):
        return read_bytes(existing(source))
    content = content_of(source)
    return grid_of_frame(source) if content is None else content


def content_of(source: Any) -> bytes | str | None:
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
        with unpacked(path) as stream:
            return stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(path: Path, error: OSError) -> MteError:
    """The refusal of a file that the system would not read."""
    return MteError(f"Cannot read {str(error.filename or path)!r}: {error.strerror or error}.")


def native(frame: Any) -> Any:
    """A data frame as its own library has it, with a named pandas index among its columns."""
    if not is_pandas(frame):
        return _wrapped(frame).to_native()
    named = any(name is not None and name not in frame for name in frame.index.names)
    return frame.reset_index(allow_duplicates=True) if named else frame


def start_of(frame: Any, most: int = START_ROWS) -> Table:
    """The names and the first rows of any library's frame."""
    from .tables.engines import first_rows

    names = frame.columns if is_pandas(frame) else _wrapped(frame).collect_schema()
    titles = tuple(text_of(entry(name)) for name in names)
    rows = first_rows(frame, range(len(titles)), most) if most else []
    return Table(titles, rows, list(range(1, len(rows) + 1)), Grid([], plain=True))


def grid_of_frame(frame: Any) -> Grid:
    """A small data frame of any library, as a grid."""
    if is_pandas(frame):
        return from_frame(frame)
    start = start_of(frame, MAX_ROWS + 1)
    check_shape(len(start.rows), len(start.titles))
    return Grid([list(start.titles), *start.rows], plain=True, first=0)


def _wrapped(frame: Any) -> Any:
    import narwhals as nw

    try:
        return nw.from_native(frame)
    except TypeError:
        raise MteError(
            f"source is of type {type(frame).__name__}; it must be a path or a data frame."
        ) from None
