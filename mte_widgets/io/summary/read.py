"""A table with a row per cell, arm or group, as an Experiment."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial

from ...core.errors import MteError
from ...core.experiment.results import MAX_CELLS, MAX_SEGMENTS, OUTCOMES, Experiment
from ...core.remedies import Answer, option
from ..assignment.settle import experiment_of
from ..columns.control_spend import Signs, with_control_spend
from ..columns.entries import check_saved, is_simulated, number_entries, stated_setting
from ..columns.holdouts import HOLDOUTS, with_holdouts
from ..columns.layout import Layout, check_layout, reach_unreported
from ..columns.names import meanings
from ..columns.options import Options
from ..columns.roles import BUYERS, FIGURES, ROLES
from ..columns.rows import filled_down, without_footnotes, without_totals
from ..columns.unused import check_summary_columns
from ..platforms import results_layout
from ..tables.decimal_mark import read_with_decimal_mark
from ..tables.grid import Unsaved
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import is_missing
from ..tables.table import Table
from .grouping import OPTIONAL, RowGrouper
from .impressions import with_impressions
from .intervals import with_intervals
from .plausibility import caution_scaled
from .selection import chosen_rows
from .sheet import with_campaign
from .stated import contradictions, with_buyers, with_stated_errors


def read_summary(layout: Layout, options: Options, notes: Notes) -> Experiment:
    """The experiment in a wide or long table."""
    # What a platform's columns mean can depend on the rows, so they are matched again.
    layout = results_layout(_rows_of(layout, options, notes), options, notes)
    check_layout(layout)
    table, roles = layout.table, dict(layout.roles)
    _check_size(table, roles)
    check_summary_columns(layout, notes)
    _drop_empty(layout, roles, notes)
    outcome = _choose_outcome(table, roles, options.outcome, notes)
    holdout = options.holdout or stated_setting(table, roles, "holdout_type", HOLDOUTS)
    simulated = is_simulated(table, roles)

    def read(mark: str, found: Notes) -> Experiment:
        rows = without_totals(table, roles, mark, found)
        grouper = _grouper(partial(RowGrouper, rows, layout, roles, outcome, mark), found)
        given = grouper.arms()
        arms = [figures.arm(outcome, found) for figures in given]
        sides = {side for it in given if it.spend and not it.eligible for side, _ in it.figures}
        has_reach = bool(sides - {"total"})
        signs = Signs(holdout, layout.ghosts_named, has_reach, "control_spend" not in roles)
        arms = with_control_spend(arms, signs, found)
        for step in (with_impressions, with_buyers, with_intervals, with_stated_errors):
            arms = step(arms, grouper, found)
        # A rate, or a column that says that it is scaled, leaves no doubt.
        counted = roles.keys() & {"conversions", "control_conversions"}
        if (
            counted
            and not simulated
            and not roles.keys() & {"control_conversions_scaled", "control_rate"}
        ):
            own = roles.get("control_conversions")
            caution_scaled(arms, None if own is None else table.names[own], found)
        arms = with_holdouts(arms, holdout, layout.ghosts_named, found)
        plan = {cell: it.value for (_, cell), it in grouper.optional("planned_share").items()}
        plan = {arm.cell: plan.get(arm.cell, 0) for arm in arms if arm.eligible}
        adjustment = next((it.value for it in grouper.stated("adjustment").values()), None)
        data = experiment_of(
            arms,
            outcome,
            grouper.groups,
            found,
            simulated=simulated,
            adjustment=adjustment,
            plan=plan if all(plan.values()) else None,
        )
        return with_campaign(data, rows, mark, found)

    kinds = {i: ROLES[role].kind for role, i in roles.items() if role in FIGURES}
    if "reach" in roles:
        kinds[roles["reach"]] = "count"
    return read_with_decimal_mark(
        number_entries(table, kinds), read, notes, options.decimal, table.grid.plain
    )


def _grouper(build: Callable[..., RowGrouper], notes: Notes) -> RowGrouper:
    """One that takes each sd for a standard error, if only that fits a stated p-value or margin."""

    def fits(are_errors: bool) -> bool:
        trial = build(Notes(), are_errors)
        return not contradictions([it.arm(trial.outcome, Notes()) for it in trial.arms()], trial)

    usual = build(notes)
    if not (usual.spreads and usual.roles.keys() & {"p_value", "lift_margin"}):
        return usual
    if fits(False) or not fits(True):
        return usual
    notes.remarks.append(
        f"The columns {some(usual.spreads)} were read as standard errors of the means, because "
        "only that fits the table's own p-value or margin."
    )
    return build(notes, True)


def _rows_of(layout: Layout, options: Options, notes: Notes) -> Table:
    """The table with only the rows of one experiment, and any totals of them."""
    table, roles = layout.table, layout.roles
    check_saved(table, (i for role, i in roles.items() if not _is_spare(role, roles)))
    figures = [i for role, i in roles.items() if role in FIGURES]
    table = without_footnotes(table, figures, roles.get("cell"), notes)
    if not table.rows and table.turned:
        raise MteError(
            "The table's names run down a column, with no figures to the right of them. Make "
            "that the first column, and follow it with a column for each cell."
        )
    if not table.rows:
        raise MteError("The table has a header but no rows. Add a row for each cell.")
    sizes = [i for role, i in roles.items() if ROLES[role].kind in ("people", "count")]
    if all(is_missing(row[i]) for row in table.rows for i in sizes):
        raise MteError(
            table.place(0, min(sizes)),
            " is empty, as are all the results. Fill in the users and conversions of each cell "
            "once the test has run.",
        )
    return chosen_rows(layout, filled_down(table, roles, notes), options.where, notes)


def _is_spare(role: str, roles: dict[str, int]) -> bool:
    """Whether the results are whole without this column."""
    counts = "exposed_users" if role == "reach" else role.replace("rate", "conversions")
    return role in OPTIONAL or (counts != role and counts in roles)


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


def _drop_empty(layout: Layout, roles: dict[str, int], notes: Notes) -> None:
    """An optional column that is empty throughout is as good as left out."""
    table = layout.table
    for role, column in list(roles.items()):
        unsaved = any(isinstance(value, Unsaved) for value in table.column(column))
        if unsaved and role not in OPTIONAL and _is_spare(role, roles):
            del roles[role]
    for role in ("segment", "exposed_conversions", "exposed_rate"):
        entries = table.column(roles[role]) if role in roles else [0.0]
        if all(value == "" or (role != "segment" and is_missing(value)) for value in entries):
            name = table.names[roles.pop(role)]
            if role != "segment":
                notes.caution(
                    f"The column {quoted(name)} is empty, so only each group's total was used. "
                    "Fill it in for a narrower estimate."
                )
    reach = roles.keys() & {"exposed_users", "reach"}
    empty = all(is_missing(value) for role in reach for value in table.column(roles[role]))
    if empty and reach_unreported(layout, roles.keys() - reach):
        for role in reach:
            del roles[role]


def _choose_outcome(table: Table, roles: dict[str, int], outcome: str | None, notes: Notes) -> str:
    """The kind of outcome. Columns that describe another kind are taken out of `roles`."""
    outcome = outcome or stated_setting(table, roles, "outcome_type", OUTCOMES)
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
    words = [meanings(table.titles[roles[role]]) for role in counts]
    people = {"buyers" in it for it in words}
    scaled = any({"control", "scaled"} <= meanings(title) for title in table.titles)
    if len(people) > 1 and (scaled or table.outcome):
        raise MteError(
            f"The fields {some(table.names[roles[role]] for role in counts)} mix buyers with "
            "conversions. Give all of one kind."
        )
    if (
        outcome is None
        and words
        and all("revenue" in it and "conversions" not in it for it in words)
    ):
        outcome = "continuous"
    # Only platforms scale a control, and they count events.
    outcome = outcome or table.outcome or ("count" if scaled and people == {False} else None)
    # Beside their buyers, conversions are events.
    outcome = outcome or ("count" if roles.keys() & {*BUYERS} else "binary")
    if means and counts:
        spare = counts if outcome == "continuous" else means + spreads
        notes.remarks.append(f"Columns not used: {some(table.names[roles.pop(r)] for r in spare)}.")
    return outcome
