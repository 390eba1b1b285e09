"""Checks of an experiment and of its fitted curves.

Each statistical test runs at a level of 0.5% or less, so that all of them together raise a
false alarm on a sound experiment well under one time in twenty.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from ..basics.arrays import Array
from ..curves import Responses
from ..delivery.cell_costs import falling_reach
from ..errors import Diagnostic
from ..experiment.arms import FEW_CONVERSIONS, Arm, Group, evidence
from ..experiment.assignment import ALARM_LEVEL, SAME_SPEND, could_be_alike
from ..experiment.effects import effects_of
from ..experiment.results import OUTCOME_RANGE, Experiment
from ..moments import distinct_arms, like_controls
from ..text import cell_named, listing, people, per_thousand, percent, significant


def check_data(data: Experiment, by_spend: bool = False) -> list[Diagnostic]:
    """Every warning that one segment's data earn. `by_spend` says that the method uses spend."""
    if not data.has_people:
        return _single_cell(data)
    return [
        *_single_cell(data),
        *_unused_spend(data),
        *_similar_cells(data, by_spend),
        *_reach_falls(data),
        *[found for arms in like_controls(data) for found in _controls_differ(arms)][:1],
        *_sample_ratio(data),
        *_few_conversions(data),
        *_impossible_data(data, by_spend),
    ]


def _single_cell(data: Experiment) -> list[Diagnostic]:
    effects = effects_of(data)
    if len(effects.effect) + (not effects.has_control) > 1 or _is_one_piece(data):
        return []
    shows = "the mean effect on the people it reached" if data.has_reach else "what one budget adds"
    return [
        Diagnostic(
            "single_cell",
            f"One cell shows {shows}, so the curve's shape and the best budget rest on "
            "assumptions.",
            f"Run a test with at least two cells at different budgets{per_member(data)}.",
        )
    ]


def _is_one_piece(data: Experiment) -> bool:
    """Whether the only choice is to send or not, which takes no curve."""
    return data.assigned_doses and effects_of(data).groups.impressions.max() < 1.5


def per_member(data: Experiment) -> str:
    """What follows a budget, to say that groups of different sizes are compared fairly."""
    return " per person" if data.has_people else " for their size"


def _unused_spend(data: Experiment) -> list[Diagnostic]:
    return [
        Diagnostic(
            "control_spend",
            f"{arm.place} has spend but reached nobody, so that money is taken to have bought "
            "other ads, such as a charity's, and is left out.",
            "If it ran this campaign too, give its reach, or mark its reach as not reported.",
        )
        for arm in data.control_arms
        if arm.spend and not arm.ran_ads
    ][:1]


def _differ_in_spend(first: Arm, second: Arm) -> bool:
    """Whether either had clearly more spend, or impressions, per person."""
    pairs = ((first.spend, second.spend), (first.impressions, second.impressions))
    ratios = [(a / first.users) / (b / second.users) for a, b in pairs if a and b]
    return any(max(ratio, 1 / ratio) > SAME_SPEND for ratio in ratios)


def _similar_cells(data: Experiment, by_spend: bool) -> list[Diagnostic]:
    tests = {arm.cell: arm for arm in data.test_arms if arm.exposed_users}
    cells = list(tests), [arm.reach for arm in tests.values()]

    def apart(first: str, second: str) -> bool:
        return _differ_in_spend(tests[first], tests[second])

    remedy = "Treat them as one cell, and spread the budgets per person further in the next test."
    other = "Use the smooth method, which tells them apart by their spend."
    return similar_reach(*cells, remedy, apart) or (
        [] if by_spend else similar_reach(*cells, other)
    )


def _reach_falls(data: Experiment) -> list[Diagnostic]:
    if (found := falling_reach(data)) is None:
        return []
    cheaper, dearer = found
    return [
        Diagnostic(
            "reach_falls",
            f"{cell_named(dearer.cell)} spent more per person than {cheaper.cell!r}, but reached "
            f"fewer: {percent(dearer.reach)} against {percent(cheaper.reach)}. The default method "
            "goes by the spend, and any reach that it gives for a budget is rough.",
            "Check both cells' spend and reach, and that they had the same targeting and bids.",
        )
    ]


def similar_reach(
    names: Sequence[str],
    reach: Sequence[float] | Array,
    remedy: str,
    apart: Callable[[str, str], bool] = lambda first, second: False,
) -> list[Diagnostic]:
    """A warning for the closest pair of cells, if they are within about a tenth of each other.

    Pairs that something else tells `apart` are left out.
    """
    crowded = [
        (high - low, first, second, low, high)
        for (low, first), (high, second) in pairwise(sorted(zip(reach, names, strict=True)))
        if (high - low < min(0.01 + 0.1 * high, 0.075, high / 2) or high == low)
        and not apart(first, second)
    ]
    if not crowded:
        return []
    _, first, second, low, high = min(crowded)
    problem = (
        f"The cells {listing([first, second])} have nearly the same reach ({percent(low)} and "
        f"{percent(high)}), so together they show little more of the curve than one would."
    )
    return [Diagnostic("similar_reach", problem, remedy)]


def _controls_differ(arms: Sequence[Arm]) -> list[Diagnostic]:
    controls = sorted(arms, key=lambda arm: (arm.total.mean, arm.cell))
    if could_be_alike([[arm.total for arm in controls]]):
        return []
    low, high = (
        f"{per_thousand(arm.total.mean, 3)} in {arm.cell!r}" for arm in (controls[0], controls[-1])
    )
    return [
        Diagnostic(
            "controls_differ",
            f"The holdouts convert at rates too different for chance, from {low} to {high}, "
            "so the cells may not be alike.",
            "Check those holdouts' counts, and that people were assigned to cells at random with "
            "the same targeting and dates, or else load them as separate segments.",
        )
    ]


def _planned_splits(data: Experiment) -> list[tuple[str, float, float, float]]:
    """For each holdout with a plan: where, the test users, all users, and the planned share."""
    controls = {arm.cell: arm for arm in data.control_arms}
    splits, sharing = [], []
    for arm in data.test_arms:
        control = controls.pop(arm.cell, None)
        planned = arm.planned_test_share or (control and control.planned_test_share)
        if control is None:
            sharing.append(arm)
        elif planned:
            splits.append((cell_named(arm.cell), arm.users, arm.users + control.users, planned))
    if controls and sharing and all(arm.planned_test_share for arm in sharing):
        tested = sum(arm.users for arm in sharing)
        planned = tested / sum(arm.users / (arm.planned_test_share or 1) for arm in sharing)
        everyone = tested + sum(arm.users for arm in controls.values())
        splits.append(("The test with its shared holdout", tested, everyone, planned))
    return splits


def _sample_ratio(data: Experiment) -> list[Diagnostic]:
    splits = _planned_splits(data)
    return [
        Diagnostic(
            "sample_ratio",
            f"{place} has {tested / users:.2%} of its people in test where {planned:.2%} were "
            "planned, a gap too large for chance.",
            "Find out who was dropped or counted twice before you use this result.",
        )
        for place, tested, users, planned in splits
        if abs(tested - users * planned) - 1
        > _critical(2 * len(splits)) * np.sqrt(users * planned * (1 - planned))
    ]


def _critical(tests: int) -> float:
    """The z-score that holds this many one-sided tests to the alarm level together."""
    return float(-ndtri(ALARM_LEVEL / tests))


def _few_conversions(data: Experiment) -> list[Diagnostic]:
    groups: list[tuple[str, Group]] = []
    if data.control_arms:
        groups.append(("The holdout", Arm.merged(data.control_arms).total))
    for arm in data.test_arms:
        if arm.exposed is None or arm.unexposed is None:
            groups.append((f"The test group of {arm.cell!r}", arm.total))
            continue
        if arm.exposed.users:
            groups.append((f"The reached group of {arm.cell!r}", arm.exposed))
        if arm.reach < 0.9:  # a sliver of unexposed people hardly enters the answer
            groups.append((f"The group not reached in {arm.cell!r}", arm.unexposed))
    signed = any(group.mean < 0 for _, group in groups)
    count, what, place = min((*evidence(g, data.outcome, signed), place) for place, g in groups)
    if count >= FEW_CONVERSIONS:
        return []
    found = ("only " if count >= 0.5 else "") + what.format(people(count))
    if round(count) == 1:
        found = found.replace("people", "person").removesuffix("s")
    return [
        Diagnostic(
            "few_conversions",
            f"{place} has {found}, too few to measure its rate well.",
            "Run the test longer or on more people, or measure a more common outcome.",
        )
    ]


def _impossible_data(data: Experiment, by_spend: bool) -> list[Diagnostic]:
    """More reach can only move people, converting or not, from unexposed to exposed.

    Between cells of like reach but different spend, repeat views can change the exposed at will.
    """
    if data.outcome == "continuous" or not data.has_reach:
        return []
    arms = [arm for arm in distinct_arms(data) if arm.exposed is not None]
    found = []
    for lower, higher in pairwise(arms):
        repeats = by_spend and higher.reach < 1.2 * lower.reach and _differ_in_spend(lower, higher)
        for side, sign in (("exposed", 1), ("unexposed", -1))[repeats:]:
            for flipped in (False, True)[: 1 + (data.outcome == "binary")]:
                (a, var_a), (b, var_b) = (_mass(arm, side, flipped) for arm in (lower, higher))
                rate = sign * (b - a) / (higher.reach - lower.reach)
                z = sign * (a - b) / np.sqrt(var_a + var_b)
                found.append((z, side, 1 - rate if flipped else rate, lower.reach, higher.reach))
    if not found or max(found)[0] < _critical(len(found)):
        return []
    _, side, rate, start, stop = max(found)
    return [
        Diagnostic(
            "impossible_response",
            f"The counts imply that people between a reach of {percent(start)} and "
            f"{percent(stop)} convert at {per_thousand(rate)} "
            f"{'with' if side == 'exposed' else 'without'} ads, which is impossible.",
            "Check the counts, and that the cells differed only in budget, before you use "
            "this result.",
        )
    ]


def _mass(arm: Arm, side: str, flipped: bool) -> tuple[float, float]:
    """One side's conversions (or, flipped, non-conversions) per arm member, and its variance."""
    group: Group = getattr(arm, side)
    share, mean = group.users / arm.users, 1 - group.mean if flipped else group.mean
    variance = share * (group.variance + mean**2) - (share * mean) ** 2
    return share * mean, (max(variance, 0) + 1 / arm.users) / arm.users


def check_curves(data: Experiment, curves: Responses) -> list[Diagnostic]:
    """A warning when the fitted responses go clearly outside what the outcome allows."""
    if curves.m0 is None:
        return []
    u = np.linspace(0.01, 0.99, 99)
    m0 = curves.m0(u)
    rates = np.array([m0, m0 + curves.mte(u)])
    low, high = OUTCOME_RANGE[data.outcome]
    typical = Group.merged(arm.total for arm in data.arms).mean
    # Past the last cell a curve may stray a little; the extrapolation warning covers that range.
    slack = np.where(u <= data.tested_reach[1], 0.1, 0.5) * min(typical - low, high - typical)
    excess = np.maximum(low - rates, rates - high) - slack
    if excess.max() <= 1e-12:
        return []
    side, at = np.unravel_index(excess.argmax(), excess.shape)
    return [
        Diagnostic(
            "impossible_response",
            f"The fitted curve has people at a reach of {percent(u[at])} converting at "
            f"{significant(1000 * rates[side, at], 2)} per 1,000 "
            f"{'with' if side else 'without'} ads, which is impossible.",
            "Use the smooth method, which keeps rates possible.",
        )
    ]
