"""What the cells' spend says: when the test ran, which cell is its control, and what is usual."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array

DARK = re.compile(r"(?i)(go(ne)?\W?)?dark|off|(ads|spend)\W?off|no\W?(ads|spend)|blackout|paused?")
USUAL = re.compile(
    r"(?i)((business\W?)?as\W?)?usual|normal|bau|baseline|unchanged|(usual|normal)\W?spend"
)
# Spend is as it was if it stays within this ratio, and as the control's within this share.
_AS_BEFORE, _AS_CONTROL = 1.5, 0.1
# Cells are apart in a period if they are by this part of what is typical. No more than this share
# of their whole difference may fall outside the test.
_APART, _OUTSIDE = 0.25, 0.1


def _departures(spend: Array, usual: Array) -> Array:
    """In each period, how far the cells' spend is from being divided as `usual` is."""
    return np.asarray(np.abs(spend - np.outer(usual / usual.sum(), spend.sum(axis=0))).sum(axis=0))


def _lasting(apart: Array) -> int:
    """The number of first periods in which the cells are `apart`: all, unless that clearly ends."""
    if not apart.any():
        return len(apart)
    is_apart = apart > _APART * (apart @ apart) / apart.sum()
    count = int(np.cumsum(is_apart - _APART).argmax()) + 1
    # Spend that is back to usual still wobbles, which is no part of the difference.
    outside = np.maximum(apart[count:] - np.median(apart[count:] if apart[count:].size else 0), 0)
    return count if outside.sum() <= _OUTSIDE * apart.sum() else len(apart)


def periods_of_spend(before: Array, during: Array, sizes: Array) -> int:
    """How many periods come before any cool-down. The first two are (cells, periods)."""
    usual = before.sum(axis=1)
    return _lasting(_departures(during, usual if usual.any() else sizes))


def first_change(spend: Array, sizes: Array, settled: int) -> int | None:
    """The period in which the cells' spend clearly parts, going by its first `settled` periods."""
    usual = spend[:, :settled].sum(axis=1)
    apart = _departures(spend, usual if usual.any() else sizes)
    if not apart.any() or apart @ apart < _AS_CONTROL * (apart @ spend.sum(axis=0)):
        return None
    at = int((apart > (apart @ apart) / apart.sum() / 2).argmax())
    return at if at >= settled else None


class Spending(NamedTuple):
    """Each cell's spend `during` the test, at its earlier rate (None if unknown), and its size."""

    during: Array
    before: Array | None
    sizes: Array

    def usual_cell(self, names: Sequence[str]) -> int | None:
        """The cell that carried on as before, by its name or by its spend."""
        if named := [i for i, name in enumerate(names) if USUAL.fullmatch(name)]:
            return named[0]
        if self.before is None:
            spent = (
                i for i, name in enumerate(names) if name.lower() == "control" and self.during[i]
            )
            return next(spent, None)
        least = 1e-3 * self.during.sum() + 1e-300
        change = np.abs(np.log((self.during + least) / (self.before + least)))
        return int(change.argmin()) if change.min() < np.log(_AS_BEFORE) else None

    def lowest_cell(self) -> int:
        """The one that spent least for its size."""
        return int((self.during / self.sizes).argmin())

    def as_control(self, control: int) -> Array:
        """What each cell would have spent, had it done as the `control` did."""
        if self.before is not None and not (self.before[control] or self.during[control]):
            return self.before  # it never had ads, and so changed nothing
        by = self.sizes if self.before is None or not self.before[control] else self.before
        return np.asarray(self.during[control] * by / by[control])

    def like_control(self, control: int) -> NDArray[np.bool_]:
        """Whether each cell spent as the `control` did."""
        expected = self.as_control(control)
        return np.asarray(np.abs(self.during - expected) <= _AS_CONTROL * expected)
