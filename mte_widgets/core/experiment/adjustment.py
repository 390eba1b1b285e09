"""Allowing for what each person bought before the test, which no ad could have changed.

Each outcome y becomes y − θ (x − x̄), where x is that earlier amount, x̄ its mean in the segment, and
θ the slope of y on x within the segment's groups. Effects keep their meaning, and lose noise.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..errors import MteError
from .arms import Arm, Group
from .assignment import could_be_alike
from .results import OUTCOME_RANGE


class Paired(NamedTuple):
    """Some people's `outcome`, what they bought `before`, and the covariance of the two."""

    outcome: Group
    before: Group
    covariance: float

    @classmethod
    def merged(cls, parts: Sequence[Paired]) -> Paired:
        """Join groups that share nobody."""
        y, x = Group.merged(it.outcome for it in parts), Group.merged(it.before for it in parts)
        products = (
            own.users * (covariance + (own.mean - y.mean) * (before.mean - x.mean))
            for own, before, covariance in parts
        )
        return cls(y, x, math.fsum(products) / y.users)


def _by_segment(arms: Sequence[Arm], pairs: Sequence[Paired]) -> dict[str | None, list[Paired]]:
    found = defaultdict(list)
    for arm, pair in zip(arms, pairs, strict=True):
        found[arm.segment].append(pair)
    return found


def were_alike(arms: Sequence[Arm], pairs: Sequence[Paired]) -> bool:
    """Whether chance explains the gaps in what the groups of each segment bought before."""
    return could_be_alike([[it.before for it in own] for own in _by_segment(arms, pairs).values()])


def adjusted(arms: Sequence[Arm], pairs: Sequence[Paired], outcome: str) -> tuple[Arm, ...]:
    """`arms` with adjusted totals. The reached differ from the rest, so their own are left out."""
    lines, (low, high) = {}, OUTCOME_RANGE[outcome]
    for segment, own in _by_segment(arms, pairs).items():
        spread = math.fsum(it.before.users * it.before.variance for it in own)
        slope = spread and math.fsum(it.before.users * it.covariance for it in own) / spread
        lines[segment] = slope, Group.merged(it.before for it in own).mean

    def one(arm: Arm, pair: Paired) -> Arm:
        (y, x, covariance), (slope, centre) = pair, lines[arm.segment]
        variance = y.variance - 2 * slope * covariance + slope**2 * x.variance
        if variance < 1e-9 * y.variance and y.users > 10:
            raise MteError(
                "What people bought before foretells their outcome exactly, so that column must "
                "come from the test itself. Name one that ends before the test began."
            )
        mean = min(max(y.mean - slope * (x.mean - centre), low), high)
        total = Group(y.users, mean, max(variance, 0))
        return replace(arm, total=total, exposed=None, unexposed=None)

    return tuple(map(one, arms, pairs))
