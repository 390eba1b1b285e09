"""Each ad platform's replies and exports, as the standard table. One file holds one platform."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from ..columns.layout import Layout, layout_of
from ..columns.options import Options
from ..tables.grid import Grid
from ..tables.json import check_reply, from_json
from ..tables.notes import Notes
from ..tables.table import Table
from .base import Forecast, Platform, size_of
from .google import Google
from .meta import Meta

T = TypeVar("T")

PLATFORMS: tuple[Platform, ...] = (Meta(), Google())


def _first(ask: Callable[[Platform], T | None]) -> T | None:
    return next((found for platform in PLATFORMS if (found := ask(platform)) is not None), None)


def results_reply(reply: Any) -> list[Grid]:
    """The tables in a JSON document of results."""
    check_reply(reply)
    return from_json(_first(lambda it: it.results_reply(reply)) or reply)


def results_layout(table: Table, options: Options, notes: Notes) -> Layout:
    """The layout of a table of results, with whatever the platform that made it knows of it."""
    return layout_of(_first(lambda it: it.results(table, options, notes)) or table, options)


def forecast_reply(reply: Any, notes: Notes) -> Forecast:
    """The tables in a JSON document of a forecast, in whole units of money."""
    check_reply(reply)
    found = _first(lambda it: it.forecast_reply(reply, notes))
    return found or Forecast(from_json(reply), size_of(reply, "audience"))


def standard_forecast(table: Table) -> Table:
    """A forecast's table, with whatever the platform that made it knows of its columns."""
    return _first(lambda it: it.forecast(table)) or table
