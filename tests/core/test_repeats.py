"""The default estimator and the decision, where cells have spend and impressions."""

import csv
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import mte_widgets as mte
from mte_widgets.core.readouts import figures as readouts
from tests.core.builders import codes, delivered, group, platform

DATA = Path(__file__).parents[1] / "data"
SPENDS = [0.003, 0.01, 0.03, 0.09]
# Tests from Gordon, Zettelmeyer, Bhargava and Chapsky (2019), by way of a reader's notes.
FACEBOOK = list(csv.DictReader((DATA / "facebook_2019.csv").read_text().splitlines()))


def saturating(spend):
    return 0.002 * spend / (spend + 0.02)


def sample(name):
    return mte.read_experiment(DATA / f"{name}.csv")


@pytest.mark.parametrize("details", [{}, {"impressions": False}, {"reach": False}])
@pytest.mark.usefixtures("even_cells")
def test_ample_data_give_the_closed_form_budget(details):
    data = delivered(SPENDS, saturating, users=1e9, **details)
    decision = mte.decide(mte.estimate(data), value=60, audience=1)
    best = np.sqrt(60 * 0.002 * 0.02) - 0.02  # where the slope of the profit is zero
    assert decision.budget == pytest.approx(best, rel=0.1)
    assert decision.profit == pytest.approx(60 * saturating(best) - best, rel=0.02)
    reach, shown = platform(decision.budget)
    assert decision.reach == (pytest.approx(reach, rel=0.01) if data.has_reach else None)
    assert decision.frequency == (None if details else pytest.approx(shown / reach, rel=0.01))


@pytest.mark.parametrize(
    "effects",
    [
        [0.001, 0.002, 0.001, -0.001],
        [0.0, 0.0, 0.0, 0.003],
        [-0.0002, -0.0005, -0.001, -0.002],
        [0.002, 0.0005, 0.002, 0.0005],
        [0.02, 0.03, 0.035, 0.04],
    ],
    ids=["overkill", "threshold", "harm", "zigzag", "a lift of 500%"],
)
@pytest.mark.usefixtures("even_cells")
def test_ample_data_overrule_any_shape(effects):
    data = delivered(SPENDS, dict(zip(SPENDS, effects, strict=True)).get, users=1e10)
    decision = mte.decide(mte.estimate(data), value=1, audience=1)
    found = [decision.at(spend).profit + spend for spend in SPENDS]
    assert found == pytest.approx(effects, abs=0.03 * np.abs(effects).max())


def test_an_exact_cell_leaves_its_own_error_on_the_curve():
    fit = mte.estimate(delivered([0.01], users=1e11), draws=4000)
    added = fit.draws([0.01 * fit.data.users])
    low, middle, high = np.quantile(added, [0.16, 0.5, 0.84])
    assert (high - low) / 2 / middle == pytest.approx(0.1, rel=0.15)


def test_ads_that_do_harm_get_no_budget():
    fit = mte.estimate(delivered([0.01], lambda _: -0.001))
    assert fit.att().high < 0 and mte.decide(fit, 60).budget == 0
    # At a huge value the first ads might be worth a gamble, which is never the advice.
    assert mte.decide(fit, 1000).step.budget == 0


@pytest.mark.usefixtures("even_cells")
def test_one_cell_gives_a_budget_that_is_surest_where_it_was_tested():
    decision = mte.decide(mte.estimate(sample("one_cell")), value=45)
    today = decision.at(100_000 / 0.9)
    added, error = 39_650 - 9 * 4_010, np.sqrt(39_650 + 81 * 4_010)
    assert today.low < (45 * added - 100_000) / 0.9 < today.high
    assert today.high - today.low == pytest.approx(3.29 * 45 * error / 0.9, rel=0.1)
    assert (today.reach, today.frequency) == pytest.approx((0.7, 11.3 / 2.52), rel=0.01)
    far = decision.at(4 * today.budget)
    assert far.high - far.low > 2 * (today.high - today.low)
    assert decision.budget_range().low < today.budget < 1.2 * decision.budget_range().high
    assert "assumed_frequency" not in codes(decision)


@pytest.mark.parametrize("value", [20, 150, 600])
def test_the_area_under_the_mte_is_what_the_fit_has_a_budget_add(value):
    decision = mte.decide(mte.estimate(sample("one_cell")), value, audience=1)
    ranks = np.linspace(0, decision.reach, 4001)
    area = np.trapezoid(decision.fit.mte(ranks), ranks)
    added = decision.fit.draws([decision.budget * decision.fit.data.users]).mean()
    assert area * decision.fit.data.users == pytest.approx(added, rel=0.02)


@pytest.mark.usefixtures("even_cells")
def test_doubt_about_delivery_and_repeats_remains_when_the_lift_is_exact():
    decision = mte.decide(mte.estimate(delivered([0.01], users=1e11)), 60, audience=1)
    near, far = decision.at(0.01), decision.at(0.05)
    assert near.high - near.low < 0.01 * (near.profit + 0.01)
    assert far.high - far.low > 0.5 * (far.profit + 0.05)


def test_with_spend_alone_the_frequency_is_assumed_and_said():
    decision = mte.decide(mte.estimate(delivered([0.01], impressions=False)), 60)
    assert decision.budget > 0 and decision.frequency is None
    (said,) = (it.message for it in decision.warnings if it.code == "assumed_frequency")
    assert "about 4 ads" in said


def test_twice_the_ads_for_twice_the_effect_are_two_cells():
    decision = mte.decide(mte.estimate(sample("double_frequency")), 0.5, audience=900_000)
    assert "similar_reach" not in codes(decision) and 60_000 < decision.budget < 8 * 80_000
    assert decision.at(80_000).profit == pytest.approx(0.5 * 0.26 * 900_000 - 80_000, abs=8_000)


@pytest.mark.usefixtures("even_cells")
def test_cells_of_one_reach_are_told_apart_by_spend_only_by_the_default():
    arms = [mte.Arm("holdout", group(1e7, 1e5), eligible=False)] + [
        mte.Arm(f"c{k}", group(1e7, 1e5 + 4e3 * k), 5e6, spend=1e5 * k) for k in (1, 2)
    ]
    data = mte.Experiment(arms)
    decision = mte.decide(mte.estimate(data), 50, audience=1e7)
    assert "similar_reach" not in codes(decision)
    assert decision.at(2e5).profit == pytest.approx(50 * 8e3 - 2e5, rel=0.15)
    (advice,) = (it for it in mte.estimate(data, "direct").warnings if it.code == "similar_reach")
    assert "smooth method" in advice.message and "one cell" not in advice.message


def test_without_reach_there_are_no_ranks():
    data = delivered(SPENDS, reach=False)
    for asks in (lambda: mte.estimate(data).mte(0.5), lambda: mte.estimate(data, "direct")):
        with pytest.raises(mte.MteError, match="delivery report"):
            asks()


def test_a_cost_curve_that_is_passed_is_obeyed():
    cost = mte.PowerCost(0.1, 3)
    decision = mte.decide(mte.estimate(delivered(SPENDS)), 60, cost, audience=1)
    assert decision.cost is cost and decision.budget == pytest.approx(0.1 * decision.reach**3)
    # Everyone reached gains 0.001, so the best reach solves 0.06 = 0.3 × reach².
    assert decision.reach == pytest.approx(np.sqrt(0.2), rel=0.15)


@pytest.mark.parametrize("method", ["polynomial", "direct", "local_iv", "normal"])
def test_the_papers_methods_ignore_spend_and_impressions(method):
    data = delivered(SPENDS, saturating, seed=1)
    bare = replace(data, arms=[replace(a, spend=None, impressions=None) for a in data.arms])
    assert mte.estimate(data, method).ate() == mte.estimate(bare, method).ate()


@pytest.mark.parametrize("row", FACEBOOK, ids=lambda row: row["study"])
def test_each_published_test_gives_its_lift_and_a_budget(row):
    it = {name: float(value) for name, value in row.items()}
    tested = it["users"] * it["test_share"]
    held, reached = it["users"] - tested, tested * it["exposed_share"]
    exposed = group(reached, reached * it["exposed_pct"] / 100)
    rest = group(tested - reached, tested * it["test_pct"] / 100 - exposed.conversions)
    details = {"spend": 0.006 * it["impressions"], "impressions": it["impressions"]}
    holdout = mte.Arm("all", group(held, held * it["control_pct"] / 100), eligible=False)
    fit = mte.estimate(
        mte.Experiment([mte.Arm.from_groups("all", exposed, rest, **details), holdout])
    )
    effect = fit.att().mean
    assert it["lo95"] < 100 * effect / (exposed.mean - effect) < it["hi95"]
    lost = tested * (it["control_pct"] - it["test_pct"]) / 100
    if lost > 0:  # Had the published loss been a gain, it would just have paid for the test.
        decision = mte.decide(fit, details["spend"] / lost, audience=tested)
        assert decision.verdict == "cut" and decision.budget < details["spend"] / 2
    else:  # At a value where the tested spend returns twice its cost, some spending must pay.
        decision = mte.decide(fit, 2 * details["spend"] / reached / effect, audience=tested)
        assert effect > 0 and 0 < decision.budget < 12 * details["spend"]
    assert decision.low <= decision.profit <= decision.high


def test_a_great_return_is_doubted_only_if_the_test_does_not_show_it():
    weak = mte.estimate(delivered([0.001], users=1e5))
    strong = mte.estimate(delivered([0.001, *SPENDS], users=1e9))
    assert "implausible_return" in codes(mte.decide(weak, 1000))
    assert "implausible_return" not in codes(mte.decide(weak, 10)) | codes(mte.decide(strong, 1000))


def test_a_budget_outside_the_tested_spend_is_flagged_on_either_side():
    fit = mte.estimate(delivered([0.01, 0.03], saturating, users=1e9))
    found = {value: mte.decide(fit, value).warnings for value in (14, 45, 400)}
    said = {v: [it.problem for it in found[v] if it.code == "extrapolation"] for v in found}
    assert "of the least" in said[14][0] and not said[45] and "times the most" in said[400][0]


def test_the_next_unit_of_money_splits_as_the_closed_form_does():
    decision = mte.decide(mte.estimate(delivered(SPENDS)), 60, audience=1e6)
    budget, new, repeats = readouts.next_unit(decision.curve(301), 1e6)
    slope = 200 * (1 + 200 * 0.02 / 0.8 / 0.6) ** -1.6
    assert np.interp(20_000, budget, new) == pytest.approx(slope, rel=0.05)
    assert np.interp(20_000, budget, repeats) == pytest.approx(200 - slope, rel=0.05)


def test_segments_share_a_cap_along_spend():
    effects = {"keen": lambda spend: 2 * saturating(spend), "cool": saturating}
    arms = [
        replace(arm, segment=name)
        for name, added in effects.items()
        for arm in delivered(SPENDS, added, users=1e9).arms
    ]
    decision = mte.decide(mte.estimate(mte.Experiment(arms)), 60, audience=2, max_budget=0.04)
    best = minimize_scalar(lambda x: -2 * saturating(x) - saturating(0.04 - x), bounds=(0, 0.04))
    assert decision.segments["keen"].budget == pytest.approx(best.x, rel=0.08)
    assert decision.budget == pytest.approx(0.04) and decision.frequency > 1


@pytest.mark.parametrize("seed", range(15))
def test_properties_of_any_decision(seed):
    rng = np.random.default_rng(seed)
    spends = np.sort(10 ** rng.uniform(-3, -1, rng.integers(1, 5)))
    flags = {"impressions": seed % 3 != 1, "reach": seed % 3 != 2}
    data = delivered(spends, saturating, users=10 ** rng.integers(4, 9), seed=seed, **flags)
    fit = mte.estimate(data)
    decisions = [mte.decide(fit, value) for value in (1, 20, 60, 200, 2000)]
    assert (np.diff([it.budget for it in decisions]) >= 0).all()
    decision = decisions[2]
    assert decision.curve().profit.max() <= decision.profit + 1e-6 * abs(decision.profit)
    assert decision.cautious(0.05).low >= decision.low
    assert mte.decide(fit, 60, max_budget=decision.budget / 2).budget <= decision.budget * 0.50001

    backwards = mte.decide(mte.estimate(replace(data, arms=data.arms[::-1])), 60)
    assert (backwards.budget, backwards.low) == pytest.approx((decision.budget, decision.low))
    cents = replace(data, arms=[replace(a, spend=a.spend and 100 * a.spend) for a in data.arms])
    assert mte.decide(mte.estimate(cents), 6000).budget == pytest.approx(
        100 * decision.budget, rel=1e-3
    )
    assert mte.decide(pickle.loads(pickle.dumps(fit)), 60).budget == decision.budget


@pytest.mark.usefixtures("even_cells")
def test_a_stated_lift_moves_a_weak_test_but_not_an_ample_one():
    hope = mte.Beliefs(lift=0.5, lift_sd=0.1)
    weak, ample = (delivered([0.01], users=users) for users in (300, 1e9))
    assert mte.estimate(weak, beliefs=hope).att().mean == pytest.approx(0.005, rel=0.25)
    assert mte.estimate(ample, beliefs=hope).att().mean == pytest.approx(0.001, rel=0.03)


def test_impressions_without_spend_still_inform_the_fit():
    data = delivered(SPENDS, saturating, users=1e9)
    data = replace(data, arms=[replace(arm, spend=None) for arm in data.arms])
    fit = mte.estimate(data)
    assert fit.lift(platform(0.02)[0]) == pytest.approx(saturating(0.02), rel=0.03)
    with pytest.raises(mte.MteError, match="Supply a cost curve"):
        mte.decide(fit, 60)
