"""From a customer log or its summary to a mailing plan."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mte_widgets as mte
from benchmarks.mailing_data import simulated_mailing
from mte_widgets import cli
from mte_widgets.core.experiment.assignment import described
from mte_widgets.report import render_report
from mte_widgets.study.planning import plan_from_results
from tests.io.tables import read, refused
from tests.widgets.screen import click, enter, pick, text_of

KINDS = Path(__file__).parent / "io" / "kinds"
SUMMARY = pd.read_csv(KINDS / "catalogues.csv")
SIZES = SUMMARY.groupby("rfm_tier").users.sum()
COLUMNS = {"dose": "catalogues", "before": "last_year_spend"}
LOG = simulated_mailing(40_000, seed=0).log


@pytest.fixture(scope="module")
def fit():
    return mte.estimate(mte.read_experiment(KINDS / "catalogues.csv"))


def plan_of(decision):
    return [part.frequency * part.reach for part in decision.segments.values()]


def test_the_plan_for_the_summary(fit):
    decision = mte.decide(fit, 0.35)
    assert plan_of(decision) == [2, 1, 0, 0]
    assert decision.budget == pytest.approx(0.7 * (2 * SIZES["A"] + SIZES["B"]))
    measured = 0.35 * (SIZES["A"] * (34.712 - 23.274) + SIZES["B"] * (13.245 - 9.584))
    assert decision.profit == pytest.approx(measured - decision.budget, rel=0.15)
    assert "Send 2 pieces each to 'A'; 1 piece each to 'B'; nothing to 'C' and 'D'." in repr(
        decision
    )
    unpriced = SUMMARY.drop(columns="spend")
    assert refused(unpriced.to_csv(index=False)).option.name == "unit_cost"
    for cost in ({"unit_cost": 0.7}, {"spend": SUMMARY.spend.sum()}):
        again = mte.decide(mte.estimate(mte.read_experiment(unpriced, **cost)), 0.35)
        assert again.profit == pytest.approx(decision.profit)


@pytest.mark.parametrize("cap", [0, 27_000, 60_000, 100_000, 200_000, 333_000])
def test_under_a_cap_the_plan_is_the_best_of_all_whole_ones(fit, cap):
    decision = mte.decide(fit, 0.9, max_budget=cap)
    market = decision._solution.market
    plans = np.array(list(itertools.product(range(5), repeat=4)), float)
    costs = 0.7 * plans @ SIZES.to_numpy()
    profits = np.where(costs <= cap, 0.9 * market.conversions(plans) - costs, -np.inf)
    assert plan_of(decision) == pytest.approx(plans[profits.argmax()])
    for other in (decision.step, decision.cautious(), decision.for_return(2)):
        assert other.budget <= cap
        assert (other.allocation % 1 == 0).all()


def test_one_mailing_is_sent_to_all_or_to_none():
    data = mte.read_experiment(
        KINDS / "total_spend.csv", spend=900, columns={"eligible": "Promotion"}
    )
    stop, go = (mte.decide(mte.estimate(data), value) for value in (10, 30))
    assert stop.payoff.overall.return_on_spend.mean == pytest.approx(60 * 10 / 900)
    assert (stop.verdict, stop.step.budget) == ("cut", 0)
    assert go.budget == pytest.approx(900 * data.users / data.test_arms[0].users)
    assert [warning.code for warning in go.warnings] == ["top_dose"]
    # Half of that money mails half of the list.
    assert go.at(go.budget / 2).profit == pytest.approx(go.profit / 2)
    with pytest.raises(mte.MteError, match="Leave cost out"):
        mte.decide(go.fit, 30, cost=mte.PowerCost(1, 2))


def test_a_study_of_doses_is_saved_written_as_code_exported_and_allocated(tmp_path):
    data = mte.read_experiment(LOG, unit_cost=0.7, columns=COLUMNS)
    study, scope = mte.Study(data, value=0.35), {}
    exec(study.to_code(), scope)
    study.save(tmp_path / "a.mte.json")
    assert mte.Study.open(tmp_path / "a.mte.json").data == scope["study"].data == data
    again = read(mte.io.export_bytes(data))
    assert described(again) == described(data)
    assert mte.decide(mte.estimate(again), 0.35).profit == pytest.approx(study.decision.profit)
    other = mte.decide(mte.estimate(data, earlier=[mte.read_experiment(SUMMARY)]), 0.35)
    split = mte.allocate({"mail": other, "ads": mte.Study().decision}, 100_000)
    assert split.budget <= 100_000
    with pytest.raises(mte.MteError, match="of a mailing test"):
        plan_from_results(study)


def test_a_binary_outcome_keeps_its_smaller_error_in_an_export():
    rng = np.random.default_rng(0)
    keen = rng.random(4000) < 0.3
    log = {"mailed": rng.integers(2, size=4000), "before": 1 * keen}
    log["converted"] = 1 * (rng.random(4000) < 0.05 + 0.8 * keen)
    data = mte.read_experiment(pd.DataFrame(log), columns={"eligible": "mailed"}, unit_cost=1)
    assert data.adjustment == pytest.approx((0.071 / (0.29 * 0.71)) ** 0.5, rel=0.1)
    variances = (
        [arm.total.variance for arm in it.arms] for it in (data, read(mte.io.export_bytes(data)))
    )
    assert sorted(next(variances)) == pytest.approx(sorted(next(variances)))


def test_doses_that_went_to_the_best_customers_give_no_firm_verdict():
    chosen = LOG.assign(catalogues=np.where(LOG.last_year_spend > 200, 4, LOG.catalogues))
    with pytest.warns(UserWarning, match="differ in 'last_year_spend' by more than chance"):
        data = mte.read_experiment(chosen, unit_cost=0.7, columns=COLUMNS)
    assert mte.decide(mte.estimate(data), 0.35).verdict == "unclear"
    assert "already differed before the test" in described(data)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"catalogues": 1.5}, "whole number of pieces"),
        ({"cell": "one"}, "not what others in that group were assigned"),
        ({"last_year_spend": LOG.revenue}, "foretells their outcome exactly"),
    ],
)
@pytest.mark.filterwarnings("ignore:The groups differ")
def test_what_cannot_be_a_dose_or_from_before(change, words):
    with pytest.raises(mte.MteError, match=words):
        mte.read_experiment(LOG.assign(**change), unit_cost=0.7, columns=COLUMNS)


def test_the_command(tmp_path, capsys):
    LOG.to_csv(log := tmp_path / "log.csv", index=False)
    words = [str(log), "--value", "35%", "--column", "dose=catalogues"]
    assert cli.main(["decide", *words]) == 1
    assert "add --unit-cost" in capsys.readouterr().err
    words += ["--unit-cost", "0.70", "--column", "before=last_year_spend"]
    assert cli.main(["report", *words, "-o", str(tmp_path / "r.html")]) == 0
    data = mte.read_experiment(LOG, unit_cost=0.7, columns=COLUMNS)
    assert described(data) in capsys.readouterr().out
    assert "The mailing plan" in (tmp_path / "r.html").read_text("utf-8")

    words = [
        "decide",
        str(KINDS / "arm_words.csv"),
        "--value",
        "10",
        "--json",
        "--control",
        "No E-Mail",
    ]
    assert cli.main([*words, "--spend", "Garden E-Mail=200"]) == 1
    assert "add --spend 'Kitchen E-Mail=AMOUNT'" in capsys.readouterr().err
    assert cli.main([*words, "--spend", "Garden E-Mail=200", "--spend", "Kitchen E-Mail=0.7k"]) == 0
    cells = json.loads(capsys.readouterr().out)["payoff"]["cells"]
    assert {name: it["spend"] for name, it in cells.items()} == {
        "Garden E-Mail": 200,
        "Kitchen E-Mail": 700,
    }


def test_the_workbench():
    bench = mte.Workbench(tab="estimate")
    loader = bench._loader
    loader.receive("log.csv", LOG.to_csv(index=False).encode())
    assert "type it under “Cost per piece”" in text_of(bench)
    enter(bench, "Cost per piece", "0.70")
    pick(bench, "Bought before the test", "last_year_spend")
    click(bench, "It was random")
    assert described(mte.read_experiment(LOG, unit_cost=0.7, columns=COLUMNS)) in text_of(bench)
    assert bench.study.data.cautions == ()
    bench.study.value, bench.tab = 0.35, "decide"
    assert "The mailing plan" in text_of(bench)
    assert "Pieces each" in render_report(bench.study)

    bench.tab = "estimate"
    words = (KINDS / "arm_words.csv").read_text().replace("No E-Mail", "Usual")
    loader.receive("words.csv", words)
    click(bench, "Assigned: segment")
    click(bench, "Holdout: Usual")
    enter(bench, "Spend: Garden E-Mail", "200")
    assert "type it under “Spend: Kitchen E-Mail”" in text_of(bench)
    enter(bench, "Spend: Kitchen E-Mail", "700")
    assert [arm.spend for arm in bench.study.data.test_arms] == [200, 700]
    enter(bench, "Test's whole spend", "900")
    assert [arm.spend for arm in bench.study.data.test_arms] == [450, 450]
    bench.close()
