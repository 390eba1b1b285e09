import asyncio
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mte_widgets as mte
from mte_widgets.study import design_edits
from tests.io.tables import SAMPLES
from tests.widgets.screen import (
    DATA,
    click,
    control,
    enter,
    live_widgets,
    marks,
    markup_of,
    pick,
    text_of,
    tick,
    unfold,
)

TWO = mte.Design(shares=[0.5, 0.5], test_shares=[0.7, 0.7], budget_shares=[0.2, 0.8])
CAMPAIGN = {"cost": mte.PowerCost(0.3, 2), "budget": 90_000, "audience": 3_000_000}


def reach_for(budget, test_users):
    """Appendix F by hand, for the cost 0.3 × reach²."""
    return np.sqrt(np.array(budget) / test_users / 0.3)


@pytest.fixture
def designer():
    return mte.CellDesigner(TWO, **CAMPAIGN)


def test_a_slider_moves_the_other_shares_the_chart_and_the_observed_plan(designer):
    plans = []
    designer.observe(lambda change: plans.append(change["new"]), "plan")
    control(designer, "Budget share").move(0.3)
    expected = reach_for([27_000, 63_000], 1_050_000)
    assert control(designer, "Budget share", 1).box.value == "70%"
    assert plans[-1].reach == pytest.approx(expected)
    assert marks(designer, "What reach costs")["Cells (drag them)"].x == pytest.approx(expected)
    assert "reaches 29% and 45%" in text_of(designer)


def test_python_sets_the_screen(designer):
    designer.design = mte.Design([0.25, 0.25, 0.5], [0.5] * 3, [0.1, 0.3, 0.6])
    assert control(designer, "Audience share", 2).box.value == "50%"
    assert "Cell 3 1,500,000 750,000 $54,000" in text_of(designer)
    with pytest.raises(mte.MteError, match="design"):
        designer.design = [0.5, 0.5]


def test_a_share_with_no_room_shows_what_it_really_is(designer):
    for wanted in (0.99, 1.0):
        control(designer, "Audience share").move(wanted)
    assert designer.design.shares[0] == pytest.approx(0.99)
    assert control(designer, "Audience share").box.value == "99%"


def test_a_pin_holds_and_says_when_it_is_in_the_way(designer):
    tick(designer, "Pin", 3)
    slider = control(designer, "Audience share")
    slider.move(0.2)
    assert designer.design == TWO
    assert slider.box.value == "50%"
    assert "Unpin another cell's share" in text_of(designer)
    assert "Out of date" not in text_of(designer)
    click(designer, "Add a cell")
    slider.move(0.2)
    assert designer.design.shares == pytest.approx((0.2, 0.5, 0.3))
    click(designer, "Remove")
    assert designer.study.pinned == {"shares": {0: 0.5}}


EDITS = st.tuples(
    st.sampled_from(["add", "remove", "pin", "share", "reach"]),
    st.sampled_from(list(design_edits.COLUMNS)),
    st.integers(0, 20),
    st.floats(0.01, 1),
)


@settings(max_examples=60)
@given(st.lists(EDITS, max_size=12))
def test_any_run_of_edits_keeps_a_whole_design_and_true_pins(edits):
    study = mte.Study()
    for kind, column, cell, value in edits:
        cell %= len(study.design.shares)
        edit, *arguments = {
            "add": (design_edits.add_cell,),
            "remove": (design_edits.remove_cell, cell),
            "pin": (design_edits.set_pin, column, cell, True),
            "share": (design_edits.set_share, column, cell, value),
            "reach": (design_edits.set_cell_reach, cell, value),
        }[kind]
        try:
            edit(study, *arguments)
        except mte.MteError as refusal:
            assert "first." in str(refusal) or "at least one cell" in str(refusal)
        assert sum(study.design.shares) == pytest.approx(1)
        assert sum(study.design.budget_shares) == pytest.approx(1)
        for name, pins in study.pinned.items():
            assert pins == {i: getattr(study.design, name)[i] for i in pins}


def test_dragging_a_point_buys_that_reach_and_leaves_the_other_cell(designer):
    dots = marks(designer, "What reach costs")["Cells (drag them)"]
    for event in ("drag_start", "drag", "drag_end"):
        dots._handle_custom_msg({"event": event, "index": 0, "point": {"x": 0.6, "y": 9}}, [])
    assert designer.plan.budgets == pytest.approx([0.3 * 0.36 * 1_050_000, 72_000])
    assert dots.y[0] == pytest.approx(0.3 * 0.36)


def test_a_budget_that_a_cell_cannot_absorb_is_explained(designer):
    enter(designer, "Test budget", "1M")
    assert "Cell 2 gets 800,000 but can absorb only 315,000" in text_of(designer).replace("$", "")


def test_a_bad_entry_marks_the_plan_out_of_date_and_holds_the_sheet(designer):
    enter(designer, "Audience", "-5")
    assert "Out of date" in text_of(designer)
    assert "reaches 24% and 48%" in text_of(designer)
    with pytest.raises(mte.MteError, match="Correct “Audience” first"):
        control(designer, "Download set-up sheet").make()
    enter(designer, "Audience", "3m")
    assert "Out of date" not in text_of(designer)


def test_planner_points_become_the_cost_curve_and_bad_ones_are_kept(designer):
    pick(designer, "Cost curve", "Points")
    enter(designer, "Planner points", "20000, 750000\n80000, 1500000\n250000, 2400000")
    assert designer.cost(0.5) == pytest.approx(80_000 / 3e6)
    assert marks(designer, "What reach costs")["Planner points"].x == pytest.approx(
        [0.25, 0.5, 0.8]
    )
    points = enter(designer, "Planner points", "20000, 50%\n80000, 10%")
    assert points.refused
    assert points.box.value == "20000, 50%\n80000, 10%"
    assert designer.cost.max_reach == pytest.approx(0.8)


def test_points_pasted_before_the_audience_can_be_read_again(designer):
    pick(designer, "Cost curve", "Points")
    enter(designer, "Planner points", "20000, 750000\n80000, 1500000")
    enter(designer, "Audience", "6,000,000")
    assert "the people reached are multiplied by 2." in text_of(designer)
    click(designer, "Use points")
    assert "multiplied" not in text_of(designer)
    assert designer.cost.reach == pytest.approx((0.125, 0.25))


def test_a_suggestion_keeps_pins_and_limits_and_can_be_undone(designer):
    tick(designer, "Pin", 1)
    unfold(designer, "Limits")
    enter(designer, "Highest reach", "60%")
    before = designer.preview.gain
    click(designer, "Suggest a design")
    assert designer.design != TWO
    assert designer.design.test_shares[0] == pytest.approx(0.7)
    assert designer.plan.reach.max() <= 0.6 + 1e-6
    assert designer.preview.gain != before
    assert "Before Suggested Reach 24% and 48%" in text_of(designer)
    click(designer, "Undo suggestion")
    assert designer.design == TWO
    assert "Before and after" not in text_of(designer)


def test_limits_that_cannot_be_met_are_refused_beside_the_button(designer):
    unfold(designer, "Limits")
    enter(designer, "Smallest cell", "60%")
    pick(designer, "Number of cells", "2")
    click(designer, "Suggest a design")
    assert "Smallest cell" in text_of(control(designer, "Suggest a design"))
    assert designer.design == TWO


def test_the_verdict_leads_and_follows_what_is_expected(designer):
    enter(designer, "Later campaigns", "3")
    enter(designer, "Value per conversion", "120")
    assert text_of(designer).startswith("This test is worth running")
    assert "Still the example's: audience, cost curve, conversion rate." in text_of(designer)
    assert "published lifts on purchases" in text_of(designer)
    pick(designer, "Expected lift", "Published, for visits")
    assert designer.study.expectation == mte.Expectation("visits")
    pick(designer, "Expected lift", "My own lift")
    enter(designer, "Lift among those reached", "0.1%")
    assert text_of(designer).startswith("Do not test")
    assert "lifts those reached by about 0.1%" in text_of(designer)
    assert "What you expect points to a budget of $0" in text_of(designer)
    assert text_of(unfold(designer, "How precise")).endswith("4,500")  # 450,000 × 1%
    pick(designer, "Expected lift", "From the results")
    assert "Going by simulated results" in text_of(designer)
    assert designer.study.beliefs is None


def test_beliefs_from_python_show_until_another_source_is_picked(designer):
    designer.study.design_beliefs = mte.Beliefs(lift=0.2)
    assert control(designer, "Likely lift").box.value == "20%"
    pick(designer, "Expected lift", "My own return")
    assert designer.study.design_beliefs is None
    assert "returns $1 per $1" in text_of(designer)


def test_testing_with_less_is_one_click_and_keeps_todays_budget(designer):
    pick(designer, "Expected lift", "My own return")
    enter(designer, "Return on today's budget", "0.6")
    less = designer.preview.smaller_budget
    assert text_of(designer).startswith(f"Test with less: at ${less:,.0f}")
    click(designer, "Test with less")
    assert (designer.budget, control(designer, "Today's budget").box.value) == (less, "$90,000")
    assert text_of(designer).startswith("This test is worth running")


def test_a_design_by_hand_hears_of_metas_rules_and_can_be_rounded():
    designer = mte.CellDesigner()
    pick(designer, "Platform", "Meta")
    assert "Cell 1 has 23.3333% in test and 10% held out" in text_of(designer)
    click(designer, "Round the shares")
    assert designer.plan.test_users == pytest.approx([699_900, 700_200, 699_900])
    assert designer.plan.reach == pytest.approx([0.15, 0.45, 0.8], abs=0.005)
    assert "Meta needs" not in text_of(designer)


@pytest.mark.parametrize("platform", [None, "meta", "generic"])
@pytest.mark.parametrize("shared", [False, True])
def test_the_sheet_agrees_with_the_screen_to_the_last_person(platform, shared):
    design = mte.Design([1 / 3] * 3, [0.87] * 3, [0.11, 0.27, 0.62], shared)
    settings = {"audience": 1_000_003, "budget": 33_333.33, "currency": "€", "platform": platform}
    designer = mte.CellDesigner(design, **settings)
    enter(designer, "First day", "1 February 2027")
    enter(designer, "Last day", "2027-02-28")
    sheet = pd.read_excel(io.BytesIO(control(designer, "Download set-up sheet").make()[1]))
    rows = sheet[sheet.People.notna()].to_dict("records")
    assert (rows[0]["Currency"], rows[0]["Start"], rows[0]["End"]) == (
        "€",
        "2027-02-01",
        "2027-02-28",
    )
    assert (rows[-1]["People"], rows[-1]["Holdout"], rows[-1]["Budget"]) == (
        1_000_003,
        130_000,
        33_333.33,
    )
    for row in rows:
        budgets = " ".join(
            f"€{row[it]:,.2f}".removesuffix(".00") for it in ("Budget", "Daily budget")
        )
        assert f"{row['People']:,.0f} {row['Holdout']:,.0f} {budgets}" in text_of(designer)
        assert row["Daily budget"] == pytest.approx(row["Budget"] / 28, abs=0.02)
    assert all(
        f"Cell {i + 1}: {row['Holdout']:,.0f} holdout" in markup_of(designer)
        for i, row in enumerate(rows[:3])
        if row["Holdout"]
    )


def test_dates_out_of_order_hold_the_sheet(designer):
    enter(designer, "First day", "2027-03-01")
    enter(designer, "Last day", "2027-02-01")
    assert "“Last day” is 2027-02-01, which is before" in text_of(designer)
    with pytest.raises(mte.MteError, match="before the test's start"):
        control(designer, "Download set-up sheet").make()


@pytest.mark.parametrize("name", ["one_cell.csv", "thornton.csv", "no_reach.csv"])
def test_planning_from_the_last_test_is_one_click(name):
    own = {"decision_cost": mte.PowerCost(3, 2), "current_budget": 900} if "th" in name else {}
    study = mte.Study((SAMPLES if "no_" in name else DATA) / name, value=45, cells=2, **own)
    designer, before, today = (
        mte.CellDesigner(study),
        study.to_json(),
        study.decision.current_budget,
    )
    click(designer, "Plan from my last test")
    assert (study.audience, study.budget, study.design_current_budget) == (
        study.data.users,
        today,
        today,
    )
    assert len(study.design.shares) == 2 and "Going by your last test" in text_of(designer)
    click(designer, "Put my design back")
    assert study.to_json() == before


def test_the_plans_dates_and_todays_budget_go_to_its_own_results_only():
    plan = {"budget": 120_000, "design_current_budget": 200_000}
    dates = {"design_start": "2027-02-01", "design_end": "2027-02-28"}
    study = mte.Study(**plan, **dates)
    study.set_results(mte.read_experiment(DATA / "planned_then_run.csv"), correction=False)
    assert (study.test_start, study.test_end, study.current_budget) == (*dates.values(), 200_000)
    study.set_results(mte.read_experiment(DATA / "one_cell.csv"), correction=False)
    assert (study.test_start, study.current_budget) == (None, None)


def test_a_shared_holdout_has_a_row_of_its_own(designer):
    pick(designer, "Holdout", "One shared")
    assert designer.design.shared_holdout
    assert "Shared holdout 900,000 900,000" in text_of(designer)


def test_the_calculator_works_both_ways():
    calculator = mte.BudgetCalculator(reach=[0.2, 0.6], audience=1_000_000)
    assert calculator.budget == pytest.approx(350_000 * 0.3 * (0.04 + 0.36))
    enter(calculator, "Budget", "26,250")
    assert calculator.reach == pytest.approx((0.5, 0.6))
    assert control(calculator, "Reach").box.value == "50%"
    control(calculator, "Reach", 1).move(0.8)
    assert control(calculator, "Budget", 1).box.value == "$67,200"


@pytest.mark.parametrize(
    ("kind", "remove", "times"),
    [("CellDesigner", "Remove", 200), ("BudgetCalculator", "Remove the last cell", 10)],
)
def test_adding_and_removing_cells_leaves_no_widget_behind(kind, remove, times):
    # Under an event loop, as in a kernel, the previews wait for a pause.
    async def churn():
        before = live_widgets()
        widget = getattr(mte, kind)(TWO, **CAMPAIGN)
        add, opened = control(widget, "Add a cell").button, live_widgets()
        for _ in range(times):
            add.click()
            assert live_widgets() > opened
            click(widget, remove, -1)
        assert live_widgets() == opened
        widget.close()
        assert live_widgets() == before

    asyncio.run(churn())


def test_a_suggestion_says_when_the_planners_points_hold_it_back():
    cost = mte.PlannerCost([20_000, 60_000, 100_000], [0.18, 0.32, 0.42], audience=2e6)
    designer = mte.CellDesigner(cost=cost, audience=2e6, budget=75_000, value=90, cells=2)
    click(designer, "Suggest a design")
    assert "A planner point at a higher budget" in text_of(designer)
    assert designer.preview.warnings == ()


def test_a_dot_that_the_browser_reports_late_goes_back_on_its_curve(designer):
    dots = marks(designer, "What reach costs")["Cells (drag them)"]
    dots.set_state({"y": [9.0, 9.0]})
    assert dots.y == pytest.approx(0.3 * designer.plan.reach**2)
