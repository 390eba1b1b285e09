import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mte_widgets as mte
from mte_widgets.core.planning.design import rebalance
from tests.core.builders import COST, arm, codes, experiment


def spending(reach, per_user):
    arms = [arm(f"c{p}", p, 1e6, spend=1e6 * s) for p, s in zip(reach, per_user, strict=True)]
    return mte.Experiment(arms)


def test_a_spend_that_is_no_number_is_refused():
    with pytest.raises(mte.MteError, match="spend is 'a'"):
        mte.PowerCost(0.3, 2).inverse("a")


def test_a_power_law_is_recovered_from_spend():
    cost = mte.fit_cost(spending([0.2, 0.5, 0.9], [0.4 * p**2.5 for p in (0.2, 0.5, 0.9)]))
    assert (cost.scale, cost.power) == pytest.approx((0.4, 2.5))


def test_spend_that_is_no_power_law_is_followed_through_every_cell():
    reach = np.array([0.1, 0.4, 0.7, 0.95])
    per_user = -0.1 * np.log1p(-reach)
    cost = mte.fit_cost(spending(reach, per_user))
    assert cost(reach) == pytest.approx(per_user)
    assert cost(0.55) == pytest.approx(-0.1 * np.log(0.45), rel=0.03)


@pytest.mark.parametrize(
    "data",
    [
        experiment([0.2, 0.8]),
        spending([0.2, 0.8], [0.3, 0.3]),
    ],
    ids=["no spend", "the same spend"],
)
def test_data_that_give_no_cost_curve_say_what_to_supply(data):
    with pytest.raises(mte.MteError, match="Supply a cost curve"):
        mte.fit_cost(data)


def test_planner_points_on_a_power_law_give_that_law_up_to_their_ceiling():
    reach = np.array([0.1, 0.3, 0.6])
    cost = mte.PlannerCost(3e6 * 0.3 * reach**2, reach, 3e6)
    at = np.array([0, 0.01, 0.2, 0.6])
    assert cost(at) == pytest.approx(0.3 * at**2)
    assert cost.marginal(at[1:]) == pytest.approx(0.6 * at[1:])
    with pytest.raises(mte.MteError, match="ends at 0.6"):
        cost(0.61)
    with pytest.raises(mte.MteError, match="highest reach"):
        cost.inverse(0.2)


def test_a_saturated_forecast_costs_its_cheapest_budget_at_the_ceiling():
    cost = mte.PlannerCost([0, 5, 10, 20, 40, 80], [0, 0, 0.2, 0.5, 0.5, 0.5], 100)
    assert (cost.max_reach, cost(0.5)) == pytest.approx((0.5, 0.2))


@pytest.mark.parametrize(
    ("budgets", "reach", "message"),
    [
        ([1, 2, 3], [0.2, 0.6, 0.3], "budget 3 has a reach of 30%"),
        ([1], [0.2], "at least two"),
        ([1, 2], [20, 40], "write 43% as 0.43"),
        ([0, 2], [0.1, 0.4], "budget of 0"),
    ],
)
def test_impossible_planner_points_are_refused(budgets, reach, message):
    with pytest.raises(mte.MteError, match=message):
        mte.PlannerCost(budgets, reach, 100)


@given(st.lists(st.tuples(st.floats(1, 1e3), st.floats(0.005, 0.15)), min_size=2, max_size=6))
def test_a_planner_curve_rises_through_its_points_and_inverts(steps):
    budgets, reach = np.cumsum(steps, axis=0).T
    cost = mte.PlannerCost(budgets, reach, 1000)
    at = np.linspace(0.5 * reach[0], cost.max_reach, 50)
    assert 1000 * cost(reach) == pytest.approx(budgets)
    assert (np.diff(cost(at)) > 0).all()
    assert cost.inverse(cost(at)) == pytest.approx(at, rel=1e-3)


def test_appendix_f_by_hand():
    design = mte.Design([0.5, 0.5], [0.7, 0.7], [0.2, 0.8])
    by_hand = np.sqrt(np.array([18_000, 72_000]) / 1_050_000 / 0.3)
    assert design.reach(COST, budget=90_000, audience=3_000_000) == pytest.approx(by_hand)


@given(st.lists(st.tuples(*[st.floats(0.05, 1)] * 3), min_size=1, max_size=7))
def test_wanted_reach_gives_a_budget_that_gives_that_reach(cells):
    reach, sizes, tests = np.array(cells).T
    plan = mte.plan_for_reach(reach, COST, 1e6, sizes / sizes.sum(), tests)
    assert plan.budget == pytest.approx(1e6 * (sizes / sizes.sum() * tests) @ (0.3 * reach**2))
    assert plan.design.reach(COST, plan.budget, 1e6) == pytest.approx(reach)


def test_a_budget_that_a_cell_cannot_absorb_is_explained():
    design = mte.Design([0.9, 0.1], [0.5, 0.5], [0.5, 0.5])
    with pytest.raises(mte.MteError, match="Cell 2 gets 50,000 but can absorb only 15,000"):
        design.reach(COST, 100_000, 1e6)
    assert codes(design.plan(COST, 100_000, 1e6)) == {"unspent_budget"}


def test_cells_of_nearly_one_reach_are_explained():
    assert codes(mte.plan_for_reach([0.4, 0.42], COST, 1e6)) == {"similar_reach"}
    assert codes(mte.plan_for_reach([0.2, 0.7], COST, 1e6)) == set()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 0.6], [0.7, 0.7], [0.5, 0.5]), "shares add up to 1.1"),
        (([0.5, 0.5], [0.7], [0.5, 0.5]), "test_shares has 1 entries"),
        (([0.5, 0.5], [0.7, np.nan], [0.5, 0.5]), r"test_shares\[1\] is nan"),
        ((0.5, [0.7], [1]), "list of numbers"),
    ],
)
def test_a_bad_design_is_refused(arguments, message):
    with pytest.raises(mte.MteError, match=message):
        mte.Design(*arguments)


@given(st.lists(st.floats(0.1, 1), min_size=3, max_size=6), st.floats(-1, 2))
def test_rebalancing_keeps_the_sum_and_the_pins(weights, value):
    shares = np.array(weights) / sum(weights)
    moved = rebalance(shares, 0, value, fixed=[1])
    assert sum(moved) == pytest.approx(1)
    assert moved[1] == shares[1]
    assert min(moved) >= 0.01
