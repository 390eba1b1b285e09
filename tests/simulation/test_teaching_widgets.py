import base64
import json
import re

import ipywidgets as w
import numpy as np
import pandas as pd
import pytest
from ipywidgets.embed import dependency_state

import mte_widgets as mte
from mte_widgets.simulation import game as rules
from mte_widgets.simulation import lab, named_truth, simulate_exposures
from mte_widgets.widgets.teaching.lesson_views import DesignSliders, ProfitSliders
from tests.widgets.screen import click, enter, marks, text_of


@pytest.fixture
def make():
    made = []
    yield lambda kind, *args, **options: made.append(kind(*args, **options)) or made[-1]
    for widget in made:
        widget.close()


def has_picture(widget):
    return base64.b64decode(widget._repr_mimebundle_()["image/png"]).startswith(b"\x89PNG")


def test_the_lab_shows_the_study_that_monte_carlo_gives(make):
    view = make(mte.SimulationLab, "hump", [0.2, 0.7], 50_000, ["direct"], samples=40)
    cost = mte.PowerCost(0.3, 2)
    rows = mte.monte_carlo("hump", [0.2, 0.7], 50_000, cost, "direct", value=60, samples=40)
    pd.testing.assert_frame_equal(view.result.iloc[:, 1:], rows.iloc[:, 1:])
    assert view._choices.x == pytest.approx(rows.reach[:30])
    drawn = np.abs(view._estimates.y - named_truth("hump").mte(lab.RANKS)).max(axis=1)
    assert drawn == pytest.approx(rows.sup[:30], abs=6e-4)
    assert "Simulated" in view._answer.widget.value and has_picture(view)


def test_the_labs_controls_drive_its_result(make):
    view, seen = make(mte.SimulationLab, size=30_000, samples=40), []
    view.observe(lambda change: seen.append((view.size, change["new"].l2.median())), "result")
    before = view.result.l2.median()
    enter(view, "People in the test", "10m")
    assert len(seen) == 1 and seen[0][0] == 1e7 and seen[0][1] < before / 3
    view._count.menu.label = "1"
    view._ticks["normal"].tick.value = True
    assert view.reach == (0.45,) and "people not reached at two" in view._table.value
    view._truths.menu.label = "The paper's DGP 2"
    assert view.result.best_reach[0] == pytest.approx(0.755, abs=1e-3)


def test_the_lab_says_when_tests_are_too_small_to_estimate_from(make):
    view = make(mte.SimulationLab, reach=[0.001], size=3, samples=10)
    assert "10 tests gave no estimate" in view._table.value
    assert "loses 100% of the best" in view._answer.widget.value


def test_a_dragged_truth_passes_through_the_handle_and_stays_valid(make):
    view = make(mte.SimulationLab, methods="direct", samples=20)
    view._follow(3, 0.9, 0.012)
    view._follow(6, 0.9, -0.5)
    view._rerun()
    assert view.truth.mte(0.5) == pytest.approx(0.012) and view.truth.valid
    assert view.result.best_reach[0] > 0.55 and view._truths.menu.label == "Your own curves"


def test_a_refused_entry_keeps_the_last_result_and_marks_it(make):
    view = make(mte.SimulationLab, methods="direct", samples=20)
    before = view.result
    size = enter(view, "People in the test", "2")
    assert "nobody" in text_of(size) and "Out of date" in view._answer.widget.value
    for name, value in [("reach", [43]), ("methods", []), ("truth", "x"), ("value", -1)]:
        with pytest.raises(mte.MteError):
            setattr(view, name, value)
    assert view.result is before and view.size == 1e6
    enter(view, "People in the test", "20k")
    assert "Out of date" not in view._answer.widget.value


def test_the_exposure_plot_follows_its_inputs_and_refits_only_when_it_must(make):
    view = make(mte.ExposurePlot)
    fit = view.fit
    assert view.result.budget_per_person == 4 and len(view._truth.x) and has_picture(view)
    assert [tested.x.max() for _, tested in view._levels[:3]] == pytest.approx(
        [4 / 6, 3 / 5, 2 / 4], abs=1e-3
    )
    enter(view, "Value per conversion", "100")
    assert view.fit is fit and "Spend nothing" in view._answer.widget.value
    view.data = simulate_exposures(1e6, truths=[named_truth()] * 7, budgets=[0, 9, 18], t=20)
    assert view.truths is None and not len(view._truth.x) and view.result.audience < 1e6
    view._level.menu.label = "After 5 exposures"
    assert view._levels[-1][1].label == "After 5 exposures"


def test_the_exposure_plot_assumes_no_value_for_a_users_table():
    with pytest.raises(mte.MteError, match="value is None"):
        mte.ExposurePlot(pd.DataFrame(simulate_exposures(1e6).records()))


def test_every_game_has_a_realistic_lift_and_no_one_budget_suits_them_all():
    scores = [rules.Game(seed).score(200_000) for seed in range(40)]
    best = [score.best.reach for score in scores]
    assert all(score.truth.valid for score in scores) and min(best) < 0.3 and max(best) > 0.8
    assert np.mean([score.score for score in scores]) < 80
    for score in scores:
        reached = np.linspace(0, score.best.reach, 2001)
        assert 0.029 < score.truth.mte(reached).sum() / score.truth.m0(reached).sum() < 0.301


def test_a_score_counts_the_tests_month_and_three_more():
    game = rules.Game(3)
    truth, best = game.score(0).truth, game.score(0).best

    def earned(people, spend):
        ranks = np.linspace(0, (spend / people / 0.3) ** 0.5, 2001)
        return 60 * people * np.trapezoid(truth.mte(ranks), ranks) - spend

    assert game.score(0).score == 0 and game.score(best.budget).score == pytest.approx(100)
    first = earned(1_800_000, 25_000) + earned(500_000, 75_000)
    later = earned(3_000_000, 200_000)
    for shared in (False, True):
        design = mte.Design([2 / 3, 1 / 3], [0.9, 0.5], [0.25, 0.75], shared_holdout=shared)
        score = game.score(200_000, game.run_test(design, 100_000))
        assert (score.test_profit, score.profit) == pytest.approx((first, later), rel=1e-5)
        assert score.test_cost == pytest.approx(best.profit - first, rel=1e-5)
        assert score.score == pytest.approx(100 * (first + 3 * later) / (4 * best.profit), rel=1e-5)


def test_the_opening_design_cannot_score_near_100_even_with_the_best_budget():
    for game in map(rules.Game, range(20)):
        data = game.run_test(rules.FIRST_DESIGN, rules.FIRST_BUDGET)
        assert game.score(game.score(0).best.budget, data).score < 93


def test_a_test_that_could_show_nothing_does_not_use_up_the_turn(make):
    game = make(mte.BudgetGame, 7)
    with pytest.raises(mte.MteError, match="holdout"):
        game.run_test(mte.Design([1], [1], [1]), 100_000)
    assert game.data is None and game.run_test() is game.data


def test_a_game_is_one_test_and_one_choice_and_hides_its_truth_until_then(make):
    game = make(mte.BudgetGame, 7)
    with pytest.raises(mte.MteError, match="Run the test first"):
        game.choose(1000)
    assert has_picture(game)
    game._run.button.click()
    assert game.data == rules.Game(7).run_test(rules.FIRST_DESIGN, 30_000) and game.result is None
    assert game.data != rules.Game(8).run_test(rules.FIRST_DESIGN, 30_000)
    with pytest.raises(mte.MteError, match="only one"):
        game.run_test()

    def sent():
        return json.dumps(dependency_state(game), default=str)

    assert "Truth" not in sent()
    game._budget.box.value = "a lot"
    game._spend.button.click()
    assert game.result is None
    game._budget.box.value = "150k"
    game._spend.button.click()
    assert game.result.score == rules.Game(7).score(150_000, game.data).score
    assert "Truth" in sent() and "You score" in game._answer.value and has_picture(game)
    with pytest.raises(mte.MteError, match="has been spent"):
        game.choose(1000)


def test_a_game_refuses_a_test_over_its_budget(make):
    game = make(mte.BudgetGame, 7)
    game._designer.budget = 901_000
    game._run.button.click()
    assert game.data is None and "the rules allow" in game._run._message.value
    game._designer.budget = 899_000
    assert not game._run.refused


def test_the_lessons_profit_sliders_show_the_decision_that_decide_gives(make):
    fit = mte.estimate(mte.example())
    view = make(ProfitSliders, fit, ["value", "what_if_budget", "current_budget"])
    enter(view, "Value per conversion", "120")
    enter(view, "Today's budget", "100k")
    enter(view, "What if we spent", "50k")
    expected = mte.decide(fit, 120, current_budget=100_000)
    assert expected.summary() in text_of(view)
    assert marks(view, "Profit at each")["What if"].y == pytest.approx([expected.at(50_000).profit])
    with pytest.raises(mte.MteError, match="what_if_budget"):
        ProfitSliders(fit, ["what_if"])


def test_the_lessons_design_sliders_show_the_preview_for_the_expected_lift(make):
    design = mte.Design([0.5, 0.5], [0.7, 0.7], [1 / 3, 2 / 3])
    campaign = {"cost": rules.COST, "budget": 90_000, "audience": 3e6, "campaigns": 3}
    view = make(DesignSliders, design, **campaign)
    enter(view, "Expected lift", "6%")
    prior = mte.Expectation(lift=0.06)
    expected = mte.preview_design(design, **campaign, value=60, baseline=0.01, prior=prior)
    assert expected.summary() in text_of(view)
    click(view, "Test with less")
    assert view.budget == expected.smaller_budget


@pytest.mark.parametrize(
    "kind", [mte.SimulationLab, mte.ExposurePlot, mte.BudgetGame, DesignSliders, ProfitSliders]
)
def test_closing_frees_every_part(kind):
    before = set(w.widget._instances)
    kind().close()
    assert set(w.widget._instances) == before


def test_the_lab_s_headline_is_about_the_method_in_its_charts():
    lab = mte.SimulationLab(methods=["polynomial", "smooth"], samples=40)
    lost = lab.result.groupby("method", observed=True).lost_profit.mean()
    shares = 100 * lost / lab.truth.best(60, mte.PowerCost(0.3, 2), 1).profit
    said = re.search(r"Polynomial loses ([\d.]+)% .* Smooth loses least: ([\d.]+)%", text_of(lab))
    assert [float(it) for it in said.groups()] == pytest.approx(
        [shares["polynomial"], shares["smooth"]], abs=0.5
    )
    lab.close()


def test_a_recorded_game_goes_on_from_where_it_was_left(tmp_path):
    record, design = tmp_path / "scores.csv", mte.Design([0.7, 0.3], [0.9, 0.8], [1 / 3, 2 / 3])
    first = mte.BudgetGame(7, record)
    data = first.run_test(design, 200_000)
    second = mte.BudgetGame(7, record)
    assert second.data == data and second.result is None
    score = second.choose(150_000).score
    other = mte.BudgetGame(8, record)
    assert other.data is None
    other.run_test()
    third = mte.BudgetGame(7, record)
    assert third.result.score == score
    table = pd.read_csv(record, index_col="seed")
    assert table.score[7] == round(score, 1) and table.score.isna()[8]
    for game in (first, second, other, third):
        game.close()


def test_a_record_that_cannot_be_used_is_left_alone_and_costs_no_turn(tmp_path):
    record = tmp_path / "scores.csv"
    record.write_text("seed;score\n7;55,8\n")
    with pytest.raises(mte.MteError, match="scores.csv.* Line 2 is not a round"):
        mte.BudgetGame(7, record)
    assert record.read_text() == "seed;score\n7;55,8\n"
    game = mte.BudgetGame(7, tmp_path / "missing" / "scores.csv")
    with pytest.raises(mte.MteError, match="Cannot write"):
        game.run_test()
    (tmp_path / "missing").mkdir()
    assert game.run_test() is game.data
    game.close()
