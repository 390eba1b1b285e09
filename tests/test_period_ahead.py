"""Demand, the price of ads and each segment's own figures, against a closed form.

With the MTE a − b·u and a cost of c·u² per person, a reach u earns

    value · demand · (a·u − b·u² / 2) − price · c·u²,

which is highest at u = value · demand · a / (value · demand · b + 2 · price · c).
"""

import html
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mte_widgets as mte
from mte_widgets import cli
from mte_widgets.report import render_report
from tests.core.builders import COST, delivered, experiment
from tests.widgets.screen import control, enter, marks, text_of, unfold

A, B, C, PEOPLE = 0.008, 0.007, 0.3, 1e6
DATA = experiment([0.15, 0.5, 0.9], 1e9)
EXACT = {"method": "polynomial", "decision_cost": COST, "decision_audience": PEOPLE}
SEGMENTED = mte.Experiment([replace(a, segment=it) for it in ("new", "old") for a in DATA.arms])


def profit(budget, value, demand=1, price=1):
    reach = np.sqrt(budget / (price * C * PEOPLE))
    return value * demand * PEOPLE * (A * reach - B * reach**2 / 2) - budget


def best(value, demand=1, price=1):
    return price * C * PEOPLE * (value * demand * A / (value * demand * B + 2 * price * C)) ** 2


def near(expected):
    return pytest.approx(expected, rel=2e-3)


@settings(max_examples=15)
@given(st.floats(0.4, 2), st.floats(0.7, 2))
def test_the_budget_and_its_profit_are_the_closed_form(demand, price):
    fit = mte.estimate(DATA, "polynomial", plug_in=True)
    decision = mte.decide(fit, 60, COST, PEOPLE, None, 0.9, 50_000, demand, price)
    assert decision.budget == near(best(60, demand, price))
    assert decision.profit == near(profit(decision.budget, 60, demand, price))
    assert decision.at(50_000).profit == near(profit(50_000, 60, demand, price))
    assert decision.at(50_000).reach == near(np.sqrt(50_000 / (price * C * PEOPLE)))
    curve = decision.curve(401)
    assert np.interp(decision.budget, curve.budget, curve.marginal_return) == pytest.approx(1, 0.01)


@pytest.mark.parametrize("name", ["study11", "three_cells", "regions"])
def test_the_default_s_draws_are_the_test_s_own_rescaled_and_its_figures_are_untouched(name):
    fit, value = mte.estimate(mte.example(name)), mte.io.EXAMPLES[name].value
    plain, ahead = mte.decide(fit, value), mte.decide(fit, value, demand=1.6, ad_price=1.3)
    budgets = plain.current_budget * np.array([0.3, 1, 1.4])
    added = plain.draws(budgets / 1.3) + budgets / 1.3
    assert ahead.draws(budgets) == pytest.approx(1.6 * added - budgets)
    assert ahead.current_budget == plain.current_budget
    assert ahead.payoff.cells == plain.payoff.cells and ahead.evidence.cells == plain.evidence.cells
    assert ahead.evidence.answers["test_conditions"] == plain.evidence.answers["decision"]
    assert f"Under the test's own conditions: {plain.summary()}" in repr(ahead)
    assert "assumed, not measured, that ads add 1.6 times as much and cost 1.3" in repr(ahead)


def test_a_mailing_s_pieces_follow_the_price():
    arms = [mte.Arm("none", mte.Group.from_conversions(1e6, 10_000), eligible=False)] + [
        mte.Arm(
            f"{n}", mte.Group.from_conversions(1e6, got), None, spend=n * 1e5, impressions=n * 1e6
        )
        for n, got in ((1, 20_000), (2, 25_000), (3, 26_000))
    ]
    fit = mte.estimate(mte.Experiment(arms, assigned_doses=True))
    # The pieces add 0.01, 0.005 and 0.001, worth 0.4, 0.2 and 0.04, and each costs 0.1 or 0.3.
    cheap, dear = (mte.decide(fit, 40, ad_price=price) for price in (1, 3))
    assert (cheap.frequency, dear.frequency, dear.budget) == (2, 1, pytest.approx(0.3 * 4e6))


def test_the_command_takes_them(tmp_path, capsys):
    mte.export(DATA, tmp_path / "a.csv")
    flags = "--value 60 --method polynomial --cost-scale 0.3 --cost-power 2 --audience 1M --json"
    words = ["decide", str(tmp_path / "a.csv"), *flags.split()]
    assert cli.main([*words, "--demand", "1.6", "--ad-price", "1.3"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["budget"], found["demand"]) == (near(best(60, 1.6, 1.3)), 1.6)
    assert found["test_conditions"]["budget"] == near(best(60))
    assert cli.main([*words, "--ad-price", "0"]) == 1
    assert "--ad-price is 0" in capsys.readouterr().err


def test_decide_and_the_report_show_them_as_assumptions():
    plot = mte.ProfitPlot(DATA, value=60, assumptions={}, **EXACT)
    enter(plot, "Demand (× the test's)", "1.6")
    enter(plot, "Ad price (× the test's)", "1.3")
    assert plot.decision.budget == near(best(60, 1.6, 1.3))
    drawn = marks(plot, "Profit at each")
    for mark in (
        drawn["Expected profit"],
        *(it for name, it in drawn.items() if "easured" in name),
    ):
        assert np.ravel(mark.y)[-1] == near(profit(np.ravel(mark.x)[-1], 60, 1.6, 1.3))
    bounds = plot.study.profit_bounds
    truth = profit(bounds.budget, 60, 1.6, 1.3)
    assert (bounds.low <= truth + 1).all() and (truth <= bounds.high + 1).all()
    for text in (text_of(plot), html.unescape(render_report(plot.study))):
        assert "It is assumed, not measured" in text and "Under the test's own conditions" in text
    assert mte.ProfitPlot(plot.decision).decision.budget == plot.decision.budget


def test_a_portfolio_takes_each_study_s_own_or_one_for_all(tmp_path, capsys):
    studies = {
        "a": mte.Study(DATA, value=60, demand=2, **EXACT),
        "b": mte.Study(DATA, value=40, **EXACT),
    }
    view = mte.Portfolio(studies)
    assert view.split.budgets == {"a": near(best(60, 2)), "b": near(best(40))}
    assert "that in 'a', ads add 2 times as much as in the test" in text_of(view)
    enter(view, "Ad price (× the test's)", "1.3")
    assert view.split.budgets == {"a": near(best(60, 2, 1.3)), "b": near(best(40, 1, 1.3))}
    assert "Under the tests' own conditions, the split would be $66,400 for 'a'" in text_of(view)
    # Under a ceiling, the last unit returns the same, r, in both: as if each value were v / r.
    view.budget = best(60 / 1.5, 2, 1.3) + best(40 / 1.5, 1, 1.3)
    assert view.split.budgets["a"] == pytest.approx(best(40, 2, 1.3), rel=0.01)
    view.budget = None
    view.save(path := tmp_path / "q4.mte-portfolio.json")
    assert cli.main(["allocate", str(path), "--demand", "1.6", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["channels"]
    assert [it["budget"] for it in found.values()] == [near(best(v, 1.6, 1.3)) for v in (60, 40)]


def test_segments_take_their_own_values_and_the_gain_from_a_better_split_counts():
    fit = mte.estimate(SEGMENTED, "polynomial", plug_in=True)
    values, today = {"new": 95, "old": 30}, {"new": 20_000, "old": 110_000}
    decision = mte.decide(fit, values, COST, 2 * PEOPLE, current_budget=today, demand=1.2)
    wanted = {name: best(value, 1.2) for name, value in values.items()}
    assert {name: it.budget for name, it in decision.segments.items()} == near(wanted)
    gain = sum(profit(wanted[it], v, 1.2) - profit(today[it], v, 1.2) for it, v in values.items())
    assert decision.evidence.answers["decision"].gain == near(gain)
    assert decision.current_budget == 130_000 and "split it anew" in decision.summary()
    total_only = mte.decide(fit, values, COST, 2 * PEOPLE, current_budget=130_000, demand=1.2)
    assert (total_only.evidence.answers["decision"].gain or 0) < gain / 5
    assert mte.to_frame(decision).value.tolist() == [95, 30]


def test_the_test_s_own_return_counts_each_segment_at_its_value():
    parts = {"new": delivered([0.01], lambda _: 0.002), "old": delivered([0.01], lambda _: 0.0005)}
    data = mte.Experiment([replace(a, segment=k) for k, it in parts.items() for a in it.arms])
    overall = mte.decide(mte.estimate(data), {"new": 95, "old": 30}).payoff.overall
    assert overall.added.mean == pytest.approx(25_000)
    assert overall.return_on_spend.mean == pytest.approx((95 * 20_000 + 30 * 5_000) / 200_000)


def test_segments_on_screen_in_a_file_and_at_the_terminal(tmp_path, capsys):
    plot = mte.ProfitPlot(
        SEGMENTED, value=30, current_budget=5, **EXACT | {"decision_audience": 2e6}
    )
    unfold(plot, "Each segment's")
    enter(plot, "new: value", "95")
    enter(plot, "new: budget today", "20k")
    assert "has no amount for 'old'" in text_of(plot)
    enter(plot, "old: budget today", "110k")
    assert plot.decision.segments["new"].budget == near(best(95))
    assert control(plot, "Today's budget").box.value == "" and "new $20,000" in text_of(plot)
    assert "$95 (new) and $30 (old)" in text_of(plot)
    plot.study.save(path := tmp_path / "a.mte.json")
    assert mte.Study.open(path).decision.summary() == plot.decision.summary()
    assert "Budget today" in render_report(plot.study)
    flags = "--value old=50 --value new=70 --current-budget new=9k --current-budget old=3k --json"
    assert cli.main(["decide", str(path), *flags.split()]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["current_budget"], found["segments"]["old"]["budget"]) == (12_000, near(best(50)))


@pytest.mark.parametrize(
    ("data", "given", "words"),
    [
        (SEGMENTED, {"value": {"new": 9}}, "value has no amount for 'old'"),
        (SEGMENTED, {"value": {"new": 9, "odl": 3}}, "'odl', but the segments are 'new' and 'old'"),
        (SEGMENTED, {"current_budget": {"new": 9, "old": -1}}, "'old': current_budget is -1"),
        (DATA, {"value": {"new": 9}}, "by segment, but the results have none"),
        (DATA, {"demand": 160}, "demand is 160"),
    ],
)
def test_what_cannot_be_meant_is_refused(data, given, words):
    with pytest.raises(mte.MteError, match=words):
        mte.decide(mte.estimate(data, "polynomial"), **{"value": 60, "cost": COST} | given)
