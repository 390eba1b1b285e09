"""Planner points and the platforms' reach forecasts."""

import json

import pandas as pd
import pytest

import mte_widgets as mte
from mte_widgets.io import parse_forecast
from tests.io.tables import DATA, workbook

POINTS = ((10000, 50000, 120000), (0.15, 0.3, 0.45), 2_000_000)
META = json.loads((DATA / "forecast_meta.json").read_text())
GOOGLE = json.loads((DATA / "forecast_google.json").read_text())


def points(cost):
    return cost.budgets, tuple(round(reach, 12) for reach in cost.reach), cost.audience


@pytest.mark.parametrize(
    "content",
    [
        "budget,reach\n10000,0.15\n50000,0.3\n120000,0.45",
        "budget, reach\n10,000, 15%\n50,000, 30%\n120,000, 45%",
        "budget reach\n10000 15%\n50000 30%\n120000 45%",
        "10000,15%\n50000,30%\n120000,45%",
        "10,000, 15%\n50,000, 30%\n120,000, 45%",
        "$10,000 300,000\n$50,000 600,000\n$120,000 900,000",
        "(10000, 0.15), \n(50000, 0.3),\n(120000, 0.45)",
        "10k -> 15 %\n50k -> 30 %\n120k -> 45 %",
        "10.000 €\t15,0 %\n50.000 €\t30,0 %\n120.000 €\t45,0 %",
        "Plan for spring\n\nReach (%);Cost (EUR)\n15;10.000\n30;50.000\n45;120.000\n* estimates",
        "Budget\t10000\t50000\t120000\nPeople reached\t300K\t600K\t0.9M",
        "Budget,On-target reach,On-target % reach,CPM\n10000,1,15,3\n50000,2,30,3\n120000,3,45,3",
        "[[10000, 0.15], [50000, 0.3], [120000, 0.45]]",
        workbook(Plan=[["Spend", "Reach"], [10000, 300000], [50000, 600000], [120000, 900000]]),
    ],
    ids=lambda content: content[:24] if isinstance(content, str) else "bytes",
)
def test_typed_and_pasted_points(content):
    assert points(parse_forecast(content, audience=2e6)) == POINTS


def test_files_and_frames():
    frame = pd.read_csv(DATA / "planner.csv")
    for source in (DATA / "planner.csv", frame, DATA / "forecast_meta.json", META):
        assert points(mte.read_forecast(source)) == POINTS
    assert mte.read_forecast(frame, audience=3e6).reach == (0.1, 0.2, 0.3)
    assert parse_forecast(json.dumps(META), audience=3e6).audience == 2e6


def test_meta_counts_some_currencies_in_whole_units():
    assert mte.read_forecast(META | {"currency": "JPY"}).budgets == (1e6, 5e6, 12e6)


@pytest.mark.parametrize("snake", [False, True])
def test_google(snake):
    reply = json.dumps(GOOGLE)
    if snake:
        reply = "".join(f"_{c.lower()}" if c.isupper() else c for c in reply)
    cost = parse_forecast(reply)
    assert points(cost) == ((100, *POINTS[0]), (0, *POINTS[1]), 2e6)
    assert cost(0.3) * 2e6 == pytest.approx(50000)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("10000,15\n50000,30", "30 people or 30%"),
        ("budget,reach\n10000,15%\n50000,", "Row 3, column 'reach' is empty"),
        ("budget,reach\n-1,15%\n50000,30%", "Row 2, column 'budget'"),
        ("budget,reach\n#DIV/0!,9%\n10000,15%\n50000,30%", "Row 2, column 'budget'"),
        ("10000 15%\n50000 130%", "Row 2, column 'reach' is a reach of 130%"),
        ("10000 300000\n50000 3000000", "150% of the audience"),
        ("budget;reach\n1.210;15%\n5.125;30%", "could be 1210 or 1.21"),
        ("budget,reach\n10,000,15%\n50,000,30%", "3 entries"),
        ("budget,clicks\n1,2\n3,4", "no column for reach"),
        ("budget,reach\n10000,15%", "at least two"),
        (json.dumps({k: v for k, v in META.items() if k != "currency"}), "currency is 'missing'"),
        (str(DATA / "planner.csv"), "No table"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(content, words):
    with pytest.raises(mte.MteError) as caught:
        parse_forecast(content, audience=2e6)
    assert words in str(caught.value)


def test_a_line_of_mostly_spaces_is_refused():
    with pytest.raises(mte.MteError):
        parse_forecast(f"1{' ' * 200_000}x\n2 3", audience=10)


def test_the_audience_is_never_guessed():
    with pytest.raises(mte.MteError, match="audience="):
        parse_forecast("10000 300000\n50000 600000")
