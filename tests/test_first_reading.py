"""What a first-time reader of the recipes meets, with the example files and with their own."""

import io
from pathlib import Path

import pytest

import mte_widgets as mte
from tests.widgets.screen import enter, text_of

EXAMPLES = Path(mte.__file__).parent / "examples"
ASK = "Type your value per conversion"


def uploaded(name):
    study = mte.Study()
    mte.ResultsLoader(study).receive(name, (EXAMPLES / name).read_bytes())
    return study


def test_decide_leads_with_no_verdict_until_the_value_is_ones_own():
    plot = mte.ProfitPlot(uploaded("vendor_slide.csv"))
    assert text_of(plot).index(ASK) < text_of(plot).index(plot.decision.summary())
    enter(plot, "Value per conversion", "150")
    assert ASK not in text_of(plot)
    assert ASK not in text_of(mte.ProfitPlot())


@pytest.mark.parametrize(("value", "is_raised"), [(60, True), (1, False), (0.35, False)])
def test_a_value_above_one_on_revenue_is_questioned(value, is_raised):
    data = mte.read_experiment(EXAMPLES / "catalogues.csv", unit_cost=0.7)
    study = mte.Study(data, value=value, source="catalogues.csv")
    assert ("unlikely_margin" in [it.code for it in study.warnings]) is is_raised


def test_a_margin_typed_as_a_percentage_is_told_its_form():
    plot = mte.ProfitPlot()
    enter(plot, "Value per conversion", "40%")
    assert "40 on a sale of 100, or 0.4 where the outcome is revenue" in text_of(plot)
    enter(plot, "Value per conversion", "60")
    enter(plot, "Budget cap", "40%")
    assert "Budget cap is “40%”" in text_of(plot) and "A margin" not in text_of(plot)


def test_the_days_that_todays_budget_counts_for_are_said():
    plot = mte.ProfitPlot(uploaded("vendor_slide.csv"), current_budget=60_000, budget_days=91)
    assert "$60,000 counts as for 91 days" in text_of(plot)


def test_a_dose_under_any_name_is_asked_for_and_the_answer_reads_it():
    rows = "".join(f"{i},{i % 3},{i % 3 * 2 + i % 7}.5\n" for i in range(600))
    with pytest.raises(mte.MteError, match="'dose': 'Wave'|\"dose\": \"Wave\""):
        mte.read_experiment(io.StringIO("customer_id,Wave,revenue\n" + rows), unit_cost=0.5)
    data = mte.read_experiment(
        io.StringIO("customer_id,Wave,revenue\n" + rows), unit_cost=0.5, columns={"dose": "Wave"}
    )
    assert sorted(arm.spend for arm in data.test_arms) == [100, 200]


def slide(start, end):
    header = "Cost,Incremental conversions,Lower bound,Upper bound,Start,End\n"
    return mte.read_experiment(io.StringIO(f"{header}60000,900,420,1380,{start},{end}"))


@pytest.mark.parametrize("days", [("9/1/2026", "9/28/2026"), ("1.9.2026", "28.9.2026")])
def test_one_of_a_slides_dates_can_settle_the_order_of_both(days):
    data = slide(*days)
    assert (str(data.start), str(data.end)) == ("2026-09-01", "2026-09-28")


def test_a_slides_dates_that_read_both_ways_are_not_guessed():
    with pytest.warns(UserWarning, match="No dates were used"):
        assert slide("1/2/2026", "1/3/2026").start is None
