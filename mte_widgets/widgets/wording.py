"""Refusals and warnings in a screen's words, where an option is a control."""

from __future__ import annotations

from ..core.errors import MteError
from ..core.remedies import READING_OPTIONS, Answer, Option, Place, Wording

LIMIT_LABELS = {
    "max_reach": "Highest reach",
    "min_share": "Smallest cell",
    "min_holdout": "Smallest holdout",
}
PERIOD_LABELS = {
    "test_start": "Test's first day",
    "test_end": "Test's last day",
    "budget_days": "Days that budgets are for",
}
AHEAD_LABELS = {"demand": "Demand (× the test's)", "ad_price": "Ad price (× the test's)"}
LENGTH_LABELS = {"design_days": "Days of test", "campaign_days": "Campaign days"}
PLANNED_LABELS = {"design_start": "First day", "design_end": "Last day"}
REGION_LABELS = {
    "sales_history": "Sales by region",
    "daily_budget": "Today's budget per day",
    "usual_regions": "Keep at the usual spend",
    "excluded_regions": "Exclude",
}
CELLS_LABEL = "Upload the regions' cells"
MIX_LABELS = {
    "channel": "Channel's name there",
    "period": "Each row of its data is",
    "start": PERIOD_LABELS["test_start"],
    "end": PERIOD_LABELS["test_end"],
}
_LABELS = LIMIT_LABELS | PERIOD_LABELS | PLANNED_LABELS | MIX_LABELS | REGION_LABELS
_LABELS |= AHEAD_LABELS | LENGTH_LABELS | {"current_budget": "Today's budget"}


class _Screen(Wording):
    def place(self, place: Place) -> str:
        return f"“{_LABELS[place]}”" if place in _LABELS else place

    def step(self, option: Option, answer: Answer) -> str:
        if option.name == "cost":
            return "type the spend on Estimate, or give a curve under “Cost curve” on Decide"
        settled_there = option.name in READING_OPTIONS and answer.when
        return "say so where the results were loaded" if settled_there else ""


class _Buttons(_Screen):
    """Above a button for each answer that has a label."""

    def step(self, option: Option, answer: Answer) -> str:
        return f"press “{answer.label}”" * bool(answer.label)

    def choice(self, option: Option) -> str:
        return "choose one below"


class _Loader(_Buttons):
    """Above the loader's buttons and its table."""

    def step(self, option: Option, answer: Answer) -> str:
        if answer.label:
            return super().step(option, answer)
        if option.name in ("spend", "unit_cost"):
            return f"type it under “{f'Spend: {option.key}' if option.key else 'Cost per piece'}”"
        if option.name in ("start", "cells"):
            return f"press “{CELLS_LABEL}”" if option.name == "cells" else "type it below"
        if option.name == "columns":
            return "use the drop-downs over the columns below"
        return "say so below" * (option.name != "encoding")


SCREEN, BUTTONS, LOADER = _Screen(), _Buttons(), _Loader()


def on_screen(refusal: MteError | None) -> str:
    """A refusal's message, or "" for none."""
    return refusal.worded(SCREEN) if refusal else ""
