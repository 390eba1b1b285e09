"""An experiment as the data frame that `read_experiment` reads back."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from ...core.errors import warnings_of
from ...core.experiment.arms import Arm, Group
from ...core.experiment.lift import mean_correlation
from ...core.experiment.results import Experiment, dose_of
from ...core.experiment.stated_intervals import is_widened
from ...core.moments import divided_by_ghost
from ..assignment.sizes import cell_sizes, needs_plan
from ..columns.holdouts import is_doubtful_leak

_PARTS = ("control", "control_exposed", "control_unexposed", "test", "exposed", "unexposed")
_PER_CELL = ("spend", "impressions", "planned_test_share")
_OTHERS = ("assigned_dose", "planned_share", "control_spend", "control_impressions", "totals_only")


def experiment_frame(data: Experiment) -> pd.DataFrame:
    """The wide layout, or a table of lifts, with only the columns that these results need."""
    frame, settings = _counts(data) if data.has_people else _lifts(data)
    settings |= {"currency": data.currency * ("spend" in frame)}
    return frame.assign(**{name: value for name, value in settings.items() if value})


def _lifts(data: Experiment) -> tuple[pd.DataFrame, dict[str, str | None]]:
    frame = pd.DataFrame(map(asdict, data.lifts))
    frame = frame.drop(columns=[it for it in ("baseline", "control_spend") if not frame[it].any()])
    if len(data.lifts) > 1 or data.correlation != Experiment.correlation:
        frame["correlation"] = mean_correlation(data.correlation)
    return frame, {"start": data.start, "end": data.end, "outcome_type": data.outcome}


def _counts(data: Experiment) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, and the settings that its reader needs."""
    arms, holdout_type = _with_ghosts_as_reached(data)
    groups = [group for arm in arms for group in _groups(arm).values()]
    spread = bool(data.adjustment) or any(_needs_sd(group, data.outcome) for group in groups)
    contaminated = any(arm.exposed_users for arm in arms if not arm.eligible)
    sizes, codes = cell_sizes(data), {it.code for it in warnings_of(data.cautions)}
    is_planned = needs_plan(data) and "unequal_cells" not in codes
    rows: dict[tuple[str | None, str], dict[str, Any]] = {}
    for arm in arms:
        row = rows.setdefault((arm.segment, arm.cell), {"segment": arm.segment, "cell": arm.cell})
        prefix = "" if arm.eligible else "control_"
        for side, group in _groups(arm, spread).items():
            if side == "total" or arm.eligible or contaminated:
                part = prefix + side if side != "total" else "test" if arm.eligible else "control"
                row |= {f"{part}_{k}": v for k, v in _measures(group, data.outcome, spread).items()}
        if arm.eligible or contaminated:
            row[f"{prefix}exposed_users"] = arm.exposed_users
        if arm.eligible:
            row |= {name: getattr(arm, name) for name in _PER_CELL}
            row["planned_share"] = sizes[arm.cell] / sum(sizes.values()) if is_planned else None
        elif arm.spend and arm.ran_ads:
            row |= {"control_spend": arm.spend, "control_impressions": arm.impressions}
        if data.assigned_doses and (arm.eligible or "assigned_dose" not in row):
            row |= {"assigned_dose": round(dose_of(arm)), "impressions": None}
        is_split = any(other.exposed is not None for other in data.test_arms)
        if arm.exposed is None and is_split and (arm.eligible or contaminated):
            row["totals_only"] = True
    measures = ("users", "conversions", "mean", "sd")
    order = ["segment", "cell", *(f"{part}_{measure}" for part in _PARTS for measure in measures)]
    frame = pd.DataFrame(rows.values(), columns=[*order, *_PER_CELL, *_OTHERS])
    frame = frame.dropna(axis=1, how="all")
    for name, column in frame.select_dtypes("float").items():
        if str(name).endswith(("users", "conversions", "impressions")) and (column % 1 == 0).all():
            frame[name] = column.astype("int64" if column.max() < 2**62 else float)
    outcome = data.outcome * (data.outcome != "binary")
    return frame, {
        "outcome_type": outcome,
        "holdout_type": holdout_type,
        "adjusted_error": data.adjustment,
        **{f"planned_{name}": getattr(data, name) for name in ("start", "end", "current_budget")},
    }


def _with_ghosts_as_reached(data: Experiment) -> tuple[list[Arm], str]:
    """The arms as a table gives them, and what its reader must be told of the holdouts' reach."""
    arms = list(data.arms)
    if any(arm.spend and arm.ran_ads for arm in data.control_arms):
        return arms, "leaked"
    if any(arm.exposed_users for arm in data.control_arms):
        return arms, "leaked" * is_doubtful_leak(arms)
    divided = [
        replace(two, segment=arm.segment) if (two := divided_by_ghost(arm)) else arm for arm in arms
    ]
    return divided, "ghost" * (divided != arms)


def _needs_sd(group: Group, outcome: str) -> bool:
    """Whether a group's variance is not the one that its total implies."""
    if outcome == "binary":
        return is_widened(group)
    return outcome == "continuous" or not math.isclose(group.variance, group.mean)


def _groups(arm: Arm, spread: bool = True) -> dict[str, Group]:
    sides = {"total": arm.total, "exposed": arm.exposed, "unexposed": arm.unexposed}
    return {
        side: group
        for side, group in sides.items()
        if group is not None and (spread or side != "unexposed")
    }


def _measures(group: Group, outcome: str, spread: bool) -> dict[str, float]:
    total = group.conversions  # a mean times the users, so a whole number comes back a hair off
    if math.isclose(total, round(total), rel_tol=1e-13):
        total = float(round(total))
    level = {"mean": group.mean} if outcome == "continuous" else {"conversions": total}
    return {"users": group.users, **level} | ({"sd": math.sqrt(group.variance)} if spread else {})
