"""A campaign that is to be tested, and what a design would gain and cost in it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array
from ..delivery.costs import Cost, check_cost, most_spend
from ..errors import Diagnostic, check_integer, check_number
from ..estimators.beliefs import Beliefs
from ..experiment.arms import FEW_CONVERSIONS
from ..experiment.assignment import SAME_SPEND
from ..fit.fit import Fit
from ..market.today import Today, today_of
from ..priors import TYPICAL_REACH
from ..text import money
from .design import Design, Plan
from .expectation import Expectation
from .value import DesignScorer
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


@dataclass(frozen=True)
class DesignValue:
    """What a test is expected to do, in money for the whole audience.

    `gain` and `cost` are against carrying on with today's budget. Of the gain, `learned` needs the
    test, and the rest follows from the belief alone. `teaches` says that `learned` repays what the
    test gives up against the best budget with no test, up to its own or today's.
    """

    gain: float
    cost: float
    learned: float
    teaches: bool
    faults: tuple[Diagnostic, ...]

    @property
    def total(self) -> float:
        """The gain less the cost."""
        return self.gain - self.cost

    @property
    def pays(self) -> bool:
        """Whether the test is worth running."""
        return self.total > 0 and self.teaches and not self.faults

    def summary(self, currency: str) -> str:
        """Whether it is, and why, in a sentence."""
        why = in_money(self.gain, self.cost, currency)
        if self.pays:
            return f"This test is worth running: {why}."
        if NO_CONTRAST in self.faults:
            why = "it has nothing to compare the ads with"
        elif TOO_SMALL in self.faults:
            why = "it would see too few conversions"
        elif self.total > 0:
            why = "it would teach less than it gives up"
        return f"Do not test as planned: {why}, so it is not worth running."


def in_money(gain: float, cost: float, currency: str) -> str:
    """A test's gain and cost, as a clause."""
    later, now = (money(abs(it), currency, 2) for it in (gain, cost))
    during = f"earns {now} more" if cost < 0 else f"costs about {now} in profit"
    return f"it should add {later} later, and {during} while it runs"


@dataclass(frozen=True)
class Prospect:
    """The arguments that the preview, the optimiser and the required size share.

    Methods take a batch of designs as the people in each cell's test arm, their spend per person,
    and the people held out.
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

    @property
    def today(self) -> float:
        """Today's budget."""
        today = today_of(self.current_budget, Today(self.budget, "test"))
        return today.budget if today else 0.0

    def with_budget(self, budget: float) -> Prospect:
        """The same campaign with another budget for its test. Today's stays what it is."""
        return replace(self, budget=budget, current_budget=self.today)

    def _per_person(self, budget: float) -> float:
        # Rounded, so that the same campaign at another size finds its worlds kept.
        return min(float(f"{budget / self.audience:.9g}"), most_spend(self.cost))

    @cached_property
    def worlds(self) -> Worlds:
        """What may be true. A belief is about today's budget or, with none, about the test's."""
        usual = self._per_person(self.today or self.budget)
        usual = usual or float(self.cost(TYPICAL_REACH * self.cost.max_reach))
        campaign = (self.audience, self.value, self.baseline, self.seed)
        return worlds_for(self.prior, self.cost, usual, *campaign)

    @cached_property
    def scorer(self) -> DesignScorer:
        """What scores designs in those worlds."""
        scale = max(self.worlds.usual, self._per_person(self.budget))
        return DesignScorer(self.worlds, self.value, self._per_person(self.today), scale)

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

    def arms(self, plan: Plan) -> tuple[Array, Array, Array]:
        """A plan as a batch of one. Money that a cell cannot absorb is not spent."""
        spend = np.minimum(plan.spend_per_test_user, most_spend(self.cost))
        return plan.test_users[None], spend[None], plan.holdout.sum()[None]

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
        people, conversions, _ = self.conversions(tested, spend)
        held = holdout
        if self.worlds.variance is None:
            people = np.minimum(conversions, people - conversions)
            held = holdout * min(self.worlds.baseline, 1 - self.worlds.baseline)
        cells = ((people >= FEW_CONVERSIONS) | (spend == 0)).all(axis=-1)
        return np.asarray(cells & ((held >= FEW_CONVERSIONS) | (holdout < 1)))

    def comparable(self, spend: Array, holdout: Array) -> NDArray[np.bool_]:
        """Whether a cell with ads has a holdout, or a cell of another budget, to compare with."""
        least = np.where(holdout >= 1, 0, spend.min(axis=-1))
        return np.asarray(spend.max(axis=-1) > SAME_SPEND * least)

    def worth(self, design: Design) -> DesignValue:
        """What one design gains and costs."""
        arms, it = self.arms(design.plan(self.cost, self.budget, self.audience)), self.scorer
        comparable = bool(self.comparable(*arms[1:])[0])
        checks = [(NO_CONTRAST, comparable), (TOO_SMALL, bool(self.measurable(*arms)[0]))]
        learned, earned = float(it.learned(*arms)[0]), float(it.earned(*arms)[0])
        later = self.campaigns * self.audience * comparable
        forgone = it.best_within(self._per_person(max(self.budget, self.today))) - earned
        return DesignValue(
            gain=later * (learned + it.untested - it.today),
            cost=self.audience * (it.today - earned),
            learned=later * learned,
            teaches=self.campaigns * learned
            > max(forgone, _NOTICEABLE * self.budget / self.audience),
            faults=tuple(fault for fault, passed in checks if not passed),
        )
