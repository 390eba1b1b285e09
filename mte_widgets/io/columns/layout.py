"""Which layout a table's columns make, and which of them go unused."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core.errors import MteError
from ...core.remedies import ANY, Answer, option
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import is_missing, is_number
from ..tables.table import Table
from .names import (
    LABELS,
    MEASURES,
    ROLES,
    Columns,
    assign_roles,
    chosen_columns,
    is_harmless,
    meanings,
    squashed,
)

_WIDE = "cell, control_users, control_conversions, test_users, test_conversions, exposed_users"
_GOOGLE = ("incrementalconversion", "conversionlift", "conversionvaluelift")


@dataclass(frozen=True)
class Layout:
    """A `kind` ("wide", "long", "log" or "" for none) and the position of each role's column.

    `absent` are the roles that the user says no column has. `rivals` are columns whose names
    claim a role as clearly as the column that got it.
    """

    kind: str
    names: tuple[str, ...]
    roles: dict[str, int]
    absent: frozenset[str]
    rivals: list[tuple[str, int]]

    @property
    def unused(self) -> list[int]:
        """The positions of the columns that have no role."""
        return [i for i in range(len(self.names)) if i not in self.roles.values()]


def find_layout(
    titles: Sequence[str],
    names: Sequence[str],
    columns: Columns | None,
    outcome: str | None,
    notes: Notes,
) -> Layout:
    """The layout that the columns' titles and the user's `columns` give."""
    chosen = chosen_columns(names, columns, ROLES)
    roles, rivals = assign_roles(titles, chosen, outcome, notes)
    if any(role.startswith(("control_", "test_")) for role in roles):
        kind, spare = "wide", {*MEASURES, "eligible", "holdout", "exposed", "outcome"}
    elif "users" in roles:
        kind, spare = "long", {"outcome"}
    elif "exposed" in roles and roles.keys() & {"outcome", "conversions"}:
        kind = "log"
        vague = "outcome" not in chosen and "revenue" in meanings(titles[roles.get("outcome", 0)])
        if "conversions" in roles and (
            "outcome" not in roles or (vague and outcome != "continuous")
        ):
            roles["outcome"] = roles["conversions"]
            rivals = [("outcome", i) for role, i in rivals if role == "conversions"] + [
                rival for rival in rivals if rival[0] not in ("outcome", "conversions")
            ]
        # In a log, "spend" could be the advertiser's or the customer's: only the user can say.
        spare = set(roles) - {*LABELS, "outcome"} - ({"spend"} & chosen.keys())
    else:
        kind, spare = "", set()
    if "eligible" in roles:
        spare.add("holdout")
    roles = {role: i for role, i in roles.items() if role not in spare}
    absent = frozenset(role for role, i in chosen.items() if i is None)
    return Layout(kind, tuple(names), roles, absent, [r for r in rivals if r[0] in roles])


def table_layout(
    table: Table, columns: Columns | None, outcome: str | None, notes: Notes
) -> Layout:
    """A table's layout, with what only its entries can show."""
    layout = find_layout(table.titles, table.names, columns, outcome, notes)
    roles = layout.roles
    layout.rivals[:] = [
        (role, i) for role, i in layout.rivals if table.column(i) != table.column(roles[role])
    ]
    if "cell" not in roles.keys() | layout.absent and layout.kind == "wide":
        for i in layout.unused:
            values = table.column(i)
            if not table.titles[i] and i < min(roles.values()) and any(v != "" for v in values):
                roles["cell"] = i
    regional = "segment" in roles and "region" in meanings(table.titles[roles["segment"]])
    if regional and len(set(table.column(roles["segment"])) - {""}) < 2:
        del roles["segment"]
    return layout


def check_layout(layout: Layout) -> None:
    """Refuse columns that make no layout, and say which are missing."""
    roles, names = layout.roles, layout.names
    for role, other in layout.rivals:
        raise MteError(
            f"The columns {quoted(names[roles[role]])} and {quoted(names[other])} could both be "
            f"{role}. Remove one.",
            option=option("columns", Answer(names[other], "it is the second"), key=role),
        )
    needs: dict[str, tuple[str, ...]] = {}
    if layout.kind == "wide":
        needs = {
            "test_users": ("test_users", "unexposed_users"),
            "test_conversions": _outcomes("test_", "unexposed_"),
            "exposed_users": ("exposed_users", "unexposed_users", "reach"),
        }
        if any(role.startswith("control_") for role in roles):
            needs["control_users"] = ("control_users", "control_unexposed_users")
            needs["control_conversions"] = (
                *_outcomes("control_", "control_unexposed_"),
                "control_conversions_scaled",
            )
        if "unexposed_users" in roles and "test_users" not in roles:
            needs["exposed_users"] = ("exposed_users",)
    elif layout.kind == "long":
        needs = {
            "conversions": _outcomes(""),
            "exposed": ("exposed", "exposed_users", "reach", "eligible"),
        }
    missing = [name for name, options in needs.items() if not roles.keys() & set(options)]
    if layout.kind and not missing:
        return
    if any(mark in squashed(name) for name in names for mark in _GOOGLE) and not any(
        role.endswith("users") for role in roles
    ):
        raise MteError(
            "This looks like a Google conversion lift report, which gives no group sizes and so "
            "cannot supply an experiment. Ask for each cell's control_users, test_users and "
            "exposed_users, and put them in a table with control_conversions and test_conversions."
        )
    problem = f"has no column for {', '.join(missing)}" if missing else "is in no known layout"
    raise MteError(
        f"The table {problem}. Its columns are {some(names)}. "
        + ("Add what is missing" if missing else f"Give a row per cell with {_WIDE}")
        + ".",
        option=option("columns", Answer(ANY, "it is there"), key=(missing or ["test_users"])[0]),
    )


def _outcomes(*prefixes: str) -> tuple[str, ...]:
    return tuple(p + measure for p in prefixes for measure in ("conversions", "rate", "mean"))


def check_unused(layout: Layout, suspects: Sequence[int], notes: Notes) -> None:
    """Refuse to go without an optional column while one of the `suspects` might be it."""
    roles = layout.roles.keys() | layout.absent
    optional: Mapping[str, tuple[bool, str]] = {
        "eligible": (
            layout.kind != "wide" and not roles & {"eligible", "holdout"},
            "the test has no holdout",
        ),
        "control_users": (
            layout.kind == "wide" and not any(role.startswith("control_") for role in roles),
            "the test has no holdout",
        ),
        "exposed_conversions": (
            layout.kind == "wide" and not roles & set(_outcomes("exposed_", "unexposed_")),
            "only totals are reported",
        ),
    }
    unknown = [layout.names[i] for i in suspects if not is_harmless(layout.names[i])]
    for role, (lacking, meaning) in optional.items():
        if lacking and unknown:
            answers = Answer(unknown[0], "one is it"), Answer(None, meaning, meaning.capitalize())
            raise MteError(
                f"No column was recognised as {role}, and these were not recognised at all: "
                f"{some(unknown)}.",
                option=option("columns", *answers, key=role),
            )
    for role in ("segment", "spend"):
        name = layout.names[layout.roles[role]] if role in layout.roles else ""
        if meanings(name) & {"region", "budget"}:
            notes.caution(
                f"The column {quoted(name)} was taken as the {role}.",
                option=option("columns", Answer(None, "it is not"), key=role),
            )


def note_unused(table: Table, layout: Layout, notes: Notes) -> None:
    """Name the columns that go unused, with a caution for those that might split the data."""
    filled = {i: [v for v in table.column(i) if not is_missing(v)] for i in layout.unused}
    filled = {i: values for i, values in filled.items() if values}
    numeric = [i for i, values in filled.items() if all(map(is_number, values))]
    if layout.kind == "wide":
        suspects = [i for i in numeric if i > min(layout.roles.values())]
    else:
        suspects = [i for i, values in filled.items() if len(set(values)) == 2 < len(values)]
    check_unused(layout, suspects, notes)
    if filled:
        notes.remarks.append(f"Columns not used: {some(layout.names[i] for i in filled)}.")
    for i, values in filled.items():
        signs = sorted({str(value).upper() for value in values})
        if "spend" in layout.roles and "currency" in squashed(layout.names[i]) and signs[1:]:
            raise MteError(
                f"The column {quoted(layout.names[i])} mixes the currencies {some(signs)}. "
                "Convert the spend to one."
            )
        grouping = i not in numeric and 1 < len(set(values)) < len(values) == len(table.rows)
        if grouping and not is_harmless(layout.names[i]):
            notes.caution(
                f"The column {quoted(layout.names[i])} was not used.",
                option=option(
                    "columns", Answer(layout.names[i], "it divides the audience"), key="segment"
                ),
            )
