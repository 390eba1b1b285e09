"""Whether a test paid, and what its counts may claim."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mte_widgets as mte
from mte_widgets.core.diagnostics.lifts import compared
from tests.core.builders import COST, codes, experiment, group
from tests.io.tables import SAMPLES

DATA = Path(__file__).parents[1] / "data"


def payoff(data, value=45):
    return mte.decide(mte.estimate(data, draws=20), value, COST).payoff


def one_cell(users, test, control, spend=1000):
    arms = [
        mte.Arm("a", group(users, test), users / 2, spend=spend),
        mte.Arm("a", group(users, control), eligible=False),
    ]
    return mte.Experiment(arms)


def test_one_cell_by_hand():
    found = payoff(mte.read_experiment(DATA / "one_cell.csv")).overall
    margin = 1.64485 * np.sqrt(39650 * (1 - 39650 / 3.6e6) + 81 * 4010 * (1 - 4010 / 4e5))
    added = np.array([3560, 3560 - margin, 3560 + margin])
    assert list(vars(found.added).values()) == pytest.approx(added, rel=1e-5)
    assert list(vars(found.return_on_spend).values()) == pytest.approx(45e-5 * added, rel=1e-5)
    costs = 1e5 / added[[0, 2, 1]]
    assert list(vars(found.cost_per_added).values()) == pytest.approx(costs, rel=1e-5)
    assert (found.lift.mean, found.lift_on_reached) == (pytest.approx(3560 / 36090), None)


def test_meta_s_own_figures_are_matched():
    cells = payoff(mte.read_experiment(SAMPLES / "meta_reply.json")).cells
    # The reply's conversions_incremental with its ends, and that over conversions_notExposed.
    assert list(vars(cells["low"].added).values()) == pytest.approx([1110, 776, 1444], abs=2)
    assert cells["mid"].lift_on_reached.mean == pytest.approx(2180 / 4720)
    with pytest.warns(UserWarning, match="ghost"):
        ghosts = payoff(mte.read_experiment(SAMPLES / "ghost_ads.csv")).cells["low"].added
    assert ghosts.mean == pytest.approx(1110, abs=5) and ghosts.low > 900


def test_intervals_cover_nine_times_in_ten_with_a_shared_holdout():
    reach = np.array([0.2, 0.5, 0.8])
    added = (0.008 * reach - 0.0035 * reach**2).sum()
    truths = (5e4 * added, added / 0.03, added / (0.016 * reach - 0.006 * reach**2).sum())
    covered = []
    for seed in range(600):
        found = compared(experiment(reach, 5e4, seed=seed))
        spans = zip((found.added(), found.lift(), found.lift_on_reached()), truths, strict=True)
        covered.append([it.low <= truth <= it.high for it, truth in spans])
    assert np.mean(covered, axis=0) == pytest.approx([0.9] * 3, abs=0.035)


@pytest.mark.parametrize(
    ("users", "test", "control", "finding", "words"),
    [
        *[(5000, 14, 0, "weak", ""), (5000, 0, 14, "weak", ""), (5000, 7, 7, "weak", "")],
        (5000, 0, 0, "weak", ""),
        (20_000, 200, 200, "weak", ""),
        (1e5, 915, 1000, "weak", ""),
        (1e7, 100_000, 100_000, "none", "Ads had little or no effect"),
        (1e6, 9400, 10_000, "harm", "Ads did harm"),
        (1e6, 10_600, 10_000, "added", "Ads added"),
    ],
)
def test_too_small_to_tell_is_neither_no_effect_nor_harm(users, test, control, finding, words):
    data = one_cell(users, test, control)
    assert payoff(data).overall.finding == finding
    for method in ("smooth", "direct"):
        assert ("weak_test" in codes(mte.estimate(data, method, draws=20))) == (finding == "weak")
    plot = mte.MTEPlot(data)
    assert (words or "The test is too small to tell") in plot._answer.widget.value
    plot.close()


def test_paid_is_claimed_only_when_the_whole_interval_says_so():
    data = one_cell(1e6, 10_600, 10_000, spend=30_000)  # 600 added, give or take 235
    assert [payoff(data, value).paid for value in (30, 40, 80, 90)] == [False, None, None, True]
    assert payoff(one_cell(5000, 0, 0), 800).paid is None


def test_a_leak_never_shows_that_a_test_did_not_pay_and_no_holdout_compares_cells():
    cell, holdout = experiment([0.5], control=0.2).arms
    leaky = payoff(mte.Experiment([replace(cell, spend=1e6), holdout]))
    assert leaky.overall.return_on_spend.high < 1 and leaky.paid is None
    data = experiment([0.2, 0.6], control=None)
    least, most = (arm.total.conversions for arm in data.arms)
    assert payoff(data).overall.added.mean == pytest.approx(most - least)


def test_segments_are_added_up_cell_by_cell_and_the_table_exports():
    sizes = {"north": 1e6, "south": 3e6}
    parts = [experiment([0.2, 0.6], n, segment=name, spend=n / 100) for name, n in sizes.items()]
    frame = mte.to_frame(payoff(mte.Experiment([arm for part in parts for arm in part.arms])))
    assert list(frame.cell) == ["c0", "c1", "Overall"] and list(frame.spend) == [4e4, 4e4, 8e4]
    assert list(frame.added) == pytest.approx([5840, 14_160, 20_000])
