"""A test's cells on the spend axis, and what ads added in each with no prior on the effect."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..delivery.curve import DeliveryCurve, possible_of
from ..delivery.points import spend_of
from ..experiment.arms import Arm
from ..experiment.results import Experiment
from ..moments import EXPOSED, TOTAL, Moments, arms_to_fit
from .rank.conditioning import Conditioned


class Effects(NamedTuple):
    """What ads added per person in each of the `arms` that saw any.

    The data's likelihood is close to exp(`scale`) times a Gaussian with this mean and covariance.
    """

    arms: list[Arm]
    mean: Array
    covariance: Array
    scale: float


def effects_in(arms: list[Arm], moments: Moments, by_rank: Conditioned, size: float) -> Effects:
    """The effects in units of `size` baselines. `arms` are the last of those in `moments`."""
    treated = [i for i, arm in enumerate(arms, len(moments.users) - len(arms)) if arm.reach]
    groups, sign = moments.groups(), np.sign(by_rank.data.unit.item())
    on_effect = np.isin(groups.kind, (EXPOSED, TOTAL)) / np.maximum(groups.share, 1e-13)
    rows = sign * size * on_effect[:, None] * (groups.arm[:, None] == treated)
    return Effects([arm for arm in arms if arm.reach], *by_rank.free_effects(rows))


def arms_by_spend(data: Experiment, delivery: DeliveryCurve) -> tuple[list[Arm], list[Arm]]:
    """As `arms_to_fit`, with the delivery's reach for any that was not reported."""
    if not data.has_reach:
        arms = (
            replace(
                arm,
                exposed_users=min(
                    arm.users * float(delivery.reach_at(spend_of(arm, True))),
                    arm.impressions or np.inf,
                ),
                impressions=arm.impressions or None,
            )
            if arm.eligible
            else arm
            for arm in data.arms
        )
        data = replace(data, arms=tuple(arms))
    return arms_to_fit(data, ghosts=True, by_spend=True)


def spend_in(arm: Arm, delivery: DeliveryCurve) -> float:
    """The arm's spend per person or, where it gives none, what its reach would have cost."""
    own = spend_of(arm, possible_of(delivery).observed.in_money)
    return own or float(delivery._spend_behind(np.asarray(arm.reach)))


def reach_in(arm: Arm, delivery: DeliveryCurve) -> float:
    """The arm's reach or, where it gives none, what its spend would have bought."""
    known = arm.exposed_users is not None
    return arm.reach if known else float(delivery.reach_at(spend_in(arm, delivery)))
