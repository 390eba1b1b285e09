"""Simulated advertisers, each with a delivered campaign, a value per conversion and a test."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

import mte_widgets as mte
from mte_widgets.core.basics.arrays import Array
from mte_widgets.simulation import DeliveredTruth, random_campaign

Families = tuple[tuple[str, ...], tuple[str, ...]]
# Families of activity, then of response. The default's settings were chosen on the first pair.
TUNING = (
    ("gamma", "lognormal", "weibull", "log_logistic", "two_groups"),
    (
        "first_ad",
        "hill",
        "exponential",
        "power",
        "logarithm",
        "plateau",
        "linear",
        "hill_s",
        "threshold",
    ),
)
HELD_OUT = (
    ("pareto", "frechet", "beta"),
    ("arctangent", "first_then_steady", "nearly_linear", "gompertz", "overkill"),
)
# Each cell's spend per person, in proportion. Cells are equal, and together spend today's budget.
DESIGNS = {"one cell": [1], "1:2": [1, 2], "1:3:9": [1, 3, 9], "1:2:4:8": [1, 2, 4, 8]}
TEST_SHARE, CAP = 0.8, 6
MULTIPLES = CAP * np.linspace(0, 1, 301) ** 2


class Kind(NamedTuple):
    """Advertisers whose tests see this range of `conversions`.

    Today's `last_return` is the median of a lognormal, and so is any `lift`. Each cell's effect is
    off by its own `unevenness`.
    """

    conversions: tuple[float, float]
    last_return: float | None = None
    lift: float | None = None
    unevenness: float = 0.0


KINDS = {
    "Overspends": Kind((3e3, 2e5)),
    "About right": Kind((3e3, 2e5), 1),
    "Small brand": Kind((200, 3e3), 1, lift=0.3),
    "Underspends": Kind((3e3, 2e5), 1.8),
    "Uneven cells": Kind((3e4, 5e5), 1, unevenness=0.12),
}
LAST_RETURN_LOG_SD, LIFT_LOG_SD = 0.7, 0.6
# No value makes the last unit pay where it returns less than this share of what the mean one does.
LEAST_ELASTICITY = 0.05


@dataclass(frozen=True)
class Advertiser:
    """Profits are shares of today's budget, and budgets are multiples of it."""

    truth: DeliveredTruth
    audience: float
    value: float
    unevenness: float = 0.0

    @classmethod
    def draw(cls, seed: int, families: Families) -> Advertiser:
        """One whose test sees 3,000 to 200,000 conversions, and whose ads return about 1.2."""
        truth, rng = random_campaign(seed, *families), np.random.default_rng([seed, 1])
        it = truth.campaign
        audience = round(np.exp(rng.uniform(np.log(3e3), np.log(2e5))) / it.baseline)
        # Those whose ads do nothing spend as if they had the median lift.
        added = float(truth.added(truth.spend)) or 0.07 * it.reach * truth.group_means(it.reach)[0]
        return cls(truth, audience, rng.lognormal(np.log(1.2), 0.9) * truth.spend / float(added))

    @classmethod
    def of_kind(cls, seed: int, families: Families, kind: Kind) -> Advertiser:
        """Campaigns are drawn until one has a last unit that some value would make pay."""
        if kind.last_return is None:
            return cls.draw(seed, families)
        rng = np.random.default_rng([seed, 3])
        while True:
            truth = random_campaign(int(rng.integers(2**31)), *families)
            if kind.lift:
                lift = rng.lognormal(np.log(kind.lift), LIFT_LOG_SD)
                truth = DeliveredTruth(replace(truth.campaign, lift=lift))
            below, now, above = truth.added(truth.spend * np.array([0.99, 1, 1.01]))
            if now > 0 and (slope := (above - below) / 0.02) > LEAST_ELASTICITY * now:
                break
        audience = round(np.exp(rng.uniform(*np.log(kind.conversions))) / truth.campaign.baseline)
        earned = rng.lognormal(np.log(kind.last_return), LAST_RETURN_LOG_SD)
        return cls(truth, audience, earned * truth.spend / float(slope), kind.unevenness)

    @property
    def budget(self) -> float:
        """Today's, in money."""
        return self.audience * self.truth.spend

    def profit(self, multiple: Array | float) -> Array:
        """The true profit of a budget."""
        spend = self.truth.spend
        return self.value * self.truth.added(multiple * spend) / spend - multiple

    def test(self, design: str | Array, seed: int, multiple: float = 1) -> mte.Experiment:
        """The results of one of DESIGNS, or of such budgets, at `multiple` times today's spend."""
        budgets = np.array(DESIGNS[design] if isinstance(design, str) else design)
        cells = len(budgets)
        plan = mte.Design([1 / cells] * cells, [TEST_SHARE] * cells, budgets / budgets.sum())
        cost, budget = self.truth.cost, TEST_SHARE * multiple * self.budget
        data = mte.simulate(plan, self.truth, cost, budget, self.audience, seed)
        if not self.unevenness:
            return data
        rng, it, arms = np.random.default_rng([seed, 4]), self.truth.campaign, []
        for cell in data.cells:
            own = DeliveredTruth(replace(it, lift=it.lift * rng.normal(1, self.unevenness)))
            run = mte.simulate(plan, own, cost, budget, self.audience, int(rng.integers(2**31)))
            arms += [arm for arm in run.arms if arm.cell == cell]
        return replace(data, arms=tuple(arms))
