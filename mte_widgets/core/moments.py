"""An experiment's arms as arrays: what the methods on reach, and the bounds, see."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .basics.arrays import Array
from .curves import Basis
from .experiment.arms import Arm
from .experiment.results import Experiment, check_has_reach

EXPOSED, UNEXPOSED, TOTAL, GHOST = range(4)
# Holdouts count as one arm when their reach is this close, or within this many standard errors.
_SAME_REACH = 0.005
_SAME_BY_CHANCE = 3.5


@dataclass(frozen=True, eq=False)
class Moments:
    """Each array's last axis runs over arms; leading axes hold a batch of samples or draws.

    `users` and the three masks are the same for the whole batch. An arm that reports only a
    total has `split` False, and that total's mean and variance on both sides. An arm that
    reaches nobody by design, as a control does, has `has_exposed` False. Where `ghost` is True,
    the arm is a holdout, and its "exposed" only would have been reached: they show m0, not m1.
    """

    outcome: str
    users: Array
    reach: Array
    exposed_mean: Array
    exposed_variance: Array
    unexposed_mean: Array
    unexposed_variance: Array
    split: NDArray[np.bool_]
    has_exposed: NDArray[np.bool_]
    has_unexposed: NDArray[np.bool_]
    ghost: NDArray[np.bool_] | np.bool_ = np.False_

    @classmethod
    def of(cls, data: Experiment, ghosts: bool = False) -> Moments:
        """The moments of one segment's arms, with like controls pooled, in order of reach.

        With `ghosts`, each holdout that has a ghost group is split by it instead, and comes first.
        """
        holdouts = data.control_arms if ghosts else ()
        halves = {arm: two for arm in holdouts if (two := divided_by_ghost(arm))}
        divided = sorted(halves.values(), key=lambda arm: (arm.reach, arm.total.mean, arm.users))
        if halves:
            data = replace(data, arms=tuple(arm for arm in data.arms if arm not in halves))
        return cls.of_arms(data.outcome, divided, distinct_arms(data))

    @classmethod
    def of_arms(cls, outcome: str, divided: list[Arm], others: list[Arm]) -> Moments:
        """The moments of holdouts that are `divided` by their ghost groups, then of `others`."""
        arms = divided + others
        exposed = [arm.exposed or arm.total for arm in arms]
        unexposed = [arm.unexposed or arm.total for arm in arms]
        reach = np.array([arm.reach for arm in arms])
        return cls(
            outcome=outcome,
            users=np.array([arm.users for arm in arms], dtype=float),
            reach=reach,
            exposed_mean=np.array([group.mean for group in exposed], dtype=float),
            exposed_variance=np.array([group.variance for group in exposed], dtype=float),
            unexposed_mean=np.array([group.mean for group in unexposed], dtype=float),
            unexposed_variance=np.array([group.variance for group in unexposed], dtype=float),
            split=np.array([arm.exposed is not None for arm in arms]),
            has_exposed=reach > 0,
            has_unexposed=reach < 1,
            ghost=np.arange(len(arms)) < len(divided),
        )

    @property
    def total_mean(self) -> Array:
        """Each arm's mean outcome, exposed or not."""
        return self.reach * self.exposed_mean + (1 - self.reach) * self.unexposed_mean

    def groups(self) -> Groups:
        """The observed means: two for an arm that is split, one for any other."""
        masks = [self.split & self.has_exposed, self.split & self.has_unexposed, ~self.split]
        kind, arm = np.nonzero(masks)
        reach = self.reach[..., arm]
        exposed = kind == EXPOSED
        share = np.where(exposed, reach, np.where(kind == UNEXPOSED, 1 - reach, 1.0))
        return Groups(
            arm=arm,
            kind=np.where(
                exposed & np.broadcast_to(self.ghost, self.split.shape)[arm], GHOST, kind
            ),
            reach=reach,
            share=share,
            users=share * self.users[arm],
            mean=np.where(exposed, self.exposed_mean[..., arm], self.unexposed_mean[..., arm]),
            variance=np.where(
                exposed, self.exposed_variance[..., arm], self.unexposed_variance[..., arm]
            ),
        )


@dataclass(frozen=True, eq=False)
class Groups:
    """Observed means along the last axis. Each is a linear functional of (m0, m1), plus noise."""

    arm: NDArray[np.intp]
    kind: NDArray[np.intp]
    reach: Array
    share: Array
    users: Array
    mean: Array
    variance: Array

    def rows(self, basis: Basis) -> tuple[Array, Array]:
        """What each group's mean owes to m0's and to m1's coefficients (equations 10 to 12)."""
        reach = np.clip(self.reach, 1e-13, 1 - 1e-13)  # a sample may leave a group empty
        below = basis.integrals(reach)
        above = basis.integrals(np.ones(())) - below
        exposed, unexposed = self.kind == EXPOSED, self.kind == UNEXPOSED
        ghost = self.kind == GHOST
        on_above = np.where(exposed | ghost, 0.0, np.where(unexposed, 1 / (1 - reach), 1.0))
        on_below = np.where(unexposed, 0.0, np.where(exposed | ghost, 1 / reach, 1.0))
        above, below = above * on_above[..., None], below * on_below[..., None]
        if not ghost.any():
            return above, below
        return above + below * ghost[:, None], below * ~ghost[:, None]


def widening(mean: Array, variance: Array) -> Array:
    """How many times a yes-or-no outcome's variance exceeds Bernoulli's, and at least 1.

    It does where a platform states a wider interval than the counts imply.
    """
    plain = mean * (1 - mean)
    wider = (plain > 0) & (variance > plain * (1 + 1e-6))
    return np.where(wider, variance / np.where(wider, plain, 1), 1.0)


def divided_by_ghost(holdout: Arm) -> Arm | None:
    """A holdout with its ghost group in the place of the exposed, if that divides it."""
    ghost = holdout.ghost
    if ghost is None or not 0 < ghost.users < holdout.users:
        return None
    rest = holdout.total.without(ghost)
    rest = replace(rest, variance=max(rest.variance, 0.0))
    return Arm.from_groups(holdout.cell, ghost, rest, eligible=False)


def like_controls(data: Experiment) -> list[list[Arm]]:
    """The holdouts in sets of about equal reach: normally one set, which saw no ads.

    Holdouts that ads leaked into by different amounts cover different ranks. Added together, they
    would not be the ranks up to their mean reach.
    """
    sets: list[list[Arm]] = []
    known = (arm for arm in data.control_arms if arm.exposed_users is not None)
    for arm in sorted(known, key=lambda arm: (arm.reach, arm.cell)):
        if sets and _same_reach(sets[-1][0], arm):
            sets[-1].append(arm)
        else:
            sets.append([arm])
    return sets


def _same_reach(first: Arm, second: Arm) -> bool:
    both = (first.reached + second.reached) / (first.users + second.users)
    error = np.sqrt(both * (1 - both) * (1 / first.users + 1 / second.users))
    return bool(abs(first.reach - second.reach) <= max(_SAME_REACH, _SAME_BY_CHANCE * error))


def distinct_arms(data: Experiment) -> list[Arm]:
    """The arms in order of reach, with like controls pooled and arms of equal reach merged.

    The order makes every answer, random draws included, independent of the cells' order.
    """
    check_has_reach(data)
    alike = defaultdict(list)
    for arm in [*map(Arm.merged, like_controls(data)), *data.test_arms]:
        alike[round(arm.reach, 13)].append(arm)
    return [Arm.merged(alike[key]) for key in sorted(alike)]
