"""Every way of saving the three-cell table gives the same figures."""

import bz2
import gzip
import io
import json
import lzma

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pytest

import mte_widgets as mte
from tests.io.tables import (
    DATA,
    HEADER,
    ROWS,
    TABLE,
    TOTAL,
    changed,
    read,
    refusal,
    saved,
    text,
    wide,
    without,
    workbook,
)

RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
FRAME = pd.DataFrame(RECORDS)
TURNED = [list(column) for column in zip(*TABLE, strict=True)]


def written(form, money=None):
    return [HEADER] + [
        [cell, *map(form, counts), (money or form)(spend)] for cell, *counts, spend in ROWS
    ]


def grouped(mark):
    return lambda n: f"{n:,}".replace(",", mark)


def indian(n):
    head, tail = str(n)[:-3], str(n)[-3:]
    return ",".join(filter(None, [head[:-2], head[-2:], tail]))


FORMS = {
    **{
        name: text().encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")
    },
    **{f"separator {mark!r}": text(separator=mark) for mark in ";\t| :"},
    **{f"line end {end!r}": text(end=end) for end in ("\r\n", "\r", "\r\r\n")},
    "sep line": "sep=;\n" + text(separator=";"),
    "spaces after commas": text().replace(",", ", "),
    "trailing separators": text(end=",,\n"),
    "lines quoted whole": "".join(f'"{line}"\n' for line in text().splitlines()),
    "markdown": "\n".join(
        f"| {' | '.join(map(str, row))} |" for row in [HEADER, ["---"] * 8, *ROWS]
    ),
    "fenced": f"```csv\n{text()}```\n",
    "fenced json": f"```json\n// results\n{json.dumps(RECORDS)}\n```",
    "row of dashes": text([HEADER, ["", *"-" * 7], *ROWS]),
    "row of units": text([HEADER, ["", *["people", "count"] * 3, "USD"], *ROWS]),
    "row of units, with a scale": text(
        [
            HEADER,
            ["name", *"######", "(in thousands)"],
            *([*r[:-1], f"{r[-1] / 1000:.4f}"] for r in ROWS),
        ]
    ),
    "printed frame": FRAME.to_string(),
    **{f"thousands {mark!r}": text(written(grouped(mark))) for mark in ",. '’\u00a0\u202f"},
    "indian": text(written(indian)),
    "arabic digits": text(
        written(lambda n: str(n).translate({48 + i: 0x660 + i for i in range(10)}))
    ),
    "decimal comma": text(written(lambda n: f"{n},0"), ";"),
    "three decimals": text(written(lambda n: f"{n}.000")),
    "dollars": text(written(grouped(","), lambda n: f"${n:,.2f}")),
    "round dollars": text(written(str, lambda n: f"${n:,}")),
    "francs": text(written(grouped("'"), lambda n: f"CHF {grouped(chr(39))(n)}.-"), ";"),
    "kronor": text(written(grouped(" "), lambda n: f"{grouped(' ')(n)},00 kr"), "\t"),
    "spend in thousands": text(
        [[*HEADER[:-1], "Spend (000s)"]] + [[*r[:-1], f"{r[-1] / 1000:.4f}"] for r in ROWS]
    ),
    "title": text([["Spring test, all cells"], ["Exported", "2025-03-01"], [], *TABLE]),
    "blank rows and columns": text(
        [
            [],
            *(["", *row[:3], "", *row[3:]] for row in TABLE[:2]),
            [],
            *(["", *row[:3], "", *row[3:]] for row in TABLE[2:]),
        ]
    ),
    "index": FRAME.to_csv(),
    "totals": text([*TABLE, TOTAL]),
    "totals first": text([HEADER, ["All", *TOTAL[1:]], *ROWS]),
    "totals without a label": text([*TABLE, ["", *TOTAL[1:]]]),
    "totals in another language": text([*TABLE, ["Yhteensä", *TOTAL[1:]]]),
    "averages": text([*TABLE, ["Average", *(round(x / 3) for x in TOTAL[1:])]]),
    "footnotes": text(changed(1, "test_conversions", "7732*"))
    + "* modelled\n\nSource: ads, May 3, 2025\nConfidential",
    "repeated header": text([*TABLE[:3], HEADER, TABLE[3]]),
    "cells as columns": text([["Lift test"], [], *TURNED]),
    "cells as columns, no corner": text([["", *TURNED[0][1:]], *TURNED[1:]], "\t"),
    "cells and total as columns": text(
        [[*row, total] for row, total in zip(TURNED, TOTAL, strict=True)]
    ),
    "upper case": text([[name.upper().replace("_", "") for name in HEADER], *ROWS]),
    "reordered": text([row[::-1] for row in TABLE]),
    "synonyms": text(
        [
            [
                "Variant",
                "Holdout",
                "Holdout conv.",
                "Treatment size",
                "treatmentPurchases",
                "People reached",
                "Conversions (reached)",
                "Cost (USD)",
            ],
            *ROWS,
        ]
    ),
    "two header rows": text(
        [
            ["", "Control", "", "Test", "", "Exposed", "", ""],
            ["Cell", *["Users", "Conversions"] * 3, "Spend"],
            *ROWS,
        ]
    ),
    "other columns": text(
        [[*HEADER, "cost per conversion", "Notes"], *([*row, 1.5, "ok"] for row in ROWS)]
    ),
    "later sheet": workbook(
        Notes=[["Read me"], ["a", "b"], [1, 2]], Data=[["Title"], [], *TABLE, TOTAL]
    ),
    "numbers as text in a sheet": workbook(Data=written(grouped(","))),
    "csv in one column": workbook(Data=[[line] for line in text(separator=";").splitlines()]),
    **{
        f"json {kind}": FRAME.to_json(orient=kind)
        for kind in ("records", "split", "columns", "index", "table")
    },
    "json lines": FRAME.to_json(orient="records", lines=True),
    "json lists": json.dumps(FRAME.to_dict("list")),
    "json rows": json.dumps(TABLE),
    "json by cell": FRAME.set_index("cell").to_json(orient="index"),
    "json wrapped": json.dumps({"study": "x", "data": {"cells": RECORDS}}),
    "parquet": FRAME.to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(form):
    assert wide(read(FORMS[form])) == ROWS


@pytest.mark.filterwarnings("ignore:The results have no buyers_test")
def test_the_three_sample_files_give_one_answer():
    clean, european, meta = (
        mte.read_experiment(DATA / f"three_cells{end}", outcome="binary")
        for end in (".csv", "_european.csv", "_meta.json")
    )
    assert european == clean
    for data in (clean, meta, mte.read_experiment(DATA / "three_cells_meta.json")):
        assert wide(data) == ROWS
        fit = mte.estimate(data, method="polynomial")
        assert mte.decide(fit, value=60).reach == pytest.approx(0.43, abs=0.01)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Größe"),
        ("cp1252", "Županja €"),
        ("mac_roman", "Größe"),
        ("cp850", "Größe"),
        ("cp1251", "Лёгкий охват"),
        ("cp932", "低予算のセル"),
    ],
)
def test_code_pages_keep_the_figures_and_name_the_guess(encoding, name):
    content = text(changed(1, "cell", name)).encode(encoding)
    with pytest.warns(UserWarning, match="does not state its encoding and was read as"):
        guessed = read(content)
    assert [row[1:] for row in wide(guessed)] == [row[1:] for row in ROWS]
    assert encoding != "cp1252" or guessed.cells[0] == name
    assert read(content, encoding=encoding).cells[0] == name


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_a_packed_table(module):
    assert wide(read(module.compress(text().encode()))) == ROWS


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.set_index("cell"),
        FRAME.set_index("cell").T,
        FRAME.astype(str),
        FRAME.convert_dtypes(),
        pl.DataFrame(RECORDS),
        pl.LazyFrame(RECORDS),
        duckdb.from_df(FRAME),
        RECORDS,
        io.StringIO(text()),
    ],
    ids=lambda source: type(source).__name__,
)
def test_frames_and_replies(source):
    assert wide(mte.read_experiment(source)) == ROWS


def rates(form, unit=""):
    header = [
        "cell",
        "control users",
        f"control rate{unit}",
        "test users",
        f"test CVR{unit}",
        f"reach{unit}",
        f"exposed conversion rate{unit}",
        "spend",
    ]
    return [header] + [
        [c, cu, form(cc / cu), tu, form(tc / tu), form(eu / tu), form(ec / eu), s]
        for c, cu, cc, tu, tc, eu, ec, s in ROWS
    ]


@pytest.mark.parametrize(
    "table",
    [
        rates(float),
        rates(lambda x: f"{100 * x}%"),
        rates(lambda x: 100 * x, " (%)"),
        rates(lambda x: f"{100 * x} %".replace(".", ",")),
    ],
)
def test_rates_in_place_of_counts(table):
    assert wide(read(table)) == ROWS


def test_a_workbook_percentage_is_not_divided_twice():
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=rates(float, " (%)"))))
    for column in "CEFG":
        for cell in book.active[column][1:]:
            cell.number_format = "0.00%"
    assert wide(read(saved(book))) == ROWS


def test_coarse_or_doubtful_rates_are_pointed_out():
    with pytest.warns(UserWarning, match="rounded by more than its sampling error"):
        read(rates(lambda x: f"{x:.1%}")[:2])
    assert "over 100%" in refusal(changed(1, "test CVR", 1.1, rates(float)))
    assert "Add the % sign" in refusal(changed(1, "reach", 15, rates(lambda x: f"{100 * x}%")))
    percentages = [changed(0, "exposed_users", "reach")[0], [*ROWS[0][:5], 15, 3, 1]]
    assert "15 people or 15%" in refusal(percentages)


def test_several_sheets_of_results_ask_which():
    book = workbook(March=TABLE, April=TABLE[:3])
    assert "'March', 'April'" in refusal(book)
    assert wide(read(book, sheet="april")) == ROWS[:2]


def test_columns_names_what_is_not_recognised():
    german = ["Zelle", "KG", "KG Käufe", "TG", "TG Käufe", "Erreicht", "Erreicht Käufe", "Kosten"]
    table = text([["Lift-Test"], german, *ROWS], ";")
    assert "'Zelle', 'KG'" in refusal(table)
    assert wide(read(table, columns=dict(zip(HEADER, german, strict=True)))) == ROWS
    assert wide(read(table, columns=dict(zip(german, HEADER, strict=True)))) == ROWS


class TestDecimalMark:
    AMBIGUOUS = text(written(str, grouped(".")), ";")

    def test_nothing_settles_it(self):
        message = refusal(self.AMBIGUOUS)
        assert "Row 2, column 'spend' is '4.725', which could be 4725 or 4.725" in message
        assert wide(read(self.AMBIGUOUS, decimal=",")) == ROWS
        with pytest.warns(UserWarning, match="far less than ads cost"):
            assert read(self.AMBIGUOUS, decimal=".").arms[0].spend == 4.725

    def test_another_entry_settles_it(self):
        with pytest.warns(UserWarning, match="far less than ads cost"):
            assert read(self.AMBIGUOUS.replace("134.400", "134.4")).arms[0].spend == 4.725
        assert read(self.AMBIGUOUS.replace("134.400", "1.134.400")).arms[0].spend == 4725

    def test_arithmetic_settles_it(self):
        # 7.732 conversions could not include the 2,315 of the exposed.
        assert wide(read(text(changed(1, "test_conversions", "7.732"), ";"))) == ROWS

    def test_a_total_settles_it(self):
        table = changed(1, "control_conversions", "2.960")
        assert "could be 2960 or 2.96" in refusal(text(table, ";"))
        assert wide(read(text([*table, TOTAL], ";"))) == ROWS

    def test_two_conventions_are_refused(self):
        table = changed(2, "spend", "42525,5", changed(1, "spend", "4725.5"))
        assert "Row 2, column 'spend'" in refusal(table)
        table = changed(1, "exposed_users", "104.823", changed(1, "spend", "4725.5"))
        assert "104.823 people" in refusal(table)

    def test_a_slip_does_not_turn_thousands_into_decimals(self):
        table = without("spend", rows=[HEADER, ["a", 500, "1,200", 900, 50, 400, 30, 0]])
        assert 'outcome="count"' in refusal(table)
        assert "could be 1200 or 1.2" in refusal(text(table, "\t"))
