"""What the report says before there are results: the test plan."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..core.errors import Diagnostic, MteError
from ..core.planning.wording import plan_rows, plan_sentence, preview_rows
from ..core.remedies import NEUTRAL
from ..core.text import money, people, percent
from ..study import Study
from ..study.model import STARTING_COST, period_of
from .wording import cost_in_words, table


def plan_context(study: Study) -> tuple[dict[str, Any], list[Diagnostic]]:
    """The plan's parts, and its warnings. It is refused while the settings give no plan."""
    plan, currency = study.plan, study.currency
    context = {
        "answer": plan_sentence(plan, currency),
        "cells": table(plan_rows(plan, currency)),
        "assumptions": list(_assumptions(study)),
    }
    try:
        preview = study.preview
    except MteError as refusal:
        worth = f"There is no preview. {refusal.worded(NEUTRAL)}"
        return context | {"worth": worth, "preview": None}, list(plan.warnings)
    named = {"This design": preview, "One-cell test": preview.one_cell or preview}
    source = "an estimate from simulated data, with" if study.plan_from_fit else "a belief in"
    worth = f"{preview.summary(currency)} That rests on {source} a lift of about "
    context["worth"] = f"{worth}{percent(preview.assumed_lift)}."
    return context | {"preview": table(preview_rows(named, currency))}, list(preview.warnings)


def _assumptions(study: Study) -> Iterator[tuple[str, str]]:
    def own(name: str) -> str:
        is_example = getattr(study, name) == getattr(Study, name).default_value
        return " This is still the example's figure." * is_example

    currency, dates = study.currency, period_of(study).dates
    yield "Dates", f"{dates or 'Not set'}. The budgets are for the whole test."
    yield "Audience", f"{people(study.audience)} people.{own('audience')}"
    yield "Test budget", f"{money(study.budget, currency, 6)}.{own('budget')}"
    given = own("value") * (study.value == study.example_value)
    yield "Value per conversion", f"{money(study.value, currency, 6)}.{given}"
    yield "Conversion rate without ads", f"{percent(study.baseline)}.{own('baseline')}"
    example = " This is still the example's curve." * (study.cost == STARTING_COST)
    yield "Cost curve", cost_in_words(study.cost, currency) + example
    yield "Later campaigns", f"{study.campaigns:g} will set a budget by this test."
