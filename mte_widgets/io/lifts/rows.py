"""Which rows of a table of lifts are the cells of one test.

Nothing in the figures tells cells from channels, segments or dates, and a curve through those would
be wrong. So rows are cells only where no label says otherwise.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ...core.errors import MteError
from ...core.experiment.results import MAX_CELLS
from ..columns.entries import check_saved
from ..columns.flags import arm_named, truth_of
from ..columns.layout import Layout
from ..columns.lift_names import names_tests
from ..columns.names import is_harmless, meanings, names_outcomes, tokens_of
from ..columns.roles import ESTIMATES, FIGURES
from ..columns.rows import filled_down, is_total, without_footnotes, without_totals
from ..columns.where import choice_of, label_of, matching, no_rows, wanted
from ..summary.dates import is_dated
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import MARKS, is_missing, is_number, values_of
from ..tables.table import Table

_SUMMARY = re.compile(r"(?i)\W*(overall|combined|pooled|blended|(weighted )?(average|mean|avg))\W*")
_NUMBERING = {"id", "year", "quarter", "wave"}


def rows_of_one_test(layout: Layout, where: Mapping[str, Any] | None, notes: Notes) -> Table:
    """The table with only one test's cells, and any total of them. This asks where it must."""
    table, roles = layout.table, layout.roles
    check_saved(table, roles.values())
    figures = [i for role, i in roles.items() if role in FIGURES]
    table = everything = without_footnotes(table, figures, roles.get("cell"), notes)
    if not table.rows:
        raise MteError("The table has a header but no rows. Add a row for each cell.")
    labels = [i for i in range(len(table.titles)) if _is_label(layout, table, i)]
    merged = [i for i in labels if _distinct(table, i)[1:]]
    table = filled_down(table, {"cell": roles.get("cell", figures[0])}, notes, merged)
    for column, value in wanted(table.names, where).items():
        notes.choices[table.names[column]] = choices = _choices(table, column)
        same = matching(value, set(table.column(column)))
        table = table.only([i for i, row in enumerate(table.rows) if row[column] in same])
        if not table.rows:
            raise no_rows(table.names[column], value, choices)
    table = _without_control(layout, table, notes)
    _check_one_test(layout, table, labels, notes)
    notes.skipped |= set(everything.numbers) - set(table.numbers)
    return table


def without_summaries(table: Table, roles: Mapping[str, int], decimal: str, notes: Notes) -> Table:
    """The table without its rows for all cells together, whose lifts need not add up."""
    table = without_totals(table, roles, decimal, notes)
    summaries = [
        i
        for i, row in enumerate(table.rows)
        if is_total(row) or ("cell" in roles and _SUMMARY.fullmatch(str(row[roles["cell"]])))
    ]
    if len(summaries) == len(table.rows):
        return table
    notes.remarks += [f"{table.row_name(i)} sums up other rows and was skipped." for i in summaries]
    notes.skipped |= {table.numbers[i] for i in summaries}
    return table.only([i for i in range(len(table.rows)) if i not in summaries])


def _is_label(layout: Layout, table: Table, column: int) -> bool:
    """Whether a column, other than the cells', could tell one test's rows from another's."""
    name, entries = table.names[column], {it for it in table.column(column) if not is_missing(it)}
    if column not in layout.unused:
        return column in (layout.roles.get("start"), layout.roles.get("end"))
    words = set(tokens_of(name))
    if all(map(is_number, entries)):
        is_numbered = bool(words & _NUMBERING) or names_tests(name) or "segment" in meanings(name)
        return is_numbered or (not words & {"per", "days"} and is_dated(table, column))
    is_verdict = all(truth_of(it) is not None for it in entries)
    return is_dated(table, column) or not (is_harmless(name) or is_verdict)


def _choices(table: Table, column: int) -> list[str]:
    return [it for it in dict.fromkeys(map(label_of, table.column(column))) if it]


def _distinct(table: Table, column: int) -> list[str]:
    return _choices(table.only([i for i, it in enumerate(table.rows) if not is_total(it)]), column)


def _without_control(layout: Layout, table: Table, notes: Notes) -> Table:
    """The table without a row for the control, which has no lift of its own."""
    roles = layout.roles

    def has(row: int, *wanted_roles: str) -> bool:
        entries = [table.rows[row][roles[it]] for it in wanted_roles if it in roles]
        return any(value for mark in MARKS for value in values_of(entries, mark))

    names = table.column(roles["cell"]) if "cell" in roles else []
    controls = [i for i, it in enumerate(names) if arm_named(it) is False]
    controls = [i for i in controls if not has(i, *ESTIMATES) and len(controls) < len(names)]
    for row in controls:
        if has(row, "spend") and "control_spend" not in roles:
            raise MteError(
                table.place(row, roles["spend"]),
                f" is {quoted(table.rows[row][roles['spend']])}, for the control. Remove that row, "
                "and give what the control spent, at each cell's size, in a column control_spend.",
            )
        notes.remarks.append(f"{table.row_name(row)} is the control, and was skipped.")
    return table.only([i for i in range(len(table.rows)) if i not in controls])


def _check_one_test(layout: Layout, table: Table, labels: list[int], notes: Notes) -> None:
    count = sum(not is_total(row) for row in table.rows)
    varying = [i for i in labels if _distinct(table, i)[1:]]
    cell = layout.roles.get("cell")
    if cell is not None and len(_distinct(table, cell)) == count:
        # Each cell may well have a campaign or regions of its own.
        varying = [i for i in varying if _kind(table, i) or names_tests(table.names[i])]
    if not varying and count > MAX_CELLS:
        raise MteError(
            f"The table has {count:,} rows of lifts; the limit is {MAX_CELLS} cells. Give one row "
            "for each cell."
        )
    if not varying:
        return
    # Words are easier to choose from than identifiers.
    column = min(
        varying, key=lambda i: (table.standard.get(i) == "", is_number(_distinct(table, i)[0]))
    )
    name = table.names[column]
    notes.choices[name] = choices = _choices(table, column)
    problem = _kind(table, column) or (
        "Separate tests or channels each need a budget of their own. If these are the cells of one "
        "test, which differ only in what they spent, "
        + ("rename that column 'cell'." if cell is None else "remove that column.")
    )
    raise MteError(
        f"The table has lifts for more than one {quoted(name)}: {some(choices, 40)}. {problem}",
        option=choice_of(name, choices),
    )


def _kind(table: Table, column: int) -> str:
    """Why rows that differ in this column are not cells, if its name or entries say."""
    name = table.names[column]
    if is_dated(table, column):
        return (
            "Rows for different dates are not cells. If they are running totals, the last is the "
            "one to read. If they are parts of one test, give its lift for the whole period."
        )
    if names_outcomes(name):
        return "The same spend is counted under each, so a budget is for one of them."
    if "segment" in meanings(name):
        return (
            "Segments are not cells. Read the whole test's lift, or one segment's with its own "
            "spend."
        )
    return ""
