"""What people bought before the test: a check that the groups were alike, and a smaller error."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.diagnostics.lifts import compared
from ...core.experiment.adjustment import Paired, adjusted, were_alike
from ...core.experiment.arms import Arm
from ...core.experiment.results import Experiment
from ..tables.notes import Notes, quoted


def with_before(
    arms: list[Arm], pairs: Sequence[Paired], outcome: str, name: str, notes: Notes
) -> tuple[list[Arm], float | None]:
    """The adjusted `arms`, and the share of the overall effect's standard error that is left."""
    if not were_alike(arms, pairs):
        notes.caution(
            f"The groups differ in {quoted(name)} by more than chance allows, so people may not "
            "have been assigned at random, or that column may reach into the test. If their "
            "chances of a group depended on a tier, name its column as the segment.",
            code="unlike_before",
        )
    if any(arm.ghost for arm in arms):
        notes.caution(
            f"The column {quoted(name)} did not adjust the outcomes, because that would give up "
            "the ghost group, which usually removes more noise."
        )
        return arms, None
    narrower = adjusted(arms, pairs, outcome)
    old, new = (compared(Experiment(tuple(it), outcome)) for it in (arms, narrower))
    share = new.error / old.error if old and new and old.error and new.error else None
    return list(narrower), share
