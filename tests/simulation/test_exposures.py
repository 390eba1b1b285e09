import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mte_widgets as mte
from mte_widgets.simulation import Truth, exposure_truths, simulate_exposures

# Each exposure adds half of what the one before did.
EFFECTS = (0.008, 0.004, 0.002)
WEAR_OUT = [
    Truth(lambda u: 0.016 - 0.012 * u, lambda u, e=e: 0.016 - 0.012 * u + e * (1 - u))
    for e in EFFECTS
]
CSV = """budget,earlier_exposures,exposed,users,conversions
0,0,0,20000,200
1.5,0,0,9000,72
1.5,0,1,6000,120
1.5,1,0,4000,36
1.5,1,1,1000,15
"""


def true_lift(budget, earlier=0, left=3, t=2):
    """The wear-out truth's expected lift per person, by recursion over the opportunities."""
    if not left:
        return 0
    p = max(budget - earlier, 0) / (max(budget - earlier, 0) + t)
    later = (true_lift(budget, x, left - 1, t) for x in (earlier + 1, earlier))
    return EFFECTS[earlier] * (p - p**2 / 2) + np.dot([p, 1 - p], list(later))


def test_the_papers_truths_have_the_printed_parameters():
    slope = 0.3 * 0.0185584 + 0.006081128 * 0.0158245
    means = [0.002193238, 0.008095293, 0.011915312]
    found = [truth.mte(0.8) for truth in exposure_truths()]
    assert found == pytest.approx(np.array(means) + slope * norm.ppf(0.8))
    assert exposure_truths()[0].baseline == pytest.approx(0.0002505)


@pytest.mark.parametrize("t", [1, 2])
def test_budgets_fall_as_exposures_are_bought(t):
    table = simulate_exposures(5000, t=t, noise="none")
    users = {(row.budget, row.earlier): row.users for row in table.rows}
    lost = t / (1 + t)
    assert users[1, 0] == pytest.approx(1000 * (1 + lost + lost**2))
    assert users[4, 2] == pytest.approx(1000 * 4 / (4 + t) * 3 / (3 + t))
    assert (1, 2) not in users and table.people == pytest.approx(5000)
    reach = [arm.reach for arm in table.experiment(2).arms]
    assert reach == pytest.approx([0, 1 / (1 + t), 2 / (2 + t)])


def test_the_sequential_estimate_follows_each_level_and_the_naive_one_does_not():
    table, truths = simulate_exposures(1e12, noise="none"), exposure_truths()
    u = np.linspace(0.3, 0.65, 8)
    fit, exact = (mte.estimate_exposures(table, method) for method in ("polynomial", "normal"))
    for earlier, truth in enumerate(truths):
        assert fit.fits[earlier].mte(u) == pytest.approx(truth.mte(u), abs=0.0013)
        assert exact.fits[earlier].mte(u) == pytest.approx(truth.mte(u), abs=1e-6)
    assert np.argmin([np.abs(fit.naive.mte(u) - truth.mte(u)).mean() for truth in truths]) == 1
    assert (fit.naive.mte(u) - truths[0].mte(u)).min() > 0.002


@pytest.mark.parametrize("method", ["polynomial", "smooth"])
def test_the_budget_per_person_is_near_the_true_best(method):
    fit = mte.estimate_exposures(simulate_exposures(1e10, truths=WEAR_OUT, noise="none"), method)
    assert fit.lift([0, 1, 2, 3, 4]) == pytest.approx([true_lift(b) for b in range(5)], rel=2e-3)
    assert fit.naive_lift(4) == pytest.approx(true_lift(4), rel=2e-3)
    best = max(700 * true_lift(budget) - budget for budget in np.linspace(0, 4, 401))
    decision = fit.decide(700, audience=1000)
    chosen = decision.budget_per_person
    assert 1 < chosen < 3 and 700 * true_lift(chosen) - chosen > 0.995 * best
    assert (decision.budget, decision.profit) == pytest.approx(
        (1000 * chosen, 1000 * best), rel=0.01
    )
    assert decision.low < decision.profit < decision.high
    assert fit.decide(700, 1000, max_budget=500).budget == pytest.approx(500)
    assert "Simulated data. Spend nothing" in repr(fit.decide(10))
    assert "extrapolation" in [warning.code for warning in fit.decide(1e5).warnings]


def test_the_band_of_lift_covers_the_truth():
    budgets = [0.5, 1, 2.5, 4]
    truth, covered = [true_lift(budget) for budget in budgets], []
    for seed in range(40):
        table = simulate_exposures(3e6, seed, truths=WEAR_OUT, noise="binomial")
        low, high = mte.estimate_exposures(table).band(budgets)
        covered.append((low < truth) & (truth < high))
    assert 0.8 < np.mean(covered) < 0.99


def test_a_level_without_a_curve_keeps_its_observed_outcome():
    table = mte.read_exposures(io.StringIO(CSV), opportunities=2)
    fit = mte.estimate_exposures(table, "polynomial")
    assert list(fit.fits) == [0] and "no_curve" in [warning.code for warning in fit.warnings]
    # 243 conversions among 10,000 people against 200; uniform priors add about one.
    assert fit.lift(1.5) == pytest.approx(0.0043, abs=1.5e-4)
    low, high = fit.band(1.5)
    assert high - low == pytest.approx(2 * 1.645 * (243 + 200) ** 0.5 / 10_000, rel=0.15)


def test_a_test_without_a_holdout_still_measures_lift_from_zero():
    table = simulate_exposures(1e11, truths=WEAR_OUT, budgets=[1, 2, 4], noise="none")
    fit = mte.estimate_exposures(table, "polynomial")
    assert fit.lift(2) == pytest.approx(true_lift(2), rel=1e-3)
    assert fit.warnings[0].code == "no_holdout"


@pytest.mark.parametrize("options", [{}, {"truths": WEAR_OUT, "noise": "binomial"}])
def test_a_table_survives_a_file_and_a_frame(options, tmp_path):
    table = simulate_exposures(1e6, **options)
    frame = pd.DataFrame(table.records())
    frame.to_csv(tmp_path / "table.csv", index=False)
    for source in (frame[::-1], tmp_path / "table.csv"):
        read = mte.read_exposures(source)
        assert (read.simulated, read.opportunities, read.outcome) == (True, 3, table.outcome)
        pd.testing.assert_frame_equal(pd.DataFrame(read.records()), frame)


def test_a_european_export_with_other_names_and_a_total():
    text = """Frequency test

Budget per user;Prior exposures;Won;Opportunities;Käufe
0;0;nein;20.000;200
1,50 €;0;nein;9.000;72
1,50 €;0;ja;6.000;120
1,50 €;1;nein;4.000;36
1,50 €;1;ja;1.000;15
Total;;;40.000;443
"""
    read = mte.read_exposures(text.encode("utf-16"), 2, columns={"conversions": "Käufe"})
    assert read == mte.read_exposures(io.StringIO(CSV), 2)


def test_an_opportunity_column_gives_the_number_per_person():
    rows = [(0, 1, 0, 0, 100), (0, 2, 0, 0, 100), (2, 1, 0, 0, 40), (2, 1, 0, 1, 60)]
    rows += [(2, 2, 0, 0, 20), (2, 2, 0, 1, 20), (2, 2, 1, 0, 60)]
    names = ["budget", "opportunity", "earlier_exposures", "exposed", "users"]
    table = mte.read_exposures(pd.DataFrame(rows, columns=names).assign(conversions=1))
    assert (table.opportunities, table.people) == (2, 200)
    assert table.rows[1].exposed == mte.Group(80, 2 / 80, pytest.approx(2 / 80 * 78 / 80))


def test_a_missing_row_is_pointed_out():
    with pytest.warns(UserWarning, match="nobody is exposed"):
        mte.read_exposures(io.StringIO(CSV.replace("1.5,0,1,6000,120\n", "")), 2)


@pytest.mark.parametrize(
    ("text", "opportunities", "message"),
    [
        (CSV, None, "how many opportunities"),
        (CSV, 0, "opportunities is 0"),
        (CSV.replace("1000,15", "10,15"), 2, 'Row 6.*more than .* outcome="count"'),
        (CSV.replace("1000,15", "1000,"), 2, "Row 6, column 'conversions' is empty"),
        (CSV.replace("1.5,1,1", "1.5,0.5,1"), 2, "Row 6.*whole number"),
        (CSV.replace("1.5,1,1", "1.5,1,2"), 2, "Row 6.*exposed flag"),
        (CSV + "1.5,1,1,1000,15\n", 2, "Row 7 has the same .* as row 6"),
        (CSV.replace("earlier_exposures", "frequency"), 2, "no column for earlier_exposures"),
        (CSV.replace("0,0,0,20000,200\n", ""), 2, "1 different budgets"),
        ("segment," + CSV.replace("\n0", "\nA,0").replace("\n1", "\nB,1"), 2, "segments 'A', 'B'"),
    ],
)
def test_the_reader_refuses(text, opportunities, message):
    with pytest.raises(mte.MteError, match=message):
        mte.read_exposures(io.StringIO(text), opportunities)


def test_the_estimate_refuses():
    table = simulate_exposures(1e6)
    for attempt, message in [
        (lambda: mte.estimate_exposures(mte.example("study4")), "read_exposures"),
        (lambda: mte.estimate_exposures(table, "direct"), "'smooth', 'polynomial', 'normal'"),
        (lambda: mte.estimate_exposures(table).lift(5), "from 0 to 4"),
        (lambda: replace(table, rows=table.rows[-2:] + table.rows[2:3]), "everyone starts with 0"),
        (lambda: simulate_exposures(noise="binomial"), "outside 0 to 1"),
    ]:
        with pytest.raises(mte.MteError, match=message):
            attempt()
