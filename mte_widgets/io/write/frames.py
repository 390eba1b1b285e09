"""Results as data frames."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...core.channels import Split
from ...core.decision.decision import Decision, decision_of, solution_of
from ...core.decision.payoff import CellPayoff, Payoff
from ...core.errors import check_numbers, check_type
from ...core.experiment.results import Experiment
from ...core.fit.fit import Fit, Interval
from ...core.planning.design import Plan
from ...core.readouts.figures import spend_curve
from ...core.scenarios import Scenario
from .experiment_frame import experiment_frame

_SCENARIO = ("budget", "reach", "profit", "low", "high", "chance_of_profit", "frequency")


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
        return _marked(experiment_frame(result), result)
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
        best = decision_of(solution_of(decision).changed(value, solution_of(decision).cap))
        scenarios = [best] if spends is None else map(best.at, spends)
        rows += [{"value": value, **_scenario(s), "best_budget": best.budget} for s in scenarios]
    return _marked(pd.DataFrame(rows).assign(**_days(decision)), decision.fit.data)


def _days(decision: Decision) -> dict[str, float]:
    return {"days": days} if (days := solution_of(decision).terms.period.days) else {}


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
        spend = "spend_per_person" if fit.data.has_people else "spend"
        names = (spend, "added", "added_low", "added_high")
        return pd.DataFrame(dict(zip(names, along, strict=False)))
    rank = np.linspace(0, 1, 101)
    columns = {"rank": rank}
    for curve in ("mte", "m0", "m1") if fit.has_responses else ("mte",):
        columns[curve] = getattr(fit, curve)(rank)
        columns[f"{curve}_low"], columns[f"{curve}_high"] = fit.band(rank, curve=curve)
    return pd.DataFrame(columns)
