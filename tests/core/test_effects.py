"""From counts or stated lifts to each cell's effect, and from those to a budget."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import multivariate_normal

import mte_widgets as mte
from mte_widgets.core.estimators.earlier.weighing import Blend
from mte_widgets.core.estimators.spend.conditioning import ShapePosterior
from mte_widgets.core.estimators.spend.prior import LIFT_SPACING, LIFTS, Shapes
from mte_widgets.core.experiment.effects import effects_of
from tests.core.builders import COST, codes, delivered, group
from tests.core.test_ghosts import ghost_test

SPENDS = np.array([30e3, 100e3, 300e3])


def saturating(spend):
    return 2000 * spend / (spend + 50e3)


def lifts(*cells, **details):
    return mte.Experiment([], "count", lifts=cells, **details)


def market(spends=SPENDS, se=1, control=0, baseline=None, scale=1):
    """Cells that are each a fifth of a market where `saturating` holds."""
    return lifts(
        *(
            mte.Lift(
                f"at {spend:.0f}",
                spend / 5,
                scale * (saturating(spend) - saturating(control)) / 5,
                se,
                share=0.2,
                baseline=baseline,
                control_spend=control / 5,
            )
            for spend in spends
        )
    )


def random_lifts(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 5))
    spends, errors = 10 ** rng.uniform(3, 5, count), 10 ** rng.uniform(0.5, 2, count)
    added = saturating(spends) / 4 + errors * rng.standard_normal(count)
    baseline, control = (8e3 if seed % 2 else None), 2e3 * (seed % 3 == 0)
    rows = zip(spends, added, errors, rng.uniform(0.05, 0.25, count), strict=True)
    cells = (mte.Lift(f"c{i}", *row, baseline, control) for i, row in enumerate(rows))
    return lifts(*cells, correlation=rng.uniform(0, 0.8))


def answers(data, value):
    decision = mte.decide(mte.estimate(data), value)
    paid = decision.payoff.overall
    money = [decision.budget, decision.profit, decision.low, decision.high, decision.current_budget]
    return [*money, paid.return_on_spend.low], (decision.verdict, paid.finding, codes(decision))


def test_counts_give_the_textbook_differences_and_their_covariance():
    arms = [
        mte.Arm("a", group(4000, 120), None, spend=400),
        mte.Arm("a", group(1000, 25), eligible=False),
        mte.Arm("b", group(2000, 100), None, spend=600),
        mte.Arm("b", group(3000, 60), eligible=False),
    ]
    a, held_a, b, held_b = (arm.total.variance / arm.users for arm in arms)
    own, pooled = (effects_of(mte.Experiment(arms), pooled) for pooled in (False, True))
    assert own.effect == pytest.approx([0.03 - 0.025, 0.05 - 0.02])
    assert own.covariance == pytest.approx(np.diag([a + held_a, b + held_b]))
    assert pooled.effect == pytest.approx(np.array([0.03, 0.05]) - 85 / 4000)
    assert pooled.covariance == pytest.approx(np.diag([a, b]) + held_a / 16 + 9 * held_b / 16)
    assert (pooled.names, list(pooled.extra_spend)) == (["a", "b"], [0.1, 0.3])


def test_ghost_groups_and_pooling_together_beat_either_and_state_their_true_errors():
    rng, reach = np.random.default_rng(0), [0.1, 0.4, 0.8]
    exact = ghost_test(reach)
    plain = replace(exact, arms=[replace(arm, ghost=None) for arm in exact.arms])
    both, ghosts, pooling = effects_of(exact), effects_of(exact, False), effects_of(plain)
    errors = both.covariance.diagonal()
    assert (errors < np.minimum(ghosts.covariance, pooling.covariance).diagonal()).all()
    samples = np.array([effects_of(ghost_test(reach, rng=rng)).effect for _ in range(400)])
    assert samples.var(axis=0) == pytest.approx(errors, rel=0.2)
    assert samples.mean(axis=0) == pytest.approx(
        0.008 * np.array(reach) - 0.0035 * np.square(reach), abs=2e-5
    )


def test_the_spend_model_agrees_with_textbook_gaussian_conditioning():
    rng, count, unit = np.random.default_rng(0), 6, 2.0
    steps, departure = rng.uniform(0.1, 0.5, (3, count)), np.array([0.15, 0.6, 2])
    factor = np.linalg.cholesky(0.6 ** np.abs(np.subtract.outer(range(count), range(count))))
    chances, on_knots = softmax(-np.abs(LIFTS)), rng.uniform(-0.2, 1, (2, count + 1))
    effect, noise = np.array([0.5, 0.9]), np.array([[0.04, 0.01], [0.01, 0.09]])
    change = np.array([[0, 0], [0, 0.3]])
    found = ShapePosterior(
        Shapes(steps, departure, factor, np.zeros(3, int)),
        chances,
        unit,
        on_knots,
        effect,
        noise,
        change,
    )

    totals, weights, means, squares = np.tri(count + 1, count, -1), [], [], []
    for shape, size in zip(steps, departure, strict=True):
        for lift, chance in zip(LIFTS, chances, strict=True):
            x = unit * lift * shape
            spread = np.outer(x, x) * (LIFT_SPACING**2 + size**2 * factor @ factor.T)
            mean, prior = totals @ x, totals @ spread @ totals.T
            expected = on_knots @ mean
            seen = on_knots @ prior @ on_knots.T + noise + change * np.outer(expected, expected)
            gain = prior @ on_knots.T @ np.linalg.inv(seen)
            weights.append(chance / 3 * multivariate_normal(expected, seen).pdf(effect))
            means.append(mean + gain @ (effect - expected))
            squares.append(np.diag(prior - gain @ on_knots @ prior) + means[-1] ** 2)
    mean, square = (np.average(it, axis=0, weights=weights) for it in (means, squares))
    assert found.evidence == pytest.approx(np.log(2 * np.pi * sum(weights)))
    assert found.mean() == pytest.approx(mean)
    draws = Blend([found], np.ones(1), 0).draws(200_000, rng)
    assert draws.mean(axis=0) == pytest.approx(mean, rel=0.01)
    assert draws.var(axis=0) == pytest.approx(square - mean**2, rel=0.05)


@pytest.mark.parametrize("details", [{}, {"baseline": 4e3}, {"control": 60e3}])
@pytest.mark.usefixtures("even_cells")
def test_exact_lifts_give_the_closed_form_budget_for_the_whole_market(details):
    decision = mte.decide(mte.estimate(market(**details)), 200)
    assert decision.budget == pytest.approx(np.sqrt(200 * 2000 * 50e3) - 50e3, rel=0.12)
    gain = decision.at(100e3).profit - decision.at(30e3).profit
    assert gain == pytest.approx(200 * (saturating(100e3) - saturating(30e3)) - 70e3, rel=0.03)
    assert decision.current_budget == pytest.approx(details.get("control", SPENDS.mean()))
    assert (decision.reach, decision.frequency, decision.audience) == (None, None, 1)


def test_lifts_with_baselines_give_the_answer_of_the_counts_behind_them():
    counts = delivered([0.003, 0.01, 0.03], users=1e6, reach=False, impressions=False, seed=0)
    held, *tests = (arm.total for arm in counts.arms)
    cells = [
        mte.Lift(
            arm.cell,
            arm.spend,
            it.conversions - held.conversions,
            np.sqrt(1e6 * (it.variance + held.variance)),
            0.25,
            held.conversions,
        )
        for arm, it in zip(counts.test_arms, tests, strict=True)
    ]
    ours, theirs = (mte.decide(mte.estimate(it), 60) for it in (lifts(*cells), counts))
    assert (ours.budget, ours.profit) == pytest.approx((theirs.budget, theirs.profit), rel=0.06)


@pytest.mark.parametrize("seed", range(12))
def test_no_answer_depends_on_the_outcomes_unit_or_the_cells_order(seed):
    data, unit = random_lifts(seed), 10.0 ** (seed - 6.5)
    figures, words = answers(data, 150)
    scaled = [
        replace(
            it, added=unit * it.added, se=unit * it.se, baseline=it.baseline and unit * it.baseline
        )
        for it in data.lifts
    ]
    for twin, value in (
        (replace(data, lifts=data.lifts[::-1]), 150),
        (replace(data, lifts=scaled, outcome="continuous"), 150 / unit),
    ):
        found = answers(twin, value)
        assert (found[0], found[1]) == (pytest.approx(figures, rel=1e-4), words)


@pytest.mark.parametrize("spend", [1, 1e3, 1e6])
def test_a_lift_that_is_only_noise_never_raises_a_budget(spend):
    decision = mte.decide(mte.estimate(lifts(mte.Lift("a", spend, 250, 500))), 100)
    assert decision.verdict != "raise" and "weak_test" in codes(decision)


def test_a_control_that_spent_is_compared_by_the_difference():
    control = mte.Arm("Control", group(400_000, 6000), eligible=False, spend=80_000)
    data = mte.Experiment([control, mte.Arm("Less", group(400_000, 5400), None, spend=40_000)])
    decision = mte.decide(mte.estimate(data), 100)
    cell, error = decision.payoff.cells["Less"], np.sqrt(6000 * 0.985 + 5400 * 0.9865)
    assert (cell.spend, cell.finding, decision.current_budget) == (-40_000, "added", 160_000)
    assert (cell.added.mean, cell.added.high) == pytest.approx((-600, -600 + 1.645 * error), 1e-3)
    assert cell.return_on_spend.mean == pytest.approx(1.5) and decision.payoff.paid
    gain = decision.at(160_000).profit - decision.at(80_000).profit
    assert gain == pytest.approx(2 * (60_000 - 40_000), abs=200 * error)
    assert "Every group saw ads" in str(decision)


def test_a_dark_cell_and_a_heavy_one_do_not_cancel():
    dark = mte.Lift("dark", 0, -300, 40, 0.2, control_spend=10_000)
    heavy = mte.Lift("heavy", 20_000, 100, 40, 0.2, control_spend=10_000)
    decision = mte.decide(mte.estimate(lifts(dark, heavy)), 100)
    whole = decision.payoff.overall
    assert (whole.spend, whole.added.mean) == pytest.approx((20_000, 400))
    assert whole.added.high == pytest.approx(400 + 1.645 * 40, rel=1e-3)  # the control cancels
    assert decision.current_budget == 50_000


def test_a_holdouts_spend_on_other_ads_is_left_out_and_said():
    data = delivered([0.01])
    charity = replace(data, arms=[replace(data.arms[0], spend=5e4), *data.arms[1:]])
    ours, plain = (mte.decide(mte.estimate(it), 60) for it in (charity, data))
    assert ours.budget == plain.budget and codes(ours) - codes(plain) == {"control_spend"}


@pytest.mark.parametrize("baseline", [None, 4e3])
def test_earlier_lifts_inform_a_weak_one_unless_they_clearly_disagree(baseline):
    weak = market([100e3], se=130, baseline=baseline)
    alone, informed, clashing = (
        mte.decide(mte.estimate(weak, earlier=earlier), 200).at(100e3)
        for earlier in ([], [market(baseline=baseline)], [market(baseline=baseline, scale=20)])
    )
    truth = 200 * saturating(100e3) - 100e3
    assert abs(informed.profit - truth) < abs(alone.profit - truth) / 2
    assert clashing.profit == pytest.approx(alone.profit, rel=0.01)


def test_a_market_stands_for_the_audience_of_a_test_on_people():
    counts = delivered([0.01], lambda spend: saturating(1e7 * spend) / 1e7, users=5e6)
    fit = mte.estimate(counts, earlier=[market(baseline=2e4)])
    assert "assumed_market" in codes(fit) and "tests_differ" not in codes(fit)
    assert mte.decide(fit, 200).at(300e3).profit == pytest.approx(
        200 * saturating(300e3) - 300e3, abs=30e3
    )


@pytest.mark.usefixtures("even_cells")
def test_a_market_is_a_channel_and_a_mix_models_input():
    dated = replace(market(), start="2026-03-02", end="2026-03-29")
    channels = {"tv": mte.decide(mte.estimate(dated), 200)}
    channels["social"] = mte.decide(mte.estimate(market(scale=1.001)), 200)
    assert mte.allocate(channels, 120e3).budgets["tv"] == pytest.approx(60e3, rel=0.02)
    steps = mte.to_mix_model(channels["tv"], "pymc-marketing", "tv")
    assert list(4 * steps.delta_x.cumsum()) == pytest.approx(SPENDS)
    assert list(4 * steps.delta_y.cumsum()) == pytest.approx(saturating(SPENDS), rel=0.01)


@pytest.mark.usefixtures("even_cells")
def test_a_markets_fit_plans_a_test_on_the_audience_that_is_given():
    fit = mte.estimate(market(baseline=4e3))
    preview = mte.preview_design(mte.Design([1], [0.5], [1]), COST, 50e3, 2e6, 200, 0.3, prior=fit)
    assert preview.holdout_conversions == pytest.approx([4e3 * 5 / 2])
    tested = preview.exposed_conversions + preview.unexposed_conversions
    assert tested - preview.holdout_conversions == pytest.approx([saturating(100e3) / 2], rel=0.02)


@pytest.mark.parametrize(
    ("asks", "words"),
    [
        (lambda data: mte.decide(mte.estimate(data), 60, audience=1e6), "leave audience out"),
        (lambda data: mte.decide(mte.estimate(data), 60, COST), "leave cost out"),
        (lambda data: mte.estimate(data, "polynomial"), "smooth method gives a budget"),
        (lambda data: mte.estimate(data).att(), "no counts of people"),
        (lambda data: mte.bounds(data, 0, 1), "no counts of people"),
        (lambda data: mte.estimate(data, beliefs=mte.Beliefs(0.1)), "Add each cell's baseline"),
        (lambda data: mte.estimate(data, earlier=[data]), "count twice"),
        (lambda data: replace(data, correlation=-0.6), "correlation is -0.6"),
        (lambda data: replace(data.lifts[0], se=0), "se is 0"),
        (lambda data: lifts(*(replace(it, share=0.5) for it in data.lifts)), "add up to 150%"),
    ],
)
def test_what_a_market_cannot_give_is_refused(asks, words):
    with pytest.raises(mte.MteError, match=words):
        asks(market())
