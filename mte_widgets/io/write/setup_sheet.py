"""The set-up sheet: a plan to type into an ad platform, and a table for its results."""

from __future__ import annotations

import os

import numpy as np
import pandas as pd

from ...core.design import Plan
from ...core.errors import Array, check_choice, check_type
from ..files import write_atomically
from .exports import FORMATS, csv_bytes, format_of, workbook_bytes

_SHARED = "Shared holdout"
_RESULTS = (
    *("control_users", "control_conversions", "test_users", "test_conversions"),
    *("exposed_users", "exposed_conversions", "spend", "impressions"),
)
_HOW_TO_FILL = [
    "Note: fill this in after the test, with what the platform reports rather than the plan.",
    "Note: control is the holdout. The test columns include the exposed (the people reached).",
    "Note: impressions are all the ads that the cell showed. Leave them empty if you lack them.",
]


def setup_sheet(
    plan: Plan, path: str | os.PathLike[str] | None = None, format: str | None = None
) -> bytes | None:
    """Each cell's people, holdout and budget, with a blank table for the results.

    The figures are rounded so that they still add up, and `read_experiment` reads the file once
    it is filled in. It is written to `path`, a .xlsx or .csv file; without one, the content is
    returned in `format`, by default "xlsx".
    """
    check_type("plan", plan, Plan, "a Plan: call design.plan(cost, budget, audience) first")
    kind = format_of(path) if path else check_choice("format", format or "xlsx", FORMATS)
    settings = _settings(plan)
    results = settings[["Cell"]].set_axis(["cell"], axis=1).assign(**dict.fromkeys(_RESULTS, ""))
    if not plan.design.shared_holdout:
        results["planned_test_share"] = plan.design.test_shares
    if kind == "csv":
        names = [f"planned_{name.lower().replace(' ', '_')}" for name in settings.columns[1:]]
        planned = settings.iloc[:, 1:].set_axis(names, axis=1)
        sheet = pd.concat([results[["cell"]], planned, results.iloc[:, 1:]], axis=1)
        footnotes = pd.DataFrame({"cell": [f"Note: {warning}" for warning in plan.warnings]})
        content = csv_bytes(sheet) + csv_bytes(footnotes).partition(b"\n")[2]
    else:
        sums = settings.drop(columns=["Cell", "Holdout share", "Expected reach"]).sum().round(6)
        total = pd.DataFrame([{"Cell": "Total", **sums}])
        shares = dict.fromkeys(("Audience share", "Holdout share", "Expected reach"), "0.0%")
        counts = dict.fromkeys(("People", "Holdout", "Test users"), "#,##0")
        advice = ["The sheet 'Results' takes the test's results.", *map(str, plan.warnings)]
        content = workbook_bytes(
            {"Set-up": pd.concat([settings, total]), "Results": results},
            shares | counts | {"Budget": "#,##0.00"},
            {"Set-up": advice, "Results": _HOW_TO_FILL},
        )
    if path:
        write_atomically(path, content)
    return None if path else content


def _settings(plan: Plan) -> pd.DataFrame:
    people = _apportion(plan.people, plan.audience)
    holdout = np.minimum(_apportion(plan.holdout, plan.holdout.sum()), people)
    # Whole units of money, unless the budget has cents or is small enough for them to matter.
    unit = 1 if plan.budget >= 1000 and float(plan.budget).is_integer() else 100
    budgets = _apportion(plan.budgets * unit, plan.budget * unit) / unit
    names, reach = list(plan.names), plan.reach.round(3)
    if plan.design.shared_holdout:
        names.append(_SHARED)
        people = np.append(people - holdout, holdout.sum())
        holdout = np.append(0 * holdout, holdout.sum())
        budgets, reach = np.append(budgets, 0), np.append(reach, 0)
    return pd.DataFrame(
        {
            "Cell": names,
            "Audience share": _apportion(people, 1000) / 1000,
            "People": people,
            "Holdout share": (holdout / np.maximum(people, 1)).round(3),
            "Holdout": holdout,
            "Test users": people - holdout,
            "Budget": budgets,
            "Expected reach": reach,
        }
    )


def _apportion(parts: Array, total: float) -> Array:
    """Whole numbers in proportion to `parts` that add up to `total`, by largest remainder."""
    exact = parts * round(total) / (parts.sum() or 1)
    whole = np.floor(exact)
    whole[np.argsort(whole - exact, kind="stable")[: int(round(total) - whole.sum())]] += 1
    return np.asarray(whole)
