"""Cells of unequal size: planned so, or counted only in part.

A platform may count a person only once they had a chance of an ad, so that a larger budget counts
more people. What each cell added is then right, but not whom it was spread over.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...core.diagnostics.lifts import compared
from ...core.errors import MteError
from ...core.experiment.assignment import SAME_SPEND
from ...core.experiment.lift import Lift
from ...core.experiment.results import Experiment
from ...core.remedies import Answer, option
from ...core.text import people
from ..tables.notes import Notes, quoted
from .costs import by_cell

_SAME_SIZE = 1.1
_SPLITS = (
    Answer("equal", "each cell was assigned as many people", "The cells were equal"),
    Answer("counted", "these are the sizes that you planned", "These sizes were planned"),
)


def cell_sizes(data: Experiment) -> dict[str, float]:
    """The people in each cell, with its own holdout."""
    return {name: math.fsum(it.users for it in data.arms if it.cell == name) for name in data.cells}


def needs_plan(data: Experiment) -> bool:
    """Whether cells with budgets of their own differ in size by more than chance."""
    cells = [arm for arm in data.pooled().test_arms if arm.spend]
    if len(cells) < 2 or data.simulated or data.assigned_doses:
        return False
    spends = [(arm.spend or 0) / arm.users for arm in cells]
    is_delivered = any(arm.exposed_users not in (None, arm.users) for arm in cells)
    is_varied = max(spends) > SAME_SPEND * min(spends) and not data.has_reach
    equal = dict.fromkeys((arm.cell for arm in cells), 1.0)
    sizes = cell_sizes(data), {arm.cell: arm.users for arm in cells}
    return (is_delivered or is_varied) and not any(_fits(it, equal) for it in sizes)


def follows(data: Experiment, shares: Sequence[float]) -> bool:
    """Whether the cells' sizes are those of a design's `shares`, in any order."""
    sizes = cell_sizes(data)
    names = sorted(sizes, key=sizes.__getitem__)
    return len(names) == len(shares) and _fits(sizes, dict(zip(names, sorted(shares), strict=True)))


def _fits(sizes: Mapping[str, float], shares: Mapping[str, float]) -> bool:
    wholes = [sizes[name] / share for name, share in shares.items()]
    return max(wholes) <= min(wholes) * max(_SAME_SIZE, 1 + 5 / math.sqrt(min(sizes.values())))


def with_split(
    data: Experiment, split: str | Mapping[str, float] | None, notes: Notes
) -> Experiment:
    """`data` for the cells as they were assigned, or with a caution if that is not known."""
    sizes = cell_sizes(data)
    if split is None and needs_plan(data):
        least, most = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
        notes.caution(
            f"The cells differ in size, from {people(sizes[least])} people in {quoted(least)} to "
            f"{people(sizes[most])} in {quoted(most)}, and were taken to be planned so. A platform "
            "may count only those who had a chance of an ad, which makes a small budget look far "
            "better than it is.",
            option=option("split", *_SPLITS),
            code="unequal_cells",
        )
    if split is None or split == "counted":
        return data
    names = list(sizes)
    shares = by_cell(split, names, names, "split") if isinstance(split, Mapping) else None
    shares = shares or dict.fromkeys(names, 1.0)
    return data if _fits(sizes, shares) else _as_lifts(data, shares, notes)


def _as_lifts(data: Experiment, shares: Mapping[str, float], notes: Notes) -> Experiment:
    """Each cell's lift for its planned share, since nobody counted the rest of its people."""
    holdouts, sizes = {it.cell: it for it in data.control_arms if not it.ran_ads}, cell_sizes(data)
    if data.segments or not all(it.spend and it.cell in holdouts for it in data.test_arms):
        raise MteError(
            "The cells' sizes do not follow the planned split. To correct for that, each cell "
            "needs a spend and a holdout of its own, with no segments. Ask the platform for the "
            "people who were assigned to each group.",
            option=option("split", _SPLITS[1]._replace(when="the sizes are right as they stand")),
        )
    fullest = max(shares, key=lambda name: sizes[name] / shares[name])
    baseline, lifts = holdouts[fullest].total.mean * sizes[fullest] / shares[fullest], []
    for arm in data.test_arms:
        found, share = compared(data, arm.cell), shares[arm.cell] * arm.users / sizes[arm.cell]
        assert found is not None and arm.spend
        figures = arm.spend, found.added().mean, found.error, share / math.fsum(shares.values())
        lifts.append(Lift(arm.cell, *figures, baseline * share if baseline > 0 else None))
    notes.caution(
        "The cells' sizes do not follow the planned split, so some of their people were not "
        "counted. Each cell's lift was read as that of its planned share of the audience, which "
        "is called the market here. Its reach and impressions were not used."
    )
    return replace(data, arms=(), lifts=tuple(lifts), correlation=0.0)
