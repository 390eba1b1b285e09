"""Results that give each cell's spend, and no reach."""

import json

import pytest

import mte_widgets as mte
from mte_widgets import cli
from tests.io.tables import HEADER, REFERENCE, SAMPLES, read, refused, wide

TOTALS = [[*row[:5], None, None, row[7]] for row in REFERENCE]
TABLE = [[*row[:5], row[7]] for row in [HEADER, *REFERENCE]]


def test_wide_long_and_blank_tables_agree():
    long = [["cell", "group", "users", "conversions", "spend"]]
    for cell, held, anyway, tested, converted, spend in TABLE[1:]:
        long += [[cell, "test", tested, converted, spend], [cell, "control", held, anyway, ""]]
    blank = [[*TABLE[0], "reach"], *([*row, ""] for row in TABLE[1:])]
    assert wide(read(TABLE)) == wide(read(long)) == wide(read(blank)) == TOTALS


def test_a_column_that_could_be_the_reach_is_asked_after():
    table = [
        [*row, name]
        for row, name in zip(TABLE, ["saw it", *(it[5] for it in REFERENCE)], strict=True)
    ]
    with pytest.raises(mte.MteError, match="'saw it'") as refusal:
        read(table)
    found, none = (it.value for it in refusal.value.option.answers)
    assert read(table, columns={"exposed_users": found}).has_reach
    assert wide(read(table, columns={"exposed_users": none})) == TOTALS


def test_a_cell_needs_its_spend_or_its_reach():
    said = str(refused([*TABLE[:3], [*TABLE[3][:5], ""]]))
    assert "Row 4" in said and "neither a reach nor a spend" in said
    assert "no column for exposed_users" in str(refused([row[:5] for row in TABLE]))


def test_frames_studies_and_code_keep_the_reach_unreported():
    data = read([[*row, n] for row, n in zip(TABLE, ["impressions", 2e6, 9e6, 2e7], strict=True)])
    study, opened, scope = mte.Study(data), mte.Study(), {}
    opened.load_json(study.to_json())
    exec(study.to_code(), scope)
    assert mte.read_experiment(mte.to_frame(data)) == opened.data == scope["study"].data == data
    assert data.test_arms[1].impressions == 9e6
    assert "reach" not in mte.to_frame(study.decision) and "added" in mte.to_frame(study.fit)


def test_the_terminal_gives_a_budget_among_the_best_cells(capsys):
    assert cli.main(["decide", str(SAMPLES / "no_reach.csv"), "--value", "60", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["reach"] is None and answer["frequency"] is None
    # The middle cell earned most, and its budget for all three million people is 182,250.
    assert answer["budget"] == pytest.approx(182_250, rel=0.3)
    assert answer["low"] < (60 * 2180 - 48_600) * 3 / 0.8 < answer["high"] * 1.05
