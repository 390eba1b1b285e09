"""What a test's counts show with no model: each cell against its holdout, as a platform has it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import ndtri

from ..basics.arrays import Array
from ..delivery.posterior import TYPICAL_REACH
from ..errors import Diagnostic, check_number
from ..experiment.arms import FEW_CONVERSIONS, Arm, Group, evidence
from ..experiment.results import Experiment, counterparts
from ..fit.fit import Interval
from ..text import percent
from .checks import ALARM_LEVEL

Finding = Literal["added", "harm", "none", "weak"]
# A test arm, with the holdouts that it is compared with.
Pair = tuple[Arm, list[Arm]]

# The median lift among the reached in Gordon, Zettelmeyer, Bhargava and Chapsky (2019). A test
# that cannot rule it out has not shown that ads do nothing.
_TYPICAL_LIFT = 0.05
_LEVEL = 0.9
_ADDED = np.array([1.0, 1.0, -1.0, -1.0])


def pairs_of(data: Experiment) -> list[Pair]:
    """Each test arm that ran ads; none if one lacks a holdout. A cell without ads can be that."""
    held = {arm.segment for arm in data.control_arms}
    arms = [
        arm if arm.ran_ads or arm.segment in held else replace(arm, eligible=False)
        for arm in data.arms
    ]
    pairs = [pair for pair in counterparts(arms, eligible=True) if pair[0].ran_ads]
    return pairs if all(holdouts for _, holdouts in pairs) else []


@dataclass(frozen=True, eq=False)
class Comparison:
    """Some test arms against their holdouts.

    `totals` are the outcome of the reached and of the rest, then the same had there been no ads.
    Unless `is_split`, only the sum of each two means anything.
    `is_thin` says that one side can expect too few conversions for any claim. `reach` is the share
    that saw ads, less any in the holdouts.
    """

    totals: Array
    covariance: Array
    is_split: bool
    is_thin: bool
    reach: float

    @classmethod
    def of(cls, pairs: Sequence[Pair], outcome: str) -> Comparison:
        """A holdout that several of `pairs` share counts once, with all of its weight."""
        weights: dict[Arm, float] = defaultdict(float)
        for arm, holdouts in pairs:
            for holdout in holdouts:
                weights[holdout] += arm.users / sum(it.users for it in holdouts)
        tests = [arm for arm, _ in pairs]
        sides = [Arm.merged(arms) for arms in (tests, list(weights))]
        pooled = Group.merged(side.total for side in sides)
        if outcome != "continuous":  # none at all may be bad luck
            pooled = replace(pooled, variance=max(pooled.variance, 1 / pooled.users))
        is_split = sides[0].exposed is not None and not sides[1].exposed_users

        if is_split and all(_has_own_ghosts(*pair) for pair in pairs):
            totals, covariance = _by_ghosts(pairs, pooled)
        else:
            totals, covariance = np.zeros(4), np.zeros((4, 4))
            for arm in tests:
                parts, spread = _divided(arm, pooled)
                totals[:2] += parts
                covariance[:2, :2] += spread
            for holdout, weight in weights.items():
                totals[3] += weight * holdout.total.conversions
                covariance[3, 3] += weight**2 * _variance(holdout.total, pooled)
            # The rest saw no ads, so what the holdouts have beyond them belongs to the reached.
            move = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, -1, 0, 1], [0, 1, 0, 0]])
            totals, covariance = move @ totals, move @ covariance @ move.T

        smaller = replace(pooled, users=min(side.users for side in sides))
        signed = any(side.total.mean < 0 for side in sides)
        is_thin = evidence(smaller, outcome, signed)[0] < FEW_CONVERSIONS
        reach = TYPICAL_REACH if sides[0].exposed_users is None else sides[0].reach - sides[1].reach
        return cls(totals, covariance, is_split, is_thin, reach)

    def added(self, level: float = _LEVEL) -> Interval:
        """The outcome in test, less the holdouts' scaled to the same size."""
        mean = float(_ADDED @ self.totals)
        margin = _score(level) * math.sqrt(max(_ADDED @ self.covariance @ _ADDED, 0))
        return Interval(mean, mean - margin, mean + margin)

    def lift(self, level: float = _LEVEL) -> Interval | None:
        """`added` over what everyone in test would have done without ads, if that is above 0."""
        return self._over(np.array([0.0, 0, 1, 1]), level)

    def lift_on_reached(self, level: float = _LEVEL) -> Interval | None:
        """The same over what the reached would have done, if their outcome is reported."""
        return self._over(np.array([0.0, 0, 1, 0]), level) if self.is_split else None

    def _over(self, base: Array, level: float) -> Interval | None:
        """Fieller's interval, which holds zero exactly when `added`'s does."""
        rows = np.array([_ADDED, base])
        top, bottom = rows @ self.totals
        if bottom <= 0:
            return None
        mean, terms = top / bottom, rows @ self.covariance @ rows.T * (_score(level) / bottom) ** 2
        c, b, a = mean**2 - terms[0, 0], mean - terms[0, 1], 1 - terms[1, 1]
        root = math.sqrt(max(b * b - a * c, 0))
        if a > 0:
            return Interval(float(mean), float((b - root) / a), float((b + root) / a))
        # The base could be zero, so the lift has no upper end.
        low = c / (b + root) if root and b + root > 0 else -1.0
        return Interval(float(mean), max(float(low), -1.0), math.inf)

    @property
    def finding(self) -> Finding:
        """Whether ads added something, did harm, had next to no effect, or the test cannot tell.

        Ads seldom do harm, so that claim takes more evidence than its opposite.
        """
        if self.is_thin:
            return "weak"
        if self.added().low > 0:
            return "added"
        if self.added(1 - 2 * ALARM_LEVEL).high < 0:
            return "harm"
        own = self.lift_on_reached()
        lift, limit = own or self.lift(), _TYPICAL_LIFT * (1 if own else self.reach)
        is_tight = lift is not None and max(lift.high, (lift.high - lift.low) / 2) < limit
        return "none" if is_tight else "weak"


def _score(level: float) -> float:
    return float(ndtri((1 + check_number("level", level, above=0, below=1)) / 2))


def _variance(group: Group, pooled: Group) -> float:
    """Of the group's total. One with few conversions, or none, is not thereby exact."""
    is_few = group.users * group.mean**2 < FEW_CONVERSIONS * group.variance or not group.variance
    return group.users * (max(group.variance, pooled.variance) if is_few else group.variance)


def _divided(arm: Arm, pooled: Group) -> tuple[Array, Array]:
    """The totals of an arm's reached and of its rest, and their covariance."""
    whole = _variance(arm.total, pooled)
    if arm.exposed is None or arm.unexposed is None:
        return np.array([0, arm.total.conversions]), np.diag([0, whole])
    sides = (arm.exposed, arm.unexposed)
    means = np.array([arm.exposed.mean, -arm.unexposed.mean])
    spread = np.diag([side.users * side.variance for side in sides])
    spread = spread + arm.reached * (1 - arm.reach) * np.outer(means, means)
    floor = max(whole - spread.sum(), 0) * np.diag([arm.reach, 1 - arm.reach])
    return np.array([side.conversions for side in sides]), spread + floor


def _by_ghosts(pairs: Sequence[Pair], pooled: Group) -> tuple[Array, Array]:
    """Totals where the reached are compared with those who would have been."""
    totals, covariance = np.zeros(4), np.zeros((4, 4))
    for arm, (holdout,) in pairs:
        assert arm.exposed is not None and arm.unexposed is not None and holdout.ghost is not None
        scale, rest = arm.reached / holdout.ghost.users, arm.unexposed.conversions
        totals += [arm.exposed.conversions, rest, scale * holdout.ghost.conversions, rest]
        covariance[0, 0] += _variance(arm.exposed, pooled)
        covariance[1::2, 1::2] += _variance(arm.unexposed, pooled)
        covariance[2, 2] += scale**2 * _variance(holdout.ghost, pooled)
    return totals, covariance


def _has_own_ghosts(arm: Arm, holdouts: list[Arm]) -> bool:
    """A shared holdout's ghosts cannot stand for the reached of cells with different budgets."""
    ghost = holdouts[0].ghost
    return holdouts[0].cell == arm.cell and bool(ghost and ghost.users)


def overall(data: Experiment) -> Comparison | None:
    """All cells together; None without a holdout."""
    pairs = pairs_of(data)
    return Comparison.of(pairs, data.outcome) if pairs else None


def lift_range(lift: Interval) -> str:
    """A lift's interval, such as "−11% to 45%"."""
    high = "no limit" if math.isinf(lift.high) else percent(lift.high)
    return f"{percent(lift.low)} to {high}"


def weak_test(data: Experiment) -> list[Diagnostic]:
    """A warning if one segment's counts are too noisy to say whether its ads work."""
    found = overall(data)
    if found is None or found.finding != "weak":
        return []
    lift = None if found.is_thin else found.lift()
    why = f"the lift could be {lift_range(lift)}" if lift else "it has too few conversions"
    return [
        Diagnostic(
            "weak_test",
            f"The test is too small to tell whether the ads work: {why}. That does not show that "
            "they have no effect.",
            "Test more people, with a larger holdout, or measure a more common outcome.",
        )
    ]
