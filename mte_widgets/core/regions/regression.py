"""The regression behind a test on regions, with a row for each region.

Let x be a region's mean outcome before the test, and y its mean during it. Then

    y / x = a + b (its last two weeks / x − 1) + (its cell's effect) + error,

where the error's variance goes as x to the power p − 2. At p = 1 chance alone moves sales, so
large regions count for more. At p = 2 every region has its own ups and downs, and all count alike.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from ..basics.arrays import Array

BEFORE_DAYS, RECENT_DAYS = 56, 14
# With fewer regions in a cell, their own spread is too rough a guide to its error.
FEW_REGIONS = 10
_POWERS = np.linspace(1, 2, 11)
# The power starts from 1.5, give or take this. A few weeks alone choose it too boldly (tuned).
_POWER_SD = 0.1
_UPPER_END = 0.95


def widening(freedom: float) -> float:
    """What makes a normal 90% interval as wide as Student's."""
    return float(stdtrit(freedom, _UPPER_END) / ndtri(_UPPER_END))


class Regression:
    """Of any later outcome on `before`, which is (regions, periods of `step` days).

    `flags` are (regions, cells), with a 1 where a region is in a cell; the control has no column.
    Effects are fractions of x. With no dates, `step` is 0 and `before` has one measure of size.
    """

    def __init__(self, before: Array, step: int, power: float) -> None:
        self.before, self.step, self.power = before, step, power
        mean = before.mean(axis=1)
        # A stretch of a rehearsal may have no sales in a tiny region.
        self.size = np.maximum(mean, 1e-6 * np.abs(mean).max() or 1)
        self._root = (self.size / self.size.max()) ** (1 - power / 2) * (mean > 0)
        columns = [np.ones(len(before))]
        if step and before.shape[1] * step > RECENT_DAYS and len(before) >= 2 * FEW_REGIONS:
            columns.append(before[:, -RECENT_DAYS // step :].mean(axis=1) / self.size - 1)
        axes, lengths, _ = np.linalg.svd(self._root[:, None] * np.column_stack(columns), False)
        self._basis = axes[:, lengths > 1e-9 * lengths[0]]

    def among(self, rows: NDArray[np.intp]) -> Regression:
        """The same for some of the regions."""
        return Regression(self.before[rows], self.step, self.power)

    def _unexplained(self, columns: Array) -> Array:
        weighted = self._root[:, None] * columns
        return np.asarray(weighted - self._basis @ (self._basis.T @ weighted))

    def _solved(self, flags: Array, outcome: Array) -> tuple[Array, Array, Array]:
        """The flags and the outcome that `before` leaves, and what turns the one into effects."""
        cells = self._unexplained(flags)
        across = np.swapaxes(cells, -1, -2)
        solver = np.linalg.pinv(across @ cells, hermitian=True) @ across
        return cells, self._unexplained(outcome / self.size[:, None]), solver

    def effects(self, flags: Array, outcome: Array) -> Array:
        """By (cell, column of `outcome`). `flags` may be a batch of assignments."""
        _, left, solver = self._solved(flags, outcome)
        return np.asarray(solver @ left)

    def freedom(self, flags: Array) -> int:
        """The regions that are left to show the noise."""
        return len(flags) - flags.shape[1] - self._basis.shape[1]

    def errors(self, flags: Array, outcome: Array) -> Array:
        """The standard errors of `effects`, widened for their own doubt; NaN if nothing shows it.

        They are HC3, which lets each region have its own noise. Few regions use that of all.
        """
        if (freedom := self.freedom(flags)) < 2:
            return np.full((flags.shape[1], outcome.shape[1]), np.nan)
        cells, left, solver = self._solved(flags, outcome)
        squares = (left - cells @ (solver @ left)) ** 2
        leverage = (self._basis**2).sum(axis=1) + (cells * solver.T).sum(axis=1)
        own = solver**2 @ (squares / np.maximum(1 - leverage, 1e-3)[:, None] ** 2)
        pooled = np.outer((solver**2).sum(axis=1), squares.sum(axis=0) / freedom)
        return widening(freedom) * np.sqrt(np.where(are_few(flags)[:, None], pooled, own))

    def correlation(self, flags: Array) -> Array:
        """Between the errors in the cells' effects, which share a control."""
        cells = self._unexplained(flags)
        covariance = np.linalg.pinv(cells.T @ cells, hermitian=True)
        return np.asarray(covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2)))

    def log_likelihood(self, outcome: Array) -> float:
        """Of an outcome on which no cell had an effect."""
        left, roots = self._unexplained(outcome / self.size[:, None]), self._root[self._root > 0]
        return float(np.log(roots).sum() - len(roots) / 2 * np.log((left**2).sum() + 1e-300))


def are_few(flags: Array) -> NDArray[np.bool_]:
    """Whether each cell, or else the control, has few regions."""
    return np.asarray(np.minimum(flags.sum(axis=0), len(flags) - flags.sum()) < FEW_REGIONS)


def halves(before: Array, step: int) -> tuple[Array, Array]:
    """The weeks before a test as a test of their own: its earlier periods, and its later mean."""
    week = max(7 // step, 1)
    later = max(before.shape[1] // (2 * week), 1) * week
    return before[:, :-later], before[:, -later:].mean(axis=1, keepdims=True)


def regression_on(history: Array, step: int, periods: int) -> Regression:
    """For a test of so many `periods`, with the weights that its last weeks of `history` favour."""
    if not step:
        return Regression(history, step, 2.0)
    before = history[:, -max(BEFORE_DAYS // step, periods) :]
    first, second = halves(before, step)
    means = first.mean(axis=1, keepdims=True)
    odds = [Regression(means, 0, power).log_likelihood(second) for power in _POWERS]
    best = np.argmax(odds - ((_POWERS - 1.5) / _POWER_SD) ** 2 / 2)
    return Regression(before, step, float(_POWERS[best]))
