import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from scipy import stats

import mte_widgets as mte
from mte_widgets.core.delivery.axis import KNOTS, SpendAxis
from mte_widgets.core.market import views
from mte_widgets.core.planning import expectation
from mte_widgets.core.planning.value import DesignScorer
from mte_widgets.core.planning.worlds import Worlds
from mte_widgets.core.priors import OWNER, SCEPTIC
from mte_widgets.simulation import named_truth, simulate_cells
from tests.core.builders import COST, codes, experiment
from tests.widgets.screen import DATA

CAMPAIGN = {"cost": COST, "budget": 90_000, "audience": 3e6, "value": 60, "baseline": 0.01}
PLAIN = mte.Design([0.5, 0.5], [0.7, 0.7], [1 / 3, 2 / 3])


def test_the_gain_of_a_test_of_a_constant_effect_is_the_closed_form_one():
    # The best reach is 100 b and earns 3000 b², so learning b earns 3000 Var(its posterior mean).
    b = 0.005 + 0.001 * stats.norm.ppf((np.arange(999) + 0.5) / 999)[:, None]
    axis = SpendAxis(0.075, 0.3 / 1000)
    worlds = Worlds(axis, b * np.sqrt(axis.spend(KNOTS) / 0.3), 0.075, lambda reach: 0.01 * reach)
    scorer = DesignScorer(worlds, 60, 0.075, 0.075)
    noise = (0.0125 * 0.9875 / 1e6 + 0.01 * 0.99 / 5e5) / 0.5**2  # the totals, at a reach of 50%
    tested, held = np.array([[1e6]]), np.array([5e5])
    gain = scorer.learned(tested, np.array([[0.075]]), held)
    assert gain == pytest.approx(3000 * 1e-6**2 / (1e-6 + noise), rel=0.07)
    cost = scorer.today - scorer.earned(tested, np.array([[0.027]]), held)
    assert cost == pytest.approx(3000 * 0.005**2 - 2 / 3 * (60 * 0.005 * 0.3 - 0.027), rel=0.01)


def test_gain_and_cost_are_against_todays_budget():
    # With a known effect of 0.005, a reach r earns 0.3 r (1 − r) a person, and 50% earns most.
    known = {**CAMPAIGN, "prior": mte.Beliefs(0.5, 1e-4), "campaigns": 2, "budget": 120_000}
    preview = mte.preview_design(mte.Design([1], [5 / 6], [1]), **known, current_budget=81_000)
    today, test, best = (3e6 * 0.3 * reach * (1 - reach) for reach in (0.3, 0.4, 0.5))
    assert preview.testing_cost == pytest.approx(today - 5 / 6 * test, rel=0.01)
    assert preview.gain == pytest.approx(2 * (best - today), rel=0.03)
    assert preview.net_gain > 0 and not preview.worth_running  # the test itself adds nothing


def test_the_chance_of_detecting_a_lift_averages_over_the_belief():
    # One cell at today's spend per person, whose reach of 50% holds 1.792 / 2.792 of conversions.
    prior = mte.Expectation(lift=0.08)
    design, today = mte.Design([1], [0.5], [1]), 15_000
    preview = mte.preview_design(
        design, COST, 7500, 2e5, 60, 0.01, prior=prior, current_budget=today
    )
    added = 0.01 * 1.792 / 2.792 * stats.lognorm(0.6, scale=0.08).ppf(np.linspace(0, 1, 1001)[1:-1])
    power = stats.norm.cdf(added / np.sqrt((0.0198 + 0.98 * added) / 1e5) - 1.645)
    assert preview.power == pytest.approx(0.95 * power.mean() + 0.05 * 0.05, abs=0.005)
    assert preview.assumed_lift == pytest.approx(0.95 * 0.08 * np.exp(0.6**2 / 2), rel=0.01)


def test_a_stated_return_is_the_lift_that_gives_it():
    # Today's 0.075 a person reaches 50%, so a return of 2 adds 0.0025 at a value of 60.
    campaign = {**CAMPAIGN, "budget": 225_000}
    priors = mte.Expectation(return_on_budget=2), mte.Expectation(lift=0.25 * 2.792 / 1.792)
    one, other = (mte.preview_design(PLAIN, **campaign, prior=it) for it in priors)
    assert one.net_gain == pytest.approx(other.net_gain, rel=1e-6)


def test_planning_starts_from_published_lifts_on_purchases():
    priors = (None, mte.Beliefs(), "purchases", "sign-ups", "visits")
    lifts = [mte.preview_design(PLAIN, **CAMPAIGN, prior=it).assumed_lift for it in priors]
    assert lifts[0] == lifts[1] == lifts[2] < lifts[3] < lifts[4]


def test_planning_starts_from_the_views_of_the_decision():
    """Today's budget pays at a lift of 5%, and each view's mean lift is found by quadrature."""
    lift, shape = np.geomspace(1e-5, 50, 4000), 1.7 * views.AROUND - 0.7  # an elasticity of 1.7
    means = []
    for view, earned in ((SCEPTIC, lift / 0.05), (OWNER, 1.7 * lift / 0.05)):
        odds = sum(
            it.chance * stats.norm.pdf(np.log(lift), np.log(it.median), it.log_sd)
            for it in view.gains
        ) * stats.t.pdf(np.log(earned), 5, np.log(view.usual_return), view.scale)
        means.append((1 - view.no_effect - view.harm) * np.average(lift, weights=odds))
    chances = (np.arange(4000) + 0.5) / 4000
    drawn = expectation.lifts(mte.Expectation(), 0.05, np.tile(shape, (4000, 1)), chances)
    assert drawn.mean() == pytest.approx(np.mean(means), rel=0.03)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"outcome": "signups"}, "Did you mean 'sign-ups'"),
        ({"lift": 0}, "lift .* is 0"),
        ({"lift": 0.1, "return_on_budget": 2}, "Give one"),
    ],
)
def test_an_expectation_that_says_nothing_clear_is_refused(settings, message):
    with pytest.raises(mte.MteError, match=message):
        mte.Expectation(**settings)


def test_conversions_and_power_are_the_textbook_ones():
    design = mte.Design([1], [0.5], [1])  # 100,000 in test, at a reach of 50%
    preview = mte.preview_design(design, COST, 7500, 2e5, 60, 0.01, prior=mte.Beliefs(0.2, 0.01))
    assert preview.holdout_conversions == pytest.approx([1000])
    assert preview.exposed_conversions + preview.unexposed_conversions == pytest.approx([1100])
    z = 0.001 / np.sqrt((0.011 * 0.989 + 0.01 * 0.99) / 1e5)
    assert preview.power == pytest.approx(stats.norm.cdf(z - 1.645), abs=0.002)


@pytest.mark.parametrize("reach", [[0.4], [0.15, 0.45, 0.8]])
def test_the_predicted_band_width_agrees_with_simulation(reach):
    plan, truth = mte.plan_for_reach(reach, COST, 1e6), named_truth()
    campaign = (COST, plan.budget, plan.audience)
    earlier = mte.estimate(simulate_cells(np.linspace(0.05, 0.95, 7), truth, 1e10, 0))
    preview = mte.preview_design(plan.design, *campaign, 60, 0.01, prior=earlier)
    fits = (mte.estimate(mte.simulate(plan.design, truth, *campaign, n)) for n in range(30))
    widths = np.diff([fit.band(preview.u) for fit in fits], axis=1).mean(axis=(0, 1))
    assert preview.mean_band_width == pytest.approx(np.trapezoid(widths, preview.u), rel=0.15)


def test_the_preview_sets_one_cell_with_the_same_budget_beside_it():
    preview = mte.preview_design(mte.optimize_design(**CAMPAIGN, cells=3), **CAMPAIGN)
    assert (preview.one_cell.plan.budget, len(preview.one_cell.plan.reach)) == (90_000, 1)
    assert preview.gain > preview.one_cell.gain
    assert preview.mean_band_width < preview.one_cell.mean_band_width


def test_an_earlier_fit_plans_the_next_test():
    earlier = mte.estimate(experiment([0.1, 0.2], 1e7, mte_curve=Polynomial([0.006])))
    informed, blind = (mte.optimize_design(**CAMPAIGN, cells=2, prior=p) for p in (earlier, None))
    assert informed.reach(COST, 90_000, 3e6).min() > 0.25  # low reach is known already
    gains = [mte.preview_design(d, **CAMPAIGN, prior=earlier).gain for d in (informed, blind)]
    assert gains[0] > 1.01 * gains[1]
    settled = mte.estimate(experiment([0.15, 0.45, 0.8], 1e8))
    assert not mte.preview_design(PLAIN, **CAMPAIGN, prior=settled).worth_running


def test_the_required_size_is_where_the_preview_changes_its_mind():
    small = {**CAMPAIGN, "budget": 90, "audience": 3000}
    need = mte.required_size(PLAIN, **small)
    assert not need.worth_running
    assert "not worth running" in need.summary()
    assert codes(mte.preview_design(PLAIN, **small)) == {"few_conversions"}
    for factor, worth in ((0.97, False), (1.03, True)):
        size = factor * need.audience
        scaled = {**CAMPAIGN, "audience": size, "budget": 0.03 * size}
        assert mte.preview_design(PLAIN, **scaled).worth_running == worth
    need = mte.required_size(PLAIN, **CAMPAIGN)
    for budget, worth in (
        (0.97 * need.budget, False),
        (1.03 * need.budget, True),
        (1.03 * need.max_budget, False),
    ):
        assert mte.preview_design(PLAIN, **{**CAMPAIGN, "budget": budget}).worth_running == worth


def test_a_test_that_no_size_can_justify_says_so():
    need = mte.required_size(PLAIN, **CAMPAIGN, prior=mte.Beliefs(-0.3, 0.01))
    assert (need.audience, need.budget) == (None, None)
    assert "at any audience or budget" in need.summary()


@settings(max_examples=25)
@given(
    cells=st.integers(1, 5),
    fill=st.floats(0.02, 0.95),
    max_reach=st.floats(0.3, 1),
    min_share=st.floats(0, 0.15),
    min_holdout=st.floats(0, 0.4),
    shared=st.booleans(),
    pins=st.sets(st.sampled_from(["shares", "test_shares", "budget_shares"])),
    planner=st.booleans(),
    seed=st.integers(0, 3),
)
def test_a_design_spends_the_budget_meets_its_constraints_and_beats_its_start(
    cells, fill, max_reach, min_share, min_holdout, shared, pins, planner, seed
):
    cost = mte.PlannerCost([1e4, 9e4, 5e5], [0.1, 0.35, 0.7], 3e6) if planner else COST
    reach = fill * min(max_reach, cost.max_reach) * np.linspace(1, 0.4, cells)
    plan = mte.plan_for_reach(reach, cost, 3e6, None, [0.55] * cells, shared)
    campaign = {**CAMPAIGN, "cost": cost, "budget": plan.budget, "seed": seed}
    pinned = {name: {0: getattr(plan.design, name)[0]} for name in pins}
    limits = {"max_reach": max_reach, "min_share": min_share, "min_holdout": min_holdout}
    design = mte.optimize_design(
        **campaign, **limits, cells=cells, shared_holdout=shared, pinned=pinned, start=plan.design
    )
    tested = 3e6 * np.multiply(design.shares, design.test_shares)
    found = design.reach(cost, plan.budget, 3e6)
    assert tested @ cost(found) == pytest.approx(plan.budget)
    assert found.max() <= max_reach + 1e-6
    assert min(design.shares) >= min_share - 1e-9
    assert max(design.test_shares) <= 1 - min_holdout + 1e-9
    assert design.shared_holdout == shared
    assert not shared or np.ptp(design.test_shares) < 1e-9
    for name, pin in pinned.items():
        assert getattr(design, name)[0] == pytest.approx(pin[0])
    before, after = (mte.preview_design(d, **campaign).gain for d in (plan.design, design))
    assert after >= before * (1 - 1e-7)


def test_the_search_is_global_and_finds_a_small_cell_at_high_reach():
    designs = [mte.optimize_design(**CAMPAIGN, seed=seed) for seed in (0, 0, 1)]
    assert designs[0] == designs[1]
    gains = [mte.preview_design(design, **CAMPAIGN).gain for design in designs]
    assert gains[2] == pytest.approx(gains[0], rel=0.005)
    assert designs[0].reach(COST, 90_000, 3e6)[-1] > 0.8
    assert designs[0].shares[-1] < 0.2


def test_a_budget_that_only_just_fits_is_spent():
    budget = 0.9999 * 3e6 * 0.95 * 0.3 * 0.95**2
    design = mte.optimize_design(**{**CAMPAIGN, "budget": budget}, cells=3)
    assert design.reach(COST, budget, 3e6) == pytest.approx([0.95] * 3, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_reach": 0.2}, "max_reach.*absorb only 34,200"),
        ({"min_holdout": 0.95}, "min_holdout at 95%"),
        ({"cells": 4, "min_share": 0.3}, "min_share.*4 cells"),
        ({"pinned": {"shares": {0: 0.01}}}, "below min_share"),
        ({"pinned": {"shares": {0: 0.7, 1: 0.7}}}, "pinned shares add up to 1.4"),
        ({"pinned": {"test_shares": {0: 0.99}}}, "less than min_holdout"),
        ({"pinned": {"shares": {0: 0.05}, "budget_shares": {0: 0.9}}}, "pinned settings"),
        ({"cells": 2, "pinned": {"shares": {2: 0.2}}}, "Cell 3 has a pinned share"),
        ({"pinned": {"share": {0: 0.2}}}, "Did you mean 'shares'"),
        ({"shared_holdout": True, "pinned": {"test_shares": {0: 0.6, 1: 0.7}}}, "shared_holdout"),
        ({"baseline": 1.5}, "baseline.*is 1.5"),
        ({"cells": 0}, "cells is 0"),
    ],
)
def test_constraints_that_cannot_be_met_are_refused_by_name(options, message):
    with pytest.raises(mte.MteError, match=message):
        mte.optimize_design(**{**CAMPAIGN, **options})


def test_an_earlier_fit_with_impossible_rates_still_gives_a_preview():
    wild = mte.estimate(experiment([0.3, 0.32, 0.34, 0.36], 1e4, seed=0), "polynomial")
    preview = mte.preview_design(PLAIN, **{**CAMPAIGN, "budget": 400_000}, prior=wild)
    assert "impossible_response" in codes(wild)
    assert np.isfinite([*preview.band_width, preview.gain, preview.power]).all()


@pytest.mark.parametrize("cells", [1, 2])
def test_a_test_with_nothing_to_compare_is_worth_nothing(cells):
    design = mte.Design([1 / cells] * cells, [1] * cells, [1 / cells] * cells)
    preview = mte.preview_design(design, **CAMPAIGN)
    assert (preview.worth_running, preview.gain) == (False, 0)
    assert "no_comparison" in codes(preview)
    assert mte.required_size(design, **CAMPAIGN).audience is None
    best = mte.optimize_design(**CAMPAIGN, cells=cells, min_holdout=0)
    assert "no_comparison" not in codes(mte.preview_design(best, **CAMPAIGN))


def test_a_weak_test_is_told_not_to_run_and_a_wasteful_one_to_spend_less():
    weak = mte.preview_design(PLAIN, COST, 300, 1e4, 60, 0.01)
    assert weak.summary().startswith("Do not test") and weak.smaller_budget is None
    wasteful = {**CAMPAIGN, "prior": mte.Expectation(return_on_budget=0.6)}
    preview = mte.preview_design(PLAIN, **wasteful)
    assert preview.summary().startswith("Test with less") and not preview.worth_running
    assert "current_budget=90000." in repr(preview)
    wasteful |= {"budget": preview.smaller_budget, "current_budget": 90_000}
    followed = mte.preview_design(PLAIN, **wasteful)
    assert followed.summary().startswith("This test is worth running")
    assert followed.net_gain > preview.net_gain + 9000


def test_an_earlier_test_with_repeat_views_is_quoted_at_its_own_lift():
    data = mte.read_experiment(DATA / "one_cell.csv")
    (arm,), fit = data.test_arms, mte.estimate(data)
    today = arm.spend / arm.users * data.users
    preview = mte.preview_design(PLAIN, mte.fit_cost(data), today, data.users, 45, 0, prior=fit)
    # Everyone's lift is 9.9%. The 70% who were reached typically have 81% of the conversions.
    lift = arm.total.mean / data.control_arms[0].total.mean - 1
    assert preview.assumed_lift == pytest.approx(lift / 0.807, rel=0.1)


def test_a_token_test_takes_no_credit_for_a_cut_that_the_belief_calls_for():
    campaign = {**CAMPAIGN, "budget": 200, "prior": mte.Expectation(lift=0.05)}
    token = mte.preview_design(PLAIN, **campaign, current_budget=180_000)
    assert token.net_gain > 0 and token.warnings == () and not token.worth_running


def test_a_preview_can_go_to_another_process():
    preview = mte.preview_design(PLAIN, **CAMPAIGN)
    copy = pickle.loads(pickle.dumps(preview))
    assert (copy.summary(), copy.mean_band_width) == (preview.summary(), preview.mean_band_width)
