"""What a recommendation takes as given, in the report's words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ..core.decision.decision import solution_of
from ..core.decision.departure import WHO
from ..core.delivery.costs import Cost, PlannerCost, PowerCost
from ..core.delivery.curve import DeliveryCurve, deliveries_of
from ..core.delivery.points import DeliveryPoints
from ..core.estimators.beliefs import Beliefs
from ..core.estimators.interpolating import RESTRICTIONS
from ..core.estimators.methods import ESTIMATORS
from ..core.experiment.assignment import described
from ..core.experiment.effects import effects_of, has_spend
from ..core.experiment.lift import mean_correlation
from ..core.experiment.results import Experiment, is_delivered
from ..core.fit.fit import posterior_of
from ..core.priors import TYPICAL_FREQUENCY
from ..core.readouts import briefing
from ..core.text import money, people, percent, significant, whole_money
from ..study import Study
from ..study.model import forecast_of

_PUBLISHED = (
    "Where the test is noisy, it leans on the lifts of published tests, which are mostly small."
)
_BY_SPEND = (
    "The effect is taken to change smoothly with reach and with the ads that each person sees. "
)
_BY_PIECE = (
    "What a person adds is taken to rise smoothly with the pieces that they are sent, and to level "
    "off. No plan sends more than was tested. "
)
_IN_MARKET = "What ads add is taken to change smoothly with spend, and in time to level off. "
_IN_MARKET_PRIOR = {
    True: _PUBLISHED,
    False: "With no baseline, a small effect is taken to be as likely as one ten times its size.",
}
_TODAY = {
    "given": "As given",
    "test": "The test's spend, scaled from its {} and the period",
    "control": "The control's spend, scaled from its {} and the period",
    "sheet": "The set-up sheet's, scaled from its {} and the period",
    "usual": "The usual spend of all regions, scaled to the period",
}
_OUTCOMES = {
    "binary": "People who converted, each counted once.",
    "count": "Conversion events; one person may have several.",
    "continuous": "An amount for each person, such as revenue.",
}


def assumptions(study: Study) -> Iterator[tuple[str, str]]:
    """Everything that the recommendation takes as given, by name."""
    decision, currency = study.decision, study.currency
    data, solution = study.data, solution_of(decision)
    value = briefing.own_values(decision) if solution.values else money(decision.value, currency, 6)
    yield (
        f"Value per {briefing.unit_of(decision)}",
        f"{value}, taken as profit before advertising, not as revenue.",
    )
    whole = "audience" if data.has_people else "market"
    yield "The test", described(data)
    if data.has_people:
        own = ", the size of the experiment" if study.decision_audience is None else ""
        yield "Audience", f"{people(decision.audience)} people{own}."
    else:
        yield "Market", _market(data)
    if today := solution.today:
        how = _TODAY[today.source].format(
            f"{'people' if data.has_people else 'share'} to the {whole}"
        )
        evenly = f"It is spent on the whole {whole}, with no holdout and no cells."
        if today.parts:
            evenly = "Each segment has its own, so the gain from a better split is counted."
        yield "Today's budget", f"{how}: {whole_money(today.budget, currency)}. {evenly}"
    period = solution.terms.period
    ran = (
        f"The test ran from {period.dates}." if period.dates else "The test's dates were not given."
    )
    scaled = f", as {significant(period.repeats)} campaigns of that length" * (period.repeats != 1)
    yield "Period", f"{ran} Budgets and profit are for {period.length}{scaled}."
    if assumed := solution.market.conditions.sentence:
        yield "The period ahead", f"{assumed} The intervals allow for no error in that."
    origin = "Fitted to the cells' spend." if study.decision_cost is None else "Supplied."
    if forecast_of(study) is not None:
        origin = (
            "From the planner's points in the design"
            + " and the cells' spend" * has_spend(data)
            + "."
        )
    costs = decision.cost if isinstance(decision.cost, Mapping) else {"": decision.cost}
    curves = {name: cost_in_words(cost, currency) for name, cost in costs.items()}
    if len(alike := set(curves.values())) == 1:
        curves = {"": alike.pop()}
    for name, words in curves.items() if is_delivered(data) else ():
        yield f"Cost curve {name}".strip(), f"{origin} {words}"
    cap = study.max_budget
    yield "Budget cap", "None." if cap is None else f"{money(cap, currency, 6)}."
    stated = "An amount, such as revenue." if data.outcome == "continuous" else "Conversions."
    yield "Outcome", _OUTCOMES[data.outcome] if data.has_people else stated
    by_spend = any(posterior_of(it).response for it in study.fit.segments.values() or [study.fit])
    estimator, cells = ESTIMATORS[study.method], len(study.data.cells)
    assumes = _BY_SPEND + _PUBLISHED if by_spend else estimator.assumes
    if not data.has_people:
        assumes = _IN_MARKET + _IN_MARKET_PRIOR[effects_of(data).scale is not None]
    if data.assigned_doses:
        assumes = _BY_PIECE + _PUBLISHED
    yield "Method", f"{estimator.label}. {assumes}"
    if solution.views.each and not solution.views.is_stated:
        who = ", and of ".join(WHO[it] for it in solution.views.each)
        yield "Views", f"The decision averages those of {who}."
    if estimator.uses("beliefs", cells):
        yield "Beliefs before the test", _beliefs(study.beliefs or Beliefs())
    if estimator.uses("restriction", cells):
        yield "With one cell", f"{RESTRICTIONS[study.restriction or 'constant_m1']}."
    if study.assumptions is not None:
        yield "Bounds", _bounds(study.assumptions)
    yield (
        "The campaign",
        "It sends the test's pieces, at the test's price, to people like those in each segment."
        if data.assigned_doses
        else "It has the test's ads, bidding and kind of audience, so a larger budget reaches "
        "the same people and then more. One person's ads do not affect another person."
        if data.has_people
        else "It has the test's ads and bidding, and the rest of the market responds as the cells "
        "did. A cell's ads do not affect its control.",
    )
    if any(it.delivery for it in solution.market.segments) and not data.assigned_doses:
        doubts = " and for doubt about what an untested budget buys, not for error in the value"
    else:
        doubts = ", not for error in the value or cost curve"
    yield "The intervals", f"They allow for chance in the test's results{doubts}."


def _market(data: Experiment) -> str:
    if data.regions:
        return (
            "Budgets are for all regions in the table. Nothing but the spend is taken to have set "
            "the cells apart during the test."
        )
    share = percent(math.fsum(lift.share for lift in data.lifts))
    said = f"The results count no people. Budgets are for a market of which the test had {share}."
    correlation = significant(mean_correlation(data.correlation), 2)
    errors = f" The cells' errors have a correlation of {correlation}."
    return said + errors * (len(data.lifts) > 1)


def cost_in_words(cost: Cost, currency: str) -> str:
    if isinstance(cost, PowerCost):
        return (
            f"Spend per audience member is {money(cost.scale, currency)} × reach to the power "
            f"{significant(cost.power)}."
        )
    if isinstance(cost, DeliveryCurve):
        return _delivery(deliveries_of(cost).observed, cost.max_reach)
    points = (
        f" passes through {len(cost.budgets)} points and" if isinstance(cost, PlannerCost) else ""
    )
    most = money(float(cost(cost.max_reach)), currency)
    return (
        f"It{points} ends at a reach of {percent(cost.max_reach)}, for {most} per audience member."
    )


def _delivery(observed: DeliveryPoints, ceiling: float) -> str:
    said = "Ads get dearer as spend grows, and more of them go to people already reached."
    if any(item.reach for item in observed.items):
        said += f" No budget is expected to reach more than about {percent(round(ceiling, 2))}."
    if not observed.has_impressions:
        said += (
            f" With no impressions, about {TYPICAL_FREQUENCY:g} ads per person reached are assumed."
        )
    return said


def _bounds(assumed: Mapping[str, Any]) -> str:
    curves = {"mte": "The effect", "m0": "The outcome without ads", "m1": "The outcome with ads"}
    stated = [f"{curves[k]} is {assumed[k]} in reach." for k in curves if k in assumed]
    if assumed.get("nonnegative"):
        stated.append("Ads never do harm.")
    if "degree" in assumed:
        stated.append(f"The curves are polynomials of degree {assumed['degree']} or less.")
    for word, end in zip(("least", "most"), assumed.get("outcome_range", ()), strict=False):
        if end is not None:
            stated.append(f"The mean outcome is at {word} {significant(end, 6)}.")
    noise = "They take the groups' means as exact."
    if "level" in assumed:
        noise = f"They allow for chance, with {percent(assumed['level'])} confidence."
    return " ".join([*(stated or ["They assume nothing about the curves' shape."]), noise])


def _beliefs(beliefs: Beliefs) -> str:
    stated = [
        beliefs.lift is not None and f"A lift of about {percent(beliefs.lift)}.",
        beliefs.lift_sd is not None and f"Give or take {percent(beliefs.lift_sd)} of the baseline.",
        beliefs.smoothness and f"A {beliefs.smoothness} curve.",
        beliefs.falling and "Returns can only diminish.",
    ]
    return " ".join(text for text in stated if text) or "None stated."
