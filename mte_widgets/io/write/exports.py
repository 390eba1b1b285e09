"""Tables out, as CSV or .xlsx, in which a user's text stays text."""

from __future__ import annotations

import io
import math
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.decision.decision import Decision, solution_of
from ...core.errors import MteError, check_choice, check_type
from ...core.readouts import briefing
from ...core.remedies import NEUTRAL
from ..files import write_atomically
from ..tables.grid import Entry, entry, text_of
from .frames import to_frame

FORMATS = ("csv", "xlsx")

_COLUMNS = (
    "On the sheet Results, recommended_budget is the budget to act on or, if the verdict is "
    "unclear, the best guess. The columns from budget to frequency are for the highest expected "
    "profit, which can take a larger move than the test is sure of."
)
_FORMULA = re.compile(r"\s*['=+\-@]")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def export(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a result to a spreadsheet. Text that it would run as a formula stays text.

    Args:
        result: Anything that `to_frame` takes, or a data frame such as a sweep.
        path: A .csv or .xlsx file. If writing fails, an older file there is left as it was.

    Examples:
        >>> mte.export(mte.example("three_cells"), "results.xlsx")
        >>> mte.read_experiment("results.xlsx").cells
        ('light', 'medium', 'heavy')
    """
    write_atomically(path, export_bytes(result, format_of(path)))


def export_bytes(result: Any, format: str = "csv") -> bytes:
    """The content of the file that `export` writes; `format` is "csv" or "xlsx"."""
    frame = result if isinstance(result, pd.DataFrame) else to_frame(result)
    if check_choice("format", format, FORMATS) == "csv":
        return csv_bytes(frame)
    return (
        _decision_bytes(result, frame)
        if isinstance(result, Decision)
        else workbook_bytes({"Results": frame})
    )


def _decision_bytes(decision: Decision, frame: pd.DataFrame) -> bytes:
    """The advice first, and then a sheet that has what the screen shows."""
    first = ["summary", "recommended_budget", "recommended_profit", "currency"]
    header, *rows = briefing.side_by_side(decision)
    sheets = {
        "Results": frame[[*first, *frame.columns.difference(first, sort=False)]],
        "In words": pd.DataFrame(rows, columns=header),
    }
    lines = [
        decision.summary(),
        briefing.basis(decision),
        *solution_of(decision).reasons(with_test=True),
        *(f"Warning: {it.worded(NEUTRAL)}" for it in decision.warnings),
        *["The data are simulated."] * decision.fit.data.simulated,
        _COLUMNS,
    ]
    amounts = ("recommended_budget", "recommended_profit", "budget", "profit", "low", "high")
    formats = dict.fromkeys((*amounts, "current_budget", "step_budget"), "#,##0.00")
    formats |= dict.fromkeys(("reach", "chance_of_profit"), "0%")
    return workbook_bytes(sheets, formats, {"In words": lines})


def format_of(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for."""
    check_type("path", path, (str, os.PathLike), "a file's name")
    suffix = Path(path).suffix.lower()[1:]
    if suffix not in FORMATS:
        raise MteError(f"path is {str(path)!r}; it must end in .csv or .xlsx.")
    return suffix


def _rows(frame: pd.DataFrame, infinite: Callable[[float], str] = str) -> list[list[Entry]]:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)

    def printable(value: Any) -> Entry:
        item = entry(value)
        if isinstance(item, float):
            return item if math.isfinite(item) else infinite(item)
        return _UNPRINTABLE.sub("\ufffd", item)

    rows = [tuple(frame.columns), *frame.itertuples(index=False, name=None)]
    return [[printable(value) for value in row] for row in rows]


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """CSV that Excel opens as UTF-8. An apostrophe, which our reader removes, guards formulas."""
    return "".join(",".join(map(_field, row)) + "\r\n" for row in _rows(frame)).encode("utf-8-sig")


def _field(value: Entry) -> str:
    """Quoted if it holds any separator, since a spreadsheet may split at its own."""
    text = f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else text_of(value)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;|\t\r\n]', text) else text


def csv_with_notes(frame: pd.DataFrame, notes: list[str]) -> bytes:
    """As `csv_bytes`, with a line below for each note."""
    return csv_bytes(frame) + csv_bytes(pd.DataFrame({"note": notes})).partition(b"\n")[2]


def workbook_bytes(
    sheets: Mapping[str, pd.DataFrame],
    formats: Mapping[str, str] | None = None,
    footnotes: Mapping[str, list[str]] | None = None,
) -> bytes:
    """A workbook. `formats` has number formats by column, and `footnotes` lines by sheet."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, frame in sheets.items():
        sheet, rows = book.create_sheet(title), _rows(frame, lambda _: "no limit")
        below: list[list[Entry]] = [[line] for line in (footnotes or {}).get(title, [])]
        for number, row in enumerate([*rows, [], *below], 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(number, column, None if value == "" else value)
                if isinstance(value, str) and value:
                    cell.data_type, cell.quotePrefix = "s", bool(_FORMULA.match(value))
                elif style := (formats or {}).get(str(rows[0][column - 1])):
                    cell.number_format = style
        for cell in sheet[1]:
            cell.font = Font(bold=True)
            sheet.column_dimensions[cell.column_letter].width = max(len(str(cell.value)) + 3, 15)
        sheet.freeze_panes = "A2"
    stream = io.BytesIO()
    try:
        book.save(stream)
    except OSError as error:  # openpyxl puts each sheet in a temporary file
        raise MteError(
            f"Cannot write the workbook: {error.strerror or error}. Any earlier file is "
            "unchanged. Free some space in the temporary folder, or choose CSV."
        ) from None
    return stream.getvalue()
