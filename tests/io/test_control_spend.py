"""A control with a budget of its own, and the spends that only look like one."""

from dataclasses import replace

import pandas as pd
import pytest

import mte_widgets as mte
from mte_widgets.core.experiment.effects import effects_of
from tests.io.tables import read, refusal, sample

LONG = "group,users,conversions,spend\nControl,{},6000,{}\nTreatment,400000,5400,{}".format
FLAGGED = "treatment,users,conversions,spend\n0,400000,6000,{}\n1,400000,5400,{}".format
WIDE = "control_users,control_conversions,test_users,test_conversions,control_spend,spend"
REACHED = (
    "group,users,conversions,spend,reached users,impressions\n"
    "{},400000,6000,{},{},900000\nTreatment,400000,5400,40000,200000,500000"
).format


def spends(data):
    """The control's and the test group's."""
    return data.control_arms[0].spend, data.test_arms[0].spend


def log(control_cost, test_cost, control="control", **columns):
    people = {"group": [control] * 200 + ["test"] * 200, "converted": [0, 0, 0, 1] * 100}
    frame = pd.DataFrame(people | {"cost": [control_cost] * 200 + [test_cost] * 200} | columns)
    return mte.read_experiment(frame, columns={"spend": "cost"})


def test_the_sample_spent_less_and_lost_conversions():
    data = read(sample("control_spent.csv"))
    effects = effects_of(data, pooled=False)
    assert (spends(data), data.control_arms[0].exposed_users) == ((80000, 40000), None)
    assert effects.extra_spend * effects.size == pytest.approx([-40_000])
    assert effects.effect * effects.size == pytest.approx([-600])
    assert 1.645 * effects.covariance[0, 0] ** 0.5 * 400_000 == pytest.approx(174, abs=0.5)


@pytest.mark.parametrize("test", [40000, 0], ids=["halved", "dark"])
@pytest.mark.parametrize(
    "table",
    [
        lambda test: LONG(400000, 80000, test),
        lambda test: FLAGGED(80000, test),
        lambda test: f"{WIDE}\n400000,6000,400000,5400,80000,{test}",
        lambda test: f"cell,{WIDE}\ncontrol,400000,6000,,,80000,\nb,,,400000,5400,,{test}",
        lambda test: f"cell,{WIDE}\ncontrol,400000,6000,,,,80000\nb,,,400000,5400,,{test}",
    ],
)
def test_every_layout_and_its_frame(table, test):
    data = read(table(test))
    assert (spends(data), data.control_arms[0].ran_ads) == ((80000, test), True)
    assert set(mte.read_experiment(mte.to_frame(data)).arms) == set(data.arms)


def test_a_smaller_controls_spend_is_not_rescaled():
    assert spends(read(f"{WIDE}\n100000,1500,400000,5400,40000,40000")) == (40000, 40000)


@pytest.mark.parametrize(("reached", "known"), [("", None), (100000, 100000)])
def test_its_reach_and_impressions_are_kept(reached, known):
    data = read(REACHED("Control", 20000, reached))
    (control,) = data.control_arms
    assert (control.spend, control.exposed_users, control.impressions) == (20000, known, 900000)
    assert mte.read_experiment(mte.to_frame(data)) == data


def test_a_frame_with_the_reached_of_only_the_test_groups():
    arms = mte.example("three_cells").arms
    unknown = {"exposed_users": None, "exposed": None, "unexposed": None}
    data = mte.Experiment([it if it.eligible else replace(it, spend=900, **unknown) for it in arms])
    assert mte.read_experiment(mte.to_frame(data)) == data


def test_a_reach_like_a_ghost_groups_is_pointed_out():
    table = REACHED("Control", 80000, 240000)
    with pytest.warns(UserWarning, match='ran the campaign.*holdout="ghost"'):
        assert read(table).control_arms[0].exposed_users == 240000
    assert spends(read(table, holdout="ghost")) == (None, 40000)


@pytest.mark.parametrize("control", [40000, "", 0])
def test_a_cells_spend_given_once_or_repeated_is_not_the_controls(control):
    assert spends(read(FLAGGED(control, 40000))) == (None, 40000)
    assert spends(read(FLAGGED(40000, ""))) == (None, 40000)


@pytest.mark.parametrize(
    ("table", "why", "amount"),
    [
        (LONG(500000, 40000, 40000), "the test group's figure again", 40000),
        (LONG(500000, 50000, 40000), "about the test group's", 50000),
        (REACHED("Control", 9000, 0), "nobody in it counts as reached", 9000),
        (REACHED("PSA", 9000, 400000), "charity ads", 9000),
    ],
)
def test_a_doubtful_spend_is_left_out_until_the_user_says(table, why, amount):
    with pytest.warns(UserWarning, match=f'left out: .*{why}.*holdout="leaked"'):
        data = read(table)
    assert (spends(data), data.control_arms[0].ran_ads) == ((None, 40000), False)
    assert spends(read(table, holdout="leaked")) == (amount, 40000)


def test_a_spend_that_cannot_be_placed_is_refused():
    table = f"cell,{WIDE}\ncontrol,400000,6000,,,,\nb,,,400000,5400,80000,40000"
    assert "Row 3 (cell 'b'), column 'control_spend' is 80,000" in refusal(table)
    assert "as 0 if it went dark" in refusal(REACHED("Control", 9000, "").replace(",40000,", ",,"))


class TestLogs:
    @pytest.mark.parametrize("cost", [0.5, 0])
    def test_without_reach_both_arms_have_only_their_spend(self, cost):
        data = log(0.25, cost)
        assert spends(data) == (50, 200 * cost)
        assert [arm.exposed_users for arm in data.arms] == [None, None]

    def test_with_impressions(self):
        (control,) = log(0.25, 0.5, impressions=[0, 0, 0, 2] * 50 + [3] * 200).control_arms
        assert (control.spend, control.exposed_users, control.impressions) == (50, 50, 100)

    def test_a_charitys_ads_are_not_the_campaigns(self):
        with pytest.warns(UserWarning, match="charity ads"):
            assert spends(log(0.25, 0.5, control="psa")) == (None, 100)
