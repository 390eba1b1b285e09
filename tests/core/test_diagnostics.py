from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import mte_widgets as mte
from tests.core.builders import COST, arm, codes, experiment, group

SPREAD = [0.15, 0.45, 0.8]


def warned(data, method="smooth", value=60):
    return mte.decide(mte.estimate(data, method), value, COST)


def with_controls(conversions=(3000, 3000, 3000), users=3e5, planned=None):
    tests = [arm(f"c{i}", p, 7e5, planned_test_share=planned) for i, p in enumerate(SPREAD)]
    controls = [
        mte.Arm(f"c{i}", group(users, k * users / 3e5), eligible=False)
        for i, k in enumerate(conversions)
    ]
    return mte.Experiment(tests + controls)


def shared_control(planned):
    arms = [replace(a, planned_test_share=planned) for a in experiment(SPREAD).test_arms]
    return mte.Experiment([*arms, arm("holdout", 0, 1e6, eligible=False)])


def more_reach_fewer_exposed_conversions():
    light, heavy = arm("light", 0.2, 1e6), arm("heavy", 0.6, 1e6)
    heavy = mte.Arm.from_groups("heavy", group(6e5, 3000), heavy.unexposed)
    return mte.Experiment([light, heavy, arm("holdout", 0, 1e6, eligible=False)])


CASES = {
    "single_cell": (experiment([0.45]), experiment([0.2, 0.7])),
    "similar_reach": (experiment([0.15, 0.45, 0.48]), experiment([0.05, 0.1, 0.6])),
    "controls_differ": (with_controls((2800, 3000, 3200)), with_controls((2950, 3000, 3060))),
    "sample_ratio": (
        with_controls(users=2.9e5, planned=0.7),
        with_controls(users=3.005e5, planned=0.7),
    ),
    "sample_ratio, shared": (shared_control(0.7), shared_control(0.75)),
    "few_conversions": (experiment(SPREAD, 2000), experiment(SPREAD, 5e4)),
    "impossible_response": (more_reach_fewer_exposed_conversions(), experiment(SPREAD, seed=0)),
    "extrapolation": (experiment([0.05, 0.1, 0.15], 1e7), experiment(SPREAD)),
    "extrapolation, below": (experiment([0.75, 0.95]), experiment([0.3, 0.95])),
}


@pytest.mark.parametrize("case", CASES)
def test_each_diagnostic_fires_and_stays_silent(case):
    code, (flawed, sound) = case.split(",")[0], CASES[case]
    found = [warning for warning in warned(flawed).warnings if warning.code == code]
    assert found
    assert all(
        part.endswith(".") and ". " not in part for part in (found[0].problem, found[0].remedy)
    )
    assert codes(warned(sound)) == set()


def test_a_wild_polynomial_is_called_impossible_and_contradicted():
    data = experiment([0.3, 0.35, 0.4, 0.45, 0.5], 1e6, seed=2)
    assert {"impossible_response", "methods_disagree"} <= codes(warned(data, "polynomial"))
    assert not {"impossible_response", "methods_disagree"} & codes(warned(data))
    assert codes(warned(experiment(SPREAD), "polynomial")) == set()


def test_a_belief_that_the_data_contradict_is_contradicted_by_the_paper_s_method():
    data = experiment(SPREAD, 1e7, mte_curve=Polynomial([-0.005, 0.025]))
    fit = mte.estimate(data, beliefs=mte.Beliefs(falling=True))
    assert "methods_disagree" in codes(mte.decide(fit, 60, COST))


def test_sound_experiments_rarely_raise_an_alarm():
    alarms = [codes(warned(experiment(SPREAD, 3e5, seed=seed))) for seed in range(200)]
    assert sum(map(bool, alarms)) < 10


def test_a_segment_s_warning_names_it():
    parts = experiment(SPREAD, segment="north"), experiment(SPREAD, 500, segment="south")
    found = mte.estimate(mte.Experiment([a for part in parts for a in part.arms])).warnings
    assert {it.code for it in found} == {"few_conversions", "weak_test"}
    assert {it.message[:16] for it in found} == {"Segment 'south':"}


@pytest.mark.parametrize(("count", "words"), [(0, "has 0 conversions"), (1, "only 1 conversion,")])
def test_few_conversions_are_counted_in_words_from_numpy_numbers_too(count, words):
    few = mte.Group(np.float64(1000), np.float64(count / 1000), np.float64(0))
    data = mte.Experiment([mte.Arm("a", few, 400), arm("b", 0.8, 1e6), arm("c", 0.1, 1e6)])
    assert any(words in warning.message for warning in mte.estimate(data).warnings)


def test_a_cost_curve_that_contradicts_the_cells_spend_is_called_out():
    fit = mte.estimate(mte.example("three_cells"))  # its spend is 0.3 reach²
    (warning,) = mte.decide(fit, 60, mte.PowerCost(0.45, 2)).warnings
    assert warning.code == "cost_mismatch"
    assert "1.5 times" in warning.problem
    assert mte.decide(fit, 60, mte.PowerCost(0.33, 2)).warnings == ()
