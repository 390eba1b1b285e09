"""Placebo tests: the same analysis, on regions or on weeks where nothing was done."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ..basics.arrays import Array
from .regression import BEFORE_DAYS, RECENT_DAYS, Regression, widening

_DRAWS, _MOST_WEEKS = 200, 26
_FEWEST_CONTROLS = 4
# A stand-in is drawn from about this many regions on each side, in order of size, or this share.
_NEIGHBOURS, _NEAR_SHARE = 4, 0.04


class Placebos(NamedTuple):
    """The `effects` that they found, which rest on about `freedom` independent figures."""

    effects: Array
    freedom: float

    @property
    def spread(self) -> float:
        """Their typical distance from zero; NaN if there are none."""
        return float(np.sqrt(np.mean(self.effects**2))) if len(self.effects) else np.nan

    @property
    def error(self) -> float:
        """The same, widened for its own doubt."""
        return self.spread * widening(self.freedom) if self.freedom >= 2 else np.nan


NONE = Placebos(np.empty(0), 0)


def in_other_regions(fit: Regression, flags: Array, cell: int, during: Array) -> Placebos:
    """With regions of the control standing in for those of one `cell`, near them in size."""
    is_control, sizes = flags.sum(axis=1) == 0, fit.size[flags[:, cell] == 1]
    order = np.flatnonzero(is_control)[np.argsort(fit.size[is_control], kind="stable")]
    if (count := len(order)) < _FEWEST_CONTROLS:
        return NONE
    distance = np.abs(np.searchsorted(fit.size[order], sizes)[:, None] - 0.5 - np.arange(count))
    odds = softmax(-distance / max(_NEIGHBOURS, _NEAR_SHARE * count), axis=1).mean(axis=0)
    drawn = min(len(sizes), count // 2)
    keys = np.log(odds + 1e-300) + np.random.default_rng(0).gumbel(size=(_DRAWS, count))
    chosen = keys >= np.partition(keys, -drawn, axis=1)[:, [-drawn]]
    effects = fit.among(order).effects(chosen[..., None].astype(float), during[order]).ravel()
    # Each placebo splits the control, so it has fewer regions than the test.
    scale = (1 / len(sizes) + 1 / count) / (1 / drawn + 1 / (count - drawn))
    return Placebos(np.sqrt(scale) * effects, max(1 / (odds @ odds) - 1, drawn))


def in_earlier_weeks(fit: Regression, history: Array, flags: Array, periods: int) -> list[Placebos]:
    """Each cell's, as if the test had begun in each earlier week. A short history shortens it."""
    if not fit.step:
        return [NONE] * flags.shape[1]
    week, count = max(7 // fit.step, 1), history.shape[1]
    length = max(min(periods, count // 3) // week, 1) * week
    starts = range(count - length, RECENT_DAYS // fit.step - 1, -week)[:_MOST_WEEKS]
    if not starts:
        return [NONE] * flags.shape[1]
    effects = [
        Regression(history[:, :at][:, -BEFORE_DAYS // fit.step :], fit.step, fit.power).effects(
            flags, history[:, at : at + length].mean(axis=1, keepdims=True)
        )
        for at in starts
    ]
    return [Placebos(row, 1 + (len(starts) - 1) * week / length) for row in np.hstack(effects)]
