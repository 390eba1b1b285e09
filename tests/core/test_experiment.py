import subprocess
import sys

import numpy as np
import pytest

import mte_widgets as mte
from mte_widgets.core import text
from tests.core.builders import arm, experiment, group


def test_merged_groups_match_the_people_in_them():
    people = np.random.default_rng(0).lognormal(10, 1, 100)
    parts = [mte.Group(len(p), p.mean(), p.var()) for p in np.split(people, [10, 45])]
    merged = mte.Group.merged(parts)
    assert (merged.users, merged.mean, merged.variance) == pytest.approx(
        (100, people.mean(), people.var())
    )


@pytest.mark.parametrize(
    ("arms", "message"),
    [
        ([mte.Arm("a", group(10, 1), 11)], "Cell 'a', test group has 11 users reached but only 10"),
        ([mte.Arm("a", group(10, 11), 5)], 'among 10 users.*outcome="count"'),
        ([mte.Arm("a", mte.Group(10, np.nan, 1), 5)], "Cell 'a'.*mean outcome is nan"),
        ([mte.Arm("a", mte.Group(-1, 0, 0), 5)], "Cell 'a'.*users is -1"),
        ([mte.Arm("a", group(10, 1), 5, spend=-3)], "spend is -3"),
        ([mte.Arm("a", group(10, 1), 5)] * 2, "appears twice"),
        ([mte.Arm("a", group(10, 1), eligible=False)], "no test group"),
        ([arm("a", 0.5, 10, segment="s"), arm("b", 0.5, 10)], "only some groups have a segment"),
        ([arm(str(i), 0.5, 10) for i in range(51)], "51 cells; the limit is 50"),
    ],
)
def test_an_impossible_experiment_is_refused_with_its_place(arms, message):
    with pytest.raises(mte.MteError, match=message):
        mte.Experiment(arms)


def test_segments_are_pooled_only_on_request():
    arms = [a for s in "xy" for a in experiment([0.2, 0.8], 1000, segment=s).arms]
    data = mte.Experiment(arms)
    assert data.segment("y").users == 3000
    assert [a.users for a in data.pooled().arms] == [2000] * 3
    with pytest.raises(mte.MteError, match="segments 'x' and 'y'"):
        mte.estimate(data).mte(0.5)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (text.money(163_449), "$163,000"),
        (text.money(-0.3), "−$0.30"),
        (text.money(1234, "CHF"), "CHF 1,230"),
        (text.percent(0.4312), "43%"),
        (text.percent(0.03604), "3.6%"),
        (text.percent(0.997), "99.7%"),
        (text.per_thousand(0.00523), "5.2 per 1,000"),
        (text.chance(1.0), "over 99%"),
    ],
)
def test_numbers_read_as_people_write_them(written, expected):
    assert written == expected


def test_a_display_keeps_users_text_as_text():
    shown = mte.Experiment([arm("<img src=x>", 0.5, 100)])._repr_html_()
    assert "<img" not in shown
    assert "&lt;img src=x&gt;" in shown


def test_estimating_and_deciding_load_nothing_that_draws():
    program = (
        "import sys, mte_widgets as mte;"
        "mte.decide(mte.estimate(mte.example('three_cells')), 60).warnings;"
        "print(sorted({'ipywidgets', 'bqplot', 'matplotlib', 'scipy'} & set(sys.modules)))"
    )
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert run.stdout.strip() == "['scipy']"


@pytest.mark.parametrize(
    ("name", "place"), [("Cell 2", "Cell 2, holdout"), ("Cell 2b", "Cell 'Cell 2b', holdout")]
)
def test_a_numbered_cell_is_not_called_a_cell_twice(name, place):
    assert mte.Arm(name, mte.Group.from_conversions(100, 5), 0, eligible=False).place == place
