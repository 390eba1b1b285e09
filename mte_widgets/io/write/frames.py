"""Results as data frames."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.channels import Split
from ...core.decision.decision import Decision
from ...core.decision.payoff import CellPayoff, Payoff
from ...core.errors import check_numbers, check_type
from ...core.experiment.arms import Arm, Group
from ...core.experiment.results import Experiment
from ...core.experiment.stated_intervals import is_widened
from ...core.fit.fit import Fit, Interval
from ...core.moments import divided_by_ghost
from ...core.planning.design import Plan
from ...core.readouts.figures import spend_curve
from ...core.scenarios import Scenario
from ..columns.holdouts import is_doubtful_leak

_SCENARIO = ("budget", "reach", "profit", "low", "high", "chance_of_profit", "frequency")
_PARTS = ("control", "control_exposed", "control_unexposed", "test", "exposed", "unexposed")
_PER_CELL = ("spend", "impressions", "planned_test_share")


def to_frame(result: Experiment | Fit | Decision | Plan | Payoff | Split) -> pd.DataFrame:
    """A result as a data frame.

    Args:
        result: An `Experiment`, `Plan`, `Fit` or `Decision`, a decision's `payoff`, or the result
            of `allocate`.

    Returns:
        An experiment or a plan has a row for each cell, and `read_experiment` reads the former
        back. A fit has its curves and their 90% bands at 101 ranks or, without reach, along spend
        per person. A decision has one row, or one for each segment. A payoff has one for each cell
        and one for all, and a split one for each channel. There is a `simulated` column if the
        result rests on simulated data.

    Examples:
        >>> mte.to_frame(mte.example("three_cells"))[["cell", "test_users", "spend"]]
             cell  test_users     spend
        0   light      700000    4725.0
        1  medium      700000   42525.0
        2   heavy      700000  134400.0
    """
    if isinstance(result, Split):
        return _channels(result)
    if isinstance(result, Payoff):
        return _marked(_payoff(result), result._data)
    check_type(
        "result", result, (Experiment, Fit, Decision, Plan), "an Experiment, Fit, Decision or Plan"
    )
    if isinstance(result, Experiment):
        return _marked(_experiment(result), result)
    if isinstance(result, Fit):
        return _marked(_curves(result), result.data)
    if isinstance(result, Decision):
        rows = [{"segment": name, **_scenario(part)} for name, part in result.segments.items()]
        frame = pd.DataFrame(rows or [_scenario(result)])
        notes = " ".join(warning.message for warning in result.warnings)
        return _marked(
            frame.assign(value=result.value, warnings=notes, **_verdict(result)), result.fit.data
        )
    columns = ("people", "holdout", "test_users", "spend_per_test_user", "reach")
    frame = pd.DataFrame({"cell": result.names} | {name: getattr(result, name) for name in columns})
    frame.insert(4, "budget", result.budgets)
    return frame


def sweep(
    decision: Decision,
    budgets: Iterable[float] | None = None,
    values: Iterable[float] | None = None,
) -> pd.DataFrame:
    """What each of several budgets would earn, at each of several values per conversion.

    Args:
        decision: The result of `decide`.
        budgets: Money for the whole audience. Left out, it is the best budget at each value, and
            only that one keeps to the decision's cap.
        values: Money per conversion. Left out, it is the decision's own.

    Returns:
        A row for each value and budget, with its reach, its profit and that profit's risk, and the
        `best_budget` at that value.

    Examples:
        >>> decision = mte.decide(mte.estimate(mte.example("three_cells")), value=60)
        >>> mte.sweep(decision, values=[30, 60])[["value", "reach"]].round(1)
           value  reach
        0   30.0    0.3
        1   60.0    0.4
    """
    check_type("decision", decision, Decision, "a Decision: call decide first")
    spends = None if budgets is None else check_numbers("budgets", budgets, at_least=0)
    worths = [decision.value] if values is None else check_numbers("values", values, at_least=0)
    rows = []
    for value in worths:
        best = decision._with(value, decision.max_budget)
        scenarios = [best] if spends is None else map(best.at, spends)
        rows += [{"value": value, **_scenario(s), "best_budget": best.budget} for s in scenarios]
    return _marked(pd.DataFrame(rows).assign(**_days(decision)), decision.fit.data)


def _days(decision: Decision) -> dict[str, float]:
    return {"days": days} if (days := decision._period.days) else {}


def _verdict(decision: Decision) -> dict[str, Any]:
    """For all segments together."""
    found = {"verdict": decision.verdict, "current_budget": decision.current_budget}
    found["step_budget"] = decision.step.budget if decision.step else None
    return {name: it for name, it in found.items() if it is not None} | _days(decision)


def _channels(split: Split) -> pd.DataFrame:
    decisions = split._allocator.decisions
    rows = [
        {"channel": name, **_scenario(part), "budget": split.budgets[name]}
        | {"marginal_return": split.marginal_returns[name]}
        | {"current_budget": decisions[name].current_budget, **_days(decisions[name])}
        | {"warnings": " ".join(warning.message for warning in split._own_warnings[name])}
        for name, part in split.channels.items()
    ]
    simulated = [it.fit.data.simulated for it in decisions.values()]
    return pd.DataFrame(rows).assign(**({"simulated": simulated} if any(simulated) else {}))


def _payoff(payoff: Payoff) -> pd.DataFrame:
    def row(cell: str, cell_payoff: CellPayoff) -> dict[str, Any]:
        found: dict[str, Any] = {"cell": cell}
        for name, it in vars(cell_payoff).items():
            if isinstance(it, Interval):
                found |= {name: it.mean, f"{name}_low": it.low, f"{name}_high": it.high}
            elif it is not None:
                found[name] = it
        return found

    return pd.DataFrame([row(*it) for it in (*payoff.cells.items(), ("Overall", payoff.overall))])


def _marked(frame: pd.DataFrame, data: Experiment) -> pd.DataFrame:
    return frame.assign(simulated=True) if data.simulated else frame


def _scenario(scenario: Scenario) -> dict[str, Any]:
    """Without the reach or the frequency, where the results do not give it."""
    return {name: it for name in _SCENARIO if (it := getattr(scenario, name)) is not None}


def _curves(fit: Fit) -> pd.DataFrame:
    if fit.segments:
        parts = {name: _curves(part) for name, part in fit.segments.items()}
        return pd.concat(parts, names=["segment"]).reset_index(level=0).reset_index(drop=True)
    if not fit.data.has_reach and (along := spend_curve(fit, 0.9)):
        names = ("spend_per_person", "added", "added_low", "added_high")
        return pd.DataFrame(dict(zip(names, along, strict=False)))
    rank = np.linspace(0, 1, 101)
    columns = {"rank": rank}
    for curve in ("mte", "m0", "m1") if fit.has_responses else ("mte",):
        columns[curve] = getattr(fit, curve)(rank)
        columns[f"{curve}_low"], columns[f"{curve}_high"] = fit.band(rank, curve=curve)
    return pd.DataFrame(columns)


def _experiment(data: Experiment) -> pd.DataFrame:
    """The wide layout, with only the columns that these results need."""
    arms, holdout_type = _with_ghosts_as_reached(data)
    groups = [group for arm in arms for group in _groups(arm).values()]
    spread = any(_needs_sd(group, data.outcome) for group in groups)
    contaminated = any(arm.exposed_users for arm in arms if not arm.eligible)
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
        if arm.exposed is None and any(other.exposed is not None for other in data.test_arms):
            row["totals_only"] = True
    measures = ("users", "conversions", "mean", "sd")
    order = ["segment", "cell", *(f"{part}_{measure}" for part in _PARTS for measure in measures)]
    frame = pd.DataFrame(rows.values(), columns=[*order, *_PER_CELL, "totals_only"])
    frame = frame.dropna(axis=1, how="all")
    for name, column in frame.select_dtypes("float").items():
        if str(name).endswith(("users", "conversions", "impressions")) and (column % 1 == 0).all():
            frame[name] = column.astype("int64" if column.max() < 2**62 else float)
    settings = {"outcome_type": data.outcome * (data.outcome != "binary")}
    settings |= {"holdout_type": holdout_type, "currency": data.currency * ("spend" in frame)}
    return frame.assign(**{name: value for name, value in settings.items() if value})


def _with_ghosts_as_reached(data: Experiment) -> tuple[list[Arm], str]:
    """The arms as a table gives them, and what its reader must be told of the holdouts' reach."""
    arms = list(data.arms)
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
