"""Sales by region as people save them, and what a file leaves unsaid."""

import io

import pandas as pd
import polars
import pytest

import mte_widgets as mte
from mte_widgets.core.errors import warnings_of
from mte_widgets.io.columns.options import Options
from tests.io.tables import SAMPLES
from tests.regions.panels import HERE, START, added_in, cells_of, figures, panel, size_of

FRAME = panel(each=10, noise=0.05).round(2)
CELLS, SPEND = cells_of(FRAME), FRAME[FRAME.date >= START].groupby("cell").spend.sum().to_dict()
RIGHT = figures(mte.read_experiment(FRAME, start=START))


def csv(frame, **options):
    return io.StringIO(frame.to_csv(**{"index": False} | options))


def dated(pattern):
    return FRAME.assign(date=pd.to_datetime(FRAME.date).dt.strftime(pattern))


def refusal(source, **options):
    with pytest.raises(mte.MteError) as caught:
        mte.read_experiment(source, **options)
    return caught.value


def followed(source, **options):
    """The results after taking each refusal's first answer, and the options that were asked for."""
    given, asked = Options(**options), []
    for _ in range(5):
        try:
            return mte.read_experiment(source, **vars(given)), asked
        except mte.MteError as fault:
            asked.append(fault.option.key or fault.option.name)
            given = given.answered(
                fault.option.name, fault.option.answers[0].value, fault.option.key
            )
    raise AssertionError(asked)


TOTAL = FRAME.groupby("date", as_index=False)[["revenue", "spend"]].sum()
FORMS = {
    "European": dated("%d.%m.%Y").to_csv(index=False, sep=";", decimal=","),
    "American": dated("%m/%d/%Y")
    .assign(revenue=FRAME.revenue.map("${:,.2f}".format))
    .to_csv(index=False),
    "titled, with a total": f"By DMA\n\n{FRAME.to_csv(index=False)}Total,,,1,1\n\nSource: BI\n",
    "with a national row": pd.concat([FRAME, TOTAL.assign(region="US")]).to_csv(index=False),
    "other names": FRAME.set_axis(["Day", "DMA name", "Geo group", "Net sales", "Cost"], axis=1)
    .assign(clicks=5)
    .to_csv(index=False),
    "cells only during the test": FRAME.assign(
        cell=FRAME.cell.where(FRAME.date >= START, "pre")
    ).to_csv(index=False),
}


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("name", FORMS)
def test_each_way_of_saving_it_gives_the_same_lifts(name, streamed, tmp_path, monkeypatch):
    monkeypatch.setattr("mte_widgets.io.read._SMALL_LOG_BYTES", 0 if streamed else 10**9)
    (path := tmp_path / "sales.csv").write_text(FORMS[name], "utf-8")
    assert figures(mte.read_experiment(path, start=START)) == pytest.approx(RIGHT)


def test_any_librarys_frame_and_parquet_give_the_same_lifts(tmp_path):
    typed = FRAME.assign(date=pd.to_datetime(FRAME.date))
    typed.to_parquet(tmp_path / "sales.parquet")
    indexed = typed.set_index(["date", "region"])
    for source in (indexed, polars.from_pandas(typed).lazy(), tmp_path / "sales.parquet"):
        assert figures(mte.read_experiment(source, start=START)) == pytest.approx(RIGHT)


def test_regions_across_the_columns_take_their_cells_and_spend_from_elsewhere():
    wide = FRAME.pivot(index="date", columns="region", values="revenue")
    wide["Total"] = wide.sum(axis=1)
    assert refusal(wide).option.name == "cells"
    spend = {name: SPEND[name] for name in ("usual", "heavy")}
    table = FRAME[FRAME.date >= START].groupby(["region", "cell"], as_index=False).spend.sum()
    by_cell = {cell: list(own.region) for cell, own in table.groupby("cell")}
    for given in (
        {"cells": CELLS, "spend": spend},
        {"cells": by_cell, "spend": spend},
        {"cells": table},
    ):
        data = mte.read_experiment(csv(wide, index=True), start=START, **given)
        assert figures(data) == pytest.approx(RIGHT)
        assert data.regions.usual_spend == pytest.approx(56 * size_of(each=10), rel=0.01)


@pytest.mark.parametrize("label", [0, 6])
def test_weeks_may_be_dated_by_their_first_day_or_their_last(label):
    frame = panel()
    days = pd.to_datetime(frame.pop("date"))
    frame["week"] = days - pd.to_timedelta(days.dt.day_of_week - label, "D")
    weeks = frame.groupby(["week", "region", "cell"], as_index=False).sum()
    data = mte.read_experiment(weeks, start=START)
    assert (data.start, data.end) == (START, "2026-03-29")
    assert [it.added for it in data.lifts] == pytest.approx([added_in("dark"), added_in("heavy")])


def test_a_row_for_each_region_compares_sales_with_those_before():
    frame = panel().assign(when=lambda it: it.date.ge(START).map({False: "before", True: "during"}))
    rows = frame.pivot_table("revenue", ["region", "cell"], "when", "sum").add_prefix("sales_")
    rows["spend"] = frame[frame.when == "during"].groupby(["region", "cell"]).spend.sum()
    data = mte.read_experiment(rows, start=START, end="2026-03-29")
    assert [it.added for it in data.lifts] == pytest.approx([added_in("dark"), added_in("heavy")])
    assert data.end == "2026-03-29"


def test_unnamed_rows_of_many_people_are_regions_and_count_as_equals():
    rows = pd.DataFrame({"treated": [0, 1] * 15, "n": range(200, 500, 10)})
    rows["conversions"] = rows.n * (0.5 + 0.04 * rows.treated + 0.02 * (rows.index // 2 % 3))
    with pytest.warns(UserWarning, match="Each row was taken as one region"):
        (lift,) = mte.read_experiment(rows, spend=900).lifts
    assert lift.added == pytest.approx(0.04 * rows.n[rows.treated == 1].sum())
    assert "40 per 1,000 in '1' (standard error" in str(refusal(rows))


def test_following_each_question_gives_the_right_answer():
    odd = FRAME.rename(columns={"region": "Standort", "cell": "ads", "revenue": "takings"})
    data, asked = followed(odd.rename(columns={"takings": "revenue"}))
    assert asked == ["region", "cell", "start"]
    assert figures(data) == pytest.approx(RIGHT)
    flagged = FRAME.drop(columns="spend").assign(treatment_period=FRAME.date.ge(START).astype(int))
    assert followed(flagged, spend=SPEND)[0].start == START


def test_with_no_spend_the_refusal_says_what_the_test_found():
    found = refusal(panel(("dark", "usual")).drop(columns="spend"), start=START, control="usual")
    assert "Against the cell 'usual', the outcome changed by −9.1% in 'dark'" in found.problem
    assert found.option.name == "spend"


def with_entry(row, column, value):
    frame = FRAME.astype(object)
    frame.loc[row, column] = value
    return csv(frame)


@pytest.mark.parametrize(
    ("source", "options", "said"),
    [
        (with_entry(70, "cell", "heavy"), {}, "'Town 0' is in two cells, 'dark' and 'heavy'"),
        (with_entry(3, "date", "soon"), {}, "Row 5, column 'date' is 'soon', which is no date"),
        (with_entry(3, "region", ""), {}, "Row 5, column 'region' is empty"),
        (with_entry(3, "revenue", "lots"), {}, "Row 5, column 'revenue' is 'lots'"),
        (with_entry(3, "spend", -4), {}, "Row 5, column 'spend' is -4"),
        (with_entry(3, "date", "2026-01-05"), {}, "repeats 'Town 0' on '2026-01-05' from row 2"),
        (FRAME.assign(spend=700), {}, "is the same on every date"),
        (FRAME.assign(cell="all"), {}, "Every region is in the cell 'all'"),
        (FRAME.assign(orders=1), {}, "'revenue' and 'orders' could both be outcome"),
        (FRAME[FRAME.date.str.endswith("5")], {}, "Give sales by day or by week"),
        (FRAME.drop(columns="region"), {}, "no column was recognised as the regions"),
        (FRAME, {"spend": 900}, "One spend cannot be divided"),
        (FRAME, {"control": "none"}, "must be one of the cells 'dark', 'heavy', 'usual'"),
        (FRAME, {"cells": {"A": "dark", "B": "usual"}}, "no sales for 'A' and 'B'"),
        (FRAME, {"end": "2026-02-01"}, "before the test's start"),
        (FRAME, {"start": "2026-06-01"}, "Load the sales during the test too"),
        (SAMPLES / "one_row.csv", {"cells": CELLS}, "cells is for sales by region"),
    ],
    ids=lambda it: it[:30] if isinstance(it, str) else "",
)
def test_a_fault_is_named(source, options, said):
    assert said in str(refusal(source, **{"start": START} | options))


def test_a_start_that_the_spend_belies_and_a_misspelt_region_are_warned_of():
    with pytest.warns(UserWarning, match="spend parts on 2026-03-02"):
        mte.read_experiment(FRAME, start="2026-02-23")
    cells = {name.replace("Town 29", "Twon 29").upper(): cell for name, cell in CELLS.items()}
    with pytest.warns(UserWarning, match="no sales for 'TWON 29'.*No cell is given for 'Town 29'"):
        data = mte.read_experiment(FRAME, start=START, cells=cells)
    assert len(data.regions.cells[1].regions) == 9
    assert data.regions.usual_spend == pytest.approx(56 * size_of(each=10))


def test_sums_of_regions_get_no_firm_verdict_and_are_refused_if_they_say_so():
    with pytest.warns(UserWarning, match="Regions are not people.*Load each region's sales"):
        data = mte.read_experiment(HERE / "summed.csv")
    assert [it.code for it in warnings_of(data.cautions)] == ["summed_regions"]
    assert mte.decide(mte.estimate(data), 80).verdict == "unclear"
    assert not mte.read_experiment(HERE / "summed.csv", columns={"region": None}).cautions
    said = refusal(pd.read_csv(HERE / "summed.csv").assign(n_markets=20)).problem
    assert "'n_markets' says that each cell is a sum of regions" in said


def test_a_panel_over_a_limit_is_refused(monkeypatch):
    monkeypatch.setattr("mte_widgets.io.panel.shape.MAX_REGIONS", 29)
    assert "has 30 regions; the limit is 29" in str(refusal(FRAME))
    monkeypatch.setattr("mte_widgets.io.panel.columns.MAX_REGION_PERIODS", 2000)
    assert "over 2,000 region-days" in str(refusal(FRAME))
