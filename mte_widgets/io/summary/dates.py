"""Rows for several dates: the last of running totals is read, and periods are refused."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

from ...core.basics.period import moments_in
from ...core.errors import MteError
from ...core.remedies import Answer, option
from ..columns.names import names_times, tokens_of
from ..columns.rows import is_total
from ..columns.where import label_of
from ..tables.grid import Entry
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import MARKS, is_missing, values_of
from ..tables.table import Table

# A date has a year, three parts or a month's name. The parser would take "18-24" or "1.5" too.
_IN_FULL = re.compile(r"(?<!\d)(19|20)\d\d\b|\d[./-]\d+[./-]\d|\d.*[a-zA-Z]{3}|[a-zA-Z]{3}.*\d")
# As 20260307, and as a spreadsheet's number of a day from 2009 to 2036.
_NUMBERED = re.compile(r"20\d\d[01]\d[0-3]\d|4\d{4}")
# Dates that may not be put in order: in other languages, as ranges, or as days of the week.
_DATE_LIKE = re.compile(
    r"(?i).*(\b\d\d?\b.*\b20\d\d\b|\b20\d\d\W\d\d?\b).*|(mon|tue|wed|thu|fri|sat|sun)(\w*day)?"
)
_COUNTED = re.compile(r"(?i)(day|week|wk|w|month|period)\W*(\d+)")
# Platforms restate a running total a little, as when they remove duplicates.
_RESTATED = 0.01
# Running totals that grow less than this could be so many days of about equal size.
_GROWTH = 1.05


def is_dated(table: Table, column: int) -> bool:
    """Whether a column holds dates or periods, by its name or by its entries."""
    labels = _labels(table, column)
    alike = bool(labels) and all(len(it) < 60 and _DATE_LIKE.fullmatch(it) for it in labels)
    return names_times(table.names[column]) or alike or bool(_orders(labels, named=False))


def holds_dates(table: Table, column: int) -> bool:
    """Whether a column's entries are beyond doubt dates, whatever its name."""
    labels = _labels(table, column)
    return not all(map(str.isdigit, labels)) and bool(_orders(labels, named=False))


def _labels(table: Table, column: int) -> list[str]:
    entries = dict.fromkeys(table.column(column))
    return list(
        dict.fromkeys(label_of(it) for it in entries if not (is_missing(it) or is_total([it])))
    )


def _orders(labels: list[str], named: bool) -> list[list[str]]:
    """The labels from first to last, in each way that they can be read as dates."""
    keys: list[list[Any]] = []
    if all(counts := [_COUNTED.fullmatch(label) for label in labels]):
        keys = [[int(count[2]) for count in counts if count]]
    elif all(re.fullmatch(r"\d+(\.\d+)?" if named else _NUMBERED, label) for label in labels):
        keys = [list(map(float, labels))]
    elif all(len(label) < 40 and _IN_FULL.search(label) for label in labels):
        readings = ([moments_in(it, day_first) for it in labels] for day_first in (True, False))
        keys = [reading for reading in readings if all(reading)]
    return [[label for _, label in sorted(zip(key, labels, strict=True))] for key in keys if labels]


def last_date(
    table: Table,
    columns: Sequence[int],
    keys: Sequence[Hashable],
    sums: Sequence[int],
    notes: Notes,
) -> Entry:
    """The date to read in the first of the date `columns`; refused unless rows are running totals.

    Rows with the same `keys` entry are one group's, or None's if they have no results. `sums` are
    the columns that a running total never lowers.
    """
    column, name = columns[0], table.names[columns[0]]
    rows: dict[Hashable, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for i, (key, value) in enumerate(zip(keys, table.column(column), strict=True)):
        if key is not None:
            rows[key][label_of(value)].append(i)
    labels = _labels(table, column)
    orders = _orders(labels, named=True)

    def growth(order: list[str], mark: str) -> float:
        """The least that a group's figures grew from first to last; 0 if one of them fell."""
        values = [values_of(table.column(i), mark) for i in sums]
        most = []
        for dated in rows.values():
            series = [
                [
                    sum(figures[i] or 0 for i in dated[label])
                    for label in order
                    if any(figures[i] is not None for i in dated.get(label, ()))
                ]
                for figures in values
            ]
            if any(b < a * (1 - _RESTATED) for it in series for a, b in pairwise(it)):
                return 0.0
            grown = [it[-1] / max(it[0], 1e-9) for it in series if len(it) > 1 and it[-1]]
            most += [max(grown)] if grown else []
        return min(most, default=0.0)

    words = {word for title in table.titles for word in tokens_of(title)}
    starts = any({"start", "from", "begin"} & set(tokens_of(table.names[i])) for i in columns)
    grown, order = max((growth(it, mark), it) for it in orders or [labels] for mark in MARKS)
    whole = [label for label in order if all(label in dated for dated in rows.values())]
    if not grown or starts or words & {"daily", "weekly"}:
        raise MteError(
            f"The column {quoted(name)} gives each cell a row for each of {some(labels)}, and the "
            "figures are not running totals. Such rows cannot be "
            "added up, because someone who is reached on two days is one person. Export the "
            "totals for the whole test, with no breakdown by date. If whole regions were assigned, "
            "keep the dates, and give each region its own rows."
        )
    if not whole:
        raise MteError(
            f"No date in the column {quoted(name)} has results for every cell. Check that each "
            "cell's name is spelt alike throughout, or keep only its totals for the whole test."
        )
    last = whole[-1]
    if not orders or (grown < _GROWTH and "cumulative" not in words):
        running = Answer(
            last, "each row is a total from the start of the test", "They are running totals"
        )
        raise MteError(
            f"The column {quoted(name)} gives each cell a row for each of {some(labels)}. If each "
            "row covers only its own period, the rows cannot be added up, because reach does not: "
            "export the totals for the whole test.",
            option=option("where", running, key=name),
        )
    which = "the last" if last == order[-1] else "the last that every cell has"
    notes.caution(
        f"The rows were taken as running totals by {quoted(name)}, and only those of "
        f"{quoted(last)}, {which}, were read. If each row covers only its own period, export the "
        "totals for the whole test instead."
    )
    return last
