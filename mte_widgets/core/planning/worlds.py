"""What a planner believes before the test, as a sample of possible response curves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..errors import Array, check_integer, check_number, check_type, random_generator
from ..estimators.smooth.constraints import falling
from ..estimators.smooth.prior import BASIS, NODES, RANK, WIDTHS, Beliefs, mixture
from ..experiment import Group
from ..fit import Fit, curves_of

# Nobody tests ads that they expect to do nothing, so planning assumes a lift and is unsure of it.
_DEFAULT_LIFT = 0.3
_DOUBT = 1.5  # the lift's standard deviation at any rank, in lifts
# The baseline will have moved by the time of the test. Known exactly, it would replace the holdout.
_BASELINE_DRIFT = 0.5
_COUNT = 2000
_DIRECTIONS = 20


@dataclass(frozen=True, eq=False)
class Worlds:
    """Possible curves at the smooth estimator's nodes, one world a row.

    `variance` is that of one person's outcome, or None when the outcome is binary.
    """

    m0: Array
    mte: Array
    variance: float | None = None

    @cached_property
    def _gaussian(self) -> tuple[Array, Array]:
        """The mean of (m0, MTE) and a factor of their covariance: (2, nodes), (2, nodes, rank)."""
        both = np.hstack([self.m0, self.mte])
        sd = np.sqrt(
            np.repeat([self.m0.var(axis=0) @ WIDTHS, self.mte.var(axis=0) @ WIDTHS], len(NODES))
        )
        scale = np.sqrt(np.tile(WIDTHS, 2)) / np.where(sd > 0, sd, 1)
        values, vectors = np.linalg.eigh(np.cov(both * scale, rowvar=False))
        factor = (vectors * np.sqrt(np.maximum(values, 0)))[:, -_DIRECTIONS:] / scale[:, None]
        mean = both.mean(axis=0).reshape(2, -1)
        drift = _BASELINE_DRIFT * mean * [[1], [0]]
        return mean, np.dstack([factor.reshape(2, len(NODES), -1), drift])

    @property
    def mean(self) -> Array:
        """The mean m0, then the mean MTE."""
        return self._gaussian[0]

    @property
    def factor(self) -> Array:
        """How m0, then the MTE, depart from their mean along each of a few directions."""
        return self._gaussian[1]

    def person_variance(self, mean: Array) -> Array:
        """The variance of one person's outcome in groups with these means."""
        if self.variance is not None:
            return np.full_like(mean, self.variance)
        baseline = float(np.clip(self.mean[0] @ WIDTHS, 1e-12, 1 - 1e-12))
        return np.maximum(mean * (1 - mean), 0.1 * baseline * (1 - baseline))


def worlds_for(baseline: float, prior: Fit | Beliefs | None, seed: int) -> Worlds:
    """The worlds of an earlier fit, or of stated beliefs at this baseline rate."""
    prior = Beliefs() if prior is None else prior
    check_type("prior", prior, (Fit, Beliefs), "an earlier Fit, or Beliefs(lift=0.2)")
    seed = check_integer("seed", seed)
    if isinstance(prior, Fit):
        return _of_fit(prior, seed)
    rate = check_number("baseline (the conversion rate without ads)", baseline, above=0, below=1)
    return _of_beliefs(rate, prior, seed)


@lru_cache(maxsize=8)
def _of_beliefs(baseline: float, beliefs: Beliefs, seed: int) -> Worlds:
    m0, mte = _relative(beliefs, seed)
    room = min(baseline, 1 - baseline)
    # Near a rate of 1 there is less room for m0 to vary, and for ads to add anything.
    m0 = np.clip(baseline + room * (m0 - 1), 0, 1)
    return Worlds(m0, np.clip(m0 + baseline * mte, 0, 1) - m0)


@lru_cache(maxsize=8)
def _relative(beliefs: Beliefs, seed: int) -> tuple[Array, Array]:
    """Curves in units of the baseline, with the shapes that the smooth estimator expects."""
    rng, prior, pairs = random_generator(seed), mixture(None, beliefs.smoothness), _COUNT // 2
    weights = np.exp(prior.log_weight) * (prior.m0_means[prior.m0_index, 0] < 4)  # typical m0
    chosen = rng.choice(len(weights), pairs, p=weights / weights.sum())
    i, j = prior.m0_index[chosen], prior.mte_index[chosen]
    z0, z1 = rng.standard_normal((2, pairs, RANK, 1))
    wobble = (prior.m0_factors[i] @ z0)[..., 0]
    # Only the shape of m0 varies here; its level is the stated baseline.
    m0 = np.maximum(prior.m0_means[i] * (1 - wobble @ WIDTHS[:, None]) + wobble, 0.05)
    m0 = np.tile(m0 / (m0 @ WIDTHS[:, None]), (2, 1))
    lift = _DEFAULT_LIFT if beliefs.lift is None else beliefs.lift
    spread = beliefs.lift_sd or _DOUBT * (abs(lift) or _DEFAULT_LIFT)
    departures = spread * (prior.mte_factors[j] @ z1)[..., 0]
    mte = lift + np.vstack([departures, -departures])
    return m0, falling(mte, 1.0) if beliefs.falling else mte


@lru_cache(maxsize=8)
def _of_fit(fit: Fit, seed: int) -> Worlds:
    draws = curves_of(fit).draws
    # Means around each node, not values at it, so that a step or a pole keeps its area.
    edges = np.append(0, np.minimum(np.cumsum(WIDTHS), 1))
    mte = np.diff(draws.mte.integral(edges)) / WIDTHS
    everyone = Group.merged(arm.total for arm in fit.data.arms)
    if draws.m0 is None:
        baseline = min(fit.data.arms, key=lambda arm: arm.reach).total.mean
        m0 = baseline * np.resize(_relative(Beliefs(), seed)[0], mte.shape)
    else:
        m0 = np.diff(draws.m0.integral(edges)) / WIDTHS
    return Worlds(m0, mte, None if fit.data.outcome == "binary" else everyone.variance or 1e-300)


def lift_of(curves: Array, reach: Array) -> Array:
    """The area from 0 to each reach under curves given at the nodes, along a new first axis."""
    return np.asarray(BASIS.integrals(reach) @ curves)
