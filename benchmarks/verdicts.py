"""How often the verdicts on delivered campaigns are firm, and how often they are right."""

from __future__ import annotations

import numpy as np
import pandas as pd

import mte_widgets as mte

from .campaigns import CAP, MULTIPLES, Advertiser
from .harness import table


def decided(it: Advertiser, fit: mte.Fit, cost: mte.Cost | None = None) -> mte.Decision:
    """The advertiser's decision, against today's budget and within the benchmark's cap."""
    return mte.decide(fit, it.value, cost, max_budget=CAP * it.budget, current_budget=it.budget)


def judged(it: Advertiser, decision: mte.Decision) -> dict[str, object]:
    """The verdict beside the truth."""
    gains = it.profit(MULTIPLES) - it.profit(1)
    best, step = MULTIPLES[gains.argmax()], decision.step
    right = {"raise": best > 1, "cut": best < 1, "keep": gains.max() <= 0.1, "unclear": np.nan}
    found: dict[str, object] = {
        "verdict": decision.verdict,
        "right": float(right[str(decision.verdict)]),
        "no_effect": not it.truth.campaign.lift,
        "finding": decision.payoff and decision.payoff.overall.finding,
    }
    if step is not None:
        gain = float(it.profit(step.budget / it.budget) - it.profit(1))
        stated = (step.profit - decision.at(it.budget).profit) / it.budget
        found |= {"step_won": float(gain > 0), "step_gain": gain, "step_stated": stated}
    return found


def _share(values: pd.Series, digits: int = 0) -> str:
    return f"{values.mean():.{digits}%}" if values.count() else ""


def _row(name: str, trials: pd.DataFrame) -> list[str]:
    kinds = [
        f"{_share(trials.verdict == kind)} ({_share(trials.right[trials.verdict == kind]) or '–'})"
        for kind in ("raise", "cut", "keep")
    ]
    return [name, f"{len(trials):,}", *kinds, _share(trials.verdict != "unclear")]


def section(trials: pd.DataFrame) -> str:
    """The Markdown, from rows that have the fields of `judged` and a `design`."""
    one, none = trials.design == "one cell", trials[trials.no_effect]
    cases = {
        "**All held-out campaigns**": trials,
        "Two to four cells": trials[~one],
        "One cell": trials[one],
        "With `weak_test`": trials[trials.finding == "weak"],
        "Ads that do nothing": none,
    }
    rows = [_row(*case) for case in cases.items()]
    return f"""### Verdicts

Each column gives the share of tests that get that verdict and, in brackets, how often it is \
right. "Raise" and "cut" are right if the true best budget lies that way. "Keep" is right if no \
other budget truly adds more profit than a tenth of today's budget. Every verdict but "unclear" \
is firm.

{table(["Case", "Tests", "Raise", "Cut", "Keep", "Firm"], rows)}

The recommended step truly beat today's budget {_share(trials.step_won)} of the time, and promised \
{trials.step_stated.sum() / trials.step_gain.sum():.2f} times its true gain. Of the tests of ads \
that do nothing, {_share(none.verdict == "raise", 1)} were told to raise, \
{_share(none.finding == "added", 1)} that the ads added something, and \
{_share(none.finding == "harm", 1)} that they did harm."""
