"""The Gaussian algebra along spend: weigh each shape and lift by the cells, and condition it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...basics.arrays import Array
from ...delivery.audiences import Index
from ..pooling import Components
from .prior import BINS, LIFT_SPACING, LIFTS, Shapes

_ONE_AND_LIFT = np.stack([np.ones_like(LIFTS), LIFTS])


class ShapePosterior:
    """A mixture of Gaussian processes on a curve's steps, after the cells' effects.

    Component (j, k) pairs shape j with lift k. Under it, the steps between knots are

        x = L_k f_j ∘ (1 + b z₀ + τ_j F z),

    where f_j is the shape's steps, b is LIFT_SPACING, τ_j the size of its departures, F their
    correlation's factor, and z₀ and z are standard normal. The cells show

        y = H x + L_k (H f_j) ∘ c + e,   with c ~ Normal(0, C) and e ~ Normal(0, Σ).

    Multiply by the inverse of Σ's Cholesky factor, and write the result as
    y = L_k m_j + L_k A_j w + e, with w = (z₀, z, c's scores) and e both standard normal. Then

        y | j, k ~ Normal(L_k m_j, I + L_k² A_j A_jᵀ),
        E[L_k w | y, j, k] = L_k² A_jᵀ (I + L_k² A_j A_jᵀ)⁻¹ (y − L_k m_j).

    Every lift's covariance has the eigenvectors of A_j A_jᵀ, so one rotation for each shape makes
    them all diagonal. Arrays run over (shape, cell, lift) or (shape, cell, score).

    Args:
        shapes: f, τ and F.
        lift_chances: The prior chance of each of LIFTS.
        unit: The outcome that a lift of 1 adds at the usual spend. It multiplies every f.
        on_knots: (cells, knots). What each effect owes to the curve's value at each knot.
        effect: y.
        noise: Σ.
        change: C, the covariance of a further error in proportion to each effect.
    """

    def __init__(
        self,
        shapes: Shapes,
        lift_chances: Array,
        unit: float,
        on_knots: Array,
        effect: Array,
        noise: Array,
        change: Array,
    ) -> None:
        self._lift_chances = lift_chances
        self._shapes = shapes = replace(shapes, steps=unit * shapes.steps)
        whiten = np.linalg.inv(np.linalg.cholesky(noise))
        on_steps = np.cumsum(on_knots[:, :0:-1], axis=1)[:, ::-1]  # H
        by_step = shapes.steps[:, None, :] * (whiten @ on_steps)
        expected = by_step.sum(axis=-1, keepdims=True)  # m
        departures = (by_step.reshape(-1, by_step.shape[-1]) @ shapes.factor).reshape(by_step.shape)
        parts = [LIFT_SPACING * expected, shapes.departure[:, None, None] * departures]
        if change.any():
            sizes, axes = np.linalg.eigh(change)
            root = axes * np.sqrt(np.maximum(sizes, 0))
            parts.append(whiten @ ((shapes.steps @ on_steps.T)[..., None] * root))
        loadings = np.concatenate(parts, axis=-1)  # A

        eigenvalues, eigenvectors = np.linalg.eigh(loadings @ np.swapaxes(loadings, 1, 2))
        self._rotate = rotate = np.swapaxes(eigenvectors, 1, 2)
        self._loadings = rotate @ loadings
        # These are the fit's largest arrays, and a product with a small matrix fills each at once.
        residual = np.dstack([rotate @ (whiten @ effect), -rotate @ expected]) @ _ONE_AND_LIFT
        spread = np.dstack([np.ones_like(eigenvalues), np.maximum(eigenvalues, 0)])
        self._variance = spread @ _ONE_AND_LIFT**2
        self._scaled_residual = residual / self._variance
        deviance = np.einsum("jck,jck->jk", residual, self._scaled_residual)
        deviance += np.log(self._variance, out=residual).sum(axis=1)
        log_joint = np.log(lift_chances / len(deviance)) - deviance / 2
        odds = np.exp(log_joint - log_joint.max())
        self._weights, total = odds / odds.sum(), log_joint.max() + np.log(odds.sum())
        # The log marginal likelihood, without its powers of 2π.
        self.evidence = float(total + np.log(np.diag(whiten)).sum())

    def mean(self) -> Array:
        """The posterior mean of the curve at each knot."""
        residual = np.einsum("jck,jk->jc", self._scaled_residual, self._weights * LIFTS**2)
        scores = np.einsum("jc,jcs->js", residual, self._loadings)
        return self._curves(slice(None), self._weights @ LIFTS, scores).sum(axis=0)

    def components(self) -> Components:
        """Lift by lift, and within each shape by shape."""
        k, j = np.divmod(np.arange(self._weights.size), len(self._weights))
        classes = self._shapes.wear_class[j]
        return Components(self._weights.T.ravel(), k, classes, BINS, self._lift_chances)

    def pairs(self, chosen: Index, rng: np.random.Generator) -> Array:
        """A mirrored pair of draws from each of the `chosen` components: (2, chosen, knots).

        Each is a prior draw, less the posterior mean given data simulated from it (Matheron's
        rule), around the real posterior mean.
        """
        k, j = np.divmod(chosen, len(self._weights))
        loadings, lift = self._loadings[j], LIFTS[k, None]
        scores = np.abs(lift) * rng.standard_normal((len(chosen), loadings.shape[-1]))
        # Drawn before the rotation, whose signs can turn on a rounding error.
        noise = self._rotate[j] @ rng.standard_normal((*loadings.shape[:2], 1))
        simulated = (loadings @ scores[..., None] + noise)[..., 0]
        both = np.stack([self._scaled_residual[j, :, k], simulated / self._variance[j, :, k]], 1)
        centre, explained = np.moveaxis(both @ loadings * lift[..., None] ** 2, 1, 0)
        mirrored = np.stack([centre + scores - explained, centre - scores + explained])
        return self._curves(j, LIFTS[k], mirrored)

    def _curves(self, j: slice | Index, lift: Array, scores: Array) -> Array:
        """The running totals of x, where `scores` are L w."""
        shapes = self._shapes
        departures = scores[..., 1 : 1 + len(shapes.factor)] @ shapes.factor.T
        size = lift[:, None] + LIFT_SPACING * scores[..., :1]
        steps = shapes.steps[j] * (size + shapes.departure[j, None] * departures)
        return np.concatenate([np.zeros_like(steps[..., :1]), steps.cumsum(axis=-1)], axis=-1)
