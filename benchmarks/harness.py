"""What every benchmark shares: a timer, a Markdown table, and the default with one model."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from unittest import mock


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of `repeats` runs in seconds, which other load on the machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def spend_model_alone() -> AbstractContextManager[object]:
    """Within this, the default gives the rank model no weight where cells have spend."""
    return mock.patch("mte_widgets.core.estimators.default.rank_chance", lambda data: 0.0)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
