"""Decide, Design and the report give one answer about the next test, and Design loses no work."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import mte_widgets as mte
from mte_widgets.core.decision.decision import solution_of
from mte_widgets.report import render_report
from mte_widgets.study.planning import plan_from_results, plan_next_test
from tests.core.builders import COST, delivered
from tests.regions.panels import START, panel
from tests.widgets.screen import DATA, click, control, enter, pick, text_of, tick, unfold, visible

FIGURES = r"should add (\S+) later, (?:and|but) it gives up about (\S+) while it runs"
DATES = {"test_start": "2026-03-02", "test_end": "2026-03-22"}


def plain(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())


def amounts(text):
    return [float(re.sub(r"[^\d.]", "", it)) for it in re.search(FIGURES, text).groups()]


def results(kind, seed):
    people = delivered([0.004, 0.02][: 1 + seed % 2], users=4e5, seed=seed)
    if kind == "segments":
        other = delivered([0.004, 0.02][: 1 + seed % 2], users=3e5, seed=seed + 1)
        parts = {"a": people, "b": other}
        return mte.Experiment([replace(a, segment=k) for k, it in parts.items() for a in it.arms])
    if kind == "lifts":
        return mte.io.parse_experiment(f"spend,added,se\n9000,{400 + 40 * seed},220")
    return people


@st.composite
def studies(draw):
    kind, seed = draw(st.sampled_from(["people", "segments", "lifts"])), draw(st.integers(0, 5))
    given = {
        "value": draw(st.floats(10, 60)),
        "campaigns": draw(st.sampled_from([1, 3, 12])),
        "platform": draw(st.sampled_from([None, "meta"])),
        "current_budget": draw(st.sampled_from([None, 4000, 15_000])),
        "max_budget": draw(st.sampled_from([None, 20_000])),
        "demand": draw(st.sampled_from([1, 1.5])),
        "segment_values": {"a": 70} if kind == "segments" and draw(st.booleans()) else {},
    }
    given |= draw(st.sampled_from([{}, DATES, DATES | {"budget_days": 84}]))
    return mte.Study(results(kind, seed), **given)


@settings(max_examples=25)
@given(studies())
def test_decide_design_and_the_report_never_disagree_about_the_next_test(study):
    found, verdict = solution_of(study.decision).best_test, study.decision.summary()
    said, is_unclear = found.summary("$"), study.decision.verdict == "unclear"
    event(f"proposed: {found.proposal is not None}, unclear: {is_unclear}")
    assert (said in repr(study.decision)) == is_unclear
    if found.proposal:
        plan_next_test(study)
        assert study.preview.summary().startswith("This test is worth running")
        assert amounts(study.preview.summary()) == amounts(said) and not study.preview.warnings
    else:
        with pytest.raises(mte.MteError, match="No test that we considered|No next test"):
            plan_next_test(study)
        plan_from_results(study)
        if best := found.best:
            study.update(
                design=best.design, budget=best.prospect.budget, design_days=best.prospect.days
            )
            assert not study.preview.worth_running
    assert study.decision.summary() == verdict
    assert solution_of(study.decision).best_test.summary("$") == said


@pytest.mark.parametrize(
    ("later", "words"), [(3, "The next test to run"), (0.2, "No test that we")]
)
def test_the_screens_and_both_reports_have_the_same_figures(later, words):
    bench = mte.Workbench(DATA / "one_cell.csv", value=45, tab="decide")
    enter(bench, "Later campaigns", str(later))
    shown, report = text_of(bench), plain(render_report(bench.study))
    assert words in shown and words in report and amounts(shown) == amounts(report)
    assert any(getattr(it, "label", "") == "Plan this test" for it in visible(bench)) == (
        later == 3
    )
    if later == 3:
        click(bench, "Plan this test")
        plan = plain(control(bench, "Download test plan").make()[1])
        for text in (text_of(bench), plan):
            assert "This test is worth running" in text and amounts(text) == amounts(shown)
        assert "no results yet" not in plan and "Other lengths" in plan


def test_a_market_is_planned_in_shares_and_counts_no_people():
    bench = mte.Workbench(results("lifts", 1), value=30, campaigns=6, tab="decide")
    click(bench, "Plan this test")
    shown = text_of(bench)
    assert "This test is worth running" in shown and "Share of the market" in shown
    assert "3,000,000" not in shown and "People Holdout" not in shown
    click(bench, "Suggest a design")
    assert bench.study.preview.worth_running
    pick(bench, "The test assigns", "People")
    assert "3,000,000" in text_of(bench) and not bench.study.plan_from_fit


@settings(max_examples=25)
@given(st.floats(5, 200), st.floats(4.5, 6.7), st.sampled_from([1, 4]), st.floats(0.3, 4))
def test_the_figures_beside_worth_running_are_the_ones_that_decide_it(value, size, later, today):
    design, budget = mte.Design([0.7, 0.3], [0.85] * 2, [0.4, 0.6]), 0.03 * 10**size
    given = {"campaigns": later, "current_budget": today * budget}
    preview = mte.preview_design(design, COST, budget, 10**size, value, 0.01, **given)
    said = preview.summary()
    if re.search(FIGURES, said):
        teaches, gives_up = amounts(said)
        assert (teaches > gives_up) == (not said.startswith("Do not test"))
    else:
        assert re.search("too few conversions|under 2% of its budget|more while it runs", said)
    assert "no test, would earn" not in text_of(mte.CellDesigner(value=value))


def test_a_test_twice_as_long_is_one_of_twice_the_people_and_costs_twice_as_much():
    sharp = {"design_beliefs": mte.Beliefs(lift=0.02, lift_sd=1e-6), "design_current_budget": 9e4}
    one_cell = mte.Design([1], [0.8], [1])
    previews = {
        days: mte.Study(design=one_cell, design_days=days, budget=9e4 * days / 28, **sharp).preview
        for days in (14, 28, 84)
    }
    for days, preview in previews.items():
        people, reach = 3e6 * days / 28, np.sqrt(9e4 / (0.3 * 2.4e6))
        error = np.sqrt(0.01 * 0.99 * (1 / 0.8 + 1 / 0.2) / people)
        assert preview.power == pytest.approx(norm.cdf(0.0002 * reach / error - 1.645), abs=0.005)
        assert preview.plan.reach == pytest.approx([reach])
        assert preview.testing_cost == pytest.approx(previews[28].testing_cost * days / 28)


def test_typed_dates_change_the_length_and_design_compares_several():
    designer, powers = mte.CellDesigner(audience=4e5, budget=9000, design_current_budget=9000), []
    enter(designer, "First day", "1 February 2027")
    for last in ("14 February 2027", "25 April 2027"):
        enter(designer, "Last day", last)
        powers.append(designer.preview.power)
    assert control(designer, "Days of test").box.value == "84" and np.diff(powers) > 0.1
    assert "budget went from $4,500 to $27,000" in text_of(designer)
    click(designer, "Keep the old budget")
    assert designer.budget == 4500 and "budget went" not in text_of(designer)
    enter(designer, "Test budget", "9k")
    enter(designer, "Later campaigns", "4")
    rows = re.findall(r"(\d+) days \$([\d,]+)", text_of(unfold(designer, "Compare lengths")))
    assert rows == [("14", "1,500"), ("28", "3,000"), ("56", "6,000"), ("84", "9,000")]
    best = int(re.search(r"(\d+) days \S+ \S+ \S+ \S+ Yes, the best", text_of(designer))[1])
    click(designer, "Take the best length")
    assert designer.budget == pytest.approx(9000 * best / 84) and designer.preview.worth_running
    assert control(designer, "Days of test").box.value == str(best)


def test_dates_given_in_python_say_what_the_figures_are_for():
    dated = mte.Study(design_start="2027-02-01", design_end="2027-02-14").preview
    assert (dated.power, dated.net_gain) == (
        mte.Study().preview.power,
        mte.Study().preview.net_gain,
    )


def test_a_test_on_regions_compares_lengths_for_the_same_later_campaigns():
    frame = panel(("usual",), each=36, noise=0.02, before=140)
    history = frame[frame.date < START].drop(columns="cell")
    designer = mte.CellDesigner(design_on="regions", sales_history=history, value=30)
    table = text_of(unfold(designer, "Compare lengths"))
    costs = [float(it.replace(",", "")) for it in re.findall(r"days \$([\d,]+)", table)]
    assert np.divide(costs, costs[0]) == pytest.approx([1, 2, 4, 6], rel=0.01)
    short, long = (
        mte.Study(
            design_on="regions", sales_history=history, value=30, design_days=it
        ).region_design
        for it in (14, 56)
    )
    assert long.testing_cost > 3 * short.testing_cost and long.gain < 2 * short.gain


def test_points_that_end_at_the_test_s_budget_ask_for_a_higher_one():
    cost = mte.PlannerCost([20_000, 60_000], [0.2, 0.35], 3e6)
    designer = mte.CellDesigner(cost=cost, budget=60_000)
    click(designer, "Suggest a design")
    assert "Add a planner point at a higher budget" in text_of(designer)
    designer.cost = mte.PlannerCost([20_000, 60_000, 200_000], [0.2, 0.35, 0.5], 3e6)
    click(designer, "Suggest a design")
    assert "Before and after" in text_of(designer)


def test_undoing_a_suggestion_loses_no_edit():
    designer = mte.CellDesigner(cells=2)
    start = designer.design
    click(designer, "Suggest a design")
    enter(designer, "Test share", "61%")
    tick(designer, "Pin")
    edited = designer.design, designer.study.pinned
    click(designer, "Undo suggestion")
    assert (designer.design, designer.study.pinned) == (start, {})
    click(designer, "Put my edits back")
    assert (designer.design, designer.study.pinned) == edited


def test_a_pin_and_a_blank_budget_today_stay_when_another_cell_s_reach_is_set():
    designer = mte.CellDesigner()
    tick(designer, "Pin", 2)
    pinned, before = designer.study.pinned, designer.plan
    enter(unfold(designer, "Work back"), "Reach", "60%", 1)
    assert (
        designer.study.pinned == pinned == {"budget_shares": {0: designer.design.budget_shares[0]}}
    )
    assert designer.plan.reach[1:] == pytest.approx([0.6, 0.8])
    assert designer.study.design_current_budget == before.budget != designer.budget


def test_a_removed_cell_comes_back_and_pins_are_refused_in_plain_words():
    designer = mte.CellDesigner()
    start = designer.design
    click(designer, "Remove", 1)
    click(designer, "Put the cell back")
    assert designer.design == start
    for cell in range(3):
        tick(designer, "Pin", 3 * cell + 2)
    click(designer, "Add a cell")
    assert "No budget is left for another cell" in text_of(designer) and designer.design == start
    designer.study.update(pinned={"shares": {1: 1 / 3}}, cells=1)
    click(designer, "Suggest a design")
    assert "Cell 2 has a pinned share, but the design is to have only one cell" in text_of(designer)
