"""A ghost group is one more reading of the response without ads."""

from dataclasses import replace

import numpy as np
import pytest

import mte_widgets as mte
from tests.core.builders import M0, MTE, arm, group

NO_EFFECT = 0 * MTE


def ghost_test(reach, users=1e6, rng=None):
    arms = []
    for i, p in enumerate(reach):
        halves = arm(f"c{i}", p, users, M0, NO_EFFECT, rng)
        holdout = mte.Arm(f"c{i}", halves.total, eligible=False, ghost=halves.exposed)
        arms += [arm(f"c{i}", p, users, rng=rng), holdout]
    return mte.Experiment(arms)


def plain(data):
    return replace(data, arms=[replace(it, ghost=None) for it in data.arms])


def test_the_effect_on_the_reached_is_as_precise_as_comparing_them_with_their_ghosts():
    data = ghost_test([0.1])
    exposed, ghost = data.arms[0].exposed, data.arms[1].ghost
    error = np.sqrt((exposed.variance + ghost.variance) / 1e5)
    found, without = (mte.estimate(it, draws=4000).att() for it in (data, plain(data)))
    assert found.mean == pytest.approx(MTE(0.05), abs=error / 2)
    assert found.high - found.low == pytest.approx(3.29 * error, rel=0.1)
    assert found.high - found.low < 0.8 * (without.high - without.low)


def test_intervals_cover_the_truth_and_errors_shrink():
    rng, reach = np.random.default_rng(0), np.array([0.15, 0.5])
    truth = MTE.integ()(reach).sum() / reach.sum()
    samples = [ghost_test(reach, 2e5, rng) for _ in range(100)]
    ours, theirs = (
        [mte.estimate(use(it), draws=400).att() for it in samples] for use in (replace, plain)
    )
    assert 0.82 <= np.mean([it.low <= truth <= it.high for it in ours]) <= 0.97
    errors = [np.mean([(it.mean - truth) ** 2 for it in found]) for found in (ours, theirs)]
    assert errors[0] < 0.9 * errors[1]


@pytest.mark.parametrize("method", ["polynomial", "direct", "local_iv", "normal"])
def test_the_papers_methods_see_a_plain_holdout(method):
    data = ghost_test([0.2, 0.6])
    assert mte.estimate(data, method).att() == mte.estimate(plain(data), method).att()


@pytest.mark.parametrize(
    ("details", "words"),
    [
        ({"ghost": group(50, 1)}, "only a holdout"),
        ({"eligible": False, "ghost": group(101, 1)}, "fewer users or conversions"),
        ({"eligible": False, "ghost": group(50, 11)}, "fewer users or conversions"),
        ({"exposed_users": 50, "impressions": 49}, "impressions is 49.*at least 50"),
    ],
)
def test_impossible_arms(details, words):
    with pytest.raises(mte.MteError, match=words):
        mte.Experiment([arm("a", 0.5, 100), mte.Arm("b", group(100, 10), **details)])
