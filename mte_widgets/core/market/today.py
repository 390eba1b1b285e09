"""Today's budget, against which a decision, a plain lift test and a planned test are all judged."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from ..basics.arrays import tidied
from ..experiment.record import CellEffects


class Today(NamedTuple):
    """A `budget` for the whole audience, and whether it was given or taken from the results.

    `parts` has each segment's, if they were given.
    """

    budget: float
    source: Literal["given", "test", "control", "usual", "sheet"]
    parts: tuple[float, ...] | None = None


def today_of(given: float | None, tested: Today | None) -> Today | None:
    """The budget that a user gave, or else the one that the test stands for."""
    return tested if given is None else Today(given, "given")


def tested_budget(segments: Iterable[tuple[CellEffects, float]]) -> Today | None:
    """The budget that a test stands for, from each segment's effects and audience.

    A test on regions may show the usual spend. Failing that, a control that spent was carrying on
    as usual. Otherwise the test is taken to have spent the usual budget, on those whom it did not
    hold out. It is None if a cell gives no spend.
    """
    budgets, by_control = [], False
    for effects, audience in segments:
        if effects.usual_spend is not None:  # a market has no other segments
            return Today(tidied(effects.usual_spend * audience), "usual")
        groups = effects.groups
        controls = groups.is_tested & ~groups.is_cell
        by_control |= bool(controls.any())
        who = controls if controls.any() else groups.is_tested
        if controls.any() or not effects.has_people:
            members = float(groups.size[who].sum())
        else:
            members = effects.audience
        budgets.append(groups.size[who] @ groups.spend[who] * (audience / members))
    total = math.fsum(budgets)
    return (
        Today(tidied(total), "control" if by_control else "test") if np.nan_to_num(total) else None
    )
