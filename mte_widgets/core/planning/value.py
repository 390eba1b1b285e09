"""What a design is worth before it runs: a preposterior analysis.

The worlds are summarised as a mixture of Gaussians. Under that, both the results that a design may
give and the profit that each result foretells for a later budget are known in closed form. So a
design's worth is a mean over a few hundred fixed results.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ..basics.arrays import Array
from ..curves import lattice
from ..market.buying import maximise
from .worlds import Worlds

# Later budgets are this many times apart, down to this share of today's.
_STEP, _LEAST = 1.29, 1 / 40
# Worlds are divided at these quantiles of their size, and then in two by how fast they wear out.
_SIZES = (0.1, 0.2, 0.32, 0.45, 0.58, 0.7, 0.8, 0.88, 0.94, 0.98)
_FEWEST = 40
_RESULTS = 528


@dataclass(frozen=True, eq=False)
class _Mixture:
    """Each part's chance, and the mean and covariance of what it adds at the axis's levels."""

    weights: Array
    means: Array
    covariances: Array


@lru_cache(maxsize=4)
def _mixture(worlds: Worlds) -> _Mixture:
    size, more = worlds.at(np.array([1, 3]) * worlds.usual).T
    cuts = len(size) * np.array(_SIZES if len(size) > len(_SIZES) * _FEWEST else [])
    parts: list[Array] = []
    for rows in np.split(np.argsort(size, kind="stable"), cuts.astype(int)):
        by_wear = worlds.added[rows[np.argsort((more - size)[rows], kind="stable")]]
        parts += np.array_split(by_wear, 1 + (len(rows) >= 2 * _FEWEST))
    return _Mixture(
        np.array([len(part) / len(size) for part in parts]),
        np.array([part.mean(axis=0) for part in parts]),
        np.array([np.cov(part, rowvar=False, bias=True) for part in parts]),
    )


@lru_cache(maxsize=16)
def _scores(parts: int, cells: int) -> Array:
    """Evenly spread normal scores in mirrored pairs, by (part, cell, result), for every design."""
    pairs = max(_RESULTS // (2 * parts), 2 * cells)
    even = ndtri(lattice(parts * pairs, min(cells, 8)))
    rest = np.random.default_rng(0).standard_normal((len(even), cells - even.shape[1]))
    half = _turned(np.hstack([even, rest]).reshape(parts, pairs, cells))
    half = np.linalg.solve(np.linalg.cholesky(half @ _turned(half) / pairs), half)
    return np.concatenate([half, -half], axis=-1)


def _turned(matrices: Array) -> Array:
    return np.swapaxes(matrices, -1, -2)


class DesignScorer:
    """Scores designs for a campaign that spends `today` per person. Money is per person too.

    A batch of designs is given as the people in each cell's test arm, their spend per person, and
    the people held out. Later budgets are multiples of `scale`, up to `cap`.
    """

    def __init__(
        self, worlds: Worlds, value: float, today: float, scale: float, cap: float = math.inf
    ) -> None:
        self._worlds, self._value, self._mixture = worlds, value, _mixture(worlds)
        self._mean = self._mixture.weights @ self._mixture.means
        steps = round(math.log(worlds.farthest / _LEAST, _STEP))
        later = scale * np.geomspace(_LEAST, worlds.farthest, steps + 1)
        most = min(float(worlds.axis.spend(1.0)), cap)
        self._choices = np.array([0, *np.unique(np.minimum(later, most)), min(today, cap)])
        self._returns = value * worlds.weights_at(self._choices).T
        expected = self.profit(self._choices)
        self._best = int(expected.argmax())
        # The profit expected of today's budget, and of the best one that needs no test.
        self.today, self.untested = (
            float(self.profit(np.asarray(today))),
            float(expected[self._best]),
        )

    def added(self, spend: Array) -> Array:
        """The outcome that each spend is expected to add."""
        return self._worlds.weights_at(spend) @ self._mean

    def profit(self, spend: Array) -> Array:
        """The profit expected at each spend before any test."""
        return self._value * self.added(spend) - spend

    def earned(self, tested: Array, spend: Array, holdout: Array) -> Array:
        """The profit expected during the test."""
        return (tested * self.profit(spend)).sum(axis=-1) / (tested.sum(axis=-1) + holdout)

    def best_spend(self) -> float:
        """The most profitable spend before any test."""
        return maximise(self.profit, self._choices.max())

    def best_within(self, spend: float) -> float:
        """The most that is expected of this spend, or of a lower one, with no test."""
        return float(self.profit(np.minimum(self._choices, spend)).max())

    def perfect(self) -> float:
        """What `learned` would be if the whole curve became known."""
        profits = self._worlds.added @ self._returns - self._choices
        return float(profits.max(axis=1).mean()) - self.untested

    def learned(self, tested: Array, spend: Array, holdout: Array) -> Array:
        """How much more the budget set after this test earns than the best one without it."""
        order = np.argsort(spend, axis=-1, kind="stable")
        tested, spend = (np.take_along_axis(it, order, axis=-1) for it in (tested, spend))
        it, (designs, cells) = self._mixture, spend.shape
        observation = self._whitening(tested, spend, holdout) @ self._worlds.weights_at(spend)
        centre, shared = it.means @ _turned(observation), observation[:, None] @ it.covariances
        spread = shared @ _turned(observation)[:, None]
        lower = np.linalg.cholesky(spread + np.eye(cells) * (1 + 1e-9 * np.abs(spread)))
        results = centre[..., None] + lower @ _scores(len(it.weights), cells)
        chances = np.repeat(it.weights / results.shape[-1], results.shape[-1])
        results = np.swapaxes(results, 1, 2).reshape(designs, 1, cells, -1)

        # By (design, part, cell, result): how far each result is from what each part expects.
        inverse = np.linalg.inv(lower)
        misses = inverse @ results - inverse @ centre[..., None]
        sizes = np.log(np.diagonal(lower, axis1=-2, axis2=-1)).sum(axis=-1)
        odds = np.einsum("dpcr,dpcr->dpr", misses, -0.5 * misses)
        odds += (np.log(it.weights) - sizes)[..., None]
        odds = np.exp(np.maximum(odds - odds.max(axis=1, keepdims=True), -50))
        odds /= odds.sum(axis=1, keepdims=True)
        slopes = (inverse @ shared @ self._returns).reshape(designs, -1, len(self._choices))
        profits = (it.means @ self._returns - self._choices).T @ odds
        profits += _turned(slopes) @ (odds[:, :, None] * misses).reshape(designs, -1, len(chances))
        return (profits.max(axis=1) - profits[:, self._best]) @ chances

    def _whitening(self, tested: Array, spend: Array, holdout: Array) -> Array:
        """Turns the cells' effects into observations with independent errors of size 1.

        The baseline is taken as unknown, so only the differences between arms count.
        """
        worlds = self._worlds
        added = self.added(spend)
        own = tested / worlds.person_variance(worlds.baseline + added)
        own = own / (1 + own * (worlds.cell_error * added) ** 2)
        held = holdout[:, None] / worlds.person_variance(np.array(worlds.baseline))
        total = own.sum(axis=-1, keepdims=True)
        taken = (1 - np.sqrt(held / (held + total))) * own / total
        return np.sqrt(own)[..., None] * (np.eye(own.shape[-1]) - taken[:, None, :])


scorer_of = lru_cache(maxsize=8)(DesignScorer)
