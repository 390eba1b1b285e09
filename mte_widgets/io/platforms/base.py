"""What the readers ask of a platform. Each answer defaults to "this is not mine"."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...core.errors import MteError, check_number
from ..columns.names import squashed
from ..columns.options import Options
from ..tables.grid import Grid, entry
from ..tables.json import objects
from ..tables.notes import Notes
from ..tables.numbers import parse
from ..tables.table import Table


class Forecast(NamedTuple):
    """The tables in a planner's reply, and the audience if the reply states it."""

    grids: list[Grid]
    audience: float | None


class Platform:
    """An ad platform's formats. A method may also refuse what it knows to be of no use."""

    def results_reply(self, reply: Any) -> list[dict[str, Any]] | None:
        """A reply of lift results as one list of records."""
        return None

    def results(self, table: Table, options: Options, notes: Notes) -> Table | None:
        """An export of lift results, with the standard role of each of the platform's columns."""
        return None

    def forecast_reply(self, reply: Any, notes: Notes) -> Forecast | None:
        """A reply of a reach forecast as a table of budgets and reach."""
        return None

    def forecast(self, table: Table) -> Table | None:
        """An export of a reach forecast, with the standard role of each of its columns."""
        return None


def holders(reply: Any, key: str) -> list[dict[str, Any]]:
    """Every object with this key, its keys squashed so that camelCase is snake_case."""
    found = ({squashed(name): it for name, it in item.items()} for item in objects(reply))
    return [item for item in found if squashed(key) in item]


def field_of(reply: Any, key: str) -> Any:
    """The first value of this key anywhere in a reply, or None."""
    return next((item[squashed(key)] for item in holders(reply, key)), None)


def size_of(reply: Any, key: str) -> float | None:
    """A number of people anywhere in a reply, or None if it is missing or 0."""
    value = field_of(reply, key)
    if value is None:
        return None
    number = parse(entry(value), ".")
    return check_number(key, number.value if number else value, at_least=0) or None


def only_curve(reply: Any, key: str) -> Any:
    """The value of the key that holds a forecast's curve; None if the reply has no such key."""
    found = holders(reply, key)
    if len(found) > 1:
        raise MteError(f"The reply holds {len(found)} forecasts. Give one of them.")
    return (found[0][squashed(key)] or []) if found else None


def points(header: list[str], rows: list[list[Any]], audience: float | None) -> Forecast:
    """A forecast from its points."""
    if not rows:
        raise MteError("The forecast has no points. Request it again for a wider audience.")
    entries = [list(map(entry, row)) for row in (header, *rows)]
    return Forecast([Grid(entries, plain=True, unit="Point", first=0)], audience)
