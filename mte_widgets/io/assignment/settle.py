"""From a table's groups to the test that they make."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...core.experiment.arms import Arm
from ...core.experiment.assignment import holdouts_differ
from ...core.experiment.results import Experiment
from ...core.remedies import Answer, option
from ..columns.layout import Layout
from ..columns.lift_names import names_cells
from ..columns.regional import by_regions, check_not_summed
from ..tables.notes import Notes, some
from .costs import with_costs
from .groups import Groups
from .sizes import with_split


def experiment_of(
    arms: Sequence[Arm],
    outcome: str,
    groups: Groups,
    notes: Notes,
    *,
    simulated: bool = False,
    adjustment: float | None = None,
    plan: Mapping[str, float] | None = None,
) -> Experiment:
    """The experiment with these `arms`. `plan` is the table's own split between cells."""
    _check_people_assigned(arms, groups.layout)
    if groups.layout.kind != "log":
        check_not_summed(groups.layout, list(dict.fromkeys(arm.cell for arm in arms)), notes)
    notes.cells = list(dict.fromkeys(arm.cell for arm in arms if arm.eligible))
    arms, is_dosed = with_costs(arms, groups, notes)
    arms = _with_audiences(arms, groups.layout, notes)
    data = Experiment(
        tuple(arms), outcome, simulated, assigned_doses=is_dosed, adjustment=adjustment
    )
    split = groups.layout.options.split or (plan if len(data.cells) > 1 else None)
    return with_split(data, split, notes)


def _check_people_assigned(arms: Sequence[Arm], layout: Layout) -> None:
    sides = defaultdict(set)
    for arm in arms:
        sides[arm.segment].add(arm.eligible)
    if {frozenset(it) for it in sides.values()} == {frozenset({True}), frozenset({False})}:
        raise by_regions(layout.names[layout.roles["segment"]])


def _with_audiences(arms: list[Arm], layout: Layout, notes: Notes) -> list[Arm]:
    """Rows that nothing calls cells are segments if their holdouts show different audiences."""
    column, cells = layout.roles.get("cell"), {arm.cell for arm in arms}
    if column is None or {"cell", "segment"} & layout.chosen.keys() or arms[0].segment is not None:
        return arms
    name = layout.names[column]
    if names_cells(name) or len(arms) != 2 * len(cells) or not holdouts_differ(arms):
        return arms
    notes.caution(
        f"The holdouts of {some(sorted(cells))} differ by more than chance allows, so these were "
        "read as segments: separate audiences, each with a budget of its own.",
        option=option(
            "columns", Answer(name, "they are cells of one audience", "They are cells"), key="cell"
        ),
    )
    return [replace(arm, segment=arm.cell, cell="all") for arm in arms]
