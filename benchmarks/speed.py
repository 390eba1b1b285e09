"""How long a fit, a decision and a design take, each against a simpler job in the same run."""

from __future__ import annotations

from itertools import count
from typing import Any

import numpy as np

import mte_widgets as mte
from mte_widgets.simulation import simulate_cells

from . import delivery, design, estimator
from .campaigns import HELD_OUT, Advertiser
from .harness import best_time, table, with_peak_memory
from .shapes import held_out

# What is timed, what it is compared with, and the seconds that each takes. Every fit that is timed
# is of new data, and every search has a new seed, so that no cache can help.
Row = tuple[str, str, float, float]


def _against_the_paper(size: int, repeats: int) -> Row:
    truth, reach = held_out(estimator.BASELINE)["gentle fall"], estimator.DESIGNS["five cells"]
    fresh = [simulate_cells(reach, truth, size, seed) for seed in range(repeats)]
    first = fresh[0]

    def answer() -> object:
        fit = mte.estimate(fresh.pop())
        decision = mte.decide(fit, estimator.VALUE, estimator.COST)
        return fit.band(np.linspace(0, 1, 101)), decision.warnings

    return (
        f"A fit of five cells and {size:,} people, its band at 101 ranks, and a decision",
        "The paper's posterior alone, with 1,000 draws",
        best_time(answer, repeats),
        best_time(lambda: mte.estimate(first, "polynomial", draws=1000), repeats),
    )


def _with_spend(cells: str, label: str, repeats: int) -> Row:
    it = Advertiser.draw(delivery.FIRST_SEED, HELD_OUT)

    def time_without(dropped: tuple[str, ...], cost: mte.Cost | None) -> float:
        fresh = [delivery.without(it.test(cells, seed), *dropped) for seed in range(repeats)]
        return best_time(
            lambda: mte.decide(mte.estimate(fresh.pop()), it.value, cost).warnings, repeats
        )

    return (
        f"A fit and a decision, from {label} with spend and impressions",
        "The same without them",
        time_without((), None),
        time_without(("spend", "impressions"), mte.PowerCost(1, 3)),
    )


def _with_earlier_tests(repeats: int) -> Row:
    it = Advertiser.draw(delivery.FIRST_SEED, HELD_OUT)
    tests = [it.test("1:3:9", seed) for seed in range(3 + 2 * repeats)]

    def time_with(earlier: list[mte.Experiment]) -> float:
        return best_time(lambda: mte.estimate(tests.pop(), earlier=earlier), repeats)

    task = "A fit of three cells with three earlier tests"
    return task, "The same alone", time_with(tests[:3]), time_with([])


def _with_large_earlier_tests(cells: int, repeats: int) -> Row:
    (ours, lone), memory = with_peak_memory(_time_large, cells, repeats)
    task = f"A fit of {cells} cells with eight earlier tests as large ({memory:,.0f} MB at most)"
    return task, "A fit of three cells with spend", ours, lone


def _time_large(cells: int, repeats: int) -> tuple[float, float]:
    it = Advertiser.draw(delivery.FIRST_SEED, HELD_OUT)
    small = [it.test("1:3:9", seed) for seed in range(repeats)]
    large = [it.test(np.geomspace(1, 9, cells), seed) for seed in range(11)]
    lone = best_time(lambda: mte.estimate(small.pop()), repeats)
    return best_time(lambda: mte.estimate(large.pop(), earlier=large[:8]), 3), lone


def _planning(repeats: int) -> list[Row]:
    campaign = next(iter(design.CAMPAIGNS.values()))
    given, seeds = vars(campaign), count(1)
    cells = mte.optimize_design(**given, cells=3)
    truth = held_out(campaign.baseline)["gentle fall"]
    fresh = [campaign.results(cells, truth, seed) for seed in range(repeats)]
    fit = best_time(lambda: mte.estimate(fresh.pop()), repeats)

    def search(**options: Any) -> float:
        return best_time(lambda: mte.optimize_design(**given, **options, seed=next(seeds)), 3)

    times = {
        "The preview of three cells, after a slider's move": best_time(
            lambda: mte.preview_design(cells, **given), repeats
        ),
        "A suggested design for Meta and three later campaigns": search(
            campaigns=3, platform="meta"
        ),
        "A suggested design without `campaigns`": search(),
    }
    return [(task, "A fit of three cells with spend", time, fit) for task, time in times.items()]


def run(quick: bool = False) -> str:
    """The Markdown section."""
    repeats = 5 if quick else 30
    found = [
        *(_against_the_paper(size, repeats) for size in (10**4, 10**9)),
        _with_spend("one cell", "one cell", repeats),
        _with_spend("1:2:4:8", "four cells", repeats),
        _with_earlier_tests(repeats),
        *(_with_large_earlier_tests(cells, repeats) for cells in (20, 50)),
        *_planning(repeats),
    ]
    rows = [
        (task, f"{1e3 * ours:,.0f}", baseline, f"{1e3 * theirs:,.0f}", f"{ours / theirs:.1f}")
        for task, baseline, ours, theirs in found
    ]
    return f"""## Fits and designs

Each time is the best of {repeats} runs, or of three for a task that takes seconds. Fits are by \
the default method unless the row says otherwise, and decisions include their warnings.

{table(["Task", "ms", "Baseline", "ms", "Ratio"], rows)}"""
