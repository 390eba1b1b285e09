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
from ..text import chance, counted, joined, money, people, percent, significant
from .design import Plan, whole_budgets
from .expectation import Expectation
from .lengths import best_length, lengths_of
from .platform_rules import rules_of
from .preview import Preview, prospect_of, worth_of
from .set_up import set_up
from .sizing import requirement, ways_to_pay


def reach_list(plan: Plan) -> str:
    """The cells' reach, such as "15%, 45% and 80%"."""
    if len(plan.reach) > 6:
        return f"from {percent(plan.reach.min())} to {percent(plan.reach.max())}"
    return joined(map(percent, plan.reach))


def plan_sentence(plan: Plan, currency: str) -> str:
    """What the plan does, in one sentence."""
    cells = len(plan.reach)
    whom = f"the test groups in {cells} cells" if cells > 1 else "the test group in one cell"
    budget = _exact(plan.budget, currency)
    if plan.audience == 1:
        held = percent(plan.holdout.sum())
        return f"A test budget of {budget} goes to {counted(cells, 'cell')}, with {held} held out."
    return f"A test budget of {budget} reaches {reach_list(plan)} of {whom}."


def _exact(amount: float, currency: str) -> str:
    """To the cent, or without cents where there are none."""
    return money(round(amount, 2), currency, 15)


def plan_rows(
    plan: Plan, currency: str, platform: str | None = None, period: Period | None = None
) -> list[Sequence[str]]:
    """People, money and reach for each cell, and in total, header first."""
    if plan.audience == 1:
        return _share_rows(plan, currency, period or Period())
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


def _share_rows(plan: Plan, currency: str, period: Period) -> list[Sequence[str]]:
    """The same for a market, which counts no people."""
    budgets = whole_budgets(plan)
    columns = {
        "Cell": [*plan.names, "Total"],
        "Share of the market": [*map(percent, plan.people), percent(1)],
        "Held out": [*map(percent, plan.holdout), percent(plan.holdout.sum())],
        "Budget": [_exact(it, currency) for it in (*budgets, budgets.sum())],
    }
    if days := period.test_days:
        columns["Daily budget"] = [_exact(it / days, currency) for it in (*budgets, budgets.sum())]
    return [tuple(columns), *zip(*columns.values(), strict=True)]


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
    worth = worth_of(preview)
    if preview.smaller_budget:
        said.append(f"As planned, {worth.why_not(currency)}.")
    elif not worth.pays:
        said.append(what_would_pay(preview, currency))
        if days := best_length(lengths_of(it, preview.plan.design)):
            said.append(f"At the same daily budget, a test of {days:g} days would pay.")
    said.append(f"Going by {source}, the chance of detecting a lift is {chance(preview.power)}.")
    if it.length != 1:
        said.append(
            f"The test's {it.days:g} days are taken to work as {significant(it.length)} campaigns "
            f"of {it.campaign_days:g} days."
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
    lifts = f"lifts those reached by about {percent(lift)}, and " * it.has_people
    said = (
        f"{opening} {'today' if it.today else 'the test'}'s budget {lifts}"
        f"returns {money(it.value * added / usual, currency, 2)} per "
        f"{money(1, currency)}. With no test, the best budget would be "
        f"{money(it.untested_budget, currency, 2)}."
    )
    is_unknown = isinstance(it.cost, DeliveryCurve) and not any(at[1] for at in it.cost.points)
    if is_unknown and it.has_people:
        said += " The results give no reach, so a typical one is assumed."
    return said


def what_would_pay(preview: Preview, currency: str) -> str:
    """The sizes at which a preview's design is worth running, while today's budget stays."""
    it = prospect_of(preview)
    ways = ways_to_pay(requirement(it.with_budget(it.budget), preview.plan.design), currency)
    if not ways:
        return f"These cells would not pay at any {'audience or ' * it.has_people}budget."
    return f"These cells {'pay' if preview.worth_running else 'would pay'} {ways}."


def preview_rows(previews: Mapping[str, Preview], currency: str) -> list[Sequence[str]]:
    """A column for each named preview, header first."""
    columns = [
        (
            reach_list(preview.plan) if prospect_of(preview).has_people else "–",
            chance(preview.power),
            *(money(it, currency) for it in (worth.learned, worth.forgone, worth.net)),
        )
        for preview, worth in zip(previews.values(), map(worth_of, previews.values()), strict=True)
    ]
    labels = (
        "Reach",
        "Chance of detecting a lift",
        "What it teaches adds later",
        "Profit given up while it runs",
        "The test's worth",
    )
    return [("", *previews), *zip(labels, *columns, strict=True)]
