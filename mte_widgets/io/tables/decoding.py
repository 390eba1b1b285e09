"""Bytes to text, whatever the encoding."""

from __future__ import annotations

import codecs
import re

import chardet

from ...core.errors import MteError
from .notes import NAME_ENCODING, Notes

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202b\u202c\u061c"))
# What copying from a terminal or a chat leaves behind: colour codes, fences and comment lines.
_PASTED = re.compile(r"(?m)\x1b\[[0-9;]*m|^(?:```\w*|// .*?)(?=\r?$)")
_BINARY = (
    "The file holds binary data, not a table: it may be an .xls or password-protected workbook, a "
    "PDF or a picture. Save the results as CSV or .xlsx."
)


def encoding_of(content: bytes, encoding: str | None = None) -> str:
    """The `encoding` that was given, or else that of `content`, which may be cut short."""
    era, size = chardet.EncodingEra.MODERN_WEB, len(content) or 1
    name = encoding or chardet.detect(content, encoding_era=era, max_bytes=size)["encoding"]
    if name is None:
        raise MteError(_BINARY)
    try:
        b"a   ".decode(name, "ignore")
    except (LookupError, TypeError, ValueError):
        raise MteError(
            f"encoding is {encoding!r}; it must be a name such as 'utf-8' or 'cp1252'."
        ) from None
    return "utf-8" if name == "ascii" else name


def decode(content: bytes | str, encoding: str | None, notes: Notes, whole: bool = True) -> str:
    """The text of `content`, without byte-order marks and other invisible characters."""
    if isinstance(content, str):
        text = content.encode("utf-8", "replace").decode()
    else:
        name = encoding_of(content, encoding)
        try:
            text = codecs.getincrementaldecoder(name)().decode(content, final=whole)
        except UnicodeError as error:
            line = content[: getattr(error, "start", 0)].count(b"\n") + 1
            raise MteError(
                f"Line {line} of the file is not valid {name} text. Save the results as CSV "
                "(UTF-8) or .xlsx.",
                option=NAME_ENCODING,
            ) from None
        if not (encoding or name.lower().startswith("utf")):
            notes.guessed_encoding = name
            notes.remarks.append(f"The file does not state its encoding and was read as {name}.")
    text = _PASTED.sub("", text.translate(_INVISIBLE)).rstrip("\x00\x1a")
    if _CONTROL.search(text):
        raise MteError(_BINARY)
    return text
