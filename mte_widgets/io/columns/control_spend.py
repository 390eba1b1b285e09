"""What it means when a control has a spend: it ran the campaign too, or the figure is not that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...core.errors import MteError
from ...core.experiment.arms import Arm
from ...core.experiment.results import counterparts
from ...core.remedies import Answer, option
from ..tables.notes import Notes
from .holdouts import looks_like_ghosts

# A control whose spend per person is this close to its test groups' tests no other budget. The
# second is for one that has their reach too, as with a charity's ad that no label names.
_SAME_SPEND, _SAME_DELIVERY = 0.05, 0.2
_AS_OWN = Answer("leaked", "it ran the campaign's own ads", "The control ran the campaign")
_AS_OTHER = Answer("ghost", "it saw none of the campaign's ads", "The control saw none of its ads")


class Signs(NamedTuple):
    """What the results say of their controls, beyond the figures.

    `stated` is the user's or the table's word, as for `with_holdouts`. `named` says that a label
    speaks of ghost or charity ads, `has_reach` that the controls' reach is reported, and
    `shares_column` that their spend stands in the same column as the test groups'.
    """

    stated: str | None
    named: bool
    has_reach: bool
    shares_column: bool


def with_control_spend(arms: Sequence[Arm], signs: Signs, notes: Notes) -> list[Arm]:
    """`arms`, in which a control keeps its spend only if that bought the campaign's own ads."""
    paid = [it for it in counterparts(arms, eligible=False) if it[0].spend]
    if not paid:
        return list(arms)
    first = paid[0][0]
    start = f"{first.place} has a spend of {first.spend:,.12g}"
    doubt = "" if signs.stated else _doubt(arms, paid, signs)
    if doubt:
        notes.caution(f"{start}, which was left out: {doubt}.", option=option("holdout", _AS_OWN))
    if doubt or signs.stated == "ghost":
        return [arm if arm.eligible else replace(arm, spend=None, impressions=None) for arm in arms]
    if unpriced := [test for _, tests in paid for test in tests if test.spend is None]:
        raise MteError(
            f"{start}, but {unpriced[0].place.replace('Cell', 'cell', 1)} has none. Give it, as 0 "
            "if it went dark.",
            option=option("holdout", _AS_OTHER),
        )
    said = f"{start}, so it was read as a control that ran the campaign at a budget of its own."
    if not signs.stated and looks_like_ghosts(arms):
        notes.caution(said, option=option("holdout", _AS_OTHER))
    else:
        notes.remarks.append(said)
    return [
        without_reach(arm) if arm.spend and not (arm.eligible or arm.exposed_users) else arm
        for arm in arms
    ]


def without_reach(arm: Arm) -> Arm:
    """`arm` with only its total, as when nothing says whom its spend reached."""
    return replace(arm, exposed_users=None, exposed=None, unexposed=None)


def _doubt(arms: Sequence[Arm], paid: list[tuple[Arm, list[Arm]]], signs: Signs) -> str:
    """Why the `paid` controls, each with its test groups, may not have run the campaign."""
    pairs = [(control, test) for control, tests in paid for test in tests]
    near = _SAME_DELIVERY if looks_like_ghosts(arms) else _SAME_SPEND
    if signs.named:
        return "a label names ghost or charity ads, so it bought other ads than the campaign's"
    if signs.has_reach and not any(control.exposed_users for control, _ in paid):
        return "nobody in it counts as reached, so it bought other ads than the campaign's"
    if signs.shares_column and all(control.spend == test.spend for control, test in pairs):
        return "it is the test group's figure again"
    if all(
        math.isclose(*((it.spend or 0) / it.users for it in two), rel_tol=near) for two in pairs
    ):
        return "for each person it is about the test group's, as it would be for a charity's ad"
    return ""
