"""A verdict is the test's own: the views, what segments share, and the evidence behind them."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mte_widgets as mte
from mte_widgets.core import priors
from mte_widgets.core.decision.decision import solution_of
from mte_widgets.core.fit.pool import Bins
from mte_widgets.core.market import views
from mte_widgets.core.readouts.measurements import added_curve, measured_profit
from tests.core.builders import codes, delivered, group

DATA = Path(__file__).parents[1] / "data"
Z = stats.norm.ppf(0.95)


def sample(name, value, **settings):
    return mte.decide(mte.estimate(mte.read_experiment(DATA / f"{name}.csv")), value, **settings)


def one_cell(users, conversions, holdout_conversions, spend, cell="ads", segment=None):
    """A test group and a holdout of the same size."""
    return [
        mte.Arm(cell, group(users, conversions), None, spend=spend, segment=segment),
        mte.Arm(cell, group(users, holdout_conversions), eligible=False, segment=segment),
    ]


def test_a_small_brand_is_told_what_was_measured_what_is_used_and_why():
    decision = sample("small_brand", 80)
    assert decision.verdict == "unclear" and decision.step is None
    assert decision.summary().startswith("Unclear, but leaning toward")
    found = decision.evidence.overall
    assert found.measured.mean == pytest.approx(60)
    assert 20 < found.fitted.mean < 55
    said = repr(decision)
    assert (
        f"measured 60 added conversions, but the figures here count {found.fitted.mean:.0f}" in said
    )
    assert "weighed against what was likely before the test" in said
    net = 80 * found.fitted.mean - 3000  # the holdout explains only what lies between these two
    assert f"the test's cells earn ${round(net, -1):,.0f}. Today's budget earns more" in said
    assert decision.at(3000).profit > net


def test_advice_that_the_results_alone_would_change_rests_on_the_prior():
    decision = mte.decide(mte.estimate(mte.Experiment(one_cell(2e4, 26, 14, 500))), 150)
    assert decision.evidence.answers["flat"].budget > decision.budget + 0.25 * 500
    assert "rests_on_prior" in codes(decision)
    ample = mte.decide(mte.estimate(mte.Experiment(one_cell(2e7, 26e3, 14e3, 5e5))), 150)
    assert "rests_on_prior" not in codes(ample)


def test_a_measured_return_above_one_is_not_told_to_cut_and_the_usual_call_carries_on():
    decision = sample("four_percent", 60)
    assert decision.verdict == "unclear"
    assert decision.payoff.overall.return_on_spend.mean == pytest.approx(1.12, abs=0.005)
    assert decision.gain_over_go_no_go().alternative.budget == pytest.approx(
        decision.current_budget
    )
    assert decision.profit >= 0


def test_like_cells_with_no_holdout_are_refused():
    with pytest.raises(mte.MteError, match="nothing shows what ads add. Include the holdout"):
        sample("no_holdout", 10)


def test_a_noisy_test_with_no_holdout_is_called_weak():
    arms = [
        mte.Arm(name, group(20_000, 200), None, spend=spend)
        for name, spend in (("low", 1000), ("high", 2000))
    ]
    decision = mte.decide(mte.estimate(mte.Experiment(arms)), 60)
    assert "weak_test" in codes(decision) and decision.verdict == "unclear"


def test_random_segments_give_about_the_pooled_answer():
    data = mte.read_experiment(DATA / "null_segments.csv")
    apart, pooled = (mte.decide(mte.estimate(it), 60) for it in (data, data.pooled()))
    assert apart.verdict == pooled.verdict != "raise"
    ours, whole = apart.evidence.overall, pooled.evidence.overall
    error = (whole.measured.high - whole.measured.mean) / Z
    assert abs(ours.fitted.mean - whole.fitted.mean) < 0.5 * error
    assert apart.gain_over(15_000).chance == pytest.approx(pooled.gain_over(15_000).chance, abs=0.1)
    assert len(apart.warnings) == len(codes(apart))


def test_segments_that_truly_differ_are_told_apart():
    arms = one_cell(1e6, 13_000, 10_000, 5e4, segment="keen")
    arms += one_cell(1e6, 10_000, 10_000, 5e4, segment="deaf")
    fit = mte.estimate(mte.Experiment(arms))
    keen, deaf = (fit[name].draws([1e5]).mean() / 2 for name in ("keen", "deaf"))
    assert keen == pytest.approx(3000, rel=0.15) and abs(deaf) < 300
    parts = mte.decide(fit, 60).segments
    assert parts["keen"].budget > 10 * parts["deaf"].budget


def test_segments_with_equal_figures_are_allowed_and_treated_alike():
    arms = [arm for name in "ab" for arm in one_cell(1e6, 11_000, 10_000, 2e4, segment=name)]
    first, second = mte.decide(mte.estimate(mte.Experiment(arms)), 60).segments.values()
    assert first.budget == pytest.approx(second.budget, rel=0.1)


def test_an_earlier_test_is_a_duplicate_whatever_its_cells_are_called():
    new, old = (mte.Experiment(one_cell(1e5, 1100, 1000, 500, name)) for name in ("ads", "March"))
    with pytest.raises(mte.MteError, match="count twice"):
        mte.estimate(new, earlier=[old])


@pytest.mark.parametrize("value", [0.5, 60, 10_000])
@pytest.mark.parametrize("score", [-1.5, 0, 1.5])
def test_a_return_with_a_standard_error_of_ten_is_unclear(value, score):
    error = math.sqrt(2 * 1e5 * 0.01 * 0.99)
    spend = value * error / 10
    fit = mte.estimate(mte.Experiment(one_cell(1e5, 1000 + score * error, 1000, spend)))
    for multiple in (0, 0.1, 2, 10):
        decision = mte.decide(fit, value, max_budget=12 * spend, current_budget=multiple * spend)
        assert decision.verdict == "unclear"


@pytest.mark.parametrize("seed", range(12))
def test_a_firm_move_convinces_each_view_and_no_advice_loses_money(seed):
    rng = np.random.default_rng(seed)
    data = delivered([0.004, 0.012, 0.036], users=10 ** rng.uniform(5.3, 7), seed=seed)
    decision = mte.decide(mte.estimate(data), 30 * rng.lognormal(0, 1))
    solution = solution_of(decision)
    assert len(solution.budgets) <= 2 and solution.lead.profit >= 0
    if decision.step:
        today, moved = decision.draws([decision.current_budget, decision.step.budget]).T
        assert (moved > today).mean() >= 0.9
        assert min(solution.verdict.chances(decision.step).values()) >= 0.75


@pytest.mark.parametrize("view", [priors.SCEPTIC, priors.OWNER])
@pytest.mark.parametrize("ratio", [0.5, 30, 4000])
def test_a_view_is_a_density_for_each_shape(view, ratio):
    edges = np.geomspace(1e-8, 1e5, 3001)
    bins = Bins(np.sqrt(edges[1:] * edges[:-1]), edges[:-1], edges[1:])
    added = ratio * bins.lift[:, None] * views.AROUND  # a straight line, so both returns agree
    found = views.bin_chances(view, bins) * views.return_odds(view, bins.lift, added, views.AROUND)
    prior = sum(
        it.chance * stats.norm.pdf(np.log(bins.lift), np.log(it.median), it.log_sd)
        for it in view.gains
    )
    wanted = prior * stats.t.pdf(
        np.log(ratio * bins.lift), 5, np.log(view.usual_return), view.scale
    )
    gains = 1 - view.no_effect - view.harm
    assert found == pytest.approx(gains * wanted / wanted.sum(), rel=0.03, abs=1e-9)


def test_the_owner_leans_to_todays_budget_and_the_estimate_does_not():
    fit = mte.estimate(mte.read_experiment(DATA / "four_percent.csv"))
    before = fit.draws([1e4]).copy()
    low, high = (
        mte.decide(fit, 60, current_budget=it).evidence.answers["owner"].budget for it in (1e3, 8e3)
    )
    assert low < high
    assert np.array_equal(fit.draws([1e4]), before)


def test_a_stated_lift_takes_the_owners_place():
    data = mte.read_experiment(DATA / "small_brand.csv")
    fit = mte.estimate(data, beliefs=mte.Beliefs(lift=1, lift_sd=0.05))
    decision = mte.decide(fit, 80)
    answers = decision.evidence.answers
    assert "owner" not in answers and answers["stated"].budget >= answers["sceptic"].budget
    budgets = [1000, 3000]
    assert decision.draws(budgets) == pytest.approx(80 * fit.draws(budgets) - budgets)


def test_face_value_has_the_measured_mean_and_error():
    solution = solution_of(sample("small_brand", 80))
    found = solution.under(solution.views.flat)
    overall = mte.core.decision.evidence.Evidence(found).overall
    assert vars(overall.fitted) == pytest.approx(vars(overall.measured), abs=1.5)


def test_the_other_values_answers_are_those_of_deciding_again():
    decision = sample("small_brand", 80)
    for name, value in (("lower_value", 64), ("higher_value", 96)):
        answer, again = decision.evidence.answers[name], mte.decide(decision.fit, value)
        assert (answer.verdict, answer.budget) == (again.verdict, (again.step or again).budget)
    frame = mte.to_frame(decision.evidence)
    assert frame.measured[0] == pytest.approx(60)
    assert [*frame.assumption.dropna()] == [*decision.evidence.answers]


def test_draws_have_a_row_for_each_draw_and_agree_with_the_figures():
    fit = mte.estimate(delivered([0.004, 0.012]), draws=500)
    decision = mte.decide(fit, 60)
    added, profit = fit.draws([0, 0.012 * 3e7]), decision.draws([0, 5e4])
    assert added.shape == profit.shape == (500, 2) and not added[:, 0].any()
    reach = 0.8 * (1 - (1 + 2.4 / 0.8 / 0.6) ** -0.6)
    assert added[:, 1].mean() == pytest.approx(3e7 * 0.001 * reach, rel=0.1)
    assert np.quantile(profit[:, 1], 0.05) == pytest.approx(decision.at(5e4).low, rel=0.01)
    with pytest.raises(mte.MteError, match=r"budgets\[1\] is -1"):
        fit.draws([5, -1])


def test_the_dots_are_the_counts_own_figures():
    fit = mte.estimate(mte.Experiment(one_cell(1e5, 1200, 1000, 4000)))
    margin = Z * math.sqrt(1200 * 0.988 + 1000 * 0.99)
    dots = added_curve(fit, 0.9).measured
    assert np.concatenate(dots[:4]) * 1e5 == pytest.approx(
        [4000, 200, 200 - margin, 200 + margin], rel=0.01
    )
    dots = measured_profit(mte.decide(fit, 50, audience=1e6))
    assert np.concatenate(dots[:3]) == pytest.approx([4e4, 6e4, 6e4 - 500 * margin], rel=0.01)
    assert not dots.anchored


def test_dots_against_a_control_that_spent_start_from_the_curve():
    cell, control = one_cell(1e6, 11_000, 10_000, 4e4)
    control = replace(control, spend=2e4, exposed_users=None, exposed=None, unexposed=None)
    fit = mte.estimate(mte.Experiment([cell, control]))
    dots = added_curve(fit, 0.9).measured
    assert dots.anchored
    assert dots.mean[0] == pytest.approx(0.001 + fit.draws([4e4]).mean() / 2e6, rel=0.05)


@pytest.mark.parametrize("segments", [[None], ["a", "b"]])
def test_the_marginal_band_holds_the_middle_of_the_draws_slopes(segments):
    arms = [arm for name in segments for arm in one_cell(1e6, 11_000, 10_000, 2e4, segment=name)]
    decision = mte.decide(mte.estimate(mte.Experiment(arms)), 60)
    budgets, *band = solution_of(decision).marginal_band(1.2e5, 121)
    below, above = decision.draws([3.6e4, 4.4e4]).T
    wanted = np.quantile(1 + (above - below) / 8e3, [0.05, 0.95])
    assert [np.interp(4e4, budgets, it) for it in band] == pytest.approx(wanted, abs=0.15)
