"""Refusals and warnings in a terminal's words, where an option is a flag."""

from __future__ import annotations

import shlex

from ..core.remedies import ANY, Answer, Option, Place, Wording

# The flag for each argument that a refusal may name. A reading option's is otherwise its own name.
_FLAGS = {
    "value": "--value",
    "seed": "--seed",
    "audience": "--audience",
    "decision_audience": "--audience",
    "max_budget": "--max-budget",
    "current_budget": "--current-budget",
    **dict.fromkeys(("start", "test_start"), "--test-start"),
    **dict.fromkeys(("end", "test_end"), "--test-end"),
    "cells": "--cells",
    "budget_days": "--budget-days",
    "columns": "--column",
    **{name: f"--{name.replace('_', '-')}" for name in ("control", "spend", "unit_cost", "split")},
    **{"demand": "--demand", "ad_price": "--ad-price"},
    "lift (0.2 means 20%)": "--lift",
    "lift_sd (0.1 means 10 points)": "--lift-sd",
    "The cost's scale": "--cost-scale",
    "The cost's power": "--cost-power",
}


class Terminal(Wording):
    """Refusals and warnings with a flag for each argument. `flags` are those that differ."""

    def __init__(self, **flags: str) -> None:
        self._flags = _FLAGS | flags

    def place(self, place: Place) -> str:
        return self._flags.get(place, place)

    def step(self, option: Option, answer: Answer) -> str:
        if option.name == "cost":
            return (
                "give the test's --spend, or --forecast FILE with a planner's budgets and reach, "
                "or --cost-scale and --cost-power (the spend per person that would reach everyone, "
                "and 2 if twice the reach costs four times as much)"
            )
        flag = self._flags.get(option.name, f"--{option.name}")
        if answer.value is ANY:
            entry = shlex.quote(
                f"{option.key}={'HEADER' if option.name == 'columns' else 'AMOUNT'}"
            )
            return f"add {flag}" + f" {entry}" * bool(option.key)
        if isinstance(answer.value, tuple):
            return "add " + " ".join(f"{flag} {shlex.quote(it)}" for it in answer.value)
        value = f"{option.key}={answer.value or ''}" if option.key else str(answer.value)
        # A bare point or comma would be lost in the sentence's own punctuation.
        return f"add {flag} {repr(value) if value in ('.', ',') else shlex.quote(value)}"


TERMINAL = Terminal()
