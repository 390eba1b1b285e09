"""The delivery curve, against the negative binomial model in closed form."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import mte_widgets as mte
from tests.core.builders import delivered, group, platform

SPEND = 0.01


def test_one_cell_says_how_reach_and_impressions_grow():
    cost = mte.fit_cost(delivered([SPEND]))
    reach, shown = platform(SPEND)
    assert cost.reach_at(SPEND) == pytest.approx(reach, rel=0.005)
    assert cost.impressions(SPEND) == pytest.approx(shown, rel=0.005)
    for spend in (SPEND / 3, 3 * SPEND):
        assert cost.reach_at(spend) == pytest.approx(platform(spend)[0], rel=0.12)
        assert cost.impressions(spend) == pytest.approx(platform(spend)[1], rel=0.2)


def test_several_cells_find_the_ceiling_that_a_power_law_misses():
    cost = mte.fit_cost(delivered([SPEND / 3, SPEND, 4 * SPEND]))
    assert cost.reach_at(12 * SPEND) == pytest.approx(platform(12 * SPEND)[0], abs=0.025)
    assert cost.max_reach == pytest.approx(0.8, abs=0.08)
    with pytest.raises(mte.MteError, match="ends at"):
        cost(1.0)


def forecast(dearer=1.0):
    spend = SPEND * np.array([0.2, 1, 5, 25])
    return mte.PlannerCost(1e6 * dearer * spend, [platform(it)[0] for it in spend], 1e6)


def test_a_forecast_alone_is_followed_and_carried_past_its_end():
    cost = mte.fit_cost(None, forecast())
    for spend in SPEND * np.array([0.2, 2, 25, 100]):
        assert cost.reach_at(spend) == pytest.approx(platform(spend)[0], abs=0.02)


def test_a_cell_sets_the_level_and_a_forecast_the_shape():
    data, far = delivered([SPEND], impressions=False), 10 * SPEND
    both = mte.fit_cost(data, forecast(dearer=1.5))
    assert both.reach_at(SPEND) == pytest.approx(platform(SPEND)[0], rel=0.01)
    assert both.reach_at(far) == pytest.approx(platform(far)[0], abs=0.04)
    decision = mte.decide(mte.estimate(data), 40, both)
    assert decision.cost is both and decision.reach == pytest.approx(
        both.reach_at(decision.budget / data.users)
    )


@pytest.mark.parametrize("seed", range(12))
def test_any_delivery_rises_with_spend_and_shows_everyone_reached_an_ad(seed):
    rng = np.random.default_rng(seed)
    spends = np.sort(SPEND * 10 ** rng.uniform(-2, 2, rng.integers(1, 6)))
    shape, ceiling = rng.uniform(0.1, 3), rng.uniform(0.05, 1)
    cost = mte.fit_cost(delivered(spends, shape=shape, ceiling=ceiling))
    at = np.geomspace(spends[0] / 10, spends[-1] * 10, 60)
    reach, shown = cost.reach_at(at), cost.impressions(at)
    assert (np.diff(reach) > 0).all() and reach[-1] < 1 and (shown >= reach).all()
    assert (np.diff(shown) > -1e-3 * shown[1:]).all()
    exact = [platform(it, shape, ceiling)[0] for it in spends]
    assert cost.reach_at(spends) == pytest.approx(exact, rel=0.04)


def test_the_currency_changes_only_the_unit():
    data = delivered([SPEND, 3 * SPEND])
    yen = replace(data, arms=[replace(a, spend=a.spend and 150 * a.spend) for a in data.arms])
    assert mte.fit_cost(yen)(0.6) == pytest.approx(150 * mte.fit_cost(data)(0.6), rel=1e-6)


def test_a_curve_is_rebuilt_from_its_points():
    cost = mte.fit_cost(delivered([SPEND]), forecast())
    assert mte.DeliveryCurve(cost.points) == cost == pickle.loads(pickle.dumps(cost))


@pytest.mark.parametrize(
    "points", [[], [(1, 0.5)], [(0, 0.5, 1, 9)], [(1, 2, 3, 9)], [(1, 0, 3, 0)]]
)
def test_bad_points_are_refused_by_number(points):
    with pytest.raises(mte.MteError, match="Point 1"):
        mte.DeliveryCurve(points)


def test_cells_on_a_power_law_are_joined_by_it_but_not_followed_to_full_reach():
    arms = [mte.Arm(f"c{p}", group(1e6, 1e4), 1e6 * p, spend=3e5 * p**2) for p in (0.15, 0.45, 0.8)]
    cost = mte.decide(mte.estimate(mte.Experiment(arms)), 60).cost
    between = np.array([0.2, 0.3, 0.6])
    assert cost(between) == pytest.approx(0.3 * between**2, rel=0.02)
    assert (cost.scale, cost.power) == pytest.approx((0.3, 2), rel=0.02)  # as a PowerCost had
    assert cost.max_reach < 0.99 and cost.reach_at(0.3) < 0.92
    assert (np.diff(cost.marginal(np.linspace(0.1, 0.99 * cost.max_reach, 20))) > 0).all()
