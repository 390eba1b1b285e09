"""Packed text files, known by their first bytes."""

from __future__ import annotations

import bz2
import gzip
import lzma
from pathlib import Path
from typing import Any

PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
GZIP = b"\x1f\x8b"
_OPENERS: dict[bytes, Any] = {GZIP: gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


def first_bytes(file: Path) -> bytes:
    """Enough of a file's start to know its kind."""
    with file.open("rb") as stream:
        return stream.read(8)


def is_packed(head: bytes) -> bool:
    """Whether content that starts so is packed by gzip, bzip2 or xz."""
    return head.startswith(tuple(_OPENERS))


def unpacked(file: Path) -> Any:
    """A stream of the file's content, unpacked if need be."""
    head = first_bytes(file)
    return next((it for mark, it in _OPENERS.items() if head.startswith(mark)), open)(file, "rb")


def check_whole(file: Path) -> None:
    """Read a packed file to its end, which raises if it is cut short or damaged.

    DuckDB 1 reads such a file as far as it goes, and says nothing.
    """
    with unpacked(file) as stream:
        while stream.read(2**22):
            pass
