"""The portfolio shows `allocate`'s split of its studies, and follows them."""

import base64
import io
import re

import pandas as pd
import pytest

import mte_widgets as mte
from tests.core.builders import delivered
from tests.widgets.screen import control, enter, live_widgets, marks, markup_of, text_of

DATES = {"test_start": "2026-03-02", "test_end": "2026-03-29"}
NAME = "=<i>TV"


@pytest.fixture
def studies():
    return {
        name: mte.Study(delivered([0.004, 0.02], users=3e6, seed=seed), value=value, **DATES)
        for seed, (name, value) in enumerate({"Meta": 60, NAME: 35}.items())
    }


def expected(studies, *settings):
    return mte.allocate({name: it.decision for name, it in studies.items()}, *settings)


def test_the_total_the_limits_and_the_studies_all_move_the_split(studies):
    view, heard = mte.Portfolio(studies), []
    view.observe(lambda change: heard.append(change["new"].budget), "split")
    assert expected(studies).summary() in text_of(view)
    control(view, "Total budget").move(60_000)
    assert view.budget == pytest.approx(60_000, rel=0.02) and heard == [pytest.approx(view.budget)]
    enter(view, "Total budget", "50k")
    enter(view, f"{NAME}: floor", "30k")
    studies["Meta"].value = 90
    split = expected(studies, 50_000, {NAME: (30_000, None)})
    assert view.split.budgets == split.budgets and split.summary() in text_of(view)
    assert "$30,000 (floor)" in text_of(view) and "<i>" not in markup_of(view)
    assert marks(view, "Profit at each total")["New split"].y[0] == pytest.approx(split.profit)
    assert "channels do not interact" in text_of(view)


def test_the_curve_is_the_best_split_under_each_ceiling(studies):
    view = mte.Portfolio(studies, limits={"Meta": (5_000, 40_000)})
    curve = marks(view, "Profit at each total")["Best split"]
    for total, profit in list(zip(curve.x, curve.y, strict=True))[1::16]:
        assert profit == pytest.approx(expected(studies, total, view.limits).profit, rel=0.01)


def test_a_limit_that_cannot_be_met_is_kept_explained_and_holds_up_the_report(studies):
    view = mte.Portfolio(studies, 50_000)
    enter(view, "Meta: floor", "60k")
    assert "The floor of 'Meta' is $60,000" in text_of(view) and "Out of date" in text_of(view)
    with pytest.raises(mte.MteError, match="floor of 'Meta'"):
        control(view, "Download report").make()
    enter(view, "Total budget", "70k")
    assert view.split.budgets["Meta"] >= 60_000 and "Out of date" not in text_of(view)


@pytest.mark.parametrize(
    ("settings", "words", "remedy"),
    [
        ({"currency": "€"}, "'Meta' is in €, but", {"currency": "USD"}),
        ({"test_end": "2026-03-15"}, "'Meta' has budgets for 14 days", {"budget_days": 28}),
        ({"value": -1}, "channel 'Meta' gives no budget yet", {"value": 9}),
    ],
)
def test_studies_that_do_not_go_together_are_refused_until_they_do(
    studies, settings, words, remedy
):
    studies["Meta"].update(**settings)
    view = mte.Portfolio(studies)
    assert words in text_of(view) and "There is no answer yet" in text_of(view)
    studies["Meta"].update(**remedy)
    assert view.split.summary() in text_of(view) and words not in text_of(view)


def test_each_study_s_own_doubts_are_shown(studies):
    studies["Radio"] = mte.Study(delivered([0.01]))
    studies["Example"] = mte.Study()
    view = mte.Portfolio(studies)
    found = {(it.code, it.problem.split("'")[1]) for it in view.split.warnings}
    assert {
        ("example_value", "Radio"),
        ("unknown_period", "Radio"),
        ("simulated_channel", "Example"),
    } <= found
    assert "Its test has no dates" in text_of(view) and "Simulated data" in text_of(view)
    studies["Example"].title = "Planned"
    assert "'Example' has no results yet" in text_of(view)


def test_the_report_and_the_table_hold_the_split_and_names_stay_text(studies, tmp_path):
    view = mte.Portfolio(studies, 50_000)
    _, report = control(view, "Download report").make()
    assert "do not interact" in report and "=&lt;i&gt;TV" in report and "<i>" not in report
    saved = re.findall(r"application/json;base64,([^\"]+)", report)
    assert [base64.b64decode(it).decode() for it in saved] == [
        it.to_json() for it in studies.values()
    ]
    table = pd.read_excel(io.BytesIO(control(view, "Download table").make()[1]))
    assert dict(zip(table.channel, table.budget, strict=True)) == pytest.approx(view.split.budgets)
    mte.write_report(view.split, tmp_path / "split.html")
    assert "At most $50,000" in (tmp_path / "split.html").read_text("utf-8")


def test_closing_frees_it_and_lets_the_studies_go(studies):
    before = live_widgets()
    mte.Portfolio(studies).close()
    assert live_widgets() == before
    assert not any(studies["Meta"]._trait_notifiers.get("revision", {}).values())
