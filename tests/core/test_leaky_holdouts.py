"""Holdouts that ads leaked into, by the same amount or by different ones."""

import numpy as np
import pytest
from scipy.optimize import brentq

import mte_widgets as mte
from mte_widgets.core.moments import like_controls
from tests.core.builders import COST, arm, codes, group


def steep_arm(name, reach, users, eligible):
    """Exact counts for m0 = 0.002 + 0.1 exp(-20u) and an MTE of 0.008 exp(-1.5u)."""

    def without(p):
        return 0.002 * p + 0.005 * (1 - np.exp(-20 * p))

    lift = 0.008 / 1.5 * (1 - np.exp(-1.5 * reach))
    exposed = group(users * reach, users * (without(reach) + lift))
    unexposed = group(users * (1 - reach), users * (without(1) - without(reach)))
    return mte.Arm.from_groups(name, exposed, unexposed, eligible=eligible)


@pytest.mark.parametrize("leaks", [(0.02, 0.06, 0.11), (0, 0.05, 0.3)])
def test_unequal_leaks_give_the_true_budget(leaks):
    arms = [steep_arm(f"c{i}", p, 7e5, True) for i, p in enumerate((0.15, 0.45, 0.8))]
    arms += [steep_arm(f"c{i}", p, 3e5, False) for i, p in enumerate(leaks)]
    decision = mte.decide(mte.estimate(mte.Experiment(arms)), 60, COST)
    best = brentq(lambda u: 60 * 0.008 * np.exp(-1.5 * u) - 0.6 * u, 0, 1)
    assert decision.reach == pytest.approx(best, abs=0.04)
    assert "controls_differ" not in codes(decision)


def test_leaks_that_differ_only_by_chance_are_pooled():
    rng = np.random.default_rng(0)
    for users in (500, 1e4, 1e7):
        controls = [arm(f"c{i}", 0.05, users, rng=rng, eligible=False) for i in range(4)]
        assert len(like_controls(mte.Experiment([arm("c0", 0.5, users), *controls]))) == 1
