"""A progress bar for reads that take more than a moment."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

DELAY = 1.0
TICK = 0.2


@contextmanager
def showing_progress(fraction: Callable[[], float] | None, enabled: bool) -> Iterator[None]:
    """Show `fraction()` while the block runs or, for an engine that gives none, the time taken."""
    if not enabled:
        yield
        return
    form = "{desc}: {percentage:3.0f}% {bar} {elapsed}" if fraction else "{desc}: {elapsed}"
    bar = tqdm(
        desc="Reading the log", total=1, bar_format=form, delay=DELAY, leave=False, miniters=0
    )
    done = threading.Event()

    def follow() -> None:
        while not done.wait(TICK):
            bar.update(max(min(fraction(), 1) - bar.n, 0) if fraction else 0)

    # The engine holds this thread until it is done, so another one moves the bar.
    follower = threading.Thread(target=follow, daemon=True)
    follower.start()
    try:
        yield
    finally:
        done.set()
        follower.join()
        bar.close()
