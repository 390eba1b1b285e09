"""What a study holds, and how each of its results follows from that.

A result is recomputed when something that it read has changed, so each reads no more than it uses.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..core import bounds
from ..core.basics.period import Period, period_between
from ..core.decision.decision import Decision, decision_of
from ..core.decision.next_test import Planning, later_campaigns
from ..core.decision.solution import solve, valued
from ..core.delivery.costs import Cost, PlannerCost, PowerCost, repeated
from ..core.delivery.curve import cost_with_forecast, forecast_in
from ..core.errors import MteError, check_integer, check_number
from ..core.estimators.beliefs import Beliefs
from ..core.estimators.estimate import estimate
from ..core.estimators.interpolating import RESTRICTIONS
from ..core.estimators.methods import ESTIMATORS
from ..core.experiment.results import Experiment, is_delivered
from ..core.fit.fit import Fit
from ..core.market.conditions import Conditions
from ..core.market.market import Market
from ..core.planning import Expectation, Preview
from ..core.planning.design import Design, Plan
from ..core.planning.platform_rules import PLATFORMS
from ..core.planning.preview import preview_of
from ..core.planning.prospect import USUAL_DAYS, Prospect
from ..core.planning.regions import RegionDesign, plan_regions
from ..core.planning.worlds import Prior, pooled_fit
from ..core.remedies import Place
from ..core.scenarios import Terms
from ..simulation import Truth
from . import checks
from .checks import by_segment, choice, instance, optional
from .earlier import EarlierTest, check_tests, days_between
from .origin import Origin, check_origin
from .reactive import Input, Reactive, Result, SlowResult, StatusOf

STARTING_COST = PowerCost(scale=0.3, power=2)
# The campaign behind the three-cell example: these budgets buy reach of 15%, 45% and 80%.
_EXAMPLE_BUDGETS = (4_725, 42_525, 134_400)
_EXAMPLE_DESIGN = Design(
    shares=[1 / 3] * 3,
    test_shares=[0.7] * 3,
    budget_shares=[budget / sum(_EXAMPLE_BUDGETS) for budget in _EXAMPLE_BUDGETS],
)
_beliefs = optional(instance(Beliefs, "Beliefs, such as Beliefs(lift=0.2)"))
_expectation = instance(Expectation, "an Expectation, such as Expectation(lift=0.08)")
_number_or_none = optional(check_number)
_total_budget = checks.for_everyone(_number_or_none, "segment_budgets")


class Model(Reactive):
    """A Study's settings and results.

    A setting that `belongs_to` the "plan", the "campaign" or its newest "results" is part of the
    record in campaign.py, and comes and goes with it.
    """

    title = Input(checks.text, "")
    currency = Input(checks.text, "$")
    fallback_currency = Input(optional(checks.text))
    seed = Input(check_integer, 0)
    value = Input(checks.for_everyone(check_number, "segment_values"), 60)
    example_value = Input(_number_or_none, 60)
    level = Input(check_number, 0.9)

    audience = Input(check_number, 3_000_000).tag(belongs_to="plan")
    budget = Input(check_number, sum(_EXAMPLE_BUDGETS)).tag(belongs_to="plan")
    cost = Input(checks.cost, STARTING_COST).tag(belongs_to="plan")
    design = Input(instance(Design, "a Design"), _EXAMPLE_DESIGN).tag(belongs_to="plan")
    baseline = Input(check_number, 0.01).tag(belongs_to="plan")
    cells = Input(optional(checks.cells)).tag(belongs_to="plan")
    max_reach = Input(check_number, 0.95).tag(belongs_to="plan")
    min_share = Input(check_number, 0.05).tag(belongs_to="plan")
    min_holdout = Input(check_number, 0.05).tag(belongs_to="plan")
    pinned = Input(checks.pins, {}).tag(belongs_to="plan")
    platform = Input(optional(choice(PLATFORMS))).tag(belongs_to="plan")
    design_current_budget = Input(_number_or_none).tag(belongs_to="plan")
    design_start = Input(optional(checks.day)).tag(belongs_to="plan")
    design_end = Input(optional(checks.day)).tag(belongs_to="plan")
    design_days = Input(check_number, USUAL_DAYS).tag(belongs_to="plan")
    campaign_days = Input(_number_or_none).tag(belongs_to="plan")
    expectation = Input(_expectation, Expectation()).tag(belongs_to="plan")
    design_beliefs = Input(_beliefs).tag(belongs_to="plan")
    plan_from_fit = Input(checks.flag, False).tag(belongs_to="plan")
    campaigns = Input(check_number, 1).tag(belongs_to="plan")

    design_on = Input(choice(["people", "regions"]), "people").tag(belongs_to="plan")
    sales_history = Input(optional(checks.sales_history)).tag(belongs_to="plan")
    daily_budget = Input(_number_or_none).tag(belongs_to="plan")
    excluded_regions = Input(checks.names, ()).tag(belongs_to="plan")
    usual_regions = Input(checks.names, ()).tag(belongs_to="plan")

    data = Input(instance(Experiment, "an Experiment: pass it to read_experiment first"))
    source = Input(checks.text, "")
    origin = Input(check_origin, Origin())
    truth = Input(optional(instance(Truth, "a Truth")))
    test_start = Input(optional(checks.day))
    test_end = Input(optional(checks.day))
    earlier = Input(check_tests, ())
    method = Input(choice(ESTIMATORS), "smooth")
    restriction = Input(optional(choice(RESTRICTIONS))).tag(belongs_to="campaign")
    beliefs = Input(_beliefs).tag(belongs_to="campaign")
    overlays = Input(checks.choices(ESTIMATORS), ())
    assumptions = Input(optional(checks.assumptions)).tag(belongs_to="campaign")

    decision_cost = Input(optional(by_segment(checks.cost))).tag(belongs_to="results")
    example_cost = Input(optional(checks.cost)).tag(belongs_to="results")
    use_forecast = Input(checks.flag, True).tag(belongs_to="results")
    decision_audience = Input(optional(by_segment(check_number))).tag(belongs_to="results")
    max_budget = Input(_number_or_none).tag(belongs_to="campaign")
    what_if_budget = Input(_number_or_none).tag(belongs_to="results")
    current_budget = Input(_total_budget).tag(belongs_to="campaign")
    segment_budgets = Input(checks.amounts, {}).tag(belongs_to="campaign")
    segment_values = Input(checks.amounts, {}).tag(belongs_to="campaign")
    budget_days = Input(_number_or_none).tag(belongs_to="campaign")
    demand = Input(check_number, 1).tag(belongs_to="campaign")
    ad_price = Input(check_number, 1).tag(belongs_to="campaign")
    risk_quantile = Input(check_number, 0.1)
    risk_measure = Input(choice(["quantile", "cvar"]), "quantile")
    target_return = Input(_number_or_none).tag(belongs_to="campaign")
    return_kind = Input(choice(["average", "marginal"]), "average")

    view = Input(checks.view, {})

    # In this order, deferred work does the fit before whatever needs it.
    @Result
    def plan(self) -> Plan:
        return self.design.plan(planned_cost(self), self.budget, self.audience, self.platform)

    @SlowResult
    def fit(self) -> Fit:
        return self._fit_by(self.method)

    @Result
    def decision(self) -> Decision:
        fit, period = self.fit, period_of(self)
        planning = Planning(self.campaigns, self.platform, self.seed)
        with np.errstate(over="ignore", invalid="ignore"):
            conditions = Conditions.of(self.demand, self.ad_price)
            market, value = valued(
                fit, self._market(fit, period.repeats), values_of(self), conditions
            )
            terms = Terms(value, self.level, self.currency, period)
            today = self.segment_budgets or self.current_budget
            found = decision_of(solve(fit, market, terms, self.max_budget, today, planning))
        if not np.isfinite([found.budget, found.low, found.high]).all():
            raise MteError(
                Place("value"),
                f" is {self.value:g} and the audience is {found.audience:g}, which gives a "
                "profit too large to compute. Check both.",
            )
        return found

    @SlowResult
    def preview(self) -> Preview:
        return preview_of(prospect_in(self), self.design, self.platform)

    @SlowResult
    def region_design(self) -> RegionDesign:
        return on_regions(self, planned_days(self))

    @SlowResult
    def overlay_fits(self) -> dict[str, Fit | MteError]:
        fits: dict[str, Fit | MteError] = {}
        for method in self.overlays:
            try:
                fits[method] = self._fit_by(method)
            except MteError as refusal:
                fits[method] = refusal
        return fits

    @SlowResult
    def profit_bounds(self) -> bounds.ProfitBounds | None:
        if self.assumptions is None:
            return None
        # Bounds refuse results with segments, and so any setting that is by segment.
        cost: Any = self._decision_cost()
        audience: Any = self.decision_audience
        if not self.data.segments:  # the curve and the period that the decision is drawn with
            only = Market(self.fit, cost, audience, period_of(self).repeats).segments[0]
            cost, audience = only.cost, only.audience
        demand, price = Conditions.of(self.demand, self.ad_price)
        value = self.value * demand / price
        found = bounds.profit_bounds(self.data, value, cost, audience, **self.assumptions)
        return replace(
            found, budget=price * found.budget, low=price * found.low, high=price * found.high
        )

    plan_status = StatusOf(plan)
    fit_status = StatusOf(fit)
    decision_status = StatusOf(decision)
    preview_status = StatusOf(preview)
    region_design_status = StatusOf(region_design)
    overlay_fits_status = StatusOf(overlay_fits)
    profit_bounds_status = StatusOf(profit_bounds)

    _last_market: tuple[object, Market] | None = None

    def _market(self, fit: Fit, repeats: float) -> Market:
        """The last one while it holds, with all that it has cached for the value slider."""
        given = (fit, self._decision_cost(), self.decision_audience, repeats)
        if self._last_market is None or self._last_market[0] != given:
            self._last_market = given, Market(*given)
        return self._last_market[1]

    def _decision_cost(self) -> Cost | dict[str, Cost] | None:
        forecast = forecast_of(self)
        return self.decision_cost if forecast is None else cost_with_forecast(self.data, forecast)

    def _fit_by(self, method: str) -> Fit:
        """The fit with the settings that `method` uses. The others wait for their own method."""
        uses, cells = ESTIMATORS[method].uses, len(self.data.cells)
        options = {it: getattr(self, it) for it in ("beliefs", "restriction") if uses(it, cells)}
        if uses("earlier", cells):
            options["earlier"] = [test.data for test in self.earlier]
        return estimate(self.data, method, self.seed, **options)


def values_of(study: Model) -> float | dict[str, float]:
    """The value per conversion, or each segment's if any has its own."""
    own = study.segment_values
    return dict.fromkeys(study.data.segments, study.value) | own if own else study.value


def planned_days(study: Model) -> float:
    """How long the planned test runs: between its dates, if it has both."""
    span = days_between(study.design_start, study.design_end)
    return span or check_number("design_days", study.design_days, at_least=1, at_most=3660)


def campaign_days_of(study: Model) -> float:
    """The days that Design's figures for the campaign are for."""
    if (days := study.campaign_days) is None:
        return days_between(study.design_start, study.design_end) or USUAL_DAYS
    return check_number("campaign_days", days, at_least=1, at_most=3660)


def length_of(study: Model) -> float:
    """How many such campaigns the planned test lasts."""
    return planned_days(study) / campaign_days_of(study)


def planned_cost(study: Model) -> Cost:
    """What each reach costs over the whole of the planned test."""
    return repeated(study.cost, length_of(study))


def prospect_in(study: Model) -> Prospect:
    """The campaign as Design has it, which the preview, the optimiser and the sizes share."""
    if (today := study.design_current_budget) is not None:
        check_number("design_current_budget", today, at_least=0)
    value, later, cap, shortest = study.value, study.campaigns, None, 0.0
    prior: Prior = study.design_beliefs or study.expectation
    if study.plan_from_fit:  # under the terms that the decision has
        period, prior = period_of(study), pooled_fit(study.fit)
        value = study.decision.value if study.segment_values else value
        later = later_campaigns(later, period)
        cap = study.max_budget and study.max_budget / period.repeats
        shortest = 0 if period.test_days else campaign_days_of(study)
    figures = study.cost, study.budget, study.audience, value, study.baseline
    it = Prospect.of(*figures, prior, later, study.seed, today)
    return it.over(planned_days(study), campaign_days_of(study), cap or math.inf, shortest)


def on_regions(study: Model, days: float) -> RegionDesign:
    """The planned test on regions, if it ran for these days."""
    if (history := study.sales_history) is None:
        raise MteError(Place("sales_history"), " is missing. Give each region's sales.")
    if (daily := study.daily_budget or history.daily_spend) is None:
        raise MteError(Place("daily_budget"), " is missing, and the history has no spend.")
    days = check_integer("design_days", days, at_least=7, at_most=366)
    campaign = study.value, days * check_number("daily_budget", daily, above=0), days, study.seed
    held_back = study.excluded_regions, study.usual_regions
    later = study.campaigns, campaign_days_of(study)
    return plan_regions(history, *campaign, *held_back, study.expectation, *later)


def forecast_of(study: Model) -> PlannerCost | None:
    """The planner's points under Design, if they inform the decision."""
    applies = study.decision_cost is None and study.use_forecast and is_delivered(study.data)
    return forecast_in(study.cost) if applies else None


def period_of(study: Model) -> Period:
    """The test's dates and the budget's period, or a refusal if they do not go together."""
    return period_between(study.budget_days, test_start=study.test_start, test_end=study.test_end)


def periods_of(study: Model) -> list[Period]:
    """Each test's dates, newest first, as far as they go together."""
    tests: list[Model | EarlierTest] = [study, *study.earlier]
    periods = []
    for test in tests:
        try:
            periods.append(period_between(test_start=test.test_start, test_end=test.test_end))
        except MteError:  # the decision says what is wrong with the newest test's
            periods.append(Period())
    return periods


def names_of_tests(study: Model) -> list[str]:
    """Each test's number, source and dates, newest first."""
    sources = [study.source, *(test.source for test in study.earlier)]
    return [
        ", ".join(filter(None, [f"Test {len(sources) - age}{' (newest)' * (not age)}", *it]))
        for age, it in enumerate(zip(sources, (p.dates for p in periods_of(study)), strict=True))
    ]


def planned_period(study: Model) -> Period:
    """The dates of the test that is being designed, or a refusal."""
    return period_between(design_start=study.design_start, design_end=study.design_end)
