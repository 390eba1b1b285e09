"""Suggested and plain designs on delivered campaigns: what they earn, and what the preview said."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

import mte_widgets as mte
from mte_widgets.core.diagnostics.lifts import compared

from .campaigns import HELD_OUT, MULTIPLES, Advertiser, Families
from .harness import table
from .verdicts import decided

# The settings were chosen on the tuning families, at seeds below this one.
FIRST_SEED = 300_000
_RUNS, _HOLDOUT, _LATER = 10, 0.1, (1, 3, 12)
_PLAIN = {"One cell": [1], "Two cells, 1:2": [1, 2], "Three cells, 1:3:9": [1, 3, 9]}
_SUGGESTED, _META = "**The suggestion**", "The same, under Meta's rules"
_LESS = "The suggestion, with less money where the preview says so"
_PLANNED = np.array([0.25, 0.5, 1, 2, 4, 8, 16])
_PLANNER_ERROR = 0.2


def _plain(ratios: list[int]) -> mte.Design:
    cells = len(ratios)
    return mte.Design([1 / cells] * cells, [1 - _HOLDOUT] * cells, np.divide(ratios, sum(ratios)))


def _campaign(it: Advertiser, seed: int) -> dict[str, Any]:
    """What planning is told. The planner's prices are off by one random factor."""
    true = it.truth.cost
    spends = np.unique(np.minimum(it.truth.spend * _PLANNED, true(true.max_reach)))
    error = np.random.default_rng([seed, 2]).lognormal(0, _PLANNER_ERROR)
    cost = mte.PlannerCost(error * spends, true.inverse(spends), audience=1)
    figures = {"budget": it.budget, "audience": it.audience, "value": it.value}
    return {"cost": cost, **figures, "baseline": it.truth.baseline}


def _suggestion(campaign: dict[str, Any], **options: Any) -> mte.Design:
    try:
        return mte.optimize_design(**campaign, **options)
    except mte.MteError:  # today's budget already reaches more than the default limit
        return mte.optimize_design(**campaign, **options, max_reach=1)


def _run(it: Advertiser, design: mte.Design, budget: float, seed: int) -> dict[str, float]:
    """The true profit beyond today's, during the test and in each later campaign."""
    truth, later, detected = it.truth, [], []
    for run in range(_RUNS):
        data = mte.simulate(design, truth, truth.cost, budget, it.audience, _RUNS * seed + run)
        later.append(it.profit(decided(it, mte.estimate(data, draws=20)).budget / it.budget))
        counts = compared(data)
        detected.append(counts is not None and counts.finding == "added")
    # Money that a cell cannot absorb is charged all the same.
    plan = design.plan(truth.cost, budget, it.audience)
    during = plan.test_users @ it.profit(plan.spend_per_test_user / truth.spend) / it.audience
    return {
        "during": float(during - it.profit(1)),
        "later": float(np.mean(later) - it.profit(1)),
        "detected": float(np.mean(detected)),
        "holdout": float(plan.holdout.sum() / it.audience),
        "cells": len(design.shares),
    }


def trial(seed: int, families: Families, wanted: tuple[int, ...]) -> list[dict[str, Any]]:
    """Every design on one campaign, for each `wanted` number of later campaigns."""
    it = Advertiser.draw(seed, families)
    campaign = _campaign(it, seed)
    plain = {name: _plain(ratios) for name, ratios in _PLAIN.items()}
    run = cache(lambda design, budget: _run(it, design, budget, seed))
    # What a budget chosen with perfect knowledge would gain.
    perfect = float(it.profit(MULTIPLES).max() - it.profit(1))
    rows = []
    for count in wanted:
        told: dict[str, Any] = campaign | {"campaigns": count, "current_budget": it.budget}
        best = _suggestion(told)
        tests = {name: (design, it.budget) for name, design in (plain | {_SUGGESTED: best}).items()}
        if count == 3:
            tests[_META] = _suggestion(told, platform="meta"), it.budget
        tests[_LESS] = best, mte.preview_design(best, **told).smaller_budget or it.budget
        for name, (design, budget) in tests.items():
            sized: dict[str, Any] = told | {"budget": budget}
            found, preview = run(design, budget), mte.preview_design(design, **sized)
            rows.append(
                found
                | {"seed": seed, "campaigns": count, "design": name, "power": preview.power}
                | {"total": found["during"] + count * found["later"], "perfect": perfect}
                | {"stated": preview.net_gain / it.budget, "worth": preview.worth_running}
            )
    return rows


def trials(seeds: range, families: Families, wanted: tuple[int, ...] = _LATER) -> pd.DataFrame:
    """The same for many campaigns, on all cores."""
    with ProcessPoolExecutor() as pool:
        found = pool.map(trial, seeds, repeat(families), repeat(wanted), chunksize=4)
        return pd.DataFrame([row for rows in found for row in rows])


def _ratio(totals: pd.DataFrame, name: str) -> str:
    """A design's mean total over the best plain one's, with a 90% bootstrap interval."""
    best = totals[list(_PLAIN)].mean().idxmax()
    pairs = totals[[name, best]].to_numpy()
    picks = np.random.default_rng(0).integers(len(pairs), size=(2000, len(pairs)))
    low, high = np.quantile(np.divide(*pairs[picks].mean(axis=1).T), [0.05, 0.95])
    return f"{np.divide(*pairs.mean(axis=0)):.2f} ({low:.2f} to {high:.2f})"


def _earnings(found: pd.DataFrame) -> str:
    rows = []
    for count, part in found.groupby("campaigns"):
        totals = part.pivot(index="seed", columns="design", values="total")
        for name, it in part.groupby("design", sort=False):
            figures = (f"{it[column].mean():+.2f}" for column in ("during", "later", "total"))
            ratio = "" if name in _PLAIN else _ratio(totals, str(name))
            rows.append([count, name, f"{it.holdout.mean():.0%}", *figures, ratio])
    header = ["Later campaigns", "Design", "Holdout", "During the test", "In each later one"]
    return table([*header, "Total", "÷ best plain"], rows)


def _promises(found: pd.DataFrame) -> str:
    def mean(values: pd.Series) -> str:
        return f"{values.mean():+.2f}" if len(values) else ""

    rows = [
        [
            name,
            *(f"{it[column].mean():.0%}" for column in ("power", "detected")),
            f"{it.stated.sum() / it.total.sum():.2f}",
            f"{it.worth.mean():.0%}",
            *(mean(it.total[it.worth == called]) for called in (True, False)),
        ]
        for name, it in found[found.campaigns == 3].groupby("design", sort=False)
        if name != _LESS  # the preview picked its budget, and so calls next to all worth running
    ]
    header = ["Design", "Stated chance of a lift", "True chance", "Stated ÷ true total"]
    return table([*header, "Called worth running", "Those earn", "The others earn"], rows)


def section(found: pd.DataFrame) -> str:
    """The Markdown, from the rows of `trials`."""
    cells = found[(found.design == _SUGGESTED) & (found.campaigns == 3)].cells
    counts = ", ".join(
        f"{count} cell{'s' * (count != 1)} in {tests} case{'s' * (tests != 1)}"
        for count, tests in cells.value_counts().sort_index().items()
    )
    return f"""## Planning a test

### What a test earns

We plan a test at today's budget for each of {found.seed.nunique():,} held-out \
[campaigns](#campaigns-with-repeat-views). Planning is given the default belief about the lift, \
and a planner's points from a quarter of today's budget to 16 times it. The planner's prices are \
wrong by a factor with a log-sd of {_PLANNER_ERROR}. Each design is run {_RUNS} times, and the \
later campaigns spend the budget that the default estimate finds most profitable. The three plain \
designs have equal cells.

Each profit is the true one, less what today's budget would have earned, divided by today's \
budget. The last column divides a design's total by that of the best plain design, with a 90% \
bootstrap interval in brackets.

{_earnings(found)}

With three later campaigns, the suggestion had {counts}. For scale, a test that cost nothing and \
revealed the whole curve would earn {3 * found.perfect.mean():+.2f} in total.

### What the preview said

These figures are for three later campaigns. A lift counts as detected when the test groups \
together beat the holdouts at the one-sided 5% level. The last two columns give the true total of \
the tests that were called worth running, and of those that were not.

{_promises(found)}"""


def run(quick: bool = False) -> str:
    """The Markdown section."""
    return section(trials(range(FIRST_SEED, FIRST_SEED + (8 if quick else 600)), HELD_OUT))
