"""Earlier tests of one campaign: what they add, what they keep their own, and when they clash."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import mte_widgets as mte
from mte_widgets.core.diagnostics.contributions import table, weighed
from mte_widgets.core.estimators.rank.conditioning import Conditioned
from mte_widgets.core.estimators.rank.model import condition
from mte_widgets.core.moments import Moments
from tests.core.builders import COST, M0, MTE, codes, delivered, experiment, platform

SPEND = 0.01


def scaled(data, outcome=1.0, people=1.0, price=1.0, **changes):
    """The same test with its rates, its size or its prices multiplied."""

    def group(it):
        users = people * it.users
        return mte.Group.from_conversions(users, outcome * it.mean * users)

    def arm(it):
        spend = it.spend and it.spend * people * price
        shown = it.impressions and it.impressions * people
        details = {"eligible": it.eligible, "spend": spend, "impressions": shown} | changes
        return mte.Arm.from_groups(it.cell, group(it.exposed), group(it.unexposed), **details)

    return replace(data, arms=tuple(map(arm, data.arms)))


def again(data, count):
    """Tests that differ from `data` by a few people, as no two real ones are the same."""
    return [scaled(data, people=1 + 1e-4 * (i + 1)) for i in range(count)]


def lifted(lift, spends=(SPEND,), users=1e6, **settings):
    return delivered(spends, lambda spend: 0.01 * lift * platform(spend)[0], users, **settings)


def added(fit, spend):
    """The outcome per person at a spend per person."""
    budget = spend * fit.data.users
    return (mte.decide(fit, 1).at(budget).profit + budget) / fit.data.users


def width(fit):
    return fit.att().high - fit.att().low


def weights(fit):
    return [weight for _, weight in weighed(fit)]


@pytest.mark.parametrize(
    "data", [lifted(0.1), experiment([0.2, 0.6], users=5e4)], ids=["spend", "reach"]
)
def test_three_like_tests_narrow_the_interval_but_less_than_four_times_the_people(data):
    alone, larger = mte.estimate(data), mte.estimate(scaled(data, people=4))
    fit = mte.estimate(data, earlier=again(data, 3))
    assert width(larger) < width(fit) < 0.85 * width(alone)
    assert fit.att().mean == pytest.approx(larger.att().mean, rel=0.1)
    assert "tests_differ" not in codes(fit)
    assert weights(fit) == sorted(weights(fit), reverse=True) and min(weights(fit)) > 0.05
    assert sum(weights(fit)) == pytest.approx(1)


def test_the_newer_of_two_tests_pulls_harder_and_so_does_the_larger():
    data, high, low = lifted(0.1, users=3e5), lifted(0.14), lifted(0.07)
    first, second = (mte.estimate(data, earlier=it).att().mean for it in ([high, low], [low, high]))
    assert first > 1.02 * second
    small, large = (
        weights(mte.estimate(data, earlier=[lifted(0.1, users=n)]))[1] for n in (1e5, 3e6)
    )
    assert small < 0.25 < 0.5 < large


@pytest.mark.parametrize("data", [lifted(0.3, users=1e9), experiment([0.4], 1e9)])
@pytest.mark.usefixtures("even_cells")
def test_however_large_an_earlier_test_is_drift_leaves_an_exact_newer_one_in_charge(data):
    assert weights(mte.estimate(data, earlier=[scaled(data, people=10)]))[0] > 0.99


def test_no_earlier_tests_change_nothing():
    data = lifted(0.1)
    assert mte.estimate(data, earlier=[]).att() == mte.estimate(data).att()


def test_an_earlier_test_keeps_its_own_baseline():
    """Twice the rates in half the people are the same lift, measured as well."""
    data, earlier = lifted(0.05, users=2e5), lifted(0.2, users=3e6)
    plain, busy = (mte.estimate(data, earlier=[it]) for it in (earlier, scaled(earlier, 2, 0.5)))
    assert plain.att().mean > 1.5 * mte.estimate(data).att().mean
    assert busy.att().mean == pytest.approx(plain.att().mean, rel=0.02)


@pytest.mark.parametrize(
    ("impressions", "tolerance", "price"),
    [(True, 0.02, 0.4), (True, 0.02, 3), (True, 0.02, 100), (False, 0.08, 0.4), (False, 0.08, 3)],
)
def test_an_earlier_test_keeps_its_own_prices(impressions, tolerance, price):
    data, earlier = (
        delivered([SPEND], lambda spend: 0.06 * spend, users, impressions) for users in (2e5, 1e7)
    )
    same, other = (mte.estimate(data, earlier=[scaled(earlier, price=it)]) for it in (1, price))
    assert added(other, SPEND) == pytest.approx(added(same, SPEND), rel=tolerance)
    assert mte.decide(other, 45).cost.points == mte.fit_cost(data).points


def test_spend_in_another_currency_is_not_taken_for_this_one():
    data, earlier = replace(lifted(0.1), currency="€"), lifted(0.12, [3 * SPEND], 1e7)
    yen = replace(scaled(earlier, price=160), currency="¥")
    same, other = (added(mte.estimate(data, earlier=[it]), 3 * SPEND) for it in (earlier, yen))
    assert other == pytest.approx(same, rel=0.1)


@pytest.mark.parametrize(
    "truth",
    [lambda spend: 0.05 * spend, lambda spend: 0.0005 * platform(spend)[0] / platform(SPEND)[0]],
    ids=["every ad counts", "only the first counts"],
)
def test_three_one_cell_tests_at_different_budgets_show_the_curve(truth):
    middle, low, high = (delivered([SPEND * it], truth, 3e7) for it in (1, 1 / 4, 4))
    alone, fit = mte.estimate(middle), mte.estimate(middle, earlier=[high, low])
    misses = [abs(added(it, 4 * SPEND) / truth(4 * SPEND) - 1) for it in (alone, fit)]
    assert misses[1] < 0.25 and misses[1] < misses[0] / 2
    assert "single_cell" in codes(alone) - codes(fit) and "tests_differ" not in codes(fit)
    capped = (mte.decide(it, 1e4, max_budget=3.5 * SPEND * middle.users) for it in (alone, fit))
    assert ["extrapolation" in codes(it) for it in capped] == [True, False]


def test_the_same_on_reach_alone():
    middle, low, high = (experiment([reach], users=2e7) for reach in (0.4, 0.12, 0.85))
    alone, fit = mte.estimate(middle), mte.estimate(middle, earlier=[high, low])
    truth = MTE.integ()(0.85)
    low, high = fit.late(0.4, 0.85).low, fit.late(0.4, 0.85).high
    assert fit.lift(0.85) == pytest.approx(truth, rel=0.06)
    assert low < (truth - MTE.integ()(0.4)) / 0.45 < high
    assert high - low < 0.7 * (alone.late(0.4, 0.85).high - alone.late(0.4, 0.85).low)
    assert "single_cell" not in codes(fit)


def test_one_cell_tests_at_one_budget_still_show_no_curve():
    data = lifted(0.1)
    assert "single_cell" in codes(mte.estimate(data, earlier=again(data, 2)))


@pytest.mark.parametrize("factor", [0, 0.4, 2, 5])
@pytest.mark.parametrize(
    "build",
    [
        lambda it: lifted(0.2 * it, (SPEND, 3 * SPEND), 1e7),
        lambda it: experiment([0.2, 0.6], 1e7, mte_curve=it * MTE / 2),
    ],
    ids=["spend", "reach"],
)
def test_when_tests_clearly_disagree_the_newest_stands_alone(build, factor):
    fit, alone = (
        mte.estimate(build(factor), earlier=again(build(1), 2)),
        mte.estimate(build(factor)),
    )
    assert fit.warnings[0].code == "tests_differ" and weights(fit) == [1, 0, 0]
    assert fit.att() == alone.att()
    assert [row[-1] for row in table(fit, "abc", 0.9)[1:]] == ["100%", "Left out", "Left out"]


def test_only_the_tests_before_a_change_are_left_out():
    data, before = lifted(0.3, users=5e6), lifted(0.05, users=5e6)
    fit = mte.estimate(data, earlier=[*again(data, 1), before])
    assert "The 2 newest tests clearly disagree" in fit.warnings[0].problem
    assert fit.att() == mte.estimate(data, earlier=again(data, 1)).att()


def test_noise_alone_seldom_makes_tests_differ():
    runs = [[lifted(0.15, seed=2 * run + i) for i in range(2)] for run in range(30)]
    fits = [mte.estimate(data, earlier=[earlier], draws=20) for data, earlier in runs]
    assert sum("tests_differ" in codes(fit) for fit in fits) <= 1


def test_weak_tests_can_add_up_to_a_finding():
    """Each is 1.4 standard errors above zero, so four make about 2.8."""
    error = np.sqrt(2 * 0.01 * 0.99 / 1e6)
    data = delivered([SPEND], lambda spend: 1.4 * error, 1e6)
    assert "weak_test" in codes(mte.estimate(data))
    assert "weak_test" not in codes(mte.estimate(data, earlier=again(data, 3)))
    faint = delivered([SPEND], lambda spend: 0.3 * error, 1e5)
    assert "Even together, the 3 tests" in str(mte.estimate(faint, earlier=again(faint, 2)))


def test_an_old_lift_does_not_vouch_for_ads_that_may_have_stopped_working():
    fit = mte.estimate(lifted(0.1, users=4e4), earlier=[lifted(0.5, users=4e4)])
    assert fit.att().low <= 0 and "weak_test" in codes(fit)


def test_tests_without_reach_or_without_spend_join_in():
    data, earlier = lifted(0.15, users=2e5), lifted(0.2, users=3e6)
    whole = mte.estimate(data, earlier=[earlier])
    no_reach = lifted(0.2, users=3e6, reach=False)
    for other in (no_reach, scaled(earlier, spend=None, impressions=None)):
        fit = mte.estimate(data, earlier=[other])
        assert fit.att().mean == pytest.approx(whole.att().mean, rel=0.15)
    blind = mte.estimate(lifted(0.15, users=2e5, reach=False), earlier=[no_reach])
    assert added(blind, SPEND) == pytest.approx(added(whole, SPEND), rel=0.15)


def test_doubts_about_an_earlier_test_come_with_it():
    doubtful = replace(lifted(0.11), cautions=["The holdout may be scaled."])
    problems = [it.problem for it in mte.estimate(lifted(0.1), earlier=[doubtful]).warnings]
    assert "Test 1 of 2, counting from the oldest: The holdout may be scaled." in problems


def segmented(**parts):
    return mte.Experiment([replace(a, segment=k) for k, it in parts.items() for a in it.arms])


def test_each_segment_learns_from_its_own_history():
    north, south = experiment([0.3, 0.6], 5e4), experiment([0.3, 0.6], 5e4, M0, Polynomial([0.002]))
    fit = mte.estimate(segmented(n=north, s=south), earlier=[segmented(n=again(north, 1)[0])])
    alone = mte.estimate(north, earlier=again(north, 1))
    assert fit["n"].att().mean == pytest.approx(alone.att().mean, rel=0.05)
    assert fit["s"].att().mean < 0.5 * fit["n"].att().mean
    assert table(fit["s"], "ab", 0.9)[2][-1] == "Lacks this segment"
    assert "the test before it" in str(mte.decide(fit, 60, COST, current_budget=1e4))
    assert weights(mte.estimate(north, earlier=[segmented(n=north, s=north)]))[1] > 0.3


def test_a_long_history_is_kept_and_its_oldest_tests_count_for_nothing():
    data = experiment([0.4], 5e4)
    fit = mte.estimate(data, earlier=again(data, 10), draws=20)
    assert len(fit.earlier) == 10 and weights(fit)[8] > 0 == weights(fit)[9]


DATA = lifted(0.1)
OTHER = lifted(0.12)


@pytest.mark.parametrize(
    ("data", "earlier", "words"),
    [
        (DATA, OTHER, "a list of Experiments"),
        (DATA, ["old.csv"], r"earlier\[0\] is of type str.*read_experiment"),
        (DATA, [DATA], "count twice"),
        (DATA, [OTHER, OTHER], "Earlier test 2, counting back, has the same"),
        (DATA, [replace(OTHER, simulated=True)], "is simulated"),
        (
            DATA,
            [replace(OTHER, outcome="count")],
            "counts events, but the newest test counts people",
        ),
        (segmented(n=DATA), [OTHER], "none of the newest test's segments"),
        (experiment([0.3]), [lifted(0.1, reach=False)], "cannot be lined up"),
    ],
)
def test_refusals(data, earlier, words):
    with pytest.raises(mte.MteError, match=words):
        mte.estimate(data, earlier=earlier)


def test_the_paper_s_methods_refuse_earlier_tests():
    with pytest.raises(mte.MteError, match=r'earlier does not apply to method "direct".*"smooth"'):
        mte.estimate(DATA, "direct", earlier=[OTHER])


def test_an_earlier_test_of_many_cells_is_merged_with_little_loss():
    spends = np.geomspace(SPEND / 3, 3 * SPEND, 12)
    data, earlier = lifted(0.2, users=3e5), [lifted(0.23, spends, users=3e5)]
    merged, alone = mte.estimate(data, earlier=earlier), mte.estimate(data)
    with mock.patch("mte_widgets.core.estimators.earlier.observations.MOST_CELLS", 12):
        whole = mte.estimate(data, earlier=earlier)
    for budget in np.array([0.5, 1, 3]) * SPEND * data.users:
        ours, exact, lone = (mte.decide(it, 1).at(budget) for it in (merged, whole, alone))
        width = exact.high - exact.low
        assert ours.profit == pytest.approx(exact.profit, abs=width / 10)
        assert 0.95 * width < ours.high - ours.low < 1.2 * width < (lone.high - lone.low) / 1.2


def test_the_rank_model_s_first_observations_give_what_they_would_alone():
    whole = condition(Moments.of(lifted(0.2, (SPEND, 2 * SPEND, 4 * SPEND))), mte.Beliefs())
    head, fresh = whole.head(4), Conditioned(whole.prior, whole.data.head(4), whole.centre)
    assert head.evidence() == pytest.approx(fresh.evidence(), rel=1e-9)
    assert head.evidence() != pytest.approx(whole.evidence(), rel=1e-3)
    np.testing.assert_allclose(head.mean(), fresh.mean(), atol=1e-9)


def test_the_most_cells_can_have_earlier_tests_as_large():
    data = lifted(0.2, np.geomspace(SPEND / 3, 3 * SPEND, 50))
    fit = mte.estimate(data, earlier=again(data, 2))
    assert added(fit, SPEND) == pytest.approx(0.01 * 0.2 * platform(SPEND)[0], rel=0.05)


@pytest.mark.parametrize(("method", "most"), [("smooth", 500_000), ("polynomial", 1_000_000)])
def test_draws_that_would_not_fit_in_memory_are_refused(method, most):
    data = mte.example("three_cells")
    with pytest.raises(mte.MteError, match=f"too much memory. Use at most {most:,}"):
        mte.estimate(data, method, draws=most + 1)
    halves = replace(data, arms=tuple(replace(a, segment=s) for s in "ab" for a in data.arms))
    with pytest.raises(mte.MteError, match=f"each of 2 segments .* at most {most // 2:,}"):
        mte.estimate(halves, method, draws=most)
