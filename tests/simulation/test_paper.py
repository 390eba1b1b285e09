"""The figures of Waisman and Gordon (2024), or their independent recomputation where it errs."""

import numpy as np
import pytest
from scipy import integrate, stats

import mte_widgets as mte
from benchmarks import replication
from benchmarks.replication_inputs import (
    APPENDIX_G,
    BASE_COST,
    HIGH_COST,
    ONE_CELL,
    SCENARIOS,
    THREE_CELLS,
    TWO_CELLS,
)
from mte_widgets.simulation import distances, monte_carlo, named_truth, normal_truth, simulate_cells

STUDY4 = 25_553_093
U = np.linspace(0, 1, 21)


def population_fit(truth, cells, method="polynomial", plug_in=True, **options):
    data = simulate_cells(cells, named_truth(truth), STUDY4, noise="none")
    return mte.estimate(data, method, plug_in=plug_in, **options)


@pytest.mark.parametrize(
    ("name", "m1", "m0"),
    [
        ("dgp1", [-0.00068753, 0.007, 0.004], [0.00290506, -0.01840012, 0.0219, -0.0027]),
        ("dgp2", [0.00024363, 0.0032, -0.001], [0.00359471, -0.02356275, 0.0278, -0.003]),
    ],
)
def test_the_dgps_have_their_coefficients_and_are_not_valid_rates(name, m1, m0):
    truth = named_truth(name)
    assert np.polyfit(U, truth.m1(U), 2)[::-1] == pytest.approx(m1, abs=5e-9)
    assert np.polyfit(U, truth.m0(U), 3)[::-1] == pytest.approx(m0, abs=5e-9)
    assert not truth.valid


def test_appendix_g_has_its_coefficients():
    truth = named_truth("appendix_g")
    m0 = 0.000533284 / (1 + U) ** 2 + 0.000126716 * np.sin(2 * np.pi * U) ** 2
    assert truth.m0(U) == pytest.approx(m0, abs=1e-9)
    assert truth.m1(U) == pytest.approx(0.000928494 / (1 + U), abs=1e-9)
    assert APPENDIX_G[5].reach == pytest.approx([0.37, 0.8633, 0.518, 0.17, 0.2878], abs=5e-5)


@pytest.mark.parametrize("name", ["dgp1", "dgp2", "appendix_g", "study4_fading", "study4_rising"])
def test_truths_calibrated_to_study_4_give_its_moments(name):
    truth = named_truth(name)
    assert [*truth.group_means(0.37), truth.baseline] == pytest.approx([79e-5, 25e-5, 33e-5])


@pytest.mark.parametrize(
    ("name", "cells", "sup", "l2", "ate_error", "choice", "best"),
    [
        ("dgp1", TWO_CELLS, 0.00120, 0.00036, -0.03009, 1, 1),
        ("dgp2", TWO_CELLS, 0.00035, 0.00014, 0.02432, 0.762, 0.755),
        ("appendix_g", APPENDIX_G[2], 0.00009, 0.00005, -0.02445, 0.433, 0.455),
        ("appendix_g", APPENDIX_G[3], 0.00027, 0.00008, 0.00585, 0.450, 0.455),
        ("appendix_g", APPENDIX_G[5], 0.00035, 0.00006, 0.00144, 0.454, 0.455),
    ],
)
def test_population_distances_and_choices(name, cells, sup, l2, ate_error, choice, best):
    fit, truth = population_fit(name, cells), named_truth(name)
    found = distances(fit, truth)
    assert (found.sup, found.l2, found.ate_error) == pytest.approx((sup, l2, ate_error), abs=5e-6)
    assert mte.decide(fit, 1, BASE_COST).reach == pytest.approx(choice, abs=5e-4)
    assert truth.best(1, BASE_COST).reach == pytest.approx(best, abs=5e-4)


@pytest.mark.parametrize("scale", [1, 1e-9, 1e9])
@pytest.mark.parametrize("plug_in", [False, True])
@pytest.mark.parametrize(("name", "choice", "loss"), [("dgp1", 1, 0), ("dgp2", 0.762, 0.03)])
def test_the_two_cell_choice_in_any_unit_of_money(name, choice, loss, plug_in, scale):
    fit = population_fit(name, TWO_CELLS, plug_in=plug_in)
    reach = mte.decide(fit, scale, mte.PowerCost(0.001 * scale, 4)).reach
    assert reach == pytest.approx(choice, abs=5e-4)
    assert reach == pytest.approx(mte.decide(fit, 1, BASE_COST).reach, abs=1e-6)
    assert named_truth(name).loss_percent(reach, 1, BASE_COST) == pytest.approx(loss, abs=5e-3)


@pytest.mark.parametrize("name", ["dgp1", "dgp2"])
def test_three_cells_recover_both_dgps(name):
    fit, truth = population_fit(name, THREE_CELLS), named_truth(name)
    assert fit.m0(U) == pytest.approx(truth.m0(U), abs=1e-12)
    assert fit.m1(U) == pytest.approx(truth.m1(U), abs=1e-12)
    assert population_fit(name, THREE_CELLS, plug_in=False).mte(U) == pytest.approx(
        truth.mte(U), abs=5e-5
    )


@pytest.mark.parametrize(
    ("restriction", "choice", "losses"),
    [
        ("constant_m1", 0.484, (72.3, 39.1)),
        ("constant_effect", 0.433, (79.1, 50.7)),
        ("m1_through_zero", 1, (0, 58.0)),
        ("effect_through_zero", 0.661, (45.3, 6.0)),
    ],
)
def test_one_cell_under_each_restriction(restriction, choice, losses):
    for name, loss in zip(("dgp1", "dgp2"), losses, strict=True):
        fit = population_fit(name, ONE_CELL, restriction=restriction)
        reach = mte.decide(fit, 1, BASE_COST).reach
        assert reach == pytest.approx(choice, abs=5e-4)
        assert named_truth(name).loss_percent(reach, 1, BASE_COST) == pytest.approx(loss, abs=0.05)


@pytest.mark.parametrize(
    ("cells", "cost", "choice", "share", "precision"),
    [
        (TWO_CELLS, BASE_COST, 0.847, 92.9, 0.05),
        (THREE_CELLS, BASE_COST, 0.764, 99.94, 0.005),
        (THREE_CELLS, HIGH_COST, 0.195, 26.9, 0.05),
    ],
)
def test_the_direct_method(cells, cost, choice, share, precision):
    reach = mte.decide(population_fit("dgp2", cells, "direct"), 1, cost).reach
    assert reach == pytest.approx(choice, abs=5e-4)
    kept = 100 - named_truth("dgp2").loss_percent(reach, 1, cost)
    assert kept == pytest.approx(share, abs=precision)


def test_the_two_cell_example_costs_far_more_than_study_4():
    two = mte.plan_for_reach(TWO_CELLS.reach, BASE_COST, STUDY4, test_shares=[0.7, 0.3])
    one = mte.plan_for_reach([0.37], BASE_COST, STUDY4)
    assert two.budget / one.budget == pytest.approx(6.85, abs=0.01)


def median_losses(scenario, methods, **options):
    cells, cost = SCENARIOS[scenario]
    rows = monte_carlo("dgp2", cells, 1_200_000, cost, methods, value=1, samples=3000, **options)
    return rows.groupby("method", observed=True).loss_percent.median().tolist()


@pytest.mark.parametrize(
    ("scenario", "medians"),
    [
        ("Two cells", [0.033, 7.03]),
        ("Three cells", [0.098, 0.59]),
        ("Three cells, high cost", [0.39, 70.6]),
        ("High reach", [10.6, 0.51]),
        ("Low reach", [58.0, 72.8]),
    ],
)
def test_median_losses_at_1_2_million_people(scenario, medians):
    found = median_losses(scenario, ["polynomial", "direct"], noise="gaussian", plug_in=True)
    assert found == pytest.approx(medians, rel=0.2)


@pytest.mark.parametrize("scenario", ["Two cells", "Three cells"])
def test_binomial_sampling_loses_several_times_more(scenario):
    (gaussian,) = median_losses(scenario, "polynomial", noise="gaussian", plug_in=True)
    (binomial,) = median_losses(scenario, "polynomial", plug_in=True)
    assert 2 < binomial / gaussian < 6


def test_a_local_search_gives_the_papers_high_cost_row():
    losses = replication.local_search_losses(THREE_CELLS, HIGH_COST, 1_200_000, "direct", 600)
    assert np.quantile(losses, [0.05, 0.5, 0.95]) == pytest.approx([61.63, 72.78, 75.62], rel=0.1)


def test_the_monotone_effect_of_appendix_h():
    assert named_truth("monotone_effect").mte([0.1, 0.4, 0.9]) == pytest.approx(
        [2.7 / 4, 2.7 / 18, 2.7 / 514]
    )


@pytest.mark.parametrize("u", [0.1, 0.6, 1.0])
def test_the_monotone_response_of_appendix_h(u):
    m0 = 0.9 * u - 3.8 * u**2 + 3.3 * u**3

    def weighted(y0):
        return stats.norm.pdf(y0, m0) * stats.norm.pdf(y0) / stats.norm.sf(y0)

    truth = named_truth("monotone_response")
    assert (truth.m0(u), truth.m1(u)) == pytest.approx((m0, integrate.quad(weighted, -9, 9)[0]))


def test_the_normal_method_recovers_the_normal_model():
    truth = normal_truth(1, 2, -0.2, 0.5, sd=(3, 4))
    inner = U[1:-1]
    assert truth.mte(inner) == pytest.approx(1 + (2 + 0.6) * stats.norm.ppf(inner))
    data = simulate_cells([0.3, 0.7], truth, 1e6, noise="none")
    assert data.outcome == "continuous"
    fit = mte.estimate(data, "normal", plug_in=True)
    assert fit.mte(inner) == pytest.approx(truth.mte(inner), abs=1e-4)


def test_each_of_thorntons_districts_gets_its_own_curve():
    data = mte.example("thornton")
    fit = mte.estimate(data, "polynomial", plug_in=True)
    assert set(fit.segments) == {"Balaka", "Rumphi"}
    # The rise in condom purchases from no incentive to the highest, over the rise in reach.
    for name, low, high, rise in [
        ("Balaka", 24 / 78, 134 / 146, 57 / 146 - 30 / 78),
        ("Rumphi", 96 / 250, 61 / 71, 3 / 71 - 30 / 250),
    ]:
        assert fit[name].late(low, high).mean == pytest.approx(rise / (high - low))
    smooth = mte.estimate(data)
    assert smooth["Balaka"].m1(0.5) > 2 * smooth["Rumphi"].m1(0.5)
    with pytest.raises(mte.MteError, match="Balaka"):
        smooth.mte(0.5)


def test_the_replication_page_holds_the_population_tables_that_the_code_gives():
    page = replication.PAGE.read_text(encoding="utf-8")
    made = {name: replication.TABLES[name](0) for name in ("Distances", "Direct method")}
    assert replication.with_tables(page, made) == page
    assert replication.with_tables(page, {"Distances": "other"}) != page


def test_one_command_prints_every_table(capsys):
    replication.main(["--samples", "5"])
    printed = capsys.readouterr().out
    assert printed.count("\n| ---") == 9
    assert "| DGP 2 | Two cells | 0.762 | 0.762 | 0.03 | 0.03 |" in printed
