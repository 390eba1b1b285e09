"""A Monte Carlo study against a loop over `estimate` and `decide`: time and memory."""

from __future__ import annotations

import subprocess
import sys
from functools import partial

import psutil

from mte_widgets.core.decision.decision import decide
from mte_widgets.core.delivery.costs import PowerCost
from mte_widgets.core.estimators.estimate import estimate
from mte_widgets.core.text import people
from mte_widgets.simulation import monte_carlo, named_truth, simulate_cells

from .harness import best_time, table

REACH, COST, VALUE = [0.15, 0.45, 0.8], PowerCost(0.3, 2), 60
SMALL, LARGE = 12_000, 25_000_000


def study(method: str, size: int, samples: int) -> None:
    """The study that is measured."""
    monte_carlo("fading", REACH, size, COST, method, value=VALUE, samples=samples, progress=False)


def _loop_seconds(method: str, samples: int) -> float:
    """Seconds a sample, without the time that it takes to simulate them."""
    experiments = [simulate_cells(REACH, named_truth(), LARGE, seed) for seed in range(samples)]

    def loop() -> None:
        for data in experiments:
            decide(estimate(data, method), VALUE, COST)

    return best_time(loop, 2) / samples


def _peak_megabytes(method: str, samples: int) -> float:
    """The most memory that a fresh process holds during the study, imports included."""
    code = f"from benchmarks.monte_carlo import study; study({method!r}, {LARGE}, {samples})"
    child, peak = psutil.Popen([sys.executable, "-c", code]), 0
    while True:
        try:
            peak = max(peak, child.memory_info().rss)
            if child.wait(0.005):
                raise subprocess.CalledProcessError(child.returncode, code)
            return peak / 1e6
        except psutil.TimeoutExpired:
            continue


def run(quick: bool = False) -> str:
    """The benchmark's section in Markdown."""
    samples, looped = (1_000, 20) if quick else (10_000, 300)
    rows = []
    for method in ("polynomial", "smooth"):
        small, large = (best_time(partial(study, method, n, samples), 3) for n in (SMALL, LARGE))
        loop = samples * _loop_seconds(method, looped)
        speed = (f"{large:.2f} s", f"{loop:.0f} s", f"{loop / large:.0f}×", f"{large / small:.2f}")
        rows.append((method, *speed, f"{_peak_megabytes(method, samples):.0f} MB"))
    header = ("Method", "Study", "Loop", "Speed-up", "25 million ÷ 12,000 people", "Peak memory")
    return (
        "## Monte Carlo studies\n\n"
        f"`monte_carlo` on {people(samples)} binomial samples of a three-cell test of 25 million "
        "people, choosing by the posterior mean. The baseline is a loop over `estimate` and "
        f"`decide`, timed on {looped} samples and scaled up. The study uses up to four cores, "
        "and the loop one. Memory is the whole process's.\n\n" + table(header, rows)
    )
