"""A campaign that is to be tested, and what a design would gain and cost in it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array, tidied
from ..delivery.costs import Cost, check_cost, most_spend, repeated
from ..errors import Diagnostic, check_integer, check_number
from ..estimators.beliefs import Beliefs
from ..experiment.arms import FEW_CONVERSIONS
from ..experiment.assignment import SAME_SPEND
from ..fit.fit import Fit
from ..market.today import Today, today_of
from ..priors import TYPICAL_REACH
from ..text import money, percent
from .design import Design, Plan
from .expectation import Expectation
from .value import DesignScorer, scorer_of
from .worlds import Prior, Worlds, check_prior, worlds_for

TOO_SMALL = Diagnostic(
    "few_conversions",
    f"The holdout, or the people whom a cell reaches, can expect fewer than {FEW_CONVERSIONS} "
    "conversions.",
    "Give the test more people or budget, use fewer cells, or measure a more common outcome.",
)
NO_CONTRAST = Diagnostic(
    "no_comparison",
    "There is no holdout and only one budget per person, so nothing will show what ads add.",
    "Hold some people out, or give the cells different budgets per person.",
)
# What a test teaches must be worth this share of its budget, or it is not worth the trouble.
_NOTICEABLE = 0.02
# The days that a campaign's figures are for, where nothing says.
USUAL_DAYS = 28
# Nobody is told to count on more later campaigns than this.
MOST_LATER = 26


@dataclass(frozen=True)
class DesignValue:
    """What a test is expected to do, in money for the whole audience.

    `learned` and `forgone` decide whether it is worth running. They are against the best budget
    with no test: what the results add later, and what the test gives up while it runs. `gain` and
    `cost` are the same against carrying on with today's budget, and so count what needs no test.
    """

    gain: float
    cost: float
    learned: float
    forgone: float
    budget: float
    faults: tuple[Diagnostic, ...]

    @property
    def net(self) -> float:
        """What the test is worth."""
        return self.learned - self.forgone

    @property
    def hurdle(self) -> float:
        """What `learned` must exceed."""
        return max(self.forgone, _NOTICEABLE * self.budget)

    @property
    def pays(self) -> bool:
        """Whether the test is worth running."""
        return self.learned > self.hurdle and not self.faults

    def campaigns_to_pay(self, campaigns: float) -> int | None:
        """The fewest later campaigns at which it would be, given the `campaigns` that it counts."""
        needed = math.floor(campaigns * self.hurdle / max(self.learned, 1e-9)) + 1
        return needed if needed <= MOST_LATER and not self.faults else None

    def summary(self, currency: str) -> str:
        """Whether it is, and why, in a sentence."""
        if self.pays:
            return f"This test is worth running: {in_money(self, currency)}."
        return f"Do not test as planned: {self.why_not(currency)}, so it is not worth running."

    def why_not(self, currency: str) -> str:
        """What keeps it from being worth running, as a clause."""
        if NO_CONTRAST in self.faults:
            return "it has nothing to compare the ads with"
        return "it would see too few conversions" if self.faults else in_money(self, currency)


def in_money(worth: DesignValue, currency: str) -> str:
    """The figures that decide whether a test is worth running, as a clause.

    They have as many digits as it takes to tell them apart.
    """
    amounts = max(worth.learned, 0), abs(worth.forgone)
    written = ([money(it, currency, digits) for it in amounts] for digits in range(2, 7))
    later, now = next((it for it in written if it[0] != it[1]), 2 * [money(amounts[0], currency)])
    taught = f"what it teaches should add {later} later"
    if worth.forgone < worth.learned <= worth.hurdle:
        return f"{taught}, which is under {percent(_NOTICEABLE)} of its budget"
    during = f"earns {now} more" if worth.forgone < 0 else f"gives up about {now}"
    return f"{taught}, {'and' if worth.net > 0 else 'but'} it {during} while it runs"


@dataclass(frozen=True)
class Prospect:
    """The arguments that the preview, the optimiser and the required size share.

    The test's `budget` is for its `days`. All else is for a campaign of `campaign_days`, and a test
    that is twice as long counts as two of those. No later budget may pass the `cap`, and no
    length is suggested that has fewer days than the `shortest`.

    Methods take a batch of designs as the people in each cell's test arm, their spend per person,
    and the people held out. Each person counts once for each campaign that the test lasts.
    """

    cost: Cost
    budget: float
    audience: float
    value: float
    baseline: float
    prior: Fit | Beliefs | Expectation
    campaigns: float
    seed: int
    current_budget: float | None
    days: float = USUAL_DAYS
    campaign_days: float = USUAL_DAYS
    cap: float = math.inf
    shortest: float = 0

    @classmethod
    def of(
        cls,
        cost: Cost,
        budget: float,
        audience: float,
        value: float,
        baseline: float,
        prior: Prior,
        campaigns: float,
        seed: int,
        current_budget: float | None,
    ) -> Self:
        """From a caller's arguments, or a refusal."""
        check_cost(cost)
        if current_budget is not None:
            current_budget = check_number("current_budget", current_budget, at_least=0)
        return cls(
            cost,
            check_number("budget", budget, at_least=0),
            check_number("audience", audience, above=0),
            check_number("value", value, above=0, at_most=1e100),
            baseline,
            check_prior(prior),
            check_number("campaigns", campaigns, above=0, at_most=1e9),
            check_integer("seed", seed),
            current_budget,
        )

    def over(
        self, days: float, campaign_days: float, cap: float = math.inf, shortest: float = 0
    ) -> Self:
        """The same figures, for a test and for campaigns of these lengths."""
        return replace(self, days=days, campaign_days=campaign_days, cap=cap, shortest=shortest)

    def lasting(self, days: float) -> Self:
        """The same test for another time, at the same daily budget."""
        budget = tidied(self.budget * days / self.days)
        return replace(self, days=days, budget=budget, current_budget=self.today)

    @property
    def length(self) -> float:
        """How many campaigns the test lasts."""
        return self.days / self.campaign_days

    @property
    def rate(self) -> float:
        """What the test spends in each."""
        return self.budget / self.length

    @property
    def has_people(self) -> bool:
        """False where the audience is a whole market, as one member."""
        is_market = isinstance(self.prior, Fit) and not self.prior.data.has_people
        return not (is_market and self.audience == 1)

    @property
    def today(self) -> float:
        """Today's budget."""
        today = today_of(self.current_budget, Today(self.rate, "test"))
        return today.budget if today else 0.0

    def with_budget(self, budget: float) -> Self:
        """The same campaign with another budget for its test. Today's stays what it is."""
        return replace(self, budget=budget, current_budget=self.today)

    def _per_person(self, budget: float) -> float:
        # Rounded, so that the same campaign at another size finds its worlds kept.
        return min(float(f"{budget / self.audience:.9g}"), most_spend(self.cost))

    @cached_property
    def worlds(self) -> Worlds:
        """What may be true. A belief is about today's budget or, with none, about the test's."""
        usual = self._per_person(self.today or self.rate)
        usual = usual or float(self.cost(TYPICAL_REACH * self.cost.max_reach))
        campaign = (self.audience, self.value, self.baseline, self.seed)
        return worlds_for(self.prior, self.cost, usual, *campaign)

    @cached_property
    def scorer(self) -> DesignScorer:
        """What scores designs in those worlds."""
        scale = max(self.worlds.usual, self._per_person(self.rate))
        today, cap = self._per_person(self.today), self.cap / self.audience
        return scorer_of(self.worlds, self.value, today, scale, cap)

    @property
    def untested_budget(self) -> float:
        """The best budget on the belief alone."""
        return self.audience * self.scorer.best_spend()

    @property
    def lifts(self) -> Array:
        """Each world's lift among those whom the usual spend reaches."""
        worlds = self.worlds
        anyway = float(worlds.anyway(self.cost.inverse(worlds.usual)))
        return worlds.at(worlds.usual) / (anyway or np.inf)

    def plan(self, design: Design, platform: str | None = None) -> Plan:
        """For the whole test."""
        return design.plan(repeated(self.cost, self.length), self.budget, self.audience, platform)

    def arms(self, plan: Plan) -> tuple[Array, Array, Array]:
        """A plan as a batch of one."""
        whole = plan.test_users, plan.spend_per_test_user, plan.holdout.sum()
        return self.batch(*(it[None] for it in whole))

    def batch(self, tested: Array, spend: Array, holdout: Array) -> tuple[Array, Array, Array]:
        """From figures for the whole test. Money that a cell cannot absorb is not spent."""
        each = np.minimum(spend / self.length, most_spend(self.cost))
        return self.length * tested, each, self.length * holdout

    def holds_out(self, holdout: Array) -> NDArray[np.bool_]:
        """Whether anyone, or any part of a market, is held out."""
        return holdout >= (self.length if self.has_people else 1e-9)

    def conversions(self, tested: Array, spend: Array) -> tuple[Array, Array, Array]:
        """Each cell's exposed people, their expected conversions, and those of its unexposed."""
        reach, worlds = self.cost.inverse(spend), self.worlds
        anyway = worlds.anyway(reach)
        exposed = anyway + self.scorer.added(spend)
        return tested * reach, tested * exposed, tested * (worlds.baseline - anyway)

    def measurable(self, tested: Array, spend: Array, holdout: Array) -> NDArray[np.bool_]:
        """Whether the exposed of every cell with ads, and any holdout, can expect enough.

        With fewer conversions, means are far from Gaussian, and no analysis delivers the gain.
        """
        if not self.has_people:
            return np.ones(len(tested), dtype=bool)
        people, conversions, _ = self.conversions(tested, spend)
        held = holdout
        if self.worlds.variance is None:
            people = np.minimum(conversions, people - conversions)
            held = holdout * min(self.worlds.baseline, 1 - self.worlds.baseline)
        cells = ((people >= FEW_CONVERSIONS) | (spend == 0)).all(axis=-1)
        return np.asarray(cells & ((held >= FEW_CONVERSIONS) | ~self.holds_out(holdout)))

    def comparable(self, spend: Array, holdout: Array) -> NDArray[np.bool_]:
        """Whether a cell with ads has a holdout, or a cell of another budget, to compare with."""
        least = np.where(self.holds_out(holdout), 0, spend.min(axis=-1))
        return np.asarray(spend.max(axis=-1) > SAME_SPEND * least)

    def worth(self, design: Design) -> DesignValue:
        """What one design gains and costs."""
        arms, it = self.arms(self.plan(design)), self.scorer
        comparable = bool(self.comparable(*arms[1:])[0])
        checks = [(NO_CONTRAST, comparable), (TOO_SMALL, bool(self.measurable(*arms)[0]))]
        learned, earned = float(it.learned(*arms)[0]), float(it.earned(*arms)[0])
        later = self.campaigns * self.audience * comparable
        # Results can justify a higher budget with no further test, but a belief alone cannot.
        most = math.inf if isinstance(self.prior, Fit) else max(self.rate, self.today)
        forgone = it.best_within(most / self.audience) - earned
        return DesignValue(
            gain=later * (learned + it.untested - it.today),
            cost=self.length * self.audience * (it.today - earned),
            learned=later * learned,
            forgone=self.length * self.audience * forgone,
            budget=self.budget,
            faults=tuple(fault for fault, passed in checks if not passed),
        )
