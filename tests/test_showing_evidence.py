"""What the screens, the report, the workbook and the command show of a weak test."""

import json
import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import mte_widgets as mte
from mte_widgets import cli
from mte_widgets.report.document import render_report
from tests.core.builders import delivered
from tests.widgets.screen import DATA, marks, text_of, unfold

SMALL = DATA / "small_brand.csv"


def section(report, name):
    found = re.search(f'<section id="{name}">(.*?)</section>', report, re.DOTALL)[1]
    return " ".join(re.sub("<[^>]*>", " ", found).split())


def test_estimate_leads_with_what_was_measured_and_draws_it():
    plot = mte.MTEPlot(SMALL)
    assert re.match(r"[^.]* 60 conversions \(90% interval", text_of(plot))
    drawn = marks(plot, "What ads add at each")
    users = next(arm.users for arm in plot.fit.data.arms if arm.eligible)
    assert drawn["Measured"].y * users == pytest.approx([60])
    assert drawn["Its 90% interval"].y.mean() * users == pytest.approx(60)
    plot.close()


def test_decide_shows_two_budgets_the_dots_a_band_and_the_evidence():
    plot = mte.ProfitPlot(SMALL, value=80)
    assert "Today Best guess Budget" in text_of(plot)
    dot = marks(plot, "Profit at each")["Measured, scaled to the audience"]
    assert 1 + dot.y / dot.x == pytest.approx([1.6])
    assert "90% band" in marks(plot, "Is the next")
    shown = text_of(unfold(plot, "How much of this is the test?"))
    assert all(it in shown for it in ("A sceptic's view", "face value", "The value 20% lower"))
    plot.close()


def test_the_first_page_has_two_budgets_and_the_rest_is_in_the_appendix():
    report = render_report(mte.Study(SMALL, value=80))
    first = section(report, "recommendation")
    assert "Today Best guess Budget" in first and "The test measured 60" in first
    assert "An owner&#x27;s view" in section(report, "evidence")
    body, appendix = report.split("Appendix: other budgets")
    for words in ("Cautious", "Repeat or stop", "The fitted mean effect"):
        assert words in appendix and words not in body


def test_revenue_is_shown_as_money():
    def arm(mean, **details):
        return mte.Arm("ads", mte.Group(1e5, mean, 900), **details)

    arms = [arm(25, exposed_users=None, spend=5e4), arm(23.3, eligible=False)]
    data = mte.Experiment(arms, "continuous")
    assert "$23.30 per person" in repr(data)
    plot = mte.MTEPlot(data, currency="€")
    assert text_of(plot).startswith("Ads added €170,000 (90% interval")
    assert "per 1,000" not in text_of(plot) and " per person" in text_of(plot)
    plot.close()


@pytest.mark.filterwarnings("ignore:No (share|correlation)")
def test_fitted_revenue_is_rounded_and_its_margin_is_named():
    plot = mte.MTEPlot(DATA.parent / "io" / "samples" / "returns.csv", value=0.4)
    assert re.search(r"\$1,\d\d0,000 fitted", text_of(plot))
    assert "about $540,000 of margin" in plot.study.decision.payoff.summary()  # 0.4 × 1,350,000
    plot.close()


def test_channels_share_one_warning_and_it_leads_somewhere(tmp_path):
    data = [delivered([0.004 * size], users=2e4 + size) for size in range(1, 6)]
    split = mte.allocate({f"c{i}": mte.decide(mte.estimate(it), 60) for i, it in enumerate(data)})
    (single,) = (it for it in split.warnings if it.code == "single_cell")
    assert single.problem.startswith("Channels 'c0', 'c1', 'c2', 'c3' and 'c4': One cell")
    assert [it.code for it in split.warnings].count("weak_test") == 1


def test_the_workbook_reads_as_the_screen_does(tmp_path):
    fit = mte.estimate(replace(mte.example("three_cells"), currency="€"))
    decision = mte.decide(fit, 60, current_budget=400_000)
    mte.export(decision, path := tmp_path / "decision.xlsx")
    row = pd.read_excel(path).iloc[0]
    assert [*row[:4]] == pytest.approx(
        [decision.summary(), decision.step.budget, decision.step.profit, "€"]
    )
    assert {"budget", "profit", "low", "high", "verdict", "step_budget"} < set(row.index)
    header, budgets, *_ = openpyxl.load_workbook(path)["In words"].values
    assert header[1:] == ("Today", "Recommended") and budgets[1] == "€400,000"


def test_a_workbook_has_no_inf(tmp_path):
    payoff = mte.Study(DATA / "four_percent.csv", value=60).decision.payoff
    mte.export(payoff, path := tmp_path / "lift.xlsx")
    assert set(pd.read_excel(path).cost_per_added_high) == {"no limit"}


def test_the_command_takes_beliefs(capsys):
    words = ["decide", str(SMALL), "--value", "80", "--json", "--lift"]
    assert cli.main([*words, "40%", "--lift-sd", "0.1", "--falling"]) == 0
    beliefs = mte.Beliefs(lift=0.4, lift_sd=0.1, falling=True)
    wanted = mte.decide(mte.estimate(mte.read_experiment(SMALL), beliefs=beliefs), 80)
    assert json.loads(capsys.readouterr().out)["budget"] == pytest.approx(wanted.budget)
    assert cli.main([*words, "-3"]) == 1
    assert "--lift is -3" in capsys.readouterr().err
    assert cli.main([*words, "0.2", "--method", "direct"]) == 1
    assert "--lift applies only to --method smooth" in capsys.readouterr().err
