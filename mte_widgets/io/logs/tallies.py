"""A log's group totals as an Experiment."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ...core.errors import MteError
from ...core.experiment.adjustment import Paired
from ...core.experiment.arms import Arm, Group
from ...core.experiment.results import MAX_CELLS, Experiment
from ...core.remedies import ANY, Answer, option
from ..assignment.before import with_before
from ..assignment.costs import with_reach_assumed
from ..assignment.groups import Groups
from ..assignment.settle import experiment_of
from ..columns.control_spend import Signs, with_control_spend
from ..columns.flags import check_spelling, flag, name_of, names_ghosts, truth_of
from ..columns.holdouts import with_holdouts
from ..columns.layout import Layout
from ..columns.options import Options
from ..columns.roles import LABELS
from ..tables.decimal_mark import NumberEntry, read_with_decimal_mark
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import is_missing
from .aggregation import AMOUNTS, Tally
from .amounts import Amounts, amounts_of, kind_of

# A new customer has no record, and a holdout may have no dose.
_MAY_LACK = ("before_form", "dose")


def read_tallies(
    tallies: list[Tally], layout: Layout, options: Options, notes: Notes, plain: bool
) -> Experiment:
    """The experiment in a log's group totals."""
    names = {role: layout.names[i] for role, i in layout.roles.items()}
    if not tallies:
        raise MteError("The log has a header but no rows. Give one row for each person.")
    _check_complete(tallies, names)
    rows = [{it: v for it, v in tally.labels.items() if it in LABELS} for tally in tallies]
    groups = {tuple(v for key, v in it.labels.items() if "_form" not in key) for it in tallies}
    if sum(tally.totals["users"] for tally in tallies) == len(groups) <= 4 * MAX_CELLS:
        raise MteError(
            "The table has one row for each group but no column for users. Its columns are "
            f"{some(layout.names)}. Add it.",
            option=option("columns", Answer(ANY, "it is there"), key="users"),
        )

    labels = {value for row in rows for role, value in row.items() if role != "segment"}
    ghosts = "ghost" in names or any(map(names_ghosts, labels))

    def read(mark: str, found: Notes) -> Experiment:
        amounts = [amounts_of(tally, names, mark) for tally in tallies]
        assigned = Groups(layout, rows, [it.spend for it in amounts], found)
        people = [_placed(tally, assigned, names) for tally in tallies]
        if "exposed" not in names and all(it.eligible and it.exposed is not False for it in people):
            raise assigned.no_holdout()
        kind = kind_of(amounts, options.outcome, names["outcome"])
        arms, pairs = _arms(tallies, people, amounts, kind, names, found)
        is_assumed = any(it.exposed is None for it in people)
        signs = Signs(options.holdout, ghosts, has_reach=not is_assumed, shares_column=False)
        arms = with_control_spend(arms, signs, found)
        if is_assumed:
            arms = with_reach_assumed(arms, assigned, ghosts, found)
        arms, adjustment = with_holdouts(arms, options.holdout, ghosts, found), None
        if "before" in names:
            arms, adjustment = with_before(arms, pairs, kind, names["before"], found)
        typical = statistics.median_high(arm.users for arm in arms)
        for arm in (arm for arm in arms if arm.users < min(10, typical / 10)):
            found.caution(
                f"{arm.place} has only {arm.users:g} of the log's rows. Check that name for a slip."
            )
        return experiment_of(arms, kind, assigned, found, adjustment=adjustment)

    entries = (
        NumberEntry(tally.place(names[role]), str(tally.labels[f"{role}_form"]), "ratio")
        for tally in tallies
        for role in AMOUNTS
        if isinstance(tally.labels.get(f"{role}_form"), str)
    )
    return read_with_decimal_mark(entries, read, notes, options.decimal, plain)


def _check_complete(tallies: list[Tally], names: Mapping[str, str]) -> None:
    missing: dict[str, int] = defaultdict(int)
    rows = []
    for tally in tallies:
        users = tally.totals["users"]
        gaps = {it: users - tally.totals.get(f"{it}_known", users) for it in AMOUNTS}
        for key, value in tally.labels.items():
            # "None" and "NA" can be a cell's or a country's name.
            void = is_missing(value) or str(value).lower().lstrip("+-") in ("inf", "infinity")
            if key not in _MAY_LACK and (value == "" or (void and key not in ("cell", "segment"))):
                gaps[key.removesuffix("_form")] = users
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


class _People(NamedTuple):
    """A tally's arm, and whether its people were reached; None where the log does not say."""

    segment: str
    cell: str
    eligible: bool
    exposed: bool | None


def _placed(tally: Tally, groups: Groups, names: Mapping[str, str]) -> _People:
    labels = tally.labels

    def flagged(role: str) -> bool:
        return flag(labels[role], role, tally.place(names[role]))

    cell, eligible, side = groups.placed(labels, lambda role: tally.place(names[role]))
    exposed = None if side is None else side == "exposed"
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
    return _People(name_of(labels.get("segment", "")), cell or "all", eligible, exposed)


def _arms(
    tallies: list[Tally],
    people: list[_People],
    amounts: list[Amounts],
    outcome: str,
    names: Mapping[str, str],
    notes: Notes,
) -> tuple[list[Arm], list[Paired]]:
    members: dict[tuple[str, str, bool], list[int]] = defaultdict(list)
    for i, it in enumerate(people):
        members[it.segment, it.cell, not it.eligible].append(i)
    check_spelling("cell", (cell for _, cell, _ in members))
    check_spelling("segment", (segment for segment, _, _ in members))

    def merged(parts: list[int]) -> Group:
        if outcome != "binary":
            return Group.merged(amounts[i].paired.outcome for i in parts)
        users = sum(amounts[i].paired.outcome.users for i in parts)
        return Group.from_conversions(users, math.fsum(amounts[i].total for i in parts))

    arms, pairs = [], []
    for (segment, cell, control), parts in sorted(members.items()):
        reached = [i for i in parts if people[i].exposed is not False]
        others = [i for i in parts if people[i].exposed is False]
        arm = Arm.from_groups(
            cell, merged(reached), merged(others), eligible=not control, segment=segment or None
        )
        spend = math.fsum(amounts[i].spend or 0 for i in parts)
        if "spend" in names and (spend or not control):
            arm = replace(arm, spend=spend)
        if "impressions" in names and (not control or (arm.spend and reached)):
            shown = math.fsum(tallies[i].totals["impressions"] or 0 for i in reached)
            if sum(tallies[i].totals["impressions_known"] for i in reached) == arm.reached <= shown:
                arm = replace(arm, impressions=shown)
            else:
                notes.caution(
                    f"The column {quoted(names['impressions'])} does not give at least one ad for "
                    f"each person reached in the cell {quoted(cell)}, so it was not used there."
                )
        arms.append(arm)
        pairs.append(Paired.merged([amounts[i].paired for i in parts]))
    return arms, pairs
