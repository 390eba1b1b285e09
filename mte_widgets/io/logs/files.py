"""Logs on disk, which an embedded DuckDB reads in a stream."""

from __future__ import annotations

import glob
import io
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import duckdb

from ...core.errors import MteError
from ...core.experiment.results import Experiment
from ..columns.layout import Layout
from ..columns.options import Options
from ..compression import first_bytes, is_packed, unpacked
from ..platforms import results_layout
from ..sources import START_ROWS, start_of
from ..tables.decoding import decode, encoding_of
from ..tables.find import HEADER_ROWS, find_table
from ..tables.grid import Entry, split_text
from ..tables.json import is_json
from ..tables.notes import Notes, quoted
from ..tables.numbers import is_number
from ..tables.table import Table
from .aggregation import AMOUNTS, Tally
from .folders import files_of, is_parquet
from .progress import showing_progress
from .read import Log

T = TypeVar("T")

_HEAD_BYTES = 200_000
_SETTINGS: dict[str, Any] = {
    "memory_limit": "600MB",
    "autoinstall_known_extensions": False,
    "preserve_insertion_order": False,
}


def start_of_file(file: Path, options: Options, notes: Notes) -> Table:
    """The header and the first rows of a text or Parquet file."""
    return from_parquet(file, start_of) if is_parquet(file) else _head(file, options, notes)


def from_parquet(file: Path, read: Callable[[Any], T]) -> T:
    """What `read` makes of a Parquet file's relation."""
    with _explained(file, named=False), duckdb.connect(config=_SETTINGS) as engine:
        return read(engine.read_parquet(_literal(file), hive_partitioning=False))


def read_files(
    path: Path, options: Options, notes: Notes, progress: bool, start: Table | None
) -> Experiment:
    """The experiment in a folder of logs, or in the one file that has this `start`."""
    files, log, done = files_of(path), Log(options, notes), 0
    sizes = [file.stat().st_size for file in files]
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
            for file, columns in files.items():
                with _explained(file, named=file != path):
                    relation = None
                    if is_parquet(file):
                        relation = engine.read_parquet(_literal(file), hive_partitioning=False)
                    table = start or (
                        _head(file, options, notes) if relation is None else start_of(relation)
                    )
                    parts = {name: it for name, it in columns.items() if name not in table.names}
                    rows = [[*row, *parts.values()] for row in table.rows]
                    whole = replace(table, titles=(*table.titles, *parts), rows=rows)
                    layout = log.check(results_layout(whole, options, notes))
                    tally = partial(_tally, log, layout, parts)
                    if relation is None:
                        read = partial(_tally_text, engine, table, layout, options, tally)
                        log.add(_as_it_is_or_tidied(read, file, options, Path(scratch, "log")))
                    else:
                        log.add(tally(relation))
                done += 1
    return notes.check_names(log.experiment())


def _literal(file: Path) -> str:
    """A path that DuckDB can take for neither a pattern nor a URL."""
    return glob.escape(str(file.resolve()))


@contextmanager
def _explained(file: Path, named: bool) -> Iterator[None]:
    try:
        yield
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except (duckdb.Error, UnicodeError) as error:
        lines = [line.strip()[:200] for line in str(error).split("Possible")[0].splitlines()]
        raise MteError(
            f"The log {quoted(file.name)} cannot be read: {' '.join(filter(None, lines[:4]))} "
            "It must have a header, and the same columns in every row."
        ) from None
    except MteError as error:
        if named:
            raise error.within(f"File {quoted(file.name)}: ") from None
        raise


def _head(file: Path, options: Options, notes: Notes) -> Table:
    with unpacked(file) as stream:
        head = stream.read(_HEAD_BYTES)
    text = decode(head, options.encoding, notes, whole=False)
    if len(head) == _HEAD_BYTES:
        text = text[: max(text.rfind("\n"), text.rfind("\r"))]
    grid = split_text(text, most=HEADER_ROWS + START_ROWS)
    table = find_table(grid, options.knows)
    if table is None or table.turned or is_json(text) or grid.separator == "  ":
        raise MteError("No header was found. A log's first row must name its columns.")
    return table


def _is_gzip(file: Path) -> bool:
    return file.suffix == ".gz" and is_packed(first_bytes(file))


def _as_it_is_or_tidied(
    tally: Callable[[Path], list[Tally]], file: Path, options: Options, copy: Path
) -> list[Tally]:
    """DuckDB takes UTF-8 with one kind of line end, plain or gzipped; the rest needs a copy."""
    is_gzip = _is_gzip(file)
    with unpacked(file) as stream:
        encoding = encoding_of(stream.read(_HEAD_BYTES), options.encoding)
        # DuckDB would read a packed file that is cut short as far as it goes, and say nothing.
        while is_gzip and stream.read(2**22):
            pass
    is_utf8 = encoding.lower().replace("-", "") in ("utf8", "utf8sig")
    if is_utf8 and (is_gzip or not is_packed(first_bytes(file))):
        with suppress(duckdb.InvalidInputException):
            found = tally(file)
            if all(any(value != "" for value in item.labels.values()) for item in found):
                return found
    with (
        unpacked(file) as stream,
        io.TextIOWrapper(stream, encoding) as source,
        copy.open("w", encoding="utf-8", newline="\n") as target,
    ):
        # A blank row stays as an empty line, so that messages count lines as the file does.
        target.writelines(line if line.strip(",;|\t \n") else "\n" for line in source)
    return tally(copy)


def _tally(log: Log, layout: Layout, parts: dict[str, str], relation: Any) -> list[Tally]:
    for value in parts.values():
        constant = duckdb.ConstantExpression(value).alias(f"part{len(relation.columns)}")
        relation = relation.select(duckdb.StarExpression(), constant)
    return log.tally(layout, relation)


def _tally_text(
    engine: Any,
    table: Table,
    layout: Layout,
    options: Options,
    tally: Callable[[Any], list[Tally]],
    file: Path,
) -> list[Tally]:
    def scan(typed: dict[int, str], escape: str) -> list[Tally]:
        types = {f"c{i}": typed.get(i, "VARCHAR") for i in range(len(table.titles))}
        relation = engine.read_csv(
            _literal(file),
            auto_detect=False,
            header=False,
            skiprows=table.top + 1,
            columns=types,
            delimiter=(table.grid.separator or ",")[0],
            quotechar='"',
            escapechar=escape,
            hive_partitioning=False,
            compression="gzip" if _is_gzip(file) else "none",
        )
        return tally(relation)

    def read(typed: dict[int, str]) -> list[Tally]:
        try:
            return scan(typed, "\\" if table.grid.backslashes else '"')
        except duckdb.InvalidInputException as fault:
            # Spark escapes a quotation mark with a backslash, and the first may come late.
            with suppress(duckdb.InvalidInputException):
                return scan(typed, '"' if table.grid.backslashes else "\\")
            raise fault from None

    def sample(role: str) -> set[Entry]:
        column = layout.roles.get(role, len(table.titles))
        return (set(table.column(column)) if column < len(table.titles) else set()) or {"absent"}

    # Plain flags and numbers need none of the work that text does. Should one turn out not to be
    # plain, a later pass reads it, or says what it is.
    typed = {
        layout.roles[role]: "BOOLEAN"
        for role in ("eligible", "holdout", "exposed", "ghost", "outcome")
        if {str(value).lower() for value in sample(role)}
        <= {"0", "1", "true", "false", "yes", "no"}
    }
    if all(str(value).isdigit() for value in sample("impressions")) and table.grid.plain:
        typed[layout.roles["impressions"]] = "DOUBLE"
    amounts = {
        layout.roles[role]: "DOUBLE"
        for role in AMOUNTS
        if table.grid.plain and options.decimal != "," and all(map(is_number, sample(role) - {""}))
    }
    for attempt in [amounts | typed, *[typed | amounts] * bool(amounts.keys() & typed)]:
        with suppress(duckdb.ConversionException):
            return read(attempt)
    return read({})
