"""Warnings about a recommendation, beyond those about its fit."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..basics.arrays import Array
from ..basics.segments import labelled
from ..delivery.costs import PlannerCost, spend_points
from ..delivery.curve import forecast_in
from ..delivery.posterior import TYPICAL_FREQUENCY
from ..diagnostics.checks import SAME_SPEND
from ..diagnostics.contributions import tests_used
from ..errors import Diagnostic, MteError
from ..estimators.estimate import ESTIMATORS, estimate
from ..experiment.results import Experiment
from ..fit.fit import Fit, central, programme_of, tested_range
from ..market.buying import BySpend, Segment, segment_of
from ..market.market import Market
from ..text import money, percent, significant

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
    """Each segment's warnings about its level, which `is_best` within the cap or was set for it."""
    which = "most profitable" if is_best else "chosen"
    found = []
    unspent = max(cap - float(market.budget(allocation)), 0.0)
    for segment, level in zip(market.segments, allocation.tolist(), strict=True):
        room = unspent + segment.audience * float(segment.spend(level))
        if isinstance(segment, BySpend):
            own = [*_untested_spend(segment, level, which), *_assumed_frequency(segment)]
        else:
            own = _untested_reach(segment.fit, level, which)
        checks = [
            *_implausible_return(segment, level, value),
            *own,
            *_ceiling(segment, level, which),
            *(_forecast_clash(segment) or _cost_mismatch(segment)),
            *(_methods_disagree(segment, level, value, room) if is_best else ()),
        ]
        found += labelled(segment.name, checks)
    return found


def check_today(
    market: Market, today: float | None, given: float | None, currency: str
) -> list[Diagnostic]:
    """A warning if today's budget is past the cost curve, or far from what the cells tested."""
    if not today:
        return []
    opening, tested = f"Today's budget of {money(today, currency)}", market.tested_spend
    check = "Check that it is for the same audience and period as the other amounts"
    if given is None:
        check = "It was taken from the test's spend, so give the real one"
    if today > market.capacity * (1 + 1e-9):
        problem = (
            f"{opening} is above the {money(market.capacity, currency)} at which the cost curve "
            "ends, so its figures count nothing for the rest."
        )
        remedy = f"{check}, or give a cost curve that goes that far."
        return [Diagnostic("current_budget", problem, remedy)]
    if tested is None:
        return []
    least, most = (
        sum(it.audience * pick(_spends_per_person(it.fit)) for it in market.segments)
        for pick in (min, max)
    )
    if least / _FAR <= today <= most * _FAR:
        return []
    side = (
        f"{significant(today / most, 2)} times the most"
        if today > most
        else f"{percent(today / least)} of the least"
    )
    problem = (
        f"{opening} is, per person, {side} that a cell tested, so what it earns rests on the "
        "curve's assumed shape."
    )
    return [Diagnostic("current_budget", problem, f"{check}.")]


def _spends_per_person(fit: Fit) -> list[float]:
    own = [arm.spend / arm.users for arm in fit.data.test_arms if arm.spend]
    found = programme_of(fit)
    return [*own, *(found.spend if found else ())] or [0.0]


def _implausible_return(segment: Segment, level: float, value: float) -> list[Diagnostic]:
    """Advertisers mostly spend about where ads pay, so a noisy sign of far more is mostly noise."""
    if not level or not ESTIMATORS[segment.fit.method].has_prior:
        return []
    levels = np.array([level, segment.usual or level])
    added, low = segment.mean.integral(levels), central(segment.draws.integral(levels), 0.9)[0]
    returns = np.where(low < _MEASURED * added, value * added / segment.spend(levels), 0)
    if returns.max() <= _EXTRAORDINARY:
        return []
    return [
        Diagnostic(
            "implausible_return",
            f"The estimate has ads returning {significant(returns.max(), 2)} times their cost, "
            "which few campaigns do. The test does not show that: the figure comes largely from "
            "what is usual in other campaigns.",
            "Check the value per conversion, and test a higher budget before you commit to one.",
        )
    ]


def _untested_spend(segment: BySpend, level: float, which: str) -> list[Diagnostic]:
    spend, (low, high) = float(segment.spend(level)), segment.spend(segment.cells[[0, -1]])
    if low / SAME_SPEND <= spend <= high * SAME_SPEND or not (
        spend or _lacks_holdout(segment.fit.data)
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
            f"Per person, the {which} budget is {ratio} the {edge} that a cell tested, "
            "so it rests on the curve's assumed shape.",
            "Change the budget in steps, or test a cell near that spend first.",
        )
    ]


def _lacks_holdout(data: Experiment) -> bool:
    return all(
        arm.ran_ads and (arm.exposed_users is None or arm.reach >= 0.01) for arm in data.arms
    )


def _assumed_frequency(segment: BySpend) -> list[Diagnostic]:
    """With cells at several budgets, their reach shows how fast repeats take over."""
    observed = segment.observed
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


def _untested_reach(fit: Fit, reach: float, which: str) -> list[Diagnostic]:
    low, high = tested_range(fit)
    inside = low - min(0.02, low / 10) <= reach <= high + min(0.02, high / 10)
    if inside or not (reach or _lacks_holdout(fit.data)):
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


def _ceiling(segment: Segment, level: float, which: str) -> list[Diagnostic]:
    reach = segment.cost.max_reach
    if reach == 1 or level < segment.top * (1 - 1e-6):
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
    if abs(forecast.inverse(min(spend, forecast._most)) / reach - 1) <= 0.05:
        return 1.0, "", reach
    if reach > nearest:
        return min(ratio, 1), "at most ", reach
    return (max(ratio, 1), "at least ", reach) if reach < nearest else (ratio, "", reach)


def _cost_mismatch(segment: Segment) -> list[Diagnostic]:
    cost, points = segment.cost, spend_points(segment.fit.data)
    if isinstance(segment, BySpend):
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


def _ranks_suffice(segment: BySpend) -> bool:
    """Whether the paper's methods, which know nothing of repeat views, have an opinion to give."""
    cells = segment.observed.cells
    return segment.fit.data.has_reach and len(cells) > 1 and not segment.observed.has_impressions


def _methods_disagree(segment: Segment, level: float, value: float, cap: float) -> list[Diagnostic]:
    """Every method is checked against the default, and the default against the paper's."""
    data, method = segment.fit.data, "smooth"
    budget = segment.audience * float(segment.spend(level))
    if segment.fit.method == method:
        # The paper's methods know nothing of earlier tests.
        if tests_used(segment.fit) > 1:
            return []
        if isinstance(segment, BySpend) and not _ranks_suffice(segment):
            return []
        method = "polynomial" if all(arm.exposed for arm in data.arms) else "local_iv"
        # A polynomial is sure of itself past the last cell too, where its opinion is worthless.
        last = min(data.tested_reach[1], segment.cost.max_reach)
        cap = min(cap, segment.audience * float(segment.cost(last)))
    try:
        other = _second_opinion(data, method)
    except MteError:  # cells that only their spend tells apart
        return []
    rival = segment_of(segment.name, other, segment.cost, segment.audience)
    choices = np.array([rival.level(min(budget, cap)), rival.best(value, cap)])
    ours, theirs = value * rival.mean.integral(choices) - rival.spend(choices)
    error = value * np.diff(rival.draws.integral(choices)).std()
    if theirs - ours <= max(ESTIMATORS[method].sure_at * error, _MATERIAL * theirs):
        return []
    reach, better = segment.reach(np.asarray(level)), rival.reach(choices[1])
    assert reach is not None and better is not None
    return [
        Diagnostic(
            "methods_disagree",
            f"The {segment.fit.method} method recommends a reach of {percent(float(reach))}, but "
            f"the {method} method finds {percent(float(better))} clearly more profitable.",
            "Prefer the smooth method's answer, and test a cell between the two before you commit.",
        )
    ]
