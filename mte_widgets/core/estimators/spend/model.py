"""From each cell's effect to a curve along spend.

A spend of s per member adds g(s), whose slope is

    g'(s) = L × B × f'(s) × (1 + τ z(log s)).

L is the lift among the reached at the tested spend, and B what they would have done without ads.
f is a shape, which follows from a delivery and a response to ads, and z is a Gaussian process.
`prior.py` has their priors. The effects are linear in g, so `conditioning.py` is exact.
"""

from __future__ import annotations

import numpy as np

from ... import priors
from ...basics.arrays import Array
from ...delivery.axis import SplineCurve, weights
from ...delivery.curve import DeliveryCurve, deliveries_of
from ...delivery.response import spends_of
from ...errors import MteError
from ...experiment.record import CellEffects
from ..beliefs import Beliefs, chances_in, stated_lift
from ..earlier.observations import History, ObservedCells
from ..earlier.weighing import Blend, weigh
from .conditioning import ShapePosterior
from .prior import BINS, flat_chances, reached_part, shapes


def curve_from_effects(
    effects: CellEffects, history: History, delivery: DeliveryCurve, beliefs: Beliefs
) -> Blend:
    """The posterior of g at the knots of `delivery`'s axis, in outcome units per member."""
    deliveries, spend = deliveries_of(delivery), spends_of(effects.groups, delivery)
    axis = deliveries.axis
    family = shapes(deliveries, _selection(effects), top_spend(history, delivery), beliefs)
    newest = ObservedCells.of(effects, spend, priors.CELL_ERROR)
    if ratio := per_baseline(effects, delivery):
        unit, chances = _reached_baseline(effects, delivery), chances_in(BINS, beliefs, ratio)
    elif stated_lift(beliefs):
        raise MteError(
            "The beliefs state a lift, but the results have no baseline for it to be a lift on. "
            "Add each cell's baseline, or leave the lift out."
        )
    else:
        typical = np.append(0, np.median(family.steps, axis=0).cumsum())
        unit, error = _magnitude(newest, SplineCurve(typical).integral(axis.position(spend)))
        chances = flat_chances(error / unit)

    def posterior(earlier: ObservedCells, with_newest: bool) -> tuple[ShapePosterior, float]:
        cells = ObservedCells.joined([newest] * with_newest + [earlier])
        on_knots = cells.contrast @ weights(axis.position(cells.spend))
        found = ShapePosterior(
            family, chances, unit, on_knots, cells.effect, cells.noise, cells.change
        )
        return found, found.evidence

    return weigh(posterior, history)


def _usual_reach(delivery: DeliveryCurve) -> float:
    return float(delivery.reach_at(deliveries_of(delivery).observed.usual))


def _reached_baseline(effects: CellEffects, delivery: DeliveryCurve) -> float:
    """B."""
    return (effects.scale or 0) * reached_part(_usual_reach(delivery), _selection(effects))


def per_baseline(effects: CellEffects, delivery: DeliveryCurve) -> float | None:
    """Everyone's baseline over that of the reached, per person; None without a baseline."""
    if effects.scale is None:
        return None
    baseline = max(abs(effects.mean_baseline), effects.scale / 10)
    return baseline * _usual_reach(delivery) / _reached_baseline(effects, delivery)


def top_spend(history: History, delivery: DeliveryCurve) -> float:
    """The most that a cell of any test spent per member."""
    return max([deliveries_of(delivery).observed.cells[-1].spend, *history.cells.spend])


def _selection(effects: CellEffects) -> float:
    """How many times as often as the rest the reached convert without ads.

    The measured ratio is shrunk toward the typical one as far as it is noisy.
    """
    count, share = len(effects.effect), effects.size / effects.size.sum()
    reach = share @ effects.groups.reach[effects.cells]
    reached = share @ effects.reached_baseline
    rest = effects.mean_baseline - reached
    if not (reached * rest > 0 and 0 < reach < 1):
        return priors.TYPICAL_SELECTION
    measured = np.log(reached / reach / (rest / (1 - reach)) / priors.TYPICAL_SELECTION)
    gradient = np.concatenate([np.zeros(count), -share / rest, share / reached + share / rest])
    weight = 1 / (1 + gradient @ effects.errors @ gradient / priors.SELECTION_LOG_SD**2)
    return float(priors.TYPICAL_SELECTION * np.exp(weight * measured))


def _magnitude(cells: ObservedCells, shape: Array) -> tuple[float, float]:
    """About how large the effect is where `shape` is 1, and the standard error of that.

    `shape` is a typical curve at each group's spend. The magnitude is never below the error.
    """
    both = np.array([cells.contrast @ shape, cells.effect])
    information, chi_square = (both.T * np.linalg.solve(cells.noise, both.T)).sum(axis=0)
    return float(np.sqrt((1 + chi_square) / information)), float(information**-0.5)
