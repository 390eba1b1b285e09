"""The test to run after a decision: its campaign as the planner takes it, and the plan in words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..basics.arrays import tidied
from ..basics.period import Period
from ..delivery.costs import Cost
from ..delivery.curve import DeliveryCurve, delivery_of, forecast_in
from ..errors import MteError
from ..experiment.effects import effects_of
from ..experiment.results import Experiment
from ..fit.fit import Fit
from ..market.market import Market
from ..planning.proposal import Proposal
from ..planning.prospect import USUAL_DAYS, Prospect, in_money
from ..planning.worlds import pooled_fit
from ..scenarios import Terms
from ..text import counted, in_words, money, people, percent, significant

# Only a fit that counts no people and has no baseline leaves this to be used, and never shows it.
_ANY_BASELINE = 0.01


class Planning(NamedTuple):
    """What planning takes beyond a decision's own figures, as for `preview_design`."""

    campaigns: float = 1
    platform: str | None = None
    seed: int = 0


def later_campaigns(campaigns: float, period: Period) -> float:
    """An answer is used for at least the period that the budgets are for."""
    return max(campaigns, period.repeats) if period.repeats > 1 else campaigns


def planning_cost(market: Market) -> Cost:
    """One curve for all segments, since a test's cells mix them."""
    first, *others = (segment.cost for segment in market.segments)
    if not market.fitted and all(it == first for it in others):
        return first
    try:
        is_fitted = market.fitted or not isinstance(first, DeliveryCurve)
        return delivery_of(market.data.pooled(), None if is_fitted else forecast_in(first))
    except MteError:  # the cells give no spend
        return max(market.segments, key=lambda segment: segment.audience).cost


def baseline_of(data: Experiment) -> float | None:
    """The conversion rate without ads, if the results have one."""
    rate = effects_of(data).mean_baseline
    return rate if data.has_people and 0 < rate < 1 else None


def campaign_of(
    fit: Fit, market: Market, terms: Terms, today: float | None, cap: float, planning: Planning
) -> Prospect:
    """With a test as long as the last, at today's budget and under the last test's conditions."""
    period, market = terms.period, market.in_test
    usual = market.usual if today is None else today
    budget, days = (usual or market.usual) / period.repeats, period.test_days or USUAL_DAYS
    return Prospect.of(
        planning_cost(market),
        budget,
        tidied(market.audiences.sum() / period.repeats),
        terms.value,
        baseline_of(fit.data) or _ANY_BASELINE,
        pooled_fit(fit),
        later_campaigns(planning.campaigns, period),
        planning.seed,
        usual / period.repeats,
    ).over(days, days, cap / period.repeats, 0 if period.test_days else days)


_UNKNOWN_CONTROL = (
    " Your results do not give their control's size, so this assumes that it matched a cell's."
)


@dataclass(frozen=True)
class NextTest:
    """The `best` test that was tried, if any can be run. `why_none` says why none can.

    It `is_ahead` if the decision assumes other conditions than the last test's.
    """

    best: Proposal | None
    is_dated: bool
    is_ahead: bool = False
    why_none: str = ""

    @property
    def proposal(self) -> Proposal | None:
        """The same, if it is worth running."""
        return self.best if self.best and self.best.worth.pays else None

    def length(self, it: Prospect) -> str:
        """Such as "56 days" or, if the last test has no dates, "twice the last test's length"."""
        if self.is_dated:
            return f"{significant(it.days, 6)} days"
        times = {1: "", 2: "twice "}.get(round(it.length), f"{in_words(round(it.length))} times ")
        return f"{times}the last test's length"

    def summary(self, currency: str) -> str:
        """The test and its worth, or that none is worth running."""
        if self.best is None:
            return f"No next test is proposed: {self.why_none}."
        it, design, worth = self.best.prospect, self.best.design, self.best.worth
        period = f"of {it.campaign_days:g} days" if self.is_dated else "as long as the last test"
        count = it.campaigns
        later = f"{significant(count)} later campaigns"
        later = counted(int(count), "later campaign") if float(count).is_integer() else later
        if not worth.pays:
            needed = worth.campaigns_to_pay(count)
            more = f" It would be for {counted(needed, 'later campaign')}." if needed else ""
            return (
                f"No test that we considered is worth running for {later} {period}. With the best, "
                f"{in_money(worth, currency)}.{more}{self._assumed(it)}"
            )
        holdout, cells = percent(1 - design.test_shares[0]), "one cell"
        if len(design.shares) > 1:
            each = np.divide(design.budget_shares, design.shares)
            cells = (
                f"two cells, split {percent(design.shares[0])} to {percent(design.shares[1])}. "
                f"The second spends {significant(each[1] / each[0], 2)} times as much for its size"
            )
        who = f"{people(it.audience)} people, a holdout of {holdout}"
        who = who if it.has_people else f"a holdout of {holdout} of the market"
        return (
            f"The next test to run spends {money(it.budget, currency)} over {self.length(it)}, "
            f"with {who} and {cells}. For {later} {period}, {in_money(worth, currency)}."
        ) + self._assumed(it)

    def _assumed(self, it: Prospect) -> str:
        """Stated lifts do not say how large their control was, and so how noisy the market is."""
        assert isinstance(it.prior, Fit)
        is_stated = not (it.prior.data.has_people or it.prior.data.regions)
        control = _UNKNOWN_CONTROL * is_stated
        return control + " Tests are planned under the last one's conditions." * self.is_ahead
