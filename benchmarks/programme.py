"""A test with three earlier ones against the same test alone, on delivered campaigns."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import repeat

import numpy as np
import pandas as pd

import mte_widgets as mte
from mte_widgets.simulation import DeliveredTruth

from .campaigns import DESIGNS, HELD_OUT, MULTIPLES, Advertiser, Families
from .harness import table
from .verdicts import decided

# The settings were chosen on seeds below this one.
FIRST_SEED = 400_000
# Standard deviations of logarithms: of an earlier test's baseline and prices around today's, and
# of the lift from one test to the next where it drifts.
_OWN, _DRIFT = 0.25, 0.25
_BUDGETS = (2, 1 / 3, 1)
_YARDSTICK = "For scale: one test with four times the people"


def _changed(it: Advertiser, **factors: float) -> Advertiser:
    campaign = it.truth.campaign
    figures = {name: factor * getattr(campaign, name) for name, factor in factors.items()}
    return replace(it, truth=DeliveredTruth(replace(campaign, **figures)))


def _judged(it: Advertiser, data: mte.Experiment, earlier: list[mte.Experiment]) -> list[float]:
    """Lost, promised and true profit, whether the interval held, and whether tests differed."""
    decision = decided(it, mte.estimate(data, earlier=earlier))
    earned = float(it.profit(decision.budget / it.budget))
    slack = 1e-9 * it.budget
    covered = decision.low - slack <= earned * it.budget <= decision.high + slack
    differ = any(warning.code == "tests_differ" for warning in decision.fit.warnings)
    lost, promised = it.profit(MULTIPLES).max() - earned, decision.profit / it.budget
    return [lost, promised, earned, float(covered) if decision.budget else np.nan, differ]


def _campaign(seed: int, families: Families) -> list[list[object]]:
    it, rng = Advertiser.draw(seed, families), np.random.default_rng([seed, 2])
    design = list(DESIGNS)[seed % len(DESIGNS)]
    seeds = [int(it) for it in rng.integers(2**31, size=4)]
    before = [
        _changed(it, baseline=rng.lognormal(0, _OWN), cpm=rng.lognormal(0, _OWN)) for _ in range(3)
    ]
    drifts = np.exp(np.cumsum(rng.normal(0, _DRIFT, 3)))
    drifted = [_changed(then, lift=drift) for then, drift in zip(before, drifts, strict=True)]
    steady, drifting = (
        [then.test(design, own) for then, own in zip(past, seeds[1:], strict=True)]
        for past in (before, drifted)
    )
    spread = [
        then.test("one cell", own, multiple)
        for then, own, multiple in zip(before, seeds[1:], _BUDGETS, strict=True)
    ]
    cases = [
        ("The effect is steady", it, design, steady),
        ("It drifts", it, design, drifting),
        ("It is steady, and one-cell tests had other budgets", it, "one cell", spread),
    ]
    if it.truth.campaign.lift:
        cases += [
            ("It has doubled since", _changed(it, lift=2), design, steady),
            ("It has vanished since", _changed(it, lift=0), design, steady),
        ]
    rows = []
    for name, now, cells, earlier in cases:
        data = now.test(cells, seeds[0])
        rows.append([name, *_judged(now, data, []), *_judged(now, data, earlier)])
    tests = [it.test(design, own) for own in seeds]
    arms = zip(*(test.arms for test in tests), strict=True)
    merged = replace(tests[0], arms=tuple(map(mte.Arm.merged, arms)))
    larger = _judged(replace(it, audience=4 * it.audience), merged, [])
    return [*rows, [_YARDSTICK, *rows[0][1:6], *larger]]


def _trials(seeds: range, families: Families) -> pd.DataFrame:
    figures = ["lost", "promised", "earned", "covered", "differ"]
    with ProcessPoolExecutor() as pool:
        found = pool.map(_campaign, seeds, repeat(families), chunksize=10)
        rows = [row for rows in found for row in rows]
    return pd.DataFrame(rows, columns=["case", *(f"{it} alone" for it in figures), *figures])


def _row(name: object, trials: pd.DataFrame) -> list[str]:
    mean, count = trials.mean(numeric_only=True), len(trials)
    resampled = np.random.default_rng(0).multinomial(count, [1 / count] * count, 2000)
    ratios = (resampled @ trials["lost"]) / (resampled @ trials["lost alone"])
    low, high = np.quantile(ratios, [0.05, 0.95])
    return [
        *(str(name), f"{mean['lost alone']:.3f}", f"{mean['lost']:.3f}"),
        f"{mean['lost'] / mean['lost alone']:.2f} ({low:.2f} to {high:.2f})",
        *(f"{mean[it]:.0%}" for it in ("covered alone", "covered", "differ")),
    ]


def summary(trials: pd.DataFrame) -> str:
    """A row for each case."""
    header = ["Case", "Lost alone", "Lost with them", "Ratio", "Covered alone", "With them"]
    rows = [_row(*case) for case in trials.groupby("case", sort=False)]
    rows.sort(key=lambda row: row[0] == _YARDSTICK)
    return table([*header, "`tests_differ`"], rows)


def run(quick: bool = False) -> str:
    """The Markdown section."""
    count = 40 if quick else 3000
    trials = _trials(range(FIRST_SEED, FIRST_SEED + count), HELD_OUT)
    return f"""## Earlier tests

We simulate {count:,} held-out [campaigns](#campaigns-with-repeat-views), each with one of the \
four designs. The newest test is judged twice: alone, and with three earlier tests of the same \
size and design. Each earlier test has its own baseline and prices, which differ from today's by \
a log-sd of {_OWN}.

Where the effect drifts, the lift changes by a log-sd of {_DRIFT} from one test to the next. \
Where the tests had other budgets, these were twice today's, a third of it, and the same. Where \
the effect has doubled or vanished, campaigns that never had one are left out.

{summary(trials)}

Lost profit is measured as [above](#lost-profit), and the ratio's 90% bootstrap interval is in \
brackets. "Covered" is how often the 90% interval holds the true profit, among decisions that \
spend anything. The last column is how often that warning is raised."""
