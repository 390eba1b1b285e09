"""How far back the tests describe today's effect, and the average over the answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from ...basics.arrays import Array
from ...curves import quantiles
from ...delivery.audiences import Index
from ...experiment.results import Experiment
from ...fit.programme import Programme
from ...priors import OUTRIGHT_CHANGE
from ..pooling import Components
from .observations import History, ObservedCells

# Tests clearly disagree when they multiply the odds of such a change by this much.
_CLEAR = 20.0
# Each pair of draws needs its component's matrices, so they are made this many at a time.
_BATCH = 1000

# A prior on the curve. It takes some earlier cells, and whether to read the newest test too. It
# gives its posterior, and the log of its marginal likelihood.
Model = Callable[[ObservedCells, bool], tuple[Any, float]]


@dataclass(frozen=True, eq=False)
class Blend:
    """The posteriors if just 0, 1, 2... earlier tests hold, with their chances, as one.

    `evidence` is the log of the marginal likelihood of all the tests' effects.
    """

    parts: Sequence[Any]
    chances: Array
    evidence: float

    def _average(self, name: str) -> Array:
        return np.tensordot(self.chances, [getattr(part, name)() for part in self.parts], axes=1)

    def mean(self) -> Array:
        return self._average("mean")

    def prior_share(self) -> Array:
        return self._average("prior_share")

    def components(self) -> Components:
        """Those of each part in turn."""
        parts = [part.components() for part in self.parts]
        weight = np.concatenate([it.weight for it in parts]).reshape(len(parts), -1)
        bins, classes = (np.tile(it, len(parts)) for it in (parts[0].bin, parts[0].wear_class))
        weight = (self.chances[:, None] * weight).ravel()
        return parts[0]._replace(weight=weight, bin=bins, wear_class=classes)

    def drawn(self, chosen: Index, rng: np.random.Generator) -> Array:
        """A draw from each of the `chosen` components, and then each one's mirror image."""
        part, own = np.divmod(chosen, len(self.parts[0].components().weight))
        batches = [
            self.parts[i].pairs(batch, rng)
            for i in np.unique(part)
            for batch in np.split(own[part == i], range(_BATCH, (part == i).sum(), _BATCH))
        ]
        pairs = np.concatenate(batches, axis=-2)
        pairs = pairs[..., part.argsort(kind="stable").argsort(), :]
        return pairs.reshape(*pairs.shape[:-3], -1, pairs.shape[-1])

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Equally likely draws, from components at evenly spaced quantiles."""
        chosen = rng.permutation(quantiles(self.components().weight, (count + 1) // 2))
        return self.drawn(chosen, rng)[..., :count, :]


def weigh(model: Model, history: History) -> Blend:
    """Condition the model on the newest test and on each run of the tests before it.

    Between any two tests the curve changes outright with a fixed chance, and is then a new draw
    from the prior. This is the usual recursion over such change points.
    """
    count = history.count
    # The log marginal likelihood of the tests from each age on, if a change came after them.
    older = np.zeros(count + 2)

    def of_run(first: int, last: int) -> tuple[Any, float]:
        stretch = history.stretch(first, last)
        chance = (1 - OUTRIGHT_CHANGE) ** (last - first) * (OUTRIGHT_CHANGE if last < count else 1)
        found, evidence = (None, 0.0)
        if not first or len(stretch.effect):
            found, evidence = model(stretch, not first)
        return found, np.log(chance) + older[last + 1] + evidence

    for first in range(count, 0, -1):
        older[first] = logsumexp([of_run(first, last)[1] for last in range(first, count + 1)])
    posteriors, odds = zip(*(of_run(0, last) for last in range(count + 1)), strict=True)
    return Blend(posteriors, softmax(odds), float(logsumexp(odds)))


def programme_from(
    tests: Sequence[Experiment | None],
    runs: Array,
    newest: ObservedCells,
    history: History,
    curve: Callable[[ObservedCells], Array],
) -> Programme:
    """What each of `tests`, the newest first, gave to the fit.

    `runs` are a Blend's chances, and `curve` gives what the fit adds in each of some groups.
    """
    cells = history.stretch(0, history.count)
    own, earlier = (part.contrast @ curve(part) for part in (newest, cells))
    information = own @ np.linalg.solve(newest.covariance(own), own) + 1e-300
    covariance = cells.covariance(earlier)
    weights = np.zeros(len(tests))
    for last, chance in enumerate(runs):
        kept = history.age <= last
        more = earlier[kept] * np.linalg.solve(covariance[np.ix_(kept, kept)], earlier[kept])
        each = np.bincount([0, *history.age[kept]], [information, *more], len(tests)).clip(0)
        weights += chance * each / each.sum()
    holds, expected = runs[::-1].cumsum()[::-1], (1 - OUTRIGHT_CHANGE) ** np.arange(len(runs))
    clear = (1 - holds) * expected > _CLEAR * holds * (1 - expected) + 1e-12
    differs = next((age for age in history.age.tolist() if clear[age]), None)
    likely = cells.contrast[holds[history.age] >= 0.5].any(axis=0) & cells.is_tested
    reach, spend = cells.reach[likely], cells.spend[likely]
    return Programme(tuple(tests), weights, reach, spend[spend > 0], differs)
