"""How far back the tests describe today's effect, and the average over the answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from ...basics.arrays import Array
from ...curves import quantiles
from ...experiment.results import Experiment
from ...fit.programme import Programme
from ..cells import Effects
from .observations import EarlierCells, ObservedCells

# The prior chance that the effect changed outright between one test and the next.
CHANGE = 1 / 3
# Tests clearly disagree when they multiply the odds of such a change by this much.
_CLEAR = 20.0

# A prior on the curve. It takes some earlier cells, and whether to read the newest test too. It
# gives the conditioned prior, and its log evidence.
Account = Callable[[ObservedCells, bool], tuple[Any, float]]


@dataclass(frozen=True, eq=False)
class Blend:
    """Conditioned priors of one kind, each with its chance. It stands in for any of them."""

    parts: Sequence[Any]
    chances: Array

    def _average(self, name: str) -> Array:
        return np.tensordot(self.chances, [getattr(it, name)() for it in self.parts], axes=1)

    def mean(self) -> Array:
        return self._average("mean")

    def prior_share(self) -> Array:
        return self._average("prior_share")

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        counts = np.bincount(quantiles(self.chances, count), minlength=len(self.parts))
        drawn = [it.draws(int(n), rng) for it, n in zip(self.parts, counts, strict=True) if n]
        if len(drawn) == 1:
            return np.asarray(drawn[0])
        return np.concatenate(drawn, axis=-2)[..., rng.permutation(count), :]


@dataclass(frozen=True, eq=False)
class WeighedAccounts:
    """Each account's posterior and share, and the chance that 0, 1, 2... earlier tests hold."""

    blends: list[Blend]
    shares: Array
    runs: Array


def weigh(
    accounts: Sequence[Account], chances: Sequence[float], history: EarlierCells
) -> WeighedAccounts:
    """Condition each account on the newest test and on each run of the tests before it.

    `chances` are the accounts' own before any data.
    """
    count = history.count
    # The log evidence of the tests from each age on, if an outright change came after them.
    older = np.zeros(count + 2)

    def of_run(first: int, last: int) -> tuple[Sequence[Any], Array]:
        stretch = history.stretch(first, last)
        chance = (1 - CHANGE) ** (last - first) * (CHANGE if last < count else 1)
        odds = np.log(chance) + older[last + 1] + np.zeros(len(accounts))
        if first and not len(stretch.effects):
            return (), odds
        models, evidence = zip(*(account(stretch, not first) for account in accounts), strict=True)
        return models, odds + np.array(evidence)

    with np.errstate(divide="ignore"):
        prior = np.log(chances)
    for first in range(count, 0, -1):
        older[first] = logsumexp([prior + of_run(first, end)[1] for end in range(first, count + 1)])
    models, odds = zip(*(of_run(0, last) for last in range(count + 1)), strict=True)
    blends = list(map(Blend, zip(*models, strict=True), softmax(odds, axis=0).T))
    joint = softmax(prior + np.array(odds))
    return WeighedAccounts(blends, joint.sum(axis=0), joint.sum(axis=1))


def programme_from(
    tests: Sequence[Experiment | None],
    runs: Array,
    history: EarlierCells,
    own: Effects,
    curve: Sequence[Array],
) -> Programme:
    """What each of `tests`, the newest first, gave to the fit.

    `curve` is what the fit adds in the newest test's cells, which showed `own`, and in the others,
    each in the unit of those cells' effects.
    """
    newest, earlier = curve
    information = newest @ np.linalg.solve(own.covariance, newest) + 1e-300
    covariance = history.stretch(0, history.count).covariance(earlier)
    weights = np.zeros(len(tests))
    for last, chance in enumerate(runs):
        kept = history.age <= last
        pull = earlier[kept] * np.linalg.solve(covariance[np.ix_(kept, kept)], earlier[kept])
        each = np.bincount([0, *history.age[kept]], [information, *pull], len(tests)).clip(0)
        weights += chance * each / each.sum()
    holds, expected = runs[::-1].cumsum()[::-1], (1 - CHANGE) ** np.arange(len(runs))
    clear = (1 - holds) * expected > _CLEAR * holds * (1 - expected) + 1e-12
    differs = next((age for age in history.age.tolist() if clear[age]), None)
    likely = holds[history.age] >= 0.5
    reach, spend = history.cells.reach[likely], history.cells.spend[likely]
    return Programme(tuple(tests), weights, reach, spend[spend > 0], differs)
