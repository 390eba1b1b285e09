"""Estimate many samples of one design at once, as `estimate` would each of them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..core.basics.arrays import Array
from ..core.curves import Curve
from ..core.delivery.costs import Cost
from ..core.errors import MteError
from ..core.estimators.conjugate import ConjugatePrior, expected_moments
from ..core.estimators.estimate import estimate, point_estimate
from ..core.estimators.interpolating import RESTRICTIONS
from ..core.estimators.methods import ESTIMATORS, METHODS
from ..core.experiment.results import Experiment
from ..core.fit.fit import posterior_of
from ..core.market.buying import segment_of
from ..core.moments import Moments
from .campaigns import DeliveredTruth
from .sampling import Cells, Draws, draw
from .scoring import chosen_reach
from .truth import Truth

# A restriction's name stands for the one-cell polynomial under it.
METHOD_NAMES = (*METHODS, *RESTRICTIONS)
Index = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Samples:
    """Repeats of one experiment. Its arms are in order of their true `reach`."""

    truth: Truth
    reach: Array
    users: Array
    draws: Draws

    @classmethod
    def of(
        cls,
        truth: Truth,
        cells: Cells,
        size: float,
        noise: str,
        count: int,
        rng: np.random.Generator,
    ) -> Samples:
        """Draw `count` samples of `size` people, with the holdouts pooled."""
        tested, holdout = cells._sizes(size)
        reach, users = np.asarray(cells.reach), tested
        inner = (reach > 0) & (reach < 1)
        ends = [holdout.sum() + users[reach == 0].sum(), users[reach == 1].sum()]
        reach, users = np.append(reach[inner], [0, 1]), np.append(users[inner], ends)
        order = [arm for arm in np.argsort(reach, kind="stable") if users[arm]]
        reach, users = reach[order], users[order]
        return cls(truth, reach, users, draw(truth, reach, users, noise, count, rng))

    def experiment(self, sample: int) -> Experiment:
        """One of the samples."""
        tested = (self.reach > 0) | (len(self.reach) == 1)
        arms = (
            self.draws.arm(
                f"Arm {arm + 1}", sample, arm, self.truth, self.reach[arm], eligible=eligible
            )
            for arm, eligible in enumerate(tested.tolist())
        )
        return Experiment(tuple(arms), self.draws.outcome, simulated=True)

    def choices(
        self, method: str, plug_in: bool, value: float, costs: Sequence[Cost]
    ) -> Iterator[tuple[Index | int, Curve, Array]]:
        """Samples' numbers, their estimated MTEs, and the reach chosen under each cost."""
        if not _has_prior(method) or not isinstance(self.truth, DeliveredTruth):
            for index, mte in self.curves(method, plug_in):
                yield index, mte, np.array([chosen_reach(mte, value, cost) for cost in costs])
            return
        # Each sample has a delivery of its own to fit, so these go one by one.
        for sample in range(self.draws.users.shape[1]):
            try:
                fit = estimate(self.experiment(sample), draws=20)
            except MteError:
                continue
            segments = (segment_of(None, fit, cost, 1) for cost in costs)
            reach = [it.reach(np.asarray(it.best(value, np.inf))) for it in segments]
            yield sample, posterior_of(fit).mean.mte, np.array(reach)

    def curves(self, method: str, plug_in: bool) -> Iterator[tuple[Index, Curve]]:
        """Batches of estimated MTEs, with their samples' numbers. A refused sample is in none."""
        reach = self.draws.users[1] / self.users
        inner = (self.reach > 0) & (self.reach < 1)
        empty = (self.draws.users[:, :, inner] == 0).any(axis=(0, 2))
        tied = (np.diff(np.sort(reach), axis=-1) < 1e-13).any(axis=-1)
        regular = np.flatnonzero(~(empty | tied))
        # Memory grows with the square of the arms for each of the smooth prior's components, and
        # with their cube for the others' quadrature.
        arms = len(self.reach)
        step = max(1, 1000 // arms**2 if _has_prior(method) else 1_000_000 // arms**3)
        batches = [regular[start : start + step] for start in range(0, len(regular), step)]
        # NumPy releases the interpreter's lock, so threads put the other cores to work.
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
            found = list(
                pool.map(lambda i: mean_curves(self._moments(i), method, plug_in), batches)
            )
        yield from zip(batches, found, strict=True)
        # An empty group or a tie changes the number of equations, so these go one by one.
        for sample in np.flatnonzero(empty | tied):
            try:
                yield np.array([sample]), self.curve(int(sample), method, plug_in)
            except MteError:
                continue

    def curve(self, sample: int, method: str, plug_in: bool) -> Curve:
        """One sample's estimate, as a batch of one."""
        moments = Moments.of(self.experiment(sample))
        varying = (
            "reach",
            "exposed_mean",
            "exposed_variance",
            "unexposed_mean",
            "unexposed_variance",
        )
        batch = replace(moments, **{name: getattr(moments, name)[None] for name in varying})
        return mean_curves(batch, method, plug_in)

    def _moments(self, index: Index) -> Moments:
        draws = self.draws
        return Moments(
            outcome=draws.outcome,
            users=self.users,
            reach=draws.users[1, index] / self.users,
            exposed_mean=draws.mean[1, index],
            exposed_variance=draws.variance[1, index],
            unexposed_mean=draws.mean[0, index],
            unexposed_variance=draws.variance[0, index],
            split=np.ones(len(self.users), dtype=bool),
            has_exposed=self.reach > 0,
            has_unexposed=self.reach < 1,
        )


def _has_prior(method: str) -> bool:
    return method in ESTIMATORS and ESTIMATORS[method].has_prior


def mean_curves(moments: Moments, method: str, plug_in: bool) -> Curve:
    """The posterior mean MTE of each sample, or its plug-in estimate."""
    if len(moments.users) < 2:
        raise MteError(
            "Every group has the same reach. Add a holdout, or a cell with another reach."
        )
    restriction = method if method in RESTRICTIONS else None
    method = "polynomial" if restriction else method
    if plug_in or _has_prior(method):
        return point_estimate(moments, method, restriction=restriction).mte
    prior = ConjugatePrior()
    nodes = replace(expected_moments(moments, prior), reach=_reach_nodes(moments, prior))
    return point_estimate(nodes, method, restriction=restriction).mte.average()


def _reach_nodes(moments: Moments, prior: ConjugatePrior) -> Array:
    """Two points an arm with the mean and covariance of reach's posterior, on a new first axis.

    Curves are linear in the groups' means and smooth in reach, so these stand in for the
    thousand draws of `estimate`.
    """
    random = moments.has_exposed & moments.has_unexposed
    if not random.any():
        return moments.reach[None]
    total = moments.users + prior.reach_alpha + prior.reach_beta
    mean = (moments.reach * moments.users + prior.reach_alpha) / total
    sd = np.sqrt(mean * (1 - mean) / (total + 1))
    axes = np.sqrt(random.sum()) * np.eye(len(random))[random]
    nodes = mean + sd * np.concatenate([axes, -axes])[:, None]
    return np.where(random, np.clip(nodes, mean / 10, 1 - (1 - mean) / 10), moments.reach)
