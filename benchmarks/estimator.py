"""The default estimator against the paper's methods: lost profit, coverage and false alarms."""

from __future__ import annotations

from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

import mte_widgets as mte
from mte_widgets.simulation import Truth, simulate_cells

from .harness import table
from .shapes import held_out, tuning_shape

BASELINE, VALUE, COST = 0.01, 60, mte.PowerCost(0.3, 2)
DESIGNS = {
    "two cells": [0.25, 0.75],
    "three cells": [0.15, 0.45, 0.8],
    "four cells": [0.1, 0.35, 0.6, 0.85],
    "five cells": [0.1, 0.3, 0.5, 0.7, 0.9],
    "all low": [0.05, 0.1, 0.15],
    "all high": [0.85, 0.9, 0.95],
}
SIZES = (100_000, 1_000_000, 10_000_000)
METHODS = ("smooth", "polynomial", "direct")
RANKS = np.linspace(0.025, 0.975, 20)


def _trial(truth: Truth, design: str, size: int, seed: int) -> dict[str, object]:
    data = simulate_cells(DESIGNS[design], truth, size, seed)
    best = truth.best(VALUE, COST).profit
    row: dict[str, object] = {"shape": truth.name, "design": design, "size": size}
    for method in METHODS:
        fit = mte.estimate(data, method, seed)
        decision = mte.decide(fit, VALUE, COST, audience=1)
        earned = float(truth.profit(decision.reach or 0, VALUE, COST))
        row[method] = best - earned
        if method == "smooth":
            low, high = fit.band(RANKS)
            row["band"] = np.mean((low <= truth.mte(RANKS)) & (truth.mte(RANKS) <= high))
            row["profit"] = decision.low <= earned <= decision.high if decision.budget else np.nan
    return row


def _summary(name: object, trials: pd.DataFrame) -> list[str]:
    mean = trials[[*METHODS, "band", "profit"]].astype(float).mean()
    return [
        f"{name:,} people" if isinstance(name, int) else str(name),
        *(f"{1000 * mean[method]:.1f}" for method in METHODS),
        *(f"{mean['smooth'] / mean[method]:.2f}" for method in METHODS[1:]),
        *(f"{mean[what]:.0%}" for what in ("band", "profit")),
    ]


def _accuracy(samples: int) -> str:
    cases = list(product(held_out(BASELINE).values(), DESIGNS, SIZES, range(samples)))
    trials = pd.DataFrame(_trial(*case[:3], seed) for seed, case in enumerate(cases))
    rng = np.random.default_rng(0)
    tuning = pd.DataFrame(
        _trial(tuning_shape(rng, BASELINE), design, size, seed)
        for seed, (design, size, _) in enumerate(product(DESIGNS, SIZES, range(2 * samples)))
    )
    rows = [_summary("**All held-out shapes**", trials)]
    for column in ("design", "size", "shape"):
        rows += [_summary(*group) for group in trials.groupby(column, sort=False)]
    rows.append(_summary("Fresh draws of the tuning family", tuning))
    header = ["Case", "Smooth", "Polynomial", "Direct", "÷ polynomial", "÷ direct"]
    return (
        "### Lost profit and coverage\n\n"
        "Here each person sees one ad, as in the paper. We cross ten held-out shapes of the MTE "
        f"with six designs and three sizes, and draw {samples} binomial samples of each. The "
        "baseline is 1%, a conversion is worth 60, and the cost per person is 0.3 × reach².\n\n"
        "The first three columns give each method's mean lost profit, in money per 1,000 people, "
        "against the true best budget. Smooth is the default, and the next two columns divide its "
        "loss by the others'. The last two say how often its 90% band holds the true MTE (at 20 "
        "ranks), and how often its 90% interval holds the true profit of its budget.\n\n"
        + table([*header, "Band covers", "Profit covered"], rows)
    )


def _false_alarms(samples: int) -> str:
    design = mte.Design([1 / 3] * 3, [0.7] * 3, np.square(DESIGNS["three cells"]) / 0.865)
    truths = list(held_out(BASELINE).values())
    rows = []
    for size in SIZES[1:]:
        codes: Counter[str] = Counter()
        for seed in range(samples):
            data = mte.simulate(design, truths[seed % len(truths)], COST, 0.06 * size, size, seed)
            decision = mte.decide(mte.estimate(data), VALUE, COST)
            # Advice outside the tested reach and a noisy test are facts, never false alarms.
            raised = {it.code for it in decision.warnings} - {"extrapolation", "weak_test"}
            codes.update([*raised, *["any"] * bool(raised)])
        alarms = codes.pop("any", 0)
        detail = ", ".join(f"`{code}` {n / samples:.1%}" for code, n in sorted(codes.items()))
        rows.append([f"{size:,}", f"{alarms / samples:.1%}", detail or "none"])
    return (
        "### False alarms\n\n"
        f"We simulate {samples:,} sound three-cell tests, spread over the held-out shapes, and "
        "count those that raise a warning. `extrapolation` and `weak_test` are not counted, "
        "because they state facts about a sound test too.\n\n"
        + table(["People", "Any warning", "By code"], rows)
    )


def run(quick: bool = False) -> str:
    """The Markdown section."""
    parts = [_accuracy(4 if quick else 50), _false_alarms(100 if quick else 2000)]
    return "\n\n".join(["## The default estimator", *parts])
