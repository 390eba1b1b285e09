"""The Gaussian algebra: weigh each component by the data, and condition it on them."""

from __future__ import annotations

from copy import copy

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from ...basics.arrays import Array
from ..pooling import Components
from .observations import Observations
from .prior import BINS, LOCAL_CORRELATION, RANK, Mixture


def _transposed(matrices: Array) -> Array:
    return np.swapaxes(matrices, -1, -2)


class Conditioned:
    """A mixture prior after the data. `mean` takes batches of observations; the rest take one.

    Under each component, m0 and the MTE are Gaussian, and so the groups' means are

        y ~ Normal(H₀ μ₀ + H μ, H₀ K₀ H₀ᵀ + H K Hᵀ + noise),

    where H₀ and H are the observations' rows, and μ and K the curves' means and covariances. That
    density weighs the components, and each one's posterior is the usual Gaussian one.

    Args:
        prior: The components.
        data: The observations.
        centre: The prior mean of the MTE, a constant in the observations' unit.
    """

    def __init__(self, prior: Mixture, data: Observations, centre: Array) -> None:
        self.prior, self.data, self.centre = prior, data, centre
        # H F for each process, where F Fᵀ = K: (..., process, group, RANK).
        self._loadings_m0 = data.on_m0[..., None, :, :] @ prior.m0_factors
        self._loadings_mte = data.on_mte[..., None, :, :] @ prior.mte_factors
        self._slip_m0 = data.slip_m0[..., None, :, :] @ prior.m0_factors
        self._slip_mte = data.slip_mte[..., None, :, :] @ prior.mte_factors
        same_arm = data.arm[:, None] == data.arm
        from_m0, from_mte = (
            loadings @ _transposed(loadings) + same_arm * (slip @ _transposed(slip))
            for loadings, slip in (
                (self._loadings_m0, self._slip_m0),
                (self._loadings_mte, self._slip_mte),
            )
        )
        # The groups' axes come first in memory, so that each step below runs over long rows.
        processes = np.moveaxis(np.concatenate([from_m0, from_mte], axis=-3), (-2, -1), (0, 1))
        members = np.concatenate([prior.m0_members, prior.mte_members])
        covariance = np.tensordot(processes, members, axes=1)
        for i, row in enumerate(covariance):
            row[i] *= 1 + 1e-12  # keeps the factorisation stable when the data are all but exact
            row[i] += data.noise[..., i, None] + 1e-12
        self._cholesky = np.moveaxis(_factorised(covariance), (0, 1), (-2, -1))
        # A gain is a fall where the unit is negative.
        self._sign = np.sign(data.unit)
        expected = (
            _transposed(data.on_mte @ prior.mte_means.T) * self._sign[..., None]
            + _transposed(data.on_m0 @ prior.m0_means.T @ prior.m0_members)
            + (centre * data.on_mte.sum(axis=-1))[..., None, :]
        )
        self._weigh(_forward(self._cholesky, data.mean[..., None, :] - expected))

    def _weigh(self, standardised: Array) -> None:
        log_size = np.log(np.einsum("...ii->...i", self._cholesky)).sum(axis=-1)
        self._standardised = standardised
        self._log_odds = self.prior.log_weight - 0.5 * (standardised**2).sum(axis=-1) - log_size
        self.weights = softmax(self._log_odds, axis=-1)
        # The inverse covariance, times y less its mean: (..., component, group).
        self._residual = _backward(self._cholesky, standardised)

    def head(self, count: int) -> Conditioned:
        """After only the first `count` observations, whose Cholesky factor is a corner of all's."""
        part = copy(self)
        part.data, part._cholesky = self.data.head(count), self._cholesky[..., :count, :count]
        for name in ("_loadings_m0", "_loadings_mte", "_slip_m0", "_slip_mte"):
            setattr(part, name, getattr(self, name)[..., :count, :])
        part._weigh(self._standardised[..., :count])
        return part

    def evidence(self) -> float:
        """The log marginal likelihood, without its powers of 2π."""
        return float(logsumexp(self._log_odds) - logsumexp(self.prior.log_weight))

    def mean(self) -> tuple[Array, Array]:
        """The posterior mean of m0 and of the MTE at the nodes."""
        prior, residual = self.prior, self.weights[..., None] * self._residual

        def shift(members: Array, loadings: Array, factors: Array) -> Array:
            scores = ((members @ residual)[..., None, :] @ loadings)[..., 0, :]
            return np.tensordot(scores, factors, axes=([-2, -1], [0, 2]))

        m0 = self.weights @ prior.m0_means[prior.m0_index]
        mte = self.centre + self._sign * (self.weights @ prior.mte_means)
        return (
            m0 + shift(prior.m0_members, self._loadings_m0, prior.m0_factors),
            mte + shift(prior.mte_members, self._loadings_mte, prior.mte_factors),
        )

    def components(self) -> Components:
        """Their bins mean nothing around a stated lift."""
        prior = self.prior
        return Components(self.weights, prior.bin, prior.wear_class, BINS, prior.chances)

    def pairs(self, chosen: NDArray[np.intp], rng: np.random.Generator) -> Array:
        """A mirrored pair of draws from each of the `chosen` components: (curve, 2, chosen, nodes).

        The curves are m0 and the MTE. Each is a prior draw, corrected by its misfit.
        """
        prior, pairs = self.prior, len(chosen)
        i, j, amplitude = prior.m0_index[chosen], prior.mte_index[chosen], prior.amplitude[chosen]
        z0, z1 = rng.standard_normal((2, pairs, RANK, 1))
        z1 *= amplitude[:, None, None]
        noise, slip = rng.standard_normal((2, pairs, len(self.data.arm)))
        loadings0, loadings1 = self._loadings_m0[i], self._loadings_mte[j]
        simulated = (loadings0 @ z0 + loadings1 @ z1)[..., 0] + noise * np.sqrt(self.data.noise)
        simulated += (
            slip[:, self.data.arm] * (self._slip_m0[i] @ z0 + self._slip_mte[j] @ z1)[..., 0]
        )
        factor = self._cholesky[chosen]
        residuals = np.stack(
            [self._residual[chosen], _backward(factor, _forward(factor, simulated))], axis=1
        )

        def curves(z: Array, scores: Array, factors: Array, index: NDArray[np.intp]) -> Array:
            spread = z[..., 0] - scores[:, 1]
            mirrored = np.stack([scores[:, 0] + spread, scores[:, 0] - spread])
            values = np.empty((2, pairs, factors.shape[1]))
            for process in np.unique(index):
                values[:, index == process] = mirrored[:, index == process] @ factors[process].T
            return values

        m0 = prior.m0_means[i] + curves(z0, residuals @ loadings0, prior.m0_factors, i)
        scores = residuals @ loadings1 * amplitude[:, None, None] ** 2
        mte = self.centre + self._sign * prior.mte_means[chosen]
        mte = mte + curves(z1, scores, prior.mte_factors, j)
        return np.array([m0, mte])

    def prior_share(self) -> Array:
        """The share of the variance at each node that the data leave in a *local* prior.

        The real prior carries what cells show far past them. Judged by its own variance, ranks
        that no cell came near would seem well measured.
        """
        prior, data, likeliest = self.prior, self.data, self.weights.argmax()
        size = max(prior.amplitude[likeliest], prior.amplitude[prior.log_weight.argmax()]) ** 2
        m0 = self._loadings_m0[prior.m0_index[likeliest]]
        cross = size * data.on_mte @ LOCAL_CORRELATION
        total = m0 @ m0.T + cross @ data.on_mte.T + np.diag(data.noise + 1e-10 * size)
        return np.clip(1 - (cross * np.linalg.solve(total, cross)).sum(axis=0) / size, 0, 1)


def _factorised(matrices: Array) -> Array:
    """The Cholesky factors, in place, of matrices on the first two axes. LAPACK would loop."""
    for j in range(len(matrices)):
        column = matrices[j:, j]
        column -= np.einsum("ik...,k...->i...", matrices[j:, :j], matrices[j, :j])
        column /= np.sqrt(column[0])
        matrices[j, j + 1 :] = 0
    return matrices


def _forward(lower: Array, vectors: Array) -> Array:
    """Solve a batch of triangular systems. SciPy's solver loops over the batch in Python."""
    shape = np.broadcast_shapes(lower.shape[:-1], vectors.shape)
    solved = np.empty((shape[-1], *shape[:-1]))
    for i, row in enumerate(np.moveaxis(lower, (-2, -1), (0, 1))):
        solved[i] = (vectors[..., i] - np.einsum("k...,k...->...", row[:i], solved[:i])) / row[i]
    return np.moveaxis(solved, 0, -1)


def _backward(lower: Array, vectors: Array) -> Array:
    """Solve the transposed systems."""
    return _forward(_transposed(lower)[..., ::-1, ::-1], vectors[..., ::-1])[..., ::-1]
