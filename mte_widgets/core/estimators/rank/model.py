"""From the groups' means to curves along the rank: Gaussian processes on m0 and on the MTE."""

from __future__ import annotations

import numpy as np

from ...basics.arrays import Array
from ...curves import BasisCurve, Responses
from ...delivery.audiences import Index
from ...errors import MteError
from ...experiment.results import Experiment
from ...fit.fit import Posterior
from ...moments import Moments
from ..beliefs import Beliefs, stated_lift
from ..earlier.observations import History, ObservedCells
from ..earlier.weighing import weigh
from .conditioning import Conditioned
from .constraints import falling, possible
from .observations import Observations, observe
from .prior import BASIS, NODES, mixture


def condition(moments: Moments, beliefs: Beliefs, own_error: float = 0.0) -> Conditioned:
    """The prior for these beliefs, after the data."""
    data = observe(moments, own_error)
    if (stated := stated_lift(beliefs)) is None:
        return Conditioned(mixture(None, beliefs.smoothness), data, np.zeros(1))
    # Beliefs are fractions of the baseline, which is not always the unit of the fit.
    (lift, lift_sd), ratio = stated, data.baseline / data.unit
    spread = float(f"{lift_sd * max(np.abs(ratio).mean(), 0.1):.2g}")
    return Conditioned(mixture(spread, beliefs.smoothness), data, lift * ratio)


def rank_mean(moments: Moments, beliefs: Beliefs) -> Responses:
    """The posterior mean curves, for a batch of samples too."""
    if beliefs.falling:
        raise MteError("beliefs has falling=True, which needs draws for each sample; use estimate.")
    conditioned = condition(moments, beliefs)
    return _responses(moments, *_rates(conditioned.data, moments, *conditioned.mean(), True))


class RankModel:
    """The posterior of one segment's counts and its earlier tests' effects."""

    def __init__(
        self, data: Experiment, history: History, beliefs: Beliefs, own_error: float
    ) -> None:
        self._moments, self._falls = Moments.of(data, ghosts=True), beliefs.falling
        self._alone = condition(self._moments, beliefs, own_error)
        self._whole = self._given(history.stretch(0, history.count), True)
        self.blend = weigh(self._posterior, history)

    def _posterior(self, cells: ObservedCells, with_counts: bool) -> tuple[Conditioned, float]:
        """With the counts, `cells` are the first of the history's."""
        count = len(cells.effect)
        if not count:
            return self._alone, self._alone.evidence()
        if with_counts:
            whole, log_scales = self._whole
            found = whole.head(len(self._alone.data.arm) + count)
        else:
            found, log_scales = self._given(cells, False)
        return found, found.evidence() + float(log_scales[:count].sum())

    def _given(self, cells: ObservedCells, with_counts: bool) -> tuple[Conditioned, Array]:
        """The posterior, and the log of the factor by which whitening scales each effect."""
        alone = self._alone
        if not len(cells.effect):
            return alone, cells.effect
        # This prior has no one lift for the change to multiply, so the cells' own stand in.
        whiten = np.linalg.inv(np.linalg.cholesky(cells.covariance(cells.effect)))
        rows = alone.data.unit * whiten @ cells.contrast @ BASIS.integrals(cells.reach)
        both = alone.data.extended(rows, whiten @ cells.effect, with_counts)
        return Conditioned(alone.prior, both, alone.centre), np.log(np.diag(whiten))

    def evidence(self, newest: ObservedCells) -> float:
        """The blend's, with the `newest` test's effects in place of its counts.

        Only then does it compare with that of a model which says nothing of m0.
        """
        return self.blend.evidence - self._alone.evidence() + self._posterior(newest, False)[1]

    def curves(self, draws: int, rng: np.random.Generator, bounded: bool) -> Posterior:
        """The mean curves and their draws. `bounded` keeps rates possible."""
        moments, blend = self._moments, self.blend
        (m0, mte), (m0_draws, mte_draws) = (
            _rates(self._alone.data, moments, m0, mte, bounded)
            for m0, mte in (blend.mean(), blend.draws(draws, rng))
        )
        if self._falls:
            mte_draws = falling(mte_draws, float(moments.reach.max()))
            m0, mte = m0_draws.mean(axis=0), mte_draws.mean(axis=0)
        curves = _responses(moments, m0, mte), _responses(moments, m0_draws, mte_draws)
        return Posterior(*curves, BasisCurve(BASIS, blend.prior_share()))

    def drawn(self, chosen: Index, rng: np.random.Generator, bounded: bool) -> Array:
        """`Blend.drawn`, for the MTE at the nodes."""
        if not len(chosen):
            return np.zeros((0, len(NODES)))
        m0, mte = self.blend.drawn(chosen, rng)
        mte = _rates(self._alone.data, self._moments, m0, mte, bounded)[1]
        return falling(mte, float(self._moments.reach.max())) if self._falls else mte


def _rates(
    data: Observations, moments: Moments, m0: Array, mte: Array, bounded: bool
) -> tuple[Array, Array]:
    """Curves back in the outcome's own unit."""
    m0, mte = data.offset + data.unit * m0, data.unit * mte
    if not bounded or moments.outcome == "continuous":
        return m0, mte
    m0, m1 = (possible(curve, moments.reach, moments.outcome) for curve in (m0, m0 + mte))
    return m0, m1 - m0


def _responses(moments: Moments, m0: Array, mte: Array) -> Responses:
    """Totals alone say nothing of m0's shape, and a curve that is all prior would mislead."""
    is_split = (moments.split & moments.has_exposed & moments.has_unexposed).any()
    shows_m0 = is_split or moments.split.all()
    return Responses(BasisCurve(BASIS, mte), BasisCurve(BASIS, m0) if shows_m0 else None)
