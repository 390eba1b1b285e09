"""A small Monte Carlo study with what `SimulationLab` draws of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..core.basics.arrays import Array
from ..core.delivery.costs import Cost, PowerCost
from ..core.errors import MteError, check_choice, check_integer
from ..core.estimators.methods import METHODS
from .campaigns import DeliveredTruth
from .sampling import Cells
from .studies import monte_carlo
from .truth import Optimum, Truth

if TYPE_CHECKING:
    import pandas as pd

RANKS = np.linspace(0.002, 0.998, 81)
HANDLES = np.linspace(0.02, 0.98, 7)
SHOWN = 30
# Money is shown for an audience of this size, whatever the size of the test.
AUDIENCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Tally:
    """How one method did. `curves` and `reach` are those of the first few samples."""

    curves: Array
    reach: Array
    reach_range: tuple[float, float]
    lost_profit: float
    l2: float
    refused: int


@dataclass(frozen=True, eq=False)
class Trial:
    """Every method's tally or, where it cannot use the design, its reason."""

    rows: pd.DataFrame
    best: Optimum
    tallies: Mapping[str, Tally]
    refusals: Mapping[str, str]


def usual_cost(truth: Truth) -> Cost:
    """The truth's own, the three-cell example's or, at Study 4's rates, the paper's."""
    if isinstance(truth, DeliveredTruth):
        return truth.cost
    return PowerCost(0.3, 2) if abs(truth.baseline) >= 0.001 else PowerCost(0.06, 4)


def usual_noise(truth: Truth) -> str:
    """Binomial noise, unless the truth's rates rule it out."""
    return "binomial" if truth.valid else "gaussian"


def with_effect(truth: Truth, effects: Array) -> Truth:
    """`truth` with an MTE through `effects` at HANDLES; valid rates stay valid."""
    mte = PchipInterpolator(HANDLES, effects)
    low, high = (0, 1) if truth.valid else (-np.inf, np.inf)
    return Truth(truth.m0, lambda u: np.clip(truth.m0(u) + mte(u), low, high), sd=truth.sd)


def run_trial(
    truth: Truth,
    reach: Sequence[float],
    size: float,
    cost: Cost,
    value: float,
    methods: Sequence[str],
    samples: int,
    seed: int,
) -> Trial:
    """Repeat one test `samples` times, and tally each method."""
    import pandas as pd

    best, cells, noise = truth.best(value, cost, AUDIENCE), Cells(reach), usual_noise(truth)
    samples = check_integer("samples", samples, at_least=1, at_most=10_000)
    size = check_integer("size", size, at_least=1)
    if not methods:
        raise MteError("No method is chosen; tick at least one.")
    study = partial(monte_carlo, truth, cells, size, cost, curve_at=RANKS, progress=False)
    frames, tallies, refusals = [], {}, {}
    for method in dict.fromkeys(check_choice("method", method, METHODS) for method in methods):
        try:
            rows = study(method, value=value, samples=samples, noise=noise, seed=seed)
        except MteError as refusal:
            refusals[method] = str(refusal)
            continue
        if rows.attrs["interrupted"]:
            raise KeyboardInterrupt
        curves = rows.filter(like="mte_")
        frames.append(rows.drop(columns=curves.columns))
        tallies[method] = Tally(
            curves=curves.head(SHOWN).dropna().to_numpy(),
            reach=rows.reach.to_numpy()[:SHOWN],
            reach_range=(float(rows.reach.quantile(0.05)), float(rows.reach.quantile(0.95))),
            lost_profit=AUDIENCE * float(rows.lost_profit.mean()),
            l2=rows.l2.dropna().median(),
            refused=int(rows.refused.sum()),
        )
    if not frames:
        raise MteError(next(iter(refusals.values())))
    return Trial(pd.concat(frames, ignore_index=True), best, tallies, refusals)
