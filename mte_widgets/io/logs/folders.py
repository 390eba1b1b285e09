"""The files that make up a folder's log: all of them, or a refusal that names the one at fault."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ...core.errors import MteError
from ..compression import PACKED_SUFFIXES, first_bytes
from ..tables.grid import entry, text_of
from ..tables.notes import quoted

_DATA = (".csv", ".tsv", ".txt", ".parquet", ".pq")
# What often lies beside a log and holds no people: hidden files, writers' markers, and documents.
_BESIDE = re.compile(
    r"(?i)\..*|_(success|temporary|(common_|spark_)?metadata|(committed|started)_.*)|"
    r"(readme|licen[cs]e|changelog|schema|manifest|metadata|thumbs|desktop)(\.\w+)?|"
    r".*\.(md|rst|pdf|docx|png|jpe?g|svg|html|ya?ml|toml|ini|py|r|sh|sql|ipynb|log|crc|md5|sha\d+)"
)
# Tables that keep replaced rows in their folder, by the part that says which files are current.
_VERSIONED = {
    "_delta_log": "a Delta",
    ".hoodie": "a Hudi",
    "metadata/*.metadata.json": "an Iceberg",
}
# Features of a Delta table that leave its files to be read as they are.
_HARMLESS = {"timestampNtz", "v2Checkpoint", "vacuumProtocolCheck"}


def is_parquet(file: Path) -> bool:
    """Whether a file is Parquet, whatever its name."""
    return first_bytes(file).startswith(b"PAR1")


def files_of(path: Path) -> dict[Path, dict[str, str]]:
    """The file itself, or every part of the log in a folder, with the columns that it lacks."""
    if not path.is_dir():
        return {path: {}}
    for parent in path.resolve().parents:
        if "=" in path.resolve().name and (parent / "_delta_log").is_dir():
            raise _versioned(parent, "part of a Delta")
    if (path / "_delta_log").is_dir():
        return _delta_files(path)
    files = {file: _partitions(file.relative_to(path)) for file in _parts(path, {})}
    if not files:
        raise MteError(f"The folder {quoted(path.name)} holds no CSV or Parquet file of a log.")
    if len(set(map(is_parquet, files))) > 1:
        raise MteError(
            f"The folder {quoted(path.name)} holds both Parquet and text files, which may be the "
            "same people twice. Keep one kind in it."
        )
    return files


def _partitions(relative: Path) -> dict[str, str]:
    """The columns that Spark and Hive keep in folder names, such as "cell=light"."""
    pairs = (part.partition("=") for part in relative.parts[:-1] if "=" in part)
    return {
        unquote(name): "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for name, _, value in pairs
    }


def _parts(folder: Path, seen: dict[Path, Path]) -> Iterator[Path]:
    """The data files in and under `folder`, through links. `seen` has the real place of each."""
    for mark, kind in _VERSIONED.items():
        if any(folder.glob(mark)):
            raise _versioned(folder, kind)
    for path in sorted(folder.iterdir()):
        if _BESIDE.fullmatch(path.name) and "=" not in path.name:
            continue
        if not path.exists():
            raise MteError(
                f"The link {quoted(path.name)} leads nowhere, so part of the log may be missing. "
                "Restore what it pointed to, or remove it."
            )
        if not path.is_dir() and not _is_part(path):
            continue
        if (first := seen.setdefault(Path(os.path.realpath(path)), path)) != path:
            raise MteError(
                f"{quoted(first.name)} and {quoted(path.name)} lead to the same place, whose "
                "people would be counted twice. Remove the link."
            )
        yield from _parts(path, seen) if path.is_dir() else [path]


def _is_part(file: Path) -> bool:
    if not file.is_file() or not file.stat().st_size:
        return False
    if is_parquet(file):
        return True
    name = Path(file.stem if file.suffix.lower() in PACKED_SUFFIXES else file.name)
    if name.suffix.lower() in (*_DATA, ""):
        return True
    raise MteError(
        f"The folder holds {quoted(file.name)}, which may be part of the log but is not CSV or "
        "Parquet, plain or packed by gzip, bzip2, xz or zstd. Convert it, or move it elsewhere."
    )


def _versioned(folder: Path, kind: str) -> MteError:
    return MteError(
        f"The folder {quoted(folder.name)} is {kind} table, whose files also hold rows that were "
        "replaced or deleted. Open it with the engine that wrote it, and read that data frame or "
        "export it to a new folder."
    )


def _delta_files(folder: Path) -> dict[Path, dict[str, str]]:
    """The current files of a Delta table, unless rows are deleted or columns renamed in its log."""
    from deltalake import DeltaTable, exceptions

    try:
        table = DeltaTable(folder.resolve())
        added, protocol = table.get_add_actions(), table.protocol()
    except (exceptions.DeltaError, OSError):
        raise _versioned(folder, "a Delta") from None
    names = list(map(unquote, added["path"].to_pylist()))
    values: Any = added["partition"].to_pylist() if "partition" in added.column_names else []
    is_plain = protocol.min_reader_version != 2 and {*(protocol.reader_features or ())} <= _HARMLESS
    inside = all(not os.path.isabs(name) and ".." not in Path(name).parts for name in names)
    if not (is_plain and inside and names and all((folder / it).is_file() for it in names)):
        raise _versioned(folder, "a Delta")
    return {
        folder / name: {key: text_of(entry(value)) for key, value in (columns or {}).items()}
        for name, columns in sorted(zip_longest(names, values))
    }
