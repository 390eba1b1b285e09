"""What every benchmark shares: a timer, a Markdown table, and the default with one model."""

from __future__ import annotations

import multiprocessing
import os
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager
from typing import TypeVar
from unittest import mock

import psutil

Result = TypeVar("Result")


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of `repeats` runs in seconds, which other load on the machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def with_peak_memory(work: Callable[..., Result], *args: object) -> tuple[Result, float]:
    """What `work` returns in a process of its own, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        process = psutil.Process(pool.submit(os.getpid).result())
        job, peak = pool.submit(work, *args), 0
        while True:
            peak = max(peak, process.memory_info().rss)
            try:
                return job.result(timeout=0.02), peak / 1e6
            except TimeoutError:
                continue


def spend_model_alone() -> AbstractContextManager[object]:
    """Within this, the default gives the rank model no weight where cells have spend."""
    return mock.patch("mte_widgets.core.estimators.default.rank_chance", lambda data: 0.0)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
