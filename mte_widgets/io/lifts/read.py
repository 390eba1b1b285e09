"""A table of lifts as an Experiment."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core.basics.period import period_between
from ...core.errors import Diagnostic, MteError, check_number
from ...core.experiment.lift import Lift
from ...core.experiment.results import OUTCOMES, Experiment
from ...core.remedies import Answer, option
from ..columns.days import certain
from ..columns.entries import is_simulated, number_entries, stated_setting
from ..columns.flags import check_spelling, name_of
from ..columns.layout import Layout, check_layout
from ..columns.lift_names import OUTCOME_OF, headings_of
from ..columns.names import currency_in
from ..columns.options import Options
from ..columns.roles import ERRORS, ESTIMATES, FIGURES, ROLES
from ..columns.unused import check_summary_columns
from ..columns.where import label_of
from ..platforms import results_layout
from ..tables.decimal_mark import read_with_decimal_mark
from ..tables.grid import Labelled
from ..tables.notes import Notes, quoted, some
from .columns import LiftColumns
from .estimates import Estimates
from .rows import rows_of_one_test, without_summaries

# That of cells that are compared with one control of their own size.
_USUAL_CORRELATION = 0.5


def read_lifts(layout: Layout, options: Options, notes: Notes) -> Experiment:
    """The experiment in a table with a spend, what it added and its error for each cell."""
    # A campaign's name can name the cell once it is the only one left, so roles are matched again.
    layout = results_layout(rows_of_one_test(layout, options.where, notes), options, notes)
    check_layout(layout)
    check_summary_columns(layout, notes)

    def read(mark: str, found: Notes) -> Experiment:
        table = without_summaries(layout.table, layout.roles, mark, found)
        columns = LiftColumns(replace(layout, table=table), mark, found)
        estimates = Estimates(columns)
        outcome = _outcome(estimates, options.outcome)
        lifts = _lifts(estimates)
        if outcome != "continuous" and all(lift.se < 1 for lift in lifts):
            found.caution(
                "The lift is sure to within less than one conversion, so it may be a rate. Give "
                "totals for the whole cell, for what was added and for any baseline."
            )
        return Experiment(
            (),
            outcome,
            is_simulated(table, layout.roles),
            lifts=lifts,
            correlation=_correlation(columns),
            **_dates(columns),
        )

    kinds = {i: _kind(role, layout) for role, i in layout.roles.items() if role in FIGURES}
    entries = number_entries(layout.table, kinds)
    return read_with_decimal_mark(entries, read, notes, options.decimal, layout.table.grid.plain)


def _kind(role: str, layout: Layout) -> str:
    """What a column holds, for settling the decimal mark: a ratio may well have three decimals."""
    if ROLES[role].kind != "signed":
        return ROLES[role].kind
    form = role if role in ESTIMATES else min(layout.roles.keys() & {*ESTIMATES})
    return "count" if form in ("added", "cost_per_added") else "ratio"


def _lifts(estimates: Estimates) -> tuple[Lift, ...]:
    columns = estimates.columns
    names = _names(columns)
    controls = [0.0] * len(names)
    if columns.has("control_spend"):
        controls = [it.value for it in columns.filled("control_spend")]
    spends = _spends(estimates, controls)
    baselines = []
    if columns.has("baseline"):
        baselines = [check_number(it.place, it.value, above=0) for it in columns.filled("baseline")]
    extra = [spend - control for spend, control in zip(spends, controls, strict=True)]
    totals, shares = estimates.totals(extra, baselines), _shares(columns)
    _caution_currencies(columns)
    return tuple(
        Lift(
            name, spends[i], *totals[i], shares[i], baselines[i] if baselines else None, controls[i]
        )
        for i, name in enumerate(names)
    )


def _names(columns: LiftColumns) -> list[str]:
    count = len(columns.layout.table.rows)
    if not columns.has("cell"):
        return ["all"] if count == 1 else [f"Cell {number + 1}" for number in range(count)]
    names = list(map(name_of, columns.entries("cell")))
    for row, name in enumerate(names):
        if not name or name in names[:row]:
            again = ", as in an earlier row" * bool(name)
            raise columns.refusal(row, "cell", f"{again}. Give each cell its own name.")
    check_spelling("cell", names)
    return names


def _spends(estimates: Estimates, controls: list[float]) -> list[float]:
    columns = estimates.columns
    if "spend" not in columns.layout.roles:
        spends = list(map(sum, zip(estimates.implied_spends(), controls, strict=True)))
        if min(spends) < 0:
            raise columns.layout.lacking(["spend"], "The table's ratio implies a spend below 0.")
        return spends
    spends = [it.value for it in columns.filled("spend")]
    for row, (spend, control) in enumerate(zip(spends, controls, strict=True)):
        if spend == control:
            problem = ", as its control's is, so it shows nothing of what ads add. Correct it."
            raise columns.refusal(row, "spend", problem)
    return spends


def _shares(columns: LiftColumns) -> list[float]:
    count = len(columns.layout.table.rows)
    if columns.has("share"):
        return columns.fractions("share", above=0, at_most=1)
    held = [0.0] * count
    if columns.has("holdout_share"):
        held = columns.fractions("holdout_share", at_least=0, below=1)
    if count > 1:
        columns.notes.caution(
            f"No share of the market is given, so the {count} cells were taken to be of equal size "
            f"and to make up the whole market{' beside the holdout' * any(held)}. If they do not, "
            "give each cell's share."
        )
    return [(1 - it) / count for it in held]


def _correlation(columns: LiftColumns) -> float:
    count = len(columns.layout.table.rows)
    if not columns.has("correlation"):
        if count > 1:
            columns.notes.caution(
                f"No correlation between the cells' errors is given, so it was taken as "
                f"{_USUAL_CORRELATION}, as for one shared control of a cell's size. If each cell "
                "has its own control, give a correlation of 0."
            )
        return _USUAL_CORRELATION
    given = {row: it for row, it in enumerate(columns.figures("correlation")) if it}
    first = given[min(given)]
    for row, figure in given.items():
        if figure.value != first.value:
            problem = f", but another row has {first.value:g}. Give one figure for the whole test."
            raise columns.refusal(row, "correlation", problem)
    return check_number(first.place, first.value, above=-1 / max(count - 1, 1), below=1)


def _dates(columns: LiftColumns) -> dict[str, Any]:
    """The test's first and last day. Results can do without them, so a fault is only a caution."""
    places, labels = {}, []
    for role in filter(columns.has, ("start", "end")):
        row, day = next(it for it in enumerate(columns.entries(role)) if it[1] != "")
        places[role] = columns.place(row, role)
        labels.append(label_of(day))
    days = {role: (places[role], day) for role, day in zip(places, certain(labels), strict=True)}
    try:
        period_between(None, **dict(days.get(role, (role, None)) for role in ("start", "end")))
    except MteError as fault:
        columns.notes.cautions.append(Diagnostic("reading", fault.problem, "No dates were used."))
        return {}
    return {role: day for role, (_, day) in days.items()}


def _outcome(estimates: Estimates, asked: str | None) -> str:
    columns, form = estimates.columns, estimates.forms[0]
    layout, name = columns.layout, quoted(columns.title(form))
    asked = asked or stated_setting(layout.table, layout.roles, "outcome_type", OUTCOMES)
    named = [OUTCOME_OF.get(it) or estimates.headings[it].outcome for it in estimates.forms]
    if asked and form in layout.chosen and form not in OUTCOME_OF:
        return asked
    found = next(filter(None, named), "continuous" if _currencies(columns, form) else "")
    if asked and found and (asked == "continuous") != (found == "continuous"):
        kind = "revenue" if found == "continuous" else "conversions"
        raise MteError(
            f"The column {name} is a lift in {kind}, which is no {asked} outcome.",
            option=option("outcome", Answer(found, f"{kind} will do", f"Use {kind}")),
        )
    stated = {it.outcome for it in headings_of(layout.table) if it.role in ERRORS}
    if not asked and found == "count" and "continuous" in stated:
        columns.notes.caution(
            "The table has lifts in both conversions and revenue, and the conversions were read.",
            option=option("outcome", Answer("continuous", "your value is a margin", "Use revenue")),
        )
    if not (asked or found):
        columns.notes.remarks.append(f"The column {name} was taken to count conversions.")
    return asked or found or "count"


def _currencies(columns: LiftColumns, role: str) -> set[str]:
    signs = (it.sign if isinstance(it, Labelled) else str(it) for it in columns.entries(role))
    return set(map(currency_in, [columns.title(role), *signs])) - {""}


def _caution_currencies(columns: LiftColumns) -> None:
    amounts = filter(columns.has, ("spend", "control_spend", "added", "cost_per_added", "baseline"))
    stated = [signs for role in amounts if (signs := _currencies(columns, role))]
    if stated and not set.intersection(*stated):
        columns.notes.caution(
            f"The table mixes the currencies {some(sorted(set.union(*stated)))}, and nothing was "
            "converted. Give every amount in one."
        )
