"""The paper's methods, and what every method shares."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from scipy import stats

import mte_widgets as mte
from mte_widgets.core.estimators.methods import METHODS
from tests.core.builders import COST, M0, MTE, codes, experiment, group, in_units, totals_only

U = np.linspace(0.05, 0.95, 7)


@pytest.mark.parametrize("cells", [2, 3, 5, 8])
def test_the_plug_in_recovers_any_polynomial_of_its_degree(cells):
    rng = np.random.default_rng(cells)
    m0, m1 = (0.3 + Polynomial(rng.uniform(-0.03, 0.03, n)) for n in (cells + 1, cells))
    data = experiment(np.linspace(0.15, 0.9, cells), m0=m0, mte_curve=m1 - m0)
    fit = mte.estimate(data, "polynomial", plug_in=True)
    assert fit.m0(U) == pytest.approx(m0(U))
    assert fit.m1(U) == pytest.approx(m1(U))


def test_the_mean_effects_are_areas_under_the_curve():
    fit, area = mte.estimate(experiment([0.2, 0.8]), "polynomial", plug_in=True), MTE.integ()
    assert fit.ate().mean == pytest.approx(area(1))
    assert fit.late(0.2, 0.6).mean == pytest.approx((area(0.6) - area(0.2)) / 0.4)
    assert fit.att().mean == pytest.approx(area(0.2) + area(0.8))
    assert fit.atu().mean == pytest.approx(2 * area(1) - area(0.2) - area(0.8))


@pytest.mark.parametrize(("name", "att"), [("criteo", 0.031964), ("study4", 0.000324)])
def test_real_counts_give_their_published_att(name, att):
    fit = mte.estimate(mte.example(name), "polynomial")
    assert fit.att().mean == pytest.approx(att, rel=2e-3)
    assert "single_cell" in codes(fit)


def test_criteo_s_interval_matches_the_wald_standard_error():
    att = mte.estimate(mte.example("criteo"), "polynomial", draws=5000).att()
    assert (att.high - att.low) / (2 * 1.645) == pytest.approx(0.00095, rel=0.06)


def test_three_cells_give_the_polynomial_a_reach_of_43_percent():
    decision = mte.decide(mte.estimate(mte.example("three_cells"), "polynomial"), value=60)
    assert round(decision.reach, 2) == 0.43
    assert decision.warnings == ()


def one_cell(exposed, outcome):
    others = mte.Group(1e6, 0.2, 0.16)
    arms = [mte.Arm.from_groups("a", exposed, others), mte.Arm("a", others, eligible=False)]
    return mte.Experiment(arms, outcome)


@pytest.mark.parametrize(
    ("exposed", "outcome", "prior", "posterior"),
    [
        (group(20, 3), "binary", {}, stats.beta(4, 18)),
        (group(20, 3), "binary", {"alpha": 5, "beta": 2}, stats.beta(8, 19)),
        (group(20, 30, "count"), "count", {}, stats.gamma(31, scale=1 / 20)),
        (mte.Group(8, 5, 4), "continuous", {}, stats.t(8, 5, np.sqrt(4 / 8))),
        (
            mte.Group(8, 5, 4),
            "continuous",
            {"mean": 1, "weight": 2, "shape": 3, "rate": 6},
            stats.t(14, 4.2, np.sqrt((6 + 16 + 12.8) / (7 * 10))),
        ),
    ],
)
def test_a_group_s_posterior_is_the_textbook_one(exposed, outcome, prior, posterior):
    data = one_cell(exposed, outcome)  # with one cell, m1 is the exposed group's mean
    fit = mte.estimate(data, "polynomial", prior=mte.ConjugatePrior(**prior), draws=40_000)
    assert fit.m1(0.5) == pytest.approx(posterior.mean())
    assert fit.band(0.5, curve="m1") == pytest.approx(posterior.interval(0.9), rel=0.025)


@pytest.mark.parametrize(
    ("restriction", "gap"),
    [
        ("constant_m1", lambda fit: fit.m1(1) - fit.m1(0)),
        ("constant_effect", lambda fit: fit.mte(1) - fit.mte(0)),
        ("m1_through_zero", lambda fit: fit.m1(0)),
        ("effect_through_zero", lambda fit: fit.mte(0)),
    ],
)
def test_each_restriction_holds_and_keeps_the_att(restriction, gap):
    fit = mte.estimate(experiment([0.4]), "polynomial", restriction=restriction, plug_in=True)
    assert gap(fit) == pytest.approx(0, abs=1e-14)
    assert fit.att().mean == pytest.approx(MTE(0.2))


def test_totals_are_enough_for_the_direct_method_and_local_iv():
    data = totals_only(experiment([0.2, 0.8]))
    assert mte.estimate(data, "local_iv", plug_in=True).mte(U) == pytest.approx(MTE(U))
    direct = mte.estimate(data, "direct", plug_in=True)
    assert direct.mte([0, 0.1, 0.3, 1]) == pytest.approx(MTE(np.array([0.1, 0.1, 0.5, 0.5])))
    with pytest.raises(mte.MteError, match="has no m0"):
        direct.m0(0.5)
    with pytest.raises(mte.MteError, match="needs conversions among the reached"):
        mte.estimate(data, "polynomial")


def test_the_normal_model_recovers_its_own_curves():
    def arm(p):  # the means of a truncated normal
        density = stats.norm.pdf(stats.norm.ppf(p))
        exposed, unexposed = 3 + 2 * density / p, 1 + 0.5 * density / (1 - p)
        return mte.Arm.from_groups(
            str(p), mte.Group(p * 1e4, exposed, 1), mte.Group((1 - p) * 1e4, unexposed, 1)
        )

    data = mte.Experiment([arm(0.2), arm(0.5), arm(0.9)], "continuous")
    fit = mte.estimate(data, "normal", plug_in=True)
    assert fit.mte(U) == pytest.approx(2 - 2.5 * stats.norm.ppf(U))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("control", [0.0, 0.1, None], ids=["clean", "contaminated", "none"])
def test_every_method_takes_every_kind_of_control(method, control):
    fit = mte.estimate(experiment([0.3, 0.5, 0.7], 1e9, control=control), method)
    tolerance = 0.15 if method == "normal" else 0.02  # straight lines are not normal curves
    assert fit.late(0.3, 0.7).mean == pytest.approx(MTE(0.5), rel=tolerance)


@pytest.mark.parametrize("method", METHODS)
def test_cells_of_identical_reach_count_as_one(method):
    fit = mte.estimate(experiment([0.3, 0.3, 0.7], 1e9), method)
    assert fit.late(0.3, 0.7).mean == pytest.approx(MTE(0.5), rel=0.05)
    assert "similar_reach" in codes(fit)


@settings(max_examples=25)
@given(st.sampled_from(list(METHODS)), st.integers(0, 999), st.permutations(range(4)))
def test_the_order_of_cells_changes_nothing(method, seed, order):
    data = experiment([0.15, 0.45, 0.8], 1e5, seed=seed)
    shuffled = mte.Experiment([data.arms[i] for i in order])
    first, second = (mte.decide(mte.estimate(d, method), 60, COST) for d in (data, shuffled))
    assert (second.budget, second.low, second.high) == pytest.approx(
        (first.budget, first.low, first.high)
    )


@settings(max_examples=25)
@given(st.sampled_from(list(METHODS)), st.integers(0, 999), st.integers(-9, 9))
def test_the_outcome_s_unit_changes_nothing(method, seed, exponent):
    data, unit = experiment([0.15, 0.45, 0.8], 1e5, seed=seed), 10.0**exponent
    first = mte.decide(mte.estimate(in_units(data, 1), method), 60, COST)
    second = mte.decide(mte.estimate(in_units(data, unit), method), 60 / unit, COST)
    assert (second.budget, second.low) == pytest.approx((first.budget, first.low), rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_the_seed_fixes_the_band_and_results_take_the_shape_of_u(method):
    data, u = experiment([0.2, 0.8], seed=0), U[:6].reshape(2, 3)
    bands = [mte.estimate(data, method, seed).band(u) for seed in (1, 1, 2)]
    assert np.shape(bands[0]) == (2, 2, 3)
    assert np.array_equal(bands[0], bands[1])
    assert not np.array_equal(bands[0], bands[2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: mte.estimate(d, "polynomal"), "Did you mean 'polynomial'"),
        (lambda d: mte.estimate(d, "polynomial", restriction="constant_m1"), "only to one cell"),
        (lambda d: mte.estimate(d, "direct", beliefs=mte.Beliefs(0.2)), "does not apply"),
        (lambda d: mte.estimate(d, seed=-1), "seed is -1"),
        (lambda d: mte.estimate("results.csv"), "read_experiment"),
        (lambda d: mte.estimate(d).mte(43), "write 43% as 0.43"),
        (lambda d: mte.estimate(d).band(0.5, level=90), "level is 90"),
        (lambda d: mte.estimate(d).late(0.6, 0.2), "stop is 0.2"),
        (lambda d: mte.estimate(experiment([0.4], control=None)), "Include the holdout"),
        (lambda d: mte.estimate(experiment([0.4], m0=M0), "normal"), "two levels of reach"),
    ],
)
def test_refusals_name_the_argument(call, message):
    with pytest.raises(mte.MteError, match=message):
        call(experiment([0.2, 0.8]))
