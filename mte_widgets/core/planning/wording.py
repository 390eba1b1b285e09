"""A planned test in sentences and tables, the same on the screen and in the report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..design import Plan
from ..text import chance, money, people, per_thousand, percent, whole_money
from .preview import Preview


def reach_list(plan: Plan) -> str:
    """The cells' reach, such as "15%, 45% and 80%"."""
    *first, last = map(percent, plan.reach)
    if len(first) > 5:
        return f"from {percent(plan.reach.min())} to {percent(plan.reach.max())}"
    return f"{', '.join(first)} and {last}" if first else last


def plan_sentence(plan: Plan, currency: str) -> str:
    """What the plan does, in one sentence."""
    cells = len(plan.reach)
    whom = f"the test groups in {cells} cells" if cells > 1 else "the test group in one cell"
    budget = whole_money(plan.budget, currency)
    return f"A test budget of {budget} reaches {reach_list(plan)} of {whom}."


def plan_rows(plan: Plan, currency: str) -> list[Sequence[str]]:
    """People, money and reach for each cell, and in total, header first."""
    shared, held_out = plan.design.shared_holdout, people(plan.holdout.sum())
    rows: list[Sequence[str]] = list(
        zip(
            plan.names,
            map(people, plan.test_users if shared else plan.people),
            map(people, 0 * plan.holdout if shared else plan.holdout),
            (whole_money(budget, currency) for budget in plan.budgets),
            (money(spend, currency) for spend in plan.spend_per_test_user),
            map(percent, plan.reach),
            strict=True,
        )
    )
    if shared:
        rows.append(("Shared holdout", held_out, held_out, "", "", ""))
    totals = (people(plan.audience), held_out, whole_money(plan.budget, currency))
    header = ("Cell", "People", "Holdout", "Budget", "Budget per test user", "Reach")
    return [header, *rows, ("Total", *totals, "", "")]


def preview_rows(previews: Mapping[str, Preview], currency: str) -> list[Sequence[str]]:
    """A column for each named preview, header first."""
    columns = [
        (
            reach_list(preview.plan),
            chance(preview.power),
            per_thousand(preview.mean_band_width),
            money(preview.gain, currency),
            money(preview.testing_cost, currency),
            money(preview.net_gain, currency),
        )
        for preview in previews.values()
    ]
    labels = (
        "Reach",
        "Chance of detecting a lift",
        "Uncertainty in the effect",
        "Gain from a better decision",
        "Cost of testing (profit given up)",
        "Gain after that cost",
    )
    return [("", *previews), *zip(labels, *columns, strict=True)]
