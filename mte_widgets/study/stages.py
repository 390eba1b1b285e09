"""How each of a study's results comes from its inputs.

A result is recomputed when something that its function read has changed, so each reads no more
than it uses.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import bounds
from ..core.buying import segment_of
from ..core.costs import Cost, PlannerCost
from ..core.decision import Decision, decide
from ..core.design import Plan
from ..core.errors import Diagnostic, MteError
from ..core.estimators import estimate
from ..core.fit import Fit
from ..core.planning import Preview, preview_design
from ..core.remedies import Place
from ..core.text import money, people, significant
from ..io.examples import example_behind

if TYPE_CHECKING:
    from .state import Study


def plan(study: Study) -> Plan:
    return study.design.plan(study.cost, study.budget, study.audience)


def campaign(study: Study) -> dict[str, Any]:
    """The arguments that the preview, the optimiser and the required size share."""
    names = ("cost", "budget", "audience", "value", "baseline", "seed")
    prior = study.fit if study.plan_from_fit else study.design_beliefs
    return {name: getattr(study, name) for name in names} | {"prior": prior}


def preview(study: Study) -> Preview:
    return preview_design(study.design, campaigns=study.campaigns, **campaign(study))


def fit_options(study: Study, method: str) -> dict[str, Any]:
    """The settings that `method` takes. The others are kept for when their method returns."""
    options: dict[str, Any] = {}
    if method == "smooth":
        options["beliefs"] = study.beliefs
    elif method == "polynomial" and len(study.data.cells) == 1:
        options["restriction"] = study.restriction
    return {name: value for name, value in options.items() if value is not None}


def _fit_by(study: Study, method: str) -> Fit:
    return estimate(study.data, method, study.seed, **fit_options(study, method))


def fit(study: Study) -> Fit:
    return _fit_by(study, study.method)


def overlay_fits(study: Study) -> dict[str, Fit | MteError]:
    fits: dict[str, Fit | MteError] = {}
    for method in study.overlays:
        try:
            fits[method] = _fit_by(study, method)
        except MteError as refusal:
            fits[method] = refusal
    return fits


def decision(study: Study) -> Decision:
    cost, audience = study.decision_cost, study.decision_audience
    with np.errstate(over="ignore", invalid="ignore"):
        found = decide(study.fit, study.value, cost, audience, study.max_budget, study.level)
    if not np.isfinite([found.budget, found.low, found.high]).all():
        raise MteError(
            Place("value"),
            f" is {study.value:g} and the audience is {found.audience:g}, which gives a "
            "profit too large to compute. Check both.",
        )
    return replace(found, _currency=study.currency)


def cautions(study: Study) -> list[Diagnostic]:
    """Warnings about the study's settings, which the decision itself cannot know of."""
    cost = study.decision_cost
    return [*_borrowed(study), *scaled_forecast(cost, study.decision_audience or study.data.users)]


def scaled_forecast(cost: Cost | None, audience: float) -> list[Diagnostic]:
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


def _borrowed(study: Study) -> list[Diagnostic]:
    """Warnings while a person's own results are priced with figures that they never gave."""
    if study.data.simulated or example_behind(study.source):
        return []
    found = []
    if study.value == study.example_value:
        value = money(study.value, study.currency)
        problem = f"The value per conversion, {value}, came with an example and may not be yours."
        remedy = "Enter your own, even if it is the same."
        found.append(Diagnostic("example_value", problem, remedy))
    if study.decision_cost is not None and study.decision_cost == study.example_cost:
        problem = "The cost curve has starting values that nobody has set for this campaign."
        remedy = "Give a planner's points, or set the formula's two numbers."
        found.append(Diagnostic("example_cost", problem, remedy))
    return found


def profit_bounds(study: Study) -> bounds.ProfitBounds | None:
    if study.assumptions is None:
        return None
    cost, audience = study.decision_cost, study.decision_audience
    if cost is None and not study.data.segments:  # the curve that the decision is drawn with
        cost = segment_of(None, study.fit, None, 1).cost
    return bounds.profit_bounds(study.data, study.value, cost, audience, **study.assumptions)
