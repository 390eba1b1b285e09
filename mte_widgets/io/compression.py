"""Files that may be packed. Their content decides, since a browser may unpack without renaming."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from xopen import xopen

from ..core.errors import MteError
from .tables.notes import quoted

PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst")


@contextmanager
def unpacked(file: Path) -> Iterator[IO[bytes]]:
    """A stream of the file's content. One that is cut short is refused on reaching its end."""
    with file.open("rb") as named, open(named.fileno(), "rb", closefd=False) as nameless:
        try:
            with xopen(nameless, "rb", threads=0) as stream:
                yield stream
        except Exception as error:  # each format has its own family of errors
            if isinstance(error, ValueError) or getattr(error, "errno", None):
                raise
            raise MteError(
                f"The file {quoted(file.name)} is cut short or damaged, so some of its rows are "
                "missing. Copy or export it again."
            ) from None


def first_bytes(file: Path) -> bytes:
    """Enough of a file's start to know its kind."""
    with file.open("rb") as stream:
        return stream.read(8)


def is_packed(head: bytes) -> bool:
    """Whether content that starts so needs unpacking."""
    with xopen(given := io.BytesIO(head), "rb", threads=0) as stream:
        return stream is not given
