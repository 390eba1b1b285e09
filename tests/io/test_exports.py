"""Frames, files and the set-up sheet."""

import csv
import gc
import io
from dataclasses import astuple, replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mte_widgets as mte
from mte_widgets.io import export_bytes
from tests.io.tables import DATA, HEADER, ROWS, changed, read, refusal, saved, text, wide, without

COST = mte.PowerCost(0.3, 2)
Group = mte.Group


def experiments():
    clean = read(changed(1, "spend", "4.7250"))
    exposed, unexposed = Group(104.823, 1.21, 20.25), Group(900, 2.5, 9)
    sides = [
        mte.Arm.from_groups("a", exposed, unexposed, planned_test_share=0.7),
        mte.Arm("b", unexposed, 300),
        mte.Arm.from_groups("shared", Group(7, 3, 1), unexposed, eligible=False),
    ]
    return [
        *(replace(mte.example(name), regions=None) for name in mte.io.EXAMPLES),
        clean,
        read(without("exposed_conversions"), outcome="count"),
        replace(
            clean, arms=(replace(clean.arms[0], exposed=None, unexposed=None), *clean.arms[1:])
        ),
        mte.Experiment(sides, "continuous"),
        mte.Experiment(sides, "count"),
    ]


def rounded(value):
    return float(f"{value:.11g}") if isinstance(value, float) else value


def flat(value):
    return (
        [x for item in value for x in flat(item)] if isinstance(value, tuple) else [rounded(value)]
    )


@pytest.mark.filterwarnings("ignore:.*has no spend")
@pytest.mark.parametrize("data", experiments())
def test_an_exported_experiment_reads_back(data, tmp_path):
    for name in ("results.csv", "results.xlsx"):
        mte.export(data, tmp_path / name)
    for source in (*tmp_path.iterdir(), mte.to_frame(data)):
        assert flat(astuple(mte.read_experiment(source))) == flat(astuple(data))


def test_the_frame_of_a_clean_table_is_that_table():
    frame = mte.to_frame(mte.read_experiment(DATA / "three_cells.csv"))
    pd.testing.assert_frame_equal(frame, pd.read_csv(DATA / "three_cells.csv"))


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@SUM(A1)", "'=1", "#N/A"])
def test_text_stays_text(name):
    first = mte.example("criteo")
    data = replace(first, arms=tuple(replace(arm, cell=name) for arm in first.arms))
    cell = openpyxl.load_workbook(io.BytesIO(export_bytes(data, "xlsx"))).active["A2"]
    assert (cell.value, cell.data_type) == (name, "s")
    assert export_bytes(data).decode().splitlines()[1][0] not in "=+-@"
    assert read(export_bytes(data)) == read(export_bytes(data, "xlsx")) == data


def test_fits_decisions_and_sweeps():
    fit = mte.estimate(mte.example())
    curve = mte.to_frame(fit).iloc[40]
    assert (curve.mte, curve.mte_low) == pytest.approx((fit.mte(0.4), fit.band(0.4)[0]))
    decision = mte.decide(fit, 60, COST, 1e6)
    assert mte.to_frame(decision).loc[0, ["budget", "simulated"]].tolist() == [
        decision.budget,
        True,
    ]
    table = mte.sweep(decision, [0, 12_000], [30, 60])
    # A budget of 12,000 buys a reach of 0.2, since 0.3 × 0.2² × 1,000,000 = 12,000.
    added = 1e6 * fit.lift(0.2)  # each value's views move it a little
    wanted = [0, 30 * added - 12_000, 0, 60 * added - 12_000]
    assert table.profit.tolist() == pytest.approx(wanted, rel=0.03)
    assert table.profit[3] == pytest.approx(decision.at(12_000).profit)
    assert mte.sweep(decision).budget.tolist() == [decision.budget]


def test_segments_keep_their_rows_and_their_audiences():
    fit = mte.estimate(mte.example("thornton"))
    decision = mte.decide(fit, 1000, mte.PowerCost(20, 2), {"Balaka": 100, "Rumphi": 5000})
    frame = mte.to_frame(decision)
    assert (
        frame.segment.tolist()
        == mte.to_frame(fit).segment.unique().tolist()
        == ["Balaka", "Rumphi"]
    )
    assert frame.budget.sum() == pytest.approx(decision.budget)
    assert mte.sweep(decision, [500]).profit[0] == pytest.approx(decision.at(500).profit)


def test_a_path_that_cannot_be_written(tmp_path):
    for path, words in (
        (tmp_path / "a.pdf", ".csv or .xlsx"),
        (tmp_path / "no" / "a.csv", "Cannot write"),
    ):
        with pytest.raises(mte.MteError, match=words):
            mte.export(mte.example(), path)


@settings(max_examples=40)
@given(
    st.lists(st.integers(1, 99), min_size=1, max_size=7),
    st.integers(1000, 10**8),
    st.integers(1, 10**8),
    st.booleans(),
)
def test_the_set_up_sheet_adds_up(weights, audience, cents, shared):
    shares = np.array(weights) / sum(weights)
    plan = mte.Design(shares, [2 / 3] * len(shares), shares[::-1], shared).plan(
        COST, cents / 100, audience
    )
    sheet = pd.read_csv(io.BytesIO(mte.setup_sheet(plan, format="csv")))
    assert sheet.planned_people.sum() == audience
    assert sheet.planned_holdout.sum() == round(audience / 3)
    assert (sheet.planned_budget * 100).round().sum() == cents
    assert sheet.planned_audience_share.sum() == pytest.approx(1)
    assert sheet.planned_test_users[: len(shares)].tolist() == pytest.approx(plan.test_users, abs=2)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("platform", [None, "meta", "generic"])
def test_the_set_up_sheet_reads_back_once_filled_in(platform, kind, shared, tmp_path):
    plan = mte.Design([1 / 3] * 3, [0.7] * 3, [0.1, 0.3, 0.6], shared).plan(COST, 1e5, 3e6)
    path = tmp_path / f"sheet.{kind}"
    details = {"currency": "EUR", "start": "2027-02-01", "end": "2027-02-28"} if platform else {}
    mte.setup_sheet(plan, path, platform=platform, **details)
    shared = shared and platform != "meta"
    assert "Fill in" in refusal(path.read_bytes())
    results = [row[1:] for row in ROWS]
    if shared:
        results = [[None, None, *row[2:]] for row in results] + [[900000, 8929]]
    if kind == "csv":
        rows = list(csv.reader(path.read_text("utf-8-sig").splitlines()))
        start = rows[0].index(HEADER[1])
        for row, figures in zip(rows[1 : len(results) + 1], results, strict=True):
            row[start : start + len(figures)] = figures
        data = read(text(rows))
    else:
        book = openpyxl.load_workbook(path)
        for row, figures in enumerate(results, 2):
            for column, figure in enumerate(figures, 2):
                book["Results"].cell(row, column, figure)
        data = read(saved(book))
    assert [row[3:] for row in wide(data)] == [row[3:] for row in ROWS]
    assert sum(arm.users for arm in data.control_arms) == 900000
    assert data.arms[0].planned_test_share == (None if shared else pytest.approx(0.7))
    assert not data.cautions


@pytest.mark.parametrize("shared", [False, True])
def test_metas_sheet_has_percentages_of_the_whole_audience(shared):
    shares, tests = ([0.75, 0.25], [0.92, 0.92]) if shared else ([0.75, 0.25], [69 / 75, 23 / 25])
    plan = mte.Design(shares, tests, [0.4, 0.6], shared).plan(COST, 28_000, 2e6)
    dates = {"start": "1 Feb 2027", "end": "2027-02-28"}
    content = mte.setup_sheet(plan, platform="meta", currency="=1+1", **dates)
    header, *rows = openpyxl.load_workbook(io.BytesIO(content))["Set-up"].iter_rows(max_row=3)
    sheet = {name.value: [row[at].value for row in rows] for at, name in enumerate(header)}
    assert (sheet["treatment_percentage"], sheet["control_percentage"]) == ([69, 23], [6, 2])
    assert (sheet["Holdout"], sheet["Daily budget"]) == ([120_000, 40_000], [400, 600])
    assert "Holdout share" not in sheet and all(cell.data_type != "f" for cell in rows[0])


def test_the_sheet_names_a_rule_that_the_plan_breaks():
    plan = mte.Design([0.92, 0.08], [0.5, 0.625], [0.7, 0.3]).plan(COST, 9e4, 3e6)
    assert b"Meta needs at least 10%" in mte.setup_sheet(plan, format="csv", platform="meta")
    with pytest.raises(mte.MteError, match="end is '03/04/2027'"):
        mte.setup_sheet(plan, start="2027-03-01", end="03/04/2027")


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize("write", [mte.export, mte.setup_sheet])
def test_a_write_that_fails_part_way_leaves_the_earlier_file(write, name, tmp_path):
    resource = pytest.importorskip("resource")
    path, plan = tmp_path / name, mte.Study().plan
    path.write_text("the earlier file")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))  # as a disk that fills
    try:
        with pytest.raises(mte.MteError, match="Cannot write.*earlier file.* is unchanged"):
            write(plan, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    gc.collect()  # openpyxl complains as it drops a half-written workbook
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "the earlier file")
