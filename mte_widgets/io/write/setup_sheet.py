"""The set-up sheet: a plan to type into an ad platform, and a table for its results."""

from __future__ import annotations

import os
from datetime import date

import numpy as np
import pandas as pd

from ...core.basics.period import Period, period_between
from ...core.errors import check_choice, check_number, check_type
from ...core.planning.design import Plan, rule_warnings
from ...core.planning.platform_rules import Rules, apportion, rules_of
from ...core.planning.regions import RegionDesign
from ...core.planning.set_up import set_up
from ..files import write_atomically
from ..summary.sheet import CARRIED
from .exports import FORMATS, csv_with_notes, format_of, workbook_bytes
from .region_sheet import region_sheet

_RESULTS = (
    *("control_users", "control_conversions", "test_users", "test_conversions"),
    *("exposed_users", "exposed_conversions", "spend", "impressions"),
)
_NOT_SUMMED = ["Cell", "Holdout share", "Expected reach", "Currency", "Start", "End"]
_FORMATS = {
    **dict.fromkeys(("Audience share", "Holdout share", "Expected reach"), "0.0%"),
    **dict.fromkeys(("People", "Holdout", "Test users"), "#,##0"),
    **dict.fromkeys(("Budget", "Daily budget"), "#,##0.00"),
}
_HOW_TO_FILL = [
    "Note: fill this in after the test, with what the platform reports rather than the plan.",
    "Note: control is the holdout. The test columns include the exposed (the people reached).",
    "Note: impressions are all the ads that the cell showed. Leave them empty if you lack them.",
]


def setup_sheet(
    plan: Plan | RegionDesign,
    path: str | os.PathLike[str] | None = None,
    format: str | None = None,
    platform: str | None = None,
    *,
    currency: str = "",
    start: date | str | None = None,
    end: date | str | None = None,
    current_budget: float | None = None,
    title: str = "",
) -> bytes | None:
    """Each cell's people, holdout and budget, with a blank table for the results.

    The figures are rounded so that they still add up, and `read_experiment` reads the file once it
    is filled in. For regions, it has each one's cell and daily budget, and reads back as `cells`.

    Args:
        plan: The result of `Design.plan`, `plan_for_reach` or `design_regions`.
        path: The .xlsx or .csv file to write.
        format: Without a path, "xlsx" (the default) or "csv".
        platform: "meta" or "generic". The cells are then in its own terms, and a note names each of
            its rules that the plan breaks.
        currency: The sign or code of the budgets.
        start: The test's first day. With `end`, the sheet has daily budgets too.
        end: The test's last day.
        current_budget: Today's budget, for the test's audience and length. Like the currency and
            the dates, it comes back with the results.
        title: The campaign's name, which a new study then takes.

    Returns:
        The file's content if there is no `path`, and otherwise None.

    Examples:
        >>> plan = mte.plan_for_reach([0.2, 0.6], mte.PowerCost(0.3, 2), audience=1_000_000)
        >>> mte.setup_sheet(plan, "set-up.xlsx", platform="meta")
    """
    wanted = "a Plan: call design.plan(cost, budget, audience) first"
    check_type("plan", plan, (Plan, RegionDesign), wanted)
    kind = format_of(path) if path else check_choice("format", format or "xlsx", FORMATS)
    check_type("currency", currency, str, 'a symbol or a code, such as "EUR"')
    check_type("title", title, str, "the campaign's name")
    if current_budget is not None:
        current_budget = round(check_number("current_budget", current_budget, at_least=0), 2)
    rules, period = rules_of(platform), period_between(start=start, end=end)
    if isinstance(plan, RegionDesign):
        content = region_sheet(plan, kind, currency, period)
    else:
        content = _sheet(plan, kind, rules, currency, period, title, current_budget)
    if path:
        write_atomically(path, content)
    return None if path else content


def _sheet(
    plan: Plan,
    kind: str,
    rules: Rules | None,
    currency: str,
    period: Period,
    title: str,
    today: float | None,
) -> bytes:
    settings = _settings(plan, rules, currency, period)
    broken = rule_warnings(plan.design, plan.names, plan.budgets, rules)
    warnings = [str(it) for it in dict.fromkeys([*broken, *plan.warnings])]
    results = settings[["Cell"]].set_axis(["cell"], axis=1).assign(**dict.fromkeys(_RESULTS, ""))
    if len(settings) == len(plan.names):
        own = settings["Test users"] / settings["People"].clip(lower=1)
        results["planned_test_share"] = (
            own if plan.design.shared_holdout else plan.design.test_shares
        )
    if len(plan.names) > 1 and (kind == "xlsx" or rules):  # otherwise the audience share is there
        results["planned_share"] = (settings["People"] / settings["People"].sum()).round(4)
    days = (day and day.isoformat() for day in (period.start, period.end))
    carried = zip(CARRIED, (title or None, currency or None, *days, today), strict=True)
    results = results.assign(**{f"planned_{name}": it for name, it in carried if it is not None})
    if kind == "csv":
        results = results.drop(columns=[f"planned_{it}" for it in CARRIED[1:4]], errors="ignore")
        # Without the ending, the reader would take a percentage for the share within its cell.
        whole = dict.fromkeys(rules.columns if rules else (), " of audience")
        names = [f"planned {name}{whole.get(name, '')}" for name in settings.columns[1:]]
        names = [name.lower().replace(" ", "_") for name in names]
        planned = settings.iloc[:, 1:].set_axis(names, axis=1)
        sheet = pd.concat([results[["cell"]], planned, results.iloc[:, 1:]], axis=1)
        return csv_with_notes(sheet, [f"Note: {warning}" for warning in warnings])
    sums = settings.drop(columns=_NOT_SUMMED, errors="ignore").sum().round(6)
    total = pd.DataFrame([{"Cell": "Total", **sums}])
    return workbook_bytes(
        {"Set-up": pd.concat([settings, total]), "Results": results},
        _FORMATS,
        {"Set-up": [*warnings, *_how_to_set_up(rules, period)], "Results": _HOW_TO_FILL},
    )


def _settings(plan: Plan, rules: Rules | None, currency: str, period: Period) -> pd.DataFrame:
    it = set_up(plan, rules, period)
    people = it.tested + it.held
    columns = {
        "Cell": it.names,
        **it.percentages,
        # Beside a platform's own percentages, shares within the cell would be mistaken for them.
        "Audience share": None if rules else apportion(people, 1000) / 1000,
        "People": people,
        "Holdout share": None if rules else (it.held / np.maximum(people, 1)).round(3),
        "Holdout": it.held,
        "Test users": it.tested,
        "Budget": it.budgets,
        "Daily budget": it.daily,
        "Currency": currency or None,
        "Start": period.start and period.start.isoformat(),
        "End": period.end and period.end.isoformat(),
        "Expected reach": np.append(plan.reach.round(3), 0)[: len(people)],
    }
    return pd.DataFrame({name: column for name, column in columns.items() if column is not None})


def _how_to_set_up(rules: Rules | None, period: Period) -> list[str]:
    said = ["Give each cell its own copy of the campaign, alike in all but its budget."]
    if rules is not None:
        said.append(f"{' and '.join(rules.columns)} are percentages of the whole audience.")
    if period.test_days:
        said.append(
            f"The test runs from {period.dates}. Use the budget or the daily one, not both."
        )
    else:
        said.append("Budgets are for the whole test. Daily ones need its first and last day.")
    return [*said, "The sheet 'Results' takes the test's results."]
