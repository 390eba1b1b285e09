"""Tables whose figures are possible, but would give a wrong budget if taken at their word."""

import openpyxl
import pytest

import mte_widgets as mte
from tests.io.tables import HEADER, ROWS, TABLE, changed, read, refusal, saved, text, wide

IN_THOUSANDS = [HEADER, *([*row[:-1], row[-1] / 1000] for row in ROWS)]


def test_spend_copied_to_every_segment():
    rows = [[*row, segment] for segment in ("men", "women") for row in ROWS]
    with pytest.warns(UserWarning, match="'light'.* same spend in every segment"):
        read([[*HEADER, "segment"], *rows])


def test_spend_in_thousands():
    # 181.65 for the 979,140 people reached.
    with pytest.warns(UserWarning, match="comes to 0.19 for 1,000 people"):
        read(IN_THOUSANDS)
    assert wide(read(changed(0, "spend", "Spend (thousands)", IN_THOUSANDS))) == ROWS


def test_a_unit_in_a_column_of_its_own():
    with pytest.warns(UserWarning, match="'cents' gives a unit"):
        read([[*HEADER, "spend_unit"], *([*row, "cents"] for row in ROWS)])


@pytest.mark.parametrize(
    ("style", "table"),
    [
        ('"$"0.0"k"', IN_THOUSANDS),
        ("0.0\\k", IN_THOUSANDS),
        ('"$"0.0,"k"', TABLE),
        ('0 "kr"', TABLE),
        (r"0\ \k\r", TABLE),
        ('0.0"k"', changed(0, "spend", "Spend (thousands)", IN_THOUSANDS)),
    ],
)
def test_a_workbook_is_read_as_it_is_displayed(style, table):
    book = openpyxl.Workbook()
    for row in table:
        book.active.append(row)
    for cell in book.active["H"]:
        cell.number_format = style
    assert wide(read(saved(book))) == ROWS


def test_the_end_of_a_number_that_slipped_into_the_notes():
    table = text(TABLE).replace("spend", "spend,notes").replace("4725", "4,725")
    assert "Row 2, column 'notes' is '725'" in refusal(table)
    assert wide(read(table.replace("4,725", '"4,725"'), decimal=".")) == ROWS


def test_a_column_of_mixed_currencies():
    def table(*signs):
        return [[*HEADER, "Currency"], *([*row, x] for row, x in zip(ROWS, signs, strict=True))]

    assert "'GBP', 'USD'" in refusal(table("USD", "USD", "GBP"))
    assert wide(read(table("USD", "usd", "USD"))) == ROWS


@pytest.mark.parametrize("entry", ["#N/A", ""])
@pytest.mark.parametrize("rows", [[3], [1, 2, 3]])
def test_a_holdout_that_went_missing(entry, rows):
    table = TABLE
    for row in rows:
        for column in ("control_users", "control_conversions"):
            table = changed(row, column, entry, table)
    with pytest.warns(UserWarning) as caught:
        read(table)
    assert len(caught) == len(rows)
    assert all("so the cell has no holdout" in str(warning.message) for warning in caught)


def forecast(table):
    return mte.io.parse_forecast(table, audience=2e6)


def test_two_plans_in_one_forecast():
    table = "market,budget,reach\nUS,10000,15%\nUS,50000,30%\nUK,{},{}%\nUK,{},{}%"
    with pytest.raises(mte.MteError, match="10,000 has a reach of both 5% and 15%"):
        forecast(table.format(10000, 5, 50000, 12))
    with pytest.warns(UserWarning, match="'market' has 'US', 'UK'"):
        forecast(table.format(20000, 16, 90000, 31))


def test_a_forecasts_total_is_no_point():
    cost = forecast("name,budget,reach\na,10000,300000\nb,50000,600000\nTotal,60000,900000")
    assert (cost.budgets, cost.max_reach) == ((10000, 50000), 0.3)


def test_a_set_up_sheet_in_csv_keeps_the_plans_warning_and_still_reads_back():
    plan = mte.Design([0.5, 0.5], [0.7, 0.8], [0.2, 0.8]).plan(mte.PowerCost(0.3, 2), 9e5, 3e6)
    sheet = mte.setup_sheet(plan, format="csv").decode("utf-8-sig")
    assert plan.warnings[0].problem in sheet
    for row in ROWS[:2]:
        sheet = sheet.replace(",,,,,,,,", f",{','.join(map(str, row[1:]))},", 1)
    assert [row[1:] for row in wide(read(sheet))] == [row[1:] for row in ROWS[:2]]


def test_a_saved_study_is_not_taken_for_results():
    assert "This is a saved study" in refusal(mte.Study().to_json())


def in_formats(*styles):
    book = openpyxl.Workbook()
    for row in TABLE:
        book.active.append(row)
    for cell, style in zip(book.active["H"][1:], styles, strict=True):
        cell.number_format = style
    return saved(book)


def test_the_currency_is_found_wherever_it_is_stated():
    assert read(changed(0, "spend", "Amount spent (GBP)")).currency == "£"
    assert read(changed(0, "spend", "Spend in €")).currency == "€"
    assert read([[*HEADER, "currency"], *([*row, "CHF"] for row in ROWS)]).currency == "CHF"
    assert read(in_formats(*['"£"#,##0.00'] * 3)).currency == "£"
    assert read(in_formats(*["#,##0 [$€-407]"] * 3)).currency == "€"
    assert read(in_formats(*["[$-409]#,##0"] * 3)).currency == ""
    assert "mixes the currencies" in refusal(in_formats("$0", "$0", '"£"0'))
