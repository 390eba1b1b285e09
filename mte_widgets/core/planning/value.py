"""What a design is worth before it runs: a preposterior analysis under a Gaussian prior.

The posterior mean that a test will produce is itself Gaussian, with a covariance known in
advance. So the expected profit of the later decision is a mean over a few hundred fixed points.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..costs import Cost, check_cost
from ..diagnostics import FEW_CONVERSIONS
from ..errors import Array, check_number
from ..moments import Moments
from .worlds import Worlds, lift_of

_CHOICES = np.linspace(0, 1, 33) ** 1.5
# A test moves the profit curve along only a few directions that matter.
_DIRECTIONS = 4


@lru_cache(maxsize=1)
def _scores() -> Array:
    """Evenly spread normal points in mirrored pairs, common to every design."""
    from scipy.stats import qmc  # Slow to import, and a decision does not need it.

    half = qmc.MultivariateNormalQMC(np.zeros(_DIRECTIONS), rng=0).random(128)
    return np.vstack([half, -half]).T / np.sqrt((half**2).mean(axis=0))[:, None]


class Appraiser:
    """Scores designs for one campaign. Money is per audience member.

    A design is given as the people in each cell's test arm, each cell's reach and the people held
    out. Leading axes hold a batch of designs.
    """

    def __init__(self, worlds: Worlds, cost: Cost, value: float) -> None:
        check_cost(cost)
        self.worlds, self.cost = worlds, cost
        self.value = check_number("value", value, above=0)
        choices = cost.max_reach * _CHOICES
        self._profit = self.prior_profit(choices)
        self._swing = self.value * lift_of(worlds.factor[1], choices)
        self.untested = float(self._profit.max())
        # m0 and m1, each as its mean followed by its directions.
        m0, mte = np.concatenate([worlds.mean[..., None], worlds.factor], axis=-1)
        self._m0, self._m1 = m0, m0 + mte
        self._all_m0 = lift_of(m0, np.ones(()))

    def prior_profit(self, reach: Array) -> Array:
        """The profit expected at each reach before any test."""
        return self.value * lift_of(self.worlds.mean[1], reach) - self.cost(reach)

    def _groups(self, tested: Array, reach: Array, holdout: Array) -> tuple[Array, Array]:
        """People and readings of the exposed groups, the unexposed groups and the holdout."""
        at = np.clip(reach, 1e-9, 1 - 1e-9)
        exposed = lift_of(self._m1, at) / at[..., None]
        unexposed = (self._all_m0 - lift_of(self._m0, at)) / (1 - at[..., None])
        control = np.broadcast_to(self._all_m0, exposed[..., :1, :].shape)
        users = np.concatenate([tested * reach, tested * (1 - reach), holdout[..., None]], axis=-1)
        return users, np.concatenate([exposed, unexposed, control], axis=-2)

    def gain(self, tested: Array, reach: Array, holdout: Array) -> Array:
        """How much more the decision after this test earns than the best one without it."""
        users, readings = self._groups(tested, reach, holdout)
        precision = users / self.worlds.person_variance(readings[..., 0])
        seen = readings[..., 1:] * np.sqrt(precision)[..., None]
        seen_t = np.swapaxes(seen, -1, -2)
        covariance = seen @ seen_t
        diagonal = np.einsum("...ii->...i", covariance)
        diagonal += 1 + 1e-12 * diagonal
        moves = np.linalg.solve(np.linalg.cholesky(covariance), seen) @ self._swing.T
        return self._gain_from(moves)

    def perfect_gain(self) -> float:
        """The gain from knowing the whole curve, which no test can exceed."""
        return float(self._gain_from(self._swing.T))

    def _gain_from(self, moves: Array) -> Array:
        """The gain when each row of `moves`, times a normal score, will shift the profit curve."""
        _, axes = np.linalg.eigh(moves @ np.swapaxes(moves, -1, -2))
        main = np.swapaxes(moves, -1, -2) @ axes[..., : -_DIRECTIONS - 1 : -1]
        main *= np.where(main[..., -1:, :] < 0, -1, 1)  # an eigenvector's sign is arbitrary
        later = main @ _scores()[: main.shape[-1]] + self._profit[:, None]
        return np.maximum(later.max(axis=-2).mean(axis=-1) - self.untested, 0)

    def testing_cost(self, tested: Array, reach: Array, holdout: Array) -> Array:
        """The profit forgone during the test, on the holdout and on spend away from the best."""
        earned = (tested * self.prior_profit(reach)).sum(axis=-1) / (tested.sum(axis=-1) + holdout)
        return np.maximum(self.untested - earned, 0)

    def measurable(self, tested: Array, reach: Array, holdout: Array) -> Array:
        """Whether the exposed of every cell with ads can expect enough conversions.

        With fewer, means are far from Gaussian, and `gain` promises what no analysis delivers.
        """
        users, readings = self._groups(tested, reach, holdout)
        cells = slice(reach.shape[-1])
        people, mean = users[..., cells], readings[..., cells, 0]
        if self.worlds.variance is None:
            people = people * np.minimum(mean, 1 - mean)
        return np.asarray(((people >= FEW_CONVERSIONS) | (reach == 0)).all(axis=-1))

    def comparable(self, reach: Array, holdout: Array) -> Array:
        """Whether there is a holdout, or cells of different reach. Otherwise nothing is random
        about who saw ads, and `gain` rests on the prior alone."""
        return np.asarray((holdout >= 1) | (np.ptp(reach, axis=-1) > 0.01))

    def expected_moments(self, tested: Array, reach: Array, holdout: Array) -> Moments:
        """The arms that one design is expected to give: its cells, then any holdout."""
        means = self._groups(tested, reach, holdout)[1][:, 0]
        if self.worlds.variance is None:  # an earlier polynomial fit can leave the range of a rate
            means = np.clip(means, 0, 1)
        arms = slice(len(tested) + int(holdout > 0))
        at = np.append(reach, 0.0)[arms]
        exposed, unexposed = np.append(means[: len(tested)], 0.0)[arms], means[len(tested) :][arms]
        return Moments(
            outcome="binary" if self.worlds.variance is None else "continuous",
            users=np.append(tested, holdout)[arms],
            reach=at,
            exposed_mean=exposed,
            exposed_variance=self.worlds.person_variance(exposed),
            unexposed_mean=unexposed,
            unexposed_variance=self.worlds.person_variance(unexposed),
            split=np.ones(len(at), dtype=bool),
            has_exposed=at > 0,
            has_unexposed=at < 1,
        )
