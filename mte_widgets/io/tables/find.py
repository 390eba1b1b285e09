"""Finding the table in a sheet: its separator, its header and which way up it is."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from ...core.errors import MteError
from ...core.remedies import Answer, option
from .decoding import decode
from .grid import Entry, Grid, split_text, text_of
from .json import from_json, is_json, load_json
from .limits import check_shape, check_size
from .notes import Notes, quoted, some
from .numbers import is_currency, is_number
from .table import Table
from .workbook import from_workbook

Known = Callable[[str], bool]

HEADER_ROWS = 100
_UNIT = re.compile(
    r"(?i)\bin (thousands|millions|cents)|\b000s\b|\((thousands|millions|\W?000)\)|"
    r"^(thousands|millions|cents|micros)$"
)
# What a row of units may say: first what bears on the figures, and then what does not.
_SCALE = re.compile(r"(?i)%|percent|(in )?\W?(k|000s?|thousands|millions|cents|micros)")
_PLAIN_UNIT = re.compile(
    r"(?i)[-–#n]?|count|number|people|persons|users|customers|conversions|orders|purchases|events|"
    r"impressions|text|name|label|units?"
)
_PROSE = re.compile(r"(?i)(notes?|comments?|remarks?)")
_NOTE = re.compile(r"(?i)[*†‡#¹²³©]|//|\(?\d\) |\[\d\]|(source|notes?|generated|exported|end of)\b")


def grids_of(
    content: bytes | str | Grid,
    encoding: str | None,
    notes: Notes,
    reply: Callable[[Any], list[Grid]] = from_json,
) -> list[Grid]:
    """The sheets in a file's content or in pasted text. The content decides, not the name.

    `reply` finds the tables in a JSON document.
    """
    if isinstance(content, Grid):
        return [content]
    check_size(len(content))
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return list(map(_unwrapped, from_workbook(content)))
    text = decode(content, encoding, notes)
    if not text.strip():
        raise MteError("There is nothing to read: it is empty. Give a header and a row per cell.")
    if re.search(r'"kind"\s*:\s*"mte-widgets study"', text[:4096]):
        raise MteError("This is a saved study, not a table of results. Open it as a study instead.")
    if is_json(text):
        return reply(load_json(text))
    if re.match(r"(?i)\s*<(!doctype|html|\?xml|table)", text):
        raise MteError("The file is a web page or XML, not a table. Save it as CSV or .xlsx.")
    return [_unwrapped(split_text(text))]


def _unwrapped(grid: Grid) -> Grid:
    """Split a CSV file that a spreadsheet opened, and saved again, as a single column."""
    if any(value != "" for row in grid.rows for value in row[1:]):
        return grid
    text = "\n".join(text_of(row[0]) if row else "" for row in grid.rows)
    if not re.search(r"[,;\t|]", text):
        return grid
    return replace(split_text(text), name=grid.name, hidden=grid.hidden)


def _score(row: Sequence[Entry], known: Known) -> int:
    return sum(known(name) for name in set(row[:500]) if isinstance(name, str) and name)


def _best_header(rows: list[list[Entry]], known: Known) -> tuple[int, int, list[Entry]]:
    """The number of known names in the best header, its position, and the header."""
    best: tuple[int, int, list[Entry]] = (0, 0, [])
    start = rows[: 2 * HEADER_ROWS]
    for i, row in enumerate(start[:HEADER_ROWS]):
        score = _score(row, known)
        if i and score > best[0]:
            score = _score(_without_values(row, start), known)
        if score > best[0]:
            best = (score, i, row)
        # A header in two rows: "Control" and "Test", each over its "Users" and "Conversions".
        named = [value for value in row if value != ""]
        if i and score and len(set(named)) < len(named) and not any(map(is_number, named)):
            joined = _joined(rows[i - 1], row, known)
            if (score := _score(joined, known)) > best[0]:
                best = (score, i, joined)
    return best


def _without_values(row: list[Entry], rows: list[list[Entry]]) -> list[Entry]:
    """A row without the words that recur in their column, as "control" does in a log's."""
    others = [other for other in rows if other != row]
    if len(rows) - len(others) > 1 and any(map(is_number, row)):
        return []
    return [
        value
        for i, value in enumerate(row[:500])
        if not any(other[i : i + 1] == [value] for other in others)
    ]


def _joined(upper: list[Entry], lower: list[Entry], known: Known) -> list[Entry]:
    names: list[Entry] = []
    heading: Entry = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        heading = above or heading
        name = f"{heading} {below}".strip() if below else above
        names.append(name if known(str(name)) or not known(str(below)) or above else below)
    return names


def _turned(rows: list[list[Entry]]) -> list[list[Entry]]:
    # Titles and footnotes have one entry, and would turn into empty columns.
    full = [row[:HEADER_ROWS] for row in rows[:500] if sum(value != "" for value in row) > 1]
    return [list(column) for column in zip_longest(*full, fillvalue="")]


def find_table(grid: Grid, known: Known) -> Table | None:
    """The table in a sheet, or None if no two rows have two entries."""
    score, top, header = _best_header(grid.rows, known)
    turned_score, left, side = _best_header(_turned(grid.rows), known)
    # Down a log's column the same few words come again and again; in a header they do not.
    words = [value for value in side if isinstance(value, str) and value and known(value)]
    turned = turned_score > max(score, 1) and len(words) <= 2 * len(set(words))
    rows, first = grid.rows, grid.first
    if turned:
        full = [row for row in rows if sum(value != "" for value in row) > 1]
        check_shape(max(map(len, full)), len(full))
        rows, first, top = [list(c) for c in zip_longest(*full, fillvalue="")], 1, left
        header = [*side, *rows[top][len(side) :]]
        _check_turned(grid, [row for row in full if len(row) > left and known(str(row[left]))])
    elif score < 2:
        widths = [sum(value != "" for value in row) for row in rows[:HEADER_ROWS]]
        if sum(width > 1 for width in widths) < 2:
            return None
        top = next(i for i, width in enumerate(widths) if width > 1 and width >= max(widths) - 1)
        header = rows[top]
    body = [
        (first + i, row)
        for i, row in enumerate(rows[top + 1 :], top + 1)
        if any(value != "" for value in row) and row != header
    ]
    titles = [" ".join(text_of(name).split()) for name in header]
    if len(body) > 1 and (named := _with_units(titles, body[0][1])):
        titles, body, top = named, body[1:], body[0][0] - first
    if grid.separator and not turned:
        titles = _check_widths(titles, body, grid.separator)
    width = max([len(titles), *(len(row) for _, row in body)])
    check_shape(len(body), width)
    return Table(
        (*titles, *[""] * (width - len(titles))),
        [[*row, *[""] * (width - len(row))] for _, row in body],
        [number for number, _ in body],
        grid,
        top,
        turned,
    )


def _with_units(titles: list[str], row: list[Entry]) -> list[str] | None:
    """The titles with the units that `row` gives them; None if it is no row of units."""
    units = [text_of(value).strip("()[] ") for value in row]
    bears = [all(_SCALE.fullmatch(it) or is_currency(it) for it in unit.split()) for unit in units]
    bears = [bool(u and (it or _SCALE.fullmatch(u))) for it, u in zip(bears, units, strict=True)]
    if not all(it or _PLAIN_UNIT.fullmatch(unit) for it, unit in zip(bears, units, strict=True)):
        return None
    endings = (f" ({unit})" * it for it, unit in zip(bears, units, strict=True))
    return [title + ending for title, ending in zip_longest(titles, endings, fillvalue="")]


def is_note(row: Sequence[Entry]) -> bool:
    """Whether a row starts as footnotes do, and is not filled with numbers."""
    filled = [value for value in row if value != ""]
    marked = bool(filled) and bool(_NOTE.match(str(filled[0])) or ": " in str(filled[0]))
    prose = len(filled) == 1 or bool(
        re.search(r" .*[^\W\d]{2}", str(filled[0] if filled else "")[:200])
    )
    return marked and prose and sum(map(is_number, filled)) < 2


def _check_widths(titles: list[str], body: list[tuple[int, list[Entry]]], mark: str) -> list[str]:
    """Refuse rows whose entries have slipped sideways, as an unquoted "4,725" makes them."""
    size = len(titles)
    if mark == "," and _PROSE.fullmatch(titles[-1]):
        for number, row in body:
            pair = ",".join(map(str, row[size - 2 : size]))
            if len(row) >= size and re.fullmatch(r"\D{0,3}\d{1,3},\d{3}(\.\d+)?", pair):
                raise MteError(
                    f"Row {number}, column {quoted(titles[-1])} is {quoted(row[size - 1])}, which "
                    f"looks like the end of the number {pair}. Put quotation marks around that "
                    "number, or take its comma out."
                )
    if all(len(row) == size for _, row in body) and titles[-1]:
        return titles
    rows = [(n, row) for n, row in body if any(map(is_number, row)) and not is_note(row)]
    counted = [str(row[0]) for _, row in rows]
    if (
        all(len(row) == size + 1 for _, row in rows)
        and any(counted == [str(i + start) for i in range(len(rows))] for start in (0, 1))
        and not any(len(row[-1:]) and row[-1] == "" for _, row in rows)
        and (mark != "," or not titles[0].lower().startswith("cell"))
    ):
        return ["", *titles]  # R and pandas print no name above the rows' numbers
    end = max(i for i, title in enumerate(titles) if title) + 1
    spaced = mark.isspace() and mark != "\t"
    uneven = len({len(row) for _, row in rows}) > 1
    for number, row in rows:
        spilt = len(row) > end and mark in ", " and is_number(row[end])
        longer = len(row) > size and (
            any(map(is_number, row[size:])) or (uneven and mark == "," and "" in row[:size])
        )
        if spilt or longer or (spaced and len(row) != size):
            raise MteError(
                f"Row {number} has {len(row)} entries where the header has {end}. Put quotation "
                f"marks around any entry that holds the separator {mark!r}, or save as .xlsx."
            )
    return titles


def _check_turned(grid: Grid, rows: list[list[Entry]]) -> None:
    widths = Counter(len(row) for row in rows)
    if grid.separator in (",", " ", "  ") and len(widths) > 1:
        longest = max(rows, key=len)
        if is_number(longest[-1]) and (len(grid.rows[0]) < len(longest) or grid.separator != ","):
            raise MteError(
                f"Row {grid.rows.index(longest) + 1} has {len(longest)} entries where others have "
                f"{min(widths)}. Give every row one entry for each cell, in quotation marks if "
                f"it holds the separator {grid.separator!r}."
            )


def _caution_units(table: Table, notes: Notes) -> None:
    """A title or footnote that gives a unit does not say in a set way which columns it covers."""
    rows = table.grid.rows
    for row in [*rows[:HEADER_ROWS], *rows[-20:]]:
        if not table.turned and row is rows[table.top]:  # the header, or its row of units
            continue
        for value in row[:50]:
            if isinstance(value, str) and value not in table.titles and _UNIT.search(value):
                notes.caution(
                    f"The text {quoted(value)} gives a unit, which was not applied. Put it in "
                    "each column's name, as in 'Spend (thousands)', or give the full numbers."
                )


def pick_table(
    grids: list[Grid], known: Known, fits: Callable[[Table], bool], sheet: str | None, notes: Notes
) -> Table:
    """The one table that `fits`, or the one in `sheet`; failing that, the likeliest."""
    if sheet is not None:
        named = [grid for grid in grids if grid.name.casefold() == str(sheet).casefold()]
        if not named:
            names = some(grid.name for grid in grids if grid.name) or "none"
            raise MteError(f"sheet is {quoted(sheet)}, but the file's sheets are: {names}.")
        grids = named
    elif any(not grid.hidden for grid in grids):
        grids = [grid for grid in grids if not grid.hidden]
    tables = [table for grid in grids if (table := find_table(grid, known))]
    if not tables:
        raise MteError(
            "No table was found. Give a header row that names the columns, and rows of numbers "
            "below it, as CSV, .xlsx or JSON."
        )
    fitting = [table for table in tables if fits(table)]
    # A blank template, or a schema, gives way to a table with numbers in it.
    fitting = [t for t in fitting if any(is_number(v) for row in t.rows for v in row)] or fitting
    if len(fitting) > 1:
        sheets = [table.grid.name for table in fitting]
        raise MteError(
            f"The file has {len(sheets)} such tables, in {some(sheets)}.",
            option=option("sheet", *(Answer(name, label=name) for name in sheets)),
        )
    table = max(fitting or tables, key=lambda table: _score(table.titles, known))
    if len(grids) > 1 and table.grid.unit == "Row":
        notes.remarks.append(f"The table is on the sheet {quoted(table.grid.name)}.")
    _caution_units(table, notes)
    if table.turned:
        notes.remarks.append("The table was turned, so that each of its columns is a row here.")
    elif any(value != "" for row in table.grid.rows[: table.top] for value in row):
        notes.remarks.append(f"The header is in row {table.top + 1}; the rows above were skipped.")
    return table
