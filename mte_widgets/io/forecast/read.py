"""A planner's reach forecast as a cost curve."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...core.delivery.costs import PlannerCost
from ...core.errors import MteError, check_number
from ...core.remedies import ANY, READING_OPTIONS, Answer, option
from ..columns.entries import check_saved, number_entries, reach_kind, read_column, read_filled
from ..columns.matching import Claim, Role, Vocabulary, match
from ..columns.names import currency_in, meanings
from ..columns.options import Options
from ..columns.rows import without_footnotes, without_total_points
from ..platforms import forecast_reply, standard_forecast
from ..sources import content_or_grid
from ..tables.decimal_mark import read_with_decimal_mark
from ..tables.decoding import decode
from ..tables.find import grids_of, pick_table
from ..tables.grid import Grid, split_text
from ..tables.json import is_json, load_json
from ..tables.limits import check_size
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import is_number
from ..tables.table import Table

_ROLES = {
    "budget": Role("money", source="A point is a budget for the whole campaign, and its reach."),
    "reach": Role("ratio", source="Each budget's reach is in the platform's reach planner."),
    "audience": Role("people"),
}
# The words that a role's name needs one of, and those that it may have beside.
_WORDS = {
    "budget": ({"budget", "spend"}, {"planned", "campaign", "forecast"}),
    "reach": (
        {"reach", "exposed"},
        {"users", "count", "share", "rate", "planned", "forecast", "audience"},
    ),
    "audience": ({"audience"}, {"users", "count", "forecast"}),
}
_UNITS = {"thousands", "millions", "cents", "micros", "percent", "permille"}


def read_forecast(
    source: Any,
    audience: float | None = None,
    *,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> PlannerCost:
    """Read a cost curve from a planner's budgets and reach, or from a Meta or Google forecast.

    Args:
        source: The path of a file, a data frame, or an API's reply. Reach may be in people or a
            percentage.
        audience: The people whom the forecast is for. Left out, it is the forecast's own.
        columns: Names that are not recognised, as in `{"reach": "Reichweite"}`.
        decimal: The decimal mark, "." or ",", where the table does not settle it.
        sheet: The sheet, or the path in a JSON file, where several hold a forecast.
        encoding: The encoding of a text file that is not Unicode, such as "cp1250".

    Returns:
        A cost curve through the forecast's points.

    Examples:
        >>> import pandas as pd
        >>> points = pd.DataFrame({"budget": [10_000, 40_000], "reach": [200_000, 400_000]})
        >>> mte.read_forecast(points, audience=1_000_000).reach
        (0.2, 0.4)
    """
    content, notes = content_or_grid(source), Notes()
    cost = examine_forecast(
        content, Options(None, columns, decimal, sheet, encoding), notes, audience
    )
    notes.warn()
    return cost


def parse_forecast(
    content: bytes | str, name: str = "", *, audience: float | None = None, **options: Any
) -> PlannerCost:
    """Read an uploaded or pasted forecast, which is never taken for a path or a URL.

    Here `audience` stands in only when the forecast does not state its own.
    """
    notes = Notes()
    cost = examine_forecast(content, Options(**options), notes, fallback=audience)
    notes.warn()
    return cost


def examine_forecast(
    content: bytes | str | Grid,
    options: Options,
    notes: Notes,
    audience: float | None = None,
    fallback: float | None = None,
) -> PlannerCost:
    """The cost curve in a forecast, with what was assumed added to `notes`."""
    given = options.columns or {}

    def known(name: str) -> bool:
        return _role(name) is not None or name in given.values()

    def fits(table: Table) -> bool:
        return {"budget", "reach"} <= set(map(_role, table.titles))

    stated = None
    if isinstance(content, Grid):
        grids = [content]
    else:
        check_size(len(content))
        binary = isinstance(content, bytes) and content.startswith(b"PK\x03\x04")
        text = "" if binary else decode(content, options.encoding, notes)
        if is_json(text):
            grids, stated = forecast_reply(load_json(text), notes)
        else:
            grids = _bare_points(text) or grids_of(content if binary else text, None, notes)
    grids = [_headed(grid, notes) for grid in grids]
    table = pick_table(grids, known, fits, options.sheet, notes)
    table = standard_forecast(table)
    roles = _columns(table, options)
    table = without_total_points(without_footnotes(table, list(roles.values()), None, notes), notes)
    _caution_plans(table, roles, notes)
    if not table.rows:
        raise MteError("The forecast has no points. Give at least two, each a budget and a reach.")

    def read(mark: str, found: Notes) -> PlannerCost:
        own = _audience(table, roles, mark, found) or stated
        size = next((size for size in (audience, own, fallback) if size is not None), None)
        return _cost(table, roles, size, mark, found)

    kinds = {roles["budget"]: "budget", roles["reach"]: "people"}
    kinds |= {roles["audience"]: "people"} if "audience" in roles else {}
    return read_with_decimal_mark(
        number_entries(table, kinds), read, notes, options.decimal, table.grid.plain
    )


def examine_plainly(
    content: bytes | str, notes: Notes, audience: float | None = None, fallback: float | None = None
) -> PlannerCost:
    """As `examine_forecast`, for a front end that has no options for reading a forecast."""
    try:
        cost = examine_forecast(content, Options(), notes, audience, fallback)
    except MteError as refusal:
        if refusal.option is None or refusal.option.name not in READING_OPTIONS:
            raise
        raise without_option(refusal) from None
    notes.cautions = [replace(caution, option=None) for caution in notes.cautions]
    return cost


def without_option(refusal: MteError) -> MteError:
    """A refusal of a forecast, with a remedy that needs no option."""
    return MteError(f"{refusal.problem} Give just the columns budget and reach, in plain numbers.")


def joint_currency(notes: Notes, current: str, *, stated: bool) -> str:
    """A study's currency once it uses the forecast that left these `notes`.

    The forecast's own replaces a "$" that nobody `stated`. Two different ones are refused.
    """
    if current == "$" and not stated:
        return notes.sign or current
    pair = {currency_in(sign) or sign for sign in (notes.sign, current)}
    # A sign and a code can be one currency, as "$" and "CAD" are.
    if len(pair - {""}) == 2 and (len(set(map(len, pair))) == 1 or pair & {"€", "£"}):
        raise MteError(
            f"The forecast's budgets are in {notes.sign}, but the currency is {current}. Convert "
            "them, or change the currency."
        )
    return current


def _role(name: str) -> str | None:
    words = meanings(name) - _UNITS
    for role, (needs, allows) in _WORDS.items():
        if words & needs and words <= needs | allows:
            return role
    return None


def _claims(titles: Sequence[str], _: Collection[str]) -> list[Claim]:
    # Planners often give reach both in people and as a share, and the share needs no audience.
    return [
        Claim("percent" not in meanings(title), [role] if (role := _role(title)) else [])
        for title in titles
    ]


def _columns(table: Table, options: Options) -> dict[str, int]:
    found = match(table, Vocabulary(_ROLES, _claims), options.columns)
    found.check_rivals()
    if missing := [role for role in ("budget", "reach") if role not in found.roles]:
        raise found.lacking(missing)
    check_saved(table, found.roles.values())
    return found.roles


def _caution_plans(table: Table, roles: Mapping[str, int], notes: Notes) -> None:
    """A column whose every label covers several points may name separate plans."""
    for i, name in enumerate(table.names):
        labels = Counter(table.column(i))
        named = not any(label == "" or is_number(label) for label in labels)
        if i not in roles.values() and named and len(labels) > 1 and min(labels.values()) > 1:
            notes.caution(
                f"The column {quoted(name)} has {some(labels)}, but all the points were taken as "
                "one curve. If these are separate plans, give the points of one."
            )


def _bare_points(text: str) -> list[Grid]:
    """Typed lines of two numbers each, with no header."""
    lines = [line for line in text.splitlines() if line]
    if not lines or not all(len(line) < 200 and re.search(r"\d|^\s*$", line) for line in lines):
        return []
    text = re.sub(r" (?=%)|(?<=[$€£¥]) (?=\d)" if "\t" not in text else "$^", "", text)
    text = re.sub(r"(?m)^ *[(\[]|[)\]]?[,;]? *$", "", re.sub(r" *(->|→|=) *", "\t", text))
    for separator in ("\t", ";", "|", ":", ", ", "  ", " ", ","):
        grid = split_text(text, separator)
        if all(len(row) == 2 and all(map(is_number, row)) for row in grid.rows if any(row)):
            return [replace(grid, plain=False)]
    return []


def _headed(grid: Grid, notes: Notes) -> Grid:
    """Two columns of numbers are budgets and their reach, in that order."""
    rows = [row for row in grid.rows if any(value != "" for value in row)]
    if not rows or not all(len(row) == 2 and all(map(is_number, row)) for row in rows):
        return grid
    notes.remarks.append(
        "Without a header, the first column is the budget and the second the reach."
    )
    return replace(grid, rows=[["budget", "reach"], *grid.rows], first=0)


def _audience(table: Table, roles: Mapping[str, int], decimal: str, notes: Notes) -> float | None:
    if "audience" not in roles:
        return None
    sizes = {
        f.value for f in read_column(table, roles["audience"], "people", decimal, Notes()) if f
    }
    if len(sizes) > 1:
        raise MteError(
            f"The column {quoted(table.names[roles['audience']])} holds several audiences, "
            f"{some(sorted(sizes))}. Give the points of one."
        )
    return next(iter(sizes), None)


def _cost(
    table: Table, roles: Mapping[str, int], audience: float | None, decimal: str, notes: Notes
) -> PlannerCost:
    remedy = "Give every point a budget and a reach."
    budgets = read_filled(table, roles["budget"], "money", decimal, notes, remedy)
    kind = reach_kind(table, roles["reach"], decimal)
    # Forecasts are always rounded, so the notes on reach are dropped.
    reach = read_filled(table, roles["reach"], kind, decimal, Notes(), remedy)
    if audience is None:
        raise MteError(
            "The forecast does not say how many people its audience has. Add an 'audience' column.",
            option=option("audience", Answer(ANY, "the planner shows it")),
        )
    size = check_number("audience", audience, at_least=1)
    whole = size if kind == "people" else 1
    for figure in reach:
        if figure.value > whole:
            raise MteError(
                figure.place,
                f" is a reach of {100 * figure.value / whole:,.4g}% of the audience "
                f"of {size:,.0f}. Check that point, or the audience.",
            )
    return PlannerCost([f.value for f in budgets], [f.value / whole for f in reach], size)
