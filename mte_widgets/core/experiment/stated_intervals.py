"""Making a cell's groups as noisy as a platform's interval for its lift says that they are.

A few people who convert many times, or spend a great deal, make a total far noisier than its
counts imply. The platform has seen each person, so its interval knows that.
"""

from __future__ import annotations

from dataclasses import replace

from scipy.special import ndtri

from .arms import Arm, Group


def standard_error(lower: float, upper: float, level: float) -> float:
    """The standard error behind a normal interval that holds with probability `level`."""
    return (upper - lower) / (2 * float(ndtri((1 + level) / 2)))


def added_outcome(test: Arm, holdout: Arm) -> float:
    """The test arm's total, less the holdout's scaled to its size."""
    return test.users * (test.total.mean - holdout.total.mean)


def implied_error(test: Arm, holdout: Arm) -> float:
    """The standard error of `added_outcome`, by the groups' own variances."""
    return test.users * sum(_within(arm) / arm.users for arm in (test, holdout)) ** 0.5


def variance_factor(test: Arm, holdout: Arm, error: float) -> float:
    """What every group's variance must be multiplied by to give `added_outcome` this `error`."""
    implied = implied_error(test, holdout)
    return (error / implied) ** 2 if implied else 1.0


def is_widened(group: Group) -> bool:
    """Whether a yes-or-no outcome's variance is over Bernoulli's by more than rounding explains."""
    return group.variance > 1.01 * group.mean * (1 - group.mean)


def _within(arm: Arm) -> float:
    sides = [side for side in (arm.exposed, arm.unexposed) if side] or [arm.total]
    return sum(side.users * side.variance for side in sides) / arm.users


def widened(arm: Arm, factor: float) -> Arm:
    """`arm` with each of its groups' variances multiplied by `factor`."""

    def scaled(group: Group) -> Group:
        return replace(group, variance=group.variance * factor)

    if arm.exposed is None or arm.unexposed is None:
        return replace(arm, total=scaled(arm.total))
    exposed, unexposed = scaled(arm.exposed), scaled(arm.unexposed)
    return replace(
        arm, total=Group.merged([exposed, unexposed]), exposed=exposed, unexposed=unexposed
    )
