"""Our calibration tables in the real pymc-marketing and Meridian.

Each is installed in an environment of its own. They are large, and do not share one.
"""

from __future__ import annotations

import json
import tempfile
import warnings
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mte_widgets as mte

from .campaigns import HELD_OUT, Advertiser
from .harness import table
from .peers import ask, environment

FIRST_SEED = 500_000
_DATES: dict[str, Any] = {"start": "2026-03-02", "end": "2026-03-29"}
_WEEKS, _TEST_WEEKS = 104, 4
_GRID = np.array([0.25, 0.5, 1, 1.5, 2])


def _weekly(it: Advertiser, multiple: Any) -> Any:
    """What a multiple of today's spend adds in a week."""
    return it.audience * it.truth.added(multiple * it.truth.spend) / _TEST_WEEKS


def _campaign(seed: int, it: Advertiser, folder: Path) -> dict[str, Any]:
    """Two years in which spend follows a demand that the model cannot see, and our tables."""
    rng = np.random.default_rng([seed, 3])
    demand, own, noise = rng.standard_normal((3, _WEEKS))
    multiple = np.exp(0.2 * demand + 0.4 * own)
    baseline = it.audience * it.truth.baseline / _TEST_WEEKS
    weeks = {
        "date": pd.date_range(end="2026-04-06", periods=_WEEKS, freq="7D").astype(str).tolist(),
        "meta": (multiple * it.budget / _TEST_WEEKS).tolist(),
        "outcome": (baseline * (1 + 0.05 * demand + 0.03 * noise) + _weekly(it, multiple)).tolist(),
    }
    decision = mte.decide(mte.estimate(it.test("1:3:9", seed)), it.value, current_budget=it.budget)
    tables = {
        model: str(folder / f"{seed}-{model}.csv") for model in ("pymc-marketing", "meridian")
    }
    for model, path in tables.items():
        with warnings.catch_warnings(action="ignore"):  # that the data are simulated
            mte.export(mte.to_mix_model(decision, model, "meta", **_DATES), path)
    grid = (_GRID * it.budget / _TEST_WEEKS).tolist()
    return {"weeks": weeks, "tables": tables, "grid": grid, "value": it.value}


def run(quick: bool = False) -> str:
    """The Markdown section."""
    drawn = ((seed, Advertiser.draw(seed, HELD_OUT)) for seed in count(FIRST_SEED))
    chosen = dict(islice((it for it in drawn if it[1].truth.campaign.lift), 1 if quick else 6))
    with tempfile.TemporaryDirectory() as folder:
        given = Path(folder) / "campaigns.json"
        given.write_text(json.dumps([_campaign(*it, Path(folder)) for it in chosen.items()]))
        meridian, priors = ask(environment("google-meridian>=2.1"), "calibrate_meridian.py", given)
        pymc, curves = ask(environment("pymc-marketing>=0.19"), "fit_pymc.py", given)
    rows = []
    for it, both, (low, middle, high) in zip(chosen.values(), curves, priors, strict=True):
        today = _weekly(it, 1)
        before, after = np.sqrt(((both - _weekly(it, _GRID)) ** 2).mean(axis=1)) / today
        errors = (f"{error:.3g}" for error in (before, after, after / before))
        returns = f"{middle:.2f} ({low:.2f} to {high:.2f})", f"{it.profit(1) + 1:.2f}"
        rows.append([f"{it.truth.campaign.lift:.1%}", *errors, *returns])
    header = [
        "True lift",
        "Error alone",
        "With our table",
        "Ratio",
        "Meridian's prior",
        "True return",
    ]
    return f"""## Mix models

The first {len(chosen)} held-out [campaigns](#campaigns-with-repeat-views) whose ads have an \
effect, each with a four-week test of three cells. Each model read our table from a CSV file, and \
took it as it was.

pymc-marketing {pymc} was fitted to {_WEEKS} simulated weeks, in which spend partly follows a \
demand that it cannot see. Its error is the root mean square miss of its curve, from a quarter of \
today's spend to twice as much, as a share of what today's spend truly adds. Meridian {meridian} \
built its prior on the channel's return, given as the median and the middle 90%. It was told that \
ads have no carry-over, and was not fitted. The pymc-marketing fits are small: two \
chains of 400 draws.

{table(header, rows)}"""
