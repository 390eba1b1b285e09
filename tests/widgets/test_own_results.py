"""A person's own results never take an example's figures, or its currency, unannounced."""

from pathlib import Path

import pytest

import mte_widgets as mte
from mte_widgets.widgets.base import View
from mte_widgets.widgets.link import Link
from mte_widgets.widgets.shared.cost_editor import CostEditor
from tests.core.builders import arm, codes
from tests.widgets.screen import enter, text_of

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
    assert mte.decide(mte.estimate(data), 60).summary().startswith("Spend €")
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
