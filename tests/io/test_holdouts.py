"""Ghost-ad and charity-ad holdouts, leaks, and conversions that were scaled."""

import pytest

import mte_widgets as mte
from tests.io.tables import HEADER, REFERENCE, beside, changed, read, rows_of, sample, wide

GHOSTS = [(40000, 572), (90000, 1180), (150000, 1742)]
AS_GHOSTS = "read as a ghost group"


def codes(data):
    return [warning.code for warning in mte.decide(mte.estimate(data), 60).warnings]


def ghosts(data):
    return [(arm.ghost.users, round(arm.ghost.conversions)) for arm in data.control_arms]


def reached(*pairs, names=("control_exposed_users", "control_exposed_conversions")):
    return beside([HEADER, *REFERENCE], **dict(zip(names, zip(*pairs, strict=True), strict=True)))


def test_ghost_ads_give_the_reference_more_precisely():
    with pytest.warns(UserWarning, match=AS_GHOSTS):
        data = read(sample("ghost_ads.csv"))
    assert (wide(data), ghosts(data), codes(data)) == (REFERENCE, GHOSTS, ["ghost_holdout"])
    assert not any(arm.exposed_users for arm in data.control_arms)
    ours, plain = (mte.decide(mte.estimate(it), 60) for it in (data, read(sample("reference.csv"))))
    assert (ours.budget, ours.profit) == pytest.approx((plain.budget, plain.profit), rel=0.04)
    assert ours.high - ours.low < 0.9 * (plain.high - plain.low)


def test_the_user_has_the_last_word():
    stated = read(sample("ghost_ads.csv"), holdout="ghost")
    assert (ghosts(stated), stated.cautions) == (GHOSTS, ())
    leaked = read(sample("ghost_ads.csv"), holdout="leaked")
    assert [(arm.exposed_users, arm.ghost) for arm in leaked.control_arms] == [
        (n, None) for n, _ in GHOSTS
    ]
    for data in (stated, leaked):
        assert read(mte.io.export_bytes(data)) == data


@pytest.mark.parametrize(
    "leaks",
    [[(4000, 90), (9000, 190), (15000, 300)], [(40000, 800)] * 3, [(0, 0), (0, 0), (60000, 1100)]],
    ids=["a tenth", "the same in all, and one cell's reach", "one cell"],
)
def test_a_real_leak_reads_as_a_leak_in_silence(leaks):
    data = read(reached(*leaks))
    assert [(arm.exposed_users, arm.ghost) for arm in data.control_arms] == [
        (n, None) for n, _ in leaks
    ]


def test_a_leak_that_is_nearly_as_large_as_the_reach_is_pointed_out():
    with pytest.warns(UserWarning, match='great deal for a leak.*holdout="ghost"'):
        data = read(reached((26000, 400), (60000, 800), (100000, 1300)))
    assert data.control_arms[0].exposed_users == 26000


@pytest.mark.parametrize(
    "names",
    [
        ("Ghost users", "Ghost conversions"),
        ("PSA reached", "PSA reached purchases"),
        ("holdout_would_have_seen", "holdout_would_have_seen_conversions"),
    ],
)
def test_a_name_can_say_that_they_are_ghosts(names):
    with pytest.warns(UserWarning, match=AS_GHOSTS):
        data = read(reached(*GHOSTS, names=names))
    assert (wide(data), ghosts(data)) == (REFERENCE, GHOSTS)


@pytest.mark.parametrize("words", [("1", "0"), ("ad", "psa"), ("Treatment", "Control")])
def test_a_long_table(words):
    rows = [["cell", "test group", "exposed", "users", "conversions", "spend"]]
    for (c, n, y, t, z, e, w, s), (g, h) in zip(REFERENCE, GHOSTS, strict=True):
        rows += [[c, words[0], 1, e, w, s], [c, words[0], 0, t - e, z - w, s]]
        rows += [[c, words[1], 1, g, h, 0], [c, words[1], 0, n - g, y - h, 0]]
    with pytest.warns(UserWarning, match=AS_GHOSTS):
        data = read(rows)
    assert (wide(data), ghosts(data)) == (REFERENCE, GHOSTS)


def test_ghosts_without_their_conversions_are_a_plain_holdout():
    with pytest.warns(UserWarning, match=AS_GHOSTS):
        data = read([row[:-1] for row in rows_of("ghost_ads.csv")])
    assert data.arms == read(sample("reference.csv")).arms


@pytest.mark.parametrize(
    "table",
    [
        "group,users,conversions\nad,5000,140\npsa,1000,18",
        "test_users,test_conversions,psa_users,psa_conversions\n5000,140,1000,18",
    ],
)
def test_a_charity_ad_test_that_counts_only_those_shown_an_ad(table):
    with pytest.warns(UserWarning, match="everyone in test was taken as reached"):
        test, holdout = read(table).arms
    assert (test.reach, test.total.mean, holdout.reach, holdout.total.mean) == (1, 0.028, 0, 0.018)


def test_a_scaled_control_is_pointed_out_with_the_way_to_say_so():
    (warning,) = mte.estimate(read(sample("scaled_control.csv"))).warnings
    assert warning.code == "implausible_lift"
    # 30,020 of 2,400,000 against 24,000 of 600,000, or against 24,000 of 2,400,000.
    assert all(words in warning.problem for words in ("lift of −69%", "4 times", "lift is 25%"))
    columns = {warning.option.key: warning.option.answers[0].value}
    data = read(sample("scaled_control.csv"), columns=columns)
    assert (wide(data), codes(data)) == (REFERENCE, [])


@pytest.mark.parametrize("holdout", [40_000, 343_000, 533_000, 3_200_000])
def test_a_scaled_control_at_any_split(holdout):
    rows = [HEADER, *([c, holdout, 4 * y, *rest] for c, _, y, *rest in REFERENCE)]
    assert "implausible_lift" in codes(read(rows))
    honest = [HEADER, *([c, holdout, y * holdout // n, *rest] for c, n, y, *rest in REFERENCE)]
    assert "implausible_lift" not in codes(read(honest))


def test_harm_that_the_sizes_cannot_explain_is_not_blamed_on_them():
    equal = [HEADER, *([c, 800000, 8 * y, *rest] for c, _, y, *rest in REFERENCE)]
    assert "implausible_lift" not in codes(read(equal))


@pytest.mark.parametrize(
    "name", ["Households", "Threshold", "Pest control", "Shared homes", "Families"]
)
def test_a_cell_is_not_a_holdout_for_a_word_in_its_name(name):
    rows = [HEADER, *REFERENCE[:2], [name, 200000, 2005, "", "", "", "", 135000]]
    with pytest.raises(mte.MteError, match="column 'test_users' is empty"):
        read(rows)


def test_without_a_spend_such_a_cell_is_pointed_out_and_a_holdout_is_not():
    rows = [HEADER, *REFERENCE[:2], ["Households", 200000, 2005, *[""] * 5]]
    with pytest.warns(UserWarning, match="read as a holdout alone"):
        read(rows)
    assert read(changed(3, "cell", "Global hold-out", rows)).cells == ("low", "mid")
