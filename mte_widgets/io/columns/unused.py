"""The columns that go unused: whether one of them is needed, and what to say of the rest."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.errors import MteError
from ...core.experiment.results import MAX_SEGMENTS
from ...core.remedies import Answer, option
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import MARKS, is_missing, is_number, values_of
from .assigned import could_be_assigned, labels_in
from .flags import truth_of
from .layout import Layout, outcome_roles, reach_unreported
from .names import (
    is_person_id,
    meanings,
    names_conduct,
    names_outcomes,
    names_times,
    squashed,
    tokens_of,
)
from .roles import WIDE, is_known
from .unassigned import ask_for_groups, check_places, possible_exposures
from .where import label_of


def _ask_after(layout: Layout, role: str, otherwise: str, suspects: Sequence[int]) -> None:
    """Refuse to go without an optional column while one of the `suspects` might be it."""
    if role in layout.absent:
        return
    if answers := layout.suggestion(role, suspects):
        raise MteError(
            f"No column was recognised as {role}, and these were not recognised at all: "
            f"{some(layout.names[i] for i in suspects)}.",
            option=option(
                "columns", *answers, Answer(None, otherwise, otherwise.capitalize()), key=role
            ),
        )


def _names_budgets(name: str) -> bool:
    """Cells are often known by their budget."""
    return "budget" in tokens_of(name) or {"spend", "level"} <= {*tokens_of(name)}


def _could_be_the_reached(layout: Layout, column: int) -> bool:
    """Whether conversions are enough for the reached, who seldom convert far less than the rest."""
    roles = layout.roles
    others = [roles.get(it) for it in ("test_conversions", "test_users")]
    others.append(roles.get("exposed_users", roles.get("reach")))
    if None in others:
        return True

    def enough(mark: str) -> bool:
        rows = zip(
            *(values_of(layout.table.column(i or 0), mark) for i in (column, *others)), strict=True
        )
        return all(
            4 * own / total >= (reach if reach <= 1 else reach / users)
            for own, total, users, reach in rows
            if own and total and users and reach
        )

    return any(map(enough, MARKS))


def _caution_guesses(layout: Layout, notes: Notes) -> None:
    for role in ("segment", "spend"):
        name = layout.names[layout.roles[role]] if role in layout.roles else ""
        if meanings(name) & {"region", "budget"} and role not in layout.chosen:
            notes.caution(
                f"The column {quoted(name)} was taken as the {role}.",
                option=option("columns", Answer(None, "it is not"), key=role),
            )
        if role == "segment" and (names_outcomes(name) or names_times(name)):
            notes.caution(
                f"The segments in the column {quoted(name)} were added up as different people. "
                "If they are outcomes or dates of the same people, the audience and the budget "
                "are too large: choose one of them instead."
            )


def _caution_spends(layout: Layout, unused: Sequence[int], notes: Notes) -> None:
    """A second spend beside a lift, such as "BAU spend", suggests a control that spent too."""
    for name in (layout.names[i] for i in unused if "control_spend" not in layout.chosen):
        words = tokens_of(name)
        is_spend = "per" not in words and any("spend" in meanings(word) for word in words)
        if is_spend and "control_spend" not in layout.roles:
            nothing = Answer(None, "it spent nothing", "The control spent nothing")
            notes.caution(
                f"The column {quoted(name)} was not used. If the control spent too, give that as "
                "control_spend.",
                option=option("columns", nothing, key="control_spend"),
            )


def check_summary_columns(layout: Layout, notes: Notes) -> None:
    """Name a summary's unused columns, with a caution for those that might split the data."""
    table, roles = layout.table, layout.roles
    filled = {i: [v for v in table.column(i) if not is_missing(v)] for i in layout.unused}
    filled = {i: values for i, values in filled.items() if values}
    unknown = [i for i in layout.unknown if i in filled]
    numeric = [i for i in unknown if all(map(is_number, filled[i]))]
    if unreported := reach_unreported(layout, roles):
        _ask_after(layout, "exposed_users", "reach is not reported", numeric)
    if layout.kind == "wide":
        suspects = [i for i in numeric if i > min(roles.values())]
        if not any(role.startswith("control_") for role in roles if role in WIDE):
            _ask_after(layout, "control_users", "the test has no holdout", suspects)
        sides = (roles.keys() | layout.absent) & set(outcome_roles("exposed_", "unexposed_"))
        if not (sides or unreported):
            suspects = [i for i in suspects if _could_be_the_reached(layout, i)]
            _ask_after(layout, "exposed_conversions", "only totals are reported", suspects)
    elif layout.kind == "lifts":
        _caution_spends(layout, [i for i in filled if all(map(is_number, filled[i]))], notes)
    else:
        ask_for_groups(layout, [i for i in unknown if len(set(filled[i])) == 2 < len(filled[i])])
    _caution_guesses(layout, notes)
    if filled:
        notes.remarks.append(f"Columns not used: {some(layout.names[i] for i in filled)}.")
    for i, values in filled.items():
        name, signs = layout.names[i], sorted({str(value).upper() for value in values})
        if "spend" in roles and "currency" in squashed(name) and signs[1:]:
            raise MteError(
                f"The column {quoted(name)} mixes the currencies {some(signs)}. Convert the spend "
                "to one."
            )
        if i not in unknown or i in numeric or len(set(values)) < 2 or layout.kind == "lifts":
            continue
        if names_outcomes(name):
            notes.caution(
                f"The column {quoted(name)} has {some(dict.fromkeys(values))}, but all the cells "
                "were read as one test. Cells can be compared only on one outcome."
            )
        elif len(set(values)) < len(values) == len(table.rows) and not names_times(name):
            divides = Answer(name, "it divides the audience")
            notes.caution(
                f"The column {quoted(name)} was not used.",
                option=option("columns", divides, key="segment"),
            )


def check_log_columns(layout: Layout, filters: Sequence[int], notes: Notes) -> None:
    """Check a log's unused columns before reading it, and say what the totals will pool."""
    roles, names = layout.roles, layout.names
    unused = [i for i in layout.unused if i not in filters and not names[i].startswith("(column ")]
    unknown = [i for i in layout.unknown if i in unused and not is_person_id(names[i])]
    is_delivered = bool(roles.keys() & {"exposed", "impressions"})
    # With cells and no word on delivery, the question is which of those was held out.
    if is_delivered or "cell" not in roles or any(could_be_assigned(layout, i) for i in unknown):
        ask_for_groups(layout, unknown)
    check_places(layout, unused)
    if not (is_delivered or "dose" in roles or layout.options.unit_cost):
        suspects = possible_exposures(layout, unknown)
        _ask_after(layout, "exposed", "everyone in test was reached", suspects)
    _caution_guesses(layout, notes)
    if unused:
        notes.remarks.append(f"Columns not used: {some(names[i] for i in unused)}.")
    pooled = []
    for i in (i for i in unused if i in unknown or _names_budgets(names[i])):
        labels = list(dict.fromkeys(map(label_of, layout.table.column(i))))
        if names_outcomes(names[i]) and not all(truth_of(it) is not None for it in labels):
            each = Answer(next(iter(labels), ""), "each person has a row for each outcome")
            notes.caution(
                f"Rows were counted as different people, whatever their {quoted(names[i])}.",
                option=option("where", each, key=names[i]),
            )
        elif len(labels) <= MAX_SEGMENTS:
            pooled.append(i)
    _caution_pooled(layout, pooled, notes)


def _caution_pooled(layout: Layout, pooled: Sequence[int], notes: Notes) -> None:
    """Columns of few labels may name cells, which must not be pooled, or segments, which may be."""
    names, settled = layout.names, layout.roles.keys() | layout.absent
    cells = [i for i in pooled if could_be_assigned(layout, i) or _names_budgets(names[i])]
    role = "cell" if cells and not settled & {"cell", "dose"} else "segment"
    # A segment must be known before the test, and bare numbers may be anything.
    traits = [
        i
        for i in pooled
        if not (names_times(names[i]) or names_conduct(names[i]) or is_known(names[i]))
        and not all(map(is_number, labels_in(layout, i)))
    ]
    if pooled and role not in settled:
        naming = [names[i] for i in (cells if role == "cell" else traits)][:1]
        answers = [
            Answer(name, f"{quoted(name)} names {role}s", f"Split by {name}") for name in naming
        ]
        notes.caution(
            f"People were pooled over the columns {some(names[i] for i in pooled)}, which were "
            "not used.",
            option=option(
                "columns",
                *answers,
                Answer(None, f"none of them holds the {role}s", "Keep them pooled"),
                key=role,
            ),
        )
