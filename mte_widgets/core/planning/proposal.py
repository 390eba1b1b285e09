"""The best of a few plain tests of a campaign, judged as the preview judges any other."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..delivery.costs import most_spend
from .design import Design
from .lengths import days_to_try
from .prospect import DesignValue, Prospect
from .sizing import rounded, smaller_test

# The holdout, and the cells' shares with their spend per member in proportion.
_HOLDOUTS = (0.1, 0.3)
_CELLS = (([1.0], [1]), ([0.5, 0.5], [1, 3]), ([0.8, 0.2], [1, 3]), ([0.8, 0.2], [1, 8]))
_DESIGNS = [
    Design(shares, [1 - holdout] * len(shares), np.multiply(shares, by) / np.dot(shares, by))
    for holdout, (shares, by) in product(_HOLDOUTS, _CELLS)
]
# A test spends as today, or at the best guess within these multiples of that.
_NEAR = np.array([0.25, 3])


@dataclass(frozen=True)
class Proposal:
    """A design, with the campaign, budget and length at which it has this `worth`."""

    prospect: Prospect
    design: Design
    worth: DesignValue


def propose(campaign: Prospect, platform: str | None) -> Proposal | None:
    """The one that is worth most, which may still not be worth running.

    It is None if each would raise a warning, as where the cost curve ends too soon.
    """
    usual = min(campaign.rate, campaign.cap) or campaign.rate
    rates = {usual, float(np.clip(campaign.untested_budget, *(usual * _NEAR)))}
    found = []
    for rate, days in product(sorted(rates, reverse=True), days_to_try(campaign)):
        it = campaign.lasting(days)
        it = it.with_budget(rounded(rate * it.length))
        found += [
            Proposal(it, design, it.worth(design))
            for design in _DESIGNS
            if _fits(it, design) and not it.plan(design, platform).warnings
        ]
    sound = [it for it in found if not it.worth.faults]
    best = max(sound, key=lambda it: (it.worth.pays, it.worth.net), default=None)
    # The preview must not go on to advise a smaller one.
    while best and (less := smaller_test(best.prospect, best.design, best.worth, platform)):
        best = Proposal(best.prospect.with_budget(less.budget), best.design, less.worth)
    return best


def _fits(it: Prospect, design: Design) -> bool:
    """Whether the cost curve goes as far as the dearest cell."""
    members = it.audience * np.multiply(design.shares, design.test_shares)
    return bool((it.rate * np.array(design.budget_shares) <= most_spend(it.cost) * members).all())
