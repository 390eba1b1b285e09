"""The screens and the report, on results with impressions and on results without reach."""

import re

import numpy as np
import pytest

import mte_widgets as mte
from mte_widgets.report.document import render_report
from tests.core.builders import delivered, group, platform
from tests.widgets.screen import DATA, enter, marks, pick, text_of

SPENDS = [0.004, 0.01, 0.03]


def test_frequency_stands_beside_reach_and_the_next_dollar_is_split():
    plot = mte.ProfitPlot(delivered(SPENDS), value=60, audience=1e6)
    reach, shown = platform(plot.decision.budget / 1e6)
    assert re.search(
        rf"{reach:.0%} Ads per person reached \S+ {shown / reach:.1f} Extra", text_of(plot)
    )
    drawn = marks(plot, "What the next $1 buys")
    bought = drawn["New people"].y + drawn["Repeat views"].y
    assert np.interp(15_000, drawn["New people"].x, bought) == pytest.approx(200, rel=0.05)
    worth = marks(plot, "Is the next $1 worth")["What it brings in"]
    assert np.interp(plot.decision.budget, worth.x, worth.y) == pytest.approx(1, rel=0.03)


def test_budgets_below_and_above_the_cells_are_shaded():
    plot = mte.ProfitPlot(delivered(SPENDS), value=200, audience=1e6)
    below, above = marks(plot, "Profit at each")["Not tested"].x
    assert (below.min(), below.max(), above.min()) == pytest.approx((0, 4_000, 30_000))
    pick(plot, "Plot profit against", "Reach")
    below, above = marks(plot, "Profit at each")["Not tested"].x
    assert (below.max(), above.min()) == pytest.approx([platform(s)[0] for s in (0.004, 0.03)])


def test_a_what_if_far_past_the_cells_is_still_on_the_curve():
    plot = mte.ProfitPlot(delivered(SPENDS), value=60, audience=1e6)
    enter(plot, "What if we spent", "900000")
    assert marks(plot, "Profit at each")["Expected profit"].x.max() == pytest.approx(900_000)


def test_the_mte_says_what_it_means_and_stops_where_reach_does():
    plot = mte.MTEPlot(DATA / "double_frequency.csv")
    assert "18 to 33 ads" in text_of(plot) and "repeat views" in text_of(plot)
    assert "(ATE)" not in text_of(plot) and "It stops at the reach" in text_of(plot)
    assert 0.54 < marks(plot, "for the next person")["Estimate"].x.max() < 0.6
    total = marks(plot, "at each spend")["Estimate"]
    assert np.interp(80_000 / 900, total.x, total.y) == pytest.approx(0.26, rel=0.1)


def test_one_conversion_is_singular():
    arms = [
        mte.Arm("ads", group(1e4, 101), None, spend=100),
        mte.Arm("ads", group(1e4, 100), eligible=False),
    ]
    assert " 1 conversion (" in text_of(mte.MTEPlot(mte.Experiment(arms)))


def test_results_without_reach_have_every_screen_and_a_report():
    study = mte.Study(delivered(SPENDS, reach=False), value=60, overlays=["direct"])
    study.update(assumptions={}, view={"profit_axis": "reach", "show_responses": True})
    effect, profit = mte.MTEPlot(study), mte.ProfitPlot(study)
    assert "Estimate" in marks(effect, "at each spend") and "Not reported" in text_of(effect)
    assert "Today" in marks(profit, "Profit at each budget")
    said = text_of(effect) + text_of(profit) + (html := render_report(study))
    assert "went wrong" not in said and profit.decision.reach is None
    assert "What ads add</h3>" in html and "Ads each" not in html


@pytest.mark.parametrize(("name", "lift"), [("study7", (-0.3, 6)), ("study11", (5, 13))])
def test_the_published_examples_carry_their_caveat_into_the_report(name, lift):
    study = mte.Study()
    study.load_example(name)
    effect, reached = study.fit.att().mean, study.data.test_arms[0].exposed.mean
    assert lift[0] < 100 * effect / (reached - effect) < lift[1] and study.decision.budget > 0
    html = render_report(study)
    for words in ("Chapsky", "reader&#39;s notes", "Ads each", "What the next $1 buys"):
        assert words in html
