"""The shapes that an experiment can have, and what goes unused."""

import json
import math

import pytest

import mte_widgets as mte
from tests.io.tables import DATA, HEADER, ROWS, TABLE, TOTAL, changed, read, refusal, wide, without

LONG = [["cell", "eligible", "exposed", "users", "conversions", "spend"]] + [
    row
    for c, cu, cc, tu, tc, eu, ec, s in ROWS
    for row in ([c, 1, 1, eu, ec, s], [c, 1, 0, tu - eu, tc - ec, s], [c, 0, 0, cu, cc, ""])
]
META = [
    json.loads(cell) for cell in json.loads((DATA / "three_cells_meta.json").read_text())["results"]
]


@pytest.mark.parametrize(("name", "att"), [("criteo", 0.031964), ("study4", 0.000324)])
def test_examples_give_the_published_effect(name, att):
    test, control = mte.example(name).arms
    assert (test.total.mean - control.total.mean) / test.reach == pytest.approx(att, abs=1e-6)
    assert mte.example(name) == mte.read_experiment(DATA / f"{name}.csv")


def test_only_the_simulated_examples_are_marked():
    assert [name for name in mte.io.EXAMPLES if mte.example(name).simulated] == [
        "three_cells",
        "regions",
    ]


def test_thornton_keeps_its_districts():
    data = mte.example("thornton")
    assert data.segments == ("Balaka", "Rumphi")
    assert not data.control_arms
    assert wide(data.segment("Rumphi"))[0] == ["none", None, None, 250, 30, 96, 9, None]


def test_long_layouts():
    assert wide(read(LONG)) == ROWS
    holdout = [["cell", "holdout", *LONG[0][2:]]] + [
        [c, "no" if z else "yes", *rest] for c, z, *rest in LONG[1:]
    ]
    assert wide(read(holdout)) == ROWS
    words = {(1, 1): "Exposed", (1, 0): "Not exposed", (0, 0): "Control"}
    named = [["cell", "group", *LONG[0][3:]]] + [
        [c, words[z, d], *rest] for c, z, d, *rest in LONG[1:]
    ]
    assert wide(read(named)) == ROWS


def test_a_pivot_table_with_subtotals():
    rows = [LONG[0][:5]]
    for i, (c, cu, cc, tu, tc, *_) in enumerate(ROWS):
        part = [row[:5] for row in LONG[1 + 3 * i : 4 + 3 * i]]
        rows += [
            part[0],
            *(["", *row[1:]] for row in part[1:]),
            [f"{c} Total", "", "", cu + tu, cc + tc],
        ]
    with pytest.warns(UserWarning, match="repeat the entry above"):
        data = read([*rows, ["Grand Total", "", "", 3000000, 34893]])
    assert wide(data) == [[*row[:-1], None] for row in ROWS]


def test_the_total_of_one_cell_called_all():
    only = ["all", *ROWS[0][1:]]
    assert wide(read([HEADER, only, ["Total", *only[1:]]])) == [only]


def test_a_total_that_adds_up_the_flags_too():
    assert wide(read([*LONG, ["Total", 6, 3, 3000000, 34893, ""]])) == ROWS


def test_one_cell_spelt_in_two_ways():
    rows = [[f"é {row[0]}", *row[1:]] for row in LONG[1:]]
    rows[0][0] = "e\u0301\u00a0light"
    assert read([LONG[0], *rows]).cells == ("é light", "é medium", "é heavy")
    for name in ("light.", "**light**", "ｌｉｇｈｔ"):
        assert "differ only in" in refusal(changed(1, "cell", name, LONG))


def test_spend_that_differs_within_a_cell_is_refused():
    assert "another row of the cell has 4,725" in refusal(changed(2, "spend", 10, LONG))


@pytest.mark.filterwarnings("ignore:The cells differ in size")
def test_a_missing_group_is_pointed_out():
    with pytest.warns(UserWarning, match="no row for its unexposed, so its reach is 100%"):
        read([LONG[0], LONG[1], *LONG[3:]])


def test_totals_only():
    data = read(without("exposed_conversions"))
    assert wide(data) == [[*row[:6], None, row[7]] for row in ROWS]


@pytest.mark.parametrize("blank", ["", 0, "-"])
def test_a_shared_control_in_a_row_of_its_own(blank):
    rows = [[cell, blank, blank, *rest] for cell, _, _, *rest in ROWS]
    data = read([HEADER, *rows, ["Holdout", 900000, 8929, *[blank] * 5]])
    assert [(arm.users, round(arm.total.conversions)) for arm in data.control_arms] == [
        (900000, 8929)
    ]
    assert (data.cells, data.users) == (("light", "medium", "heavy"), 3_000_000)


def test_a_holdout_is_never_lost_in_silence():
    rows = [[cell, "", "", *rest] for cell, _, _, *rest in ROWS]
    assert "a row of their own" in refusal([HEADER, *rows, TOTAL])
    with pytest.warns(UserWarning, match="Row 4 .* so the cell has no holdout"):
        read([*TABLE[:3], rows[2]])


@pytest.mark.parametrize("title", ["Spend in thousands of dollars", "Results ($000)"])
def test_a_unit_in_a_title_is_pointed_out(title):
    with pytest.warns(UserWarning, match="gives a unit, which was not applied"):
        read([[title], *TABLE])


def test_a_row_per_arm():
    rows = [[cell, *rest] for cell, _, _, *rest in ROWS] + [["control", 900000, 8929, "", "", ""]]
    data = read([["cell", "users", "conversions", *HEADER[5:]], *rows])
    assert wide(data) == [[cell, None, None, *rest] for cell, _, _, *rest in ROWS]
    assert data.control_arms[0].users == 900000


def test_a_control_repeated_in_every_row_is_pointed_out():
    with pytest.warns(UserWarning, match="identical holdouts"):
        read([HEADER, *([cell, 900000, 8929, *rest] for cell, _, _, *rest in ROWS)])


def test_a_contaminated_control():
    long = read([*LONG, ["light", 0, 1, 1000, 40, ""]]).control_arms[0]
    extra = ["control_exposed_users", "control_exposed_conversions"]
    row = ["light", 301000, 3000, *ROWS[0][3:], 1000, 40]
    for arm in (long, read([HEADER + extra, row]).control_arms[0]):
        assert (arm.users, arm.exposed_users, arm.exposed.mean) == (301000, 1000, 0.04)
        assert arm.unexposed.conversions == pytest.approx(2960)


@pytest.mark.parametrize("share", [0.7, "70%", 70])
def test_planned_test_share(share):
    data = read([[*HEADER, "Planned test share"], *([*row, share] for row in ROWS)])
    assert [arm.planned_test_share for arm in data.test_arms] == [0.7] * 3


def test_outcomes():
    events = changed(1, "control_conversions", 600000)
    assert 'set outcome="count"' in refusal(events)
    assert read(events, outcome="count").control_arms[0].total == mte.Group(300000, 2, 2)
    revenue = (
        "cell,eligible,exposed,users,mean,sd\na,1,1,100,-1.210,4.500\na,1,0,300,2,3\na,0,0,50,1,2"
    )
    data = read(revenue)
    assert (data.outcome, data.arms[0].exposed) == ("continuous", mte.Group(100, -1.21, 20.25))
    assert "Row 3 (cell 'a'), column 'sd' is empty" in refusal(revenue.replace("2,3", "2,"))
    assert "no sd" in refusal(TABLE, outcome="continuous")


def test_the_unexposed_variance_follows_from_the_whole_arm():
    # The exposed spend 4 and 6, and the unexposed 0, 1 and 2.
    header = ["test_users", "test_mean", "test_sd", "exposed_users", "exposed_mean", "exposed_sd"]
    rest = read([header, [5, 2.6, math.sqrt(57 / 5 - 2.6**2), 2, 5, 1]]).arms[0].unexposed
    assert (rest.users, rest.mean, rest.variance) == pytest.approx((3, 1, 2 / 3))


class TestUnusedColumns:
    TWICE = (
        *([*row, "north"] for row in ROWS),
        *([*row[:-1], 2 * row[-1], "south"] for row in ROWS),
    )

    def test_a_column_that_splits_the_cells_is_never_pooled(self):
        table = [[*HEADER, "Territory"], *self.TWICE]
        assert "columns={'segment': 'Territory'}" in refusal(table)
        assert read(table, columns={"segment": "Territory"}).segments == ("north", "south")

    def test_a_region_is_a_segment_and_says_so(self):
        with pytest.warns(UserWarning, match="'Region' was taken as the segment"):
            assert read([[*HEADER, "Region"], *self.TWICE]).segments == ("north", "south")

    def test_a_column_that_groups_the_cells_is_pointed_out(self):
        rows = ([*row, device] for row, device in zip(ROWS, ["ios", "ios", "web"], strict=True))
        with pytest.warns(UserWarning, match="'Device' was not used"):
            read([[*HEADER, "Device"], *rows])

    def test_a_misspelt_optional_column_is_not_passed_over(self):
        table = changed(0, "exposed_conversions", "exposd convs")
        assert "'exposd convs'" in refusal(table)
        assert read(table, columns={"exposed_conversions": None}).arms[0].exposed is None
        assert "'z'" in refusal(changed(0, "eligible", "z", [row[:5] for row in LONG]))

    @pytest.mark.parametrize(
        "name", ["cost per conversion", "incremental conversions", "test users (%)", "lift"]
    )
    def test_near_names_are_not_taken(self, name):
        assert read(changed(0, "spend", name)).arms[0].spend is None

    def test_a_harmless_word_does_not_hide_a_needed_column(self):
        table = changed(0, "exposed_conversions", "exposed_conversions_7_day")
        assert "'exposed_conversions_7_day'" in refusal(table)
        header = [name.replace("control", "lift_control") for name in HEADER]
        assert "'lift_control_users'" in refusal([header, *ROWS])

    def test_two_columns_for_one_role(self):
        table = [[*HEADER, "cost"], *([*row, 700] for row in ROWS)]
        assert "'spend' and 'cost' could both be spend" in refusal(table)
        assert read(table, columns={"spend": "cost"}).arms[0].spend == 700


class TestTotals:
    def test_a_total_that_shows_a_missing_row_is_refused(self):
        assert "add up to 600,000" in refusal([*TABLE[:3], TOTAL])

    def test_a_total_that_shows_a_slip_is_pointed_out(self):
        with pytest.warns(UserWarning, match="Row 5, column 'test_conversions'"):
            read([*changed(1, "test_conversions", 7723), TOTAL])

    @pytest.mark.parametrize("name", ["all", "Average"])
    def test_a_cell_with_such_a_name_stays(self, name):
        assert read(changed(3, "cell", name)).cells == ("light", "medium", name)


class TestMeta:
    def test_conversions_are_counts_and_the_control_is_unscaled(self):
        data = read(json.dumps({"data": [{"id": "1", "results": META}]}))
        assert (data.outcome, wide(data)) == ("count", ROWS)
        assert data.arms[0].unexposed.conversions == pytest.approx(7732 - 2315)

    def test_the_same_fields_in_a_spreadsheet(self):
        assert wide(read([list(META[0]), *(list(cell.values()) for cell in META)])) == ROWS

    def test_buyers_are_the_binary_outcome(self):
        buyers = [{k.replace("conversions", "buyers"): v for k, v in cell.items()} for cell in META]
        both = [
            b | {k: 2 * v for k, v in m.items() if "conv" in k}
            for b, m in zip(buyers, META, strict=True)
        ]
        assert read(json.dumps(buyers)).outcome == "binary"
        assert wide(read(json.dumps(both), outcome="binary")) == ROWS
        assert wide(read(json.dumps(both)))[0][4] == 2 * 7732

    def test_missing_fields_and_errors(self):
        cells = [META[0], {k: v for k, v in META[1].items() if k != "population_reached"}]
        assert "Entry 2 (cell 'medium'), field 'population_reached'" in refusal(json.dumps(cells))
        assert "token expired" in refusal('{"error": {"message": "token expired"}}')

    def test_two_objectives_ask_which(self):
        reply = json.dumps({"data": [{"results": META}, {"results": META[:2]}]})
        assert "'data[1].results'" in refusal(reply)
        assert wide(read(reply, sheet="data[1].results")) == ROWS[:2]


@pytest.mark.parametrize(
    "report",
    [
        "Study,Incremental conversions,Relative conversion lift\nSpring,825,12%",
        '{"results": [{"metrics": {"incrementalConversions": 825, "conversions": 7732}}]}',
    ],
)
def test_google_conversion_lift_says_what_is_missing(report):
    assert "has no interval" in refusal(report)
    assert ("incremental_conversions_p90_lower_bound" in refusal(report)) == ("metrics" in report)


def test_googles_counts_without_sizes_say_whom_to_ask():
    report = "Control conversions,Test conversions,Incremental conversions\n6400,7220,820"
    assert "control_users, test_users and exposed_users" in refusal(report)
