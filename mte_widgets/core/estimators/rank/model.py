"""The default estimator: Gaussian-process priors on m0 and the MTE, averaged by the data."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...basics.arrays import Array
from ...curves import BasisCurve, Responses
from ...errors import MteError
from ...fit.fit import Posterior
from ...moments import Moments
from .conditioning import Conditioned
from .constraints import falling, possible
from .observations import Observations, observe
from .prior import BASIS, Beliefs, mixture

__all__ = ["Beliefs", "smooth_mean", "smooth_posterior"]


def condition(moments: Moments, beliefs: Beliefs) -> Conditioned:
    """The prior for these beliefs, after the data."""
    data = observe(moments)
    # Beliefs are fractions of the baseline, which is not always the unit of the fit.
    ratio = data.baseline / data.unit
    spread = beliefs.lift_sd and float(f"{beliefs.lift_sd * max(np.abs(ratio).mean(), 0.1):.2g}")
    return Conditioned(mixture(spread, beliefs.smoothness), data, (beliefs.lift or 0.0) * ratio)


def smooth_mean(moments: Moments, beliefs: Beliefs) -> Responses:
    """The posterior mean curves, for a batch of samples too."""
    if beliefs.falling:
        raise MteError("beliefs has falling=True, which needs draws for each sample; use estimate.")
    conditioned = condition(moments, beliefs)
    return _responses(moments, *_rates(conditioned.data, moments, *conditioned.mean(), True))


def smooth_posterior(
    moments: Moments,
    data: Observations,
    conditioned: Any,
    beliefs: Beliefs,
    draws: int,
    rng: np.random.Generator,
    bounded: bool,
) -> Posterior:
    """The mean and draws of a Conditioned, or of a blend of them, in the units of `data`.

    `bounded` keeps rates possible, which suits data that allow it.
    """
    (m0, mte), (m0_draws, mte_draws) = (
        _rates(data, moments, m0, mte, bounded)
        for m0, mte in (conditioned.mean(), conditioned.draws(draws, rng))
    )
    if beliefs.falling:
        mte_draws = falling(mte_draws, float(moments.reach.max()))
        m0, mte = m0_draws.mean(axis=0), mte_draws.mean(axis=0)
    return Posterior(
        _responses(moments, m0, mte),
        _responses(moments, m0_draws, mte_draws),
        BasisCurve(BASIS, conditioned.prior_share()),
    )


def _rates(
    data: Observations, moments: Moments, m0: Array, mte: Array, bounded: bool
) -> tuple[Array, Array]:
    """Curves back in the outcome's own unit."""
    m0, mte = data.offset + data.unit * m0, data.unit * mte
    if not bounded or moments.outcome == "continuous":
        return m0, mte
    m0, m1 = (possible(curve, moments.reach, moments.outcome) for curve in (m0, m0 + mte))
    return m0, m1 - m0


def shows_m0(moments: Moments) -> bool:
    """Totals alone say nothing of m0's shape, and a curve that is all prior would mislead."""
    informed = (moments.split & moments.has_exposed & moments.has_unexposed).any()
    return bool(informed or moments.split.all())


def _responses(moments: Moments, m0: Array, mte: Array) -> Responses:
    return Responses(BasisCurve(BASIS, mte), BasisCurve(BASIS, m0) if shows_m0(moments) else None)
