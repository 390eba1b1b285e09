"""Decide with a released mte-widgets: cases on standard input, and figures on standard output."""

from __future__ import annotations

import json
import sys
from typing import Any

import mte_widgets as mte


def _arm(fields: dict[str, Any]) -> mte.Arm:
    fields |= {name: mte.Group(**it) for name, it in fields.items() if isinstance(it, dict)}
    return mte.Arm(**fields)


def figures(decision: mte.Decision) -> dict[str, Any]:
    """What the benchmark judges. Amounts are multiples of today's budget."""
    today, step = decision.current_budget or 1, decision.step
    now = decision.at(today)
    return {
        "verdict": decision.verdict,
        "best": decision.budget / today,
        "step": step and step.budget / today,
        "chance": decision.gain_over(today).chance,
        "today": (now.low / today, now.high / today),
        "promised": (decision.low / today, decision.high / today),
    }


if __name__ == "__main__":
    found = []
    for case in json.load(sys.stdin):
        data = mte.Experiment(tuple(map(_arm, case.pop("arms"))), case.pop("outcome"))
        found.append(figures(mte.decide(mte.estimate(data), **case)))
    json.dump(found, sys.stdout)
