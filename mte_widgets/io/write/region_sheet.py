"""The set-up sheet of a test on regions, which reads back as their cells."""

from __future__ import annotations

from datetime import timedelta

import pandas as pd

from ...core.basics.period import Period
from ...core.errors import MteError
from ...core.planning.regions import RegionDesign, by_cell, history_behind
from ...core.remedies import Place
from .exports import csv_with_notes, workbook_bytes

_AMOUNTS = ("Daily budget", "Budget", "Usual daily budget")
_HOW_TO = [
    "Note: give each region its daily budget during the test, and its usual one before and after.",
    "Note: change nothing else by region, and do not move a region to another cell.",
    "Note: afterwards, load each region's sales by day from eight weeks before the test, with "
    "this sheet as its table of cells.",
]


def _frame(design: RegionDesign) -> pd.DataFrame:
    """A row for each region, cell by cell."""
    frame = pd.DataFrame({"Cell": design.cells, "Daily budget": design.daily_budgets})
    frame["Budget"] = (design.days * frame["Daily budget"]).round(2)
    frame["Usual daily budget"] = pd.Series(design.usual_budgets)
    return frame.loc[by_cell(design)].rename_axis("Region").reset_index()


def region_sheet(design: RegionDesign, kind: str, currency: str, period: Period) -> bytes:
    """Its content as "xlsx" or "csv". Either of the period's days gives the other."""
    length = timedelta(design.days - 1)
    if period.test_days not in (None, design.days):
        raise MteError(
            Place("end"),
            f" gives a test of {period.test_days} days, but the design is for {design.days}. "
            "Leave it out.",
        )
    frame, start = _frame(design), period.start or (period.end and period.end - length)
    if currency:
        frame["Currency"] = currency
    if start:
        frame["Start"], frame["End"] = start.isoformat(), (start + length).isoformat()
    notes = [f"Note: {warning}" for warning in design.warnings]
    notes += ["Note: the design rests on a simulated history."] * history_behind(design).simulated
    if kind == "csv":
        return csv_with_notes(frame, notes)
    total = pd.DataFrame([{"Region": "Total", **frame[list(_AMOUNTS)].sum().round(2)}])
    return workbook_bytes(
        {"Set-up": pd.concat([frame, total])},
        dict.fromkeys(_AMOUNTS, "#,##0.00"),
        {"Set-up": [*notes, f"Note: the test runs for {design.days} days.", *_HOW_TO]},
    )
