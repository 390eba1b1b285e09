"""Telling a table's data from its footnotes and totals."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from ...core.errors import MteError
from ..tables.find import is_note
from ..tables.grid import Entry, text_of
from ..tables.notes import Notes, quoted
from ..tables.numbers import is_missing, is_number, parse
from ..tables.table import Table
from .flags import truth_of
from .names import meanings
from .roles import LABELS

_TOTAL = (
    r"(grand |sub-?|overall )?totals?|sum|σ|summe|gesamt(summe|ergebnis)?|insgesamt|totale|totaal|"
    r"totalt|total général|somme|suma|razem|итого|всего|合計|合计|总计"
)
_SURE = re.compile(rf"(?i)\W*({_TOTAL}|all cells|all segments)\W*")
_LIKELY = re.compile(rf"(?i)\b({_TOTAL})\b")
_POSSIBLE = re.compile(r"(?i)\W*(all|overall|combined|pooled|both|)\W*")
_AVERAGE = re.compile(r"(?i)\W*(average|mean|avg)\W*")


def without_footnotes(table: Table, figures: list[int], label: int | None, notes: Notes) -> Table:
    """The table without its rows of prose. A cell whose numbers were left out is not prose."""
    numeric = [any(is_number(row[i]) for i in figures) and not is_note(row) for row in table.rows]
    last = max((i for i, found in enumerate(numeric) if found), default=-1)
    kept, apart = [], False
    for i, row in enumerate(table.rows):
        filled = [value for value in row if value != ""]
        if (label is None or row[label] == "") and all(map(is_missing, filled)):
            continue
        if i > max(last, 0):
            apart = apart or table.numbers[i] > table.numbers[i - 1] + 1
        named = label is None or row[label] != ""
        sentence = len(filled) <= 3 and len(str(filled[:1]).split()) > 3
        if numeric[i] or not (
            is_note(row)
            or _SURE.fullmatch(str(filled[0]))
            or (i > last and (apart or sentence or not named))
        ):
            kept.append(i)
        else:
            # Between rows of data it may be a heading; just below them, a cell without numbers.
            doubtful = str(filled[0])[0] != "#" and (0 < i < last or not (apart or is_note(row)))
            doubtful &= not is_total(row)
            (notes.caution if doubtful else notes.remarks.append)(
                f"{table.row_name(i)}, {quoted(filled[0])}, has no figures and was skipped."
            )
    notes.skipped |= set(table.numbers) - {table.numbers[i] for i in kept}
    return table.only(kept)


def is_total(row: Sequence[Entry]) -> bool:
    """Whether a row is labelled as a total, beyond doubt."""
    return any(_SURE.fullmatch(str(value)) for value in row)


def without_total_points(table: Table, notes: Notes) -> Table:
    """A forecast without any row labelled as a total, which is no point on its curve."""
    totals = [i for i, row in enumerate(table.rows) if is_total(row)]
    notes.remarks += [f"{table.row_name(i)} is a total and was skipped." for i in totals]
    return table.only([i for i in range(len(table.rows)) if i not in totals])


def filled_down(
    table: Table, roles: Mapping[str, int], notes: Notes, others: Sequence[int] = ()
) -> Table:
    """Repeat the labels that a pivot table or merged cells give only once, in `others` too."""
    rows = [list(row) for row in table.rows]
    labels = [*(roles[role] for role in LABELS if role in roles), *others]
    # Totals, and rows with no label at all, belong to no group.
    data = [
        row
        for row in rows
        if any(row[i] != "" for i in labels)
        and not any(_LIKELY.search(str(row[i])) for i in labels)
    ]
    nested = ("segment", "cell", "eligible") if "users" in roles else ("segment",)
    for column in [*(roles[role] for role in nested if role in roles), *others]:
        values = [row[column] for row in data]
        once = not any(above == below != "" for above, below in pairwise(values))
        if "" in values and values[0] != "" and once:
            for above, below in pairwise(data):
                if below[column] == "":
                    below[column] = above[column]
            notes.caution(
                f"Empty entries in the column {quoted(table.names[column])} were taken to repeat "
                "the entry above them. Fill them in if that is wrong."
            )
    return replace(table, rows=rows)


def without_totals(table: Table, roles: Mapping[str, int], decimal: str, notes: Notes) -> Table:
    """The table without the rows that add up other rows, which are checked on the way."""
    labels = [roles[role] for role in LABELS if role in roles]
    flags = [roles.get(role) for role in ("eligible", "holdout", "exposed", "ghost", "dose")]
    sums = [i for it, i in roles.items() if it.endswith(("users", "conversions")) or it == "spend"]
    names = [[text_of(row[i]) for i in labels] for row in table.rows]
    marked = [i for i, row in enumerate(names) if any(map(_LIKELY.search, row))]
    groups: dict[tuple[int, ...], dict[tuple[str, ...], list[int]]] = {}
    data = sorted(set(range(len(names))) - set(marked))
    dropped = set()
    for i, row in enumerate(names):
        spanned = [bool(_LIKELY.search(name) or _POSSIBLE.fullmatch(name)) for name in row]
        if any(map(_SURE.fullmatch, row)):  # a spreadsheet's totals row adds up flags and doses too
            spanned = [
                spans or (labels[k] in flags and is_number(row[k]) and truth_of(row[k]) is None)
                for k, spans in enumerate(spanned)
            ]
        if i not in marked and not any(spanned):
            if i == len(names) - 1 and _is_summary(table, i, data[:-1], sums, decimal, row):
                dropped.add(i)
            continue
        fixed = tuple(k for k, spans in enumerate(spanned) if not spans)
        if fixed not in groups:
            groups[fixed] = defaultdict(list)
            for j in data:
                if not any(
                    _POSSIBLE.fullmatch(n) for k, n in enumerate(names[j]) if k not in fixed
                ):
                    groups[fixed][tuple(names[j][k] for k in fixed)].append(j)
        peers = groups[fixed][tuple(row[k] for k in fixed)]
        if not peers and i in marked:  # a test's only cell is often called "all"
            peers = [j for j in data if all(names[j][k] == row[k] for k in fixed)]
        # A pivot table's "North Total" adds up the rows labelled "North".
        for k, name in enumerate(row):
            if (part := _LIKELY.sub("", name).strip(" :()-")) and part != name:
                peers = [j for j in peers if names[j][k] == part] or peers
        if peers and _is_total(table, i, peers, sums, decimal, row, notes):
            dropped.add(i)
    notes.remarks += [
        f"{table.row_name(i)} sums up other rows and was skipped." for i in sorted(dropped)
    ]
    notes.skipped |= {table.numbers[i] for i in dropped}
    return table.only([i for i in range(len(names)) if i not in dropped])


def _agreement(
    table: Table, row: int, peers: list[int], sums: list[int], decimal: str, share: float = 1
) -> dict[int, tuple[bool, float]]:
    """For each column with a figure, whether it is `share` of its peers' sum, and that sum."""

    def figure(value: Entry) -> tuple[float, float]:
        number = parse(value, decimal)
        return (number.value, number.step * (number.step != 1)) if number else (0, 0)

    result = {}
    for column in sums:
        total, step = figure(table.rows[row][column])
        if total:
            parts = [figure(table.rows[i][column]) for i in peers]
            expected = share * sum(value for value, _ in parts)
            slack = (step + sum(step for _, step in parts) + 1) / 2
            agrees = math.isclose(total, expected, abs_tol=min(slack, abs(total) / 20))
            result[column] = (agrees, expected)
    return result


def _is_summary(
    table: Table, row: int, peers: list[int], sums: list[int], decimal: str, names: list[str]
) -> bool:
    """Whether a last row is the sum of the others under any name, or their average."""
    share = 1 / len(peers) if peers and any(map(_AVERAGE.fullmatch, names)) else 1
    found = _agreement(table, row, peers, sums, decimal, share)
    return (
        len(peers) > 1 and len(found) > 4 - 3 * (share < 1) and all(ok for ok, _ in found.values())
    )


def _is_total(
    table: Table,
    row: int,
    peers: list[int],
    sums: list[int],
    decimal: str,
    names: list[str],
    notes: Notes,
) -> bool:
    found = _agreement(table, row, peers, sums, decimal)
    agreeing = sum(ok for ok, _ in found.values())
    label = next((name for name in names if _LIKELY.search(name)), "")
    if _SURE.fullmatch(label):
        if found and not agreeing:
            column, (_, expected) = next(iter(found.items()))
            raise MteError(
                table.place(row, column),
                f" is {quoted(table.rows[row][column])} in a row "
                f"labelled {quoted(label)}, but the rows that it covers add up to "
                f"{expected:,.12g}. Restore any missing row, or delete or rename this one.",
            )
    elif not found or agreeing <= len(found) * (0.5 if len(peers) > 1 else 0.99):
        if label:
            notes.caution(
                f"{table.row_name(row)}, {quoted(label)}, is not the sum of other rows, so it was "
                "read as data. Delete it if it is a total."
            )
        return False
    for column, (ok, expected) in found.items():
        if not expected and "users" in meanings(table.titles[column]):
            raise MteError(
                table.place(row, column),
                " has users that only this row of totals gives. If "
                "they are a shared holdout, give them a row of their own.",
            )
        if not ok:
            notes.mismatch(
                table.place(row, column),
                f" gives the total {quoted(table.rows[row][column])}, "
                f"but its rows add up to {expected:,.12g}. The rows were used; check them.",
            )
    return True


def without_last_notes(table: Table, label: int, notes: Notes) -> Table:
    """A log without the footnotes below it. Any other row is a person, and none is dropped.

    `label` is a column in which a person has a flag.
    """
    stop = len(table.rows)
    while stop and _is_remark(table.rows[stop - 1], label):
        stop -= 1
        notes.remarks.append(f"{table.row_name(stop)} is no person and was skipped.")
    return table.only(range(stop))


def _is_remark(row: list[Entry], label: int) -> bool:
    if truth_of(row[label]) is not None or meanings(str(row[label])):
        return False
    first, *rest = [str(value) for value in row if value != ""] or [""]
    return is_note(row) or bool(_SURE.fullmatch(first)) or (not rest and len(first.split()) > 3)
