"""Bytes to text, whatever the encoding."""

from __future__ import annotations

import codecs
import re

from ...core.errors import MteError
from ...core.remedies import ANY, Answer, option
from .notes import Notes

# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp932 gb18030 cp949 big5 mac_roman cp850"
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old-style (.xls) or password-protected workbook",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "compressed",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202b\u202c\u061c"))
# What copying from a terminal or a chat leaves behind: colour codes, fences and comment lines.
_PASTED = re.compile(r"(?m)\x1b\[[0-9;]*m|^(?:```\w*|// .*?)(?=\r?$)")
# Western text read in another script's code page, or the reverse, gives runs of odd letters.
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[^\x00-\x7fÀ-ÿ€£¥\xa0–—‘’“”„«»°®™©…•·×†½²³µœŒ]")
_LETTER_IN_NUMBER = re.compile(r"\d[À-ÿ]\d{3}|\d[ À-ÿ]Û")
_NAMED = option("encoding", Answer(ANY, "you know its encoding"))


def encoding_of(content: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The encoding of `content`, which may be cut short, and whether it is only a guess."""
    for mark, what in _OTHER_FILES.items():
        if content.startswith(mark):
            raise MteError(f"The file is {what}, not a table. Save the results as CSV or .xlsx.")
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name, False
    if encoding is not None:
        try:
            b"a   ".decode(encoding, "ignore")
        except (LookupError, TypeError, ValueError):
            raise MteError(
                f"encoding is {encoding!r}; it must be a name such as 'utf-8' or 'cp1252'."
            ) from None
        return encoding, False
    # Without a mark, the wide encodings show in where the zero bytes of digits and commas fall.
    head = content[:4000]
    zeros = [head[i::4].count(0) > len(head) / 8 for i in range(4)]
    if any(zeros):
        return f"utf-{32 if sum(zeros) == 3 else 16}-{'be' if zeros[0] else 'le'}", False
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content + b"\n" * (len(content) < 4000))
    except UnicodeDecodeError:
        text = content.decode("utf-8", "replace")
        # UTF-8 with a stray byte is still UTF-8: a code page would garble all of its accents.
        if len(re.findall(r"[^\x00-\x7f]", text)) < 3 * text.count("\ufffd"):
            return _code_page(content), True
    return "utf-8", False


def _code_page(content: bytes) -> str:
    western = content.decode("cp1252", "replace")
    if not _NOT_WESTERN.search(western) and not _LETTER_IN_NUMBER.search(western):
        return "cp1252"
    for name in ("mac_roman", "cp850"):
        text = content.decode(name)
        if not _NOT_WESTERN.search(text) and not _LETTER_IN_NUMBER.search(text):
            return name
    from charset_normalizer import from_bytes

    best = from_bytes(content[:200_000], cp_isolation=_CODE_PAGES.split()).best()
    return best.encoding if best else "latin-1"


def decode(content: bytes | str, encoding: str | None, notes: Notes, whole: bool = True) -> str:
    """The text of `content`, without byte-order marks and other invisible characters."""
    if isinstance(content, str):
        text = content.encode("utf-8", "replace").decode()
    else:
        name, guessed = encoding_of(content, encoding)
        try:
            text = codecs.getincrementaldecoder(name)().decode(content, final=whole)
        except UnicodeError as error:
            line = content[: getattr(error, "start", 0)].count(b"\n") + 1
            raise MteError(
                f"Line {line} of the file is not valid {name} text. Save the results as CSV "
                "(UTF-8) or .xlsx.",
                option=_NAMED,
            ) from None
        if guessed:
            # Digits are the same in every code page, so only names can come out wrong.
            usual = name == "cp1252" and not _NOT_WESTERN.search(text)
            guess = (
                f"The file does not state its encoding and was read as {name}. If names look "
                "wrong, save it as UTF-8."
            )
            if usual:
                notes.remarks.append(guess)
            else:
                notes.caution(guess, option=_NAMED)
    text = _PASTED.sub("", text.translate(_INVISIBLE)).rstrip("\x00\x1a")
    if _CONTROL.search(text):
        raise MteError("The file holds binary data, not a table. Save the results as CSV or .xlsx.")
    return text
