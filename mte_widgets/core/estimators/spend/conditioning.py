"""The Gaussian algebra on the spend axis: weigh each shape and lift, and condition it."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp

from ...basics.arrays import Array
from ...curves import quantiles
from ...delivery.audiences import Index
from ...delivery.axis import LEVELS
from .prior import BLUR, LIFTS, Shapes


class ConditionedShapes:
    """Every pair of a shape and a lift, after the cells' effects. Its unit is a lift of 100%.

    A pair's steps are lift × shape × (1 + BLUR z₀ + stray × F z), for standard normal z₀ and z.

    Args:
        shapes: The prior's shapes.
        factor: F above.
        lift_weights: The prior chance of each of LIFTS.
        on_levels: What each of `effects` owes to what ads add at each of LEVELS.
        effects: Observations of what ads added.
        covariance: Of the errors in `effects`.
        change: The covariance of a further, relative error in as many of the last effects.
    """

    def __init__(
        self,
        shapes: Shapes,
        factor: Array,
        lift_weights: Array,
        on_levels: Array,
        effects: Array,
        covariance: Array,
        change: Array,
    ) -> None:
        self._shapes, self._factor = shapes, factor
        lower = np.linalg.cholesky(covariance + np.diag(1e-10 * np.diag(covariance)))
        on_steps = np.cumsum(on_levels[:, :0:-1], axis=1)[:, ::-1]
        seen = shapes.steps[:, None, :] * np.linalg.solve(lower, on_steps)
        expected = seen.sum(axis=-1, keepdims=True)
        strays = (seen.reshape(-1, len(factor)) @ factor).reshape(seen.shape)
        parts = [BLUR * expected, shapes.stray[:, None, None] * strays]
        if count := len(change):
            root = np.linalg.cholesky(change + 1e-12 * np.eye(count))
            changes = (shapes.steps @ on_steps[-count:].T)[..., None] * root
            parts.append(np.linalg.inv(lower)[:, -count:] @ changes)
        seen = np.concatenate(parts, axis=-1)
        # A lift only scales a shape's covariance, so one set of axes serves them all.
        sizes, axes = np.linalg.eigh(seen @ np.swapaxes(seen, 1, 2))
        turn = np.swapaxes(axes, 1, 2)
        self._seen = turn @ seen
        misses = (turn @ np.linalg.solve(lower, effects))[..., None] - (turn @ expected) * LIFTS
        self._variance = 1 + np.maximum(sizes, 0)[..., None] * LIFTS**2
        self._pull = misses / self._variance
        odds = np.log(lift_weights) - 0.5 * (misses * self._pull + np.log(self._variance)).sum(1)
        total = logsumexp(odds)
        self._weights = np.exp(odds - total)
        self.evidence = float(total - np.log(len(odds)) - np.log(np.diag(lower)).sum())

    def _totals(self, shape: slice | Index, lift: Array, scores: Array) -> Array:
        strays = self._shapes.stray[shape, None] * (scores[..., 1 : len(LEVELS)] @ self._factor.T)
        steps = self._shapes.steps[shape] * (lift[:, None] + BLUR * scores[..., :1] + strays)
        return np.concatenate([np.zeros_like(steps[..., :1]), steps.cumsum(axis=-1)], axis=-1)

    def mean(self) -> Array:
        """The posterior mean of what ads add at each of LEVELS."""
        pull = np.einsum("pck,pk->pc", self._pull, self._weights * LIFTS**2)
        scores = np.einsum("pc,pcr->pr", pull, self._seen)
        return self._totals(slice(None), self._weights @ LIFTS, scores).sum(axis=0)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Draws of the same, in mirrored pairs: prior draws, each corrected by its misfit."""
        pairs = (count + 1) // 2
        chosen = rng.permutation(quantiles(self._weights.T.ravel(), pairs))
        k, shape = np.divmod(chosen, len(self._weights))
        seen, lift = self._seen[shape], LIFTS[k, None]
        scores = np.abs(lift) * rng.standard_normal((pairs, seen.shape[-1]))
        read = (seen @ scores[..., None])[..., 0] + rng.standard_normal(seen.shape[:2])
        pulls = np.stack([self._pull[shape, :, k], read / self._variance[shape, :, k]], axis=1)
        centre, misfit = np.moveaxis(pulls @ seen * lift[..., None] ** 2, 1, 0)
        mirrored = np.stack([centre + scores - misfit, centre - scores + misfit])
        return self._totals(shape, LIFTS[k], mirrored).reshape(2 * pairs, -1)[:count]
