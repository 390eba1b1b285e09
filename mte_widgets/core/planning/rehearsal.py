"""What the analysis of a planned test will show, averaged over the worlds."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from ..basics.arrays import Array, random_generator
from ..errors import MteError
from ..estimators.beliefs import Beliefs
from ..estimators.estimate import estimate
from ..experiment.arms import Arm, Group
from ..experiment.results import Experiment
from .design import Plan
from .prospect import Prospect

RANKS = np.linspace(0, 1, 21)
_LEVEL = 0.9
_REHEARSALS = 24


def power(prospect: Prospect, plan: Plan) -> float:
    """The chance that the test groups together beat the holdout, one-sided at 5%.

    With no holdout, it is the chance that the cells' results rise with their spend.
    """
    worlds, (tested, spend, holdout) = prospect.worlds, prospect.arms(plan)
    if not prospect.comparable(spend, holdout)[0]:
        return 1 - (1 + _LEVEL) / 2
    users, spends = np.append(tested, holdout), np.append(spend, 0)
    has_holdout = prospect.holds_out(holdout)[0] or (prospect.has_people and 0 in spend)
    dose = 1.0 * (spends > 0) if has_holdout else spends
    contrast = dose - np.average(dose, weights=users)
    added = worlds.at(spends)
    variance = worlds.person_variance(worlds.baseline + added) @ (users * contrast**2)
    return float(
        ndtr(added @ (users * contrast) / np.sqrt(variance) - ndtri((1 + _LEVEL) / 2)).mean()
    )


def band_width(prospect: Prospect, plan: Plan) -> Array:
    """The mean width of the default fit's band at RANKS, on results from a spread of the worlds."""
    rng, spend = random_generator(prospect.seed), prospect.arms(plan)[1][0]
    added = prospect.worlds.at(spend)
    # Evenly through the worlds by the size of their effect, which is what drives the width.
    order = np.argsort(np.abs(added) @ plan.test_users)
    picked = order[((np.arange(_REHEARSALS) + 0.5) * len(order) / _REHEARSALS).astype(int)]
    beliefs = prospect.prior if isinstance(prospect.prior, Beliefs) else None
    try:
        tests = [_results(prospect, plan, added[world], rng) for world in picked]
        bands = [estimate(it, beliefs=beliefs, draws=200).band(RANKS, _LEVEL) for it in tests]
    except MteError:  # the test has nothing to compare, or too few people to be one
        return np.full(len(RANKS), np.inf)
    return np.asarray(np.diff(bands, axis=1).mean(axis=(0, 1)))


def _results(prospect: Prospect, plan: Plan, added: Array, rng: np.random.Generator) -> Experiment:
    """One run of the plan in a world where its cells' ads add this much per person."""
    worlds = prospect.worlds

    def group(users: float, total: float) -> Group:
        """Of these people, whose outcome is expected to come to `total`."""
        whole, mean = round(users), total / max(users, 1e-9)
        if worlds.variance is None:
            return Group.from_conversions(whole, rng.binomial(whole, min(max(mean, 0), 1)))
        error = np.sqrt(worlds.variance / max(whole, 1)) * rng.standard_normal()
        return Group(whole, mean + error, worlds.variance) if whole else Group(0, 0, 0)

    (tested,), (spend,), (held,) = prospect.arms(plan)
    cells = zip(tested, plan.reach, worlds.anyway(plan.reach), added, strict=True)
    spends = tested * spend
    arms = [
        Arm.from_groups(
            name,
            group(users * reach, users * (anyway + more)),
            group(users * (1 - reach), users * (worlds.baseline - anyway)),
            spend=float(spend),
        )
        for name, spend, (users, reach, anyway, more) in zip(plan.names, spends, cells, strict=True)
    ]
    if held >= 1:
        arms.append(Arm("Holdout", group(held, held * worlds.baseline), eligible=False))
    return Experiment(tuple(arms), "binary" if worlds.variance is None else "continuous")
