"""A suggested column fits its role, and following a remedy gives the right answer."""

import json
import re
import shlex
from dataclasses import replace

import pytest

import mte_widgets as mte
from mte_widgets import cli
from mte_widgets.core.remedies import ANY, NEUTRAL
from mte_widgets.io import platforms
from mte_widgets.io.platforms.base import Platform
from tests.io.tables import (
    HEADER,
    REFERENCE,
    SAMPLES,
    beside,
    changed,
    read,
    refused,
    sample,
    wide,
    without,
)

TABLE = [HEADER, *REFERENCE]
TOTALS = [[*row[:6], None, row[7]] for row in REFERENCE]
CART = [[c, n, 3 * y, t, 3 * z, e, 3 * w, s] for c, n, y, t, z, e, w, s in REFERENCE]
# Every experiment that each file can lead to, or words of the refusal that it must end in.
# An experiment has a row for each cell, in the order of HEADER, with None for a missing figure.
# The holdout's conversions are its own, not scaled to the test group.
ENDINGS = {
    "reference.csv": [REFERENCE],
    "meta_reply.json": [REFERENCE],
    "meta_objectives.csv": [REFERENCE, CART],
    "meta_wide_interval.json": [REFERENCE],
    "meta_sales.csv": [REFERENCE],
    "cumulative_dates.csv": [REFERENCE],
    "ghost_ads.csv": [REFERENCE],
    "scaled_control.csv": [REFERENCE],
    "totals_with_reach.csv": [TOTALS],
    "ad_psa_log.csv": [[["all", 37, 0, 363, 10, 363, 10, None]]],
    "split_test.csv": ["has no holdout"],
    "uncached_spend.xlsx": ["Open the workbook in a spreadsheet"],
    "meta_delivery_estimate.json": ["delivery estimate"],
    "google_curve.csv": ["Load it as the cost curve"],
    "no_reach.csv": [[[*row[:5], None, None, row[7]] for row in REFERENCE]],
    "control_spent.csv": [[["Treatment", None, None, 400000, 5400, None, None, 40000]]],
    # A lift has its cell, its spend and what that added.
    "one_row.csv": [[["YouTube", 60000, 900]]],
    "returns.csv": [[["normal", 150000, 540000], ["heavy-up", 300000, 810000]]],
    "google_reply.json": [[["Autumn", 30012, 820]]],
    "google_studies.json": [[["Autumn", 30012, 820]], [["Spring", 20000, 400]]],
}
# The kind of outcome and each cell's impressions, unless they are "binary" and unreported.
SHOWN = [1_200_000, 6_075_000, 16_875_000]
DETAILS = {
    "meta_reply.json": ("count", SHOWN),
    "meta_objectives.csv": ("count", SHOWN),
    "meta_wide_interval.json": ("count", SHOWN),
    "meta_sales.csv": ("count", SHOWN),
    "totals_with_reach.csv": ("count", [None] * 3),
    "ad_psa_log.csv": ("binary", [6813]),
    "no_reach.csv": ("count", [None] * 3),
}


def endings(name, **options):
    """What comes of following every remedy, and every remedy that those lead to."""
    try:
        data = mte.read_experiment(SAMPLES / name, **options)
        warnings = mte.estimate(data).warnings if data.has_people else []
        doubts = [it for it in warnings if it.code == "implausible_lift"]
        ending, option = data, doubts[0].option if doubts else None
    except mte.MteError as error:
        ending, option = str(error), error.option
    if option is None:
        return [ending]
    assert ANY not in [answer.value for answer in option.answers]
    values = [
        {**options.get(option.name, {}), option.key: it.value} if option.key else it.value
        for it in option.answers
    ]
    return [it for value in values for it in endings(name, **{**options, option.name: value})]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", sorted(it.name for it in SAMPLES.iterdir() if it.suffix != ".md"))
def test_every_remedy_leads_to_the_right_answer_or_a_clear_end(name):
    for found, right in zip(endings(name), ENDINGS[name], strict=True):
        if isinstance(right, str):
            assert right in found
        elif not getattr(found, "has_people", True):
            assert [[it.cell, round(it.spend), round(it.added)] for it in found.lifts] == right
        else:
            assert not isinstance(found, str), found
            assert wide(found) == right
            shown = [arm.impressions for arm in found.test_arms]
            assert (found.outcome, shown) == DETAILS.get(name, ("binary", [None] * len(right)))


def test_a_platforms_misspelt_role_is_named(monkeypatch):
    class Careless(Platform):
        def results(self, table, options, notes):
            return replace(table, standard={7: "spent"})

    monkeypatch.setattr(platforms, "PLATFORMS", (Careless(),))
    with pytest.raises(mte.MteError, match="role for 'spend' is 'spent'.*Did you mean 'spend'"):
        read(TABLE)


@pytest.mark.parametrize(
    "line",
    [
        "meta_reply.json",
        "meta_objectives.csv",
        "ghost_ads.csv",
        "cumulative_dates.csv",
        "scaled_control.csv",
    ],
)
def test_the_terminal_reaches_the_budget_by_typing_what_it_says(line, capsys):
    words = ["decide", str(SAMPLES / line), "--value", "60", "--json"]
    code = cli.main(words)
    said = "".join(capsys.readouterr())
    assert (code == 0) is (line != "meta_objectives.csv")
    if flags := re.search(r"add (--(?:where|column) [^\"\n]*)\.", said):
        assert cli.main([*words, *shlex.split(flags[1])]) == 0
        said = capsys.readouterr().out
    outcome, shown = DETAILS.get(line, ("binary", None))
    table = beside(TABLE, impressions=shown) if shown else TABLE
    reference = mte.decide(mte.estimate(read(table, outcome=outcome)), 60)
    assert json.loads(said)["budget"] == pytest.approx(reference.budget, rel=0.01)


def test_googles_curve_is_on_target_reach_in_whole_money():
    with pytest.raises(mte.MteError) as question:
        mte.read_forecast(SAMPLES / "google_curve.csv")
    cost = mte.read_forecast(SAMPLES / "google_curve.csv", **{question.value.option.name: 800_000})
    assert cost.budgets == pytest.approx((9600, 48600, 135000, 194400))
    assert cost.reach == pytest.approx((0.2, 0.45, 0.75, 0.9))


@pytest.mark.parametrize(
    "entries",
    [
        [0.99] * 3,
        [1, 2, 3],
        [80, 90, 95],
        [20000] * 3,
        [-5, 3000, 4000],
        ["5%"] * 3,
        ["$3400", "$6900", "$9700"],
    ],
    ids=["a confidence", "a rank", "a power", "more than all", "negative", "percentages", "money"],
)
def test_what_cannot_be_the_exposed_conversions_is_not_offered(entries):
    assert wide(read(beside(without("exposed_conversions", rows=TABLE), xyz=entries))) == TOTALS


@pytest.mark.parametrize("role", HEADER[1:7])
def test_a_renamed_column_is_the_one_offered(role):
    rows = beside(
        changed(0, role, "xyz", TABLE), score=[0.99] * 3, rank=[1.5, 2, 3], account_id=[9e8] * 3
    )
    option = refused(rows).option
    assert (option.key, option.answers[0].value) == (role, "xyz")
    assert wide(read(rows, columns={role: "xyz"})) == REFERENCE


@pytest.mark.parametrize(
    ("role", "source"),
    [("exposed_users", "delivery report"), ("control_users", "lift study's own")],
)
def test_where_no_column_fits_the_source_is_named(role, source):
    error = refused(beside(without(role, rows=TABLE), score=[0.99] * 3))
    assert (error.option, source in str(error)) == (None, True)


@pytest.mark.parametrize(
    "table",
    [
        sample("split_test.csv"),
        "Ad set name,Purchases,Reach,Impressions,Amount spent\nA,10,400,3000,20\nB,12,410,3100,20",
        "Variant,Conversions,Reached,Cost\nA,100,4000,200\nB,125,4100,200",
    ],
)
def test_a_split_test_is_refused_for_its_lack_of_a_holdout(table):
    error = refused(table)
    assert ("has no holdout" in str(error), error.option) == (True, None)


def test_a_refusal_carries_its_problem_place_and_option():
    error = refused(changed(2, "control_conversions", 400000, TABLE))
    assert (error.place.row, error.place.column, error.option.name) == (3, 2, "outcome")
    assert error.problem.startswith(error.place)
    assert 'set outcome="count"' in str(error)
    assert "outcome=" not in error.problem + error.worded(NEUTRAL)
