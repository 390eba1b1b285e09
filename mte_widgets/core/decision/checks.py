"""Warnings about a recommendation, beyond those about its fit."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..basics.arrays import Array
from ..basics.segments import labelled
from ..delivery.cell_costs import spend_points
from ..delivery.costs import PlannerCost, most_spend
from ..delivery.curve import deliveries_of, forecast_in
from ..diagnostics.contributions import tests_used
from ..errors import Diagnostic, MteError
from ..estimators.estimate import estimate
from ..estimators.methods import ESTIMATORS
from ..experiment.assignment import SAME_SPEND
from ..experiment.effects import effects_of, lacks_holdout
from ..experiment.results import Experiment
from ..fit.fit import Fit, central, programme_of, tested_range
from ..market.buying import Segment, segment_of
from ..market.market import Market
from ..market.today import Today, tested_budget
from ..moments import Moments
from ..priors import TYPICAL_FREQUENCY
from ..text import money, percent, pieces, significant

# Another method disagrees when it is sure that its own choice is better, and when the
# recommendation would forgo this share of what it thinks possible.
_MATERIAL = 0.3
_COST_MISS = 1.25
# Today's budget is far from the test's when it is this many times outside the cells' spend.
_FAR = 2.5
# About the 95th percentile of Meridian's prior on a channel's return. A return counts as measured
# when the low end of its 90% interval is at least this share of it.
_EXTRAORDINARY, _MEASURED = 5.0, 1 / 3


def check_decision(
    market: Market, allocation: Array, value: float, cap: float, is_best: bool = True
) -> list[Diagnostic]:
    """Each segment's warnings about its part, which `is_best` within the cap or was set for it."""
    which = "most profitable" if is_best else "chosen"
    found = {}
    # At the test's prices, the same ads are best at a value that makes up for the conditions.
    (demand, price), market = market.conditions, market.in_test
    unspent = max(cap / price - float(market.budget(allocation)), 0.0)
    for segment, position in zip(market.segments, allocation.tolist(), strict=True):
        own = value * segment.worth
        room = unspent + segment.audience * float(segment.spend(position))
        untested = _untested_spend if segment.delivery else _untested_reach
        found[segment.name] = [
            *_implausible_return(segment, position, own),
            *untested(segment, position, which),
            *_assumed_frequency(segment),
            *_ceiling(segment, position, which),
            *(_forecast_clash(segment) or _cost_mismatch(segment)),
            *(_methods_disagree(segment, position, own * demand / price, room) if is_best else ()),
        ]
    return labelled(found)


def check_today(market: Market, now: Today | None, currency: str) -> list[Diagnostic]:
    """A warning if today's budget is past the cost curve, or far from what the cells tested."""
    if not now or not (today := now.budget):
        return []
    opening = f"Today's budget of {money(today, currency)}"
    whom = "audience" if market.data.has_people else "market"
    check = f"Check that it is for the same {whom} and period as the other amounts"
    if now.source != "given":
        check = "It was taken from the results, so give the real one"
    limits = [(opening, today, market.capacity)] + [
        (f"Today's budget for {it.name!r}", part, it.capacity)
        for it, part in zip(market.segments, now.parts or (), strict=False)
    ]
    for which, budget, capacity in limits:
        if budget > capacity * (1 + 1e-9):
            problem = (
                f"{which} is above the {money(capacity, currency)} at which the cost curve ends, "
                "so its figures count nothing for the rest."
            )
            remedy = f"{check}, or give a cost curve that goes that far."
            return [Diagnostic("current_budget", problem, remedy)]
    effects = [(effects_of(it.fit.data), it.audience) for it in market.segments]
    least, most = (
        market.conditions.ad_price
        * sum(it.audience * pick(_spends_per_person(it.fit)) for it in market.segments)
        for pick in (min, max)
    )
    if tested_budget(effects) is None or least / _FAR <= today <= most * _FAR:
        return []
    side = (
        f"{significant(today / most, 2)} times the most"
        if today > most
        else f"{percent(today / least)} of the least"
    )
    at_price = " and at the test's prices" * (market.conditions.ad_price != 1)
    problem = (
        f"{opening} is, {_like_for_like(market.data)}{at_price}, {side} that a cell tested, so "
        "what it earns rests on the curve's assumed shape."
    )
    return [Diagnostic("current_budget", problem, f"{check}.")]


def _spends_per_person(fit: Fit) -> list[float]:
    spend, found = effects_of(fit.data).groups.spend, programme_of(fit)
    return [*spend[spend > 0], *(found.spend if found else ())] or [0.0]


def _like_for_like(data: Experiment) -> str:
    return "per person" if data.has_people else "over the whole market"


def _implausible_return(segment: Segment, position: float, value: float) -> list[Diagnostic]:
    """Advertisers mostly spend about where ads pay, so a noisy sign of far more is mostly noise."""
    if not position or not ESTIMATORS[segment.fit.method].has_prior:
        return []
    is_usual = effects_of(segment.fit.data).scale is not None
    source = "what is usual in other campaigns" if is_usual else "the method's assumptions"
    positions = np.array([position, segment.usual or position])
    added, low = (
        segment.mean.integral(positions),
        central(segment.draws.integral(positions), 0.9)[0],
    )
    returns = np.where(low < _MEASURED * added, value * added / segment.spend(positions), 0)
    if returns.max() <= _EXTRAORDINARY:
        return []
    return [
        Diagnostic(
            "implausible_return",
            f"The estimate has ads returning {significant(returns.max(), 2)} times their cost, "
            "which few campaigns do. The test does not show that: the figure comes largely from "
            f"{source}.",
            "Check the value per conversion, and test a higher budget before you commit to one.",
        )
    ]


def _untested_spend(segment: Segment, position: float, which: str) -> list[Diagnostic]:
    spend, (low, high) = float(segment.spend(position)), segment.spend(segment.cells[[0, -1]])
    if low / SAME_SPEND <= spend <= high * SAME_SPEND or not (
        spend or lacks_holdout(segment.fit.data)
    ):
        return []
    edge, nearest = ("most", high) if spend > high else ("least", low)
    ratio = (
        f"{significant(spend / nearest, 2)} times"
        if spend > high
        else f"{percent(spend / nearest)} of"
    )
    return [
        Diagnostic(
            "extrapolation",
            f"{_like_for_like(segment.fit.data).capitalize()}, the {which} budget is {ratio} the "
            f"{edge} that a cell tested, so it rests on the curve's assumed shape.",
            "Change the budget in steps, or test a cell near that spend first.",
        )
    ]


def _assumed_frequency(segment: Segment) -> list[Diagnostic]:
    """With cells at several budgets, their reach shows how fast repeats take over."""
    if segment.delivery is None or not segment.fit.data.has_people:
        return []
    observed = deliveries_of(segment.delivery).observed
    spends = [item.spend for item in observed.items if item.reach]
    if observed.has_impressions or (spends and spends[-1] > SAME_SPEND * spends[0]):
        return []
    return [
        Diagnostic(
            "assumed_frequency",
            "The results give no impressions, so a typical frequency was assumed: about "
            f"{TYPICAL_FREQUENCY:g} ads per person reached.",
            "Add each cell's impressions from the platform's delivery report, for a surer answer.",
        )
    ]


def _untested_reach(segment: Segment, reach: float, which: str) -> list[Diagnostic]:
    fit, (low, high) = segment.fit, tested_range(segment.fit)
    inside = low - min(0.02, low / 10) <= reach <= high + min(0.02, high / 10)
    if inside or not (reach or lacks_holdout(fit.data)):
        return []
    side, edge, nearest = ("above", "highest", high) if reach > high else ("below", "lowest", low)
    return [
        Diagnostic(
            "extrapolation",
            f"The {which} reach, {percent(reach)}, is {side} the {edge} that a cell "
            f"tested, {percent(nearest)}, so it rests on the curve's assumed shape.",
            "Change the budget in steps, or test a cell near that reach first.",
        )
    ]


def _ceiling(segment: Segment, position: float, which: str) -> list[Diagnostic]:
    if segment.fit.data.assigned_doses:
        problem = f"The {which} plan sends {pieces(position)} each, the most that was tested."
        remedy = "More might pay, so include a higher number in the next test."
        return [Diagnostic("top_dose", problem, remedy)] * (position == segment.top)
    reach = segment.cost.max_reach
    if reach == 1 or position < segment.top * (1 - 1e-6) or not segment.fit.data.has_people:
        return []
    return [
        Diagnostic(
            "reach_ceiling",
            f"The {which} budget is where the cost curve ends, at a reach of "
            f"{percent(reach)}, and more might pay.",
            "Add a planner point at a higher budget to find out.",
        )
    ]


def _forecast_clash(segment: Segment) -> list[Diagnostic]:
    """A curve fitted to cells and a planner's points follows the cells, which hides a clash."""
    forecast = forecast_in(segment.cost)
    if forecast is None or forecast is segment.cost:
        return []
    paid = [_paid_over_plan(forecast, *point) for point in spend_points(segment.fit.data)]
    ratio, bound, reach = max(paid, key=lambda it: abs(np.log(it[0])), default=(1, "", 0))
    if 1 / _COST_MISS <= ratio <= _COST_MISS:
        return []
    return [
        Diagnostic(
            "cost_mismatch",
            f"The planner's points and the test disagree: for a reach of {percent(reach)}, a cell "
            f"paid {bound}{significant(ratio, 2)} times the planner's price. The cost curve "
            "follows the test, and takes only its shape from the planner.",
            "Check that the points are for this campaign's audience, length and currency, or "
            "leave them out.",
        )
    ]


def _paid_over_plan(forecast: PlannerCost, reach: float, spend: float) -> tuple[float, str, float]:
    """A cell's spend over the planner's price, words for a ratio that is a bound, and the reach."""
    nearest = float(np.clip(reach, min(filter(None, forecast.reach)), forecast.max_reach))
    ratio = spend / float(forecast(nearest))
    # Near the ceiling, a price for a reach says little; the reach for a price is what counts.
    if abs(forecast.inverse(min(spend, most_spend(forecast))) / reach - 1) <= 0.05:
        return 1.0, "", reach
    if reach > nearest:
        return min(ratio, 1), "at most ", reach
    return (max(ratio, 1), "at least ", reach) if reach < nearest else (ratio, "", reach)


def _cost_mismatch(segment: Segment) -> list[Diagnostic]:
    cost, points = segment.cost, spend_points(segment.fit.data)
    if segment.delivery:
        # Near the ceiling, a price for a reach says little; the reach for a price is what counts.
        reach_at = segment.delivery.reach_at
        points = [(at, spend) for at, spend in points if abs(reach_at(spend) / at - 1) > 0.05]
    ratios = [(float(cost(at)) / spend, at) for at, spend in points if at <= cost.max_reach]
    ratio, reach = max(ratios, key=lambda pair: abs(np.log(pair[0] or 1e-300)), default=(1, 0))
    if 1 / _COST_MISS <= ratio <= _COST_MISS:
        return []
    return [
        Diagnostic(
            "cost_mismatch",
            f"The cost curve prices a reach of {percent(reach)} at {significant(ratio, 2)} times "
            "what the test paid for it.",
            "Check each cell's spend, and any curve that you gave and its currency, unless you "
            "know that prices have moved.",
        )
    ]


@lru_cache(maxsize=32)
def _second_opinion(data: Experiment, method: str) -> Fit:
    return estimate(data, method, draws=200)


def _ranks_suffice(data: Experiment) -> bool:
    """Whether the paper's methods, which know nothing of repeat views, have an opinion to give."""
    groups = effects_of(data).groups
    return data.has_reach and groups.is_tested.sum() > 1 and not (groups.impressions > 0).any()


def _methods_disagree(
    segment: Segment, position: float, value: float, cap: float
) -> list[Diagnostic]:
    """Every method is checked against the default, and the default against the paper's."""
    data, method = segment.fit.data, "smooth"
    budget = segment.audience * float(segment.spend(position))
    if segment.fit.method == method:
        # The paper's methods know nothing of earlier tests.
        if tests_used(segment.fit) > 1:
            return []
        if segment.delivery and not _ranks_suffice(data):
            return []
        method = "polynomial" if Moments.of(data).split.all() else "local_iv"
        # A polynomial is sure of itself past the last cell too, where its opinion is worthless.
        last = min(data.tested_reach[1], segment.cost.max_reach)
        cap = min(cap, segment.audience * float(segment.cost(last)))
    try:
        other = _second_opinion(data, method)
    except MteError:  # cells that only their spend tells apart
        return []
    rival = segment_of(segment.name, other, segment.cost, segment.audience)
    choices = np.array([rival.position(min(budget, cap)), rival.best(value, cap)])
    ours, theirs = value * rival.mean.integral(choices) - rival.spend(choices)
    error = value * np.diff(rival.draws.integral(choices)).std()
    if theirs - ours <= max(ESTIMATORS[method].sure_at * error, _MATERIAL * theirs):
        return []
    reach, better = segment.reach(np.asarray(position)), rival.reach(choices[1])
    assert reach is not None and better is not None
    return [
        Diagnostic(
            "methods_disagree",
            f"The {segment.fit.method} method recommends a reach of {percent(float(reach))}, but "
            f"the {method} method finds {percent(float(better))} clearly more profitable.",
            "Prefer the smooth method's answer, and test a cell between the two before you commit.",
        )
    ]
