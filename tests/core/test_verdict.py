"""The verdict on today's budget, against normal theory and on the samples that need one."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy import stats

import mte_widgets as mte
from tests.core.builders import COST, codes, delivered, experiment, group

DATA = Path(__file__).parents[1] / "data"
REACH = np.linspace(0, 1, 2001)


def sample(name, value=45, **settings):
    return mte.decide(mte.estimate(mte.read_experiment(DATA / f"{name}.csv")), value, **settings)


def constant(users):
    """A fit with one effect b for all, and b's distribution. Profit is 60 b r − 0.3 r²."""
    data = experiment([0.5], users, Polynomial([0.01]), Polynomial([0.004]))
    error = np.sqrt((0.012 * 0.988 + 0.01 * 0.99) / users) / 0.5
    return mte.estimate(data, "direct", plug_in=True, draws=20_000), stats.norm(0.004, error)


def by_theory(effect, today):
    """The verdict and its step's reach. From reach t, reach r gains if b is past (r + t) / 200."""
    gain = (REACH - today) * (60 * effect.mean() - 0.3 * (REACH + today))
    edge = (REACH + today) / 200
    chance = np.where(today < REACH, effect.sf(edge), effect.cdf(edge))
    sure = (chance >= 0.9) & (gain >= 0.02 * 0.3 * today**2)
    if sure.any():
        step = REACH[np.where(sure, gain, -np.inf).argmax()]
        return "raise" if step > today else "cut", step
    # The best reach is 100 b, and gains 0.3 (100 b − t)².
    near = np.diff(effect.cdf(today * (1 + np.array([-1, 1]) * 0.1**0.5) / 100)).item()
    return "keep" if near >= 0.9 else "unclear", None


@pytest.mark.parametrize(
    ("users", "today", "verdict"),
    [
        *[(1e5, 0.1, "raise"), (1e5, 0.22, "raise"), (1e5, 0.35, "unclear")],
        *[(1e5, 0.58, "cut"), (1e5, 0.9, "cut"), (1e6, 0.4, "keep"), (1e8, 0.42, "keep")],
        (1e8, 0.5, "cut"),
    ],
)
def test_the_verdict_and_its_step_are_those_of_normal_theory(users, today, verdict):
    fit, effect = constant(users)
    decision = mte.decide(fit, 60, COST, audience=1, current_budget=0.3 * today**2)
    expected, step = by_theory(effect, today)
    assert decision.verdict == expected == verdict
    assert (decision.step and decision.step.reach) == pytest.approx(step, abs=0.012)
    assert decision.reach == pytest.approx(0.4, rel=1e-4)
    assert decision.summary().lower().startswith(verdict)


def test_a_best_guess_that_goes_further_than_is_sure_is_not_shown_beside_the_step():
    fit, effect = constant(1e5)
    decision = mte.decide(fit, 60, COST, audience=1e6, current_budget=0.3e6 * 0.22**2)
    assert decision.current_budget < decision.step.budget < 0.8 * decision.budget
    assert decision.budget == pytest.approx(48_000, rel=0.002) and "$48,000" not in repr(decision)
    chance = decision.gain_over(decision.current_budget).chance
    assert chance == pytest.approx(effect.sf(0.62 / 200), abs=0.01)


def test_left_out_today_s_budget_is_the_test_s_spend_scaled_from_all_its_people():
    assert sample("one_cell").current_budget == 100_000
    assert sample("one_cell", audience=1e7).current_budget == pytest.approx(250_000)
    unknown = mte.decide(constant(1e5)[0], 60, COST)
    assert (unknown.current_budget, unknown.verdict, unknown.step) == (None, None, None)
    assert unknown.summary().startswith("Spend $")


def test_noise_is_a_weak_test_and_promises_no_profit():
    decision = sample("noise")
    assert decision.verdict in ("unclear", "cut") and "weak_test" in codes(decision)
    assert decision.step.budget == decision.step.profit == 0
    assert decision.evidence.answers["flat"].budget < 0.5 * decision.current_budget


def test_without_today_s_budget_a_weak_test_gives_only_a_guess():
    fit = mte.estimate(experiment([0.2, 0.6], 3000, seed=1))
    assert mte.decide(fit, 600, COST).summary().startswith("The test is too small to tell")


def test_one_cell_paid_and_is_not_told_to_cut():
    decision = sample("one_cell")
    assert decision.verdict == "unclear" and decision.payoff.paid
    assert "The test paid: it added about $160,000" in repr(decision)
    assert "for $100,000 spent" in repr(decision) and "leaning toward" in repr(decision)


def test_planned_then_run_leads_with_the_cut():
    said = repr(sample("planned_then_run"))
    assert said.startswith("Cut the budget from $120,000 to $")
    assert "spread evenly" in said and "spread evenly" not in repr(sample("one_cell"))
    test = sample("planned_then_run")
    net = test.value * test.evidence.overall.fitted.mean - test.payoff.overall.spend
    shown = re.search(r"cells earn ([−-]?)\$([\d,]+)", said)
    assert int(shown[2].replace(",", "")) == pytest.approx(abs(net), rel=0.01)
    assert bool(shown[1]) is (net < 0)


def test_a_cap_is_never_crossed_and_a_cut_that_it_forces_says_so():
    fit, today = constant(1e6)[0], 0.3e6 * 0.2**2
    free, held, forced = (
        mte.decide(fit, 60, COST, 1e6, cap, current_budget=today) for cap in (27_000, today, 3000)
    )
    assert (free.verdict, free.step.budget) == ("raise", pytest.approx(27_000))
    assert held.verdict == "keep" and "within the cap" in held.summary()
    # From a reach of 20% to one of 10%, profit falls from 36,000 to 21,000.
    assert forced.verdict == "cut" and "expected to give up $15,000" in forced.summary()


def test_money_past_the_cost_curve_s_end_is_not_taken_to_be_wasted():
    fit, short = constant(1e6)[0], mte.PlannerCost([3000, 12_000], [0.1, 0.2], 1e6)
    decision = mte.decide(fit, 60, short, 1e6, current_budget=48_000)
    assert decision.verdict == "unclear" and "current_budget" in codes(decision)
    assert "nothing says what it earns" in repr(decision) and "gain" not in repr(decision)
    assert mte.decide(fit, 60, COST, 1e6, current_budget=1e9).verdict == "cut"


def test_a_budget_far_from_the_tested_ones_is_questioned():
    assert "current_budget" not in codes(sample("one_cell", current_budget=150_000))
    assert "current_budget" in codes(sample("one_cell", current_budget=1_300_000))


def test_a_few_conversions_never_justify_more_money():
    arms = [
        mte.Arm("a", group(5000, 13), 2500, spend=50),
        mte.Arm("a", group(5000, 1), eligible=False),
    ]
    decision = mte.decide(mte.estimate(mte.Experiment(arms), "direct"), 5000)
    assert decision.gain_over(50).chance > 0.9 and decision.verdict == "unclear"


def decisions(seed):
    rng = np.random.default_rng(seed)
    spends, size = np.sort(10 ** rng.uniform(-2.5, -1.5, rng.integers(1, 4))), rng.uniform(5, 7)
    data = delivered(spends, users=int(10**size), seed=seed)
    if seed % 4 == 3:
        other = delivered(2 * spends, users=int(10**size), seed=seed + 100)
        parts = {"a": data, "b": other}.items()
        data = mte.Experiment([replace(arm, segment=k) for k, it in parts for arm in it.arms])
    fit = mte.estimate(data, "direct" if seed % 4 == 2 else "smooth")
    value, cap = 10 ** rng.uniform(1.3, 2.7), [None, 0.02 * data.users][seed % 3 == 0]
    return mte.decide(fit, value, COST if seed % 4 == 1 else None, max_budget=cap, level=0.8)


@pytest.mark.parametrize("seed", range(12))
def test_no_budget_has_a_better_bad_case_than_the_cautious_one(seed):
    decision = decisions(seed)  # whose intervals start at the 10th percentile
    cautious, curve = decision.cautious(0.1), decision.curve(400)
    allowed = curve.budget <= (decision.max_budget or np.inf)
    assert cautious.budget <= (decision.max_budget or np.inf) * (1 + 1e-9)
    assert cautious.low >= curve.low[allowed].max() - 0.01 * (cautious.high - cautious.low) - 1e-9
    assert cautious.low >= decision.low - 1e-9
    if decision.current_budget <= (decision.max_budget or np.inf):
        assert cautious.low >= decision.at(decision.current_budget).low - 1e-6


def test_the_cautious_budget_can_be_above_the_most_profitable_one():
    decision = sample("one_cell")
    assert decision.cautious().budget > 1.05 * decision.budget
