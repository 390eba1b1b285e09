"""From a history to a test on regions, its sheet, and its simulated run."""

from collections import Counter
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import mte_widgets as mte
from mte_widgets.simulation import RegionTruth

TRUTH = RegionTruth(regions=36, weeks=12)
HISTORY, TODAY = TRUTH.history(), 224_000
DESIGN = mte.design_regions(HISTORY, 40, TODAY)


def test_each_stratum_has_every_cell_and_the_seed_draws_them():
    recent = HISTORY[HISTORY.date >= "2026-06-08"].groupby("region").orders.sum()
    cells = [
        DESIGN.cells[name] for name in recent.sort_values(ascending=False, kind="stable").index
    ]
    assert all(set(cells[i : i + 3]) == {"dark", "usual", "heavy"} for i in range(0, 36, 3))
    assert mte.design_regions(HISTORY, 40, TODAY).cells == DESIGN.cells
    assert mte.design_regions(HISTORY, 40, TODAY, seed=1).cells != DESIGN.cells


def test_the_test_moves_todays_budget_and_respects_what_is_held_back():
    kept, excluded = ["Region 01", "region 02"], "Region 03"
    design = mte.design_regions(HISTORY, 40, TODAY, days=14, keep=kept, exclude=excluded)
    assert [design.cells[f"Region 0{i}"] for i in (1, 2, 3)] == ["usual", "usual", "excluded"]
    assert Counter(design.cells.values()) == {"dark": 11, "usual": 13, "heavy": 11, "excluded": 1}
    assert sum(design.daily_budgets.values()) == pytest.approx(TODAY / 14)
    for name, cell in design.cells.items():
        ratio = design.daily_budgets[name] / design.usual_budgets[name]
        assert ratio == pytest.approx(
            {"dark": 0, "heavy": 2}.get(cell, 1), rel=0.2 if cell == "heavy" else 1e-3
        )
    data = mte.simulate(design, replace(TRUTH, daily_budget=16_000))
    assert "Region 03" not in data.regions.regions
    assert data.regions.usual_spend == pytest.approx(TODAY, rel=0.02)


def test_the_stated_error_is_the_one_that_tests_then_have():
    stated, found = [], []
    for seed in range(5):
        truth = replace(TRUTH, lift=0, seed=seed)
        design = mte.design_regions(truth.history(), 40, TODAY, seed=seed)
        stated += design.errors.values()
        runs = (mte.simulate(design, truth, seed=run) for run in range(12))
        found += [lift.added / lift.baseline for data in runs for lift in data.lifts]
    assert np.sqrt(np.mean(np.square(stated))) == pytest.approx(np.std(found), rel=0.2)


def test_a_noisy_history_is_not_worth_testing_and_says_what_would_be():
    noisy = replace(TRUTH, daily_orders=30, swings=0.5).history()
    design = mte.design_regions(noisy, 4000, TODAY)
    assert (DESIGN.worth_running, design.worth_running) == (True, False)
    assert design.power < DESIGN.power
    assert "not worth running" in design.summary()
    assert "later campaigns of 28 days" in repr(design)


@pytest.mark.parametrize("kind", ["xlsx", "csv"])
def test_the_sheet_reads_back_as_the_cells_and_the_dates(kind, tmp_path):
    named = {"Region 01": "=SUM(A1)", "Region 02": "007", "Region 03": "Portland, OR"}
    design = mte.design_regions(HISTORY.replace(named), 40, TODAY)
    mte.setup_sheet(design, sheet := tmp_path / f"sheet.{kind}", start="2026-08-03")
    if kind == "xlsx":
        cells = [it for row in openpyxl.load_workbook(sheet).active for it in row]
        assert {it.data_type for it in cells if it.value in named.values()} == {"s"}
    panel = TRUTH.panel(DESIGN).replace(named)
    data, direct = mte.read_experiment(panel, cells=sheet), mte.simulate(DESIGN, TRUTH)
    assert (data.lifts, data.start, data.end) == (direct.lifts, "2026-08-03", "2026-08-30")
    later = TRUTH.panel(DESIGN, cool_down=7).replace(named).drop(columns="spend")
    with pytest.warns(UserWarning, match="each cell's budget stands in"):
        planned = mte.read_experiment(later, cells=sheet)
    assert (planned.end, planned.regions.counted_days) == ("2026-08-30", 35)
    assert planned.lifts[1].spend == pytest.approx(direct.lifts[1].spend, rel=0.02)


def test_a_simulated_run_has_the_truths_effects_even_if_they_linger():
    truth = replace(TRUTH, daily_orders=1e7, swings=0, shared_swings=0, noise=0, effect_spread=0)
    truth = replace(truth, half=0.5, slope=2, carry_over=0.5)
    panel = truth.panel(DESIGN, cool_down=14)
    data = mte.read_experiment(panel, start="2026-08-03", cells=DESIGN.cells)
    for lift in data.lifts:
        multiple = lift.spend / lift.control_spend
        hill = 0.15 * 1.25 * multiple**2 / (multiple**2 + 0.25)
        assert lift.added / lift.share == pytest.approx(28e7 * (hill - 0.15), rel=0.04)
        assert truth.added(multiple * TODAY) == pytest.approx(28e7 * hill)
    assert data.simulated
    # Where 40 × 84,000 × 0.3 / (1 + m)² is today's budget.
    assert TRUTH.best(40) == pytest.approx(TODAY * (4.5**0.5 - 1), rel=1e-3)


@pytest.mark.parametrize(
    ("history", "options", "said"),
    [
        (HISTORY, {"exclude": ["Mars"]}, "exclude has 'Mars', but the history has no such region"),
        (HISTORY, {"exclude": ["Region 01"], "keep": ["Region 01"]}, "both excluded and kept"),
        (HISTORY, {"days": 84}, "12 weeks, which is too few to rehearse a test of 12"),
        (HISTORY[HISTORY.region < "Region 06"], {}, "leaves five regions"),
        (HISTORY[HISTORY.date > "2026-07-20"], {}, "1 whole week,"),
        (HISTORY.drop(columns="date"), {}, "needs a column of dates"),
    ],
    ids=range(6),
)
def test_what_cannot_be_planned_is_refused(history, options, said):
    with pytest.raises(mte.MteError, match=said):
        mte.design_regions(history, 40, TODAY, **options)
