"""What the cells paid for their reach: whether that is plausible, and a cost curve through it."""

from __future__ import annotations

from itertools import permutations

import numpy as np
from scipy.optimize import isotonic_regression

from ..errors import MteError
from ..experiment.arms import Arm
from ..experiment.assignment import SAME_SPEND
from ..experiment.effects import effects_by_segment
from ..experiment.results import Experiment
from ..remedies import option
from .costs import Cost, PlannerCost, PowerCost

# Reach within this ratio says nothing about the slope of a cost curve.
_SAME_REACH = 1.05
# A power law stands for the cells' spend when it misses none of them by more than this ratio.
POWER_LAW_MISS = 1.03


def spend_points(data: Experiment) -> list[tuple[float, float]]:
    """The reach and the spend per test user of each cell that reports both, in order of reach."""
    return sorted(
        (reach, spend)
        for groups in (effects.groups for effects in effects_by_segment(data))
        for reach, spend in zip(groups.reach.tolist(), groups.spend.tolist(), strict=True)
        if reach > 0 and spend > 0
    )


def scaled_to_spend(cost: PowerCost, data: Experiment) -> PowerCost:
    """`cost` with its power kept, and its scale set by whatever spend the cells report."""
    scales = [spend / reach**cost.power for reach, spend in spend_points(data)]
    return PowerCost(float(np.exp(np.log(scales).mean())), cost.power) if scales else cost


def with_power(cost: PowerCost, power: float, data: Experiment) -> PowerCost:
    """`cost` with another power. If its scale was set by the cells' spend, it still is."""
    is_anchored = np.isclose(scaled_to_spend(cost, data).scale, cost.scale, rtol=1e-9, atol=0)
    moved = PowerCost(cost.scale, power)
    return scaled_to_spend(moved, data) if is_anchored else moved


def no_curve(problem: str) -> MteError:
    """The refusal for want of a cost curve."""
    supply = "Supply a cost curve: a power law's scale and power, or a planner's forecast."
    return MteError(f"{problem} {supply}", option=option("cost"))


def _power_law(data: Experiment) -> tuple[float, float] | None:
    """The slope and intercept of log spend on log reach, if the cells' reach differs."""
    points = spend_points(data)
    if len(points) < 2 or points[-1][0] / points[0][0] < _SAME_REACH:
        return None
    reach, spend = np.log(points).T
    power, intercept = np.polyfit(reach, spend, 1)
    return power, intercept


def spend_is_plausible(data: Experiment) -> bool:
    """False if cells that reached clearly more people spent about the same on each."""
    law = _power_law(data)
    return law is None or law[0] >= 0.1 or falling_reach(data) is not None


def falling_reach(data: Experiment) -> tuple[Arm, Arm] | None:
    """A cell, and one that spent clearly more per person and yet reached clearly fewer."""
    cells = [arm for arm in data.test_arms if arm.spend and arm.exposed_users]
    pairs = (
        (cheaper, dearer)
        for cheaper, dearer in permutations(cells, 2)
        if cheaper.segment == dearer.segment
        and cheaper.reach > _SAME_REACH * dearer.reach
        and (dearer.spend or 0) / dearer.users > SAME_SPEND * (cheaper.spend or 0) / cheaper.users
    )
    return next(pairs, None)


def check_spend(data: Experiment) -> None:
    """Refuse to price reach by spend that is not plausible."""
    if not spend_is_plausible(data):
        raise no_curve(
            "Cells that reached more people spent no more per test user, which is no plausible "
            "cost curve; check the spend column."
        )


def cost_through_cells(data: Experiment) -> Cost | None:
    """The paper's kind of curve through the cells' spend and reach, if they show its slope.

    It is a power law when one fits every cell to within 3%, and otherwise passes through the
    cells. Either way, it goes on to a reach of 100%.
    """
    check_spend(data)
    law = _power_law(data)
    if law is None or not 0.1 <= law[0] <= 50:
        return None
    (power, intercept), (x, y) = law, np.log(spend_points(data)).T
    # Cells of nearly one reach, or out of order, count as one point: their slope is noise.
    rising = isotonic_regression(y).x
    distinct = (np.diff(x) > np.log(_SAME_REACH)) & (np.diff(rising) > 0)
    point = np.concatenate([[0], np.cumsum(distinct)])
    if point[-1] < 2 or np.abs(y - intercept - power * x).max() <= np.log(POWER_LAW_MISS):
        return PowerCost(float(np.exp(intercept)), float(power))
    reach, spend = (np.exp(np.bincount(point, log) / np.bincount(point)) for log in (x, rising))
    return PlannerCost(spend * data.users, reach, data.users, max_reach=1.0)
