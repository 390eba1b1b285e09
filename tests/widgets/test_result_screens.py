import io

import numpy as np
import pandas as pd
import pytest

import mte_widgets as mte
from tests.widgets.screen import DATA, control, enter, marks, pick, text_of, tick, unfold

EFFECT, PROFIT = "What ads add for", "Profit at each"


def test_criteo_shows_its_att_and_its_warning():
    plot = mte.MTEPlot(DATA / "criteo.csv")
    assert "Ads added 13,687 conversions" in text_of(plot)
    assert "32 per 1,000 fitted" in text_of(plot)
    assert "Only a reach of 3.6% was tested" in text_of(plot)
    assert "Simulated" not in text_of(plot)
    assert "Simulated truth" not in marks(plot, EFFECT)


def test_the_example_is_labelled_and_drawn_over_its_truth():
    plot = mte.MTEPlot()
    drawn = marks(plot, EFFECT)
    u = drawn["Estimate"].x
    assert "Simulated data" in text_of(plot)
    assert drawn["Simulated truth"].y == pytest.approx(0.008 * np.exp(-1.5 * u))
    assert drawn["Estimate"].y == pytest.approx(mte.estimate(mte.example()).mte(u))
    assert drawn["A cell's reach"].x[:, 0] == pytest.approx([0.15, 0.45, 0.8], abs=0.002)
    tick(plot, "Show the simulated truth", value=False)
    assert "Simulated truth" not in marks(plot, EFFECT)


def test_a_restriction_is_offered_only_where_it_applies():
    plot = mte.MTEPlot(DATA / "study4.csv")
    assert "Assume that" not in text_of(plot)
    pick(plot, "Method", "Polynomial")
    pick(plot, "Assume that", "Ads add the same")
    assert marks(plot, EFFECT)["Estimate"].y == pytest.approx(0.000324, rel=0.02)


@pytest.mark.parametrize("name", ["three_cells", "criteo", "study4", "thornton"])
def test_every_method_draws_or_says_why_on_every_example(name):
    study = mte.Study(assumptions={"mte": "decreasing"}, view={"show_responses": True})
    study.load_example(name)
    plots = [mte.MTEPlot(study), mte.ProfitPlot(study)]
    unfold(plots[0], "Your beliefs")
    unfold(plots[1], "Questions")
    for method in ("polynomial", "direct", "local_iv", "normal", "smooth"):
        study.method = method
        for plot, title in zip(plots, (EFFECT, PROFIT), strict=True):
            assert "went wrong" not in text_of(plot)
            assert len(marks(plot, title)) >= 3


def test_overlays_and_a_method_without_rates():
    plot = mte.MTEPlot()
    unfold(plot, "Compare methods")
    tick(plot, "Polynomial (the paper's)")
    tick(plot, "Show rates with and without ads")
    line = marks(plot, EFFECT)["Polynomial"]
    assert line.y == pytest.approx(mte.estimate(mte.example(), "polynomial").mte(line.x))
    without = marks(plot, "converts")["Without ads"]
    assert without.y == pytest.approx(0.01 * (1.6 - 1.2 * without.x), abs=0.002)
    plot.method = "direct"
    assert "has no rates with and without ads" in text_of(plot)


def test_each_segment_has_its_own_curve():
    plot = mte.MTEPlot(DATA / "thornton.csv")
    pick(plot, "Segment", "Rumphi")
    line = marks(plot, EFFECT)["Estimate"]
    assert "In Rumphi, the test is too small to tell" in text_of(plot)
    assert line.y == pytest.approx(plot.fit["Rumphi"].mte(line.x))


def test_beliefs_move_the_curve_where_the_data_are_silent():
    plot = mte.MTEPlot(DATA / "study4.csv")
    unfold(plot, "Your beliefs")
    before = marks(plot, EFFECT)["Estimate"].y[-1]
    enter(plot, "Likely lift", "300%")
    enter(plot, "Give or take", "10%")
    assert plot.study.beliefs == mte.Beliefs(lift=3, lift_sd=0.1)
    assert marks(plot, EFFECT)["Estimate"].y[-1] > before
    assert "left to the prior" in text_of(plot)


def test_bounds_are_drawn_for_the_effect_and_for_profit():
    study = mte.Study()
    effect, profit = mte.MTEPlot(study), mte.ProfitPlot(study)
    unfold(effect, "Bounds")
    tick(effect, "Draw what the data alone allow")
    assert marks(effect, EFFECT)["Lower bound"].y.min() < 0
    tick(effect, "Ads never do harm")
    assert marks(effect, EFFECT)["Lower bound"].y.min() == pytest.approx(0, abs=1e-9)
    low, high = (marks(profit, PROFIT)[f"{end} bound"] for end in ("Lower", "Upper"))
    assert (low.y >= -low.x - 1e-3).all()  # Harmless ads lose at most their budget.
    assert (high.y >= low.y - 1e-3).all()
    tick(effect, "Draw what the data alone allow", value=False)
    assert "Lower bound" not in marks(effect, EFFECT) | marks(profit, PROFIT)


def test_a_fit_is_shown_as_it_is_or_refused():
    data, beliefs = mte.example("study4"), mte.Beliefs(lift=2)
    fit = mte.estimate(data, beliefs=beliefs)
    with pytest.raises(mte.MteError, match="beliefs by name"):
        mte.MTEPlot(fit)
    assert mte.MTEPlot(fit, beliefs=beliefs).fit.mte(0.9) == fit.mte(0.9)
    decision = mte.decide(mte.estimate(data), 500, mte.PowerCost(0.1, 4), 1e6, max_budget=900)
    assert mte.ProfitPlot(decision).decision.profit == pytest.approx(decision.profit)


def test_the_answer_follows_value_cap_and_currency():
    plot = mte.ProfitPlot(DATA / "three_cells.csv", method="polynomial", value=60)
    assert "Reach 45% 43%" in text_of(plot)
    budgets = [plot.decision.budget]
    plot.observe(lambda change: budgets.append(change["new"].budget), "decision")
    control(plot, "Value per conversion").move(90)
    assert budgets[1] > budgets[0]
    assert marks(plot, PROFIT)["Recommended"].x == pytest.approx([plot.decision.step.budget])
    enter(plot, "Budget cap", "81k")
    plot.study.currency = "€"
    assert "Budget €182,000 €81,000 Reach 45% 30%" in text_of(plot)  # 0.3 × 0.3² × 3,000,000
    assert "$" not in text_of(plot)
    assert control(plot, "Value per conversion").box.value == "€90"


def test_a_change_of_value_or_cost_does_not_refit():
    plot = mte.ProfitPlot(cost=mte.PowerCost(0.3, 2))
    fit, decision = plot.study.fit, plot.decision
    control(plot, "Value per conversion").move(90)
    control(plot, "Steepness").move(3)
    assert plot.decision is not decision
    assert plot.decision.fit is fit


def test_a_refused_setting_leaves_the_last_answer_marked():
    plot = mte.ProfitPlot()
    answer = plot.decision.summary()
    plot.value = -1
    assert answer in text_of(plot)
    assert "Out of date" in text_of(plot)
    assert "value is -1" in text_of(plot)
    with pytest.raises(mte.MteError):
        _ = plot.decision


def test_results_without_spend_ask_for_a_cost_curve_and_show_no_other_answer():
    plot = mte.ProfitPlot()
    plot.study.set_results(mte.example("criteo"), "criteo.csv")
    assert "under “Cost curve” on Decide" in text_of(plot)
    assert "There is no answer yet" in text_of(plot) and "Extra profit" not in text_of(plot)
    assert "PowerCost" not in text_of(plot)
    pick(plot, "Cost curve", "Copy")
    assert (plot.cost, plot.audience) == (plot.study.cost, None)
    assert "Results: criteo.csv" in text_of(plot)


def test_a_what_if_is_priced_or_refused():
    plot = mte.ProfitPlot(cost=mte.PowerCost(0.3, 2), audience=3e6)
    enter(plot, "What if we spent", "576,000")
    assert "$576,000 reaches 80%" in text_of(plot)
    assert marks(plot, PROFIT)["What if"].x == pytest.approx([576_000])
    enter(plot, "What if we spent", "2M")
    assert "900,000 already buys the highest reach" in text_of(plot)
    assert "What if" not in marks(plot, PROFIT)


def test_the_meeting_questions_answer_in_the_currency():
    plot = mte.ProfitPlot(currency="£")
    questions = unfold(plot, "Questions")
    enter(plot, "Today's budget", "0")
    enter(plot, "Target return", "4")
    said = text_of(questions)
    assert f"for an expected gain of £{round(plot.decision.profit, -3):,.0f}" in text_of(plot)
    assert "What returns 4 for each 1 spent? Spend £" in said
    assert "$" not in said


def test_a_budget_is_split_across_segments():
    plot = mte.ProfitPlot(DATA / "thornton.csv", cost=mte.PowerCost(20, 2))
    assert "The split across segments Segment Budget Reach Extra profit Balaka" in text_of(plot)


@pytest.mark.parametrize("kind", ["Excel", "CSV"])
def test_the_exports_hold_the_numbers_on_screen(kind):
    plot = mte.ProfitPlot()
    unfold(plot, "Export")
    pick(plot, "File type", kind)
    read = pd.read_csv if kind == "CSV" else pd.read_excel

    def table(label):
        return read(io.BytesIO(control(plot, label).make()[1]))

    assert table("Decision")["budget"].iloc[-1] == pytest.approx(plot.decision.budget)
    assert table("Profit curve")["profit"].max() == pytest.approx(plot.decision.profit, rel=0.01)
    assert set(table("Budget and value sweep")["value"]) == {30, 45, 60, 90, 120}
    assert "mte" in table("Effect curve")


def test_a_slider_moved_to_and_fro_does_not_keep_moving_the_axis():
    plot = mte.ProfitPlot()
    ranges = []
    for value in (60, 76, 60, 76, 60):
        plot.value = value
        ranges.append(plot._chart.y.range)
    assert ranges[0] != ranges[1]
    assert len(set(ranges[1:])) == 1
