"""Tests on regions: their intervals, the budgets that they lead to, their designs, their speed."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import softmax

import mte_widgets as mte
from mte_widgets.core.experiment.effects import effects_of
from mte_widgets.simulation import RegionTruth

from .harness import best_time, table
from .region_panels import given_panel, ours, scores, simulated, trials

FIRST_SEED = 10_000  # those below are for trying settings
KINDS: dict[str, dict[str, Any]] = {
    "60 regions": {},
    "210 regions": {"regions": 210, "daily_orders": 10_000, "size_spread": 1.1},
    "15 regions": {"regions": 15},
    "Few orders": {"daily_orders": 400},
    "Large regions swing together": {"swings": 0.04, "shared_swings": 0.04},
    "Ads start slowly": {"slope": 2},
    "Ads linger": {"carry_over": 0.75},
}
_MULTIPLES = np.linspace(0, 6, 121)


def intervals(quick: bool) -> str:
    """A known lift, added to sales in which nothing was done."""
    count, rows = 4 if quick else 400, []
    markets = {name: [it] for name, it in given_panel().items()} | {
        f"Simulated: {name.lower()}": list(simulated(count // 2, FIRST_SEED, **KINDS[name]))
        for name in list(KINDS)[:5]
    }
    for name, panels in markets.items():
        row = [name]
        for picked in (False, True):
            tests = [
                test
                for i, sales in enumerate(panels)
                for test in trials(sales, count // len(panels), FIRST_SEED + i, picked)
            ]
            error, margin, covered = scores([(it, ours(it.frame, it.start)) for it in tests])
            row += [f"{error:.2%}", f"±{margin:.2%}", f"{covered:.0%}"]
        rows.append(row)
    header = ["Panel", "A random quarter: error", "90% interval", "Covers"]
    return (
        f"Each figure is over {count} tests with a known lift of 5%, eight weeks before and four "
        "during. The error is the root mean square, as a share of the cell's sales. The large "
        "regions are three of the ten largest.\n\n"
        + table([*header, "Three large regions: error", *header[2:]], rows)
    )


def _hill(data: mte.Experiment, value: float, today: float) -> float:
    """The best multiple of today's budget under a Bayesian Hill curve through the same effects."""
    effects = effects_of(data)
    lifts, halves = np.geomspace(1e-3, 3, 90), np.geomspace(0.03, 30, 25)
    half, slope = (it.reshape(-1, 1) for it in np.meshgrid(halves, [0.5, 0.7, 1, 1.4, 2, 3]))

    def shape(multiple: np.ndarray) -> np.ndarray:
        return np.asarray(multiple**slope / (multiple**slope + half**slope) * (1 + half**slope))

    sizes = lifts * (effects.scale or 0)
    misses = sizes[:, None, None] * (shape(effects.groups.spend / today) @ effects.contrast.T)
    misses -= effects.effect
    odds = np.einsum("lsc,cd,lsd->ls", misses, np.linalg.inv(effects.covariance), misses)
    odds += (np.log(lifts / 0.08)[:, None] / 1.5) ** 2 + (np.log(half) ** 2).T
    weights = softmax(-(odds + (np.log(slope) / 0.4).T ** 2) / 2)
    profits = value * sizes @ weights @ shape(_MULTIPLES) - today * _MULTIPLES
    return float(_MULTIPLES[profits.argmax()])


def _market(seed: int, settings: dict[str, Any]) -> list[float]:
    """What four budgets lose, a firm move's gain, and the design's errors beside the real ones."""
    rng = np.random.default_rng([seed, 7])
    lift, half, last_unit = np.exp(rng.normal(np.log([0.12, 1, 1]), [0.6, 0.7, 0.8]))
    truth = RegionTruth(**{"lift": lift, "half": half, "seed": seed} | settings)
    today = 28 * truth.daily_budget
    value = last_unit * 0.02 * today / float(np.diff(truth.added([0.99 * today, 1.01 * today]))[0])
    design = mte.design_regions(truth.history(), value, today, seed=seed, campaigns=3)
    panel = truth.panel(design, cool_down=14 * bool(truth.carry_over))
    data = mte.read_experiment(panel, start="2026-08-03", cells=design.cells)
    decision = mte.decide(mte.estimate(data), value)
    budgets = [today, decision.budget, decision.step.budget if decision.step else today]
    budgets += [today * _hill(data, value, today), truth.best(value)]
    profits = (value * truth.added(budgets) - budgets) / today
    # With no lift the same draws show the analysis's own error.
    null = RegionTruth(**{"seed": seed} | settings | {"lift": 0})
    plan = mte.design_regions(null.history(), value, today, seed=seed, campaigns=3)
    errors = [it.added / (it.baseline or 1) for it in mte.simulate(plan, null).lifts]
    squares = [float(np.mean(np.square(it))) for it in (list(plan.errors.values()), errors)]
    moved = profits[2] > profits[0] if decision.step else np.nan
    return [*(profits[-1] - profits[:-1]), moved, *squares]


def budgets(quick: bool, first_seed: int = FIRST_SEED, count: int = 150) -> str:
    """From a history, through a design and its test, to a budget."""
    count = 3 if quick else count
    found = {
        name: np.array([_market(first_seed + count * k + i, it) for i in range(count)])
        for k, (name, it) in enumerate(KINDS.items())
    }
    rows = [
        (
            name,
            *(f"{it[:, k].sum() / it[:, 0].sum():.2f}" for k in (1, 2, 3)),
            f"{(is_firm := ~np.isnan(it[:, 4])).mean():.0%}",
            f"{it[is_firm, 4].sum() / max(is_firm.sum(), 1):.0%}",
            f"{np.sqrt(it[:, 5].sum() / it[:, 6].sum()):.2f}×",
        )
        for name, it in (found | {"All": np.vstack(list(found.values()))}).items()
    ]
    header = ("Market", "Best budget loses", "Firm moves alone", "A Hill curve", "Firm moves")
    return (
        f"There are {count} simulated markets of each kind. Today's budget lifts sales by about "
        "12%, and its last unit returns about 1, each give or take a factor of two. Each runs "
        "the test that `design_regions` gives it. A loss is against the best budget, as a share of "
        "what keeping today's loses. The Hill curve is fitted to the same effects, and is of the "
        "family that the markets follow. The last column is the design's stated error over the one "
        "that its tests then had.\n\n" + table((*header, "Of those, gained", "Stated error"), rows)
    )


def speed(quick: bool) -> str:
    """From a CSV file to a fit, against one default fit of the three-cell example."""
    example, rows, first = mte.example(), [], 0.0
    fit = best_time(lambda: mte.estimate(example), 3 if quick else 15)
    sizes = [(210, 113)] + [(2100, 113), (210, 1130), (2000, 1096)] * (not quick)
    with tempfile.TemporaryDirectory() as folder:
        for regions, days in sizes:
            truth = RegionTruth(regions, 50 * regions, weeks=(days - 29) // 7)
            design = mte.design_regions(truth.history(), 40, 224_000)
            panel = truth.panel(design, cool_down=days - 28 - 7 * truth.weeks)
            panel = panel.assign(simulated=panel.region.map(design.cells))
            path = Path(folder, "panel.csv")
            panel.rename(columns={"simulated": "cell"}).to_csv(path, index=False)

            def work(path: Path = path) -> None:
                mte.estimate(mte.read_experiment(path, start="2026-08-03"))

            took = best_time(work, 2 if len(panel) > 1e6 else 7)
            first = first or took
            figures = f"{took:.2f} s", f"{took / fit:.1f}×", f"{took / first:.1f}×"
            rows.append((f"{regions:,} × {days:,}", f"{len(panel):,}", *figures))
    header = ("Regions × days", "Rows", "Time", "In default fits", "Against the first")
    return (
        "Reading a CSV file and estimating from it, against one default fit of the three-cell "
        f"example ({1000 * fit:.0f} ms).\n\n" + table(header, rows)
    )


def run(quick: bool = False) -> str:
    """The Markdown section."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return "\n\n".join(["## Tests on regions", intervals(quick), budgets(quick), speed(quick)])
