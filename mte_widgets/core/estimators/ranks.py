"""The default estimator's account of the data in which the effect follows the rank alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..experiment.results import Experiment
from ..fit.fit import Posterior
from ..moments import Moments, arms_to_fit
from .cells import effects_in
from .earlier.observations import ObservedCells, baseline_variance, carried
from .earlier.weighing import Account, programme_from, weigh
from .rank.conditioning import Conditioned
from .rank.model import Beliefs, condition, smooth_posterior
from .rank.prior import BASIS


def rank_account(newest: Conditioned) -> Account:
    """The prior behind `newest`, which has read the newest test alone."""

    def account(cells: ObservedCells, with_newest: bool) -> tuple[Conditioned, float]:
        if not len(cells.effects):
            return newest, newest.evidence()
        # This prior has no one lift for the change to multiply, so the cells' own stand in.
        whiten = np.linalg.inv(np.linalg.cholesky(cells.covariance(cells.effects)))
        rows = np.sign(newest.data.unit) * whiten @ BASIS.integrals(cells.reach)
        data = newest.data.extended(rows, whiten @ cells.effects, with_newest)
        model = Conditioned(newest.prior, data, newest.centre)
        return model, model.evidence() + float(np.log(np.diag(whiten)).sum())

    return account


def rank_posterior(
    data: Experiment,
    earlier: Sequence[Experiment | None],
    beliefs: Beliefs,
    draws: int,
    rng: np.random.Generator,
    bounded: bool,
) -> Posterior:
    """The default estimator where cells have neither spend nor impressions."""
    divided, others = arms_to_fit(data, ghosts=True)
    moments = Moments.of_arms(data.outcome, divided, others)
    newest = condition(moments, beliefs)
    history = carried(earlier, data, None, baseline_variance(moments, newest.data))
    weighed = weigh([rank_account(newest)], [1], history)
    posterior = smooth_posterior(
        moments, newest.data, weighed.blends[0], beliefs, draws, rng, bounded
    )
    if not earlier:
        return posterior
    own, unit = effects_in(others, moments, newest, 1.0), abs(newest.data.unit.item())
    reach = np.array([arm.reach for arm in own.arms]), history.cells.reach
    curve = [posterior.mean.mte.integral(it) / unit for it in reach]
    return replace(
        posterior, programme=programme_from((data, *earlier), weighed.runs, history, own, curve)
    )
