"""What Decide takes from the rest of a study: planner points, dates, and the next test."""

import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import mte_widgets as mte
from mte_widgets.report import render_report
from tests.core.builders import codes
from tests.widgets.screen import DATA, click, control, enter, marks, pick, text_of

BUDGETS, REACH = np.array([2e4, 6e4, 12e4, 24e4]), np.array([1.1, 2.2, 2.9, 3.5]) / 6
POINTS = mte.PlannerCost(BUDGETS, REACH, 6e6)
MARCH = {"test_start": "2026-03-02", "test_end": "2026-03-29"}


def planned(cost=POINTS, name="planned_then_run", **settings):
    study = mte.Study(DATA / f"{name}.csv", value=45, **settings)
    study.cost = cost
    return study


def test_planner_points_from_design_inform_the_decision_unless_they_are_left_out():
    plot = mte.ProfitPlot(planned())
    study = plot.study
    both = mte.decide(study.fit, 45, mte.fit_cost(study.data, POINTS))
    alone = mte.decide(study.fit, 45)
    assert plot.decision.budget == both.budget != alone.budget
    # Below the lowest cell, only the planner knows that 20,000 reaches 1.1 million.
    assert abs(both.at(2e4).reach - 1.1 / 6) < abs(alone.at(2e4).reach - 1.1 / 6) / 2
    assert "cost_mismatch" not in codes(study) and "points in the design" in render_report(study)
    pick(plot, "Cost curve", "From the test")
    assert plot.decision.budget == alone.budget
    pick(plot, "Cost curve", "The test and Design")
    assert plot.decision.budget == both.budget
    study.decision_cost = mte.PowerCost(0.1, 2)
    assert plot.decision.cost == mte.PowerCost(0.1, 2)


@pytest.mark.parametrize(("factor", "words"), [(0.5, "2"), (2, "0.5"), (100, "0.0"), (0.01, "")])
def test_a_clash_between_the_points_and_what_the_test_paid_is_shown(factor, words):
    plot = mte.ProfitPlot(planned(mte.PlannerCost(factor * BUDGETS, REACH, 6e6)))
    assert "cost_mismatch" in codes(plot.study)
    assert f"a cell paid {words}" in text_of(plot)


def test_the_points_alone_price_results_without_spend_and_each_segment():
    study = planned(name="criteo")
    assert study.decision.cost == POINTS and "scaled_forecast" in codes(study)
    arms = planned().data.arms
    study.data = mte.Experiment([replace(arm, segment=name) for name in "ab" for arm in arms])
    assert study.decision.cost(0.3) == pytest.approx(planned().decision.cost(0.3), rel=0.05)


def test_the_points_of_a_format_1_study_inform_it_too():
    path = Path(__file__).parents[1] / "study" / "format1" / "everything.mte.json"
    saved, study = json.loads(path.read_text("utf-8")), mte.Study()
    saved["decide"]["decision_cost"] = None
    study.load_json(json.dumps(saved))
    assert study.decision.cost.points == mte.fit_cost(study.data, study.cost).points


def test_a_formula_stays_on_the_test_s_spend_as_its_steepness_moves():
    plot = mte.ProfitPlot(DATA / "one_cell.csv", value=45)
    pick(plot, "Cost curve", "A simple")
    for power in ("4", "1.5"):
        enter(plot, "Steepness", power)
        assert (plot.cost.power, plot.cost(0.7)) == pytest.approx((float(power), 1e5 / 3.6e6))
    enter(plot, "Cost per person at full reach", "0.2")
    enter(plot, "Steepness", "3")
    assert plot.cost == mte.PowerCost(0.2, 3)


def test_another_period_scales_money_and_says_so_but_never_reach():
    month = mte.Study(DATA / "three_cells.csv", value=60, assumptions={}, **MARCH)
    quarter = mte.Study(DATA / "three_cells.csv", value=60, assumptions={}, budget_days=84, **MARCH)
    one, three = month.decision, quarter.decision
    for name in ("budget", "profit", "low", "current_budget"):
        assert getattr(three, name) == pytest.approx(3 * getattr(one, name), rel=1e-4)
    assert (three.reach, three.audience) == pytest.approx((one.reach, 3e6), rel=1e-4)
    assert three.payoff.overall == one.payoff.overall
    assert quarter.profit_bounds.budget == pytest.approx(3 * month.profit_bounds.budget)
    assert mte.sweep(three, values=[60]).budget[0] == three.budget
    assert "other_period" in codes(quarter) - codes(month)
    assert "$182,000 per 28 days" in one.summary() and "$545,000 per 84 days" in three.summary()
    for said in (text_of(mte.ProfitPlot(three)), render_report(quarter).partition("</section>")[0]):
        assert "multiplied by 3." in said and "Reach per 28 days" in said
    what_if = text_of(mte.ProfitPlot(quarter, what_if_budget=3 * 576_000))
    assert "$1,730,000 per 84 days reaches 80% per 28 days" in what_if


def test_dates_are_read_one_way_or_refused_and_are_saved():
    plot = mte.ProfitPlot(DATA / "one_cell.csv", value=45)
    assert "over a period as long as the test" in text_of(plot)
    assert enter(plot, "Test's first day", "02/03/2026").refused
    assert enter(plot, "Test's first day", "Mar 2, 2026").box.value == "2026-03-02"
    enter(plot, "Days that budgets are for", "91")
    assert "Give “Test's first day” and “Test's last day” too." in text_of(plot)
    plot.study.test_end = date(2026, 3, 1)
    assert "is before the test's start" in text_of(plot)
    enter(plot, "Test's last day", "29 March 2026")
    assert "2 March 2026 to 29 March 2026 (28 days)" in text_of(plot)
    again = mte.Study()
    again.load_json(plot.study.to_json())
    assert again.decision.summary() == plot.decision.summary()


def test_the_next_test_is_one_click_from_design_and_can_be_undone():
    bench = mte.Workbench(DATA / "one_cell.csv", value=45, budget_days=56, tab="decide", **MARCH)
    before, verdict = bench.study.to_json(), bench.study.decision.summary()
    assert "The next test to run" in text_of(bench) and "two later campaigns" in text_of(bench)
    click(bench, "Plan this test")
    plan = bench.study.plan
    assert (bench.tab, bench.study.design_current_budget, plan.audience) == ("design", 1e5, 4e6)
    assert not plan.warnings and bench.study.decision.summary() == verdict
    assert control(bench, "Cost curve").menu.label == "Fitted to a test's spend"
    click(bench, "Put my design back")
    assert bench.study.to_json() == before
    bench.tab = "decide"
    enter(bench, "Today's budget", "400k")
    enter(bench, "Value per conversion", "20")
    assert "Cut the budget from $400,000" in text_of(bench) and "next test" not in text_of(bench)
    assert marks(bench, "Profit at each")["Today"].x == [400_000]


def test_estimate_says_whether_the_test_paid_once_the_value_is_the_user_s_own():
    bench = mte.Workbench(DATA / "one_cell.csv")
    assert "3,560 added conversions" in text_of(bench) and "Return on" not in text_of(bench)
    bench.study.value = 45
    assert "The test paid: it added about $160,000" in text_of(bench)
