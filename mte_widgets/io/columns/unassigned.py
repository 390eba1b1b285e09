"""The questions to ask of a table that does not plainly say who was assigned to what."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.errors import MteError
from ...core.experiment.results import MAX_CELLS
from ...core.remedies import ANY, Answer, option
from ..tables.grid import Entry
from ..tables.notes import quoted, some
from .assigned import could_be_assigned, counts_pieces, labels_in
from .flags import arm_named, flag, is_flag, truth_of
from .layout import Layout
from .names import (
    names_conduct,
    names_places,
)
from .regional import by_regions
from .roles import is_known
from .where import matching


def ask_for_groups(layout: Layout, suspects: Sequence[int]) -> None:
    """Refuse to go without a holdout while one of the `suspects` might say who is in it."""
    if layout.has_arms or layout.absent & {"eligible", "holdout"}:
        return
    roles, names = layout.roles, layout.names
    guessed = [roles[it] for it in {"segment"} & roles.keys() - layout.chosen.keys()]
    likely = [
        i for i in (*suspects, *guessed * ("cell" not in roles)) if could_be_assigned(layout, i)
    ]
    if layout.options.unit_cost and "dose" not in layout.absent:
        _ask_for_dose(layout)
    if "exposed" in roles and not (likely or "cell" in roles or "control_users" in layout.absent):
        raise _not_assigned(names[roles["exposed"]])
    if not (suspects or likely):
        return
    # Groups called "A" and "B" fit no flag, and the next question is which was held out.
    role = "eligible" if "cell" in roles or all(_is_arm(layout, i) for i in likely) else "cell"
    answers = [
        Answer(names[i], f"{quoted(names[i])} was assigned at random", f"Assigned: {names[i]}")
        for i in likely
        if role == "cell" or _is_arm(layout, i) or len(labels_in(layout, i)) == 2
    ]
    none = Answer(None, "the test has no holdout", "The test has no holdout")
    raise MteError(
        f"No column was recognised as the group that each person was assigned to. The columns are "
        f"{some(names)}. A trait, such as being a new customer, or a response, such as a click, "
        "cannot stand in for it.",
        option=option(
            "columns",
            *(answers or [Answer(ANY, "one says who was assigned to the test at random")]),
            *[none] * (role == "eligible"),
            key=role,
        ),
    )


def _ask_for_dose(layout: Layout) -> None:
    """A test with a cost per piece may count its pieces under any name."""
    names = [
        layout.names[i]
        for i in layout.unused
        if 2 < len(labels := labels_in(layout, i)) <= MAX_CELLS
        and False in map(truth_of, labels)
        and counts_pieces(layout, i)
    ]
    if names:
        when = "{} has the pieces that were assigned at random"
        answers = [Answer(it, when.format(quoted(it)), f"Pieces: {it}") for it in names]
        none = Answer(None, "no column has", "No column has them")
        raise MteError(
            "No column was recognised as the pieces that each person was assigned.",
            option=option("columns", *answers, none, key="dose"),
        )


def _not_assigned(name: str) -> MteError:
    when = "it was assigned at random, before any ad"
    return MteError(
        f"Only the column {quoted(name)} tells people apart. Those who happened not to see ads are "
        "no holdout: they differ in other ways, which would pass for the ads' effect. Add the "
        "column that says who was kept from the ads at random.",
        option=option("columns", Answer(name, when, "It was assigned at random"), key="eligible"),
    )


def _is_arm(layout: Layout, column: int) -> bool:
    return all(is_flag(label, "eligible") for label in labels_in(layout, column))


def _held_out(layout: Layout) -> list[bool | None]:
    """Whether each of a log's first rows is plainly in a holdout; None where that is not clear."""
    role = next((it for it in ("dose", "eligible", "holdout", "cell") if it in layout.roles), "")
    labels = layout.table.column(layout.roles[role]) if role else []
    named = {it for name in layout.options.controls for it in matching(name, set(labels))}

    def held(label: Entry) -> bool | None:
        if named or role == "cell":
            return label in named if named else arm_named(label) is False
        if role == "dose":
            return truth_of(label) is False
        return not flag(label, role, "") if is_flag(label, role) else None

    return list(map({label: held(label) for label in set(labels)}.get, labels))


def possible_exposures(layout: Layout, columns: Sequence[int]) -> list[int]:
    """A flag that is often set in the holdout too is a trait, and a click is a response."""
    held = [row for row, it in zip(layout.table.rows, _held_out(layout), strict=False) if it]
    if "cell" in layout.roles and not held:
        return []
    return [
        i
        for i in columns
        if not (is_known(layout.names[i]) or names_conduct(layout.names[i]))
        and 20 * sum(bool(truth_of(row[i])) for row in held) <= len(held)
    ]


def check_places(layout: Layout, unused: Sequence[int]) -> None:
    """Refuse a log whose regions or stores each lie wholly in the holdout, or wholly outside."""
    held = _held_out(layout)
    for i in (i for i in unused if names_places(layout.names[i]) and set(held) == {True, False}):
        places = layout.table.column(i)
        if len(set(zip(places, held, strict=True))) == len(set(places)) <= len(places) / 10:
            raise by_regions(layout.names[i])
