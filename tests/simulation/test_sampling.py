import numpy as np
import pytest

import mte_widgets as mte
from mte_widgets.simulation import Cells, Truth, named_truth, simulate, simulate_cells

COST = mte.PowerCost(0.3, 2)
DESIGN = mte.Design([0.5, 0.5], [0.7, 0.4], [0.2, 0.8])
LINEAR = Truth(lambda u: 0.2 - 0.1 * u, lambda u: 0.4 - 0.2 * u)


def test_a_simulated_experiment_follows_its_design():
    data = simulate(DESIGN, LINEAR, COST, 90_000, 3e6, noise="none")
    assert data.simulated and "Simulated" in repr(data)
    assert [arm.users for arm in data.arms] == [1_050_000, 450_000, 600_000, 900_000]
    for arm, spend, share in zip(data.test_arms, (18_000, 72_000), (0.7, 0.4), strict=True):
        reach = (spend / arm.users / 0.3) ** 0.5
        assert (arm.spend, arm.reach, arm.planned_test_share) == pytest.approx(
            (spend, reach, share)
        )
        assert arm.exposed.mean == pytest.approx(0.4 - 0.1 * reach)
        assert arm.unexposed.mean == pytest.approx(0.15 - 0.05 * reach)
    fitted = mte.fit_cost(data)
    assert (fitted.scale, fitted.power) == pytest.approx((0.3, 2))


def test_a_shared_holdout_is_one_arm_and_its_split_can_be_checked():
    design = mte.Design([0.5, 0.5], [0.7, 0.4], [0.2, 0.8], shared_holdout=True)
    data = simulate(design, LINEAR, COST, 90_000, 3e6)
    assert [arm.users for arm in data.control_arms] == [1_350_000]
    assert [arm.planned_test_share for arm in data.test_arms] == pytest.approx([0.7, 0.4])
    assert mte.estimate(data).warnings == ()


def test_money_that_a_cell_cannot_absorb_is_not_spent():
    _, heavy = simulate(DESIGN, LINEAR, COST, 900_000, 3e6).test_arms
    assert (heavy.reach, heavy.spend) == pytest.approx((1, 180_000))


def test_the_seed_fixes_whole_counts_at_any_size():
    first, same, other = (simulate_cells([0.3], LINEAR, 1e12, seed) for seed in (1, 1, 2))
    assert first == same != other
    exposed = simulate_cells([0.3], LINEAR, 1001).test_arms[0].exposed
    assert exposed.conversions == pytest.approx(round(exposed.conversions))


@pytest.mark.parametrize(
    ("noise", "sd", "variance"),
    [("binomial", None, 0.35 * 0.65), ("gaussian", None, 0.35 * 0.65), ("gaussian", (1, 3), 9)],
)
def test_a_group_has_its_sampling_variance(noise, sd, variance):
    truth, cells = Truth(LINEAR.m0, LINEAR.m1, sd=sd), Cells([0.5], test_shares=1)
    arms = [simulate_cells(cells, truth, 2000, seed, noise=noise).arms[0] for seed in range(400)]
    means = [arm.exposed.mean for arm in arms]
    assert np.mean(means) == pytest.approx(0.35, abs=3 * (variance / 1000 / 400) ** 0.5)
    assert np.var(means) == pytest.approx(variance / 1000, rel=0.2)
    assert np.var([arm.reach for arm in arms]) == pytest.approx(0.25 / 2000, rel=0.2)


def test_binomial_sampling_of_a_negative_rate_is_refused_with_the_reason():
    with pytest.raises(mte.MteError, match=r"exposed at a reach of 5% .* -0.000509.*gaussian"):
        simulate_cells([0.05, 0.5], named_truth("dgp1"), 1e6)
    data = simulate_cells([0.05, 0.5], named_truth("dgp1"), 1e7, noise="gaussian")
    assert data.outcome == "continuous" and data.arms[0].exposed.mean < 0


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: simulate_cells([0.2, 0.5], LINEAR, 1), "nobody to show ads to"),
        (lambda: simulate_cells([20], LINEAR, 100), r"reach\[0\] is 20"),
        (lambda: simulate_cells(DESIGN, LINEAR, 100), r"design.plan\("),
        (lambda: simulate_cells([0.2], "fading", 100), "named_truth"),
        (lambda: simulate_cells([0.2], LINEAR, 100, noise="normal"), "'gaussian'"),
        (lambda: simulate([0.2], LINEAR, COST, 1, 100), "simulate_cells"),
        (lambda: Cells([0.2, 0.5], [0.5, 0.6]), "add up to 1.1"),
        (lambda: Cells([0.2, 0.5], test_shares=[0.5]), "1 values for 2 cells"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(mte.MteError, match=message):
        attempt()
