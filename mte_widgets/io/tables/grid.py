"""Rows of raw entries, from delimited text or a data frame."""

from __future__ import annotations

import csv
import io
import math
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from ...core.errors import MteError
from .limits import MAX_ROWS, check_shape

if TYPE_CHECKING:
    import pandas as pd

Entry = str | float
"""Text, which is "" when blank, or a number that the source itself typed as one."""

_SEPARATORS = ",;\t| :~^"
_LINE_END = re.compile(r"\r(?:\r*\n)?|\x85|\u2028|\u2029")
_RULE = re.compile(r"[-=+:|─━┼ ]*[-=─━]{3}[-=+:|─━┼ ]*")
_GUARD = re.compile(r"^'(?=['=+\-@])")
_END = "\x00"


class Percentage(float):
    """A fraction that a workbook displays with a percent sign."""


class Labelled(float):
    """A number that a workbook displays with a currency's `sign`, or `scaled` by a "k" or "M"."""

    sign = ""
    scaled = False


class Unsaved(str):
    """A workbook's formula whose value was never saved."""


@dataclass(frozen=True)
class Grid:
    """A sheet as it was saved. Messages call `rows[i]` the `unit` numbered `first + i`.

    `plain` marks sources that programs write, where a point is normally a decimal point.
    `backslashes` marks text that writes a quotation mark inside an entry as Spark does.
    """

    rows: list[list[Entry]]
    name: str = ""
    separator: str | None = None
    plain: bool = False
    unit: str = "Row"
    first: int = 1
    hidden: bool = False
    backslashes: bool = False


def is_pandas(frame: Any) -> bool:
    """Whether this is a pandas frame. pandas is slow to import, and whoever has one has done so."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(frame, pandas.DataFrame)


def entry(value: Any) -> Entry:
    """Any value from a workbook, JSON or a data frame, as an entry."""
    if isinstance(value, str):
        return value.strip()
    pandas = sys.modules.get("pandas")
    if value is None or (pandas and (value is pandas.NA or value is pandas.NaT)):
        return ""
    if isinstance(value, bool) or (isinstance(value, Integral) and abs(int(value)) > 2**53):
        return str(value)  # long identifiers would lose digits as floats
    if isinstance(value, Real | Decimal):
        return "" if math.isnan(value) else float(value)
    return str(value)


def text_of(value: Entry) -> str:
    """An entry as text that reads back as the same number under no other convention."""
    if isinstance(value, str):
        return value
    if isinstance(value, Percentage):
        return f"{text_of(round(100 * value, 12))}%"
    text = repr(float(value)).removesuffix(".0")
    return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def split_text(text: str, separator: str | None = None, most: int | None = None) -> Grid:
    """Delimited text as a grid; with `most`, only that many rows and no checks."""
    text = _LINE_END.sub("\n", text)
    separator, backslashes = (separator, False) if separator else _dialect(text)
    rows: list[list[Any]] = []
    try:
        for row in islice(_records(text, separator, backslashes), most or MAX_ROWS + 2):
            rows.append([_GUARD.sub("", item.strip()) for item in row])
            if most is None and any("\n" in item and item.count(separator) > 3 for item in row):
                raise csv.Error
        if most is None:
            check_shape(len(rows) - 1, max(map(len, rows)))
            if rows[-1] != [_END]:
                raise csv.Error
    except csv.Error:
        if most is None:
            raise MteError(
                f"Row {max(len(rows), 1)} opens a quotation mark that it does not close, or is "
                "too long for a table. Remove the mark, or close it."
            ) from None
    rows = [[] if _RULE.fullmatch(" ".join(row[:50])[:200]) else row for row in rows]
    rows = [row for row in rows if row != [_END]]
    return Grid(rows, "", separator, plain=separator == ",", backslashes=backslashes)


def _dialect(text: str) -> tuple[str, bool]:
    """The separator, and whether a backslash escapes a quotation mark."""
    from clevercsv import Detector  # slow to import, and only text needs it

    stated = re.match(rf'(?i)"?sep=([{_SEPARATORS}])', text)
    lines = [line[:5000] for line in text.split("\n")[bool(stated) :] if line.strip()]
    lines = lines[:150] + [line for line in lines[150:] if '\\"' in line][:5]
    sample = re.sub(r"(\w{30})\w+", r"\1", "\n".join(lines))  # a long word takes it quadratic time
    found = Detector().detect(sample, list(stated[1] if stated else _SEPARATORS))
    separator = (found and found.delimiter) or ","
    # In typed text, a wider gap parts entries that hold the mark themselves, as "$10,000, 15%".
    wider = {",": ", ", " ": "  "}.get(separator)
    if wider and '"' not in text and 2 * sum(wider in line for line in lines) > len(lines):
        return wider, False
    return separator, bool(found and found.escapechar == "\\" and '\\"' in text)


def _records(text: str, separator: str, backslashes: bool) -> Iterator[list[str]]:
    # An open quotation mark swallows the end marker, which is how it is found out.
    lines = io.StringIO(f"{text}\n{_END}")
    if len(separator) == 1:
        trimmed = (line.strip(" \n") + "\n" for line in lines) if separator == " " else lines
        escape = "\\" if backslashes else None
        return csv.reader(trimmed, delimiter=separator, escapechar=escape, skipinitialspace=True)
    pattern = r",\s+" if separator == ", " else r"\s{2,}|\t"
    return (re.split(pattern, line.strip()) for line in lines)


def from_frame(frame: pd.DataFrame) -> Grid:
    """A data frame as a grid, with its index as the first columns if that holds names."""
    from pandas.api.types import is_numeric_dtype

    check_shape(*frame.shape)
    named = any(name is not None for name in frame.index.names)
    levels = frame.index.nlevels * (named or not is_numeric_dtype(frame.index))
    header = [entry(name) for name in frame.index.names[:levels]] + [
        " ".join(map(str, name)) if isinstance(name, tuple) else entry(name) for name in frame
    ]
    rows = [
        [entry(value) for value in (*(index if levels > 1 else [index][:levels]), *values)]
        for index, *values in frame.itertuples(name=None)
    ]
    return Grid([header, *rows], plain=True, first=0)
