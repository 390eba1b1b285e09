"""What it means when part of a holdout was "reached": a ghost group, or ads that leaked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ...core.experiment.arms import Arm
from ...core.experiment.results import counterparts
from ...core.remedies import Answer, option
from ...core.text import percent
from ..tables.notes import Notes

HOLDOUTS = ("ghost", "leaked")

# A holdout's reach as a share of its test arm's. From _GHOST up it is taken for a ghost group,
# and below _LEAK for a leak with no word said. Between them, chance may yet explain the gap.
_GHOST, _LEAK = 0.8, 0.5
_BY_CHANCE = 2.5
_AS_LEAKED = Answer("leaked", "they saw the campaign's own ads", "Ads leaked into the holdout")
_AS_GHOST = Answer("ghost", "they only would have seen the ads", "It is a ghost group")


def with_holdouts(arms: Sequence[Arm], stated: str | None, named: bool, notes: Notes) -> list[Arm]:
    """`arms`, with the reached of each holdout as a ghost group if that is what they are.

    `stated` is the user's or the table's word on it. `named` says that a label speaks of ghost or
    charity ads.
    """
    reached = [arm for arm in arms if not arm.eligible and arm.exposed_users]
    if not reached or any(arm.spend for arm in reached):  # its own spend bought that reach
        return list(arms)
    kind = stated or ("ghost" if named or looks_like_ghosts(arms) else "leaked")
    shares = sorted(arm.reach for arm in reached)
    span = " to ".join(dict.fromkeys(map(percent, (shares[0], shares[-1]))))
    # A holdout that was shown a charity's ad from end to end is just a holdout.
    if not stated and kind == "ghost" and not (named and shares[0] == 1):
        sign = "a label names ghost or charity ads" if named else "that is too many for a leak"
        notes.caution(
            f"The results count {span} of the holdout as reached, and {sign}. They were read as a "
            "ghost group: people who would have seen the ads, but did not.",
            option=option("holdout", _AS_LEAKED),
            code="ghost_holdout",
        )
    elif not stated and kind == "leaked" and is_doubtful_leak(arms):
        notes.caution(
            f"The results count {span} of the holdout as reached, which was read as the "
            "campaign's ads leaking into it. That is a great deal for a leak.",
            option=option("holdout", _AS_GHOST),
            code="ghost_holdout",
        )
    return list(map(_as_ghost, arms) if kind == "ghost" else arms)


def is_doubtful_leak(arms: Sequence[Arm]) -> bool:
    """Whether the holdouts' reach is so near their test arms' that it may be no leak at all."""
    return min((ratio for ratio, _ in _against_tests(arms)), default=0) > _LEAK


def looks_like_ghosts(arms: Sequence[Arm]) -> bool:
    """Whether every holdout that has any reach has about as much as its test arm."""
    found = _against_tests(arms)
    return bool(found) and all(
        ratio >= _GHOST or (ratio > _LEAK and z < _BY_CHANCE) for ratio, z in found
    )


def _against_tests(arms: Sequence[Arm]) -> list[tuple[float, float]]:
    """Each such holdout's reach over its test arm's, and the gap in standard errors."""
    found = []
    for holdout, own in counterparts(arms, eligible=False):
        if not holdout.exposed_users:
            continue
        users, exposed = sum(it.users for it in own), sum(it.exposed_users or 0 for it in own)
        if not exposed:
            found.append((0.0, math.inf))
            continue
        both = (exposed + holdout.exposed_users) / (users + holdout.users)
        error = math.sqrt(both * (1 - both) * (1 / users + 1 / holdout.users))
        gap = abs(exposed / users - holdout.reach)
        found.append((holdout.reach * users / exposed, gap / error if error else 0.0))
    return found


def _as_ghost(arm: Arm) -> Arm:
    if arm.eligible or not arm.exposed_users:
        return arm
    ghost = arm.exposed if arm.exposed_users < arm.users else None
    return replace(arm, exposed_users=0.0, exposed=None, unexposed=None, ghost=ghost)
