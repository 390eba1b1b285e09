"""An .xlsx workbook's sheets as grids, with each number as its format displays it."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from decimal import Decimal
from typing import Any

from ...core.errors import MteError
from .grid import Entry, Grid, Labelled, Percentage, entry
from .limits import MAX_COLUMNS, MAX_ENTRIES, MAX_ROWS, MAX_TABLES, MAX_UNPACKED_BYTES, check_shape

_MULTIPLE = re.compile(r'[0#][ \\]*["\\] ?([kKM])(?:_.|[ \\"$€£])*$')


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
