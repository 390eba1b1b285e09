"""A table with a row per cell, arm or group, as an Experiment."""

from __future__ import annotations

from collections import Counter

from ...core.errors import MteError, check_choice
from ...core.experiment import MAX_CELLS, MAX_SEGMENTS, OUTCOMES, Experiment
from ...core.remedies import Answer, option
from ..columns.entries import doubts
from ..columns.flags import flag
from ..columns.layout import Layout, note_unused
from ..columns.names import FIGURES, is_meta, meanings
from ..columns.rows import filled_down, without_footnotes, without_totals
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import is_missing, settle
from ..tables.table import Table
from .filing import Filing, kind_of


def read_summary(
    table: Table, layout: Layout, outcome: str | None, decimal: str | None, notes: Notes
) -> Experiment:
    """The experiment in a wide or long table."""
    roles = dict(layout.roles)
    _check_size(table, roles)
    figures = [i for role, i in roles.items() if role in FIGURES]
    table = without_footnotes(table, figures, roles.get("cell"), notes)
    if not table.rows:
        raise MteError("The table has a header but no rows. Add a row for each cell.")
    sizes = [i for role, i in roles.items() if kind_of(role) in ("people", "count")]
    if all(is_missing(row[i]) for row in table.rows for i in sizes):
        raise MteError(
            table.place(0, min(sizes)),
            " is empty, as are all the results. Fill in the users "
            "and conversions of each cell once the test has run.",
        )
    note_unused(table, layout, notes)
    _drop_empty(table, roles, notes)
    outcome = _choose_outcome(table, roles, outcome, notes)
    simulated = "simulated" in roles and any(
        flag(value, "simulated", table.place(i, roles["simulated"]))
        for i, value in enumerate(table.column(roles["simulated"]))
        if value != ""
    )

    table = filled_down(table, roles, notes)

    def read(mark: str, found: Notes) -> Experiment:
        data = without_totals(table, roles, mark, found)
        arms = Filing(data, layout, roles, outcome, mark, found).arms()
        return Experiment(tuple(arm.arm(outcome, found) for arm in arms), outcome, simulated)

    kinds = {i: kind_of(role) for role, i in roles.items() if role in FIGURES}
    if "reach" in roles:
        kinds[roles["reach"]] = "count"
    return settle(doubts(table, kinds), read, notes, decimal, table.grid.plain)


def _check_size(table: Table, roles: dict[str, int]) -> None:
    """Refuse at once what is far past the limits. Totals and notes may yet account for less."""
    blank = [""] * len(table.rows)
    segments = Counter(table.column(roles["segment"]) if "segment" in roles else blank)
    if len(segments) > 3 * MAX_SEGMENTS or max(segments.values(), default=0) > 20 * MAX_CELLS:
        raise MteError(
            f"The table has {len(table.rows):,} rows, too many for the limit of {MAX_CELLS} cells "
            f"and {MAX_SEGMENTS} segments. Give one row for each cell or group, not for each "
            "person or day."
        )


def _drop_empty(table: Table, roles: dict[str, int], notes: Notes) -> None:
    """An optional column that is empty throughout is as good as left out."""
    for role in ("segment", "exposed_conversions", "exposed_rate"):
        if role in roles and all(value == "" for value in table.column(roles[role])):
            name = table.names[roles.pop(role)]
            if role != "segment":
                notes.caution(
                    f"The column {quoted(name)} is empty, so only each arm's total was used. "
                    "Fill it in for a narrower estimate."
                )


def _choose_outcome(table: Table, roles: dict[str, int], outcome: str | None, notes: Notes) -> str:
    """The kind of outcome. Columns that describe another kind are taken out of `roles`."""
    if outcome is None and "outcome_type" in roles:
        stated = {str(v).lower() for v in table.column(roles["outcome_type"]) if v != ""}
        place = table.place(0, roles["outcome_type"])
        outcome = check_choice(place, " and ".join(sorted(stated)), OUTCOMES) if stated else None
    counts = [role for role in roles if role.endswith(("conversions", "rate", "scaled"))]
    means = [role for role in roles if role.endswith("mean")]
    spreads = [role for role in roles if role.endswith("sd")]
    if outcome is None and means and (not spreads or counts):
        if spreads:
            answers = (
                Answer("binary", "the conversions are the outcome", "Use conversions"),
                Answer("continuous", "the mean is", "Use the mean"),
            )
            raise MteError(
                "The table has both conversions and a mean with its sd.",
                option=option("outcome", *answers),
            )
        if not counts:
            raise MteError(
                f"The column {quoted(table.names[roles[means[0]]])} has no sd beside it. Add one.",
                option=option(
                    "outcome", Answer("binary", "it is a conversion rate", "Use conversions")
                ),
            )
    elif outcome is None and means:
        outcome = "continuous"
    people = {"buyers" in meanings(table.titles[roles[role]]) for role in counts}
    if len(people) > 1 and is_meta(table.titles):
        raise MteError(
            f"The fields {some(table.names[roles[role]] for role in counts)} mix buyers with "
            "conversions. Give all of one kind."
        )
    if outcome is None and is_meta(table.titles) and people == {False}:
        outcome = "count"
        notes.remarks.append("A platform's conversions are read as events, not as people.")
    outcome = outcome or "binary"
    if means and counts:
        spare = counts if outcome == "continuous" else means + spreads
        notes.remarks.append(f"Columns not used: {some(table.names[roles.pop(r)] for r in spare)}.")
    return outcome
