"""Logs on disk, which an embedded DuckDB reads in a stream."""

from __future__ import annotations

import glob
import gzip
import io
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import duckdb

from ...core.errors import MteError
from ...core.experiment import Experiment
from ..columns.layout import Layout, find_layout
from ..columns.options import Options
from ..examine import examine
from ..tables.decoding import decode, encoding_of
from ..tables.find import HEADER_ROWS, find_table, separator_of
from ..tables.grid import Entry, from_frame, split_text
from ..tables.json import is_json
from ..tables.limits import MAX_ROWS
from ..tables.notes import Notes, quoted
from ..tables.numbers import is_number
from ..tables.table import Table
from .aggregation import Tally, first_entries, tally_frame
from .progress import showing_progress
from .tallies import caution_repeats, check_log, read_tallies

_HEAD_BYTES = 200_000
_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".pq")
_SETTINGS: dict[str, Any] = {
    "memory_limit": "600MB",
    "autoinstall_known_extensions": False,
    "preserve_insertion_order": False,
}


def is_log_file(path: Path, options: Options) -> bool:
    """Whether a text file starts as a log does."""
    try:
        table = _head(path, options, Notes())
        return _layout(table.titles, table.names, {}, options, Notes()).kind == "log"
    except MteError:
        return False


def first_rows(file: Path, options: Options) -> Table | None:
    """The start of a log, to show."""
    if not _is_parquet(file):
        return _head(file, options, Notes())
    with _explained(file, named=False), duckdb.connect(config=_SETTINGS) as engine:
        frame = engine.read_parquet(_literal(file), hive_partitioning=False).limit(100).df()
    return find_table(from_frame(frame), options.knows)


def read_files(path: Path, options: Options, notes: Notes, progress: bool) -> Experiment:
    """The experiment in a CSV or Parquet log, or in a folder of them."""
    files = _files(path)
    sizes = [file.stat().st_size for file in files]
    tallies: list[Tally] = []
    first: Layout | None = None
    plain, done = True, 0
    with (
        tempfile.TemporaryDirectory() as scratch,
        duckdb.connect(config={**_SETTINGS, "temp_directory": scratch}) as engine,
    ):
        engine.execute("SET enable_progress_bar = true; SET enable_progress_bar_print = false")
        engine.execute("SET progress_bar_time = 0")

        def fraction() -> float:
            # DuckDB counts reading as half of a grouping, though the other half takes no time.
            share = min(max(engine.query_progress(), 0) / 50, 0.99)
            current = sum(sizes[done : done + 1]) * share
            return (sum(sizes[:done]) + current) / max(sum(sizes), 1)

        with showing_progress(fraction, progress):
            for file in files:
                parts = _partitions(file.relative_to(path))
                with _explained(file, named=file != path):
                    if _is_parquet(file):
                        relation = engine.read_parquet(_literal(file), hive_partitioning=False)
                        layout = _layout(relation.columns, relation.columns, parts, options, notes)
                        if layout.kind != "log" and len(files) == 1 and not parts:
                            reading = examine(
                                from_frame(relation.limit(MAX_ROWS + 1).df()), options
                            )
                            notes.extend(reading.notes)
                            return reading.result()
                        _check_alike(layout, first, notes)
                        found = _tally(relation, layout, parts, notes)
                    else:
                        table = _head(file, options, notes)
                        layout = _layout(table.titles, table.names, parts, options, notes)
                        _check_alike(layout, first, notes)
                        plain &= table.grid.plain
                        tally = partial(_tally_text, engine, table, layout, parts, options, notes)
                        found = _as_it_is_or_tidied(tally, file, options, Path(scratch, "log"))
                first = first or layout
                tallies += found
                done += 1

    assert first is not None
    return read_tallies(tallies, first, options.outcome, options.decimal, notes, plain)


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in sorted(path.rglob("*"))
        if file.is_file()
        and file.stat().st_size
        and not any(part[0] in "._" for part in file.relative_to(path).parts)
        and (
            file.name.lower().removesuffix(".gz").endswith(_SUFFIXES)
            or _is_parquet(file)
            or (not file.suffix and not file.name.isupper())
        )
    ]
    if not files:
        raise MteError(f"The folder {quoted(path.name)} holds no CSV or Parquet file of a log.")
    if len({_is_parquet(file) for file in files}) > 1:
        raise MteError(
            f"The folder {quoted(path.name)} holds both Parquet and text files, which may be the "
            "same people twice. Keep one kind in it."
        )
    return files


def _starts(file: Path, mark: bytes) -> bool:
    with file.open("rb") as stream:
        return stream.read(len(mark)) == mark


def _is_parquet(file: Path) -> bool:
    return _starts(file, b"PAR1")


def _literal(file: Path) -> str:
    """A path that DuckDB can take for neither a pattern nor a URL."""
    return glob.escape(str(file.resolve()))


def _partitions(relative: Path) -> dict[str, str]:
    """The columns that Spark and Hive keep in folder names, such as "cell=light"."""
    pairs = (part.partition("=") for part in relative.parts[:-1] if "=" in part)
    return {
        unquote(name): "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for name, _, value in pairs
    }


def _layout(
    titles: Any, names: Any, parts: dict[str, str], options: Options, notes: Notes
) -> Layout:
    extra = [name for name in parts if name not in names]
    return find_layout([*titles, *extra], [*names, *extra], options.columns, options.outcome, notes)


def _check_alike(layout: Layout, first: Layout | None, notes: Notes) -> None:
    if layout.kind in ("wide", "long"):
        raise MteError("It is a summary table, not a log with a row per person. Pass it alone.")
    check_log(layout, notes)
    if first and layout.roles.keys() != first.roles.keys():
        odd = ", ".join(sorted(layout.roles.keys() ^ first.roles.keys()))
        raise MteError(f"It differs from the first file in the column {odd}. Make them alike.")


@contextmanager
def _explained(file: Path, named: bool) -> Iterator[None]:
    try:
        yield
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except (duckdb.Error, UnicodeError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        lines = [line.strip()[:200] for line in str(error).split("Possible")[0].splitlines()]
        raise MteError(
            f"The log {quoted(file.name)} cannot be read: {' '.join(filter(None, lines[:4]))} "
            "It must have a header, and the same columns in every row."
        ) from None
    except MteError as error:
        if named:
            raise error.within(f"File {quoted(file.name)}: ") from None
        raise


def _open(file: Path) -> Any:
    return gzip.open(file) if _starts(file, b"\x1f\x8b") else file.open("rb")


def _head(file: Path, options: Options, notes: Notes) -> Table:
    with _explained(file, named=False), _open(file) as stream:
        head = stream.read(_HEAD_BYTES)
    text = decode(head, options.encoding, notes, whole=False)
    if len(head) == _HEAD_BYTES:
        text = text[: max(text.rfind("\n"), text.rfind("\r"))]
    grid = split_text(text, separator_of(text, options.knows), most=HEADER_ROWS + 1000)
    table = find_table(grid, options.knows)
    if table is None or table.turned or is_json(text) or len(grid.separator or "") != 1:
        raise MteError("No header was found. A log's first row must name its columns.")
    return table


def _as_it_is_or_tidied(
    tally: Callable[[Path], list[Tally]], file: Path, options: Options, copy: Path
) -> list[Tally]:
    """DuckDB takes only UTF-8 with one kind of line end; any other file goes through a copy."""
    with _open(file) as stream:
        encoding, _ = encoding_of(stream.read(_HEAD_BYTES), options.encoding)
    if encoding.lower().replace("-", "") == "utf8":
        with suppress(duckdb.InvalidInputException):
            found = tally(file)
            if all(any(value != "" for value in item.labels.values()) for item in found):
                return found
    with (
        io.TextIOWrapper(_open(file), encoding) as source,
        copy.open("w", encoding="utf-8", newline="\n") as target,
    ):
        # A blank row stays as an empty line, so that messages count lines as the file does.
        target.writelines(line if line.strip(",;|\t \n") else "\n" for line in source)
    return tally(copy)


def _tally(relation: Any, layout: Layout, parts: dict[str, str], notes: Notes) -> list[Tally]:
    width = len(relation.columns)
    for name in layout.names[width:]:
        constant = duckdb.ConstantExpression(parts[name]).alias(f"part{len(relation.columns)}")
        relation = relation.select(duckdb.StarExpression(), constant)
    tallies = tally_frame(relation, layout.roles)
    caution_repeats(layout, partial(first_entries, relation), notes)
    return tallies


def _tally_text(
    engine: Any,
    table: Table,
    layout: Layout,
    parts: dict[str, str],
    options: Options,
    notes: Notes,
    file: Path,
) -> list[Tally]:
    def read(typed: dict[int, str]) -> list[Tally]:
        types = {f"c{i}": typed.get(i, "VARCHAR") for i in range(len(table.titles))}
        relation = engine.read_csv(
            _literal(file),
            auto_detect=False,
            header=False,
            skiprows=table.top + 1,
            columns=types,
            delimiter=table.grid.separator,
            quotechar='"',
            escapechar='"',
            hive_partitioning=False,
            compression="gzip" if _starts(file, b"\x1f\x8b") else "none",
        )
        return _tally(relation, layout, parts, notes)

    def sample(role: str) -> set[Entry]:
        column = layout.roles.get(role, len(table.titles))
        return set(table.column(column)) if column < len(table.titles) else {"absent"}

    # Plain flags and numbers need none of the work that text does. Should one turn out not to be
    # plain, a later pass reads it, or says what it is.
    typed = {
        layout.roles[role]: "BOOLEAN"
        for role in ("eligible", "holdout", "exposed", "outcome")
        if {str(value).lower() for value in sample(role)}
        <= {"0", "1", "true", "false", "yes", "no"}
    }
    attempts = [typed] if layout.roles["outcome"] in typed else []
    if table.grid.plain and options.decimal != "," and all(map(is_number, sample("outcome"))):
        attempts.append(typed | {layout.roles["outcome"]: "DOUBLE"})
    for attempt in attempts or [typed]:
        with suppress(duckdb.ConversionException):
            return read(attempt)
    return read({})
