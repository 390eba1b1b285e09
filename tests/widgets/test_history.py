"""A study's earlier tests: adding, saving, showing, planning from and removing them."""

from dataclasses import replace

import pytest

import mte_widgets as mte
from mte_widgets.io import export_bytes, parse_experiment
from mte_widgets.report import render_report
from tests.core.builders import delivered
from tests.widgets.screen import click, control, enter, pick, text_of, unfold, visible

ADD = "Add as the next test"
TABLES = [
    export_bytes(delivered([spend], users=2e6, seed=seed))
    for seed, spend in enumerate((0.004, 0.03, 0.01))
]
TESTS = [parse_experiment(table) for table in TABLES]


def upload(bench, number):
    bench.tab = "estimate"
    control(bench, "Upload results").receive(f"<b>{number}.csv", TABLES[number])


def offers(bench, label):
    return any(getattr(part, "label", "") == label for part in visible(bench))


@pytest.fixture
def bench():
    bench = mte.Workbench()
    upload(bench, 0)
    assert not offers(bench, ADD)
    dates = {"test_start": "2026-01-05", "test_end": "2026-02-01"}
    bench.study.update(value=45, decision_audience=5e6, current_budget=5e4, **dates)
    for number in (1, 2):
        upload(bench, number)
        click(bench, ADD)
    yield bench
    bench.close()


def test_added_tests_are_weighed_together_and_the_campaign_s_settings_stay(bench):
    study = bench.study
    fit = mte.estimate(TESTS[2], earlier=TESTS[1::-1])
    expected = mte.decide(fit, 45, audience=5e6, current_budget=5e4)
    assert study.decision.summary() == expected.summary()
    assert study.test_start is None and "example_value" not in {it.code for it in study.warnings}
    shown = text_of(bench)
    assert "Test 3 (newest), <b>2.csv" in shown and "By the newest results alone" in shown
    assert "Test 1, <b>0.csv, 5 January 2026 to 1 February 2026" in shown
    assert not offers(bench, ADD) and not offers(bench, "Put my results back")
    assert mte.ProfitPlot(expected).decision.profit == expected.profit


def test_the_history_is_saved_written_as_code_and_reported(bench):
    study, again, scope = bench.study, mte.Study(), {}
    again.load_json(study.to_json())
    exec(study.to_code(), scope)
    assert again.earlier == scope["study"].earlier == study.earlier
    assert again.decision.profit == study.decision.profit
    report = render_report(study)
    assert "What each test contributed" in report and "2 earlier tests" in report
    assert "Test 1, &lt;b&gt;0.csv" in report and "<b>0.csv" not in report


def test_another_campaign_starts_without_the_history_and_can_give_it_back(bench):
    study, before = bench.study, bench.study.to_json()
    control(bench, "Upload results").receive("other.csv", export_bytes(delivered([0.02])))
    assert study.earlier == () and "and 2 earlier tests" in text_of(bench)
    click(bench, "Put my results back")
    assert study.to_json() == before


def test_a_newer_export_takes_the_newest_test_s_place(bench):
    earlier = bench.study.earlier
    control(bench, "Upload results").receive("late.csv", export_bytes(delivered([0.011])))
    click(bench, "Use as a correction")
    assert bench.study.earlier == earlier


@pytest.mark.parametrize(("name", "left"), [("Test 3", [1, 0]), ("Test 2", [2, 0])])
def test_any_test_can_be_removed_and_put_back(bench, name, left):
    study, before = bench.study, bench.study.to_json()
    pick(bench, "Remove a test", name)
    assert [study.data, *(it.data for it in study.earlier)] == [TESTS[it] for it in left]
    assert study.decision_audience == 5e6 and study.source == f"<b>{left[0]}.csv"
    click(bench, "Put my results back")
    assert study.to_json() == before


def test_a_test_that_cannot_join_is_refused_at_the_button(bench):
    events = export_bytes(replace(delivered([0.02]), outcome="count"))
    control(bench, "Upload results").receive("events.csv", events)
    click(bench, ADD)
    assert "but the newest test counts events" in text_of(bench) and bench.study.earlier == ()


def test_a_test_that_is_left_out_is_explained_once_beside_the_list():
    now, before = (delivered([0.01], lambda _, it=it: it) for it in (2e-4, 1e-3))
    shown = text_of(mte.MTEPlot(now, earlier=[before]))
    assert shown.count("clearly disagrees") == 1
    assert shown.index("clearly disagrees") < shown.index("Left out")


def test_design_plans_from_all_of_them(bench):
    bench.tab = "design"
    click(bench, "Plan from my 3 tests")
    study = bench.study
    names = ("cost", "budget", "audience", "value", "baseline")
    campaign = {name: getattr(study, name) for name in names} | {"current_budget": 5e4}
    fits = mte.estimate(TESTS[2], earlier=TESTS[1::-1]), mte.estimate(TESTS[2])
    together, alone = (mte.preview_design(study.design, prior=it, **campaign) for it in fits)
    assert study.preview.gain == pytest.approx(together.gain) != alone.gain


def test_the_study_warns_of_dates_and_methods_that_do_not_suit_a_history(bench):
    def raised(**settings):
        bench.study.update(**settings)
        return {it.code for it in bench.study.warnings} & {
            "tests_overlap",
            "test_lengths",
            "earlier_unused",
        }

    assert raised(test_start="2026-03-02", test_end="2026-03-29") == set()
    assert raised(test_start="2026-01-05", test_end="2026-02-03") == {"tests_overlap"}
    assert raised(test_start="2026-03-02", test_end="2026-03-08") == {"test_lengths"}
    assert raised(method="direct") == {"earlier_unused"}
    assert "uses the newest test alone" in text_of(bench)


def test_in_python_a_correction_keeps_the_history_and_other_results_do_not():
    study = mte.Study(TESTS[0], earlier=TESTS[1:2])
    study.set_results(TESTS[2], correction=True)
    assert study.fit.earlier == (TESTS[1],)
    study.data = TESTS[0]
    assert study.earlier == ()
    with pytest.raises(mte.MteError, match=r"earlier\[0\] is of type str"):
        study.earlier = ["old.csv"]


def test_export_tables_gives_a_mix_model_s_table(bench):
    bench.tab = "decide"
    unfold(bench, "Export tables")
    pick(bench, "File type", "CSV")
    pick(bench, "Mix model", "Robyn")
    enter(bench, "Channel's name there", "meta_S")
    with pytest.raises(mte.MteError, match="start is missing"):
        control(bench, "Mix model table").make()
    bench.study.update(test_start="2026-03-02", test_end="2026-03-29")
    assert "overstates it by about 29%" in text_of(bench)
    pick(bench, "Each row of its data is", "A day")
    expected = export_bytes(mte.to_mix_model(bench.study.decision, "robyn", "meta_S", period="day"))
    assert control(bench, "Mix model table").make() == ("robyn-calibration.csv", expected)
    pick(bench, "Mix model", "Meridian")
    assert "only if its model has revenue_per_kpi" in text_of(bench)
