"""Panels in which nothing was done, and tests with a known lift that are made from them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import mte_widgets as mte
from mte_widgets.io.history import history_options
from mte_widgets.io.read import examine_source
from mte_widgets.simulation import RegionTruth

LIFT = 0.05
_FIRST_DAY = pd.Timestamp("2026-01-05")


class Trial(NamedTuple):
    """A test's `frame`, its first day and length, what it truly `added`, and its `baseline`."""

    frame: pd.DataFrame
    start: str
    days: int
    added: float
    baseline: float


def sales_in(source: object) -> np.ndarray:
    """(regions, days), from any table that `design_regions` takes."""
    attempt = examine_source(source, history_options())
    if attempt.panel is None or attempt.panel.step != 1:
        raise SystemExit(f"That is no panel of days. {attempt.error}")
    return np.nan_to_num(attempt.panel.outcome)


def given_panel() -> dict[str, np.ndarray]:
    """The one whose path is in the variable REGION_PANEL, if any, by its name."""
    path = os.environ.get("REGION_PANEL")
    return {f"`{Path(path).name}`": sales_in(path)} if path else {}


def trials(
    sales: np.ndarray, count: int, seed: int, picked: bool = False, before: int = 56, days: int = 28
) -> Iterator[Trial]:
    """Each lifts a random quarter of the regions or, if `picked`, three of the ten largest."""
    rng, regions = np.random.default_rng(seed), len(sales)
    dates = pd.date_range(_FIRST_DAY, periods=before + days).strftime("%Y-%m-%d")
    names = np.array([f"r{i}" for i in range(regions)])
    for _ in range(count):
        at = rng.integers(sales.shape[1] - len(dates) + 1)
        window = sales[:, at : at + len(dates)].copy()
        pool = np.argsort(-sales.sum(axis=1))[: 10 if picked else None]
        treated = rng.choice(pool, 3 if picked else regions // 4, replace=False)
        baseline = window[treated, before:].sum()
        window[treated, before:] *= 1 + LIFT
        cells = np.where(np.isin(np.arange(regions), treated), "test", "control")
        frame = pd.DataFrame({"date": np.tile(dates, regions), "region": names.repeat(len(dates))})
        frame = frame.assign(cell=cells.repeat(len(dates)), sales=window.ravel())
        yield Trial(frame, dates[before], days, LIFT * baseline, baseline)


def simulated(count: int, seed: int, **settings: float) -> Iterator[np.ndarray]:
    """So many markets of one kind."""
    for i in range(count):
        yield sales_in(RegionTruth(**settings, weeks=16, seed=seed + i).history())  # type: ignore[arg-type]


def ours(source: object, start: str) -> tuple[float, float, float]:
    """What the cell added, and its 90% interval."""
    (lift,) = mte.read_experiment(source, start=start, spend=1000).lifts
    return lift.added, lift.added - 1.645 * lift.se, lift.added + 1.645 * lift.se


def scores(found: list[tuple[Trial, tuple[float, ...]]]) -> tuple[float, float, float]:
    """The error and the interval's half-width as shares of the cell's sales, and its coverage."""
    added, baseline = np.array([(it.added, it.baseline) for it, _ in found]).T
    mean, low, high = np.array([ends[:3] for _, ends in found]).T
    error = np.sqrt((((mean - added) / baseline) ** 2).mean())
    return error, ((high - low) / 2 / baseline).mean(), ((low <= added) & (added <= high)).mean()
