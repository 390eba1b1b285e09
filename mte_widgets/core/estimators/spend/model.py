"""The default estimator where cells have spend or impressions.

It averages two accounts of the data by their evidence. In one, the effect follows the ads that each
person sees. The other is the smooth method's, in which it follows the rank alone.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from ...basics.arrays import Array
from ...curves import BasisCurve, Responses
from ...delivery.axis import Axis, LevelCurve, weights
from ...delivery.curve import DeliveryCurve, delivery_curve, possible_of
from ...delivery.points import DeliveryPoints, shows_repeats
from ...delivery.points import spend_of as spend_of
from ...delivery.response import SpendResponse, WithRepeats
from ...diagnostics.checks import OUTCOME_RANGE
from ...experiment.arms import Arm as Arm
from ...experiment.results import Experiment
from ...fit.fit import Posterior
from ...moments import EXPOSED as EXPOSED
from ...moments import TOTAL as TOTAL
from ...moments import Moments
from ...moments import arms_to_fit as arms_to_fit
from ..cells import Effects, arms_by_spend, effects_in, reach_in, spend_in
from ..earlier.observations import ObservedCells, baseline_variance, carried
from ..earlier.weighing import Account, programme_from, weigh
from ..rank.model import Beliefs, condition, shows_m0, smooth_posterior
from ..rank.prior import BASIS
from ..ranks import rank_account
from .conditioning import ConditionedShapes
from .prior import lift_weights, shapes, stray_factor

# The prior chance that the effect follows the rank alone: if several cells show no sign of repeats,
# if one cell shows none, if people did see repeats, and if the ranks themselves are a guess.
_RANK_ALONE, _RANK_ONE_CELL, _RANK_DESPITE_REPEATS, _RANK_UNREPORTED = 0.5, 0.15, 0.04, 0.01


def repeats_posterior(
    data: Experiment,
    earlier: Sequence[Experiment | None],
    observed: DeliveryPoints,
    beliefs: Beliefs,
    draws: int,
    rng: np.random.Generator,
    bounded: bool,
) -> Posterior:
    """The mean and draws, along the rank and along spend. `bounded` keeps rates possible."""
    seed = int(rng.integers(2**63))
    estimator = _Estimator(data, earlier, beliefs, draws, seed, bounded)
    return estimator.posterior(delivery_curve(observed))


@dataclass(frozen=True)
class _Estimator:
    data: Experiment
    earlier: Sequence[Experiment | None]
    beliefs: Beliefs
    draws: int
    seed: int
    bounded: bool

    def response(self, delivery: DeliveryCurve) -> SpendResponse:
        response = self.posterior(delivery).response
        assert response is not None
        return response

    def posterior(self, delivery: DeliveryCurve) -> Posterior:
        rng, possible = np.random.default_rng(self.seed), possible_of(delivery)
        divided, others = arms_by_spend(self.data, delivery)
        moments = Moments.of_arms(self.data.outcome, divided, others)
        by_rank = condition(moments, self.beliefs)
        history = carried(
            self.earlier, self.data, delivery, baseline_variance(moments, by_rank.data)
        )

        # A lift of 100% adds, at the usual spend, what the reached would have done without ads.
        unit, reach = by_rank.data.unit.item(), float(delivery.reach_at(possible.observed.usual))
        part, whole = BASIS.area(by_rank.mean()[0], np.array([reach, 1.0]))
        size = max(part, 0.1 * reach)
        informed = shows_m0(moments) and part > 0 and whole > part and reach < 0.97
        selection = part / reach / ((whole - part) / (1 - reach)) if informed else None

        seen = effects_in(others, moments, by_rank, size)
        spend = np.array([spend_in(arm, delivery) for arm in seen.arms])
        per_baseline = max(abs(by_rank.data.baseline.item() / unit), 0.1) * reach / size
        top = max([possible.observed.cells[-1].spend, *history.cells.spend])
        prior = partial(
            ConditionedShapes,
            shapes(possible, selection, top),
            stray_factor(possible.axis.length, self.beliefs.smoothness),
            lift_weights(self.beliefs, per_baseline),
        )
        chance = self._rank_prior(possible.observed)
        accounts = [rank_account(by_rank), _spend_account(prior, possible.axis, spend, seen, size)]
        weighed = weigh(accounts, [chance, 1 - chance], history)
        (blend, by_spend), share = weighed.blends, float(weighed.shares[0])
        terms = (self.beliefs, self.draws, rng, self.bounded)
        ranked = smooth_posterior(moments, by_rank.data, blend, *terms)

        # Each draw belongs to one account, and is zero in the other's part.
        own = rng.permutation(self.draws) < round(share * self.draws)
        rank_mean, rank_draws = (_heights(it) for it in (ranked.mean, ranked.draws))
        rank_mean, rank_draws = share * rank_mean, own[:, None] * rank_draws
        spend_draws = np.zeros((self.draws, possible.reach.shape[1]))
        if not own.all():
            spend_draws[~own] = by_spend.draws(int((~own).sum()), rng)
        spend_mean, spend_draws = (
            self._possible(abs(unit) * size * it, by_rank.data.baseline.item())
            for it in (by_spend.mean(), spend_draws)
        )
        spend_mean *= 1 - share
        # Without measured repeats, the ceiling is too much of a guess to end the MTE there.
        past_cells = delivery if shows_repeats(self.data) else None
        mean, draws = (
            WithRepeats(BasisCurve(BASIS, rank), LevelCurve(totals), delivery, past_cells)
            for rank, totals in ((rank_mean, spend_mean), (rank_draws, spend_draws))
        )

        # On the spend axis, the rank's part passes through each possible delivery's reach.
        total_draws = spend_draws.copy()
        reached = possible.reach[rng.integers(len(possible.reach), size=own.sum())]
        total_draws[own] = BASIS.areas(rank_draws[own], reached)
        total_mean = spend_mean + BASIS.area(rank_mean, possible.reach).mean(axis=0)
        arms = [arm for arm in self.data.test_arms if arm.ran_ads]
        facts = np.array(
            sorted((reach_in(a, delivery), spend_in(a, delivery), a.users) for a in arms)
        )
        in_test = [it.of_cells(facts[:, 0], facts[:, 1]) @ facts[:, 2] for it in (mean, draws)]
        response = SpendResponse(
            delivery,
            LevelCurve(total_mean),
            LevelCurve(total_draws),
            (float(in_test[0]), in_test[1]),
            self.response,
        )
        curves = Responses(mean, ranked.mean.m0), Responses(draws, ranked.draws.m0)
        programme = None
        if self.earlier:
            added = mean.of_cells([arm.reach for arm in seen.arms], spend) / size
            curve = [
                it / abs(unit)
                for it in (added, mean.of_cells(history.cells.reach, history.cells.spend))
            ]
            programme = programme_from(
                (self.data, *self.earlier), weighed.runs, history, seen, curve
            )
        return Posterior(*curves, ranked.prior_share, response, programme)

    def _rank_prior(self, observed: DeliveryPoints) -> float:
        if self.beliefs.falling:  # repeats could make the MTE rise
            return 1.0
        if not self.data.has_reach:
            return _RANK_UNREPORTED
        if shows_repeats(self.data):
            return _RANK_DESPITE_REPEATS
        return _RANK_ALONE if len(observed.cells) > 1 else _RANK_ONE_CELL

    def _possible(self, added: Array, baseline: float) -> Array:
        """What ads add, held to what leaves the audience's mean outcome possible."""
        low, high = OUTCOME_RANGE[self.data.outcome]
        return np.clip(added, low - baseline, high - baseline)


def _spend_account(
    prior: Callable[..., ConditionedShapes], axis: Axis, spend: Array, seen: Effects, size: float
) -> Account:
    """The newest test's cells are at `spend`, and showed `seen` in units of `size` baselines."""

    def account(earlier: ObservedCells, with_newest: bool) -> tuple[ConditionedShapes, float]:
        own = slice(None if with_newest else 0)
        model = prior(
            np.vstack([weights(axis.level(spend[own])), size * weights(axis.level(earlier.spend))]),
            np.append(seen.mean[own], earlier.effects),
            block_diag(seen.covariance[own, own], earlier.noise),
            earlier.change,
        )
        return model, model.evidence + seen.scale * with_newest

    return account


def _heights(responses: Responses) -> Array:
    assert isinstance(responses.mte, BasisCurve)
    return responses.mte.coefficients
