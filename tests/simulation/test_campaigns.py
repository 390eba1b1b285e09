"""Truths in which a platform delivers impressions."""

import numpy as np
import pytest

import mte_widgets as mte
from mte_widgets import simulation as sim

DESIGN = mte.Design([0.5, 0.5], [0.8, 0.8], [0.2, 0.8])


def test_gamma_activity_gives_the_negative_binomial_reach():
    # With a shape of 1, a mean of m ads reaches m / (1 + m), at a frequency of 1 + m.
    settings = {"activity": "gamma", "spread": 1, "price_rise": 0, "selection": 0}
    campaign = sim.Campaign(reach=0.6, frequency=4, response="first_ad", **settings)
    truth, multiples = sim.DeliveredTruth(campaign), np.array([0.2, 1, 5])
    reach = 0.8 * 3 * multiples / (1 + 3 * multiples)
    assert truth.spend == pytest.approx(0.6 * 4 * 0.006)
    assert truth.cost.inverse(multiples * truth.spend) == pytest.approx(reach, rel=1e-3)
    assert truth.added(multiples * truth.spend) == pytest.approx(0.001 * reach, rel=1e-3)
    assert truth.cost.max_reach == pytest.approx(0.8, abs=1e-3)


def test_a_person_by_person_campaign_agrees():
    campaign = sim.Campaign(reach=0.3, response="hill_s", cap=9, selection=0.4, price_rise=0)
    truth, rng = sim.DeliveredTruth(campaign), np.random.default_rng(0)
    activity = np.exp(1.5 * rng.standard_normal(400_000) - 1.5**2 / 2)
    volumes = np.geomspace(0.5, 20, 30)
    ads = [np.minimum(rng.poisson(volume * activity), 9) for volume in volumes]
    shown, reach = np.mean(ads, axis=1), np.mean(np.greater(ads, 0), axis=1)
    effect = [np.mean((activity + 0.02) ** 0.4 * n**2.5 / (n**2.5 + 3**2.5)) for n in ads]
    today = np.interp(4, shown / reach, shown)
    for multiple in (0.5, 1.5):
        exact = truth.added(multiple * truth.spend) / truth.added(truth.spend)
        drawn = np.interp(multiple * today, shown, effect) / np.interp(today, shown, effect)
        assert exact == pytest.approx(drawn, rel=0.02)


def test_random_campaigns_are_spread_like_the_published_tests():
    campaigns = [sim.random_campaign(seed).campaign for seed in range(400)]
    reach, frequency, lift = np.array([(it.reach, it.frequency, it.lift) for it in campaigns]).T
    assert np.quantile(reach, [0.25, 0.5, 0.75]) == pytest.approx([0.31, 0.45, 0.66], abs=0.1)
    assert np.quantile(frequency, [0.25, 0.5, 0.75]) == pytest.approx([2.3, 4, 8.7], rel=0.25)
    assert 0.05 < np.median(lift) < 0.11 and lift.max() > 1 and lift.min() == 0


@pytest.mark.parametrize("name", sim.DELIVERED_TRUTHS)
def test_a_test_at_todays_budget_shows_the_campaigns_own_figures(name):
    truth = sim.named_truth(name, baseline=0.02)
    one = mte.Design([1], [0.5], [1])
    data = mte.simulate(one, truth, mte.PowerCost(9, 2), 5e5 * truth.spend, 1e6, noise="none")
    test, holdout = data.arms
    assert (test.reach, test.impressions / test.exposed_users) == pytest.approx((0.62, 4), rel=1e-3)
    effect = (test.total.mean - holdout.total.mean) / test.reach
    assert effect / (test.exposed.mean - effect) == pytest.approx(0.08, rel=1e-3)
    assert holdout.total.mean == pytest.approx(0.02) and test.exposed.mean - effect > 0.02


def test_monte_carlo_finds_the_best_budget_with_ample_data():
    truth = sim.named_truth("wear_out")
    rows = mte.monte_carlo(truth, [0.35, 0.62, 0.78], 1e9, truth.cost, value=60, samples=3)
    spend = truth.spend * np.linspace(0, 5, 2001)
    best = (60 * truth.added(spend) - spend).max()
    assert rows.profit.to_numpy() == pytest.approx(best, rel=0.005)


def test_the_lab_offers_them():
    lab = mte.SimulationLab(samples=5)
    lab._truths.menu.label = sim.DELIVERED_TRUTHS["every_ad"]
    assert "repeat views" in lab._rules.value and len(lab.result) == 15


def test_a_reach_that_no_budget_buys_is_refused():
    with pytest.raises(mte.MteError, match="no budget reaches more than"):
        sim.simulate_cells([0.99], sim.named_truth("wear_out"), 1e6)


def test_a_study_keeps_a_campaign_and_a_delivery_curve():
    truth = sim.DeliveredTruth(sim.Campaign(lift=0.3, cap=12), "Ours")
    data = mte.simulate(DESIGN, truth, truth.cost, 20_000, 2e6)
    cost = mte.fit_cost(data, mte.PlannerCost([1e4, 1e5], [0.3, 0.7], 2e6))
    study, scope = mte.Study(data, truth=truth, cost=cost, value=30), {}
    opened = mte.Study()
    opened.load_json(study.to_json())
    exec(study.to_code(), scope)
    for copy in (opened, scope["study"]):
        assert copy.truth.campaign == truth.campaign
        assert (copy.decision.budget, copy.decision.low) == (
            study.decision.budget,
            study.decision.low,
        )
    assert "scaled_forecast" not in [it.code for it in study.warnings]
