"""Whether segments invent an effect, whether they are told apart, and what their number costs."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

import mte_widgets as mte
from mte_widgets.simulation import DeliveredTruth

from .advertisers import FIRST_SEED, terms
from .campaigns import HELD_OUT, KINDS, Advertiser
from .harness import best_time, table

_MANY, _RATIO = 40, 4


def _segmented(it: Advertiser, lifts: list[float], design: str, seed: int) -> mte.Experiment:
    """The audience in equal segments, with these multiples of its lift."""
    arms = []
    for i, lift in enumerate(lifts):
        truth = DeliveredTruth(replace(it.truth.campaign, lift=lift * it.truth.campaign.lift))
        part = replace(it, truth=truth, audience=round(it.audience / len(lifts)))
        data = part.test(design, 100 * seed + i)
        arms += [replace(arm, segment=f"s{i}") for arm in data.arms]
    return replace(data, arms=tuple(arms))


def _trial(seed: int) -> list[float]:
    it = Advertiser.of_kind(seed, HELD_OUT, KINDS["About right"])
    design, found = ("one cell", "1:3:9")[seed % 2], []
    for lift in (0.0, 1.0):
        data = _segmented(it, [lift] * _MANY, design, seed)
        apart, pooled = (mte.decide(mte.estimate(d), **terms(it)) for d in (data, data.pooled()))
        ours, whole = (d.evidence.overall for d in (apart, pooled))
        assert ours and whole
        error = (whole.measured.high - whole.measured.mean) / 1.645
        gap = abs(ours.fitted.mean - whole.fitted.mean) / error
        found += [apart.verdict == "raise", pooled.verdict == "raise", gap]
    lifts = [2 / (1 + _RATIO), 2 * _RATIO / (1 + _RATIO)]
    data = _segmented(it, lifts, design, seed)
    decision = mte.decide(mte.estimate(data), **terms(it))
    own = [mte.decide(mte.estimate(data.segment(name)), it.value).payoff for name in data.segments]
    weak, strong = (payoff.overall.added for payoff in own if payoff)
    low, high = (part.budget for part in decision.segments.values())
    return [*found, strong.low > weak.high, high > 1.25 * low]


def run(quick: bool = False) -> str:
    """The Markdown section."""
    count = 10 if quick else 100
    with ProcessPoolExecutor() as pool:
        trials = np.array([*pool.map(_trial, range(2 * FIRST_SEED, 2 * FIRST_SEED + count))])
    mean, is_clear = trials.mean(axis=0), trials[:, 6] > 0
    rows = [
        [name, f"{apart:.0%}", f"{pooled:.0%}", f"{gap:.2f}"]
        for name, (apart, pooled, gap) in (("Do nothing", mean[:3]), ("Work", mean[3:6]))
    ]
    it = Advertiser.of_kind(0, HELD_OUT, KINDS["About right"])

    def work(segments: int) -> object:
        data = _segmented(it, [1.0] * segments, "one cell", 0)
        return mte.decide(mte.estimate(data), **terms(it)).verdict

    few, many = (best_time(partial(work, segments), 2) for segments in (10, 100))
    header = ["The ads", "Told to raise", "When pooled", "Gap in the fitted total"]
    return f"""## Segments

We take {count} held-out advertisers whose budget is [about right](#five-kinds-of-advertiser), \
half with one cell and half with three, and deal each one's people at random into {_MANY} \
segments. The same results are also pooled into one audience. The last column is the mean \
distance between the two fitted totals of what the test added, in the test's standard errors.

{table(header, rows)}

Each audience is then halved into two segments, whose lifts differ {_RATIO}-fold. The better one \
got at least a quarter more budget in {mean[7]:.0%} of all tests, and in \
{trials[is_clear, 7].mean():.0%} of the {is_clear.sum()} whose two measured intervals did not \
overlap. Simulating and deciding 100 segments takes {many / few:.1f} times as long as 10."""
