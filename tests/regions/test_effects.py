"""Each cell's effect, its error and today's budget, from sales by region."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mte_widgets as mte
from mte_widgets.core.experiment.assignment import described
from mte_widgets.core.experiment.effects import effects_of
from mte_widgets.core.regions.measure import measure
from mte_widgets.core.regions.regression import Regression
from tests.regions.panels import DOSES, HERE, START, added_in, figures, panel, size_of

Z = stats.norm.ppf(0.95)


def read(frame, **options):
    return mte.read_experiment(frame, **{"start": START} | options)


def test_the_regression_is_weighted_least_squares_with_hc3_errors():
    rng = np.random.default_rng(0)
    size = rng.lognormal(5, 1, 45)
    before, y = size[:, None] * rng.normal(1, 0.1, (45, 56)), size * rng.normal(1, 0.05, 45)
    flags, x = np.eye(3)[np.arange(45) % 3, 1:], before.mean(axis=1)
    design = np.column_stack([x, before[:, -14:].mean(axis=1) - x, x[:, None] * flags])
    design, outcome = design * x[:, None] ** -0.75, y * x**-0.75
    solver = np.linalg.pinv(design)
    residuals = (outcome - design @ solver @ outcome) / (1 - np.diag(design @ solver))
    errors = np.sqrt(solver**2 @ residuals**2)[2:] * stats.t.ppf(0.95, 41) / Z
    fit = Regression(before, 1, 1.5)
    assert fit.effects(flags, y[:, None])[:, 0] == pytest.approx((solver @ outcome)[2:])
    assert fit.errors(flags, y[:, None])[:, 0] == pytest.approx(errors)


def test_without_noise_every_figure_is_the_true_one():
    data = read(panel())
    for lift in data.lifts:
        size = size_of(lift.cell)
        assert lift.added == pytest.approx(added_in(lift.cell))
        assert (lift.spend, lift.control_spend) == pytest.approx(
            (28 * size * DOSES[lift.cell][0], 28 * size * 2)
        )
        assert lift.share == pytest.approx(size / size_of())
    assert (data.cells, data.outcome, data.end) == (("dark", "heavy"), "continuous", "2026-03-29")
    assert mte.decide(mte.estimate(data), 10).current_budget == pytest.approx(28 * 2 * size_of())


@pytest.mark.parametrize(
    ("cells", "usual", "control"),
    [
        (("dark", "usual"), "usual", "usual"),
        (("usual", "heavy"), "usual", "usual"),
        (("dark", "heavy"), "usual", "dark"),
        (("dark", "heavy"), "dark", "dark"),
    ],
)
def test_any_mix_of_cells_has_its_control_and_the_usual_spend_as_todays(cells, usual, control):
    letters = {name: "ABC"[i] for i, name in enumerate(DOSES)}
    data = read(panel(cells, usual=usual).replace(letters))
    (other,) = set(cells) - {control}
    assert (data.regions.control, data.cells) == (letters[control], (letters[other],))
    base = size_of(other, cells) * 28 * (1 + 0.4 / 7)
    assert data.lifts[0].added == pytest.approx(base * (DOSES[other][1] - DOSES[control][1]))
    today = mte.decide(mte.estimate(data), 10).current_budget
    assert today == pytest.approx(28 * DOSES[usual][0] * size_of(None, cells))


def test_regions_that_never_had_ads_are_a_control_for_those_that_stop():
    frame = panel(("dark", "usual"))
    never = frame.cell == "usual"
    frame.loc[never, ["cell", "spend"]] = "never", 0
    (lift,) = read(frame).lifts
    assert lift.added == pytest.approx(added_in("dark", cells=("dark", "usual")))
    assert (lift.spend, lift.control_spend) == (0, 56 * size_of("dark", ("dark", "usual")))


def test_a_cool_down_counts_its_sales_but_not_its_spend_or_its_days():
    frame = panel(after=14)
    late = (frame.date > "2026-03-29") & (frame.cell == "heavy")
    extra = 0.01 * frame.revenue[late].sum()
    frame.loc[late, "revenue"] *= 1.01
    frame["spend"] *= np.random.default_rng(0).normal(1, 0.1, len(frame))
    data = read(frame)
    assert data.end == "2026-03-29"
    assert "cool-down of 14 days" in described(data)
    assert data.lifts[1].added == pytest.approx(added_in("heavy") + extra)
    assert [it.spend for it in data.lifts] == pytest.approx([0, 140 * size_of("heavy")], rel=0.02)
    assert read(frame, end="2026-03-29").lifts[1].added == pytest.approx(added_in("heavy"))


def test_spend_that_pauses_and_comes_back_is_no_cool_down():
    frame = panel(("dark", "heavy"), usual="dark")
    frame.loc[frame.date.between("2026-03-09", "2026-03-22"), "spend"] = 0
    data = read(frame)
    assert (data.end, data.lifts[0].spend) == ("2026-03-29", frame.spend.sum())


def test_three_cells_keep_each_pairs_correlation_in_any_order():
    doses = DOSES | {"light": (1, 0.07)}
    frame = panel(("dark", "usual", "heavy", "heavy", "heavy", "light"), doses=doses, noise=0.05)
    data = read(frame)
    # For cells n and m times the size of the control, it is 1 / sqrt((1 + 1 / n) (1 + 1 / m)).
    expected = [
        [1, (3 / 8) ** 0.5, 0.5],
        [(3 / 8) ** 0.5, 1, (3 / 8) ** 0.5],
        [0.5, (3 / 8) ** 0.5, 1],
    ]
    assert np.array(data.correlation) == pytest.approx(np.array(expected), abs=0.03)
    effects = effects_of(data)
    errors = np.sqrt(np.diag(effects.covariance))
    assert effects.names == ["dark", "light", "heavy"]
    assert effects.covariance[0, 2] / errors[0] / errors[2] == pytest.approx(data.correlation[0][1])
    assert figures(read(frame.sample(frac=1, random_state=0))) == pytest.approx(figures(data))
    (opened := mte.Study()).load_json(mte.Study(data).to_json())
    assert opened.data == data


def markets(rng, count=60):
    """Sales with no effect, in which large regions share slow swings."""
    rank = np.linspace(2, -2, count)[:, None]
    own, shared = (rng.standard_normal((rows, 84)).cumsum(axis=1) for rows in (count, 1))
    level = 0.003 * (own + rank * shared) + 0.05 * rng.standard_normal((count, 84))
    return 1000 * np.exp(rank + level)


@pytest.mark.parametrize(("pool", "count", "most"), [(60, 15, 0.96), (6, 3, 1), (60, 1, 0.99)])
def test_intervals_cover_for_random_regions_and_for_hand_picked_ones(pool, count, most):
    rng, covered = np.random.default_rng(1), []
    for _ in range(150):
        sales, flags = markets(rng), np.zeros((60, 1))
        flags[rng.choice(pool, count, replace=False)] = 1
        (cell,), _ = measure(sales[:, :56], sales[:, 56:], 1, flags)
        covered.append(abs(cell.gaps[-28:].sum()) < Z * cell.errors[-1])
        assert bool(cell.doubt) or count > 10
    assert 0.85 <= np.mean(covered) <= most


def test_a_cell_that_was_drifting_is_warned_of_and_its_drift_is_no_finding():
    frame = panel(("dark", "heavy"), each=20, doses={"dark": (0, 0), "heavy": (5, 0)}, usual="dark")
    days = (pd.to_datetime(frame.date) - pd.Timestamp(START)).dt.days
    frame["revenue"] *= np.random.default_rng(0).normal(1, 0.05, len(frame))
    steady = read(frame)
    frame["revenue"] *= 1 + 0.001 * days * (frame.cell == "heavy")
    with pytest.warns(UserWarning, match=r"'heavy' was already drifting.*moved by [23]\.?\d?%"):
        (lift,) = read(frame).lifts
    assert lift.added > 4 * steady.lifts[0].se
    assert lift.added < Z * lift.se


def test_one_region_against_one_takes_its_error_from_earlier_weeks():
    frame = panel(("usual", "heavy"), each=1, before=140, noise=0.05)
    data = read(frame)
    (course,), (lift,) = data.regions.cells, data.lifts
    assert not course.in_regions
    assert lift.se > np.sqrt(np.mean(np.square(course.placebos))) > 0
    assert abs(lift.added - added_in("heavy", cells=("usual", "heavy"), each=1)) < Z * lift.se
    with pytest.raises(mte.MteError, match="too few regions.*eight weeks before"):
        read(frame[frame.date >= "2026-02-09"])


def test_six_markets_are_six_and_not_five_million_people():
    frame = pd.read_csv(HERE / "six_markets.csv")
    test, control = (frame.conversions / frame.population).to_numpy().reshape(2, 3)
    low, high = stats.ttest_ind(test, control).confidence_interval(0.9)
    decision = mte.decide(mte.estimate(mte.read_experiment(HERE / "six_markets.csv")), 80)
    added = decision.payoff.overall.added
    assert (added.low, added.high) == pytest.approx((2_530_000 * low, 2_530_000 * high))
    assert decision.verdict == "unclear"


def test_missing_days_are_filled_in_without_moving_the_answer():
    frame = panel()
    holes = frame.drop(frame.sample(60, random_state=0).index)
    holes = holes[(holes.region != "Town 1") | (holes.date < "2026-03-10")]
    with pytest.warns(UserWarning) as caught:
        data = read(holes)
    assert [it.added for it in data.lifts] == pytest.approx(
        [added_in("dark"), added_in("heavy")], rel=0.03
    )
    gaps, left_out = (str(it.message) for it in caught)
    assert "region-days in" in gaps
    assert "over a quarter of the days missing, one region was left out: 'Town 1'" in left_out
    with pytest.warns(UserWarning, match="No region has figures for one day.*2026-02-10"):
        assert read(frame[frame.date != "2026-02-10"]).lifts[0].added == pytest.approx(
            added_in("dark")
        )


def test_a_short_history_is_warned_of_and_a_shorter_one_refused():
    with pytest.warns(UserWarning, match="has 21 days before.*Export"):
        read(panel(before=21))
    with pytest.raises(mte.MteError, match="has 10 days before.*at least 14"):
        read(panel(before=10))
    with pytest.raises(mte.MteError, match="start is 2026-03-02, but the table runs from 2026-03"):
        read(panel(before=0))
