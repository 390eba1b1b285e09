"""The impressions of each arm that ran ads, from a column of them or of frequency."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ...core.experiment.arms import Arm
from ..columns.entries import Figure
from ..tables.notes import Notes
from .grouping import RowGrouper


def with_impressions(arms: Sequence[Arm], grouper: RowGrouper, notes: Notes) -> list[Arm]:
    """`arms` with their impressions. Results can do without them, so a fault is only a caution."""
    given = {True: (grouper.optional("impressions"), grouper.optional("frequency"))}
    if any(arm.spend for arm in arms if not arm.eligible):
        shown = grouper.optional("impressions", False) | grouper.optional("control_impressions")
        given[False] = shown, grouper.optional("frequency", False)
    found = []
    for arm in arms:
        cell, (counts, rates) = (arm.segment, arm.cell), given.get(arm.eligible, ({}, {}))
        if (arm.eligible or arm.spend) and (counts or rates):
            arm = replace(
                arm, impressions=_impressions(arm, counts.get(cell), rates.get(cell), notes)
            )
        found.append(arm)
    return found


def _impressions(arm: Arm, count: Figure | None, rate: Figure | None, notes: Notes) -> float | None:
    reached = arm.exposed_users
    if reached is None:  # two of reach, frequency and impressions are needed to check the third
        return count.value if count else None
    if (
        rate
        and count
        and not math.isclose(
            rate.value * reached, count.value, rel_tol=0.05, abs_tol=rate.slack * reached
        )
    ):
        notes.mismatch(
            rate.place,
            f" implies {rate.value * reached:,.0f} impressions, but the table also gives "
            f"{count.value:,.12g}, which was used. Check which is right.",
        )
    given = count or (rate and Figure(round(rate.value * reached, 6), rate.place))
    if given is None:
        return None if reached else 0.0
    if given.value + given.slack < reached or (given.value and not reached):
        notes.mismatch(
            given.place,
            f" gives {given.value:,.12g} impressions for {reached:,.12g} people reached, so it "
            "was not used. Everyone reached saw at least one ad, and nobody else saw any: check "
            "the figure and its unit.",
        )
        return None
    return max(given.value, reached)
