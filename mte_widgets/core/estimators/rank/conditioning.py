"""The Gaussian algebra: weigh each component by the data, and condition it on them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from ...basics.arrays import Array
from ...curves import quantiles
from .observations import Observations
from .prior import LOCAL_CORRELATION, RANK, Mixture


def _transposed(matrices: Array) -> Array:
    return np.swapaxes(matrices, -1, -2)


class Conditioned:
    """A mixture prior after the data. `mean` takes batches of observations; the rest take one.

    Args:
        prior: The components.
        data: The observations.
        centre: The prior mean of the MTE, a constant in the observations' unit.
    """

    def __init__(self, prior: Mixture, data: Observations, centre: Array) -> None:
        self.prior, self.data, self.centre = prior, data, centre
        # Each process as the groups see it: (..., process, group, RANK).
        self._seen_m0 = data.on_m0[..., None, :, :] @ prior.m0_factors
        self._seen_mte = data.on_mte[..., None, :, :] @ prior.mte_factors
        self._slip_m0 = data.slip_m0[..., None, :, :] @ prior.m0_factors
        self._slip_mte = data.slip_mte[..., None, :, :] @ prior.mte_factors
        same_arm = data.arm[:, None] == data.arm
        from_m0, from_mte = (
            seen @ _transposed(seen) + same_arm * (slip @ _transposed(slip))
            for seen, slip in ((self._seen_m0, self._slip_m0), (self._seen_mte, self._slip_mte))
        )
        # The groups' axes come first in memory, so that each step below runs over long rows.
        processes = np.moveaxis(np.concatenate([from_m0, from_mte], axis=-3), (-2, -1), (0, 1))
        members = np.concatenate([prior.m0_members, prior.mte_members])
        covariance = np.tensordot(processes, members, axes=1)
        for i, row in enumerate(covariance):
            row[i] *= 1 + 1e-12  # keeps the factorisation stable when the data are all but exact
            row[i] += data.noise[..., i, None] + 1e-12
        self._cholesky = np.moveaxis(_factorised(covariance), (0, 1), (-2, -1))
        self._log_size = np.log(np.einsum("...ii->...i", self._cholesky)).sum(axis=-1)
        self._expected = (
            _transposed(data.on_m0 @ prior.m0_means.T @ prior.m0_members)
            + (centre * data.on_mte.sum(axis=-1))[..., None, :]
        )
        white = _forward(self._cholesky, data.mean[..., None, :] - self._expected)
        self._from_m0, self._white = from_m0, white
        self.weights = self._weigh(white)
        self._pull = _backward(self._cholesky, white)

    def _weigh(self, white: Array) -> Array:
        return softmax(self._log_odds(white), axis=-1)

    def _log_odds(self, white: Array) -> Array:
        return self.prior.log_weight - 0.5 * (white**2).sum(axis=-1) - self._log_size

    def evidence(self) -> float:
        """The log marginal likelihood, without its powers of 2π."""
        return float(logsumexp(self._log_odds(self._white)) - logsumexp(self.prior.log_weight))

    def free_effects(self, rows: Array) -> tuple[Array, Array, float]:
        """What the data say of effects that enter the groups' means through `rows`.

        The effects replace the MTE and have no prior, while m0 keeps its own. Their likelihood is
        then close to exp(scale) times a Gaussian; this gives its mean, its covariance and scale.
        """
        prior, data = self.prior, self.data
        covariance = self._from_m0 * (1 + 1e-12 * np.eye(len(rows))) + np.diag(data.noise + 1e-12)
        lower = np.linalg.cholesky(covariance)
        left = data.mean - prior.m0_means @ data.on_m0.T
        both = np.dstack([np.broadcast_to(rows, (len(left), *rows.shape)), left])
        white = np.linalg.solve(lower, both)
        basis, upper = np.linalg.qr(white[..., :-1])
        seen, root = _transposed(basis) @ white[..., -1:], np.linalg.inv(upper)
        misfit = ((white[..., -1:] - basis @ seen) ** 2).sum(axis=(1, 2))
        sizes = (np.log(np.abs(np.einsum("kii->ki", it))).sum(axis=1) for it in (lower, upper))
        odds = np.log(prior.m0_members @ softmax(prior.log_weight)) - 0.5 * misfit - sum(sizes)
        weights, means = softmax(odds), (root @ seen)[..., 0]
        apart = means - weights @ means
        spread = np.tensordot(weights, root @ _transposed(root), 1) + apart.T * weights @ apart
        return weights @ means, spread, float(logsumexp(odds))

    def mean(self) -> tuple[Array, Array]:
        """The posterior mean of m0 and of the MTE at the nodes."""
        prior, pull = self.prior, self.weights[..., None] * self._pull

        def shift(members: Array, seen: Array, factors: Array) -> Array:
            scores = ((members @ pull)[..., None, :] @ seen)[..., 0, :]
            return np.tensordot(scores, factors, axes=([-2, -1], [0, 2]))

        m0 = self.weights @ prior.m0_means[prior.m0_index]
        return (
            m0 + shift(prior.m0_members, self._seen_m0, prior.m0_factors),
            self.centre + shift(prior.mte_members, self._seen_mte, prior.mte_factors),
        )

    def draws(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws of m0 and the MTE at the nodes: prior draws, each corrected by its misfit.

        Components are sampled at evenly spaced quantiles, and draws come in mirrored pairs.
        """
        prior, pairs = self.prior, (count + 1) // 2
        chosen = quantiles(self.weights, pairs)
        chosen = rng.permutation(chosen)  # or the draws of two segments would move together
        i, j, amplitude = prior.m0_index[chosen], prior.mte_index[chosen], prior.amplitude[chosen]
        z0, z1 = rng.standard_normal((2, pairs, RANK, 1))
        z1 *= amplitude[:, None, None]
        noise, slip = rng.standard_normal((2, pairs, len(self.data.arm)))
        seen0, seen1 = self._seen_m0[i], self._seen_mte[j]
        read = (seen0 @ z0 + seen1 @ z1)[..., 0] + noise * np.sqrt(self.data.noise)
        read += slip[:, self.data.arm] * (self._slip_m0[i] @ z0 + self._slip_mte[j] @ z1)[..., 0]
        factor = self._cholesky[chosen]
        pulls = np.stack([self._pull[chosen], _backward(factor, _forward(factor, read))], axis=1)

        def curves(z: Array, scores: Array, factors: Array, index: NDArray[np.intp]) -> Array:
            spread = z[..., 0] - scores[:, 1]
            mirrored = np.stack([scores[:, 0] + spread, scores[:, 0] - spread])
            values = np.empty((2, pairs, factors.shape[1]))
            for process in np.unique(index):
                values[:, index == process] = mirrored[:, index == process] @ factors[process].T
            return values

        m0 = prior.m0_means[i] + curves(z0, pulls @ seen0, prior.m0_factors, i)
        scores = pulls @ seen1 * amplitude[:, None, None] ** 2
        mte = self.centre + curves(z1, scores, prior.mte_factors, j)
        return m0.reshape(2 * pairs, -1)[:count], mte.reshape(2 * pairs, -1)[:count]

    def prior_share(self) -> Array:
        """The share of the variance at each node that the data leave in a *local* prior.

        The real prior carries what cells show far past them. Judged by its own variance, ranks
        that no cell came near would seem well measured.
        """
        prior, data, likeliest = self.prior, self.data, self.weights.argmax()
        size = max(prior.amplitude[likeliest], prior.amplitude[prior.log_weight.argmax()]) ** 2
        m0 = self._seen_m0[prior.m0_index[likeliest]]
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
