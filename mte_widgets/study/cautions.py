"""Warnings about a study's settings, which the decision itself cannot know of."""

from __future__ import annotations

from itertools import pairwise

from ..core.decision.decision import Decision
from ..core.delivery.costs import PlannerCost
from ..core.errors import Diagnostic, warnings_of
from ..core.estimators.methods import ESTIMATORS
from ..core.experiment.effects import has_spend
from ..core.text import money, people, significant
from .model import Model, forecast_of, periods_of

_PRESSING = ("tests_differ", "weak_test")
# Tests whose lengths differ by more than this ratio do not compare well.
_SAME_LENGTH = 1.4


def cautions(study: Model) -> list[Diagnostic]:
    """All of them."""
    # Beside the cells' spend, a planner's points give only the curve's shape.
    cost = study.decision_cost or (None if has_spend(study.data) else forecast_of(study))
    return [
        *_borrowed(study),
        *_unlikely_margin(study),
        *_other_start(study),
        *scaled_forecast(cost, campaign_audience(study)),
        *of_history(study),
    ]


def in_order(study: Model, decision: Decision) -> list[Diagnostic]:
    """Every warning, the most pressing first: on the inputs, on the decision, and on its fit."""
    read, of_fit = warnings_of(decision.fit.data.cautions), decision.fit.warnings
    rest = sorted(
        decision.warnings, key=lambda it: (it not in read, it.code not in _PRESSING, it in of_fit)
    )
    return [*cautions(study), *rest]


def of_history(study: Model) -> list[Diagnostic]:
    """Warnings about the earlier tests that only the study's method and dates can give."""
    if not study.earlier:
        return []
    if "earlier" not in ESTIMATORS[study.method].options:
        problem = f"The {study.method} method uses the newest test alone, and no earlier one."
        return [Diagnostic("earlier_unused", problem, "Use the smooth method to weigh them all.")]
    periods = [period for period in periods_of(study) if period.test_days]
    found = []
    for new, old in pairwise(periods):
        assert new.start and old.end
        if old.end >= new.start:
            problem = (
                f"The test of {old.dates} is counted as earlier than that of {new.dates}, but did "
                "not end before it."
            )
            remedy = (
                "If they are two exports of one test, remove the older, or its results count "
                "twice. Otherwise correct the dates, or add the tests in the order that they ran."
            )
            found.append(Diagnostic("tests_overlap", problem, remedy))
    days = [period.test_days or 0 for period in periods]
    if days and max(days) > _SAME_LENGTH * min(days):
        problem = (
            f"The tests ran for {min(days)} to {max(days)} days. Their cells are lined up by the "
            "ads that each person saw, and the same ads give a smaller lift over a longer time."
        )
        remedy = "Remove the tests whose length is far from the newest one's."
        found.append(Diagnostic("test_lengths", problem, remedy))
    return found


def _other_start(study: Model) -> list[Diagnostic]:
    """Sales by region are divided into before and during when they are read, and not again."""
    data = study.data
    if not (data.regions and data.regions.step) or study.test_start == data.start:
        return []
    problem = f"The sales by region were read with {data.start} as the test's first day."
    remedy = "Another day here changes only the budget's period. To move it, load them again."
    return [Diagnostic("reading", problem, remedy)]


def total_audience(given: float | dict[str, float] | None) -> float | None:
    """An audience as it was given, with any segments' added together."""
    return sum(given.values()) if isinstance(given, dict) else given


def campaign_audience(study: Model) -> float:
    """The people whom the decision is for, in all segments together; 1 for a market."""
    return total_audience(study.decision_audience) or study.data.users or 1.0


def scaled_forecast(cost: object, audience: float) -> list[Diagnostic]:
    """A warning while a planner's points are stretched over another audience than their own."""
    if not isinstance(cost, PlannerCost) or cost.audience == 1:  # per person, for any audience
        return []
    if abs(audience / cost.audience - 1) <= 0.01:
        return []
    problem = (
        f"The planner's points were read for an audience of {people(cost.audience)}, so for "
        f"{people(audience)} their budgets and the people reached are multiplied by "
        f"{significant(audience / cost.audience)}."
    )
    remedy = "Unless you mean that, correct the audience, or give the points again for this one."
    return [Diagnostic("scaled_forecast", problem, remedy)]


def _has_own_results(study: Model) -> bool:
    """Whether a person loaded them. A file that says it is simulated is theirs to price too."""
    if study.data.simulated:
        return bool(study.origin.kind == "own" and study.source)
    return not study.origin.example


def has_borrowed_value(study: Model) -> bool:
    """Whether a person's own results are priced at a value that they never gave for them."""
    is_used = not study.data.segments or set(study.data.segments) - study.segment_values.keys()
    return bool(_has_own_results(study) and is_used and study.value == study.example_value)


def _unlikely_margin(study: Model) -> list[Diagnostic]:
    """An amount is usually revenue, on which no profit is larger than the revenue itself."""
    if study.data.outcome != "continuous" or not _has_own_results(study):
        return []
    value = max(study.segment_values.get(it, study.value) for it in study.data.segments or [""])
    if value <= 1:
        return []
    one, each = money(1, study.currency), money(value, study.currency)
    problem = f"The outcome is an amount, and each {one} of it is counted as {each} of profit."
    remedy = "If it is revenue, give your margin as the value: 0.4 for 40%."
    return [Diagnostic("unlikely_margin", problem, remedy)]


def _borrowed(study: Model) -> list[Diagnostic]:
    """Warnings while a person's own results are priced with figures that they never gave."""
    if not _has_own_results(study):
        return []
    found = []
    if has_borrowed_value(study):
        value = money(study.value, study.currency)
        problem = (
            f"The value per conversion, {value}, came with an example or with earlier results, "
            "and may not suit these."
        )
        remedy = "Enter your own, even if it is the same."
        found.append(Diagnostic("example_value", problem, remedy))
    if study.decision_cost is not None and study.decision_cost == study.example_cost:
        problem = "The cost curve has starting values that nobody has set for this campaign."
        remedy = "Give a planner's points, or set the formula's two numbers."
        found.append(Diagnostic("example_cost", problem, remedy))
    return found
