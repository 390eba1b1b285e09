"""The estimated curves and their uncertainty, the same for every method."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array
from ..curves import Curve, Responses
from ..delivery.costs import most_spend
from ..delivery.curve import DeliveryCurve, cost_for_reach, deliveries_of, delivery_of
from ..delivery.points import column
from ..delivery.response import AlongRank, SpendResponse
from ..errors import Diagnostic, MteError, check_choice, check_number, check_numbers, check_reach
from ..experiment.effects import effects_of
from ..experiment.results import OUTCOME_RANGE, Experiment, check_has_reach, per_member
from ..text import Displayed, listing, percent, significant
from .pool import Pool
from .programme import Programme, and_earlier


@dataclass(frozen=True, repr=False)
class Interval(Displayed):
    """An estimate with its uncertainty.

    Attributes:
        mean: The estimate; in a fit or a decision, the posterior mean.
        low: The low end of its interval.
        high: The high end.

    Examples:
        >>> effect = mte.estimate(mte.example("three_cells")).att(level=0.9)
        >>> print(effect.low < effect.mean < effect.high)
        True
    """

    mean: float
    low: float
    high: float

    def _headline(self) -> str:
        return f"{significant(self.mean)} ({significant(self.low)} to {significant(self.high)})"


def central(draws: Array, level: float) -> tuple[Array, Array]:
    """The interval that holds the middle `level` of the draws along the first axis."""
    tail = (1 - check_number("level", level, above=0, below=1)) / 2
    # NumPy's vectorised sort is several times faster than the partition inside np.quantile.
    ordered = np.sort(np.ascontiguousarray(np.moveaxis(draws, 0, -1)), axis=-1)
    cut = int(tail * len(draws))
    return ordered[..., cut][()], ordered[..., -1 - cut][()]


def interval(mean: ArrayLike, draws: Array, level: float) -> Interval:
    """The Interval of one quantity, from its mean and its draws."""
    low, high = central(draws, level)
    return Interval(float(np.asarray(mean)), float(low), float(high))


@dataclass(frozen=True, eq=False)
class Posterior:
    """An estimator's answer: the mean curves, and a batch of draws of them.

    `response` has the same along spend, where the estimator used spend or impressions, and
    `programme` what earlier tests gave to it. An estimator with a prior on the lift has a `pool`,
    which it draws when first asked. `under` fits the same cells again with another delivery.
    """

    mean: Responses
    draws: Responses
    prior_share: Curve | None = None
    response: SpendResponse | None = None
    programme: Programme | None = None
    pool: Callable[[], Pool] | None = None
    under: Callable[[DeliveryCurve], Posterior] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """What `estimate` returns: the effect of ads at each rank, with its uncertainty.

    A person's rank `u` runs from 0, the easiest to reach, to 1. Effects are in outcome units per
    person reached. Where cells have spend or impressions, the MTE at a rank includes the repeat
    views that others get as reach grows to it. Results without reach have no curves over ranks.

    Attributes:
        data: The newest test. The curves are this test's, even where they learnt from earlier ones.
        method: The estimator's name.
        warnings: Reasons to doubt the estimate.
        segments: Each segment's own fit, also reached as `fit["name"]`. With segments, there is no
            overall curve.
        earlier: The earlier tests that were given, newest first.

    Examples:
        >>> fit = mte.estimate(mte.example("three_cells"))
        >>> (1000 * fit.mte([0.1, 0.5])).round().tolist()  # conversions per 1,000 people reached
        [7.0, 3.0]
    """

    data: Experiment
    method: str
    warnings: tuple[Diagnostic, ...]
    _posterior: Posterior | None = None
    segments: Mapping[str, Fit] = field(default_factory=dict)
    earlier: tuple[Experiment, ...] = ()

    def __getitem__(self, segment: str) -> Fit:
        if not self.segments:
            raise MteError(f"This fit has no segment {segment!r}: its data have no segments.")
        return self.segments[check_choice("segment", segment, self.segments)]

    def mte(self, u: ArrayLike) -> Array:
        """The marginal treatment effect: what ads add for the person at a rank.

        Args:
            u: Ranks from 0 to 1.

        Returns:
            The posterior mean at each rank, in outcome units.
        """
        return self._curve("mte", curves_of(self).mean, u)

    def m0(self, u: ArrayLike) -> Array:
        """The mean outcome without ads of the person at a rank.

        Args:
            u: Ranks from 0 to 1.

        Returns:
            The posterior mean at each rank, in outcome units.
        """
        return self._curve("m0", curves_of(self).mean, u)

    def m1(self, u: ArrayLike) -> Array:
        """The mean outcome with ads of the person at a rank.

        It is `m0` plus the MTE, unless the MTE is raised by other people's repeat views.

        Args:
            u: Ranks from 0 to 1.

        Returns:
            The posterior mean at each rank, in outcome units.
        """
        return self._curve("m1", curves_of(self).mean, u)

    @property
    def has_responses(self) -> bool:
        """Whether `m0` and `m1` are available; a method that uses only totals lacks them."""
        parts = self.segments.values() or [self]
        return all(posterior_of(part).mean.m0 is not None for part in parts)

    def band(self, u: ArrayLike, level: float = 0.9, curve: str = "mte") -> tuple[Array, Array]:
        """The credible band of a curve. It holds at each rank by itself, not at all at once.

        Args:
            u: Ranks from 0 to 1.
            level: The probability that the band holds.
            curve: "mte", "m0" or "m1".

        Returns:
            The low ends and the high ends.
        """
        check_choice("curve", curve, ("mte", "m0", "m1"))
        return central(self._curve(curve, curves_of(self).draws, u), level)

    def lift(self, reach: ArrayLike) -> Array:
        """The outcome that ads add at a reach, which is the area under the MTE up to it.

        Args:
            reach: Fractions of the audience.

        Returns:
            Outcome units per audience member. This is an amount, not a percentage of the baseline.
        """
        return curves_of(self).mean.mte.integral(check_reach("reach", reach))[()]

    def draws(self, budgets: ArrayLike) -> Array:
        """Posterior draws of the outcome that each budget adds, for the test's whole audience.

        It needs the cells' spend. Segments divide a budget as they divided the test's.

        Args:
            budgets: Amounts of money, for a period as long as the test.

        Returns:
            A row for each draw, and a column for each budget.
        """
        amounts = np.array(check_numbers("budgets", np.ravel(budgets), at_least=0))
        parts = [(it, effects_of(it.data)) for it in self.segments.values() or [self]]
        spent = np.array([it.groups.size @ np.nan_to_num(it.groups.spend) for _, it in parts])
        shares = spent / (spent.sum() or 1)
        added = (
            effects.audience * _draws_at(part, share * amounts / effects.audience)
            for (part, effects), share in zip(parts, shares, strict=True)
        )
        return np.asarray(sum(added))

    def late(self, start: float, stop: float, level: float = 0.9) -> Interval:
        """The mean effect on the people whom a rise in reach adds (LATE).

        Args:
            start: The lower reach.
            stop: The higher reach.
            level: The probability that the interval holds.

        Returns:
            The effect per person, in outcome units.
        """
        start = check_number("start", start, at_least=0, below=1)
        stop = check_number("stop", stop, above=start, at_most=1)
        return self._mean_effect(np.array([start]), np.array([stop]), np.ones(1), level)

    def ate(self, level: float = 0.9) -> Interval:
        """The mean effect on the whole audience (ATE).

        Args:
            level: The probability that the interval holds.

        Returns:
            The effect per person, in outcome units.
        """
        return self.late(0, 1, level)

    def att(self, level: float = 0.9) -> Interval:
        """The mean effect on the people whom the test reached, all cells together (ATT).

        Args:
            level: The probability that the interval holds.

        Returns:
            The effect per person, in outcome units.
        """
        reach, users = self._test_arms()
        if (response := curves_of(self).response) and reach.any():
            groups = effects_of(self.data).groups
            mean, draws = response.in_groups(groups, groups.size * groups.is_cell)
            return interval(mean / (reach @ users), draws / (reach @ users), level)
        return self._mean_effect(np.zeros_like(reach), reach, users, level)

    def atu(self, level: float = 0.9) -> Interval:
        """The mean effect that ads would have had on the test users who were not reached (ATU).

        Args:
            level: The probability that the interval holds.

        Returns:
            The effect per person, in outcome units.
        """
        reach, users = self._test_arms()
        return self._mean_effect(reach, np.ones_like(reach), users, level)

    def prior_share(self, u: ArrayLike) -> Array:
        """How much of the MTE the results leave to the prior. Only "smooth" has this.

        Args:
            u: Ranks from 0 to 1.

        Returns:
            A share at each rank, where 0 is all data and 1 is all prior.
        """
        share = curves_of(self).prior_share
        if share is None:
            raise MteError(
                f'method is "{self.method}", which has no prior on the curve; '
                'prior_share needs method="smooth".'
            )
        return share(check_reach("u", u))[()]

    def _curve(self, name: str, responses: Responses, u: ArrayLike) -> Array:
        at = check_reach("u", u)
        if name == "mte":
            return responses.mte(at)[()]
        if responses.m0 is None:
            raise MteError(
                f'This "{self.method}" fit rests on the groups\' totals, so it has no {name}. '
                'That needs method="smooth" or "polynomial", and conversions among the reached.'
            )
        if name == "m0":
            return responses.m0(at)[()]
        if not isinstance(responses.mte, AlongRank):
            return (responses.m0(at) + responses.mte(at))[()]
        with_ads = responses.m0(at) + responses.mte.own_effect(at)
        return np.clip(with_ads, *OUTCOME_RANGE[self.data.outcome])[()]

    def _test_arms(self) -> tuple[Array, Array]:
        check_has_reach(self.data)
        groups = effects_of(self.data).groups
        return groups.reach[groups.is_cell], groups.size[groups.is_cell]

    def _mean_effect(self, start: Array, stop: Array, users: Array, level: float) -> Interval:
        posterior = curves_of(self)
        people = (stop - start) @ users
        if not people:
            raise MteError("The test groups have no such people. Use ate() or late() instead.")
        mean, draws = (
            (curves.mte.integral(stop) - curves.mte.integral(start)) @ users / people
            for curves in (posterior.mean, posterior.draws)
        )
        return interval(mean, draws, level)

    def _headline(self) -> str:
        source = "simulated data" if self.data.simulated else "the experiment"
        source += and_earlier(len(self.earlier))
        if self.segments:
            return f"The {self.method} fit to {source} has one curve for each segment."
        if not self.data.has_people:
            return f"The {self.method} fit to {source}, along the whole market's spend."
        if not self.data.has_reach:
            return f"The {self.method} fit to {source}, by spend alone: it reports no reach."
        low, high = map(percent, tested_range(self))
        tested = low if low == high else f"{low} to {high}"
        return f"The {self.method} fit to {source}, which tested a reach of {tested}."

    def _table(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("Mean effect on", "Estimate", "90% interval")]
        for name, fit in self.segments.items() or [("", self)]:
            for label, found in mean_effects(fit).items():
                mean, low, high = (per_member(end, self.data) for end in vars(found).values())
                span = f"{low.partition(' per ')[0]} to {high}"
                rows.append((f"{name}: {label}" if name else label, mean, span))
        return rows


def _draws_at(fit: Fit, spend: Array) -> Array:
    """What each spend per member adds in one segment."""
    posterior = posterior_of(fit)
    if posterior.response is not None:
        axis = deliveries_of(delivery_of(fit.data)).axis
        return posterior.response.draws.integral(axis.position(spend))
    cost = cost_for_reach(fit.data)
    return posterior.draws.mte.integral(cost.inverse(np.minimum(spend, most_spend(cost))))


def posterior_of(fit: Fit) -> Posterior:
    """The curves behind a fit. A fit with segments has none of its own, and is refused."""
    if fit._posterior is None:
        raise MteError(
            f"The data have the segments {listing(fit.segments)}, each with its own curve. "
            f"Choose one, as in fit[{next(iter(fit.segments))!r}], or estimate data.pooled()."
        )
    return fit._posterior


def programme_of(fit: Fit) -> Programme | None:
    """What earlier tests gave to one segment's fit; None without any."""
    return posterior_of(fit).programme


def tested_reaches(fit: Fit) -> Array:
    """The reach of one segment's cells that ran ads, and of earlier tests' that hold; rising."""
    groups, found = effects_of(fit.data).groups, programme_of(fit)
    return np.sort([*groups.reach[groups.is_tested], *(found.reach if found else ())] or [0.0])


def tested_range(fit: Fit) -> tuple[float, float]:
    """The lowest and the highest of `tested_reaches`; zeros where reach is not reported."""
    reach = tested_reaches(fit) if fit.data.has_reach else np.zeros(1)
    return float(reach[0]), float(reach[-1])


def tested_spends(fit: Fit) -> Array:
    """The same cells' spend per person at the newest test's prices, if the fit used spend."""
    response, found = posterior_of(fit).response, programme_of(fit)
    own = column(deliveries_of(response.delivery).observed.cells, "spend") if response else ()
    return np.sort([*own, *(found.spend if found else ())])


def curves_of(fit: Fit) -> Posterior:
    """As `posterior_of`, for a use that needs ranks. Results without reach are refused."""
    check_has_reach(fit.data)
    return posterior_of(fit)


def effect_in_test(fit: Fit, level: float = 0.9) -> Interval:
    """The mean effect per member who could be shown ads. It needs spend, not reach."""
    response, groups = posterior_of(fit).response, effects_of(fit.data).groups
    assert response is not None
    sizes = groups.size * groups.is_tested
    return interval(*response.in_groups(groups, sizes / sizes.sum()), level)


def main_effect(fit: Fit, level: float = 0.9) -> Interval:
    """The first of `mean_effects`, without the work of the others."""
    if not fit.data.has_reach:
        return effect_in_test(fit, level)
    return fit.att(level) if fit.data.tested_reach[1] else fit.ate(level)


def mean_effects(fit: Fit, level: float = 0.9) -> dict[str, Interval]:
    """The mean effects that one segment's data allow, by whom they are on."""
    if not fit.data.has_reach:
        whom = "the test groups" if fit.data.has_people else "the market, at the tested spend"
        return {whom: effect_in_test(fit, level)}
    reached = {"the reached (ATT)": fit.att(level)} if fit.data.tested_reach[1] else {}
    return reached | {"everyone (ATE)": fit.ate(level)}
