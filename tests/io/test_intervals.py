"""A platform's stated interval sets how sure the results are."""

import math

import pytest

import mte_widgets as mte
from tests.io.tables import HEADER, REFERENCE, beside, read, refusal, sample, wide

TABLE = [HEADER, *REFERENCE]
ADDED, BASELINE = [1110, 2180, 2730], [8040, 7940, 8020]
MID = {"cell_id": "mid"}


def added(data, method="smooth"):
    found = mte.estimate(data, method, draws=4000).att()
    reached = sum(arm.exposed_users for arm in data.test_arms)
    return found.low * reached, found.high * reached


def errors(data):
    """The standard error of each cell's added conversions."""
    return [
        test.users * math.sqrt(sum(arm.total.variance / arm.users for arm in (test, holdout)))
        for test, holdout in zip(data.test_arms, data.control_arms, strict=True)
    ]


@pytest.mark.parametrize("method", ["smooth", "direct"])
@pytest.mark.parametrize(
    ("name", "outcome", "stated"),
    [
        ("meta_wide_interval.json", None, (1574, 2786)),
        ("meta_wide_interval.json", "binary", (1574, 2786)),
        ("meta_reply.json", None, (1843, 2517)),
        ("meta_sales.csv", "continuous", (67001, 107399)),
    ],
)
@pytest.mark.usefixtures("even_cells")
@pytest.mark.filterwarnings("ignore:The results have no buyers_test")
def test_one_cell_read_alone_has_the_files_own_interval(name, outcome, stated, method):
    low, high = added(read(sample(name), outcome=outcome, where=MID), method)
    assert high - low == pytest.approx(stated[1] - stated[0], rel=0.06)
    # The default's prior of small lifts pulls the centre down, by under half a standard error.
    assert (low, high) == pytest.approx(stated, abs=0.5 * (high - low) / 3.29)


def test_in_the_whole_file_the_holdouts_are_still_pooled():
    data = read(sample("meta_wide_interval.json"))
    assert wide(data) == REFERENCE
    lift = mte.estimate(data, "direct", draws=4000).late(0, 0.45)
    # The interval is 1.8 times the counts', and three holdouts have a third of one's variance.
    expected = 3.29 * 1.8 * math.sqrt(10120 + 16 * 2000 / 3)
    assert (lift.high - lift.low) * 360_000 == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize(
    ("names", "z", "units"),
    [
        (("lift_lower", "lift_upper"), 1.645, [1] * 3),
        (
            ("Incremental conversions (lower bound)", "Incremental conversions (upper bound)"),
            1.645,
            [1] * 3,
        ),
        (("95% CI low", "95% CI high"), 1.96, [1] * 3),
        (("relative_lift_lower", "relative_lift_upper"), 1.645, BASELINE),
        (("Lift lower (%)", "Lift upper (%)"), 1.645, [it / 100 for it in BASELINE]),
        (("absolute_lift_lower", "absolute_lift_upper"), 1.645, [800_000] * 3),
    ],
)
def test_an_interval_in_any_table_in_its_own_unit_and_level(names, z, units):
    ends = {
        name: [(lift + sign * z * 500) / unit for lift, unit in zip(ADDED, units, strict=True)]
        for name, sign in zip(names, (-1, 1), strict=True)
    }
    assert errors(read(beside(TABLE, **ends), decimal=".")) == pytest.approx([500] * 3, rel=0.01)


def test_a_narrower_interval_makes_nothing_surer():
    ends = {"lift_lower": [it - 10 for it in ADDED], "lift_upper": [it + 10 for it in ADDED]}
    assert read(beside(TABLE, **ends)) == read(TABLE)


def test_an_interval_of_something_else_is_not_used():
    with pytest.warns(UserWarning, match="does not fit the cell's lift"):
        assert read(beside(TABLE, lower=[5] * 3, upper=[9] * 3)).arms == read(TABLE).arms


def test_a_cell_without_an_interval_is_as_noisy_as_the_others():
    table = beside(TABLE, lift_lower=[110, 1180, "NULL"], lift_upper=[2110, 3180, "NULL"])
    with pytest.warns(UserWarning, match="no usable interval for 'high'"):
        assert errors(read(table)) == pytest.approx([2000 / 3.29] * 3, rel=0.02)


def test_revenue_in_any_table_needs_only_an_interval():
    header = [name.replace("conversions", "revenue") for name in HEADER]
    rows = [
        header,
        *([c, n, 40 * y, t, 40 * z, e, 40 * w, s] for c, n, y, t, z, e, w, s in REFERENCE),
    ]
    assert "no sd, and no interval" in refusal(rows)
    lower, upper = ([40 * it + gap for it in ADDED] for gap in (-20_000, 20_000))
    data = read(beside(rows, incremental_revenue_lower=lower, incremental_revenue_upper=upper))
    assert data.outcome == "continuous"
    assert errors(data) == pytest.approx([40_000 / 3.29] * 3, rel=0.001)


@pytest.mark.parametrize("outcome", ["binary", "count", "continuous"])
@pytest.mark.filterwarnings("ignore:The results have no buyers_test")
def test_an_export_keeps_the_width(outcome):
    name = "meta_sales.csv" if outcome == "continuous" else "meta_wide_interval.json"
    data = read(sample(name), outcome=outcome)
    again = read(mte.io.export_bytes(data))
    assert (again.outcome, errors(again)) == (outcome, pytest.approx(errors(data)))
