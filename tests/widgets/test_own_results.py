"""A person's own results never take an example's figures, or its currency, unannounced."""

import asyncio
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mte_widgets as mte
from mte_widgets.report import render_report
from mte_widgets.simulation import named_truth
from mte_widgets.widgets.base import View
from mte_widgets.widgets.link import Link
from mte_widgets.widgets.shared.cost_editor import CostEditor
from tests.core.builders import arm, codes
from tests.io.tables import SAMPLES
from tests.widgets.screen import DATA, click, control, enter, marks, pick, text_of

EUROPEAN = Path(__file__).parents[1] / "data" / "three_cells_european.csv"


@pytest.mark.parametrize("choice", ["A simple formula", "Copy the design's"])
def test_a_starting_cost_curve_follows_the_spend_keeps_the_audience_and_warns(choice):
    arms = [arm("a", 0.5, 1e5, spend=5000), arm("a", 0, 1e5, eligible=False)]
    study = mte.Study(mte.Experiment(arms), value=60)
    editor = CostEditor(Link(study, View()._guard), deciding=True)
    editor.kind.menu.label = choice
    assert study.decision_cost(0.5) == pytest.approx(5000 / 1e5)
    assert study.decision.audience == 2e5
    assert "example_cost" in codes(study)
    editor.power.move(3)
    assert "example_cost" not in codes(study)


def test_a_file_s_currency_labels_its_answer_on_every_route():
    data = mte.read_experiment(EUROPEAN)
    assert mte.decide(mte.estimate(data), 60).summary().startswith("Keep the budget at €")
    assert mte.Study(data, currency="CHF").currency == "CHF"
    study = mte.Study(EUROPEAN)
    assert study.currency == "€"
    dollars = mte.Experiment(data.arms, currency="$")
    study.set_results(dollars)
    assert study.currency == "$"
    study.currency = "CAD"
    study.set_results(dollars)
    assert study.currency == "CAD"


def test_an_amount_in_another_currency_waits_for_that_currency():
    bench = mte.Workbench(tab="decide")
    field = enter(bench, "Value per conversion", "£42.50")
    assert "Set Currency to £" in text_of(field)
    enter(bench, "Currency", "£")
    assert (bench.study.value, field.refused) == (42.5, False)


def test_the_design_tab_says_that_its_value_prices_real_results():
    assert "priced at this value too" in text_of(mte.Workbench(EUROPEAN, tab="design"))
    assert "priced at this value too" not in text_of(mte.Workbench())


def upload(bench, path, name="results.csv"):
    bench.tab = "estimate"
    control(bench, "Upload results").receive(name, path.read_bytes())
    bench.tab = "decide"


def test_a_second_upload_of_one_name_is_another_campaign_until_the_person_says_otherwise():
    bench, theirs = mte.Workbench(), {"decision_audience": 5e7, "max_budget": 9e6, "value": 85}
    upload(bench, DATA / "three_cells.csv")
    bench.study.update(**theirs, decision_cost=mte.PowerCost(0.3, 2), beliefs=mte.Beliefs(0.5))
    upload(bench, DATA / "three_cells.csv")
    assert bench.study.decision_audience == 5e7  # the very same results
    upload(bench, SAMPLES / "meta_reply.json")
    alone = mte.decide(mte.estimate(bench.study.data), 85)
    assert alone.summary() in text_of(bench)
    assert codes(bench.study) == {"example_value"} | codes(alone)
    bench.tab = "estimate"
    click(bench, "Use as a correction")
    assert {name: getattr(bench.study, name) for name in theirs} == theirs
    assert "example_value" not in codes(bench.study)


def test_other_rows_of_one_file_are_other_results():
    bench = mte.Workbench()
    upload(bench, SAMPLES / "meta_objectives.csv")
    bench.tab = "estimate"
    pick(bench, "Objective name", "Purchase")
    bench.study.decision_audience = 5e7
    menu = control(bench, "Objective name").menu
    menu.index = 1 - menu.index
    assert bench.study.decision_audience is None


def test_a_cap_set_before_any_real_results_is_meant_for_them():
    bench = mte.Workbench(max_budget=50_000, value=85)
    upload(bench, DATA / "three_cells.csv")
    assert "to $50,000, because the cap" in text_of(bench)
    assert "example_value" not in codes(bench.study)


def test_an_examples_value_goes_with_it():
    bench = mte.Workbench(tab="estimate")
    pick(bench, "Example", "Facebook Study 7")
    upload(bench, DATA / "three_cells.csv")
    assert (bench.study.value, bench.study.example_value) == (60, 60)


@pytest.mark.parametrize("own", ["$", "£"])
def test_a_currency_goes_with_the_results_that_stated_it(own):
    bench = mte.Workbench(currency=own)
    upload(bench, EUROPEAN)
    assert "budget at €" in text_of(bench)
    bench.study.load_json(bench.study.to_json())
    upload(bench, DATA / "three_cells.csv")
    assert f"budget at {own}" in text_of(bench) and "€" not in text_of(bench)


def test_an_edit_to_a_reopened_study_keeps_its_currency_and_its_cautions():
    data = replace(mte.read_experiment(EUROPEAN), cautions=("Something was assumed.",))
    loader = mte.ResultsLoader(mte.Study(data, source="june.csv", decision_audience=5e7))
    for entry in ("2961", "2962"):
        loader._editor.on_edit(2, 2, entry)
    study = loader.study
    assert study.data != data
    assert (study.data.currency, study.data.cautions) == ("€", data.cautions)
    assert (study.source, study.decision_audience) == ("june.csv (edited)", 5e7)


def test_a_new_truth_redraws_the_profit_chart():
    plot = mte.ProfitPlot()
    plot.study.truth = named_truth("no_effect")
    truth = marks(plot, "Profit at each")["Simulated truth"]
    assert truth.y == pytest.approx(-truth.x)


@pytest.mark.parametrize("audience", [None, {"east": 1e6, "west": 8e6}])
def test_a_decision_with_a_cost_for_each_segment_is_drawn_and_saved(audience):
    arms = [replace(arm, segment=name) for name in ("east", "west") for arm in mte.example().arms]
    costs = {"east": mte.PowerCost(0.2, 2), "west": mte.PlannerCost([1e4, 9e4], [0.2, 0.6], 1e5)}
    decision = mte.decide(mte.estimate(mte.Experiment(arms)), 60, costs, audience)
    plot = mte.ProfitPlot(decision)
    assert decision.summary() in text_of(plot)
    assert control(plot, "Cost curve").menu.label.startswith("One for each segment")
    assert np.max(marks(plot, "Profit at each")["Expected profit"].y) == pytest.approx(
        decision.profit, rel=0.02
    )
    opened, code = mte.Study(), {}
    opened.load_json(plot.study.to_json())
    exec(plot.study.to_code(), code)
    for twin in (opened, code["study"]):
        assert twin.decision_cost == costs
        for name, part in decision.segments.items():
            assert twin.decision.segments[name].budget == pytest.approx(part.budget)
    assert "Cost curve west" in render_report(opened)


def test_a_picture_shows_the_present_settings_or_nothing():
    async def cell():
        plot = mte.MTEPlot()
        plot.study.method = "direct"  # the refit waits for a pause
        return plot._repr_mimebundle_()["image/png"]

    assert asyncio.run(cell()) != mte.MTEPlot()._repr_mimebundle_()["image/png"]
    plot = mte.ProfitPlot()
    plot.value = -1
    assert "image/png" not in plot._repr_mimebundle_()
