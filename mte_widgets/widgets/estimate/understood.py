"""Results in plain figures, against which a person can check how they were read."""

from __future__ import annotations

from ...core.basics.period import period_between
from ...core.experiment.arms import Arm, Group
from ...core.experiment.results import Experiment, given_to, lift_rows
from ...core.readouts.regions import members
from ...core.text import people, significant
from .. import markup

_MOST_ARMS = 100


def understood(data: Experiment, currency: str) -> str:
    """A table of the groups, or of the stated lifts."""
    if data.has_people:
        return _arms(data)
    header, *rows = lift_rows(data, currency)
    what = "revenue" if data.outcome == "continuous" else "conversions"
    dates = period_between(start=data.start, end=data.end).dates
    when = f", from {dates}" * bool(dates)
    note = f"These are lifts in {what}{when}. They count no people, so budgets are for the market."
    said = markup.table(["Understood as", *header[1:]], rows) + markup.note(note)
    if data.regions:
        names, *cells = members(data)
        said += markup.table(names, cells, prose=True)
    return said


def _arms(data: Experiment) -> str:
    amounts = data.outcome == "continuous"
    shown = any(arm.impressions is not None for arm in data.arms) and not data.assigned_doses

    def row(arm: Arm, kind: str, group: Group, reach: str) -> tuple[str, ...]:
        return (
            ", ".join(filter(None, [arm.segment, arm.cell, kind])),
            people(group.users),
            reach,
            significant(group.conversions, 9),
            significant(group.mean * (1 if amounts else 1000)),
            "" if arm.spend is None else significant(arm.spend, 9),
            *["" if arm.impressions is None else people(arm.impressions)] * shown,
        )

    rows = []
    for arm in data.arms[:_MOST_ARMS]:
        kind = "test" if arm.eligible else "control with ads" if arm.spend else "holdout"
        rows.append(row(arm, kind, arm.total, given_to(arm, data)))
        if arm.ghost:
            rows.append(row(arm, "holdout's ghost group", arm.ghost, ""))
    total = {"binary": "People who converted", "count": "Events", "continuous": "Total amount"}
    level = "Mean" if amounts else "Per 1,000"
    given = "Pieces each" if data.assigned_doses else "Reach"
    header = ["Understood as", "People", given, total[data.outcome], level, "Spend"]
    more = max(len(data.arms) - _MOST_ARMS, 0)
    return markup.table(header + ["Impressions"] * shown, rows) + markup.note(
        f"{more:,} more groups are not shown." * bool(more)
    )
