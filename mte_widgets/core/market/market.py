"""What each budget buys and yields, for one audience or for segments that share a budget.

An *allocation* is an array whose last axis holds each segment's position. An audience without
segments is the case of one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..basics.arrays import Array, tidied
from ..basics.segments import in_segment
from ..curves import Curve
from ..delivery.curve import fit_cost
from ..errors import MteError, check_number
from ..experiment.effects import effects_of
from ..experiment.lift import NO_PEOPLE
from ..fit.fit import Fit
from ..remedies import Place
from ..text import listing, money, percent
from .allocation import split, splits
from .buying import Segment, segment_of
from .conditions import Conditions
from .mailing import by_piece, whole_plans
from .today import Today, tested_budget

# The chance that a segment's ads add something, from which they count as shown to work.
_SHOWN = 0.9


def _check_market(fit: Fit, cost: Any, audience: Any) -> None:
    """Refuse what is given per person, for results that count none."""
    if audience not in (None, 1):
        raise MteError(
            f"{NO_PEOPLE} Budgets are for that whole market, so leave ",
            Place("audience"),
            " out. For a market of another size, correct each cell's share of it.",
        )
    if cost is not None and cost != fit_cost(fit.data):
        raise MteError(
            f"{NO_PEOPLE} A cost curve prices the reaching of people, so leave ",
            *(Place("cost"), " out."),
        )


def _check_mailing(fits: Mapping[Any, Fit], cost: Any) -> None:
    for name, part in fits.items():
        given = cost.get(name) if isinstance(cost, Mapping) else cost
        if given is not None and given != fit_cost(part.data):
            raise MteError(
                "Everyone in a group got the same number of pieces, so their price says what a "
                "budget buys. Leave ",
                *(Place("cost"), " out. For another price, load the results again with it."),
            )


class Market:
    """Every segment of a fit, with the money that it takes to reach them.

    A budget that pays for several `repeats` of the campaign counts each member that many times.
    """

    def __init__(self, fit: Fit, cost: Any, audience: Any, repeats: float = 1.0) -> None:
        fits: Mapping[Any, Fit] = fit.segments or {None: fit}
        if not fit.data.has_people:
            _check_market(fit, cost, audience)
        if fit.data.assigned_doses:
            _check_mailing(fits, cost)
        tested = {name: effects_of(part.data).audience for name, part in fits.items()}
        if audience is not None and not isinstance(audience, Mapping):
            scale = check_number("audience", audience, above=0) / math.fsum(tested.values())
            audience = {name: scale * size for name, size in tested.items()}
        for argument, given in (("cost", cost), ("audience", audience)):
            if isinstance(given, Mapping) and set(given) != set(fits):
                wanted = f"one entry for each of {listing(fits)}" if fit.segments else "one value"
                raise MteError(f"{argument} has entries for {list(given)}; it must have {wanted}.")
        self.data, self.fitted = fit.data, cost is None
        self.segments: list[Segment] = []
        for name, part in fits.items():
            with in_segment(name):
                size = tested[name] if audience is None else audience[name]
                curve = cost[name] if isinstance(cost, Mapping) else cost
                size = repeats * check_number("audience", size, above=0)
                segment = segment_of(name, part, curve, size)
                self.segments.append(by_piece(segment) if fit.data.assigned_doses else segment)

    def _with(self, segments: list[Segment]) -> Market:
        other = Market.__new__(Market)
        other.data, other.fitted, other.segments = self.data, self.fitted, segments
        return other

    @property
    def conditions(self) -> Conditions:
        """Those of the period that budgets are for."""
        return self.segments[0].conditions

    def assuming(self, conditions: Conditions, worths: Sequence[float] | None = None) -> Market:
        """The same under other conditions and, if they are given, with each segment's worth."""
        now = [it.worth for it in self.segments]
        if conditions == self.conditions and list(worths or now) == now:
            return self
        pairs = zip(self.segments, worths or now, strict=True)
        return self._with([replace(it, conditions=conditions, worth=own) for it, own in pairs])

    @cached_property
    def in_test(self) -> Market:
        """The same under the test's own conditions."""
        return self.assuming(Conditions())

    def part(self, index: int) -> Market:
        """One segment, as a market of its own."""
        only = self._with([self.segments[index]])
        only.data = self.segments[index].fit.data
        return only

    def combined(self, mean: Callable[[Array], Array], draws: Callable[[Array], Array]) -> Market:
        """The same, with curves that these linear functions make of each segment's pool."""
        return self._with(
            [
                replace(it, mean=it.pooled.combined(mean), draws=it.pooled.combined(draws))
                for it in self.segments
            ]
        )

    def weighed(self, weights: Array) -> Market:
        """The same, with these weights on the pool's rows."""
        pool = self.segments[0].pool
        assert pool is not None
        return self.combined(*pool.weighing(weights))

    @cached_property
    def audiences(self) -> Array:
        """Each segment's members."""
        return np.array([segment.audience for segment in self.segments])

    @cached_property
    def capacity(self) -> float:
        """The most that can be spent."""
        return sum(segment.capacity for segment in self.segments)

    @cached_property
    def tested(self) -> Today | None:
        """The budget that the test stands for in this audience; None if a cell gives no spend."""
        if (stated := self.data.current_budget) is not None:
            return Today(tidied(stated * self.audiences.sum() / (self.data.users or 1)), "sheet")
        return tested_budget((effects_of(it.fit.data), it.audience) for it in self.segments)

    @cached_property
    def _usual_budgets(self) -> Array:
        return np.array([it.audience * it.spend(it.usual) for it in self.segments])

    @property
    def usual(self) -> float:
        """The budget that gives everyone what the test's cells had together."""
        return float(self._usual_budgets.sum())

    def as_tested(self, budgets: Array | float) -> Array:
        """The allocations that divide these budgets between segments as the test did."""
        return self.allocation(np.multiply.outer(budgets, self._usual_budgets / (self.usual or 1)))

    def _known(
        self, per_member: Callable[[Segment, Array], Array | None], allocation: Array
    ) -> Array | None:
        """The mean over all members, if every segment has one."""
        parts = [per_member(s, allocation[..., i]) for i, s in enumerate(self.segments)]
        known = [part for part in parts if part is not None]
        if len(known) < len(parts):
            return None
        return np.stack(known, axis=-1) @ (self.audiences / self.audiences.sum())

    def reach(self, allocation: Array) -> Array | None:
        """The fraction of all segments together that is reached; None if it is not known."""
        return self._known(lambda segment, at: segment.reach(at), allocation)

    def frequency(self, allocation: Array, reach: Array | None) -> Array | None:
        """Ads per person at an allocation of this `reach`: 0 with no ads, None if not known."""
        shown = self._known(lambda segment, at: segment.impressions(at), allocation)
        if shown is None or reach is None:
            return None
        # A cost curve may promise a reach that the cells' impressions could not give.
        return np.maximum(shown, reach) / np.where(reach > 0, reach, np.inf)

    def horizon(self, allocation: Array) -> float:
        """The highest budget that is worth drawing beside this allocation."""
        return sum(s.horizon(float(at)) for s, at in zip(self.segments, allocation, strict=True))

    def budget(self, allocation: Array) -> Array:
        """The money that an allocation costs."""
        parts = (it.audience * it.spend(allocation[..., i]) for i, it in enumerate(self.segments))
        return sum(parts, np.zeros(()))

    def conversions(self, allocation: Array) -> Array:
        """The outcome that an allocation is expected to add, with each segment's weight."""
        return self.counted(lambda segment: segment.mean, allocation)

    def conversion_draws(self, allocation: Array) -> Array:
        """Posterior draws of `conversions`, along a new first axis."""
        return self.counted(lambda segment: segment.draws, allocation)

    def counted(self, curve: Callable[[Segment], Curve], allocation: Array) -> Array:
        """What an allocation adds on each segment's `curve`, with its weight."""
        parts = (
            segment.audience * segment.weight * curve(segment).integral(allocation[..., i])
            for i, segment in enumerate(self.segments)
        )
        return sum(parts, np.zeros(()))

    def best(self, value: float, cap: float) -> Array:
        """The allocation with the highest expected profit within the cap."""
        alone = np.array([segment.best(value, cap) for segment in self.segments])
        if len(alone) == 1 or self.budget(alone) <= cap:
            return alone
        if self.data.assigned_doses:
            plans = whole_plans(self.segments, cap, 4000)
            return np.asarray(
                plans[(value * self.conversions(plans) - self.budget(plans)).argmax()]
            )
        return self.allocation(split(self.segments, cap, price=1 / value))

    @cached_property
    def is_idle(self) -> bool:
        """Whether segments' tested ads add nothing in all, and are not shown to work in any one.

        Their best split would then heap all money on the luckiest, so the test's own is used.
        """
        if len(self.segments) == 1 or not self.usual:
            return False
        if self.conversions(self.as_tested(self.usual)) > 0:
            return False
        added = (segment.draws.integral(np.asarray(segment.usual)) for segment in self.segments)
        return all((draws > 0).mean() < _SHOWN for draws in added)

    def spending(self, budget: float) -> Array:
        """The allocation that spends this budget to the best effect."""
        if budget > self.capacity * (1 + 1e-9):
            most = self.reach(np.array([segment.top for segment in self.segments]))
            limit = (
                "all that can be foreseen"
                if most is None
                else f"the highest reach, {percent(float(most))}"
            )
            raise MteError(
                f"budget is {money(budget, '')}, but {money(self.capacity, '')} already buys "
                f"{limit}. Choose a budget up to that."
            )
        if len(self.segments) == 1:
            return np.array([self.segments[0].position(budget)])
        if self.is_idle:
            return self.as_tested(budget)
        return self.allocation(split(self.segments, budget, price=None))

    def path(self, top: float, points: int) -> Array:
        """Best allocations for rising budgets from 0 to `top`, closer together at the start."""
        top = min(top, self.capacity)
        if not top:
            return np.zeros((1, len(self.segments)))
        if len(self.segments) == 1:
            return self.segments[0].ladder(top, points)[:, None]
        if self.is_idle:
            return self.as_tested(top * np.linspace(0, 1, points) ** 2)
        return self.allocation(splits(self.segments, top, points))

    def plans(self, top: float, points: int) -> Array:
        """The allocations that may be recommended: the `path` or, for doses, whole pieces."""
        if self.data.assigned_doses:
            return whole_plans(self.segments, top, points)
        return self.path(top, points)

    def allocation(self, spends: Array) -> Array:
        """What each segment's budget buys, along the last axis."""
        return np.stack([s.position(spends[..., i]) for i, s in enumerate(self.segments)], axis=-1)
