"""A planned test in sentences and tables, the same on the screen and in the report."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import zip_longest

import numpy as np

from ..basics.arrays import Array
from ..basics.period import Period
from ..delivery.curve import DeliveryCurve
from ..diagnostics.contributions import tests_used
from ..estimators.beliefs import Beliefs
from ..fit.fit import Fit
from ..text import chance, money, people, percent, significant
from .design import Plan
from .expectation import Expectation
from .platform_rules import rules_of
from .preview import Preview, learned_of, prospect_of
from .prospect import TOO_SMALL, in_money
from .set_up import set_up
from .sizing import requirement, ways_to_pay

# The share of a gain that may follow from the belief alone without that being said.
_UNSAID = 0.25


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
    budget = _exact(plan.budget, currency)
    return f"A test budget of {budget} reaches {reach_list(plan)} of {whom}."


def _exact(amount: float, currency: str) -> str:
    """To the cent, or without cents where there are none."""
    return money(round(amount, 2), currency, 15)


def plan_rows(
    plan: Plan, currency: str, platform: str | None = None, period: Period | None = None
) -> list[Sequence[str]]:
    """People, money and reach for each cell, and in total, header first."""
    it = set_up(plan, rules_of(platform), period or Period())

    def totalled(column: Array, written: Callable[[float], str]) -> list[str]:
        return [written(figure) for figure in (*column, column.sum())]

    exact = partial(_exact, currency=currency)
    columns = {
        "Cell": [*it.names, "Total"],
        **{
            name.replace("_", " ").capitalize(): totalled(column, partial(significant, digits=4))
            for name, column in it.percentages.items()
        },
        "People": totalled(it.tested + it.held, people),
        "Holdout": totalled(it.held, people),
        "Budget": totalled(it.budgets, exact),
        **({} if it.daily is None else {"Daily budget": totalled(it.daily, exact)}),
        "Budget per test user": [money(spend, currency) for spend in plan.spend_per_test_user],
        "Reach": [percent(reach) for reach in plan.reach],
    }
    if it.percentages:  # which leave no room for what no platform asks for
        del columns["Budget per test user"]
    return [tuple(columns), *zip_longest(*columns.values(), fillvalue="")]


def reasons(preview: Preview, currency: str) -> str:
    """What stands under a preview's summary."""
    it, said = prospect_of(preview), []
    if isinstance(it.prior, Fit):
        source = "simulated results" if it.prior.data.simulated else "your last test"
        if (count := tests_used(it.prior)) > 1:
            source = (
                f"{count} simulated tests" if it.prior.data.simulated else f"your {count} tests"
            )
    elif isinstance(it.prior, Beliefs) or it.prior.lift or it.prior.return_on_budget:
        source = "your own figure"
    else:
        source = f"published lifts on {it.prior.outcome}"
    if preview.smaller_budget:
        said.append(f"As planned, {in_money(preview.gain, preview.testing_cost, currency)}.")
        is_wasteful = preview.net_gain > 0 and not preview.worth_running
        if is_wasteful and it.untested_budget < it.budget and TOO_SMALL not in preview.warnings:
            said.append("Simply spending less, with no test, would earn as much.")
    elif not preview.worth_running:
        said.append(what_would_pay(preview, currency))
    said.append(f"Going by {source}, the chance of detecting a lift is {chance(preview.power)}.")
    alone = preview.gain - learned_of(preview)
    if preview.worth_running and alone > _UNSAID * preview.gain:
        said.append(
            f"Of the gain, {money(alone, currency, 2)} needs no test, if that belief is right."
        )
    return " ".join(said)


def belief(preview: Preview, currency: str) -> str:
    """What a preview expects of the ads."""
    it = prospect_of(preview)
    prior, usual = it.prior, it.worlds.usual
    # Of the worlds in which ads do something, or a stated figure would not come back as it was.
    lift, added = (
        float(np.median(column[np.abs(column) > 0])) if column.any() else 0.0
        for column in (it.lifts, it.worlds.at(usual))
    )
    is_published = isinstance(prior, Expectation) and not (prior.lift or prior.return_on_budget)
    opening = "Weighed against the usual return on ads," if is_published else "On this belief,"
    said = (
        f"{opening} {'today' if it.today else 'the test'}'s budget lifts those reached by about "
        f"{percent(lift)}, and returns {money(it.value * added / usual, currency, 2)} per "
        f"{money(1, currency)}. With no test, the best budget would be "
        f"{money(it.untested_budget, currency, 2)}."
    )
    if isinstance(it.cost, DeliveryCurve) and not any(point[1] for point in it.cost.points):
        said += " The results give no reach, so a typical one is assumed."
    return said


def what_would_pay(preview: Preview, currency: str) -> str:
    """The sizes at which a preview's design is worth running, while today's budget stays."""
    it = prospect_of(preview)
    ways = ways_to_pay(requirement(it.with_budget(it.budget), preview.plan.design), currency)
    if not ways:
        return "These cells would not pay at any audience or budget."
    return f"These cells {'pay' if preview.worth_running else 'would pay'} {ways}."


def preview_rows(previews: Mapping[str, Preview], currency: str) -> list[Sequence[str]]:
    """A column for each named preview, header first."""
    columns = [
        (
            reach_list(preview.plan),
            chance(preview.power),
            money(preview.gain, currency),
            money(preview.testing_cost, currency),
            money(preview.net_gain, currency),
        )
        for preview in previews.values()
    ]
    labels = (
        "Reach",
        "Chance of detecting a lift",
        "Gain in later campaigns",
        "Cost of testing (profit given up)",
        "Gain after that cost",
    )
    return [("", *previews), *zip(labels, *columns, strict=True)]
