import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

import mte_widgets as mte
from tests.core.builders import COST, MTE, codes, experiment, in_units

M0, M1 = Polynomial([0.6, -0.4, 0.1]), Polynomial([0.75, -0.5])
KNOWN = experiment([0.35, 0.6, 0.7], m0=M0, mte_curve=M1 - M0, control=None)
FALLING = {"m0": "decreasing", "m1": "decreasing"}


def ends(found):
    return found.low, found.high


def test_the_known_answer_of_mogstad_santos_and_torgovitsky():
    assert ends(mte.bounds(KNOWN, 0.35, 0.9)) == pytest.approx((-0.138, 0.407), abs=5e-4)
    assert ends(mte.bounds(KNOWN, 0.35, 0.9, degree=2)) == pytest.approx((0.0459,) * 2, abs=5e-5)


def test_each_assumption_narrows_the_bounds_and_keeps_the_truth():
    steps = [{}, FALLING, {**FALLING, "degree": 9}, {**FALLING, "degree": 9, "mte": "decreasing"}]
    widths = []
    for assumptions in steps:
        found = mte.bounds(KNOWN, 0.35, 0.9, **assumptions)
        assert found.low <= 0.0459 <= found.high
        widths.append(found.high - found.low)
    assert (np.diff(widths) < 0).all()


def test_a_rare_outcome_s_bounds_by_hand():
    data, area = (
        experiment([0.2, 0.6], m0=Polynomial([1e-4]), mte_curve=MTE / 100),
        MTE.integ() / 100,
    )
    tested = (area(0.6) - area(0.2)) / 0.4
    assert ends(mte.bounds(data, 0.2, 0.6)) == pytest.approx((tested, tested))
    assert ends(mte.bounds(data, 0.6, 1)) == pytest.approx((-1e-4, 1 - 1e-4))
    found = mte.bounds(data, 0.6, 1, mte="decreasing", nonnegative=True)
    assert ends(found) == pytest.approx((0, tested), abs=1e-10)


def test_revenue_is_unbounded_until_a_range_is_given():
    data = in_units(experiment([0.2, 0.6], m0=Polynomial([0.01])), 100)
    assert ends(mte.bounds(data, 0.6, 1)) == (-np.inf, np.inf)
    assert ends(mte.bounds(data, 0.6, 1, outcome_range=(0, None))) == pytest.approx((-1, np.inf))


def test_profit_bounds_close_on_the_truth_at_each_cell():
    found = mte.profit_bounds(experiment([0.2, 0.6]), 60, COST, 1000, reach=[0, 0.2, 0.4, 0.6])
    truth = 1000 * (60 * MTE.integ()(found.reach) - 0.3 * found.reach**2)
    for side in ends(found):
        assert side[[0, 1, 3]] == pytest.approx(truth[[0, 1, 3]], abs=1e-4)
    assert found.low[2] < truth[2] < found.high[2]


@pytest.mark.parametrize("part", [0.15, 0.4, 0.8])
def test_lines_through_the_profit_bounds_show_their_width_below_a_low_reach(part):
    data = mte.example("criteo")
    (test,), (control,) = data.test_arms, data.control_arms
    # With no assumption, any part of the reached may hold all of their conversions, or none.
    with_ads = test.exposed.conversions / test.users
    without = control.total.mean - test.unexposed.conversions / test.users
    found, reach = mte.profit_bounds(data, 10, COST, audience=1), part * test.reach
    drawn = [np.interp(COST(reach), found.budget, side) for side in ends(found)]
    assert drawn == pytest.approx(10 * np.array([-without, with_ads]) - COST(reach), rel=1e-3)


def test_data_that_reject_an_assumption_say_so_and_noise_alone_does_not():
    assert codes(mte.bounds(KNOWN, 0.35, 0.9, m1="increasing")) == {"assumptions_rejected"}
    noisy = experiment([0.2, 0.4, 0.6, 0.8], 1e5, seed=0)
    assert codes(mte.bounds(noisy, 0, 1, degree=1)) == {"inexact_match"}
    widened = mte.bounds(noisy, 0, 1, degree=1, level=0.9)
    assert widened.warnings == ()
    assert widened.low < MTE(0.5) < widened.high


@settings(max_examples=25)
@given(st.floats(0, 0.9), st.floats(0.01, 1), st.sampled_from([None, 2, 5, 9]), st.integers(0, 99))
def test_true_assumptions_always_keep_the_truth(start, width, degree, seed):
    stop, rng = min(start + width, 1), np.random.default_rng(seed)
    m0, m1 = (Polynomial([0.05, *rng.uniform(-0.02, 0, 2)]) for _ in range(2))
    data = experiment(np.sort(rng.uniform(0.05, 0.95, 2)), m0=m0, mte_curve=m1 - m0)
    found, area = mte.bounds(data, start, stop, degree=degree, **FALLING), (m1 - m0).integ()
    assert found.low - 1e-7 <= (area(stop) - area(start)) / (stop - start) <= found.high + 1e-7
    assert found.warnings == ()


def test_a_mistyped_assumption_is_refused():
    with pytest.raises(mte.MteError, match="Did you mean 'decreasing'"):
        mte.bounds(KNOWN, 0, 1, m0="decresing")
    with pytest.raises(mte.MteError, match="Did you mean 'degree'"):
        mte.profit_bounds(KNOWN, 1, COST, degre=2)
