"""The mix models' tables against closed forms. benchmarks/mix_models.py runs the real models."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import mte_widgets as mte
from tests.core.builders import COST, MTE, delivered, experiment, in_units

DATES = {"start": "2026-03-02", "end": "2026-03-29"}
REACH, AUDIENCE = np.array([0.2, 0.5, 0.8]), 5e6
BUDGETS, ADDED = AUDIENCE * 0.3 * REACH**2, AUDIENCE * MTE.integ()(REACH)


def exact(data=None, value=60, **settings):
    fit = mte.estimate(data or experiment(REACH), "polynomial", plug_in=True)
    return mte.decide(fit, value, COST, AUDIENCE, **settings)


def table(decision, model, **settings):
    return mte.to_mix_model(decision, model, **({"channel": "meta"} | DATES | settings))


@pytest.mark.parametrize(("period", "periods"), [("week", 4), ("day", 28), ("month", 28 / 30.4375)])
def test_pymc_marketing_gets_steps_between_the_cells_per_period(period, periods):
    found = table(exact(), "pymc-marketing", period=period)
    assert list(found) == ["channel", "x", "delta_x", "delta_y", "sigma"]
    assert list(found.x * periods) == pytest.approx([0, *BUDGETS[:-1]])
    assert list((found.x + found.delta_x) * periods) == pytest.approx(BUDGETS)
    assert list(found.delta_y.cumsum() * periods) == pytest.approx(ADDED)
    assert found.equals(table(exact(value=5), "pymc-marketing", period=period))


def test_a_shared_holdout_is_not_counted_as_independent_evidence():
    """With a small holdout, every cell's lift has that holdout's error."""
    data = experiment(REACH, 4e6)
    holdout = experiment([0.5], 2e5).control_arms
    data = replace(data, arms=(*data.test_arms, *holdout))
    found = table(
        mte.decide(mte.estimate(data, "direct", draws=20_000), 60, COST, AUDIENCE), "pymc-marketing"
    )
    errors = [arm.total.variance / arm.users for arm in (*holdout, *data.test_arms)]
    steps = np.diff(np.eye(4), axis=0) * AUDIENCE / 4
    covariance = steps @ np.diag(errors) @ steps.T
    relative = np.linalg.eigvalsh(covariance / np.outer(found.sigma, found.sigma))
    assert relative.max() == pytest.approx(1, abs=0.05)  # no surer than the test, in any direction
    assert found.sigma[0] >= np.sqrt(errors[0]) * AUDIENCE / 4


@pytest.mark.usefixtures("even_cells")
def test_one_cell_gives_one_row_with_the_test_s_own_error():
    data = delivered([0.01], users=1e8)
    (row,) = table(
        mte.decide(mte.estimate(data, draws=4000), 45, audience=1e6), "pymc-marketing"
    ).itertuples()
    test, held = data.test_arms[0].total, data.control_arms[0].total
    assert (row.x, row.delta_x) == pytest.approx((0, 0.01 * 1e6 / 4))
    assert row.delta_y == pytest.approx((test.mean - held.mean) * 1e6 / 4, rel=0.02)
    assert row.sigma == pytest.approx(
        np.sqrt((test.variance + held.variance) / 1e8) * 1e6 / 4, rel=0.15
    )


def test_a_step_that_adds_nothing_is_joined_to_its_neighbour():
    falling = MTE - 0.005
    found = table(exact(experiment([0.1, 0.4, 0.7], mte_curve=falling)), "pymc-marketing")
    assert (found.delta_y > 0).all()
    assert 4 * found.delta_y.sum() == pytest.approx(AUDIENCE * falling.integ()(0.7))


def test_meridian_gets_one_return_at_today_s_budget():
    decision = exact(current_budget=BUDGETS[1])
    (row,) = table(decision, "meridian").to_dict("records")
    today = decision.at(BUDGETS[1])
    assert row == {
        "channel_name": "meta",
        "point_estimates": pytest.approx(ADDED[1] / BUDGETS[1]),
        "standard_errors": pytest.approx(
            (today.high - today.low) / 3.29 / 60 / BUDGETS[1], rel=0.08
        ),
        "experiment_kpi_types": "non_revenue",
        "experiment_total_spends": pytest.approx(BUDGETS[1]),
        "experiment_start_dates": "2026-03-02",
        "experiment_end_dates": "2026-03-29",
    }
    revenue = table(
        exact(in_units(experiment(REACH), 80), 0.3, current_budget=BUDGETS[1]), "meridian"
    )
    assert revenue.experiment_kpi_types[0] == "revenue"
    assert revenue.point_estimates[0] == pytest.approx(80 * ADDED[1] / BUDGETS[1])


@pytest.mark.filterwarnings("ignore:The test is too small")
@pytest.mark.parametrize("today", [None, 9e4])
def test_robyn_gets_what_the_test_itself_spent_and_added(today):
    data = delivered([0.005, 0.02], lambda spend: spend / 100, users=1e6)
    decision = mte.decide(mte.estimate(data), 45, audience=5e7, current_budget=today, demand=2)
    (row,) = table(decision, "robyn", metric="orders", period="day").to_dict("records")
    # Both cells share the holdout, whose error therefore counts twice over.
    error = (0.01 * 0.99 * 1e6 * (2 + 2**2)) ** 0.5
    assert row == {
        "channel": "meta",
        "liftStartDate": "2026-03-02",
        "liftEndDate": "2026-03-29",
        "liftAbs": pytest.approx(250),
        "spend": pytest.approx(25_000),
        "confidence": pytest.approx(2 * norm.cdf(250 / error) - 1, abs=0.005),
        "metric": "orders",
        "calibration_scope": "immediate",
    }


@pytest.mark.parametrize(("end", "excess"), [("2026-03-15", "86%"), ("2026-03-29", "29%")])
def test_robyn_s_rescaling_of_weekly_data_is_warned_of(end, excess):
    """Its factor is the days from first to last over those between its first and last row."""
    decision = mte.decide(mte.estimate(delivered([0.02])), 45)
    with pytest.warns(UserWarning, match=f"overstates it by about {excess}"):
        table(decision, "robyn", end=end)
    assert len(table(decision, "robyn", end="2026-05-24")) == 1
    with pytest.raises(mte.MteError, match="7 days.*divide by zero"):
        table(decision, "robyn", end="2026-03-08")
    assert len(table(decision, "robyn", end="2026-03-08", period="day")) == 1


def test_a_negative_row_names_the_version_that_takes_it():
    with pytest.warns(UserWarning, match=r"only from version 1\.3\.0"):
        assert table(exact(experiment(REACH, mte_curve=-MTE / 2)), "pymc-marketing").delta_y[0] < 0


@pytest.mark.parametrize("model", ["pymc-marketing", "meridian", "robyn"])
def test_a_study_s_dates_are_used_and_its_budget_period_is_undone(model):
    data = delivered([0.005, 0.02])
    dates = {"test_start": DATES["start"], "test_end": DATES["end"]}
    study = mte.Study(data, value=45, budget_days=84, current_budget=3e5, ad_price=2, **dates)
    found = mte.to_mix_model(study.decision, model, "meta", period="day")
    plain = table(mte.decide(mte.estimate(data), 45, current_budget=1e5), model, period="day")
    assert found.round(6).equals(plain.round(6))
    with pytest.raises(mte.MteError, match=r"14 days.*28 days"):
        table(study.decision, model, end="2026-03-15")


def test_segments_get_money_as_they_did_in_the_test():
    parts = {"n": experiment([0.5]), "s": experiment([0.5], mte_curve=MTE / 4)}
    data = mte.Experiment([replace(a, segment=k) for k, it in parts.items() for a in it.arms])
    found = table(exact(data, current_budget=BUDGETS[1]), "meridian")
    assert found.point_estimates[0] * BUDGETS[1] == pytest.approx(ADDED[1] * (1 + 1 / 4) / 2)


def test_a_weak_test_and_simulated_data_warn():
    with pytest.warns(UserWarning, match="too small to tell"):
        table(exact(experiment([0.3], 3e3)), "robyn", period="day")
    with pytest.warns(UserWarning, match="simulated"):
        table(mte.decide(mte.estimate(mte.example("three_cells")), 60), "meridian")


@pytest.mark.parametrize(
    ("model", "settings", "words"),
    [
        ("meridan", {}, "Did you mean 'meridian'"),
        ("robyn", {"channel": "Meta ads"}, "Robyn would split at ' '"),
        ("robyn", {"channel": " "}, "channel is empty"),
        ("pymc-marketing", {"period": "weekly"}, "Did you mean 'week'"),
        ("pymc-marketing", {"start": None}, "start is missing"),
        ("meridian", {"end": "2026-03-01"}, "before the test's start"),
        ("meridian", {"end": "2026-03-02"}, "two or more"),
    ],
)
def test_refusals(model, settings, words):
    with pytest.raises(mte.MteError, match=words):
        table(exact(), model, **settings)


def test_meridian_takes_no_clear_harm():
    with pytest.raises(mte.MteError, match="clearly lowered"):
        table(exact(experiment(REACH, mte_curve=-MTE / 2)), "meridian")
