"""Rows of raw entries, from delimited text, a workbook or a data frame."""

from __future__ import annotations

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from numbers import Integral, Real
from typing import Any

import pandas as pd

from ...core.errors import MteError
from .limits import MAX_COLUMNS, MAX_ENTRIES, MAX_ROWS, MAX_TABLES, MAX_UNPACKED_BYTES, check_shape

Entry = str | float
"""Text, which is "" when blank, or a number that the source itself typed as one."""

SEPARATORS = (",", ";", "\t", "|", ", ", "  ", " ", ":", "~", "^")
_MULTIPLE = re.compile(r'[0#][ \\]*["\\] ?([kKM])(?:_.|[ \\"$€£])*$')
# A plain "\n" is left unmatched: replacing each one slows the search for the separator.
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


@dataclass(frozen=True)
class Grid:
    """A sheet as it was saved. Messages call `rows[i]` the `unit` numbered `first + i`.

    `plain` marks sources that programs write, where a point is normally a decimal point.
    """

    rows: list[list[Entry]]
    name: str = ""
    separator: str | None = None
    plain: bool = False
    unit: str = "Row"
    first: int = 1
    hidden: bool = False


def entry(value: Any) -> Entry:
    """Any value from a workbook, JSON or a data frame, as an entry."""
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NA or value is pd.NaT:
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


def split_text(text: str, separator: str, most: int | None = None) -> Grid:
    """Delimited text as a grid; with `most`, only that many rows and no checks."""
    text = _LINE_END.sub("\n", text)
    rows: list[list[Any]] = []
    try:
        for row in islice(_records(text, separator), most or MAX_ROWS + 2):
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
    return Grid([row for row in rows if row != [_END]], "", separator, plain=separator == ",")


def _records(text: str, separator: str) -> Iterator[list[str]]:
    # An open quotation mark swallows the end marker, which is how it is found out.
    lines = io.StringIO(f"{text}\n{_END}")
    if len(separator) == 1:
        trimmed = (line.strip(" \n") + "\n" for line in lines) if separator == " " else lines
        return csv.reader(trimmed, delimiter=separator, skipinitialspace=True)
    pattern = r",\s+" if separator == ", " else r"\s{2,}|\t"
    return (re.split(pattern, line.strip()) for line in lines)


def from_frame(frame: pd.DataFrame) -> Grid:
    """A data frame as a grid, with its index as the first columns if that holds names."""
    check_shape(*frame.shape)
    named = any(name is not None for name in frame.index.names)
    levels = frame.index.nlevels * (named or not pd.api.types.is_numeric_dtype(frame.index))
    header = [entry(name) for name in frame.index.names[:levels]] + [
        " ".join(map(str, name)) if isinstance(name, tuple) else entry(name) for name in frame
    ]
    rows = [
        [entry(value) for value in (*(index if levels > 1 else [index][:levels]), *values)]
        for index, *values in frame.itertuples(name=None)
    ]
    return Grid([header, *rows], plain=True, first=0)


def from_workbook(content: bytes) -> list[Grid]:
    """The sheets of an .xlsx workbook, with the values that its formulas last gave."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(item.file_size for item in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise MteError(
                f"The workbook unpacks to {size / 1e6:,.0f} MB; the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:g} MB. Copy the results to a workbook of their own."
            )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # styles that it does not know
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if len(book.worksheets) > MAX_TABLES:
                raise MteError(
                    f"The workbook has {len(book.worksheets):,} sheets; the limit is "
                    f"{MAX_TABLES}. Copy the results to a workbook of their own."
                )
            grids, room = [], MAX_ENTRIES
            for sheet in book.worksheets:
                rows, room = _sheet_rows(sheet, room)
                grids.append(Grid(rows, sheet.title, hidden=sheet.sheet_state != "visible"))
            return grids
    except MteError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        raise MteError(
            "The file is an archive but not a readable .xlsx workbook. Open it in a spreadsheet "
            "and save it as .xlsx or CSV."
        ) from error


def _sheet_rows(sheet: Any, room: int) -> tuple[list[list[Entry]], int]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    rows: list[list[Entry]] = []
    for number, cells in enumerate(sheet.iter_rows()):
        room -= len(cells) + 1
        if room < 0:
            raise MteError(
                f"The workbook spans more than {MAX_ENTRIES:,} entries, which is the limit. "
                "Copy the results to a workbook of their own."
            )
        row = [_cell_entry(cell) for cell in cells]
        while row and row[-1] == "":
            row.pop()
        if row:
            if number >= MAX_ROWS or len(row) > MAX_COLUMNS:
                check_shape(number + 1, len(row))
            rows += [[]] * (number - len(rows)) + [row]
    return rows, room


def _cell_entry(cell: Any) -> Entry:
    value = entry(cell.value)
    if not isinstance(value, float):
        return value
    # A quoted or escaped percent sign is only a label: the number is not a fraction.
    if "%" in (style := cell.number_format or ""):
        return Percentage(value if "%" in re.sub(r'"[^"]*"|\\.', "", style) else value / 100)
    # Likewise a last "k" or "M", unless a comma before it has already divided the number.
    label = _MULTIPLE.search(style.partition(";")[0])
    # "[$€-407]" is a euro sign with a locale, and "[$-409]" a locale alone.
    sign = re.search(r"[$€£¥₹₩₪₺₫₱₦฿]", style.replace("[$", "["))
    if not (label or sign):
        return value
    power = 0 if label is None else 6 if label[1] == "M" else 3
    shown = Labelled(Decimal(repr(value)).scaleb(power))
    shown.sign, shown.scaled = sign[0] if sign else "", bool(label)
    return shown
