"""A log's group totals as an Experiment."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...core.errors import MteError, check_number
from ...core.experiment.arms import MAX_OUTCOME, Arm, Group
from ...core.experiment.results import MAX_CELLS, Experiment
from ...core.remedies import ANY, Answer, option
from ..columns.control_spend import Signs, with_control_spend, without_reach
from ..columns.flags import (
    arm_named,
    check_spelling,
    flag,
    name_of,
    names_ghosts,
    side_named,
    truth_of,
)
from ..columns.holdouts import with_holdouts
from ..columns.layout import Layout, no_holdout
from ..columns.names import scale_of
from ..columns.options import Options
from ..tables.decimal_mark import NumberEntry, read_with_decimal_mark
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import is_missing, parse
from .aggregation import FORMS, Tally


def read_tallies(
    tallies: list[Tally], layout: Layout, options: Options, notes: Notes, plain: bool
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

    people = [_placed(tally, names) for tally in tallies]
    labels = (
        value
        for it in tallies
        for key, value in it.labels.items()
        if key not in ("segment", "form")
    )
    ghosts = "ghost" in names or any(map(names_ghosts, set(labels)))
    if "exposed" not in names and all(it.eligible and it.exposed is not False for it in people):
        raise no_holdout(layout)
    is_assumed = any(it.exposed is None for it in people)
    signs = Signs(options.holdout, ghosts, has_reach=not is_assumed, shares_column=False)

    def read(mark: str, found: Notes) -> Experiment:
        groups = [_group(tally, mark, names["outcome"]) for tally in tallies]
        kind = _kind(groups, options.outcome, names["outcome"])
        arms = with_control_spend(_arms(tallies, people, groups, kind, names, found), signs, found)
        if is_assumed and any(arm.spend for arm in arms if not arm.eligible):
            # Both arms had a budget, so their spend is all that tells them apart.
            arms = [without_reach(arm) if arm.eligible else arm for arm in arms]
        elif is_assumed and not ghosts and "exposed" not in layout.absent:
            found.caution(
                "The log does not say who was reached, so everyone in test was taken as reached. "
                "If they were not, add a column 'exposed', or each person's 'impressions'."
            )
        data = Experiment(tuple(with_holdouts(arms, options.holdout, ghosts, found)), kind)
        typical = statistics.median_high(arm.users for arm in data.arms)
        for arm in data.arms:
            if arm.users < min(10, typical / 10):
                found.caution(
                    f"{arm.place} has only {arm.users:g} of the log's rows. Check that name for a "
                    "slip."
                )
        return data

    entries = (
        NumberEntry(_place(tally, names["outcome"]), str(tally.labels["form"]), "ratio")
        for tally in tallies
        if "form" in tally.labels
    )
    return read_with_decimal_mark(entries, read, notes, options.decimal, plain)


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
        gaps = {"outcome": users - tally.totals.get("known", users)}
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


@dataclass(frozen=True)
class _People:
    """A tally's arm, and whether its people were reached; None where the log does not say."""

    segment: str
    cell: str
    eligible: bool
    exposed: bool | None


def _placed(tally: Tally, names: Mapping[str, str]) -> _People:
    labels = tally.labels

    def flagged(role: str) -> bool:
        return flag(labels[role], role, _place(tally, names[role]))

    cell = name_of(labels.get("cell", "all"))
    role = next((role for role in ("eligible", "holdout") if role in labels), None)
    label = cell if role is None else labels[role]
    exposed = None
    if side := side_named(label):  # one word for both: "exposed", "not exposed", "ghost exposed"
        eligible, exposed = side[0], side[1] == "exposed"
        cell = cell if role else "all"
    else:
        eligible = arm_named(cell) is not False if role is None else flagged(role)
    if "exposed" in labels:
        exposed = flagged("exposed")
    elif "shown" in labels:
        exposed = bool(truth_of(labels["shown"]))
        if eligible and (unknown := tally.totals["users"] - tally.totals["impressions_known"]):
            raise MteError(
                f"In {unknown:,} of the test group's rows, the column "
                f"{quoted(names['impressions'])} is empty or no count, so it does not say who was "
                "reached. Write 0 for no ads."
            )
    if not eligible:
        exposed = bool(exposed) or ("ghost" in labels and flagged("ghost"))
    return _People(name_of(labels.get("segment", "")), cell, eligible, exposed)


def _arms(
    tallies: list[Tally],
    people: list[_People],
    groups: list[_Outcomes],
    outcome: str,
    names: Mapping[str, str],
    notes: Notes,
) -> list[Arm]:
    members: dict[tuple[str, str, bool], list[int]] = defaultdict(list)
    for i, it in enumerate(people):
        members[it.segment, it.cell, not it.eligible].append(i)
    check_spelling("cell", (cell for _, cell, _ in members))
    check_spelling("segment", (segment for segment, _, _ in members))

    def merged(parts: list[int]) -> Group:
        if outcome != "binary":
            return Group.merged(groups[i].group for i in parts)
        users = sum(groups[i].group.users for i in parts)
        return Group.from_conversions(users, math.fsum(groups[i].total for i in parts))

    def total(name: str, parts: list[int]) -> float:
        return math.fsum(tallies[i].totals[name] or 0 for i in parts)

    arms = []
    for (segment, cell, control), parts in sorted(members.items()):
        reached = [i for i in parts if people[i].exposed is not False]
        others = [i for i in parts if people[i].exposed is False]
        arm = Arm.from_groups(
            cell, merged(reached), merged(others), eligible=not control, segment=segment or None
        )
        if "spend" in names and (total("spend", parts) or not control):
            arm = replace(arm, spend=total("spend", parts))
        if "impressions" in names and (not control or (arm.spend and reached)):
            shown = total("impressions", reached)
            if total("impressions_known", reached) == arm.reached <= shown:
                arm = replace(arm, impressions=shown)
            else:
                notes.caution(
                    f"The column {quoted(names['impressions'])} does not give at least one ad for "
                    f"each person reached in the cell {quoted(cell)}, so it was not used there."
                )
        arms.append(arm)
    return arms
