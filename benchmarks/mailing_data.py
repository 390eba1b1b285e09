"""Simulated customer logs of catalogue tests, with what each number of catalogues truly adds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from mte_widgets.core.basics.arrays import Array

TIERS = {"A": 0.1, "B": 0.2, "C": 0.3, "D": 0.4}
UNIT_COST, MARGIN = 0.7, 0.35
_PIECES = np.arange(5.0)
# The response to each number of pieces, from a rate of wear between 0 and 1.
SHAPES = {
    "saturating": lambda wear: 1 - np.exp(-(0.4 + wear) * _PIECES),
    "power law": lambda wear: _PIECES ** (0.75 - 0.5 * wear),
    "slow start": lambda wear: _PIECES**2 / (_PIECES**2 + (1.8 - wear) ** 2),
    "fatigue": lambda wear: _PIECES * np.exp(-_PIECES / (3.5 - 1.5 * wear)),
}


class Mailing(NamedTuple):
    """A log, and the revenue that each number of pieces adds per person, by (tier, pieces)."""

    log: pd.DataFrame
    added: Array


def simulated_mailing(rows: int, seed: int, shape: str = "saturating") -> Mailing:
    """Customers differ in how often they buy and how much, and both last from year to year."""
    rng = np.random.default_rng(seed)
    tier = rng.choice(len(TIERS), rows, p=list(TIERS.values()))
    dose = rng.choice([0, 1, 2, 3, 4] if seed % 2 else [0, 1, 2, 4], rows)
    orders = np.array([0.24, 0.11, 0.045, 0.014]) * rng.lognormal(0, 0.15, len(TIERS))
    response = SHAPES[shape](rng.random())
    lifts = np.outer(rng.uniform(0.45, 0.75) * rng.lognormal(0, 0.15, len(TIERS)), response)
    lifts /= response.max()
    rate = orders[tier] * rng.gamma(0.3, 1 / 0.3, rows)
    size = 90 * rng.lognormal(-(0.6**2) / 2, 0.6, rows)

    def revenue(expected: Array) -> Array:
        return (rng.poisson(expected) * size * rng.lognormal(-(0.7**2) / 2, 0.7, rows)).round(2)

    log = {
        "customer_id": np.arange(rows),
        "rfm_tier": pd.Categorical.from_codes(tier, pd.Index(list(TIERS))),
        "catalogues": dose,
        "last_year_spend": revenue(8 * rate),
        "revenue": revenue(rate * (1 + lifts[tier, dose])),
    }
    return Mailing(pd.DataFrame(log), 90 * orders[:, None] * lifts)
