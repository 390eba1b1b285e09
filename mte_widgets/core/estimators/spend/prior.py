"""The prior on what ads add at each spend: a lift, times a response to the ads that people see."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np
from scipy.special import ndtr

from ...basics.arrays import Array
from ...curves import lattice, matern
from ...delivery import audiences
from ...delivery.audiences import Index
from ...delivery.axis import LEVELS, weights
from ...delivery.posterior import KEPT, Deliveries
from ..rank.prior import SMOOTHNESS, Beliefs

# Hill curves of a person's ads. For each slope: the ads at which half of the effect has come, which
# are infinite for a power law, and that curve's weight.
_HILLS: dict[float, dict[float, float]] = {
    1.0: {0.01: 22, 0.25: 3, 0.6: 4, 1.2: 6, 2.4: 8, 4.5: 7, 9: 6, 18: 4, 40: 3, 150: 2, 600: 8},
    0.25: {np.inf: 2},
    0.5: {np.inf: 2},
    0.75: {np.inf: 2},
    0.6: {1: 2, 6: 2, 50: 2},
    1.6: {0.8: 3, 1.6: 3, 3: 3, 6: 2, 12: 1.5},
    2.8: {1.5: 2, 3: 2, 5.5: 2, 10: 2},
}
_RESPONSES = [(half, slope, w) for slope, row in _HILLS.items() for half, w in row.items()]
# What a person adds goes as their activity to one of these powers.
_POWERS = np.array([-0.2, 0.0, 0.15, 0.3, 0.5, 0.75])
_POWER_WEIGHTS = np.array([0.06, 0.2, 0.25, 0.25, 0.17, 0.07])
_TILT, _SELECTION_SD = 0.15, 0.2

# The lift among the reached at the usual spend: none, a loss or a gain, each lognormal in size.
# None and a loss keep a tenth between them, or noise alone would give an interval above zero.
_NONE, _LOSS = 0.08, 0.02
_GAIN_MEDIAN, _GAIN_SD, _LOSS_MEDIAN, _LOSS_SD = 0.03, 1.7, 0.03, 1.2
_SIZES = np.exp(np.arange(-6.4, 4.5, 0.4))
LIFTS = np.concatenate([-_SIZES[-5::-1], [0], _SIZES])
# Each of LIFTS stands for its neighbourhood, and so has this relative standard deviation.
BLUR = 0.2
# The slope strays from the model's by a Gaussian process: mostly a little, at times without limit.
_STRAY, _WILD, _WILD_SHARE, _STRAY_LENGTH = 0.15, 2.0, 0.03, 1.5
# Every response fades out around this multiple of the top cell's spend. Without that, a small
# chance that ads never wear out would call for hundreds of times the budget.
_FARTHEST = 9.0


@dataclass(frozen=True, eq=False)
class Shapes:
    """A row for each delivery. `steps` is what each step between LEVELS adds, for a total of 1 at
    the usual spend, and `stray` the relative size of departures from it."""

    steps: Array
    stray: Array


@cache
def _effects() -> Array:
    """The log effect per person who can be reached, by (response, cap, power, spread, volume)."""
    weighted = audiences.shares() * _by_activity()[:, None]
    rows = weighted.reshape(-1, weighted.shape[-1])
    # Filled in place: each run of the command builds this, and copies would double the time.
    tables = np.empty((len(_RESPONSES), audiences.CAP.max() + 1, *rows.shape), np.float32)
    for table, (half, slope, _) in zip(tables, _RESPONSES, strict=True):
        table[:] = rows @ audiences.per_person(partial(_hill, half, slope))
        np.log(np.maximum(table, 1e-30, out=table), out=table)
    return tables.reshape(len(tables), -1, *weighted.shape)


def _hill(half: float, slope: float, ads: Array) -> Array:
    return np.asarray(ads**slope / (1 + (ads / half) ** slope))


def _by_activity() -> Array:
    return (audiences.ACTIVITY + 0.02) ** _POWERS[:, None]


def _powers(possible: Deliveries, level: float, selection: float | None, chance: Array) -> Index:
    """Each delivery's power, drawn to suit how much more the reached convert without ads."""
    odds = np.tile(_POWER_WEIGHTS, (KEPT, 1))
    if selection is not None:
        shares = audiences.shares()[audiences.SPREAD[possible.audience]]
        volume = possible.volume[:, 1:][:, np.abs(LEVELS[1:] - level).argmin(), None]
        reached = -shares * np.expm1(-np.exp(volume) * audiences.ACTIVITY)
        rates, ceiling = _by_activity().T, possible.ceiling[:, None]
        middle = rates[(shares.cumsum(axis=1) < 0.5).sum(axis=1)]  # for those out of reach
        reach = ceiling * reached.sum(axis=1, keepdims=True)
        rest = ceiling * (shares - reached) @ rates + (1 - ceiling) * middle
        ratio = (ceiling * reached @ rates / reach) / (rest / (1 - reach))
        misfit = np.log(ratio / selection) / _SELECTION_SD
        odds *= (1 + misfit**2 / 4) ** -2.5
    spread = np.exp(-0.5 * ((_POWERS[:, None] - _POWERS) / _TILT) ** 2) * np.gradient(_POWERS)
    totals = np.cumsum(odds @ (spread / spread.sum(axis=1, keepdims=True)), axis=1)
    return (totals[:, :-1] < chance[:, None] * totals[:, -1:]).sum(axis=1)


def shapes(possible: Deliveries, selection: float | None, top: float) -> Shapes:
    """Pair each delivery with a response, where the top cell spends `top` per person.

    `selection` is the reached's baseline over the rest's.
    """
    # Steps that the candidates' own lattice does not use, or the two would move together.
    response, power, wild = lattice(KEPT, 8)[:, 5:].T
    odds = np.cumsum([weight for *_, weight in _RESPONSES])
    usual, table = float(possible.axis.level(possible.observed.usual)), _effects()
    index = (
        np.searchsorted(odds, response * odds[-1]),
        audiences.CAP[possible.audience],
        _powers(possible, usual, selection, power),
        audiences.SPREAD[possible.audience],
    )
    rows = np.asarray(np.ravel_multi_index(index, table.shape[:-1]))
    totals = np.exp(audiences.look_up(table, rows, possible.volume))
    totals[:, 0] = 0
    beyond = possible.axis.spend(LEVELS[1:] - LEVELS[1] / 2) / top
    steps = np.diff(totals / (totals @ weights(usual))[:, None]) / (1 + (beyond / _FARTHEST) ** 4)
    return Shapes(steps, np.where(wild < _WILD_SHARE, _WILD, _STRAY))


@lru_cache(maxsize=16)
def stray_factor(length: float, smoothness: str | None) -> Array:
    """F such that F z is a Matérn process over the steps of an axis of this `length`."""
    scale = _STRAY_LENGTH * SMOOTHNESS.get(smoothness or "", 1.0)
    steps = len(LEVELS) - 1
    return np.asarray(np.linalg.cholesky(matern(length * LEVELS[1:], scale) + 1e-9 * np.eye(steps)))


def lift_weights(beliefs: Beliefs, per_baseline: float) -> Array:
    """The prior chance of each of LIFTS.

    Beliefs are fractions of everyone's baseline, which is `per_baseline` times the reached's.
    """
    edges = (LIFTS[1:] + LIFTS[:-1]) / 2
    size = np.log(np.abs(edges))
    losses = _LOSS * ndtr((np.log(_LOSS_MEDIAN) - size) / _LOSS_SD)
    gains = 1 - (1 - _NONE - _LOSS) * ndtr((np.log(_GAIN_MEDIAN) - size) / _GAIN_SD)
    below = np.where(edges < 0, losses, gains)
    if beliefs.lift is not None or beliefs.lift_sd is not None:
        centre = beliefs.lift or 0.0
        stated = ndtr((edges / per_baseline - centre) / (beliefs.lift_sd or max(abs(centre), 0.05)))
        below = 0.99 * stated + 0.01 * below  # so that ample data can overrule it
    return np.maximum(np.diff(below, prepend=0, append=1), 1e-12)
