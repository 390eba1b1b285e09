"""One entry of a table as a figure, in the unit that its column's name states."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ...core.errors import MteError, check_choice, check_number
from ...core.experiment.arms import MAX_OUTCOME, MAX_USERS
from ..tables.decimal_mark import FractionalPeopleError, NumberEntry
from ..tables.grid import Labelled, Unsaved
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import MARKS, is_currency, is_missing, parse
from ..tables.table import Table
from .flags import flag
from .names import currency_in, scale_of
from .rows import is_total


class Figure(NamedTuple):
    """A number and its place in the table. Rounding may have moved it by up to `slack`."""

    value: float
    place: str
    slack: float = 0.0


def number_entries(table: Table, kinds: Mapping[int, str]) -> Iterator[NumberEntry]:
    """The entries that are text with a point or a comma, from which to settle the decimal mark."""
    for column, kind in kinds.items():
        whole = kind == "people" and scale_of(table.titles[column]) == 1
        for row, value in enumerate(table.column(column)):
            if isinstance(value, str) and not value.isdigit():
                exact = whole and value[-1:].isdigit()
                yield NumberEntry(
                    table.place(row, column), value, kind if exact or kind != "people" else "count"
                )


def read_column(
    table: Table,
    column: int,
    kind: str,
    decimal: str,
    notes: Notes,
    places: Sequence[str] | None = None,
) -> list[Figure | None]:
    """A column of "people", "money", a "count", a "ratio" or a "signed" amount; None if empty."""
    scale = scale_of(table.titles[column])
    figures: list[Figure | None] = []
    currencies, bare, signed = set(), [], False
    for row, value in enumerate(table.column(column)):
        if is_missing(value):
            figures.append(None)
            continue
        place = places[row] if places else table.place(row, column)
        number = parse(value, decimal)
        if number is None or (number.percent and kind not in ("ratio", "signed")):
            mark = (
                f" with a decimal {MARKS[decimal]}"
                if parse(value, _other(decimal)) and not number
                else ""
            )
            raise MteError(place, f" is {quoted(value)}; it must be a plain number{mark}.")
        if number.currency and kind in ("people", "ratio"):
            raise MteError(place, f" is {quoted(value)}, an amount of money; check the column.")
        scaled = number.step > 1 or (isinstance(value, Labelled) and value.scaled)
        factor = 1 if number.percent or (scaled and scale > 1) else scale
        amount = number.value * factor
        most = MAX_USERS if kind == "people" else MAX_OUTCOME
        check_number(place, amount, at_least=-most if kind == "signed" else 0, at_most=most)
        if kind == "people" and factor > 1:
            amount = round(amount, 6)
        if kind == "people" and not float(amount).is_integer():
            if getattr(parse(value, _other(decimal)), "value", amount) != amount:
                raise FractionalPeopleError(
                    place,
                    f" is {quoted(value)}, which with a decimal {MARKS[decimal]} is "
                    f"{amount:g} people. Write all the numbers in one way.",
                )
            notes.remarks.append(f"{quoted(table.names[column])} holds fractions of a person.")
        step = number.step * factor
        if kind in ("people", "count") and step > 1 and step < amount / 10:
            notes.caution(place, f" is {quoted(value)}, which looks rounded. Give the full number.")
        exact = (kind in ("people", "count") and step <= 1) or not amount
        figures.append(Figure(amount, place, 0 if exact or step >= abs(amount) else step / 2))
        currencies.add(
            _sign(value.sign)
            if isinstance(value, Labelled) and kind == "money"
            else number.currency
        )
        signed |= number.percent
        if amount and not number.percent and scale == 1:
            bare.append((place, f" is {quoted(value)}"))
    if signed and bare:
        raise MteError(*bare[0], ", while others in its column are percentages. Add the % sign.")
    if len(currencies - {""}) > 1:
        raise MteError(
            f"The column {quoted(table.names[column])} mixes the currencies "
            f"{some(sorted(currencies - {''}))}. Convert the amounts to one."
        )
    if kind == "money":
        stated = [currency_in(table.titles[column])]
        for i, title in enumerate(table.titles):
            if "currency" in title.lower():
                text = next((str(value) for value in table.column(i) if value != ""), "")
                stated.append(_sign(text) if is_currency(text) else currency_in(text))
        sign = max(currencies, default="")
        # Many currencies share the dollar sign, and a name can say which this is.
        sign = sign if sign not in ("", "$") else max(stated) or sign
        notes.currency = sign or notes.currency
    return figures


def _sign(text: str) -> str:
    """A currency as a format or a column states it, with a sign in place of a code that has one."""
    return (currency_in(text) if text.isalpha() else "") or text


def check_saved(table: Table, columns: Iterable[int]) -> None:
    """Refuse formulas with no saved value in these columns, outside a row of totals."""
    for column in columns:
        for row, value in enumerate(table.column(column)):
            if isinstance(value, Unsaved) and not is_total(table.rows[row]):
                raise MteError(
                    table.place(row, column),
                    " is a formula with no saved value. Open the workbook in a spreadsheet, "
                    "which calculates it, and save it again.",
                )


def stated_setting(
    table: Table, roles: Mapping[str, int], role: str, allowed: Sequence[str]
) -> str | None:
    """The one value in a column that gives a setting."""
    entries = table.column(roles[role]) if role in roles else []
    stated = sorted({str(value).lower() for value in entries if value != ""})
    return (
        check_choice(table.place(0, roles[role]), " and ".join(stated), allowed) if stated else None
    )


def is_simulated(table: Table, roles: Mapping[str, int]) -> bool:
    """Whether a column marks the results as simulated."""
    return "simulated" in roles and any(
        flag(value, "simulated", table.place(i, roles["simulated"]))
        for i, value in enumerate(table.column(roles["simulated"]))
        if value != ""
    )


def read_filled(
    table: Table, column: int, kind: str, decimal: str, notes: Notes, remedy: str
) -> list[Figure]:
    """As `read_column`, but an empty entry is refused with this `remedy`."""
    figures = read_column(table, column, kind, decimal, notes)
    if None in figures:
        raise MteError(table.place(figures.index(None), column), f" is empty. {remedy}")
    return [figure for figure in figures if figure]


def reach_kind(table: Table, column: int, decimal: str, small_audience: bool = False) -> str:
    """Whether a column of reach holds "people" or a "ratio". It refuses to guess between them."""
    found = [(i, n) for i, value in enumerate(table.column(column)) if (n := parse(value, decimal))]
    if not found or any(number.percent for _, number in found):
        return "ratio"
    row, top = max(found, key=lambda item: item[1].value)
    scale = scale_of(table.titles[column])
    start = table.place(row, column), f" is {quoted(table.rows[row][column])}, which could be"
    if scale < 1 and 0 < top.value <= 1:
        raise MteError(*start, f" {top.value:g}% or {100 * top.value:g}%. Add the % sign.")
    if scale == 1 and 1 < top.value <= 100 and not small_audience:
        raise MteError(
            *start,
            f" {top.value:g} people or {top.value:g}%. Add the % sign, or head the column "
            "'reach (%)' or 'reached users'.",
        )
    return "ratio" if scale < 1 or top.value * scale <= 1 else "people"


def _other(decimal: str) -> str:
    return "," if decimal == "." else "."
