"""Results as data frames."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...core.channels import Split
from ...core.decision.decision import Decision, decision_of, solution_of
from ...core.decision.evidence import Evidence, solution_behind
from ...core.decision.payoff import Payoff
from ...core.errors import check_numbers, check_type
from ...core.experiment.results import Experiment
from ...core.fit.fit import Fit, Interval
from ...core.planning.design import Plan
from ...core.readouts import briefing
from ...core.readouts.measurements import added_curve
from ...core.scenarios import Scenario
from .experiment_frame import experiment_frame

_SCENARIO = ("budget", "reach", "profit", "low", "high", "chance_of_profit", "frequency")


def to_frame(
    result: Experiment | Fit | Decision | Plan | Payoff | Evidence | Split,
) -> pd.DataFrame:
    """A result as a data frame.

    Args:
        result: An `Experiment`, `Plan`, `Fit` or `Decision`, a decision's `payoff` or
            `evidence`, or the result of `allocate`.

    Returns:
        An experiment or a plan has a row for each cell, and `read_experiment` reads the former
        back. A fit has its curves and their 90% bands at 101 ranks or, without reach, along spend
        per person. A decision has one row, or one for each segment. A payoff has one for each cell
        and one for all, and a split one for each channel. Evidence has the payoff's rows, and then
        one for each assumption. There is a `simulated` column if the result rests on simulated
        data.

    Examples:
        >>> mte.to_frame(mte.example("three_cells"))[["cell", "test_users", "spend"]]
             cell  test_users     spend
        0   light      700000    4725.0
        1  medium      700000   42525.0
        2   heavy      700000  134400.0
    """
    if isinstance(result, Split):
        return _channels(result)
    if isinstance(result, Evidence):
        return _marked(_evidence(result), solution_behind(result).fit.data)
    if isinstance(result, Payoff):
        return _marked(pd.DataFrame(_by_cell(result)), result._data)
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
        frame = frame.assign(
            value=[*solution_of(result).values.values()] or result.value,
            warnings=notes,
            **_verdict(result),
        )
        return _marked(frame, result.fit.data).assign(**_advice(result))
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
    """The budget's period, and what is assumed of it."""
    solution = solution_of(decision)
    days, conditions = solution.terms.period.days, solution.market.conditions
    return ({"days": days} if days else {}) | (conditions._asdict() if conditions.clause else {})


def _verdict(decision: Decision) -> dict[str, Any]:
    """For all segments together."""
    found = {"verdict": decision.verdict, "current_budget": decision.current_budget}
    found["step_budget"] = decision.step.budget if decision.step else None
    return {name: it for name, it in found.items() if it is not None} | _days(decision)


def _advice(decision: Decision) -> dict[str, Any]:
    """The budget to act on, or else the best guess: each row's part of it."""
    lead, parts = briefing.lead_split(decision)
    rows = [*parts.values()] or [lead]
    figures = {
        f"recommended_{name}": [getattr(it, name) for it in rows] for name in ("budget", "profit")
    }
    return {"summary": decision.summary(), **figures, "currency": lead.currency}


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


def _by_cell(result: Payoff | Evidence) -> list[dict[str, Any]]:
    def row(cell: str, figures: Any) -> dict[str, Any]:
        found: dict[str, Any] = {"cell": cell}
        for name, it in vars(figures).items():
            if isinstance(it, Interval):
                found |= {name: it.mean, f"{name}_low": it.low, f"{name}_high": it.high}
            elif it is not None:
                found[name] = it
        return found

    return [
        row(name, it) for name, it in (*result.cells.items(), ("Overall", result.overall)) if it
    ]


def _evidence(evidence: Evidence) -> pd.DataFrame:
    answers = [{"assumption": name, **vars(it)} for name, it in evidence.answers.items()]
    return pd.DataFrame([*_by_cell(evidence), *answers])


def _marked(frame: pd.DataFrame, data: Experiment) -> pd.DataFrame:
    return frame.assign(simulated=True) if data.simulated else frame


def _scenario(scenario: Scenario) -> dict[str, Any]:
    """Without the reach or the frequency, where the results do not give it."""
    return {name: it for name in _SCENARIO if (it := getattr(scenario, name)) is not None}


def _curves(fit: Fit) -> pd.DataFrame:
    if fit.segments:
        parts = {name: _curves(part) for name, part in fit.segments.items()}
        return pd.concat(parts, names=["segment"]).reset_index(level=0).reset_index(drop=True)
    if not fit.data.has_reach and (along := added_curve(fit, 0.9)):
        spend = "spend_per_person" if fit.data.has_people else "spend"
        names = (spend, "added", "added_low", "added_high")
        return pd.DataFrame(dict(zip(names, along, strict=False)))
    rank = np.linspace(0, 1, 101)
    columns = {"rank": rank}
    for curve in ("mte", "m0", "m1") if fit.has_responses else ("mte",):
        columns[curve] = getattr(fit, curve)(rank)
        columns[f"{curve}_low"], columns[f"{curve}_high"] = fit.band(rank, curve=curve)
    return pd.DataFrame(columns)
