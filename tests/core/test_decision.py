import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from scipy import stats

import mte_widgets as mte
from mte_widgets.core.estimators.methods import METHODS
from tests.core.builders import COST, MTE, codes, experiment

AUDIENCE = 3e6


def exact(curve=MTE, **details):
    data = experiment([0.15, 0.45, 0.8], mte_curve=curve, **details)
    return mte.estimate(data, "polynomial", plug_in=True, draws=4000)


def profit(reach):
    """60 (0.008 r − 0.0035 r²) − 0.3 r² per person, which peaks at 0.48 / 1.02."""
    return AUDIENCE * (0.48 * reach - 0.51 * reach**2)


BEST = 0.48 / 1.02


@pytest.fixture(scope="module")
def decision():
    return mte.decide(exact(), 60, COST, AUDIENCE)


def test_the_optimum_is_the_closed_form_one(decision):
    expected = (BEST, AUDIENCE * 0.3 * BEST**2, profit(BEST))
    assert (decision.reach, decision.budget, decision.profit) == pytest.approx(expected, rel=1e-5)
    assert decision.low < decision.profit < decision.high


def test_left_out_the_audience_is_the_experiment_s():
    assert mte.decide(exact(), 60, COST).audience == 4e6


def test_a_cap_binds_exactly():
    capped = mte.decide(exact(), 60, COST, AUDIENCE, max_budget=81_000)
    assert capped.budget <= 81_000
    assert capped.reach == pytest.approx(0.3)


def test_the_search_crosses_a_dip_and_stays_out_when_the_cap_cannot():
    fit = exact(Polynomial([-0.004, 0.02]))  # profit is 0.3 r² − 0.24 r, positive only past 0.8
    assert mte.decide(fit, 60, COST).reach == 1
    nothing = mte.decide(fit, 60, COST, audience=1, max_budget=0.3 * 0.7**2)
    assert (nothing.reach, nothing.budget, nothing.profit) == (0, 0, 0)
    assert nothing.summary().startswith("Spend nothing")


def test_a_planner_s_ceiling_is_never_passed_silently():
    cost = mte.PlannerCost([9_000, 81_000], [0.1, 0.3], AUDIENCE)
    decision = mte.decide(exact(), 60, cost, AUDIENCE)
    assert decision.reach == pytest.approx(0.3)
    assert "reach_ceiling" in codes(decision)
    with pytest.raises(mte.MteError, match="already buys the highest reach"):
        decision.at(90_000)


@settings(max_examples=40)
@given(st.sampled_from(list(METHODS)), st.integers(0, 999), st.integers(-9, 9))
def test_the_currency_changes_nothing_and_more_value_never_lowers_the_budget(method, seed, power):
    fit, unit = mte.estimate(experiment([0.2, 0.5, 0.7], 3e4, seed=seed), method), 10.0**power
    budgets = np.array([mte.decide(fit, value, COST).budget for value in (5, 20, 60, 61, 200)])
    assert (np.diff(budgets) >= -1e-6 * budgets.max()).all()
    other = mte.decide(fit, 60 * unit, mte.PowerCost(0.3 * unit, 2))
    assert other.budget / unit == pytest.approx(budgets[2], rel=1e-4)


def test_other_budgets_and_the_curve_follow_the_closed_form(decision):
    assert decision.at(81_000).profit == pytest.approx(profit(0.3))
    assert decision.gain_over(81_000).mean == pytest.approx(profit(BEST) - profit(0.3))
    curve = decision.curve()
    assert curve.profit == pytest.approx(profit(curve.reach), abs=1e-3)
    assert curve.marginal_value == pytest.approx(60 * MTE(curve.reach))
    assert curve.marginal_cost == pytest.approx(0.6 * curve.reach, abs=1e-8)


def test_target_returns_and_break_even_follow_the_closed_form(decision):
    # Average: 0.48 r − 0.21 r² = 3 × 0.3 r². Marginal: 0.48 − 0.42 r = 2 × 0.6 r.
    assert decision.for_return(3).reach == pytest.approx(0.48 / 1.11, rel=1e-4)
    assert decision.for_return(2, "marginal").reach == pytest.approx(0.48 / 1.62, rel=1e-4)
    assert decision.break_even_value() == pytest.approx(0.3 * BEST**2 / MTE.integ()(BEST), rel=1e-4)
    assert mte.decide(exact(Polynomial([-0.001])), 60, COST).break_even_value() == np.inf


def test_go_no_go_keeps_the_tested_reach_only_if_the_att_pays():
    go = mte.decide(exact(), 60, COST, AUDIENCE).gain_over_go_no_go()
    assert go.alternative.reach == pytest.approx(1.4 / 3)
    low_value = mte.decide(exact(), 10, COST, AUDIENCE)
    assert low_value.gain_over_go_no_go().mean == low_value.profit > 0


def test_risk_matches_normal_theory():
    # A constant effect b ± s gives profit 60 b r − 0.3 r², whose best reach is 100 b.
    data = experiment([0.5], 1e5, Polynomial([0.01]), Polynomial([0.004]))
    fit = mte.estimate(data, "direct", plug_in=True, draws=40_000)
    effect = stats.norm(0.004, np.sqrt((0.012 * 0.988 + 0.01 * 0.99) / 1e5) / 0.5)
    decision = mte.decide(fit, 60, COST, audience=1)
    assert decision.at(0.3 * 0.7**2).chance_of_profit == pytest.approx(effect.sf(0.0035), abs=0.02)
    assert decision.cautious(0.1).reach == pytest.approx(100 * effect.ppf(0.1), rel=0.02)
    shortfall = effect.expect(ub=effect.ppf(0.1), conditional=True)
    assert decision.cautious(0.1, "cvar").reach == pytest.approx(100 * shortfall, rel=0.02)
    best = decision.budget_range()
    expected = 0.3 * (100 * np.array(effect.interval(0.9))) ** 2
    assert (best.low, best.high) == pytest.approx(expected, rel=0.04)


def segmented(*curves):
    parts = (
        experiment([0.15, 0.45, 0.8], mte_curve=c, segment=f"s{i}") for i, c in enumerate(curves)
    )
    data = mte.Experiment([arm for part in parts for arm in part.arms])
    return mte.estimate(data, "polynomial", plug_in=True)


def test_one_budget_is_split_so_that_marginal_returns_are_equal():
    fit = segmented(Polynomial([0.006]), Polynomial([0.003]))  # so reach goes as 2 to 1
    free = mte.decide(fit, 60, COST, audience=2e6)
    assert [part.reach for part in free.segments.values()] == pytest.approx([0.6, 0.3], rel=1e-4)
    capped = mte.decide(fit, 60, COST, audience=2e6, max_budget=60_000)
    assert [part.reach for part in capped.segments.values()] == pytest.approx([0.4, 0.2], rel=1e-3)
    assert capped.profit == pytest.approx(sum(part.profit for part in capped.segments.values()))
    assert free.at(60_000).profit == pytest.approx(capped.profit, rel=1e-5)
    curve = free.curve()
    assert curve.profit.max() == pytest.approx(free.profit, rel=2e-3)
    assert (np.diff(curve.budget) > 0).all()


@settings(max_examples=20)
@given(st.lists(st.floats(-0.003, 0.015), min_size=4, max_size=4), st.floats(0.01, 1))
def test_no_split_on_a_grid_beats_ours_even_when_curves_rise(ends, cap):
    curves = [Polynomial([a, b - a]) for a, b in (ends[:2], ends[2:])]
    sizes, costs = {"s0": 1.0, "s1": 2.5}, {"s0": COST, "s1": mte.PowerCost(0.2, 1.5)}
    decision = mte.decide(segmented(*curves), 60, costs, sizes, max_budget=cap)
    r0, r1 = np.meshgrid(*[np.linspace(0, 1, 301)] * 2)
    spend = 0.3 * r0**2 + 2.5 * 0.2 * r1**1.5
    profits = 60 * (curves[0].integ()(r0) + 2.5 * curves[1].integ()(r1)) - spend
    assert decision.budget <= cap
    assert decision.profit >= profits[spend <= cap].max() - 2e-4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"value": np.nan}, "value is nan"),
        ({"value": "60"}, "value is '60'"),
        ({"value": 1e308}, "too large"),
        ({"audience": 0}, "audience is 0"),
        ({"max_budget": -1}, "max_budget is -1"),
        ({"cost": 0.3}, "cost is of type float"),
        ({"cost": None}, "Supply a cost curve"),
        ({"audience": {"a": 1}}, "audience has entries"),
    ],
)
def test_refusals_name_the_argument(arguments, message):
    with pytest.raises(mte.MteError, match=message):
        mte.decide(exact(), **{"value": 60, "cost": COST, **arguments})


def test_a_segmented_decision_to_spend_nothing_answers_every_question_and_pickles():
    decision = mte.decide(segmented(Polynomial([-0.001]), Polynomial([-0.002])), 60, COST)
    assert decision.cautious().budget == decision.for_return(2).budget == 0
    assert pickle.loads(pickle.dumps(decision)).segments["s1"].budget == 0


def test_many_alike_segments_give_the_curve_and_the_capped_choice_of_one():
    fit = segmented(*[MTE] * 60)
    decision = mte.decide(fit, 60, COST, AUDIENCE)
    curve = decision.curve(301)
    one = profit(np.sqrt(curve.budget / (0.3 * AUDIENCE)))
    assert curve.profit == pytest.approx(one, abs=1e-3 * profit(BEST))
    assert decision.for_return(3).reach == pytest.approx(0.48 / 1.11, rel=0.01)
    capped = mte.decide(fit, 60, COST, AUDIENCE, max_budget=81_000)
    assert capped.profit == pytest.approx(profit(0.3), rel=1e-5)
