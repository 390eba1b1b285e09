"""A study's decision, or a split across channels, as the command prints it."""

from __future__ import annotations

import json
import math
import re
from typing import Any

from .core.channels import next_tests
from .core.channels.readouts import allocator_behind, is_simulated, reasons
from .core.channels.split import Split
from .core.channels.wording import ASSUMPTION
from .core.decision.decision import Decision, decision_of, solution_of
from .core.decision.payoff import CellPayoff, Payoff, payoff_note
from .core.experiment.assignment import described
from .core.experiment.results import is_delivered
from .core.fit.fit import Interval
from .core.readouts import briefing
from .core.remedies import NEUTRAL
from .core.scenarios import Scenario, gain_of
from .core.text import aligned, table_of
from .study import Study
from .study.model import forecast_of


def as_text(study: Study, warnings: list[tuple[str, str]]) -> str:
    """The verdict, its reasons and its tables. `warnings` are the warnings' codes and messages."""
    decision, payoff = study.decision, study.decision.payoff
    cost = "fitted to the cells' spend" if study.decision_cost is None else "as given"
    if forecast_of(study) is not None:
        cost = "the design's planner points, with any spend of the cells"
    tables = [aligned(briefing.side_by_side(decision))]
    lead, parts = briefing.lead_split(decision)
    if parts and lead.budget:
        lines = [f"  {name}: {part.summary()}" for name, part in parts.items()]
        tables.append([briefing.split_note(decision), *lines])
    if payoff is not None:
        tables.append([*aligned(table_of(payoff)), payoff_note(payoff)])
    lines = [
        decision.summary(),
        *solution_of(decision).reasons(with_test=True),
        "",
        *(line for table in tables for line in (*table, "")),
        described(study.data),
        briefing.basis(decision),
        f"Cost curve: {cost}. " * is_delivered(study.data) + f"Method: {study.method}.",
        *["The data are simulated."] * study.data.simulated,
        *(f"Warning ({code}): {message}" for code, message in warnings),
    ]
    return "\n".join(printable(line) for line in lines)


def as_json(study: Study, warnings: list[tuple[str, str]]) -> str:
    """The same as one JSON object."""
    decision = study.decision
    details = {
        "verdict": decision.verdict,
        "current_budget": decision.current_budget,
        "step": _step(decision),
        "days": solution_of(decision).terms.period.days,
        **_ahead(decision),
        "payoff": _payoff(decision.payoff),
        "audience": decision.audience,
        "test": described(study.data),
        "method": study.method,
        "simulated": study.data.simulated,
        "segments": {name: _numbers(part) for name, part in decision.segments.items()},
        "warnings": [{"code": code, "message": message} for code, message in warnings],
    }
    return json.dumps(_numbers(decision) | details, indent=2)


def split_as_text(split: Split) -> str:
    """The split's summary, its table, its reasons, the next tests and its warnings."""
    allocator = allocator_behind(split)
    tests = next_tests.ranked(allocator.solutions)
    lines = [
        split.summary(),
        "",
        *aligned(table_of(split)),
        "",
        *reasons(split),
        "",
        next_tests.advice(tests, allocator.currency),
        *aligned(next_tests.rows(tests, allocator.currency)),
        *["Some or all of the data are simulated."] * is_simulated(split),
        *(f"Warning ({it.code}): {it.worded(NEUTRAL)}" for it in split.warnings),
    ]
    return "\n".join(printable(line) for line in lines)


def split_as_json(split: Split) -> str:
    """The same as one JSON object."""
    allocator, gain = allocator_behind(split), split.gain
    channels = {
        name: _numbers(part)
        | {"budget": split.budgets[name], "marginal_return": split.marginal_returns[name]}
        | {"current_budget": allocator.decisions[name].current_budget}
        | allocator.solutions[name].market.conditions._asdict()
        for name, part in split.channels.items()
    }
    found = {name: getattr(split, name) for name in ("budget", "profit", "low", "high")} | {
        "gain": gain and {name: getattr(gain, name) for name in ("mean", "low", "high", "chance")},
        "channels": channels,
        "currency": allocator.currency,
        "days": allocator.period.days,
        "assumes": ASSUMPTION,
        "simulated": is_simulated(split),
        "warnings": [{"code": it.code, "message": it.worded(NEUTRAL)} for it in split.warnings],
    }
    return json.dumps(found, indent=2)


def _numbers(scenario: Scenario) -> dict[str, Any]:
    names = ("reach", "budget", "profit", "low", "high", "chance_of_profit", "frequency")
    return {name: getattr(scenario, name) for name in names}


def _ahead(decision: Decision) -> dict[str, Any]:
    """What is assumed of the period ahead and, if anything is, the answer without that."""
    solution, beside = solution_of(decision), None
    if solution.in_test is not solution:
        plain = decision_of(solution.in_test)
        beside = _numbers(plain) | {"verdict": plain.verdict, "step": _step(plain)}
    return solution.market.conditions._asdict() | {"test_conditions": beside}


def _step(decision: Decision) -> dict[str, Any] | None:
    verdict = solution_of(decision).verdict
    if verdict is None or verdict.step is None:
        return None
    gain = gain_of(verdict.step, verdict.today)
    return _numbers(verdict.step) | {"gain": gain.mean, "chance_of_gain": gain.chance}


def _payoff(payoff: Payoff | None) -> dict[str, Any] | None:
    if payoff is None:
        return None
    cells = {name: _cell_payoff(it) for name, it in payoff.cells.items()}
    return {"paid": payoff.paid, "overall": _cell_payoff(payoff.overall), "cells": cells}


def _cell_payoff(cell_payoff: CellPayoff) -> dict[str, Any]:
    """With null for an end that has no limit, since JSON has no infinity."""
    return {
        name: {end: at if math.isfinite(at) else None for end, at in vars(it).items()}
        if isinstance(it, Interval)
        else it
        for name, it in vars(cell_payoff).items()
    }


def printable(text: str) -> str:
    """`text` with any control character spelt out, so that a name cannot drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)
