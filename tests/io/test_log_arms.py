"""Logs whose arm is a word, that count impressions, or whose holdout has ghost ads."""

import numpy as np
import pandas as pd
import pytest

import mte_widgets as mte
from tests.io.tables import SAMPLES, read, refusal, refused

SIZE = 3000
_rng = np.random.default_rng(1)
TEST = _rng.random(SIZE) < 0.7
ADS = _rng.poisson(3, SIZE) * (_rng.random(SIZE) < 0.5)
BOUGHT = (_rng.random(SIZE) < 0.1).astype(int)
ALL_REACHED = "everyone in test was taken as reached"


def log(words=("treatment", "control"), name="group", **columns):
    return pd.DataFrame(
        {"user_id": range(SIZE), name: np.where(TEST, *words), "converted": BOUGHT, **columns}
    )


def figures(data):
    (test,), (holdout,) = data.test_arms, data.control_arms
    groups = test.total, test.exposed, holdout.total
    return [(group.users, round(group.conversions)) for group in groups]


def expected(reached):
    return [(among.sum(), BOUGHT[among].sum()) for among in (TEST, TEST & reached, ~TEST)]


def test_ad_against_psa():
    data = mte.read_experiment(SAMPLES / "ad_psa_log.csv")
    assert figures(data) == [(363, 10), (363, 10), (37, 0)]
    frame = pd.read_csv(SAMPLES / "ad_psa_log.csv")
    assert data.test_arms[0].impressions == frame["total ads"][frame["test group"] == "ad"].sum()
    assert (data.control_arms[0].reach, data.cautions) == (0, ())
    assert mte.read_experiment(frame) == data


@pytest.mark.parametrize("name", ["group", "test group", "arm", "con_treat", "experiment"])
@pytest.mark.parametrize("words", [("treatment", "control"), ("Test", "Holdout"), ("ad", "no ad")])
def test_an_arm_that_is_a_word(name, words):
    with pytest.warns(UserWarning, match=ALL_REACHED):
        assert figures(read(log(words, name).to_csv(index=False))) == expected(TEST)
    assert figures(mte.read_experiment(log(words, name), columns={"exposed": None})) == expected(
        TEST
    )


@pytest.mark.parametrize("repeats", [1, 40], ids=["short", "long"])
@pytest.mark.parametrize("identified", [False, True])
@pytest.mark.filterwarnings("ignore:The column 'user_id' has")
def test_the_first_row_is_the_header_whatever_the_rows_say(repeats, identified):
    frame = pd.DataFrame(
        {
            "Arm of the trial": np.where(TEST, "exposed", "control"),
            "Saw": np.where(TEST & (ADS > 0), "exposed", "unexposed"),
            "y": np.where(BOUGHT, "y", "n"),
            **({"user_id": range(SIZE)} if identified else {}),
        }
    )
    columns = {"eligible": "Arm of the trial", "exposed": "Saw"}
    for content, options in (
        (pd.concat([frame] * repeats).to_csv(index=False), {"columns": columns}),
        (
            pd.concat([frame] * repeats)
            .rename(columns={"Arm of the trial": "group", "Saw": "exposure"})
            .to_csv(index=False),
            {},
        ),
    ):
        found = figures(read(content.encode(), **options))
        assert found == [(repeats * n, repeats * y) for n, y in expected(ADS > 0)]


def test_one_word_for_the_arm_and_the_exposure():
    frame = log().assign(
        group=np.where(TEST, np.where(ADS > 0, "exposed", "not exposed"), "control")
    )
    assert figures(read(frame.to_csv(index=False))) == expected(ADS > 0)
    assert figures(read(log(("exposed", "control")).to_csv(index=False))) == expected(TEST)


def test_cells_and_their_shared_holdout_in_one_column():
    frame = log(name="test group", impressions=ADS * TEST)
    frame["test group"] = np.where(TEST, np.where(np.arange(SIZE) % 2, "low", "high"), "control")
    data = mte.read_experiment(frame)
    assert (data.cells, data.control_arms[0].users) == (("high", "low"), (~TEST).sum())


@pytest.mark.parametrize("name", ["impressions", "frequency", "tot_impr", "n_ads", "Ads seen"])
def test_impressions_say_who_was_reached(name):
    data = mte.read_experiment(log(**{name: np.where(TEST, ADS, np.nan)}))
    assert (figures(data), data.test_arms[0].impressions) == (expected(ADS > 0), ADS[TEST].sum())
    assert "Write 0 for no ads" in refusal(
        log(**{name: np.where(ADS, ADS, np.nan)}).to_csv(index=False)
    )


@pytest.mark.parametrize(
    "columns",
    [
        {"exposed": ADS > 0},
        {"impressions": ADS},
        {"exposed": TEST & (ADS > 0), "ghost": ~TEST & (ADS > 0)},
        {"would_have_seen": ADS > 0},
    ],
    ids=lambda columns: " and ".join(columns),
)
def test_a_ghost_group(columns):
    with pytest.warns(UserWarning, match="read as a ghost group"):
        data = mte.read_experiment(log(**columns))
    ghost, among = data.control_arms[0].ghost, ~TEST & (ADS > 0)
    assert figures(data) == expected(ADS > 0)
    assert (ghost.users, round(ghost.conversions)) == (among.sum(), BOUGHT[among].sum())


def test_a_leak_in_a_log_stays_a_leak():
    leaked = (ADS > 0) & (TEST | (np.arange(SIZE) % 10 == 0))
    (holdout,) = mte.read_experiment(log(exposed=leaked)).control_arms
    assert (holdout.exposed_users, holdout.ghost) == ((leaked & ~TEST).sum(), None)


def test_a_flag_that_may_be_the_exposure_is_asked_about():
    content = log(served=(TEST & (ADS > 0)).astype(int), age=ADS + 30).to_csv(index=False)
    assert [answer.value for answer in refused(content).option.answers] == ["served", None]


def test_a_sorted_log_that_starts_with_one_arm():
    assert figures(mte.read_experiment(log(("ad", "psa")).sort_values("group"))) == expected(TEST)
    with pytest.raises(mte.MteError, match="columns={'eligible': 'z'}"):
        mte.read_experiment(log(("ad", "psa"), "z").sort_values("z"))


def test_a_log_of_a_split_test_has_no_holdout():
    assert "no holdout" in refusal(log(("A", "B"), "variant").to_csv(index=False))
    assert "If 'z' was assigned at random, set columns={'cell': 'z'}" in refusal(
        log(("A", "B"), "z", exposed=ADS > 0).to_csv(index=False)
    )


def test_a_report_by_day_is_not_taken_for_people():
    rows = [
        [f"2026-03-{day:02}", arm, day % 5] for day in range(1, 29) for arm in ("test", "control")
    ]
    assert "no column for users" in refusal([["date", "group", "conversions"], *rows])


def test_a_row_for_each_outcome_is_never_offered_as_a_segment():
    frame = pd.concat([log(impressions=ADS * TEST, event=event) for event in ("purchase", "lead")])
    with pytest.warns(UserWarning) as caught:
        mte.read_experiment(frame)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "where={'event': 'purchase'}" in messages
    assert "columns=" not in messages
    assert figures(mte.read_experiment(frame, where={"event": "purchase"})) == expected(ADS > 0)
