"""Reading and writing files so that a failure is explained and loses nothing."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import MteError, check_type


def _as_path(path: str | os.PathLike[str]) -> Path:
    check_type("path", path, (str, os.PathLike), "a file's path")
    return Path(path).expanduser()


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Add the file's name to whatever refuses to open it."""
    name = str(_as_path(path))
    try:
        yield
    except OSError as error:
        raise MteError(f"Cannot open {name!r}: {error.strerror}. Check the path.") from None
    except MteError as error:
        raise MteError(f"Cannot open {name!r}. {error}") from None


def read(path: str | os.PathLike[str], limit: int) -> bytes:
    """The file's content, cut one byte past `limit`, so that a huge file is refused quickly."""
    with _as_path(path).open("rb") as file:
        return file.read(limit + 1)


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside `path`, then swap, so that it always holds the old content or all of the new."""
    # Resolved, so that a link keeps pointing at the file.
    target = Path(os.path.realpath(_as_path(path)))
    draft = target.parent / f".mte-{secrets.token_hex(8)}.tmp"
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise PermissionError(0, "it is read-only, or not a file")
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise MteError(
            f"Cannot write {str(path)!r}: {error.strerror or error}. Any earlier file there is "
            "unchanged. Check that the folder exists, that you may write to it, and that the file "
            "is not open elsewhere."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
