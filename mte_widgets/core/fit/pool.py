"""Draws that any prior on the lift can reweigh, so that one fit serves every view of a campaign."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array
from ..curves import Linear, quantiles

# Shapes are divided into this many classes by how fast they wear out, about equally likely.
WEAR_CLASSES = 8


class Bins(NamedTuple):
    """Ranges of the lift among the reached, from `low` to `high`, each with a typical `lift`.

    A `lift` of 0 stands for no effect.
    """

    lift: Array
    low: Array
    high: Array

    @classmethod
    def around(cls, lifts: Array) -> Bins:
        """Those that divide all numbers between these rising `lifts`."""
        edges = (lifts[1:] + lifts[:-1]) / 2
        return cls(lifts, np.append(-np.inf, edges), np.append(edges, np.inf))

    @property
    def wide_chances(self) -> Array:
        """A prior that leaves no size out: flat in its logarithm, a quarter as high for harm."""
        steps = np.abs(np.log(np.abs(self.high)) - np.log(np.abs(self.low)))
        widths = np.where(np.isfinite(steps), steps, 1.0)
        odds = np.select([self.lift > 0, self.lift < 0], [widths, widths / 4], 1.0)
        return odds / odds.sum()


@dataclass(frozen=True, eq=False)
class Pool:
    """Posterior draws in rows, each marked with the bin of the prior on the lift that it came from.

    Under a prior that gives bin b the chance P(b), row i has the posterior weight

        likelihood[i] × P(bin[i]) / p(results).

    The segments of one fit have the same `bins`, `bin` and `likelihood`, since their rows are
    joint draws.

    Attributes:
        mte: The rows along the rank.
        along_spend: The same along spend, if the fit used that.
        table: The likelihood of each (bin, class), with those too unlikely to have a row.
        wear_class: Each row's class of shapes.
        wear: How slowly the row's own curve wears out. Only its order counts.
        per_baseline: The lift among the reached that a stated lift of 1 means; None if the results
            have no baseline, so that `bins` are sizes in an arbitrary unit.
        is_stated: Whether the fit's own curves rest on a lift that the user stated.
        count: The number of draws that the fit has.
    """

    mte: Linear
    along_spend: Linear | None
    bins: Bins
    bin: NDArray[np.intp]
    likelihood: Array
    table: Array
    wear_class: NDArray[np.intp]
    wear: Array
    per_baseline: float | None
    is_stated: bool
    count: int

    def weighing(self, weights: Array) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """What makes the rows' mean under `weights`, and what makes equally likely draws."""
        chances = weights / weights.sum()
        rows = quantiles(chances, self.count)
        return chances.dot, lambda it: it[rows]
