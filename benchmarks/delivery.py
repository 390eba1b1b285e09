"""The default estimator on campaigns that buy repeat views, against a Hill curve on spend."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

import mte_widgets as mte
from mte_widgets.core.delivery.cell_costs import cost_through_cells
from mte_widgets.core.text import listing

from . import verdicts
from .campaigns import CAP, DESIGNS, HELD_OUT, MULTIPLES, TUNING, Advertiser, Families
from .harness import spend_model_alone, table
from .hill import TUNED, hill_curve, known_shape

# The settings were chosen on seeds below this one.
FIRST_SEED = 200_000
_RULES = {
    "keep": "Keep today's budget",
    "ranks": "The default without spend or impressions, and a power law for cost",
    "hill": "A Hill curve on spend",
    "tuned": "The same, with its prior tuned as the default's was",
    "spend": "The default without impressions",
    "counts": "The default on counts without reach or impressions",
    "lifts": "The default on the same test as a table of lifts",
    "alone": "The spend model alone",
    "default": "**The default**",
    "oracle": "Knowing the curve's true shape, but not its size",
}


def without(data: mte.Experiment, *names: str) -> mte.Experiment:
    """The same results, with these figures left out of every cell."""
    dropped: dict[str, Any] = dict.fromkeys(names)
    return replace(data, arms=tuple(replace(arm, **dropped) for arm in data.arms))


def _without_reach(data: mte.Experiment) -> mte.Experiment:
    tests = (mte.Arm(arm.cell, arm.total, None, spend=arm.spend) for arm in data.test_arms)
    return replace(data, arms=(*tests, *data.control_arms))


def as_lifts(data: mte.Experiment) -> mte.Experiment:
    """Each cell against the pooled holdout, with its baseline and the errors' mean correlation."""
    held = mte.Arm.merged(data.control_arms).total
    shared, lifts, parts = held.variance / held.users, [], []
    for arm in data.test_arms:
        variance, people = arm.total.variance / arm.users + shared, arm.users
        totals = people * (arm.total.mean - held.mean), people * variance**0.5
        share, baseline = people / data.users, people * held.mean
        lifts.append(mte.Lift(arm.cell, arm.spend or 0, *totals, share, baseline))
        parts.append(shared / variance)
    return mte.Experiment((), "count", lifts=tuple(lifts), correlation=float(np.mean(parts)))


def _is_weak(data: mte.Experiment) -> bool:
    """Whether the test arms together fail to beat the holdouts, one-sided at 5%."""
    test, held = (mte.Arm.merged(arms).total for arms in (data.test_arms, data.control_arms))
    error = np.sqrt(test.variance / test.users + held.variance / held.users)
    return bool(test.mean - held.mean < 1.645 * error)


def _trial(it: Advertiser, design: str, seed: int) -> dict[str, object]:
    data, spend = it.test(design, seed), it.truth.spend

    def decided(results: mte.Experiment, cost: mte.Cost | None = None) -> mte.Decision:
        return verdicts.decided(it, mte.estimate(results), cost)

    decision, law = decided(data), cost_through_cells(data)
    curves = {
        "hill": hill_curve(data, MULTIPLES * spend),
        "tuned": hill_curve(data, MULTIPLES * spend, TUNED),
        "oracle": known_shape(data, MULTIPLES * spend, it.truth),
    }
    chosen = {k: MULTIPLES[(it.value * v / spend - MULTIPLES).argmax()] for k, v in curves.items()}
    chosen |= {
        "keep": 1,
        "default": decision.budget / it.budget,
        "spend": decided(without(data, "impressions")).budget / it.budget,
        "counts": decided(_without_reach(data)).budget / it.budget,
        "lifts": decided(as_lifts(data)).budget / it.budget,
    }
    with spend_model_alone():
        chosen["alone"] = decided(data).budget / it.budget
    if law is not None:
        chosen["ranks"] = decided(without(data, "spend", "impressions"), law).budget / it.budget
    best, earned = it.profit(MULTIPLES).max(), float(it.profit(chosen["default"]))
    covered = decision.low <= earned * it.budget <= decision.high
    return {rule: best - float(it.profit(multiple)) for rule, multiple in chosen.items()} | {
        **verdicts.judged(it, decision),
        "seed": seed,
        "design": design,
        "response": it.truth.campaign.response,
        "weak": _is_weak(data),
        "promised": decision.profit / it.budget,
        "earned": earned,
        "covered": float(covered) if decision.budget else np.nan,
        "doubted": any(warning.code == "implausible_return" for warning in decision.warnings),
    }


def _campaign(seed: int, families: Families) -> list[dict[str, object]]:
    advertiser = Advertiser.draw(seed, families)
    return [_trial(advertiser, design, seed) for design in DESIGNS]


def _trials(count: int, families: Families) -> pd.DataFrame:
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    with ProcessPoolExecutor() as pool:
        found = pool.map(_campaign, seeds, repeat(families), chunksize=10)
        return pd.DataFrame([row for rows in found for row in rows])


def _rules(trials: pd.DataFrame) -> str:
    one, rows = trials.design == "one cell", []
    totals = trials.groupby("seed")[list(_RULES)].sum()
    resampled = np.random.default_rng(0).multinomial(
        len(totals), [1 / len(totals)] * len(totals), 2000
    )
    for rule, name in _RULES.items():
        means = [trials[rule][part].mean() for part in (~one, one)]
        ratios = (resampled @ totals["default"]) / (resampled @ totals[rule])
        low, high = np.quantile(ratios, [0.05, 0.95])
        ratio = f"{totals['default'].sum() / totals[rule].sum():.2f} ({low:.2f} to {high:.2f})"
        losses = ["refused" if np.isnan(mean) else f"{mean:.3f}" for mean in means]
        rows.append([name, *losses, "" if rule == "default" or "refused" in losses else ratio])
    return table(["Decision rule", "Two to four cells", "One cell", "Default ÷ rule"], rows)


def _case(name: object, trials: pd.DataFrame) -> list[str]:
    mean = trials.mean(numeric_only=True)
    return [
        *(str(name), f"{len(trials):,}", f"{mean['default']:.3f}"),
        *(f"{mean['default'] / mean[rule]:.2f}" for rule in ("hill", "keep")),
        *(f"{mean['promised'] / mean['earned']:.2f}", f"{mean['covered']:.0%}"),
    ]


def run(quick: bool = False) -> str:
    """The Markdown section."""
    count = 60 if quick else 1500
    trials, tuning = _trials(count, HELD_OUT), _trials(count // 3, TUNING)
    cases = [
        _case("**All held-out campaigns**", trials),
        _case("Weak tests", trials[trials.weak]),
        *(_case(*it) for by in ("design", "response") for it in trials.groupby(by, sort=False)),
        _case("Fresh draws of the tuning families", tuning),
    ]
    header = ["Case", "Tests", "Lost", "÷ Hill", "÷ keep", "Promised ÷ true", "Profit covered"]
    lifts = trials.groupby("response")[["lifts", "counts"]].sum()
    ratios = lifts.lifts / lifts.counts
    doubted, others = trials[trials.doubted], trials[~trials.doubted]
    return f"""## Campaigns with repeat views

### Lost profit

We simulate {count:,} [random campaigns](simulation.md#campaigns-with-repeat-views), and test \
each with four designs: one cell, or equal cells whose budgets stand at 1:2, 1:3:9 or 1:2:4:8. A \
test runs at today's spend per person, holds out 20% of the people, and sees between 3,000 and \
200,000 conversions. The return on today's budget is lognormal, with a median of 1.2 and a log-sd \
of 0.9. The new budget may be up to {CAP} times today's.

*Lost profit* is the best budget's true profit less the chosen budget's, divided by today's \
budget and averaged over the tests. The last column divides the default's loss by the rule's, so \
a figure under 1 favours the default. Its 90% bootstrap interval is in brackets.

{_rules(trials)}

The default's settings were chosen on campaigns whose activity is {listing(TUNING[0])}, and whose \
responses are {listing(TUNING[1])}. The *held-out* campaigns here have other families of \
activity, and the responses that the next table names. The Hill curve is a Bayesian fit to the \
cells' totals. Its prior has the published lifts, and a half-saturation near the tested spend.

As a table of lifts, a test loses {lifts.lifts.sum() / lifts.counts.sum():.2f} times what it loses \
as counts without reach. That ratio is highest for the response '{ratios.idxmax()}', at \
{ratios.max():.2f}. The table has each cell against the pooled holdout, with its share, its \
baseline and the errors' correlation.

### Promises and coverage

"Promised ÷ true" divides the profit that the default expects by the profit that its budget truly \
earns. "Profit covered" is how often its 90% interval holds that true profit, among decisions \
that spend anything. A weak test is one that shows no lift at the one-sided 5% level.

{table(header, cases)}

`implausible_return` was raised on {trials.doubted.mean():.1%} of these decisions. They promised \
{doubted.promised.sum() / doubted.earned.sum():.2f} times their true profit, and the others \
{others.promised.sum() / others.earned.sum():.2f} times.

{verdicts.section(trials)}"""
