"""What the report says before there are results: the test plan."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..core.errors import Diagnostic, MteError
from ..core.planning.lengths import length_rows, lengths_of
from ..core.planning.platform_rules import rules_of
from ..core.planning.preview import prospect_of
from ..core.planning.regions import cell_rows, grounds, history_behind, region_rows
from ..core.planning.wording import belief, plan_rows, plan_sentence, preview_rows, reasons
from ..core.regions.history import in_brief
from ..core.remedies import NEUTRAL
from ..core.text import money, people, percent
from ..study import Study
from ..study.model import STARTING_COST, campaign_days_of, planned_days, planned_period
from ..study.planning import is_market
from .assumptions import cost_in_words
from .wording import table


def plan_context(study: Study) -> tuple[dict[str, Any], list[Diagnostic]]:
    """The plan's parts, and its warnings. It is refused while the settings give no plan."""
    if study.design_on == "regions":
        return _on_regions(study)
    plan, currency = study.plan, study.currency
    assumptions = list(_assumptions(study))
    context = {
        "answer": plan_sentence(plan, currency),
        "cells": table(plan_rows(plan, currency, study.platform, planned_period(study))),
        "assumptions": assumptions,
    }
    try:
        preview = study.preview
    except MteError as refusal:
        worth = f"There is no preview. {refusal.worded(NEUTRAL)}"
        return context | {"worth": worth, "preview": None}, list(plan.warnings)
    named = {"This design": preview, "One-cell test": preview.one_cell or preview}
    context["worth"] = f"{preview.summary(currency)} {reasons(preview, currency)}"
    context["assumptions"] = [*assumptions, ("Expected lift", belief(preview, currency))]
    context["lengths"] = table(length_rows(lengths_of(prospect_of(preview), plan.design), currency))
    return context | {"preview": table(preview_rows(named, currency))}, list(preview.warnings)


def _on_regions(study: Study) -> tuple[dict[str, Any], list[Diagnostic]]:
    design, currency = study.region_design, study.currency
    daily = money(sum(design.usual_budgets.values()), currency)
    start = f", from {study.design_start}" * bool(study.design_start)
    given = " This is still the example's figure." * (study.value == study.example_value)
    context = {
        "answer": f"A test of {design.days} days{start} moves {daily} a day between regions.",
        "cells": table(cell_rows(design, currency)),
        "worth": " ".join([design.summary(currency), *grounds(design, currency)]),
        "preview": None,
        "regions": table(region_rows(design, currency)),
        "assumptions": [
            ("History", in_brief(history_behind(design), currency)),
            ("Value per conversion", f"{money(study.value, currency, 6)}.{given}"),
            ("Later campaigns", f"{study.campaigns:g} will set a budget by this test."),
        ],
    }
    return context, list(design.warnings)


def _assumptions(study: Study) -> Iterator[tuple[str, str]]:
    def own(name: str) -> str:
        is_example = getattr(study, name) == getattr(Study, name).default_value
        return " This is still the example's figure." * is_example

    currency, dates = study.currency, planned_period(study).dates
    each, unset = f"{campaign_days_of(study):g} days", f"Not set; {planned_days(study):g} days"
    yield "Dates", f"{dates or unset}. The cells' budgets are for the whole test."
    audience = f"{people(study.audience)} people.{own('audience')}"
    yield "Audience", "The whole market." if is_market(study) else audience
    yield "Test budget", f"{money(study.budget, currency, 6)}.{own('budget')}"
    today = study.design_current_budget
    yield (
        "Today's budget",
        "As the test's." if today is None else f"{money(today, currency, 6)} per {each}.",
    )
    if rules := rules_of(study.platform):
        yield "Platform", f"{rules.name}. Its percentages are of the whole audience."
    given = own("value") * (study.value == study.example_value)
    yield "Value per conversion", f"{money(study.value, currency, 6)}.{given}"
    if not study.plan_from_fit:
        yield (
            "Conversion rate without ads",
            f"{percent(study.baseline)} in {each}.{own('baseline')}",
        )
    example = " This is still the example's curve." * (study.cost == STARTING_COST)
    if not is_market(study):
        yield "Cost curve", cost_in_words(study.cost, currency) + example
    yield "Later campaigns", f"{study.campaigns:g} of {each} will set a budget by this test."
