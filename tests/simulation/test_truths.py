import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mte_widgets as mte
from mte_widgets.simulation import PAPER_TRUTHS, TRUTHS, Truth, calibrate, named_truth
from mte_widgets.simulation.saving import truth_from_dict, truth_to_dict

COST = mte.PowerCost(0.3, 2)
U = np.linspace(0, 1, 41)


def test_the_truth_of_the_three_cell_example():
    truth = named_truth("fading")
    assert truth.m0(U) == pytest.approx(0.01 * (1.6 - 1.2 * U))
    assert truth.lift(U) == pytest.approx(0.008 / 1.5 * (1 - np.exp(-1.5 * U)), rel=1e-11)
    best = truth.best(60, COST, 3e6)
    assert best.reach == pytest.approx(0.424, abs=5e-4)
    assert best.budget == pytest.approx(161_000, rel=5e-3)


def test_a_steady_effect_has_its_optimum_in_closed_form():
    truth = Truth(lambda u: 0.01, lambda u: 0.015)
    best = truth.best(60, COST, 1000)
    assert (best.reach, best.budget, best.profit) == pytest.approx((0.5, 75, 75), rel=1e-5)
    assert truth.best(60, COST, 1000, max_budget=12).reach == pytest.approx(0.2)
    assert truth.profit([0, 1], 60, COST) == pytest.approx([0, 0])
    assert truth.loss_percent(0, 60, COST) == pytest.approx(100 * 0.075 / (0.075 + 0.6))
    planner = mte.PlannerCost([3, 27], [0.1, 0.3], 1000)
    assert truth.best(60, planner).reach == pytest.approx(0.3)


def test_functions_written_for_one_number_at_a_time():
    truth = Truth(lambda u: 0.1 if u < 0.5 else 0.2, lambda u: math.exp(-u))
    assert truth.baseline == pytest.approx(0.15)
    assert truth.m1(np.array([[0, 1]])) == pytest.approx(np.array([[1, 1 / math.e]]))


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize("baseline", [None, 1e-5, 0.03, 0.6, 0.99])
def test_named_truths_are_valid_at_any_baseline(name, baseline):
    truth = named_truth(name, baseline)
    rates = np.array([truth.m0(U), truth.m1(U)])
    assert truth.valid and rates.min() >= 0 and rates.max() <= 1
    assert truth.baseline == pytest.approx(baseline or (0.00033 if "study4" in name else 0.01))


def test_rescaling_keeps_the_relative_lift():
    assert named_truth("hump", 0.03).mte(U) == pytest.approx(3 * named_truth("hump").mte(U))


@pytest.mark.parametrize(
    "shape",
    [{}, {"m0": [0.01, -0.002], "m1": [0.1]}, {"m1": np.sin}, {"effect": lambda u: np.exp(-u)}],
)
@pytest.mark.parametrize("example", ["criteo", "three_cells"])
def test_a_calibrated_truth_gives_the_observed_means(example, shape):
    data = mte.example(example)
    truth = calibrate(data, **shape)
    assert truth.baseline == pytest.approx(mte.Arm.merged(data.control_arms).total.mean)
    for arm in data.test_arms:
        assert truth.group_means(arm.reach) == pytest.approx((arm.exposed.mean, arm.unexposed.mean))


def test_calibration_keeps_rates_possible_where_a_straight_line_cannot():
    data = mte.example("criteo")
    assert not calibrate(data, m0=[0]).valid
    assert calibrate(data).valid and calibrate(data, effect=lambda u: np.exp(-20 * u)).valid


@pytest.mark.parametrize("name", [*TRUTHS, *PAPER_TRUTHS])
def test_a_named_truth_is_saved_exactly(name):
    saved = json.dumps(truth_to_dict(named_truth(name)))
    assert truth_from_dict(json.loads(saved)) is named_truth(name)
    assert pickle.loads(pickle.dumps(named_truth(name))) is named_truth(name)


def test_any_other_truth_is_saved_closely_and_then_exactly():
    truth = Truth(np.sin, lambda u: np.exp(-8 * u), "<b>Mine</b>", sd=(1, 2))
    saved = json.loads(json.dumps(truth_to_dict(truth), allow_nan=False))
    again = truth_from_dict(saved)
    assert (again.name, again.sd) == ("<b>Mine</b>", (1, 2))
    assert again.lift(U) == pytest.approx(truth.lift(U), abs=1e-7)
    assert truth_to_dict(again) == saved


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=2, max_size=6), st.floats(0, 1)
)
def test_groups_add_up_and_no_reach_beats_the_best(points, reach):
    truth = Truth.from_points(np.linspace(0, 1, len(points)), *np.round(points, 6).T)
    exposed, unexposed = truth.group_means(reach)
    assert truth.valid
    total = reach * exposed + (1 - reach) * unexposed
    assert total == pytest.approx(truth.baseline + truth.lift(reach), abs=1e-12)
    assert truth.best(1, COST).profit >= truth.profit(reach, 1, COST) - 1e-9


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Truth(0.01, np.sin), "m0 is 0.01; it must be a function"),
        (lambda: Truth(np.sin, lambda u: np.log(u - 0.5)), r"m1\(.*\) is nan"),
        (lambda: Truth(np.sin, lambda: 1), "m1 failed with TypeError"),
        (lambda: Truth(np.sin, np.sin, sd=[1]), "two numbers"),
        (lambda: Truth.from_points([0.5, 0.1], [0, 0], [0, 0]), "above the one before"),
        (lambda: Truth.from_points([0, 1], [0], [0, 0]), "m0 has 1 values"),
        (lambda: named_truth("fadng"), "Did you mean 'fading'"),
        (lambda: named_truth("dgp1", 0.01), "leave baseline out"),
        (lambda: named_truth().mte(43), "write 43% as 0.43"),
        (lambda: named_truth().best(60, 0.3), "cost curve"),
        (lambda: calibrate(mte.example("thornton")), "segments"),
        (lambda: calibrate(mte.example("study4"), effect=lambda u: 0), "shape is zero"),
        (lambda: calibrate(mte.example("study4"), m1=[1], effect=np.sin), "give one"),
        (lambda: truth_from_dict([1]), "damaged"),
        (lambda: truth_from_dict({"named": ["x"], "baseline": None}), "must be one of"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(mte.MteError, match=message):
        attempt()
