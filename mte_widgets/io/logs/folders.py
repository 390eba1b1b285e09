"""The files that make up a folder's log: all of them, or a refusal that names the one at fault."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from ...core.errors import MteError
from ..tables.notes import quoted
from .compression import PACKED_SUFFIXES, first_bytes

_DATA = (".csv", ".tsv", ".txt", ".parquet", ".pq")
# Files that often lie beside a log and hold no people.
_BESIDE = re.compile(
    r"(?i)(readme|licen[cs]e|changelog|schema|manifest|metadata|thumbs|desktop)\b.*|"
    r".*\.(md|rst|pdf|docx|png|jpe?g|svg|html|ya?ml|toml|ini|py|r|sh|sql|ipynb|log|crc|md5|sha\d+)"
)
# Tables that keep replaced rows in their folder, by the part that says which files are current.
_VERSIONED = {
    "_delta_log": "a Delta",
    ".hoodie": "a Hudi",
    "metadata/*.metadata.json": "an Iceberg",
}


def is_parquet(file: Path) -> bool:
    """Whether a file is Parquet, whatever its name."""
    return first_bytes(file).startswith(b"PAR1")


def files_of(path: Path) -> list[Path]:
    """The file itself, or every part of the log in a folder."""
    if not path.is_dir():
        return [path]
    for parent in path.resolve().parents:
        if "=" in path.resolve().name and (parent / "_delta_log").is_dir():
            raise _versioned(parent, "part of a Delta")
    files = _delta_files(path) if (path / "_delta_log").is_dir() else list(_parts(path, {}))
    if not files:
        raise MteError(f"The folder {quoted(path.name)} holds no CSV or Parquet file of a log.")
    if len(set(map(is_parquet, files))) > 1:
        raise MteError(
            f"The folder {quoted(path.name)} holds both Parquet and text files, which may be the "
            "same people twice. Keep one kind in it."
        )
    return files


def partitions(relative: Path) -> dict[str, str]:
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
        if path.name[0] in "._" and "=" not in path.name:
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
    if _BESIDE.fullmatch(file.name) or (not file.suffix and file.name.isupper()):
        return False
    name = Path(file.stem if file.suffix.lower() in PACKED_SUFFIXES else file.name)
    if name.suffix.lower() in (*_DATA, ""):
        return True
    raise MteError(
        f"The folder holds {quoted(file.name)}, which may be part of the log but is not CSV or "
        "Parquet, plain or packed by gzip, bzip2 or xz. Convert it, or move it out of the folder."
    )


def _versioned(folder: Path, kind: str) -> MteError:
    return MteError(
        f"The folder {quoted(folder.name)} is {kind} table, whose files also hold rows that were "
        "replaced or deleted. Open it with the engine that wrote it, and read that data frame or "
        "export it to a new folder."
    )


def _delta_files(folder: Path) -> list[Path]:
    """The current files of a Delta table, if its whole history is plain additions and removals."""
    commits = sorted((folder / "_delta_log").glob("[0-9]" * 20 + ".json"))
    current: dict[str, None] = {}
    try:
        plain = [int(commit.stem) for commit in commits] == list(range(len(commits)))
        for commit in commits:
            for action in map(json.loads, filter(None, commit.read_text("utf-8").splitlines())):
                # Later readers must apply deleted rows or renamed columns.
                plain &= action.get("protocol", {}).get("minReaderVersion", 1) == 1
                if "add" in action:
                    current[unquote(action["add"]["path"])] = None
                elif "remove" in action:
                    current.pop(unquote(action["remove"]["path"]), None)
    except (ValueError, KeyError, TypeError, AttributeError):
        plain = False
    inside = all(not os.path.isabs(name) and ".." not in Path(name).parts for name in current)
    files = [folder / name for name in sorted(current)]
    if not (plain and inside and files and all(file.is_file() for file in files)):
        raise _versioned(folder, "a Delta")
    return files
