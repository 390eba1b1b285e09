"""Warnings about a recommendation, beyond those about its fit."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .costs import spend_points
from .errors import Array, Diagnostic
from .estimators import estimate
from .experiment import Experiment
from .fit import Fit, posterior_of
from .market import Market, Segment
from .segments import labelled
from .text import percent, significant

# Another method disagrees when it is this many standard errors sure that its own choice is
# better, and when the recommendation would forgo this share of what it thinks possible.
_SURE = {"smooth": 1.645, "polynomial": 3.0, "local_iv": 3.0}
_MATERIAL = 0.3
_COST_MISS = 1.25


def check_decision(market: Market, allocation: Array, value: float, cap: float) -> list[Diagnostic]:
    """Each segment's warnings about the reach recommended for it."""
    found = []
    unspent = max(cap - float(market.budget(allocation)), 0.0)
    for segment, reach in zip(market.segments, allocation.tolist(), strict=True):
        room = unspent + segment.audience * float(segment.cost(reach))
        checks = [
            *_extrapolation(segment.fit.data, reach),
            *_ceiling(segment, reach),
            *_cost_mismatch(segment),
            *_methods_disagree(segment, reach, value, room),
        ]
        found += labelled(segment.name, checks)
    return found


def _extrapolation(data: Experiment, reach: float) -> list[Diagnostic]:
    low, high = data.tested_reach
    inside = low - min(0.02, low / 10) <= reach <= high + min(0.02, high / 10)
    if inside or (reach == 0 and any(arm.reach < 0.01 for arm in data.arms)):
        return []
    side, edge, nearest = ("above", "highest", high) if reach > high else ("below", "lowest", low)
    return [
        Diagnostic(
            "extrapolation",
            f"The recommended reach of {percent(reach)} is {side} the {edge} that a cell tested, "
            f"{percent(nearest)}, so it rests on the curve's assumed shape.",
            "Change the budget in steps, or test a cell near that reach first.",
        )
    ]


def _ceiling(segment: Segment, reach: float) -> list[Diagnostic]:
    if segment.cost.max_reach == 1 or reach < segment.cost.max_reach * (1 - 1e-6):
        return []
    return [
        Diagnostic(
            "reach_ceiling",
            f"The recommendation stops where the cost curve ends, at a reach of {percent(reach)}, "
            "and more might pay.",
            "Add a planner point at a higher budget to find out.",
        )
    ]


def _cost_mismatch(segment: Segment) -> list[Diagnostic]:
    cost, points = segment.cost, spend_points(segment.fit.data)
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


def _methods_disagree(segment: Segment, reach: float, value: float, cap: float) -> list[Diagnostic]:
    """Every method is checked against the default, and the default against the paper's."""
    data, method = segment.fit.data, "smooth"
    if segment.fit.method == "smooth":
        method = "polynomial" if all(arm.exposed for arm in data.arms) else "local_iv"
        # A polynomial is sure of itself past the last cell too, where its opinion is worthless.
        last = min(data.tested_reach[1], segment.cost.max_reach)
        cap, reach_seen = min(cap, segment.audience * float(segment.cost(last))), min(reach, last)
    else:
        reach_seen = reach
    rival = replace(segment, fit=_second_opinion(data, method))
    choices = np.array([reach_seen, rival.best_reach(value, cap)])
    ours, theirs = value * rival.fit.lift(choices) - segment.cost(choices)
    error = value * np.diff(posterior_of(rival.fit).draws.mte.integral(choices)).std()
    if theirs - ours <= max(_SURE[method] * error, _MATERIAL * theirs):
        return []
    return [
        Diagnostic(
            "methods_disagree",
            f"The {segment.fit.method} method recommends a reach of {percent(reach)}, but the "
            f"{method} method finds {percent(choices[1])} clearly more profitable.",
            "Prefer the smooth method's answer, and test a cell between the two before you commit.",
        )
    ]
