"""What the proposed next test earns, and what ranking a portfolio's channels by it adds."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

import mte_widgets as mte
from mte_widgets.core.basics.arrays import Array
from mte_widgets.core.decision.decision import solution_of

from .campaigns import CAP, HELD_OUT, KINDS, Advertiser
from .harness import table

FIRST_SEED, _LATER, _CHANNELS, _PORTFOLIOS = 900_000, 4, 4, 20_000
_SIZES = {"All four spend alike": 0.0, "Budgets differ, with a log-sd of 0.7": 0.7}


def _channel(seed: int) -> dict[str, object]:
    """One channel after a first test. Amounts are shares of today's budget."""
    kind = list(KINDS)[seed % len(KINDS)]
    it = Advertiser.of_kind(seed, HELD_OUT, KINDS[kind])
    first = it.test("one cell" if seed // len(KINDS) % 2 else "1:3:9", seed)
    study = mte.Study(replace(first, start="2026-03-02", end="2026-03-29"), campaigns=_LATER)
    study.update(value=it.value, current_budget=it.budget, max_budget=CAP * it.budget)
    test, before = solution_of(study.decision).best_test.proposal, study.decision.budget
    if test is None:
        return {"kind": kind, "stated": 0.0, "earned": 0.0}
    length, budget = test.prospect.length, test.prospect.budget
    people = round(length * it.audience)
    data = mte.simulate(test.design, it.truth, it.truth.cost, budget, people, seed + 1)
    fit = mte.estimate(data, earlier=[first])
    after = mte.decide(fit, it.value, None, it.audience, CAP * it.budget, 0.9, it.budget).budget
    plan, untested = test.design.plan(it.truth.cost, budget, people), it.profit(before / it.budget)
    during = plan.test_users @ it.profit(plan.spend_per_test_user / it.truth.spend) / people
    earned = _LATER * (it.profit(after / it.budget) - untested) + length * (during - untested)
    return {"kind": kind, "stated": test.worth.net / it.budget, "earned": float(earned)}


def _earnings(channels: pd.DataFrame, log_sd: float, rng: np.random.Generator) -> Array:
    """The mean earnings of testing the first-ranked channel, and a random one."""
    picks = rng.integers(len(channels), size=(_PORTFOLIOS, _CHANNELS))
    sizes = rng.lognormal(0, log_sd, picks.shape)
    stated, earned = (sizes * channels[name].to_numpy()[picks] for name in ("stated", "earned"))
    first = np.take_along_axis(earned, stated.argmax(axis=1)[:, None], axis=1)
    return np.array([first.mean(), earned.mean()])


def _row(name: str, channels: pd.DataFrame, log_sd: float) -> list[str]:
    rng = np.random.default_rng(0)
    first, random = _earnings(channels, log_sd, rng)
    resamples = (channels.sample(frac=1, replace=True, random_state=rng) for _ in range(100))
    low, high = np.quantile(
        [np.subtract(*_earnings(it, log_sd, rng)) for it in resamples], [0.05, 0.95]
    )
    ratio = f"{first / random:.1f}" if random > 0 else "–"
    return [name, f"{first:.2f}", f"{random:.2f}", ratio, f"{low:.2f} to {high:.2f}"]


def run(quick: bool = False) -> str:
    """The Markdown section."""
    count = 40 if quick else 1000
    with ProcessPoolExecutor() as pool:
        seeds = range(FIRST_SEED, FIRST_SEED + count)
        channels = pd.DataFrame(pool.map(_channel, seeds, chunksize=10))
    rows = [_row(name, channels, log_sd) for name, log_sd in _SIZES.items()]
    rows += [
        _row(f"All alike, and all of one kind: {str(kind).lower()}", part, 0)
        for kind, part in channels.groupby("kind", sort=False)
    ]
    header = ["Portfolios", "First-ranked", "Random", "Ratio", "90% interval of the difference"]
    run_ones = channels[channels.stated > 0]
    return f"""## Which channel to test next

We draw {count:,} held-out channels from \
[the five kinds of advertiser](#five-kinds-of-advertiser), and give each a first test with one \
cell or three. Its proposed next test is then run, and weighed with the first. That test earns \
what the new best guess truly adds over the old one in {_LATER} later campaigns, less what the \
test truly gives up against the old one. A channel with no test worth running is not tested, and \
earns nothing.

A test was proposed for {len(run_ones) / count:.0%} of the channels. Those tests earned \
{run_ones.earned.sum() / run_ones.stated.sum():.2f} times their stated worth.

Portfolios are random sets of {_CHANNELS} channels. The table gives what it earns to test the \
channel that is ranked first, and one chosen at random, as a share of a typical channel's budget. \
The interval resamples the channels.

{table(header, rows).replace("| -", "| −").replace("to -", "to −").replace("| −--", "| ---")}"""
