"""Random experiments, written in random dialects, read back the same."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mte_widgets import MteError
from tests.io.tables import HEADER, read, text, wide, workbook

SYNONYMS = {"control": "holdout", "test": "treatment", "exposed": "reached", "spend": "cost"}
LOCALES = [("", "."), (",", "."), (".", ","), (" ", ","), ("\u00a0", ","), ("'", "."), ("", ",")]
NAMES = ["light", "Cell 2", "größer", 'the "big" one', "a;b", "50%", "x, y", "7", "=1+1", "NA"]


@st.composite
def experiments(draw):
    rows = []
    for name in draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=5, unique=True)):
        most = draw(st.sampled_from([900, 900_000, 10**8]))
        control, exposed, unexposed = (draw(st.integers(1, most)) for _ in range(3))
        converted = [draw(st.integers(0, users)) for users in (control, exposed, unexposed)]
        test = [exposed + unexposed, converted[1] + converted[2]]
        rows.append(
            [name, control, converted[0], *test, exposed, converted[1], draw(st.integers(1, most))]
        )
    return rows


@st.composite
def files(draw, rows):
    def maybe():
        return draw(st.booleans())

    thousands, decimal = draw(st.sampled_from(LOCALES))
    cents, money = draw(st.sampled_from([0, 2])), draw(st.sampled_from(["{}", "${}", "{} €"]))

    def number(value, digits=0):
        return f"{value:,.{digits}f}".translate({44: thousands, 46: decimal})

    case = draw(st.sampled_from([str.lower, str.upper, str.title]))
    gap, words = draw(st.sampled_from(["_", " ", "-", ""])), SYNONYMS if maybe() else {}
    header = [gap.join(case(words.get(w, w)) for w in name.split("_")) for name in HEADER]
    if maybe():
        rows = [*rows, ["Total", *map(sum, zip(*(row[1:] for row in rows), strict=True))]]
    body = [
        [c, *map(number, counts), money.format(number(spend, cents))] for c, *counts, spend in rows
    ]
    order = [0, *draw(st.permutations(range(1, 8)))]
    table = [[row[i] for i in order] for row in [header, *body]]
    if maybe():
        table = [list(column) for column in zip(*table, strict=True)]
    elif maybe():
        table = [[i or "", *row] for i, row in enumerate(table)]
    table = [["Lift test, März"], []] * maybe() + table + [[], ["Source: our own export"]] * maybe()
    # 1,250 could be one and a quarter, unless the file also has cents or a figure in millions.
    largest = max(max(row[1:]) for row in rows)
    is_ambiguous = thousands in (",", ".") and not cents and 1e3 <= largest < 1e6
    if draw(st.integers(0, 9)) == 0 and not any("=1+1" in row for row in table):
        return workbook(Cover=[["Hello"]], Results=table), decimal, is_ambiguous
    content = text(
        table, draw(st.sampled_from(",;\t|")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    )
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    return content.encode(encoding), decimal, is_ambiguous


@pytest.mark.filterwarnings("ignore:.*identical holdouts")
@pytest.mark.filterwarnings("ignore:The cells differ in size")
@settings(max_examples=300)
@given(st.data())
@pytest.mark.filterwarnings("ignore:The spend comes to")  # random spend can be tiny
def test_a_table_reads_back_and_asks_only_where_its_decimal_mark_is_ambiguous(data):
    rows = data.draw(experiments())
    # Turned, a lone "x, y" over figures such as 1,000 has two columns under either separator.
    assume([row[0] for row in rows] != ["x, y"])
    content, decimal, is_ambiguous = data.draw(files(rows))
    assert wide(read(content, decimal=decimal)) == rows
    try:
        assert wide(read(content)) == rows
    except MteError as question:
        assert is_ambiguous and question.option.name == "decimal"
