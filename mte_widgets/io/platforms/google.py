"""Google: conversion lift reports, and Reach Planner's forecasts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core.errors import MteError
from ..columns.layout import layout_of
from ..columns.names import squashed
from ..columns.options import Options
from ..tables.notes import Notes, quoted
from ..tables.numbers import values_of
from ..tables.table import Table
from .base import Forecast, Platform, field_of, only_curve, points, size_of

_LIFT = ("incrementalconversion", "conversionlift", "conversionvaluelift")
_SIZES = (
    "A Google conversion lift report gives no group sizes. Ask your Google contact for each "
    "cell's control_users, test_users and exposed_users, and put them in a table with "
    "control_conversions and test_conversions. Or give the lift alone, with its interval."
)
_SOURCES = dict.fromkeys(("test_users", "control_users", "users"), _SIZES)
_API_SOURCES = {
    "spend": "Google gives it by way of cost_per_incremental_conversion or, for revenue, of "
    "incremental_conversion_value_per_cost.",
    "lift_lower": "Google's API has it as incremental_conversions_p90_lower_bound.",
    "lift_upper": "Google's API has it as incremental_conversions_p90_upper_bound.",
}
# By the end of a field's name. The names of the lifts themselves say what they are.
_ROLES = {
    "liftmeasurementconfigname": "cell",
    "conversionliftholdbackratiomicros": "holdout_share",
    "conversionliftstartdate": "start",
    "conversionliftenddate": "end",
    "costmicros": "spend",
    "resourcename": "",
}
# Other costs come in millionths, and in few currencies does one conversion cost this much.
_DEAREST = 100_000
# The audience is the people on target. The planner's other kinds of reach count more, or fewer.
_ON_TARGET = "ontargetreach"


class Google(Platform):
    def results(self, table: Table, options: Options, notes: Notes) -> Table | None:
        if {_ON_TARGET, "costmicros"} <= set(map(squashed, table.titles)):
            raise MteError(
                "This is a forecast from Google's Reach Planner, not a test's results. Load it as "
                "the cost curve."
            )
        lift = any(mark in squashed(title) for title in table.titles for mark in _LIFT)
        if not lift:
            return None
        if layout_of(table, options).kind != "lifts":
            return replace(table, sources=_SOURCES)
        standard = {
            i: role
            for i, title in enumerate(table.titles)
            for field, role in _ROLES.items()
            if squashed(title).endswith(field)
        }
        _caution_micros(table, notes)
        is_reply = any(title.startswith("metrics.") for title in table.titles)
        return replace(table, standard=standard, sources=_API_SOURCES if is_reply else {})

    def forecast_reply(self, reply: Any, notes: Notes) -> Forecast | None:
        curve = only_curve(reply, "reach_forecasts")
        if curve is None:
            return None
        # Google leaves out a field whose value is zero.
        rows = [
            [field_of(point, "cost_micros") or 0, field_of(point.get("forecast"), _ON_TARGET) or 0]
            for point in (curve if isinstance(curve, list) else [])
            if isinstance(point, dict)
        ]
        audience = size_of(reply, "youtube_audience_size") or size_of(reply, "census_audience_size")
        return points(["cost_micros", "on_target_reach"], rows, audience)

    def forecast(self, table: Table) -> Table | None:
        names = [squashed(title).replace("percent", "") for title in table.titles]
        if not any(name.startswith(_ON_TARGET) for name in names):
            return None
        others = [i for i, name in enumerate(names) if "reach" in name and _ON_TARGET not in name]
        return replace(table, standard=dict.fromkeys(others, ""))


def _caution_micros(table: Table, notes: Notes) -> None:
    for i, title in enumerate(table.titles):
        cost = max((it or 0 for it in values_of(table.column(i), ".")), default=0)
        if squashed(title) == "metricscostperincrementalconversion" and cost > _DEAREST:
            notes.caution(
                f"The field {quoted(title)} is {cost:,.0f}, which was read in whole units of "
                "money. If it is in millionths, add 'Micros' to its name."
            )
