"""Whether the stated chances hold for every kind of advertiser, beside release 0.2.0."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from io import BytesIO
from itertools import product, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mte_widgets as mte
from mte_widgets.core.text import listing

from .campaigns import (
    CAP,
    HELD_OUT,
    KINDS,
    LAST_RETURN_LOG_SD,
    LEAST_ELASTICITY,
    LIFT_LOG_SD,
    MULTIPLES,
    TUNING,
    Advertiser,
)
from .harness import table
from .hill import hill_curve
from .peers import release

# The settings were chosen on the tuning families, at seeds below this one.
FIRST_SEED = 600_000
DESIGNS = {"one cell": "one cell", "1:3:9": "three cells"}
_RELEASE, _BATCH = "2068edb", 50


def judged(it: Advertiser, said: dict[str, Any]) -> dict[str, float]:
    """A decision's figures beside the truth."""
    today, earned = float(it.profit(1)), float(it.profit(said["best"]))
    moves, (low, high) = said["step"] is not None, said["promised"]
    return {
        "lost": it.profit(MULTIPLES).max() - earned,
        "firm": moves,
        "gains": float(it.profit(said["step"]) > today) if moves else np.nan,
        "overstated": said["chance"] - (earned > today),
        "today": said["today"][0] <= today <= said["today"][1],
        "best": float(low <= earned <= high) if said["best"] else np.nan,
    }


def terms(it: Advertiser) -> dict[str, Any]:
    """What `decide` is told."""
    return {"value": it.value, "max_budget": CAP * it.budget, "current_budget": it.budget}


def _batch(kind: str, seeds: range, released: str) -> list[dict[str, Any]]:
    drawn = [(Advertiser.of_kind(seed, HELD_OUT, KINDS[kind]), seed) for seed in seeds]
    tests = [(it, name, it.test(name, seed)) for (it, seed), name in product(drawn, DESIGNS)]
    cases = [
        {"arms": [*map(asdict, data.arms)], "outcome": data.outcome, **terms(it)}
        for it, _, data in tests
    ]
    command, variables = [sys.executable, release.__file__], os.environ | {"PYTHONPATH": released}
    given = json.dumps(cases, default=float)
    before = json.loads(subprocess.check_output(command, input=given, env=variables, text=True))
    rows = []
    for (it, design, data), then in zip(tests, before, strict=True):
        now = release.figures(mte.decide(mte.estimate(data), **terms(it)))
        rival = it.value * hill_curve(data, MULTIPLES * it.truth.spend) / it.truth.spend - MULTIPLES
        profits = it.profit(MULTIPLES)
        rows.append(
            {"kind": kind, "design": DESIGNS[design], **judged(it, now)}
            | {f"{name} before": figure for name, figure in judged(it, then).items()}
            | {
                "hill": profits.max() - profits[rival.argmax()],
                "keep": profits.max() - it.profit(1),
            }
        )
    return rows


def _trials(count: int) -> pd.DataFrame:
    root = Path(__file__).resolve().parents[1]
    archive = subprocess.check_output(["git", "archive", _RELEASE, "mte_widgets"], cwd=root)
    batches = [
        (kind, range(first, first + _BATCH))
        for i, kind in enumerate(KINDS)
        for first in range(FIRST_SEED + i * count, FIRST_SEED + (i + 1) * count, _BATCH)
    ]
    with tempfile.TemporaryDirectory() as released, ProcessPoolExecutor() as pool:
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(released, filter="data")
        found = pool.map(_batch, *zip(*batches, strict=True), repeat(released))
        return pd.DataFrame([row for rows in found for row in rows])


def _cases(trials: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    parts = [
        *(
            (f"{kind}, {design}", it)
            for (kind, design), it in trials.groupby(["kind", "design"], sort=False)
        ),
        *((f"**All kinds, {design}**", it) for design, it in trials.groupby("design", sort=False)),
        ("**All**", trials),
    ]
    return [(name, it.drop(columns=["kind", "design"]).astype(float).mean()) for name, it in parts]


def _chances(name: str, mean: pd.Series) -> list[str]:
    def both(figure: str) -> str:
        return f"{mean[figure]:.0%} ({mean[figure + ' before']:.0%})"

    points = f"{100 * mean['overstated']:+.0f} ({100 * mean['overstated before']:+.0f})"
    return [
        name,
        both("firm"),
        both("gains"),
        points.replace("-", "−"),
        both("today"),
        both("best"),
    ]


def _losses(name: str, mean: pd.Series) -> list[str]:
    ratios = (f"{mean['lost'] / mean[rule]:.2f}" for rule in ("lost before", "hill", "keep"))
    return [name, f"{mean['lost']:.3f}", *ratios]


def run(quick: bool = False) -> str:
    """The Markdown section."""
    count = _BATCH if quick else 800
    cases = _cases(_trials(count))
    kinds = [
        [
            name,
            f"A median of {it.last_return:g}" if it.last_return else "Mostly under 1",
            f"A median of {it.lift:.0%}" if it.lift else "Mostly small",
            "{:,.0f} to {:,.0f}".format(*it.conversions),
            f"{it.unevenness:.0%}" if it.unevenness else "None",
        ]
        for name, it in KINDS.items()
    ]
    about = ["Kind", "Return of today's last dollar", "Lift", "Conversions", "Each cell's error"]
    chances = ["Firm moves", "They gain", "Stated less true chance", "Today's profit covered"]
    return f"""## Five kinds of advertiser

Nobody knows which advertisers will use this product, so a stated chance must hold for each kind. \
We draw {count} [campaigns](simulation.md#campaigns-with-repeat-views) of each, and test every one \
twice: with one cell, and with three whose budgets stand at 1:3:9. A test runs at today's spend \
per person and holds out 20% of the people. The new budget may be up to {CAP} times today's.

{table(about, kinds)}

Those who overspend are the advertisers of [the benchmark below](#campaigns-with-repeat-views). \
For the others, the last dollar's return has a log-sd of {LAST_RETURN_LOG_SD}, and we leave out \
campaigns in which it is under {LEAST_ELASTICITY:.0%} of the average return. A small brand's lift \
has a log-sd of {LIFT_LOG_SD}. The settings were chosen on campaigns whose responses are \
{listing(TUNING[1])}. Those here have the responses {listing(HELD_OUT[1])}, and other families of \
activity.

### Chances

A firm move is a verdict of "raise" or "cut", and it gains if its budget truly earns more than \
today's. The next column takes the stated chance that the best guess beats today's budget, and \
subtracts how often it did, in percentage points. The last two say how often the 90% interval held \
the true profit. The figures of release 0.2.0, on the same tests, are in brackets.

{table(["Case", *chances, "Best guess's profit covered"], (_chances(*it) for it in cases))}

### What the best guess loses

This is the best budget's true profit less the best guess's, as a share of today's budget. The \
other columns divide it by what release 0.2.0 loses, by what a Bayesian Hill curve on spend loses, \
and by what keeping today's budget loses.

{table(["Case", "Lost", "÷ 0.2.0", "÷ Hill", "÷ keep"], (_losses(*it) for it in cases))}"""
