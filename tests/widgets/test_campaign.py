"""A campaign owns its title, budgets, dates, plan and tests, whatever results arrive."""

import io
import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import mte_widgets as mte
from mte_widgets.io import export_bytes
from mte_widgets.report import render_report
from mte_widgets.widgets.app import AppWorkbench
from tests.core.builders import codes, delivered
from tests.widgets.screen import DATA, click, control, enter, pick, text_of, visible

EXPORT = (DATA.parents[1] / "mte_widgets" / "examples" / "meta_objectives.csv").read_bytes()
FIRST, SECOND = (export_bytes(delivered([it], users=2e6, seed=1)) for it in (0.015, 0.019))
DATES = {"test_start": "2026-03-02", "test_end": "2026-03-29"}
NEXT, CORRECTION, ANOTHER = (
    "Add as the next test",
    "Use as a correction",
    "They are another campaign's",
)


def upload(bench, content, name="results.csv"):
    bench.tab = "estimate"
    control(bench, "Upload results").receive(name, content)


def offers(bench):
    labels = {getattr(part, "label", "") for part in visible(bench)}
    return labels & {NEXT, CORRECTION, ANOTHER, "They are this campaign's"}


def with_export(objective="Purchase"):
    bench = mte.Workbench()
    upload(bench, EXPORT, "meta.csv")
    pick(bench, "Objective name", objective)
    bench.study.update(value=45, current_budget=250_000, **DATES)
    return bench


def test_nothing_of_the_readme_s_export_reaches_another_campaign():
    bench = with_export()
    assert not offers(bench)
    bench.study.update(max_budget=3e5, demand=1.6, audience=9e6, title="Spring")
    upload(bench, FIRST.replace(b",30000,", ",£30000,".encode()))
    fresh = mte.Study(bench.study.data, source="results.csv", value=45, example_value=45)
    assert bench.study.to_json() == fresh.to_json() and fresh.currency == "£"
    for tab in ("estimate", "decide"):
        bench.tab = tab
        assert offers(bench) == {NEXT, CORRECTION, ANOTHER}
        assert "the next test after “Spring” (meta.csv (Purchase))" in text_of(bench)
    click(bench, ANOTHER)
    assert not offers(bench) and bench.study.to_json() == fresh.to_json()


def test_nor_does_anything_that_was_typed_on_an_example():
    bench = mte.Workbench()
    click(bench, "Show me an example")
    bench.study.update(current_budget=250_000, max_budget=3e5, **DATES)
    upload(bench, FIRST)
    assert not offers(bench)
    fresh = mte.Study(bench.study.data, source="results.csv", view={"start": "example"})
    assert bench.study.to_json() == fresh.to_json()


def test_the_next_test_keeps_the_audience_and_today_s_budget_whatever_sign_its_spend_has():
    bench = mte.Workbench()
    upload(bench, FIRST)
    own = {"title": "Spring", "value": 45, "decision_audience": 9e6, "current_budget": 7e4}
    bench.study.update(**own, **DATES)
    upload(bench, SECOND.replace(b",38000,", b',"$38,000",'))
    bench.study.update(max_budget=2e5, test_start="2026-05-04", test_end="2026-06-28")
    click(bench, NEXT)
    study = bench.study
    assert {name: getattr(study, name) for name in own} == own and study.data.currency == "$"
    assert (len(study.earlier), study.max_budget, study.earlier[0].test_start) == (
        1,
        2e5,
        "2026-03-02",
    )
    assert re.search(
        r"\$70,000.* per 28 days", study.decision.summary()
    )  # though the new test ran for 56
    assert "example_value" not in codes(study)


def test_amounts_do_not_cross_into_another_currency():
    bench = mte.Workbench()
    upload(bench, FIRST.replace(b",30000,", b",$30000,"))
    bench.study.update(value=45, current_budget=7e4, decision_audience=9e6)
    upload(bench, SECOND.replace(b",38000,", ",€38000,".encode()))
    click(bench, NEXT)
    study = bench.study
    assert (study.currency, study.current_budget, study.decision_audience) == ("€", None, 9e6)
    assert "example_value" in codes(study)


def test_a_title_belongs_to_its_campaign():
    bench = mte.Workbench()
    enter(bench, "Study name", "Shoes")
    upload(bench, FIRST, "shoes.csv")
    upload(bench, SECOND, "hats.csv")
    click(bench, ANOTHER)
    enter(bench, "Study name", "Hats")
    for title, source in (("Shoes", "shoes.csv"), ("Hats", "hats.csv")):
        click(bench, "Put my results back")
        report = render_report(bench.study)
        assert f"<h1>{title}</h1>" in report and f"Source: {source}" in report


@pytest.mark.parametrize("again", ["objective", "spend"])
def test_the_same_people_cannot_count_twice(again):
    bench = with_export()
    if again == "objective":
        pick(bench, "Objective name", "Add to cart")
    else:
        data = bench.study.data
        arms = [replace(it, spend=it.spend and 1.1 * it.spend) for it in data.arms]
        upload(bench, export_bytes(replace(data, arms=arms)))
    click(bench, NEXT)
    assert "same people as meta.csv (Purchase)" in text_of(bench) and not bench.study.earlier
    click(bench, CORRECTION)
    study = bench.study
    assert (study.current_budget, study.test_end, study.earlier) == (250_000, "2026-03-29", ())


def test_going_back_to_the_first_objective_brings_its_campaign_back():
    bench = with_export()
    before = bench.study.to_json()
    pick(bench, "Objective name", "Add to cart")
    assert bench.study.current_budget is None
    pick(bench, "Objective name", "Purchase")
    assert bench.study.to_json() == before and not offers(bench)


def planned():
    bench = mte.Workbench()
    click(bench, "I am planning a test")
    entries = {"Study name": "=Winter", "Currency": "€", "Today's budget": "400k"}
    for label, entry in (entries | {"First day": "1 February 2027"}).items():
        enter(bench, label, entry)
    return bench


def filled(bench, button, spent):
    results = mte.to_frame(mte.example("three_cells")).drop(columns=["cell", "simulated"])
    results["spend"] *= spent
    content, stream = control(bench, button).make()[1], io.BytesIO()
    if button == "As CSV":
        return pd.read_csv(io.BytesIO(content)).assign(**results).to_csv(index=False).encode()
    book = openpyxl.load_workbook(io.BytesIO(content))
    for title, *cells in book["Results"].iter_cols(max_row=4):
        for cell, entry in zip(cells, results.get(title.value, ()), strict=False):
            cell.value = entry
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize("button", ["Download set-up sheet", "As CSV"])
@pytest.mark.parametrize("where", ["a new study", "the study that made it"])
def test_a_set_up_sheet_carries_its_campaign_back(button, where, tmp_path):
    bench = planned()
    sheet = filled(bench, button, 0.78)
    bench = mte.Workbench() if where == "a new study" else bench
    upload(bench, sheet)
    study = bench.study
    study.value = 60
    assert (study.title, study.currency, study.test_start) == ("=Winter", "€", "2027-02-01")
    assert study.decision.summary().startswith("Cut the budget from €400,000 to €")
    assert "per 28 days" in study.decision.summary() and not offers(bench)
    assert (study.design_current_budget is None) == (where == "a new study")
    (path := tmp_path / "sheet").write_bytes(sheet)
    plain = mte.decide(mte.estimate(data := mte.read_experiment(path)), 60)
    assert plain.summary() == study.decision.summary()
    assert mte.decide(plain.fit, 60, audience=6e6).current_budget == 800_000
    assert mte.io.parse_experiment(export_bytes(data)).current_budget == 400_000


@pytest.mark.parametrize(
    ("written", "start"),
    [("01/02/2027,28/02/2027", "2027-02-01"), ("2/1/27,2/28/27", "2027-02-01")],
)
def test_a_sheet_s_dates_survive_a_spreadsheet(written, start):
    sheet = filled(planned(), "As CSV", 1).replace(b"2027-02-01,2027-02-28", written.encode())
    assert mte.io.parse_experiment(sheet).start == start
    with pytest.warns(UserWarning, match="planned dates.*left out"):
        assert mte.io.parse_experiment(sheet.replace(written.encode(), b"soon,later")).start is None


@pytest.mark.parametrize("answer", ["They are this campaign's", ANOTHER])
def test_a_platform_s_export_takes_the_plan_s_figures_only_if_it_is_that_test(answer):
    bench = planned()
    upload(bench, FIRST)
    study = bench.study
    assert (study.title, study.current_budget, study.test_start) == ("=Winter", None, None)
    click(bench, answer)
    own = ("=Winter", 400_000, "2027-02-01") if answer != ANOTHER else ("", None, None)
    assert (study.title, study.current_budget, study.test_start) == own
    if answer == ANOTHER:
        click(bench, "Put my results back")
        assert (study.title, study.design_current_budget) == ("=Winter", 400_000)


@pytest.mark.parametrize("later", [False, True])
def test_planning_from_the_fit_takes_the_campaign_s_own_figures(later):
    own = {"value": 45, "current_budget": 7e4, "decision_audience": 9e6} | DATES
    study = mte.Study(delivered([0.015], users=2e6), **own | {"plan_from_fit": not later})
    study.plan_from_fit = True
    assert (study.preview.plan.audience, study.budget, study.design_current_budget) == (
        9e6,
        7e4,
        7e4,
    )
    assert study.cost == mte.fit_cost(study.data)
    assert mte.Study(study.data, plan_from_fit=True, budget=9000).plan.budget == 9000


def test_the_app_keeps_what_is_set_aside_and_its_question_through_a_reload():
    first, second = AppWorkbench(), AppWorkbench()
    first._restore(None, {}, [])
    upload(first, FIRST)
    first.study.update(title="Shoes", value=45)
    upload(first, SECOND)
    second._restore(None, first._storage.kept, [])
    assert text_of(second).count("“Shoes” (results.csv)") == 2
    click(second, NEXT)
    assert (second.study.title, len(second.study.earlier), second.study.value) == ("Shoes", 1, 45)


@pytest.mark.parametrize(
    ("settings", "tab"),
    [({"value": 45}, "decide"), ({}, "estimate"), ({"data": None, "audience": 9e6}, "design")],
)
def test_an_opened_study_shows_the_tab_where_its_work_stands(settings, tab):
    bench, study = mte.Workbench(), mte.Study(**{"data": delivered([0.015])} | settings)
    control(bench, "Open study").receive("a.mte.json", study.to_json().encode())
    assert bench.tab == tab and "Where are you now?" not in text_of(bench)
    bench.tab = "design"
    assert ("No test is planned yet" in text_of(bench)) == (tab != "design")


def test_any_setting_that_is_set_on_a_widget_reaches_its_study_or_is_refused():
    designer, profit = mte.CellDesigner(), mte.ProfitPlot()
    designer.value, profit.data = 90, delivered([0.015])
    assert designer.study.value == designer.value == 90
    assert profit.decision.fit.data == delivered([0.015])
    with pytest.raises(mte.MteError, match="value is 'lots'"):
        designer.value = "lots"


def test_a_newcomer_chooses_where_to_start_and_never_sees_an_example_unasked():
    loading, planning, example = (mte.Workbench() for _ in range(3))
    assert sum(isinstance(getattr(it, "label", None), str) for it in visible(loading)) < 9
    click(loading, "I have results")
    assert loading.tab == "estimate" and "imulated" not in text_of(loading)
    loading.tab = "decide"
    assert "There are no results yet" in text_of(loading) and "$" not in text_of(loading)
    with pytest.raises(mte.MteError, match="nothing to report yet"):
        loading._report()
    click(planning, "I am planning a test")
    assert "Type your campaign's figures" in text_of(planning)
    click(example, "Show me an example")
    assert "This test is worth running" in text_of(example)
    assert example.study.preview.net_gain > 3 * example.study.preview.testing_cost
    assert mte.Study().preview.worth_running and mte.Study().preview.smaller_budget is None
