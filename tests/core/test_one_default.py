"""The default's two models act as one: no seam shows between them."""

from dataclasses import replace

import numpy as np
import pytest

import mte_widgets as mte
from mte_widgets.core.delivery import audiences
from mte_widgets.core.estimators.pooling import wear_classes
from tests.core.builders import COST, delivered, platform
from tests.core.test_repeats import SPENDS, sample, saturating


def at_frequency(data, frequency):
    arms = (replace(a, impressions=frequency * a.reached) if a.eligible else a for a in data.arms)
    return replace(data, arms=tuple(arms))


@pytest.mark.parametrize(("value", "jitter"), [(60, 0.06), (300, 0.1)])
def test_no_answer_jumps_with_the_frequency(value, jitter):
    """Each fit samples its deliveries, which moves a budget far past the cells by a few percent."""
    fits = [mte.estimate(at_frequency(mte.example(), 1 + 0.02 * i + 0.179)) for i in range(-4, 12)]
    fits.insert(6, mte.estimate(at_frequency(mte.example(), 1.201)))
    figures = [(mte.decide(fit, value).budget, fit.att().mean, fit.ate().mean) for fit in fits]
    assert np.abs(np.diff(np.log(figures), axis=0)).max() < jitter


@pytest.mark.usefixtures("even_cells")
def test_diminishing_returns_keep_what_a_large_test_measured():
    fit = mte.estimate(delivered(SPENDS, saturating, 1e9), beliefs=mte.Beliefs(falling=True))
    decision = mte.decide(fit, 60, audience=1)
    measured = [60 * saturating(spend) - spend for spend in SPENDS]
    assert [decision.at(spend).profit for spend in SPENDS] == pytest.approx(measured, rel=0.02)


@pytest.mark.parametrize("name", ["double_frequency", "one_cell", "three_cells"])
def test_a_belief_in_diminishing_returns_that_the_test_bears_out_changes_little(name):
    data = sample(name)
    top = max(arm.spend / arm.users for arm in data.test_arms)
    plain, falling = (
        mte.decide(mte.estimate(data, beliefs=mte.Beliefs(falling=it)), 1, audience=1).at(top)
        for it in (False, True)
    )
    assert falling.profit == pytest.approx(plain.profit, abs=(plain.high - plain.low) / 5)


@pytest.mark.usefixtures("even_cells")
def test_diminishing_returns_rule_out_a_slow_start():
    data = delivered(SPENDS, lambda spend: 0.002 * spend**2 / (spend**2 + 0.02**2), 1e8)
    budgets = np.linspace(0, 0.1, 11)
    plain, falling = (
        np.diff([mte.decide(fit, 1, audience=1).at(it).profit for it in budgets], 2)
        for fit in (mte.estimate(data, beliefs=mte.Beliefs(falling=it)) for it in (False, True))
    )
    assert plain.max() > 1e-4 and falling.max() < 1e-5


@pytest.mark.parametrize("spends", [[0.3], [0.03, 0.3], [0.1, 0.3, 0.9]])
def test_the_rate_with_ads_leaves_out_other_peoples_repeat_views(spends):
    """Nobody gains more than the top cell's reached do on average, on top of their 1%."""

    def added(spend):
        return 0.02 * spend**0.7

    fit, ranks = mte.estimate(delivered(spends, added)), np.linspace(0, 1, 1001)
    tested = ranks[ranks <= platform(spends[-1])[0]]
    most = 0.01 + added(spends[-1]) / platform(spends[-1])[0]
    assert fit.m1(tested).max() < 1.1 * most < fit.mte(tested).max()
    assert all(
        ((it >= 0) & (it <= 1)).all() for it in (fit.m1(ranks), *fit.band(ranks, curve="m1"))
    )


def test_with_one_ad_each_the_rate_with_ads_is_the_paper_s():
    fit, ranks = mte.estimate(mte.example()), np.linspace(0.3, 0.8, 6)
    assert fit.m1(ranks) - fit.m0(ranks) == pytest.approx(fit.mte(ranks), rel=0.03)


@pytest.mark.parametrize("spends", [[0.01], [0.003, 0.01, 0.03]])
@pytest.mark.parametrize(("users", "gain"), [(3e4, 0.003), (1e5, 0.001), (1e6, 0.0005)])
def test_adding_spend_to_a_weak_test_leaves_its_att(spends, users, gain):
    data = delivered(spends, lambda spend: gain * platform(spend)[0], users)
    bare = replace(data, arms=[replace(a, spend=None, impressions=None) for a in data.arms])
    with_spend, without = mte.estimate(data).att(), mte.estimate(bare).att()
    assert with_spend.mean == pytest.approx(without.mean, rel=0.25)
    assert without.high - without.low > without.mean


@pytest.mark.parametrize("method", ["smooth", "polynomial"])
@pytest.mark.parametrize(
    "data", [mte.example(), delivered(SPENDS), delivered([0.01], impressions=False)]
)
def test_passing_the_fitted_cost_changes_nothing(data, method):
    fit = mte.estimate(data, method)
    plain, given = mte.decide(fit, 400), mte.decide(fit, 400, mte.fit_cost(data))
    assert (given.budget, given.low, given.warnings) == (plain.budget, plain.low, plain.warnings)
    assert mte.decide(fit, 400, COST).cost is COST


def test_a_plain_lift_test_carries_on_with_today_s_budget():
    decision = mte.decide(mte.estimate(mte.example("study7")), 1200)
    assert decision.payoff.overall.return_on_spend.mean > 1
    assert decision.gain_over_go_no_go().alternative.budget == pytest.approx(
        decision.current_budget
    )


def test_a_rounding_error_does_not_choose_the_median_activity(monkeypatch):
    """Processors round differently, and a saved study must give one answer on all of them."""
    shares, profits = audiences.shares(), []
    for error in (-1e-15, 1e-15):
        monkeypatch.setattr(audiences, "shares", (shares * (1 + error)).copy)
        profits.append(mte.decide(mte.estimate(mte.example()), 60).profit)
    assert profits[0] == pytest.approx(profits[1], rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_rounding_error_does_not_order_equal_shapes(seed):
    wear = 4.4 + 1e-15 * np.random.default_rng(seed).integers(-3, 4, 8)
    assert wear_classes(wear, np.ones(8)).tolist() == list(range(8))
