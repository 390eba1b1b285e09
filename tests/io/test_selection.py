"""Tables with several outcomes or dates, whose rows count the same people again."""

import datetime
import random

import pandas as pd
import pytest

import mte_widgets as mte
from tests.io.tables import (
    HEADER,
    REFERENCE,
    changed,
    read,
    refusal,
    refused,
    rows_of,
    sample,
    turned,
    wide,
    workbook,
)

DATED = rows_of("cumulative_dates.csv")
RUNNING = "running totals by .* only those of"


def tripled(row):
    return [3 * it if "conv" in name else it for name, it in zip(HEADER, row, strict=True)]


def redated(*dates, name="analysis_date"):
    return [[name, *HEADER], *([dates[i // 3], *row[1:]] for i, row in enumerate(DATED[1:]))]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("event_type", ("purchase", "add_to_cart")),
        ("Conversion event", ("Kauf", "Warenkorb")),
        ("outcome", ("A", "B")),
        ("outcome_type", ("Purchase", "Lead")),
        ("KPI", ("x", "y")),
        ("Ziel", ("Kauf", "Warenkorb")),
        ("attribution_window", ("1", "7")),
    ],
)
@pytest.mark.parametrize("cells", [1, 3])
def test_several_outcomes_ask_which(name, labels, cells):
    rows = [[name, *HEADER], *([labels[0], *row] for row in REFERENCE[:cells])]
    rows += [[labels[1], *tripled(row)] for row in REFERENCE[:cells]]
    question = refused(rows)
    assert (question.option.name, question.option.key) == ("where", name)
    assert tuple(answer.value for answer in question.option.answers) == labels
    assert "segment" not in str(question)
    assert wide(read(rows, where={name: labels[0]})) == REFERENCE[:cells]


def test_outcomes_are_not_taken_for_cells():
    rows = [
        ["metric", *HEADER[1:]],
        ["Purchase", *REFERENCE[0][1:]],
        ["Lead", *tripled(REFERENCE[0])[1:]],
    ]
    assert refused(rows).option.key == "metric"
    assert read(rows, where={"metric": "Purchase"}).users == 1_000_000
    named = [[*HEADER, "event"], ["low 1", *REFERENCE[0][1:], "a"], ["low 2", *rows[2][1:], "b"]]
    assert refused(named).option.key == "event"


def test_outcomes_named_as_segments_are_pointed_out():
    rows = [["event", *HEADER], ["a", *REFERENCE[0]], ["b", *tripled(REFERENCE[0])[:-1], 9000]]
    with pytest.warns(UserWarning, match="added up as different people"):
        read(rows, columns={"segment": "event"})


def test_only_different_people_are_offered_as_segments():
    half = [[row[0], *(it // 2 for it in row[1:])] for row in REFERENCE]
    rows = [["clicks", "event", "Gruppe", *HEADER]]
    for event, scale in (("Purchase", list), ("Lead", tripled)):
        for group, part in (("a", REFERENCE), ("b", half)):
            rows += [[len(rows) + i, event, group, *scale(row)] for i, row in enumerate(part)]
    assert refused(rows).option.key == "event"
    offer = refused(rows, where={"event": "Purchase"}).option
    assert (offer.key, offer.answers[0].value) == ("segment", "Gruppe")
    data = read(rows, where={"event": "Purchase"}, columns={"segment": "Gruppe"})
    assert data.users == 4_500_000


@pytest.mark.parametrize(
    "table",
    [
        sample("cumulative_dates.csv"),
        redated("07/03/2026", "14/03/2026", "21/03/2026"),
        redated("2/26/2026", "3/5/2026", "3/12/2026", name="Stand"),
        redated("05.01.2026", "04.02.2026", "03.03.2026"),
        redated("30 Dec 2025", "6 Jan 2026", "13 Jan 2026", name="As of"),
        redated("Week 8", "Week 9", "Week 10", name="when"),
        redated(7, 14, 21, name="day"),
        redated(20260307, 20260314, 20260321, name="partition"),
        redated(46088, 46095, 46102, name="Stichtag"),
        workbook(Data=redated(*(datetime.datetime(2026, 3, day) for day in (7, 14, 21)))),
        [*DATED, ["Total", "", *[""] * 7]],
        changed(1, "test_conversions", "n/a", DATED),
        changed(1, "control_users", "", DATED),
    ],
    ids=lambda table: "",
)
def test_the_last_of_cumulative_dates_is_read_with_a_note(table):
    with pytest.warns(UserWarning, match=RUNNING):
        assert wide(read(table)) == REFERENCE


def test_the_order_of_the_rows_does_not_matter():
    rng, rows = random.Random(0), DATED[1:]
    for _ in range(10):
        with pytest.warns(UserWarning, match=RUNNING):
            assert sorted(wide(read([DATED[0], *rng.sample(rows, 9)]))) == sorted(REFERENCE)


def test_dates_across_the_top_are_not_taken_for_cells():
    rows = [["Metric", *HEADER[1:]], *([row[0], *row[2:]] for row in DATED[1::3])]
    for table in (turned(rows), changed(0, "Metric", "", rows)):
        with pytest.warns(UserWarning, match=RUNNING):
            assert [row[1:] for row in wide(read(table))] == [REFERENCE[0][1:]]


@pytest.mark.filterwarnings("ignore:The rows were taken as running totals")
def test_a_gap_on_the_last_date_is_named():
    message = refusal(changed(7, "control_users", "", DATED))
    assert "Row 8 (cell 'low'), column 'control_users' is empty" in message


def test_a_cell_that_is_misspelt_on_one_date_is_not_lost():
    assert "spelt alike" in refusal(changed(7, "cell", "lwo", DATED))


def test_a_date_can_be_chosen():
    for date in ("2026-03-14", datetime.date(2026, 3, 14), pd.Timestamp("2026-03-14")):
        assert wide(read(DATED, where={"analysis_date": date}))[0][4] == 6862


def test_a_date_that_a_cell_lacks_is_not_the_one_read():
    with pytest.warns(UserWarning, match="'2026-03-14', the last that every cell has"):
        assert [row[4] for row in wide(read(DATED[:-1]))] == [6862, 7590, 8062]


def test_outcomes_and_dates_together():
    rows = [
        ["event", *DATED[0]],
        *([event, *row] for event in ("Lead", "Purchase") for row in DATED[1:]),
    ]
    assert refused(rows).option.key == "event"
    with pytest.warns(UserWarning, match=RUNNING):
        assert wide(read(rows, where={"event": "Purchase"})) == REFERENCE


def test_daily_rows_are_refused_whatever_chance_does():
    rng = random.Random(0)
    for _ in range(40):
        rows = [["date", *HEADER]]
        for day in range(1, rng.randint(3, 8)):
            for cell, *figures in REFERENCE:
                daily = [
                    it if it > 190_000 else round(it / 7 * rng.uniform(0.95, 1.05))
                    for it in figures
                ]
                rows.append([f"2026-03-0{day}", cell, *daily])
        error = refused(rows)
        assert "cannot be added up" in str(error)
        assert "segment" not in str(error)


def test_rows_that_could_be_days_or_running_totals_are_asked_about():
    same = [["date", *HEADER], *([f"2026-03-0{day}", *row] for day in (1, 2) for row in REFERENCE)]
    for rows, name in (
        (same, "date"),
        (redated("early", "middle", "late", name="period"), "period"),
    ):
        (answer,) = refused(rows).option.answers
        assert "total from the start" in answer.when
        assert wide(read(rows, where={name: answer.value})) == REFERENCE


@pytest.mark.parametrize(
    "labels",
    [
        ("7. März 2026", "14. März 2026", "21. März 2026"),
        ("first look", "interim", "final"),
        tuple(f"2026-03-01 to 2026-03-{day}" for day in ("07", "14", "21")),
    ],
)
def test_running_totals_under_any_label_are_never_offered_as_segments(labels):
    rows = redated(*labels, name="xyz")
    option = refused(rows).option
    assert (option.name, option.answers[0].value) == ("where", labels[-1])


def test_periods_with_their_own_start_are_refused_though_they_grow():
    rows = [
        ["start_date", *DATED[0]],
        *([row[0].replace("-03-", "-02-"), *row] for row in DATED[1:]),
    ]
    assert "cannot be added up" in refusal(rows)
    with pytest.warns(UserWarning, match=RUNNING):
        assert wide(read([rows[0], *(["2026-03-01", *row[1:]] for row in rows[1:])])) == REFERENCE


def test_a_wrong_where_is_named():
    assert "'day', but the table has no columns" in refusal(DATED, where={"day": 1})
    with pytest.raises(mte.MteError, match="where is of type str"):
        read(DATED, where="Purchase")
