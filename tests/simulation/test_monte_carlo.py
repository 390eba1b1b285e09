import numpy as np
import pandas as pd
import pytest

import mte_widgets as mte
from mte_widgets.core.estimators.interpolating import RESTRICTIONS
from mte_widgets.core.estimators.methods import METHODS
from mte_widgets.simulation import TRUTHS, Cells, distances, monte_carlo, named_truth, studies
from mte_widgets.simulation.batches import Samples

COST = mte.PowerCost(0.3, 2)
REACH = [0.15, 0.45, 0.8]
TRUTH = named_truth("fading")


def experiments(reach, size, count, noise="binomial"):
    """The samples that a study with seed 0 meets."""
    drawn = Samples.of(TRUTH, Cells(reach), size, noise, count, studies._block_generator(0, 0))
    return [drawn.experiment(sample) for sample in range(count)]


def assert_same_as_a_loop(reach, size, method, cost=COST, noise="binomial", plug_in=False):
    rows = monte_carlo(
        TRUTH,
        reach,
        size,
        cost,
        method,
        value=60,
        samples=12,
        noise=noise,
        plug_in=plug_in,
        curve_at=[0.25],
    )
    options = {"method": method}
    if method in RESTRICTIONS:
        options = {"method": "polynomial", "restriction": method}
    for row, data in zip(rows.itertuples(), experiments(reach, size, 12, noise), strict=True):
        if row.refused:
            with pytest.raises(mte.MteError):
                mte.estimate(data, plug_in=plug_in, **options)
            continue
        fit = mte.estimate(data, plug_in=plug_in, **options)
        assert row.reach == pytest.approx(mte.decide(fit, 60, cost).reach, abs=1e-3)
        assert row[-1] == pytest.approx(fit.mte(0.25), abs=0.01 * row.l2)
        assert row.l2 == pytest.approx(distances(fit, TRUTH).l2, rel=0.01)
        assert row.profit == pytest.approx(0.32 * (1 - np.exp(-1.5 * row.reach)) - cost(row.reach))


@pytest.mark.parametrize("size", [12_000, 3_000_000])
@pytest.mark.parametrize("method", [*METHODS, *RESTRICTIONS])
def test_a_study_gives_the_posterior_mean_that_estimate_and_decide_give(method, size):
    assert_same_as_a_loop([0.4] if method in RESTRICTIONS else REACH, size, method)


@pytest.mark.parametrize("method", ["smooth", "polynomial", "direct"])
def test_so_it_does_with_gaussian_noise_a_ceiling_on_reach_and_cells_at_both_ends(method):
    cost = mte.PlannerCost([2, 10, 60], [0.1, 0.3, 0.6], 1000)
    assert_same_as_a_loop([0, 0.3, 1], 500_000, method, cost, noise="gaussian")


@pytest.mark.parametrize("method", METHODS)
def test_so_it_does_when_groups_are_empty_or_cells_tie(method):
    assert_same_as_a_loop([0.1, 0.1, 0.9], 30, method, plug_in=method != "smooth")


@pytest.mark.parametrize("size", [3, 10, 100])
def test_tiny_samples_still_give_a_decision_each(size):
    rows = monte_carlo(TRUTH, [0.02, 0.02, 0.6], size, COST, [*METHODS], value=60, samples=30)
    assert len(rows) == 150 and rows.reach.between(0, 1).all()
    assert np.isfinite(rows.loss_percent).all()
    assert (rows.l2.isna() == rows.refused).all() and (rows.reach[rows.refused] == 0).all()


def test_the_frame_is_tidy_and_no_row_depends_on_the_rest_of_the_study():
    plan = mte.plan_for_reach([0.2, 0.7], COST, 1e6)
    costs = {"usual": COST, "dear": mte.PowerCost(1, 2)}
    arguments = (["fading", "hump"], [REACH, plan], [1e4, 1e6], costs, ["direct", "polynomial"])
    rows = monte_carlo(*arguments, value=60, samples=1003)
    assert rows.groupby(list(rows.columns[:5]), observed=True).size().tolist() == [1003] * 32
    alone = monte_carlo(
        "hump", [0.2, 0.7], 1e6, costs["dear"], "polynomial", value=60, samples=1003
    )
    last = rows.tail(1003).reset_index(drop=True)
    assert last.iloc[0, :5].tolist() == ["hump", "0.2, 0.7", 1_000_000, "dear", "polynomial"]
    pd.testing.assert_frame_equal(last.iloc[:, 5:], alone.iloc[:, 5:])
    assert alone.l2.is_unique and alone["sample"].tolist() == list(range(1003))


def test_an_interrupted_study_keeps_what_it_finished(monkeypatch):
    whole = monte_carlo(TRUTH, REACH, 1e6, COST, "direct", value=60, samples=3000)
    generator = studies._block_generator

    def interrupt(seed, start):
        if start == 2000:
            raise KeyboardInterrupt
        return generator(seed, start)

    monkeypatch.setattr(studies, "_block_generator", interrupt)
    with pytest.warns(UserWarning, match="2,000 of 3,000"):
        part = monte_carlo(TRUTH, REACH, 1e6, COST, "direct", value=60, samples=3000)
    pd.testing.assert_frame_equal(part, whole.head(2000))
    assert part.attrs["interrupted"] and not whole.attrs["interrupted"]


def test_a_long_study_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(studies, "_QUIET_SECONDS", 0)
    monte_carlo(TRUTH, REACH, 1e6, COST, "direct", value=60, samples=5, progress=False)
    assert capsys.readouterr().err == ""
    monte_carlo(TRUTH, REACH, 1e6, COST, "direct", value=60, samples=5)
    assert "5/5" in capsys.readouterr().err


def test_a_study_takes_every_named_truth_uneven_sizes_and_the_most_cells():
    reach, sizes = np.linspace(0.02, 0.98, 50), np.geomspace(1e8, 1e9, 3)[:2]
    rows = monte_carlo(TRUTHS, reach, sizes, COST, "direct", value=60, samples=1)
    assert rows.truth.unique().tolist() == list(TRUTHS)
    assert set(rows["size"]) == {100_000_000, 316_227_766}


def test_without_any_effect_the_relative_error_is_undefined():
    rows = monte_carlo("no_effect", REACH, 1e6, COST, value=60, samples=5)
    assert rows.ate_error.isna().all() and (rows.best_reach == 0).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truths": "dgp1", "designs": [0.05, 0.5]}, "rate outside 0 to 1"),
        ({"designs": [0.4], "methods": "normal"}, "Design '0.4'.*two levels"),
        ({"methods": "constant_m1"}, "only to one cell"),
        ({"methods": "smoth"}, "Did you mean 'smooth'"),
        ({"sizes": [1000, 1000]}, "two items"),
        ({"sizes": 1}, "nobody"),
        ({"costs": []}, "costs is empty"),
        ({"samples": 10**9}, "limit"),
    ],
)
def test_refusals(changes, message):
    arguments = {"truths": TRUTH, "designs": REACH, "sizes": 1e6, "costs": COST, "value": 60}
    with pytest.raises(mte.MteError, match=message):
        monte_carlo(**arguments | changes)
