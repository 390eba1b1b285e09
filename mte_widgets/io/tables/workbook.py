"""An .xlsx workbook's sheets as grids, with each number as its format displays it."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from decimal import Decimal
from itertools import repeat
from typing import Any

from ...core.errors import MteError
from .grid import Entry, Grid, Labelled, Percentage, Unsaved, entry
from .limits import MAX_COLUMNS, MAX_ENTRIES, MAX_ROWS, MAX_TABLES, MAX_UNPACKED_BYTES, check_shape
from .numbers import is_currency

_MULTIPLE = re.compile(r'[0#][ \\]*["\\] ?([kKM])(?:_.|[ \\"$€£])*$')
# The parts of a number format: a bracket, padding, quoted text, an escape, or a run of plain text.
_FORMAT_PART = re.compile(r'\[([^\]]*)\]|[_*].|"([^"]*)"|((?:\\.|[^\[_*"\\0#?.,;()\s-])+)')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
# Strict Open XML differs from the usual kind, as far as values go, only in these addresses.
_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL = {
    _STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    _STRICT + b"officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
}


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
            parts = {name: archive.read(name) for name in archive.namelist()}
        if any(_STRICT in part for part in parts.values()):
            content = _as_usual(parts)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # styles that it does not know
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if len(book.worksheets) > MAX_TABLES:
                raise MteError(
                    f"The workbook has {len(book.worksheets):,} sheets; the limit is "
                    f"{MAX_TABLES}. Copy the results to a workbook of their own."
                )
            written: list[Any] = [None] * len(book.worksheets)
            if any(map(_FORMULA.search, parts.values())):
                written = openpyxl.load_workbook(io.BytesIO(content), read_only=True).worksheets
            # A library that cannot calculate saves 0, and asks the spreadsheet to start afresh.
            zeros = any(b'fullCalcOnLoad="1"' in part for part in parts.values())
            grids, room = [], MAX_ENTRIES
            for sheet, formulas in zip(book.worksheets, written, strict=True):
                rows, room = _sheet_rows(sheet, formulas, zeros, room)
                grids.append(Grid(rows, sheet.title, hidden=sheet.sheet_state != "visible"))
            return grids
    except MteError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        raise MteError(
            "The file is an archive but not a readable .xlsx workbook. Open it in a spreadsheet "
            "and save it as .xlsx or CSV."
        ) from error


def _as_usual(parts: dict[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, part in parts.items():
            for strict, usual in _USUAL.items():
                part = part.replace(strict, usual)
            archive.writestr(name, part)
    return stream.getvalue()


def _all_rows(sheet: Any) -> Iterable[Any]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    return sheet.iter_rows()


def _sheet_rows(sheet: Any, formulas: Any, zeros: bool, room: int) -> tuple[list[list[Entry]], int]:
    """A sheet's entries and the room left. `formulas` is the sheet as written, if it has any."""
    rows: list[list[Entry]] = []
    written = repeat(()) if formulas is None else _all_rows(formulas)
    for number, (cells, sources) in enumerate(zip(_all_rows(sheet), written, strict=False)):
        room -= len(cells) + 1
        if room < 0:
            raise MteError(
                f"The workbook spans more than {MAX_ENTRIES:,} entries, which is the limit. "
                "Copy the results to a workbook of their own."
            )
        row = [_cell_entry(cell) for cell in cells]
        for i, source in enumerate(sources):
            # A formula that gave empty text has no value either, but it has a type.
            is_blank = cells[i].value is None and cells[i].data_type == "n"
            if source.data_type == "f" and (is_blank or (zeros and row[i] == 0)):
                row[i] = Unsaved("=…")
        while row and row[-1] == "":
            row.pop()
        if row:
            if number >= MAX_ROWS or len(row) > MAX_COLUMNS:
                check_shape(number + 1, len(row))
            rows += [[]] * (number - len(rows)) + [row]
    return rows, room


def _cell_entry(cell: Any) -> Entry:
    from openpyxl.utils.escape import unescape

    value = entry(unescape(cell.value) if isinstance(cell.value, str) else cell.value)
    if not isinstance(value, float):
        return value
    # A quoted or escaped percent sign is only a label: the number is not a fraction. One that
    # only pads is not even shown.
    if "%" in (style := re.sub(r"[_*]%", "", cell.number_format or "")):
        return Percentage(value if "%" in re.sub(r'"[^"]*"|\\.', "", style) else value / 100)
    # Likewise a last "k" or "M", unless a comma before it has already divided the number.
    label = _MULTIPLE.search(style.partition(";")[0])
    sign = _currency_of(style)
    if not (label or sign):
        return value
    power = 0 if label is None else 6 if label[1] == "M" else 3
    shown = Labelled(Decimal(repr(value)).scaleb(power))
    shown.sign, shown.scaled = sign, bool(label)
    return shown


def _currency_of(style: str) -> str:
    """The currency that a number format displays, or ""."""
    for bracket, quoted, plain in _FORMAT_PART.findall(style):
        # "[$€-407]" is a euro sign with a locale, and "[$-409]" a locale alone.
        if bracket.startswith("$") and (sign := bracket[1:].partition("-")[0].strip()):
            return sign
        if is_currency(sign := (quoted or plain.replace("\\", "")).strip()):
            return sign
    return ""
