import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

import mte_widgets as mte
from mte_widgets.core.estimators.estimate import point_estimate
from mte_widgets.core.estimators.rank.conditioning import Conditioned
from mte_widgets.core.estimators.rank.observations import observe
from mte_widgets.core.estimators.rank.prior import Mixture, mixture
from mte_widgets.core.moments import Moments
from tests.core.builders import COST, M0, MTE, experiment, group, in_units, totals_only

U = np.linspace(0, 1, 21)
SPREAD = [0.15, 0.45, 0.8]


def test_one_component_agrees_with_textbook_gaussian_conditioning():
    full, data = mixture(), observe(Moments.of(experiment(SPREAD, 1e5, seed=0)))
    one = np.zeros(1, dtype=int)
    curves, centre = (full.m0_means, full.m0_factors, full.mte_factors), np.linspace(0.5, 0, 57)
    prior = Mixture(*curves, one, one + 1, one + 0.7, one, centre[None], one, np.ones(1))
    k0, k1 = (f @ f.T for f in (full.m0_factors[0], 0.7 * full.mte_factors[1]))
    total = data.on_m0 @ k0 @ data.on_m0.T + data.on_mte @ k1 @ data.on_mte.T + np.diag(data.noise)
    gain = k1 @ data.on_mte.T @ np.linalg.inv(total)
    conditioned = Conditioned(prior, data, np.zeros(1))
    draws = np.vstack(conditioned.pairs(np.zeros(10_000, int), np.random.default_rng(0))[1])
    expected = centre + gain @ (data.mean - 1 - data.on_mte @ centre)
    assert conditioned.mean()[1] == pytest.approx(expected, abs=0.005)
    assert draws.var(axis=0) == pytest.approx(np.diag(k1 - gain @ data.on_mte @ k1), rel=0.06)


def test_criteo_s_att_is_within_a_standard_error_of_wald():
    fit = mte.estimate(mte.example("criteo"))
    assert fit.method == "smooth"
    assert fit.att().mean == pytest.approx(0.031964, abs=0.00095)
    assert fit.ate().mean < fit.att().mean / 3  # the few who were reached stand for nobody else


def test_the_example_is_close_to_its_true_best_reach():
    assert mte.decide(mte.estimate(mte.example("three_cells")), 60).reach == pytest.approx(
        0.424, abs=0.03
    )


@pytest.mark.parametrize("beliefs", [mte.Beliefs(), mte.Beliefs(-0.5, 0.02, "smooth")])
@pytest.mark.parametrize("users", [1e9, 1e12])
def test_ample_data_overrule_the_prior(beliefs, users):
    hump = Polynomial([0, 0.2, -0.2])
    fit = mte.estimate(experiment(np.linspace(0.1, 0.9, 5), users, mte_curve=hump), beliefs=beliefs)
    assert fit.mte(U[3:-3]) == pytest.approx(hump(U[3:-3]), rel=0.05)  # between cells, it guesses
    assert fit.late(0.3, 0.7).mean == pytest.approx(0.05 - 0.2 * 0.4**2 / 12, rel=0.003)


def test_with_little_data_beliefs_decide_and_the_fit_says_so():
    data = experiment([0.3, 0.7], 300, m0=Polynomial([0.05]), mte_curve=Polynomial([0.0]))
    unsure = mte.estimate(data).ate()
    assert unsure.low <= 0 < unsure.mean < 0.15 * 0.05 < unsure.high  # a usual lift, in doubt
    told = mte.estimate(data, beliefs=mte.Beliefs(lift=0.4, lift_sd=0.05))
    assert told.ate().mean == pytest.approx(0.4 * 0.05, rel=0.15)
    assert told.prior_share(0.5) > 0.9


def test_the_prior_s_share_is_small_only_where_cells_reached():
    tested, untested = mte.estimate(experiment([0.1, 0.2, 0.3], 1e8)).prior_share([0.15, 0.95])
    assert tested < 0.05
    assert untested > 0.9


def test_a_falling_belief_gives_a_falling_curve_that_still_fits():
    fit = mte.estimate(experiment(SPREAD, 1e7, seed=1), beliefs=mte.Beliefs(falling=True))
    assert all((np.diff(curve) <= 1e-15).all() for curve in (fit.mte(U), *fit.band(U)))
    assert fit.late(0, 0.8).mean == pytest.approx(MTE(0.4), rel=0.05)


def test_a_wiggly_belief_widens_the_band_between_cells():
    data = experiment([0.1, 0.9], 1e8)
    fits = [mte.estimate(data, beliefs=mte.Beliefs(smoothness=s)) for s in ("smooth", "wiggly")]
    smooth, wiggly = (np.ptp(fit.band(0.5)) for fit in fits)
    assert wiggly > 1.5 * smooth


@pytest.mark.parametrize(
    ("convert", "unit"),
    [
        (totals_only, 1),
        (lambda data: mte.Experiment(data.arms, "count"), 1),
        (lambda data: in_units(data, 80), 80),
        (lambda data: in_units(data, -80), -80),
        (lambda data: in_units(data, 1, shift=-0.01), 1),
        (lambda data: in_units(data, 1, shift=1000), 1),
    ],
    ids=["totals", "counts", "revenue", "losses", "centred", "far from zero"],
)
def test_every_kind_of_outcome_gives_the_curve(convert, unit):
    fit = mte.estimate(convert(experiment(SPREAD, 1e8)))
    for start, stop in [(0, 0.15), (0.15, 0.45), (0.45, 0.8)]:
        assert fit.late(start, stop).mean == pytest.approx(unit * MTE((start + stop) / 2), rel=0.01)
    low, high = fit.band(U)
    assert ((low < unit * MTE(U)) & (unit * MTE(U) < high)).all()


def test_a_rate_near_one_mirrors_a_rate_near_zero():
    rare, common = experiment(SPREAD, 1e4), experiment(SPREAD, 1e4, m0=1 - M0, mte_curve=-MTE)
    # The usual prior expects ads to raise either rate, so the mirror needs one that takes no side.
    mirrored = -mte.estimate(rare, beliefs=mte.Beliefs(lift_sd=0.5)).mte(U)
    found = mte.estimate(common, beliefs=mte.Beliefs(lift_sd=0.5 * 0.01 / 0.99)).mte(U)
    assert found == pytest.approx(mirrored, abs=1e-6)
    assert mte.estimate(experiment(SPREAD, 100, m0=1 - M0, mte_curve=0 * MTE)).att().mean > 0


def test_noise_alone_seldom_gives_an_interval_above_zero():
    tests = (experiment([0.4], 1e5, mte_curve=0 * MTE, seed=seed) for seed in range(60))
    assert sum(mte.estimate(data, draws=400).att().low > 0 for data in tests) <= 3


def test_no_conversions_at_all_mean_no_lift_but_not_certainty():
    zero = Polynomial([0.0])
    fit = mte.estimate(experiment(SPREAD, 1000, m0=zero, mte_curve=zero))
    att = fit.att()
    assert att.low < 0 < att.high < 3 / 1400  # the rule of three, for the 1,400 exposed
    assert abs(att.mean) < att.high / 4


def test_conversions_only_among_the_exposed_are_all_lift():
    data = experiment([0.05, 0.5], 1e5, m0=Polynomial([0.0]), mte_curve=Polynomial([0.02]))
    assert mte.estimate(data).att().mean == pytest.approx(0.02, rel=0.05)


def test_the_noise_of_reach_enters_the_interval():
    # Outcomes have no noise of their own here, yet a small arm's true reach is uncertain.
    def arm(p):
        return mte.Arm.from_groups(
            str(p), mte.Group(200 * p, 10 * p / 2, 1e-6), mte.Group(200 * (1 - p), 1, 1e-6)
        )

    effect = mte.estimate(mte.Experiment([arm(0.3), arm(0.7)], "continuous")).late(0, 0.7)
    assert effect.high - effect.low > 10 / 2 * np.sqrt(0.7 * 0.3 / 200)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(*[st.floats(0, 1)] * 3), min_size=1, max_size=6),
    st.integers(1, 12),
    st.sampled_from([None, 0.01]),
)
def test_any_table_gives_finite_curves_and_possible_rates(cells, digits, price):
    users, arms = 10.0**digits, []
    for i, (reach, rate1, rate0) in enumerate(cells):
        exposed = max(round(users * reach), 1)
        rest = users - exposed
        groups = group(exposed, round(exposed * rate1)), group(rest, round(rest * rate0))
        spend = price and price * exposed * (1 + 3 * reach)
        arms.append(mte.Arm.from_groups(str(i), *groups, spend=spend))
    holdout = mte.Arm("h", group(users, round(users * cells[0][2])), eligible=False)
    fit = mte.estimate(mte.Experiment([*arms, holdout]))
    assert np.isfinite([fit.mte(U), *fit.band(U), fit.prior_share(U)]).all()
    # Such tables are not counted among the examples.
    assume(all(warning.code != "impossible_response" for warning in fit.warnings))
    rates = np.array([fit.m0(U), fit.m1(U), *fit.band(U, curve="m1")])
    assert (np.abs(rates - 0.5) <= 0.5 + 1e-9).all()


def test_crowded_cells_lose_far_less_than_the_polynomial_and_bands_cover():
    grid = np.linspace(0, 1, 1001)
    profit = np.vectorize(lambda reach: 60 * MTE.integ()(reach) - 0.3 * reach**2)
    losses, covered = {"smooth": [], "polynomial": []}, []
    for seed in range(30):
        data = experiment([0.3, 0.35, 0.4, 0.45, 0.5], 1e5, seed=seed)
        for method, lost in losses.items():
            lost.append(
                profit(grid).max() - profit(mte.decide(mte.estimate(data, method), 60, COST).reach)
            )
        low, high = mte.estimate(data).band(U)
        covered.append((low <= MTE(U)) & (MTE(U) <= high))
    assert np.mean(losses["smooth"]) < np.mean(losses["polynomial"]) / 10
    assert np.mean(covered) > 0.85


def test_the_batched_mean_is_the_fit_s_mean():
    data = experiment(SPREAD, 1e4, seed=3)
    assert point_estimate(Moments.of(data)).mte(U) == pytest.approx(mte.estimate(data).mte(U))
