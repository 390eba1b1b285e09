"""A log's group totals as an Experiment."""

from __future__ import annotations

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from ...core.errors import MteError, check_number
from ...core.experiment import MAX_CELLS, MAX_OUTCOME, Arm, Experiment, Group
from ...core.remedies import ANY, Answer, option
from ..columns.flags import check_spelling, flag, name_of, truth_of
from ..columns.layout import Layout, check_layout, check_unused
from ..columns.names import is_harmless, is_person_id, meanings, scale_of
from ..tables.grid import Entry, text_of
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import Doubt, is_missing, parse, settle
from .aggregation import FORMS, Tally


def check_log(layout: Layout, notes: Notes) -> None:
    """Check a log's columns before reading it, and say what the totals will pool."""
    check_layout(layout)
    unused = [i for i in layout.unused if not layout.names[i].startswith("(column ")]
    check_unused(layout, unused, notes)
    names = [layout.names[i] for i in unused]
    # Cells are often known by their budget.
    pooled = [name for name in names if not is_harmless(name) or "budget" in meanings(name)]
    role = "segment" if "cell" in layout.roles.keys() | layout.absent else "cell"
    if pooled and role not in layout.absent:
        notes.caution(
            f"People were pooled over the columns {some(pooled)}, which were not used.",
            option=option(
                "columns",
                Answer(pooled[0], f"one names {role}s"),
                Answer(None, "none does"),
                key=role,
            ),
        )
    elif unused:
        notes.remarks.append(f"Columns not used: {some(names)}.")


def caution_repeats(layout: Layout, column: Callable[[int], Iterable[Entry]], notes: Notes) -> None:
    """Look for a person with several rows, among the entries that `column` gives of an id."""
    for i in [i for i in layout.unused if is_person_id(layout.names[i])][:1]:
        for person, rows in Counter(value for value in column(i) if value != "").most_common(1):
            if rows > 1:
                notes.caution(
                    f"The column {quoted(layout.names[i])} has {quoted(text_of(person))} in "
                    f"{rows:,} rows, and each row was counted as a different person. If these are "
                    "one person, combine each person's rows into one, or the audience will be too "
                    "large and the estimate too sure."
                )


def read_tallies(
    tallies: list[Tally],
    layout: Layout,
    outcome: str | None,
    decimal: str | None,
    notes: Notes,
    plain: bool = True,
) -> Experiment:
    """The experiment in a log's group totals."""
    names = {role: layout.names[i] for role, i in layout.roles.items()}
    if not tallies:
        raise MteError("The log has a header but no rows. Give one row for each person.")
    _check_complete(tallies, names)
    groups = {tuple(v for key, v in tally.labels.items() if key != "form") for tally in tallies}
    if sum(tally.totals["users"] for tally in tallies) == len(groups) <= 4 * MAX_CELLS:
        raise MteError(
            "The table has one row for each group but no column for users. Its columns are "
            f"{some(layout.names)}. Add it.",
            option=option("columns", Answer(ANY, "it is there"), key="users"),
        )

    def read(mark: str, found: Notes) -> Experiment:
        groups = [_group(tally, mark, names["outcome"]) for tally in tallies]
        kind = _kind(groups, outcome, names["outcome"])
        data = Experiment(tuple(_arms(tallies, groups, kind, names)), kind)
        typical = statistics.median_high(arm.users for arm in data.arms)
        for arm in data.arms:
            if arm.users < min(10, typical / 10):
                found.caution(
                    f"{arm.place} has only {arm.users:g} of the log's rows. Check that name for a "
                    "slip."
                )
        return data

    doubts = (
        Doubt(_place(tally, names["outcome"]), str(tally.labels["form"]), "ratio")
        for tally in tallies
        if "form" in tally.labels
    )
    return settle(doubts, read, notes, decimal, plain)


def _place(tally: Tally, name: str) -> str:
    if "row" in tally.totals:
        return f"Row {tally.totals['row']}, column {quoted(name)}"
    count = tally.totals["users"]
    return f"In {count:,} row{'s' * (count != 1)} of the log, the column {quoted(name)}"


def _check_complete(tallies: list[Tally], names: Mapping[str, str]) -> None:
    missing: dict[str, int] = defaultdict(int)
    rows = []
    for tally in tallies:
        users = tally.totals["users"]
        gaps = {"outcome": users - tally.totals["known"]}
        if "spend" in names:
            gaps["spend"] = users - tally.totals["spend_known"]
        for key, value in tally.labels.items():
            # "None" and "NA" can be a cell's or a country's name.
            void = is_missing(value) or str(value).lower().lstrip("+-") in ("inf", "infinity")
            if value == "" or (void and key not in ("cell", "segment")):
                gaps["outcome" if key == "form" else key] = users
        for role, count in gaps.items():
            missing[role] += count
        if any(gaps.values()) and "row" in tally.totals:
            rows.append(tally.totals["row"])
    if found := [f"{n:,} in the column {quoted(names[role])}" for role, n in missing.items() if n]:
        total = sum(tally.totals["users"] for tally in tallies)
        raise MteError(
            f"The log's {total:,} rows have missing or infinite values: {', '.join(found)}"
            f"{f' (first in row {min(rows)})' if rows else ''}. Dropping people would bias the "
            "lift, so fill them in (0 for no outcome) or remove them yourself."
        )


@dataclass(frozen=True)
class _Outcomes:
    group: Group
    total: float
    low: float
    high: float
    whole: bool


def _group(tally: Tally, decimal: str, name: str) -> _Outcomes:
    totals, form = tally.totals, tally.labels.get("form", "0")
    users, scale = totals["users"], scale_of(name)
    truth = truth_of(form) if isinstance(form, str) and form.isalpha() else None
    number = parse(form if truth is None else float(truth), decimal)
    if number is None:
        found = "has the other decimal mark" if form in FORMS else f"is {quoted(form)}"
        raise MteError(_place(tally, name), f" {found}; it must be a number, true/false or yes/no.")
    if form not in FORMS:
        place = _place(tally, name)
        value = check_number(place, number.value, at_least=-MAX_OUTCOME, at_most=MAX_OUTCOME)
        value *= scale
        return _Outcomes(Group(users, value, 0.0), users * value, value, value, value % 1 == 0)
    if "variance" not in totals:
        rate = totals["total"] / users
        spread = rate * (1 - rate) * users / max(users - 1, 1)
        totals = totals | {"variance": spread, "low": rate == 1, "high": rate > 0}
    total, low, high = (float(totals[key]) * scale for key in ("total", "low", "high"))
    variance = float(totals["variance"]) * scale**2 * (users - 1) / users if low < high else 0.0
    whole = not totals.get("fraction") and scale >= 1
    return _Outcomes(Group(users, total / users, variance), total, low, high, whole)


def _kind(groups: list[_Outcomes], outcome: str | None, name: str) -> str:
    low, high = min(group.low for group in groups), max(group.high for group in groups)
    whole = all(group.whole for group in groups)
    found = "continuous" if low < 0 or not whole else "count" if high > 1 else "binary"
    if (outcome == "binary" and found != "binary") or (outcome == "count" and low < 0):
        raise MteError(
            f"The column {quoted(name)} runs from {low:g} to {high:g}, which is no {outcome} "
            "outcome. Correct the values.",
            option=option("outcome", Answer(found, "they are right", "They are right")),
        )
    return outcome or found


def _arms(
    tallies: list[Tally], groups: list[_Outcomes], outcome: str, names: Mapping[str, str]
) -> list[Arm]:
    sides: dict[tuple[str, str, bool], dict[bool, list[_Outcomes]]] = {}
    spend: dict[tuple[str, str, bool], float] = defaultdict(float)
    for tally, group in zip(tallies, groups, strict=True):
        flags = {
            role: flag(value, role, _place(tally, names[role]))
            for role, value in tally.labels.items()
            if role in ("eligible", "holdout", "exposed")
        }
        key = (
            name_of(tally.labels.get("segment", "")),
            name_of(tally.labels.get("cell", "all")),
            not flags.get("eligible", flags.get("holdout", True)),
        )
        sides.setdefault(key, {True: [], False: []})[flags["exposed"]].append(group)
        spend[key] += float(tally.totals.get("spend", 0))
    check_spelling("cell", (cell for _, cell, _ in sides))
    check_spelling("segment", (segment for segment, _, _ in sides))

    def merged(parts: list[_Outcomes]) -> Group:
        if outcome != "binary":
            return Group.merged(part.group for part in parts)
        users = sum(part.group.users for part in parts)
        return Group.from_conversions(users, math.fsum(part.total for part in parts))

    return [
        Arm.from_groups(
            cell,
            merged(parts[True]),
            merged(parts[False]),
            eligible=not control,
            segment=segment or None,
            spend=spend[segment, cell, control] if "spend" in names and not control else None,
        )
        for (segment, cell, control), parts in sorted(sides.items())
    ]
