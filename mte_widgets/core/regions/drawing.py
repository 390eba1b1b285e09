"""Drawing regions into cells, and rehearsing that on their history."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array
from .regression import BEFORE_DAYS, RECENT_DAYS, regression_on

CELLS = ("dark", "usual", "heavy")
USUAL, EXCLUDED = 1, -1
_REHEARSALS, _MOST_STRETCHES, _TRIES = 200, 8, 20
Pattern = tuple[int, int, int]
Cells = NDArray[np.intp]


def drawn(
    sizes: Array, fixed: dict[int, int], pattern: Pattern, count: int, rng: np.random.Generator
) -> Cells:
    """So many assignments, by (draw, region), in which the regions in `fixed` have those cells.

    The rest are put in order of size, and cut into strata. Each stratum has as many regions in each
    of CELLS as the `pattern` says, at random.
    """
    free = [i for i in np.argsort(-sizes, kind="stable") if i not in fixed]
    stratum = np.repeat(np.arange(len(CELLS)), pattern)
    strata = np.tile(stratum, (count, -(-len(free) // len(stratum)), 1))
    cells = np.empty((count, len(sizes)), dtype=np.intp)
    cells[:, free] = rng.permuted(strata, axis=-1).reshape(count, -1)[:, : len(free)]
    cells[:, list(fixed)] = list(fixed.values())
    return cells


def assigned(
    sizes: Array, fixed: dict[int, int], pattern: Pattern, rng: np.random.Generator
) -> Cells:
    """Of a few draws, the one whose dark and heavy cells have most nearly the pattern's shares."""
    draws = drawn(sizes, fixed, pattern, _TRIES, rng)
    free = sizes.sum() - sizes[list(fixed)].sum()
    misses = [((draws == i) @ sizes / free / pattern[i] * sum(pattern) - 1) ** 2 for i in (0, 2)]
    return draws[np.sum(misses, axis=0).argmin()]


def rehearsed_errors(
    sales: Array,
    sizes: Array,
    fixed: dict[int, int],
    pattern: Pattern,
    weeks: int,
    rng: np.random.Generator,
) -> Array:
    """How far from zero the dark and the heavy cell's lifts typically come out, where none exists.

    Each rehearsal draws the cells afresh, and analyses some recent `weeks` as if they were a test.
    """
    last = sales.shape[1] - weeks
    first = max(min(BEFORE_DAYS // 7, last), RECENT_DAYS // 7)
    starts = range(last, first - 1, -max(weeks // 2, 1))[:_MOST_STRETCHES]
    used, lifts = np.array([fixed.get(i) != EXCLUDED for i in range(len(sizes))]), []
    for at in starts:
        cells = drawn(sizes, fixed, pattern, _REHEARSALS, rng)[:, used]
        fit = regression_on(sales[used, :at], 7, weeks)
        during = sales[used, at : at + weeks].mean(axis=1, keepdims=True)
        effects = fit.effects(1.0 * (cells[..., None] == [0, 2]), during)[..., 0]
        lifts.append(effects * fit.size.sum() / (abs(during.sum()) or np.inf))
    return np.asarray(np.sqrt((np.array(lifts) ** 2).mean(axis=(0, 1))))
