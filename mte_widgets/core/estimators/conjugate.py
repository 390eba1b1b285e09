"""The paper's posterior (section 3.4, Appendix E): draw reach and means, then solve each draw."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Array
from ..curves import Responses
from ..errors import check_number
from ..fit.fit import Posterior
from ..moments import Moments, widening


@dataclass(frozen=True)
class ConjugatePrior:
    """The prior on each group's mean and reach, for the paper's methods (Appendix E).

    Binary outcomes and reach take Beta priors, which are uniform by default, as in the paper.
    Counts take a Gamma prior. Continuous outcomes take a Normal-Gamma prior, whose defaults carry
    no information and so hold in any unit.

    Attributes:
        alpha: The conversions, or events, that the prior is worth.
        beta: The people who did not convert that the prior is worth.
        reach_alpha: The same as `alpha`, for people reached.
        reach_beta: The same as `beta`, for people not reached.
        mean: The prior mean of a continuous outcome.
        weight: The number of people that this mean is worth.
        shape: The shape of the Gamma prior on that outcome's precision.
        rate: Its rate.

    Examples:
        >>> prior = mte.ConjugatePrior(alpha=10, beta=990)  # about 1%, worth 1,000 people
        >>> fit = mte.estimate(mte.example("three_cells"), "polynomial", prior=prior)
        >>> print(f"{fit.att().mean:.4f}")
        0.0052
    """

    alpha: float = 1.0
    beta: float = 1.0
    reach_alpha: float = 1.0
    reach_beta: float = 1.0
    mean: float = 0.0
    weight: float = 0.0
    shape: float = 0.0
    rate: float = 0.0

    def __post_init__(self) -> None:
        check_number("The prior's mean", self.mean)
        for name in ("alpha", "beta", "reach_alpha", "reach_beta"):
            check_number(f"The prior's {name}", getattr(self, name), above=0)
        for name in ("weight", "shape", "rate"):
            check_number(f"The prior's {name}", getattr(self, name), at_least=0)


def conjugate_posterior(
    solve: Callable[[Moments], Responses],
    moments: Moments,
    prior: ConjugatePrior,
    draws: int,
    rng: np.random.Generator,
) -> Posterior:
    """Push draws of the moments through `solve`."""
    size = (draws, len(moments.users))
    exposed = moments.reach * moments.users
    alpha, beta = exposed + prior.reach_alpha, moments.users - exposed + prior.reach_beta
    drawn = rng.beta(alpha, beta, size)
    # Centring the draws on their known mean removes most Monte Carlo error from the answer.
    drawn = np.clip(drawn - drawn.mean(axis=0) + alpha / (alpha + beta), 1e-12, 1 - 1e-12)
    # A clean holdout's reach is 0 by design, and a total already holds the noise of its reach.
    random = moments.has_exposed & moments.has_unexposed & moments.split
    reach = np.where(random, drawn, moments.reach)

    expected = expected_moments(moments, prior)
    means1, means0 = (
        _draw_means(moments.outcome, prior, *side, rng, size) for side in _sides(moments)
    )
    means0 = np.where(moments.split, means0, means1)
    sampled = replace(moments, reach=reach, exposed_mean=means1, unexposed_mean=means0)
    # Curves are linear in the means, so only reach needs averaging by simulation.
    return Posterior(solve(replace(expected, reach=reach)).average(), solve(sampled))


def expected_moments(moments: Moments, prior: ConjugatePrior) -> Moments:
    """`moments`, or a batch of them, with each group's mean replaced by its posterior mean."""
    means = []
    for users, mean, variance in _sides(moments):
        if moments.outcome == "binary":
            users = users / widening(mean, variance)
            means.append((users * mean + prior.alpha) / (users + prior.alpha + prior.beta))
        elif moments.outcome == "count":
            means.append(mean + prior.alpha * _dispersion(mean, variance) / users)
        else:
            means.append((users * mean + prior.weight * prior.mean) / (users + prior.weight))
    return replace(moments, exposed_mean=means[0], unexposed_mean=means[1])


def _sides(moments: Moments) -> list[tuple[Array, Array, Array]]:
    """Users, mean and variance of the exposed, then of the unexposed."""
    exposed, unexposed = (
        np.maximum(moments.users * np.where(moments.split, share, 1), 1e-9)
        for share in (moments.reach, 1 - moments.reach)
    )
    return [
        (exposed, moments.exposed_mean, moments.exposed_variance),
        (unexposed, moments.unexposed_mean, moments.unexposed_variance),
    ]


def _dispersion(mean: Array, variance: Array) -> Array:
    """How many times noisier than Poisson a count is."""
    return np.where((mean > 0) & (variance > 0), variance / np.maximum(mean, 1e-300), 1.0)


def _draw_means(
    outcome: str,
    prior: ConjugatePrior,
    users: Array,
    mean: Array,
    variance: Array,
    rng: np.random.Generator,
    size: tuple[int, int],
) -> Array:
    if outcome == "binary":
        users = users / widening(mean, variance)
        misses = np.maximum(users * (1 - mean), 0)
        return rng.beta(users * mean + prior.alpha, misses + prior.beta, size)
    if outcome == "count":
        exposure = users / _dispersion(mean, variance)
        return rng.gamma(exposure * mean + prior.alpha, 1 / exposure, size)
    weight = prior.weight + users
    shape = np.maximum(prior.shape + users / 2, 0.5)
    conflict = prior.weight * users * (mean - prior.mean) ** 2 / weight
    rate = prior.rate + (users * variance + conflict) / 2
    centre = (users * mean + prior.weight * prior.mean) / weight
    return centre + np.sqrt(rate / (shape * weight)) * rng.standard_t(2 * shape, size)
