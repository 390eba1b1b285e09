"""Simulated advertisers, each with a delivered campaign, a value per conversion and a test."""

from __future__ import annotations

from dataclasses import dataclass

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
# "first_ad" is one end of the range and has no variants, so it is in both.
HELD_OUT = (
    ("pareto", "frechet", "beta"),
    ("first_ad", "arctangent", "first_then_steady", "nearly_linear", "gompertz", "overkill"),
)
# Each cell's spend per person, in proportion. Cells are equal, and together spend today's budget.
DESIGNS = {"one cell": [1], "1:2": [1, 2], "1:3:9": [1, 3, 9], "1:2:4:8": [1, 2, 4, 8]}
TEST_SHARE, CAP = 0.8, 6
MULTIPLES = CAP * np.linspace(0, 1, 301) ** 2


@dataclass(frozen=True)
class Advertiser:
    """Profits are shares of today's budget, and budgets are multiples of it."""

    truth: DeliveredTruth
    audience: float
    value: float

    @classmethod
    def draw(cls, seed: int, families: Families) -> Advertiser:
        """One whose test sees 3,000 to 200,000 conversions, and whose ads return about 1.2."""
        truth, rng = random_campaign(seed, *families), np.random.default_rng([seed, 1])
        it = truth.campaign
        audience = round(np.exp(rng.uniform(np.log(3e3), np.log(2e5))) / it.baseline)
        # Those whose ads do nothing spend as if they had the median lift.
        added = float(truth.added(truth.spend)) or 0.07 * it.reach * truth.group_means(it.reach)[0]
        return cls(truth, audience, rng.lognormal(np.log(1.2), 0.9) * truth.spend / float(added))

    @property
    def budget(self) -> float:
        """Today's, in money."""
        return self.audience * self.truth.spend

    def profit(self, multiple: Array | float) -> Array:
        """The true profit of a budget."""
        spend = self.truth.spend
        return self.value * self.truth.added(multiple * spend) / spend - multiple

    def test(self, design: str, seed: int, multiple: float = 1) -> mte.Experiment:
        """The results of one of DESIGNS, whose test arms get `multiple` times today's spend."""
        budgets, cells = np.array(DESIGNS[design]), len(DESIGNS[design])
        plan = mte.Design([1 / cells] * cells, [TEST_SHARE] * cells, budgets / budgets.sum())
        cost, budget = self.truth.cost, TEST_SHARE * multiple * self.budget
        return mte.simulate(plan, self.truth, cost, budget, self.audience, seed)
