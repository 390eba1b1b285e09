"""`allocate` against closed forms and a brute-force search."""

from dataclasses import replace
from functools import cache
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

import mte_widgets as mte
from tests.core.builders import MTE, codes, delivered, experiment, known_channel

# Each channel's MTE, value per conversion, audience, and the scale and power of its cost.
CURVES = {
    "concave": (MTE, 60, 1e6, 0.3, 2),
    "flat": (Polynomial([0.004]), 90, 2e6, 0.5, 2),
    "s_shaped": (Polynomial([0.0002, 0.04, -0.04]), 55, 1e6, 0.25, 1),
    "late": (Polynomial([0.0, 0.002, 0.03, -0.03]), 70, 5e5, 0.2, 1.2),
}


@cache
def channel(name):
    effect, value, audience, *cost = CURVES[name]
    return known_channel(effect, value, audience, mte.PowerCost(*cost), current_budget=50_000)


def profit(name, budget):
    effect, value, audience, scale, power = CURVES[name]
    reach = (np.asarray(budget) / audience / scale) ** (1 / power)
    return value * audience * effect.integ()(reach) - budget


def brute_force(names, ceiling, limits):
    """The best profit on a grid of all channels but the last, which takes its best of the rest."""
    grids = []
    for name in names:
        floor, cap = limits.get(name, (0, np.inf))
        grids.append(np.linspace(floor, min(cap, ceiling, CURVES[name][2] * CURVES[name][3]), 601))
    *mesh, last = *np.meshgrid(*grids[:-1]), np.linspace(*grids[-1][[0, -1]], 20_001)
    best_up_to = np.append(-np.inf, np.maximum.accumulate(profit(names[-1], last)))
    rest = best_up_to[np.searchsorted(last, (ceiling - sum(mesh)) * (1 + 1e-12), "right")]
    return (rest + sum(map(profit, names, mesh))).max()


@st.composite
def problems(draw):
    names = draw(st.permutations(list(CURVES)))[: draw(st.integers(2, 3))]
    limits = {}
    for name in names:
        floor = draw(st.sampled_from([0, 0, 5_000, 30_000, 90_000]))
        limits[name] = (floor, floor + draw(st.sampled_from([0, 20_000, 70_000, np.inf, np.inf])))
    spare = draw(st.sampled_from([0, 1, 8_000, 40_000, 110_000, 170_000, 260_000, 2e6]))
    return names, sum(floor for floor, _ in limits.values()) + spare, limits


@settings(max_examples=120)
@given(problems())
def test_it_matches_brute_force_within_its_limits_and_in_any_order(problem):
    names, ceiling, limits = problem
    split = mte.allocate({name: channel(name) for name in names}, ceiling, limits)
    earned = sum(profit(name, budget) for name, budget in split.budgets.items())
    assert earned >= brute_force(names, ceiling, limits) - 1e-4 * max(ceiling, 1e3)
    assert split.profit == pytest.approx(earned, rel=1e-6, abs=1e-3)
    assert list(split.budgets) == names and sum(split.budgets.values()) <= ceiling
    assert all(floor <= split.budgets[name] <= cap for name, (floor, cap) in limits.items())
    other = mte.allocate({name: channel(name) for name in names[::-1]}, ceiling, limits)
    assert (other.budgets, other.low, other.high) == (split.budgets, split.low, split.high)


def test_two_square_root_curves_share_as_their_closed_form_says():
    """A channel adds a × √b, so budgets go as a² and the marginal return is a / (2 √b)."""
    flat = Polynomial([0.004])
    decisions = {
        it: known_channel(flat, value, current_budget=20_000)
        for it, value in (("a", 60), ("b", 120))
    }
    gains = {name: it.value * 0.004 * np.sqrt(1e6 / 0.3) for name, it in decisions.items()}
    split = mte.allocate(decisions, 100_000)
    assert split.budgets == pytest.approx({"a": 20_000, "b": 80_000}, rel=0.002)
    marginal = gains["a"] / (2 * np.sqrt(20_000))
    assert split.marginal_returns == pytest.approx({"a": marginal, "b": marginal}, rel=0.002)
    gain = gains["b"] * (np.sqrt(80_000) - np.sqrt(20_000)) - 60_000
    assert split.gain.mean == pytest.approx(gain, rel=1e-4)
    assert split.gain.low < gain < split.gain.high and split.gain.alternative.budget == 40_000
    free = mte.allocate(decisions)
    assert free.budgets == pytest.approx({name: it**2 / 4 for name, it in gains.items()}, rel=1e-3)
    assert free.marginal_returns == pytest.approx({"a": 1, "b": 1}, rel=0.002)


def test_money_that_would_not_pay_is_left_unspent_and_the_split_says_what_it_assumes():
    decisions = {name: channel(name) for name in ("concave", "flat")}
    split = mte.allocate(decisions, 1e6)
    assert split.budgets == {name: it.budget for name, it in decisions.items()}
    assert "is left unspent" in str(split) and "channels do not interact" in str(split)


def test_equal_channels_that_can_fund_only_one_do_not_depend_on_their_order():
    found = [
        mte.allocate(dict.fromkeys(names, channel("s_shaped")), 180_000).budgets
        for names in permutations("abc")
    ]
    assert all(it == found[0] for it in found) and sorted(found[0].values())[:2] == [0, 0]


def noisy(seed, **settings):
    data = experiment([0.2, 0.5, 0.8], 3e5, seed=seed)
    return mte.decide(mte.estimate(data), 60, mte.PowerCost(0.3, 2), **settings)


def test_channels_err_independently_though_their_fits_share_a_seed():
    decisions = {f"c{seed}": noisy(seed) for seed in range(4)}
    split = mte.allocate(decisions)
    expected = np.sqrt(sum((it.high - it.low) ** 2 for it in decisions.values()))
    assert split.high - split.low == pytest.approx(expected, rel=0.08)
    one = decisions["c0"]
    alone, twice = mte.allocate({"a": one}), mte.allocate({"a": one, "b": one})
    assert (alone.profit, alone.low, alone.high) == pytest.approx((one.profit, one.low, one.high))
    assert twice.low == pytest.approx(2 * one.low) and "same_results" in codes(twice)


def test_a_channel_with_segments_splits_its_own_part_and_keeps_its_own_cap():
    parts = {"n": experiment([0.2, 0.5, 0.8]), "s": experiment([0.2, 0.5, 0.8], mte_curve=MTE / 2)}
    data = mte.Experiment([replace(a, segment=k) for k, it in parts.items() for a in it.arms])
    both = mte.decide(mte.estimate(data), 60, mte.PowerCost(0.3, 2), 2e6)
    split = mte.allocate({"both": both, "flat": channel("flat")}, 90_000, {"both": (10_000, None)})
    grid = np.linspace(10_000, 90_000, 17)
    best = max(both.at(it).profit + profit("flat", 90_000 - it) for it in grid)
    assert best - 5 <= split.profit < 1.01 * best
    assert split.marginal_returns["both"] == pytest.approx(split.marginal_returns["flat"], rel=0.03)
    capped = noisy(1, max_budget=7_000)
    assert mte.allocate({"a": capped}, limits={"a": (0, 50_000)}).budgets["a"] == pytest.approx(
        7_000
    )


def test_warnings_are_for_the_budget_that_a_channel_gets():
    decision = mte.decide(mte.estimate(delivered([0.003, 0.01, 0.03])), 40)
    assert "extrapolation" not in codes(mte.allocate({"TV": decision}))
    forced = mte.allocate({"TV": decision}, limits={"TV": (0.1 * decision.audience, None)})
    (warning,) = (it for it in forced.warnings if it.code == "extrapolation")
    assert warning.problem.startswith("Channel 'TV': Per person, the chosen budget is 3.3 times")
    assert "less than today's" in forced.summary()


def test_a_gain_that_is_not_sure_is_a_guess_and_no_budget_today_gives_no_gain():
    weak = {
        f"c{i}": mte.decide(mte.estimate(delivered([0.01], users=5e4, seed=i)), 40) for i in (3, 4)
    }
    split = mte.allocate(weak, 2_000)
    assert split.gain.chance < 0.9 and split.summary().startswith("The best guess")
    assert "weak_test" in codes(split)
    unknown = mte.allocate({"a": channel("flat"), "b": noisy(1)})
    assert unknown.gain is None and "the budget of 'b' today is not known" in str(unknown)


def priced(currency, seed):
    return mte.decide(mte.estimate(replace(delivered([0.01], seed=seed), currency=currency)), 40)


def test_currencies_must_agree_where_they_are_stated():
    with pytest.raises(mte.MteError, match="'a' is in €, but 'c' is in \\$"):
        mte.allocate({"a": priced("€", 1), "b": priced("", 2), "c": priced("$", 3)})
    split = mte.allocate({"a": priced("", 1), "b": priced("€", 2), "c": priced("EUR", 3)})
    assert "€" in split.summary() and "$" not in "".join(str(split).split("Warning")[0])


@pytest.mark.parametrize(
    ("budget", "limits", "words"),
    [
        (
            50_000,
            {"concave": (30_000, None), "flat": (40_000, None)},
            r"'concave' and 'flat' add up to \$70,000.*\$50,000",
        ),
        (None, {"flat": (5, 4)}, r"'flat' has a floor of \$5, which is above its cap of \$4"),
        (None, {"concave": (4e5, None)}, r"'concave'.*\$300,000 at which its cost curve ends"),
        (None, {"flot": (0, 1)}, "Did you mean 'flat'"),
        (None, {"flat": 5}, "a floor and a cap"),
        (None, {"flat": (-1, None)}, "The floor of channel 'flat' is -1"),
        (None, {"flat": (0, float("nan"))}, "The cap of channel 'flat' is nan"),
        (-1, None, "budget is -1"),
    ],
)
def test_limits_that_cannot_be_met_are_refused_by_name(budget, limits, words):
    with pytest.raises(mte.MteError, match=words):
        mte.allocate({name: channel(name) for name in ("concave", "flat")}, budget, limits)


@pytest.mark.parametrize("decisions", [{}, [1], {"a": 5}, {1: 5}])
def test_what_is_not_a_dict_of_decisions_is_refused(decisions):
    with pytest.raises(mte.MteError, match="decisions"):
        mte.allocate(decisions)
