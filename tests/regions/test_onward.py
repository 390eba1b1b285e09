"""A test on regions in the command, a study, the report, the screens and all that follows."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import mte_widgets as mte
from mte_widgets import cli
from mte_widgets.report import render_report
from mte_widgets.simulation import RegionTruth
from tests.regions.panels import START, added_in, panel, size_of
from tests.widgets.screen import click, control, enter, marks, pick, text_of, unfold

FRAME = panel(after=7, noise=0.02).replace({"Town 0": "<b>Town</b>"})
DATA = mte.read_experiment(FRAME, start=START)
SALES, CELLS = FRAME.drop(columns="cell"), FRAME[["region", "cell"]].drop_duplicates()


def test_the_command_asks_for_what_it_lacks_and_then_gives_a_verdict(tmp_path, capsys):
    SALES.to_csv(sales := tmp_path / "sales.csv", index=False)
    CELLS.to_csv(cells := tmp_path / "cells.csv", index=False)
    words = ["decide", str(sales), "--value", "30", "--json"]
    for more in (["--cells", str(cells)], ["--test-start", START]):
        assert cli.main(words) == 1
        assert f"add {more[0]}" in capsys.readouterr().err
        words += more
    assert cli.main([*words, "--test-end", "2026-04-03"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["days"], answer["current_budget"]) == (28, pytest.approx(56 * size_of()))
    returned = answer["payoff"]["cells"]["heavy"]["return_on_spend"]
    assert returned["low"] < 30 * added_in("heavy") / (84 * size_of("heavy")) < returned["high"]


def test_a_cut_that_hurt_is_not_reported_as_a_rise_that_paid():
    said = mte.decide(mte.estimate(DATA), 30).payoff.summary()
    assert re.match(r"The control's spend paid: in 'dark'.*control did not pay: in 'heavy'", said)


def test_a_saved_study_redraws_the_charts_and_keeps_its_design():
    history = RegionTruth(regions=12, weeks=12).history()
    study = mte.Study(DATA, value=30, design_on="regions", sales_history=history)
    study.excluded_regions = ["Region 02"]
    opened, scope = mte.Study(), {}
    opened.load_json(study.to_json())
    exec(study.to_code(), scope)
    for copy in (opened, scope["study"]):
        assert copy.to_json() == study.to_json()
        assert copy.data == DATA
        assert copy.region_design.cells == study.region_design.cells
    plot = mte.MTEPlot(opened)
    pick(plot, "Cell", "heavy")
    heavy = FRAME[FRAME.cell == "heavy"].groupby("date").revenue.sum()
    assert marks(plot, "Actual and expected")["Actual"].y == pytest.approx(heavy.to_numpy())
    running, lift = marks(plot, "added up"), DATA.lifts[1]
    assert running["Actual less expected"].y[-1] == pytest.approx(lift.added, rel=1e-4)
    assert np.ptp(running["90% band"].y[:, -1]) == pytest.approx(2 * 1.645 * lift.se, rel=1e-3)
    assert marks(plot, "Placebo")["The real test"].x == pytest.approx(lift.added, rel=1e-4)
    assert "Of 200 placebo tests on the control's regions, none found" in text_of(plot)
    plot.close()
    damaged = json.loads(study.to_json())
    damaged["estimate"]["data"]["regions"]["cells"][0]["actual"].pop()
    with pytest.raises(mte.MteError, match="damaged. regions does not go with these lifts"):
        opened.load_json(json.dumps(damaged))


def test_the_report_has_the_charts_and_a_regions_name_stays_text():
    report = render_report(mte.Study(DATA, value=30))
    for title in ("Actual and expected", "The difference, added up", "Placebo tests and the real"):
        assert f'aria-label="{title}' in report
    assert "&lt;b&gt;Town" in report
    assert "<b>Town" not in report
    plan = mte.Study(design_on="regions", sales_history=FRAME[FRAME.date < START], value=30)
    assert "moves $19,800 a day between regions" in render_report(plan)


def test_earlier_tests_channels_and_mix_models_take_it():
    study, last = mte.Study(DATA, value=30), panel(noise=0.02, seed=1)
    table = mte.to_mix_model(study.decision, "robyn", "tv", period="day")
    assert (table.liftStartDate[0], table.liftEndDate[0]) == (START, "2026-03-29")
    assert table.liftAbs[0] == pytest.approx(
        added_in("heavy") - added_in("dark") * (size_of() / size_of("dark") - 1), rel=0.1
    )
    both = mte.estimate(DATA, earlier=[mte.read_experiment(last, start=START)])
    assert both.draws([5e5]).std() < study.fit.draws([5e5]).std()
    weak = replace(DATA, lifts=[replace(it, added=it.added / 10) for it in DATA.lifts])
    channels = {"tv": study.decision, "radio": mte.Study(weak, value=30).decision}
    budgets = mte.allocate(channels, budget=400_000).budgets
    assert budgets["tv"] > 3 * budgets["radio"]
    study.test_start = "2026-03-09"
    said = " ".join(warning.problem for warning in study.warnings)
    assert "read with 2026-03-02 as the test's first day" in said


def test_the_loader_asks_for_the_cells_the_start_and_the_spend():
    loader = mte.ResultsLoader()
    loader.receive("sales.csv", SALES.drop(columns="spend").to_csv(index=False))
    assert "press “Upload the regions' cells”" in text_of(loader)
    control(loader, "Upload the regions' cells").receive("c.csv", CELLS.to_csv().encode())
    assert enter(loader, "Test's first day", "soon").refused
    enter(loader, "Test's first day", "2 March 2026")
    enter(loader, "Last day that counts", "2026-03-29")
    for cell, rate in (("usual", 2), ("heavy", 5)):
        assert f"type it under “Spend: {cell}”" in text_of(loader)
        enter(loader, f"Spend: {cell}", str(28 * rate * size_of(cell)))
    assert loader.error == ""
    assert loader.data.lifts[1].added == pytest.approx(added_in("heavy"), rel=0.15)
    loader.close()


def test_the_design_tab_needs_a_budget_and_a_value_and_holds_regions_back():
    designer = mte.CellDesigner()
    pick(designer, "The test assigns", "Whole regions")
    history = SALES[SALES.date < START].drop(columns="spend").assign(orders=3)
    control(designer, "Upload sales history").receive("h.csv", history.to_csv().encode())
    click(designer, "Outcome: revenue")
    assert "“Today's budget per day” is missing" in text_of(designer)
    enter(designer, "Today's budget per day", "20k")
    assert "Type your own value" in text_of(designer)
    enter(designer, "Value per conversion", "0.4")
    pick(designer, "Exclude", "Town 7")
    unfold(designer, "Each region")
    assert "Town 7 excluded" in text_of(designer)
    assert designer.study.region_design.summary() in text_of(designer)
    click(designer, "Town 7 ✕")
    assert "excluded" not in designer.study.region_design.cells.values()
    designer.close()
