import asyncio
import base64

import pytest

import mte_widgets as mte
from tests.widgets.screen import (
    DATA,
    click,
    control,
    enter,
    live_widgets,
    markup_of,
    pick,
    text_of,
    unfold,
)

WIDGETS = ["Workbench", "CellDesigner", "BudgetCalculator", "MTEPlot", "ProfitPlot"]
IMPOSSIBLE = (DATA / "three_cells.csv").read_bytes().replace(b"104823", b"904823")


def upload(bench, name, content):
    bench.tab = "estimate"
    control(bench, "Upload results").receive(name, content)


@pytest.mark.parametrize("name", WIDGETS)
def test_a_widget_has_a_picture_changes_nothing_and_closes_whole(name):
    study, before = mte.Study(), live_widgets()
    widget = getattr(mte, name)(study)
    for tab in ("estimate", "decide") if name == "Workbench" else ():
        widget.tab = tab
    assert base64.b64decode(widget._repr_mimebundle_()["image/png"]).startswith(b"\x89PNG")
    assert study.revision == 0
    widget.close()
    assert live_widgets() == before
    assert study._observed() == []


def test_it_opens_on_the_design_unless_it_has_results():
    bench = mte.Workbench()
    assert bench.tab == "design" and "Where are you now?" in text_of(bench)
    bench.tab = "design"
    assert "Simulated example" in text_of(bench)
    enter(bench, "Audience", "5M")
    assert "Simulated" not in text_of(bench)
    assert mte.Workbench(DATA / "criteo.csv").tab == "estimate"
    with pytest.raises(mte.MteError, match="Did you mean 'decide'"):
        mte.Workbench().tab = "Decide"


def test_tabs_share_the_study_and_hidden_ones_compute_nothing():
    bench = mte.Workbench(tab="design")
    previewed = bench.study._runs["preview"]
    bench.tab = "decide"
    enter(bench, "Value per conversion", "85")
    assert bench.study._runs["preview"] is previewed
    bench.tab = "design"
    assert control(bench, "Value per conversion").box.value == "$85"
    assert bench.study._runs["preview"] is not previewed


def test_under_an_event_loop_the_screens_settle_on_the_last_move():
    async def use():
        bench = mte.Workbench(tab="decide")
        for value in (*range(20, 120), 90):
            control(bench, "Value per conversion").move(value)
        bench.study.method = "polynomial"
        answer = mte.decide(mte.estimate(mte.example(), "polynomial"), 90).summary()
        while answer not in text_of(bench):
            await asyncio.sleep(0.01)
        return bench.study.value

    assert asyncio.run(asyncio.wait_for(use(), 60)) == 90


def test_refused_results_mark_both_later_tabs_and_hold_the_report():
    bench = mte.Workbench()
    upload(bench, "bad.csv", IMPOSSIBLE)
    assert "904,823" in text_of(bench)
    for tab, answer in (("estimate", "Ads added 5"), ("decide", "Keep the budget at $1")):
        bench.tab = tab
        assert answer in text_of(bench)
        assert "Out of date" in text_of(bench)
    with pytest.raises(mte.MteError, match="not accepted"):
        control(bench, "Download report").make()
    upload(bench, "good.csv", (DATA / "three_cells.csv").read_bytes())
    bench.tab = "decide"
    assert "Out of date" not in text_of(bench)
    assert bench.study.decision.summary() in control(bench, "Download report").make()[1]


def test_simulating_uses_the_design_and_gives_real_results_back():
    bench = mte.Workbench(DATA / "criteo.csv", design=mte.Design([0.5] * 2, [0.7] * 2, [0.2, 0.8]))
    real = bench.study.data
    unfold(bench, "Simulate")
    pick(bench, "Suppose the true effect is", "No effect")
    click(bench, "Simulate the current design")
    first = bench.study.data
    assert [arm.reach for arm in first.test_arms] == pytest.approx(bench.study.plan.reach, abs=0.01)
    assert bench.study.truth.mte(0.3) == 0
    assert "Simulated data" in text_of(bench)
    click(bench, "Simulate the current design")
    assert bench.study.data != first
    click(bench, "Put my results back")
    assert (bench.study.data, bench.study.source) == (real, "criteo.csv")


def test_a_downloaded_study_opens_in_another_workbench():
    first, second = mte.Workbench(tab="decide"), mte.Workbench(tab="decide")
    enter(first, "Study name", "Spring: a/b")
    enter(first, "Currency", "€")
    enter(first, "Budget cap", "50k")
    name, content = control(first, "Download study").make()
    assert name == "Spring-a-b.mte.json"
    enter(second, "Audience", "lots")
    control(second, "Open study").receive(name, content.encode())
    assert text_of(second) == text_of(first)
    assert "to €50,000, because the cap" in text_of(second)
    control(second, "Open study").receive("broken.json", content.encode()[:-20])
    assert "broken.json was not opened" in control(second, "Open study").message
    assert text_of(second) == text_of(first)


def test_every_study_that_was_replaced_can_be_put_back():
    bench = mte.Workbench(DATA / "criteo.csv", title="Mine", value=75)
    mine = bench.study.to_json()
    for value in (41, 42):
        control(bench, "Open study").receive("a.json", mte.Study(value=value).to_json().encode())
    click(bench, "Put my study back")
    assert bench.study.value == 41
    assert "“Mine” is set aside" in text_of(bench)
    bench.study.value = 43
    click(bench, "Put my study back")
    assert bench.study.to_json() == mine
    click(bench, "Put my study back")
    assert bench.study.value == 43


def test_the_reports_refusal_is_in_the_screens_words_and_goes_with_its_cause():
    bench = mte.Workbench(DATA / "criteo.csv")
    report = control(bench, "Download report")
    report._clicked(None, {"click": "1"}, [])
    assert "under “Cost curve” on Decide" in report.message
    assert "PowerCost" not in report.message
    bench.study.decision_cost = mte.PowerCost(1, 2)
    assert report.message == ""


def test_names_in_the_data_and_the_currency_stay_text():
    nasty = "<script>x</script>"
    bench = mte.Workbench(currency="<u>", decision_cost=mte.PowerCost(1, 2))
    upload(
        bench, f"{nasty}.csv", (DATA / "thornton.csv").read_text().replace("Balaka", nasty).encode()
    )
    bench.study.decision_cost = mte.PowerCost(1, 2)
    for tab in ("estimate", "decide", "design"):
        bench.tab = tab
        assert "<script>" not in markup_of(bench)
        assert "<u>" not in markup_of(bench)
        assert ("<u>" if tab == "design" else nasty) in text_of(bench)


@pytest.mark.parametrize("widget", ["MTEPlot", "ProfitPlot"])
def test_a_widget_takes_a_fit_of_results_that_have_no_reach(widget):
    data = mte.example("regions")
    plot = getattr(mte, widget)(mte.estimate(data))
    assert plot.study.data == data
    plot.close()
    with pytest.raises(mte.MteError, match="options that the widget cannot see"):
        getattr(mte, widget)(mte.estimate(data, beliefs=mte.Beliefs(lift=0.5)))
