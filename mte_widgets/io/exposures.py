"""A table of results by budget per person and number of earlier exposures."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..core.errors import MteError, check_integer, check_number
from ..core.experiment.arms import AS_EVENTS, NOBODY, Group
from ..core.exposures.table import MAX_EARLIER, ExposureRow, ExposureTable
from ..core.remedies import ANY, Answer, option
from .columns.entries import Figure, check_saved, number_entries, read_filled
from .columns.flags import flag, truth_of
from .columns.matching import Claim, Role, Vocabulary, match
from .columns.names import meanings, squashed
from .columns.options import Options
from .columns.rows import filled_down, without_footnotes, without_totals
from .sources import content_or_grid
from .tables.decimal_mark import NotBinaryError, read_with_decimal_mark
from .tables.find import grids_of, pick_table
from .tables.notes import Notes, some
from .tables.table import Table

# Each role: its kind of figure, and its names without case, spacing or punctuation.
_ROLES = {
    "budget": ("money", "budgetperperson budgetperuser initialbudget startingbudget"),
    "earlier_exposures": (
        "count",
        "earlier priorexposures previousexposures pastexposures exposuresbefore "
        "earlierimpressions priorimpressions previousimpressions",
    ),
    "exposed": ("flag", "won shown"),
    "users": ("people", "opportunities"),
    "conversions": ("count", ""),
    "mean": ("signed", ""),
    "sd": ("ratio", ""),
    "opportunity": ("count", "opportunitynumber step"),
    "opportunities_per_person": ("ratio", "opportunitiesperuser"),
    "segment": ("", ""),
    "simulated": ("", ""),
}
_NAMES = {
    name: role for role, (_, names) in _ROLES.items() for name in [squashed(role), *names.split()]
}
# Roles that also go by the synonyms of any other results table, with the words allowed beside.
_SHARED = {
    "budget": {"rate", "cents", "micros"},
    "exposed": set(),
    "conversions": {"users", "count"},
    "users": {"count", "thousands", "millions"},
    "mean": {"revenue", "outcome"},
    "sd": {"revenue", "outcome"},
}
_NEEDED = "It needs budget, earlier_exposures, exposed, users, and conversions or a mean and sd."
_VOCABULARY = Vocabulary(
    {role: Role(kind, source=_NEEDED) for role, (kind, _) in _ROLES.items()},
    lambda titles, _: [Claim(0, [role] if role else []) for role in map(_role, titles)],
)
_IF_EMPTY = "Give a number, 0 if that is what it is."


def read_exposures(
    source: Any,
    opportunities: float | None = None,
    *,
    outcome: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    simulated: bool = False,
) -> ExposureTable:
    """Read a table of repeated exposures (Appendix C), for `estimate_exposures`.

    A row counts the opportunities to show an ad (`users`) that share a starting `budget` per
    person, a number of `earlier_exposures`, and whether the ad was shown (`exposed`). It gives
    their `conversions`, or their `mean` and `sd`.

    Args:
        source: The path of a file, or a data frame.
        opportunities: How many opportunities one person has. A column `opportunity` (1, 2, ...) or
            `opportunities_per_person` can say so instead.
        outcome: "binary", "count" or "continuous".
        columns: Names that are not recognised, as in `{"budget": "Etat"}`.
        decimal: The decimal mark, "." or ",", where the table does not settle it.
        sheet: The sheet, where several hold such a table.
        encoding: The encoding of a text file that is not Unicode, such as "cp1250".
        simulated: Mark the results as simulated wherever they show.

    Returns:
        The checked table.

    Examples:
        >>> import pandas as pd
        >>> from mte_widgets.simulation import simulate_exposures
        >>> frame = pd.DataFrame(simulate_exposures().records())
        >>> mte.read_exposures(frame).budgets
        (0.0, 1.0, 2.0, 3.0, 4.0)
    """
    options, notes = Options(outcome, columns, decimal, sheet, encoding), Notes()

    def known(name: str) -> bool:
        return _role(name) is not None or name in (columns or {}).values()

    def fits(table: Table) -> bool:
        return {"budget", "earlier_exposures"} <= set(map(_role, table.titles))

    grids = grids_of(content_or_grid(source), encoding, notes)
    table = pick_table(grids, known, fits, sheet, notes)
    roles = _columns(table, options)
    kinds = {i: _ROLES[role][0] for role, i in roles.items() if _ROLES[role][0] not in ("", "flag")}
    table = without_footnotes(table, list(kinds), None, notes)
    # The helpers for results tables know a budget as the label of a cell.
    labelled = roles | {"cell": roles["budget"], "eligible": roles["earlier_exposures"]}
    table = filled_down(table, labelled, notes)
    _check_one_segment(table, roles)
    if "simulated" in roles:
        simulated = simulated or any(map(truth_of, table.column(roles["simulated"])))
    kind = outcome or ("binary" if "conversions" in roles else "continuous")

    def read(mark: str, found: Notes) -> ExposureTable:
        data = without_totals(table, labelled, mark, found)
        figures = {
            role: read_filled(data, i, kinds[i], mark, found, _IF_EMPTY)
            for role, i in roles.items()
            if i in kinds
        }
        rows = _rows(data, roles["exposed"], figures, kind)
        result = ExposureTable(rows, _per_person(figures, opportunities), kind, bool(simulated))
        for line in _missing_rows(result):
            found.caution(line)
        return result

    result = read_with_decimal_mark(
        number_entries(table, kinds), read, notes, options.decimal, table.grid.plain
    )
    notes.warn()
    return result


def _role(name: str) -> str | None:
    if squashed(name) in _NAMES:
        return _NAMES[squashed(name)]
    words = meanings(name)
    found = (role for role, beside in _SHARED.items() if role in words and words <= beside | {role})
    return next(found, "users" if words == {"count"} else None)


def _columns(table: Table, options: Options) -> dict[str, int]:
    found = match(table, _VOCABULARY, options.columns)
    found.check_rivals()
    roles = found.roles
    continuous = options.outcome == "continuous" or (
        options.outcome is None and "conversions" not in roles and "mean" in roles
    )
    measures, unused = ["conversions"], ["mean", "sd"]
    if continuous:
        measures, unused = unused, measures
    needed = ("budget", "earlier_exposures", "exposed", "users", *measures)
    if missing := [role for role in needed if role not in roles]:
        raise found.lacking(missing)
    roles = {role: i for role, i in roles.items() if role not in unused}
    check_saved(table, roles.values())
    return roles


def _check_one_segment(table: Table, roles: Mapping[str, int]) -> None:
    names = dict.fromkeys(table.column(roles["segment"])) if "segment" in roles else {}
    names.pop("", None)
    if len(names) > 1:
        raise MteError(
            f"The table has the segments {some(names)}, and pooling them could mislead. "
            "Read one segment's rows at a time."
        )


def _rows(
    table: Table, flags: int, figures: Mapping[str, list[Figure]], outcome: str
) -> tuple[ExposureRow, ...]:
    rows: list[ExposureRow] = []
    seen: dict[tuple[float, ...], int] = {}
    for i, entries in enumerate(table.rows):
        row = {role: column[i] for role, column in figures.items()}
        exposed = flag(entries[flags], "exposed", table.place(i, flags))
        budget, level = row["budget"].value, row["earlier_exposures"]
        earlier = check_integer(level.place, level.value, at_most=MAX_EARLIER)
        key = (budget, earlier, exposed, "opportunity" in row and row["opportunity"].value)
        if seen.setdefault(key, i) != i:
            raise MteError(
                f"{table.row_name(i)} has the same budget, earlier exposures and exposed flag as "
                f"{table.row_name(seen[key]).lower()}. Remove it if it is a repeat, add the two "
                "up, or tell them apart with an 'opportunity' column."
            )
        group = _group(row, outcome)
        rows.append(
            ExposureRow(budget, earlier, *((group, NOBODY) if exposed else (NOBODY, group)))
        )
    return tuple(rows)


def _group(row: Mapping[str, Figure], outcome: str) -> Group:
    users = row["users"].value
    if outcome == "continuous":
        return Group(users, row["mean"].value, row["sd"].value ** 2)
    conversions = row["conversions"]
    if conversions.value > users and (outcome == "binary" or not users):
        raise NotBinaryError(
            conversions.place,
            f" is {conversions.value:,.12g}, more than the row's {users:,.12g} users. Correct it.",
            option=AS_EVENTS,
        )
    return Group.from_conversions(users, conversions.value, outcome)


def _per_person(figures: Mapping[str, list[Figure]], given: float | None) -> float:
    """How many opportunities a person has. Profit is proportional to it, so it is never guessed."""
    if given is not None:
        return check_number("opportunities", given, at_least=1)
    if stated := {figure.value for figure in figures.get("opportunities_per_person", ())}:
        if len(stated) > 1:
            raise MteError(
                f"The column of opportunities per person holds {some(sorted(stated))}. "
                "Give one number, the mean over everyone in the test."
            )
        return stated.pop()
    steps = zip(figures.get("opportunity", ()), figures["users"], strict=False)
    counts = sorted((step.value, users.value) for step, users in steps if users.value)
    if not counts:
        raise MteError(
            "The table does not say how many opportunities each person has in it. Add an "
            "'opportunity' column.",
            option=option(
                "opportunities", Answer(1, "each is counted once"), Answer(ANY, "you know how many")
            ),
        )
    first = sum(users for step, users in counts if step == counts[0][0])
    return sum(users for _, users in counts) / first


def _missing_rows(table: ExposureTable) -> list[str]:
    """A row that is left out counts as nobody, which in these places is unlikely."""
    levels = {(row.budget, row.earlier) for row in table.rows}
    cautions = []
    for row in table.rows:
        went_on = table.opportunities > 1 and (row.budget, row.earlier + 1) in levels
        if (went_on and not row.exposed.users) or (row.users > 100 and not row.unexposed.users):
            cautions.append(
                f"With budget {row.budget:g} and {row.earlier} earlier exposures, nobody is "
                f"{'unexposed' if row.exposed.users else 'exposed'}. Check that no row is missing."
            )
    return cautions
