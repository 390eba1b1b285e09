"""A planner's points keep their audience and their currency, whatever is typed first."""

import json

import pytest

import mte_widgets as mte
from mte_widgets.report import render_report
from mte_widgets.widgets.shared.cost_editor import CostEditor
from tests.widgets.screen import click, control, enter, pick, text_of, visible

POINTS = "budget\treach\n{0}9,000\t300,000\n{0}225,000\t1,500,000\n{0}729,000\t2,700,000"


def decide_tab(**settings):
    plot = mte.ProfitPlot(mte.example("three_cells"), **settings)
    pick(plot, "Cost curve", "Points")
    return plot


def upload(plot, text):
    (editor,) = (part for part in visible(plot) if isinstance(part, CostEditor))
    editor._read_file("forecast", text.encode())


def test_points_scaled_to_a_later_audience_warn_on_screen_and_in_the_report():
    plot = decide_tab()
    enter(plot, "Planner points", POINTS.format(""))
    enter(plot, "Audience", "6,000,000")
    for shown in (text_of(plot), render_report(plot.study)):
        assert "for an audience of 3,000,000, so for 6,000,000" in shown
    click(plot, "Use points")
    assert plot.cost.reach == pytest.approx((0.05, 0.25, 0.45))
    assert "scaled_forecast" not in [warning.code for warning in plot.study.warnings]


def test_uploaded_points_read_back_from_the_box_still_buy_the_same_people():
    plot = decide_tab()
    upload(plot, POINTS.format(""))
    enter(plot, "Audience", "6,000,000")
    assert "give its points again" in text_of(plot)
    click(plot, "Use points")
    people = [reach * plot.decision.audience for reach in plot.cost.reach]
    assert people == pytest.approx([300_000, 1_500_000, 2_700_000])
    assert plot.cost.budgets == (9_000, 225_000, 729_000)


@pytest.mark.parametrize(
    ("before", "sign", "after"),
    [("$", "€", "€"), ("$", "", "$"), ("EUR", "€", "EUR"), ("CAD", "$", "CAD"), ("£", "", "£")],
)
def test_the_points_currency_replaces_only_the_default(before, sign, after):
    plot = decide_tab(currency=before)
    assert not enter(plot, "Planner points", POINTS.format(sign)).refused
    assert plot.study.currency == after


@pytest.mark.parametrize(("before", "sign"), [("£", "€"), ("EUR", "$"), ("CHF", "€")])
def test_points_in_another_currency_are_refused(before, sign):
    plot = decide_tab(currency=before)
    assert enter(plot, "Planner points", POINTS.format(sign)).refused
    assert f"are in {sign}, but the currency is {before}" in text_of(plot)
    assert plot.cost is None


def test_a_meta_forecast_brings_its_currency():
    curve = {"budget": [900_000, 22_500_000], "reach": [300_000, 1_500_000]}
    plot = decide_tab()
    upload(plot, json.dumps({"curve_budget_reach": curve, "currency": "GBP"}))
    assert (plot.study.currency, plot.cost.budgets) == ("£", (9_000, 225_000))


@pytest.mark.parametrize("uploaded", [False, True])
@pytest.mark.parametrize(("meaning", "budgets"), [("1210", (1210, 8450)), ("1.21", (1.21, 8.45))])
def test_a_point_that_reads_two_ways_is_settled_by_a_button(uploaded, meaning, budgets):
    plot, points = decide_tab(), "budget\treach\n1.210\t25%\n8.450\t50%"
    if uploaded:
        control(plot, "Upload forecast").receive("forecast.txt", points.encode())
    else:
        enter(plot, "Planner points", points)
    said = text_of(plot) + control(plot, "Upload forecast").message
    assert "press “1.210 means 1210”" in said and "decimal=" not in said
    assert plot.cost is None
    click(plot, f"1.210 means {meaning}")
    assert plot.cost.budgets == pytest.approx(budgets)
    assert "could be" not in text_of(plot) + control(plot, "Upload forecast").message
    click(plot, "Use points")  # the answer holds for as long as the points do
    assert "could be" not in text_of(plot)
    assert plot.cost.budgets == pytest.approx(budgets)


def test_another_campaign_is_not_offered_the_last_ones_points():
    plot = decide_tab()
    enter(plot, "Planner points", POINTS.format("€"))
    plot.study.set_results(mte.example("study11"), correction=False)
    pick(plot, "Cost curve", "Points")
    assert (plot.cost, plot.study.currency) == (None, "$")
    assert control(plot, "Planner points").box.value == ""
