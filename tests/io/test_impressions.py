"""Impressions or frequency, from every layout to everything that is written."""

import io

import openpyxl
import pandas as pd
import pytest

import mte_widgets as mte
from mte_widgets.report import render_report
from tests.io.tables import (
    HEADER,
    IMPRESSIONS,
    REFERENCE,
    beside,
    read,
    saved,
    shown,
    text,
    turned,
    wide,
)

TABLE = [HEADER, *REFERENCE]
FREQUENCY = [7.5, 16.875, 28.125]


@pytest.mark.parametrize(
    ("name", "entries"),
    [
        ("impressions", IMPRESSIONS),
        ("Impr.", ["1,200,000", "6,075,000", "16,875,000"]),
        ("Test impressions (thousands)", [1200, 6075, 16875]),
        ("frequency", FREQUENCY),
        ("Avg. frequency", FREQUENCY),
        ("Ads per person reached", FREQUENCY),
    ],
)
def test_a_wide_table_either_way_up(name, entries):
    table = beside(TABLE, **{name: entries})
    assert shown(read(table)) == shown(read(turned(table))) == IMPRESSIONS
    assert {arm.impressions for arm in read(table).control_arms} == {None}


@pytest.mark.parametrize(
    ("name", "entries"), [("impressions", IMPRESSIONS), ("frequency", FREQUENCY)]
)
@pytest.mark.parametrize("others", ["", 0, "same"])
def test_a_long_table(name, entries, others):
    rows = [["cell", "eligible", "exposed", "users", "conversions", name]]
    for (c, n, y, t, z, e, w, _), own in zip(REFERENCE, entries, strict=True):
        other = own if others == "same" else others
        rows += [[c, 1, 1, e, w, own], [c, 1, 0, t - e, z - w, other], [c, 0, 0, n, y, other]]
    assert shown(read(rows)) == IMPRESSIONS


def test_results_without_them_have_none():
    assert shown(read(TABLE)) == shown(read(beside(TABLE, impressions=[""] * 3))) == [None] * 3
    assert shown(read(beside(TABLE, frequency_cap=[3] * 3))) == [None] * 3
    assert shown(read(beside(TABLE, impressions=IMPRESSIONS, imps=[9e7] * 3))) == [None] * 3


@pytest.mark.parametrize(
    ("columns", "words", "left"),
    [
        (
            {"impressions": [1200, *IMPRESSIONS[1:]]},
            "1,200 impressions for 160,000",
            [None, *IMPRESSIONS[1:]],
        ),
        ({"impressions": ["many", 1, 2]}, "Row 2 .* is 'many'.*not used", [None] * 3),
        (
            {"impressions": IMPRESSIONS, "frequency": [2, *FREQUENCY[1:]]},
            "implies 320,000",
            IMPRESSIONS,
        ),
    ],
)
def test_a_fault_in_them_is_pointed_out_and_the_rest_is_read(columns, words, left):
    with pytest.warns(UserWarning, match=words):
        data = read(beside(TABLE, **columns))
    assert (wide(data), shown(data)) == (REFERENCE, left)


def test_they_reach_the_exports_the_study_and_the_report():
    data = read(beside(TABLE, impressions=IMPRESSIONS))
    assert mte.to_frame(data).impressions.tolist() == IMPRESSIONS
    study, opened, code = mte.Study(data, value=60), mte.Study(), {}
    opened.load_json(study.to_json())
    exec(study.to_code(), code)
    for again in (read(mte.io.export_bytes(data, "xlsx")), opened.data, code["study"].data):
        assert shown(again) == IMPRESSIONS
    assert "16,875,000" in render_report(study)


def test_the_set_up_sheet_asks_for_them():
    plan = mte.Design([1 / 3] * 3, [0.8] * 3, [0.1, 0.3, 0.6]).plan(mte.PowerCost(0.3, 2), 1e5, 3e6)
    filled = pd.DataFrame(REFERENCE, columns=HEADER).assign(impressions=IMPRESSIONS)
    sheet = pd.read_csv(io.BytesIO(mte.setup_sheet(plan, format="csv")))
    assert sheet.impressions.isna().all()
    assert shown(read(sheet.assign(**filled).to_csv(index=False))) == IMPRESSIONS
    book = openpyxl.load_workbook(io.BytesIO(mte.setup_sheet(plan)))
    for title, *cells in book["Results"].iter_cols(max_row=4):
        for cell, value in zip(cells, filled.get(title.value, ()), strict=False):
            cell.value = value
    assert shown(read(saved(book))) == IMPRESSIONS


def test_pooled_segments_add_theirs_up():
    rows = [
        [*row, segment, 2 * n]
        for segment in "ab"
        for row, n in zip(REFERENCE, IMPRESSIONS, strict=True)
    ]
    data = read(text([[*HEADER[:-1], "x cost per y", "segment", "impressions"], *rows]))
    assert shown(data.pooled()) == [4 * n for n in IMPRESSIONS]
